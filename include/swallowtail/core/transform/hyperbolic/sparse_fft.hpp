#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <cstring>
#include <limits>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/microkernel/dispatch.hpp>
#include <swallowtail/core/transform/hyperbolic/cross_index.hpp>
#include <swallowtail/language/operator/linear_map.hpp>
#include <swallowtail/language/policy/settings.hpp>
#include <swallowtail/support/fftw.hpp>
#include <swallowtail/support/workspace.hpp>

namespace swallowtail::detail {

/// Hallatschek's FFT on a sparse grid, one direction at a time. In hierarchical order the Fourier matrix of one axis is
/// F = L U with block-triangular factors: U folds each level's coefficients onto their aliases. Triangular factors keep
/// within a cross, so the transform is U on all axes but the last, F on the last, and L = F inverse(U) on the others.
template <Precision Real>
class sparse_fft {
 public:
  using complex = std::complex<Real>;

  sparse_fft(const cross_index& index, const settings& options)
      : size_(index.size()), threads_(options.threads), fibres_(index.dim()) {
    const std::size_t levels = index.refinement();
    // A point has a fibre on every axis if it has levels left, and else on those where its position is not zero.
    const double inner = levels == 0 ? 0 : cross_size(as_double(index.dim()), as_double(levels - 1));
    bytes_ = (inner * as_double(index.dim()) + as_double(size_ * std::min(levels, index.dim()))) * sizeof(point_index) +
             std::ldexp(as_double((2 * wide * threads_ + 2) * sizeof(complex)), static_cast<int>(levels));
    require_memory(text("the FFT on ", size_, " points"), bytes_, options.memory_limit);
    for (std::size_t level = 0; level <= levels; ++level) {
      const std::size_t length = std::size_t{1} << level;
      // Neighbouring fibres share cache lines. To use those, a buffer may outgrow the L1 cache but not L2.
      const std::size_t fitting = std::max(1024 / length, std::min<std::size_t>(8192 / length, 4));
      const std::size_t bundle = std::clamp<std::size_t>(std::min(fitting, index.fibres_of(level)), 1, 64);
      lengths_.push_back({bundle, fft_plan<Real>({length}, bundle), std::nullopt});
    }
    list_fibres(index);
    bins_.resize(std::size_t{1} << levels);
    samples_.resize(bins_.size());
    for (std::size_t p = 0; p < bins_.size(); ++p) {
      bins_[p] = static_cast<point_index>(frequency_at(p));
      samples_[p] = static_cast<point_index>(sample_at(p, levels));
    }
  }

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] std::size_t levels() const { return lengths_.size() - 1; }
  [[nodiscard]] std::size_t memory_bytes() const { return static_cast<std::size_t>(bytes_); }

  void apply(const job<complex>& work, bool inverse) const {
    fft_plan<Real>::revive_all();
    if (work.columns >= wide) plan_wide_ffts();
    auto scratch = scratch_.acquire();
    scratch->resize(threads_);
    parallel_ranges(size_ * work.columns, threads_, [&](index_range range) {
      std::copy_n(work.in + range.begin, range.size(), work.out + range.begin);
    });
    const std::size_t last = fibres_.size() - 1;
    const bool to_nodes = work.is_adjoint() == inverse;
    for (std::size_t step = 0; step <= 2 * last; ++step) {
      const std::size_t place = to_nodes ? step : 2 * last - step;
      const pass action{.folds = place != last,
                        .undoes = (place > last) != inverse,
                        .transposed = work.is_adjoint(),
                        .transforms = place >= last,
                        .to_nodes = to_nodes,
                        .normalises = inverse};
      run(fibres_[place <= last ? place : 2 * last - place], action, work, *scratch);
      work.progress.report(as_double(step + 1) / as_double(2 * last + 1));
    }
  }

 private:
  /// What happens to each fibre of one axis.
  struct pass {
    bool folds;
    bool undoes;  ///< the fold is inverse(U)
    bool transposed;
    bool transforms;
    bool to_nodes;
    bool normalises;
  };

  /// So many right-hand sides go through together. In double they fill a cache line.
  static constexpr std::size_t wide = 4;

  /// A bundle of fibres of one length goes through a buffer side by side, so that a position is a run of numbers.
  struct length_plan {
    std::size_t bundle;
    fft_plan<Real> narrow_fft;
    mutable std::optional<fft_plan<Real>> wide_fft;  ///< made by the first call that has so many columns
  };

