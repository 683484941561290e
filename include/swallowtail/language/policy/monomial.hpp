#pragma once

#include <cmath>
#include <complex>
#include <cstddef>
#include <vector>

#include <swallowtail/language/policy/basis.hpp>
#include <swallowtail/numerics/chebyshev.hpp>

namespace swallowtail {
namespace detail {

/// Finds the coefficients of some functions e_s with the stored inverse of G(r, s) = e_s(a_r), as the papers do.
/// The functions are exp(2 pi i band b_s t), or the powers of t for a band of zero. The inverse's entries grow
/// exponentially with the order, and the result loses as many digits as they have.
class stored_inverse_interpolant {
 public:
  using complex = std::complex<double>;

  SWALLOWTAIL_CORE stored_inverse_interpolant(std::vector<double> nodes, std::vector<double> frequencies, double band);

  [[nodiscard]] const std::vector<double>& nodes() const { return nodes_; }

  [[nodiscard]] complex function(std::size_t s, double t) const {
    return band_ == 0 ? std::pow(t, as_double(s)) : std::polar(1.0, two_pi * band_ * frequencies_[s] * t);
  }

  /// The frequencies are symmetric, so the weights are real but for rounding.
  [[nodiscard]] SWALLOWTAIL_CORE std::vector<double> weights(double t) const;

 private:
  std::vector<double> nodes_;
  std::vector<double> frequencies_;
  double band_;
  std::vector<std::vector<complex>> inverse_columns_;
};

struct monomial_basis {
  static constexpr const char* name = "monomial";
  static stored_inverse_interpolant interpolant(std::size_t order, double band) {
    return {chebyshev_zeros(order), equispaced_nodes(order), band};
  }
};

struct equivalent_sources_basis {
  static constexpr const char* name = "equivalent_sources";
  static constexpr basis_scope scope = basis_scope::fourier;
  static stored_inverse_interpolant interpolant(std::size_t order, double band) {
    return {chebyshev_extrema(order), chebyshev_extrema(order), band};
  }
};

}  // namespace detail

namespace basis {
/// Coefficients of equispaced exponentials (Fourier) or of powers (otherwise), found with a stored inverse.
inline constexpr detail::monomial_basis monomial{};
/// Ying's basis, for Fourier kernels: coefficients of exponentials at Chebyshev extrema.
inline constexpr detail::equivalent_sources_basis equivalent_sources{};
}  // namespace basis
}  // namespace swallowtail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/language/policy/monomial.ipp>
#endif
