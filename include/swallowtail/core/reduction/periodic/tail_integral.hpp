#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <map>
#include <numbers>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/differences.hpp>
#include <swallowtail/core/kernel/periodic_kernel.hpp>
#include <swallowtail/numerics/chebyshev.hpp>
#include <swallowtail/numerics/gauss.hpp>
#include <swallowtail/numerics/small_lu.hpp>

namespace swallowtail::detail {

/// Gauss-Legendre rules on the faces of the cube [-1, 1]^p in a cell's p periodic axes. The weights are divided by the
/// cell's volume.
class cube_surfaces {
 public:
  struct surface {
    point_set points;
    std::vector<double> weights;
    std::vector<double> logarithms;  ///< of the points' distances from zero
  };

  explicit cube_surfaces(const periodic_cell& cell) : cell_(cell) {}

  /// With so many nodes on each axis of a face.
  const surface& with(std::size_t nodes) {
    if (!known_.contains(nodes)) known_[nodes] = made(nodes);
    return known_[nodes];
  }

 private:
  [[nodiscard]] surface made(std::size_t nodes) const {
    const quadrature_rule rule = gauss_rule(cell_.rank() == 1 ? 1 : nodes);
    std::vector<std::size_t> axes;
    for (std::size_t d = 0; d < cell_.dim(); ++d) {
      if (cell_.is_periodic(d)) axes.push_back(d);
    }
    const std::size_t on_a_face = axes.size() == 1 ? 1 : axes.size() == 2 ? nodes : nodes * nodes;
    std::vector<position> points(2 * axes.size() * on_a_face);
    surface cube{{}, std::vector<double>(points.size(), 1 / cell_.volume()), {}};
    for (std::size_t i = 0; i < points.size(); ++i) {
      const std::size_t face = i / on_a_face;
      points[i][axes[face / 2]] = face % 2 == 0 ? -1 : 1;
      for (std::size_t k = 1, rest = i; k < axes.size(); ++k, rest /= nodes) {
        points[i][axes[(face / 2 + k) % axes.size()]] = 2 * rule.nodes[rest % nodes];
        cube.weights[i] *= 2 * rule.weights[rest % nodes];
      }
      cube.logarithms.push_back(std::log(region::length(cell_.to_space(points[i]))));
    }
    cube.points =
        point_set::generate(cell_.dim(), points.size(), [&](std::size_t d, std::size_t i) { return points[i][d]; });
    return cube;
  }

  const periodic_cell& cell_;
  std::map<std::size_t, surface> known_;
};

/// The integral of a kernel over the periodic axes outside a cube about zero, divided by the cell's volume, at some
/// positions on the free axes.
///
/// Far away, a kernel on the ray t theta is t^b times a series in 1 / t, perhaps plus a multiple of log t. The series
/// is interpolated and integrated term by term. Where a term diverges, Hadamard's finite part is taken, with spheres as
/// cutoffs. That gives Ewald's sum: if all axes are periodic, the term's sum has mean zero over the cell.
class tail_integral {
 public:
  /// Each vector holds one real component after another, with an entry for each position.
  struct result {
    std::vector<double> values;
    std::vector<double> of_logarithm;       ///< the factor of the term that would grow like the logarithm of the cutoff
    std::vector<double> of_inverse_square;  ///< the integral of the term of degree -2, in three periodic dimensions
    double rounding = 0;
    bool has_logarithmic_term = false;
  };

  /// The places are zero on the periodic axes.
  tail_integral(const kernel_matrix& in_cell, const periodic_cell& cell, cube_surfaces& surfaces,
                const point_set& places, double allowed)
      : kernel_(in_cell),
        cell_(cell),
        surfaces_(surfaces),
        rank_(as_double(cell.rank())),
        sources_(point_set::generate(cell.dim(), places.size(),
                                     [&](std::size_t d, std::size_t i) { return -places.at(d, i); })),
        allowed_(allowed),
        huge_(0x1p44 * std::max(cell.longest(),
                                region::around(places).diameter() + region::length(region::around(places).centre()))) {
    const surface& cube = surfaces_.with(4);
    const std::array<surface_sums, 3> at{sums_on(cube, huge_), sums_on(cube, 0x1p22 * huge_),
                                         sums_on(cube, 0x1p44 * huge_)};
    for (std::size_t part = 0; part < kernel_.parts(); ++part) {
      std::array<double, 3> sizes{};
      for (std::size_t k = 0; k < 3 * count(); ++k) sizes[k % 3] += at[k % 3].of_magnitude[part * count() + k / 3];
      growth_.push_back(growth_of(sizes));
    }
  }

