#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <memory>

#include <swallowtail/support/config.hpp>
#include <swallowtail/support/xtensor.hpp>

namespace swallowtail {

/// The frequencies k with levels(k[0]) + levels(k[1]) + ... <= refinement, where level l holds (-2^(l-1), 2^(l-1)],
/// and the sparse grid in [0, 1)^dim that has as many nodes. Copies share their arrays.
class hyperbolic_cross {
 public:
  hyperbolic_cross(std::integral auto dim, std::integral auto refinement)
      : state_(make_state(static_cast<double>(dim), static_cast<double>(refinement))) {}

  [[nodiscard]] SWALLOWTAIL_CORE std::size_t dim() const;
  [[nodiscard]] SWALLOWTAIL_CORE std::size_t refinement() const;
  [[nodiscard]] SWALLOWTAIL_CORE std::size_t size() const;

  /// The array has shape (size, dim) and the order of the coefficients. It is made on first use.
  [[nodiscard]] SWALLOWTAIL_CORE const xt::xtensor<std::int64_t, 2>& frequencies() const;

  /// The array has shape (size, dim) and the order of the values. It is made on first use.
  [[nodiscard]] SWALLOWTAIL_CORE const xt::xtensor<double, 2>& nodes() const;

 private:
  struct state;

  SWALLOWTAIL_CORE static std::shared_ptr<state> make_state(double dim, double refinement);

  std::shared_ptr<state> state_;
};

}  // namespace swallowtail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/core/transform/hyperbolic/cross.ipp>
#endif
