#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include <swallowtail/core/method/h2_matrix/coupling_matrix.hpp>
#include <swallowtail/core/method/h2_matrix/draw.hpp>
#include <swallowtail/core/method/h2_matrix/nested_basis.hpp>

namespace swallowtail::detail {

using basis_pointer = std::shared_ptr<const nested_basis>;

/// An H2-matrix, which is an H-matrix with nested bases: up the tree of the inputs, across the blocks, and down the
/// tree of the outputs. The bases are real, so that only a complex kernel's blocks take complex arithmetic. It computes
/// in double.
class h2_matrix {
 public:
  struct workspace {
    buffer<double> weights;
    buffer<double> sums;
    buffer<double> scratch;
  };

  h2_matrix(const block_partition& partition, basis_pointer targets, basis_pointer sources, report remarks,
            const progress_span& progress = {})
      : bases_{std::move(targets), std::move(sources)},
        layout_(partition.problem().kernel->layout()),
        threads_(partition.problem().threads),
        report_(std::move(remarks)) {
    const smooth_problem& problem = partition.problem();
    rows_.emplace_back(partition, side::target, *bases_[0], *bases_[1]);
    // The adjoint of st::entries reads the same stored tiles, so that no entry is asked for twice.
    const bool reads_indices = problem.kernel->form().reads_indices;
    if (!partition.is_symmetric() && !reads_indices)
      rows_.emplace_back(partition, side::source, *bases_[1], *bases_[0]);
    picture_ = survey_blocks(partition, *bases_[0], *bases_[1], report_);
    partition.require_room(as_double(memory_bytes(problem.kernel->reals_for_a_point())));
    const double entry_cycles =
        (reads_indices ? store_if_it_fits(partition, progress) : keep_entries_if_it_pays(partition))
            ? cost::stored_entry(problem.kernel->parts())
            : problem.kernel->cycles();
    // A tile that serves its mirror image too takes part in a second product.
    const double of_mirror =
        partition.is_symmetric() ? cost::entry(0, layout_.places.size() * problem.kernel->parts_of_a_value()) : 0;
    report_.estimated_cycles =
        rows_.front().entries() * (entry_cycles + of_mirror) +
        as_double(bases_[0]->size() + bases_[1]->size()) * cycles_for::permuted_value +
        as_double(bases_[0]->transfer_bytes() + bases_[1]->transfer_bytes()) / sizeof(double) * cost::stored_entry(1);
    if (problem.tolerance) report_.estimated_error = partition.likely_error();
    report_.symmetric = partition.is_symmetric() && !reads_indices &&
                        (problem.kernel->is_symmetric() || problem.kernel->form().calls_user);
    report_.memory_bytes = memory_bytes(problem.kernel->reals_for_a_point());
    report_.figures.entries_for_a_target =
        rows_.front().entries() * (partition.is_symmetric() ? 2 : 1) / as_double(problem.points.targets.size());
    report_.details += text(", ", std::lround(report_.figures.entries_for_a_target), " entries for each target");
  }

  [[nodiscard]] const nested_basis& basis(side which) const { return *bases_[index_of(which)]; }
  [[nodiscard]] const buffer<point_index>& order(side which) const { return basis(which).order(); }
  [[nodiscard]] std::size_t size(side which) const { return basis(which).size(); }
  [[nodiscard]] std::size_t components(side which) const { return layout_.on(which); }
  [[nodiscard]] point_set points(side which) const { return basis(which).given_points(); }
  [[nodiscard]] std::size_t threads() const { return threads_; }
  [[nodiscard]] std::size_t column_bytes() const {
    return memory_bytes(std::max(layout_.rows, layout_.columns)) - memory_bytes(0);
  }
  [[nodiscard]] const report& describe() const { return report_; }
  [[nodiscard]] const panel& picture() const { return picture_; }

