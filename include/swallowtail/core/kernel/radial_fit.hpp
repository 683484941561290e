#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <numbers>
#include <optional>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/differences.hpp>
#include <swallowtail/numerics/chebyshev.hpp>
#include <swallowtail/numerics/extended.hpp>
#include <swallowtail/numerics/small_lu.hpp>

namespace swallowtail::detail {

/// Fits a radial kernel, up to some distance, by P(r) / r^pole + Q(r) log r with polynomials of low degree. That form
/// holds the Green's functions and covariances in common use, and costs little more than 1 / r.
class radial_fit final : public kernel_matrix {
 public:
  /// The error is at most `error` times the larger of the kernel's value and `floor`. The result is null if no fit does
  /// that.
  static std::shared_ptr<const radial_fit> of(const kernel_matrix& kernel, std::size_t dim, double reach, double error,
                                              double floor) {
    if (kernel.depends_on() != dependence::distance || !kernel.is_plain() || dim > 3 || reach < 1e-100 || reach > 1e100)
      return nullptr;
    const fitter fitting(kernel, reach, error, floor);
    if (!fitting.is_smooth(dim)) return nullptr;
    std::vector<polynomials> parts;
    for (std::size_t part = 0; part < kernel.parts(); ++part) {
      const std::optional<polynomials> found = fitting.best(part);
      if (!found) return nullptr;
      parts.push_back(*found);
    }
    return std::shared_ptr<const radial_fit>(new radial_fit(kernel.form(), dim, std::move(parts)));
  }

  void fill(side /*row_side*/, point_view rows, point_view columns, tile_view out) const override {
    for (std::size_t part = 0; part < parts_.size(); ++part)
      microkernels().multipoles.fill_radial(parts_[part].series(), dim_, rows, columns, part == 0 ? out.re : out.im,
                                            out.stride);
  }

  /// The kernel must be real.
  void add_product(point_view rows, point_view columns, block_vectors vectors) const {
    microkernels().multipoles.add_radial(parts_[0].series(), dim_, rows, columns, vectors);
  }

  [[nodiscard]] bool is_finite_at_zero() const {
    return std::ranges::all_of(parts_, [](const polynomials& part) { return std::isfinite(part.at_zero); });
  }

 private:
  struct polynomials {
    std::size_t pole = 0;
    double rate = 0;
    double at_zero = 0;
    bool is_rough = false;
    std::vector<double> p{};
    std::vector<double> q{};
    std::vector<double> logarithm{};

    [[nodiscard]] radial_series series() const { return {pole, rate, p, q, logarithm, at_zero, is_rough}; }
    [[nodiscard]] double instructions() const {
      return as_double(6 + pole + p.size() + q.size() + logarithm.size() + (q.empty() ? 0 : 7));
    }
  };

  class fitter {
   public:
    fitter(const kernel_matrix& kernel, double reach, double error, double floor)
        : kernel_(kernel), reach_(reach), error_(error), floor_(floor) {
      // The test points are equispaced at first, and then approach zero geometrically until r^2 nearly underflows.
      for (int k = 1; k <= 96; ++k) tests_.push_back(reach * k / 96);
      for (int k = 12; k <= 160; ++k) tests_.push_back(reach * std::exp2(-k / 4.0));
      while (tests_.back() > 1e-136) tests_.push_back(tests_.back() * 0x1p-12);
      exact_ = values_along(kernel, tests_);
    }

    /// Whether the enclosures show that no narrow feature lies between the test points.
    [[nodiscard]] bool is_smooth(std::size_t dim) const {
      return is_smooth_in_r(kernel_, dim, {reach_ * 0x1p-52, reach_}, error_, floor_,
                            [&](double r) { return r * (r > reach_ / 16 ? 0.2 : 0.5); });
    }

