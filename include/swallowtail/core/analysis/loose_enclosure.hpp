#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <memory>
#include <utility>

#include <swallowtail/core/blocks/smoothness.hpp>
#include <swallowtail/core/kernel/magnitude.hpp>
#include <swallowtail/core/kernel/subdivision.hpp>
#include <swallowtail/geometry/sampling.hpp>

namespace swallowtail::detail {

/// A formula without its enclosures. Like the user's own code, it is judged on samples, and its plans are not `proved`.
class sampled_kernel final : public kernel_matrix {
 public:
  explicit sampled_kernel(kernel_pointer given)
      : kernel_matrix(as_code(given->form()), given->instructions(), given->layout()), given_(std::move(given)) {}

  void fill(side row_side, point_view rows, point_view columns, tile_view out) const override {
    given_->fill(row_side, rows, columns, out);
  }
  [[nodiscard]] double mirror_sign(std::size_t value) const override { return given_->mirror_sign(value); }

 private:
  static structure as_code(structure form) {
    form.calls_user = true;
    return form;
  }

  kernel_pointer given_;
};

/// Whether enclosures fail on most small blocks on which samples show the kernel to be smooth. That happens where large
/// terms cancel, as in lgamma(t + 1/2) - lgamma(t + 1), and not round a narrow feature, which few blocks hold.
inline bool has_loose_enclosure(const kernel_matrix& kernel, const point_sets& points, double tolerance) {
  constexpr std::size_t blocks = 12;
  constexpr std::size_t degree = 16;
  random_stream random(37);
  const auto box_in = [&](const point_set& some) {
    const std::size_t i = random.below(some.size());
    // A block pays from a few hundred points on. Larger ones than an eighth of each axis are seldom far apart.
    const double block_share =
        std::clamp(std::pow(200 / as_double(some.size()), 1 / as_double(some.dim())), 1.0 / 32, 1.0 / 8);
    region box = region::around(some);
    for (std::size_t d = 0; d < box.dim; ++d) {
      const double reach = block_share * box.axes[d].width() / 2;
      box.axes[d] = intervals::meet(box.axes[d], {some.at(d, i) - reach, some.at(d, i) + reach});
    }
    return box;
  };
  const smoothness_probe probe(kernel, cutting::middle, degree, std::numeric_limits<double>::epsilon());
  const double typical = sampled_magnitude(kernel, points, 8).rms;
  std::size_t others = 0;
  for (std::size_t k = 0; k < blocks && others <= blocks / 3; ++k) {
    const region a = box_in(points.targets);
    const region b = box_in(points.sources);
    if (may_be_smooth(kernel, a, b, tolerance * typical)) {
      ++others;
      continue;
    }
    const smoothness_probe::finding found = probe(a, b, 2, random);
    const bool is_smooth = found.values.finite && found.tail <= tolerance * found.values.largest() / 16;
    // A block on which the samples vanish may well hold a narrow peak.
    if (!is_smooth || found.values.largest() <= tolerance * typical) ++others;
  }
  return others <= blocks / 3;
}

}  // namespace swallowtail::detail
