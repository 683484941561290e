#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include <swallowtail/core/solve/report.hpp>
#include <swallowtail/core/solve/solve_call.hpp>
#include <swallowtail/geometry/point_set.hpp>
#include <swallowtail/language/plan/boundary.hpp>

namespace swallowtail::detail {

/// An st::parameter.
struct labelled_value {
  std::size_t label;
  double value;
};

/// Numbers row by row, where a complex one is two neighbouring reals.
struct real_table {
  std::size_t rows = 0;
  std::vector<double> reals{};
};

/// A positive definite matrix that is ready for solves.
class factorized {
 public:
  using value_list = std::span<const std::complex<double>>;

  factorized() = default;
  factorized(const factorized&) = delete;
  factorized& operator=(const factorized&) = delete;
  virtual ~factorized() = default;

  /// The map from right-hand sides to solutions: for one call, or without one the inverse as an operator.
  [[nodiscard]] virtual any_map solver(std::shared_ptr<solve_call> call) const = 0;
  [[nodiscard]] virtual double log_determinant(double error) const = 0;
  [[nodiscard]] virtual double log_likelihood(value_list values, double error) const = 0;
  [[nodiscard]] virtual std::vector<double> log_likelihood_gradient(
      value_list values, std::span<const labelled_value> parameters) const = 0;
  [[nodiscard]] virtual std::vector<double> variances(const point_set& new_points, double error) const = 0;
  [[nodiscard]] virtual real_table sample(std::size_t count, std::uint64_t seed) const = 0;
  [[nodiscard]] virtual real_table simulate(value_list values, const point_set& new_points, std::size_t count,
                                            std::uint64_t seed) const = 0;
  [[nodiscard]] virtual factorization_report describe() const = 0;
};

/// A kernel's spline through some columns of values.
class fitted_spline {
 public:
  fitted_spline() = default;
  fitted_spline(const fitted_spline&) = delete;
  fitted_spline& operator=(const fitted_spline&) = delete;
  virtual ~fitted_spline() = default;

  /// The result has a row for each point, or for the gradient one for each axis of each point.
  [[nodiscard]] virtual real_table at(const point_set& points, bool is_gradient) const = 0;
  [[nodiscard]] virtual factorization_report describe() const = 0;
};

}  // namespace swallowtail::detail
