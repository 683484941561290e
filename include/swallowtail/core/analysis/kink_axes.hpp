#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include <swallowtail/core/blocks/smoothness.hpp>
#include <swallowtail/core/blocks/tuning.hpp>
#include <swallowtail/core/kernel/subdivision.hpp>
#include <swallowtail/core/planner/problem.hpp>

namespace swallowtail::detail {

/// Kernels that are rough wherever some coordinates agree, however far apart the others are. Gneiting's covariance is
/// so in space, at every lag in time. Parting two boxes along such a kink gains nothing, so trees are not to cut those
/// axes.

/// The axes along which the kink on the diagonal goes on, and which one polynomial resolves from end to end. The result
/// is empty unless some are and some are not.
inline std::vector<bool> axes_along_kink(const problem& given) {
  const kernel_matrix& kernel = *given.kernel;
  const std::size_t dim = given.points.targets.dim();
  if (dim != given.points.sources.dim() || kernel.form().calls_user) return {};
  region shared{dim};
  for (std::size_t d = 0; d < dim; ++d) {
    shared.axes[d] = intervals::meet(given.points.targets.bounds(d), given.points.sources.bounds(d));
    if (!(shared.axes[d].width() > 0)) return {};
  }
  // Tiny boxes, off the middle, which may be special.
  const auto box_at = [&](const position& lags) {
    region box{dim};
    for (std::size_t d = 0; d < dim; ++d) {
      const double start = shared.axes[d].lower + (0.37 + lags[d]) * shared.axes[d].width();
      box.axes[d] = {start, start + 1e-4 * shared.axes[d].width()};
    }
    return box;
  };
  const auto is_rough_at = [&](const position& lags) { return !may_be_smooth(kernel, box_at({}), box_at(lags), 0); };
  if (is_rough_at({0.11, 0.13, 0.17, 0.19})) return {};
  const smoothness_probe probe(kernel, cutting::middle, block_tuning::probe_degree, given.epsilon);
  random_stream random(53);
  std::vector<bool> along(dim);
  for (std::size_t d = 0; d < dim; ++d) {
    position near{};
    position far{};
    near[d] = 0.01;
    far[d] = 0.23;
    if (!is_rough_at(near) || !is_rough_at(far)) continue;
    std::array lines{box_at({}), box_at({0.01, 0.01, 0.01, 0.01})};
    for (region& each : lines) each.axes[d] = shared.axes[d];
    const smoothness_probe::finding found = probe(lines[0], lines[1], 2, random);
    along[d] = found.values.finite && found.tail <= given.options.tolerance * found.values.largest() / 1000;
  }
  const auto count = std::ranges::count(along, true);
  return count == 0 || count == std::ssize(along) ? std::vector<bool>() : along;
}

/// Powers of two that shrink some axes far below the distances of the points on the others.
inline std::vector<double> factors_to_leave_uncut(const problem& given, const std::vector<bool>& along) {
  const region box = region::around(given.points.sources);
  double narrowest = intervals::infinity;
  for (std::size_t d = 0; d < box.dim; ++d) narrowest = along[d] ? narrowest : std::min(narrowest, box.axes[d].width());
  std::vector<double> factors(box.dim, 1.0);
  for (std::size_t d = 0; d < box.dim; ++d) {
    if (along[d]) factors[d] = std::ldexp(1.0, std::ilogb(box.axes[d].width() / narrowest) + 24);
  }
  return factors;
}

/// A kernel whose blocks are long on some axes, and are enclosed in overlapping pieces along those.
class piecewise_enclosed_kernel final : public kernel_matrix {
 public:
  piecewise_enclosed_kernel(kernel_pointer given, const std::vector<bool>& along)
      : kernel_matrix(given->form(), given->instructions(), given->layout()), given_(std::move(given)) {
    // The pieces are as fine as the tests of a block on its lines resolve. The other axes are halved once, at the end.
    constexpr std::size_t rounds = 4;
    for (std::size_t k = 0; k < (rounds + 1) * along.size(); ++k) {
      if (along[k % along.size()] == (k < rounds * along.size())) axes_.push_back(k % along.size());
    }
  }

  void fill(side row_side, point_view rows, point_view columns, tile_view out) const override {
    given_->fill(row_side, rows, columns, out);
  }
  [[nodiscard]] double mirror_sign(std::size_t value) const override { return given_->mirror_sign(value); }

  [[nodiscard]] std::optional<block_bounds> enclose(const region& targets, const region& sources,
                                                    const smoothness& wanted) const override {
    using piece = std::array<region, 2>;
    const block_bounds whole = given_->enclose(targets, sources, wanted).value();
    if (whole.remainder == 0) return whole;
    block_bounds joined{{}, {}, 0};
    const auto examine = [&](const piece& boxes, std::size_t depth) -> decision_or_parts<piece> {
      const block_bounds own =
          given_->enclose(overlapping(boxes[0], targets), overlapping(boxes[1], sources), wanted).value();
      if (own.remainder == 0) {
        joined = {intervals::hull(joined.re, own.re), intervals::hull(joined.im, own.im), 0};
        return true;
      }
      if (depth == 2 * axes_.size()) return false;
      std::vector<piece> parts(2, boxes);
      for (std::size_t k = 0; k < 2; ++k) parts[k][depth % 2] = boxes[depth % 2].halves(axes_[depth / 2])[k];
      return parts;
    };
    return subdivision().holds_on(piece{targets, sources}, examine) ? joined : whole;
  }

 private:
  kernel_pointer given_;
  std::vector<std::size_t> axes_;  ///< in the order in which they are halved
};

}  // namespace swallowtail::detail
