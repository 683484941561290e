#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <optional>
#include <vector>

#include <swallowtail/core/analysis/change_of_variables.hpp>
#include <swallowtail/core/analysis/mapping.hpp>
#include <swallowtail/core/kernel/differences.hpp>
#include <swallowtail/core/kernel/finite.hpp>
#include <swallowtail/geometry/close_pairs.hpp>

namespace swallowtail::detail {

/// Keeps the promises across a change of variables whose kernel is one of x - y. Rounded coordinates matter only for
/// pairs that are very close, or on a jump. And a mask sees other pairs coincide than it did.
class mapping_guard {
 public:
  mapping_guard(const problem& given, node_id root, const change_of_variables& change, mapped_problem& mapped)
      : given_(given),
        root_(root),
        change_(change),
        mapped_(mapped),
        inner_(mapped.inner.with_fixed_data ? *mapped.inner.with_fixed_data : *mapped.inner.kernel),
        share_(given.options.tolerance / 8) {}

  /// Adds the corrections that the mapped problem needs. Returns false if it cannot keep the promises.
  bool holds() {
    const bool is_masked = given_.kernel->form().masks_diagonal;
    if (change_.rounding == 0 && !is_masked) return true;
    typical_ = sampled_magnitude(*given_.kernel, given_.points).rms * given_.floor_share;
    const std::optional<double> radius = change_.rounding > 0 ? sensitive_radius() : std::nullopt;
    if (change_.compares && change_.rounding > 0 && may_jump(radius.value_or(change_.rounding))) return false;
    if (!radius && !is_masked) return true;

    std::array<std::vector<std::size_t>, 2> pairs;
    const bool has_one_space = given_.points.targets.dim() == given_.points.sources.dim();
    const auto note = [&](std::size_t i, std::size_t j) {
      if (has_one_space && are_within(given_.points, i, j, 0) && are_within(change_.points, i, j, 0)) return;
      if (as_double(pairs[0].size()) > most_pairs()) return;
      pairs[0].push_back(i);
      pairs[1].push_back(j);
    };
    const auto note_if_parted = [&](std::size_t i, std::size_t j) {
      if (!are_within(change_.points, i, j, radius.value_or(0))) note(i, j);
    };
    // A try takes a few cycles, so these cost about as much as one application.
    const double most_tries = 1000 * given_.point_count();
    if (!for_close_pairs(change_.points, radius.value_or(0), most_tries, note)) return false;
    if (is_masked && !for_close_pairs(given_.points, 0, most_tries, note_if_parted)) return false;
    return pairs[0].empty() || (as_double(pairs[0].size()) <= most_pairs() && correct(pairs));
  }

 private:
  [[nodiscard]] double most_pairs() const { return 4 * given_.point_count(); }

  [[nodiscard]] double diameter() const {
    const region targets = region::around(change_.points.targets);
    const region sources = region::around(change_.points.sources);
    return targets.diameter() + targets.distance_to(sources) + sources.diameter();
  }

  /// The distance below which rounding changes the kernel noticeably, if there is one.
  [[nodiscard]] std::optional<double> sensitive_radius() const {
    const point_sets& points = mapped_.inner.points;
    const double step = change_.rounding;
    std::vector<double> distances{0};
    for (int k = 0; k < 64 && std::ldexp(step, k) < diameter(); ++k) distances.push_back(std::ldexp(step, k));
    const auto at = [&](const point_set& like, std::size_t count, const auto& coordinate) {
      return like.generate_like(count, [&](std::size_t plane, std::size_t k) {
        if (plane < like.dim()) return static_cast<double>(coordinate(plane, k));
        // The largest datum stands for all, since one of zero might hide the kernel.
        const interval& data = like.bounds(plane);
        return data.upper > -data.lower ? data.upper : data.lower;
      });
    };
    const point_set origin = at(points.sources, 1, [](std::size_t /*axis*/, std::size_t /*k*/) { return 0.0; });
    std::optional<double> radius;
    for (std::size_t ray = 0; ray < 2 * points.targets.dim(); ++ray) {
      const point_set line = at(points.targets, 2 * distances.size(), [&](std::size_t axis, std::size_t k) {
        return axis != ray / 2 ? 0 : (ray % 2 == 0 ? 1 : -1) * (distances[k / 2] + as_double(k % 2) * step);
      });
      const dense_block values(*mapped_.inner.kernel, side::target, line.view(), origin.view());
      for (std::size_t k = 0; k < distances.size(); ++k) {
        const double allowed = share_ * std::max(largest_value(values, 2 * k, 0), typical_);
        for (std::size_t v = 0; v < values.value_count(); ++v) {
          if (!(modulus(values.value(2 * k, 0, v) - values.value(2 * k + 1, 0, v)) <= allowed) || std::isinf(allowed))
            radius = std::max({radius.value_or(0), 2 * distances[k], 2 * step});
        }
      }
    }
    return radius;
  }

