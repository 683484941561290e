#pragma once

#include <algorithm>
#include <atomic>
#include <complex>
#include <cstddef>
#include <memory>
#include <numeric>
#include <optional>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include <swallowtail/core/blocks/partition.hpp>
#include <swallowtail/core/kernel/tiles.hpp>
#include <swallowtail/core/maps/private_sums.hpp>
#include <swallowtail/core/method/h2_matrix/nested_basis.hpp>
#include <swallowtail/core/method/h2_matrix/packed_entries.hpp>

namespace swallowtail::detail {

/// The near and far blocks as one sparse matrix between points and proxies, by rows of one side.
/// Its entries are evaluated as they are needed, unless it is told to keep them.
/// Of a symmetric matrix it holds one triangle, and each tile serves its mirror image too.
class coupling_matrix {
 public:
  coupling_matrix(const block_partition& partition, side row_side, const nested_basis& rows,
                  const nested_basis& columns)
      : kernel_(partition.problem().kernel),
        row_side_(row_side),
        symmetric_(partition.is_symmetric()),
        rows_(rows.points()),
        columns_(columns.points()) {
    std::vector<rectangle> rectangles;
    for (const block& pair : partition.blocks()) {
      const std::size_t a = pair.on(row_side);
      const std::size_t b = pair.on(other(row_side));
      const bool mirrored = partition.is_symmetric() && a != b;
      // Of two mirror images, keep the one whose rows fill their batches better.
      const auto waste = [&](std::size_t id) {
        const std::size_t count = pair.kind == block_kind::near ? partition.tree(row_side)[id].points.size()
                                                                : total_size(rows.skeleton_of(id));
        return std::pair(as_double(whole_batches(count)) / as_double(count + 1), id);
      };
      if (mirrored && pair.kind != block_kind::constant && waste(a) > waste(b)) continue;
      if (pair.kind == block_kind::near) {
        rectangles.push_back({partition.tree(row_side)[a].points, partition.tree(other(row_side))[b].points, mirrored,
                              pair.allowed / 4});
      } else if (pair.kind == block_kind::constant) {
        constants_.push_back({&rows.skeleton_of(a), &columns.skeleton_of(b), pair.value});
      } else if (pair.kind == block_kind::far) {
        for (const index_range some_rows : rows.skeleton_of(a)) {
          for (const index_range some_columns : columns.skeleton_of(b))
            rectangles.push_back({some_rows, some_columns, mirrored, pair.allowed / magnified_by_bases});
        }
      }
    }
    group(cut_into_strips(std::move(rectangles)));
  }

  [[nodiscard]] double entries() const { return entries_; }
  [[nodiscard]] std::size_t memory_bytes() const {
    return bytes_of(groups_) + bytes_of(constants_) + bytes_of(column_ranges_) + (stored_ ? bytes_of(*stored_) : 0) +
           (packed_ ? packed_->memory_bytes() : 0);
  }
  [[nodiscard]] double bytes_to_store() const { return entries_ * as_double(kernel_->parts() * sizeof(double)); }
  [[nodiscard]] double bytes_to_pack() const {
    return entries_ * as_double(kernel_->parts() * sizeof(packed_entries::word));
  }

  /// Keeps the entries, for a kernel that is slow to evaluate.
  void store_entries(std::size_t threads) {
    stored_ = std::make_unique<buffer<double>>(static_cast<std::size_t>(entries_) * kernel_->parts());
    parallel_for(groups_.size(), threads,
                 [&](std::size_t g, std::size_t /*worker*/) { fill(groups_[g], stored_values(groups_[g])); });
  }

  /// Keeps those entries that can be rounded to 32 bits without harm. Returns their share of all.
  double pack_entries(std::size_t threads) {
    packed_.emplace(static_cast<std::size_t>(entries_) * kernel_->parts());
    std::vector<buffer<double>> scratch(threads);
    std::atomic<std::size_t> kept = 0;
    parallel_for(groups_.size(), threads, [&](std::size_t g, std::size_t worker) {
      row_group& each = groups_[g];
      const std::size_t count = each.entries.size() * kernel_->parts();
      double* const values = room_for(scratch[worker], count);
      fill(each, values);
      each.packed = packed_->pack(each.entries.begin * kernel_->parts(), {values, count}, each.rounding);
      if (each.packed) kept += each.entries.size();
    });
    return as_double(kept) / std::max(entries_, 1.0);
  }

