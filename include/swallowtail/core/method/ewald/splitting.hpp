#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <numbers>
#include <optional>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/differences.hpp>
#include <swallowtail/core/kernel/kernel_graph.hpp>
#include <swallowtail/core/kernel/radial_expansion.hpp>
#include <swallowtail/core/kernel/radial_fit.hpp>
#include <swallowtail/language/formula/symbol.hpp>
#include <swallowtail/numerics/chebyshev.hpp>
#include <swallowtail/numerics/gauss.hpp>
#include <swallowtail/numerics/small_lu.hpp>

namespace swallowtail::detail {

/// Continues functions of r inwards from a cutoff, by the polynomials in r^2 that leave the least energy above a band.
/// That is the optimised breakup of Natoli and Ceperley, which for 1 / r comes near the prolate one. A radial function
/// has the band of its restriction to a line, so the transforms are cosine transforms. Lengths are in cutoffs.
class breakup {
 public:
  /// A Chebyshev series in 2 r^2 - 1, and about the largest error that the band leaves in the continued function.
  struct continuation {
    std::vector<double> series;
    double error;
  };

  /// The band is in radians for each cutoff.
  explicit breakup(double band) : terms_(terms_for(band)), frequencies_(static_cast<std::size_t>(2 * band) + 12) {
    // Gauss's rule of 24 nodes integrates a wave of 28 radians to rounding.
    static const quadrature_rule rule = gauss_rule(24);
    const auto panels = static_cast<std::size_t>(top * band / 28) + 1;
    inner_count_ = panels * rule.nodes.size();
    std::vector<double> weights;
    for (std::size_t k = 0; k < reach * inner_count_; ++k) {
      const std::size_t panel = k / rule.nodes.size();
      const double r = (as_double(panel) + 0.5 + rule.nodes[k % rule.nodes.size()]) / as_double(panels);
      // The taper is too smooth to add anything above the band.
      const double taper =
          std::erfc((r - as_double(reach + 1) / 2) / as_double(reach - 1) * 2 * std::sqrt(band + 4)) / 2;
      distances_.push_back(r);
      weights.push_back(rule.weights[k % rule.nodes.size()] / as_double(panels) * (r < 1 ? 1 : taper));
    }
    for (std::size_t m = 0; m < frequencies_; ++m) {
      const double share = (as_double(m) + 0.25) / as_double(frequencies_);
      add_frequency(band * (1 + (top - 1) * share * share), 2 * band * (top - 1) * share / as_double(frequencies_),
                    weights);
    }
    // Past the last frequency, the transform is the jump at the cutoff times sin(k) / k.
    distances_.push_back(1);
    roots_.push_back(1 / std::sqrt(2 * top * band));
    matrix_.insert(matrix_.end(), terms_, roots_.back());
  }

  /// For 1 / r and its derivatives, fewer terms raise the error, and more do not lower it.
  static std::size_t terms_for(double band) { return static_cast<std::size_t>(0.6 * band) + 2; }

  /// Where the functions' values are needed.
  [[nodiscard]] std::vector<double> distances(double cutoff) const {
    std::vector<double> result(distances_.begin() + static_cast<std::ptrdiff_t>(inner_count_), distances_.end());
    for (double& r : result) r *= cutoff;
    return result;
  }

  /// One for each real column of the values.
  [[nodiscard]] std::vector<continuation> continued(const dense_block& values) const {
    // The normal equations square a condition number of about e^band, which extended precision has room for.
    const auto product = [&](std::size_t a, const auto& other) {
      extended sum = 0;
      for (std::size_t m = 0; m <= frequencies_; ++m) sum += extended::product(matrix_[m * terms_ + a], other(m));
      return sum;
    };
    const small_lu<extended> normal(terms_, [&](std::size_t a, std::size_t b) {
      const extended entry = product(a, [&](std::size_t m) { return matrix_[m * terms_ + b]; });
      return a == b ? entry + 1e-31 : entry;
    });
    std::vector<continuation> result;
    for (std::size_t part = 0; part < values.real_columns(); ++part) {
      const std::size_t count = values.rows() - 1;
      std::vector<double> wanted(frequencies_ + 1, roots_.back() * values.real(count, part));
      for (std::size_t m = 0; m < frequencies_; ++m) {
        wanted[m] = 0;
        for (std::size_t i = 0; i < count; ++i) wanted[m] -= outer_[m * count + i] * values.real(i, part);
      }
      std::vector<extended> right;
      for (std::size_t a = 0; a < terms_; ++a) right.push_back(product(a, [&](std::size_t m) { return wanted[m]; }));
      const std::vector<extended> solution = normal.solve(right);
      continuation& found = result.emplace_back(continuation{{solution.begin(), solution.end()}, 0});
      for (std::size_t m = 0; m <= frequencies_; ++m) {
        double residual = -wanted[m];
        for (std::size_t a = 0; a < terms_; ++a) residual += matrix_[m * terms_ + a] * found.series[a];
        found.error += std::abs(residual) * (m < frequencies_ ? 2 / std::numbers::pi * roots_[m] : 0.5 / roots_[m]);
      }
    }
    return result;
  }

