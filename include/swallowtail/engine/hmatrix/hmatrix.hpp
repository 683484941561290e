#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include <swallowtail/engine/hmatrix/block_rows.hpp>
#include <swallowtail/engine/hmatrix/nested_basis.hpp>
#include <swallowtail/operator/linear_map.hpp>
#include <swallowtail/operator/permute.hpp>
#include <swallowtail/support/workspace.hpp>

namespace swallowtail::detail {

using basis_pointer = std::shared_ptr<const nested_basis>;

/// An H-matrix with nested bases: up the tree of the inputs, across the blocks, and down the tree of the outputs.
/// The bases are real, so that only a complex kernel's blocks take complex arithmetic. It computes in double.
class hmatrix {
 public:
  struct workspace {
    buffer<double> weights;
    buffer<double> sums;
    buffer<double> scratch;
  };

  hmatrix(const block_partition& partition, basis_pointer targets, basis_pointer sources, report remarks)
      : bases_{std::move(targets), std::move(sources)},
        threads_(partition.problem().threads),
        report_(std::move(remarks)) {
    const smooth_problem& problem = partition.problem();
    rows_.emplace_back(partition, side::target, *bases_[0], *bases_[1]);
    if (!partition.is_symmetric()) rows_.emplace_back(partition, side::source, *bases_[1], *bases_[0]);
    sketch(partition);
    require_memory("the H-matrix", as_double(memory_bytes(problem.kernel->parts())), problem.memory_limit);
    keep_entries_if_it_pays(partition);
    report_.memory_bytes = memory_bytes(problem.kernel->parts());
    report_.details += text(", ",
                            std::lround(rows_.front().entries() * (partition.is_symmetric() ? 2 : 1) /
                                        as_double(problem.points.targets.size())),
                            " entries for each target");
  }

  [[nodiscard]] const nested_basis& basis(side which) const { return *bases_[index_of(which)]; }
  [[nodiscard]] std::size_t threads() const { return threads_; }
  [[nodiscard]] const report& describe() const { return report_; }
  [[nodiscard]] const panel& picture() const { return picture_; }

  /// Both planes have room for the proxies after the points.
  void apply(side output, planes<double> weights, planes<double> sums, buffer<double>& scratch,
             const progress_span& progress) const {
    basis(other(output)).upward(weights, scratch);
    parallel_clear(sums.data, sums.stride * sums.components, threads_);
    (output == side::target ? rows_.front() : rows_.back())
        .apply(weights.read_only(), sums, output == side::source, threads_, scratch, progress);
    basis(output).downward(sums);
  }

 private:
  [[nodiscard]] std::size_t memory_bytes(std::size_t components) const {
    std::size_t bytes = bases_[0]->memory_bytes() + (bases_[1] == bases_[0] ? 0 : bases_[1]->memory_bytes());
    for (const block_rows& each : rows_) bytes += each.memory_bytes();
    return bytes + bytes_of(picture_.patches) +
           (bases_[0]->size() * (1 + rows_.front().private_sums(threads_)) + bases_[1]->size()) * components *
               sizeof(double);
  }

  /// The rounding of packed entries depends on their rows, so only a symmetric matrix, whose adjoint reads the same
  /// ones, is packed.
  void keep_entries_if_it_pays(const block_partition& partition) {
    constexpr double slow_kernel_cycles = 20;
    constexpr double instructions_worth_packing = 30;
    constexpr double finest_packed_tolerance = 5e-7;
    constexpr double most_bytes = 1e9;
    const smooth_problem& problem = partition.problem();
    const kernel_matrix& kernel = *problem.kernel;
    const double room = std::min(most_bytes, (problem.memory_limit - as_double(memory_bytes(2))) / 2);
    if (kernel.cycles() > slow_kernel_cycles && rows_.front().bytes_to_store() * as_double(rows_.size()) < room) {
      for (block_rows& each : rows_) each.store_entries(threads_);
      report_.details += ", values stored";
    } else if (partition.is_symmetric() &&
               kernel.form().cost > instructions_worth_packing * as_double(kernel.parts()) &&
               problem.tolerance.value_or(0) >= finest_packed_tolerance && rows_.front().bytes_to_pack() < room) {
      report_.details += text(", ", std::lround(100 * rows_.front().pack_entries(threads_)), " percent packed");
    }
  }

