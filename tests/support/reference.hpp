#pragma once

#include <complex>
#include <cstddef>
#include <functional>
#include <random>
#include <vector>

#include <swallowtail/swallowtail.hpp>

#if __has_include(<xtensor/views/xview.hpp>)
#include <xtensor/containers/xarray.hpp>
#include <xtensor/views/xview.hpp>
#else
#include <xtensor/xarray.hpp>
#include <xtensor/xview.hpp>
#endif

#include "tests/support/catch.hpp"

/// References that owe nothing to the library, and the checks that compare with them.
namespace test {

namespace st = swallowtail;
using namespace st::literals;
using st::x;  // NOLINT(misc-unused-using-decls)
using st::y;  // NOLINT(misc-unused-using-decls)
using complex = std::complex<double>;
using values = std::vector<complex>;
using cloud = xt::xtensor<double, 2>;
using exact_point = std::vector<long double>;
using exact_kernel = std::function<complex(const exact_point&, const exact_point&)>;

inline constexpr double pi = std::numbers::pi;

complex cis2pi(long double turns);
long double dot(const exact_point& a, const exact_point& b);
double distance(const exact_point& a, const exact_point& b);
exact_kernel exact_fourier(double n);
exact_kernel of_distance(const std::function<complex(double)>& function);

inline constexpr auto r = st::norm(x - y);
inline const exact_kernel exact_coulomb = of_distance([](double t) { return t == 0 ? 0 : 1 / t; });
inline const exact_kernel exact_decay = of_distance([](double t) { return std::exp(-t); });

/// Nearly three in each decade, from 0.1 down.
std::vector<double> tolerances_down_to(double tightest);

values random_values(std::size_t count, unsigned seed = 1);
double relative_error(const values& approximate, const values& exact);

/// Uniform in a cube. The first two points are its corners, where errors are largest.
cloud cube(std::size_t count, std::size_t dim, double lower, double upper, unsigned seed = 1);
/// On a curve from one corner of [0, size]^dim to the other, which keeps trees deep and sparse.
cloud curve(std::size_t count, std::size_t dim, double size, unsigned seed = 1);
cloud sphere(std::size_t count, double radius, unsigned seed = 1);

/// Coordinates from 10^from to 10^to, as many in each decade.
cloud decades(std::size_t count, std::size_t dim, double from, double to, unsigned seed);

/// A cluster a hundredth as wide as the unit cube, from which every 31st coordinate strays.
cloud cluster_with_strays(std::size_t count, std::size_t dim, unsigned seed);

/// As many points within 1e-5 of the origin as beyond 0.1.
cloud on_all_scales(std::size_t count, std::size_t dim, unsigned seed);

template <std::size_t Dim, class Real>
cloud listed(const st::grid<Dim, Real>& grid) {
  std::size_t count = 1;
  for (const std::size_t each : grid.count) count *= each;
  cloud points = cloud::from_shape({count, Dim});
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t d = Dim, rest = i; d-- > 0; rest /= grid.count[d]) {
      points(i, d) = grid.first[d] + static_cast<double>(rest % grid.count[d]) * grid.step[d];
    }
  }
  return points;
}

template <class To, class From>
xt::xtensor<To, 2> converted(const xt::xtensor<From, 2>& points) {
  auto result = xt::xtensor<To, 2>::from_shape(points.shape());
  std::ranges::transform(points.storage(), result.data(), [](From value) { return static_cast<To>(value); });
  return result;
}

/// A whole matrix, with products summed in long double.
class dense {
 public:
  dense(std::size_t rows, std::size_t cols, const std::function<complex(std::size_t, std::size_t)>& entry);
  dense(const exact_kernel& kernel, const cloud& targets, const cloud& sources);
  dense(const exact_kernel& kernel, const xt::xtensor<float, 2>& targets, const xt::xtensor<float, 2>& sources)
      : dense(kernel, converted<double>(targets), converted<double>(sources)) {}

  [[nodiscard]] std::size_t rows() const { return rows_; }
  [[nodiscard]] std::size_t cols() const { return cols_; }
  [[nodiscard]] double largest() const { return largest_; }
  [[nodiscard]] complex at(std::size_t i, std::size_t j) const { return entries_[i * cols_ + j]; }
  [[nodiscard]] values times(const values& f, bool adjoint = false) const;

 private:
  std::size_t rows_;
  std::size_t cols_;
  values entries_;
  double largest_ = 0;
};

/// Any operator, on complex doubles, so that the checks are compiled once.
class subject {
 public:
  template <class Scalar>
  subject(const st::linear_operator<Scalar>& op);

  /// `f` holds `columns` right-hand sides, row by row.
  [[nodiscard]] values times(const values& f, bool adjoint = false, std::size_t columns = 1) const {
    return times_(f, adjoint, columns);
  }

  std::size_t rows;
  std::size_t cols;
  st::report report;

 private:
  std::function<values(const values&, bool, std::size_t)> times_;
};

/// The largest error, relative to the largest entry, in the first two, the last and some random columns and rows.
double entry_error(const subject& op, const dense& exact, std::size_t lines = 8);
/// The larger of the relative l2 errors of the operator and its adjoint, for random coefficients.
double l2_error(const subject& op, const dense& exact);
/// Checks both promises, forward and adjoint, and returns the larger error.
double check_promises(const subject& op, const dense& exact, double tolerance);
/// The same on some whole rows and columns, for a matrix that is too large to hold. `units` of each are compared entry
/// by entry.
double check_on_lines(const subject& op, const exact_kernel& exact, const cloud& targets, const cloud& sources,
                      double tolerance, std::size_t units = 7);

/// Checks linearity, adjointness, and that many right-hand sides give what each gives alone, to within rounding.
void check_laws(const subject& op, double rounding = 1e-12);
/// How many steps lie between a butterfly's first level and its last.
int butterfly_steps(const st::report& report);

}  // namespace test
