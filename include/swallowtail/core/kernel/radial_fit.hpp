#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <memory>
#include <numbers>
#include <optional>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/differences.hpp>
#include <swallowtail/numerics/chebyshev.hpp>
#include <swallowtail/numerics/extended.hpp>
#include <swallowtail/numerics/small_lu.hpp>

namespace swallowtail::detail {

/// A function of r that is to be fitted. The error may be relative to `floor` where the function is smaller than that.
struct radial_function {
  const kernel_matrix* kernel;
  double floor;
};

/// Polynomials in 2 r^2 / cutoff^2 - 1 that are subtracted from some functions of r, which are zero from the cutoff on.
/// There is one for each real part, and its highest coefficient comes first.
struct radial_cutoff {
  double distance;
  std::vector<std::vector<double>> subtracted;
};

/// Fits some functions of r, up to some distance, by P(s) / s^pole + Q(s) log s with polynomials of low degree, where s
/// is r or else sqrt(r^2 + softening). That form holds the Green's functions and covariances in common use and their
/// derivatives, and costs little more than 1 / r. A complex function is two real ones.
///
/// Distances are measured in a `unit` and values in a `scale`, which keeps both within the range of a float.
class radial_fit {
 public:
  struct request {
    std::vector<radial_function> functions;
    std::span<const double> softenings;
    std::size_t dim;
    double reach;
    double error;
    bool is_singular;  ///< every function is to be NaN at r = 0
    const radial_cutoff* cutoff = nullptr;
  };

  /// The result is null if no fit has the relative error that is asked for.
  static std::unique_ptr<const radial_fit> of(const request& wanted) {
    if (wanted.dim > 3 || wanted.reach < 1e-100 || wanted.reach > 1e100) return nullptr;
    // The enclosures show that no narrow feature lies between the distances that are tested.
    const auto is_smooth = [&](const radial_function& each) {
      return is_smooth_in_r(*each.kernel, wanted.dim, {wanted.reach * 0x1p-52, wanted.reach}, wanted.error, each.floor,
                            [&](double r) { return r * (r > wanted.reach / 16 ? 0.2 : 0.5); });
    };
    if (!std::ranges::all_of(wanted.functions, is_smooth)) return nullptr;
    std::unique_ptr<radial_fit> fit(new radial_fit(wanted));
    const auto holds_with = [&](double softening) { return fit->fit_all(wanted, softening); };
    return std::ranges::any_of(wanted.softenings, holds_with) || holds_with(0) ? std::move(fit) : nullptr;
  }

  radial_fit(const radial_fit&) = delete;
  radial_fit& operator=(const radial_fit&) = delete;

  template <class Real>
  [[nodiscard]] const radial_functions<Real>& functions() const {
    return std::get<table<Real>>(tables_).functions;
  }

  [[nodiscard]] double unit() const { return unit_; }
  [[nodiscard]] double scale(std::size_t part) const { return parts_[part].scale; }

  /// Whether it keeps its error in float too.
  [[nodiscard]] bool holds_in_float() const { return holds_in_float_; }

  /// The vector instructions for one batch of all functions.
  [[nodiscard]] double instructions() const {
    std::size_t sum = 12;
    for (const polynomials& each : parts_)
      sum += 2 + each.pole / 2 + each.p.size() + each.subtracted.size() +
             (each.q.empty() ? 0 : 7 + each.q.size() + logarithm_.size());
    return as_double(sum);
  }

 private:
  static constexpr std::size_t greatest_pole = 7;

  struct polynomials {
    std::size_t pole = 0;
    double at_zero = 0;
    double scale = 1;
    std::vector<double> p{};
    std::vector<double> q{};
    std::vector<double> subtracted{};
  };

  /// Polynomials as the microkernels take them.
  template <class Real>
  struct table {
    std::vector<std::vector<Real>> numbers;
    std::vector<radial_series<Real>> series;
    radial_functions<Real> functions;

    std::span<const Real> kept(const std::vector<double>& given) {
      return numbers.emplace_back(given.begin(), given.end());
    }
  };

  /// One real part of a function, and its values at the distances that are tested.
  struct target {
    const radial_function& function;
    std::size_t part;
    const dense_block& exact;
  };

