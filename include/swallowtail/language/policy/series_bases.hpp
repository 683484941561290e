#pragma once

#include <complex>
#include <cstddef>
#include <span>
#include <vector>

#include <swallowtail/language/policy/basis.hpp>

namespace swallowtail {

namespace detail {

/// Keeps the coefficients of some functions e_s. It finds them with the stored inverse of G(r, s) = e_s(a_r), as Kunis
/// and Melzer 2012 do in section 2.3.1, and so loses as many digits as the inverse's entries have.
class series_interpolant {
 public:
  /// `frequencies` are those of all waves, ascending and symmetric about zero. Polynomials have none.
  SWALLOWTAIL_CORE series_interpolant(series_rule::functions kind, std::vector<double> nodes,
                                      std::vector<double> frequencies = {});

  [[nodiscard]] const std::vector<double>& nodes() const { return nodes_; }
  [[nodiscard]] const series_rule& rule() const { return rule_; }

  SWALLOWTAIL_CORE void fit(std::span<double> values) const;
  [[nodiscard]] SWALLOWTAIL_CORE double sum(std::span<const double> coefficients, double t) const;
  [[nodiscard]] SWALLOWTAIL_CORE std::vector<double> weights(double t) const;

  /// A polynomial, or a complex wave.
  [[nodiscard]] SWALLOWTAIL_CORE std::complex<double> function(std::size_t s, double t) const;

 private:
  [[nodiscard]] SWALLOWTAIL_CORE double real_function(std::size_t s, double t) const;

  std::vector<double> nodes_;
  std::vector<double> frequencies_;
  series_rule rule_;
  std::vector<std::vector<double>> inverse_columns_;
};

inline std::vector<double> times_band(std::vector<double> frequencies, double band) {
  for (double& each : frequencies) each *= band;
  return frequencies;
}

struct monomial_basis {
  static constexpr const char* name = "monomial";

  static series_interpolant interpolant(std::size_t order, double band) {
    if (band == 0) return {series_rule::functions::powers, chebyshev_zeros(order)};
    return {series_rule::functions::equispaced_waves, chebyshev_zeros(order),
            times_band(equispaced_nodes(order), band)};
  }
};

struct chebyshev_basis {
  static constexpr const char* name = "chebyshev";

  static series_interpolant interpolant(std::size_t order, double /*band*/) {
    return {series_rule::functions::chebyshev, chebyshev_zeros(order)};
  }
};

struct equivalent_sources_basis {
  static constexpr const char* name = "equivalent_sources";
  static constexpr basis_scope scope = basis_scope::fourier;

  static series_interpolant interpolant(std::size_t order, double band) {
    if (band == 0) return {series_rule::functions::powers, chebyshev_extrema(order)};
    return {series_rule::functions::waves, chebyshev_extrema(order), times_band(chebyshev_extrema(order), band)};
  }
};

}  // namespace detail

namespace basis {

/// Coefficients of equispaced exponentials (Fourier) or of powers (otherwise), summed by Horner's rule.
inline constexpr detail::monomial_basis monomial{};

/// Coefficients of Chebyshev polynomials, summed by Clenshaw's rule.
inline constexpr detail::chebyshev_basis chebyshev{};

/// Ying's basis, for Fourier kernels: coefficients of exponentials at Chebyshev extrema.
inline constexpr detail::equivalent_sources_basis equivalent_sources{};

}  // namespace basis

}  // namespace swallowtail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/language/policy/series_bases.ipp>
#endif
