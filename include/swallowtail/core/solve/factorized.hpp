#pragma once

#include <swallowtail/core/solve/report.hpp>

namespace swallowtail::detail {

/// A positive definite matrix that is ready for solves.
class factorized {
 public:
  factorized() = default;
  factorized(const factorized&) = delete;
  factorized& operator=(const factorized&) = delete;
  virtual ~factorized() = default;

  [[nodiscard]] virtual double log_determinant(double error) const = 0;
  [[nodiscard]] virtual factorization_report describe() const = 0;
};

}  // namespace swallowtail::detail
