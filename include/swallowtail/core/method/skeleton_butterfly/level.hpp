#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include <swallowtail/core/maps/permute.hpp>
#include <swallowtail/core/maps/stored_values.hpp>
#include <swallowtail/support/parallel.hpp>

namespace swallowtail::detail {

/// One interpolative decomposition. It takes the weights of some candidates to those of their skeleton:
/// out = in(skeleton) + matrix in(the others).
struct skeleton_transfer {
  std::size_t input;
  std::size_t output = 0;
  std::uint32_t candidates;
  std::uint32_t rank;
  std::size_t order = 0;  ///< where the level lists the skeleton and then the others, unless all are kept
  stored_values::reader matrix{};

  [[nodiscard]] std::size_t others() const { return candidates - rank; }

  /// The columns of the matrix are not padded, so the last is followed by a batch of zeros.
  [[nodiscard]] std::size_t stored_count(std::size_t parts) const {
    return whole_batches(parts * rank * others() + register_lanes() - 1);
  }
};

/// The kernel between a few targets and the skeletons that stand for a block's sources there.
struct butterfly_leaf {
  index_range rows;
  index_range inputs;
  std::size_t output;  ///< among the rows of all leaves of the level
  stored_values::reader tiles{};
};

/// One sparse factor of all butterflies, which takes the weights of the skeletons of one level to those of the next.
struct butterfly_level {
  /// The first list is for the first halves of the clusters of targets. No two transfers of a list share an input.
  std::array<std::vector<skeleton_transfer>, 2> transfers{};
  std::vector<std::uint16_t> orders{};
  std::vector<butterfly_leaf> leaves{};  ///< they end the butterflies of their targets
  std::size_t inputs = 0;
  std::size_t outputs = 0;
  std::size_t leaf_rows = 0;

  [[nodiscard]] std::size_t memory_bytes() const {
    return bytes_of(transfers[0]) + bytes_of(transfers[1]) + bytes_of(orders) + bytes_of(leaves);
  }
};

/// Applies a level, or its adjoint.
class level_product {
 public:
  level_product(const butterfly_level& level, const kernel_matrix& kernel, std::size_t threads)
      : level_(level), kernel_(kernel), threads_(threads) {}

  /// Writes `out`, and adds the leaves' products to `sums`. `of_leaves` is scratch.
  void forward(planes<double> in, planes<double> out, planes<double> sums, planes<double> of_leaves) const {
    for (const auto& list : level_.transfers)
      in_tasks(list,
               [&](const skeleton_transfer& step, buffer<double>& scratch) { to_skeleton(step, in, out, scratch); });
    in_tasks(level_.leaves, [&](const butterfly_leaf& leaf, buffer<double>& /*scratch*/) {
      const planes<double> own = of_leaves.from(leaf.output);
      for (std::size_t c = 0; c < own.components; ++c) std::fill_n(&own.at(c, 0), whole_batches(leaf.rows.size()), 0.0);
      for_tiles(leaf, side::target, [&](const filled_tile& tile) { tile.add_product(in.read_only(), own); });
    });
    // Leaves of different blocks share their rows.
    for (const butterfly_leaf& leaf : level_.leaves) {
      for (std::size_t c = 0; c < sums.components; ++c) {
        for (std::size_t i = 0; i < leaf.rows.size(); ++i)
          sums.at(c, leaf.rows.begin + i) += of_leaves.at(c, leaf.output + i);
      }
    }
  }

  /// Writes `in` from `out` and from the targets' weights.
  void backward(planes<double> in, planes<double> out, planes<double> weights) const {
    for (std::size_t c = 0; c < in.components; ++c) parallel_clear(&in.at(c, 0), level_.inputs, threads_);
    for (const auto& list : level_.transfers)
      in_tasks(list,
               [&](const skeleton_transfer& step, buffer<double>& scratch) { from_skeleton(step, in, out, scratch); });
    in_tasks(level_.leaves, [&](const butterfly_leaf& leaf, buffer<double>& scratch) {
      const std::size_t stride = whole_batches(leaf.rows.size());
      const planes<double> own{room_for(scratch, stride * in.components), stride, in.components};
      copy_padded(weights.from(leaf.rows.begin), leaf.rows.size(), own);
      for_tiles(leaf, side::source, [&](const filled_tile& tile) { tile.add_transposed_product(own.read_only(), in); });
    });
  }

