#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <complex>
#include <cstddef>
#include <numeric>
#include <optional>
#include <utility>

#include <swallowtail/core/blocks/block_row_planner.hpp>
#include <swallowtail/core/blocks/low_rank.hpp>
#include <swallowtail/core/planner/hadamard_assembly.hpp>
#include <swallowtail/language/policy/lagrange.hpp>

namespace swallowtail::detail {

/// Plans an oscillatory factor times a smooth one, each of which gets half of the tolerance.
template <Precision Real>
class hadamard_planner {
 public:
  using complex = std::complex<Real>;

  hadamard_planner(smooth_problem smooth, oscillation<Real> wave, kernel_pointer product, const settings& options)
      : smooth_(std::move(smooth)),
        wave_(std::move(wave)),
        product_(std::move(product)),
        options_(options),
        blocks_(smooth_.kernel, wave_, product_, options, favour()) {
    if (smooth_.tolerance) *smooth_.tolerance /= 2;
  }

  map_pointer<complex> plan() {
    if (!add_whole()) add_rows();
    const point_sets& points = smooth_.points;
    picture_.title = text("Hadamard product, ", points.targets.size(), " by ", points.sources.size());
    // For an order, the bound of Lemma A.1 of Kunis and Melzer 2017. For a tolerance, the plan's check measures the
    // error.
    const double smooth_error = smooth_.tolerance.value_or(2 * std::pow(4.0, -as_double(options_.order.value_or(0))));
    return blocks_.finish(points, levels_, smooth_error, smooth_.tolerance && !smooth_.kernel->form().calls_user,
                          picture_);
  }

 private:
  /// A pinned engine is what the user wants to see run, so it is taken even where the direct sum is somewhat cheaper.
  [[nodiscard]] double favour() const { return options_.engine != engine_kind::automatic || options_.order ? 20 : 1; }

  /// A smooth factor of low rank is one block. Under the origin rule the rows may be cheaper unless the rank is tiny.
  bool add_whole() {
    const auto whole = separate_whole(smooth_, smooth_.rule.kind == block_rule_kind::origin ? 8 : 40);
    if (!whole) return false;
    index_list targets(smooth_.points.targets.size());
    index_list sources(smooth_.points.sources.size());
    std::iota(targets.begin(), targets.end(), std::size_t{0});
    std::iota(sources.begin(), sources.end(), std::size_t{0});
    const separation& form = whole->form;
    const bool separated = blocks_.add(targets, sources, smooth_.points, &form);
    picture_.patches.push_back({0, 0, 1, 1, separated ? patch_kind::low_rank : patch_kind::dense, form.rank()});
    return true;
  }

  [[gnu::cold]] void add_rows() {
    const point_sets& points = smooth_.points;
    const block_partition partition(smooth_, 64, false);
    const cluster_tree& targets = partition.tree(side::target);
    const cluster_tree& sources = partition.tree(side::source);
    std::optional<std::size_t> rank;
    const bool interpolates = options_.order && !smooth_.tolerance;
    if (interpolates)
      rank = static_cast<std::size_t>(std::pow(*options_.order, std::popcount(smooth_.kernel->form().target_axes)));
    const double point_cycles =
        wave_(points, options_).cycles / as_double(points.targets.size() + points.sources.size());
    const double design_cycles =
        options_.leaves_engine_open() ? cost::sorting_plan(0) / std::min(options_.applications, 4.0) : 0;
    const block_row_planner planner(partition, {favour() * product_->cycles(), point_cycles, design_cycles}, rank);
    levels_ = static_cast<int>(std::max(targets.depth(), sources.depth()));
    for (std::size_t done = 0; const block_row& row : planner.rows()) {
      const index_list rows = planner.members(side::target, {row.target});
      const index_list columns = planner.members(side::source, row.sources);
      const point_sets some{points.targets.subset(rows), points.sources.subset(columns)};
      std::optional<separation> form;
      if (row.rank > 0 && interpolates) {
        const bool own_basis = options_.basis && options_.basis->scope() == basis_scope::any;
        form =
            separate_by_interpolation(some.targets, targets[row.target].box,
                                      (own_basis ? *options_.basis : any_basis(basis::lagrange))(*options_.order, 0));
      } else if (row.rank > 0) {
        form = separate_by_skeleton(smooth_, some.targets, telling_columns(planner, row), row.allowed);
      }
      const bool separated = blocks_.add(rows, columns, some, form ? &*form : nullptr);
      for (const std::size_t id : row.sources) {
        picture_.patches.push_back(patch_of(targets[row.target].points, targets.size(), sources[id].points,
                                            sources.size(), separated ? patch_kind::low_rank : patch_kind::dense,
                                            form ? form->rank() : 0));
      }
      options_.building.report(as_double(++done) / as_double(planner.rows().size()));
    }
  }

  /// The columns that span a fine cover of a row, with digits to spare.
  [[nodiscard]] index_list telling_columns(const block_row_planner& planner, const block_row& row) const {
    const std::size_t count = 12 * row.rank + 100;
    const index_list fine = planner.cover(side::source, row.sources, 2 * count);
    return spanning_rows(smooth_, side::source, fine, planner.cover(side::target, {row.target}, count),
                         row.allowed / 30, fine.size())
        .value_or(fine);
  }

  smooth_problem smooth_;
  oscillation<Real> wave_;
  kernel_pointer product_;
  const settings& options_;
  hadamard_assembly<Real> blocks_;
  panel picture_;
  int levels_ = 0;
};

template <Precision Real>
map_pointer<std::complex<Real>> plan_hadamard(const smooth_problem& smooth, const oscillation<Real>& wave,
                                              const kernel_pointer& product, const settings& options) {
  return hadamard_planner<Real>(smooth, wave, product, options).plan();
}

}  // namespace swallowtail::detail
