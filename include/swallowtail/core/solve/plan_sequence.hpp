#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>

#include <swallowtail/core/solve/definite_system.hpp>

namespace swallowtail::detail {

/// Plans of one matrix at tolerances that are powers of ten. Each is made when a computation first needs it. Which one
/// a computation gets does not depend on those before it, so its result repeats.
class plan_sequence {
 public:
  /// A plan and its whitened error: the norm of a row of W E transpose(W), for its error E and the preconditioner W.
  struct entry {
    definite_system system;
    double whitened_error;
  };

  /// The options' memory limit is for the plans that are made here.
  plan_sequence(matrix_pointer exact, const split_preconditioner& preconditioner, std::optional<planned_action> given,
                replanner plan_again, settings options)
      : exact_(std::move(exact)), plan_again_(std::move(plan_again)), options_(std::move(options)) {
    random_stream random(25);
    direction_ = preconditioner.transposed(random_signs(exact_->size(), 1, random));
    if (given) given_ = measured(std::move(*given));
  }

  [[nodiscard]] const std::optional<entry>& given() const { return given_; }

  /// A plan whose whitened error is within a bound. Throws a loose_plan_error if there is none.
  [[nodiscard]] const entry& within(double error) const {
    const entry* found = given_ ? &*given_ : &with_tolerance(likely_tolerance(error));
    while (!(found->whitened_error <= error)) found = &tighter(*found, error / found->whitened_error);
    return *found;
  }

  /// A plan whose error should be below `share` times that of `looser`.
  [[nodiscard]] const entry& tighter(const entry& looser, double share) const {
    const double tolerance = looser.system.plan().tolerance;
    if (tolerance < 2 * solver_tuning::least_tolerance) {
      throw loose_plan_error(text("at the least tolerance its error is ", rounded(1 / share), " times too large"),
                             looser.whitened_error);
    }
    return with_tolerance(tolerance * std::min(0.5, share / 2));
  }

  [[nodiscard]] double memory_bytes() const {
    const std::lock_guard lock(mutex_);
    return made_bytes();
  }

 private:
  /// If entries err by s times the largest entry K, the whitened error is about s K |direction|^2 / sqrt(rows).
  [[nodiscard]] double likely_tolerance(double error) const {
    const double largest = exact_->sample(32).cwiseAbs().maxCoeff();
    const double share = error * std::sqrt(as_double(exact_->size())) / (largest * direction_.squaredNorm());
    return std::min(1e-4, share / solver_tuning::typical_error_share);
  }

  [[nodiscard]] entry measured(planned_action plan) const {
    definite_system system(std::move(plan), exact_);
    const double error = exact_->sampled_error(direction_, system.times(direction_))[0];
    return {std::move(system), error * direction_.norm() / as_double(exact_->size())};
  }

  [[nodiscard]] double made_bytes() const {
    double bytes = 0;
    for (const auto& each : made_) bytes += each.second.system.plan().memory_bytes;
    return bytes;
  }

  [[nodiscard]] const entry& with_tolerance(double at_most) const {
    const double digits = std::ceil(-std::log10(std::max(solver_tuning::least_tolerance, at_most)) - 1e-9);
    const std::lock_guard lock(mutex_);
    if (const auto found = made_.find(digits); found != made_.end()) return found->second;
    settings rest = options_;
    rest.memory_limit -= made_bytes();
    try {
      return made_.emplace(digits, measured(plan_again_(std::pow(10.0, -digits), rest))).first->second;
    } catch (const tolerance_error& refusal) {
      throw loose_plan_error(text("it needs a tolerance of 1e-", digits, ", and ", refusal.what()), 1);
    }
  }

  matrix_pointer exact_;
  replanner plan_again_;
  settings options_;
  vector_block direction_;  ///< transpose(W) times random signs
  std::optional<entry> given_;
  mutable std::mutex mutex_;
  mutable std::map<double, entry> made_;  ///< by -log10(tolerance)
};

}  // namespace swallowtail::detail
