#pragma once

/// Solves with operators. This header needs Eigen, unless the program links swallowtail::solve.

#include <cstddef>
#include <type_traits>
#include <utility>
#include <vector>

#include <swallowtail/core/solve/user_factorization.hpp>
#include <swallowtail/core/solve/user_spline.hpp>
#include <swallowtail/swallowtail.hpp>

namespace swallowtail {
namespace detail {

template <auto Make, class Scalar, class Right, class... Options>
auto solved_by(const char* name, const linear_operator<Scalar>& op, const Right& b, const Options&... options) {
  operator_access::hooks_of(op).require_one_rank(name);
  const solver_settings chosen = solver_settings_of<real_of<Scalar>>(options...);
  return solved<Scalar>([&](const auto& call) { return Make(operator_access::map_of(op), chosen, call); }, b,
                        chosen.guess, chosen.progress);
}

}  // namespace detail

/// Prepares solves with op + diagonal. The operator is a plan on one set of points, and the diagonal is one number or
/// one for each row.
template <class Scalar, class Diagonal, class... Options>
  requires std::is_arithmetic_v<Diagonal> || detail::NumberArray<const Diagonal>
auto factorize(const linear_operator<Scalar>& op, const Diagonal& diagonal, const Options&... options) {
  if constexpr (detail::check_solver_options(std::type_identity<Options>{}...)) {
    detail::operator_access::hooks_of(op).require_one_rank("st::factorize");
    return detail::as_guest("factorizing", [&] {
      const auto chosen = detail::solver_settings_of<detail::real_of<Scalar>>(options...);
      std::vector<double> list;
      if constexpr (std::is_arithmetic_v<Diagonal>) {
        list = detail::finite_list("diagonal", std::vector(op.rows(), static_cast<double>(diagonal)));
      } else {
        list = detail::finite_list("diagonal", diagonal);
      }
      auto made = detail::factorize_map(detail::operator_access::map_of(op), std::move(list), chosen);
      detail::progress_span(chosen.progress).report(1);
      return factorization<Scalar>(std::move(made), chosen.progress);
    });
  }
}

/// The x for which op(x) = b, by GMRES. Each column's residual is within the tolerance times its norm.
template <class Scalar, class Right, class... Options>
auto solve(const linear_operator<Scalar>& op, const Right& b, const Options&... options) {
  if constexpr (detail::check_solver_options<detail::preconditioner_option, detail::guess_option>(
                    std::type_identity<Options>{}...))
    return detail::solved_by<detail::solver_by_gmres>("st::solve", op, b, options...);
}

/// The x that minimises the weighted squares of op(x) - b plus the ridge times its own. The residual of the normal
/// equations is within the tolerance times the norm of their right-hand side.
template <class Scalar, class Right, class... Options>
auto least_squares(const linear_operator<Scalar>& op, const Right& b, const Options&... options) {
  if constexpr (detail::check_solver_options<detail::preconditioner_option, detail::guess_option, detail::ridge_option,
                                             detail::weights_option>(std::type_identity<Options>{}...))
    return detail::solved_by<detail::least_squares_solver>("st::least_squares", op, b, options...);
}

/// The spline of a conditionally definite kernel of either sign, plus a polynomial, through values of shape (count) or
/// (count, k). It is that of SciPy's RBFInterpolator, whose smoothing is the ridge.
template <std::size_t Dim, class Kernel, class Points, class Values, class... Options>
  requires detail::NumberArray<const Values>
auto interpolate(const Kernel& kernel, const Points& points, const Values& values, const Options&... options) {
  if constexpr (detail::check_arguments<Dim, Dim, Kernel, Points, Points>() &&
                detail::check_solver_options<detail::degree_option, detail::ridge_option>(
                    std::type_identity<Options>{}...)) {
    using space = detail::space_of<Dim, Dim, Points, Points>;
    if constexpr (detail::check_request<space, Kernel>()) {
      return detail::as_guest("interpolating", [&] {
        using array = detail::array_access<const Values>;
        using scalar = detail::scalar_of<typename space::real, detail::is_complex<typename array::value_type>>;
        const auto chosen = detail::solver_settings_of<typename space::real>(options...);
        const detail::iterate copy = detail::copy_of_array("values", values);
        const detail::real_table table{copy.shape[0], detail::reals_of(copy, detail::is_complex<scalar>)};
        return kernel_spline<Dim, scalar, array::rank>(
            detail::fit_spline(detail::source_of<space>(kernel.root),
                               detail::read_points<Dim>("points", points, chosen.memory_limit), table, chosen),
            copy.shape);
      });
    }
  }
}

/// op.adjoint() * st::diagonal(weights) * op. Where op is a Fourier plan from a grid, it is one convolution.
template <class Scalar, class Weights, class... Options>
  requires detail::NumberArray<const Weights>
auto gram(const linear_operator<Scalar>& op, const Weights& weights, const Options&... options) {
  if constexpr (detail::check_solver_options(std::type_identity<Options>{}...)) {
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
