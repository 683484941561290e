#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <optional>

#include <swallowtail/core/butterfly/leaf_points.hpp>
#include <swallowtail/core/method/fourier_butterfly/transfer.hpp>

namespace swallowtail::detail {

/// Replaces the step between one side's points and the tensors next to them, so that MPI ranks can exchange those.
template <Precision Real>
struct butterfly_cut {
  side end = side::target;
  std::function<void(std::size_t a, std::size_t b, Real* tensors)> instead{};
};

/// One pass of the Fourier butterfly, with all that it reads of the plan.
template <Precision Real>
struct fourier_pass : butterfly_pass<Real> {
  const butterfly_traversal& traversal;
  const tensor_interpolation<Real>& interpolation;
  const fourier_transfer<Real>& transfer;
  const leaf_points<Real>& targets;
  const leaf_points<Real>& sources;
  const std::array<buffer<double>, 2>& own_turns;  ///< of the targets, then of the sources
  double eta;
  /// The sources' waves are evaluated at symmetric nodes. If the basis's are not, this interpolates to them.
  const std::optional<axis_matrix<Real>>& to_own_nodes;
  const butterfly_cut<Real>& open;

  /// Both sides have tensors of one shape.
  template <class Shape, class /*SameShape*/>
  void run() const;

  /// The phase that a pair of boxes gives to the points of one of them.
  struct pair_phase {
    const leaf_points<Real>& points;
    const double* turns;
    std::size_t dim;
    double offset = 0;
    std::array<double, greatest_dim> slope{};

    void operator()(index_range range, double* out) const {
      microkernels().waves.linear_turns(turns + range.begin, offset, points.local(range), {slope.data(), dim}, out);
    }
  };

  /// The phase is eta (m + 1/2) s for sources at the first stage, and eta (m + 1/2 + t) (n + 1/2) for targets at the
  /// last.
  [[nodiscard]] pair_phase phase_of(side which, std::size_t a, std::size_t b) const {
    const butterfly_stages& stages = traversal.stages();
    const bool of_targets = which == side::target;
    const std::size_t stage = of_targets ? stages.last : stages.first;
    const cell& m = traversal.tree(side::target).cell_of(stage, a);
    const cell& n = traversal.tree(side::source).cell_of(stages.depth - stage, b);
    pair_phase phase{of_targets ? targets : sources, own_turns[index_of(which)].data(), interpolation.layout().dim};
    extended sum = 0;
    for (std::size_t d = 0; d < interpolation.layout().dim; ++d) {
      const double target_centre = static_cast<double>(m[d]) + 0.5;
      const double source_centre = static_cast<double>(n[d]) + 0.5;
      phase.slope[d] = eta * (of_targets ? source_centre : target_centre);
      if (of_targets) sum += extended::product(target_centre, source_centre) * eta;
    }
    phase.offset = reduced_turns(sum);
    return phase;
  }
};

template <Precision Real, class Shape>
struct fourier_steps {
  const fourier_pass<Real>& pass;

  [[nodiscard]] bool is_adjoint() const { return pass.is_adjoint(); }
  [[nodiscard]] std::size_t tensor_size() const { return pass.in.components * shape().layout.size; }

  void at_sources(std::size_t a, std::size_t b, Real* tensors, Real* spare) const {
    if (pass.open.instead && pass.open.end == side::source) return pass.open.instead(a, b, tensors);
    const index_range points = pass.traversal.tree(side::source).points_of(b);
    const auto phase = pass.phase_of(side::source, a, b);
    if (is_adjoint()) {
      change_nodes(tensors, spare);
      unfold(tensors);
      pass.sources.gather(points, phase, true, pass.sums, tensors);
    } else {
      pass.sources.spread(points, phase, false, pass.in, tensors);
      unfold(tensors);
      change_nodes(tensors, spare);
    }
  }

  void transfer(const butterfly_node<Real>& node, Real* spare) const {
    pass.transfer.template run<Shape>(node, is_adjoint(), pass.in.components / 2, spare);
  }

  void at_targets(std::size_t a, std::size_t b, Real* tensors, Real* spare) const {
    if (pass.open.instead && pass.open.end == side::target) return pass.open.instead(a, b, tensors);
    const index_range points = pass.traversal.tree(side::target).points_of(a);
    const auto phase = pass.phase_of(side::target, a, b);
    if (is_adjoint()) pass.targets.spread(points, phase, true, pass.in, tensors);
    pass.interpolation.template fit<Shape>(is_adjoint(), tensors, pass.in.components, spare);
    if (!is_adjoint()) pass.targets.gather(points, phase, false, pass.sums, tensors);
  }

 private:
  [[nodiscard]] const tensor_shape<Real>& shape() const { return Shape::of(pass.interpolation.shape()); }

  void unfold(Real* tensors) const {
    for (Real* tensor = tensors; tensor < tensors + tensor_size(); tensor += 2 * shape().layout.size)
      shape().kernels->unfold_mirror_pairs(shape().layout, tensor, is_adjoint());
  }

  void change_nodes(Real* tensors, Real* spare) const {
    if (!pass.to_own_nodes) return;
    pass.interpolation.along_all_axes(
        tensors, pass.in.components, spare, [&](std::size_t axis, const Real* in, Real* out) {
          pass.interpolation.template multiply<Shape>(pass.to_own_nodes->data(is_adjoint()), axis, in, out);
        });
  }
};

template <Precision Real>
template <class Shape, class>
void fourier_pass<Real>::run() const {
  traversal.run(fourier_steps<Real, Shape>{*this}, *this);
}

}  // namespace swallowtail::detail