  void sketch(const block_partition& partition) {
    constexpr std::array kinds{patch_kind::dense, patch_kind::low_rank, patch_kind::constant, patch_kind::zero};
    const cluster_tree& targets = partition.tree(side::target);
    const cluster_tree& sources = partition.tree(side::source);
    std::array<std::size_t, kinds.size()> counts{};
    std::size_t greatest_rank = 0;
    for (const block& pair : partition.blocks()) {
      const index_range rows = targets[pair.target].points;
      const index_range columns = sources[pair.source].points;
      const std::size_t rank =
          std::min(total_size(bases_[0]->stand_ins(pair.target)), total_size(bases_[1]->stand_ins(pair.source)));
      const auto kind = static_cast<std::size_t>(pair.kind);
      picture_.patches.push_back(patch_of(rows, targets.size(), columns, sources.size(), kinds.at(kind), rank));
      ++counts.at(kind);
      if (pair.kind == block_kind::far) greatest_rank = std::max(greatest_rank, rank);
    }
    picture_.title = text("H-matrix, ", targets.size(), " by ", sources.size());
    report_.levels = static_cast<int>(std::max(targets.depth(), sources.depth()));
    if (report_.order == 0) report_.order = static_cast<int>(greatest_rank);
    report_.details += text("; blocks: ", counts[1], " far of rank up to ", greatest_rank, ", ", counts[0], " near, ",
                            counts[2], " constant, ", counts[3], " zero, ", partition.rough_blocks(), " cut again");
  }

  std::array<basis_pointer, 2> bases_;
  std::vector<block_rows> rows_;
  std::size_t threads_;
  report report_;
  panel picture_;
};

template <class Scalar>
class hmatrix_map final : public linear_map<Scalar> {
 public:
  explicit hmatrix_map(std::shared_ptr<const hmatrix> matrix)
      : linear_map<Scalar>(matrix->basis(side::target).order().size(), matrix->basis(side::source).order().size()),
        matrix_(std::move(matrix)) {}

  void apply(const job<Scalar>& work) const override {
    constexpr std::size_t most_components = 16;
    auto scratch = scratch_.acquire();
    const nested_basis& inputs = matrix_->basis(work.input());
    const nested_basis& outputs = matrix_->basis(work.output);
    const std::size_t components = parts_of<Scalar> * work.columns;
    for (std::size_t first = 0; first < components; first += most_components) {
      const std::size_t count = std::min(most_components, components - first);
      const planes<double> weights = planes_in(scratch->weights, inputs.size(), count);
      const planes<double> sums = planes_in(scratch->sums, outputs.size(), count);
      rows_to_planes(as_reals(work.in) + first, components, inputs.order(), inputs.order().size(), weights,
                     matrix_->threads());
      matrix_->apply(work.output, weights, sums, scratch->scratch,
                     work.progress.part({first, first + count}, components));
      spread_nans(weights, inputs.order().size(), sums, outputs.order().size());
      planes_to_rows(sums, outputs.order(), outputs.order().size(), as_reals(work.out) + first, components,
                     matrix_->threads());
    }
  }

  [[nodiscard]] report describe() const override { return matrix_->describe(); }
  [[nodiscard]] outline draw() const override { return {matrix_->picture()}; }

 private:
  /// In a dense product, zero times NaN is NaN. Here the zeros are skipped.
  static void spread_nans(planes<double> weights, std::size_t inputs, planes<double> sums, std::size_t outputs) {
    for (std::size_t c = 0; c < weights.components; ++c) {
      if (all_finite(&weights.at(c, 0), inputs)) continue;
      const std::size_t first = c / parts_of<Scalar> * parts_of<Scalar>;
      for (std::size_t part = first; part < first + parts_of<Scalar>; ++part) {
        std::fill_n(&sums.at(part, 0), outputs, std::numeric_limits<double>::quiet_NaN());
      }
    }
  }

  std::shared_ptr<const hmatrix> matrix_;
  workspace_pool<hmatrix::workspace> scratch_;
};

}  // namespace swallowtail::detail
