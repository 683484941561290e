#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <map>
#include <memory>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include <swallowtail/core/microkernel/chebyshev_tensor.hpp>
#include <swallowtail/core/mpi/order_estimate.hpp>
#include <swallowtail/geometry/cluster_tree.hpp>
#include <swallowtail/language/operator/linear_map.hpp>
#include <swallowtail/support/parallel.hpp>

namespace swallowtail::detail {

/// What the other ranks need of this one's sources: its part of their locally essential trees. For each rank that is a
/// list of sources: the real ones near its targets, and the Chebyshev nodes of ever larger boxes farther off. The
/// nodes' weights come from moments, which pass up the tree exactly.
class essential_sources {
 public:
  struct workspace {
    buffer<double> tensors;
    std::vector<buffer<double>> scratch;
  };

  /// There is a cover for each rank, and this one's is empty.
  essential_sources(const point_set& sources, const std::vector<target_cover>& covers, proxy_order_estimator orders_for,
                    std::size_t threads)
      : dim_(sources.planes()), threads_(threads), counts_(covers.size(), 0) {
    // Data are cut like coordinates.
    cluster_tree tree(
        dim_ == sources.dim()
            ? sources
            : point_set::generate(dim_, sources.size(), [&](std::size_t d, std::size_t i) { return sources.at(d, i); }),
        ~std::uint64_t{0}, cutting::middle);
    std::multimap<std::size_t, node_set> chosen;
    for (std::size_t rank = 0; rank < covers.size(); ++rank) {
      const std::size_t before = size_;
      if (!covers[rank].empty() && tree.size() > 0) choose(tree, 0, covers[rank], orders_for, chosen);
      counts_[rank] = size_ - before;
    }
    std::size_t order = least_order;
    for (const auto& each : chosen) order = std::max(order, std::ranges::max(each.second.orders));
    tensor_ = std::make_unique<const chebyshev_tensor>(dim_, order);
    for (std::size_t nodes = 1; nodes <= order; ++nodes) to_nodes_.push_back(interpolation_at(nodes));
    add_boxes(tree, 0, none, chosen);
    order_ = tree.order();
    coordinates_.assign(tree.points().data, tree.points().data + dim_ * tree.size());
  }

  /// The length of all lists together, which follow each other in the order of the ranks.
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] const rank_counts& counts() const { return counts_; }
  [[nodiscard]] const buffer<point_index>& order() const { return order_; }

  [[nodiscard]] std::size_t memory_bytes() const {
    return bytes_of(coordinates_) + bytes_of(order_) + bytes_of(runs_) + 2 * bytes_of(boxes_) +
           boxes_.size() * tensor_->pitch() * sizeof(double);
  }

  /// One plane of the listed sources.
  void write_plane(std::size_t d, double* listed) const {
    for (const run& each : runs_)
      std::copy_n(&coordinates_[d * order_.size() + each.points.begin], each.points.size(), listed + each.first);
    for (const box& each : boxes_) {
      for (const node_set& set : each.sets) {
        const std::vector<double> nodes = chebyshev_zeros(set.orders[d]);
        const std::size_t stride =
            std::accumulate(set.orders.begin(), set.orders.begin() + d, std::size_t{1}, std::multiplies<>());
        for (std::size_t k = 0; k < nodes_of(set.orders); ++k)
          listed[set.first + k] =
              each.bounds.axes[d].centre() + nodes[k / stride % nodes.size()] * each.bounds.axes[d].width();
      }
    }
  }

  /// From the weights of the sources, in `order`, to those of the listed ones.
  void upward(const double* weights, double* listed, workspace& room) const {
    clear(room);
    for_boxes(room, [&](const box& each, double* moments, buffer<double>& scratch) {
      for (const index_range range : each.own)
        tensor_->p2m(map_of(each.bounds), points().part(range), weights + range.begin, moments, scratch);
    });
    for (std::size_t id = boxes_.size(); id-- > 0;) pass_between(id, true, room);
    for_boxes(room, [&](const box& each, double* moments, buffer<double>& scratch) {
      for (const node_set& set : each.sets) {
        buffer<double> padded(tensor_->pitch(), 0.0);
        tensor_->add_mapped([&](std::size_t d) { return &to_nodes_[set.orders[d] - 1][0]; }, moments, padded.data(),
                            scratch);
        for_nodes(set, [&](std::size_t place, std::size_t node) { listed[place] = padded[node]; });
      }
    });
    for (const run& each : runs_) std::copy_n(weights + each.points.begin, each.points.size(), listed + each.first);
  }

