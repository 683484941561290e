#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include <swallowtail/core/maps/permute.hpp>
#include <swallowtail/core/method/ifgf/leaves.hpp>
#include <swallowtail/support/cancellation.hpp>

namespace swallowtail::detail {

/// What one thread keeps for the box that it is in, on each level.
template <Precision Real>
struct ifgf_scratch {
  struct frame {
    buffer<std::int32_t> segments;  ///< of the points at which the box's field is wanted
    buffer<Real> local;
    std::vector<std::int32_t> used;  ///< the segments that hold any of them
    std::vector<point_index> near;
    buffer<double> points;  ///< for the children: the nodes of those segments, and then the near points
    buffer<double> values;
  };
  std::vector<frame> frames;
  std::vector<std::int32_t> slots;  ///< each segment's place among the used ones, or -1
  buffer<Real> tensors;
  std::vector<double> scales;
  leaf_sums::scratch leaves;

  [[nodiscard]] std::size_t memory_bytes() const {
    std::size_t bytes = bytes_of(slots) + bytes_of(tensors);
    for (const frame& each : frames)
      bytes += bytes_of(each.segments) + bytes_of(each.local) + bytes_of(each.points) + bytes_of(each.values);
    return bytes;
  }
};

/// What the boxes of a level share.
template <Precision Real>
struct ifgf_level {
  cone_interpolant<Real> cones;
  leaf_sums leaves;
};

/// The work that a traversal has counted.
struct ifgf_work {
  double cycles = 0;
  double direct_entries = 0;
};

/// The depth-first traversal of the IFGF. The field of a box, divided by the wave from its centre, varies slowly on
/// cone segments that narrow as the boxes grow. A box that must evaluate its field at some points finds their segments,
/// has its children evaluate theirs at the nodes of those segments and at the near points, and interpolates. Only the
/// path to the present box is stored.
template <Precision Real>
class ifgf_traversal {
 public:
  enum class task {
    to_outer,  ///< adds the fields of weights at the inner points to values at the outer ones
    to_inner,  ///< the adjoint
    count,     ///< only adds up the work
  };

  /// The kernel is conjugated if the output is on the sources.
  ifgf_traversal(const ifgf_problem& problem, const ifgf_tree& tree, std::span<const ifgf_level<Real>> levels,
                 task mode, planes<double> inner_values, ifgf_scratch<Real>& scratch)
      : problem_(problem),
        tree_(tree),
        levels_(levels),
        mode_(mode),
        inner_values_(inner_values),
        scratch_(scratch),
        make_waves_(wave_fit_for(problem.tolerance / 100).make) {
    scratch_.frames.resize(levels.size());
  }

  [[nodiscard]] const ifgf_work& work() const { return work_; }

  /// The last `actual` points are outer points, and the others nodes.
  void visit(const ifgf_tree::box& box, point_view points, planes<double> values, std::size_t actual) {
    if (points.count == 0 || (mode_ == task::to_outer && is_silent(inner_values_, box.points))) return;
    if (box.children.size() > 0) progress_watch::checkpoint();
    const cone_interpolant<Real>& level = levels_[box.level].cones;
    const cone_grid& grid = level.grid();
    const double own_cycles = grid.exists() ? problem_.interpolation_cycles(grid.nodes()) : 0;
    const double asked_cycles = cycles_to_ask_children(box);
    if (!grid.exists() || asked_cycles <= own_cycles) return descend(box, points, values, actual);

    frame& own = scratch_.frames[box.level];
    const cone_places<Real> places = locate(level, box, points, own);
    const std::size_t nodes = own.used.size() * grid.nodes();
    const double far = as_double(points.count - own.near.size());
    if (as_double(nodes) * (asked_cycles + ifgf_tuning::point_cycles) >= far * (asked_cycles - own_cycles))
      return descend(box, points, values, actual);
    work_.cycles += as_double(points.count) * own_cycles + as_double(nodes) * ifgf_tuning::point_cycles;

    const std::size_t count = nodes + own.near.size();
    const planes<double> asked = planes_in(own.points, count, grid.dim);
    for (std::size_t k = 0; k < own.used.size(); ++k)
      level.write_nodes(static_cast<std::size_t>(own.used[k]), box.centre, asked.from(k * grid.nodes()));
    for (std::size_t d = 0; d < grid.dim; ++d) {
      for (std::size_t k = 0; k < own.near.size(); ++k) asked.at(d, nodes + k) = points.at(d, own.near[k]);
    }
    const point_view of_children{asked.data, asked.stride, count};
    const planes<double> child_values = planes_in(own.values, count, values.components);
    const interpolation_step step{box,          level,   points, values, places, of_children.part({0, nodes}),
                                  child_values, own.near};
    room_for(scratch_.tensors, nodes * values.components);

    if (mode_ == task::to_inner) spread(step);
    if (mode_ == task::to_outer) std::fill_n(child_values.data, child_values.stride * child_values.components, 0.0);
    descend(box, of_children, child_values, own.near.size());
    if (mode_ == task::to_outer) gather(step);
  }

