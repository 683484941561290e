#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/solve/cholesky.hpp>
#include <swallowtail/core/solve/conditioning.hpp>
#include <swallowtail/core/solve/formulas.hpp>

namespace swallowtail::detail {

/// The covariance of the data and then of some new points, which have no noise.
class joint_covariance {
 public:
  joint_covariance(const stored_formula& formula, const definite_matrix& data, const point_set& given)
      : data_points_(data.points().size()) {
    const point_set& known = data.points();
    if (reads_indices(formula))
      throw input_error("st::entries is known only at the points of its plan, and so has no values at new points");
    if (given.dim() != known.dim())
      throw input_error(
          text("new_points have ", given.dim(), " coordinates, but the plan's points have ", known.dim()));
    const bool reads_data = data.kernel()->form().reads_data;
    if (reads_data && given.planes() != known.planes()) {
      throw input_error(text("each of new_points carries ", given.planes() - given.dim(),
                             " numbers, but the kernel's points carry ", known.planes() - known.dim(),
                             ": pass st::with_data"));
    }
    const point_set like = reads_data ? known : known.without_data();
    new_points_ = reads_data ? given : given.without_data();
    const point_set all = like.generate_like(known.size() + given.size(), [&](std::size_t plane, std::size_t i) {
      return i < known.size() ? known.at(plane, i) : given.at(plane, i - known.size());
    });
    std::vector<double> diagonal = data.diagonal();
    diagonal.resize(diagonal.size() / known.size() * all.size(), 0.0);
    matrix_ = std::make_shared<const definite_matrix>(kernel_on(formula, all), all, std::move(diagonal));
  }

  [[nodiscard]] const definite_matrix& matrix() const { return *matrix_; }
  [[nodiscard]] const point_set& new_points() const { return new_points_; }
  [[nodiscard]] std::size_t data_points() const { return data_points_; }
  [[nodiscard]] std::size_t new_rows() const { return new_points_.size() * matrix_->width(); }

  /// The indices of all new points among the joint ones.
  [[nodiscard]] std::vector<point_index> targets() const {
    std::vector<point_index> all = matrix_->all_points();
    all.erase(all.begin(), all.begin() + signed_size(data_points_));
    return all;
  }

  /// The place of a new point's first row among the new rows.
  [[nodiscard]] Eigen::Index first_row(point_index target) const {
    return signed_size((target - data_points_) * matrix_->width());
  }

 private:
  std::size_t data_points_;
  point_set new_points_;
  matrix_pointer matrix_;
};

/// The best prediction at some new points from some of the data.
struct local_prediction {
  dense_matrix weights;  ///< of the whitened data, with a row for each row of the new points
  Eigen::ArrayXd prior_variances;
  Eigen::ArrayXd variances;  ///< They are upper bounds on the variances given all data.

  local_prediction(const definite_matrix& joint, const cholesky_factor& factor, std::span<const point_index> members,
                   std::span<const point_index> targets) {
    const point_list places = joint.list_of(targets);
    prior_variances = joint.entries(places.view(), places.view()).diagonal();
    weights = factor.whitened_rows(joint.entries(places.view(), joint.list_of(members).view()))
                  .topRows(prior_variances.size());
    variances = prior_variances - weights.rowwise().squaredNorm().array();
    for (Eigen::Index row = 0; row < variances.size(); ++row) {
      // Rounding alone can leave a variance a little below zero.
      if (variances[row] >= -1e-6 * prior_variances[row] && std::isfinite(variances[row])) continue;
      throw input_error(text("the kernel is no covariance at the new point ",
                             point_text(places.view(), joint.points().dim(), unsigned_size(row) / joint.width()),
                             ": the variance there is ", variances[row]));
    }
  }
};

/// Conditions new points on their neighbours in nested random subsets of the data. The coarse subsets reach across gaps
/// in the data, and average out the noise. Nearby points share one factorisation.
class local_kriging {
 public:
  explicit local_kriging(const joint_covariance& joint)
      : joint_(joint),
        positions_(joint.matrix().positions()),
        data_(positions_.generate_like(joint.data_points(),
                                       [&](std::size_t d, std::size_t i) { return positions_.at(d, i); }),
              joint.matrix().width(), 1) {}

