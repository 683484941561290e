#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numbers>
#include <span>
#include <vector>

#include <swallowtail/core/blocks/interpolative_decomposition.hpp>
#include <swallowtail/core/method/fmm/direction.hpp>
#include <swallowtail/core/method/fmm/interactions.hpp>

namespace swallowtail::detail {

/// One component of a box, as an expansion and as values on the skeleton.
struct box_link {
  double* tensor;
  double* proxies;
};

/// The cones that a basis serves by symmetry: the positive one on an axis, and perhaps the negative one too.
struct cone_pair {
  std::size_t axis = 0;
  std::size_t gap = 0;  ///< the distance between the two cones' vectors, or zero if there is one cone
};

/// The skeleton that represents every target box of a level in M2L. Its proxy points are the Chebyshev nodes that an
/// interpolative decomposition keeps, or all of them. The kernel depends on x - y, so their reflections represent a
/// source box.
class level_basis {
 public:
  level_basis(const chebyshev_tensor& tensor, const position& widths)
      : tensor_(&tensor), widths_(widths), proxies_(mirrored(tensor.nodes(widths))) {}

  /// Chooses the skeleton from random points of the far boxes, until it meets a share of each box's error budget. The
  /// sizes of the rounds and the weights of the samples were not measured separately.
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
    // The first round is large, since pivots are best when they are chosen among many columns.
    std::size_t count = std::min<std::size_t>(2 * nodes.size() / tensor_->order() + round_size, 256);
    for (int quiet = 0; quiet < quiet_rounds_needed && selection.pivots().size() < nodes.size(); count = round_size) {
      buffer<double> sources(nodes.dim() * count);
      allowed.resize(count);
      for (std::size_t j = 0; j < count; ++j) {
        const far_offset& drawn = offsets[static_cast<std::size_t>(
            std::ranges::lower_bound(chances, random.fraction() * chances.back()) - chances.begin())];
        for (std::size_t d = 0; d < nodes.dim(); ++d)
          sources[d * count + j] = far_coordinate(-drawn.offset[d], random) * widths_[d];
        allowed[j] = share * drawn.allowed_error;
      }
      values.fill(kernel, side::target, nodes.view(), {sources.data(), count, count});
      values.divide_columns([&](std::size_t j) { return allowed[j]; });
      quiet = selection.absorb(values.data(), values.real_columns()) > 2 ? 0 : quiet + 1;
    }
    // A level whose blocks are all negligible still gets one proxy point, which carries a constant.
    if (selection.pivots().empty()) selection.absorb(std::vector(whole_batches(nodes.size()), 2.0).data(), 1);
    keep(nodes, selection);
  }

  [[nodiscard]] std::size_t rank() const { return proxies_.targets.size(); }
  [[nodiscard]] const position& widths() const { return widths_; }
  [[nodiscard]] const point_sets& proxies() const { return proxies_; }
  [[nodiscard]] double cycles() const {
    return cost::m2l(as_double(parities_[0].size() + parities_[1].size()), as_double(rank()), 1) +
           as_double(tensor_->size());
  }

  [[nodiscard]] std::size_t memory_bytes() const {
    std::size_t bytes = proxies_.memory_bytes();
    for (const parity_class& each : parities_) bytes += bytes_of(each.to_weights) + bytes_of(each.to_series);
    return bytes;
  }

  /// Computes the weights of the proxy points from the multipole expansions.
  void to_proxies(const cone_pair& cones, std::span<const box_link> links, buffer<double>& scratch) const {
    for (const box_link& each : links) {
      std::fill_n(each.proxies, whole_batches(rank()), 0.0);
      if (cones.gap > 0) std::fill_n(each.proxies + cones.gap, whole_batches(rank()), 0.0);
      if (is_whole()) tensor_->add_fit(true, each.tensor, each.proxies, scratch);
    }
    if (is_whole()) return;
    std::vector<vector_pair> pairs(links.size());
    for (std::size_t odd = 0; odd < 2; ++odd) {
      const std::span terms(parities_[odd].terms[cones.axis]);
      double* const room = room_for(scratch, links.size() * terms.size());
      for (std::size_t i = 0; i < links.size(); ++i) {
        double* const own = room + i * terms.size();
        for (std::size_t k = 0; k < terms.size(); ++k) own[k] = links[i].tensor[terms[k]];
        pairs[i] = {own, links[i].proxies + odd * cones.gap};
      }
      microkernels().multipoles.add_products(parities_[odd].to_weights.data(), whole_batches(rank()), rank(),
                                             terms.size(), pairs, 1);
    }
    take_sums_and_differences(cones, links);
  }

