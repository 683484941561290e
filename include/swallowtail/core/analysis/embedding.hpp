#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <memory>
#include <optional>
#include <vector>

#include <swallowtail/core/analysis/change_of_variables.hpp>
#include <swallowtail/core/analysis/separation.hpp>
#include <swallowtail/core/kernel/differences.hpp>
#include <swallowtail/core/planner/problem.hpp>
#include <swallowtail/geometry/sampling.hpp>
#include <swallowtail/language/formula/schedule.hpp>

namespace swallowtail::detail {

/// Finds points p(x) for which a sum of products S(x, y) is c + s |p(x) - p(y)|^2 with a sign s, however S is written:
/// as a haversine, by the law of cosines, or with its squares multiplied out. This is classical multidimensional
/// scaling on a few landmarks (de Silva and Tenenbaum 2004), which is exact for such an S.
class distance_embedding {
 public:
  distance_embedding(const problem& given, node_id argument)
      : given_(given), argument_(argument), function_(given.formula->matrix_of(argument)) {}

  /// The formula must see the points through S alone.
  std::optional<change_of_variables> of(node_id root) {
    const point_sets& points = given_.points;
    if (points.targets.dim() != points.sources.dim() || points.targets.planes() != points.sources.planes() ||
        !choose_landmarks())
      return std::nullopt;
    const std::optional<point_set> targets = embedded(points.targets);
    const auto sources = !targets || points.targets == points.sources ? targets : embedded(points.sources);
    if (!targets || !sources) return std::nullopt;
    const std::size_t dim = targets->dim();
    change_of_variables result{std::make_shared<derived_formula>(*given_.formula, std::array{dim, dim}),
                               absent,
                               {*targets, *sources},
                               text("points embedded in ", dim, "D, where the kernel is one of distance")};
    circumscribe(result.points);
    is_extended_ = is_defined_up_to(root, 4 * squared_radii_.upper);
    result.root = written(*result.formula, root, squared_distance(result.formula->nodes()));
    result.rounding = 2 * noise_ / factor_.back()[landmarks_.back()];
    result.is_better = dim <= 3;
    result.is_metric = true;
    result.compares = has_comparison(root);
    return result;
  }

  /// A function of the arc has a kink at each point's antipode. In terms of r alone, that is a whole sphere round the
  /// point. If the kink matters, this writes r^2 as a function of |x - y| / |x + y|, which is rough at the antipode
  /// alone. That form has loose enclosures, so it is given only if those of `radial`, the problem of the first change
  /// of variables, show no other feature.
  std::optional<change_of_variables> with_antipodes(node_id root, const problem& radial) {
    const point_sets& points = radial.points;
    const std::size_t dim = points.targets.dim();
    const double square = 4 * squared_radii_.upper;
    if (!is_extended_ || squared_radii_.width() > 64 * noise_ || !radial.kernel->is_plain()) return std::nullopt;
    const region targets = region::around(points.targets);
    const region sources = region::around(points.sources);
    position reach{};
    for (std::size_t d = 0; d < dim; ++d) reach[d] = intervals::hull(targets.axes[d], sources.axes[d]).width();
    region shell = region::around({}, dim);
    shell.axes[0] = {0.9 * std::sqrt(square), 1.01 * std::sqrt(square)};
    const double allowed = given_.options.tolerance * sampled_magnitude(*radial.kernel, points).rms;
    if (region::length(reach) < shell.axes[0].upper || bounds_at(*radial.kernel, shell).remainder <= allowed / 16)
      return std::nullopt;

    const auto thickness = [](double r) { return r / 16; };
    const interval between{std::sqrt(square) / 1024, shell.axes[0].lower};
    if (!is_smooth_in_r(*radial.kernel, dim, between, given_.options.tolerance, allowed / given_.options.tolerance,
                        thickness))
      return std::nullopt;

    const auto formula = std::make_shared<derived_formula>(*given_.formula, std::array{dim, dim});
    graph& g = formula->nodes();
    node_id opposite = absent;
    for (std::size_t d = 0; d < dim; ++d) {
      const auto offset = [&](side which) { return g.apply<op::minus>(g.coordinate(which, d), g.number(centre_[d])); };
      const node_id first = offset(side::target);
      opposite = g.join<op::plus>(opposite, g.apply<op::square>(g.apply<op::plus>(first, offset(side::source))));
    }
    const node_id ratio = g.apply<op::divide>(opposite, squared_distance(g));
    const node_id chord = g.apply<op::divide>(g.number(square), g.apply<op::plus>(g.number(1), ratio));
    return change_of_variables{formula, written(*formula, root, chord), points,
                               text("points embedded in a sphere in ", dim, "D")};
  }

