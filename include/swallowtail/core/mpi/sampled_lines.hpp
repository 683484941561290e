#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <functional>
#include <limits>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/differences.hpp>
#include <swallowtail/core/maps/direct_sum.hpp>
#include <swallowtail/core/mpi/points.hpp>
#include <swallowtail/core/mpi/tuning.hpp>

namespace swallowtail::detail {

/// Some whole rows, or columns, of a matrix whose points lie on many ranks. Every rank that has points gives a few.
class sampled_lines {
 public:
  using values = buffer<std::complex<double>>;

  /// Applies the blocks between ranks to one real column, on all ranks together. With more, plans would keep more room.
  using product = std::function<values(const values& in)>;

  /// Rows are lines on side::target. Some rank has points on each side.
  sampled_lines(const communicator& comm, kernel_pointer kernel, point_sets mine, side output, std::size_t threads)
      : comm_(comm),
        kernel_(std::move(kernel)),
        mine_(std::move(mine)),
        output_(output),
        threads_(threads),
        given_(kernel_->layout().on(other(output))),
        taken_(kernel_->layout().on(output)) {
    const double holders = comm.reduced(mine_[output].size() > 0 ? 1 : 0, reduction::sum);
    const auto count = static_cast<std::size_t>(std::ceil(tree_tuning::sampled_lines / holders));
    random_stream random(comm.rank());
    chosen_ = stratified_indices(mine_[output].size(), count, random);
    points_ = gathered(comm, mine_[output].subset(chosen_));
    const rank_counts counts = comm.transposed(rank_counts(comm.size(), chosen_.size()));
    first_ = std::reduce(counts.begin(), counts.begin() + static_cast<std::ptrdiff_t>(comm.rank()));
  }

  [[nodiscard]] const point_set& points() const { return points_; }

  /// The mean square of a line is that of its sums with random signs. Most lines are at least as large as the lower
  /// quartile.
  [[nodiscard]] magnitude sizes() const {
    constexpr std::size_t columns = 4;
    magnitude result;
    values sums;
    comm_.together([&] {
      const point_sets sample = facing(points_, inputs());
      if (inputs().size() > 0) result.largest = magnitude_from_rows(*kernel_, sample).largest;
      sums = direct_sums(sample, random_coefficients(columns), columns);
    });
    add_over_ranks(sums);
    std::vector<root_mean_square> lines(points_.size());
    for (std::size_t k = 0; k < sums.size(); ++k) lines[k / (taken_ * columns)].include(modulus(sums[k]));
    std::ranges::sort(lines, {}, &root_mean_square::value);
    const double entries = comm_.reduced(as_double(inputs().size() * given_), reduction::sum);
    result.rms = comm_.reduced(lines[lines.size() / 4].value() / std::sqrt(entries), reduction::min);
    result.largest = std::max(result.rms, comm_.reduced(result.largest, reduction::max));
    return result;
  }

  /// The l2 error on these lines, beside the whole product with random coefficients, or beside `least` if that is more.
  [[nodiscard]] double l2_error(const product& between_ranks, double least) const {
    values in;
    values own;
    comm_.together([&] {
      in = random_coefficients(1);
      own = direct_sums(facing(points_, inputs()), in, 1);
    });
    values sums = own;
    add_over_ranks(sums);
    const values out = between_ranks(in);
    root_mean_square whole;
    for (const std::complex<double> sum : sums) whole.include(modulus(sum));
    double squares = 0;
    for (std::size_t k = 0; k < chosen_.size() * taken_; ++k) {
      const std::size_t place = first_ * taken_ + k;
      const std::complex<double> found = out[chosen_[k / taken_] * taken_ + k % taken_] + own[place];
      squares += std::norm((found - sums[place]) / std::max(whole.value(), least));
    }
    return worst_of_ranks(std::sqrt(comm_.reduced(squares, reduction::sum) / as_double(sums.size())));
  }

  /// The worst error of the entries between one outermost point of each rank and all points of the others. Those that
  /// meet in one value have random signs, and add up in squares.
  [[nodiscard]] double entry_error(const product& between_ranks) const {
    std::vector<std::size_t> outermost;
    if (inputs().size() > 0) outermost.push_back(extreme_indices(inputs())[comm_.rank() % 2]);
    rank_counts to_others(comm_.size(), outermost.size());
    to_others[comm_.rank()] = 0;
    const traffic units(comm_, std::move(to_others));
    const point_set theirs =
        units.carry(comm_, inputs(), [&](std::size_t d, std::size_t /*k*/) { return inputs().at(d, outermost[0]); });
    const auto sign = [&](std::size_t rank, std::size_t c) { return random_stream(rank * given_ + c).sign(); };
    values in;
    values exact;
    comm_.together([&] {
      in.assign(inputs().size() * given_, 0.0);
      for (std::size_t c = 0; c < outermost.size() * given_; ++c) in[outermost[0] * given_ + c] = sign(comm_.rank(), c);
      values signs;
      for (std::size_t rank = 0; rank < comm_.size(); ++rank) {
        for (std::size_t c = 0; c < units.received[rank] * given_; ++c) signs.emplace_back(sign(rank, c));
      }
      exact = direct_sums(facing(mine_[output_], theirs), signs, 1);
    });
    const values out = between_ranks(in);
    double worst = 0;
    for (std::size_t i = 0; i < exact.size(); ++i)
      worst = is_finite(out[i]) ? std::max(worst, modulus(out[i] - exact[i])) : HUGE_VAL;
    return worst_of_ranks(worst / std::sqrt(std::max(1.0, as_double(theirs.size() * given_))));
  }

 private:
  [[nodiscard]] const point_set& inputs() const { return mine_[other(output_)]; }

  [[nodiscard]] point_sets facing(const point_set& outputs, const point_set& given) const {
    return output_ == side::target ? point_sets{outputs, given} : point_sets{given, outputs};
  }

  /// Their mean square is about 1. Sizes differ, so that equal columns do not cancel, and are exact in float.
  [[nodiscard]] values random_coefficients(std::size_t columns) const {
    random_stream random(comm_.size() + comm_.rank());
    values result(inputs().size() * given_ * columns);
    for (auto& each : result) each = static_cast<float>(random.sign() * (0.5 + random.fraction()));
    return result;
  }

  [[nodiscard]] values direct_sums(const point_sets& points, const values& in, std::size_t columns) const {
    values sums(points[output_].size() * taken_ * columns, 0.0);
    if (points.entries() > 0)
      direct_sum_map<std::complex<double>>(kernel_, points, threads_)
          .apply({output_, in.data(), sums.data(), columns, {}});
    return sums;
  }

  void add_over_ranks(values& sums) const { comm_.reduce({as_reals(sums.data()), 2 * sums.size()}, reduction::sum); }

  [[nodiscard]] double worst_of_ranks(double error) const {
    return comm_.reduced(std::isnan(error) ? HUGE_VAL : error, reduction::max);
  }

  const communicator& comm_;
  kernel_pointer kernel_;
  point_sets mine_;
  side output_;
  std::size_t threads_;
  std::size_t given_;  ///< components for each point
  std::size_t taken_;
  std::vector<std::size_t> chosen_;
  point_set points_;       ///< those that all ranks have chosen
  std::size_t first_ = 0;  ///< of this rank's among them
};

}  // namespace swallowtail::detail
