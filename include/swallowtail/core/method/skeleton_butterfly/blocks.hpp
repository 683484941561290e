#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <vector>

#include <swallowtail/core/blocks/block_examiner.hpp>
#include <swallowtail/core/blocks/sampled_ranks.hpp>
#include <swallowtail/core/method/skeleton_butterfly/tuning.hpp>
#include <swallowtail/support/memory.hpp>
#include <swallowtail/support/outcome.hpp>
#include <swallowtail/support/parallel.hpp>

namespace swallowtail::detail {

/// A block that is one butterfly, or that is stored as it is.
struct butterfly_block {
  std::size_t target;
  std::size_t source;
  bool is_far;
  magnitude size{};
  double allowed = 0;               ///< the error that each level may add to an entry
  std::vector<double> row_sizes{};  ///< the largest sampled entry of each row
  /// The positions of the rows whose sampled entries are more than is allowed.
  std::vector<point_index> live_rows{};
};

/// The first cluster with at most `size` points, or the leaf, on the way to a place.
inline std::size_t cluster_near(const cluster_tree& tree, std::size_t id, const position& place, std::size_t size) {
  const region spot = region::around(place, tree.dim());
  while (!tree[id].is_leaf() && tree[id].points.size() > size) {
    const std::size_t first = tree[id].first_child;
    id = first + (tree[first].box.distance_to(spot) <= tree[first + 1].box.distance_to(spot) ? 0 : 1);
  }
  return id;
}

/// Cuts a matrix into butterflies. It is one, unless the user gives a rule or the kernel is singular on the diagonal.
/// Then each admissible block is one, as in the H-matrices of butterflies of Guo, Liu, Hu and Michielssen.
class butterfly_blocks {
 public:
  butterfly_blocks(const smooth_problem& problem, bool has_rule, std::size_t leaf_size)
      : problem_(problem), tree_(with_rule(problem, has_rule), leaf_size, false, {}) {
    tree_.split_down_to(points_in_a_leaf);
    if (has_rule || is_singular_on_diagonal()) {
      tree_.visit(0, 0, [&](const block& pair) {
        blocks_.push_back({pair.target, pair.source, pair.kind == block_kind::far});
      });
    } else {
      blocks_.push_back({0, 0, true});
    }
    require_memory("planning the butterflies", memory_bytes(), problem.memory_limit);
    parallel_for(blocks_.size(), problem.threads, [&](std::size_t k, std::size_t /*worker*/) { weigh(blocks_[k], k); });
    set_allowances();
  }

  [[nodiscard]] const smooth_problem& problem() const { return problem_; }
  [[nodiscard]] const cluster_tree& tree(side which) const { return tree_.tree(which); }
  [[nodiscard]] const std::vector<butterfly_block>& blocks() const { return blocks_; }
  [[nodiscard]] index_range rows_of(const butterfly_block& each) const {
    return tree(side::target)[each.target].points;
  }
  [[nodiscard]] index_range columns_of(const butterfly_block& each) const {
    return tree(side::source)[each.source].points;
  }
  [[nodiscard]] double entries_of(const butterfly_block& each) const {
    return as_double(rows_of(each).size()) * as_double(columns_of(each).size());
  }

  [[nodiscard]] double memory_bytes() const {
    double bytes = tree_.memory_bytes() + as_double(2 * bytes_of(blocks_));
    for (const butterfly_block& each : blocks_)
      bytes += as_double(rows_of(each).size() * (sizeof(double) + sizeof(point_index)));
    return bytes;
  }

 private:
  static constexpr std::size_t points_in_a_leaf = 16;  // fewer than any rank

  static smooth_problem with_rule(smooth_problem problem, bool has_rule) {
    if (!has_rule) problem.rule = {block_rule_kind::distance, std::nullopt};
    if (problem.rule.kind == block_rule_kind::distance && !problem.rule.eta) problem.rule.eta = skeleton_tuning::eta;
    return problem;
  }

