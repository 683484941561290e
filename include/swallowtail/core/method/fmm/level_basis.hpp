#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/blocks/interpolative_decomposition.hpp>
#include <swallowtail/core/method/fmm/direction.hpp>
#include <swallowtail/core/method/fmm/interactions.hpp>
#include <swallowtail/core/method/fmm/symmetry.hpp>
#include <swallowtail/core/microkernel/chebyshev_tensor.hpp>

namespace swallowtail::detail {

/// One right-hand side of a box, as the expansion of its first component and as values on the skeleton.
struct box_link {
  double* tensor;
  double* proxies;
};

/// The cones that a basis serves by symmetry: the positive one on an axis, and perhaps the negative one too.
struct cone_pair {
  std::size_t axis = 0;
  std::size_t gap = 0;  ///< the distance between the two cones' vectors, or zero if there is one cone
};

/// The expansions of some boxes, and their vectors on the skeleton.
struct linked_boxes {
  std::span<const box_link> links;
  index_range components;
  std::size_t stride;  ///< between the expansions of two components
  cone_pair cones{};
};

/// The skeleton that represents every box of a level on one side of M2L. A proxy is one component at one Chebyshev
/// node. An interpolative decomposition chooses among all of those, and so finds what the components have in common: a
/// potential and its gradient take no more proxies than the potential alone, whose values determine the rest.
///
/// The kernel depends on x - y, so a source box is treated as the reflection of a target box.
class level_basis {
 public:
  /// At first it keeps all nodes.
  level_basis(const chebyshev_tensor& tensor, const position& widths, side which, component_symmetry symmetry)
      : tensor_(&tensor), widths_(widths), side_(which), symmetry_(std::move(symmetry)), scales_(components(), 1.0) {
    auto whole = std::make_shared<skeleton>();
    whole->rows.resize(components() * tensor.size());
    std::iota(whole->rows.begin(), whole->rows.end(), std::size_t{0});
    take(std::move(whole));
  }

  /// Keeps the proxies that a decomposition of all nodes has chosen.
  void keep(const interpolative_decomposition& selection) {
    std::ranges::fill(scales_, 1.0);
    is_borrowed_ = false;
    skeleton_.reset();
    take(skeleton_of(selection));
  }

  /// Takes the skeleton of the other side or of another level, whose components are smaller by some factors.
  void borrow(const level_basis& lender, const std::vector<double>& factors) {
    std::ranges::transform(factors, lender.scales_, scales_.begin(), std::multiplies<>());
    is_borrowed_ = true;
    take(lender.skeleton_);
  }

  [[nodiscard]] std::size_t components() const { return symmetry_.is_odd.size(); }
  [[nodiscard]] std::size_t rank() const { return proxies_.size(); }
  [[nodiscard]] std::size_t pitch() const { return whole_batches(rank()); }
  [[nodiscard]] const position& widths() const { return widths_; }
  [[nodiscard]] const point_set& proxies() const { return proxies_; }

  /// The proxies of one component. Their values are that component over its `scale`.
  [[nodiscard]] index_range proxies_of(std::size_t component) const {
    const auto start = [&](std::size_t c) {
      return static_cast<std::size_t>(std::ranges::lower_bound(skeleton_->rows, c * tensor_->size()) -
                                      skeleton_->rows.begin());
    };
    return {start(component), start(component + 1)};
  }
  [[nodiscard]] double scale(std::size_t component) const { return scales_[component]; }

  [[nodiscard]] double cycles() const {
    const double terms = as_double(skeleton_->classes[0].size() + skeleton_->classes[1].size());
    return cost::m2l(terms, as_double(rank()), 1) + as_double(components() * tensor_->size());
  }

  [[nodiscard]] std::size_t memory_bytes() const {
    std::size_t bytes = proxies_.memory_bytes();
    for (const parity_class& each : skeleton_->classes)
      bytes += is_borrowed_ ? 0 : bytes_of(each.to_weights) + bytes_of(each.to_series);
    return bytes;
  }

