#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <limits>
#include <optional>
#include <vector>

#include <swallowtail/core/kernel/differences.hpp>
#include <swallowtail/numerics/chebyshev.hpp>

namespace swallowtail::detail {

/// Fits an oscillatory radial kernel between a box and the points outside it, in the form of Hankel's expansion: exp(i
/// k r) times a short polynomial in 1 / r, over a power of sqrt(r). It is no more accurate than is asked.
class radial_wave_fit {
 public:
  struct request {
    double width;  ///< This is the box's width.
    interval distances;
    double error;  ///< The error is relative to the kernel's value,
    double floor;  ///< or to this if it is larger.
  };

  /// The amplitude must be smooth at those distances.
  static std::optional<radial_wave_fit> of(const kernel_matrix& kernel, const kernel_matrix& phase,
                                           const request& wanted) {
    constexpr std::size_t most_roots = 4;
    if (kernel.depends_on() != dependence::distance || !kernel.is_plain() || !kernel.is_complex() ||
        wanted.distances.lower < 1e-50 || wanted.distances.upper > 1e50 || wanted.distances.width() <= 0)
      return std::nullopt;
    const fitter fitting(kernel, phase, wanted);
    for (std::size_t terms = 1; terms <= radial_wave::most_terms; ++terms) {
      for (std::size_t roots = 0; roots <= most_roots; ++roots) {
        if (radial_wave_fit found = fitting.collocate(terms, roots); fitting.holds(found)) return found;
      }
    }
    return std::nullopt;
  }

  void add(const box_product& product) const {
    radial_wave whole = form_;
    whole.p = p_;
    (in_float_ ? microkernels().waves.add_radial_in_float : carrier_.add_radial)(whole, product);
  }

  [[nodiscard]] double least_distance() const { return form_.rate / (2 * form_.per_unit); }
  [[nodiscard]] double wavenumber() const { return form_.wavenumber * form_.per_unit; }
  [[nodiscard]] bool is_in_float() const { return in_float_; }

  /// Estimates the cycles for one entry and its product. The instructions were counted in `radial_wave_product`, and
  /// the polynomials for exp(i k r) take about two for each digit.
  [[nodiscard]] double cycles() const {
    const double roots = (form_.is_rough ? 4 : 8) * as_double(1 + form_.roots % 2);
    const double polynomial = p_.empty() ? 0 : as_double(5 + 2 * p_.size());
    return cost::entry(14 + roots - 2 * std::log10(carrier_.error) + polynomial, 0) / (in_float_ ? 2 : 1);
  }

 private:
  class fitter {
   public:
    fitter(const kernel_matrix& kernel, const kernel_matrix& phase, const request& wanted)
        : kernel_(kernel), wanted_(wanted) {
      const interval distances = wanted.distances;
      const dense_block turns = values_along(phase, {distances.lower, distances.upper});
      wavenumber_ = (turns.real(1, 0) - turns.real(0, 0)) / distances.width();
      // The test points are equispaced in 1 / r, in log r and in r.
      for (int k = 0; k <= 48; ++k) {
        tests_.push_back(distance_at(k / 48.0 - 0.5));
        tests_.push_back(distances.lower * std::pow(distances.upper / distances.lower, k / 48.0));
        tests_.push_back(std::lerp(distances.lower, distances.upper, k / 48.0));
      }
      exact_ = values_along(kernel, tests_);
      tests_.resize(2 * exact_.rows());
    }

    [[nodiscard]] radial_wave_fit collocate(std::size_t terms, std::size_t roots) const {
      const double unit = wanted_.width;
      radial_wave_fit result;
      result.carrier_ = wave_fit_for(wanted_.error / 2);
      result.in_float_ = result.carrier_.error == microkernels().waves.fits.front().error &&
                         magnified(std::numeric_limits<float>::epsilon()) < wanted_.error / 2;
      result.form_ = {.per_unit = 1 / unit,
                      .wavenumber = wavenumber_ * unit,
                      .roots = roots,
                      .rate = 2 * wanted_.distances.lower / unit,
                      .is_rough = rough_root_error * as_double(roots) < wanted_.error};
      std::vector<double> nodes = chebyshev_zeros(terms);
      for (double& node : nodes) node = distance_at(node);
      const dense_block at_nodes = values_along(kernel_, nodes);
      std::vector<std::complex<double>> amplitudes;
      for (std::size_t i = 0; i < terms; ++i) {
        amplitudes.push_back(at_nodes.at(i, 0) * std::polar(std::pow(nodes[i] / unit, as_double(roots) / 2),
                                                            -two_pi * std::remainder(wavenumber_ * nodes[i], 1.0)));
        result.form_.factor = std::max(result.form_.factor, std::abs(amplitudes[i]));
      }
      if (terms == 1) {
        result.form_.shift = std::arg(amplitudes[0]) / two_pi;
        return result;
      }
      for (double& node : nodes) node = result.form_.rate * unit / node - 1;
      to_monomials(nodes, amplitudes);
      for (std::size_t k = terms; k-- > 0;) result.p_.push_back(amplitudes[k] / result.form_.factor);
      return result;
    }

    /// Tests the fit for a source at zero, which lies on a face of its box.
    [[nodiscard]] bool holds(const radial_wave_fit& fit) const {
      static constexpr position zero{};
      const position centre{-wanted_.width / 2};
      const std::size_t count = exact_.rows();
      std::vector<double> fitted(2 * count);
      std::array<double, 2> one{1, 0};
      fit.add({.dim = 2,
               .centre = centre.data(),
               .outer = {tests_.data(), count, count},
               .inner = {zero.data(), 1, 1},
               .outer_values = {fitted.data(), count, 2},
               .inner_values = {one.data(), 1, 2}});
      for (std::size_t i = 0; i < count; ++i) {
        const std::complex<double> exact = exact_.at(i, 0);
        if (!(modulus(std::complex(fitted[i], fitted[count + i]) - exact) <=
              wanted_.error * std::max(wanted_.floor, modulus(exact))))
          return false;
      }
      return true;
    }

   private:
    /// Maps [-1/2, 1/2] to the distances, linearly in 1 / r.
    [[nodiscard]] double distance_at(double place) const {
      return 1 / std::lerp(1 / wanted_.distances.upper, 1 / wanted_.distances.lower, place + 0.5);
    }

    /// Bounds the relative rounding error of an entry at a corner of the box. There r^2 cancels at the least distance,
    /// and r errs by half as much. The phase across the box adds an error of its own.
    [[nodiscard]] double magnified(double epsilon) const {
      const double least = wanted_.distances.lower;
      const double cancelled = std::pow((wanted_.width + least) / least, 2);
      return epsilon * (cancelled + two_pi * std::abs(wavenumber_) * (cancelled * least / 2 + wanted_.width));
    }

    const kernel_matrix& kernel_;
    request wanted_;
    double wavenumber_ = 0;
    std::vector<double> tests_;  ///< They are stored as points on the first axis of a plane.
    dense_block exact_;
  };

  radial_wave_fit() = default;

  wave_fit carrier_{};
  bool in_float_ = false;
  radial_wave form_{};
  std::vector<std::complex<double>> p_;
};

}  // namespace swallowtail::detail
