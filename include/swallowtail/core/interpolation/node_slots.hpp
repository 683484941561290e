#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include <swallowtail/core/microkernel/tensor_layout.hpp>
#include <swallowtail/support/buffer.hpp>

namespace swallowtail::detail {

/// The places of a basis's nodes on a tensor's axis. Of nodes that are symmetric about zero, the two of a pair are half
/// an extent apart, and the middle one of an odd extent is last.
class node_slots {
 public:
  node_slots(const std::vector<double>& nodes, std::size_t extent) : slots_(nodes.size()), extent_(extent) {
    const std::size_t order = nodes.size();
    std::vector<std::size_t> ascending(order);
    std::iota(ascending.begin(), ascending.end(), std::size_t{0});
    std::sort(ascending.begin(), ascending.end(), [&](std::size_t a, std::size_t b) { return nodes[a] < nodes[b]; });
    for (std::size_t k = 0; k < order; ++k) {
      is_symmetric_ = is_symmetric_ && std::abs(nodes[ascending[k]] + nodes[ascending[order - 1 - k]]) <= 1e-15;
      slots_[ascending[k]] = 2 * k < order ? k : extent / 2 + order - 1 - k;
    }
    if (extent % 2 == 1) slots_[ascending[order / 2]] = extent - 1;
  }

  [[nodiscard]] bool is_symmetric() const { return is_symmetric_; }
  [[nodiscard]] std::size_t order() const { return slots_.size(); }
  std::size_t operator[](std::size_t node) const { return slots_[node]; }

  /// Slots that no node takes hold zero.
  [[nodiscard]] std::vector<double> arranged(const std::vector<double>& by_node) const {
    std::vector<double> result(extent_, 0.0);
    for (std::size_t r = 0; r < slots_.size(); ++r) result[slots_[r]] = by_node[r];
    return result;
  }

 private:
  std::vector<std::size_t> slots_;
  std::size_t extent_;
  bool is_symmetric_ = true;
};

/// A matrix that acts along one axis of a tensor, and its transpose, as `mode_term` wants them.
template <class Real>
class axis_matrix {
 public:
  explicit axis_matrix(const tensor_layout& layout) : row_(layout.row), entries_(2 * layout.extent * row_, Real{0}) {}

  void set_row(std::size_t r, const std::vector<double>& entries) {
    for (std::size_t s = 0; s < entries.size(); ++s)
      entries_[s * row_ + r] = entries_[entries_.size() / 2 + r * row_ + s] = static_cast<Real>(entries[s]);
  }

  [[nodiscard]] const Real* data(bool transposed) const { return &entries_[transposed ? entries_.size() / 2 : 0]; }

 private:
  std::size_t row_;
  buffer<Real> entries_;
};

}  // namespace swallowtail::detail