  /// Computes the weights of the proxies from the multipole expansions. Components that are not listed count as zero.
  void to_proxies(const linked_boxes& boxes, buffer<double>& scratch) const {
    for (const box_link& each : boxes.links) {
      std::fill_n(each.proxies, pitch(), 0.0);
      if (boxes.cones.gap > 0) std::fill_n(each.proxies + boxes.cones.gap, pitch(), 0.0);
      for (std::size_t c = boxes.components.begin; c < boxes.components.end && is_whole(); ++c)
        tensor_->add_fit(true, each.tensor + c * boxes.stride, each.proxies + c * tensor_->size(), scratch);
    }
    if (is_whole()) return;
    std::vector<vector_pair> pairs(boxes.links.size());
    for (std::size_t k = 0; k < 2; ++k) {
      const parity_class& own = skeleton_->classes[k];
      const std::size_t first = own.starts[boxes.components.begin];
      const std::size_t length = own.starts[boxes.components.end] - first;
      double* const room = room_for(scratch, pairs.size() * length);
      for (std::size_t i = 0; i < pairs.size(); ++i) {
        double* const terms = room + i * length;
        for_terms(boxes, i, k, terms, [](double& term, double moment, double factor) { term = factor * moment; });
        pairs[i] = {terms, vector_of(boxes, i, k)};
      }
      multiply(own.to_weights.data() + first * pitch(), rank(), length, pairs);
    }
    take_sums_and_differences(boxes);
  }

  /// The transpose adds the local expansions that interpolate the values at the proxies, and overwrites those values.
  void from_proxies(const linked_boxes& boxes, buffer<double>& scratch) const {
    if (is_whole()) {
      for (const box_link& each : boxes.links) {
        for (std::size_t c = 0; c < components(); ++c)
          tensor_->add_fit(false, each.proxies + c * tensor_->size(), each.tensor + c * boxes.stride, scratch);
      }
      return;
    }
    take_sums_and_differences(boxes);
    std::vector<vector_pair> pairs(boxes.links.size());
    for (std::size_t k = 0; k < 2; ++k) {
      const parity_class& own = skeleton_->classes[k];
      const std::size_t length = whole_batches(own.size());
      double* const room = room_for(scratch, pairs.size() * length);
      std::fill_n(room, pairs.size() * length, 0.0);
      for (std::size_t i = 0; i < pairs.size(); ++i) pairs[i] = {vector_of(boxes, i, k), room + i * length};
      multiply(own.to_series.data(), own.size(), rank(), pairs);
      for (std::size_t i = 0; i < pairs.size(); ++i)
        for_terms(boxes, i, k, pairs[i].out, [](double term, double& local, double factor) { local += factor * term; });
    }
  }

 private:
  /// The terms of all components that keep their sign when the cone's axis is reflected, or those that change it.
  struct parity_class {
    std::vector<std::size_t> starts{0};  ///< the first term of each component, and then the end of the last
    buffer<double> to_weights;
    buffer<double> to_series;

    [[nodiscard]] std::size_t size() const { return starts.back(); }
  };

  /// What does not depend on the size of the boxes.
  struct skeleton {
    std::vector<std::size_t> rows;  ///< of the proxies, ascending, among all nodes of the first component and so on
    std::vector<bool> is_odd;       ///< as in the symmetry of the side that it was made for
    /// The places in a tensor of the terms whose degree on a cone's axis is even, or odd, for each such axis.
    std::array<std::array<std::vector<std::uint32_t>, greatest_dim>, 2> terms;
    std::array<parity_class, 2> classes;

    [[nodiscard]] const std::vector<std::uint32_t>& terms_of(std::size_t k, std::size_t component,
                                                             std::size_t axis) const {
      return terms[is_odd[component] ? 1 - k : k][axis];
    }
  };

  [[nodiscard]] bool is_whole() const { return skeleton_->is_odd.empty(); }

  /// Adds a matrix times each vector, by blocks that stay in the L2 cache for all vectors.
  static void multiply(const double* matrix, std::size_t rows, std::size_t columns,
                       std::span<const vector_pair> pairs) {
    constexpr std::size_t block = 192;
    std::vector<vector_pair> parts(pairs.size());
    for (std::size_t left = 0; left < columns; left += block) {
      for (std::size_t top = 0; top < rows; top += block) {
        for (std::size_t i = 0; i < parts.size(); ++i) parts[i] = {pairs[i].in + left, pairs[i].out + top};
        microkernels().multipoles.add_products(matrix + left * whole_batches(rows) + top, whole_batches(rows),
                                               std::min(block, rows - top), std::min(block, columns - left), parts, 1);
      }
    }
  }

  void take(std::shared_ptr<const skeleton> chosen) {
    skeleton_ = std::move(chosen);
    const point_set nodes = tensor_->nodes(widths_);
    proxies_ = point_set::generate(nodes.dim(), skeleton_->rows.size(), [&](std::size_t d, std::size_t i) {
      return (side_ == side::target ? 1 : -1) * nodes.at(d, skeleton_->rows[i] % nodes.size());
    });
  }

