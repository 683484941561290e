#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <functional>
#include <optional>
#include <vector>

#include <swallowtail/core/butterfly/draw.hpp>
#include <swallowtail/core/butterfly/passes.hpp>
#include <swallowtail/core/butterfly/traversal.hpp>
#include <swallowtail/core/method/fourier_butterfly/design.hpp>
#include <swallowtail/core/method/fourier_butterfly/steps.hpp>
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

  using cut = butterfly_cut<Real>;

  void apply(const job<std::complex<Real>>& work) const override { apply_cut(work, {}); }

  void apply_cut(const job<std::complex<Real>>& work, const cut& open) const {
    auto scratch = scratch_.acquire();
    const auto run = [&](const butterfly_pass<Real>& pass) {
      code_.run({pass, traversal_, interpolation_, transfer_, targets_, sources_, own_turns_, design_.eta,
                 to_own_nodes_, open});
    };
    run_in_passes(traversal_, work, columns_, *scratch, run, open.instead != nullptr);
  }

  [[nodiscard]] double workspace_bytes(std::size_t columns) const override {
    return as_double(std::min(columns, columns_.permuted) * column_bytes());
  }

  [[nodiscard]] report describe() const override {
    report result = design_.describe();
    result.memory_bytes = plan_bytes() + column_bytes();
    result.generated = code_.is_generated();
    return result;
  }

  [[nodiscard]] outline draw() const override { return draw_boxes(traversal_); }

 private:
  fourier_butterfly(const fourier_problem& problem, const fourier_design& design, const settings& options,
                    const interpolant& basis)
      : linear_map<std::complex<Real>>(problem.points.targets.size(), problem.points.sources.size()),
        design_(design),
        code_(options.generated, {problem.dim(), problem.dim()}, design.order),
        interpolation_(code_.with_loops(basis), code_.shape(side::target)),
        layout_(interpolation_.layout()),
        traversal_(design.cost.stages, tree_of(problem, side::target), tree_of(problem, side::source), options.threads,
                   basis.keeps_coefficients() || !interpolation_.slots().is_symmetric() ? 2 : 0),
        transfer_(interpolation_, design.eta, traversal_),
        targets_(problem.points.targets.view(), traversal_.tree(side::target), interpolation_.at_points(design.terms()),
                 options.threads),
        sources_(problem.points.sources.view(), traversal_.tree(side::source), waves_at_nodes(basis), options.threads),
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

  /// Each pair of symmetric nodes gets the cosine and the sine of the first one's phase. Nodes without symmetry get
  /// their values from those of the basis that is best for the band.
  [[nodiscard]] std::shared_ptr<const tensor_basis<Real>> waves_at_nodes(const interpolant& own) {
    std::vector<double> nodes = interpolation_.nodes();
    if (!interpolation_.slots().is_symmetric()) {
      const bandlimited_interpolant best(design_.order, design_.eta);
      const node_slots slots(best.nodes(), layout_.extent);
      nodes = slots.arranged(best.nodes());
      to_own_nodes_.emplace(layout_);
      for (std::size_t r = 0; r < design_.order; ++r)
        to_own_nodes_->set_row(interpolation_.slots()[r], slots.arranged(best.weights(own.nodes[r])));
    }
    const std::size_t half = layout_.extent / 2;
    const auto waves = [&](double s) {
      std::vector<double> values(nodes.size());
      for (std::size_t slot = 0; slot < nodes.size(); ++slot) {
        const double angle = two_pi * design_.eta * s * nodes[slot];
        values[slot] = slot >= half && slot < 2 * half ? -std::sin(angle) : std::cos(angle);
      }
      return values;
    };
    return std::make_shared<const tabulated_basis<Real>>(interpolation_.shape(), waves, design_.terms());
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

  [[nodiscard]] std::size_t plan_bytes() const {
    return traversal_.tree(side::target).memory_bytes() + traversal_.tree(side::source).memory_bytes() +
           targets_.memory_bytes() + sources_.memory_bytes() + bytes_of(own_turns_[0]) + bytes_of(own_turns_[1]);
  }
  [[nodiscard]] std::size_t column_bytes() const { return bytes_for_a_column<Real>(traversal_, layout_.size); }

  fourier_design design_;
  chosen_traversal<Real, fourier_pass<Real>> code_;
  tensor_interpolation<Real> interpolation_;
  tensor_layout layout_;
  std::optional<axis_matrix<Real>> to_own_nodes_;
  butterfly_traversal traversal_;
  fourier_transfer<Real> transfer_;
  leaf_points<Real> targets_;
  leaf_points<Real> sources_;
  std::array<buffer<double>, 2> own_turns_;
  columns_at_once columns_;
  workspace_pool<butterfly_workspace<Real>> scratch_;
};

}  // namespace swallowtail::detail
