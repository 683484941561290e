#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <functional>
#include <vector>

#include <swallowtail/core/butterfly/draw.hpp>
#include <swallowtail/core/butterfly/leaf_points.hpp>
#include <swallowtail/core/butterfly/passes.hpp>
#include <swallowtail/core/butterfly/traversal.hpp>
#include <swallowtail/core/method/fourier_butterfly/design.hpp>
#include <swallowtail/core/method/fourier_butterfly/transfer.hpp>
#include <swallowtail/language/operator/linear_map.hpp>
#include <swallowtail/numerics/extended.hpp>
#include <swallowtail/support/workspace.hpp>

namespace swallowtail::detail {

/// The sparse Fourier transform of Ying 2009 and of Kunis and Melzer 2012.
/// In units of their widths, a target is at m + 1/2 + t and a source at n + 1/2 + s, and the phase is eta times their
/// product. A pair's tensor holds the sum over sources of f cis2pi(eta (m + 1/2 + t) s) at the nodes t.
template <Precision Real>
class fourier_butterfly final : public linear_map<std::complex<Real>> {
 public:
  /// The points must be lists.
  fourier_butterfly(const fourier_problem& problem, const fourier_design& design, const settings& options)
      : fourier_butterfly(problem, design, options, design.basis(design.order, design.eta)) {}

  /// Replaces the step between one side's points and the tensors next to them, so that MPI ranks can exchange those.
  struct cut {
    side end = side::target;
    std::function<void(std::size_t a, std::size_t b, Real* tensors)> instead{};
  };

  void apply(const job<std::complex<Real>>& work) const override { apply_cut(work, {}); }

  void apply_cut(const job<std::complex<Real>>& work, const cut& open) const {
    auto scratch = scratch_.acquire();
    const auto steps_on = [&](planes<Real> in, planes<Real> sums) { return steps{*this, open, work.output, in, sums}; };
    run_in_passes(traversal_, work, columns_, *scratch, steps_on, open.instead != nullptr);
  }

  [[nodiscard]] double workspace_bytes(std::size_t columns) const override {
    return as_double(std::min(columns, columns_.permuted) * column_bytes());
  }

  [[nodiscard]] report describe() const override {
    report result = design_.describe();
    result.memory_bytes = plan_bytes() + column_bytes();
    return result;
  }

  [[nodiscard]] outline draw() const override { return draw_boxes(traversal_); }

 private:
  struct steps {
    const fourier_butterfly& plan;
    const cut& open;
    side output;
    planes<Real> in;
    planes<Real> sums;

    [[nodiscard]] bool is_adjoint() const { return output == side::source; }
    [[nodiscard]] std::size_t tensor_size() const { return in.components * plan.layout_.size; }

    void at_sources(std::size_t a, std::size_t b, Real* tensors, Real* /*spare*/) const {
      if (open.instead && open.end == side::source) return open.instead(a, b, tensors);
      const index_range points = plan.traversal_.tree(side::source).points_of(b);
      const auto phase = plan.phase_of(side::source, a, b);
      if (!is_adjoint()) plan.sources_.spread(points, phase, false, in, tensors);
      for (Real* tensor = tensors; tensor < tensors + tensor_size(); tensor += 2 * plan.layout_.size) {
        plan.kernels_.unfold_mirror_pairs(plan.layout_, tensor, is_adjoint());
      }
      if (is_adjoint()) plan.sources_.gather(points, phase, true, sums, tensors);
    }

    void transfer(const butterfly_node<Real>& node, Real* /*spare*/) const {
      plan.transfer_.run(node, is_adjoint(), in.components / 2);
    }

    void at_targets(std::size_t a, std::size_t b, Real* tensors, Real* /*spare*/) const {
      if (open.instead && open.end == side::target) return open.instead(a, b, tensors);
      const index_range points = plan.traversal_.tree(side::target).points_of(a);
      const auto phase = plan.phase_of(side::target, a, b);
      if (is_adjoint()) {
        plan.targets_.spread(points, phase, true, in, tensors);
      } else {
        plan.targets_.gather(points, phase, false, sums, tensors);
      }
    }
  };

  fourier_butterfly(const fourier_problem& problem, const fourier_design& design, const settings& options,
                    const interpolant& basis)
      : linear_map<std::complex<Real>>(problem.points.targets.size(), problem.points.sources.size()),
        design_(design),
        layout_(layout_in<Real>(problem.dim(), design.order)),
        kernels_(microkernels_in<Real>().tensors(layout_.extent)),
        traversal_(design.cost.stages, tree_of(problem, side::target), tree_of(problem, side::source), options.threads),
        transfer_(basis, design.eta, layout_, traversal_),
        targets_(problem.points.targets.view(), traversal_.tree(side::target), on_box(basis.weights), options.threads),
        sources_(problem.points.sources.view(), traversal_.tree(side::source),
                 on_box([&](double s) { return waves(basis.nodes, s); }), options.threads),
        own_turns_{own_turns(problem, side::target), own_turns(problem, side::source)} {
    // Columns share only the points' weights. On ellipses with N = 1024 and N = 32768, that gained less than was lost
    // when a tensor left the L1 cache, or all tensors the last one.
    const std::size_t tensor_bytes = 2 * sizeof(Real) * layout_.size;
    const bool is_small = tensor_bytes * traversal_.workspace_tensors() < 20'000'000;
    const std::size_t cached = std::clamp<std::size_t>(is_small ? 32768 / tensor_bytes : 1, 1, most_columns);
    columns_ = {columns_that_fit(plan_bytes(), column_bytes(), options.memory_limit, most_columns), cached};
  }

