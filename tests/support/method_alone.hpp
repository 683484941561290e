#pragma once

#include <optional>
#include <string_view>
#include <type_traits>

#include <swallowtail/support/outcome.hpp>

#include "tests/support/reference.hpp"

/// One method's estimate, design and build, called in turn. No planner tightens the tolerance or checks the result.
/// A method that measures its own error may ask for one more attempt at the same tolerance.
namespace test {

using st::detail::cause;

/// A kernel in one term, which is one number. A Fourier kernel must be st::fourier(n).
st::detail::outcome<subject> run_alone(std::string_view method, const st::detail::formula_source& source,
                                       const st::detail::point_sets& points, const st::detail::settings& options,
                                       bool in_float);

template <std::size_t Dim, class Real>
st::detail::outcome<subject> try_alone(st::detail::method_option method, const auto& kernel,
                                       const xt::xtensor<Real, 2>& targets, const xt::xtensor<Real, 2>& sources,
                                       auto... options) {
  namespace inner = st::detail;
  using space = inner::space<Real, Dim, Dim>;
  return run_alone(method.name, inner::source_of<space>(kernel.root),
                   {inner::read_points<Dim>("targets", targets, 1e9), inner::read_points<Dim>("sources", sources, 1e9)},
                   inner::settings_of<space>(options...), std::is_same_v<Real, float>);
}

/// The test ends if the method refuses.
template <std::size_t Dim>
subject alone(st::detail::method_option method, const auto&... problem) {
  const st::detail::outcome<subject> made = try_alone<Dim>(method, problem...);
  if (!made) FAIL(method.name << " refuses: " << made.why().reason);
  return *made;
}

/// Why the method refuses, if it does.
template <std::size_t Dim>
std::optional<cause> refusal_of(st::detail::method_option method, const auto&... problem) {
  const st::detail::outcome<subject> made = try_alone<Dim>(method, problem...);
  if (made) return std::nullopt;
  CHECK_FALSE(made.why().reason.empty());
  return made.why().kind;
}

}  // namespace test
