#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include <swallowtail/kernel/differences.hpp>
#include <swallowtail/support/chebyshev.hpp>
#include <swallowtail/support/small_lu.hpp>

namespace swallowtail::detail {

/// A wave that depends on the distance alone, away from zero, in the form of Hankel's expansion: its carrier, over a
/// power of sqrt(r), times a short polynomial in 1 / r. It is evaluated no better than is asked.
class radial_wave_fit final : public kernel_matrix {
 public:
  /// At some distances, the fit is within `error` times the kernel's own value, or times `floor` if that is more. Null
  /// if there is none. The amplitude must be smooth there.
  static kernel_pointer of(const kernel_matrix& kernel, const kernel_matrix& phase, std::size_t dim, interval distances,
                           double error, double floor) {
    constexpr std::size_t most_terms = 10;
    constexpr std::size_t most_roots = 4;
    if (kernel.depends_on() != dependence::distance || !kernel.is_plain() || !kernel.is_complex() ||
        distances.lower < 1e-50 || distances.upper > 1e50 || distances.width() <= 0)
      return nullptr;
    const fitter fitting(kernel, phase, distances, error, floor);
    for (std::size_t terms = 1; terms <= most_terms; ++terms) {
      for (std::size_t roots = 0; roots <= most_roots; ++roots) {
        expansion found = fitting.collocate(terms, roots);
        if (fitting.holds(found)) return kernel_pointer(new radial_wave_fit(kernel.form(), dim, std::move(found)));
      }
    }
    return nullptr;
  }

  void fill(side /*row_side*/, point_view rows, point_view columns, tile_view out) const override {
    expansion_.fill(dim_, rows, columns, out);
  }

 private:
  struct expansion {
    wave_fit carrier;
    radial_wave form;
    std::vector<std::complex<double>> p{};

    void fill(std::size_t dim, point_view rows, point_view columns, tile_view out) const {
      radial_wave whole = form;
      whole.p = p;
      carrier.fill_radial(whole, dim, rows, columns, out);
    }

    /// Counted in `radial_wave_tile`. The carrier's polynomials take about two for each digit.
    [[nodiscard]] double instructions() const {
      const double roots = (form.is_rough ? 4 : 8) * as_double(1 + form.roots % 2);
      return 10 + roots - 2 * std::log10(carrier.error) + (p.empty() ? 0 : as_double(3 + 2 * p.size()));
    }
  };

  class fitter {
   public:
    fitter(const kernel_matrix& kernel, const kernel_matrix& phase, interval distances, double error, double floor)
        : kernel_(kernel), distances_(distances), error_(error), floor_(floor) {
      const dense_block turns = values_along(phase, {distances.lower, distances.upper});
      wavenumber_ = (turns.real(1, 0) - turns.real(0, 0)) / distances.width();
      // Evenly in 1 / r, in its logarithm, and in r.
      for (int k = 0; k <= 48; ++k) {
        tests_.push_back(distance_at(k / 48.0 - 0.5));
        tests_.push_back(distances.lower * std::pow(distances.upper / distances.lower, k / 48.0));
        tests_.push_back(std::lerp(distances.lower, distances.upper, k / 48.0));
      }
      exact_ = values_along(kernel, tests_);
      tests_.resize(2 * exact_.rows());
    }

    [[nodiscard]] expansion collocate(std::size_t terms, std::size_t roots) const {
      const bool is_rough =
          (2 + two_pi * std::abs(wavenumber_) * distances_.upper) * radial_series::rough_root < error_ / 4;
      expansion result{wave_fit_for(error_ / 2), {wavenumber_, 0, 1, roots, 2 * distances_.lower, {}, is_rough}};
      std::vector<double> nodes = chebyshev_zeros(terms);
      for (double& node : nodes) node = distance_at(node);
      const dense_block at_nodes = values_along(kernel_, nodes);
      std::vector<double> re;
      std::vector<double> im;
      for (std::size_t i = 0; i < terms; ++i) {
        const std::complex<double> amplitude =
            at_nodes.at(i, 0) *
            std::polar(std::pow(nodes[i], as_double(roots) / 2), -two_pi * std::remainder(wavenumber_ * nodes[i], 1.0));
        re.push_back(amplitude.real());
        im.push_back(amplitude.imag());
      }
      if (terms == 1) {
        result.form.factor = std::hypot(re[0], im[0]);
        result.form.shift = std::atan2(im[0], re[0]) / two_pi;
        return result;
      }
      const small_lu<double> powers(terms, [&](std::size_t i, std::size_t k) {
        return std::pow(result.form.rate / nodes[i] - 1, as_double(terms - 1 - k));
      });
      re = powers.solve(re);
      im = powers.solve(im);
      for (std::size_t k = 0; k < terms; ++k) result.p.emplace_back(re[k], im[k]);
      return result;
    }

    [[nodiscard]] bool holds(const expansion& fit) const {
      static constexpr position zero{};
      const std::size_t count = exact_.rows();
      const std::size_t stride = whole_batches(count);
      std::vector<double> fitted(2 * stride);
      fit.fill(2, {tests_.data(), count, count}, {zero.data(), 1, 1}, {fitted.data(), &fitted[stride], stride});
      for (std::size_t i = 0; i < count; ++i) {
        const std::complex<double> exact = exact_.at(i, 0);
        if (!(modulus(std::complex(fitted[i], fitted[stride + i]) - exact) <=
              error_ * std::max(floor_, modulus(exact))))
          return false;
      }
      return true;
    }

   private:
    /// For a place in [-1/2, 1/2], evenly in 1 / r.
    [[nodiscard]] double distance_at(double place) const {
      return 1 / std::lerp(1 / distances_.upper, 1 / distances_.lower, place + 0.5);
    }

    const kernel_matrix& kernel_;
    interval distances_;
    double error_;
    double floor_;
    double wavenumber_ = 0;
    std::vector<double> tests_;  ///< as points on the first of two axes
    dense_block exact_;
  };

  radial_wave_fit(const structure& form, std::size_t dim, expansion found)
      : kernel_matrix(form, found.instructions()), dim_(dim), expansion_(std::move(found)) {}

  std::size_t dim_;
  expansion expansion_;
};

}  // namespace swallowtail::detail
