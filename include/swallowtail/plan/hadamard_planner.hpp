#pragma once

#include <algorithm>
#include <bit>
#include <complex>
#include <cstddef>
#include <functional>
#include <memory>
#include <numeric>
#include <set>
#include <string>
#include <vector>

#include <swallowtail/engine/hadamard/hadamard.hpp>
#include <swallowtail/plan/block_rows_planner.hpp>
#include <swallowtail/plan/proposal.hpp>
#include <swallowtail/policy/lagrange.hpp>

namespace swallowtail::detail {

/// The oscillatory factor as a black box: the best offer for it on any points.
template <Precision Real>
using oscillation = std::function<proposal<std::complex<Real>>(const point_sets&, const settings&)>;

/// Plans an oscillatory factor times a smooth one, each of which gets half of the tolerance.
template <Precision Real>
class hadamard_planner {
 public:
  using complex = std::complex<Real>;

  /// `product` is both factors together, for the blocks that are summed directly.
  hadamard_planner(smooth_problem smooth, oscillation<Real> wave, kernel_pointer product, const settings& options)
      : smooth_(std::move(smooth)), wave_(std::move(wave)), product_(std::move(product)), options_(options) {
    if (smooth_.tolerance) *smooth_.tolerance /= 2;
    // A pinned engine is what the user wants to see run, so it is taken even where the direct sum is somewhat cheaper.
    if (options.engine != engine_kind::automatic || options.order) favour_ = 10;
  }

  [[gnu::cold]] map_pointer<complex> plan() {
    if (!smooth_.tolerance || !add_whole(*smooth_.tolerance)) add_rows();
    const point_sets& points = smooth_.points;
    report_.engine = "hadamard";
    report_.estimated_error =
        options_.order
            ? report_.estimated_error + smooth_.tolerance.value_or(2 * std::pow(4.0, -as_double(*options_.order)))
            : options_.tolerance;
    report_.details = text(separated_, " blocks of rank up to ", report_.order, engines_.empty() ? "" : " by");
    for (const std::string& engine : engines_)
      report_.details += text(engine == *engines_.begin() ? " " : " and ", engine);
    report_.details += text("; ", std::lround(direct_entries_ / as_double(points.targets.size())),
                            " entries for each target summed directly");
    report_.memory_bytes = static_cast<std::size_t>(bytes_ + workspace_bytes_);
    picture_.title = text("Hadamard product, ", points.targets.size(), " by ", points.sources.size());
    return std::make_shared<const hadamard<Real>>(points.targets.size(), points.sources.size(), std::move(blocks_),
                                                  options_.threads, report_, picture_);
  }

 private:
  /// A smooth factor of low rank is one block. Under the origin rule the rows may be cheaper unless the rank is tiny.
  [[gnu::cold]] bool add_whole(double tolerance) {
    const magnitude size = sampled_magnitude(*smooth_.kernel, smooth_.points, 128);
    const double allowed = std::max(tolerance * std::min(size.largest / 6, smooth_.floor_share * size.rms / 2),
                                    std::numeric_limits<double>::min());
    const auto columns = columns_of_low_rank(smooth_, allowed, smooth_.rule.kind == block_rule_kind::origin ? 8 : 40);
    if (!columns) return false;
    index_list targets(smooth_.points.targets.size());
    index_list sources(smooth_.points.sources.size());
    std::iota(targets.begin(), targets.end(), std::size_t{0});
    std::iota(sources.begin(), sources.end(), std::size_t{0});
    const separation form = separate_by_skeleton(smooth_, smooth_.points.targets.listed(), *columns, allowed);
    const bool separated = add_block(targets, sources, smooth_.points, &form);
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
    const block_rows_planner planner(partition, {favour_ * product_->cycles(), point_cycles + 20}, rank);
    report_.levels = static_cast<int>(std::max(targets.depth(), sources.depth()));
    for (const block_row& row : planner.rows()) {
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
      const bool separated = add_block(rows, columns, some, form ? &*form : nullptr);
      for (const std::size_t id : row.sources) {
        picture_.patches.push_back(patch_of(targets[row.target].points, targets.size(), sources[id].points,
                                            sources.size(), separated ? patch_kind::low_rank : patch_kind::dense,
                                            form ? form->rank() : 0));
      }
      options_.building.report(as_double(blocks_.size()) / as_double(planner.rows().size()));
    }
  }

  /// The columns that span a fine cover of a row, with digits to spare.
  [[nodiscard]] index_list telling_columns(const block_rows_planner& planner, const block_row& row) const {
    const std::size_t count = 12 * row.rank + 100;
    const index_list fine = planner.cover(side::source, row.sources, 2 * count);
    return spanning_rows(smooth_, side::source, fine, planner.cover(side::target, {row.target}, count),
                         row.allowed / 30, fine.size())
        .value_or(fine);
  }

