#pragma once

/// Solves with operators. This header needs Eigen, unless the program links swallowtail::solve.

#include <cstddef>
#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

#include <swallowtail/core/solve/boundary.hpp>
#include <swallowtail/swallowtail.hpp>

namespace swallowtail {
namespace detail {

/// Applies the map that make(matrix, options) gives.
template <class Scalar, class Right>
auto solved(const char* name, any_map (*make)(const any_map&, const solver_settings&),
            const linear_operator<Scalar>& op, const Right& b, const solver_settings& options) {
  operator_access::hooks_of(op).require_one_rank(name);
  any_map solver = as_guest("solving", [&] { return make(operator_access::map_of(op), options); });
  return operator_access::make(std::get<map_pointer<Scalar>>(std::move(solver)),
                               {.progress = options.progress, .input_name = "b"})(b);
}

}  // namespace detail

/// A positive definite plan plus a diagonal, ready for solves. Copies share it, and several threads may use it at once.
template <class Scalar>
class factorization {
 public:
  /// Users call st::factorize.
  factorization(const detail::factorized_map& made, const detail::progress_callback& progress)
      : factor_(made.factor),
        inverse_(detail::operator_access::make(std::get<detail::map_pointer<Scalar>>(made.inverse),
                                               {.progress = progress, .input_name = "b"})) {}

  [[nodiscard]] std::size_t rows() const { return inverse_.rows(); }

  /// Solves for b of shape (rows) or (rows, k). Each column's residual is within the tolerance times its norm.
  template <class Right>
  [[nodiscard]] auto solve(const Right& b) const {
    return inverse_(b);
  }

  /// The value is within that absolute error, and is the same on every call.
  [[nodiscard]] double log_determinant(double error) const {
    return detail::as_guest("taking a log determinant", [&] { return factor_->log_determinant(error); });
  }
  [[nodiscard]] double log_determinant() const { return log_determinant(1e-4 * static_cast<double>(rows())); }

  /// The solve as an operator.
  [[nodiscard]] linear_operator<Scalar> inverse() const { return inverse_; }
  [[nodiscard]] factorization_report report() const { return factor_->describe(); }

 private:
  std::shared_ptr<const detail::factorized> factor_;
  linear_operator<Scalar> inverse_;
};

/// Prepares solves with op + diagonal. The operator is a plan on one set of points, and the diagonal is one number or
/// one for each row.
template <class Scalar, class Diagonal, class... Options>
  requires std::is_arithmetic_v<Diagonal> || detail::NumberArray<const Diagonal>
auto factorize(const linear_operator<Scalar>& op, const Diagonal& diagonal, const Options&... options) {
  if constexpr (detail::check_solver_options<false, Options...>()) {
    detail::operator_access::hooks_of(op).require_one_rank("st::factorize");
    return detail::as_guest("factorizing", [&] {
      const auto chosen = detail::solver_settings_of<detail::real_of<Scalar>>(options...);
      std::vector<double> list;
      if constexpr (std::is_arithmetic_v<Diagonal>) {
        list = detail::finite_list("diagonal", std::vector(op.rows(), static_cast<double>(diagonal)));
      } else {
        list = detail::finite_list("diagonal", diagonal);
      }
      const detail::factorized_map made =
          detail::factorize_map(detail::operator_access::map_of(op), std::move(list), chosen);
      detail::progress_span(chosen.progress).report(1);
      return factorization<Scalar>(made, chosen.progress);
    });
  }
}

/// The x for which op(x) = b, by GMRES. Each column's residual is within the tolerance times its norm.
template <class Scalar, class Right, class... Options>
auto solve(const linear_operator<Scalar>& op, const Right& b, const Options&... options) {
  if constexpr (detail::check_solver_options<false, Options...>())
    return detail::solved("st::solve", detail::solver_by_gmres, op, b,
                          detail::solver_settings_of<detail::real_of<Scalar>>(options...));
}

/// The x that minimises the weighted squares of op(x) - b plus the ridge times its own. The residual of the normal
/// equations is within the tolerance times the norm of their right-hand side.
template <class Scalar, class Right, class... Options>
auto least_squares(const linear_operator<Scalar>& op, const Right& b, const Options&... options) {
  if constexpr (detail::check_solver_options<true, Options...>())
    return detail::solved("st::least_squares", detail::least_squares_solver, op, b,
                          detail::solver_settings_of<detail::real_of<Scalar>>(options...));
}

/// op.adjoint() * st::diagonal(weights) * op. Where op is a Fourier plan from a grid, it is one convolution.
template <class Scalar, class Weights, class... Options>
  requires detail::NumberArray<const Weights>
auto gram(const linear_operator<Scalar>& op, const Weights& weights, const Options&... options) {
  if constexpr (detail::check_solver_options<false, Options...>()) {
    using access = detail::operator_access;
    const auto middle = diagonal(weights);
    const auto product = op.adjoint() * middle * op;
    using result = typename decltype(product)::value_type;
    const auto chosen = detail::solver_settings_of<detail::real_of<result>>(options...);
    const detail::any_map fastest = detail::as_guest("planning", [&] {
      return detail::fastest_gram(detail::map_as<result>(op), access::map_of(product),
                                  !detail::is_complex<typename decltype(middle)::value_type>, chosen);
    });
    detail::operator_hooks hooks = access::hooks_of(product);
    if (chosen.progress) hooks.progress = chosen.progress;
    return access::make(std::get<detail::map_pointer<result>>(fastest), hooks);
  }
}

}  // namespace swallowtail
