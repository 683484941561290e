#pragma once

#include <cstddef>
#include <vector>

#include <swallowtail/core/blocks/far_field.hpp>
#include <swallowtail/core/blocks/interpolative_decomposition.hpp>
#include <swallowtail/core/method/h2_matrix/column_screen.hpp>

namespace swallowtail::detail {

/// The columns on which some rows are tried first.
inline std::size_t first_sample_size(const block_partition& partition, std::size_t rows) {
  // Each of st::entries may cost a quadrature. With landmarks that are led by pivots, this many found the skeletons of
  // double layers, of compact supports and of matrices with wild weights as well as four times more did.
  constexpr std::size_t wary_of_entries = 2;
  const smooth_problem& problem = partition.problem();
  const std::size_t wary = problem.kernel->form().reads_indices ? wary_of_entries : block_tuning::wary_factor;
  return (rows + block_tuning::spare_columns * (partition.obeys_rule() ? 1 : wary)) * problem.oversampling;
}

/// Chooses the rows of a cluster from which the others follow on its far field. It tries ever finer samples of the
/// field, until one brings little that the coarser ones had not. A thread keeps one, for the sake of its scratch.
class row_chooser {
 public:
  row_chooser(const block_partition& partition, side which)
      : partition_(partition),
        which_(which),
        others_(partition.tree(other(which))),
        screen_(*partition.problem().kernel, which, others_),
        column_points_(others_.planes(), column_screen::most_columns) {}

  /// The rows are positions in the tree. Returns whether the selection saves enough to be worth its transfer.
  bool choose(const std::vector<std::size_t>& rows, far_field& field) {
    const point_list row_points = partition_.tree(which_).list(rows);
    const auto saves_enough = [&] {
      return as_double(selection_.pivots().size()) <= block_tuning::most_kept_share * as_double(rows.size());
    };
    selection_.restart(rows.size());
    screen_.restart(row_points);
    seen_.restart(others_.size());
    std::size_t count = first_sample_size(partition_, rows.size());
    for (bool first = true, too_coarse = true; too_coarse && saves_enough(); first = false) {
      field.representing_set(count, sample_, first ? 1 : 0.5);
      if (!first) field.add_leaders(sample_);
      std::erase_if(sample_, [&](const far_column& column) { return !seen_.insert(column.position); });
      too_coarse = first;
      // A part at a time, which stays in the cache. Each is spread over the whole sample, for the sake of good pivots.
      const std::size_t parts = divide_up(sample_.size(), column_screen::most_columns);
      for (std::size_t part = 0; part < parts && saves_enough(); ++part) {
        part_.resize(divide_up(sample_.size() - part, parts));
        for (std::size_t k = 0; k < part_.size(); ++k) part_[k] = sample_[part + k * parts];
        const bool far_off = !first && screen_.keep_missed(selection_, part_);
        // What the screen takes for an error may be no more than rounding.
        if (!part_.empty() && absorb_part(rows, row_points.view()) > 2 && far_off) too_coarse = true;
      }
      if (field.is_all(count)) break;
      count *= first ? 3 : 2;
    }
    return saves_enough();
  }

  [[nodiscard]] const interpolative_decomposition& selection() const { return selection_; }

 private:
  /// A set of indices that is emptied in the time that it took to fill.
  class index_set {
   public:
    void restart(std::size_t bound) {
      for (const std::size_t index : members_) holds_[index] = false;
      members_.clear();
      holds_.resize(bound);
    }

    /// Returns whether the index is new.
    bool insert(std::size_t index) {
      if (holds_[index]) return false;
      holds_[index] = true;
      members_.push_back(index);
      return true;
    }

   private:
    std::vector<bool> holds_;
    std::vector<std::size_t> members_;
  };

  /// Returns the largest error that the part's columns had, over what is allowed.
  double absorb_part(const std::vector<std::size_t>& rows, point_view row_points) {
    column_points_.gather(others_.points(), part_, &far_column::position);
    values_.fill(*partition_.problem().kernel, which_, row_points, column_points_.view());
    if (!values_.is_finite()) name_infinity(partition_.problem(), partition_.tree(which_), which_, rows);
    const double least = partition_.problem().kernel->form().reads_data ? rounding_in(values_) : 0;
    values_.divide_columns([&](std::size_t j) { return std::max(least, part_[j].allowed); });
    return selection_.absorb(values_.data(), values_.real_columns());
  }

  const block_partition& partition_;
  side which_;
  const cluster_tree& others_;
  interpolative_decomposition selection_{0};
  column_screen screen_;
  index_set seen_;
  far_columns sample_;
  far_columns part_;
  point_list column_points_;
  dense_block values_;
};

}  // namespace swallowtail::detail
