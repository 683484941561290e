#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <complex>
#include <cstddef>
#include <limits>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/certify/direct_comparison.hpp>
#include <swallowtail/core/kernel/finite.hpp>
#include <swallowtail/geometry/sampling.hpp>
#include <swallowtail/language/operator/linear_map.hpp>

namespace swallowtail::detail {

/// Looks for entries that are not finite: in the whole matrix where that is quick, and else in some rows and columns.
inline void look_for_infinities(const kernel_pointer& kernel, const point_sets& points, std::size_t threads) {
  constexpr double half_a_second = 1e9;
  if (direct_sum_cycles(*kernel, points) < half_a_second) {
    const buffer<std::complex<double>> ones(points.sources.size() * kernel->layout().columns, 1.0);
    buffer<std::complex<double>> sums(points.targets.size() * kernel->layout().rows);
    direct_sum_map<std::complex<double>>(kernel, points, threads)
        .apply({side::target, ones.data(), sums.data(), 1, {}});
    return;
  }
  random_stream random(3);
  for (const side which : {side::target, side::source}) {
    for (const std::size_t index : telling_indices(points[which], 8, random))
      require_finite_line(*kernel, points, which, index);
  }
}

/// Compares a plan with direct sums on samples.
template <class Scalar>
class self_check {
 public:
  self_check(kernel_pointer kernel, point_sets points, std::size_t threads)
      : kernel_(std::move(kernel)), points_(std::move(points)), threads_(threads) {}

  /// For methods with an error bound: a few sources, the extreme ones among them, at many targets.
  [[nodiscard]] double error_on_columns(const linear_map<Scalar>& plan, const progress_span& progress) {
    return error(plan, side::target, 1024, 8, false, progress);
  }

  /// For methods that rely on the kernel being smooth: whole rows and whole columns, so that every point takes part.
  /// Small matrices are checked in full. `by_entries` also compares each entry of a few rows and columns.
  [[nodiscard]] double error_on_lines(const linear_map<Scalar>& plan, bool by_entries, bool skips_zeros,
                                      bool separates_data, const progress_span& progress) {
    const double most_lines = most_lines_of_users_code(plan);
    const auto lines = [&](side which) {
      // Where even the affordable lines are a tiny share of all, fewer find about as much.
      const std::size_t affordable = affordable_lines(which) / (covers_little(which) ? 4 : 1);
      return std::max(least_lines, static_cast<std::size_t>(std::min(as_double(affordable), most_lines)));
    };
    if (skips_zeros && covers_little(side::target) && covers_little(side::source))
      return sparse_error(plan, by_entries, progress);
    // The columns of a symmetric matrix are more rows, and need no application of their own.
    const bool is_symmetric = plan.describe().symmetric && kernel_->is_symmetric();
    double rows = error(plan, side::target, lines(side::target) * (is_symmetric ? 2 : 1), points_.sources.size(),
                        by_entries, progress.part(0, 0.5));
    if (by_entries && kernel_->form().reads_data && !plan.describe().proved && !separates_data)
      rows = std::max(rows, error_on_many_entries(plan, progress.part(0.5, 0.5)));
    if (is_symmetric || lines(side::target) >= points_.targets.size()) return rows;
    return std::max(rows, error(plan, side::source, lines(side::source), points_.targets.size(), by_entries,
                                progress.part(0.5, 1)));
  }

 private:
  using exact = scalar_of<double, is_complex<Scalar>>;

  /// A fault that touches an eighth of the lines escapes this many once in 25 times.
  static constexpr std::size_t least_lines = 24;

  [[nodiscard]] std::size_t affordable_lines(side which) const {
    // About 1.5e7 entries, within a twentieth and three quarters of a second.
    const double budget = std::clamp(1.5e7 * kernel_->cycles(), 1e8, 1.5e9);
    const auto lines = static_cast<std::size_t>(budget / (kernel_->cycles() * as_double(points_[other(which)].size())));
    // Each of st::entries may cost a quadrature, so the check asks for about a hundredth of them at most.
    return kernel_->form().reads_indices ? std::min(lines, points_[which].size() / 200) : lines;
  }

  /// The user's code may cost far more than the model assumes. Unless the whole matrix is quick to compare, each side's
  /// lines cost as much as a hundred applications at most. That is a few times the rank for a plan of low rank.
  [[nodiscard]] double most_lines_of_users_code(const linear_map<Scalar>& plan) const {
    constexpr double applications = 100;
    constexpr double quick_seconds = 2;
    const bool is_small = affordable_lines(side::target) >= points_.targets.size();
    if (!kernel_->form().calls_user || (is_small && seconds_for_an_entry() * points_.entries() < quick_seconds))
      return std::numeric_limits<double>::infinity();
    return applications * plan.describe().estimated_cycles /
           (kernel_->cycles() * as_double(points_.targets.size() + points_.sources.size()));
  }

