#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <vector>

#include <swallowtail/core/butterfly/traversal.hpp>
#include <swallowtail/core/interpolation/tensor_interpolation.hpp>
#include <swallowtail/core/microkernel/dispatch.hpp>
#include <swallowtail/language/policy/basis.hpp>
#include <swallowtail/numerics/extended.hpp>

namespace swallowtail::detail {

/// The step between stages. The tensor of (A, B) holds the field of B's sources at A's nodes, demodulated by B's
/// centre. On the step's axis, with m the position of the child of A and +- the half of B,
///   later(r) = sum over +- of cis2pi(+-eta (m + 1/2 + a_r) / 4) (M earlier)(r).
template <class Real>
class fourier_transfer {
 public:
  [[gnu::cold]] fourier_transfer(const tensor_interpolation<Real>& interpolation, double eta,
                                 const butterfly_traversal& traversal)
      : traversal_(traversal), interpolation_(interpolation) {
    const std::vector<double>& nodes = interpolation.nodes();
    for (std::size_t r = 0; r < nodes.size(); ++r) {
      const std::complex<double> phase = unit_phase(eta * nodes[r] / 4);
      node_phases_.re[r] = static_cast<Real>(phase.real());
      node_phases_.im[r] = static_cast<Real>(phase.imag());
    }
    const dyadic_tree& targets = traversal.tree(side::target);
    for (std::size_t depth = targets.top() + 1; depth <= targets.bottom(); ++depth) {
      auto& phases = box_phases_.emplace_back();
      for (std::size_t box = 0; box < targets.boxes(depth); ++box) {
        const std::uint64_t position = targets.cell_of(depth, box)[targets.frame().splits[depth - 1]];
        phases.emplace_back(unit_phase(extended::product(eta / 4, static_cast<double>(position) + 0.5)));
      }
    }
  }

  /// A basis that keeps coefficients needs room for them in two spare tensors. M then sums their series, which makes
  /// this step equation (2.28) of Kunis and Melzer 2012.
  template <class Shape>
  void run(butterfly_node<Real> node, bool adjoint, std::size_t columns, Real* spare) const {
    if (!interpolation_.keeps_coefficients()) return interpolate<Shape>(node, adjoint, columns);
    const std::size_t size = 2 * Shape::of(interpolation_.shape()).layout.size;
    const std::size_t axis = traversal_.tree(side::target).frame().splits[node.stage];
    const tensor_strip<Real> values = node.earlier;
    node.earlier = {spare, columns * size};
    if (adjoint) interpolate<Shape>(node, adjoint, columns);
    for (std::size_t k = 0; k < node.source_children.size(); ++k) {
      for (std::size_t at = 0; at < columns * size; at += size) {
        const std::array ends{values[k] + at, node.earlier[k] + at};
        interpolation_.template fit_along<Shape>(axis, adjoint, ends[adjoint ? 1 : 0], ends[adjoint ? 0 : 1]);
      }
    }
    if (!adjoint) interpolate<Shape>(node, adjoint, columns);
  }

 private:
  template <class Shape>
  void interpolate(const butterfly_node<Real>& node, bool adjoint, std::size_t columns) const {
    const auto& [layout, kernels] = Shape::of(interpolation_.shape());
    const dyadic_tree& targets = traversal_.tree(side::target);
    const dyadic_tree& sources = traversal_.tree(side::source);
    const std::size_t axis = targets.frame().splits[node.stage];
    const std::size_t source_depth = traversal_.stages().depth - node.stage;
    std::array<phase_row<Real>, 2> phases;
    std::array<mode_term<Real>, 4> terms;
    std::size_t count = 0;
    for (std::size_t i = 0; i < node.target_children.size(); ++i) {
      const std::size_t child = node.target_children.begin + i;
      const Real* matrix = interpolation_.to_nodes_of(targets.cell_of(node.stage + 1, child)[axis] % 2).data(adjoint);
      microkernels_in<Real>().rotate(node_phases_, box_phases_[node.stage - targets.top()][child], layout.row,
                                     phases[i]);
      for (std::size_t k = 0; k < node.source_children.size(); ++k) {
        const bool upper = sources.cell_of(source_depth, node.source_children.begin + k)[axis] % 2 == 1;
        const Real* im = upper == adjoint ? phases[i].minus_im.data() : phases[i].im.data();
        terms[count++] =
            adjoint ? mode_term<Real>{node.later[i], node.earlier[k], matrix, phases[i].re.data(), im, true, i > 0}
                    : mode_term<Real>{node.earlier[k], node.later[i], matrix, phases[i].re.data(), im, false, k > 0};
      }
    }
    for (std::size_t column = 0; column < columns; ++column) {
      kernels->mode_product({terms.data(), count}, layout, axis);
      for (std::size_t t = 0; t < count; ++t) {
        terms[t].in += 2 * layout.size;
        terms[t].out += 2 * layout.size;
      }
    }
  }

  phase_row<Real> node_phases_{};
  const butterfly_traversal& traversal_;
  const tensor_interpolation<Real>& interpolation_;
  std::vector<std::vector<std::complex<Real>>> box_phases_;
};

}  // namespace swallowtail::detail
