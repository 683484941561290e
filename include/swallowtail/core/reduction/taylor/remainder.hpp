#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/planner/problem.hpp>
#include <swallowtail/geometry/cluster_tree.hpp>
#include <swallowtail/geometry/sampling.hpp>
#include <swallowtail/language/operator/sparse_map.hpp>
#include <swallowtail/support/parallel.hpp>

namespace swallowtail::detail {

/// The remainder of a truncated Taylor series in the data, for a kernel of x - y. It decays with the distance, so its
/// entries above a threshold are those of close pairs, and are kept as a sparse matrix.
class sparse_remainder {
 public:
  /// For each point of each side, how unusual its data are.
  using ranking = std::array<std::vector<double>, 2>;

  /// The dropped entries stay within `allowed`, as measured on some whole rows.
  sparse_remainder(const problem& given, const components& entries, const ranking& scores, const magnitude& allowed,
                   double most_for_a_target)
      : given_(given),
        scores_(scores),
        root_(bundled(given.formula->nodes(), {entries.begin(), entries.size()})),
        kernel_(given.formula->matrix_of(distinct_values_of(given.formula->nodes(), entries))) {
    choose_threshold(allowed, most_for_a_target);
  }

  /// Whether the sampled rows are finite, and have at most `most_for_a_target` entries to keep, on average.
  [[nodiscard]] bool is_sparse() const { return threshold_ > 0; }

  /// Gives each point a radius, beyond which its entries with points of less extreme data are below the threshold.
  /// Returns whether the large entries of the sampled rows all lie within those radii.
  bool find_radii() {
    std::array<std::vector<std::size_t>, 2> orders;
    for (std::size_t s = 0; s < 2; ++s) {
      orders[s].resize(scores_[s].size());
      std::iota(orders[s].begin(), orders[s].end(), std::size_t{0});
      std::ranges::sort(orders[s], {}, [&](std::size_t i) { return scores_[s][i]; });
      radii_[s].resize(scores_[s].size());
    }
    // Points share a radius in classes. Each class takes the least extreme three quarters of the remaining points.
    for (std::array<std::size_t, 2> done{}; done[0] < orders[0].size() || done[1] < orders[1].size();) {
      std::array<std::span<const std::size_t>, 2> usual;
      for (std::size_t s = 0; s < 2; ++s)
        usual[s] = std::span(orders[s]).first(orders[s].size() - (orders[s].size() - done[s]) / 4);
      const double radius = radius_among(usual);
      for (std::size_t s = 0; s < 2; ++s) {
        for (; done[s] < usual[s].size(); ++done[s]) radii_[s][usual[s][done[s]]] = radius;
      }
    }
    return std::ranges::all_of(large_, [&](const sampled_pair& each) {
      double square = 0;
      for (std::size_t d = 0; d < given_.dim(); ++d)
        square += std::pow(given_.points.targets.at(d, each.target) - given_.points.sources.at(d, each.source), 2);
      return each.size < 4 * threshold_ ||
             std::sqrt(square) <= std::max(radii_[0][each.target], radii_[1][each.source]);
    });
  }

  /// The entries above the threshold, or nothing if one is not finite or over `most_pairs` pairs lie within the radii.
  [[nodiscard]] std::optional<std::vector<sparse_entry>> entries(double most_pairs) const {
    std::vector<sparse_entry> kept;
    std::array<std::vector<std::size_t>, 2> pairs;
    std::vector<cluster_tree> trees;
    for (const side which : {side::target, side::source}) {
      if (which == side::source && given_.points.targets == given_.points.sources) break;
      trees.emplace_back(given_.points[which].without_data(), ~std::uint64_t{0}, cutting::middle)
          .split_down_to(leaf_size);
    }
    for (const side which : {side::target, side::source}) {
      const cluster_tree& own = trees[index_of(which) % trees.size()];
      const std::vector<double>& rivals = radii_[index_of(other(which))];
      const double least_rival = std::ranges::min(rivals);
      for (std::size_t k = 0; k < own.size(); ++k) {
        progress_watch::checkpoint(k + 1);
        position centre{};
        for (std::size_t d = 0; d < own.dim(); ++d) centre[d] = own.points().at(d, k);
        const std::size_t i = own.order()[k];
        const double radius = radii_[index_of(which)][i];
        // A pair belongs to the point with the larger radius, or else to its target.
        const auto yields_to = [&](double rival) {
          return rival > radius || (rival == radius && which == side::source);
        };
        if (!yields_to(least_rival)) {
          for_points_within(trees[index_of(other(which)) % trees.size()], 0, centre, radius, [&](std::size_t j) {
            if (yields_to(rivals[j])) return;
            pairs[index_of(which)].push_back(i);
            pairs[index_of(other(which))].push_back(j);
          });
        }
        if (pairs[0].size() < pairs_at_once && k + 1 < own.size()) continue;
        most_pairs -= as_double(pairs[0].size());
        if (most_pairs < 0 || !keep_large(pairs, kept)) return std::nullopt;
        for (std::vector<std::size_t>& each : pairs) each.clear();
      }
    }
    return kept;
  }