  /// Both planes have room for the proxies after the points.
  void apply(side output, planes<double> weights, planes<double> sums, workspace& room,
             const progress_span& progress) const {
    buffer<double>& scratch = room.scratch;
    basis(other(output)).upward(weights, scratch);
    parallel_clear(sums.data, sums.stride * sums.components, threads_);
    (output == side::target ? rows_.front() : rows_.back())
        .apply(weights.read_only(), sums, output, threads_, scratch, progress);
    basis(output).downward(sums);
  }

 private:
  [[nodiscard]] std::size_t memory_bytes(std::size_t components) const {
    std::size_t bytes = bases_[0]->memory_bytes() + (bases_[1] == bases_[0] ? 0 : bases_[1]->memory_bytes());
    for (const coupling_matrix& each : rows_) bytes += each.memory_bytes();
    return bytes + bytes_of(picture_.patches) +
           (bases_[0]->size() * (1 + rows_.front().private_sums(threads_)) + bases_[1]->size()) * components *
               sizeof(double);
  }

  /// Below this, a step of 2^-31 that the bases magnify passes the allowance of most rows.
  static constexpr double finest_packed_tolerance = 5e-7;

  /// What is left of the memory serves the trees, and the unused ends of the store's pieces.
  static constexpr double stored_share = 0.7;

  /// For st::entries. Blocks that would ask for most of the matrix are given up before they do.
  bool store_if_it_fits(const block_partition& partition, const progress_span& progress) {
    const smooth_problem& problem = partition.problem();
    coupling_matrix& blocks = rows_.front();
    if (problem.budget.is_bounded() && blocks.entries() > block_tuning::most_work_share * problem.points.entries()) {
      throw tolerance_error(
          "the blocks of the matrix have no low rank at this tolerance: are its entries that accurate, and do the "
          "points say what is near?");
    }
    const double room = problem.memory_limit - as_double(memory_bytes(2 * problem.kernel->reals_for_a_point()));
    const bool packs = problem.tolerance.value_or(0) >= finest_packed_tolerance;
    if ((packs ? blocks.bytes_to_pack() : blocks.bytes_to_store()) > room * stored_share) {
      report_.details += ", too many values to store";
      return false;
    }
    report_.figures.packed_share = blocks.store_entries(packs, room * stored_share, threads_, progress);
    report_.details += ", values stored";
    return true;
  }

  /// The rounding of packed entries depends on their rows, so only a symmetric matrix, whose adjoint reads the same
  /// ones, is packed.
  bool keep_entries_if_it_pays(const block_partition& partition) {
    // On 100,000 points, exp(-r) gains from packing, and 1 / r does not.
    constexpr double instructions_worth_packing = 30;
    const smooth_problem& problem = partition.problem();
    const kernel_matrix& kernel = *problem.kernel;
    const double room = std::min(cost::most_stored_bytes,
                                 (problem.memory_limit - as_double(memory_bytes(2 * kernel.reals_for_a_point()))) / 2);
    if (kernel.cycles() > cost::slow_kernel_cycles && rows_.front().bytes_to_store() * as_double(rows_.size()) < room) {
      for (coupling_matrix& each : rows_) each.store_entries(false, problem.memory_limit, threads_, {});
      report_.details += ", values stored";
      return true;
    }
    if (partition.is_symmetric() && kernel.instructions() > instructions_worth_packing * as_double(kernel.parts()) &&
        problem.tolerance.value_or(0) >= finest_packed_tolerance && rows_.front().bytes_to_pack() < room) {
      report_.figures.packed_share = rows_.front().pack_entries(threads_);
      report_.details += text(", ", std::lround(100 * report_.figures.packed_share), " percent packed");
      return true;
    }
    return false;
  }

  std::array<basis_pointer, 2> bases_;
  matrix_layout layout_;
  std::vector<coupling_matrix> rows_;
  std::size_t threads_;
  report report_;
  panel picture_;
};

}  // namespace swallowtail::detail