  explicit radial_fit(const request& wanted)
      : unit_(std::exp2(std::floor(std::log2(wanted.reach)))),
        reach_(wanted.reach / unit_),
        error_(wanted.error),
        logarithm_(logarithm_within(error_ / 8)) {
    // The distances are equispaced at first, and then approach zero geometrically until r^2 nearly underflows.
    for (int k = 1; k <= 96; ++k) tests_.push_back(reach_ * k / 96);
    for (int k = 12; k <= 160; ++k) tests_.push_back(reach_ * std::exp2(-k / 4.0));
    while (tests_.back() * std::min(1.0, unit_) > 1e-136) tests_.push_back(tests_.back() * 0x1p-12);
  }

  [[nodiscard]] dense_block values_of(const radial_function& function, std::vector<double> distances) const {
    for (double& each : distances) each *= unit_;
    return values_along(*function.kernel, std::move(distances));
  }

  bool fit_all(const request& wanted, double softening) {
    softening_ = softening / unit_ / unit_;
    if (softening > 0 && (softening_ < 1e-30 || softening_ > 1e4)) return false;
    lowest_ = std::sqrt(softening_);
    width_ = std::sqrt(reach_ * reach_ + softening_) - lowest_;
    parts_.clear();
    holds_in_float_ = wanted.cutoff == nullptr && error_ > 32 * std::numeric_limits<float>::epsilon();
    std::size_t pole = 0;
    for (const radial_function& function : wanted.functions) {
      const dense_block exact = values_of(function, tests_);
      for (std::size_t part = 0; part < function.kernel->parts(); ++part) {
        std::optional<polynomials> found = best({function, part, exact});
        if (!found) return false;
        holds_in_float_ = holds_in_float_ && holds<float>(*found, {function, part, exact});
        found->at_zero = wanted.is_singular ? std::numeric_limits<double>::quiet_NaN()
                                            : values_of(function, {0}).real(0, part) / found->scale;
        if (wanted.cutoff != nullptr) found->subtracted = wanted.cutoff->subtracted[parts_.size()];
        for (double& coefficient : found->subtracted) coefficient /= found->scale;
        pole = std::max(pole, found->pole);
        parts_.push_back(std::move(*found));
      }
    }
    tables_ = {table_of<double>(parts_, pole), table_of<float>(parts_, pole)};
    if (wanted.cutoff != nullptr) tables_.first.functions.squared_cutoff = std::pow(wanted.cutoff->distance / unit_, 2);
    return true;
  }

  [[nodiscard]] std::optional<polynomials> best(const target& wanted) const {
    constexpr std::size_t most_terms = 20;
    constexpr std::size_t most_softened_terms = 5;
    for (std::size_t terms = 1; softening_ > 0; ++terms) {
      if (terms > most_softened_terms) return std::nullopt;
      for (std::size_t pole = 0; pole <= greatest_pole; ++pole) {
        if (polynomials form = collocated(wanted, pole, terms, false); holds<double>(form, wanted)) return form;
      }
    }
    // The order of the pole is the slope of log |f| against log r, close to zero.
    const dense_block close = values_of(wanted.function, {reach_ * 0x1p-50, reach_ * 0x1p-49});
    const double slope = std::round(std::log2(std::abs(close.real(0, wanted.part) / close.real(1, wanted.part))));
    const std::size_t pole = slope > 0 && slope <= greatest_pole ? static_cast<std::size_t>(slope) : 0;
    for (const bool with_logarithm : {false, true}) {
      for (std::size_t terms = 1; terms <= (with_logarithm ? most_terms / 2 : most_terms); ++terms) {
        if (polynomials form = collocated(wanted, pole, terms, with_logarithm); holds<double>(form, wanted))
          return form;
      }
    }
    return std::nullopt;
  }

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

