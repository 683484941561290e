#pragma once

#include <algorithm>
#include <complex>
#include <cstddef>
#include <utility>
#include <vector>

#include <swallowtail/core/maps/nans.hpp>
#include <swallowtail/language/operator/linear_map.hpp>
#include <swallowtail/support/buffer.hpp>
#include <swallowtail/support/parallel.hpp>
#include <swallowtail/support/workspace.hpp>

namespace swallowtail::detail {

/// One side of a block: its points, and `rank` weights for each, or none at all.
template <Precision Real>
struct hadamard_side {
  buffer<point_index> points;
  buffer<Real> re{};
  buffer<Real> im{};  ///< empty where the weights are real

  [[nodiscard]] std::complex<Real> weight(std::size_t k, bool conjugate) const {
    return {re[k], im.empty() ? 0 : conjugate ? -im[k] : im[k]};
  }
};

/// A block that is the sum over r of diag(u_r) `inner` diag(v_r): Lemma 4.2 of Kunis and Melzer 2017. Without weights
/// it is `inner` itself.
template <Precision Real>
struct hadamard_block {
  hadamard_side<Real> targets;
  hadamard_side<Real> sources;
  std::size_t rank;
  map_pointer<std::complex<Real>> inner;
  bool is_small;  ///< its map has one thread, and runs beside others

  [[nodiscard]] const hadamard_side<Real>& on(side which) const { return which == side::target ? targets : sources; }

  /// How many columns its map takes at once. A block without weights takes them all.
  [[nodiscard]] std::size_t batch(std::size_t columns, std::size_t most) const {
    return targets.re.empty() ? columns : std::min(rank * columns, most);
  }
};

/// The entrywise product of an oscillatory matrix and a smooth one, as blocks on which the smooth one has low rank. It
/// knows nothing of the methods inside the blocks.
template <Precision Real>
class hadamard final : public linear_map<std::complex<Real>> {
 public:
  using complex = std::complex<Real>;

  /// The terms of a block, for all right-hand sides, go through its map in batches of up to this many.
  static constexpr std::size_t batch_columns = 8;

  hadamard(std::size_t rows, std::size_t cols, std::vector<hadamard_block<Real>> blocks, std::size_t threads,
           report remarks, panel picture, double memory_limit)
      : linear_map<complex>(rows, cols),
        blocks_(std::move(blocks)),
        threads_(threads),
        report_(std::move(remarks)),
        picture_(std::move(picture)) {
    std::ranges::stable_partition(blocks_, &hadamard_block<Real>::is_small);
    // The report counts one column for each block's map, and a batch needs more.
    const auto for_batches = [&] { return inner_workspace_bytes(1, batch_) - inner_workspace_bytes(1, 1); };
    while (batch_ > 1 && as_double(report_.memory_bytes) + for_batches() > memory_limit) --batch_;
    report_.memory_bytes += static_cast<std::size_t>(for_batches());
  }

  [[nodiscard]] double workspace_bytes(std::size_t columns) const override {
    double largest = 0;
    for (const hadamard_block<Real>& block : blocks_) {
      const std::size_t points = block.targets.points.size() + block.sources.points.size();
      const std::size_t at_once = block.is_small && threads_ > 1 ? results_for_a_thread * threads_ : 1;
      largest = std::max(largest, as_double(at_once * points) * as_double(columns + block.batch(columns, batch_)));
    }
    return inner_workspace_bytes(columns, batch_) + largest * sizeof(complex);
  }

  void apply(const job<complex>& work) const override {
    auto scratch = scratch_.acquire();
    scratch->results.resize(threads_ == 1 ? 1 : results_for_a_thread * threads_);
    scratch->batches.resize(threads_);
    parallel_clear(as_reals(work.out), 2 * this->size(work.output) * work.columns, threads_);
    for (std::size_t first = 0; first < blocks_.size();) {
      std::size_t count = 1;
      while (count < scratch->results.size() && first + count < blocks_.size() && blocks_[first + count].is_small)
        ++count;
      parallel_for(count, threads_, [&](std::size_t k, std::size_t worker) {
        apply_block(blocks_[first + k], work, scratch->batches[worker], scratch->results[k]);
      });
      // Blocks overlap, so their results are added in turn.
      for (std::size_t k = 0; k < count; ++k) add_result(blocks_[first + k].on(work.output), scratch->results[k], work);
      first += count;
      work.progress.report(as_double(first) / as_double(blocks_.size()));
    }
    spread_nans(*this, work, threads_);
  }

