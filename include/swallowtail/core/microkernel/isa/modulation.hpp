#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

#include <swallowtail/core/microkernel/isa/phase_samples.hpp>
#include <swallowtail/core/microkernel/modulation.hpp>
#include <swallowtail/simd/elementary.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

/// Evaluates a few waves on one plane of a box's nodes at a time, and multiplies by them while they are in the L1
/// cache. Phases are reduced in double, and all that follows is in Real.
template <class Real>
class modulation_kernel {
 public:
  template <class Fit>
  static void run(const box_phases<Real>& phases, const modulation<Real>& product) {
    modulation_kernel(phases, product).run_with(&make_waves<Fit>);
  }

 private:
  using vector = batch<Real>;
  using value = split_complex<vector>;
  static constexpr std::size_t width = lanes<Real>;
  /// This many independent chains hide the latency of a multiply-add.
  static constexpr std::size_t ways = 4;
  static constexpr std::size_t room = ways * greatest_pinned_order * round_up(greatest_pinned_order, 64 / sizeof(Real));

  modulation_kernel(const box_phases<Real>& phases, const modulation<Real>& product)
      : phases_(phases), product_(product), run_(phases.layout.rows * phases.layout.row) {}

  [[gnu::noinline]] void run_with(void (*to_waves)(Real*, Real*, std::size_t)) {
    const tensor_layout& layout = phases_.layout;
    const std::size_t group = layout.dim == 1 ? greatest_order : ways;
    const bool is_sampled = phases_.grid.samples > 0;
    for (std::size_t first = 0; first < phases_.turns.components; first += group) {
      const index_range waves{first, std::min(phases_.turns.components, first + group)};
      for (std::size_t k = 0; is_sampled && k < waves.size(); ++k) round_samples(first + k, samples_[k].data());
      for (std::size_t plane = 0; plane < layout.planes; ++plane) {
        const std::size_t at = plane * layout.plane;
        for (std::size_t k = 0; k < waves.size(); ++k) {
          if (is_sampled) {
            phases_.grid.interpolate(phases_.grid, layout, plane, samples_[k].data(), &re_[k * run_]);
          } else {
            round_nodes(first + k, at, &re_[k * run_]);
          }
        }
        to_waves(re_.data(), im_.data(), waves.size() * run_);
        for (std::size_t c = 0; c < product_.other.components; c += 2) multiply(waves, c, at);
      }
    }
  }

  /// Rounds turns_of(the phase of wave j) at `count` places from `at` on.
  template <class Turns>
  SWALLOWTAIL_INLINE void round_phases(std::size_t j, index_range places, Real* out, const Turns& turns_of) const {
    const double* const turns = &phases_.turns.at(j, places.begin);
    const double* const left_out = phases_.left_out + places.begin;
    const double shift = phases_.shifts != nullptr ? phases_.shifts[j] : 0;
    const std::size_t count = places.size();
    for (std::size_t i = 0; i < count; i += lanes<double>)
      store_rounded(out + i, turns_of(load(turns + i) - load(left_out + i) - shift));
  }

  void round_nodes(std::size_t j, std::size_t at, Real* out) const {
    const double sign = phases_.conjugate ? -1 : 1;
    round_phases(j, {at, at + run_}, out, [sign](const batch<double>& t) { return sign * math::centred_fraction(t); });
  }

  /// The phase must stay smooth, so all samples lose the same whole number.
  void round_samples(std::size_t j, Real* out) const {
    const std::size_t count = phases_.grid.count;
    const double sign = phases_.conjugate ? -1 : 1;
    const batch<double> whole(-sign * std::nearbyint(phases_.turns.at(j, count / 2) - phases_.left_out[count / 2] -
                                                     (phases_.shifts != nullptr ? phases_.shifts[j] : 0)));
    round_phases(j, {0, count}, out,
                 [=](const batch<double>& t) { return multiply_add(t, batch<double>(sign), whole); });
    store(out + round_up(count, lanes<double>), vector(Real{0}));
  }

  template <class Fit, std::size_t Ways>
  SWALLOWTAIL_INLINE static void make_some_waves(Real* re, Real* im) {
    std::array<value, Ways> waves;
    SWALLOWTAIL_UNROLL
    for (std::size_t w = 0; w < Ways; ++w) waves[w] = math::cis2pi_near_zero<Fit>(load(re + w * width));
    SWALLOWTAIL_UNROLL
    for (std::size_t w = 0; w < Ways; ++w) {
      store(re + w * width, waves[w].re);
      store(im + w * width, waves[w].im);
    }
  }

