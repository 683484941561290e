#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include <swallowtail/core/butterfly/leaf_points.hpp>
#include <swallowtail/core/kernel/kernel_matrix.hpp>
#include <swallowtail/core/method/phase_butterfly/design.hpp>
#include <swallowtail/core/method/phase_butterfly/places.hpp>
#include <swallowtail/geometry/point_list.hpp>

namespace swallowtail::detail {

/// The features of all the places on one side at which the phase is evaluated: the points, the boxes' centres, and the
/// boxes' nodes, or a coarser grid, on the stages that interpolate here.
template <Precision Real>
class phase_side {
 public:
  phase_side(side which, const phase_function& phase, const point_set& points, const phase_design& design,
             tensor_interpolation<Real> interpolation, const butterfly_traversal& traversal)
      : tree_(traversal.tree(which)),
        map_(phase.features(which)),
        interpolation_(std::move(interpolation)),
        layout_(interpolation_.layout()),
        points_(map_.count * points.size()),
        centres_(tree_.bottom() + 1),
        places_(tree_.bottom() + 1),
        at_places_(tree_.bottom() + 1) {
    parallel_ranges(points.size(), traversal.threads(), [&](index_range range) {
      point_list some(points.dim(), range.size());
      some.gather(points.view(), std::span(tree_.order()).subspan(range.begin, range.size()));
      map_.write(some.view(), &points_[range.begin], points.size());
    });
    const std::size_t at_switch = traversal.stages().depth_of(which, design.switch_stage);
    const std::size_t whole_depth = traversal.stages().depth;
    for (std::size_t depth = tree_.top(); depth <= tree_.bottom(); ++depth) {
      if (depth == tree_.top() || (depth <= at_switch && design.takes_waves(other(which), whole_depth + 1 - depth))) {
        centres_[depth] = features_in_boxes(depth, {position{}}, traversal.threads());
      } else if (depth <= at_switch) {
        inherit_centres(depth);
      }
      if (!design.interpolates(which) || depth < at_switch) continue;
      // A switch between the nodes of both sides takes the sources' one by one.
      const bool needs_nodes = depth == at_switch && which == side::source && design.on_targets;
      places_[depth] = {needs_nodes ? 0 : design.samples_at(which, depth), interpolation_};
      if (depth == at_switch || design.takes_waves(which, depth))
        at_places_[depth] = features_in_boxes(depth, places_[depth].offsets(), traversal.threads());
    }
    if (!design.interpolates(which)) return;
    // The residual phase is curved, so the table allows for a wider band than its linear part has.
    constexpr std::size_t pieces = tabulated_basis<Real>::pieces;
    const std::size_t terms =
        std::min(design.order + 2, terms_for_band(as_double(design.order), pieces, design.error / 50));
    leaves_.emplace(points.view(), tree_, interpolation_.at_points(terms), traversal.threads());
  }

  [[nodiscard]] const dyadic_tree& tree() const { return tree_; }
  [[nodiscard]] const tensor_interpolation<Real>& interpolation() const { return interpolation_; }
  [[nodiscard]] const tensor_layout& layout() const { return layout_; }
  [[nodiscard]] bool interpolates() const { return leaves_.has_value(); }
  [[nodiscard]] const leaf_points<Real>& leaves() const { return leaves_.value(); }
  [[nodiscard]] std::size_t feature_count() const { return map_.count; }

  [[nodiscard]] point_view points() const { return {points_.data(), tree_.order().size(), tree_.order().size()}; }
  /// The point whose phase is factored out of the other side's tensors. Boxes that will merge before that side splits
  /// again take their ancestor's centre at once, and so merge by a plain sum.
  [[nodiscard]] point_view centre(std::size_t depth, std::size_t box) const {
    return {&centres_[depth][box * map_.count], 1, 1};
  }
  /// Where the phase is evaluated on a box: a coarse grid, or the nodes in the layout of a tensor, with its padding.
  [[nodiscard]] point_view places(std::size_t depth, std::size_t box) const {
    const std::size_t count = places_[depth].offsets().size();
    return {&at_places_[depth][box * map_.count * count], count, count};
  }
  /// Describes the exponentials at a box's nodes, from the phases in turns at those points.
  [[nodiscard]] box_phases<Real> waves(std::size_t depth, planes<const double> turns, const double* left_out,
                                       const double* shifts, bool conjugate) const {
    return {layout_, places_[depth].grid(), turns, left_out, shifts, conjugate};
  }

