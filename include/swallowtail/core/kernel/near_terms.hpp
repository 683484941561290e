#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/radial_expansion.hpp>

namespace swallowtail::detail {

/// A linear combination of the components at a point, as pairs of a component and its factor.
using channel = std::vector<std::pair<std::size_t, double>>;

/// A radial expansion as the fewest terms that the microkernels take. For example, the Stokeslet is three terms without
/// monomials and one of the form d (d . f). The terms act on channels, which are mostly the components themselves.
class near_terms {
 public:
  struct term {
    std::size_t function;
    radial_term forward;

    /// In the adjoint the two sides change places, and the difference its sign.
    [[nodiscard]] radial_term toward(side output) const {
      if (output == side::target) return forward;
      radial_term result = forward;
      std::swap(result.output_degree, result.input_degree);
      std::swap(result.outputs, result.inputs);
      if (degree() % 2 == 1) result.factor = -result.factor;
      return result;
    }

    [[nodiscard]] std::size_t degree() const { return forward.output_degree + forward.input_degree; }
  };

  /// Nothing, if the kernel has no expansion or its polynomials have too high a degree.
  static std::optional<near_terms> of(const kernel_matrix& kernel) {
    const radial_expansion* const expansion = kernel.in_radial_functions();
    if (expansion == nullptr) return std::nullopt;
    near_terms result;
    for (std::size_t k = 0; k < expansion->polynomials.size(); ++k) {
      if (!result.add_matrix(k, expansion->polynomials[k], expansion->degree(k))) return std::nullopt;
    }
    return result;
  }

  [[nodiscard]] const std::vector<term>& terms() const { return terms_; }
  [[nodiscard]] const std::vector<channel>& channels(side which) const { return channels_[index_of(which)]; }

  /// The time for one batch of all terms with a real function, in the instructions of a formula. The weights are fitted
  /// to mutual blocks of gradients, dipoles, Stokeslets and stresslets on a Zen 5.
  [[nodiscard]] double instructions() const {
    double sum = 0;
    for (const auto& [function, each] : terms_) {
      const std::size_t monomials =
          monomial_count(each.output_degree, each.axis_count) + monomial_count(each.input_degree, each.axis_count);
      sum += 3.5 * as_double(monomials) - 2 +
             2 * as_double(each.axis_count * std::max(each.output_degree, each.input_degree));
    }
    return sum;
  }

 private:
  using coefficient = radial_expansion::coefficient;

  /// A vector of polynomials, by the channel that each monomial multiplies.
  using polynomial_vector = std::map<exponents, channel>;

  static std::size_t degree_of(const exponents& powers) { return powers[0] + powers[1] + powers[2]; }

  /// A matrix that is no outer product is split into its rows or its columns, whichever are fewer.
  bool add_matrix(std::size_t function, std::span<const coefficient> entries, std::size_t degree) {
    if (degree > 3) return false;
    if (add_outer_product(function, entries)) return true;
    if (degree > 2) return false;
    std::array<std::map<std::size_t, polynomial_vector>, 2> lines;
    for (const coefficient& each : entries) {
      for (std::size_t s = 0; s < 2; ++s)
        lines[s][each.component[s]][each.powers].emplace_back(each.component[1 - s], each.value);
    }
    const std::size_t s = lines[0].size() <= lines[1].size() ? 0 : 1;
    for (const auto& [component, line] : lines[s]) {
      std::array<polynomial_vector, 2> sides;
      sides[s][{}] = {{component, 1.0}};
      sides[1 - s] = line;
      add_term(function, sides);
    }
    return true;
  }

