#pragma once

#include <algorithm>
#include <complex>
#include <concepts>
#include <cstddef>
#include <memory>
#include <optional>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include <swallowtail/core/solve/boundary.hpp>
#include <swallowtail/geometry/read_points.hpp>

/// The conversions between the user's arrays and those of the solvers.
namespace swallowtail {
namespace detail {

/// An xtensor with a copy of numbers that lie row by row. The rank -1 is one that is known only at run time.
template <class Scalar, std::ptrdiff_t Rank, class Number>
auto array_from(const array_shape& shape, const Number* numbers) {
  using array = std::conditional_t<Rank == -1, xt::xarray<Scalar>, xt::xtensor<Scalar, Rank == -1 ? 1 : Rank>>;
  array result = array::from_shape(shape);
  for (std::size_t k = 0; k < result.size(); ++k) result.data()[k] = number_cast<Scalar>(numbers[k]);
  return result;
}

template <class Scalar, std::ptrdiff_t Rank>
auto array_from(const array_shape& shape, const real_table& table) {
  return array_from<Scalar, Rank>(shape,
                                  reinterpret_cast<const scalar_of<double, is_complex<Scalar>>*>(table.reals.data()));
}

/// A copy of points whose dimension no template argument gives.
template <class Points>
point_set read_any_points(std::string_view name, const Points& points) {
  const double limit = default_memory_limit();
  if constexpr (data_count<Points> > 0) {
    return checked_data(name, read_any_points(name, points.points),
                        read_points<data_count<Points>>(text("the data of ", name), points.data, limit), limit);
  } else if constexpr (Expression<Points>) {
    if (points.dimension() != 1 && (points.dimension() != 2 || extent_of(points, 1) == 0))
      throw input_error(
          text(name, " has shape ", shape_text(shape_of(points)), ", but points need shape (count, dim)"));
    return read_list(name, points.dimension() == 1 ? 1 : extent_of(points, 1), extent_of(points, 0), limit,
                     [&](std::size_t axis, std::size_t i) { return element_of(points, i, axis); });
  } else {
    return read_points<point_traits<Points>::dim>(name, points, limit);
  }
}

template <class Points>
concept AnyPoints = PointsOf<Points, std::max<std::size_t>(1, point_traits<Points>::dim)>;

template <class Values>
std::vector<std::complex<double>> one_column(const Values& values) {
  iterate copy = copy_of_array("values", values);
  if (copy.shape.size() != 1)
    throw input_error(text("values must have shape (rows), but has shape ", shape_text(copy.shape)));
  return std::move(copy.values);
}

inline bool is_real(const iterate& array) {
  return std::ranges::all_of(array.values, [](std::complex<double> value) { return value.imag() == 0; });
}

inline std::vector<double> reals_of(const iterate& array, bool is_complex) {
  std::vector<double> reals;
  for (const std::complex<double> value : array.values) {
    reals.push_back(value.real());
    if (is_complex) reals.push_back(value.imag());
  }
  return reals;
}

/// The reals of a guess for a solution with so many rows and columns.
inline std::vector<double> reals_of_guess(const iterate& guess, std::size_t rows, std::size_t columns,
                                          bool is_complex) {
  if (guess.values.size() != rows * columns || (guess.shape.size() == 2 && guess.shape[0] != rows)) {
    throw input_error(text("initial_guess has shape ", shape_text(guess.shape), ", but the solution has ", rows,
                           " rows and ", columns, " columns"));
  }
  if (!is_complex && !is_real(guess)) throw input_error("initial_guess is complex, but the solution is real");
  return reals_of(guess, is_complex);
}

/// Applies the map that make(call) gives. If the solve does not converge, the exception holds its best iterate.
template <class Scalar, std::invocable<const std::shared_ptr<solve_call>&> Make, class Right>
auto solved(const Make& make, const Right& b, const std::optional<iterate>& guess, const progress_callback& progress) {
  const auto call = std::make_shared<solve_call>();
  const linear_operator<Scalar> solver =
      operator_access::make(std::get<map_pointer<Scalar>>(as_guest("solving", [&] { return make(call); })),
                            {.progress = progress, .input_name = "b"});
  if constexpr (NumberArray<const Right>) {
    using result = decltype(solver(b));
    if (guess)
      call->guess = reals_of_guess(*guess, solver.rows(), array_access<const Right>(b).columns(),
                                   is_complex<typename result::value_type>);
    result x = solver(b);
    if (call->failure.empty()) return x;
    throw convergence_error(call->failure, call->residual,
                            std::make_shared<const iterate>(iterate{{x.data(), x.data() + x.size()}, shape_of(x)}));
  } else {
    return solver(b);
  }
}

}  // namespace detail

template <class Scalar, std::size_t Rank>
auto convergence_error::solution() const {
  static_assert(Rank == 1 || Rank == 2, "swallowtail: a solution has rank 1 or 2");
  const detail::iterate none{{}, {0}};
  const detail::iterate& best = best_ ? *best_ : none;
  if (!detail::is_complex<Scalar> && !detail::is_real(best))
    throw input_error("the solution is complex: ask for solution<std::complex<double>>()");
  const std::size_t columns = best.shape.size() == 2 ? best.shape[1] : 1;
  const detail::array_shape shape =
      Rank == 1 ? detail::array_shape{best.values.size()} : detail::array_shape{best.shape[0], columns};
  return detail::array_from<Scalar, Rank>(shape, best.values.data());
}

}  // namespace swallowtail