  /// The transpose. The sums have room for a batch more.
  void downward(const double* listed, double* sums, workspace& room) const {
    clear(room);
    std::fill_n(sums, order_.size(), 0.0);
    for_boxes(room, [&](const box& each, double* series, buffer<double>& scratch) {
      for (const node_set& set : each.sets) {
        buffer<double> padded(tensor_->pitch(), 0.0);
        for_nodes(set, [&](std::size_t place, std::size_t node) { padded[node] = listed[place]; });
        tensor_->add_mapped([&](std::size_t d) { return &to_nodes_[set.orders[d] - 1][1]; }, padded.data(), series,
                            scratch);
      }
    });
    for (std::size_t id = 0; id < boxes_.size(); ++id) pass_between(id, false, room);
    for_boxes(room, [&](const box& each, double* series, buffer<double>& scratch) {
      for (const index_range range : each.own)
        tensor_->l2p(map_of(each.bounds), points().part(range), series, sums + range.begin, scratch);
    });
    for (const run& each : runs_)
      microkernels().in_double.add_multiple(sums + each.points.begin, listed + each.first, each.points.size(), 1);
  }

 private:
  using axis_maps = std::array<chebyshev_tensor::axis_map, 2>;
  static constexpr std::size_t none = std::numeric_limits<std::size_t>::max();

  /// Real sources, from a place in the lists on.
  struct run {
    index_range points;
    std::size_t first;
  };

  struct node_set {
    axis_orders orders;
    std::size_t first;
  };

  /// A cluster that has moments. Parents come before their children.
  struct box {
    region bounds;
    std::size_t parent;
    std::vector<node_set> sets{};
    std::vector<index_range> own{};  ///< its points that lie in no such box below it
  };

  [[nodiscard]] point_view points() const { return {coordinates_.data(), order_.size(), order_.size()}; }

  void choose(cluster_tree& tree, std::size_t id, const target_cover& cover, proxy_order_estimator& orders_for,
              std::multimap<std::size_t, node_set>& chosen) {
    const index_range range = tree[id].points;
    if (const std::optional<axis_orders> orders = orders_for(tree[id].box, cover, range.size())) {
      if (nodes_of(*orders) > 0) chosen.insert({id, {*orders, size_}});
      size_ += nodes_of(*orders);
    } else if (range.size() > tree_tuning::leaf_size[dim_ - 1] && tree.can_split(id)) {
      const std::size_t first = tree.split(id);
      for (const std::size_t child : {first, first + 1}) choose(tree, child, cover, orders_for, chosen);
    } else {
      runs_.push_back({range, size_});
      size_ += range.size();
    }
  }

  void add_boxes(cluster_tree& tree, std::size_t id, std::size_t above,
                 const std::multimap<std::size_t, node_set>& chosen) {
    // Threads need several boxes to share.
    const auto is_heavy = [&](std::size_t some) {
      return above != none && threads_ > 1 &&
             tree[some].points.size() > std::max<std::size_t>(4096, tree.size() / (4 * threads_));
    };
    if (chosen.contains(id) || is_heavy(tree[id].parent)) {
      boxes_.push_back({tree[id].box, above});
      above = boxes_.size() - 1;
      for (auto [set, end] = chosen.equal_range(id); set != end; ++set) boxes_.back().sets.push_back(set->second);
    }
    if (!tree[id].is_leaf() || (is_heavy(id) && tree.can_split(id))) {
      const std::size_t first = tree.split(id);
      for (const std::size_t child : {first, first + 1}) add_boxes(tree, child, above, chosen);
    } else if (above != none) {
      boxes_[above].own.push_back(tree[id].points);
    }
  }

  /// From moments to the weights of so many nodes.
  [[nodiscard]] axis_maps interpolation_at(std::size_t count) const {
    const std::vector<double> nodes = chebyshev_zeros(count);
    return tensor_->both_ways([&](std::size_t node, std::size_t a) {
      if (std::max(node, a) >= count) return 0.0;
      return (a == 0 ? 1 : 2) * std::cos(as_double(a) * std::acos(2 * nodes[node])) / as_double(count);
    });
  }

  /// An axis without width has all its points in the middle.
  [[nodiscard]] unit_map map_of(const region& bounds) const {
    unit_map map{dim_, bounds.centre(), {}, {}};
    for (std::size_t d = 0; d < dim_; ++d) {
      if (bounds.axes[d].width() > 1e-300) map.rate[d] = 2 / bounds.axes[d].width();
    }
    return map;
  }

