#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <limits>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/certify/direct_comparison.hpp>
#include <swallowtail/core/method/fmm/m2l.hpp>
#include <swallowtail/core/method/fmm/skeleton_search.hpp>
#include <swallowtail/core/microkernel/chebyshev_tensor.hpp>

namespace swallowtail::detail {

/// Measures the far blocks of a level against the kernel: the worst entry at every offset, between points where errors
/// peak, and the mean square at the user's own points. An entry passes through one level's operators alone, so this
/// stands for a check of the whole.
class level_check {
 public:
  level_check(const box_tree& tree, const chebyshev_tensor& tensor, const m2l_operators& stage,
              const error_budget& budget)
      : tree_(tree), tensor_(tensor), far_(stage), budget_(budget) {
    std::vector<block_class> all;
    const probe on_targets = probe_at(side::target, outline());
    const probe on_sources = probe_at(side::source, outline());
    for (std::size_t k = 0; k < stage.lists().size(); ++k) {
      block_class& added = all.emplace_back(block_class{k, stage.lists()[k].entries});
      added.worst = compare(added, on_targets, on_sources, 0);
    }
    // Where the kernel has no singularity nearby, errors peak anywhere, so the worst offsets get a closer look, unless
    // all so far are far below what is allowed.
    std::ranges::stable_sort(all, std::greater<>(), &block_class::worst);
    for (std::size_t round = 0; round < closer_looks && 30 * peak_.error > budget.worst(); ++round) {
      const probe targets = probe_at(side::target, anywhere());
      const probe sources = probe_at(side::source, anywhere());
      for (const block_class& each : std::span(all).first(std::min<std::size_t>(all.size(), 12)))
        compare(each, targets, sources, 0);
      if (tensor.size() > fmm_tuning::most_nodes_to_reduce) break;
    }
    // Samples have been seen to miss a peak by a factor of 2.2. Where that could matter, they climb it.
    for (double radius = 0.3; radius > 0.03 && 3 * peak_.error > budget.worst(); radius /= 2) {
      const block_class at_peak{peak_.index, 0};
      const probe targets = probe_at(side::target, around(peak_.points[0], radius));
      const probe sources = probe_at(side::source, around(peak_.points[1], radius));
      compare(at_peak, targets, sources, 0);
    }
    measure_mean(std::move(all));
  }

  /// The measured errors divided by what the budget allows. The level passes if this is at most 1.
  [[nodiscard]] double excess() const {
    return std::max(sample_.errors.largest() / budget_.worst(),
                    relative_rms() / (fmm_tuning::rms_share * budget_.tolerance));
  }

  /// The measured error, relative as the tolerance is.
  [[nodiscard]] double error() const {
    return std::max(sample_.errors.largest() / budget_.sizes.largest, relative_rms());
  }

 private:
  static constexpr std::size_t probe_size = 24;
  static constexpr std::size_t closer_looks = 8;

  /// The blocks at one offset.
  struct block_class {
    std::size_t index;
    double entries;
    double worst = 0;
  };

  /// Points relative to the centre of their box, turned into the first cone of directions. Each has the weights of the
  /// proxies that stand for a unit source there, in each component.
  struct probe {
    point_set points;
    buffer<double> weights;
  };

  /// The worst entry so far, with its target and its source.
  struct peak {
    double error = 0;
    std::size_t index = 0;
    std::array<position, 2> points{};
  };

  [[nodiscard]] const pair_list& list_of(const block_class& blocks) const { return far_.lists()[blocks.index]; }

  [[nodiscard]] double relative_rms() const {
    // The typical size of a matrix kernel leaves out its zeros, and the samples do not.
    const matrix_layout& layout = far_.kernel().layout();
    const double filled = as_double(layout.places.size()) / as_double(layout.rows * layout.columns);
    return sample_.errors.value() /
           std::max(std::sqrt(filled) * budget_.size_beside(sample_.exact.value() / std::sqrt(filled)),
                    std::numeric_limits<double>::min());
  }

  [[nodiscard]] double entries_of(box_pair pair) const {
    return as_double(far_.box_of(tree_, pair, side::target).on(side::target).size()) *
           as_double(far_.box_of(tree_, pair, side::source).on(side::source).size());
  }

