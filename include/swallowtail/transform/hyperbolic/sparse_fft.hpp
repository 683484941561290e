#pragma once

#include <algorithm>
#include <complex>
#include <cstddef>
#include <limits>
#include <memory>
#include <vector>

#include <swallowtail/operator/linear_map.hpp>
#include <swallowtail/policy/settings.hpp>
#include <swallowtail/support/fftw.hpp>
#include <swallowtail/support/workspace.hpp>
#include <swallowtail/transform/hyperbolic/cross_index.hpp>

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
    const long double inner = levels == 0 ? 0 : cross_size(index.dim(), levels - 1);
    bytes_ =
        static_cast<double>(inner * index.dim() + static_cast<long double>(size_) * std::min(levels, index.dim())) *
            sizeof(point_index) +
        std::ldexp(as_double((2 * threads_ + 2) * sizeof(complex)), static_cast<int>(levels));
    require_memory(text("the FFT on ", size_, " points"), bytes_, options.memory_limit);
    for (auto& axis : fibres_) axis.resize(levels + 1);
    index.for_each([&](std::size_t /*start*/, const cross_index::tuple& first, std::size_t left) {
      if (left > 0) add_fibres(index, first, left);
    });
    for (std::size_t level = 0; level <= levels; ++level) {
      const std::size_t length = std::size_t{1} << level;
      const std::size_t lines =
          std::clamp<std::size_t>(std::min(1024 / length, fibres_[0][level].size() / length), 1, 64);
      lengths_.push_back({lines, fft_plan<Real>({length}, lines), {}});
      for (std::size_t p = 0; p < length; ++p)
        lengths_.back().bins.push_back(
            static_cast<point_index>(static_cast<std::size_t>(frequency_at(p)) & (length - 1)));
    }
  }

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] std::size_t levels() const { return lengths_.size() - 1; }
  [[nodiscard]] std::size_t memory_bytes() const { return static_cast<std::size_t>(bytes_); }

  void apply(const job<complex>& work, bool inverse) const {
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

  /// Fibres of one length go through a buffer side by side, so that a position is a run of numbers.
  struct length_plan {
    std::size_t lines;
    fft_plan<Real> fft;
    std::vector<point_index> bins;  ///< each position's frequency modulo the length
  };

  using axis_fibres = std::vector<std::vector<point_index>>;  ///< for each level, the points of one fibre after another

  void add_fibres(const cross_index& index, cross_index::tuple positions, std::size_t level) {
    for (std::size_t d = 0; d < positions.size(); ++d) {
      if (positions[d] != 0) continue;
      for (; positions[d] < std::size_t{1} << level; ++positions[d])
        fibres_[d][level].push_back(static_cast<point_index>(index.index_of(positions)));
      positions[d] = 0;
    }
  }

  void run(const axis_fibres& fibres, const pass& action, const job<complex>& work,
           std::vector<buffer<Real>>& scratch) const {
    // A task is a level and a range of its lines, which are its fibres for each right-hand side. The longest go first.
    std::vector<std::pair<std::size_t, index_range>> tasks;
    for (std::size_t level = fibres.size(); level-- > 1;) {
      const std::size_t count = (fibres[level].size() >> level) * work.columns;
      const std::size_t share = round_up(divide_up(4096, std::size_t{1} << level), lengths_[level].lines);
      for (std::size_t first = 0; first < count; first += share)
        tasks.push_back({level, {first, std::min(count, first + share)}});
    }
    parallel_for(tasks.size(), size_ * work.columns < 4096 ? 1 : threads_, [&](std::size_t task, std::size_t worker) {
      const auto [level, lines] = tasks[task];
      for (std::size_t first = lines.begin; first < lines.end; first += lengths_[level].lines) {
        run_lines(fibres[level], level, {first, std::min(lines.end, first + lengths_[level].lines)}, action, work,
                  scratch[worker]);
      }
    });
  }

  void run_lines(const std::vector<point_index>& points, std::size_t level, index_range lines, const pass& action,
                 const job<complex>& work, buffer<Real>& scratch) const {
    const length_plan& plan = lengths_[level];
    const std::size_t length = std::size_t{1} << level;
    const std::size_t size = round_up(length * plan.lines, 8);
    auto* const values = reinterpret_cast<complex*>(room_for(scratch, 4 * size));
    complex* const spectrum = values + size;
    const auto for_points = [&](const auto& body) {
      std::array<const point_index*, 64> fibre;
      std::array<complex*, 64> column;
      for (std::size_t line = 0; line < lines.size(); ++line) {
        fibre[line] = &points[(lines.begin + line) / work.columns << level];
        column[line] = work.out + (lines.begin + line) % work.columns;
      }
      for (std::size_t p = 0; p < length; ++p) {
        const std::size_t sample = sample_at(p, level) * plan.lines;
        for (std::size_t line = 0; line < lines.size(); ++line)
          body(column[line][fibre[line][p] * work.columns], p * plan.lines + line, sample + line);
      }
    };
    const Real scale = action.normalises && action.transforms ? Real{1} / static_cast<Real>(length) : Real{1};
    const bool from_nodes = action.transforms && !action.to_nodes;
    if (lines.size() < plan.lines) std::fill_n(values, size, complex{});
    for_points([&](const complex& point, std::size_t at, std::size_t sample) {
      values[from_nodes ? sample : at] = point * scale;
    });
    if (from_nodes) {
      plan.fft.run(true, values, spectrum);
      for (std::size_t p = 0; p < length; ++p)
        std::copy_n(spectrum + plan.bins[p] * plan.lines, plan.lines, values + p * plan.lines);
    }
    if (action.folds) fold(as_reals(values), 2 * plan.lines, level, action);
    const bool to_nodes = action.transforms && action.to_nodes;
    if (to_nodes) {
      for (std::size_t p = 0; p < length; ++p)
        std::copy_n(values + p * plan.lines, plan.lines, spectrum + plan.bins[p] * plan.lines);
      plan.fft.run(false, spectrum, values);
    }
    for_points([&](complex& point, std::size_t at, std::size_t sample) { point = values[to_nodes ? sample : at]; });
  }

  /// U adds the upper half of the positions to the lower, then does so within the lower, and so on.
  static void fold(Real* values, std::size_t run, std::size_t level, const pass& action) {
    const Real sign = action.undoes ? -1 : 1;
    for (std::size_t step = 0; step < level; ++step) {
      const std::size_t half = run << (action.undoes != action.transposed ? step : level - 1 - step);
      Real* const to = action.transposed ? values + half : values;
      const Real* const from = action.transposed ? values : values + half;
      std::size_t i = 0;
      for (; i + lanes<Real> <= half; i += lanes<Real>)
        store(to + i, multiply_add(batch<Real>(sign), load(from + i), load(to + i)));
      for (; i < half; ++i) to[i] += sign * from[i];
    }
  }

  std::size_t size_;
  std::size_t threads_;
  double bytes_ = 0;
  std::vector<axis_fibres> fibres_;
  std::vector<length_plan> lengths_;
  workspace_pool<std::vector<buffer<Real>>> scratch_;
};

template <Precision Real>
class sparse_fft_map final : public linear_map<std::complex<Real>> {
 public:
  sparse_fft_map(std::shared_ptr<const sparse_fft<Real>> fft, bool inverse)
      : linear_map<std::complex<Real>>(fft->size(), fft->size()), fft_(std::move(fft)), inverse_(inverse) {}

  void apply(const job<std::complex<Real>>& work) const override { fft_->apply(work, inverse_); }

  [[nodiscard]] report describe() const override {
    report result;
    result.engine = inverse_ ? "inverse hcfft" : "hcfft";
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