  /// Fits by collocation. With a logarithm the nodes are graded towards zero, and P has a term more for each order of
  /// the pole.
  [[nodiscard]] polynomials collocated(const target& wanted, std::size_t pole, std::size_t terms,
                                       bool with_logarithm) const {
    const std::size_t in_p = with_logarithm ? terms + pole : terms;
    std::vector<double> nodes = chebyshev_zeros(with_logarithm ? in_p + terms : terms);
    std::vector<double> distances;
    for (double& node : nodes) {
      const double above = width_ * std::pow(node + 0.5, with_logarithm ? 2 : 1);
      node = lowest_ + above;
      distances.push_back(softening_ > 0 ? std::sqrt(above * (node + lowest_)) : node);
    }
    const dense_block at_nodes = values_of(wanted.function, distances);
    std::vector<extended> right;
    polynomials form{.pole = pole, .scale = 0};
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      right.push_back(power(nodes[i], pole) * at_nodes.real(i, wanted.part));
      if (std::abs(right.back().high()) > std::abs(form.scale)) form.scale = right.back().high();
    }
    if (form.scale == 0) return {.p = {0}};
    if (nodes.size() == 1 && pole > 0) return form;
    for (extended& each : right) each = each / form.scale;
    const small_lu<extended> basis(nodes.size(), [&](std::size_t i, std::size_t k) {
      const double u = (nodes[i] - lowest_) * (2 / width_) - 1;
      return k < in_p ? power(u, in_p - 1 - k)
                      : power(u, nodes.size() - 1 - k) * power(nodes[i], pole) * std::log(nodes[i]);
    });
    const std::vector<extended> both = basis.solve(right);
    const auto middle = both.begin() + static_cast<std::ptrdiff_t>(in_p);
    form.p = std::vector<double>(both.begin(), middle);
    form.q = std::vector<double>(middle, both.end());
    return form;
  }

  /// A pole multiplies the error of the root by its order.
  template <class Real>
  [[nodiscard]] table<Real> table_of(std::span<const polynomials> parts, std::size_t pole) const {
    table<Real> result;
    for (const polynomials& each : parts)
      result.series.push_back({each.pole, result.kept(each.p), result.kept(each.q), static_cast<Real>(each.at_zero),
                               result.kept(each.subtracted)});
    result.functions = {result.series,
                        static_cast<Real>(softening_),
                        static_cast<Real>(2 / width_),
                        static_cast<Real>(1 + 2 * lowest_ / width_),
                        result.kept(logarithm_),
                        error_ > as_double(std::max<std::size_t>(4, pole + 1)) * rough_root_error};
    return result;
  }

  /// The tests end where the powers of r leave the range of the precision.
  template <class Real>
  [[nodiscard]] bool holds(const polynomials& form, const target& wanted) const {
    constexpr bool is_float = std::is_same_v<Real, float>;
    const double least =
        std::pow(is_float ? 1e-34 : 1e-200, 1 / as_double(std::max<std::size_t>(form.pole, is_float ? 2 : 1)));
    std::vector<Real> distances(tests_.begin(), tests_.end());
    distances.resize(round_up(tests_.size(), register_lanes<Real>()), 1);
    std::vector<Real> fitted(distances.size());
    Real zero = 0;
    const table<Real> own = table_of<Real>({&form, 1}, form.pole);
    microkernels_in<Real>().radial.fill(
        own.functions, {{tests_.size(), {distances.data(), 0, 1}, {}, {}}, {1, {&zero, 0, 1}, {}, {}}, false},
        {fitted.data(), 0, 1}, 0);
    for (std::size_t i = 0; i < tests_.size() && tests_[i] > least; ++i) {
      const double exact = wanted.exact.real(i, wanted.part);
      if (!std::isfinite(exact) && tests_[i] < 0x1p-60) break;
      if (!(std::abs(fitted[i] * form.scale - exact) <=
            error_ * std::max(wanted.function.floor, modulus(wanted.exact.at(i, 0)))))
        return false;
    }
    return true;
  }

  double unit_;
  double reach_;
  double error_;
  std::vector<double> logarithm_;
  std::vector<double> tests_;
  double softening_ = 0;
  double lowest_ = 0;  ///< s at r = 0
  double width_ = 0;   ///< of the range of s
  std::vector<polynomials> parts_;
  std::pair<table<double>, table<float>> tables_;
  bool holds_in_float_ = false;
};

}  // namespace swallowtail::detail
