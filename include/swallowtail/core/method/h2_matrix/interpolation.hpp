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
#include <swallowtail/core/microkernel/piecewise_functions.hpp>
#include <swallowtail/language/policy/basis.hpp>

namespace swallowtail::detail {

/// Tensor-product interpolation on any box of one dimension.
class box_interpolation {
 public:
  /// The basis's functions are tabulated to within `error`.
  box_interpolation(const interpolant& basis, std::size_t dim, double error)
      : nodes_(basis.nodes),
        tensors_(layout_in<double>(dim, nodes_.size()), basis.weights, pieces, terms_for(nodes_.size(), error)) {
    slots_ = {0};
    for (std::size_t d = 0; d < dim; ++d) {
      std::vector<std::size_t> longer;
      for (const std::size_t slot : slots_) {
        for (std::size_t r = 0; r < nodes_.size(); ++r) longer.push_back(slot + r * layout().stride(d));
      }
      slots_ = std::move(longer);
    }
  }

  [[nodiscard]] const tensor_layout& layout() const { return tensors_.layout(); }
  [[nodiscard]] std::size_t rank() const { return slots_.size(); }
  /// Where a node's value lies in a tensor.
  [[nodiscard]] std::size_t slot(std::size_t node) const { return slots_[node]; }

  [[nodiscard]] position node(const region& box, std::size_t index) const {
    position point{};
    for (std::size_t d = box.dim; d-- > 0; index /= nodes_.size()) {
      point[d] = box.axes[d].centre() + nodes_[index % nodes_.size()] * box.axes[d].width();
    }
    return point;
  }

  /// tensors += transpose(W) weights, for points in a box
  void spread(const region& box, point_view points, planes<double> weights, double* tensors) const {
    for_chunks(box, points, weights.components, [&](std::size_t first, std::size_t c, point_chunk<double> chunk) {
      chunk.values = &weights.at(c, first);
      chunk.value_stride = weights.stride;
      tensors_.spread(chunk, tensors + c * layout().size);
    });
  }

  /// sums += W tensors
  void gather(const region& box, point_view points, planes<double> sums, const double* tensors) const {
    for_chunks(box, points, sums.components, [&](std::size_t first, std::size_t c, const point_chunk<double>& chunk) {
      tensors_.gather(chunk, tensors + c * layout().size);
      for (std::size_t k = 0; k < chunk.components; ++k) {
        for (std::size_t j = 0; j < chunk.count; ++j) sums.at(c + k, first + j) += chunk.values[k * chunk_points + j];
      }
    });
  }

  /// The largest error of interpolating a block in the variable of one side, at its corners and inside.
  [[nodiscard]] double error(const kernel_matrix& kernel, side which, const region& box,
                             const region& other_box) const {
    const point_list tests = test_points(box);
    const point_list others = test_points(other_box);
    point_list grid(box.dim, rank());
    for (std::size_t r = 0; r < rank(); ++r) grid.add(node(box, r));
    const dense_block at_nodes(kernel, which, grid.view(), others.view());
    const dense_block exact(kernel, which, tests.view(), others.view());
    const std::size_t components = kernel.parts() * exact.columns();
    std::vector<double> tensors(components * layout().size, 0.0);
    std::vector<double> misses(components * exact.rows());
    for (std::size_t c = 0; c < components; ++c) {
      for (std::size_t r = 0; r < rank(); ++r) tensors[c * layout().size + slot(r)] = at_nodes.real(r, c);
      for (std::size_t i = 0; i < exact.rows(); ++i) misses[c * exact.rows() + i] = -exact.real(i, c);
    }
    gather(box, tests.view(), {misses.data(), exact.rows(), components}, tensors.data());
    if (!std::ranges::all_of(misses, is_finite<double>)) return std::numeric_limits<double>::infinity();
    return bounds_of(misses).largest_magnitude();
  }

 private:
  static constexpr std::size_t pieces = 16;
  static constexpr std::size_t most_components = 16;

