#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/finite.hpp>
#include <swallowtail/core/kernel/tiles.hpp>
#include <swallowtail/core/maps/nans.hpp>
#include <swallowtail/core/maps/permute.hpp>
#include <swallowtail/language/operator/linear_map.hpp>
#include <swallowtail/support/parallel.hpp>
#include <swallowtail/support/workspace.hpp>

namespace swallowtail::detail {

/// Evaluates every entry, a tile at a time.
template <class Scalar>
class direct_sum_map final : public linear_map<Scalar> {
 public:
  direct_sum_map(kernel_pointer kernel, point_sets points, std::size_t threads)
      : linear_map<Scalar>(points.targets.size() * kernel->layout().rows,
                           points.sources.size() * kernel->layout().columns),
        kernel_(std::move(kernel)),
        points_(std::move(points)),
        threads_(threads) {}

  /// One right-hand side takes a piece of the inputs and the sums of a few tasks.
  static std::size_t column_bytes(const kernel_matrix& kernel, const point_sets& points) {
    const std::size_t longer = std::max(points.targets.size(), points.sources.size());
    const std::size_t components = std::max(kernel.layout().rows, kernel.layout().columns);
    return std::min(2 * longer, piece + 2 * least_tasks * strip) * components * parts_of<Scalar> * sizeof(double);
  }

  static std::size_t memory_bytes(const kernel_matrix& kernel, const point_sets& points) {
    return points.memory_bytes() + column_bytes(kernel, points);
  }

  [[nodiscard]] double workspace_bytes(std::size_t columns) const override {
    return as_double(columns) * as_double(column_bytes(*kernel_, points_));
  }

  void apply(const job<Scalar>& work) const override {
    auto scratch = scratch_.acquire();
    scratch->workers.resize(threads_);
    const std::size_t inputs = points_[work.input()].size();
    const std::size_t outputs = points_[work.output].size();
    const std::size_t components = components_on(work.output, work);
    // With few outputs, the inputs are split too, so that every thread has work.
    const std::size_t strips = divide_up(outputs, strip);
    const std::size_t segments = std::min(divide_up(least_tasks, strips), divide_up(inputs, piece));
    const std::size_t size = outputs * components;
    double* const partial = room_for(scratch->partial, segments > 1 ? segments * size : 0);
    const auto add_strip = [&](std::size_t task, std::size_t worker) {
      const std::size_t segment = task / strips;
      const std::size_t top = task % strips * strip;
      const std::size_t count = std::min(strip, outputs - top);
      const planes<double> sums =
          product(work, {top, top + count}, {segment * inputs / segments, (segment + 1) * inputs / segments},
                  scratch->workers[worker]);
      const auto put = [&](auto* rows) {
        planes_to_rows(sums, identity_order{}, count, rows + top * components, components, 1);
      };
      segments > 1 ? put(partial + segment * size) : put(as_reals(work.out));
    };
    parallel_for(strips * segments, direct_sum_cycles(*kernel_, points_) < cost::worth_threads ? 1 : threads_,
                 add_strip, work.progress);
    for (std::size_t segment = 1; segment < segments; ++segment)
      microkernels().in_double.add_multiple(partial, partial + segment * size, size, 1);
    if (segments > 1) std::transform(partial, partial + size, as_reals(work.out), number_cast<real_of<Scalar>, double>);
    explain_infinities(work);
    if (!kernel_->layout().is_scalar()) spread_nans(*this, work, threads_);
  }

  [[nodiscard]] report describe() const override {
    report result;
    result.engine = "direct";
    result.direct_share = 1;
    result.estimated_cycles = direct_sum_cycles(*kernel_, points_);
    result.memory_bytes = memory_bytes(*kernel_, points_);
    result.estimated_error = std::numeric_limits<real_of<Scalar>>::epsilon();
    return result;
  }

 private:
  // A task is a strip of rows against at least one piece of columns. That is large beside the overhead of a task and
  // fits the L2 cache. The sizes were not measured closely.
  static constexpr std::size_t strip = 256;
  static constexpr std::size_t piece = 1024;
  static constexpr std::size_t least_tasks = 16;

  struct task_room {
    buffer<double> rows;
    buffer<double> columns;
    buffer<double> in;
    buffer<double> sums;
  };

  struct workspace {
    buffer<double> partial;
    std::vector<task_room> workers;
  };

  [[nodiscard]] std::size_t components_on(side which, const job<Scalar>& work) const {
    return kernel_->layout().on(which) * parts_of<Scalar> * work.columns;
  }

  /// Sums some rows over some columns. The inputs are transposed a piece at a time, and so stay in the caches.
  planes<double> product(const job<Scalar>& work, index_range rows, index_range columns, task_room& room) const {
    const planes<double> sums = planes_in(room.sums, rows.size(), components_on(work.output, work));
    const planes<double> in = planes_in(room.in, std::min(piece, columns.size()), components_on(work.input(), work));
    std::fill_n(sums.data, sums.stride * sums.components, 0.0);
    const point_view row_points = points_[work.output].view(rows, room.rows);
    for (std::size_t left = columns.begin; left < columns.end; left += piece) {
      const index_range some{left, std::min(columns.end, left + piece)};
      rows_to_planes(as_reals(work.in) + left * in.components, in.components, identity_order{}, some.size(), in, 1);
      const point_view column_points = points_[work.input()].view(some, room.columns);
      // Where the rows would leave a quarter of the lanes empty, the lanes run over the columns.
      if (4 * rows.size() <= 3 * whole_batches(rows.size()) && some.size() >= strip) {
        for (std::size_t c = 0; c < in.components; ++c) std::fill_n(&in.at(c, some.size()), register_lanes(), 0.0);
        for_each_tile({*kernel_, work.input(), work.output}, column_points, row_points,
                      std::array{index_range{0, rows.size()}},
                      [&](const filled_tile& tile) { tile.add_transposed_product(in.read_only(), sums); });
      } else {
        for_each_tile({*kernel_, work.output, work.output}, row_points, column_points,
                      std::array{index_range{0, some.size()}},
                      [&](const filled_tile& tile) { tile.add_product(in.read_only(), sums); });
      }
    }
    return sums;
  }

  /// Planning cannot afford to look at every entry of a large matrix, so a bad one may first show here.
  void explain_infinities(const job<Scalar>& work) const {
    const std::size_t count = this->size(work.output) * work.columns;
    const std::size_t bad = first_not_finite(work.out, count, threads_);
    if (bad < count)
      require_finite_line(*kernel_, points_, work.output, bad / work.columns / kernel_->layout().on(work.output));
  }

  kernel_pointer kernel_;
  point_sets points_;
  std::size_t threads_;
  workspace_pool<workspace> scratch_;
};

}  // namespace swallowtail::detail
