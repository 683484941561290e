#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include <swallowtail/core/certify/rounding.hpp>
#include <swallowtail/core/transform/polynomial/recurrence.hpp>
#include <swallowtail/language/formula/entries.hpp>
#include <swallowtail/language/operator/combinations.hpp>
#include <swallowtail/language/plan/boundary.hpp>
#include <swallowtail/support/parallel.hpp>

/// The factors of a polynomial transform, each of which the planner makes.
namespace swallowtail::detail {

using real_map = map_pointer<double>;

inline point_set degrees_below(std::size_t count) { return point_set({grid_axis{0, 1, count}}); }

/// The plan for st::entries(function) on points of a line.
template <GivesEntry Function>
real_map plan_entries(Function function, const point_sets& points, const settings& options) {
  struct line {
    static constexpr std::size_t dim(side /*which*/) { return 1; }
  };
  graph nodes({1, 1});
  const node_id root = nodes.call(0, /*is_complex=*/false, /*by_indices=*/true);
  const formula_source source{nodes.nodes(),
                              root,
                              nodes.dims(),
                              {{.function = erased<line>(user_entries<Function, double>{std::move(function)})}}};
  return std::get<real_map>(plan_formula(in_double{}, source, points, options));
}

/// A dense matrix.
template <GivesEntry Function>
real_map stored_entries(Function function, std::size_t rows, std::size_t columns, settings options) {
  options.method = method::direct.name;
  options.verifies = false;
  return plan_entries(std::move(function), {degrees_below(rows), degrees_below(columns)}, options);
}

/// The rows of the recurrence at some places.
inline real_map recurrence_rows(const jacobi_recurrence& recurrence, const std::vector<extended>& places,
                                settings options) {
  const std::size_t count = recurrence.count();
  const double bytes = as_double(places.size()) * as_double(count * sizeof(double));
  // The table is held beside the plan's copy, which may take half of what is left.
  require_memory("the polynomials at the nodes", 3 * bytes, options.memory_limit);
  options.memory_limit -= bytes;
  const auto table = std::make_shared<buffer<double>>(places.size() * count);
  parallel_for(places.size(), options.threads,
               [&](std::size_t i, std::size_t /*worker*/) { recurrence.evaluate(places[i], &(*table)[i * count]); });
  return stored_entries([table, count](std::size_t i, std::size_t j) { return (*table)[i * count + j]; }, places.size(),
                        count, options);
}

/// cos(j arccos(nodes[i])), as the real part of a Fourier matrix.
inline real_map chebyshev_series(const point_set& nodes, std::size_t count, settings options) {
  graph g({1, 1});
  const node_id root =
      g.apply<op::cis2pi>(g.apply<op::times>(g.coordinate(side::target, 0), g.coordinate(side::source, 0)));
  const point_set turns = point_set::generate(
      1, nodes.size(), [&](std::size_t /*axis*/, std::size_t i) { return std::acos(nodes.at(0, i)) / two_pi; });
  // The planner takes no tolerance below the rounding of the phases. What they cost is measured on the whole transform.
  options.tolerance = std::max({options.tolerance, 1.1 * phase_rounding(two_pi / 2 * as_double(count)), 1e-13});
  const any_map waves = plan_formula(in_double{}, {g.nodes(), root, g.dims()}, {turns, degrees_below(count)}, options);
  return narrowed<double>(std::get<map_pointer<std::complex<double>>>(waves));
}

/// The matrices that connect two families of Jacobi polynomials are upper triangular, and are a Toeplitz matrix times a
/// Hankel matrix, entry by entry, between scalings. They are smooth away from the diagonal (Alpert and Rokhlin 1991).
struct connection {
  buffer<double> toeplitz;
  buffer<double> hankel;
  buffer<double> of_rows;
  buffer<double> of_columns;
  bool keeps_parity = false;  ///< even and odd degrees do not mix, and the tables go by halves

