#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <span>

#include <swallowtail/core/microkernel/dispatch.hpp>
#include <swallowtail/support/buffer.hpp>

namespace swallowtail::detail {

/// Real numbers as 32-bit multiples of a step. Beside the largest of them, that is 128 times as fine as float.
/// They come and go in whole batches.
class packed_entries {
 public:
  using word = std::int32_t;

  /// Reads numbers in the order in which they were packed.
  class reader {
   public:
    reader(const word* first, double step) : next_(first), step_(step) {}

    void read(double* out, std::size_t count) {
      microkernels().tiles.unpack(next_, count, step_, out);
      next_ += count;
    }

   private:
    const word* next_;
    double step_;
  };

  explicit packed_entries(std::size_t count) : words_(count + tile_kernels::read_ahead) {}

  [[nodiscard]] std::size_t memory_bytes() const { return bytes_of(words_); }

  /// Packs the values from place `first` on, unless one would move by more than `allowed` or is not finite.
  [[nodiscard]] std::optional<reader> pack(std::size_t first, std::span<const double> values, double allowed) {
    const double step =
        microkernels().skeletons.largest_magnitude(values.data(), values.size()) / std::numeric_limits<word>::max();
    if (!std::isnormal(step) || step / 2 > allowed ||
        !microkernels().in_double.all_finite(values.data(), values.size()))
      return std::nullopt;
    word* const words = &words_[first];
    microkernels().tiles.pack(values.data(), values.size(), 1 / step, words);
    return reader(words, step);
  }

 private:
  buffer<word> words_;
};

}  // namespace swallowtail::detail
