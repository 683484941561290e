#pragma once

#include <algorithm>
#include <any>
#include <cmath>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

#include <swallowtail/core/maps/hadamard.hpp>
#include <swallowtail/core/planner/offers.hpp>
#include <swallowtail/core/transform/hyperbolic/cross_index.hpp>

namespace swallowtail::detail {

/// Cuts a cross into boxes for the gridding engine. A box has a width on three axes at most, those on which its
/// frequencies are largest, and spans `span` levels on each of them but the last.
class cross_boxes {
 public:
  /// With a span of one.
  explicit cross_boxes(const point_set& frequencies) {
    const std::size_t dim = frequencies.dim();
    std::vector<std::size_t> levels(dim);
    box* home = nullptr;
    for (std::size_t j = 0; j < frequencies.size(); ++j) {
      // Where every axis has a width, neighbours with the same levels share their box.
      bool is_as_before = home != nullptr && dim <= greatest_nufft_dim;
      for (std::size_t d = 0; d < dim; ++d) {
        const auto k = static_cast<std::int64_t>(frequencies.at(d, j));
        const std::size_t level = level_of(static_cast<std::size_t>(k > 0 ? 2 * k - 1 : -2 * k));
        if (std::exchange(levels[d], level) != level) is_as_before = false;
      }
      if (!is_as_before) home = &box_for(frequencies, j, levels);
      home->members.push_back(static_cast<point_index>(j));
    }
  }

  /// Joins the boxes of a span of one.
  cross_boxes(const cross_boxes& single, std::size_t span) {
    for (const auto& [own_key, each] : single.boxes_) {
      key_type key = own_key;
      for (auto& [is_wide, value] : key) value /= is_wide ? static_cast<std::int64_t>(span) : 1;
      box& home = boxes_[key];
      home.members.insert(home.members.end(), each.members.begin(), each.members.end());
      home.levels.resize(each.levels.size());
      std::ranges::transform(home.levels, each.levels, home.levels.begin(), std::ranges::max);
    }
  }

  /// A rough price, good for comparing spans.
  [[nodiscard]] double cycles(double nodes) const {
    double sum = 0;
    for (const auto& [key, each] : boxes_) sum += std::min(direct_cycles(each, nodes), gridding_cycles(each, nodes));
    return sum;
  }

  /// The frequencies of each box, with all those that are cheaper to sum directly in the last.
  [[nodiscard]] std::vector<std::vector<point_index>> groups(double nodes) const {
    std::vector<std::vector<point_index>> result;
    std::vector<point_index> rest;
    for (const auto& [key, each] : boxes_) {
      if (gridding_cycles(each, nodes) < direct_cycles(each, nodes)) {
        result.push_back(each.members);
      } else {
        rest.insert(rest.end(), each.members.begin(), each.members.end());
      }
    }
    if (!rest.empty()) result.push_back(std::move(rest));
    return result;
  }

 private:
  struct box {
    std::vector<point_index> members;
    std::vector<std::size_t> levels;
  };

  /// For each axis, whether it has a width, and then its levels or else its frequency.
  using key_type = std::vector<std::pair<bool, std::int64_t>>;

  box& box_for(const point_set& frequencies, std::size_t j, const std::vector<std::size_t>& levels) {
    key_type key;
    for (std::size_t d = 0; d < levels.size(); ++d)
      key.emplace_back(false, static_cast<std::int64_t>(frequencies.at(d, j)));
    std::vector<std::size_t> axes(levels.size());
    std::iota(axes.begin(), axes.end(), std::size_t{0});
    std::ranges::sort(axes,
                      [&](std::size_t a, std::size_t b) { return std::pair(levels[a], a) > std::pair(levels[b], b); });
    axes.resize(std::min(axes.size(), greatest_nufft_dim));
    for (const std::size_t axis : axes)
      key[axis] = {true, axis == std::ranges::max(axes) ? 0 : static_cast<std::int64_t>(levels[axis])};
    box& home = boxes_[key];
    home.levels.resize(levels.size());
    for (const std::size_t axis : axes) home.levels[axis] = std::max(home.levels[axis], levels[axis]);
    return home;
  }

