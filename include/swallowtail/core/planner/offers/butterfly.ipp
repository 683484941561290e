#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <memory>

#include <swallowtail/core/method/fourier_butterfly/fourier_butterfly.hpp>
#include <swallowtail/core/planner/offers.hpp>
#include <swallowtail/geometry/sampling.hpp>

namespace swallowtail::detail {

template <Precision Real>
proposal<std::complex<Real>> propose_butterfly(const fourier_problem& problem, const settings& options) {
  const double least_bytes = fourier_designer<Real>::point_bytes(problem.dim()) *
                             as_double(problem.points.targets.size() + problem.points.sources.size());
  if (least_bytes > options.memory_limit) return {{.bytes = least_bytes}, "butterfly", {}};
  const fourier_problem listed{{problem.points.targets.listed(), problem.points.sources.listed()}, problem.scale};
  fourier_design design = fourier_designer<Real>(listed, options).best();
  design.cost.planning = cost::tree_plan(as_double(listed.points.targets.size() + listed.points.sources.size())) +
                         cycles_for::first_touch * design.cost.bytes;
  return {design.cost, "butterfly",
          [=] { return std::make_shared<const fourier_butterfly<Real>>(listed, design, options); }};
}

template <Precision Real>
bool butterfly_may_beat(double cycles, const fourier_problem& problem, const settings& options) {
  constexpr std::size_t sample_size = 4096;
  const std::array counts{as_double(problem.points.targets.size()), as_double(problem.points.sources.size())};
  const double for_one = (cycles - cost::tree_plan(counts[0] + counts[1])) / options.applications;
  if (fourier_designer<Real>::least_cycles(problem, options) >= for_one) return false;
  if (counts[0] + counts[1] < 8 * sample_size) return true;
  // A sample fills fewer boxes than all points do.
  random_stream random(12);
  const auto census_of = [&](side which, const dyadic_frame& frame) {
    const point_set& all = problem.points[which];
    return box_census(all.subset(stratified_indices(all.size(), sample_size, random)).view(), frame);
  };
  return fourier_designer<Real>(problem, options).best(counts, census_of).cost.cycles < for_one;
}

}  // namespace swallowtail::detail