  /// From P^(alpha, alpha) to Chebyshev's T, by DLMF 18.5.11 and 18.7.1. Alpha must not be -1/2.
  static connection to_chebyshev(double alpha, std::size_t count) {
    const extended lambda = extended::sum(alpha, 0.5);
    connection result{pochhammer_ratios(lambda, 1, count), pochhammer_ratios(lambda, 1, count),
                      buffer<double>(count, 2.0), pochhammer_ratios(extended::sum(alpha, 1), lambda * 2, count), true};
    result.of_rows[0] = 1;
    // The first entry of the Hankel matrix alone has no factor lambda, and would dwarf the others if that is small.
    result.hankel[0] = lambda.high();
    result.of_columns[0] = 1 / lambda.high();
    return result;
  }

  /// From P^(from, fixed) to P^(-1/2, fixed), by DLMF 18.18.14. With `end` = -1 it is the second parameter that
  /// changes.
  static connection to_half(double from, double fixed, double end, std::size_t count) {
    const extended before = extended::sum(from, fixed) + 1;
    const extended after = extended::sum(fixed, 0.5);
    const extended weight = extended::sum(fixed, 1);
    // The tables start at index 1, since `before` and `after` may be zero. What is left out cancels between them.
    const auto from_one = [](const buffer<double>& ratios, double first) {
      buffer<double> table(ratios.size() + 1, first);
      std::ranges::copy(ratios, table.begin() + 1);
      return table;
    };
    const double per_after = 1 / (after + 1).high();
    connection result{pochhammer_ratios(extended::sum(from, 0.5), 1, count),
                      from_one(pochhammer_ratios(before + 1, after + 2, 2 * count - 1, per_after), 1),
                      from_one(pochhammer_ratios(after + 1, weight + 1, count - 1), weight.high()),
                      from_one(pochhammer_ratios(weight + 1, before + 1, count - 1), 1 / weight.high())};
    for (std::size_t k = 1; k < count; ++k) {
      const double sign = k % 2 == 0 ? 1 : end;
      result.of_rows[k] *= sign * (after + as_double(2 * k)).high();
      result.of_columns[k] *= sign;
    }
    return result;
  }

  [[nodiscard]] double operator()(std::size_t row, std::size_t column) const {
    if (row > column || (keeps_parity && (row + column) % 2 == 1)) return 0;
    const std::size_t shift = keeps_parity ? 1 : 0;
    return of_rows[row] * toeplitz[(column - row) >> shift] * hankel[(column + row) >> shift] * of_columns[column];
  }

  [[nodiscard]] double memory_bytes() const {
    return as_double(bytes_of(toeplitz) + bytes_of(hankel) + bytes_of(of_rows) + bytes_of(of_columns));
  }
};

/// The connection as an H2-matrix of its entries.
inline real_map plan_connection(connection matrix, settings options) {
  constexpr std::size_t most_dense = 512;  // about where the H2-matrix has half the entries
  const std::size_t count = matrix.of_rows.size();
  // Odd degrees lie far from the even ones, so that the zeros between them are two blocks.
  const point_set degrees = point_set::generate(1, count, [&](std::size_t /*axis*/, std::size_t k) {
    return as_double(k + (matrix.keeps_parity && k % 2 == 1 ? 4 * count : 0));
  });
  options.method = count > most_dense ? method::h2_matrix.name : method::direct.name;
  options.tolerance = std::max(options.tolerance, 1e-13);
  options.memory_limit -= matrix.memory_bytes();
  const auto shared = std::make_shared<const connection>(std::move(matrix));
  const real_map plan =
      plan_entries([shared](std::size_t i, std::size_t j) { return (*shared)(i, j); }, {degrees, degrees}, options);
  return with_report(
      plan, [&](report& remarks) { remarks.memory_bytes += static_cast<std::size_t>(shared->memory_bytes()); });
}

}  // namespace swallowtail::detail
