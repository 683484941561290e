#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <cmath>
#include <complex>
#include <cstddef>
#include <span>

#include <swallowtail/core/microkernel/arguments.hpp>
#include <swallowtail/simd/elementary.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

template <class Fit>
void turns_to_waves(const double* turns, const double* row_turns, double shift, std::size_t count, double* re,
                    double* im) {
#pragma GCC unroll 2
  for (std::size_t i = 0; i < count; i += lanes<double>) {
    const auto wave = math::cis2pi_by<Fit>(load(turns + i) - load(row_turns + i) - shift);
    store(re + i, wave.re);
    store(im + i, wave.im);
  }
}

inline void linear_turns(const double* base, double offset, point_view local, std::span<const double> slope,
                         double* out) {
  for (std::size_t k = 0; k < local.count; k += lanes<double>) {
    batch<double> turns = load(base + k) + offset;
    for (std::size_t d = 0; d < slope.size(); ++d)
      turns = multiply_add(load(local.data + d * local.stride + k), batch<double>(slope[d]), turns);
    store(out + k, turns);
  }
}

template <class Real>
void rotate_row(const phase_row<Real>& in, std::complex<Real> factor, std::size_t count, phase_row<Real>& out) {
  using value = split_complex<batch<Real>>;
  const value turn{batch<Real>(factor.real()), batch<Real>(factor.imag())};
  for (std::size_t r = 0; r < count; r += lanes<Real>) {
    const value phase = turn * value{load(&in.re[r]), load(&in.im[r])};
    store(&out.re[r], phase.re);
    store(&out.im[r], phase.im);
    store(&out.minus_im[r], -phase.im);
  }
}

inline double largest_weighted_sum(planes<const double> turns, planes<const double> weights) {
  constexpr std::size_t longest = 2 * greatest_order;
  assert(turns.stride <= longest);
  std::array<split_complex<batch<double>>, longest / lanes<double>> waves;
  double square = 0;
  for (std::size_t j = 1; j < turns.components; ++j) {
    for (std::size_t k = 0; k < turns.stride; k += lanes<double>)
      waves[k / lanes<double>] = math::cis2pi(batch<double>(load(&turns.at(j, k)) - load(&turns.at(0, k))));
    for (std::size_t c = 0; c < weights.components; ++c) {
      batch<double> re(0.0);
      batch<double> im(0.0);
      for (std::size_t k = 0; k < turns.stride; k += lanes<double>) {
        re = multiply_add(load(&weights.at(c, k)), waves[k / lanes<double>].re, re);
        im = multiply_add(load(&weights.at(c, k)), waves[k / lanes<double>].im, im);
      }
      square = std::max(square, lane_sum(re) * lane_sum(re) + lane_sum(im) * lane_sum(im));
    }
  }
  return std::sqrt(square);
}

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
