#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/support/buffer.hpp>
#include <swallowtail/support/cancellation.hpp>
#include <swallowtail/support/scalar.hpp>

namespace swallowtail::detail {

/// Sorts words that hold a key of `key_bits` bits above an index of 32. The result is in `entries` or in `spare`.
inline std::span<std::uint64_t> sorted_by_key(std::span<std::uint64_t> entries, std::size_t key_bits,
                                              buffer<std::uint64_t>& spare) {
  constexpr std::size_t digit_bits = 11;
  constexpr std::size_t digits = std::size_t{1} << digit_bits;
  if (entries.size() < digits / 4) {
    std::sort(entries.begin(), entries.end());
    return entries;
  }
  std::span moved(room_for(spare, entries.size()), entries.size());
  for (std::size_t shift = 32; shift < 32 + key_bits; shift += digit_bits) {
    progress_watch::checkpoint();
    std::vector<std::size_t> place(digits + 1, 0);
    for (const std::uint64_t entry : entries) ++place[(entry >> shift) % digits + 1];
    std::partial_sum(place.begin(), place.end(), place.begin());
    for (const std::uint64_t entry : entries) moved[place[(entry >> shift) % digits]++] = entry;
    std::swap(entries, moved);
  }
  return entries;
}

}  // namespace swallowtail::detail
