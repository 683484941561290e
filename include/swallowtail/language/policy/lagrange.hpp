#pragma once

#include <cmath>
#include <cstddef>
#include <numbers>
#include <vector>

#include <swallowtail/language/policy/basis.hpp>
#include <swallowtail/numerics/chebyshev.hpp>

namespace swallowtail {
namespace detail {

/// The products of gap(t - a_j) / gap(a_r - a_j) over j != r, with gap(d) = sin(pi band d / (order - 1)): the Lagrange
/// functions of Kunis and Melzer 2012, made real by centring the band. As the band vanishes they become polynomials.
class lagrange_interpolant {
 public:
  lagrange_interpolant(std::size_t order, double band)
      : nodes_(chebyshev_zeros(order)), frequency_(std::numbers::pi * band / as_double(order - 1)) {
    for (std::size_t r = 0; r < order; ++r) denominators_.push_back(numerators(nodes_[r])[r]);
  }

  [[nodiscard]] const std::vector<double>& nodes() const { return nodes_; }

  [[nodiscard]] std::vector<double> weights(double t) const {
    std::vector<double> result = numerators(t);
    for (std::size_t r = 0; r < result.size(); ++r) result[r] /= denominators_[r];
    return result;
  }

 private:
  [[nodiscard]] std::vector<double> numerators(double t) const {
    std::vector<double> products(nodes_.size(), 1.0);
    for (std::size_t j = 0; j < nodes_.size(); ++j) {
      const double gap = frequency_ == 0 ? t - nodes_[j] : std::sin(frequency_ * (t - nodes_[j])) / frequency_;
      for (std::size_t r = 0; r < nodes_.size(); ++r) products[r] *= r == j ? 1 : gap;
    }
    return products;
  }

  std::vector<double> nodes_;
  double frequency_;
  std::vector<double> denominators_;
};

struct lagrange_basis {
  static constexpr const char* name = "lagrange";
  static lagrange_interpolant interpolant(std::size_t order, double band) { return {order, band}; }
};

}  // namespace detail

namespace basis {
/// Values at Chebyshev zeros: trigonometric Lagrange functions for a Fourier kernel, polynomial ones otherwise.
inline constexpr detail::lagrange_basis lagrange{};
}  // namespace basis
}  // namespace swallowtail
