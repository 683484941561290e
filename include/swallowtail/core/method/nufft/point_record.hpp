#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>

#include <swallowtail/core/microkernel/dispatch.hpp>
#include <swallowtail/geometry/point_set.hpp>
#include <swallowtail/support/small_count.hpp>

namespace swallowtail::detail {

/// What a plan keeps of a point, in words of 32 bits: its index, the offset of its window in the grid, its place in
/// that on each axis in fixed point, and any factor. Places and offsets have a second word only where they need it.
template <Precision Real>
class record_format {
 public:
  using word = std::uint32_t;

  /// A place of one word is exact to this share of its span.
  static constexpr double coarse_error = 0x1p-32;

  record_format(std::size_t dim, bool has_fine_places, bool has_factor, double grid_cells)
      : dim_(dim),
        fine_(has_fine_places ? places + dim : 0),
        factor_(has_factor ? std::max(places, fine_) + dim : 0),
        words_(std::max(places, fine_) + dim + (has_factor ? sizeof(std::complex<Real>) / sizeof(word) : 0)),
        far_(grid_cells >= 0x1p32 ? words_++ : 0) {}

  [[nodiscard]] std::size_t words() const { return words_; }
  [[nodiscard]] bool has_factor() const { return factor_ > 0; }

  static std::size_t index(const word* record) { return record[0]; }

  /// Reads the grid offsets of some consecutive records.
  void read_offsets(const word* records, std::size_t count, std::size_t* offsets) const {
    for (std::size_t j = 0; j < count; ++j) offsets[j] = records[j * words_ + 1];
    for (std::size_t j = 0; far_ > 0 && j < count; ++j) offsets[j] |= std::size_t{records[j * words_ + far_]} << 32U;
  }

  void read_places(const word* records, std::size_t count, std::size_t d, Real* out) const {
    const auto field = [&](std::size_t j, std::size_t at) {
      return static_cast<Real>(static_cast<std::int32_t>(records[j * words_ + at + d]));
    };
    if (fine_ > 0) {
      for (std::size_t j = 0; j < count; ++j)
        out[j] = field(j, places) * Real{0x1p-31} + field(j, fine_) * Real{0x1p-62};
    } else {
      for (std::size_t j = 0; j < count; ++j) out[j] = field(j, places) * Real{0x1p-31} + Real{coarse_error};
    }
  }

  [[nodiscard]] std::complex<Real> factor(const word* record) const {
    std::array<Real, 2> parts;
    std::memcpy(parts.data(), record + factor_, sizeof parts);
    return {parts[0], parts[1]};
  }

  /// Writes the records of consecutive points from `first` on. The records may lie anywhere.
  void write(std::span<word* const> records, std::size_t first, const double* offsets, point_view fractions) const {
    const auto offset = [&](std::size_t j) { return static_cast<std::int64_t>(offsets[j]); };
    const auto fixed = [&](std::size_t d, std::size_t j) {
      return static_cast<std::int64_t>(fractions.at(d, j) * 0x1p62);
    };
    with_count(dim_, [&](auto dim) {
      for (std::size_t j = 0; j < records.size(); ++j) {
        records[j][0] = static_cast<word>(first + j);
        records[j][1] = static_cast<word>(offset(j));
        for (std::size_t d = 0; d < dim; ++d) records[j][places + d] = static_cast<word>(fixed(d, j) >> 31);
      }
    });
    for (std::size_t j = 0; far_ > 0 && j < records.size(); ++j) records[j][far_] = static_cast<word>(offset(j) >> 32);
    for (std::size_t j = 0; fine_ > 0 && j < records.size(); ++j) {
      for (std::size_t d = 0; d < dim_; ++d) records[j][fine_ + d] = static_cast<word>(fixed(d, j) & 0x7fffffff);
    }
  }

  void write_factor(word* record, double re, double im) const {
    const std::array parts{static_cast<Real>(re), static_cast<Real>(im)};
    std::memcpy(record + factor_, parts.data(), sizeof parts);
  }

 private:
  // These say where each field starts in a record. A field that is absent has zero.
  static constexpr std::size_t places = 2;
  std::size_t dim_;
  std::size_t fine_;
  std::size_t factor_;
  std::size_t words_;
  std::size_t far_;
};

}  // namespace swallowtail::detail
