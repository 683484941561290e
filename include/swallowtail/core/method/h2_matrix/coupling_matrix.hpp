#pragma once

#include <algorithm>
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
#include <swallowtail/core/maps/stored_values.hpp>
#include <swallowtail/core/method/h2_matrix/nested_basis.hpp>

namespace swallowtail::detail {

/// The near and far blocks as one sparse matrix between points and proxies, by rows of one side.
/// Its entries are evaluated as they are needed, unless it is told to keep them.
/// Of a symmetric matrix it holds one triangle, and each tile serves its mirror image too. Samples cannot show
/// that the near blocks of st::entries are symmetric, since quadratures treat them apart, so it holds all of those.
class coupling_matrix {
 public:
  coupling_matrix(const block_partition& partition, side row_side, const nested_basis& rows,
                  const nested_basis& columns)
      : kernel_(partition.problem().kernel),
        row_side_(row_side),
        symmetric_(partition.is_symmetric()),
        planes_(partition.tree(other(row_side)).planes()),
        rows_(rows.points()),
        columns_(columns.points()) {
    std::vector<rectangle> rectangles;
    for (const block& pair : partition.blocks()) {
      const std::size_t a = pair.on(row_side);
      const std::size_t b = pair.on(other(row_side));
      const bool mirrored = symmetric_ && a != b && (pair.kind != block_kind::near || !kernel_->form().reads_indices);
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
    return bytes_of(groups_) + bytes_of(constants_) + bytes_of(column_ranges_) +
           (stored_ ? stored_->memory_bytes() : 0);
  }
  [[nodiscard]] double bytes_to_store() const { return entries_ * as_double(kernel_->parts() * sizeof(double)); }
  [[nodiscard]] double bytes_to_pack() const {
    return entries_ * as_double(kernel_->parts() * sizeof(stored_values::word));
  }

  /// Keeps all entries in at most so many bytes, for a kernel that is slow to evaluate. With `packs`, those that can be
  /// rounded to 32 bits without harm are. Returns their share.
  double store_entries(bool packs, double most_bytes, std::size_t threads, const progress_span& progress) {
    stored_ = std::make_unique<stored_values>(packs ? bytes_to_pack() : bytes_to_store());
    std::vector<buffer<double>> scratch(threads);
    std::vector<range_list> kept_columns(groups_.size());
    const auto store = [&](std::size_t g, std::size_t worker) {
      row_group& each = groups_[g];
      each.stored = stored_->keep(without_zeros(each, kept_columns[g], scratch[worker]), packs ? each.rounding : 0);
      require_memory("storing the entries", as_double(stored_->memory_bytes()), most_bytes);
    };
    parallel_for(groups_.size(), threads, store, progress);
    column_ranges_.clear();
    entries_ = 0;
    for (std::size_t g = 0; g < groups_.size(); ++g) {
      groups_[g].column_ranges = {column_ranges_.size(), column_ranges_.size() + kept_columns[g].size()};
      column_ranges_.insert(column_ranges_.end(), kept_columns[g].begin(), kept_columns[g].end());
      entries_ += entries_of(groups_[g]);
    }
    return packed_share();
  }

  /// Keeps only those entries that can be rounded to 32 bits without harm. Returns their share of all.
  double pack_entries(std::size_t threads) {
    stored_ = std::make_unique<stored_values>(bytes_to_pack());
    std::vector<buffer<double>> scratch(threads);
    parallel_for(groups_.size(), threads, [&](std::size_t g, std::size_t worker) {
      row_group& each = groups_[g];
      each.stored = stored_->pack(tiles_in_a_row({*kernel_, row_side_, row_side_}, rows_.part(each.rows), columns_,
                                                 columns_of(each), scratch[worker]),
                                  each.rounding);
    });
    return packed_share();
  }

  /// How many more arrays like `sums` an application needs.
  [[nodiscard]] std::size_t private_sums(std::size_t threads) const {
    return symmetric_ || kernel_->form().reads_indices ? threads - 1 : 0;
  }

  /// sums += matrix * in, or the same with the adjoint
  void apply(planes<const double> in, planes<double> sums, side output, std::size_t threads, buffer<double>& scratch,
             const progress_span& progress) const {
    if (symmetric_ || output != row_side_) {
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
    bool mirrored;
    double rounding;
    std::optional<stored_values::reader> stored = std::nullopt;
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
        groups_.push_back({rows, {column_ranges_.size(), 0}, mirrored, rounding});
        column_ranges_.push_back(columns);
      } else {
        append_range(column_ranges_, columns);
        groups_.back().rounding = std::min(groups_.back().rounding, rounding);
      }
      groups_.back().column_ranges.end = column_ranges_.size();
      strips_.back().end = groups_.size();
      covered = std::max(covered, rows.end);
      entries_ += as_double(whole_batches(rows.size())) * as_double(columns.size());
    }
  }