 private:
  static constexpr double top = 4;         ///< The frequencies reach this many bands.
  static constexpr std::size_t reach = 6;  ///< The functions are tapered to zero at this many cutoffs.

  /// Adds a row of the least-squares problem, for a frequency that stands for some width of the spectrum.
  void add_frequency(double frequency, double width, const std::vector<double>& weights) {
    roots_.push_back(std::sqrt(width));
    const std::size_t row = matrix_.size();
    matrix_.resize(row + terms_);
    // The nodes repeat in each unit of length, and so the waves differ by a factor.
    std::vector<std::complex<double>> waves;
    for (std::size_t i = 0; i < inner_count_; ++i) {
      waves.push_back(std::polar(roots_.back(), frequency * distances_[i]));
      const double t = 2 * distances_[i] * distances_[i] - 1;
      double before = t;
      double polynomial = 1;
      for (std::size_t a = 0; a < terms_; ++a) {
        matrix_[row + a] += waves[i].real() * weights[i] * polynomial;
        const double next = 2 * t * polynomial - before;
        before = polynomial;
        polynomial = next;
      }
    }
    for (std::size_t unit = 1; unit < reach; ++unit) {
      const std::complex<double> shift = std::polar(1.0, frequency * as_double(unit));
      for (std::size_t i = 0; i < inner_count_; ++i)
        outer_.push_back(product(waves[i], shift).real() * weights[unit * inner_count_ + i]);
    }
  }

  std::size_t terms_;
  std::size_t frequencies_;
  std::size_t inner_count_ = 0;
  std::vector<double> distances_;
  std::vector<double> roots_;   ///< of the rows' weights
  std::vector<double> matrix_;  ///< the transforms of the polynomials, row by row
  std::vector<double> outer_;   ///< the weights of the function's values in its transform, row by row
};

/// Ewald's splitting of a kernel that is made of functions of r and polynomials in x - y. The long-range part has the
/// continued functions, and so a band. The short-range part is the rest, and is zero from the cutoff on.
class ewald_splitting {
 public:
  static constexpr double least_band = 3;
  static constexpr double greatest_band = 42;  ///< Rounding is all that is left of the error there.

  /// The narrowest band, near a guess, that leaves no more than an error in any entry.
  static std::optional<ewald_splitting> within(const kernel_matrix& kernel, double cutoff, double band,
                                               double allowed) {
    // The error falls by about e^0.85 with each radian of the band.
    constexpr double rate = 0.85;
    std::optional<ewald_splitting> best;
    for (int attempt = 0; attempt < 8; ++attempt) {
      ewald_splitting tried(kernel, cutoff, band);
      const double step = std::log(std::max(tried.error_ / allowed, 1e-30)) / rate;
      if (step <= 0 && (!best || band < best->band_)) best = std::move(tried);
      if (step <= 0 ? step > -0.6 || band == least_band : !(band < greatest_band) || best) break;
      band = std::clamp(band + step + 0.3, least_band, greatest_band);
    }
    return best;
  }

  [[nodiscard]] double cutoff() const { return cutoff_; }
  /// In radians for each unit of length.
  [[nodiscard]] double wavenumber() const { return band_ / cutoff_; }

  /// The functions of r in a kernel, as the values of a kernel.
  static const kernel_matrix& functions_of(const kernel_matrix& kernel) {
    const kernel_pointer& functions = kernel.in_radial_functions()->functions;
    return functions ? *functions : kernel;
  }

