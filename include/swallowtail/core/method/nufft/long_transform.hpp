#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <optional>

#include <swallowtail/core/method/nufft/axis_transform.hpp>
#include <swallowtail/numerics/extended.hpp>
#include <swallowtail/support/buffer.hpp>

namespace swallowtail::detail {

/// An `axis_transform` of one line that is too long for the caches, as two rounds of short FFTs that threads share.
/// With frequency k1 + n1 k2 and sample j1 n2 + j2, the first round goes from k2 to j2, the second from k1 to j1, and
/// between them lies the twiddle exp(2 pi i k1 j2 / (n1 n2)).
template <Precision Real>
class long_transform {
 public:
  using complex = std::complex<Real>;
  static constexpr std::size_t least_length = std::size_t{1} << 15U;

  /// A length from `least` up that splits into whole bundles both ways.
  static std::size_t length_for(std::size_t least) { return square * fast_length(divide_up(least, square)); }

  long_transform(const axis_sizes& sizes, const std::optional<window>& shape)
      : sizes_(sizes),
        corrections_(corrections_for<Real>(sizes, shape)),
        second_({first_factor(sizes.length)}),
        first_({sizes.length / second_.length()}) {
    const auto turn = [&](std::size_t steps) {
      return complex(unit_phase(extended(as_double(steps)) / as_double(sizes.length)));
    };
    for (std::size_t k = 0; k < lines_at_once * first_.length(); ++k)
      within_.push_back(turn(k / lines_at_once * (k % lines_at_once)));
    for (std::size_t k = 0; k < fine_steps; ++k) fine_.push_back(turn(k));
    for (std::size_t k = 0; k < sizes.length; k += fine_steps) coarse_.push_back(turn(k));
  }

  void run(complex* line, bool adjoint, std::size_t threads, buffer<Real>& scratch, buffer<Real>& between) const {
    const line_buffers<Real> buffers(scratch, std::max(first_.length(), second_.length()), lines_at_once, threads);
    auto* const middle = reinterpret_cast<complex*>(room_for(between, 2 * sizes_.length));
    // Neighbouring bundles go to one thread, which has prefetched them.
    const auto round = [&](std::size_t lines, auto step) {
      constexpr std::size_t task_lines = 4 * lines_at_once;
      parallel_for(divide_up(lines, task_lines), threads, [&](std::size_t task, std::size_t worker) {
        for (std::size_t first = task * task_lines; first < std::min(lines, (task + 1) * task_lines);
             first += lines_at_once) {
          (this->*step)(line, middle, first, buffers, worker);
        }
      });
    };
    if (adjoint) {
      round(first_.length(), &long_transform::second_round<true>);
      round(second_.length(), &long_transform::first_round<true>);
    } else {
      round(second_.length(), &long_transform::first_round<false>);
      round(first_.length(), &long_transform::second_round<false>);
    }
  }

 private:
  static constexpr std::size_t square = lines_at_once * lines_at_once;
  static constexpr std::size_t fine_steps = 1024;

  static std::size_t first_factor(std::size_t length) {
    auto factor = static_cast<std::size_t>(std::sqrt(as_double(length / square)));
    while (length / square % factor != 0) --factor;
    return factor * lines_at_once;
  }

  /// Between the rounds, the numbers with the same j2 form a line over k1.
  template <bool Adjoint>
  void first_round(complex* line, complex* middle, std::size_t k1, const line_buffers<Real>& buffers,
                   std::size_t worker) const {
    const std::size_t n1 = second_.length();
    const std::size_t pitch = buffers.pitch();
    const auto exchange_modes = [&](complex* samples) {
      for (std::size_t k2 = 0; k2 < first_.length(); ++k2) {
        const std::size_t start = k1 + n1 * k2 + sizes_.centre();
        const std::size_t first = start < sizes_.length ? start : start - sizes_.length;
        if (first + 2 * lines_at_once <= sizes_.modes) prefetch_next(line + first, &corrections_[first]);
#pragma GCC unroll 1
        for (std::size_t t = 0; t < lines_at_once; ++t) {
          const std::size_t mode = first + t < sizes_.length ? first + t : first + t - sizes_.length;
          if (!Adjoint) samples[t * pitch + k2] = mode < sizes_.modes ? line[mode] * corrections_[mode] : complex{};
          if (Adjoint && mode < sizes_.modes) line[mode] = samples[t * pitch + k2] * corrections_[mode];
        }
      }
    };
    const auto exchange_middle = [&](complex* samples) {
      for (std::size_t j2 = 0; j2 < first_.length(); ++j2) {
        const complex of_bundle = product(coarse_[k1 * j2 / fine_steps], fine_[k1 * j2 % fine_steps]);
        complex* const stored = middle + j2 * n1 + k1;
        if (k1 + lines_at_once < n1) prefetch_next(stored, nullptr);
        for (std::size_t t = 0; t < lines_at_once; ++t) {
          const complex twiddle = product(of_bundle, within_[j2 * lines_at_once + t]);
          if (Adjoint) samples[t * pitch + j2] = product(stored[t], std::conj(twiddle));
          if (!Adjoint) stored[t] = product(samples[t * pitch + j2], twiddle);
        }
      }
    };
    Adjoint ? exchange_middle(buffers.in(worker)) : exchange_modes(buffers.in(worker));
    buffers.transform(first_, Adjoint, worker, lines_at_once);
    Adjoint ? exchange_modes(buffers.out(worker)) : exchange_middle(buffers.out(worker));
  }

  template <bool Adjoint>
  void second_round(complex* line, complex* middle, std::size_t j2, const line_buffers<Real>& buffers,
                    std::size_t worker) const {
    const std::size_t n1 = second_.length();
    const std::size_t pitch = buffers.pitch();
    const std::size_t shift = sizes_.length - sizes_.first_sample();
    complex* const samples = buffers.in(worker);
    for (std::size_t t = 0; !Adjoint && t < lines_at_once; ++t)
      second_.run(false, middle + (j2 + t) * n1, samples + t * pitch);
    for (std::size_t j1 = 0; j1 < n1; ++j1) {
      const std::size_t start = j1 * first_.length() + j2 + shift;
      const std::size_t first = start < sizes_.length ? start : start - sizes_.length;
      if (first + 2 * lines_at_once <= sizes_.cells) prefetch_next(line + first, nullptr);
#pragma GCC unroll 1
      for (std::size_t t = 0; t < lines_at_once; ++t) {
        complex& sample = samples[t * pitch + j1];
        if (Adjoint) sample = 0;
        for (std::size_t cell = first + t < sizes_.length ? first + t : first + t - sizes_.length; cell < sizes_.cells;
             cell += sizes_.length) {
          if (Adjoint) sample += line[cell];
          if (!Adjoint) line[cell] = sample;
        }
      }
    }
    for (std::size_t t = 0; Adjoint && t < lines_at_once; ++t)
      second_.run(true, samples + t * pitch, middle + (j2 + t) * n1);
  }

  SWALLOWTAIL_INLINE static void prefetch_next(const complex* bundle, const Real* corrections) {
    __builtin_prefetch(bundle + lines_at_once * 3 / 2 - 1);
    __builtin_prefetch(bundle + 2 * lines_at_once - 1);
    if (corrections != nullptr) __builtin_prefetch(corrections + 2 * lines_at_once - 1);
  }

  axis_sizes sizes_;
  buffer<Real> corrections_;
  fft_plan<Real> second_;
  fft_plan<Real> first_;
  buffer<complex> within_;  ///< the twiddles of the first bundle
  buffer<complex> fine_;
  buffer<complex> coarse_;
};

}  // namespace swallowtail::detail
