#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <utility>
#include <vector>

#include <swallowtail/core/blocks/partition.hpp>
#include <swallowtail/core/method/h2_matrix/nested_basis.hpp>
#include <swallowtail/core/method/h2_matrix/passes.hpp>
#include <swallowtail/language/policy/basis.hpp>

namespace swallowtail::detail {

inline point_list corners_and_inside(const region& box) {
  constexpr std::array inner{0.5, 0.29, 0.83};
  const std::size_t corners = std::size_t{1} << box.dim;
  point_list points(box.dim, corners + inner.size());
  for (std::size_t k = 0; k < corners + inner.size(); ++k) {
    position point{};
    for (std::size_t d = 0; d < box.dim; ++d) {
      const double part = k < corners ? as_double((k >> d) & 1U) : inner[(k + d) % inner.size()];
      point[d] = std::lerp(box.axes[d].lower, box.axes[d].upper, part);
    }
    points.add(point);
  }
  return points;
}

/// The largest error of interpolating a block in the variable of one side, at its corners and inside.
inline double interpolation_error(const box_interpolation& scheme, const kernel_matrix& kernel, side which,
                                  const region& box, const region& other_box) {
  const point_list tests = corners_and_inside(box);
  const point_list others = corners_and_inside(other_box);
  point_list grid(box.dim, scheme.rank());
  for (std::size_t r = 0; r < scheme.rank(); ++r) grid.add(scheme.node(box, r));
  const dense_block at_nodes(kernel, which, grid.view(), others.view());
  const dense_block exact(kernel, which, tests.view(), others.view());
  const std::size_t components = kernel.parts() * exact.columns();
  std::vector<double> tensors(scheme.room_for_components(components), 0.0);
  std::vector<double> misses(components * exact.rows());
  for (std::size_t c = 0; c < components; ++c) {
    for (std::size_t r = 0; r < scheme.rank(); ++r)
      tensors[c * scheme.layout().size + scheme.slot(r)] = at_nodes.real(r, c);
    for (std::size_t i = 0; i < exact.rows(); ++i) misses[c * exact.rows() + i] = -exact.real(i, c);
  }
  scheme.gather<dynamic_shape>(box, tests.view(), {misses.data(), exact.rows(), components}, tensors.data());
  if (!std::ranges::all_of(misses, is_finite<double>)) return std::numeric_limits<double>::infinity();
  return bounds_of(misses).largest_magnitude();
}

using h2_traversal = chosen_traversal<double, h2_pass>;

/// The proxies of a cluster are the nodes of its box. Nothing is stored but the points.
class interpolation_basis final : public nested_basis {
 public:
  interpolation_basis(const block_partition& partition, side which, box_interpolation scheme, const h2_traversal& code)
      : nested_basis(partition.tree(which)),
        code_(code),
        side_(which),
        scheme_(std::move(scheme)),
        threads_(partition.problem().threads) {
    const cluster_tree& tree = partition.tree(which);
    std::vector<bool> is_far(tree.clusters().size());
    for (const block& pair : partition.blocks()) {
      if (pair.kind == block_kind::far || pair.kind == block_kind::constant) is_far[pair.on(which)] = true;
    }
    const auto levels = tree.levels();
    for (auto level = levels.rbegin(); level != levels.rend(); ++level) {
      std::vector<piece>& pieces = levels_.emplace_back();
      for (const std::size_t id : *level) {
        const range_list inputs = below(tree[id]);
        if (is_far[id] && total_size(inputs) > scheme_.rank()) {
          add_pieces(pieces, tree[id].box, inputs, add_proxies(id, scheme_.rank()).begin);
        } else {
          leave_as_is(tree, id);
        }
      }
    }
    partition.require_room(as_double(size() * (tree.dim() + 2) * sizeof(double)));
    list_points(tree);
    for (const auto& pieces : levels_) {
      for (const piece& each : pieces) {
        if (each.is_first) place_nodes(each);
      }
    }
  }

  void upward(planes<double> weights, buffer<double>& scratch) const override {
    code_.run({scheme_, levels_, points(), weights, threads_, &scratch}, side_);
  }

  void downward(planes<double> sums) const override {
    code_.run({scheme_, levels_, points(), sums, threads_, nullptr}, side_);
  }

  [[nodiscard]] std::size_t transfer_bytes() const override {
    std::size_t bytes = 0;
    for (const auto& pieces : levels_)
      bytes += pieces.size() * (sizeof(piece) + scheme_.room_for_components(1) * sizeof(double));
    return bytes;
  }

 private:
  using piece = cluster_piece;

  static void add_pieces(std::vector<piece>& pieces, const region& box, const range_list& inputs, std::size_t proxies) {
    constexpr std::size_t most = 8192;
    for (const index_range range : inputs) {
      for (std::size_t first = range.begin; first < range.end; first += most) {
        pieces.push_back({box, {first, std::min(range.end, first + most)}, proxies, first == inputs.front().begin});
      }
    }
  }

  void place_nodes(const piece& each) {
    for (std::size_t r = 0; r < scheme_.rank(); ++r) {
      const position node = scheme_.node(each.box, r);
      for (std::size_t d = 0; d < each.box.dim; ++d) place(d, each.proxies + r) = node[d];
    }
  }

  h2_traversal code_;
  side side_;
  box_interpolation scheme_;
  std::size_t threads_;
  std::vector<std::vector<piece>> levels_;  ///< the deepest first
};

}  // namespace swallowtail::detail
