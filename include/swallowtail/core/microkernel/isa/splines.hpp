#pragma once

#include <complex>
#include <cstddef>

#include <swallowtail/core/microkernel/isa/piecewise.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

inline void spline_weights_at(const polynomial_table<double>& table, double t, double* out) {
  evaluate_table<greatest_spline_order>(table, &t, 1, out);
}

inline void spread_spline(const spline_support& support, std::complex<double> value, double* cells) {
  const batch<double> values = alternating(value.real(), value.imag());
  for (std::size_t v = 0; v < 2 * support.order; v += lanes<double>) {
    const batch<double> weighted = values * load(support.along_row + v);
    for (const auto [row, weight] : support.rows) {
      double* const some = cells + 2 * row * support.pitch + v;
      store(some, multiply_add(batch<double>(weight), weighted, load(some)));
    }
  }
}

inline std::complex<double> gather_spline(const spline_support& support, const double* cells) {
  batch<double> total(0.0);
  for (std::size_t v = 0; v < 2 * support.order; v += lanes<double>) {
    batch<double> sum(0.0);
    for (const auto [row, weight] : support.rows)
      sum = multiply_add(batch<double>(weight), load(cells + 2 * row * support.pitch + v), sum);
    total = multiply_add(sum, load(support.along_row + v), total);
  }
  return alternating_sums(lanes_of(total).data());
}

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