  struct bundle_of_fibres {
    std::size_t level;
    point_index* points;  ///< position by position
  };

  /// The bundles go in the order of their first points, so that one sweep through the values serves all levels.
  struct axis_fibres {
    buffer<point_index> points;
    std::vector<bundle_of_fibres> bundles;
    std::vector<index_range> tasks;
  };

  /// The points' rows of values, from some column on.
  struct point_rows {
    complex* first;
    std::size_t length;
  };

  void plan_wide_ffts() const {
    const std::lock_guard lock(planning_);
    for (std::size_t level = 0; level < lengths_.size(); ++level) {
      const length_plan& plan = lengths_[level];
      if (!plan.wide_fft) plan.wide_fft.emplace(std::vector{std::size_t{1} << level}, plan.bundle * wide);
    }
  }

  /// The last bundle of a level repeats its last fibre, which is harmless.
  void list_fibres(const cross_index& index) {
    struct cursor {
      point_index* bundle;
      std::size_t width;
      std::size_t place;
    };
    const std::size_t levels = lengths_.size();
    std::size_t listed = 0;
    for (std::size_t level = 1; level < levels; ++level)
      listed += round_up(index.fibres_of(level), lengths_[level].bundle) << level;
    std::vector<cursor> cursors;
    for (axis_fibres& axis : fibres_) {
      axis.points.resize(listed);
      for (const length_plan& plan : lengths_) cursors.push_back({nullptr, plan.bundle, plan.bundle});
    }
    index.for_each_fibre([&](std::size_t axis, auto level, const cross_index::run* runs) {
      cursor& next = cursors[axis * levels + level];
      if (next.place == next.width) next = {add_bundle(fibres_[axis], level), next.width, 0};
      point_index* to = next.bundle + next.place++;
      *to = static_cast<point_index>(runs[0].first);
      for (std::size_t l = 1, count = 1; l <= level; ++l, count *= 2) {
        const auto [first, step] = runs[l];
        for (std::size_t k = 0; k < count; ++k) *(to += next.width) = static_cast<point_index>(first + k * step);
      }
    });
    for (std::size_t k = 0; k < cursors.size(); ++k) {
      const auto [bundle, width, place] = cursors[k];
      for (std::size_t at = 0; place < width && at < width << (k % levels); at += width)
        std::fill(bundle + at + place, bundle + at + width, bundle[at + place - 1]);
    }
  }

  [[gnu::noinline]] point_index* add_bundle(axis_fibres& axis, std::size_t level) const {
    constexpr std::ptrdiff_t points_in_a_task = 4096;
    point_index* points = axis.points.data();
    if (!axis.bundles.empty()) {
      const bundle_of_fibres last = axis.bundles.back();
      points = last.points + (lengths_[last.level].bundle << last.level);
    }
    if (axis.tasks.empty() || points - axis.bundles[axis.tasks.back().begin].points >= points_in_a_task)
      axis.tasks.push_back({axis.bundles.size(), 0});
    axis.bundles.push_back({level, points});
    axis.tasks.back().end = axis.bundles.size();
    return points;
  }

  void run(const axis_fibres& axis, const pass& action, const job<complex>& work,
           std::vector<buffer<Real>>& scratch) const {
    const std::size_t threads = size_ * work.columns < 4096 ? 1 : threads_;
    parallel_for(axis.tasks.size(), threads, [&](std::size_t k, std::size_t worker) {
      for (const auto [level, points] : std::span(axis.bundles).subspan(axis.tasks[k].begin, axis.tasks[k].size())) {
        std::size_t c = 0;
        for (; c + wide <= work.columns; c += wide)
          run_bundle<wide>(points, level, action, {work.out + c, work.columns}, scratch[worker]);
        for (; c < work.columns; ++c)
          run_bundle<1>(points, level, action, {work.out + c, work.columns}, scratch[worker]);
      }
    });
  }

