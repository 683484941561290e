#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include <swallowtail/core/function/piecewise_chebyshev.hpp>
#include <swallowtail/core/microkernel/dispatch.hpp>
#include <swallowtail/support/buffer.hpp>

namespace swallowtail::detail {

/// A real function of the user's, or one of its derivatives, by its piecewise Chebyshev fit. At a break, and beyond the
/// fit, the function itself is called.
class fitted_function {
 public:
  /// `pieces` are those of the function itself, and may be none.
  fitted_function(function_sampler function, const std::vector<chebyshev_piece>& pieces, std::size_t order)
      : function_(std::move(function)), order_(order) {
    for (const chebyshev_piece& each : pieces) pieces_.push_back(each.derivative(order));
  }

  [[nodiscard]] std::size_t order() const { return order_; }

  /// The pieces that meet an interval, or none if it reaches beyond them.
  [[nodiscard]] std::span<const chebyshev_piece> pieces_on(const interval& span) const {
    const bool is_within =
        !pieces_.empty() && span.lower >= pieces_.front().span.lower && span.upper <= pieces_.back().span.upper;
    if (!is_within) return {};
    auto first = std::ranges::partition_point(pieces_, [&](const auto& each) { return each.span.upper <= span.lower; });
    const auto end =
        std::ranges::partition_point(pieces_, [&](const auto& each) { return each.span.lower < span.upper; });
    // A single point at a joint goes to the piece above it, unless it is the last point of all.
    if (first == pieces_.end()) --first;
    return {first, std::max(end, first + 1)};
  }

  /// A derivative that is within its own error of zero is zero, so that limits at a flat point are found.
  double operator()(double t) const {
    const std::span<const chebyshev_piece> found = pieces_on({t, t});
    if (found.empty() || found[0].is_break()) return without_fit(t);
    return order_ > 0 && std::abs(found[0](t)) <= found[0].error ? 0 : found[0](t);
  }

  /// Evaluates whole batches, which may be in place. It needs the table.
  void evaluate(const double* arguments, std::size_t count, double* values) const {
    for (std::size_t i = 0; i < count;) {
      if (!coefficients_.empty())
        i += microkernels().evaluate_function_table(table_, arguments + i, count - i, values + i);
      for (const std::size_t end = std::min(count, i + register_lanes()); i < end; ++i)
        values[i] = arguments[i] == 0 && at_zero_ ? *at_zero_ : (*this)(arguments[i]);
    }
  }

  /// Makes the table, with cells so narrow that few fail, if it has room for that many.
  void tabulate() {
    constexpr std::size_t most_cells = 1U << 17U;  // 8 MB
    constexpr double tolerable_failures = 1.0 / 64;
    if (pieces_.empty()) return;
    if (!pieces_on({0, 0}).empty()) at_zero_ = (*this)(0);
    place_table();
    for (unsigned bits = 3; cells_for(bits) <= most_cells && fill_table(bits) > tolerable_failures;) ++bits;
  }

 private:
  /// A derivative comes from a fit round its argument, which narrows until it has no break there.
  [[nodiscard]] double without_fit(double t) const {
    double value = std::numeric_limits<double>::quiet_NaN();
    if (!std::isfinite(t)) return value;
    if (order_ == 0) function_({&t, 1}, &value);
    for (int halvings = 1; order_ > 0 && halvings < 20; halvings += 6) {
      const double reach = std::ldexp(t == 0 ? 2 : std::abs(t), -halvings);
      // At zero the side of positive arguments counts, as it does for a function of a distance.
      const interval around{t == 0 ? 0 : t - reach, t + 0.9 * reach};
      const auto pieces = piecewise_fitter(function_, around, 0).pieces(0, 16);
      const auto is_break = [](const chebyshev_piece& each) { return each.is_break(); };
      if (pieces && std::ranges::none_of(*pieces, is_break)) return fitted_function(function_, *pieces, order_)(t);
    }
    return value;
  }

  /// The cells are even if the piece at the origin is about as wide as any, and else they narrow down to its width.
  void place_table() {
    constexpr double least_offset = 0x1p-30;
    table_.lower = pieces_.front().span.lower;
    table_.upper = pieces_.back().span.upper;
    table_.origin = std::clamp(0.0, table_.lower, table_.upper);
    const double extent = std::max(table_.upper - table_.origin, table_.origin - table_.lower);
    table_.scale = std::ldexp(1.0, -std::ilogb(extent) - 1);
    double at_origin = extent;
    double widest = 0;
    for (const chebyshev_piece& each : pieces_) {
      if (each.span.width() == 0) continue;
      widest = std::max(widest, each.span.width());
      if (each.span.lower <= table_.origin && table_.origin <= each.span.upper)
        at_origin = std::min(at_origin, each.span.width());
    }
    table_.offset =
        8 * at_origin >= widest ? 1 : std::max(least_offset, std::ldexp(table_.scale, std::ilogb(at_origin)));
  }