  /// The corners of a box, the middles of its sides, and some points on and near those.
  point_set outline() {
    const std::size_t corners = std::size_t{1} << tree_.dim();
    return point_set::generate(tree_.dim(), probe_size, [&](std::size_t d, std::size_t i) {
      const double width = far_.widths()[d];
      if (i < corners) return (as_double(i >> d & 1U) - 0.5) * width;
      if (i < corners + 2 * tree_.dim()) return (i - corners) / 2 == d ? (as_double(i % 2) - 0.5) * width : 0;
      return far_coordinate(0, random_) * width;
    });
  }

  point_set anywhere() {
    return point_set::generate(tree_.dim(), probe_size, [&](std::size_t d, std::size_t i) {
      return (i % 2 == 0 ? random_.fraction() - 0.5 : far_coordinate(0, random_)) * far_.widths()[d];
    });
  }

  /// A point, and others that are within so many widths of it on each axis.
  point_set around(const position& centre, double radius) {
    return point_set::generate(tree_.dim(), probe_size, [&](std::size_t d, std::size_t i) {
      const double width = far_.widths()[d];
      return std::clamp(centre[d] + (i == 0 ? 0 : 2 * random_.fraction() - 1) * radius * width, -width / 2, width / 2);
    });
  }

  point_set own_points(box_pair pair, side which) {
    const tree_box& box = far_.box_of(tree_, pair, which);
    const unit_map map = tree_.map_of(far_.depth(), box);
    std::vector<std::size_t> own(probe_size);
    for (std::size_t& i : own) i = box.on(which).begin + random_.below(box.on(which).size());
    const cone seen = far_.cone_of(pair);
    return point_set::generate(tree_.dim(), probe_size, [&](std::size_t turned, std::size_t i) {
      const std::size_t d = seen.swapped(turned);
      return seen.sign_on(d) * ((tree_.points(which).at(d, own[i]) - map.centre[d]) - map.centre_low[d]);
    });
  }

  probe probe_at(side which, const point_set& points) {
    const level_basis& basis = far_.basis(which);
    probe result{points, buffer<double>(basis.components() * probe_size * basis.pitch())};
    moments_.assign(probe_size * tensor_.pitch(), 0.0);
    for (std::size_t i = 0; i < probe_size; ++i) {
      double* const own = &moments_[i * tensor_.pitch()];
      tensor_.p2m(centred_box(tree_.dim(), far_.widths()), points.view().one(i), nullptr, own, scratch_);
      if (which == side::source) tensor_.mirror(own);
    }
    std::array<box_link, probe_size> links;
    for (std::size_t c = 0; c < basis.components(); ++c) {
      for (std::size_t i = 0; i < probe_size; ++i)
        links[i] = {&moments_[i * tensor_.pitch()], &result.weights[(c * probe_size + i) * basis.pitch()]};
      basis.to_proxies({links, {c, c + 1}, 0}, scratch_);
    }
    return result;
  }

  /// Measures the offsets that are likely to be worst, and a sample of the others weighted by their numbers of entries.
  void measure_mean(std::vector<block_class> all) {
    constexpr std::size_t likely_worst = 4;
    constexpr std::size_t at_random = 5;
    std::ranges::stable_sort(all, std::greater<>(), [&](const block_class& each) { return list_of(each).error; });
    const std::size_t first = std::min(likely_worst, all.size());
    for (std::size_t k = 0; k < first; ++k) measure_at_points(all[k], all[k].entries);
    std::vector<double> ends{0};
    for (std::size_t k = first; k < all.size(); ++k) ends.push_back(ends.back() + all[k].entries);
    for (std::size_t k = 0; k < at_random && first < all.size(); ++k) {
      const auto drawn = std::upper_bound(ends.begin() + 1, ends.end() - 1,
                                          (as_double(k) + random_.fraction()) / at_random * ends.back());
      measure_at_points(all[first + static_cast<std::size_t>(drawn - ends.begin()) - 1], ends.back() / at_random);
    }
  }

