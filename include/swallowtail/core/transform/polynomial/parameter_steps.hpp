#pragma once

#include <cstddef>
#include <utility>

#include <swallowtail/language/operator/linear_map.hpp>
#include <swallowtail/support/buffer.hpp>

namespace swallowtail::detail {

/// Lowers one parameter of a Jacobi series by one, in a bidiagonal step on its coefficients (DLMF 18.9.5 and 18.9.6).
///
/// Either the series is multiplied by its distance from that parameter's end of the interval, and gains a degree, or it
/// stays the same function. One of each together are an orthogonal change between weighted bases, and so are stable
/// however often they are repeated (Slevinsky 2019).
class parameter_step final : public linear_map<double> {
 public:
  /// `lowered` is the parameter afterwards, and `end` is 1 for alpha and -1 for beta.
  parameter_step(std::size_t count, bool multiplies, double lowered, double other_parameter, double end)
      : linear_map<double>(count + (multiplies ? 1 : 0), count),
        multiplies_(multiplies),
        diagonal_(count),
        beside_(count) {
    for (std::size_t k = 0; k < count; ++k) {
      const double n = as_double(k);
      const double middle = 2 * n + lowered + other_parameter + 1;
      if (multiplies) {
        diagonal_[k] = 2 * (n + lowered + 1) / (middle + 1);
        beside_[k] = -2 * end * (n + 1) / (middle + 1);
      } else {
        diagonal_[k] = k == 0 ? 1 : middle / (middle - n);
        beside_[k] = k == 0 ? 0 : end * (n + other_parameter) / middle;
      }
    }
  }

  void apply(const job<double>& work) const override {
    const std::size_t width = work.columns;
    const std::size_t count = cols();
    for (std::size_t c = 0; c < width; ++c) {
      const auto in = [&](std::size_t k) { return work.in[k * width + c]; };
      const auto out = [&](std::size_t k) -> double& { return work.out[k * width + c]; };
      double carried = 0;
      if (multiplies_ && work.is_adjoint()) {
        for (std::size_t k = 0; k < count; ++k) out(k) = diagonal_[k] * in(k) + beside_[k] * in(k + 1);
      } else if (multiplies_) {
        for (std::size_t k = 0; k < count; ++k)
          out(k) = diagonal_[k] * in(k) + std::exchange(carried, beside_[k] * in(k));
        out(count) = carried;
      } else if (work.is_adjoint()) {
        for (std::size_t k = 0; k < count; ++k) out(k) = carried = diagonal_[k] * (in(k) + beside_[k] * carried);
      } else {
        for (std::size_t k = count; k-- > 0;) {
          out(k) = diagonal_[k] * (in(k) + carried);
          carried = beside_[k] * out(k);
        }
      }
    }
  }

  [[nodiscard]] report describe() const override {
    constexpr double cycles_for_a_degree = 10;  // the latency of two products and a sum
    report result;
    result.engine = "direct";
    result.memory_bytes = bytes_of(diagonal_) + bytes_of(beside_);
    result.estimated_cycles = cycles_for_a_degree * as_double(cols());
    return result;
  }
  [[nodiscard]] outline draw() const override { return {}; }
  [[nodiscard]] double workspace_bytes(std::size_t /*columns*/) const override { return 0; }

 private:
  bool multiplies_;
  buffer<double> diagonal_;  ///< of the step that solves, its inverse
  buffer<double> beside_;
};

}  // namespace swallowtail::detail