  /// How many more arrays like `sums` an application needs.
  [[nodiscard]] std::size_t private_sums(std::size_t threads) const { return symmetric_ ? threads - 1 : 0; }

  /// sums += matrix * in, or the same with the adjoint
  void apply(planes<const double> in, planes<double> sums, side output, std::size_t threads, buffer<double>& scratch,
             const progress_span& progress) const {
    if (symmetric_) {
      with_private_sums(sums, threads, scratch, [&](std::size_t share, planes<double> own, bool may_report) {
        for (std::size_t s = share; s < strips_.size(); s += threads) {
          apply_strip(s, in, own, output);
          if (may_report) progress.report(as_double(s + 1) / as_double(strips_.size()));
        }
      });
    } else {
      parallel_for(
          strips_.size(), threads, [&](std::size_t s, std::size_t /*worker*/) { apply_strip(s, in, sums, output); },
          progress);
    }
    for (const constant_block& each : constants_) apply_constant(each, in, sums, output);
  }

 private:
  /// How much the two bases of a far block may magnify the rounding of its entries. Up to about 60 is usual.
  static constexpr double magnified_by_bases = 256;

  struct rectangle {
    index_range rows;
    index_range columns;
    bool mirrored;
    double rounding;  ///< how far an entry may move
  };

  struct constant_block {
    const range_list* rows;
    const range_list* columns;
    std::complex<double> value;
  };

  /// The blocks that have the same rows.
  struct row_group {
    index_range rows;
    index_range column_ranges;
    index_range entries;  ///< with those that pad its columns to whole batches
    bool mirrored;
    double rounding;
    std::optional<packed_entries::reader> packed = std::nullopt;
  };

  /// Rows that overlap must go to one thread. Long ones are cut, at places where no short one is.
  [[nodiscard]] std::vector<rectangle> cut_into_strips(std::vector<rectangle> rectangles) const {
    constexpr std::size_t longest = 256;
    std::vector<bool> inside_short(rows_.count + 1);
    std::sort(rectangles.begin(), rectangles.end(), by_rows);
    for (std::size_t k = 0, covered = 0; k < rectangles.size(); ++k) {
      const index_range rows = rectangles[k].rows;
      if (rows.size() > longest) continue;
      for (std::size_t i = std::max(rows.begin + 1, covered); i < rows.end; ++i) inside_short[i] = true;
      covered = std::max(covered, rows.end);
    }
    std::vector<std::size_t> cuts{0};
    for (std::size_t i = longest; i < rows_.count; ++i) {
      if (i >= cuts.back() + longest && !inside_short[i]) cuts.push_back(i);
    }
    cuts.push_back(rows_.count);
    std::vector<rectangle> pieces;
    for (const auto [rows, columns, mirrored, rounding] : rectangles) {
      auto cut = std::upper_bound(cuts.begin(), cuts.end(), rows.begin);
      for (std::size_t top = rows.begin; top < rows.end; top = *cut++)
        pieces.push_back({{top, std::min(rows.end, *cut)}, columns, mirrored, rounding});
    }
    if (pieces.size() > rectangles.size()) std::sort(pieces.begin(), pieces.end(), by_rows);
    return pieces;
  }

  static bool by_rows(const rectangle& a, const rectangle& b) {
    return std::tie(a.rows.begin, a.rows.end, a.mirrored, a.columns.begin) <
           std::tie(b.rows.begin, b.rows.end, b.mirrored, b.columns.begin);
  }

  void group(const std::vector<rectangle>& pieces) {
    constexpr double task_entries = 5e4;
    std::size_t covered = 0;
    double strip_start = 0;
    for (const auto [rows, columns, mirrored, rounding] : pieces) {
      if (groups_.empty() || groups_.back().rows.begin != rows.begin || groups_.back().rows.end != rows.end ||
          groups_.back().mirrored != mirrored) {
        if (strips_.empty() || (rows.begin >= covered && entries_ - strip_start > task_entries)) {
          strips_.push_back({groups_.size(), groups_.size()});
          strip_start = entries_;
        }
        groups_.push_back(
            {rows, {column_ranges_.size(), 0}, {static_cast<std::size_t>(entries_), 0}, mirrored, rounding});
        column_ranges_.push_back(columns);
      } else {
        append_range(column_ranges_, columns);
        groups_.back().rounding = std::min(groups_.back().rounding, rounding);
      }
      groups_.back().column_ranges.end = column_ranges_.size();
      strips_.back().end = groups_.size();
      covered = std::max(covered, rows.end);
      entries_ += as_double(whole_batches(rows.size())) * as_double(columns.size());
      groups_.back().entries.end = static_cast<std::size_t>(entries_);
    }
  }