  /// The real parts overwrite the phases.
  template <class Fit>
  SWALLOWTAIL_INTERLEAVE static void make_waves(Real* re, Real* im, std::size_t count) {
    std::size_t i = 0;
    for (; i + ways * width <= count; i += ways * width) make_some_waves<Fit, ways>(re + i, im + i);
    for (; i < count; i += width) make_some_waves<Fit, 1>(re + i, im + i);
  }

  /// A plane of a complex tensor.
  struct complex_run {
    Real* re;
    Real* im;

    [[nodiscard]] SWALLOWTAIL_INLINE value at(std::size_t i) const {
      return {in_register(load(re + i)), in_register(load(im + i))};
    }
    SWALLOWTAIL_INLINE void put(std::size_t i, const value& entries) const {
      store(re + i, entries.re);
      store(im + i, entries.im);
    }
  };

  SWALLOWTAIL_INLINE static value add_product(const value& sum, const value& a, const value& b) {
    return {multiply_add(a.re, b.re, sum.re) - a.im * b.im, multiply_add(a.im, b.re, multiply_add(a.re, b.im, sum.im))};
  }

  [[nodiscard]] complex_run wave(std::size_t k) { return {&re_[k * run_], &im_[k * run_]}; }

  void multiply(index_range waves, std::size_t c, std::size_t at) {
    const std::size_t size = phases_.layout.size;
    const complex_run tensor{product_.tensors + c * size + at, product_.tensors + (c + 1) * size + at};
    const planes<Real> other = product_.other;
    if (product_.tensor_step == 0) {
      const planes<Real> numbers{&other.at(c, waves.begin), other.stride, 2};
      std::size_t k = 0;
      for (; k + ways <= waves.size(); k += ways) with_numbers<ways>(k, tensor, numbers);
      for (; k < waves.size(); ++k) with_numbers<1>(k, tensor, numbers);
      return;
    }
    for (std::size_t j = waves.begin; j < waves.end; ++j) {
      const complex_run own{&other.at(c, j * product_.tensor_step + at),
                            &other.at(c + 1, j * product_.tensor_step + at)};
      const complex_run from = product_.to_tensors ? own : tensor;
      const complex_run to = product_.to_tensors ? tensor : own;
      const complex_run factors = wave(j - waves.begin);
      const std::size_t run = run_;
      if (product_.to_tensors && j > 0) {
        for (std::size_t i = 0; i < run; i += width) to.put(i, add_product(to.at(i), factors.at(i), from.at(i)));
      } else {
        for (std::size_t i = 0; i < run; i += width) to.put(i, factors.at(i) * from.at(i));
      }
    }
  }

  /// Handles several waves from the k-th on, which share the loads and stores of the tensor.
  template <std::size_t Ways>
  SWALLOWTAIL_INLINE void with_numbers(std::size_t k, complex_run tensor, planes<Real> numbers) {
    const std::size_t run = run_;
    const complex_run waves = wave(k);
    std::array<value, Ways> held;
    if (product_.to_tensors) {
      SWALLOWTAIL_UNROLL
      for (std::size_t w = 0; w < Ways; ++w) held[w] = {vector(numbers.at(0, k + w)), vector(numbers.at(1, k + w))};
      for (std::size_t i = 0; i < run; i += width) {
        value sum = tensor.at(i);
        SWALLOWTAIL_UNROLL
        for (std::size_t w = 0; w < Ways; ++w) sum = add_product(sum, waves.at(w * run + i), held[w]);
        tensor.put(i, sum);
      }
      return;
    }
    held.fill({vector(Real{0}), vector(Real{0})});
    for (std::size_t i = 0; i < run; i += width) {
      const value entries = tensor.at(i);
      SWALLOWTAIL_UNROLL
      for (std::size_t w = 0; w < Ways; ++w) held[w] = add_product(held[w], waves.at(w * run + i), entries);
    }
    SWALLOWTAIL_UNROLL
    for (std::size_t w = 0; w < Ways; ++w) {
      numbers.at(0, k + w) += lane_sum(held[w].re);
      numbers.at(1, k + w) += lane_sum(held[w].im);
    }
  }

  /// The array is padded to whole batches, and has one more.
  using box_samples =
      std::array<Real, round_up(most_phase_samples* most_phase_samples* most_phase_samples, width) + width>;

  const box_phases<Real>& phases_;
  const modulation<Real>& product_;
  std::size_t run_;  ///< This counts a plane's entries, without its padding.
  alignas(vector) std::array<box_samples, ways> samples_;
  alignas(vector) std::array<Real, room> re_;
  alignas(vector) std::array<Real, room + 3 * width> im_;
};

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