  [[nodiscard]] report describe() const override { return report_; }
  [[nodiscard]] outline draw() const override { return {picture_}; }

 private:
  /// Each thread takes several blocks between two barriers, since they differ in size. The number was not measured.
  static constexpr std::size_t results_for_a_thread = 4;

  struct batch_room {
    buffer<Real> in;
    buffer<Real> out;
  };

  struct workspace {
    std::vector<batch_room> batches;
    std::vector<buffer<Real>> results;
  };

  [[nodiscard]] double inner_workspace_bytes(std::size_t columns, std::size_t batch) const {
    double bytes = 0;
    for (const hadamard_block<Real>& block : blocks_)
      bytes += block.inner->workspace_bytes(block.batch(columns, batch));
    return bytes;
  }

  static complex* room(buffer<Real>& storage, std::size_t count) {
    return reinterpret_cast<complex*>(room_for(storage, 2 * count));
  }

  void apply_block(const hadamard_block<Real>& block, const job<complex>& work, batch_room& scratch,
                   buffer<Real>& sums) const {
    const hadamard_side<Real>& from = block.on(work.input());
    const hadamard_side<Real>& to = block.on(work.output);
    const std::size_t threads = block.is_small ? 1 : threads_;
    const bool weighted = !from.re.empty();
    complex* const result = room(sums, to.points.size() * work.columns);
    const std::size_t terms = block.rank * work.columns;
    const std::size_t batches = weighted ? divide_up(terms, batch_) : 1;
    if (weighted) parallel_clear(as_reals(result), 2 * to.points.size() * work.columns, threads);
    for (std::size_t batch = 0; batch < batches; ++batch) {
      // Each term is a rank and a right-hand side.
      std::vector<std::pair<std::size_t, std::size_t>> some;
      for (std::size_t t = batch * terms / batches; t < (batch + 1) * terms / batches; ++t)
        some.emplace_back(t % block.rank, t / block.rank);
      complex* const in = room(scratch.in, from.points.size() * some.size());
      complex* const out = weighted ? room(scratch.out, to.points.size() * some.size()) : result;
      parallel_ranges(from.points.size(), threads, [&](index_range range) {
        for (std::size_t j = range.begin, at = j * some.size(); j < range.end; ++j) {
          for (const auto& [r, c] : some) {
            const complex value = work.in[from.points[j] * work.columns + c];
            in[at++] = weighted ? product(from.weight(j * block.rank + r, work.is_adjoint()), value) : value;
          }
        }
      });
      block.inner->apply({work.output, in, out, some.size(), {}});
      parallel_ranges(weighted ? to.points.size() : 0, threads, [&](index_range range) {
        for (std::size_t i = range.begin, at = i * some.size(); i < range.end; ++i) {
          for (const auto& [r, c] : some)
            result[i * work.columns + c] += product(to.weight(i * block.rank + r, work.is_adjoint()), out[at++]);
        }
      });
    }
  }

  void add_result(const hadamard_side<Real>& to, const buffer<Real>& sums, const job<complex>& work) const {
    const auto* const result = reinterpret_cast<const complex*>(sums.data());
    parallel_ranges(to.points.size(), threads_, [&](index_range range) {
      for (std::size_t i = range.begin; i < range.end; ++i) {
        for (std::size_t c = 0; c < work.columns; ++c)
          work.out[to.points[i] * work.columns + c] += result[i * work.columns + c];
      }
    });
  }

  std::vector<hadamard_block<Real>> blocks_;
  std::size_t threads_;
  std::size_t batch_ = batch_columns;
  report report_;
  panel picture_;
  workspace_pool<workspace> scratch_;
};

}  // namespace swallowtail::detail
