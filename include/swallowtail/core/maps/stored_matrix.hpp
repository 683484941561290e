#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <utility>

#include <swallowtail/core/kernel/finite.hpp>
#include <swallowtail/core/kernel/tiles.hpp>
#include <swallowtail/core/maps/nans.hpp>
#include <swallowtail/core/maps/permute.hpp>
#include <swallowtail/core/maps/private_sums.hpp>
#include <swallowtail/language/operator/linear_map.hpp>
#include <swallowtail/support/workspace.hpp>

namespace swallowtail::detail {

/// A dense matrix whose entries are evaluated once, and kept in double.
template <class Scalar>
class stored_matrix final : public linear_map<Scalar> {
 public:
  stored_matrix(kernel_pointer kernel, const point_sets& points, std::size_t threads,
                const progress_span& progress = {})
      : linear_map<Scalar>(points.targets.size() * kernel->layout().rows,
                           points.sources.size() * kernel->layout().columns),
        kernel_(std::move(kernel)),
        counts_{points.targets.size(), points.sources.size()},
        threads_(apply_cycles(*kernel_, points) < cost::worth_threads ? 1 : threads),
        values_(whole_batches(counts_[0]) * counts_[1] * kernel_->parts()) {
    report_.engine = "direct";
    report_.details = "values stored";
    report_.direct_share = 1;
    report_.estimated_cycles = apply_cycles(*kernel_, points);
    report_.memory_bytes = static_cast<std::size_t>(memory_bytes(*kernel_, points, threads));
    report_.estimated_error = std::numeric_limits<real_of<Scalar>>::epsilon();
    const point_sets lists{points.targets.listed(), points.sources.listed()};
    const auto fill_strip = [&](std::size_t strip, std::size_t /*worker*/) {
      for_tiles_in(strip, values_.data(), side::target, [&](const filled_tile& tile) {
        progress_watch::checkpoint();
        kernel_->fill(side::target, lists.targets.view().part(tile.rows), lists.sources.view().part(tile.columns),
                      tile.entries);
        if (microkernels().in_double.all_finite(tile.entries.re,
                                                tile.entries.stride * tile.columns.size() * kernel_->parts()))
          return;
        for (std::size_t i = tile.rows.begin; i < tile.rows.end; ++i)
          require_finite_line(*kernel_, points, side::target, i);
      });
    };
    parallel_for(strips(), threads, fill_strip, progress);
  }

  static double apply_cycles(const kernel_matrix& kernel, const point_sets& points) {
    return cost::direct_sum(as_double(points.targets.size()), as_double(points.sources.size()),
                            cost::stored_entry(kernel.parts()));
  }

  static double memory_bytes(const kernel_matrix& kernel, const point_sets& points, std::size_t threads) {
    const double entries = as_double(whole_batches(points.targets.size())) * as_double(points.sources.size());
    const std::size_t vectors = (points.targets.size() + threads * points.sources.size()) * kernel.reals_for_a_point();
    return (entries * as_double(kernel.parts()) + as_double(vectors)) * sizeof(double);
  }

  void apply(const job<Scalar>& work) const override {
    auto room = scratch_.acquire();
    const std::size_t inputs = counts_[index_of(work.input())];
    const std::size_t outputs = counts_[index_of(work.output)];
    const std::size_t reals = parts_of<Scalar> * work.columns;
    const planes<double> in = planes_in(room->in, inputs, kernel_->layout().on(work.input()) * reals);
    const planes<double> sums = planes_in(room->sums, outputs, kernel_->layout().on(work.output) * reals);
    std::fill_n(in.data, in.stride * in.components, 0.0);
    std::fill_n(sums.data, sums.stride * sums.components, 0.0);
    rows_to_planes(as_reals(work.in), in.components, identity_order{}, inputs, in, threads_);
    // The products only read their tiles.
    auto* const values = const_cast<double*>(values_.data());  // NOLINT(cppcoreguidelines-pro-type-const-cast)
    if (work.is_adjoint()) {
      with_private_sums(sums, threads_, room->of_threads, [&](std::size_t share, planes<double> own, bool may_report) {
        for (std::size_t strip = share; strip < strips(); strip += threads_) {
          for_tiles_in(strip, values, side::source,
                       [&](const filled_tile& tile) { tile.add_transposed_product(in.read_only(), own); });
          if (may_report) work.progress.report(as_double(strip + 1) / as_double(strips()));
        }
      });
    } else {
      const auto add_strip = [&](std::size_t strip, std::size_t /*worker*/) {
        for_tiles_in(strip, values, side::target,
                     [&](const filled_tile& tile) { tile.add_product(in.read_only(), sums); });
      };
      parallel_for(strips(), threads_, add_strip, work.progress);
    }
    planes_to_rows(sums, identity_order{}, outputs, as_reals(work.out), sums.components, threads_);
    if (!kernel_->layout().is_scalar()) spread_nans(*this, work, threads_);
  }

  [[nodiscard]] report describe() const override { return report_; }
  [[nodiscard]] double workspace_bytes(std::size_t columns) const override {
    return as_double(columns * (this->rows() + threads_ * this->cols()) * parts_of<Scalar> * sizeof(double));
  }

 private:
  static constexpr std::size_t strip_rows = 32;  // a whole register tile for every instruction set

  struct workspace {
    buffer<double> in;
    buffer<double> sums;
    buffer<double> of_threads;
  };

  [[nodiscard]] std::size_t strips() const { return divide_up(counts_[0], strip_rows); }

  /// The tiles of a strip of rows lie one after another.
  template <class Body>
  void for_tiles_in(std::size_t strip, double* values, side output, const Body& body) const {
    constexpr std::size_t tile_columns = 128;
    const index_range rows{strip * strip_rows, std::min(counts_[0], (strip + 1) * strip_rows)};
    const std::size_t stride = whole_batches(rows.size());
    values += rows.begin * counts_[1] * kernel_->parts();
    for (std::size_t left = 0; left < counts_[1]; left += tile_columns) {
      const index_range columns{left, std::min(counts_[1], left + tile_columns)};
      body(filled_tile{
          {values, values + stride * columns.size(), stride}, rows, columns, {*kernel_, side::target, output}});
      values += stride * columns.size() * kernel_->parts();
    }
  }

  kernel_pointer kernel_;
  std::array<std::size_t, 2> counts_;
  std::size_t threads_;
  buffer<double> values_;
  report report_;
  workspace_pool<workspace> scratch_;
};

}  // namespace swallowtail::detail