  /// Whether small blocks on the diagonal have far higher ranks than others of their size.
  [[nodiscard]] bool is_singular_on_diagonal() const {
    constexpr std::size_t places = 6;
    constexpr std::size_t size = 64;
    const cluster_tree& targets = tree(side::target);
    const cluster_tree& sources = tree(side::source);
    if (targets.dim() != sources.dim()) return false;
    // A second attempt fears it in any case.
    if (problem_.oversampling > 1) return true;
    random_stream random(31);
    const auto any_place = [&](const cluster_tree& of) {
      const std::size_t i = random.below(of.size());
      position place{};
      for (std::size_t d = 0; d < of.dim(); ++d) place[d] = of.points().at(d, i);
      return place;
    };
    const auto points_near = [&](const cluster_tree& of, const position& place) {
      const index_range all = of[cluster_near(of, 0, place, size)].points;
      return of.points().part({all.begin, std::min(all.end, all.begin + size)});
    };
    const auto rank_between = [&](const position& a, const position& b) -> std::size_t {
      const dense_block values(*problem_.kernel, side::target, points_near(targets, a), points_near(sources, b));
      const double accuracy = std::max(1e-9, problem_.tolerance.value_or(0) * skeleton_tuning::share_of_largest);
      return values.is_finite() ? equilibrated_rank(values, problem_.kernel->is_complex(), accuracy, 1e-290) : 0;
    };
    std::size_t on_diagonal = 0;
    std::size_t elsewhere = 0;
    for (std::size_t k = 0; k < places; ++k) {
      const position place = any_place(targets);
      on_diagonal += rank_between(place, place);
      elsewhere += rank_between(place, any_place(sources));
    }
    return 2 * on_diagonal > 3 * elsewhere + 2 * places;
  }

  /// Rows and columns may have weights of any size, so each is sampled.
  void weigh(butterfly_block& each, std::size_t seed) const {
    if (!each.is_far) return;
    random_stream random(seed);
    each.row_sizes.resize(rows_of(each).size());
    for (const side which : {side::target, side::source}) {
      const index_range lines = which == side::target ? rows_of(each) : columns_of(each);
      const index_range across = which == side::target ? columns_of(each) : rows_of(each);
      std::vector<std::size_t> few =
          stratified_indices(across.size(), skeleton_tuning::weighing_lines * problem_.oversampling, random);
      for (std::size_t& k : few) k += across.begin;
      const point_list others = tree(other(which)).list(few);
      root_mean_square size;
      dense_block values;
      for (std::size_t first = 0; first < lines.size(); first += points_in_a_piece) {
        values.fill(*problem_.kernel, which,
                    tree(which).points().part(lines).part({first, std::min(lines.size(), first + points_in_a_piece)}),
                    others.view());
        if (!values.is_finite()) name_infinity(problem_, tree(other(which)), other(which), few);
        for (std::size_t j = 0; j < values.columns(); ++j) {
          for (std::size_t i = 0; i < values.rows(); ++i) {
            const double entry = modulus(values.at(i, j));
            size.include(entry);
            if (which == side::target) each.row_sizes[first + i] = std::max(each.row_sizes[first + i], entry);
          }
        }
      }
      // A heavy line among the few inflates one mean, and lines that vanish may make one zero.
      each.size.largest = std::max(each.size.largest, size.largest());
      if (size.value() > 0 && (each.size.rms == 0 || size.value() < each.size.rms)) each.size.rms = size.value();
    }
  }

  /// Each block is accurate beside its own entries, or beside the mean of all.
  void set_allowances() {
    double largest = sampled_magnitude(*problem_.kernel, problem_.points).largest;
    root_mean_square mean;
    for (const butterfly_block& each : blocks_) {
      largest = std::max(largest, each.size.largest);
      mean.include(each.size.rms, entries_of(each));
    }
    const double tolerance = problem_.tolerance.value_or(0);
    for (butterfly_block& each : blocks_) {
      const double size = problem_.floor_share * std::max(each.size.rms, mean.value());
      each.allowed = std::max(
          {tolerance * std::min(skeleton_tuning::share_of_largest * largest, skeleton_tuning::share_of_mean * size),
           skeleton_tuning::elimination_noise * each.size.largest, 1e-290});
      for (std::size_t i = 0; i < each.row_sizes.size(); ++i) {
        if (each.row_sizes[i] > each.allowed)
          each.live_rows.push_back(static_cast<point_index>(rows_of(each).begin + i));
      }
    }
  }

  const smooth_problem& problem_;
  block_tree tree_;
  std::vector<butterfly_block> blocks_;
};

}  // namespace swallowtail::detail
