#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <functional>
#include <memory>
#include <utility>

#include <swallowtail/core/blocks/smooth_problem.hpp>
#include <swallowtail/geometry/cluster_tree.hpp>

namespace swallowtail::detail {

enum class block_kind { near, far, constant, zero, rough };

struct block {
  std::size_t target;
  std::size_t source;
  block_kind kind;
  double allowed = 0;              ///< the error that each entry may have
  std::complex<double> value = 0;  ///< of a constant block
  bool is_refined = false;  ///< it is part of a block that the rule admitted, but that held a feature of the kernel

  [[nodiscard]] std::size_t on(side which) const { return which == side::target ? target : source; }
};

/// The block cluster tree of Hackbusch, Grasedyck and Boerm 2002: pairs of clusters are cut until the admissibility
/// rule takes them or they are small. It knows the geometry alone, and hands out its leaves.
class block_tree {
 public:
  /// Admits a block that the rule does not.
  using exception_to_rule = std::function<bool(const region&, const region&)>;
  using sink = std::function<void(const block&)>;

  /// A block of up to leaf_size^2 entries is not cut. A symmetric tree has one triangle, on one cluster tree.
  block_tree(const smooth_problem& problem, std::size_t leaf_size, bool symmetric, exception_to_rule also_admits)
      : rule_(problem.rule),
        leaf_entries_(as_double(leaf_size * leaf_size)),
        symmetric_(symmetric),
        also_admits_(std::move(also_admits)) {
    const cutting style = rule_.kind == block_rule_kind::origin ? cutting::towards_zero : cutting::middle;
    const structure& form = problem.kernel->form();
    trees_[0] = std::make_shared<cluster_tree>(problem.points.targets, form.target_axes, style);
    trees_[1] = symmetric ? trees_[0] : std::make_shared<cluster_tree>(problem.points.sources, form.source_axes, style);
  }

  [[nodiscard]] bool is_symmetric() const { return symmetric_; }
  [[nodiscard]] const cluster_tree& tree(side which) const { return *trees_[index_of(which)]; }
  [[nodiscard]] const cluster& cluster_of(const block& pair, side which) const { return tree(which)[pair.on(which)]; }

  [[nodiscard]] double entries(const block& pair) const {
    return as_double(cluster_of(pair, side::target).points.size()) *
           as_double(cluster_of(pair, side::source).points.size());
  }

  [[nodiscard]] double leaf_entries() const { return leaf_entries_; }

  [[nodiscard]] double memory_bytes() const {
    return trees_[0]->memory_bytes() + (symmetric_ ? 0 : trees_[1]->memory_bytes());
  }

  /// With those of its mirror image.
  [[nodiscard]] double entries_served(const block& pair) const {
    return entries(pair) * (symmetric_ && pair.target != pair.source ? 2 : 1);
  }

  void split_down_to(std::size_t leaf_size) {
    for (const auto& each : trees_) each->split_down_to(leaf_size);
  }

  /// Hands out the leaves below a pair of clusters: far where the rule admits them, and else near.
  void visit(std::size_t a, std::size_t b, const sink& add) {
    const block pair{a, b, block_kind::far};
    const region& box_a = cluster_of(pair, side::target).box;
    const region& box_b = cluster_of(pair, side::source).box;
    const bool single_value = !trees_[0]->can_split(a) && !trees_[1]->can_split(b);
    if (single_value || admissible(box_a, box_b) ||
        (entries(pair) > leaf_entries_ && also_admits_ && also_admits_(box_a, box_b)))
      return add(pair);
    // A side is to blame if the rule refuses it even against a single point of the other.
    cut(pair, add, !admissible(box_a, region::around(box_b.centre(), box_b.dim)),
        !admissible(region::around(box_a.centre(), box_a.dim), box_b));
  }

  /// The same for a block that must be cut, whatever the rule says.
  void cut(block pair, const sink& add, bool blame_a = false, bool blame_b = false) {
    const auto [a, b] = std::pair(pair.target, pair.source);
    const bool can_a = trees_[0]->can_split(a);
    const bool can_b = trees_[1]->can_split(b);
    if (entries(pair) <= leaf_entries_ || (!can_a && !can_b)) return add({a, b, block_kind::near});
    if (symmetric_ && a == b) {
      const std::size_t first = trees_[0]->split(a);
      visit(first, first, add);
      visit(first, first + 1, add);
      return visit(first + 1, first + 1, add);
    }
    const auto size = [&](side which) {
      const cluster& own = cluster_of(pair, which);
      return rule_.kind == block_rule_kind::distance ? own.box.diameter() : as_double(own.points.size());
    };
    const bool prefer_a = blame_a != blame_b ? blame_a : size(side::target) >= size(side::source);
    const bool cut_a = can_a && (prefer_a || !can_b);
    const std::size_t first = cut_a ? trees_[0]->split(a) : trees_[1]->split(b);
    for (const std::size_t child : {first, first + 1}) visit(cut_a ? child : a, cut_a ? b : child, add);
  }

 private:
  [[nodiscard]] bool admissible(const region& a, const region& b) const {
    return rule_.admissible(a, b) && (!symmetric_ || rule_.admissible(b, a));
  }

  block_rule rule_;
  double leaf_entries_;
  bool symmetric_;
  exception_to_rule also_admits_;
  std::array<std::shared_ptr<cluster_tree>, 2> trees_;
};

}  // namespace swallowtail::detail