  /// The clock sizes this check alone. Every choice of the planner follows the cost model.
  [[nodiscard]] double seconds_for_an_entry() const {
    random_stream random(5);
    const point_sets some{points_.targets.subset(stratified_indices(points_.targets.size(), 32, random)),
                          points_.sources.subset(stratified_indices(points_.sources.size(), 32, random))};
    double least = std::numeric_limits<double>::infinity();
    for (int repeat = 0; repeat < 3; ++repeat) {
      const auto start = std::chrono::steady_clock::now();
      const dense_block values(*kernel_, side::target, some.targets.view(), some.sources.view());
      least = std::min(least, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
    }
    return least / some.entries();
  }

  [[nodiscard]] bool covers_little(side which) const { return 64 * affordable_lines(which) < points_[which].size(); }

  /// A butterfly skips boxes whose inputs are zero. So whole lines are cheapest with a few inputs and all outputs.
  double sparse_error(const linear_map<Scalar>& plan, bool by_entries, const progress_span& progress) {
    const auto towards = [&](side output, const progress_span& part) {
      return error(plan, output, points_[output].size(), least_lines, by_entries, part);
    };
    // For a kernel of x - y that is shown smooth, the boxes of a level are all alike, and the columns meet each level.
    if (kernel_->depends_on() != dependence::points && plan.describe().proved) return towards(side::target, progress);
    const double columns = towards(side::target, progress.part(0, 0.5));
    return std::max(columns, towards(side::source, progress.part(0.5, 1)));
  }

  /// Skeletons that see data are fitted to samples alone, and may miss a few rows in a small share of the columns. A
  /// fault in a tenth of the columns escapes this check once in 150 times.
  double error_on_many_entries(const linear_map<Scalar>& plan, const progress_span& progress) {
    constexpr std::size_t columns = 48;
    const std::size_t together = std::clamp<std::size_t>(plan.describe().memory_bytes / (4 * column_bytes(plan)), 1, 8);
    double worst = 0;
    for (std::size_t done = 0; done < columns; done += together)
      worst =
          std::max(worst, random_error(plan, side::target, least_lines, points_.sources.size(), together, progress));
    return worst;
  }

  static std::size_t column_bytes(const linear_map<Scalar>& plan) {
    return (plan.size(side::target) + plan.size(side::source)) * sizeof(Scalar);
  }

  /// A unit vector is applied together with the random one, so that they share the kernel's evaluations. Where a plan
  /// holds little more than its vectors, a second column would double its peak memory, so they go one at a time.
  double error(const linear_map<Scalar>& plan, side output, std::size_t output_count, std::size_t input_count,
               bool by_entries, const progress_span& progress) {
    if (!by_entries || 4 * column_bytes(plan) < plan.describe().memory_bytes)
      return random_error(plan, output, output_count, input_count, by_entries ? 1 : 0, progress);
    const double of_sums = random_error(plan, output, output_count, input_count, 0, progress.part(0, 0.5));
    const std::span in = zeros(plan.size(other(output)));
    Scalar* const out = room_for(out_, plan.size(output));
    const std::size_t line = random_.below(in.size());
    in[line] = 1;
    plan.apply({output, in.data(), out, 1, progress.part(0.5, 1)});
    return std::max(of_sums, entry_error({out, 1}, output, line));
  }

  std::span<Scalar> zeros(std::size_t count) {
    const std::span in(room_for(in_, count), count);
    std::ranges::fill(in, Scalar{0});
    return in;
  }

  double random_error(const linear_map<Scalar>& plan, side output, std::size_t output_count, std::size_t input_count,
                      std::size_t units, const progress_span& progress) {
    const point_set& inputs = points_[other(output)];
    const bool all_inputs = input_count >= inputs.size();
    const auto rows = evenly_spread_indices(points_[output], output_count, random_);
    const auto columns = all_inputs ? std::vector<std::size_t>() : telling_indices(inputs, input_count, random_);

    // Each point has this many components.
    const std::size_t given = kernel_->layout().on(other(output));
    const std::size_t taken = kernel_->layout().on(output);
    const std::size_t drawn = (all_inputs ? inputs.size() : columns.size()) * given;
    exact* const coefficients = room_for(coefficients_, drawn);
    const std::size_t width = 1 + units;
    const std::span in = zeros(inputs.size() * given * width);
    const std::vector<std::size_t> singled = stratified_indices(inputs.size() * given, units, random_);
    for (std::size_t c = 0; c < singled.size(); ++c) in[singled[c] * width + 1 + c] = 1;
    for (std::size_t k = 0; k < drawn; ++k) {
      const float value = random_coefficient(random_);
      coefficients[k] = value;
      in[(all_inputs ? k : columns[k / given] * given + k % given) * width] = value;
    }
    const std::span out(room_for(out_, plan.size(output) * width), plan.size(output) * width);
    plan.apply({output, in.data(), out.data(), width, progress});
    if (const std::size_t bad = first_not_finite(out.data(), out.size(), threads_); bad < out.size()) {
      require_finite_line(*kernel_, points_, output, bad / width / taken);
      return std::numeric_limits<double>::infinity();
    }

    buffer<exact> expected;
    try {
      expected = direct_sums(kernel_, output, points_[output].subset(rows),
                             all_inputs ? inputs : inputs.subset(columns), coefficients, 1, threads_);
    } catch (const input_error&) {
      // The indices in its message are those of the sample. This throws with the user's.
      for (const std::size_t row : rows) require_finite_line(*kernel_, points_, output, row);
      throw;
    }
    std::vector<std::size_t> places(expected.size());
    for (std::size_t k = 0; k < places.size(); ++k) places[k] = rows[k / taken] * taken + k % taken;
    double worst = relative_error({out.data(), width}, plan.size(output), places, expected, all_inputs);
    for (std::size_t c = 0; c < singled.size(); ++c)
      worst = std::max(worst, entry_error({&out[1 + c], width}, output, singled[c]));
    return worst;
  }

  struct column_view {
    const Scalar* data;
    std::size_t stride;

    exact operator[](std::size_t i) const { return static_cast<exact>(data[i * stride]); }
  };

  /// The relative l2 error, or a quarter of the worst relative error of one value if that is more. Sums over all inputs
  /// are of like size. Sums over a few are not, so their errors are taken relative to the largest.
  static double relative_error(column_view out, std::size_t count, const std::vector<std::size_t>& rows,
                               const buffer<exact>& expected, bool of_all_inputs) {
    root_mean_square of_all;
    error_sample sample;
    for (std::size_t i = 0; i < count; ++i) of_all.include(modulus(out[i]));
    for (std::size_t k = 0; k < rows.size(); ++k) sample.include(out[rows[k]], expected[k]);
    const double of_sample = sample.exact.value();
    const double size =
        std::max({std::min(of_all.value(), of_sample * std::sqrt(as_double(count))), of_sample, least_size<Scalar>});
    const double scale = of_all_inputs ? size : std::max(size, sample.exact.largest() / 4);
    double worst = sample.errors.value() / size;
    for (std::size_t k = 0; k < rows.size(); ++k)
      worst = std::max(worst, modulus(out[rows[k]] - expected[k]) / std::max(scale, modulus(expected[k])) / 4);
    return worst;
  }

  /// The worst error in one column, or row, relative to the largest entry that is known.
  [[nodiscard]] double entry_error(column_view out, side output, std::size_t line) const {
    const matrix_layout& layout = kernel_->layout();
    const std::size_t point = line / layout.on(other(output));
    buffer<double> fixed;
    const point_view input = points_[other(output)].view({point, point + 1}, fixed);
    dense_block values;
    error_sample sample;
    for_each_piece(points_[output], {0, points_[output].size()}, [&](index_range range, point_view outputs) {
      values.fill(*kernel_, output, outputs, input);
      for (const entry_place& place : layout.places) {
        for (std::size_t i = 0; i < values.rows() && place.on(other(output)) == line % layout.on(other(output)); ++i) {
          const std::complex<double> entry = place.sign * values.value(i, 0, place.value);
          sample.include(out[(range.begin + i) * layout.on(output) + place.on(output)],
                         output == side::target ? entry : std::conj(entry));
        }
      }
    });
    return sample.errors.largest() /
           std::max({sample.exact.largest(), sampled_magnitude(*kernel_, points_).largest, least_size<Scalar>});
  }

  kernel_pointer kernel_;
  point_sets points_;
  std::size_t threads_;
  random_stream random_{2};
  // Fresh pages for each product would cost as much as a quick application.
  buffer<Scalar> in_;
  buffer<Scalar> out_;
  buffer<exact> coefficients_;
};

}  // namespace swallowtail::detail
