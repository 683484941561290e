#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numbers>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/blocks/interpolative_decomposition.hpp>
#include <swallowtail/engine/multipole/cone.hpp>
#include <swallowtail/engine/multipole/interactions.hpp>

namespace swallowtail::detail {

/// What stands for any target box of a level in some of its far blocks: those of its Chebyshev nodes that an
/// interpolative decomposition keeps, or all of them. The kernel sees -y as it sees x, so the mirror images of these
/// proxies stand for a source box.
class level_basis {
 public:
  level_basis(const chebyshev_tensor& tensor, const position& widths)
      : tensor_(&tensor), widths_(widths), proxies_(mirrored(tensor.nodes(widths))) {}

  /// Keeps the nodes from which the others follow, on samples of the far boxes, to a share of each one's aim.
  void reduce(const kernel_matrix& kernel, std::span<const far_offset> offsets, double share) {
    constexpr std::size_t round_size = 64;
    constexpr int quiet_rounds_needed = 2;
    const point_set nodes = tensor_->nodes(widths_);
    std::vector<double> chances;
    for (const far_offset& each : offsets) chances.push_back((chances.empty() ? 0 : chances.back()) + chance_of(each));
    random_stream random(14);
    interpolative_decomposition selection(nodes.size());
    dense_block values;
    std::vector<double> allowed;
    // The first round is large, since pivots are best where they are chosen among many columns.
    std::size_t count = std::min<std::size_t>(2 * nodes.size() / tensor_->order() + round_size, 256);
    for (int quiet = 0; quiet < quiet_rounds_needed && selection.pivots().size() < nodes.size(); count = round_size) {
      buffer<double> sources(nodes.dim() * count);
      allowed.resize(count);
      for (std::size_t j = 0; j < count; ++j) {
        const far_offset& drawn = offsets[static_cast<std::size_t>(
            std::ranges::lower_bound(chances, random.fraction() * chances.back()) - chances.begin())];
        for (std::size_t d = 0; d < nodes.dim(); ++d)
          sources[d * count + j] = far_coordinate(-drawn.offset[d], random) * widths_[d];
        allowed[j] = share * drawn.aim;
      }
      values.fill(kernel, side::target, nodes.view(), {sources.data(), count, count});
      values.divide_columns([&](std::size_t j) { return allowed[j]; });
      quiet = selection.absorb(values.data(), values.real_columns()) > 2 ? 0 : quiet + 1;
    }
    // Blocks that need no proxy at all get one, which carries a constant.
    if (selection.pivots().empty()) selection.absorb(std::vector(whole_batches(nodes.size()), 2.0).data(), 1);
    keep(nodes, selection);
  }

  /// From a basis for the cone round the first axis, that for another. It serves isotropic kernels in cubes.
  [[nodiscard]] level_basis turned_to(const cone& other) const {
    level_basis result = *this;
    const point_set& old = proxies_.targets;
    if (is_whole()) return result;
    std::vector<std::size_t> turned;
    std::vector<double> signs;
    for (const std::size_t term : terms_) {
      signs.push_back(degrees_of(term)[other.axis] % 2 == 0 ? 1 : other.sign_on(other.axis));
      std::size_t index = 0;
      for (std::size_t d = old.dim(); d-- > 0;)
        index = index * tensor_->order() + static_cast<std::size_t>(degrees_of(term)[other.swapped(d)]);
      turned.push_back(static_cast<std::size_t>(std::ranges::lower_bound(terms_, index) - terms_.begin()));
    }
    result.proxies_ = mirrored(point_set::generate(old.dim(), old.size(), [&](std::size_t d, std::size_t i) {
      return other.sign_on(d) * old.at(other.swapped(d), i);
    }));
    result.set_series([&](std::size_t k, std::size_t r) { return signs[k] * to_series_[r * pitch() + turned[k]]; });
    return result;
  }

  [[nodiscard]] std::size_t rank() const { return proxies_.targets.size(); }
  [[nodiscard]] const position& widths() const { return widths_; }
  [[nodiscard]] const point_sets& proxies() const { return proxies_; }
  [[nodiscard]] double cycles() const {
    return cost::translation(as_double(terms_.size()), as_double(rank()), 1) + as_double(tensor_->size());
  }

  [[nodiscard]] std::size_t memory_bytes() const {
    return proxies_.memory_bytes() + bytes_of(to_weights_) + bytes_of(to_series_);
  }