  [[nodiscard]] dyadic_tree tree_of(const fourier_problem& problem, side which) const {
    return design_.cost.stages.tree(which, problem.points[which].view(), design_.frame(which));
  }

  template <class ByNode>
  [[nodiscard]] tensor_basis<Real> on_box(const ByNode& functions) const {
    return {layout_, [&](double t) { return in_slots(functions(t), layout_.extent); }, fourier_design::pieces,
            design_.terms()};
  }

  /// Each pair of symmetric nodes gets the cosine and the sine of the first one's phase.
  [[nodiscard]] std::vector<double> waves(const std::vector<double>& nodes, double s) const {
    std::vector<double> values(nodes.size());
    for (std::size_t r = 0; r < nodes.size(); ++r) {
      const double angle = two_pi * design_.eta * s * nodes[r];
      values[r] = 2 * r < nodes.size() ? std::cos(angle) : -std::sin(angle);
    }
    return values;
  }

  /// With x = x0 + dx and y = y0 + dy from the frames' corners, x y = x y0 + x0 dy + dx dy. The tensors carry the last.
  [[nodiscard]] buffer<double> own_turns(const fourier_problem& problem, side which) const {
    const dyadic_tree& tree = traversal_.tree(which);
    const point_view points = problem.points[which].view();
    buffer<double> turns(points.count + chunk_points, 0.0);
    parallel_ranges(points.count, traversal_.threads(), [&](index_range range) {
      for (std::size_t k = range.begin; k < range.end; ++k) {
        extended sum = 0;
        for (std::size_t d = 0; d < layout_.dim; ++d) {
          const double from = which == side::source ? tree.frame().lower[d] : 0;
          sum += extended::difference(points.at(d, tree.order()[k]), from) *
                 extended::product(problem.scale[d], traversal_.tree(other(which)).frame().lower[d]);
        }
        turns[k] = reduced_turns(sum);
      }
    });
    return turns;
  }

  /// The phase that a pair of boxes gives to the points of one of them.
  struct pair_phase {
    const leaf_points<Real>& points;
    const double* own_turns;
    std::size_t dim;
    double offset = 0;
    std::array<double, greatest_dim> slope{};

    void operator()(index_range range, double* out) const {
      microkernels().waves.linear_turns(own_turns + range.begin, offset, points.local(range), {slope.data(), dim}, out);
    }
  };

  /// The phase is eta (m + 1/2) s for sources at the first stage, and eta (m + 1/2 + t) (n + 1/2) for targets at the
  /// last.
  [[nodiscard]] pair_phase phase_of(side which, std::size_t a, std::size_t b) const {
    const butterfly_stages& stages = traversal_.stages();
    const bool of_targets = which == side::target;
    const std::size_t stage = of_targets ? stages.last : stages.first;
    const cell& m = traversal_.tree(side::target).cell_of(stage, a);
    const cell& n = traversal_.tree(side::source).cell_of(stages.depth - stage, b);
    pair_phase phase{of_targets ? targets_ : sources_, own_turns_[index_of(which)].data(), layout_.dim};
    extended turns = 0;
    for (std::size_t d = 0; d < layout_.dim; ++d) {
      const double target_centre = static_cast<double>(m[d]) + 0.5;
      const double source_centre = static_cast<double>(n[d]) + 0.5;
      phase.slope[d] = design_.eta * (of_targets ? source_centre : target_centre);
      if (of_targets) turns += extended::product(target_centre, source_centre) * design_.eta;
    }
    phase.offset = reduced_turns(turns);
    return phase;
  }

  [[nodiscard]] std::size_t plan_bytes() const {
    return traversal_.tree(side::target).memory_bytes() + traversal_.tree(side::source).memory_bytes() +
           targets_.memory_bytes() + sources_.memory_bytes() + bytes_of(own_turns_[0]) + bytes_of(own_turns_[1]);
  }
  [[nodiscard]] std::size_t column_bytes() const { return bytes_for_a_column<Real>(traversal_, layout_.size); }

  fourier_design design_;
  tensor_layout layout_;
  const tensor_kernels<Real>& kernels_;
  butterfly_traversal traversal_;
  fourier_transfer<Real> transfer_;
  leaf_points<Real> targets_;
  leaf_points<Real> sources_;
  std::array<buffer<double>, 2> own_turns_;  ///< of the targets, then of the sources
  columns_at_once columns_;
  workspace_pool<butterfly_workspace<Real>> scratch_;
};

}  // namespace swallowtail::detail
