#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include <swallowtail/core/kernel/tiles.hpp>
#include <swallowtail/core/maps/permute.hpp>
#include <swallowtail/core/method/ifgf/design.hpp>

namespace swallowtail::detail {

/// The direct sums over the leaves of one level. They use a fit in r wherever that holds, and else the formula.
class leaf_sums {
 public:
  struct scratch {
    std::array<std::vector<point_index>, 2> lists;  ///< the points that a fit serves, and the others
    buffer<double> points;
    buffer<double> values;
  };

  leaf_sums(const ifgf_problem& problem, double width, double farthest)
      : kernel_(problem.kernel),
        inner_(problem.inner),
        width_(width),
        at_nodes_(problem.fit_at(width, {width, farthest})),
        at_points_(at_nodes_) {
    const double gap = ifgf_tuning::least_fitted_gap * width;
    if (!at_nodes_ || !is_smooth_at(problem, {gap, width}, at_nodes_->wavenumber())) return;
    if (auto closer = problem.fit_at(width, {gap, farthest})) at_points_ = std::move(closer);
  }

  [[nodiscard]] double node_cycles() const { return at_nodes_ ? at_nodes_->cycles() : kernel_->cycles(); }

  /// The mean cycles of an entry with the leaf's neighbours, which are taken to form a square of three by three boxes.
  [[nodiscard]] double point_cycles() const {
    if (!at_points_) return kernel_->cycles();
    return std::lerp(at_points_->cycles(), kernel_->cycles(), std::pow(2 * unfitted_reach() / (3 * width_), 2));
  }

  [[nodiscard]] bool is_fitted() const { return static_cast<bool>(at_nodes_); }
  [[nodiscard]] bool is_fitted_in_float() const { return at_nodes_ && at_nodes_->is_in_float(); }

  /// The first of the outer points are nodes, which lie at least a width beyond the leaf.
  void add(const box_product& whole, std::size_t nodes, scratch& room) const {
    if (!at_nodes_ || !at_points_) return by_formula(whole);
    box_product part = whole;
    part.outer = whole.outer.part({0, nodes});
    at_nodes_->add(part);

    auto& [fitted, others] = room.lists;
    fitted.clear();
    others.clear();
    const double reach = unfitted_reach();
    for (std::size_t i = nodes; i < whole.outer.count; ++i) {
      double distance = 0;
      for (std::size_t d = 0; d < whole.dim; ++d)
        distance = std::max(distance, std::abs(whole.outer.at(d, i) - whole.centre[d]));
      (distance > reach ? fitted : others).push_back(static_cast<point_index>(i));
    }
    on_some(whole, fitted, room, [&](const box_product& some) { at_points_->add(some); });
    on_some(whole, others, room, [&](const box_product& some) { by_formula(some); });
  }

 private:
  /// The proof of smoothness begins a width away. Closer in, the formula must show that no feature lies between a fit's
  /// test points.
  static bool is_smooth_at(const ifgf_problem& problem, interval distances, double wavenumber) {
    constexpr double most_shells = 100;
    const double quarter_turn = 0.25 / std::abs(wavenumber);
    return distances.width() < most_shells * quarter_turn &&
           is_smooth_in_r(*problem.kernel, problem.dim, distances, ifgf_tuning::fit_share * problem.tolerance,
                          problem.sizes.rms, [&](double r) { return std::min(r / 5, quarter_turn); });
  }

  /// Points within this distance of the centre, in the maximum norm, are too close for the fit.
  [[nodiscard]] double unfitted_reach() const { return width_ / 2 + at_points_.value().least_distance(); }

  /// Calls `add` with the product restricted to the listed outer points.
  template <class Add>
  static void on_some(const box_product& whole, std::span<const point_index> listed, scratch& room, const Add& add) {
    if (listed.empty()) return;
    const planes<double> points = planes_in(room.points, listed.size(), whole.dim);
    for (std::size_t d = 0; d < whole.dim; ++d) {
      for (std::size_t k = 0; k < listed.size(); ++k) points.at(d, k) = whole.outer.at(d, listed[k]);
    }
    box_product some = whole;
    some.outer = {points.data, points.stride, listed.size()};
    const planes<double> values = some.outer_values =
        planes_in(room.values, listed.size(), whole.outer_values.components);
    std::fill_n(values.data, values.stride * values.components, 0.0);
    for (std::size_t c = 0; whole.to_inner && c < values.components; ++c) {
      for (std::size_t k = 0; k < listed.size(); ++k) values.at(c, k) = whole.outer_values.at(c, listed[k]);
    }
    add(some);
    for (std::size_t c = 0; !whole.to_inner && c < values.components; ++c) {
      for (std::size_t k = 0; k < listed.size(); ++k) whole.outer_values.at(c, listed[k]) += values.at(c, k);
    }
  }

  void by_formula(const box_product& product) const {
    const tile_use use{*kernel_, other(inner_), product.to_inner ? inner_ : other(inner_)};
    const index_range columns{0, product.inner.count};
    for_each_tile(use, product.outer, product.inner, {&columns, 1}, [&](const filled_tile& tile) {
      if (product.to_inner) {
        tile.add_transposed_product(product.outer_values.read_only(), product.inner_values);
      } else {
        tile.add_product(product.inner_values.read_only(), product.outer_values);
      }
    });
  }

  kernel_pointer kernel_;
  side inner_;
  double width_;
  std::optional<radial_wave_fit> at_nodes_;
  std::optional<radial_wave_fit> at_points_;
};

}  // namespace swallowtail::detail