 private:
  static constexpr std::size_t sampled_rows = 15;
  static constexpr std::size_t leaf_size = 32;
  static constexpr std::size_t pairs_at_once = 1U << 12U;

  struct sampled_pair {
    std::size_t target;
    std::size_t source;
    double size;
  };

  /// Chooses the largest threshold for which the dropped entries stay within `allowed`, in the mean square and each by
  /// itself.
  void choose_threshold(const magnitude& allowed, double most_for_a_target) {
    random_stream random(41);
    const point_sets& points = given_.points;
    std::vector<std::size_t> rows = stratified_indices(points.targets.size(), sampled_rows, random);
    // A few unusual rows may hold most of the error, so the most unusual one counts as much as any.
    rows.push_back(static_cast<std::size_t>(std::ranges::max_element(scores_[0]) - scores_[0].begin()));
    const point_set targets = points.targets.subset(rows);
    // Entries below the allowed root mean square are dropped in any case.
    double squares = 0;
    bool is_finite = true;
    dense_block values;
    for_each_piece(points.sources, {0, points.sources.size()}, [&](index_range range, point_view some) {
      values.fill(*kernel_, side::source, some, targets.view());
      is_finite = is_finite && values.is_finite();
      for (std::size_t k = 0; k < rows.size(); ++k) {
        for (std::size_t j = 0; j < some.count; ++j) {
          const double size = largest_value(values, j, k);
          if (size > allowed.rms) {
            large_.push_back({rows[k], range.begin + j, size});
          } else {
            squares += (size / allowed.rms) * (size / allowed.rms);
          }
        }
      }
    });
    if (!is_finite) return;
    // The largest come last, and only those that may be kept are sorted.
    const auto most =
        std::min(std::ssize(large_), static_cast<std::ptrdiff_t>(most_for_a_target * as_double(rows.size())));
    const auto first_sorted = large_.end() - most;
    std::ranges::nth_element(large_, first_sorted, {}, &sampled_pair::size);
    std::ranges::sort(first_sorted, large_.end(), {}, &sampled_pair::size);
    double threshold = std::min(allowed.rms, allowed.largest);
    auto kept = large_.begin();
    for (; kept != large_.end() && kept->size < allowed.largest; ++kept) {
      squares += (kept->size / allowed.rms) * (kept->size / allowed.rms);
      if (squares > as_double(rows.size() * points.sources.size())) break;
      threshold = std::max(threshold, kept->size);
    }
    if (kept < first_sorted) return;
    threshold_ = threshold;
    large_.erase(large_.begin(), kept);
  }