 private:
  template <class Item, class Body>
  void in_tasks(const std::vector<Item>& items, const Body& body) const {
    constexpr std::size_t group = 64;
    parallel_for(divide_up(items.size(), group), threads_, [&](std::size_t task, std::size_t /*worker*/) {
      buffer<double> scratch;
      for (std::size_t k = task * group; k < std::min(items.size(), (task + 1) * group); ++k) body(items[k], scratch);
    });
  }

  template <class Body>
  void for_tiles(const butterfly_leaf& leaf, side output, const Body& body) const {
    for_each_stored_tile(leaf.tiles, leaf.rows.size(), {&leaf.inputs, 1}, {kernel_, side::target, output}, body);
  }

  static void copy_padded(planes<double> from, std::size_t count, planes<double> to) {
    for (std::size_t c = 0; c < to.components; ++c)
      std::fill(std::copy_n(&from.at(c, 0), count, &to.at(c, 0)), &to.at(c, to.stride), 0.0);
  }

  /// A transfer's matrix, and room for the weights of its skeleton and of the others.
  struct operands {
    scalar_tile matrix;
    planes<double> skeleton;
    planes<double> others;
    const std::uint16_t* order;
  };

  operands operands_of(const skeleton_transfer& step, std::size_t components, bool conjugate,
                       buffer<double>& scratch) const {
    const std::size_t count = step.stored_count(kernel_.parts());
    const std::size_t kept = whole_batches(step.rank);
    const std::size_t others = whole_batches(step.others());
    double* const room = room_for(scratch, count + (kept + others) * components);
    double* const values = stored_values::reader(step.matrix).read(room, count);
    return {{{values, values + step.rank * step.others(), step.rank},
             {0, step.rank},
             {0, step.others()},
             kernel_.is_complex(),
             conjugate},
            {room + count, kept, components},
            {room + count + kept * components, others, components},
            &level_.orders[step.order]};
  }

  void to_skeleton(const skeleton_transfer& step, planes<double> in, planes<double> out,
                   buffer<double>& scratch) const {
    if (step.others() == 0) {
      for (std::size_t c = 0; c < in.components; ++c)
        std::copy_n(&in.at(c, step.input), step.rank, &out.at(c, step.output));
      return;
    }
    const auto [matrix, skeleton, others, order] = operands_of(step, in.components, false, scratch);
    for (std::size_t c = 0; c < in.components; ++c) {
      const double* const weights = &in.at(c, step.input);
      std::fill_n(&skeleton.at(c, skeleton.stride - register_lanes()), register_lanes(), 0.0);
      for (std::size_t r = 0; r < step.rank; ++r) skeleton.at(c, r) = weights[order[r]];
      for (std::size_t i = 0; i < step.others(); ++i) others.at(c, i) = weights[order[step.rank + i]];
    }
    matrix.add_product(others.read_only(), skeleton);
    for (std::size_t c = 0; c < in.components; ++c) std::copy_n(&skeleton.at(c, 0), step.rank, &out.at(c, step.output));
  }

  void from_skeleton(const skeleton_transfer& step, planes<double> in, planes<double> out,
                     buffer<double>& scratch) const {
    if (step.others() == 0) {
      for (std::size_t c = 0; c < in.components; ++c) {
        for (std::size_t r = 0; r < step.rank; ++r) in.at(c, step.input + r) += out.at(c, step.output + r);
      }
      return;
    }
    const auto [matrix, skeleton, others, order] = operands_of(step, in.components, true, scratch);
    copy_padded(out.from(step.output), step.rank, skeleton);
    std::fill_n(others.data, others.stride * others.components, 0.0);
    matrix.add_transposed_product(skeleton.read_only(), others);
    for (std::size_t c = 0; c < in.components; ++c) {
      double* const sums = &in.at(c, step.input);
      for (std::size_t r = 0; r < step.rank; ++r) sums[order[r]] += skeleton.at(c, r);
      for (std::size_t i = 0; i < step.others(); ++i) sums[order[step.rank + i]] += others.at(c, i);
    }
  }

  const butterfly_level& level_;
  const kernel_matrix& kernel_;
  std::size_t threads_;
};

}  // namespace swallowtail::detail