  /// Calls move(a term of class k, its place in the expansions of box i, the factor between the two) for all such
  /// terms.
  template <class Move>
  void for_terms(const linked_boxes& boxes, std::size_t i, std::size_t k, double* terms, const Move& move) const {
    for (std::size_t c = boxes.components.begin; c < boxes.components.end; ++c) {
      const signed_index turned = symmetry_.swaps[boxes.cones.axis][c];
      double* const tensor = boxes.links[i].tensor + turned.index * boxes.stride;
      const double factor = turned.sign * scales_[c];
      for (const std::uint32_t place : skeleton_->terms_of(k, c, boxes.cones.axis))
        move(*terms++, tensor[place], factor);
    }
  }

  /// The even terms go to the first of a box's two vectors, and the odd ones to the second.
  [[nodiscard]] double* vector_of(const linked_boxes& boxes, std::size_t i, std::size_t k) const {
    return boxes.links[i].proxies + (skeleton_->is_odd[0] == symmetry_.is_odd[0] ? k : 1 - k) * boxes.cones.gap;
  }

  /// A reflection changes the sign of the odd terms alone, so opposite cones cost one product, not two.
  void take_sums_and_differences(const linked_boxes& boxes) const {
    if (boxes.cones.gap == 0) return;
    for (const box_link& each : boxes.links)
      microkernels().multipoles.sum_and_difference(each.proxies, each.proxies + boxes.cones.gap, rank());
  }

  void list_terms(skeleton& made) const {
    const std::size_t dim = tensor_->dim();
    const std::size_t order = tensor_->order();
    for (std::size_t a = 0; a < tensor_->size(); ++a) {
      if (!tensor_->uses(a)) continue;
      std::array<std::size_t, greatest_dim> degrees{};
      for (std::size_t d = 0, rest = a; d < dim; ++d, rest /= order) degrees[d] = rest % order;
      for (std::size_t axis = 0; axis < dim; ++axis) {
        std::size_t place = 0;
        for (std::size_t d = dim; d-- > 0;) place = place * order + degrees[cone{axis}.swapped(d)];
        made.terms[degrees[0] % 2][axis].push_back(static_cast<std::uint32_t>(place));
      }
    }
  }

  [[nodiscard]] std::shared_ptr<const skeleton> skeleton_of(const interpolative_decomposition& selection) const {
    auto made = std::make_shared<skeleton>();
    made->rows = selection.pivots();
    std::ranges::sort(made->rows);
    made->is_odd = symmetry_.is_odd;
    list_terms(*made);
    const std::size_t count = made->rows.size();
    for (std::size_t k = 0; k < 2; ++k) {
      parity_class& own = made->classes[k];
      for (std::size_t c = 0; c < components(); ++c) own.starts.push_back(own.size() + made->terms_of(k, c, 0).size());
      own.to_weights.assign(whole_batches(count) * own.size(), 0.0);
      own.to_series.assign(whole_batches(own.size()) * count, 0.0);
    }
    std::vector<double> cardinal(tensor_->size());
    std::vector<double> series(tensor_->size());
    buffer<double> scratch;
    for (std::size_t r = 0; r < count; ++r) {
      const auto pivot =
          static_cast<std::size_t>(std::ranges::find(selection.pivots(), made->rows[r]) - selection.pivots().begin());
      // These are the series of the field that is one at proxy r, and zero at the others.
      for (std::size_t c = 0; c < components(); ++c) {
        for (std::size_t i = 0; i < cardinal.size(); ++i)
          cardinal[i] = selection.weight(c * cardinal.size() + i, pivot);
        std::ranges::fill(series, 0.0);
        tensor_->add_fit(false, cardinal.data(), series.data(), scratch);
        for (std::size_t k = 0; k < 2; ++k) {
          parity_class& own = made->classes[k];
          double* to = own.to_series.data() + r * whole_batches(own.size()) + own.starts[c];
          for (const std::uint32_t place : made->terms_of(k, c, 0)) *to++ = series[place];
        }
      }
    }
    for (parity_class& own : made->classes) {
      const std::size_t length = whole_batches(own.size());
      const std::size_t height = whole_batches(count);
      for (std::size_t term = 0; term < own.size(); ++term) {
        for (std::size_t r = 0; r < count; ++r) own.to_weights[term * height + r] = own.to_series[r * length + term];
      }
    }
    return made;
  }

  const chebyshev_tensor* tensor_;
  position widths_;
  side side_;
  component_symmetry symmetry_;
  std::vector<double> scales_;
  std::shared_ptr<const skeleton> skeleton_;
  bool is_borrowed_ = false;
  point_set proxies_;
};

}  // namespace swallowtail::detail
