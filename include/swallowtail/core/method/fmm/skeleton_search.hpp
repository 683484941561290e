#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numbers>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/blocks/interpolative_decomposition.hpp>
#include <swallowtail/core/method/fmm/interactions.hpp>

namespace swallowtail::detail {

/// Draws a coordinate, in box widths, within the box at some offset. The faces are favoured, and most of all the near
/// one, since errors peak there.
inline double far_coordinate(std::int64_t offset, random_stream& random) {
  const auto centre = static_cast<double>(offset);
  if (std::abs(offset) > 1 && random.fraction() < 0.4) return centre - std::copysign(0.5, centre);
  if (random.fraction() < 0.35) return centre + random.sign() / 2;
  return centre + std::cos(std::numbers::pi * random.fraction()) / 2;
}

/// Chooses the proxies of one side of a level, from random points of the far boxes. The rows of the decomposition are
/// that side's components at the nodes, one below the other.
class skeleton_search {
 public:
  skeleton_search(const kernel_matrix& kernel, side which, point_set nodes, const position& widths,
                  double expected_rank)
      : kernel_(kernel), side_(which), nodes_(std::move(nodes)), widths_(widths), selection_(rows()) {
    const matrix_layout& layout = kernel.layout();
    const double fields = as_double(std::min(layout.rows, layout.columns));
    // Each point brings a column for each component of the other side. The first round is large, since pivots are best
    // when they are chosen among many columns. The sizes of the rounds were not measured separately.
    const double points = std::max(0.5, fields / as_double(layout.on(other(which))));
    round_size_ = static_cast<std::size_t>(64 * points);
    count_ =
        static_cast<std::size_t>(points * std::min(1.35 * expected_rank / fields + 64, fields > 1 ? 192.0 : 256.0));
    selection_.reserve(static_cast<std::size_t>(1.5 * expected_rank));
  }

  /// Adds proxies until two rounds of samples meet a share of each box's error budget. It may be called again with
  /// less.
  const interpolative_decomposition& reach(std::span<const far_offset> offsets, double share) {
    constexpr int quiet_rounds_needed = 2;
    std::vector<double> chances;
    for (const far_offset& each : offsets) chances.push_back((chances.empty() ? 0 : chances.back()) + chance_of(each));
    std::vector<double> allowed;
    for (int quiet = 0; quiet < quiet_rounds_needed && selection_.pivots().size() < rows();) {
      const std::size_t count = std::exchange(count_, round_size_);
      buffer<double> sources(nodes_.dim() * count);
      allowed.resize(count);
      for (std::size_t j = 0; j < count; ++j) {
        const far_offset& drawn = offsets[static_cast<std::size_t>(
            std::ranges::lower_bound(chances, random_.fraction() * chances.back()) - chances.begin())];
        for (std::size_t d = 0; d < nodes_.dim(); ++d)
          sources[d * count + j] = far_coordinate(-drawn.offset[d], random_) * widths_[d];
        allowed[j] = share * drawn.allowed_error;
      }
      quiet = absorb({sources.data(), count, count}, allowed) > 2 ? 0 : quiet + 1;
    }
    // A level whose blocks are all negligible still gets one proxy, which carries a constant.
    if (selection_.pivots().empty()) selection_.absorb(std::vector(whole_batches(rows()), 2.0).data(), 1);
    return selection_;
  }

 private:
  [[nodiscard]] std::size_t rows() const { return kernel_.layout().on(side_) * nodes_.size(); }

  /// The nearest boxes decide the rank, but a kernel that does not flatten needs the others too.
  static double chance_of(const far_offset& each) {
    return 0.02 + std::min(1.0, std::sqrt(each.error / each.allowed_error));
  }

  /// Returns the largest error that the fields of some points had, over what each is allowed.
  double absorb(point_view sources, std::span<const double> allowed) {
    const matrix_layout& layout = kernel_.layout();
    if (layout.on(side_) == 1) {
      values_.fill(kernel_, side::target, nodes_.view(), sources);
      values_.divide_columns([&](std::size_t j) { return allowed[j]; });
      return selection_.absorb(values_.data(), values_.real_columns());
    }
    const std::size_t stride = whole_batches(rows());
    const std::size_t parts = kernel_.parts_of_a_value();
    const std::size_t width = parts * layout.on(other(side_));  // the columns of one point
    double* const stacked = room_for(stacked_, stride * width * sources.count);
    for (std::size_t j = 0; j < sources.count; ++j) {
      values_.fill(kernel_, side::target, nodes_.view(), sources.one(j));
      double* const own = stacked + j * width * stride;
      std::fill_n(own, width * stride, 0.0);
      for (const entry_place& place : layout.places) {
        for (std::size_t part = 0; part < parts; ++part) {
          microkernels().in_double.add_multiple(
              own + (place.on(other(side_)) * parts + part) * stride + place.on(side_) * nodes_.size(),
              values_.data() + (place.value * parts + part) * whole_batches(nodes_.size()), nodes_.size(),
              place.sign / allowed[j]);
        }
      }
      for (double* column = own; column < own + width * stride; column += stride)
        std::fill(column + rows(), column + stride, column[rows() - 1]);
    }
    return selection_.absorb(stacked, width * sources.count);
  }

  const kernel_matrix& kernel_;
  side side_;
  point_set nodes_;
  position widths_;
  interpolative_decomposition selection_;
  random_stream random_{14};
  std::size_t round_size_;
  std::size_t count_;  ///< the points of the next round
  dense_block values_;
  buffer<double> stacked_;
};

}  // namespace swallowtail::detail