 private:
  static constexpr double epsilon = std::numeric_limits<double>::epsilon();
  /// An S whose terms cancel more than this, beside its range, is too noisy to show its rank.
  static constexpr double most_noise = 1e-11;

  /// Cholesky's factorisation of a sample's Gram matrix about its first point. The pivots are the landmarks.
  bool choose_landmarks() {
    random_stream random(29);
    const point_set first = given_.points.targets.subset(telling_indices(given_.points.targets, 12, random));
    const point_set second = given_.points.sources.subset(telling_indices(given_.points.sources, 12, random));
    const std::size_t count = first.size() + second.size();
    sample_ = first.generate_like(count, [&](std::size_t plane, std::size_t i) {
      return i < first.size() ? first.at(plane, i) : second.at(plane, i - first.size());
    });
    const dense_block values(*function_, side::target, sample_.view(), sample_.view());
    if (!values.is_finite()) return false;
    interval range;
    for (std::size_t k = 0; k < count * count; ++k) range.include(values.real(k % count, k / count));
    noise_ = 2 * epsilon * range.largest_magnitude();
    allowed_noise_ = most_noise * range.width();
    // The rounding of 0 or 1 must not take a root or an arc cosine out of its domain.
    constant_ = values.real(0, 0);
    if (std::abs(constant_ - std::round(constant_)) <= 4 * noise_) constant_ = std::round(constant_);
    sign_ = constant_ < range.centre() ? 1 : -1;
    for (std::size_t i = 0; i < count; ++i) {
      from_first_.push_back(square_in(values, i, 0));
      noise_ =
          std::max({noise_, std::abs(square_in(values, i, i)), std::abs(from_first_[i] - square_in(values, 0, i))});
    }
    if (!(noise_ < allowed_noise_)) return false;
    const auto rest = [&](std::size_t i, std::size_t j) {
      double product = (from_first_[i] + from_first_[j] - square_in(values, i, j)) / 2;
      for (const std::vector<double>& axis : factor_) product -= axis[i] * axis[j];
      return product;
    };
    for (;;) {
      const std::size_t pivot = best_point(count, [&](std::size_t i) { return -rest(i, i); });
      if (rest(pivot, pivot) <= 256 * noise_) break;
      if (landmarks_.size() == greatest_dim) return false;
      std::vector<double> axis;
      for (std::size_t i = 0; i < count; ++i) axis.push_back(rest(i, pivot) / std::sqrt(rest(pivot, pivot)));
      factor_.push_back(std::move(axis));
      landmarks_.push_back(pivot);
    }
    for (std::size_t k = 0; k < count * count; ++k) {
      if (std::abs(rest(k % count, k / count)) > allowed_noise_) return false;
    }
    return !landmarks_.empty();
  }

  [[nodiscard]] double square_in(const dense_block& values, std::size_t i, std::size_t j) const {
    return sign_ * (values.real(i, j) - constant_);
  }

  /// Each point is placed by its distances from the landmarks. Those from itself and from the first and the last of the
  /// sample then check it.
  std::optional<point_set> embedded(const point_set& points) {
    const std::size_t dim = landmarks_.size();
    std::vector<std::size_t> known = landmarks_;
    known.insert(known.end(), {0, sample_.size() - 1});
    const point_set columns = sample_.subset(known);
    const buffer<double> diagonal = given_.formula->on_pairs(argument_, {points, points}, given_.options.threads);
    buffer<double> list(dim * points.size());
    dense_block values;
    double worst = 0;
    bool is_finite = true;
    for_each_piece(points, {0, points.size()}, [&](index_range range, point_view some) {
      values.fill(*function_, side::target, some, columns.view());
      is_finite = is_finite && values.is_finite();
      for (std::size_t i = 0; i < some.count; ++i) {
        position place{};
        for (std::size_t d = 0; d < dim; ++d) {
          double product = (square_in(values, i, dim) + from_first_[known[d]] - square_in(values, i, d)) / 2;
          for (std::size_t earlier = 0; earlier < d; ++earlier) product -= place[earlier] * factor_[earlier][known[d]];
          list[d * points.size() + range.begin + i] = place[d] = product / factor_[d][known[d]];
        }
        for (const std::size_t j : {dim, dim + 1}) {
          double square = 0;
          for (std::size_t d = 0; d < dim; ++d) square += std::pow(place[d] - factor_[d][known[j]], 2);
          worst = std::max(worst, std::abs(square - square_in(values, i, j)));
        }
        worst = std::max(worst, std::abs(diagonal[range.begin + i] - constant_));
      }
    });
    if (!is_finite || !(worst <= allowed_noise_)) return std::nullopt;
    noise_ = std::max(noise_, worst / 4);
    return point_set(dim, std::move(list));
  }

