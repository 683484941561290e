#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <vector>

#include <swallowtail/core/blocks/low_rank_factorization.hpp>
#include <swallowtail/core/kernel/tiles.hpp>
#include <swallowtail/core/maps/nans.hpp>
#include <swallowtail/core/maps/permute.hpp>
#include <swallowtail/support/workspace.hpp>

namespace swallowtail::detail {

inline double low_rank_entries(const smooth_problem& problem, std::size_t rank) {
  return as_double(rank) *
         as_double(problem.points.targets.size() + problem.points.sources.size() * problem.kernel->parts());
}

inline double low_rank_bytes(const smooth_problem& problem, std::size_t rank) {
  const std::size_t points = problem.points.targets.size() + problem.points.sources.size();
  return (low_rank_entries(problem, rank) + as_double(points * problem.kernel->parts())) * sizeof(double);
}

/// The whole matrix in low rank, K = W K(nodes, sources), with both factors stored. It computes in double.
template <class Scalar>
class low_rank_map final : public linear_map<Scalar> {
 public:
  low_rank_map(const smooth_problem& problem, const low_rank_factorization& form)
      : linear_map<Scalar>(problem.points.targets.size(), problem.points.sources.size()),
        rank_(form.rank()),
        is_complex_(problem.kernel->is_complex()),
        threads_(problem.threads) {
    report_.engine = "hmatrix";
    report_.order = static_cast<int>(form.rank());
    report_.memory_bytes = static_cast<std::size_t>(low_rank_bytes(problem, form.rank()));
    report_.details = text("the whole matrix is one block of rank ", form.rank());
    report_.proved = !problem.kernel->form().calls_user;

    require_memory("a block of low rank", low_rank_bytes(problem, rank_) + as_double(bytes_of(form.weights)),
                   problem.memory_limit);
    for (const side which : {side::target, side::source})
      strips_[index_of(which)].resize(rank_ == 0 ? 0 : divide_up(this->size(which), strip));
    for_strips(side::target, [&](index_range rows, buffer<double>& values) {
      values.assign(whole_batches(rows.size()) * rank_, 0.0);
      for (std::size_t i = 0; i < rows.size(); ++i) {
        for (std::size_t r = 0; r < rank_; ++r)
          values[r * whole_batches(rows.size()) + i] = form.weights[(rows.begin + i) * rank_ + r];
      }
    });
    for_strips(side::source, [&](index_range rows, buffer<double>& values) {
      values.resize(whole_batches(rows.size()) * rank_ * problem.kernel->parts());
      buffer<double> scratch;
      problem.kernel->fill(side::source, problem.points.sources.view(rows, scratch), form.nodes.view(),
                           tile_of(side::source, rows, false).entries);
    });
  }

  void apply(const job<Scalar>& work) const override {
    auto scratch = scratch_.acquire();
    const std::size_t components = parts_of<Scalar> * work.columns;
    const std::size_t inputs = this->size(work.input());
    const planes<double> in = planes_in((*scratch)[index_of(work.input())], inputs, components);
    const planes<double> sums = planes_in((*scratch)[index_of(work.output)], this->size(work.output), components);
    rows_to_planes(as_reals(work.in), components, identity_order{}, inputs, in, threads_);
    for (std::size_t c = 0; c < components; ++c) std::fill(&in.at(c, inputs), &in.at(c, whole_batches(inputs)), 0.0);
    parallel_clear(sums.data, sums.stride * components, threads_);
    add_product(work.output, in.read_only(), sums);
    planes_to_rows(sums, identity_order{}, this->size(work.output), as_reals(work.out), components, threads_);
    spread_nans(*this, work, threads_);
  }

  [[nodiscard]] double workspace_bytes(std::size_t columns) const override {
    return this->bytes_on_both_sides(columns) * sizeof(double) / sizeof(real_of<Scalar>);
  }

  [[nodiscard]] report describe() const override { return report_; }

  [[nodiscard]] outline draw() const override {
    return {
        {text("H-matrix, ", this->rows(), " by ", this->cols()), true, {{0, 0, 1, 1, patch_kind::low_rank, rank_}}}};
  }

 private:
  /// Adds the product of the matrix or its adjoint with `in`, whose padding must hold zeros.
  void add_product(side output, planes<const double> in, planes<double> sums) const {
    const bool conjugate = output == side::source;
    // Each strip has coefficients of its own, which are added in turn, so that every call gives the same bits.
    const std::size_t strips = strips_[index_of(other(output))].size();
    const std::size_t count = rank_ * in.components;
    std::vector<double> coefficients(std::max<std::size_t>(strips, 1) * count, 0.0);
    parallel_for(strips, threads_, [&](std::size_t s, std::size_t /*worker*/) {
      tile_of(other(output), rows_of(other(output), s), conjugate)
          .add_transposed_product(in, {&coefficients[s * count], rank_, in.components});
    });
    for (std::size_t k = count; k < coefficients.size(); ++k) coefficients[k % count] += coefficients[k];
    parallel_for(strips_[index_of(output)].size(), threads_, [&](std::size_t s, std::size_t /*worker*/) {
      tile_of(output, rows_of(output, s), conjugate).add_product({coefficients.data(), rank_, in.components}, sums);
    });
  }

  /// A task has so many points. They are whole register tiles, whose values stay in the L1 cache.
  static constexpr std::size_t strip = 1024;

  [[nodiscard]] index_range rows_of(side which, std::size_t s) const {
    return {s * strip, std::min(this->size(which), (s + 1) * strip)};
  }

  template <class Body>
  void for_strips(side which, const Body& body) {
    std::vector<buffer<double>>& all = strips_[index_of(which)];
    parallel_for(all.size(), threads_, [&](std::size_t s, std::size_t /*worker*/) { body(rows_of(which, s), all[s]); });
  }

  [[nodiscard]] scalar_tile tile_of(side which, index_range rows, bool conjugate) const {
    double* const values = strips_[index_of(which)][rows.begin / strip].data();
    const std::size_t stride = whole_batches(rows.size());
    return {
        {values, values + stride * rank_, stride}, rows, {0, rank_}, is_complex_ && which == side::source, conjugate};
  }

  std::size_t rank_;
  bool is_complex_;
  std::size_t threads_;
  report report_;
  workspace_pool<std::array<buffer<double>, 2>> scratch_;
  mutable std::array<std::vector<buffer<double>>, 2> strips_;  ///< a tile's entries are not const, but stay as they are
};

}  // namespace swallowtail::detail
