#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include <swallowtail/core/maps/sorted_map.hpp>
#include <swallowtail/core/method/skeleton_butterfly/factorization.hpp>

namespace swallowtail::detail {

/// The product of the sparse factors. It never calls the kernel, and computes in double.
class skeleton_butterfly {
 public:
  struct workspace {
    buffer<double> weights;
    buffer<double> sums;
    std::array<buffer<double>, 2> skeletons;
    buffer<double> of_leaves;
  };

  skeleton_butterfly(const butterfly_blocks& blocks, butterfly_factors factors)
      : kernel_(blocks.problem().kernel),
        points_(blocks.problem().points),
        orders_{blocks.tree(side::target).order(), blocks.tree(side::source).order()},
        factors_(std::move(factors)),
        threads_(blocks.problem().threads),
        picture_{text("butterflies, ", size(side::target), " by ", size(side::source))} {
    std::size_t butterflies = 0;
    for (const butterfly_block& each : blocks.blocks()) {
      columns_.push_back(blocks.columns_of(each));
      picture_.patches.push_back(patch_of(blocks.rows_of(each), size(side::target), columns_.back(), size(side::source),
                                          each.is_far ? patch_kind::low_rank : patch_kind::dense,
                                          factors_.greatest_rank));
      butterflies += each.is_far ? 1 : 0;
    }
    double weights = 0;
    for (const butterfly_level& level : factors_.levels) {
      longest_ = std::max(longest_, level.inputs);
      most_leaf_rows_ = std::max(most_leaf_rows_, level.leaf_rows);
      weights += as_double(level.inputs);
    }
    report_.engine = "butterfly";
    report_.order = static_cast<int>(factors_.greatest_rank);
    report_.levels = static_cast<int>(factors_.levels.size());
    report_.proved = false;
    report_.direct_share = factors_.uncompressed_entries / points_.entries();
    report_.estimated_error = blocks.problem().tolerance.value_or(0) / 2;
    report_.estimated_cycles = apply_cycles(factors_.stored_entries, weights, kernel_->parts());
    report_.memory_bytes = factors_.memory_bytes() + points_.memory_bytes() + bytes_of(orders_[0]) +
                           bytes_of(orders_[1]) + bytes_of(columns_) + bytes_of(picture_.patches) +
                           kernel_->parts() * column_bytes();
    report_.figures.entries_for_a_target = factors_.stored_entries / as_double(size(side::target));
    report_.details = text(butterflies, butterflies == 1 ? " butterfly" : " butterflies",
                           " of interpolative decompositions of rank up to ", factors_.greatest_rank, ", ",
                           std::lround(report_.figures.entries_for_a_target), " entries for each target");
  }

  /// Each entry is read from memory, and each weight is gathered and copied.
  static double apply_cycles(double entries, double weights, std::size_t parts) {
    return entries * cost::stored_entry(parts) + weights * as_double(parts) * 2 * cycles_for::stream[1];
  }

  [[nodiscard]] const buffer<point_index>& order(side which) const { return orders_[index_of(which)]; }
  [[nodiscard]] std::size_t size(side which) const { return order(which).size(); }
  [[nodiscard]] static std::size_t components(side /*which*/) { return 1; }
  [[nodiscard]] point_set points(side which) const { return points_[which]; }
  [[nodiscard]] std::size_t threads() const { return threads_; }
  [[nodiscard]] std::size_t column_bytes() const {
    return (size(side::target) + size(side::source) + 2 * longest_ + most_leaf_rows_) * sizeof(double);
  }
  [[nodiscard]] const report& describe() const { return report_; }
  [[nodiscard]] const panel& picture() const { return picture_; }

  void apply(side output, planes<double> weights, planes<double> sums, workspace& room,
             const progress_span& progress) const {
    parallel_clear(sums.data, sums.stride * sums.components, threads_);
    const std::array skeletons{planes_in(room.skeletons[0], longest_, sums.components),
                               planes_in(room.skeletons[1], longest_, sums.components)};
    const planes<double> of_leaves = planes_in(room.of_leaves, most_leaf_rows_, sums.components);
    const std::size_t levels = factors_.levels.size();
    if (output == side::target) for_sources(skeletons[0], weights, [](double& own, double weight) { own = weight; });
    for (std::size_t done = 0; done < levels; ++done) {
      const std::size_t l = output == side::target ? done : levels - 1 - done;
      const level_product product(factors_.levels[l], *kernel_, threads_);
      if (output == side::target) {
        product.forward(skeletons[l % 2], skeletons[1 - l % 2], sums, of_leaves);
      } else {
        product.backward(skeletons[l % 2], skeletons[1 - l % 2], weights);
      }
      progress.report(as_double(done + 1) / as_double(levels));
    }
    if (output == side::source) for_sources(skeletons[0], sums, [](double own, double& sum) { sum += own; });
  }

 private:
  /// Pairs each input of the first level with its source.
  template <class Body>
  void for_sources(planes<double> inputs, planes<double> sources, const Body& body) const {
    for (std::size_t c = 0; c < inputs.components; ++c) {
      double* input = &inputs.at(c, 0);
      for (const index_range range : columns_) {
        for (std::size_t j = range.begin; j < range.end; ++j) body(*input++, sources.at(c, j));
      }
    }
  }

  kernel_pointer kernel_;
  point_sets points_;
  std::array<buffer<point_index>, 2> orders_;
  butterfly_factors factors_;
  std::size_t threads_;
  panel picture_;
  std::vector<index_range> columns_;  ///< of each block
  std::size_t longest_ = 0;
  std::size_t most_leaf_rows_ = 0;
  report report_;
};

}  // namespace swallowtail::detail
