#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <vector>

#include <swallowtail/geometry/point_set.hpp>
#include <swallowtail/language/formula/terms.hpp>
#include <swallowtail/numerics/extended.hpp>

/// Takes large offsets out of a Fourier phase, so that its rounding follows the spread of the points and not their
/// distance from zero. About centres (x0, y0),
///   c + g.x + h.y + x.My = (c - x0.M y0) + (g + M y0).x + (h + x0 M).y + (x - x0).M(y - y0),
/// and all but the last term are reduced modulo 1 before they are rounded.
namespace swallowtail::detail {

/// (1, x).A(1, y), with all the digits of its numbers, and a rest that is no such polynomial.
struct multilinear {
  std::size_t columns;
  std::vector<extended> entries;
  node_id rest = absent;

  [[nodiscard]] std::size_t rows() const { return entries.size() / columns; }
  extended& at(std::size_t i, std::size_t j) { return entries[i * columns + j]; }
  [[nodiscard]] const extended& at(std::size_t i, std::size_t j) const { return entries[i * columns + j]; }
};

class phase_expander {
 public:
  explicit phase_expander(graph& g) : graph_(g) {}

  multilinear expand(node_id id) {
    const graph_node e = graph_[id];
    multilinear result = zero();
    if (e.is<op::target_coordinate, op::source_coordinate>()) {
      (e.is<op::target_coordinate>() ? result.at(e.index + 1, 0) : result.at(0, e.index + 1)) = 1;
    } else if (e.form.is_complex || !e.is<op::plus, op::minus, op::negate, op::turns, op::times, op::divide>()) {
      return as_it_is(id);
    } else if (e.is<op::negate, op::turns>()) {
      return scaled(expand(e.operands[0]), e.is<op::negate>() ? extended(-1) : 1 / extended::two_pi());
    } else if (e.is<op::plus, op::minus>()) {
      result = expand(e.operands[0]);
      const multilinear second = scaled(expand(e.operands[1]), e.is<op::plus>() ? 1 : -1);
      for (std::size_t k = 0; k < result.entries.size(); ++k) result.entries[k] += second.entries[k];
      result.rest = graph_.join<op::plus>(result.rest, second.rest);
    } else {
      return of_product(id);
    }
    return result;
  }

 private:
  [[nodiscard]] multilinear zero() const {
    return {graph_.dims()[1] + 1, std::vector<extended>((graph_.dims()[0] + 1) * (graph_.dims()[1] + 1))};
  }

  [[nodiscard]] multilinear as_it_is(node_id id) const {
    multilinear result = zero();
    if (graph_[id].form.is_constant()) {
      result.at(0, 0) = graph_[id].number.re;
    } else {
      result.rest = id;
    }
    return result;
  }

  multilinear scaled(multilinear form, const extended& factor) {
    for (extended& entry : form.entries) entry *= factor;
    if (form.rest != absent) form.rest = graph_.apply<op::times>(graph_.number(factor.high()), form.rest);
    return form;
  }

  multilinear of_product(node_id id) {
    const graph_node e = graph_[id];
    std::array forms{graph_[e.operands[0]].form, graph_[e.operands[1]].form};
    std::array parts{expand(e.operands[0]), expand(e.operands[1])};
    if (forms[1].is_constant()) return scaled(parts[0], e.is<op::times>() ? parts[1].at(0, 0) : 1 / parts[1].at(0, 0));
    if (e.is<op::divide>()) return as_it_is(id);
    if (forms[0].is_constant()) return scaled(parts[1], parts[0].at(0, 0));
    const std::size_t of_x = forms[0].reads(side::source) ? 1 : 0;
    if (forms[of_x].reads(side::source) || forms[1 - of_x].reads(side::target) || parts[0].rest != absent ||
        parts[1].rest != absent)
      return as_it_is(id);
    multilinear result = zero();
    for (std::size_t i = 0; i < result.rows(); ++i) {
      for (std::size_t j = 0; j < result.columns; ++j)
        result.at(i, j) = parts[of_x].at(i, 0) * parts[1 - of_x].at(0, j);
    }
    return result;
  }

  graph& graph_;
};

/// The part of a form that is linear in one side, reduced modulo 1. It is absent if it is zero.
inline node_id linear_part(graph& g, const multilinear& form, side which) {
  node_id sum = absent;
  for (std::size_t axis = 0; axis < g.dims()[index_of(which)]; ++axis) {
    const extended slope = which == side::target ? form.at(axis + 1, 0) : form.at(0, axis + 1);
    if (slope == 0) continue;
    const node_id coordinate = g.coordinate(which, axis);
    const node_id leading = g.apply<op::fractional_product>(coordinate, g.number(slope.high()));
    sum = g.join<op::plus>(sum, g.apply<op::plus>(leading, g.apply<op::times>(coordinate, g.number(slope.low()))));
  }
  return sum;
}

/// A term whose phase has the part c + g.x + h.y, and no x.My, gets two scalings in its place.
inline term without_plane_wave(graph& g, term parts) {
  const multilinear form = phase_expander(g).expand(parts.phase);
  for (std::size_t i = 1; i < form.rows(); ++i) {
    for (std::size_t j = 1; j < form.columns; ++j) {
      if (form.at(i, j) != 0) return parts;
    }
  }
  const auto is_zero = [](const extended& entry) { return entry == 0; };
  if (form.rest != absent &&
      (!g[form.rest].form.is_mixed() || std::all_of(form.entries.begin() + 1, form.entries.end(), is_zero)))
    return parts;
  const auto wave = [&](side which, double offset) {
    return g.apply<op::cis2pi>(g.join<op::plus>(linear_part(g, form, which), g.number(offset)));
  };
  parts.target_scale = g.join<op::times>(parts.target_scale, wave(side::target, reduced_turns(form.at(0, 0))));
  parts.source_scale = g.join<op::times>(parts.source_scale, wave(side::source, 0));
  parts.phase = form.rest;
  parts.wave = absent;
  return completed(g, parts);
}

/// The same phase but for whole turns, about the middle of two sets of points.
inline node_id centred_phase(graph& g, node_id phase, const point_sets& points) {
  multilinear form = phase_expander(g).expand(phase);
  node_id sum = form.rest;
  const auto centre = [&](side which, std::size_t axis) { return points[which].bounds(axis).centre(); };
  const auto offset = [&](side which, std::size_t axis) {
    return g.apply<op::minus>(g.coordinate(which, axis), g.number(centre(which, axis)));
  };
  for (std::size_t i = 1; i < form.rows(); ++i) {
    for (std::size_t j = 1; j < form.columns; ++j) {
      const extended entry = form.at(i, j);
      if (entry == 0) continue;
      form.at(i, 0) += entry * centre(side::source, j - 1);
      form.at(0, j) += entry * centre(side::target, i - 1);
      form.at(0, 0) -= entry * centre(side::target, i - 1) * centre(side::source, j - 1);
      const node_id scaled = g.apply<op::times>(g.number(entry.high()), offset(side::target, i - 1));
      sum = g.join<op::plus>(sum, g.apply<op::times>(scaled, offset(side::source, j - 1)));
    }
  }
  for (const side which : {side::target, side::source}) sum = g.join<op::plus>(sum, linear_part(g, form, which));
  return g.join<op::plus>(sum, g.number(reduced_turns(form.at(0, 0))));
}

}  // namespace swallowtail::detail
