#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <utility>
#include <vector>

#include <swallowtail/kernel/finite.hpp>
#include <swallowtail/kernel/tiles.hpp>
#include <swallowtail/operator/linear_map.hpp>
#include <swallowtail/operator/nans.hpp>
#include <swallowtail/operator/permute.hpp>
#include <swallowtail/support/parallel.hpp>
#include <swallowtail/support/workspace.hpp>

namespace swallowtail::detail {

/// Evaluates every entry, a tile at a time.
template <class Scalar>
class direct_engine final : public linear_map<Scalar> {
 public:
  direct_engine(kernel_pointer kernel, point_sets points, std::size_t threads)
      : linear_map<Scalar>(points.targets.size() * kernel->layout().rows,
                           points.sources.size() * kernel->layout().columns),
        kernel_(std::move(kernel)),
        points_(std::move(points)),
        threads_(threads) {}

  static std::size_t memory_bytes(const kernel_matrix& kernel, const point_sets& points) {
    return points.memory_bytes() +
           (points.targets.size() * kernel.layout().rows + points.sources.size() * kernel.layout().columns) *
               parts_of<Scalar> * sizeof(double);
  }

  void apply(const job<Scalar>& work) const override {
    auto scratch = scratch_.acquire();
    scratch->workers.resize(threads_);
    const std::size_t inputs = points_[work.input()].size();
    const std::size_t outputs = points_[work.output].size();
    const std::size_t reals = parts_of<Scalar> * work.columns;
    const std::size_t components = kernel_->layout().on(work.output) * reals;
    const planes<double> in = planes_in(scratch->in, inputs, kernel_->layout().on(work.input()) * reals);
    rows_to_planes(as_reals(work.in), in.components, identity_order{}, inputs, in, threads_);

    // With few outputs, the inputs are split too, so that every thread has work.
    const std::size_t strips = divide_up(outputs, strip);
    const std::size_t segments = std::min(divide_up(least_tasks, strips), divide_up(inputs, piece));
    const planes<double> sums = planes_in(scratch->sums, outputs, components * segments);
    parallel_clear(sums.data, sums.stride * sums.components, threads_);
    const auto add_strip = [&](std::size_t task, std::size_t worker) {
      const std::size_t segment = task / strips;
      const std::size_t top = task % strips * strip;
      add(work.output, {top, std::min(outputs, top + strip)},
          {segment * inputs / segments, (segment + 1) * inputs / segments}, in.read_only(),
          {&sums.at(segment * components, top), sums.stride, components}, scratch->workers[worker]);
    };
    parallel_for(strips * segments, direct_sum_cycles(*kernel_, points_) < cost::worth_threads ? 1 : threads_,
                 add_strip, work.progress);
    for (std::size_t c = components; c < sums.components; ++c) {
      for (std::size_t i = 0; i < outputs; ++i) sums.at(c % components, i) += sums.at(c, i);
    }
    planes_to_rows(planes<double>{sums.data, sums.stride, components}, identity_order{}, outputs, as_reals(work.out),
                   components, threads_);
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
  // A task is a strip of rows against a piece of columns at least: large beside its own cost, and in the second cache.
  static constexpr std::size_t strip = 256;
  static constexpr std::size_t piece = 1024;
  static constexpr std::size_t least_tasks = 16;

  struct grid_points {
    buffer<double> rows;
    buffer<double> columns;
  };

  struct workspace {
    buffer<double> in;
    buffer<double> sums;
    std::vector<grid_points> workers;
  };

  void add(side output, index_range rows, index_range columns, planes<const double> in, planes<double> sums,
           grid_points& scratch) const {
    const point_view row_points = points_[output].view(rows, scratch.rows);
    for (std::size_t left = columns.begin; left < columns.end; left += piece) {
      const index_range some{left, std::min(columns.end, left + piece)};
      for_each_tile({*kernel_, output, output}, row_points, points_[other(output)].view(some, scratch.columns),
                    std::array{index_range{0, some.size()}},
                    [&](const filled_tile& tile) { tile.add_product(in.from(left), sums); });
    }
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
