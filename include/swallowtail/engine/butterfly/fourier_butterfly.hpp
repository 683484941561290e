#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <vector>

#include <swallowtail/engine/butterfly/fourier_design.hpp>
#include <swallowtail/engine/butterfly/fourier_ends.hpp>
#include <swallowtail/engine/butterfly/fourier_transfer.hpp>
#include <swallowtail/engine/butterfly/traversal.hpp>
#include <swallowtail/operator/linear_map.hpp>
#include <swallowtail/operator/permute.hpp>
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

  void apply(const job<std::complex<Real>>& work) const override {
    auto scratch = scratch_.acquire();
    const std::size_t threads = traversal_.threads();
    const std::size_t inputs = this->size(work.input());
    const std::size_t outputs = this->size(work.output);
    for (std::size_t first = 0; first < work.columns; first += columns_at_once_) {
      const std::size_t count = std::min(columns_at_once_, work.columns - first);
      const steps pass{*this, work.output, planes_in(scratch->in, inputs, 2 * count),
                       planes_in(scratch->sums, outputs, 2 * count)};
      rows_to_planes(as_reals(work.in + first), 2 * work.columns, traversal_.tree(work.input()).order(), inputs,
                     pass.in, threads);
      std::fill_n(pass.sums.data, pass.sums.stride * pass.sums.components, Real{0});
      const double share = 1 / as_double(work.columns);
      traversal_.run(pass, scratch->tensors,
                     work.progress.part(as_double(first) * share, as_double(first + count) * share));
      planes_to_rows(pass.sums, traversal_.tree(work.output).order(), outputs, as_reals(work.out + first),
                     2 * work.columns, threads);
    }
  }

  [[nodiscard]] report describe() const override {
    const butterfly_stages& stages = traversal_.stages();
    report result;
    result.engine = "butterfly";
    result.order = static_cast<int>(design_.order);
    result.levels = static_cast<int>(stages.depth);
    result.memory_bytes = plan_bytes() + column_bytes();
    result.estimated_error = design_.error();
    result.details = text(design_.basis.name(), " basis, eta = ", rounded(design_.eta), ", from level ", stages.first,
                          " to level ", stages.last);
    return result;
  }

 private:
  struct workspace {
    buffer<Real> in;
    buffer<Real> sums;
    buffer<Real> tensors;
  };

  struct steps {
    const fourier_butterfly& plan;
    side output;
    planes<Real> in;
    planes<Real> sums;

    [[nodiscard]] bool is_adjoint() const { return output == side::source; }
    [[nodiscard]] std::size_t tensor_size() const { return in.components * plan.layout_.size; }

    void at_sources(std::size_t a, std::size_t b, Real* tensors) const {
      const index_range points = plan.traversal_.tree(side::source).points_of(b);
      const pair_phase phase = plan.phase_of(side::source, a, b);
      if (!is_adjoint()) plan.sources_.spread(points, phase, false, in, tensors);
      for (Real* tensor = tensors; tensor < tensors + tensor_size(); tensor += 2 * plan.layout_.size) {
        (is_adjoint() ? unfold_mirror_pairs<Real, true> : unfold_mirror_pairs<Real, false>)(plan.layout_, tensor);
      }
      if (is_adjoint()) plan.sources_.gather(points, phase, true, sums, tensors);
    }

    void transfer(const butterfly_node<Real>& node) const { plan.transfer_.run(node, is_adjoint(), in.components / 2); }

    void at_targets(std::size_t a, std::size_t b, Real* tensors) const {
      const index_range points = plan.traversal_.tree(side::target).points_of(a);
      const pair_phase phase = plan.phase_of(side::target, a, b);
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
        layout_(problem.dim(), design.order),
        traversal_(design.cost.stages, tree_of(problem, side::target), tree_of(problem, side::source), options.threads),
        transfer_(basis, design.eta, layout_, traversal_),
        targets_(problem, side::target, traversal_, on_box(basis.weights)),
        sources_(problem, side::source, traversal_, on_box([&](double s) { return waves(basis.nodes, s); })) {
    require_memory("the butterfly", as_double(plan_bytes() + column_bytes()), options.memory_limit);
    const double room = (options.memory_limit - as_double(plan_bytes())) / as_double(column_bytes());
    // Columns share only the points' weights, which is not worth leaving the first cache for.
    const double cached = std::max(1.0, 0x1p15 / as_double(2 * sizeof(Real) * layout_.size));
    columns_at_once_ = static_cast<std::size_t>(std::min({room, cached, as_double(fourier_end<Real>::most_columns)}));
  }

  [[nodiscard]] dyadic_tree tree_of(const fourier_problem& problem, side which) const {
    const auto [depth, first, last] = design_.cost.stages;
    const auto growth = [&](std::size_t axis) { return design_.growth(problem, axis); };
    const bool targets = which == side::target;
    return {problem.points[which].view(), fourier_frame(problem, which, design_.halvings, growth),
            targets ? first : depth - last, targets ? last : depth - first};
  }

  template <class ByNode>
  [[nodiscard]] tensor_basis<Real> on_box(const ByNode& functions) const {
    return {layout_, [&](double t) { return in_slots(functions(t), layout_.extent); }, fourier_design::pieces,
            design_.terms()};
  }

  /// For each pair of mirror nodes, the cosine and the sine of the first one's phase.
  [[nodiscard]] std::vector<double> waves(const std::vector<double>& nodes, double s) const {
    std::vector<double> values(nodes.size());
    for (std::size_t r = 0; r < nodes.size(); ++r) {
      const double angle = two_pi * design_.eta * s * nodes[r];
      values[r] = 2 * r < nodes.size() ? std::cos(angle) : -std::sin(angle);
    }
    return values;
  }

  /// For sources at the first stage, eta (m + 1/2) s. For targets at the last, eta (m + 1/2 + t) (n + 1/2).
  [[nodiscard]] pair_phase phase_of(side which, std::size_t a, std::size_t b) const {
    const butterfly_stages& stages = traversal_.stages();
    const std::size_t stage = which == side::source ? stages.first : stages.last;
    const cell& m = traversal_.tree(side::target).cell_of(stage, a);
    const cell& n = traversal_.tree(side::source).cell_of(stages.depth - stage, b);
    pair_phase phase;
    long double turns = 0;
    for (std::size_t d = 0; d < layout_.dim; ++d) {
      phase.slope[d] = design_.eta * (static_cast<double>(which == side::source ? m[d] : n[d]) + 0.5);
      turns += design_.eta * (m[d] + 0.5L) * (n[d] + 0.5L);
    }
    if (which == side::target) phase.offset = reduced_turns(turns);
    return phase;
  }

  [[nodiscard]] std::size_t plan_bytes() const {
    return traversal_.tree(side::target).memory_bytes() + traversal_.tree(side::source).memory_bytes() +
           targets_.memory_bytes() + sources_.memory_bytes();
  }
  [[nodiscard]] std::size_t column_bytes() const {
    return 2 * sizeof(Real) * (traversal_.workspace_tensors() * layout_.size + this->rows() + this->cols());
  }

  fourier_design design_;
  tensor_layout<Real> layout_;
  butterfly_traversal traversal_;
  fourier_transfer<Real> transfer_;
  fourier_end<Real> targets_;
  fourier_end<Real> sources_;
  std::size_t columns_at_once_ = 1;
  workspace_pool<workspace> scratch_;
};

}  // namespace swallowtail::detail