  /// What the short-range part makes of the kernel's functions of r.
  [[nodiscard]] radial_cutoff of_functions() const {
    radial_cutoff result{cutoff_, {}};
    for (const breakup::continuation& each : inside_) result.subtracted.push_back(in_monomials(each.series));
    return result;
  }

  /// The kernel must be the one that was split, and a node of the formula.
  [[nodiscard]] kernel_pointer short_range(const kernel_matrix& kernel, kernel_graph& formula) const {
    graph& g = formula.nodes();
    std::vector<symbol> gaps;
    node_id square = absent;
    for (std::size_t d = 0; d < g.dims()[0]; ++d) {
      gaps.emplace_back(g, g.apply<op::minus>(g.coordinate(side::target, d), g.coordinate(side::source, d)));
      square = g.join<op::plus>(square, g.apply<op::square>(gaps[d].node()));
    }
    const symbol t = symbol(g, square) * (2 / (cutoff_ * cutoff_)) - 1;
    const radial_expansion& expansion = *kernel.in_radial_functions();
    const std::size_t parts = functions_of(kernel).parts_of_a_value();
    std::vector<symbol> functions;
    for (std::size_t k = 0; k < expansion.polynomials.size(); ++k) {
      const symbol real = polynomial(inside_[parts * k].series, t);
      functions.push_back(parts == 1 ? real : real + t.unit_i() * polynomial(inside_[2 * k + 1].series, t));
    }
    const matrix_layout& layout = kernel.layout();
    components values = unbundled(g.nodes(), kernel.root().value());
    for (std::size_t value = 0; value < values.size(); ++value) {
      const entry_place& place = *std::ranges::find(layout.places, value, &entry_place::value);
      symbol rest(g, values[value]);
      for (std::size_t k = 0; k < functions.size(); ++k) {
        symbol factor(g, absent, 0);
        for (const radial_expansion::coefficient& each : expansion.polynomials[k]) {
          symbol monomial(g, absent, each.component == place.component ? place.sign * each.value : 0);
          for (std::size_t d = 0; d < gaps.size(); ++d) {
            for (std::size_t power = 0; power < each.powers[d]; ++power) monomial = monomial * gaps[d];
          }
          factor = factor + monomial;
        }
        rest = rest - factor * functions[k];
      }
      values[value] = (t < 1.0).apply<op::where>(rest, 0.0).node();
    }
    return formula.matrix_of({bundled(g, {values.begin(), values.size()}), layout});
  }

 private:
  ewald_splitting(const kernel_matrix& kernel, double cutoff, double band) : cutoff_(cutoff), band_(band) {
    const breakup fit(band);
    const kernel_matrix& functions = functions_of(kernel);
    inside_ = fit.continued(values_along(functions, fit.distances(cutoff)));
    const radial_expansion& expansion = *kernel.in_radial_functions();
    for (std::size_t part = 0; part < inside_.size(); ++part) {
      const std::size_t k = part / functions.parts_of_a_value();
      double largest = 0;
      for (const radial_expansion::coefficient& each : expansion.polynomials[k])
        largest = std::max(largest, std::abs(each.value));
      // The error reaches past the cutoff, where the polynomials are larger, and aliases of the jump there count more
      // in a wide band. The factors were found by trial.
      error_ += std::max(1.0, band / 15) * inside_[part].error * largest *
                std::pow(2.2 * cutoff, as_double(expansion.degree(k)));
    }
  }

  /// The highest comes first. The coefficients of the series fall fast enough for these to stay small.
  static std::vector<double> in_monomials(const std::vector<double>& series) {
    std::vector<extended> nodes;
    std::vector<extended> values;
    for (const double node : chebyshev_zeros(series.size())) {
      extended before = 2 * node;
      extended term = 1;
      nodes.push_back(before);
      values.emplace_back(0);
      for (const double coefficient : series) {
        values.back() += term * coefficient;
        const extended next = term * (4 * node) - before;
        before = term;
        term = next;
      }
    }
    to_monomials(nodes, values);
    return {values.rbegin(), values.rend()};
  }

  static symbol polynomial(const std::vector<double>& series, const symbol& t) {
    symbol sum = 0 * t;
    for (const double coefficient : in_monomials(series)) sum = sum * t + coefficient;
    return sum;
  }

  double cutoff_;
  double band_;
  double error_ = 0;
  std::vector<breakup::continuation> inside_;  ///< for each real part of each function
};

}  // namespace swallowtail::detail
