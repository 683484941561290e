#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <limits>
#include <optional>
#include <variant>
#include <vector>

#include <swallowtail/core/kernel/kernel_matrix.hpp>
#include <swallowtail/language/formula/interval_arithmetic.hpp>

/// How a kernel is shown smooth: enclose its formula on a box, and where the intervals are too wide, subdivide.
namespace swallowtail::detail {

/// Whether the remainder bound fits into the error that is allowed on a block. It may take a sixteenth: interpolation
/// magnifies a remainder like any noise, by up to about 60, but a remainder is seldom near its bound.
inline bool is_smooth(const block_bounds& bounds, double allowed) { return bounds.remainder <= allowed / 16; }

/// The same from the kernel. The user's own code has no enclosure, and is left to the tests on samples.
inline bool may_be_smooth(const kernel_matrix& kernel, const region& targets, const region& sources, double allowed,
                          const smoothness& wanted = {}) {
  const std::optional<block_bounds> bounds = kernel.enclose(targets, sources, wanted);
  return !bounds || is_smooth(*bounds, allowed);
}

/// A piece of `whole`, widened so that it overlaps its neighbours. A method that interpolates across a cut must enclose
/// these. Without the overlap a kink or a jump on the cut goes unseen: abs(x - 0.5) is smooth on both closed halves of
/// [0, 1]. Any overlap shows it, since the remainder bound of a break is the range on the whole piece.
inline region overlapping(region piece, const region& whole) {
  for (std::size_t d = 0; d < piece.dim; ++d) {
    const auto [lower, upper] = piece.axes[d];
    const double margin = (upper - lower) / 1024;
    piece.axes[d] = intervals::meet({lower - margin, upper + margin}, whole.axes[d]);
  }
  return piece;
}

/// Whether a property holds on a piece, or else the parts that must all have it.
template <class Piece>
using decision_or_parts = std::variant<bool, std::vector<Piece>>;

/// Branch and bound, depth first. All searches of one object share a limit on the pieces that they examine.
class subdivision {
 public:
  explicit subdivision(std::size_t most_pieces = std::numeric_limits<std::size_t>::max()) : left_(most_pieces) {}

  /// examine(piece, depth) returns a decision_or_parts.
  template <class Piece, std::invocable<const Piece&, std::size_t> Examine>
  bool holds_on(const Piece& piece, const Examine& examine, std::size_t depth = 0) {
    if (left_ == 0) return false;
    --left_;
    const decision_or_parts<Piece> found = examine(piece, depth);
    if (const bool* const decision = std::get_if<bool>(&found)) return *decision;
    return std::ranges::all_of(std::get<1>(found),
                               [&](const Piece& part) { return holds_on(part, examine, depth + 1); });
  }

  /// Halves each axis of some boxes in turn, at most `rounds` times. The property sees overlapping pieces.
  template <std::size_t Count, std::predicate<const std::array<region, Count>&> Property>
  bool holds_on_halves(const std::array<region, Count>& whole, std::size_t rounds, const Property& holds) {
    using piece = std::array<region, Count>;
    const std::size_t halvings = rounds * Count * std::ranges::max(whole, {}, &region::dim).dim;
    return holds_on(whole, [&](const piece& boxes, std::size_t depth) -> decision_or_parts<piece> {
      piece wider;
      std::ranges::transform(boxes, whole, wider.begin(), overlapping);
      if (holds(wider)) return true;
      if (depth == halvings) return false;
      const region& cut = boxes[depth % Count];
      std::vector<piece> parts(2, boxes);
      for (std::size_t k = 0; k < 2; ++k) parts[k][depth % Count] = cut.halves(depth / Count % cut.dim)[k];
      return parts;
    });
  }

 private:
  std::size_t left_;
};

/// Halves some boxes on their longest sides, while those have `least_width`. The property sees pieces that overlap
/// within the hull of all the boxes.
template <std::predicate<const region&> Property>
bool holds_on_pieces(const std::vector<region>& boxes, std::size_t most_pieces, double least_width,
                     const Property& holds) {
  region whole;
  for (const region& box : boxes) {
    for (std::size_t d = 0; d < box.dim; ++d) whole.axes[d] = intervals::hull(whole.axes[d], box.axes[d]);
  }
  const auto examine = [&](const region& box, std::size_t /*depth*/) -> decision_or_parts<region> {
    if (holds(overlapping(box, whole))) return true;
    if (box.axes[box.longest_axis()].width() < least_width) return false;
    const std::array halves = box.halves(box.longest_axis());
    return std::vector(halves.begin(), halves.end());
  };
  subdivision search(most_pieces);
  return std::ranges::all_of(boxes, [&](const region& box) { return search.holds_on(box, examine); });
}

}  // namespace swallowtail::detail