  /// Returns whether the block is separated, which it is only where that is cheaper than its direct sum.
  [[gnu::cold]] bool add_block(const index_list& rows, const index_list& columns, const point_sets& some,
                               const separation* form) {
    if (form != nullptr && form->rank() == 0) return true;
    constexpr double small_cycles = 2e6;
    settings inner = options_;
    inner.memory_limit -= bytes_;
    const double direct_cycles = direct_engine<complex>::cycles(*product_, some);
    if (direct_cycles < small_cycles) inner.threads = 1;
    proposal<complex> offer = propose_direct<complex>(product_, some, inner);
    bool separated = false;
    if (form != nullptr) {
      inner.tolerance /= 2 * largest_weight_sum(*form);
      if (inner.order && inner.engine == engine_kind::gridding) inner.order = std::min<std::size_t>(*inner.order, 16);
      const proposal<complex> fast = wave_(some, inner);
      separated = as_double(form->rank()) * fast.cycles < favour_ * direct_cycles && fast.engine != "direct";
      if (separated) offer = fast;
    }
    const std::size_t rank = separated ? form->rank() : 1;
    const double count = as_double(rows.size() + columns.size());
    bytes_ += offer.bytes +
              count * as_double(sizeof(point_index) + (separated ? rank * smooth_.kernel->parts() * sizeof(Real) : 0));
    workspace_bytes_ = std::max(
        workspace_bytes_, count * as_double((std::min(rank, hadamard<Real>::batch_columns) + 1) * sizeof(complex)));
    require_memory("the Hadamard product", bytes_ + workspace_bytes_, options_.memory_limit);
    hadamard_block<Real>& added = blocks_.emplace_back(hadamard_block<Real>{
        {{rows.begin(), rows.end()}}, {{columns.begin(), columns.end()}}, rank, offer.build(), inner.threads == 1});
    if (!separated) {
      direct_entries_ += some.entries();
      return false;
    }
    added.targets.re.assign(form->weights.begin(), form->weights.end());
    set_source_weights(added.sources, form->nodes, some.sources);
    const report inside = added.inner->describe();
    engines_.insert(offer.engine);
    ++separated_;
    report_.order = std::max(report_.order, static_cast<int>(rank));
    report_.levels = std::max(report_.levels, inside.levels);
    report_.estimated_error = std::max(report_.estimated_error, inside.estimated_error);
    return true;
  }

  /// The most by which the weights can amplify the errors of the transforms.
  static double largest_weight_sum(const separation& form) {
    double most = 1;
    for (auto row = form.weights.begin(); row != form.weights.end(); row += static_cast<std::ptrdiff_t>(form.rank())) {
      most = std::max(most, std::accumulate(row, row + static_cast<std::ptrdiff_t>(form.rank()), 0.0,
                                            [](double sum, double weight) { return sum + std::abs(weight); }));
    }
    return most;
  }

  void set_source_weights(hadamard_side<Real>& sources, const point_set& nodes, const point_set& points) const {
    sources.re.resize(points.size() * nodes.size());
    if (smooth_.kernel->is_complex()) sources.im.resize(sources.re.size());
    parallel_ranges(points.size(), options_.threads, [&](index_range range) {
      buffer<double> scratch;
      const dense_block values(*smooth_.kernel, side::source, points.view(range, scratch), nodes.view());
      for (std::size_t j = 0, at = range.begin * nodes.size(); j < range.size(); ++j) {
        for (std::size_t r = 0; r < nodes.size(); ++r, ++at) {
          sources.re[at] = flushed(values.at(j, r).real());
          if (!sources.im.empty()) sources.im[at] = flushed(values.at(j, r).imag());
        }
      }
    });
  }

  /// Weights near underflow would make subnormal numbers in the transforms, which are many times slower.
  static Real flushed(double weight) {
    return std::abs(weight) < std::numeric_limits<Real>::min() / std::numeric_limits<Real>::epsilon()
               ? 0
               : static_cast<Real>(weight);
  }

  smooth_problem smooth_;
  oscillation<Real> wave_;
  kernel_pointer product_;
  const settings& options_;
  double favour_ = 1;
  std::vector<hadamard_block<Real>> blocks_;
  report report_;
  panel picture_;
  std::set<std::string> engines_;
  std::size_t separated_ = 0;
  double direct_entries_ = 0;
  double bytes_ = 0;
  double workspace_bytes_ = 0;
};

template <Precision Real>
map_pointer<std::complex<Real>> plan_hadamard(const smooth_problem& smooth, const oscillation<Real>& wave,
                                              const kernel_pointer& product, const settings& options) {
  return hadamard_planner<Real>(smooth, wave, product, options).plan();
}

}  // namespace swallowtail::detail
