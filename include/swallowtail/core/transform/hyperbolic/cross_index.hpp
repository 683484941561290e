#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <vector>

#include <swallowtail/support/scalar.hpp>
#include <swallowtail/support/small_count.hpp>

/// On each axis, frequencies and nodes share one hierarchical numbering: position 0 has level 0, and the positions from
/// 2^(l-1) up to 2^l have level l. A cross holds the tuples of positions whose levels add up to its refinement at most.
namespace swallowtail::detail {

constexpr std::size_t level_of(std::size_t position) { return static_cast<std::size_t>(std::bit_width(position)); }

/// The frequencies up to level l are those in (-2^(l-1), 2^(l-1)]. The one at position 2^(l-1) + p is the alias, on the
/// grid of level l - 1, of the one at p.
constexpr std::int64_t frequency_at(std::size_t position) {
  std::int64_t frequency = 0;
  for (; position != 0; position &= position - 1) {
    const auto step = static_cast<std::int64_t>(position & (~position + 1));
    frequency += frequency > 0 ? -step : step;
  }
  return frequency;
}

/// The node at a position, in steps of the grid of a level that has it.
constexpr std::size_t sample_at(std::size_t position, std::size_t grid_level) {
  return position == 0 ? 0 : (2 * (position - std::bit_floor(position)) + 1) << (grid_level - level_of(position));
}

/// Formula (2.5) of Doehler, Kunis and Potts 2009, in floating point so that it cannot overflow.
inline double cross_size(double dim, double refinement) {
  double size = 0;
  double term = std::exp2(refinement);
  for (double j = 0; j <= std::min(refinement, dim - 1) && std::isfinite(size); ++j) {
    size += term;
    term = term * (refinement - j) * (dim - 1 - j) / (2 * (j + 1) * (j + 1));
  }
  return size;
}

/// Numbers the tuples of a cross in lexicographic order.
class cross_index {
 public:
  using tuple = std::vector<std::size_t>;

  cross_index(std::size_t dim, std::size_t refinement)
      : dim_(dim),
        refinement_(refinement),
        counts_((dim + 1) * (refinement + 1), 1),
        starts_(counts_.size() * (refinement + 1)) {
    for (std::size_t axes = 1; axes <= dim; ++axes) {
      for (std::size_t budget = 0; budget <= refinement; ++budget) {
        std::size_t sum = 0;
        for (std::size_t level = 0; level <= budget; ++level) {
          starts_[place_of(axes, budget) * (refinement + 1) + level] = sum;
          sum += (level == 0 ? 1 : std::size_t{1} << (level - 1)) * count(axes - 1, budget - level);
        }
        counts_[place_of(axes, budget)] = sum;
      }
    }
  }

  [[nodiscard]] std::size_t dim() const { return dim_; }
  [[nodiscard]] std::size_t refinement() const { return refinement_; }
  [[nodiscard]] std::size_t size() const { return count(dim_, refinement_); }

  /// The tuples of all axes but one that leave exactly `level` levels: the fibres of that level along any axis.
  [[nodiscard]] std::size_t fibres_of(std::size_t level) const {
    return count(dim_ - 1, refinement_ - level) - (level < refinement_ ? count(dim_ - 1, refinement_ - level - 1) : 0);
  }

  /// Calls visit(axis, level, runs) for each fibre of level 1 or more, in the order of their first points. Its
  /// positions of level l have the indices runs[l].first + k runs[l].step.
  struct run {
    std::size_t first;
    std::size_t step;
  };

  template <std::invocable<std::size_t, std::size_t, const run*> Visit>
  void for_each_fibre(const Visit& visit) const {
    if (refinement_ == 0) return;
    std::vector<run> runs(refinement_ + 1);
    std::vector<std::size_t> later(refinement_ + 1);  // what the later axes add to an index, if l levels go before them
    visit_within(refinement_ - 1, [&](std::size_t index, const tuple& positions, std::size_t left) {
      // A fibre starts on each axis whose position is zero.
      const auto first_axis = static_cast<std::size_t>(std::ranges::find(positions, 0U) - positions.begin());
      if (first_axis == dim_) return;
      with_count(left, [&](auto level) {
        std::fill_n(later.begin(), level + 1, 0);
        runs[0] = {index, 0};
        for (std::size_t d = dim_, budget = level; d-- > first_axis;) {
          if (positions[d] != 0) {
            budget += level_of(positions[d]);
            for (std::size_t l = 0; l <= level; ++l) later[l] += before(dim_ - d, budget - l, positions[d]);
            continue;
          }
          const std::size_t* const counts = &counts_[place_of(dim_ - d - 1, 0)];
          for (std::size_t l = 1, passed = counts[budget]; l <= level; passed += runs[l].step << (l - 1), ++l)
            runs[l] = {index - later[0] + passed + later[l], counts[budget - l]};
          visit(d, level, runs.data());
        }
      });
    });
  }

  /// Calls visit(index, positions, levels that are left) for each tuple in order.
  template <class Visit>
  void for_each(const Visit& visit) const {
    visit_within(refinement_, visit);
  }

 private:
  /// The same for the tuples whose levels add up to so many at most.
  template <class Visit>
  void visit_within(std::size_t most, const Visit& visit) const {
    tuple positions(dim_, 0);
    const auto from_axis = [&](const auto& self, std::size_t d, std::size_t index, std::size_t used) -> void {
      if (d == dim_ || used == most) return visit(index, positions, refinement_ - used);
      for (std::size_t p = 0; p < std::size_t{1} << (most - used); ++p) {
        positions[d] = p;
        self(self, d + 1, index, used + level_of(p));
        index += count(dim_ - d - 1, refinement_ - used - level_of(p));
      }
      positions[d] = 0;
    };
    from_axis(from_axis, 0, 0, 0);
  }

  [[nodiscard]] std::size_t place_of(std::size_t axes, std::size_t budget) const {
    return axes * (refinement_ + 1) + budget;
  }
  [[nodiscard]] std::size_t count(std::size_t axes, std::size_t budget) const {
    return counts_[place_of(axes, budget)];
  }

  /// The tuples on `axes` axes whose first position comes before a given one.
  [[nodiscard]] std::size_t before(std::size_t axes, std::size_t budget, std::size_t position) const {
    const std::size_t level = level_of(position);
    return starts_[place_of(axes, budget) * (refinement_ + 1) + level] +
           (position - std::bit_floor(position)) * count(axes - 1, budget - level);
  }

  std::size_t dim_;
  std::size_t refinement_;
  std::vector<std::size_t> counts_;
  std::vector<std::size_t> starts_;  ///< `before` the first position of each level
};

}  // namespace swallowtail::detail
