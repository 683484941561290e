#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <concepts>
#include <cstddef>
#include <optional>
#include <type_traits>
#include <vector>

#include <swallowtail/language/operator/arrays.hpp>
#include <swallowtail/language/plan/boundary.hpp>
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

struct degree_option {
  long long degree;
};
struct preconditioner_option {
  any_map map;
};
struct guess_option {
  iterate values;
};

/// A copy of an array of shape (rows) or (rows, k). `name` is the argument's, for messages.
template <class Values>
  requires NumberArray<const Values>
iterate copy_of_array(const char* name, const Values& values) {
  const array_access<const Values> array(values);
  iterate copy{{}, array.shape()};
  if (array.dimension() != 1 && array.dimension() != 2)
    throw input_error(text(name, " must have shape (rows) or (rows, k), but has shape ", shape_text(copy.shape)));
  for (std::size_t i = 0; i < array.rows(); ++i) {
    for (std::size_t c = 0; c < array.columns(); ++c) {
      const auto value = number_cast<std::complex<double>, typename decltype(array)::value_type>(array.at(i, c));
      if (!is_finite(value)) throw input_error(text(name, " is not finite: its row ", i, " has ", array.at(i, c)));
      copy.values.push_back(value);
    }
  }
  return copy;
}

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
  int degree = 1;
  std::optional<any_map> preconditioner;
  std::optional<iterate> guess;

  using settings::set;

  void set(const preconditioner_option& option) { preconditioner = option.map; }
  void set(const guess_option& option) { guess = option.values; }

  void set(degree_option option) {
    constexpr long long greatest = 20;
    if (option.degree < -1 || option.degree > greatest)
      throw input_error(
          text("the degree must be from -1, for no polynomial, to ", greatest, ", but it is ", option.degree));
    degree = static_cast<int>(option.degree);
  }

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

/// Whether the options are those of all solvers or among `Own`, each at most once. If they are not, one static_assert
/// says so.
template <class... Own, class... Options>
constexpr bool check_solver_options(std::type_identity<Options>... /*given*/) {
  constexpr bool known =
      ((count_of<Options, tolerance_option, iterations_option, threads_option, memory_option, progress_option, Own...> >
        0) &&
       ...);
  constexpr bool fit = known && ((count_of<Options, Options...> == 1) && ...);
  static_assert(
      fit,
      "swallowtail: a solver takes st::tolerance(eps), st::max_iterations(n), st::threads(n), st::memory_limit(bytes) "
      "and st::progress(f); st::solve also st::preconditioner(op) and st::initial_guess(x); st::least_squares these, "
      "st::weights(w) and st::ridge(lambda); st::interpolate also st::degree(d) and st::ridge(lambda): pass each at "
      "most once");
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

/// For st::interpolate: the degree of the polynomial part, or -1 for none. The default is 1.
constexpr detail::degree_option degree(std::integral auto value) { return {static_cast<long long>(value)}; }

/// An approximate inverse of the matrix for st::solve, and of the normal matrix for st::least_squares.
template <class Scalar>
detail::preconditioner_option preconditioner(const linear_operator<Scalar>& op) {
  detail::operator_access::hooks_of(op).require_one_rank("st::preconditioner");
  return {detail::operator_access::map_of(op)};
}

/// Where a solve begins. It has the solution's shape, or its numbers row by row.
template <class Values>
  requires detail::NumberArray<const Values>
detail::guess_option initial_guess(const Values& values) {
  return {detail::copy_of_array("initial_guess", values)};
}

/// For st::least_squares it adds lambda times the squared norm of the solution. For st::interpolate it adds lambda to
/// the diagonal, which smooths.
constexpr detail::ridge_option ridge(double lambda) { return {lambda}; }

/// For st::least_squares: one for each row, which multiplies its squared residual.
template <class Values>
  requires detail::NumberArray<const Values>
detail::weights_option weights(const Values& values) {
  return {detail::finite_list("weights", values)};
}

}  // namespace swallowtail