 private:
  using frame = typename ifgf_scratch<Real>::frame;

  /// One step between the points at which a box evaluates its field and those at which its children evaluate theirs.
  struct interpolation_step {
    const ifgf_tree::box& box;
    const cone_interpolant<Real>& level;
    point_view points;
    planes<double> values;
    cone_places<Real> places;
    point_view nodes;
    planes<double> child_values;
    std::span<const point_index> near;
  };

  [[nodiscard]] double direct_cycles(const ifgf_tree::box& box) const {
    return as_double(box.points.size()) * levels_[box.level].leaves.node_cycles();
  }

  /// The cycles that the children take to evaluate their fields at one more point.
  [[nodiscard]] double cycles_to_ask_children(const ifgf_tree::box& box) const {
    if (box.children.size() == 0) return direct_cycles(box);
    const cone_grid& grid = levels_[box.level + 1].cones.grid();
    double cycles = 0;
    for (std::size_t child = box.children.begin; child < box.children.end; ++child) {
      cycles += grid.exists() ? std::min(direct_cycles(tree_[child]), problem_.interpolation_cycles(grid.nodes()))
                              : direct_cycles(tree_[child]);
    }
    return cycles;
  }

  void descend(const ifgf_tree::box& box, point_view points, planes<double> values, std::size_t actual) {
    for (std::size_t child = box.children.begin; child < box.children.end; ++child)
      visit(tree_[child], points, values, actual);
    if (box.children.size() > 0) return;
    const leaf_sums& leaves = levels_[box.level].leaves;
    const std::size_t nodes = points.count - actual;
    work_.direct_entries += as_double(actual) * as_double(box.points.size());
    work_.cycles += as_double(box.points.size()) *
                    (as_double(nodes) * leaves.node_cycles() + as_double(actual) * leaves.point_cycles());
    if (mode_ == task::count) return;
    const bool to_inner = mode_ == task::to_inner;
    leaves.add({.dim = problem_.dim,
                .centre = box.centre.data(),
                .outer = points,
                .inner = tree_.points().view().part(box.points),
                .outer_values = values,
                .inner_values = inner_values_.from(box.points.begin),
                .to_inner = to_inner,
                .conjugate = (to_inner ? problem_.inner : problem_.outer()) == side::source},
               nodes, scratch_.leaves);
  }

  /// Numbers the segments that are used in the order in which they turn up, and lists the near points.
  cone_places<Real> locate(const cone_interpolant<Real>& level, const ifgf_tree::box& box, point_view points,
                           frame& own) {
    const cone_grid& grid = level.grid();
    const planes<Real> local = planes_in(own.local, points.count, grid.dim);
    const cone_places<Real> places{room_for(own.segments, local.stride), local.data, local.stride};
    if (scratch_.slots.size() < grid.segments()) scratch_.slots.resize(grid.segments(), -1);
    std::int32_t* const slots = scratch_.slots.data();
    own.used.clear();
    own.near.clear();
    const cone_shape shape = level.shape();
    for (std::size_t first = 0; first < points.count; first += cone_chunk_points) {
      const index_range chunk{first, std::min(points.count, first + cone_chunk_points)};
      microkernels_in<Real>().cones.locate(shape, box.centre.data(), points.part(chunk), places.from(first));
      for (std::size_t i = chunk.begin; i < chunk.end; ++i) {
        const std::int32_t segment = places.segments[i];
        if (segment < 0) {
          own.near.push_back(static_cast<point_index>(i));
          continue;
        }
        if (slots[segment] < 0) {
          own.used.push_back(segment);
          slots[segment] = static_cast<std::int32_t>(own.used.size() - 1);
        }
        places.segments[i] = slots[segment];
      }
    }
    for (const std::int32_t segment : own.used) slots[segment] = -1;
    return places;
  }

