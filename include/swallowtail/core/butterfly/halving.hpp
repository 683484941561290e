#pragma once

#include <cstddef>
#include <vector>

#include <swallowtail/core/microkernel/tensor_layout.hpp>
#include <swallowtail/language/policy/basis.hpp>
#include <swallowtail/support/buffer.hpp>

namespace swallowtail::detail {

/// A basis is tabulated in so many pieces. Sixteen need under 10 terms at the widest band, and stay in the L1 cache.
inline constexpr std::size_t table_pieces = 16;

/// Puts values for symmetric nodes in the order of a tensor's axis, where the two of a pair are half an extent apart.
/// Slots that no node takes hold zero.
inline std::vector<double> in_slots(const std::vector<double>& by_node, std::size_t extent) {
  const std::size_t order = by_node.size();
  std::vector<double> slots(extent, 0.0);
  for (std::size_t r = 0; r < order; ++r) slots[2 * r < order ? r : extent / 2 + order - 1 - r] = by_node[r];
  return slots;
}

/// The matrices that take values at a box's nodes to those at its lower and its upper half's, and their transposes,
/// as `mode_term` wants them.
template <class Real>
class halving_matrices {
 public:
  [[gnu::cold]] halving_matrices(const interpolant& basis, const tensor_layout& layout)
      : size_(layout.extent * layout.row), entries_(4 * size_, Real{0}) {
    const std::vector<double> nodes = in_slots(basis.nodes, layout.extent);
    const std::vector<double> taken = in_slots(std::vector<double>(basis.nodes.size(), 1.0), layout.extent);
    for (std::size_t half = 0; half < 2; ++half) {
      for (std::size_t r = 0; r < layout.extent; ++r) {
        if (taken[r] == 0) continue;
        const auto weights = in_slots(basis.weights((nodes[r] + as_double(half) - 0.5) / 2), layout.extent);
        for (std::size_t s = 0; s < layout.extent; ++s) {
          entries_[2 * half * size_ + s * layout.row + r] = static_cast<Real>(weights[s]);
          entries_[(2 * half + 1) * size_ + r * layout.row + s] = static_cast<Real>(weights[s]);
        }
      }
    }
  }

  [[nodiscard]] const Real* of(std::size_t half, bool transposed) const {
    return entries_.data() + (2 * half + (transposed ? 1 : 0)) * size_;
  }

 private:
  std::size_t size_;
  buffer<Real> entries_;
};

/// The two interpolation matrices folded into even and odd parts, as `halves_term` wants them. An unused slot stands
/// for the centre, and so is the symmetric partner of the middle node of an odd order.
template <class Real>
[[gnu::cold]] buffer<Real> folded_halving(const interpolant& basis, const tensor_layout& layout) {
  const std::size_t order = basis.nodes.size();
  const std::vector<double> nodes = in_slots(basis.nodes, layout.extent);
  buffer<Real> entries(layout.extent * layout.row, Real{0});
  for (std::size_t r = 0; r < layout.extent; ++r) {
    const std::vector<double> weights = basis.weights((nodes[r] - 0.5) / 2);
    for (std::size_t s = 0; 2 * s < order; ++s) {
      const double mirror = weights[order - 1 - s];
      entries[s * layout.row + r] = static_cast<Real>((weights[s] + mirror) / (2 * s + 1 == order ? 4 : 2));
      entries[(layout.extent / 2 + s) * layout.row + r] = static_cast<Real>((weights[s] - mirror) / 2);
    }
  }
  return entries;
}

}  // namespace swallowtail::detail