  /// Measures in the largest of a few pairs of boxes, since dense clusters have most of the entries.
  void measure_at_points(const block_class& blocks, double weight) {
    const std::vector<box_pair>& pairs = list_of(blocks).pairs;
    box_pair best = pairs.front();
    for (const std::size_t k : stratified_indices(pairs.size(), 64, random_))
      best = entries_of(pairs[k]) > entries_of(best) ? pairs[k] : best;
    const probe targets = probe_at(side::target, own_points(best, side::target));
    compare(blocks, targets, probe_at(side::source, own_points(best, side::source)), weight);
  }

  /// The entries between two probes as the operators give them: the real parts, and then any imaginary ones.
  planes<double> approximate(const block_class& blocks, const probe& targets, const probe& sources) {
    const std::size_t parts = far_.kernel().parts_of_a_value();
    const std::size_t rows = far_.kernel().layout().rows * probe_size;
    const std::size_t columns = far_.kernel().layout().columns * probe_size;
    const std::size_t pitch = far_.basis(side::target).pitch();
    at_proxies_.assign(parts * columns * pitch, 0.0);
    const planes<double> sums{at_proxies_.data(), pitch, parts * columns};
    far_.for_tiles(blocks.index, side::target, scratch_, [&](tile_view tile, index_range outputs, index_range inputs) {
      for (std::size_t part = 0; part < parts; ++part)
        microkernels().tiles.add_product(tile.plane(part), tile.stride, outputs.size(), inputs.size(),
                                         {&sources.weights[inputs.begin], far_.basis(side::source).pitch(), columns},
                                         sums.run(part, columns).from(outputs.begin), 1, false);
    });
    found_.assign(parts * columns * rows, 0.0);
    const planes<double> found{found_.data(), rows, parts * columns};
    microkernels().tiles.add_transposed(targets.weights.data(), pitch, rows, sums.read_only(), found, 1, false);
    return found;
  }

  /// Returns the worst entry. With a weight, the entries count for the mean too.
  double compare(const block_class& blocks, const probe& targets, const probe& sources, double weight) {
    const kernel_matrix& kernel = far_.kernel();
    const matrix_layout& layout = kernel.layout();
    const planes<double> found = approximate(blocks, targets, sources);
    constexpr std::size_t plane = probe_size * probe_size;
    double* const values = room_for(exact_, (kernel.parts() + 1) * plane);
    const tile_view exact{values, values + plane, probe_size};
    far_.fill_local(kernel, list_of(blocks), side::target, targets.points.view(), sources.points.view(), exact);

    const bool is_complex = kernel.is_complex();
    double worst = 0;
    for (std::size_t entry = 0; entry < layout.rows * layout.columns; ++entry) {
      const std::array component{entry / layout.columns, entry % layout.columns};
      const entry_place* const place = std::ranges::find(layout.places, component, &entry_place::component);
      const bool is_zero = place == layout.places.end();
      const double* const re = exact.plane(is_zero ? 0 : place->value * kernel.parts_of_a_value());
      const double* const got = &found.at(component[1] * probe_size, component[0] * probe_size);
      for (std::size_t k = 0; k < plane; ++k) {
        const double* const own = got + k / probe_size * found.stride + k % probe_size;
        const std::complex given(*own, is_complex ? own[layout.columns * probe_size * found.stride] : 0);
        const std::complex wanted = is_zero ? 0.0 : place->sign * std::complex(re[k], is_complex ? re[k + plane] : 0);
        if (weight == 0 && std::abs(given.real() - wanted.real()) + std::abs(given.imag() - wanted.imag()) <= worst)
          continue;
        worst = std::max(worst, sample_.include(given, wanted, weight));
        if (worst <= peak_.error) continue;
        peak_ = {worst, blocks.index};
        for (std::size_t d = 0; d < tree_.dim(); ++d) {
          peak_.points[0][d] = targets.points.at(d, k % probe_size);
          peak_.points[1][d] = sources.points.at(d, k / probe_size);
        }
      }
    }
    return worst;
  }

  const box_tree& tree_;
  const chebyshev_tensor& tensor_;
  const m2l_operators& far_;
  const error_budget& budget_;
  peak peak_;
  random_stream random_{15};
  buffer<double> scratch_;
  buffer<double> moments_;
  buffer<double> at_proxies_;
  buffer<double> found_;
  buffer<double> exact_;
  error_sample sample_;
};

}  // namespace swallowtail::detail
