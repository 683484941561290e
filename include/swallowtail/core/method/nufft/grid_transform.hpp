#pragma once

#include <algorithm>
#include <complex>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include <swallowtail/core/cost/model.hpp>
#include <swallowtail/core/cost/price.hpp>
#include <swallowtail/core/method/nufft/long_transform.hpp>

namespace swallowtail::detail {

/// Transforms the modes in a grid to its cells, or does the adjoint. It works in place, an axis at a time.
template <Precision Real>
class grid_transform {
 public:
  struct workspace {
    buffer<Real> grids;
    buffer<Real> lines;
    buffer<Real> between;
  };

  /// The first fast FFT length from `least` up, for a grid of so many axes.
  static std::size_t length_for(std::size_t least, std::size_t dim) {
    return dim == 1 && least >= long_transform<Real>::least_length ? long_transform<Real>::length_for(least)
                                                                   : fast_length(least);
  }

  static grid_layout layout_for(const std::vector<axis_sizes>& sizes) {
    cell_counts counts{1, 1, 1};
    for (std::size_t d = 0; d < sizes.size(); ++d)
      counts[greatest_nufft_dim - sizes.size() + d] = std::max(sizes[d].modes, sizes[d].cells);
    return grid_layout::holding<Real>(counts);
  }

  /// The price of one transform, with the grid and the scratch of so many threads.
  static price price_for(const std::vector<axis_sizes>& sizes, std::size_t threads) {
    double cells = 1;
    double lines = 1;
    for (const axis_sizes& axis : sizes) {
      cells *= as_double(std::max(axis.modes, axis.cells));
      lines *= as_double(axis.modes);
    }
    price result{0, cells * sizeof(std::complex<Real>)};
    const double traffic = cost::stream(result.bytes);
    result.cycles = traffic * lines;
    double longest = 0;
    for (const axis_sizes& axis : sizes) {
      const double length = as_double(axis.length);
      lines /= as_double(axis.modes);
      // One long line passes through memory three more times, between the rounds of its FFT.
      const double moved = as_double(axis.modes + axis.cells) + (sizes.size() == 1 ? 3 * length : 0);
      result.cycles += lines * (cost::fft<Real>(length) + traffic * moved);
      lines *= as_double(axis.cells);
      longest = std::max(longest, length);
    }
    result.bytes += longest * sizeof(Real) * (sizes.size() == 1 ? 3 : as_double(4 * lines_at_once * threads));
    return result;
  }

  grid_transform(std::vector<axis_sizes> sizes, const std::optional<window>& shape, std::size_t threads)
      : sizes_(std::move(sizes)), layout_(layout_for(sizes_)), threads_(threads) {
    for (const axis_sizes& axis : sizes_) {
      if (sizes_.size() == 1 && axis.length % 64 == 0 && axis.length >= long_transform<Real>::least_length) {
        long_axis_.emplace(axis, shape);
      } else {
        axes_.emplace_back(axis, shape);
      }
    }
  }

  [[nodiscard]] const grid_layout& layout() const { return layout_; }

  /// The axes before the present one hold cells and those after it modes, so no FFT runs over a row of zeros or over
  /// one that is not wanted.
  void run(std::complex<Real>* grid, bool adjoint, workspace& scratch) const {
    if (long_axis_) return long_axis_->run(grid, adjoint, threads_, scratch.lines, scratch.between);
    const std::size_t skipped = greatest_nufft_dim - axes_.size();
    for (std::size_t step = 0; step < axes_.size(); ++step) {
      const std::size_t axis = adjoint ? axes_.size() - 1 - step : step;
      cell_counts extent{1, 1, 1};
      for (std::size_t d = 0; d < axes_.size(); ++d) extent[skipped + d] = d < axis ? sizes_[d].cells : sizes_[d].modes;
      axes_[axis].run(grid, layout_, skipped + axis, extent, adjoint, threads_, scratch.lines);
    }
  }

 private:
  std::vector<axis_sizes> sizes_;
  grid_layout layout_;
  std::size_t threads_;
  std::vector<axis_transform<Real>> axes_;
  std::optional<long_transform<Real>> long_axis_;
};

}  // namespace swallowtail::detail
