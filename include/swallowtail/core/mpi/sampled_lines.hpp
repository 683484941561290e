#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <numeric>
#include <utility>
#include <vector>

#include <swallowtail/core/certify/direct_comparison.hpp>
#include <swallowtail/core/mpi/points.hpp>
#include <swallowtail/core/mpi/tuning.hpp>
#include <swallowtail/support/function_ref.hpp>

namespace swallowtail::detail {

/// Compares products over many ranks with direct sums, on some whole rows or columns. Every rank that has points gives
/// a few. All ranks call each function together.
template <class Scalar>
class sampled_lines {
 public:
  using product = function_ref<void(const job<Scalar>&)>;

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

  /// The largest entry that is found, and the lower quartile of the lines' root mean squares. The mean square of a line
  /// is that of its sums with random coefficients.
  [[nodiscard]] magnitude sizes() const {
    constexpr std::size_t columns = 4;
    magnitude result;
    if (inputs().size() > 0) result.largest = magnitude_from_rows(*kernel_, facing(output_, points_, inputs())).largest;
    values sums = direct_sums(kernel_, output_, points_, inputs(), random_input(columns).data(), columns, threads_);
    add_over_ranks(sums);
    std::vector<root_mean_square> lines(points_.size());
    for (std::size_t k = 0; k < sums.size(); ++k) lines[k / (taken_ * columns)].include(modulus(sums[k]));
    std::ranges::sort(lines, {}, &root_mean_square::value);
    const double entries = comm_.reduced(as_double(inputs().size() * given_), reduction::sum);
    result.rms = comm_.reduced(lines[lines.size() / 4].value() / std::sqrt(entries), reduction::min);
    result.largest = std::max(result.rms, comm_.reduced(result.largest, reduction::max));
    return result;
  }

  /// The l2 error of the blocks between different ranks on these lines, relative to the product with the whole matrix.
  [[nodiscard]] double l2_error(product between_ranks) const {
    const values in = random_input(1);
    const values own = direct_sums(kernel_, output_, points_, inputs(), in.data(), 1, threads_);
    values sums = own;
    add_over_ranks(sums);
    const buffer<Scalar> out = applied(between_ranks, in);
    root_mean_square whole;
    for (const std::complex<double> sum : sums) whole.include(modulus(sum));
    error_sample sample;
    for (std::size_t k = 0; k < chosen_.size() * taken_; ++k) {
      const std::size_t place = first_ * taken_ + k;
      sample.include(out[chosen_[k / taken_] * taken_ + k % taken_], sums[place] - own[place]);
    }
    const double error = sample.errors.value() / std::max(whole.value(), least_size<Scalar>);
    const double squares = comm_.reduced(error * error * as_double(chosen_.size()), reduction::sum);
    // A sum need not round alike on all ranks.
    return comm_.reduced(std::sqrt(squares / as_double(points_.size())), reduction::max);
  }

  /// The worst error of the entries between one outermost point of each rank and all points of the others, or with
  /// `has_own_block` of all ranks. It is relative to `largest`.
  [[nodiscard]] double entry_error(product plan, bool has_own_block, double largest) const {
    const std::size_t own = inputs().size() > 0 ? 1 : 0;
    const std::size_t outermost = own > 0 ? extreme_indices(inputs())[comm_.rank() % 2] : 0;
    rank_counts to_each(comm_.size(), own);
    if (!has_own_block) to_each[comm_.rank()] = 0;
    const traffic units(comm_, std::move(to_each));
    const point_set theirs =
        units.carry(comm_, inputs(), [&](std::size_t d, std::size_t /*k*/) { return inputs().at(d, outermost); });
    const auto sign = [&](std::size_t rank, std::size_t c) { return random_stream(rank * given_ + c).sign(); };
    values in(inputs().size() * given_, 0.0);
    for (std::size_t c = 0; c < own * given_; ++c) in[outermost * given_ + c] = sign(comm_.rank(), c);
    values signs;
    std::array<double, 2> at_ends{};
    for (std::size_t rank = 0; rank < comm_.size(); ++rank) {
      for (std::size_t c = 0; c < units.received[rank] * given_; ++c) signs.emplace_back(sign(rank, c));
      if (units.received[rank] > 0) at_ends[rank % 2] += sign(rank, 0);
    }
    const values exact = direct_sums(kernel_, output_, mine_[output_], theirs, signs.data(), 1, threads_);
    const buffer<Scalar> out = applied(plan, in);
    error_sample sample;
    for (std::size_t i = 0; i < exact.size(); ++i) sample.include(out[i], exact[i]);
    // The errors of different entries add up in squares. Outermost points may coincide, and then theirs add with signs.
    const double gain = std::max({1.0, std::sqrt(as_double(signs.size())), std::hypot(at_ends[0], at_ends[1])});
    return comm_.reduced(sample.errors.largest() / gain, reduction::max) / std::max(largest, least_size<Scalar>);
  }

 private:
  using values = buffer<std::complex<double>>;

  [[nodiscard]] const point_set& inputs() const { return mine_[other(output_)]; }

  [[nodiscard]] values random_input(std::size_t columns) const {
    random_stream random(comm_.size() + comm_.rank());
    values result(inputs().size() * given_ * columns);
    for (auto& each : result) each = random_coefficient(random);
    return result;
  }

  /// The product with one real column. With more columns, a plan would keep a larger workspace.
  [[nodiscard]] buffer<Scalar> applied(product plan, const values& column) const {
    buffer<Scalar> in(column.size());
    std::ranges::transform(column, in.begin(), [](auto each) { return static_cast<real_of<Scalar>>(each.real()); });
    buffer<Scalar> out(mine_[output_].size() * taken_);
    plan({output_, in.data(), out.data(), 1, {}});
    return out;
  }

  void add_over_ranks(values& sums) const { comm_.reduce({as_reals(sums.data()), 2 * sums.size()}, reduction::sum); }

  const communicator& comm_;
  kernel_pointer kernel_;
  point_sets mine_;
  side output_;
  std::size_t threads_;
  std::size_t given_;  ///< components for each point
  std::size_t taken_;
  std::vector<std::size_t> chosen_;
  point_set points_;       ///< those that all ranks have chosen
  std::size_t first_ = 0;  ///< where this rank's begin among them
};

}  // namespace swallowtail::detail
