#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <limits>
#include <vector>

#include <swallowtail/engine/direct/direct.hpp>
#include <swallowtail/geometry/sampling.hpp>
#include <swallowtail/kernel/finite.hpp>
#include <swallowtail/operator/linear_map.hpp>

namespace swallowtail::detail {

/// Compares a plan with direct sums on samples.
template <class Scalar>
class self_check {
 public:
  self_check(kernel_pointer kernel, point_sets points, std::size_t threads)
      : kernel_(std::move(kernel)), points_(std::move(points)), threads_(threads) {}

  /// For engines with an error bound: a few sources, the extreme ones among them, at many targets.
  [[nodiscard]] double spot_error(const linear_map<Scalar>& plan, const progress_span& progress) {
    return error(plan, side::target, 1024, 8, progress);
  }

  /// For engines that rely on the kernel being smooth: whole rows and whole columns, so that every point takes part.
  /// Small matrices are checked in full.
  [[nodiscard]] double thorough_error(const linear_map<Scalar>& plan, const progress_span& progress) {
    const double budget = std::clamp(1.5e7 * kernel_->cycles(), 1e8, 1.5e9);
    constexpr double least_lines = 24;
    const auto lines = [&](side which) {
      const double affordable = budget / (kernel_->cycles() * as_double(points_[other(which)].size()));
      // A sample that covers little either way is kept small.
      return static_cast<std::size_t>(
          std::max(least_lines, 64 * affordable < as_double(points_[which].size()) ? affordable / 4 : affordable));
    };
    const double rows = error(plan, side::target, lines(side::target), points_.sources.size(), progress.part(0, 0.5));
    if (lines(side::target) >= points_.targets.size()) return rows;
    return std::max(rows,
                    error(plan, side::source, lines(side::source), points_.targets.size(), progress.part(0.5, 1)));
  }

 private:
  using exact = scalar_of<double, is_complex<Scalar>>;

  double error(const linear_map<Scalar>& plan, side output, std::size_t output_count, std::size_t input_count,
               const progress_span& progress) {
    const point_set& inputs = points_[other(output)];
    const bool all_inputs = input_count >= inputs.size();
    const auto rows = evenly_spread_indices(points_[output], output_count, random_);
    const auto columns = all_inputs ? std::vector<std::size_t>() : telling_indices(inputs, input_count, random_);

    buffer<exact> coefficients(all_inputs ? inputs.size() : columns.size());
    buffer<Scalar> in(inputs.size(), Scalar{0});
    for (std::size_t k = 0; k < coefficients.size(); ++k) {
      // Sizes differ, so that equal columns do not cancel.
      const auto value = static_cast<float>(random_.sign() * (0.5 + random_.fraction()));
      coefficients[k] = value;
      in[all_inputs ? k : columns[k]] = value;
    }
    buffer<Scalar> out(points_[output].size());
    plan.apply({output, in.data(), out.data(), 1, progress});
    for (std::size_t i = 0; i < out.size(); ++i) {
      if (is_finite(out[i])) continue;
      require_finite_line(*kernel_, points_, output, i);
      return std::numeric_limits<double>::infinity();
    }

    const point_set some_outputs = points_[output].subset(rows);
    const point_set some_inputs = all_inputs ? inputs : inputs.subset(columns);
    const point_sets sample =
        output == side::target ? point_sets{some_outputs, some_inputs} : point_sets{some_inputs, some_outputs};
    buffer<exact> expected(rows.size());
    try {
      direct_engine<exact>(kernel_, sample, threads_).apply({output, coefficients.data(), expected.data(), 1, {}});
    } catch (const input_error&) {
      // Its message counts the sample's points, not the user's.
      for (const std::size_t row : rows) require_finite_line(*kernel_, points_, output, row);
      throw;
    }
    return relative_error(out, rows, expected);
  }

  /// The relative l2 error, or a quarter of any one value's, whichever is more.
  static double relative_error(const buffer<Scalar>& out, const std::vector<std::size_t>& rows,
                               const buffer<exact>& expected) {
    const auto square = [](const auto& value) { return std::norm(std::complex<long double>(value)); };
    long double mean_square = 0;
    for (const Scalar& value : out) mean_square += square(value) / as_double(out.size());
    long double sample_square = 0;
    for (const exact& value : expected) sample_square += square(value) / as_double(rows.size());
    // What is too small for Scalar to hold is no error.
    using limits = std::numeric_limits<real_of<Scalar>>;
    mean_square = std::max(
        {std::min(mean_square, sample_square * out.size()), sample_square, square(limits::min() / limits::epsilon())});
    long double error_square = 0;
    long double worst = 0;
    for (std::size_t k = 0; k < rows.size(); ++k) {
      const long double miss = square(static_cast<exact>(out[rows[k]]) - expected[k]);
      error_square += miss / as_double(rows.size());
      worst = std::max(worst, miss / std::max(mean_square, square(expected[k])) / 16);
    }
    return static_cast<double>(std::sqrt(std::max(worst, error_square / mean_square)));
  }

  kernel_pointer kernel_;
  point_sets points_;
  std::size_t threads_;
  random_stream random_{2};
};

}  // namespace swallowtail::detail
