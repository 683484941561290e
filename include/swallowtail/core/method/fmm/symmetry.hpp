#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include <swallowtail/core/kernel/differences.hpp>

namespace swallowtail::detail {

/// A factor for each row of a matrix kernel, and one for each column.
using component_factors = std::array<std::vector<double>, 2>;

/// Writes a number for each entry of a layout as the product of its row's factor and its column's, if that can be done.
inline std::optional<component_factors> factors_of(const matrix_layout& layout, std::span<const double> numbers) {
  component_factors factors{std::vector<double>(layout.rows), std::vector<double>(layout.columns)};
  for (std::size_t seed = 0; seed < layout.rows; ++seed) {
    if (factors[0][seed] == 0) factors[0][seed] = 1;
    for (bool spreads = true; spreads;) {
      spreads = false;
      for (std::size_t k = 0; k < numbers.size(); ++k) {
        double& of_row = factors[0][layout.places[k].component[0]];
        double& of_column = factors[1][layout.places[k].component[1]];
        if ((of_row == 0) != (of_column == 0)) {
          (of_row == 0 ? of_row : of_column) = numbers[k] / (of_row + of_column);
          spreads = true;
        }
        if (of_row != 0 && !(std::abs(of_row * of_column / numbers[k] - 1) < 1e-9)) return std::nullopt;
      }
    }
  }
  std::ranges::replace(factors[1], 0.0, 1.0);
  return factors;
}

/// How the symmetries of a cube act on the components of one side of a kernel, as they do on those of a vector or a
/// tensor. By default they leave them alone.
struct component_symmetry {
  explicit component_symmetry(std::size_t components) : is_odd(components) {
    for (auto& swap : swaps) {
      for (std::size_t c = 0; c < components; ++c) swap.push_back({c, 1});
    }
  }

  /// Whether a component changes its sign when the first axis is reflected.
  std::vector<bool> is_odd;
  /// For each axis that changes places with the first: the component that takes the place of each, and its sign.
  std::array<std::vector<signed_index>, greatest_dim> swaps;
};

using kernel_symmetry = std::array<component_symmetry, 2>;

inline kernel_symmetry trivial_symmetry(const matrix_layout& layout) {
  return {component_symmetry(layout.rows), component_symmetry(layout.columns)};
}

/// For each row of the turned kernel, or each column, an equal one of the kernel as it is, but for order and signs.
inline std::optional<std::vector<std::size_t>> matching_lines(const kernel_matrix& kernel, std::size_t axis,
                                                              side which) {
  const matrix_layout& layout = kernel.layout();
  std::vector<std::vector<std::size_t>> given(layout.on(which));
  std::vector<std::vector<std::size_t>> turned(layout.on(which));
  for (const entry_place& place : layout.places) {
    given[place.on(which)].push_back(place.value);
    turned[place.on(which)].push_back(kernel.turned(axis, place.value).index);
  }
  std::vector<std::size_t> matches;
  for (const std::vector<std::size_t>& line : turned) {
    std::size_t c = 0;
    while (c < given.size() && (std::ranges::count(matches, c) > 0 || !std::ranges::is_permutation(line, given[c])))
      ++c;
    if (c == given.size()) return std::nullopt;
    matches.push_back(c);
  }
  return matches;
}

/// Nothing, unless each symmetry of a cube only permutes the kernel's rows and columns and changes their signs.
inline std::optional<kernel_symmetry> cube_symmetry_of(const kernel_matrix& kernel, std::size_t dim) {
  if (!kernel.is_isotropic()) return std::nullopt;
  const matrix_layout& layout = kernel.layout();
  kernel_symmetry result = trivial_symmetry(layout);
  for (std::size_t axis = 0; axis < dim; ++axis) {
    const auto rows = matching_lines(kernel, axis, side::target);
    const auto columns = matching_lines(kernel, axis, side::source);
    if (!rows || !columns) return std::nullopt;
    std::vector<double> signs;
    for (const entry_place& place : layout.places) {
      const std::array matched{(*rows)[place.component[0]], (*columns)[place.component[1]]};
      const entry_place* const image = std::ranges::find(layout.places, matched, &entry_place::component);
      const signed_index value = kernel.turned(axis, place.value);
      if (image == layout.places.end() || image->value != value.index || (axis == 0 && matched != place.component))
        return std::nullopt;
      signs.push_back(place.sign * value.sign * image->sign);
    }
    const std::optional<component_factors> factors = factors_of(layout, signs);
    if (!factors) return std::nullopt;
    for (std::size_t s = 0; s < 2; ++s) {
      for (std::size_t c = 0; const double sign : (*factors)[s]) {
        if (axis == 0) result[s].is_odd[c] = sign < 0;
        if (axis > 0) result[s].swaps[axis][(s == 0 ? *rows : *columns)[c]] = {c, sign};
        ++c;
      }
    }
  }
  return result;
}

/// Whether one skeleton serves both sides: the kernel's matrix is symmetric or antisymmetric at each pair of points,
/// and a reflection treats its rows and its columns alike.
inline bool has_like_sides(const matrix_layout& layout, const kernel_symmetry& symmetry) {
  const auto is_transposed_by = [&](double sign) {
    return std::ranges::all_of(layout.places, [&](const entry_place& a) {
      const entry_place* const b =
          std::ranges::find(layout.places, std::array{a.component[1], a.component[0]}, &entry_place::component);
      return b != layout.places.end() && b->value == a.value && b->sign == sign * a.sign;
    });
  };
  std::vector<bool> flipped = symmetry[0].is_odd;
  flipped.flip();
  return (symmetry[1].is_odd == symmetry[0].is_odd || symmetry[1].is_odd == flipped) &&
         (is_transposed_by(1) || is_transposed_by(-1));
}

/// The factors by which a homogeneous kernel grows from boxes of some widths to those of others. They come from a few
/// samples, so whatever relies on them must be checked.
inline std::optional<component_factors> growth_between(const kernel_matrix& kernel, std::size_t dim,
                                                       const position& from, const position& to) {
  constexpr std::array<position, 3> gaps{{{1.1, 0.37, -0.83, 0.2}, {2.3, -1.9, 0.61, 1.3}, {3.7, 2.9, 3.3, -2.1}}};
  const auto values_for = [&](const position& widths) {
    return values_at(kernel, point_set::generate(dim, gaps.size(), [&](std::size_t d, std::size_t i) {
                               return gaps[i][d] * widths[d];
                             }).view());
  };
  const dense_block before = values_for(from);
  const dense_block after = values_for(to);
  std::vector<double> ratios;
  for (const entry_place& place : kernel.layout().places) {
    const double ratio = modulus(after.value(0, 0, place.value)) / modulus(before.value(0, 0, place.value));
    for (std::size_t i = 0; i < gaps.size(); ++i) {
      const std::complex<double> value = after.value(i, 0, place.value);
      if (!(modulus(value - ratio * before.value(i, 0, place.value)) < 1e-11 * modulus(value))) return std::nullopt;
    }
    ratios.push_back(ratio);
  }
  return factors_of(kernel.layout(), ratios);
}

}  // namespace swallowtail::detail
