#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/method/nufft/placement.hpp>
#include <swallowtail/core/method/nufft/point_record.hpp>
#include <swallowtail/support/parallel.hpp>

namespace swallowtail::detail {

/// Points as records, in the order in which their windows lie in the grid. It reads the points twice, to count and to
/// distribute them into buckets, and keeps nothing but the records.
///
/// Tiles are as wide as the widest window on all axes but the last, where they are whole; in one dimension they are
/// stretches. Within a tile the points go by blocks of the last axis, and in three dimensions then row by row.
template <Precision Real>
class sorted_points {
 public:
  using word = typename record_format<Real>::word;

  sorted_points(const point_set& points, const std::vector<placement>& axes, const record_format<Real>& format,
                const grid_layout& layout, std::size_t threads)
      : format_(format), count_(points.size()), records_(count_ * format.words()) {
    const key_scheme keys = keys_for(axes, layout);
    const std::size_t shares = std::min(threads, divide_up(count_, 16384));
    const auto share_of = [&](std::size_t k) { return index_range{k * count_ / shares, (k + 1) * count_ / shares}; };

    std::vector cursors(shares, std::vector<point_index>(keys.buckets));
    parallel_for(shares, threads,
                 [&](std::size_t k, std::size_t /*worker*/) { count(points, share_of(k), keys, cursors[k]); });
    std::vector<point_index> starts(keys.buckets + 1);
    for (std::size_t bucket = 0; bucket < keys.buckets; ++bucket) {
      starts[bucket + 1] = starts[bucket];
      for (auto& own : cursors) starts[bucket + 1] += std::exchange(own[bucket], starts[bucket + 1]);
    }

    buffer<std::uint16_t> inner_keys(keys.inner_bits > 0 ? count_ : 0);
    parallel_for(shares, threads, [&](std::size_t k, std::size_t /*worker*/) {
      distribute(points, share_of(k), axes, keys, cursors[k], inner_keys);
    });
    if (keys.inner_bits > 0) sort_buckets(starts, inner_keys, keys.inner_bits, threads);

    tiles_.resize(axes.size() == 3 ? 4 : 2);
    for (std::size_t tile = 0; tile * keys.buckets_in_a_tile < keys.buckets; ++tile) {
      const index_range own{starts[tile * keys.buckets_in_a_tile], starts[(tile + 1) * keys.buckets_in_a_tile]};
      if (own.size() > 0) tiles_[tile / keys.tiles_across % 2 + 2 * (tile % keys.tiles_across % 2)].push_back(own);
    }
  }

  [[nodiscard]] std::size_t size() const { return count_; }
  [[nodiscard]] const record_format<Real>& format() const { return format_; }
  [[nodiscard]] const word* record(std::size_t k) const { return records_.data() + k * format_.words(); }

  /// The records of each tile, by colour. Tiles of one colour are too far apart for their windows to touch.
  [[nodiscard]] const std::vector<std::vector<index_range>>& tiles() const { return tiles_; }

 private:
  static constexpr std::size_t piece = points_in_a_piece;

  /// A key is a bucket, then `inner_bits` by which the bucket is sorted, then `dropped_bits` that play no part.
  struct key_scheme {
    std::vector<axis_placing> axes{};
    std::size_t tiles_across = 1;
    std::size_t buckets_in_a_tile = 1;
    std::size_t buckets = 1;
    std::size_t inner_bits = 0;
    std::size_t dropped_bits = 0;
  };

  struct placed_piece {
    alignas(64) std::array<double, piece> keys;
    alignas(64) std::array<double, piece> offsets;
    alignas(64) std::array<double, greatest_nufft_dim * piece> fractions;

    void place(const key_scheme& scheme, point_view points) {
      keys.fill(0);
      offsets.fill(0);
      for (std::size_t d = 0; d < scheme.axes.size(); ++d) {
        microkernels().placing.place(scheme.axes[d], {points.data + d * points.stride, points.count},
                                     {keys.data(), offsets.data()}, &fractions[d * piece]);
      }
    }

    [[nodiscard]] std::size_t key(std::size_t i) const {
      return static_cast<std::size_t>(static_cast<std::int64_t>(keys[i]));
    }
  };