  /// The distance beyond which the remainder is below the threshold, for the members with the most extreme data. They
  /// are placed at decreasing distances from each other, in new directions each time.
  [[nodiscard]] double radius_among(const std::array<std::span<const std::size_t>, 2>& members) const {
    constexpr std::size_t distances = 160;
    constexpr double per_octave = 6;
    std::array<point_set, 2> extremes;
    for (const side which : {side::target, side::source}) {
      const point_set& all = given_.points[which];
      const std::span<const std::size_t> own = members[index_of(which)];
      const std::span last = own.last(std::min<std::size_t>(own.size(), 4));
      std::vector<std::size_t> chosen(last.begin(), last.end());
      for (std::size_t plane = all.dim(); plane < all.planes(); ++plane) {
        const auto [least, greatest] = std::ranges::minmax(own, {}, [&](std::size_t i) { return all.at(plane, i); });
        chosen.insert(chosen.end(), {least, greatest});
      }
      extremes[index_of(which)] = all.subset(chosen);
    }
    const std::array boxes{region::around(given_.points.targets), region::around(given_.points.sources)};
    const double farthest = boxes[0].diameter() + boxes[0].distance_to(boxes[1]) + boxes[1].diameter();
    const auto distance = [&](std::size_t step) { return farthest * std::exp2(-as_double(step) / per_octave); };
    const std::size_t dim = given_.dim();
    const point_set sources = extremes[1].generate_like(extremes[1].size(), [&](std::size_t plane, std::size_t j) {
      return plane < dim ? 0 : extremes[1].at(plane, j);
    });
    random_stream random(43);
    for (std::size_t step = 1; step < distances; ++step) {
      // Each target is displaced along each axis, and in as many random directions.
      std::vector<position> directions(2 * dim * extremes[0].size());
      for (std::size_t k = 0; k < directions.size(); ++k) {
        for (std::size_t d = 0; d < dim; ++d)
          directions[k][d] = k % (2 * dim) >= dim ? random.fraction() - 0.5 : k % dim == d ? random.sign() : 0;
      }
      const double r = distance(step);
      const point_set targets = extremes[0].generate_like(directions.size(), [&](std::size_t plane, std::size_t k) {
        return plane < dim ? r * directions[k][plane] / region::length(directions[k])
                           : extremes[0].at(plane, k / (2 * dim));
      });
      const dense_block values(*kernel_, side::target, targets.view(), sources.view());
      for (std::size_t k = 0; k < targets.size() * sources.size(); ++k) {
        if (!values.is_finite() || largest_value(values, k % targets.size(), k / targets.size()) > threshold_)
          return distance(step - 1);
      }
    }
    return distance(distances - 1);
  }

  template <class Visit>
  static void for_points_within(const cluster_tree& tree, std::size_t id, const position& centre, double radius,
                                const Visit& visit) {
    const cluster& own = tree[id];
    if (own.box.squared_distance_to(centre) > radius * radius) return;
    if (!own.is_leaf()) {
      for_points_within(tree, own.first_child, centre, radius, visit);
      return for_points_within(tree, own.first_child + 1, centre, radius, visit);
    }
    const point_view points = tree.points();
    for (std::size_t first = own.points.begin; first < own.points.end; first += leaf_size) {
      const std::size_t count = std::min(leaf_size, own.points.end - first);
      std::array<double, leaf_size> squares{};
      for (std::size_t d = 0; d < tree.dim(); ++d) {
        const double* const along = points.data + d * points.stride + first;
        for (std::size_t j = 0; j < count; ++j) squares[j] += (along[j] - centre[d]) * (along[j] - centre[d]);
      }
      for (std::size_t j = 0; j < count; ++j) {
        if (squares[j] <= radius * radius) visit(tree.order()[first + j]);
      }
    }
  }

  /// Returns whether all entries are finite.
  bool keep_large(const std::array<std::vector<std::size_t>, 2>& pairs, std::vector<sparse_entry>& kept) const {
    if (pairs[0].empty()) return true;
    const point_sets ends{given_.points.targets.subset(pairs[0]), given_.points.sources.subset(pairs[1])};
    const buffer<double> values = given_.formula->on_pairs(root_, ends, given_.options.threads);
    const matrix_layout& layout = kernel_->layout();
    const std::size_t entries = layout.rows * layout.columns;
    const std::size_t parts = values.size() / entries / pairs[0].size();
    for (std::size_t k = 0; k < entries * pairs[0].size(); ++k) {
      const std::complex value(values[k * parts], parts == 2 ? values[2 * k + 1] : 0);
      if (!is_finite(value)) return false;
      if (modulus(value) <= threshold_) continue;
      kept.push_back({{static_cast<point_index>(pairs[0][k / entries] * layout.rows + k % entries / layout.columns),
                       static_cast<point_index>(pairs[1][k / entries] * layout.columns + k % layout.columns)},
                      value});
    }
    return true;
  }

  const problem& given_;
  const ranking& scores_;
  node_id root_;
  kernel_pointer kernel_;
  double threshold_ = 0;
  std::vector<sampled_pair> large_;  ///< the entries of the sampled rows that are kept
  std::array<std::vector<double>, 2> radii_;
};

}  // namespace swallowtail::detail
