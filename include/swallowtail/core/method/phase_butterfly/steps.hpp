#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include <swallowtail/core/method/phase_butterfly/side.hpp>

namespace swallowtail::detail {

/// One pass of the butterfly for a general phase, with all that it reads of the plan.
template <Precision Real>
struct phase_pass : butterfly_pass<Real> {
  /// A step interpolates two tensors to both halves. A basis that keeps coefficients takes one more for those.
  static constexpr std::size_t spare_tensors = 4;

  const butterfly_traversal& traversal;
  const kernel_matrix& phase;
  const phase_side<Real>& targets;
  const phase_side<Real>& sources;
  const phase_design& design;
  modulator<Real> modulate;

  template <class TargetShape, class SourceShape>
  void run() const;
};

/// The arithmetic of Candes, Demanet and Ying 2009. After the switch, the tensor of (A, B) holds the field of B's
/// sources at A's nodes, with the phase of B's centre factored out. Before it, the tensor is the same for the adjoint,
/// transposed. So one description serves both halves and both directions: values flow outwards, towards the points of
/// the side that interpolates, or inwards by the transposed steps. All right-hand sides share each phase.
template <Precision Real, class TargetShape, class SourceShape>
struct phase_steps {
  const kernel_matrix& phase;
  const phase_side<Real>& targets;
  const phase_side<Real>& sources;
  const phase_design& design;
  modulator<Real> modulate;
  side output;
  planes<Real> in;
  planes<Real> sums;

  [[nodiscard]] bool is_adjoint() const { return output == side::source; }
  [[nodiscard]] std::size_t tensor_size() const {
    return in.components * std::max(TargetShape::of(targets.interpolation().shape()).layout.size,
                                    SourceShape::of(sources.interpolation().shape()).layout.size);
  }

  void at_sources(std::size_t a, std::size_t b, Real* tensors, Real* spare) const {
    const std::size_t stage = design.cost.stages.first;
    if (is_adjoint()) turn_at(stage, a, b, tensors, spare);
    if (sources.interpolates()) at_points<SourceShape>(side::source, stage, b, a, tensors, spare);
    if (!is_adjoint()) turn_at(stage, a, b, tensors, spare);
  }

  void at_targets(std::size_t a, std::size_t b, Real* tensors, Real* spare) const {
    if (targets.interpolates()) {
      at_points<TargetShape>(side::target, design.cost.stages.last, a, b, tensors, spare);
    } else {
      // This switch writes to the targets, and only here does one thread have a box of them to itself.
      switch_with_points(side::source, b, a, tensors);
    }
  }

  void transfer(const butterfly_node<Real>& node, Real* spare) const {
    const auto turn_later = [&] {
      for (std::size_t i = 0; i < node.target_children.size(); ++i)
        turn_at(node.stage + 1, node.target_children.begin + i, node.source_box, node.later[i], spare);
    };
    if (is_adjoint()) turn_later();
    if (node.stage >= design.switch_stage) {
      step<TargetShape>({side::target, node.stage + 1, node.target_children, node.later, node.source_box,
                         node.source_children, node.earlier},
                        spare);
    } else {
      step<SourceShape>({side::source, design.cost.stages.depth - node.stage, node.source_children, node.earlier,
                         node.target_box, node.target_children, node.later},
                        spare);
    }
    if (!is_adjoint()) turn_later();
  }

 private:
  /// A tile has about so many phases, which stay in the L1 cache with a tensor and its exponentials.
  static constexpr std::size_t usual_turns = 2560;

  /// A node as the interpolating side sees it: its own box splits, and the other side's boxes merge.
  struct halving {
    side own;
    std::size_t depth;  ///< of its children
    index_range children;
    tensor_strip<Real> outer;  ///< (each own child, the other parent)
    std::size_t other_parent;
    index_range other_children;
    tensor_strip<Real> inner;  ///< (the own parent, each other child)
  };

  [[nodiscard]] const phase_side<Real>& on(side which) const { return which == side::target ? targets : sources; }
  [[nodiscard]] planes<Real> values_on(side which) const { return which == output ? sums : in; }
  [[nodiscard]] planes<Real> tensors_at(Real* first, side which) const {
    return {first, on(which).layout().size, in.components};
  }
  [[nodiscard]] std::size_t switch_depth(side which) const {
    return design.cost.stages.depth_of(which, design.switch_stage);
  }