  [[nodiscard]] key_scheme keys_for(const std::vector<placement>& axes, const grid_layout& layout) const {
    // These were found by trial on 1e4 and 1e6 random points, in two and three dimensions. A stretch, or a block of a
    // band of rows, stays in the L1 cache with its margins, and a cache line for each bucket stays in L2.
    constexpr std::size_t stretch = 1024;
    constexpr std::size_t block_in_2d = 32;
    constexpr std::size_t most_buckets = 8192;
    const std::size_t dim = axes.size();
    const std::size_t side = dim == 1 ? stretch : widest_window;
    const std::size_t block = dim == 3 ? cells_per_batch<Real>() : block_in_2d;
    const std::size_t keys_in_a_block = dim == 3 ? side * side : 1;
    const std::size_t keys_in_a_tile =
        dim == 1 ? 1 : std::bit_ceil(divide_up(axes.back().cells, block)) * keys_in_a_block;

    key_scheme scheme{.tiles_across = dim == 3 ? divide_up(axes[1].cells, side) : 1};
    for (std::size_t d = 0; d < dim; ++d) {
      const placement& axis = axes[d];
      const bool is_tiled = d == 0 || d + 1 < dim;
      scheme.axes.push_back(
          {.to_cells = {axis.origin, axis.cells_per_unit.high(), axis.cells_per_unit.low()},
           .period = as_double(axis.period),
           .shift = static_cast<double>(axis.first_cell) + axis.shape.lead(),
           .last_cell = as_double(axis.last_start) + 0.5,
           .span = d + 1 == dim ? as_double(cells_per_batch<Real>()) : 1,
           .stride = as_double(layout.strides[greatest_nufft_dim - dim + d]),
           .tile = as_double(is_tiled ? side : block),
           .tile_key = as_double(is_tiled ? keys_in_a_tile * (d == 0 ? scheme.tiles_across : 1) : keys_in_a_block),
           .block = 1,
           .block_key = dim == 3 && is_tiled ? as_double(d == 0 ? side : 1) : 0});
    }

    // More keys than points would order nothing.
    const std::size_t tiles = divide_up(axes[0].cells, side) * scheme.tiles_across;
    scheme.buckets_in_a_tile = keys_in_a_tile;
    const auto halve_while = [&](std::size_t& bits, const auto& goes_on) {
      for (; scheme.buckets_in_a_tile > 1 && goes_on(tiles * scheme.buckets_in_a_tile); ++bits)
        scheme.buckets_in_a_tile /= 2;
    };
    halve_while(scheme.dropped_bits, [&](std::size_t keys) { return keys > 2 * count_; });
    halve_while(scheme.inner_bits, [&](std::size_t keys) { return keys > most_buckets && scheme.inner_bits < 16; });
    scheme.buckets = tiles * scheme.buckets_in_a_tile;
    return scheme;
  }

  static void count(const point_set& points, index_range range, const key_scheme& keys,
                    std::vector<point_index>& counts) {
    const std::size_t low_bits = keys.inner_bits + keys.dropped_bits;
    placed_piece placed;
    for_each_piece(points, range, [&](index_range /*some*/, point_view view) {
      placed.place(keys, view);
      for (std::size_t i = 0; i < view.count; ++i) ++counts[placed.key(i) >> low_bits];
    });
  }

  void distribute(const point_set& points, index_range range, const std::vector<placement>& axes,
                  const key_scheme& keys, std::vector<point_index>& cursors, buffer<std::uint16_t>& inner_keys) {
    const record_format<Real> format = format_;
    const std::size_t inner_mask = (std::size_t{1} << keys.inner_bits) - 1;
    placed_piece placed;
    std::array<word*, piece> homes;
    for_each_piece(points, range, [&](index_range some, point_view view) {
      placed.place(keys, view);
      for (std::size_t i = 0; i < view.count; ++i) {
        const std::size_t key = placed.key(i) >> keys.dropped_bits;
        const std::size_t home = cursors[key >> keys.inner_bits]++;
        if (inner_mask > 0) inner_keys[home] = static_cast<std::uint16_t>(key & inner_mask);
        homes[i] = &records_[home * format.words()];
        __builtin_prefetch(homes[i] + format.words() - 1, 1, 2);
      }
      format.write({homes.data(), view.count}, some.begin, placed.offsets.data(),
                   {placed.fractions.data(), piece, view.count});
      if (format.has_factor()) write_factors(axes, view, homes);
    });
  }

  void write_factors(const std::vector<placement>& axes, point_view points,
                     const std::array<word*, piece>& homes) const {
    static constexpr std::array<double, piece> zeros{};
    std::array<double, piece> re{};
    std::array<double, piece> im;
    std::array<double, piece> sizes;
    sizes.fill(1);
    for (std::size_t d = 0; d < axes.size(); ++d)
      axes[d].add_factors({points.data + d * points.stride, points.count}, re.data(), sizes.data());
    microkernels().waves.fits.back().make(re.data(), zeros.data(), 0, points.count, re.data(), im.data());
    for (std::size_t i = 0; i < points.count; ++i) format_.write_factor(homes[i], sizes[i] * re[i], sizes[i] * im[i]);
  }

  /// Sorts each bucket by counting, within the cache.
  void sort_buckets(const std::vector<point_index>& starts, const buffer<std::uint16_t>& inner_keys, std::size_t bits,
                    std::size_t threads) {
    constexpr std::size_t group = 64;
    const std::size_t words = format_.words();
    parallel_for(divide_up(starts.size() - 1, group), threads, [&](std::size_t task, std::size_t /*worker*/) {
      std::vector<point_index> cursors;
      buffer<word> copy;
      for (std::size_t bucket = task * group; bucket < std::min(starts.size() - 1, (task + 1) * group); ++bucket) {
        const std::span keys(inner_keys.data() + starts[bucket], starts[bucket + 1] - starts[bucket]);
        if (keys.size() < 3) continue;
        cursors.assign(std::size_t{1} << bits, 0);
        for (const std::uint16_t key : keys) ++cursors[key];
        std::exclusive_scan(cursors.begin(), cursors.end(), cursors.begin(), point_index{0});
        word* const own = &records_[starts[bucket] * words];
        const word* from = room_for(copy, keys.size() * words);
        std::copy_n(own, keys.size() * words, copy.data());
        for (const std::uint16_t key : keys) {
          word* const to = own + cursors[key]++ * words;
#pragma GCC unroll 1
          for (std::size_t w = 0; w < words; ++w) to[w] = *from++;
        }
      }
    });
  }

  record_format<Real> format_;
  std::size_t count_;
  buffer<word> records_;
  std::vector<std::vector<index_range>> tiles_;
};

}  // namespace swallowtail::detail
