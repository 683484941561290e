#pragma once

#include <cstddef>

#include <swallowtail/core/solve/dense.hpp>

namespace swallowtail::detail {

/// A matrix W for which the whitened matrix W A transpose(W) is near the identity.
class split_preconditioner {
 public:
  split_preconditioner() = default;
  split_preconditioner(const split_preconditioner&) = delete;
  split_preconditioner& operator=(const split_preconditioner&) = delete;
  virtual ~split_preconditioner() = default;

  [[nodiscard]] virtual vector_block whiten(const vector_block& in) const = 0;
  [[nodiscard]] virtual vector_block transposed(const vector_block& in) const = 0;
  /// The log determinant of the inverse of transpose(W) W.
  [[nodiscard]] virtual double log_determinant() const = 0;
  [[nodiscard]] virtual std::size_t memory_bytes() const = 0;

  /// Applies transpose(W) W, which is near the inverse of A.
  [[nodiscard]] vector_block precondition(const vector_block& in) const { return transposed(whiten(in)); }
};

}  // namespace swallowtail::detail
