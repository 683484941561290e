#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <string>

#include <swallowtail/core/function/fitted_function.hpp>
#include <swallowtail/core/kernel/kernel_matrix.hpp>
#include <swallowtail/geometry/sampling.hpp>
#include <swallowtail/support/errors.hpp>

namespace swallowtail::detail {

/// One call of an st::function in a formula.
struct function_call {
  std::string name;
  kernel_pointer argument;
  std::shared_ptr<const fitted_function> fit;

  /// Words for an error, if the function is not finite for this pair although its argument is.
  [[nodiscard]] std::string fault_at(point_view target, point_view source) const {
    const double t = dense_block(*argument, side::target, target, source).real(0, 0);
    if (!std::isfinite(t) || std::isfinite((*fit)(t))) return {};
    return text(", where ", name, "(", t, ")", fit->order() > 0 ? " has no finite derivative" : " is not finite");
  }
};

/// Cuts an enclosure of an argument that is unbounded, or far looser than its samples. The user's function itself
/// serves whatever lies beyond.
inline interval within_reach_of_samples(const interval& enclosure, const kernel_matrix& argument,
                                        const point_sets& points) {
  constexpr std::size_t samples = 48;
  constexpr double reach = 16;  // in widths of the samples, which miss the closest and the farthest pairs
  random_stream random(31);
  const point_set targets = points.targets.subset(telling_indices(points.targets, samples, random));
  const point_set sources = points.sources.subset(telling_indices(points.sources, samples, random));
  const dense_block values(argument, side::target, targets.view(), sources.view());
  interval seen;
  for (std::size_t j = 0; j < values.columns(); ++j) {
    for (std::size_t i = 0; i < values.rows(); ++i) {
      if (std::isfinite(values.real(i, j))) seen.include(values.real(i, j));
    }
  }
  if (!(seen.width() >= 0)) return {0, 0};
  // Without any bound, an argument that is never seen to change its sign is taken not to.
  const interval around{seen.lower - reach * seen.width(), seen.upper + reach * seen.width()};
  return {std::max({enclosure.lower, around.lower, std::isinf(enclosure.lower) && seen.lower >= 0 ? 0 : around.lower}),
          std::min(enclosure.upper, around.upper)};
}

}  // namespace swallowtail::detail
