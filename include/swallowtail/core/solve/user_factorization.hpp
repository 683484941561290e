#pragma once

#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

#include <swallowtail/core/solve/calls.hpp>
#include <swallowtail/language/formula/parameter.hpp>

namespace swallowtail {

/// A positive definite plan plus a diagonal, ready for solves. It is the covariance of a Gaussian process with noise.
/// Copies share it, and several threads may use it at once. Random results repeat for a seed.
template <class Scalar>
class factorization {
 public:
  /// Users call st::factorize.
  factorization(std::shared_ptr<const detail::factorized> factor, detail::progress_callback progress)
      : factor_(std::move(factor)),
        progress_(std::move(progress)),
        inverse_(detail::operator_access::make(std::get<detail::map_pointer<Scalar>>(factor_->solver(nullptr)),
                                               {.progress = progress_, .input_name = "b"})) {}

  [[nodiscard]] std::size_t rows() const { return inverse_.rows(); }

  /// Solves for b of shape (rows) or (rows, k). Each column's residual is within the tolerance times its norm.
  template <class Right>
  [[nodiscard]] auto solve(const Right& b) const {
    return solve_from(b, std::nullopt);
  }

  /// The same from an st::initial_guess.
  template <class Right>
  [[nodiscard]] auto solve(const Right& b, const detail::guess_option& guess) const {
    return solve_from(b, guess.values);
  }

  /// The value is within that absolute error, and is the same on every call.
  [[nodiscard]] double log_determinant(double error) const {
    return detail::as_guest("taking a log determinant", [&] { return factor_->log_determinant(error); });
  }
  [[nodiscard]] double log_determinant() const { return log_determinant(default_error()); }

  /// The log density of the values under a process with mean zero, within an absolute error.
  template <class Values>
    requires detail::NumberArray<const Values>
  [[nodiscard]] double log_likelihood(const Values& values, std::optional<double> error = std::nullopt) const {
    return detail::as_guest("taking a likelihood", [&] {
      return factor_->log_likelihood(detail::one_column(values), error.value_or(default_error()));
    });
  }

  /// The derivatives of that by each parameter, and last by a number added to the diagonal. Each, times its parameter,
  /// is within 0.1 sqrt(rows).
  template <class Values, class... Parameters>
    requires detail::NumberArray<const Values>
  [[nodiscard]] auto log_likelihood_gradient(const Values& values, const Parameters&... parameters) const {
    if constexpr (detail::check_parameters<Parameters...>()) {
      return detail::as_guest("taking a likelihood's gradient", [&] {
        const std::vector<detail::labelled_value> listed{{detail::label_for(parameters), parameters.root.value}...};
        const std::vector<double> found = factor_->log_likelihood_gradient(detail::one_column(values), listed);
        return detail::array_from<double, 1>({found.size()}, found.data());
      });
    }
  }

  /// The variances of the process at new points, without noise and given the data, each within a relative error.
  template <detail::AnyPoints Points>
  [[nodiscard]] auto variances(const Points& new_points, double error = 0.02) const {
    return detail::as_guest("taking variances", [&] {
      const std::vector<double> found = factor_->variances(detail::read_any_points("new_points", new_points), error);
      return detail::array_from<detail::real_of<Scalar>, 1>({found.size()}, found.data());
    });
  }

  /// Draws of shape (rows, count), whose covariance is the factorized matrix.
  [[nodiscard]] auto sample(std::integral auto count, std::uint64_t seed) const {
    return detail::as_guest("sampling", [&] {
      const std::size_t columns = checked_count(count);
      return detail::array_from<Scalar, 2>({rows(), columns}, factor_->sample(columns, seed));
    });
  }

  /// Draws of shape (new points, count) of the process without noise, given the values.
  template <class Values, detail::AnyPoints Points>
    requires detail::NumberArray<const Values>
  [[nodiscard]] auto simulate(const Values& values, const Points& new_points, std::integral auto count,
                              std::uint64_t seed) const {
    return detail::as_guest("sampling", [&] {
      const std::size_t columns = checked_count(count);
      const detail::real_table draws = factor_->simulate(
          detail::one_column(values), detail::read_any_points("new_points", new_points), columns, seed);
      return detail::array_from<Scalar, 2>({draws.rows, columns}, draws);
    });
  }

  /// The solve as an operator.
  [[nodiscard]] linear_operator<Scalar> inverse() const { return inverse_; }
  [[nodiscard]] factorization_report report() const { return factor_->describe(); }

 private:
  [[nodiscard]] double default_error() const { return 1e-4 * static_cast<double>(rows()); }

  static std::size_t checked_count(std::integral auto count) {
    if (std::cmp_less(count, 0)) throw input_error(detail::text("count must be 0 or more, but it is ", count));
    return static_cast<std::size_t>(count);
  }

  template <class Right>
  [[nodiscard]] auto solve_from(const Right& b, const std::optional<detail::iterate>& guess) const {
    return detail::solved<Scalar>([&](const auto& call) { return factor_->solver(call); }, b, guess, progress_);
  }

  std::shared_ptr<const detail::factorized> factor_;
  detail::progress_callback progress_;
  linear_operator<Scalar> inverse_;
};

}  // namespace swallowtail