  /// Calls body(range, re, im) on pieces of some points, with the wave from a box's centre.
  template <class Body>
  void with_waves(const ifgf_tree::box& box, point_view points, const Body& body) const {
    constexpr std::size_t piece = 4 * cone_chunk_points;
    static constexpr std::array<double, piece> zeros{};
    alignas(64) std::array<double, piece> re;
    alignas(64) std::array<double, piece> im;
    for (std::size_t first = 0; first < points.count; first += piece) {
      const index_range range{first, std::min(points.count, first + piece)};
      const std::size_t padded = whole_batches(range.size());
      problem_.phase->fill(problem_.outer(), points.part(range), {box.centre.data(), 1, 1},
                           {re.data(), nullptr, padded});
      // Towards the sources the kernel is conjugated, and its wave with it.
      if (problem_.inner == side::target) {
        make_waves_(zeros.data(), re.data(), 0, padded, re.data(), im.data());
      } else {
        make_waves_(re.data(), zeros.data(), 0, padded, re.data(), im.data());
      }
      body(range, re.data(), im.data());
    }
  }

  /// Tensors hold values divided by a power of two, so that floats neither overflow nor underflow.
  void find_scales(planes<double> values, std::size_t count) {
    scratch_.scales.assign(values.components / 2, 1.0);
    for (std::size_t c = 0; std::is_same_v<Real, float> && c < values.components; c += 2) {
      const double largest = std::max(largest_of(&values.at(c, 0), count), largest_of(&values.at(c + 1, 0), count));
      if (std::isnormal(largest)) scratch_.scales[c / 2] = std::ldexp(1.0, std::ilogb(largest));
    }
  }

  static double largest_of(const double* values, std::size_t count) {
    const std::size_t whole = count / register_lanes() * register_lanes();
    double largest = whole > 0 ? microkernels().skeletons.largest_magnitude(values, whole) : 0;
    for (std::size_t i = whole; i < count; ++i) largest = std::max(largest, std::abs(values[i]));
    return largest;
  }

  void demodulate(const interpolation_step& step, bool unpack) {
    with_waves(step.box, step.nodes, [&](index_range range, const double* re, const double* im) {
      for (std::size_t c = 0; c < step.child_values.components; c += 2) {
        const double scale = scratch_.scales[c / 2];
        microkernels_in<Real>().cones.demodulate(range.size(), re, im, unpack ? scale : 1 / scale,
                                                 &step.child_values.at(c, range.begin),
                                                 &step.child_values.at(c + 1, range.begin),
                                                 &scratch_.tensors[c * step.nodes.count + 2 * range.begin], unpack);
      }
    });
  }

  template <class Kernel>
  void interpolate(const interpolation_step& step, const Kernel& kernel) {
    const cone_basis<Real> basis = step.level.basis();
    with_waves(step.box, step.points, [&](index_range range, const double* re, const double* im) {
      for (std::size_t at = 0; at < range.size(); at += cone_chunk_points) {
        kernel(basis,
               {step.places.from(range.begin + at), std::min(cone_chunk_points, range.size() - at), re + at, im + at,
                step.values.from(range.begin + at), scratch_.scales.data(), 2 * step.nodes.count},
               scratch_.tensors.data());
      }
    });
  }

  void gather(const interpolation_step& step) {
    find_scales(step.child_values, step.nodes.count);
    demodulate(step, false);
    interpolate(step, step.level.kernels().gather);
    for (std::size_t c = 0; c < step.values.components; ++c) {
      for (std::size_t k = 0; k < step.near.size(); ++k)
        step.values.at(c, step.near[k]) += step.child_values.at(c, step.nodes.count + k);
    }
  }

  void spread(const interpolation_step& step) {
    find_scales(step.values, step.points.count);
    std::fill_n(scratch_.tensors.data(), step.nodes.count * step.values.components, Real{0});
    interpolate(step, step.level.kernels().spread);
    demodulate(step, true);
    for (std::size_t c = 0; c < step.values.components; ++c) {
      double* const near = &step.child_values.at(c, step.nodes.count);
      for (std::size_t k = 0; k < step.near.size(); ++k) near[k] = step.values.at(c, step.near[k]);
      std::fill_n(near + step.near.size(), register_lanes(), 0.0);  // tiles read whole batches
    }
  }

  const ifgf_problem& problem_;
  const ifgf_tree& tree_;
  std::span<const ifgf_level<Real>> levels_;
  task mode_;
  planes<double> inner_values_;
  ifgf_scratch<Real>& scratch_;
  wave_maker make_waves_;
  ifgf_work work_;
};

}  // namespace swallowtail::detail