  [[nodiscard]] bool has_comparison(node_id root) const {
    const graph& g = given_.formula->nodes();
    const auto needed = reached_from(g.nodes(), root, [](const graph_node& e) { return e.form.is_mixed(); });
    for (node_id id = argument_ + 1; id <= root; ++id) {
      if (needed[id].task != duty::none && g[id].is<op::below<false>, op::below<true>, op::where>()) return true;
    }
    return false;
  }

  /// Measures the points from the centre of the sphere through the landmarks.
  void circumscribe(const point_sets& points) {
    for (std::size_t d = 0; d < landmarks_.size(); ++d) {
      centre_[d] = from_first_[landmarks_[d]] / 2;
      for (std::size_t earlier = 0; earlier < d; ++earlier)
        centre_[d] -= centre_[earlier] * factor_[earlier][landmarks_[d]];
      centre_[d] /= factor_[d][landmarks_[d]];
    }
    for (const point_set* some : {&points.targets, &points.sources}) {
      for (std::size_t i = 0; i < some->size(); ++i) {
        double square = 0;
        for (std::size_t d = 0; d < some->dim(); ++d) square += std::pow(some->at(d, i) - centre_[d], 2);
        squared_radii_.include(square);
      }
    }
  }

  bool is_defined_up_to(node_id root, double square) {
    graph& g = given_.formula->nodes();
    const node_id far = g.number(constant_ + sign_ * square * (1 - 1e-9));
    const kernel_pointer there =
        given_.formula->matrix_of(g.substituted(root, [&](node_id id) { return id == argument_ ? far : absent; }));
    return dense_block(*there, side::target, sample_.view().one(0), sample_.view().one(landmarks_[0])).is_finite();
  }

  /// Boxes round a sphere have corners farther apart than its diameter, where an arc has no length. So the
  /// arguments of roots and inverse sines are clamped, which changes nothing for the points themselves.
  node_id written(derived_formula& formula, node_id root, node_id square) const {
    graph& g = formula.nodes();
    const auto replacement = [&](const auto& self, node_id id) -> node_id {
      if (id == argument_) return (symbol(g, square, sign_) + constant_).node();
      const graph_node e = given_.formula->nodes()[id];
      if (!is_extended_ || e.form.is_complex || !e.is<op::sqrt, op::asin, op::acos>()) return absent;
      node_id inner = formula.copy(e.operands[0], [&](node_id part) { return self(self, part); });
      if (inner == square) return absent;
      inner = g.apply<op::max>(inner, g.number(e.is<op::sqrt>() ? 0 : -1));
      return g.apply(e.operation, {e.is<op::sqrt>() ? inner : g.apply<op::min>(inner, g.number(1)), absent, absent});
    };
    return formula.copy(root, [&](node_id id) { return replacement(replacement, id); });
  }

  const problem& given_;
  node_id argument_;
  kernel_pointer function_;
  point_set sample_;
  std::vector<double> from_first_;  ///< the squared distances of the sample from its first point
  std::vector<std::size_t> landmarks_;
  std::vector<std::vector<double>> factor_;  ///< for each axis, the coordinates of the sample
  position centre_{};
  interval squared_radii_;
  bool is_extended_ = false;  ///< the formula has a value for any two points, so that clamping hides no error
  double constant_ = 0;
  double sign_ = 1;
  double noise_ = 0;
  double allowed_noise_ = 0;
};

}  // namespace swallowtail::detail