  /// Round a jump, the remainder of an enclosure does not shrink with its interval. Only a function of distance is
  /// examined.
  [[nodiscard]] bool may_jump(double from) const {
    if (inner_.depends_on() != dependence::distance) return true;
    const std::size_t dim = change_.points.targets.dim();
    std::vector<region> shells;
    for (int k = 0; k < 64 && std::ldexp(from, k) < diameter(); ++k)
      shells.emplace_back(region::around({}, dim)).axes[0] = {std::ldexp(from, k), std::ldexp(from, k + 1)};
    constexpr std::size_t most_pieces = 2000;
    return !holds_on_pieces(shells, most_pieces, change_.rounding, [&](const region& shell) {
      const block_bounds bounds = bounds_at(inner_, shell);
      return std::isfinite(bounds.largest()) && bounds.remainder <= share_ * std::max(bounds.largest(), typical_);
    });
  }

  bool correct(const std::array<std::vector<std::size_t>, 2>& pairs) {
    const auto values = [&](const kernel_graph& formula, node_id root, const point_sets& points) {
      return formula.on_pairs(root, {points.targets.subset(pairs[0]), points.sources.subset(pairs[1])},
                              given_.options.threads);
    };
    const buffer<double> exact = values(*given_.formula, root_, given_.points);
    const buffer<double> found = values(*mapped_.inner.formula, mapped_.inner.formula->root(), change_.points);
    const std::size_t parts = given_.kernel->parts_of_a_value();
    const std::size_t entries = exact.size() / parts / pairs[0].size();
    const auto at = [&](const buffer<double>& all, std::size_t k) {
      return std::complex(all[k * parts], parts == 2 ? all[k * parts + 1] : 0);
    };
    double largest = 0;
    double largest_wrong = 0;
    const matrix_layout& layout = given_.kernel->layout();
    for (std::size_t k = 0; k < exact.size() / parts; ++k) {
      const std::size_t i = pairs[0][k / entries];
      const std::size_t j = pairs[1][k / entries];
      if (!is_finite(at(exact, k))) throw_not_finite(*given_.kernel, given_.points, i, j, at(exact, k));
      if (!is_finite(at(found, k))) return false;
      largest = std::max(largest, modulus(at(exact, k)));
      if (modulus(at(exact, k) - at(found, k)) <= share_ * std::max(modulus(at(exact, k)), typical_)) continue;
      largest_wrong = std::max(largest_wrong, modulus(at(found, k)));
      const std::array place{static_cast<point_index>(i * layout.rows + k % entries / layout.columns),
                             static_cast<point_index>(j * layout.columns + k % layout.columns)};
      mapped_.corrections.push_back({place, at(exact, k) - at(found, k)});
    }
    if (mapped_.corrections.empty()) return true;
    // The inner plan errs in proportion to the entries that are taken back.
    mapped_.tolerance_share = std::min(1.0, std::max(largest, given_.size().largest) / largest_wrong);
    return mapped_.tolerance_share * given_.options.tolerance >= 1e3 * given_.epsilon;
  }

  const problem& given_;
  node_id root_;
  const change_of_variables& change_;
  mapped_problem& mapped_;
  const kernel_matrix& inner_;
  double share_;  ///< of an entry, by which the mapping may change it
  double typical_ = 0;
};

}  // namespace swallowtail::detail