    [[nodiscard]] std::optional<polynomials> best(std::size_t part) const {
      constexpr std::size_t most_terms = 20;
      constexpr double greatest_pole = 3;
      const dense_block close = values_along(kernel_, {0, reach_ * 0x1p-50, reach_ * 0x1p-49});
      // The order of the pole is the slope of log |f| against log r, close to zero.
      const double slope = std::round(std::log2(std::abs(close.real(1, part) / close.real(2, part))));
      polynomials form{slope > 0 && slope <= greatest_pole ? static_cast<std::size_t>(slope) : 0, 2 / reach_,
                       close.real(0, part), error_ > 4 * radial_series::rough_root};
      for (std::size_t terms = 1; terms <= most_terms; ++terms) {
        collocate(form, part, terms, false);
        if (holds(form, part)) return form;
      }
      form.logarithm = logarithm_within(error_ / 8);
      for (std::size_t terms = 1; terms <= most_terms / 2 && form.pole == 0; ++terms) {
        collocate(form, part, terms, true);
        if (holds(form, part)) return form;
      }
      return std::nullopt;
    }

   private:
    static extended power(double t, std::size_t exponent) {
      extended result = 1;
      for (std::size_t k = 0; k < exponent; ++k) result *= t;
      return result;
    }

    /// Interpolates log(1 + t) for 1 + t between sqrt(1/2) and sqrt(2). The Bernstein ellipse through the singularity
    /// has the parameter 11.6, so the error falls by e^2.4 with each term.
    static std::vector<double> logarithm_within(double error) {
      const auto terms = static_cast<std::size_t>(std::clamp(-std::log(error) / 2.4 + 1.5, 3.0, 18.0));
      std::vector<extended> nodes;
      std::vector<extended> series;
      for (const double zero : chebyshev_zeros(terms)) {
        nodes.emplace_back((zero + 1.5) * std::numbers::sqrt2 / 2 - 1);
        series.emplace_back(std::log1p(nodes.back().high()));
      }
      to_monomials(nodes, series);
      return {series.rbegin(), series.rend()};
    }

    /// Fits by collocation. With a logarithm the nodes are graded towards zero.
    void collocate(polynomials& form, std::size_t part, std::size_t terms, bool with_logarithm) const {
      std::vector<double> nodes = chebyshev_zeros(with_logarithm ? 2 * terms : terms);
      for (double& node : nodes) node = reach_ * std::pow(node + 0.5, with_logarithm ? 2 : 1);
      const dense_block at_nodes = values_along(kernel_, nodes);
      std::vector<extended> right;
      for (std::size_t i = 0; i < nodes.size(); ++i)
        right.push_back(power(nodes[i], form.pole) * at_nodes.real(i, part));
      const small_lu<extended> basis(nodes.size(), [&](std::size_t i, std::size_t k) {
        return power(nodes[i] * form.rate - 1, terms - 1 - k % terms) * (k < terms ? 1 : std::log(nodes[i]));
      });
      const std::vector<extended> both = basis.solve(right);
      const auto middle = both.begin() + static_cast<std::ptrdiff_t>(terms);
      form.p = std::vector<double>(both.begin(), middle);
      form.q = std::vector<double>(middle, both.end());
    }

    [[nodiscard]] bool holds(const polynomials& form, std::size_t part) const {
      const double zero = 0;
      std::vector<double> fitted(whole_batches(tests_.size()));
      microkernels().multipoles.fill_radial(form.series(), 1, {tests_.data(), 0, tests_.size()}, {&zero, 0, 1},
                                            fitted.data(), 0);
      for (std::size_t i = 0; i < tests_.size(); ++i) {
        const double exact = exact_.real(i, part);
        if (fitted[i] != exact && !(std::abs(fitted[i] - exact) <= error_ * std::max(floor_, modulus(exact_.at(i, 0)))))
          return false;
      }
      return true;
    }

    const kernel_matrix& kernel_;
    double reach_;
    double error_;
    double floor_;
    std::vector<double> tests_;
    dense_block exact_;
  };

  radial_fit(const structure& form, std::size_t dim, std::vector<polynomials> parts)
      : kernel_matrix(form, as_double(parts.size()) * (2 * as_double(dim) + parts[0].instructions())),
        dim_(dim),
        parts_(std::move(parts)) {}

  std::size_t dim_;
  std::vector<polynomials> parts_;
};

}  // namespace swallowtail::detail