  /// Whether the boxes at a depth are halves, and not their parents again.
  [[nodiscard]] bool splits_into(std::size_t depth) const {
    return tree_.frame().splits[depth - 1] != dyadic_frame::no_axis;
  }

  /// Returns 0 for a box that is the lower half of its parent, and 1 for the upper.
  [[nodiscard]] std::size_t half_of(std::size_t depth, std::size_t box) const {
    return tree_.cell_of(depth, box)[tree_.frame().splits[depth - 1]] % 2;
  }

  /// Interpolates from the nodes of a box at depth - 1 to those of its halves.
  template <class Shape>
  void to_halves(std::size_t depth, planes<Real> whole, Real* lower, Real* upper, Real* spare) const {
    for (std::size_t at = 0; at < whole.components * whole.stride; at += 2 * whole.stride) {
      interpolation_.template to_halves<Shape>(tree_.frame().splits[depth - 1], whole.data + at,
                                               {lower + at, upper + at}, spare);
    }
  }

  /// Writes or adds the transpose of that interpolation, for one half.
  template <class Shape>
  void from_half(std::size_t depth, std::size_t box, planes<Real> in, Real* out, bool accumulate, Real* spare) const {
    for (std::size_t at = 0; at < in.components * in.stride; at += 2 * in.stride) {
      interpolation_.template from_half<Shape>(tree_.frame().splits[depth - 1], half_of(depth, box), in.data + at,
                                               out + at, accumulate, spare);
    }
  }

  [[nodiscard]] std::size_t memory_bytes() const {
    std::size_t bytes = tree_.memory_bytes() + bytes_of(points_) + (leaves_ ? leaves_->memory_bytes() : 0);
    for (std::size_t depth = 0; depth < at_places_.size(); ++depth)
      bytes += bytes_of(centres_[depth]) + bytes_of(at_places_[depth]);
    return bytes;
  }

 private:
  void inherit_centres(std::size_t depth) {
    for (std::size_t parent = 0; parent < tree_.boxes(depth - 1); ++parent) {
      const double* const features = centre(depth - 1, parent).data;
      for (std::size_t k = tree_.descendants(depth - 1, parent, depth).size(); k > 0; --k)
        centres_[depth].insert(centres_[depth].end(), features, features + map_.count);
    }
  }

  [[nodiscard]] buffer<double> features_in_boxes(std::size_t depth, const std::vector<position>& offsets,
                                                 std::size_t threads) const {
    const dyadic_frame& frame = tree_.frame();
    position widths{};
    for (std::size_t d = 0; d < layout_.dim; ++d)
      widths[d] = std::ldexp(frame.width[d].high(), -static_cast<int>(frame.halvings(d, depth)));
    buffer<double> features(tree_.boxes(depth) * map_.count * offsets.size());
    parallel_for(tree_.boxes(depth), threads, [&](std::size_t box, std::size_t /*worker*/) {
      point_list places(layout_.dim, offsets.size());
      for (std::size_t k = 0; k < offsets.size(); ++k) {
        position place{};
        for (std::size_t d = 0; d < layout_.dim; ++d) {
          place[d] =
              frame.lower[d] + (static_cast<double>(tree_.cell_of(depth, box)[d]) + 0.5 + offsets[k][d]) * widths[d];
        }
        places.add(place);
      }
      map_.write(places.view(), &features[box * map_.count * offsets.size()], offsets.size());
    });
    return features;
  }

  const dyadic_tree& tree_;
  phase_function::feature_map map_;
  tensor_interpolation<Real> interpolation_;
  tensor_layout layout_;
  buffer<double> points_;
  std::vector<buffer<double>> centres_;
  std::vector<phase_places<Real>> places_;
  std::vector<buffer<double>> at_places_;
  std::optional<leaf_points<Real>> leaves_;
};

}  // namespace swallowtail::detail