  /// For each pair, adds the proxies' weights from moments; or with `down` the series from the proxies' values.
  void add(bool down, std::span<const vector_pair> pairs, buffer<double>& scratch) const {
    if (is_whole()) {
      for (const vector_pair& each : pairs) tensor_->add_fit(!down, each.in, each.out, scratch);
      return;
    }
    if (terms_.size() == tensor_->size()) return multiply(down, pairs);
    double* const room = room_for(scratch, pairs.size() * pitch());
    const std::span terms(terms_);
    std::vector<vector_pair> inner;
    if (down) std::fill_n(room, pairs.size() * pitch(), 0.0);
    for (double* own = room; const vector_pair each : pairs) {
      inner.push_back(down ? vector_pair{each.in, own} : vector_pair{own, each.out});
      for (std::size_t k = 0; !down && k < terms.size(); ++k) own[k] = each.in[terms[k]];
      own += pitch();
    }
    multiply(down, inner);
    for (const double* own = room; const vector_pair each : pairs.first(down ? pairs.size() : 0)) {
      for (std::size_t k = 0; k < terms.size(); ++k) each.out[terms[k]] += own[k];
      own += pitch();
    }
  }

  /// A coordinate in the box at some offset, in widths. Errors peak at the sides, and most at the near one.
  static double far_coordinate(std::int64_t offset, random_stream& random) {
    const auto centre = static_cast<double>(offset);
    if (std::abs(offset) > 1 && random.fraction() < 0.4) return centre - std::copysign(0.5, centre);
    if (random.fraction() < 0.35) return centre + random.sign() / 2;
    return centre + std::cos(std::numbers::pi * random.fraction()) / 2;
  }

 private:
  [[nodiscard]] bool is_whole() const { return terms_.empty(); }
  [[nodiscard]] std::size_t pitch() const { return whole_batches(terms_.size()); }

  void multiply(bool down, std::span<const vector_pair> pairs) const {
    const std::size_t rows = down ? terms_.size() : rank();
    hot().multipoles.add_products((down ? to_series_ : to_weights_).data(), whole_batches(rows), rows,
                                  down ? rank() : terms_.size(), pairs, 1);
  }

  /// coefficient(k, r) is that of term k in the function that is one at proxy r and zero at the others.
  template <class Coefficient>
  void set_series(const Coefficient& coefficient) {
    const std::size_t rows = whole_batches(rank());
    const std::size_t stride = pitch();
    to_weights_.assign(rows * terms_.size(), 0.0);
    to_series_.assign(stride * rank(), 0.0);
    for (std::size_t r = 0; r < rank(); ++r) {
      for (std::size_t k = 0; k < terms_.size(); ++k)
        to_series_[r * stride + k] = to_weights_[k * rows + r] = coefficient(k, r);
    }
  }

  static point_sets mirrored(const point_set& targets) {
    return {targets, point_set::generate(targets.dim(), targets.size(),
                                         [&](std::size_t d, std::size_t i) { return -targets.at(d, i); })};
  }

  /// The nearest boxes decide the rank, but a kernel that does not flatten needs the others too.
  static double chance_of(const far_offset& each) { return 0.02 + std::min(1.0, std::sqrt(each.error / each.aim)); }

  [[nodiscard]] lattice_vector degrees_of(std::size_t index) const {
    lattice_vector degrees{};
    for (std::size_t d = 0; d < tensor_->dim(); ++d, index /= tensor_->order())
      degrees[d] = static_cast<std::int64_t>(index % tensor_->order());
    return degrees;
  }

  /// The terms of a smooth function fall with the Euclidean norm of their degrees. In three dimensions it pays to leave
  /// out the corner of a tensor.
  void keep(const point_set& nodes, const interpolative_decomposition& selection) {
    proxies_ = mirrored(nodes.subset(selection.pivots()));
    terms_.clear();
    for (std::size_t a = 0; a < nodes.size(); ++a) {
      const lattice_vector degrees = degrees_of(a);
      if (nodes.dim() < 3 ||
          std::cmp_less(std::inner_product(degrees.begin(), degrees.end(), degrees.begin(), std::int64_t{0}),
                        tensor_->order() * tensor_->order() + 2))
        terms_.push_back(a);
    }
    std::vector<double> cardinal(nodes.size());
    std::vector<double> series(nodes.size() * rank());
    buffer<double> scratch;
    for (std::size_t r = 0; r < rank(); ++r) {
      for (std::size_t i = 0; i < nodes.size(); ++i) cardinal[i] = selection.weight(i, r);
      tensor_->add_fit(false, cardinal.data(), &series[r * nodes.size()], scratch);
    }
    set_series([&](std::size_t k, std::size_t r) { return series[r * nodes.size() + terms_[k]]; });
  }

  const chebyshev_tensor* tensor_;
  position widths_;
  point_sets proxies_;
  std::vector<std::size_t> terms_;  ///< of a tensor, which are in use
  buffer<double> to_weights_;
  buffer<double> to_series_;
};

}  // namespace swallowtail::detail