  /// Throws an input_error unless the kernel falls fast enough for a plain sum, or for Ewald's.
  void require_decay() const {
    for (std::size_t part = 0; part < growth_.size(); ++part) {
      const auto [degree, has_logarithm] = growth_[part];
      const bool is_ewalds = degree == 0 ? (has_logarithm && cell_.dim() <= 2) || (cell_.dim() == 2 && turns(part))
                                         : degree <= -1 && degree == std::round(degree);
      const bool converges = degree < -rank_;
      if (!converges && !is_ewalds) throw_divergence();
    }
  }

  /// Throws an input_error if a term that diverges is not one of those that a neutral cell cancels.
  void require_cancellation(const result& found) const {
    const double allowed = 100 * (allowed_ + found.rounding);
    for (std::size_t k = 0; k < found.values.size(); ++k) {
      const bool is_line_of_charges = cell_.rank() == 1 && growth_[k / count()].degree == -1;
      if (std::abs(found.of_inverse_square[k]) > allowed) throw_divergence();
      if (std::abs(found.of_logarithm[k]) > allowed && !is_line_of_charges) throw_divergence();
    }
  }

  [[nodiscard]] bool converges_absolutely() const {
    return std::ranges::all_of(growth_, [&](const growth& each) { return each.degree < -rank_; });
  }

  [[noreturn]] void throw_divergence() const {
    position far{};
    for (std::size_t d = 0; d < cell_.dim(); ++d)
      far[d] = cell_.is_periodic(d) ? (1000 + 137 * as_double(d)) * cell_.longest() : cell_.shortest();
    const auto size_at = [&](double scale) {
      const position place{scale * far[0], scale * far[1], scale * far[2]};
      return rounded(largest_value(values_at(kernel_, {place.data(), 1, 1}), 0, 0));
    };
    throw input_error(text("the periodic sum diverges: st::periodic needs a kernel that falls faster than 1 / r^",
                           cell_.rank(), " but for terms like 1 / r", cell_.dim() <= 2 ? ", log r" : "",
                           " and their derivatives, which do not oscillate. This one is ", size_at(1),
                           " at a distance of ", rounded(region::length(cell_.to_space(far))), " and ", size_at(10),
                           " at ten times that"));
  }

  /// The least radius of the form 2^k `first` beyond which the series is accurate on every shell out to `last`.
  [[nodiscard]] double regular_from(double first, double last) const {
    // The identity that is tested holds on each ray, so the rays need only meet the kernel's features.
    const surface& cube = surfaces_.with(kernel_.depends_on() == dependence::distance ? 1 : 8);
    for (int shell = std::ilogb(last / first); shell >= 0; --shell) {
      if (!form_at(cube, std::ldexp(first, shell))) return std::ldexp(first, shell + 1);
    }
    return first;
  }

  /// There is no result if the series does not hold from the radius on.
  [[nodiscard]] std::optional<result> beyond(double radius) const {
    const std::optional<series_form> form = form_at(surfaces_.with(4), radius);
    if (!form) return std::nullopt;
    const std::size_t most_nodes = cell_.rank() == 3 ? 200 : 1000;
    result coarse = by_series(surfaces_.with(8), radius, *form);
    for (std::size_t nodes = 12; nodes < most_nodes; nodes += nodes / 2) {
      result fine = by_series(surfaces_.with(nodes), radius, *form);
      if (agree(coarse.values, fine.values, fine.rounding)) return fine;
      coarse = std::move(fine);
    }
    return std::nullopt;
  }

 private:
  using surface = cube_surfaces::surface;

  struct growth {
    double degree;
    bool has_logarithm = false;
  };

  /// The powers of 1 / t in a series: zero, then `gap`, and from there on in steps.
  struct series_form {
    std::size_t terms;
    std::size_t gap;
    std::size_t step;
  };

  /// Separating the first few powers magnifies rounding errors. So forms that lack them are tried first: the even
  /// series of a homogeneous kernel off the plane of a slab, and the series of 1 / r plus a kernel that decays fast.
  static constexpr std::array<series_form, 11> forms{{{1, 1, 1},
                                                      {2, 2, 2},
                                                      {4, 2, 2},
                                                      {8, 2, 2},
                                                      {4, 3, 1},
                                                      {8, 3, 1},
                                                      {2, 1, 1},
                                                      {3, 1, 1},
                                                      {5, 1, 1},
                                                      {8, 1, 1},
                                                      {11, 1, 1}}};