  /// Entry (a, b) is the coefficient of T_b(t) in T_a(scale t + shift), by the polynomials' recurrence.
  [[nodiscard]] axis_maps substitution(double scale, double shift) const {
    std::vector<std::array<double, greatest_order + 1>> series(tensor_->order());
    series[0] = {1};
    series[1] = {shift, scale};
    for (std::size_t a = 2; a < series.size(); ++a) {
      for (std::size_t b = 0; b < a; ++b) {
        series[a][b] += 2 * shift * series[a - 1][b] - series[a - 2][b];
        series[a][b + 1] += scale * series[a - 1][b];
        series[a][b == 0 ? 1 : b - 1] += scale * series[a - 1][b];
      }
    }
    return tensor_->both_ways([&](std::size_t a, std::size_t b) { return series[a][b]; });
  }

  /// Adds a box's moments to its parent's, or its parent's series to its own.
  void pass_between(std::size_t id, bool up, workspace& room) const {
    const box& child = boxes_[id];
    if (child.parent == none) return;
    const unit_map own = map_of(child.bounds);
    const unit_map above = map_of(boxes_[child.parent].bounds);
    std::array<axis_maps, greatest_dim> maps;
    for (std::size_t d = 0; d < dim_; ++d)
      maps[d] = substitution(own.rate[d] > 0 ? above.rate[d] / own.rate[d] : 0,
                             (own.centre[d] - above.centre[d]) * above.rate[d]);
    tensor_->add_mapped([&](std::size_t d) { return &maps[d][up ? 0 : 1]; }, tensor_of(up ? id : child.parent, room),
                        tensor_of(up ? child.parent : id, room), room.scratch[0]);
  }

  double* tensor_of(std::size_t id, workspace& room) const { return &room.tensors[id * tensor_->pitch()]; }

  void clear(workspace& room) const {
    const std::size_t size = boxes_.size() * tensor_->pitch();
    parallel_clear(room_for(room.tensors, size), size, threads_);
    room.scratch.resize(threads_);
  }

  template <class Body>
  void for_boxes(workspace& room, const Body& body) const {
    parallel_for(boxes_.size(), threads_, [&](std::size_t id, std::size_t worker) {
      body(boxes_[id], tensor_of(id, room), room.scratch[worker]);
    });
  }

  /// Calls body(place in the lists, place in a whole tensor).
  template <class Body>
  void for_nodes(const node_set& set, const Body& body) const {
    const auto [first, second, third, fourth] = set.orders;
    const std::size_t order = tensor_->order();
    for (std::size_t row = 0; row < second * third * fourth; ++row) {
      const std::size_t start =
          order * (row % second + order * (row / second % third + order * (row / second / third)));
      for (std::size_t k = 0; k < first; ++k) body(set.first + row * first + k, start + k);
    }
  }

  std::size_t dim_;
  std::size_t threads_;
  std::size_t size_ = 0;
  rank_counts counts_;
  std::vector<run> runs_;
  std::vector<box> boxes_;
  std::unique_ptr<const chebyshev_tensor> tensor_;
  std::vector<axis_maps> to_nodes_;  ///< for one node and more
  buffer<point_index> order_;
  buffer<double> coordinates_;
};

/// From the user's rows at this rank's sources to the rows that it sends.
template <Precision Real>
class essential_map final : public linear_map<Real> {
 public:
  essential_map(std::shared_ptr<const essential_sources> lists, std::size_t components)
      : linear_map<Real>(lists->size() * components, lists->order().size() * components),
        lists_(std::move(lists)),
        components_(components) {}

  void apply(const job<Real>& work) const override {
    const buffer<point_index>& order = lists_->order();
    const std::size_t width = components_ * work.columns;
    // Not kept, so that its room serves the methods too.
    essential_sources::workspace room;
    buffer<double> own(order.size() + register_lanes(), 0.0);
    buffer<double> listed(lists_->size());
    for (std::size_t c = 0; c < width; ++c) {
      if (work.is_adjoint()) {
        for (std::size_t k = 0; k < listed.size(); ++k) listed[k] = work.in[k * width + c];
        lists_->downward(listed.data(), own.data(), room);
        for (std::size_t i = 0; i < order.size(); ++i) work.out[order[i] * width + c] = static_cast<Real>(own[i]);
      } else {
        for (std::size_t i = 0; i < order.size(); ++i) own[i] = work.in[order[i] * width + c];
        lists_->upward(own.data(), listed.data(), room);
        for (std::size_t k = 0; k < listed.size(); ++k) work.out[k * width + c] = static_cast<Real>(listed[k]);
      }
    }
  }

  [[nodiscard]] report describe() const override {
    report result;
    result.engine = "proxies";
    result.memory_bytes = lists_->memory_bytes() + (lists_->size() + lists_->order().size()) * sizeof(double);
    return result;
  }

 private:
  std::shared_ptr<const essential_sources> lists_;
  std::size_t components_;
};

}  // namespace swallowtail::detail