  [[nodiscard]] Real* room_to_fit(Real* spare) const { return spare + phase_pass<Real>::spare_tensors * tensor_size(); }

  template <class Shape>
  void at_points(side which, std::size_t stage, std::size_t box, std::size_t other_box, Real* tensors,
                 Real* spare) const {
    const phase_side<Real>& own = on(which);
    const point_view centre = on(other(which)).centre(design.cost.stages.depth_of(other(which), stage), other_box);
    const auto turns = [&](index_range range, double* out) {
      phase.fill(which, own.points().part(range), centre, {out, nullptr, 0});
    };
    if (which != output) own.leaves().spread(own.tree().points_of(box), turns, is_adjoint(), in, tensors);
    own.interpolation().template fit<Shape>(which != output, tensors, in.components, spare);
    if (which == output) own.leaves().gather(own.tree().points_of(box), turns, is_adjoint(), sums, tensors);
  }

  /// outer(child) = sum over the other side's children of cis2pi(phase(nodes, their centre) - phase(nodes, their
  /// parent's)) M inner, or the transpose of that.
  template <class Shape>
  void step(const halving& node, Real* spare) const {
    const phase_side<Real>& own = on(node.own);
    if (!own.splits_into(node.depth)) return only_merge(node);
    if (!design.takes_waves(node.own, node.depth)) return only_split<Shape>(node, spare);
    const bool outwards = node.own == output;
    const std::size_t count = node.other_children.size();
    const tensor_strip<Real> moved{spare, tensor_size()};
    for (std::size_t k = 0; outwards && k < count; ++k)
      own.template to_halves<Shape>(node.depth, tensors_at(node.inner[k], node.own), moved[k], moved[2 + k],
                                    room_to_fit(spare));
    local_scratch<3 * 64> room(3 * on(other(node.own)).feature_count());
    const point_view centres = other_centres(node, room.data());
    const std::size_t stride = whole_batches(own.places(node.depth, 0).count);
    local_scratch<usual_turns> turns(3 * stride);
    for (std::size_t i = 0; i < node.children.size(); ++i) {
      const std::size_t child = node.children.begin + i;
      Real* const at_child = moved[outwards ? 2 * own.half_of(node.depth, child) : 0];
      phase.fill(node.own, own.places(node.depth, child), centres, {turns.data(), nullptr, stride});
      modulate(own.waves(node.depth, {turns.data() + stride, stride, count}, turns.data(), nullptr, is_adjoint()),
               {outwards, node.outer[i], tensors_at(at_child, node.own), moved.stride});
      for (std::size_t k = 0; !outwards && k < count; ++k)
        own.template from_half<Shape>(node.depth, child, tensors_at(moved[k], node.own), node.inner[k], i > 0,
                                      room_to_fit(spare));
    }
  }

  /// Lists the centre of the other side's parent, and then those of its children.
  point_view other_centres(const halving& node, double* room) const {
    const phase_side<Real>& far = on(other(node.own));
    const std::size_t depth = design.cost.stages.depth - node.depth;
    for (std::size_t k = 0; k <= node.other_children.size(); ++k) {
      const point_view centre =
          k == 0 ? far.centre(depth, node.other_parent) : far.centre(depth + 1, node.other_children.begin + k - 1);
      for (std::size_t f = 0; f < far.feature_count(); ++f) room[3 * f + k] = centre.data[f];
    }
    return {room, 3, node.other_children.size() + 1};
  }

  // The next two steps do not change the phase that is factored out.

  template <class Shape>
  void only_split(const halving& node, Real* spare) const {
    const phase_side<Real>& own = on(node.own);
    std::array<Real*, 2> halves{spare, spare};
    for (std::size_t i = 0; i < node.children.size(); ++i) {
      const std::size_t child = node.children.begin + i;
      halves[own.half_of(node.depth, child)] = node.outer[i];
      if (node.own != output)
        own.template from_half<Shape>(node.depth, child, tensors_at(node.outer[i], node.own), node.inner[0], i > 0,
                                      room_to_fit(spare));
    }
    if (node.own == output)
      own.template to_halves<Shape>(node.depth, tensors_at(node.inner[0], node.own), halves[0], halves[1],
                                    room_to_fit(spare));
  }