  [[nodiscard]] std::span<const index_range> columns_of(const row_group& each) const {
    return std::span(column_ranges_).subspan(each.column_ranges.begin, each.column_ranges.size());
  }

  /// With those that pad its columns to whole batches.
  [[nodiscard]] double entries_of(const row_group& each) const {
    return as_double(whole_batches(each.rows.size())) * as_double(total_size(columns_of(each)));
  }

  [[nodiscard]] double packed_share() const {
    double packed = 0;
    for (const row_group& each : groups_) packed += each.stored && each.stored->is_packed() ? entries_of(each) : 0;
    return packed / std::max(entries_, 1.0);
  }

  /// Evaluates a group as one block, and lays out its tiles. It leaves out stretches of columns that are zero, and
  /// lists the others.
  std::span<const double> without_zeros(const row_group& each, range_list& kept, buffer<double>& scratch) const {
    constexpr std::size_t stretch = 8;  // shorter ones would save less than a tile costs
    std::vector<std::size_t> positions;
    for (const index_range range : columns_of(each)) {
      for (std::size_t j = range.begin; j < range.end; ++j) positions.push_back(j);
    }
    point_list columns(planes_, positions.size());
    columns.gather(columns_, positions);
    dense_block block(*kernel_, row_side_, rows_.part(each.rows), columns.view());
    const std::size_t stride = whole_batches(each.rows.size());
    const auto column_at = [&](std::size_t part, std::size_t k) {
      return block.data() + (part * positions.size() + k) * stride;
    };
    for (std::size_t first = 0; first < positions.size(); first += stretch) {
      const std::size_t end = std::min(positions.size(), first + stretch);
      bool is_zero = true;
      for (std::size_t part = 0; part < kernel_->parts(); ++part)
        is_zero = is_zero &&
                  std::all_of(column_at(part, first), column_at(part, end), [](double value) { return value == 0; });
      for (std::size_t k = first; k < end && !is_zero; ++k) append_range(kept, {positions[k], positions[k] + 1});
    }
    const std::size_t count = total_size(kept) * stride * kernel_->parts();
    double* const values = room_for(scratch, count);
    const auto copy = [&](const filled_tile& tile) {
      const auto first =
          static_cast<std::size_t>(std::ranges::lower_bound(positions, tile.columns.begin) - positions.begin());
      for (std::size_t part = 0; part < kernel_->parts(); ++part) {
        for (std::size_t j = 0; j < tile.columns.size(); ++j) {
          std::copy_n(column_at(part, first + j) + tile.rows.begin, tile.entries.stride,
                      tile.entries.plane(part) + j * tile.entries.stride);
        }
      }
    };
    for_each_stored_tile(stored_values::reader(values), each.rows.size(), kept, {*kernel_, row_side_, row_side_}, copy);
    return {values, count};
  }

  void apply_strip(std::size_t strip, planes<const double> in, planes<double> sums, side output) const {
    buffer<double> scratch;
    for (const row_group& each : std::span(groups_).subspan(strips_[strip].begin, strips_[strip].size())) {
      // Copies of the rows' sums and weights, padded to whole batches.
      const std::size_t stride = whole_batches(each.rows.size());
      scratch.assign(stride * (sums.components + in.components), 0.0);
      const planes<double> row_sums{scratch.data(), stride, sums.components};
      const planes<double> row_weights{scratch.data() + stride * sums.components, stride, in.components};
      const bool is_transposed = output != row_side_ && !each.mirrored && kernel_->form().reads_indices;
      for (std::size_t c = 0; (each.mirrored || is_transposed) && c < in.components; ++c)
        std::copy_n(&in.at(c, each.rows.begin), each.rows.size(), &row_weights.at(c, 0));
      for_tiles(each, output, [&](const filled_tile& tile) {
        if (is_transposed) return tile.add_transposed_product(row_weights.read_only(), sums);
        if (!each.mirrored) return tile.add_product(in, row_sums);
        tile.add_with_mirror(in, row_sums, row_weights.read_only(), sums);
      });
      for (std::size_t c = 0; !is_transposed && c < sums.components; ++c) {
        for (std::size_t i = 0; i < each.rows.size(); ++i) sums.at(c, each.rows.begin + i) += row_sums.at(c, i);
      }
    }
  }

  template <class Use>
  void for_tiles(const row_group& each, side output, const Use& use) const {
    if (each.stored) {
      for_each_stored_tile(*each.stored, each.rows.size(), columns_of(each), {*kernel_, row_side_, output}, use);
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
  std::size_t planes_;  ///< of the columns
  point_view rows_;
  point_view columns_;
  std::vector<row_group> groups_;
  std::vector<constant_block> constants_;
  range_list column_ranges_;
  range_list strips_;  ///< of groups
  double entries_ = 0;
  std::unique_ptr<stored_values> stored_;
};

}  // namespace swallowtail::detail
