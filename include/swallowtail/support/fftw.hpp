#pragma once

#include <algorithm>
#include <bit>
#include <complex>
#include <cstddef>
#include <limits>
#include <memory>
#include <vector>

#include <swallowtail/support/config.hpp>
#include <swallowtail/support/recent.hpp>

#if SWALLOWTAIL_WITH_FFTW

#include <swallowtail/support/fftw_planner.hpp>

#include <swallowtail/support/scalar.hpp>

namespace swallowtail::detail {

/// The least even length from `least` up on which FFTW's estimated plans are at their best. A factor of 3 makes them
/// up to twice as slow for each element, as `bench/costs` shows, and is taken only for short lines.
inline std::size_t fast_length(std::size_t least) {
  constexpr std::size_t longest_with_three = 96;
  std::size_t best = std::numeric_limits<std::size_t>::max();
  for (const std::size_t odd : {1U, 3U, 5U, 7U, 25U, 35U, 125U, 175U}) {
    const std::size_t length = odd * std::max<std::size_t>(2, std::bit_ceil(divide_up(least, odd)));
    if (odd != 3 || length <= longest_with_three) best = std::min(best, length);
  }
  return best;
}

/// out[j] = sum over k of exp(+-2 pi i j k / length) in[k] on each axis of a row-major array, for `lines` such arrays
/// that are interleaved. The two arrays differ, and are aligned like a `buffer`. The adjoint has the minus sign.
template <Precision Real>
class fft_plan {
 public:
  using complex = std::complex<Real>;

  explicit fft_plan(const std::vector<std::size_t>& lengths, std::size_t lines = 1) : length_(lengths.back()) {
    const auto make = [&] { return std::make_shared<const both_ways>(lengths, lines); };
    if (lengths.size() > 1 || lines > 1 || length_ > longest_kept) {
      plans_ = make();
      return;
    }
    // It is never destroyed, since a static operator may outlive it.
    static auto* const kept = new recent_values<std::size_t, both_ways>(8);
    plans_ = kept->find_or_make(length_, make);
  }

  /// Each application calls this before it runs any plan.
  static void revive_all() { planner::instance().revive(); }

  [[nodiscard]] std::size_t length() const { return length_; }

  void run(bool adjoint, complex* in, complex* out) const {
    by_precision<Real>(fftw_execute_dft, fftwf_execute_dft)((adjoint ? plans_->adjoint : plans_->forward)->current,
                                                            reinterpret_cast<typename planner::complex*>(in),
                                                            reinterpret_cast<typename planner::complex*>(out));
  }

 private:
  using planner = fftw_planner<Real>;
  using entry = typename planner::entry;

  struct remover {
    void operator()(entry* owned) const {
      const std::unique_ptr<entry> transform(owned);
      planner::instance().remove(*transform);
    }
  };
  using owned_plan = std::unique_ptr<entry, remover>;

  static owned_plan make(const std::vector<fftw_iodim64>& axes, std::size_t lines, int sign) {
    std::unique_ptr<entry> transform(new entry{axes, static_cast<std::ptrdiff_t>(lines), sign});
    planner::instance().add(*transform);
    return owned_plan(transform.release());
  }

  struct both_ways {
    both_ways(const std::vector<std::size_t>& lengths, std::size_t lines) {
      std::vector<fftw_iodim64> axes(lengths.size());
      auto stride = static_cast<std::ptrdiff_t>(lines);
      for (std::size_t d = axes.size(); d-- > 0; stride *= axes[d].n)
        axes[d] = {static_cast<std::ptrdiff_t>(lengths[d]), stride, stride};
      forward = make(axes, lines, FFTW_BACKWARD);
      adjoint = make(axes, lines, FFTW_FORWARD);
    }

    owned_plan forward;
    owned_plan adjoint;
  };

  /// Plans of single lines up to this length are kept for the next operator. Each holds under 1 MB of twiddles.
  static constexpr std::size_t longest_kept = std::size_t{1} << 15U;

  std::size_t length_;
  std::shared_ptr<const both_ways> plans_;
};

}  // namespace swallowtail::detail

#endif
