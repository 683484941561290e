#pragma once

#include <cstddef>
#include <vector>

#include <swallowtail/language/policy/basis.hpp>
#include <swallowtail/numerics/extended.hpp>
#include <swallowtail/numerics/small_lu.hpp>

namespace swallowtail {
namespace detail {

/// The weights that are exact for exp(2 pi i band b_s t), with Chebyshev zeros as both nodes and frequencies b.
/// The system is ill-conditioned, but a solve for each t in extended precision leaves a tiny residual all the same.
class bandlimited_interpolant {
 public:
  SWALLOWTAIL_CORE bandlimited_interpolant(std::size_t order, double band);

  [[nodiscard]] const std::vector<double>& nodes() const { return nodes_; }

  [[nodiscard]] SWALLOWTAIL_CORE std::vector<double> weights(double t) const;

 private:
  /// The frequencies come in pairs, whose exponentials span a sine and a cosine.
  [[nodiscard]] SWALLOWTAIL_CORE extended wave(std::size_t s, double t) const;

  std::vector<double> nodes_;
  double band_;
  small_lu<extended> factors_;
};

struct bandlimited_basis {
  static constexpr const char* name = "bandlimited";
  static constexpr basis_scope scope = basis_scope::oscillatory;
  static bandlimited_interpolant interpolant(std::size_t order, double band) { return {order, band}; }
};

}  // namespace detail

namespace basis {
/// Values at Chebyshev zeros, with cardinal functions fitted to the band. The butterfly's default.
inline constexpr detail::bandlimited_basis bandlimited{};
}  // namespace basis
}  // namespace swallowtail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/language/policy/bandlimited.ipp>
#endif