  struct surface_sums {
    std::vector<double> of_value;
    std::vector<double> of_value_by_logarithm;
    std::vector<double> of_magnitude;
  };

  [[nodiscard]] std::size_t count() const { return sources_.size(); }

  /// From the kernel's sizes at three radii, each 2^22 times the last.
  static growth growth_of(const std::array<double, 3>& sizes) {
    if (sizes[1] < 1e-290) return {-std::numeric_limits<double>::infinity()};
    const double step = sizes[1] - sizes[0];
    if (step > 1e-9 * sizes[1] && std::abs(sizes[2] - sizes[1] - step) < 1e-9 * step) return {0, true};
    const double degree = std::log2(sizes[1] / sizes[0]) / 22;
    return {std::abs(degree - std::round(degree)) < 1e-7 ? std::round(degree) : degree};
  }

  /// Whether a component's limit at infinity depends on the direction, as for the 2D Stokeslet.
  [[nodiscard]] bool turns(std::size_t part) const {
    const std::array<double, 6> places{huge_, 0, huge_, 0, huge_, huge_};
    const dense_block values = values_at(kernel_, {places.data(), 3, 3});
    const auto [least, most] = std::minmax({values.real(0, part), values.real(1, part), values.real(2, part)});
    return most - least > 1e-6 * std::max(most, -least);
  }

  [[nodiscard]] surface_sums sums_on(const surface& cube, double radius) const {
    constexpr std::size_t run = 16;  // Partial sums of this many keep the rounding near one unit.
    const std::size_t size = cube.weights.size();
    const point_view unit = cube.points.view();
    std::vector<double> points(unit.data, unit.data + cell_.dim() * size);
    for (double& coordinate : points) coordinate *= radius;
    const dense_block values(kernel_, side::target, {points.data(), size, size}, sources_.view());
    const std::vector<double> zeros(values.real_columns());
    surface_sums sums{zeros, zeros, zeros};
    for (std::size_t k = 0; k < zeros.size(); ++k) {
      extended total = 0;
      for (std::size_t first = 0; first < size; first += run) {
        std::array<double, 3> partial{};
        for (std::size_t i = first; i < std::min(size, first + run); ++i) {
          const double term = cube.weights[i] * values.real(i, k);
          partial = {partial[0] + term, partial[1] + term * cube.logarithms[i], partial[2] + std::abs(term)};
        }
        total += partial[0];
        sums.of_value_by_logarithm[k] += partial[1];
        sums.of_magnitude[k] += partial[2];
      }
      sums.of_value[k] = total.high();
    }
    return sums;
  }

  /// Quadrature weights for the integral of a series from t = 1 to infinity, from its values at t = 1 / s for nodes s.
  struct series_rule {
    std::vector<double> of_value;
    std::vector<double> of_logarithm;
    std::vector<double> of_inverse_square;
  };

  static std::vector<double> series_nodes(std::size_t terms) {
    std::vector<double> nodes = chebyshev_zeros(terms);
    for (double& node : nodes) node += 0.5;
    return nodes;
  }

  const series_rule& rule_for(double degree, const series_form& form) const {
    const auto [place, is_new] = rules_.try_emplace({degree, form.terms, form.gap, form.step});
    if (!is_new) return place->second;
    const std::vector<double> nodes = series_nodes(form.terms);
    const auto power_of = [&](std::size_t j) { return j == 0 ? 0 : form.gap + (j - 1) * form.step; };
    const small_lu<extended> powers(form.terms, [&](std::size_t j, std::size_t i) {
      extended entry = 1;
      for (std::size_t k = 0; k < power_of(j); ++k) entry *= nodes[i];
      return entry;
    });
    // `integral` takes the degree of a term's antiderivative.
    const auto weights_for = [&](const auto& integral) {
      std::vector<extended> moments;
      for (std::size_t j = 0; j < form.terms; ++j) moments.push_back(integral(degree + rank_ - as_double(power_of(j))));
      std::vector<double> weights;
      for (const extended& weight : powers.solve(moments))
        weights.push_back(weight.high() * std::pow(nodes[weights.size()], degree));
      return weights;
    };
    return place->second = {weights_for([](double power) { return power == 0 ? extended(0) : extended(-1) / power; }),
                            weights_for([](double power) { return extended(power == 0 ? 1 : 0); }),
                            weights_for([&](double power) { return extended(power == 1 && rank_ == 3 ? 1 : 0); })};
  }