  template <std::size_t Columns>
  void run_bundle(const point_index* points, std::size_t level, const pass& action, point_rows rows,
                  buffer<Real>& scratch) const {
    constexpr std::size_t ahead = 24;
    const length_plan& plan = lengths_[level];
    const fft_plan<Real>& fft = Columns == 1 ? plan.narrow_fft : *plan.wide_fft;
    const std::size_t finer = levels() - level;
    const std::size_t length = std::size_t{1} << level;
    const std::size_t bundle = plan.bundle;
    const std::size_t run = bundle * Columns;
    const std::size_t size = round_up(length * run, 8);
    auto* const values = reinterpret_cast<complex*>(room_for(scratch, 4 * size));
    complex* const spectrum = values + size;
    const auto copy = [](const complex* from, complex* to) { std::memcpy(to, from, Columns * sizeof(complex)); };
    const auto for_points = [&](bool as_nodes, const auto& body) {
      for (std::size_t p = 0; p < length; ++p) {
        complex* own = values + (as_nodes ? samples_[p] >> finer : p) * run;
        for (std::size_t k = p * bundle; k < (p + 1) * bundle; ++k, own += Columns) {
          if (k + ahead < length * bundle)
            __builtin_prefetch(rows.first + points[k + ahead] * rows.length + Columns - 1);
          body(rows.first + points[k] * rows.length, own);
        }
      }
    };
    const auto for_modes = [&](const auto& body) {
      for (std::size_t p = 0; p < length; ++p) {
        for (std::size_t at = 0; at < run; at += Columns)
          body(values + p * run + at, spectrum + (bins_[p] & (length - 1)) * run + at);
      }
    };
    const auto copy_back = [&](complex* to, const complex* from) { copy(from, to); };
    const bool from_nodes = action.transforms && !action.to_nodes;
    const bool to_nodes = action.transforms && action.to_nodes;

    for_points(from_nodes, copy);
    if (action.normalises && action.transforms) {
      const Real scale = Real{1} / static_cast<Real>(length);
      for (Real& value : std::span(as_reals(values), 2 * length * run)) value *= scale;
    }
    if (from_nodes) {
      fft.run(true, values, spectrum);
      for_modes(copy_back);
    }
    if (action.folds) fold(as_reals(values), 2 * run, level, action);
    if (to_nodes) {
      for_modes(copy);
      fft.run(false, spectrum, values);
    }
    for_points(to_nodes, copy_back);
  }

  /// U adds the upper half of the positions to the lower, then does so within the lower, and so on.
  static void fold(Real* values, std::size_t run, std::size_t level, const pass& action) {
    const Real sign = action.undoes ? -1 : 1;
    for (std::size_t step = 0; step < level; ++step) {
      const std::size_t half = run << (action.undoes != action.transposed ? step : level - 1 - step);
      Real* const to = action.transposed ? values + half : values;
      const Real* const from = action.transposed ? values : values + half;
      microkernels_in<Real>().add_multiple(to, from, half, sign);
    }
  }

  std::size_t size_;
  std::size_t threads_;
  double bytes_ = 0;
  std::vector<axis_fibres> fibres_;
  std::vector<length_plan> lengths_;
  buffer<point_index> bins_;     ///< each position's frequency, modulo any length
  buffer<point_index> samples_;  ///< each position's node on the finest grid
  mutable std::mutex planning_;
  workspace_pool<std::vector<buffer<Real>>> scratch_;
};

template <Precision Real>
class sparse_fft_map final : public linear_map<std::complex<Real>> {
 public:
  sparse_fft_map(std::shared_ptr<const sparse_fft<Real>> fft, bool inverse)
      : linear_map<std::complex<Real>>(fft->size(), fft->size()), fft_(std::move(fft)), inverse_(inverse) {}

  void apply(const job<std::complex<Real>>& work) const override { fft_->apply(work, inverse_); }

  /// The transform works in place, on a few lines at a time.
  [[nodiscard]] double workspace_bytes(std::size_t /*columns*/) const override { return 0; }

  [[nodiscard]] report describe() const override {
    report result;
    result.engine = inverse_ ? "inverse hcfft" : "hcfft";
    result.method = "sparse_fft";
    result.levels = static_cast<int>(fft_->levels());
    result.memory_bytes = fft_->memory_bytes();
    result.estimated_error = as_double(fft_->levels() + 1) * std::numeric_limits<Real>::epsilon();
    return result;
  }

 private:
  std::shared_ptr<const sparse_fft<Real>> fft_;
  bool inverse_;
};

}  // namespace swallowtail::detail
