#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <span>
#include <vector>

#include <swallowtail/engine/butterfly/cone_design.hpp>
#include <swallowtail/kernel/finite.hpp>

namespace swallowtail::detail {

/// Looks for entries that are not finite between a leaf and its neighbours, where the proof of smoothness does not
/// reach.
class cone_near_check {
 public:
  cone_near_check(const cone_problem& problem, const point_sets& given, const cone_tree& inner, const cone_tree& outer)
      : problem_(problem), given_(given), inner_(inner), outer_(outer.points().view()) {}

  /// Throws an input_error that names such an entry.
  void run() {
    std::vector<point_index> all(outer_.count);
    std::iota(all.begin(), all.end(), point_index{0});
    visit(inner_[0], all);
  }

 private:
  void visit(const cone_tree::box& box, std::span<const point_index> candidates) {
    const double reach = cone_tuning::near_widths * inner_.width(box.level);
    std::vector<point_index> near;
    for (const point_index i : candidates) {
      double distance = 0;
      for (std::size_t d = 0; d < inner_.dim(); ++d)
        distance = std::max(distance, std::abs(outer_.at(d, i) - box.centre[d]));
      if (distance <= reach) near.push_back(i);
    }
    for (std::size_t child = box.children.begin; child < box.children.end; ++child) visit(inner_[child], near);
    if (box.children.size() == 0) check_leaf(box, near);
  }

  /// In pieces, since a leaf of repeated points may be large.
  void check_leaf(const cone_tree::box& leaf, std::span<const point_index> near) {
    constexpr std::size_t piece = 256;
    for (std::size_t first = 0; first < near.size(); first += piece) {
      point_list some(inner_.dim(), piece);
      some.gather(outer_, near.subspan(first, std::min(piece, near.size() - first)));
      for (std::size_t begin = leaf.points.begin; begin < leaf.points.end; begin += piece) {
        const index_range own{begin, std::min(leaf.points.end, begin + piece)};
        entries_.fill(*problem_.kernel, problem_.outer(), some.view(), inner_.points().view().part(own));
        if (entries_.is_finite()) continue;
        for (std::size_t k = own.begin; k < own.end; ++k)
          require_finite_line(*problem_.kernel, given_, problem_.inner, inner_.order()[k]);
      }
    }
  }

  const cone_problem& problem_;
  const point_sets& given_;
  const cone_tree& inner_;
  point_view outer_;
  dense_block entries_;
};

}  // namespace swallowtail::detail