  [[nodiscard]] result by_series(const surface& cube, double radius, const series_form& form) const {
    const std::size_t terms = form.terms;
    const std::vector<double> nodes = series_nodes(terms);
    std::vector<surface_sums> at;
    for (const double node : nodes) at.push_back(sums_on(cube, radius / node));
    const std::vector<double> zeros(at[0].of_value.size());
    // The factor of log t is the slope between two radii at which the series has its first term alone.
    std::array<surface_sums, 2> far{surface_sums{zeros, zeros, zeros}, surface_sums{zeros, zeros, zeros}};
    if (std::ranges::any_of(growth_, &growth::has_logarithm))
      far = {sums_on(cube, 0x1p16 * huge_), sums_on(cube, 0x1p144 * huge_)};
    const double scale = std::pow(radius, rank_);
    // With this unit of length, a line of charges has the potential -2 log(distance / period) / period.
    const double cutoff = std::log(2 * radius / cell_.shortest());
    result found{zeros, zeros, zeros};
    for (std::size_t k = 0; k < zeros.size(); ++k) {
      const growth& own = growth_[k / count()];
      if (std::isinf(own.degree)) continue;
      const double per_step = own.has_logarithm ? 1 / (128 * std::numbers::ln2) : 0;
      const double slope = (far[1].of_value[k] - far[0].of_value[k]) * per_step;
      const double shape_slope = (far[1].of_value_by_logarithm[k] - far[0].of_value_by_logarithm[k]) * per_step;
      const series_rule& rule = rule_for(own.degree, form);
      double rounding = 0;
      found.values[k] = scale * slope / (rank_ * rank_);
      for (std::size_t i = 0; i < terms; ++i) {
        const double value = at[i].of_value[k] + slope * std::log(nodes[i]);
        const double by_shape = at[i].of_value_by_logarithm[k] + shape_slope * std::log(nodes[i]);
        found.values[k] += scale * (rule.of_value[i] * value - rule.of_logarithm[i] * (cutoff * value + by_shape));
        found.of_logarithm[k] += scale * rule.of_logarithm[i] * value;
        found.of_inverse_square[k] += scale * rule.of_inverse_square[i] * value;
        found.has_logarithmic_term = found.has_logarithmic_term || rule.of_logarithm[i] != 0;
        rounding += (std::abs(rule.of_value[i]) + cutoff * std::abs(rule.of_logarithm[i])) * at[i].of_magnitude[k];
      }
      found.rounding = std::max(found.rounding, scale * rounding * std::numeric_limits<double>::epsilon());
    }
    return found;
  }

  [[nodiscard]] bool agree(const std::vector<double>& a, const std::vector<double>& b, double rounding) const {
    return std::ranges::equal(a, b, [&](double p, double q) { return std::abs(p - q) <= allowed_ / 4 + 8 * rounding; });
  }

  /// The first form for which the tail integrals from `radius` and from twice that differ by the integral over the
  /// shell between them.
  [[nodiscard]] std::optional<series_form> form_at(const surface& cube, double radius) const {
    // A power of t has a Bernstein ellipse of parameter 5.8 on the shell, so this many nodes leave only rounding.
    static const quadrature_rule rule = gauss_rule(12);
    std::vector<double> shell(kernel_.parts() * count());
    for (std::size_t i = 0; i < rule.nodes.size(); ++i) {
      const double t = radius * (1.5 + rule.nodes[i]);
      const double weight = radius * rule.weights[i] * std::pow(t, rank_ - 1);
      const surface_sums sums = sums_on(cube, t);
      for (std::size_t k = 0; k < shell.size(); ++k) shell[k] += weight * sums.of_value[k];
    }
    double least_rounding = 0;
    for (const series_form& form : forms) {
      const result inner = by_series(cube, radius, form);
      // More terms magnify the rounding error, until the test would pass only because it allows for that error.
      if (form.terms == 1) least_rounding = inner.rounding;
      if (inner.rounding > std::max(allowed_, 300 * least_rounding)) continue;
      result outer = by_series(cube, 2 * radius, form);
      for (std::size_t k = 0; k < shell.size(); ++k) outer.values[k] += shell[k];
      if (agree(inner.values, outer.values, outer.rounding)) return form;
    }
    return std::nullopt;
  }

  const kernel_matrix& kernel_;
  const periodic_cell& cell_;
  cube_surfaces& surfaces_;
  double rank_;
  point_set sources_;
  double allowed_;
  double huge_;
  std::vector<growth> growth_;
  mutable std::map<std::tuple<double, std::size_t, std::size_t, std::size_t>, series_rule> rules_;
};

}  // namespace swallowtail::detail