  /// A function that is smooth on a box converges like 60^-terms on a sixteenth of it.
  static std::size_t terms_for(std::size_t order, double error) {
    return std::min(order, static_cast<std::size_t>(2 - std::log(error) / std::log(60.0)));
  }

  static point_list test_points(const region& box) {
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

  template <class Body>
  void for_chunks(const region& box, point_view points, std::size_t components, const Body& body) const {
    alignas(64) std::array<double, greatest_dim * chunk_points> local;
    alignas(64) std::array<double, most_components * chunk_points> values;
    for (std::size_t first = 0; first < points.count; first += chunk_points) {
      const std::size_t count = std::min(chunk_points, points.count - first);
      for (std::size_t d = 0; d < box.dim; ++d) {
        const double centre = box.axes[d].centre();
        const double scale = std::isnormal(box.axes[d].width()) ? 1 / box.axes[d].width() : 0;
        const double* const axis = points.data + d * points.stride + first;
        for (std::size_t j = 0; j < count; ++j) local[d * chunk_points + j] = (axis[j] - centre) * scale;
      }
      for (std::size_t c = 0; c < components; c += most_components) {
        body(first, c,
             {local.data(), chunk_points, count, values.data(), chunk_points,
              std::min(most_components, components - c)});
      }
    }
  }

  std::vector<double> nodes_;
  tensor_basis<double> tensors_;
  std::vector<std::size_t> slots_;
};

/// The proxies of a cluster are the nodes of its box. Nothing is stored but the points.
class interpolation_basis final : public nested_basis {
 public:
  interpolation_basis(const block_partition& partition, side which, box_interpolation scheme)
      : nested_basis(partition.tree(which)), scheme_(std::move(scheme)), threads_(partition.problem().threads) {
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
    const std::size_t size = weights.components * scheme_.layout().size;
    for (const auto& pieces : levels_) {
      double* tensors = room_for(scratch, pieces.size() * size);
      parallel_for(pieces.size(), threads_, [&](std::size_t k, std::size_t /*worker*/) {
        std::fill_n(tensors + k * size, size, 0.0);
        if (is_silent(weights, pieces[k].inputs)) return;
        scheme_.spread(pieces[k].box, points().part(pieces[k].inputs), weights.from(pieces[k].inputs.begin),
                       tensors + k * size);
      });
      for (std::size_t k = 0; k < pieces.size(); ++k) {
        for_nodes(pieces[k], weights, tensors + k * size,
                  [&](double& weight, double entry) { weight = pieces[k].is_first ? entry : weight + entry; });
      }
    }
  }

  void downward(planes<double> sums) const override {
    for (auto pieces = levels_.rbegin(); pieces != levels_.rend(); ++pieces) {
      parallel_for(pieces->size(), threads_, [&](std::size_t k, std::size_t /*worker*/) {
        const piece& each = (*pieces)[k];
        buffer<double> tensors(sums.components * scheme_.layout().size, 0.0);
        for_nodes(each, sums, tensors.data(), [](double sum, double& entry) { entry = sum; });
        scheme_.gather(each.box, points().part(each.inputs), sums.from(each.inputs.begin), tensors.data());
      });
    }
  }

  [[nodiscard]] std::size_t transfer_bytes() const override {
    std::size_t bytes = 0;
    for (const auto& pieces : levels_)
      bytes += pieces.size() * (sizeof(piece) + scheme_.layout().size * sizeof(double));
    return bytes;
  }

 private:
  /// Some of the points below a cluster: a task for one thread.
  struct piece {
    region box;
    index_range inputs;
    std::size_t proxies;
    bool is_first;
  };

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

  template <class Body>
  void for_nodes(const piece& each, planes<double> values, double* tensors, const Body& body) const {
    for (std::size_t c = 0; c < values.components; ++c) {
      for (std::size_t r = 0; r < scheme_.rank(); ++r)
        body(values.at(c, each.proxies + r), tensors[c * scheme_.layout().size + scheme_.slot(r)]);
    }
  }

  box_interpolation scheme_;
  std::size_t threads_;
  std::vector<std::vector<piece>> levels_;  ///< the deepest first
};

}  // namespace swallowtail::detail