  /// The most data in one factorisation, with `nearest` neighbours in each subset.
  [[nodiscard]] std::size_t most_members(std::size_t nearest) const {
    return static_cast<std::size_t>(solver_tuning::shared_neighbours *
                                    as_double(nearest * data_.subset_sizes().size()));
  }

  /// Calls visit(targets, members, factor) for groups of the targets, on several threads. A group is left out if its
  /// data are too dependent for Cholesky's factorisation.
  template <std::invocable<std::span<const point_index>, std::span<const point_index>, const cholesky_factor&> Visit>
  void for_groups(const std::vector<point_index>& targets, std::size_t nearest, std::size_t threads, const Visit& visit,
                  const progress_span& progress = {}) const {
    cluster_tree tree(positions_.subset(targets), ~std::uint64_t{0}, cutting::middle);
    tree.split_down_to(1);
    const std::size_t most_targets = divide_up(solver_tuning::targets_in_a_group, joint_.matrix().width());
    std::vector<std::size_t> tasks;
    for (std::size_t id = 0; id < tree.clusters().size(); ++id) {
      const bool is_small = tree[id].is_leaf() || tree[id].points.size() <= most_targets;
      if (is_small && (id == 0 || tree[tree[id].parent].points.size() > most_targets)) tasks.push_back(id);
    }
    const std::size_t most = most_members(nearest);
    const auto work_on = [&](std::size_t task, std::size_t /*worker*/) {
      for (std::vector<std::size_t> open{tasks[task]}; !open.empty();) {
        const cluster& here = tree[open.back()];
        open.pop_back();
        const std::vector<point_index> members = data_.neighbours_of(tree.points().part(here.points), nearest, most);
        if (members.size() > most && !here.is_leaf()) {
          open.insert(open.end(), {here.first_child, here.first_child + 1});
          continue;
        }
        std::optional<cholesky_factor> factor;
        try {
          factor.emplace(joint_.matrix(), members, 1);
        } catch (const indefinite_error&) {
          continue;
        }
        // A leaf may hold one point any number of times.
        for (std::size_t first = here.points.begin; first < here.points.end; first += most_targets) {
          std::vector<point_index> group;
          for (std::size_t k = first; k < std::min(here.points.end, first + most_targets); ++k)
            group.push_back(targets[tree.order()[k]]);
          visit(group, members, *factor);
        }
      }
    };
    parallel_for(tasks.size(), threads, work_on, progress);
  }

  /// The variances of the rows of some targets, before and after conditioning.
  struct bounds {
    Eigen::ArrayXd prior;
    Eigen::ArrayXd conditional;
  };

  /// The targets must be in ascending order. Where the neighbours' covariance is singular to working precision, both
  /// variances are zero.
  [[nodiscard]] bounds by_few_neighbours(const std::vector<point_index>& targets, std::size_t threads) const {
    const Eigen::Index width = signed_size(joint_.matrix().width());
    const Eigen::ArrayXd zeros = Eigen::ArrayXd::Zero(signed_size(targets.size()) * width);
    bounds result{zeros, zeros};
    for_groups(targets, solver_tuning::nearest, threads, [&](auto some, auto members, const cholesky_factor& factor) {
      const local_prediction found(joint_.matrix(), factor, members, some);
      for (Eigen::Index k = 0; const point_index target : some) {
        const Eigen::Index first = (std::ranges::lower_bound(targets, target) - targets.begin()) * width;
        result.prior.segment(first, width) = found.prior_variances.segment(k, width);
        result.conditional.segment(first, width) = found.variances.segment(k, width).max(0);
        k += width;
      }
    });
    return result;
  }

 private:
  const joint_covariance& joint_;
  point_set positions_;
  conditioning data_;
};

}  // namespace swallowtail::detail
