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
#include <string_view>
#include <utility>
#include <vector>

#include <swallowtail/core/driver/solvers.hpp>
#include <swallowtail/core/maps/hadamard.hpp>
#include <swallowtail/core/transform/hyperbolic/cross_index.hpp>

namespace swallowtail::detail {

/// Cuts a cross into boxes for the NUFFT. A box extends along at most three axes, those on which its frequencies are
/// largest, and spans `span` levels on each of them but the last.
class cross_boxes {
 public:
  /// Makes boxes that span one level each.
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
        is_as_before = is_as_before && levels[d] == level;
        levels[d] = level;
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

  /// This price is only good enough to compare spans.
  [[nodiscard]] double cycles(double nodes) const {
    double sum = 0;
    for (const auto& [key, each] : boxes_) sum += std::min(direct_cycles(each, nodes), nufft_cycles(each, nodes));
    return sum;
  }

  /// The frequencies of each box, with all those that are cheaper to sum directly in the last.
  [[nodiscard]] std::vector<std::vector<point_index>> groups(double nodes) const {
    std::vector<std::vector<point_index>> result;
    std::vector<point_index> rest;
    for (const auto& [key, each] : boxes_) {
      if (nufft_cycles(each, nodes) < direct_cycles(each, nodes)) {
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

  /// This assumes the window and the oversampling that the NUFFT takes at the default tolerance.
  static double nufft_cycles(const box& each, double nodes) {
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

/// Evaluates a cross box by box, each by the method that suits it.
template <Precision Real>
struct boxes_reduction {
  static constexpr std::string_view name = "boxes";
  static constexpr engine_kind engine = engine_kind::automatic;

  struct design_type : basic_design {
    std::vector<std::vector<point_index>> groups{};
  };

  static outcome<price> estimate(const problem& given, const context& /*within*/) {
    return reduction_estimate(given.options.engine != engine_kind::spline, given);
  }

  static outcome<design_type> design(const problem& given, const context& outer) {
    constexpr std::size_t widest_span = 8;  // wider boxes are mostly empty
    const point_sets& points = given.points;
    const double nodes = as_double(points.targets.size());
    const cross_boxes single(points.sources);
    cross_boxes best = single;
    for (std::size_t span = 2; span <= widest_span && given.dim() > 1; ++span) {
      if (cross_boxes boxes(single, span); boxes.cycles(nodes) < best.cycles(nodes)) best = std::move(boxes);
    }
    bilinear_phase phase{coupling(given.dim(), std::vector<double>(given.dim())), true};
    for (std::size_t d = 0; d < given.dim(); ++d) phase.matrix[d][d] = 1;
    context within = outer;
    within.solvers = all_solvers<Real>();
    within.scratch = std::make_shared<std::any>();

    design_type result{{{0, 2 * nodes * sizeof(complex)}}, best.groups(nodes)};
    for (const auto& members : result.groups) {
      result.cost.cycles += cycles_for::permuted_value * nodes;
      // A box keeps a list of the nodes, and as it is planned their coordinates.
      result.cost.bytes += nodes * sizeof(point_index);
      require_memory("the boxes of the cross", result.cost.bytes, given.options.memory_limit);
      problem box = given.part(given.kernel, {points.targets, points.sources.subset(members)});
      box.bilinear = phase;
      if (given.dim() > greatest_nufft_dim && &members == &result.groups.back()) {
        box.options.engine = engine_kind::direct;
        box.options.method.clear();
      }
      result.parts.push_back({search(std::move(box), within)});
    }
    return result;
  }

  static outcome<built_plan> build(const problem& given, design_type& chosen, const context& within) {
    const point_sets& points = given.points;
    const outcome<std::vector<built_plan>> parts = build_parts(given, chosen, within);
    if (!parts) return parts.why();
    buffer<point_index> all(points.targets.size());
    std::iota(all.begin(), all.end(), point_index{0});
    std::vector<hadamard_block<Real>> blocks;
    std::vector<report> reports;
    double direct_share = 0;
    for (const built_plan& part : *parts) {
      const std::vector<point_index>& members = chosen.groups[blocks.size()];
      blocks.push_back({{all}, {{members.begin(), members.end()}}, 1, typed<complex>(part.map), false});
      direct_share += reports.emplace_back(report_of(part.map)).direct_share * as_double(members.size());
    }
    report remarks = combined_report("boxes", reports);
    remarks.reductions = {text("cross cut into ", blocks.size(), " boxes")};
    remarks.memory_bytes += static_cast<std::size_t>(chosen.cost.bytes);
    remarks.direct_share = direct_share / as_double(points.sources.size());
    remarks.estimated_error = std::ranges::max(reports, {}, &report::estimated_error).estimated_error;
    const panel picture{text(blocks.size(), " boxes of a hyperbolic cross"), true, {{0, 0, 1, 1, patch_kind::dense}}};
    return built_plan{
        std::make_shared<const hadamard<Real>>(points.targets.size(), points.sources.size(), std::move(blocks),
                                               given.options.threads, remarks, picture, given.options.memory_limit),
        assurance::tabulated};
  }

 private:
  using complex = std::complex<Real>;
};

}  // namespace swallowtail::detail
