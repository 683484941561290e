#pragma once

#include <cmath>

#include <swallowtail/core/solve/dense.hpp>

namespace swallowtail::detail {

/// The mean of independent samples, with a bound on its error from their scatter.
class sample_mean {
 public:
  void add(const Eigen::ArrayXd& more) {
    samples_.conservativeResize(samples_.size() + more.size());
    samples_.tail(more.size()) = more;
  }

  [[nodiscard]] double count() const { return static_cast<double>(samples_.size()); }
  [[nodiscard]] double mean() const { return samples_.mean(); }

  /// About how many samples would bring the bound down to `error`. It is zero while they are too few to tell.
  [[nodiscard]] double count_for(double error) const {
    if (count() < least_count) return 0;
    const double variance = (samples_ - mean()).square().sum() / (count() - 1);
    // Few samples understate their own scatter, as Student's distribution says.
    return variance * std::pow(solver_tuning::deviations * (1 + 4 / count()) / error, 2);
  }

  [[nodiscard]] bool is_within(double error) const { return count() >= least_count && count_for(error) <= count(); }

 private:
  static constexpr double least_count = 8;

  Eigen::ArrayXd samples_;
};

}  // namespace swallowtail::detail
