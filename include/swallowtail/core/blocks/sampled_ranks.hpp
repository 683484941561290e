#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <limits>
#include <utility>
#include <vector>

#include <swallowtail/core/blocks/interpolative_decomposition.hpp>
#include <swallowtail/core/kernel/magnitude.hpp>
#include <swallowtail/geometry/sampling.hpp>

namespace swallowtail::detail {

/// The rank of a block to some accuracy, once its rows and its columns have been brought to one size. Lines without an
/// entry above `negligible` count as zero. It is the rank over the complex numbers if the kernel is complex.
inline std::size_t equilibrated_rank(const dense_block& block, bool is_complex, double accuracy, double negligible) {
  std::vector<double> row_sizes(block.rows());
  for (std::size_t j = 0; j < block.columns(); ++j) {
    for (std::size_t i = 0; i < block.rows(); ++i) row_sizes[i] = std::max(row_sizes[i], modulus(block.at(i, j)));
  }
  const std::size_t parts = is_complex ? 2 : 1;
  const std::size_t stride = whole_batches(block.rows());
  buffer<double> values(parts * stride * block.columns(), 0.0);
  for (std::size_t j = 0; j < block.columns(); ++j) {
    double size = 0;
    double relative_size = 0;
    for (std::size_t i = 0; i < block.rows(); ++i) {
      size = std::max(size, modulus(block.at(i, j)));
      if (row_sizes[i] > negligible) relative_size = std::max(relative_size, modulus(block.at(i, j)) / row_sizes[i]);
    }
    for (std::size_t i = 0; i < stride && size > negligible && std::isnormal(relative_size); ++i) {
      const std::size_t row = std::min(i, block.rows() - 1);
      if (row_sizes[row] <= negligible) continue;
      const std::complex<double> value = block.at(row, j) / row_sizes[row] / relative_size / accuracy;
      values[j * parts * stride + i] = value.real();
      if (is_complex) values[(j * parts + 1) * stride + i] = value.imag();
    }
  }
  interpolative_decomposition selection(block.rows(), parts);
  selection.absorb(values.data(), block.columns());
  return selection.pivots().size();
}

/// The dimension in which the ranks of a wave grow with its turns.
inline double rank_dimension(const point_sets& points) {
  return std::max(1.0, std::round(std::min(filled_dimension(points.targets), filled_dimension(points.sources))));
}

/// Tells smooth matrices from oscillatory ones by the ranks of a few blocks, and so needs no values between the points.
///
/// Neighbourhoods of a target and of a distant source shrink until their block has a low rank. For a wave that takes a
/// certain product of their widths, which is the complementary low-rank property.
class rank_survey {
 public:
  rank_survey(const kernel_matrix& kernel, const point_sets& points, double tolerance)
      : kernel_(kernel),
        points_(points),
        dim_(rank_dimension(points)),
        negligible_(std::max(tolerance * sampled_magnitude(kernel, points).rms / 10, 1e-290)) {}

  /// The mixed turns of a wave that has such ranks. They are infinite where even the smallest blocks have full rank.
  double turns() {
    std::array<double, 5> found{};
    std::ranges::generate(found, [&] { return turns_at_random_place(); });
    std::ranges::sort(found);
    return found[found.size() / 2];
  }

 private:
  static constexpr std::size_t lines = 40;
  static constexpr std::size_t low_rank = 28;
  static constexpr double accuracy = 1e-3;  // at which smooth kernels in space have a lower rank than that

  static double squared_distance(const point_set& a, std::size_t i, const point_set& b, std::size_t j) {
    double sum = 0;
    for (std::size_t d = 0; d < std::min(a.dim(), b.dim()); ++d)
      sum += (a.at(d, i) - b.at(d, j)) * (a.at(d, i) - b.at(d, j));
    return sum;
  }

  /// A sample of one side by its distance from one of its points. A butterfly would gain little on blocks that are too
  /// small for it.
  std::vector<std::size_t> by_distance(side which, std::size_t centre) {
    const point_set& all = points_[which];
    const auto count = static_cast<std::size_t>(64 * std::sqrt(std::sqrt(points_.entries())));
    std::vector<std::pair<double, std::size_t>> sample;
    for (const std::size_t i : stratified_indices(all.size(), count, random_))
      sample.emplace_back(squared_distance(all, i, all, centre), i);
    std::sort(sample.begin(), sample.end());
    std::vector<std::size_t> indices(sample.size());
    std::ranges::transform(sample, indices.begin(), &std::pair<double, std::size_t>::second);
    return indices;
  }

  double turns_at_random_place() {
    constexpr std::size_t tries_for_distance = 4;
    const std::size_t target = random_.below(points_.targets.size());
    const std::size_t source =
        std::ranges::max(stratified_indices(points_.sources.size(), tries_for_distance, random_), {},
                         [&](std::size_t j) { return squared_distance(points_.targets, target, points_.sources, j); });
    const std::array near{by_distance(side::target, target), by_distance(side::source, source)};
    std::array<std::size_t, 2> counts{};
    for (std::size_t s = 0; s < 2; ++s) counts[s] = std::min(near[s].size(), std::max(lines, near[s].size() / 8));
    const auto sample_of = [&](side which) {
      std::vector<std::size_t> indices = stratified_indices(counts[index_of(which)], lines, random_);
      for (std::size_t& each : indices) each = near[index_of(which)][each];
      return points_[which].subset(indices);
    };
    for (;;) {
      const dense_block block(kernel_, side::target, sample_of(side::target).view(), sample_of(side::source).view());
      // An entry that is not finite is named by whatever method is built.
      const std::size_t rank =
          block.is_finite() ? equilibrated_rank(block, kernel_.is_complex(), accuracy, negligible_) : 0;
      if (rank <= low_rank) {
        const double blocks =
            as_double(near[0].size()) / as_double(counts[0]) * as_double(near[1].size()) / as_double(counts[1]);
        // Smooth kernels have up to about this rank on each axis, as measured for 1 / r and log r.
        const double smooth = dim_ == 1 ? 6 : dim_ == 2 ? 3.2 : 2.6;
        return std::max(0.0, std::pow(as_double(rank), 1 / dim_) - smooth) * std::pow(blocks, 1 / dim_);
      }
      if (counts[0] <= lines && counts[1] <= lines) return std::numeric_limits<double>::infinity();
      for (std::size_t& count : counts) count = std::max(std::min(count, lines), count / 2);
    }
  }

  const kernel_matrix& kernel_;
  const point_sets& points_;
  double dim_;
  double negligible_;
  random_stream random_{29};
};

}  // namespace swallowtail::detail
