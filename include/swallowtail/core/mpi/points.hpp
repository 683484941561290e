#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/mpi/routing.hpp>
#include <swallowtail/geometry/dyadic_tree.hpp>
#include <swallowtail/support/random.hpp>

/// What the ranks can learn about all their points without any of them seeing all.
namespace swallowtail::detail {

inline point_set joined(const point_set& a, const point_set& b) {
  return a.generate_like(a.size() + b.size(), [&](std::size_t d, std::size_t i) {
    return i < a.size() ? a.at(d, i) : b.at(d, i - a.size());
  });
}

/// The points of the rank `step` behind.
inline point_set shifted(const communicator& comm, const point_set& mine, std::size_t step) {
  const std::size_t count = mine.size();
  std::size_t theirs = 0;
  comm.shift(&count, 1, &theirs, 1, sizeof count, step);
  std::vector<double> rows(theirs * mine.planes());
  comm.shift(packed(mine).data(), count, rows.data(), theirs, mine.planes() * sizeof(double), step);
  return unpacked(rows, mine);
}

/// The points that every rank brings, in the order of the ranks.
inline point_set gathered(const communicator& comm, const point_set& mine) {
  return traffic(comm, rank_counts(comm.size(), mine.size())).carry(comm, mine, [&](std::size_t d, std::size_t k) {
    return mine.at(d, k % mine.size());
  });
}

/// The two corners of the box round all ranks' points, of which there must be some.
inline point_set global_corners(const communicator& comm, const point_set& mine) {
  std::vector<double> rows(2 * mine.planes());
  for (std::size_t d = 0; d < mine.planes(); ++d) {
    rows[d] = comm.reduced(mine.bounds(d).lower, reduction::min);
    rows[mine.planes() + d] = comm.reduced(mine.bounds(d).upper, reduction::max);
  }
  return unpacked(rows, mine);
}

/// The first point in each box at some depth that holds any.
inline point_set one_for_each_box(const point_set& points, const dyadic_frame& frame, std::size_t depth) {
  if (points.size() == 0) return points;
  const dyadic_tree tree(points.view(), frame, depth, depth);
  std::vector<std::size_t> firsts(tree.boxes(depth));
  for (std::size_t box = 0; box < firsts.size(); ++box) firsts[box] = tree.order()[tree.points_of(box).begin];
  return points.subset(firsts);
}

/// The same for all ranks' points, in Morton order. What each rank knows doubles in reach with each round.
inline point_set global_boxes(const communicator& comm, const point_set& mine, const dyadic_frame& frame,
                              std::size_t depth) {
  point_set known = one_for_each_box(mine, frame, depth);
  for (std::size_t step = 1; step < comm.size(); step *= 2)
    known = one_for_each_box(joined(known, shifted(comm, known, step)), frame, depth);
  return known;
}

/// About how many boxes hold points of any rank, at each depth: the HyperLogLog sketch of Flajolet and others, which
/// ranks merge by taking maxima.
inline std::vector<double> global_box_counts(const communicator& comm, const point_set& mine,
                                             const dyadic_frame& frame) {
  constexpr std::size_t registers = 512;
  const std::size_t depths = frame.splits.size() + 1;
  std::vector<double> sketch(depths * registers, 0.0);
  if (mine.size() > 0) {
    const morton_order sorted(mine.view(), frame);
    for (std::size_t depth = 0; depth < depths; ++depth) {
      cell shifts{};
      for (std::size_t d = 0; d < mine.dim(); ++d) shifts[d] = dyadic_frame::fraction_bits - frame.halvings(d, depth);
      for (std::size_t k = 0; k < mine.size(); ++k) {
        if (!sorted.starts_box(k, depth)) continue;
        std::uint64_t hash = 0;
        for (std::size_t d = 0; d < mine.dim(); ++d)
          hash = random_stream(hash + (frame.fixed_point(d, mine.at(d, sorted.order()[k])) >> shifts[d])).bits();
        double& most = sketch[depth * registers + hash % registers];
        most = std::max(most, 1.0 + std::countl_zero(hash));
      }
    }
  }
  comm.reduce(sketch, reduction::max);
  std::vector<double> counts(depths);
  for (std::size_t depth = 0; depth < depths; ++depth) {
    const std::span own = std::span(sketch).subspan(depth * registers, registers);
    const double estimate =
        0.72 * registers * registers /
        std::accumulate(own.begin(), own.end(), 0.0, [](double sum, double most) { return sum + std::exp2(-most); });
    const auto empty = static_cast<double>(std::ranges::count(own, 0.0));
    counts[depth] = estimate < 2.5 * registers && empty > 0 ? registers * std::log(registers / empty) : estimate;
  }
  return counts;
}

/// One side's points, moved to the ranks that own their boxes. Each rank owns a run of boxes with about as many points.
class partitioned_points {
 public:
  partitioned_points(const communicator& comm, const point_set& given, const dyadic_frame& frame, std::size_t depth)
      : boxes_(global_boxes(comm, given, frame, depth)), boxes_of_(comm.size(), 0) {
    const dyadic_tree tree(joined(given, boxes_).view(), frame, depth, depth);
    std::vector<double> loads(boxes_.size());
    for (std::size_t box = 0; box < loads.size(); ++box) loads[box] = as_double(tree.points_of(box).size() - 1);
    const std::vector<double> own_loads = loads;
    comm.reduce(loads, reduction::sum);
    // The steps cost by the box, and the ends by the point.
    const double mean = std::reduce(loads.begin(), loads.end()) / as_double(loads.size());
    rank_counts sent(comm.size(), 0);
    double before = 0;
    for (std::size_t box = 0; box < loads.size(); before += loads[box++] + mean) {
      const double middle = (before + (loads[box] + mean) / 2) / (2 * mean * as_double(loads.size()));
      const std::size_t owner = std::min(static_cast<std::size_t>(middle * as_double(comm.size())), comm.size() - 1);
      ++boxes_of_[owner];
      sent[owner] += static_cast<std::size_t>(own_loads[box]);
    }
    buffer<point_index> order;
    std::ranges::copy_if(tree.order(), std::back_inserter(order), [&](point_index i) { return i < given.size(); });
    route_ = routing(comm, std::move(order), std::move(sent));
    owned_ = route_.owned_points(comm, given);
  }

  /// One point for each box of all ranks, in order.
  [[nodiscard]] const point_set& boxes() const { return boxes_; }
  [[nodiscard]] const rank_counts& boxes_of_ranks() const { return boxes_of_; }
  [[nodiscard]] const point_set& owned() const { return owned_; }
  [[nodiscard]] const routing& route() const { return route_; }

 private:
  point_set boxes_;
  rank_counts boxes_of_;
  routing route_;
  point_set owned_;
};

}  // namespace swallowtail::detail
