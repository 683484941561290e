#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <span>

#include <swallowtail/core/function/fitted_function.hpp>
#include <swallowtail/language/formula/enclosure.hpp>

namespace swallowtail::detail::intervals {

/// Bounds a series by its values at the nodes and by its curvature between them.
inline interval range_of(const chebyshev_piece& piece, std::span<const double> at_nodes) {
  constexpr double widest_gap = 0.05;  // of the piece, between its two middle nodes
  const double gap = widest_gap * piece.span.width();
  const chebyshev_piece slope = piece.derivative();
  const bool is_monotone = std::abs(slope.series[0]) > slope.variation();
  const double slack = is_monotone ? 0 : gap * gap / 8 * slope.derivative().bound();
  return bounds_of(at_nodes) + within(slack + 16 * piece.error);
}

/// The range of a fit on an interval, from each piece that it meets.
inline interval range_by_pieces(const fitted_function& function, const interval& span) {
  const std::span<const chebyshev_piece> met = function.pieces_on(span);
  interval range{infinity, -infinity};
  for (const chebyshev_piece& each : met) {
    interval own = everything;
    if (!each.is_break()) {
      own = exactly(each.series[0]) + within(each.variation() + 16 * each.error);
    } else if (each.span.width() <= 0x1p-20 * (met.back().span.upper - met.front().span.lower) && met.size() > 1) {
      // At a jump or a kink the values stay within those beside it. At a pole its neighbours grow, and so does this.
      own = between(function(each.span.lower), function(each.span.upper));
    }
    range = hull(range, own);
  }
  return met.empty() ? everything : range;
}

/// Encloses a fitted function of a formula. The smooth part is one Chebyshev series on the range of the argument, whose
/// coefficients bound it on Bernstein ellipses. What that series misses of the fit is the remainder.
inline enclosure enclose_fit(const fitted_function& function, const enclosure& argument) {
  constexpr std::size_t most_pieces = 16;  // One series could not follow more.
  const interval values = argument.block.re;
  const std::span<const chebyshev_piece> met = function.pieces_on(values);
  if (met.empty() || met.size() > most_pieces || std::ranges::any_of(met, &chebyshev_piece::is_break))
    return broken({range_by_pieces(function, values)});

  // An interval that rounding could fill is widened, within its pieces.
  const interval all{met.front().span.lower, met.back().span.upper};
  chebyshev_piece local{meet(values + within(0x1p-30 * met.front().span.width()), all)};
  std::array<double, chebyshev_piece::nodes> at_nodes;
  for (std::size_t k = 0; k < at_nodes.size(); ++k) at_nodes[k] = function(local.node(k));
  local.fit(at_nodes.data());
  double missed = 4 * local.error;
  for (const chebyshev_piece& each : met) {
    local.error = std::max(local.error, each.error);
    // A feature that a piece resolves shows at one of every four of its nodes.
    for (std::size_t k = 0; met.size() > 1 && k < chebyshev_piece::nodes; k += 4) {
      const double t = each.node(k);
      if (local.span.lower <= t && t <= local.span.upper) missed = std::max(missed, 2 * std::abs(each(t) - local(t)));
    }
  }
  while (local.series.size() > 1 && std::abs(local.series.back()) <= 8 * local.error) local.series.pop_back();
  const rectangle range{range_of(local, at_nodes) + within(missed)};

  const double half = local.span.width() / 2;
  const std::complex<double> corner((argument.nearby.re - exactly(local.span.centre())).largest_magnitude() / half,
                                    argument.nearby.im.largest_magnitude() / half);
  const double rho = std::max(1.0, std::abs(corner + std::sqrt(corner - 1.0) * std::sqrt(corner + 1.0)));
  double growth = 0;
  for (std::size_t k = 1; k < local.series.size(); ++k) {
    const double power = std::pow(rho, as_double(k));
    growth += std::abs(local.series[k]) * (power - 1 / power) / 2;
  }
  // An oscillation of like size on all of the interval is a wave, and cannot hide.
  std::size_t sign_changes = 0;
  for (std::size_t k = 1; k < at_nodes.size(); ++k) sign_changes += (at_nodes[k] < 0) != (at_nodes[k - 1] < 0) ? 1 : 0;
  const bool is_wave = sign_changes >= 2 && 8 * least_quarter(at_nodes.data()) >= range.largest();
  const double of_wave = is_wave ? std::clamp(growth / range.radius(), 1.0, most_wave_growth) : 1;
  const double remainder = missed + (argument.remainder > 0 ? local.derivative().bound() * argument.remainder : 0);
  return with_checked_growth({range, range.grown(growth), remainder, of_wave});
}

}  // namespace swallowtail::detail::intervals
