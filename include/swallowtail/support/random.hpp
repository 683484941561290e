#pragma once

#include <cstddef>
#include <cstdint>

namespace swallowtail::detail {

/// Steele, Lea and Flood's SplitMix64. Unlike the standard distributions it gives the same samples, and so the same
/// plans, with every standard library.
class random_stream {
 public:
  constexpr explicit random_stream(std::uint64_t seed) : state_(seed) {}

  constexpr std::uint64_t bits() {
    std::uint64_t z = state_ += 0x9e3779b97f4a7c15U;
    z = (z ^ (z >> 30U)) * 0xbf58476d1ce4e5b9U;
    z = (z ^ (z >> 27U)) * 0x94d049bb133111ebU;
    return z ^ (z >> 31U);
  }
  /// Draws uniformly from [0, 1).
  double fraction() { return static_cast<double>(bits() >> 11U) * 0x1p-53; }
  /// Draws uniformly from the integers below a count of up to 2^32.
  std::size_t below(std::size_t count) { return static_cast<std::size_t>(((bits() >> 32U) * count) >> 32U); }
  double sign() { return 1 - 2 * static_cast<double>(bits() & 1U); }

 private:
  std::uint64_t state_;
};

}  // namespace swallowtail::detail
