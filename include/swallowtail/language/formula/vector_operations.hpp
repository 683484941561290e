#pragma once

#include <concepts>
#include <cstddef>

#include <swallowtail/language/formula/vectors.hpp>

/// The operations on whole vectors and formulas, which leave no node of their own.
namespace swallowtail::detail {

namespace op {
struct dot {
  static constexpr components write(vector_algebra& out, const components& a, const components& b) {
    return out.dot(a, b);
  }
};
struct norm {
  static constexpr components write(vector_algebra& out, const components& v) { return out.norm(v); }
};
struct squared_norm {
  static constexpr components write(vector_algebra& out, const components& v) { return out.squared_norm(v); }
};
template <std::size_t Axis>
struct component {
  static constexpr components write(vector_algebra& out, const components& v) { return out.component(v, Axis); }
};
template <side Side>
struct gradient {
  template <std::same_as<vector_algebra> Algebra>
  static constexpr components write(Algebra& out, const components& kernel) {
    return out.gradient(kernel, Side);
  }
};
template <std::size_t Label>
struct by_parameter {
  template <std::same_as<vector_algebra> Algebra>
  static constexpr components write(Algebra& out, const components& kernel) {
    return out.derivative(kernel, Label);
  }
};
template <bool IsSquared>
struct distance_over {
  static constexpr components write(vector_algebra& out, const components& lengths) {
    return out.distance_over(lengths, IsSquared);
  }
};
struct transpose {
  static constexpr components write(vector_algebra& /*out*/, const components& m) {
    return vector_algebra::transpose(m);
  }
};
struct trace {
  static constexpr components write(vector_algebra& out, const components& m) { return out.trace(m); }
};
struct stack {
  static constexpr components write(vector_algebra& out, const components& a, const components& b) {
    return out.stack(a, b);
  }
};
struct outer {
  static constexpr components write(vector_algebra& out, const components& u, const components& v) {
    return out.outer(u, v);
  }
};
struct cross {
  static constexpr components write(vector_algebra& out, const components& u, const components& v) {
    return out.cross(u, v);
  }
};
}  // namespace op

}  // namespace swallowtail::detail
