#pragma once

#include <cstddef>
#include <memory>
#include <type_traits>
#include <utility>

#include <swallowtail/language/operator/arrays.hpp>
#include <swallowtail/language/operator/combinations.hpp>
#include <swallowtail/language/operator/operator_state.hpp>
#include <swallowtail/language/operator/overflow.hpp>
#include <swallowtail/language/operator/report.hpp>
#include <swallowtail/support/guest.hpp>

namespace swallowtail {
namespace detail {
struct operator_access;
}  // namespace detail

/// A matrix that is applied without being formed. Its entries are `Scalar`: float, double, or complex of either.
/// Copies share the plan, and several threads may apply one at the same time.
template <class Scalar>
class linear_operator {
 public:
  using value_type = Scalar;
  using real_type = detail::real_of<Scalar>;

  [[nodiscard]] std::size_t rows() const { return state_->map()->size(output_); }
  [[nodiscard]] std::size_t cols() const { return state_->map()->size(other(output_)); }
  [[nodiscard]] swallowtail::report report() const { return state_->map()->describe(); }

  /// The conjugate transpose.
  [[nodiscard]] linear_operator adjoint() const {
    linear_operator result = *this;
    result.output_ = other(output_);
    return result;
  }

  /// The product with f, of shape (cols) or (cols, k). It is real if the matrix and f both are.
  template <class Coefficients>
  auto operator()(const Coefficients& f) const {
    if constexpr (check_coefficients<Coefficients>()) {
      const detail::array_access<const Coefficients> in(f);
      state_->check_input(output_, in.shape());
      constexpr std::ptrdiff_t rank = decltype(in)::rank;
      using result = result_for<Coefficients>;
      using array = std::conditional_t<rank == -1, xt::xarray<result>, xt::xtensor<result, rank == 2 ? 2 : 1>>;
      typename array::shape_type shape{};
      if constexpr (rank == -1) shape.resize(in.dimension());
      shape.back() = in.columns();
      shape.front() = rows();
      array u;
      state_->hooks().check([&] { detail::as_guest("making room for a result", [&] { u = array(shape); }); });
      apply(f, u);
      return u;
    }
  }

  /// The same into the caller's storage, which has the result's shape and may be f itself.
  template <class Coefficients, class Result>
  void apply(const Coefficients& f, Result&& u) const {
    using output = std::remove_reference_t<Result>;
    if constexpr (check_coefficients<Coefficients>() && check_result<Coefficients, output>()) {
      const detail::array_access<const Coefficients> in(f);
      const detail::array_access<output> out(u);
      run<result_for<Coefficients>>(in, out);
    }
  }

 private:
  friend struct detail::operator_access;

  linear_operator(detail::map_pointer<Scalar> map, const detail::operator_hooks& hooks)
      : state_(detail::operator_state<Scalar>::make(std::move(map), hooks)) {}

  template <class Array>
  static constexpr bool holds_complex = detail::is_complex<typename detail::array_access<Array>::value_type>;

  template <class Coefficients>
  using result_for = detail::scalar_of<real_type, detail::is_complex<Scalar> || holds_complex<const Coefficients>>;

  template <class Coefficients>
  static constexpr bool check_coefficients() {
    static_assert(detail::NumberArray<const Coefficients>,
                  "swallowtail: op(f) needs f to be an xtensor expression or a contiguous range of numbers");
    return detail::NumberArray<const Coefficients>;
  }

  template <class Coefficients, class Result>
  static constexpr bool check_result() {
    if constexpr (detail::NumberArray<Result> && detail::NumberArray<const Coefficients>) {
      constexpr bool fits =
          (holds_complex<Result> || !detail::is_complex<result_for<Coefficients>>)&&!std::is_integral_v<
              typename detail::array_access<Result>::value_type>;
      static_assert(fits, "swallowtail: in op.apply(f, u), u must hold floating-point numbers, complex if op or f is");
      return fits;
    } else {
      static_assert(detail::NumberArray<Result>,
                    "swallowtail: op.apply(f, u) needs u to be an xtensor container or view, or a contiguous range");
      return false;
    }
  }

  template <class Value, class In, class Out>
  void run(const In& in, const Out& out) const {
    constexpr std::size_t parts = detail::parts_of<Value>;
    const auto read = [&](detail::index_range some, real_type* copy) {
      for (std::size_t j = 0, count = in.rows(); j < count; ++j) {
        for (std::size_t k = some.begin; k < some.end;) {
          const auto value =
              detail::cast_in_range<Value, typename In::value_type>(in.at(j, k / parts), "a coefficient");
          for (std::size_t part = k % parts; part < parts && k < some.end; ++part, ++k)
            *copy++ = detail::as_reals(&value)[part];
        }
      }
    };
    const auto write = [&](detail::index_range some, const real_type* copy) {
      using stored = typename Out::value_type;
      for (std::size_t i = 0, count = out.rows(); i < count; ++i) {
        for (std::size_t k = some.begin; k < some.end;) {
          // A pass may begin or end between the parts of a complex number, whose other part must then stay.
          const std::size_t c = k / parts;
          const bool is_split = k % parts > 0 || k + parts > some.end;
          Value value = is_split ? detail::number_cast<Value, stored>(out.at(i, c)) : Value();
          for (std::size_t part = k % parts; part < parts && k < some.end; ++part, ++k)
            detail::as_reals(&value)[part] = *copy++;
          out.at(i, c) = detail::cast_in_range<stored>(value, "the result, as it is stored in u,");
        }
      }
    };
    detail::user_arrays<real_type> arrays{in.columns() * parts, nullptr, nullptr, read, write};
    if constexpr (std::is_same_v<typename In::value_type, Value>)
      arrays.in = reinterpret_cast<const real_type*>(in.row_major());
    if constexpr (std::is_same_v<typename Out::value_type, Value>)
      arrays.out = reinterpret_cast<real_type*>(out.row_major());
    state_->apply(output_, in.shape(), out.shape(), arrays);
  }

  std::shared_ptr<const detail::operator_state<Scalar>> state_;
  detail::side output_ = detail::side::target;
};

namespace detail {

/// The library's way into and out of an operator.
struct operator_access {
  template <class Scalar>
  static linear_operator<Scalar> make(map_pointer<Scalar> map, const operator_hooks& hooks = {}) {
    return {std::move(map), hooks};
  }

  template <class Scalar>
  static const operator_hooks& hooks_of(const linear_operator<Scalar>& op) {
    return op.state_->hooks();
  }

  template <class Scalar>
  static map_pointer<Scalar> map_of(const linear_operator<Scalar>& op) {
    if (op.output_ == side::target) return op.state_->map();
    return std::make_shared<const adjoint_map<Scalar>>(op.state_->map());
  }
};

}  // namespace detail
}  // namespace swallowtail