  [[nodiscard]] std::uint64_t cells_to(double end, unsigned bits) const {
    const auto key = [&](double s) { return std::bit_cast<std::uint64_t>(s + table_.offset) >> (52 - bits); };
    return key(std::abs(end - table_.origin) * table_.scale) - key(0) + 1;
  }

  [[nodiscard]] std::uint64_t cells_for(unsigned bits) const {
    return 1 + cells_to(table_.upper, bits) + cells_to(table_.lower, bits);
  }

  /// Returns the share of the cells that failed.
  double fill_table(unsigned bits) {
    progress_watch::checkpoint();
    table_.dropped_bits = 52 - bits;
    table_.positives = cells_to(table_.upper, bits);
    const std::uint64_t cells = cells_for(bits);
    coefficients_.assign(cells * function_table::terms, std::numeric_limits<double>::quiet_NaN());
    table_.coefficients = coefficients_.data();
    const auto start = [&](std::uint64_t cell) {
      return std::bit_cast<double>(std::bit_cast<std::uint64_t>(table_.offset) + (cell << table_.dropped_bits)) -
             table_.offset;
    };
    double failures = 0;
    for (std::uint64_t k = 0; k + 1 < cells; ++k) {
      const bool is_positive = k < table_.positives;
      const std::uint64_t cell = is_positive ? k : k - table_.positives;
      const double end = std::abs((is_positive ? table_.upper : table_.lower) - table_.origin) * table_.scale;
      const interval own{start(cell), std::min(end, start(cell + 1))};
      failures += fill_cell(own, is_positive ? 1 : -1, &coefficients_[(k + 1) * function_table::terms]) ? 0 : 1;
    }
    return failures / as_double(cells);
  }

  /// Interpolates the fit at Chebyshev zeros, and compares the two at the ends, where the error is largest. A cell that
  /// is all breaks, or empty, has not failed, since no narrower one would do better.
  bool fill_cell(const interval& cell, double sign, double* coefficients) const {
    static const std::vector<double> zeros = chebyshev_zeros(function_table::terms);
    const auto argument = [&](double local) {
      return std::clamp(table_.origin + sign * (cell.lower + local) / table_.scale, table_.lower, table_.upper);
    };
    const auto [lower, upper] = std::minmax({argument(0), argument(cell.width())});
    const std::span<const chebyshev_piece> met = pieces_on({lower, upper});
    const auto breaks = static_cast<std::size_t>(std::ranges::count_if(met, &chebyshev_piece::is_break));
    if (breaks > 0 || lower == upper) return breaks == met.size() || lower == upper;
    // A feature of a narrower piece could lie between the cell's nodes.
    if (std::ranges::any_of(met, [&](const auto& each) { return each.span.width() < cell.width() / table_.scale; }))
      return false;
    const auto fit_at = [&](double t) {
      return (*std::ranges::partition_point(met.first(met.size() - 1),
                                            [&](const auto& each) { return each.span.upper < t; }))(t);
    };
    std::array<double, function_table::terms> nodes;
    std::array<double, function_table::terms> series;
    for (std::size_t k = 0; k < nodes.size(); ++k) {
      const double t = argument((zeros[k] + 0.5) * cell.width());
      nodes[k] = std::abs(t - table_.origin) * table_.scale - cell.lower;
      series[k] = fit_at(t);
    }
    to_monomials(nodes, series);
    double allowed = 0;
    for (const chebyshev_piece& each : met) allowed = std::max({allowed, 3 * each.error, 1e-14 * each.bound()});
    for (const double t : {lower, upper}) {
      const double local = std::abs(t - table_.origin) * table_.scale - cell.lower;
      double sum = 0;
      for (std::size_t k = series.size(); k-- > 0;) sum = sum * local + series[k];
      if (!(std::abs(sum - fit_at(t)) <= allowed)) return false;
    }
    std::ranges::copy(series, coefficients);
    return true;
  }

  function_sampler function_;
  std::size_t order_;
  std::vector<chebyshev_piece> pieces_;
  std::optional<double>
      at_zero_;  ///< A function of a distance is asked for this on every tile that meets the diagonal.
  function_table table_{};
  buffer<double> coefficients_;
};

}  // namespace swallowtail::detail
