#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <span>

#include <swallowtail/simd/batch.hpp>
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
      const word* const from = next_;
      const batch<double> step(step_);
      for (std::size_t i = 0; i < count; i += lanes<double>) {
        __builtin_prefetch(from + i + read_ahead, 0, 2);
        store(out + i, load_converted(from + i) * step);
      }
      next_ += count;
    }

   private:
    const word* next_;
    double step_;
  };

  explicit packed_entries(std::size_t count) : words_(count + read_ahead) {}

  [[nodiscard]] std::size_t memory_bytes() const { return bytes_of(words_); }

  /// Packs the values from place `first` on, unless one would move by more than `allowed` or is not finite.
  [[nodiscard]] std::optional<reader> pack(std::size_t first, std::span<const double> values, double allowed) {
    const double step = largest_magnitude(values.data(), values.size()) / std::numeric_limits<word>::max();
    if (!std::isnormal(step) || step / 2 > allowed || !all_finite(values.data(), values.size())) return std::nullopt;
    word* const words = &words_[first];
    const batch<double> per_step(1 / step);
    for (std::size_t i = 0; i < values.size(); i += lanes<double>)
      store_nearest(words + i, load(&values[i]) * per_step);
    return reader(words, step);
  }

 private:
  static constexpr std::size_t read_ahead = 2048;

  buffer<word> words_;
};

}  // namespace swallowtail::detail