  /// Returns whether the matrix is a column of monomials times a row of them.
  bool add_outer_product(std::size_t function, std::span<const coefficient> entries) {
    const coefficient& corner = entries.front();
    exponents common = corner.powers;  // of the first column
    for (const coefficient& each : entries) {
      for (std::size_t d = 0; d < 3 && each.component[1] == corner.component[1]; ++d)
        common[d] = std::min(common[d], each.powers[d]);
    }
    std::array<std::map<std::size_t, coefficient>, 2> factors;
    for (const coefficient& each : entries) {
      for (std::size_t s = 0; s < 2; ++s) {
        if (each.component[1 - s] != corner.component[1 - s]) continue;
        coefficient own = each;
        for (std::size_t d = 0; d < 3; ++d) {
          const std::size_t elsewhere = s == 0 ? common[d] : corner.powers[d] - common[d];
          if (own.powers[d] < elsewhere) return false;
          own.powers[d] -= elsewhere;
        }
        if (s == 0) own.value /= corner.value;
        if (!factors[s].emplace(each.component[s], own).second) return false;
      }
    }
    const auto is_product = [&](const coefficient& each) {
      if (!factors[0].contains(each.component[0]) || !factors[1].contains(each.component[1])) return false;
      const coefficient& a = factors[0].at(each.component[0]);
      const coefficient& b = factors[1].at(each.component[1]);
      return each.powers ==
                 exponents{a.powers[0] + b.powers[0], a.powers[1] + b.powers[1], a.powers[2] + b.powers[2]} &&
             std::abs(each.value - a.value * b.value) <= 1e-15 * std::abs(each.value);
    };
    if (entries.size() != factors[0].size() * factors[1].size() || !std::ranges::all_of(entries, is_product) ||
        std::max(degree_of(common), degree_of(corner.powers) - degree_of(common)) > 2)
      return false;
    std::array<polynomial_vector, 2> sides;
    for (std::size_t s = 0; s < 2; ++s) {
      for (const auto& [component, each] : factors[s]) sides[s][each.powers].emplace_back(component, each.value);
    }
    add_term(function, sides);
    return true;
  }

  /// The axes that the monomials read. A loop takes two at least, so one may be repeated.
  static void choose_axes(const std::array<polynomial_vector, 2>& sides, radial_term& added) {
    std::set<std::size_t> axes;
    for (const polynomial_vector& own : sides) {
      for (const auto& [powers, mixed] : own) {
        for (std::size_t d = 0; d < 3; ++d) {
          if (powers[d] > 0) axes.insert(d);
        }
      }
    }
    added.axes.fill(axes.empty() ? 0 : *axes.begin());
    std::ranges::copy(axes, added.axes.begin());
    added.axis_count = std::max<std::size_t>(2, axes.size());
  }

  void add_term(std::size_t function, std::array<polynomial_vector, 2> sides) {
    radial_term added{degree_of(sides[0].begin()->first), degree_of(sides[1].begin()->first)};
    choose_axes(sides, added);
    constexpr std::array<std::array<std::size_t, 2>, 6> pairs{{{0, 0}, {0, 1}, {1, 1}, {0, 2}, {1, 2}, {2, 2}}};
    for (std::size_t s = 0; s < 2; ++s) {
      // With a leading factor of one, a channel is more often one that another term has too.
      const double leading = sides[s].begin()->second.front().second;
      added.factor *= leading;
      const std::size_t degree = s == 0 ? added.output_degree : added.input_degree;
      for (std::size_t k = 0; k < monomial_count(degree, added.axis_count); ++k) {
        exponents powers{};
        for (std::size_t factor = 0; factor < degree; ++factor)
          ++powers[added.axes[degree == 1 ? k : pairs[k][factor]]];
        channel mixed = std::exchange(sides[s][powers], {});
        for (auto& [component, factor] : mixed) factor /= leading;
        const auto place = static_cast<std::size_t>(std::ranges::find(channels_[s], mixed) - channels_[s].begin());
        if (place == channels_[s].size()) channels_[s].push_back(std::move(mixed));
        (s == 0 ? added.outputs : added.inputs)[k] = place;
      }
    }
    terms_.push_back({function, added});
  }

  std::vector<term> terms_;
  std::array<std::vector<channel>, 2> channels_;
};

}  // namespace swallowtail::detail
