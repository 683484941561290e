#pragma once

#include <cstddef>
#include <vector>

#include <swallowtail/numerics/extended.hpp>
#include <swallowtail/support/buffer.hpp>
#include <swallowtail/support/cancellation.hpp>
#include <swallowtail/support/scalar.hpp>

namespace swallowtail::detail {

/// The three-term recurrence of the Jacobi polynomials (DLMF 18.9.2). It runs in extended precision, since near the
/// ends of the interval it loses up to twice the digits of the degree.
class jacobi_recurrence {
 public:
  jacobi_recurrence(std::size_t count, double alpha, double beta) : steps_(count) {
    const extended sum = extended::sum(alpha, beta);
    const extended difference = extended::difference(alpha, beta);
    if (count > 0) steps_[0] = {(sum + 2) * 0.5, difference * 0.5, 0};
    for (std::size_t k = 1; k < count; ++k) {
      progress_watch::checkpoint(k);
      const double n = as_double(k);
      const extended middle = sum + 2 * n;
      const extended unit = extended(1) / ((sum + (n + 1)) * (2 * n + 2) * middle);
      steps_[k] = {(middle + 1) * (middle + 2) * middle * unit, sum * difference * (middle + 1) * unit,
                   extended::sum(n, alpha) * extended::sum(n, beta) * (middle + 2) * 2 * unit};
    }
  }

  static constexpr std::size_t bytes_for_a_degree = 3 * sizeof(extended);

  [[nodiscard]] std::size_t count() const { return steps_.size(); }

  /// Writes all polynomials at one place.
  void evaluate(extended place, double* values) const {
    progress_watch::checkpoint();
    extended previous = 0;
    extended current = 1;
    for (const step& each : steps_) {
      *values++ = current.high();
      const extended next = (each.slope * place + each.offset) * current - each.of_previous * previous;
      previous = current;
      current = next;
    }
  }

 private:
  /// P_(n+1) = (slope x + offset) P_n - of_previous P_(n-1)
  struct step {
    extended slope;
    extended offset;
    extended of_previous;
  };

  std::vector<step> steps_;
};

/// first * (a)_k / (b)_k for k < count, with Pochhammer's symbols.
inline buffer<double> pochhammer_ratios(extended a, extended b, std::size_t count, double first = 1) {
  buffer<double> ratios(count);
  extended ratio = first;
  for (std::size_t k = 0; k < count; ++k) {
    progress_watch::checkpoint(k);
    ratios[k] = ratio.high();
    ratio *= (a + as_double(k)) / (b + as_double(k));
  }
  return ratios;
}

}  // namespace swallowtail::detail
