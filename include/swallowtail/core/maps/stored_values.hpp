#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <mutex>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/tiles.hpp>
#include <swallowtail/support/buffer.hpp>

namespace swallowtail::detail {

/// Runs of real numbers that a plan keeps. Where that is accurate enough, a run is packed into 32-bit multiples of a
/// step, which beside its largest number is 128 times as fine as float. Runs come and go in whole batches, and many
/// threads may add them at once.
class stored_values {
 public:
  using word = std::int32_t;

  /// Reads a run from its start.
  class reader {
   public:
    reader() = default;
    explicit reader(double* exact) : exact_(exact) {}
    reader(const word* packed, double step) : packed_(packed), step_(step) {}

    [[nodiscard]] bool is_packed() const { return packed_ != nullptr; }

    /// The next numbers, which are either in `scratch` or where they are kept. They must not be changed.
    double* read(double* scratch, std::size_t count) {
      if (!is_packed()) return std::exchange(exact_, exact_ + count);
      microkernels().tiles.unpack(std::exchange(packed_, packed_ + count), count, step_, scratch);
      return scratch;
    }

   private:
    double* exact_ = nullptr;
    const word* packed_ = nullptr;
    double step_ = 0;
  };

  /// The memory comes in pieces, which are a small share of what is expected and large enough for huge pages if they
  /// can be.
  explicit stored_values(double expected_bytes)
      : piece_bytes_(static_cast<std::size_t>(std::clamp(expected_bytes / 8, 0x1p15, 0x1p24))) {}

  [[nodiscard]] std::size_t memory_bytes() const { return bytes_; }

  /// Packs the values, unless one would move by more than `allowed` or is not finite.
  [[nodiscard]] std::optional<reader> pack(std::span<const double> values, double allowed) {
    const double step =
        microkernels().skeletons.largest_magnitude(values.data(), values.size()) / std::numeric_limits<word>::max();
    if (!std::isnormal(step) || step / 2 > allowed ||
        !microkernels().in_double.all_finite(values.data(), values.size()))
      return std::nullopt;
    word* const words = take(packed_, values.size(), tile_kernels::read_ahead);
    microkernels().tiles.pack(values.data(), values.size(), 1 / step, words);
    return reader(words, step);
  }

  /// Packs the values if it can, and else keeps them as they are.
  [[nodiscard]] reader keep(std::span<const double> values, double allowed) {
    if (values.empty()) return {};
    if (const std::optional<reader> packed = allowed > 0 ? pack(values, allowed) : std::nullopt) return *packed;
    double* const copy = take(exact_, values.size(), 0);
    std::ranges::copy(values, copy);
    return reader(copy);
  }

 private:
  template <class T>
  struct arena {
    std::vector<buffer<T>> pieces;
    std::span<T> free;
  };

  template <class T>
  T* take(arena<T>& from, std::size_t count, std::size_t spare) {
    const std::lock_guard lock(mutex_);
    bytes_ += count * sizeof(T);
    if (count > from.free.size()) {
      // A long run gets a piece of its own, so that no piece is left with more than an eighth unused.
      const std::size_t usual = piece_bytes_ / sizeof(T);
      if (8 * count > usual) return from.pieces.emplace_back(count + spare).data();
      from.free = {from.pieces.emplace_back(usual + spare).data(), usual};
    }
    return std::exchange(from.free, from.free.subspan(count)).data();
  }

  std::size_t piece_bytes_;
  std::mutex mutex_;
  arena<word> packed_;
  arena<double> exact_;
  std::atomic<std::size_t> bytes_ = 0;
};

/// Like `for_each_tile`, for tiles that lie one after another in a run.
template <class Body>
void for_each_stored_tile(stored_values::reader values, std::size_t rows, std::span<const index_range> ranges,
                          const tile_use& use, const Body& body) {
  cut_into_tiles(rows, ranges, use, [&](filled_tile tile) {
    const std::size_t size = tile.entries.stride * tile.columns.size();
    double* const first = values.read(tile.entries.re, size * use.kernel.parts());
    tile.entries = {first, first + size, tile.entries.stride};
    body(tile);
  });
}

/// Evaluates the tiles of such a run.
inline std::span<const double> tiles_in_a_row(const tile_use& use, point_view rows, point_view columns,
                                              std::span<const index_range> ranges, buffer<double>& scratch) {
  std::size_t count = 0;
  for (const index_range range : ranges) count += range.size() * whole_batches(rows.count) * use.kernel.parts();
  double* const values = room_for(scratch, count);
  for_each_stored_tile(stored_values::reader(values), rows.count, ranges, use, [&](const filled_tile& tile) {
    use.kernel.fill(use.row_side, rows.part(tile.rows), columns.part(tile.columns), tile.entries);
  });
  return {values, count};
}

}  // namespace swallowtail::detail