  [[nodiscard]] std::span<const index_range> columns_of(const row_group& each) const {
    return std::span(column_ranges_).subspan(each.column_ranges.begin, each.column_ranges.size());
  }
  [[nodiscard]] double* stored_values(const row_group& each) const {
    return stored_->data() + each.entries.begin * kernel_->parts();
  }

  /// A group's tiles, as they lie one after another in `values`.
  template <class Body>
  void for_tiles_in(const row_group& each, double* values, side output, const Body& body) const {
    cut_into_tiles(each.rows.size(), columns_of(each), {*kernel_, row_side_, output}, [&](filled_tile tile) {
      const std::size_t size = tile.entries.stride * tile.columns.size();
      tile.entries = {values, values + size, tile.entries.stride};
      values += size * kernel_->parts();
      body(tile);
    });
  }

  void fill(const row_group& each, double* values) const {
    for_tiles_in(each, values, row_side_, [&](const filled_tile& tile) {
      kernel_->fill(row_side_, rows_.part(each.rows).part(tile.rows), columns_.part(tile.columns), tile.entries);
    });
  }

  void apply_strip(std::size_t strip, planes<const double> in, planes<double> sums, side output) const {
    buffer<double> scratch;
    for (const row_group& each : std::span(groups_).subspan(strips_[strip].begin, strips_[strip].size())) {
      // Copies of the rows' sums and weights, padded to whole batches.
      const std::size_t stride = whole_batches(each.rows.size());
      scratch.assign(stride * (sums.components + in.components), 0.0);
      const planes<double> row_sums{scratch.data(), stride, sums.components};
      const planes<double> row_weights{scratch.data() + stride * sums.components, stride, in.components};
      for (std::size_t c = 0; each.mirrored && c < in.components; ++c)
        std::copy_n(&in.at(c, each.rows.begin), each.rows.size(), &row_weights.at(c, 0));
      for_tiles(each, output, [&](const filled_tile& tile) {
        if (!each.mirrored) return tile.add_product(in, row_sums);
        tile.add_with_mirror(in, row_sums, row_weights.read_only(), sums);
      });
      for (std::size_t c = 0; c < sums.components; ++c) {
        for (std::size_t i = 0; i < each.rows.size(); ++i) sums.at(c, each.rows.begin + i) += row_sums.at(c, i);
      }
    }
  }

  template <class Use>
  void for_tiles(const row_group& each, side output, const Use& use) const {
    if (std::optional reader = each.packed) {
      cut_into_tiles(each.rows.size(), columns_of(each), {*kernel_, row_side_, output}, [&](const filled_tile& tile) {
        tile.for_each_part([&](std::span<double> part) { reader->read(part.data(), part.size()); });
        use(tile);
      });
    } else if (stored_) {
      for_tiles_in(each, stored_values(each), output, use);
    } else {
      for_each_tile({*kernel_, row_side_, output}, rows_.part(each.rows), columns_, columns_of(each), use);
    }
  }

  /// The bases reproduce constants, so the proxies' weights add up to the points'.
  void apply_constant(const constant_block& each, planes<const double> in, planes<double> sums, side output) const {
    const bool is_adjoint = output == side::source;
    const std::complex<double> value = output != row_side_ && kernel_->mirror_sign(0) < 0 ? -each.value : each.value;
    for (std::size_t c = 0; c < in.components; ++c) {
      double total = 0;
      for (const auto [begin, end] : *each.columns) total = std::accumulate(&in.at(c, begin), &in.at(c, end), total);
      for (const auto [begin, end] : *each.rows) {
        for (std::size_t i = begin; i < end; ++i) {
          sums.at(c, i) += value.real() * total;
          if (kernel_->is_complex()) sums.at(c ^ 1U, i) += ((c % 2 == 0) != is_adjoint ? total : -total) * value.imag();
        }
      }
    }
  }

  kernel_pointer kernel_;
  side row_side_;
  bool symmetric_;
  point_view rows_;
  point_view columns_;
  std::vector<row_group> groups_;
  std::vector<constant_block> constants_;
  range_list column_ranges_;
  range_list strips_;  ///< of groups
  double entries_ = 0;
  std::unique_ptr<buffer<double>> stored_;
  std::optional<packed_entries> packed_;
};

}  // namespace swallowtail::detail