  /// The transpose adds the local expansions that interpolate the values at the proxy points, and overwrites those
  /// values.
  void from_proxies(const cone_pair& cones, std::span<const box_link> links, buffer<double>& scratch) const {
    if (is_whole()) {
      for (const box_link& each : links) tensor_->add_fit(false, each.proxies, each.tensor, scratch);
      return;
    }
    take_sums_and_differences(cones, links);
    std::vector<vector_pair> pairs(links.size());
    for (std::size_t odd = 0; odd < 2; ++odd) {
      const std::span terms(parities_[odd].terms[cones.axis]);
      const std::size_t pitch = whole_batches(terms.size());
      double* const room = room_for(scratch, links.size() * pitch);
      std::fill_n(room, links.size() * pitch, 0.0);
      for (std::size_t i = 0; i < links.size(); ++i) pairs[i] = {links[i].proxies + odd * cones.gap, room + i * pitch};
      microkernels().multipoles.add_products(parities_[odd].to_series.data(), pitch, terms.size(), rank(), pairs, 1);
      for (std::size_t i = 0; i < links.size(); ++i) {
        for (std::size_t k = 0; k < terms.size(); ++k) links[i].tensor[terms[k]] += pairs[i].out[k];
      }
    }
  }

  /// Draws a coordinate, in box widths, within the box at some offset. The faces are favoured, and most of all the near
  /// one, since errors peak there.
  static double far_coordinate(std::int64_t offset, random_stream& random) {
    const auto centre = static_cast<double>(offset);
    if (std::abs(offset) > 1 && random.fraction() < 0.4) return centre - std::copysign(0.5, centre);
    if (random.fraction() < 0.35) return centre + random.sign() / 2;
    return centre + std::cos(std::numbers::pi * random.fraction()) / 2;
  }

 private:
  /// The terms of an expansion whose degree on the cone's axis is even, or those whose degree is odd.
  struct parity_class {
    std::array<std::vector<std::uint32_t>, greatest_dim> terms;  ///< their places in a tensor, for each axis of a cone
    buffer<double> to_weights;
    buffer<double> to_series;

    [[nodiscard]] std::size_t size() const { return terms[0].size(); }
  };

  [[nodiscard]] bool is_whole() const { return parities_[0].size() == 0; }

  /// A reflection changes the sign of the odd terms alone, so opposite cones cost one product, not two.
  void take_sums_and_differences(const cone_pair& cones, std::span<const box_link> links) const {
    if (cones.gap == 0) return;
    for (const box_link& each : links)
      microkernels().multipoles.sum_and_difference(each.proxies, each.proxies + cones.gap, rank());
  }

  static point_sets mirrored(const point_set& targets) {
    return {targets, point_set::generate(targets.dim(), targets.size(),
                                         [&](std::size_t d, std::size_t i) { return -targets.at(d, i); })};
  }

  /// The nearest boxes decide the rank, but a kernel that does not flatten needs the others too.
  static double chance_of(const far_offset& each) {
    return 0.02 + std::min(1.0, std::sqrt(each.error / each.allowed_error));
  }

  [[nodiscard]] lattice_vector degrees_of(std::size_t index) const {
    lattice_vector degrees{};
    for (std::size_t d = 0; d < tensor_->dim(); ++d, index /= tensor_->order())
      degrees[d] = static_cast<std::int64_t>(index % tensor_->order());
    return degrees;
  }

  void choose_terms() {
    const std::size_t dim = tensor_->dim();
    const std::size_t order = tensor_->order();
    parities_ = {};
    for (std::size_t a = 0; a < tensor_->size(); ++a) {
      if (!tensor_->uses(a)) continue;
      const lattice_vector degrees = degrees_of(a);
      for (std::size_t axis = 0; axis < dim; ++axis) {
        std::size_t place = 0;
        for (std::size_t d = dim; d-- > 0;)
          place = place * order + static_cast<std::size_t>(degrees[cone{axis}.swapped(d)]);
        parities_[a % order % 2].terms[axis].push_back(static_cast<std::uint32_t>(place));
      }
    }
  }

  void keep(const point_set& nodes, const interpolative_decomposition& selection) {
    proxies_ = mirrored(nodes.subset(selection.pivots()));
    choose_terms();
    const std::size_t rows = whole_batches(rank());
    for (parity_class& each : parities_) {
      each.to_weights.assign(rows * each.size(), 0.0);
      each.to_series.assign(whole_batches(each.size()) * rank(), 0.0);
    }
    std::vector<double> cardinal(nodes.size());
    buffer<double> scratch;
    for (std::size_t r = 0; r < rank(); ++r) {
      // This is the series of the function that is one at proxy point r, and zero at the others.
      std::vector<double> series(nodes.size());
      for (std::size_t i = 0; i < nodes.size(); ++i) cardinal[i] = selection.weight(i, r);
      tensor_->add_fit(false, cardinal.data(), series.data(), scratch);
      for (parity_class& each : parities_) {
        for (std::size_t k = 0; k < each.size(); ++k)
          each.to_series[r * whole_batches(each.size()) + k] = each.to_weights[k * rows + r] = series[each.terms[0][k]];
      }
    }
  }

  const chebyshev_tensor* tensor_;
  position widths_;
  point_sets proxies_;
  std::array<parity_class, 2> parities_;
};

}  // namespace swallowtail::detail