  /// A wave takes about 24 instructions, and its phase 3 for each axis.
  static double direct_cycles(const box& each, double nodes) {
    return nodes * as_double(each.members.size()) * cost::entry(24 + 3 * as_double(each.levels.size()), 2);
  }

  /// With the window and the oversampling that gridding takes at the default tolerance.
  static double gridding_cycles(const box& each, double nodes) {
    constexpr std::size_t width = 9;
    constexpr double oversampling = 1.7;
    double cells = 1;
    std::size_t dim = 0;
    for (const std::size_t level : each.levels) {
      if (level == 0) continue;
      cells *= oversampling * std::exp2(as_double(level)) + width;
      ++dim;
    }
    const double of_grid =
        cost::fft<double>(cells) + as_double(dim + 1) * cells * cost::stream(cells * sizeof(std::complex<double>));
    // The axes without a width become scalings.
    return of_grid + cost::hadamard_term(nodes, cost::stencil_point<double>(dim, width, false)) + cost::scalings(nodes);
  }

  std::map<key_type, box> boxes_;
};

/// The offer to evaluate a cross box by box, each by the engine that suits it.
template <Precision Real>
proposal<std::complex<Real>> propose_boxes(const kernel_pointer& kernel, const point_sets& points, settings options) {
  using complex = std::complex<Real>;
  options.shared_scratch = std::make_shared<std::any>();
  const double nodes = as_double(points.targets.size());
  const cross_boxes single(points.sources);
  cross_boxes best = single;
  for (std::size_t span = 2; span <= 8 && points.sources.dim() > 1; ++span) {
    if (cross_boxes boxes(single, span); boxes.cycles(nodes) < best.cycles(nodes)) best = std::move(boxes);
  }
  fourier_phase phase{kernel, coupling(points.targets.dim(), std::vector<double>(points.targets.dim())), true};
  for (std::size_t d = 0; d < phase.matrix.size(); ++d) phase.matrix[d][d] = 1;

  const auto groups = best.groups(nodes);
  std::vector<proposal<complex>> parts;
  proposal<complex> offer{{0, 2 * nodes * sizeof(complex)}, "boxes", {}};
  for (const auto& members : groups) {
    const point_sets some{points.targets, points.sources.subset(members)};
    const bool too_many_axes = points.targets.dim() > greatest_nufft_dim && &members == &groups.back();
    parts.push_back(too_many_axes ? propose_direct<complex>(kernel, some, options)
                                  : propose_bilinear<Real>(phase, some, options));
    offer.cycles += parts.back().cycles + cycles_for::permuted_value * nodes;
    offer.planning += parts.back().planning;
    offer.bytes += parts.back().bytes + nodes * sizeof(point_index);
    if (offer.bytes > options.memory_limit) return offer;
  }
  offer.build = [=, bytes = offer.bytes] {
    buffer<point_index> all(points.targets.size());
    std::iota(all.begin(), all.end(), point_index{0});
    std::vector<hadamard_block<Real>> blocks;
    std::vector<report> reports;
    for (std::size_t k = 0; k < parts.size(); ++k) {
      blocks.push_back({{all}, {{groups[k].begin(), groups[k].end()}}, 1, parts[k].build(), false});
      reports.push_back(blocks.back().inner->describe());
    }
    report remarks = combined_report("boxes", reports);
    remarks.memory_bytes = static_cast<std::size_t>(bytes);
    remarks.direct_share = 0;
    for (std::size_t k = 0; k < parts.size(); ++k)
      remarks.direct_share += reports[k].direct_share * as_double(groups[k].size()) / as_double(points.sources.size());
    remarks.estimated_error = std::ranges::max(reports, {}, &report::estimated_error).estimated_error;
    const panel picture{text(parts.size(), " boxes of a hyperbolic cross"), true, {{0, 0, 1, 1, patch_kind::dense}}};
    return std::make_shared<const hadamard<Real>>(points.targets.size(), points.sources.size(), std::move(blocks),
                                                  options.threads, remarks, picture);
  };
  return offer;
}

}  // namespace swallowtail::detail