  void only_merge(const halving& node) const {
    const std::size_t size = in.components * on(node.own).layout().size;
    for (std::size_t k = 0; k < node.other_children.size(); ++k) {
      if (node.own != output) {
        std::copy_n(node.outer[0], size, node.inner[k]);
      } else if (k == 0) {
        std::copy_n(node.inner[0], size, node.outer[0]);
      } else {
        microkernels_in<Real>().add_multiple(node.outer[0], node.inner[k], size, 1);
      }
    }
  }

  void turn_at(std::size_t stage, std::size_t a, std::size_t b, Real* tensors, Real* spare) const {
    if (stage != design.switch_stage || !targets.interpolates()) return;
    sources.interpolates() ? switch_with_nodes(a, b, tensors, spare) : switch_with_points(side::target, a, b, tensors);
  }

  /// The switch between the nodes of one side's box and the points of the other's.
  void switch_with_points(side which, std::size_t box, std::size_t other_box, Real* tensors) const {
    const index_range range = on(other(which)).tree().points_of(other_box);
    if (which == output) std::fill_n(tensors, tensor_size(), Real{0});
    add_switch({which, box, other_box, tensors}, on(other(which)).points().part(range),
               values_on(other(which)).from(range.begin), false);
  }

  /// The switch between the nodes of both boxes, in place.
  void switch_with_nodes(std::size_t a, std::size_t b, Real* tensors, Real* spare) const {
    std::copy_n(tensors, tensor_size(), spare);
    std::fill_n(tensors, tensor_size(), Real{0});
    const tensor_layout& layout = sources.layout();
    for (std::size_t first = 0; first < layout.size; first += layout.plane) {
      add_switch({side::target, a, b, is_adjoint() ? spare : tensors},
                 sources.places(switch_depth(side::source), b).part({first, first + layout.rows * layout.row}),
                 tensors_at(is_adjoint() ? tensors : spare, side::source).from(first), true);
    }
  }

  struct pair_of_boxes {
    side own;
    std::size_t box;
    std::size_t other_box;
    Real* tensors;  ///< at the nodes of the own box
  };

  /// The switch has the entries cis2pi(phase(x, y) - phase(x, B's centre) - phase(A's centre, y)). It lacks the last
  /// term where the other side's `places` are its points and not its nodes.
  void add_switch(const pair_of_boxes& pair, point_view places, planes<Real> values, bool are_nodes) const {
    constexpr std::size_t most_places = 32;
    const side far = other(pair.own);
    const std::size_t depth = switch_depth(pair.own);
    const point_view rows = on(pair.own).places(depth, pair.box);
    const std::size_t stride = whole_batches(rows.count);
    // Generated loops take four columns side by side.
    const std::size_t width =
        std::clamp<std::size_t>((usual_turns - std::min(usual_turns, stride)) / stride / 4 * 4, 4, most_places);
    local_scratch<usual_turns> turns((width + 1) * stride);
    double* const left_out = turns.data() + width * stride;
    phase.fill(pair.own, rows, on(far).centre(switch_depth(far), pair.other_box), {left_out, nullptr, 0});
    alignas(64) std::array<double, most_places> shifts;
    for (std::size_t first = 0; first < places.count; first += width) {
      const point_view some = places.part({first, std::min(places.count, first + width)});
      phase.fill(pair.own, rows, some, {turns.data(), nullptr, stride});
      if (are_nodes) phase.fill(far, some, on(pair.own).centre(depth, pair.box), {shifts.data(), nullptr, 0});
      modulate(on(pair.own).waves(depth, {turns.data(), stride, some.count}, left_out,
                                  are_nodes ? shifts.data() : nullptr, is_adjoint()),
               {pair.own == output, pair.tensors, values.from(first)});
    }
  }
};

template <Precision Real>
template <class TargetShape, class SourceShape>
void phase_pass<Real>::run() const {
  traversal.run(phase_steps<Real, TargetShape, SourceShape>{phase, targets, sources, design, modulate, this->output,
                                                            this->in, this->sums},
                *this);
}

}  // namespace swallowtail::detail
