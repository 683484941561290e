#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <optional>
#include <type_traits>
#include <vector>

#include <swallowtail/language/operator/arrays.hpp>
#include <swallowtail/language/policy/settings.hpp>

namespace swallowtail {
namespace detail {

struct iterations_option {
  long long count;
};
struct ridge_option {
  double lambda;
};
struct weights_option {
  std::vector<double> values;
};

/// A copy of one real number for each row. `name` is the argument's, for messages.
template <class Values>
  requires NumberArray<const Values>
std::vector<double> finite_list(const char* name, const Values& values) {
  const array_access<const Values> array(values);
  static_assert(!is_complex<typename decltype(array)::value_type>,
                "swallowtail: weights, and the diagonal of st::factorize, are real: pass real numbers");
  if (array.dimension() != 1)
    throw input_error(text(name, " must have shape (rows), but has shape ", shape_text(array.shape())));
  std::vector<double> list(array.rows());
  for (std::size_t i = 0; i < list.size(); ++i) {
    list[i] = static_cast<double>(std::real(array.at(i, 0)));
    if (!std::isfinite(list[i])) throw input_error(text(name, "[", i, "] is not finite: it is ", list[i]));
  }
  return list;
}

/// Solvers share the tolerance, the threads, the memory limit and the progress callback with plans.
struct solver_settings : settings {
  std::size_t max_iterations = 2000;
  double ridge = 0;
  std::optional<std::vector<double>> weights;

  using settings::set;

  void set(iterations_option option) {
    if (option.count < 1) throw input_error(text("max_iterations must be 1 or more, but it is ", option.count));
    max_iterations = static_cast<std::size_t>(option.count);
  }

  void set(ridge_option option) {
    if (!(option.lambda >= 0) || !std::isfinite(option.lambda))
      throw input_error(text("the ridge must be finite and not negative, but it is ", option.lambda));
    ridge = option.lambda;
  }

  void set(const weights_option& option) {
    const auto bad = std::ranges::find_if(option.values, [](double weight) { return weight < 0; });
    if (bad != option.values.end())
      throw input_error(text("weights[", bad - option.values.begin(), "] is negative: it is ", *bad));
    weights = option.values;
  }
};

template <class Option, class... Options>
inline constexpr std::size_t count_of = (static_cast<std::size_t>(std::is_same_v<Option, Options>) + ... + 0);

/// Whether the options are a solver's, each at most once. If they are not, one static_assert says so.
template <bool FitsData, class... Options>
constexpr bool check_solver_options() {
  constexpr bool known =
      ((count_of<Options, tolerance_option, iterations_option, threads_option, memory_option, progress_option> > 0 ||
        (FitsData && count_of<Options, ridge_option, weights_option> > 0)) &&
       ...);
  constexpr bool fit = known && ((count_of<Options, Options...> == 1) && ...);
  static_assert(
      fit,
      "swallowtail: a solver takes st::tolerance(eps), st::max_iterations(n), st::threads(n), st::memory_limit(bytes) "
      "and st::progress(f), and st::least_squares also st::weights(w) and st::ridge(lambda): pass each at most once");
  return fit;
}

template <Precision Real, class... Options>
solver_settings solver_settings_of(const Options&... options) {
  solver_settings result;
  result.tolerance = default_tolerance<Real>;
  (result.set(options), ...);
  return result;
}

}  // namespace detail

/// The most applications of the operator that one solve may iterate for. The default is 2,000.
constexpr detail::iterations_option max_iterations(std::integral auto count) { return {static_cast<long long>(count)}; }

/// For st::least_squares: adds lambda times the squared norm of the solution.
constexpr detail::ridge_option ridge(double lambda) { return {lambda}; }

/// For st::least_squares: one for each row, which multiplies its squared residual.
template <class Values>
  requires detail::NumberArray<const Values>
detail::weights_option weights(const Values& values) {
  return {detail::finite_list("weights", values)};
}

}  // namespace swallowtail
