#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <string_view>

#include <swallowtail/core/method/fourier_butterfly/fourier_butterfly.hpp>
#include <swallowtail/core/planner/solver.hpp>
#include <swallowtail/geometry/sampling.hpp>

namespace swallowtail::detail {

/// The butterfly sparse Fourier transform of Ying 2009, and of Kunis and Melzer 2012.
template <Precision Real>
struct fourier_butterfly_method {
  static constexpr std::string_view name = "fourier_butterfly";
  static constexpr engine_kind engine = engine_kind::butterfly;

  struct design_type : basic_design {
    fourier_problem listed;
    fourier_design stages;
  };

  static outcome<price> estimate(const problem& given, const context& /*within*/) {
    constexpr std::size_t sample_size = 4096;  // its census takes a fifth of a millisecond
    if (given.fourier_scale.empty())
      return refusal{cause::unsuited, "it takes a factor st::cis2pi(phase) whose phase is bilinear in x and y"};
    if (auto obstacle = given.past_dimension(greatest_dim)) return *obstacle;
    const fourier_problem matrix = given.as_fourier();
    price least{fourier_designer<Real>::least_cycles(matrix, given.options),
                fourier_designer<Real>::point_bytes(given.dim()) * given.point_count(),
                cost::tree_plan(given.point_count())};
    if (given.point_count() < 8 * sample_size || !given.options.leaves_engine_open()) return least;
    // A sample fills fewer boxes than all points do.
    random_stream random(12);
    const auto census_of = [&](side which, const dyadic_frame& frame) {
      const point_set& all = given.points[which];
      return box_census(all.subset(stratified_indices(all.size(), sample_size, random)).view(), frame);
    };
    const std::array counts{as_double(given.points.targets.size()), as_double(given.points.sources.size())};
    least.cycles = fourier_designer<Real>(matrix, given.options).best(counts, census_of).cost.cycles;
    return least;
  }

  static outcome<design_type> design(const problem& given, const context& /*within*/) {
    const fourier_problem listed{{given.points.targets.listed(), given.points.sources.listed()}, given.fourier_scale};
    fourier_design stages = fourier_designer<Real>(listed, given.options).best();
    stages.cost.planning = cost::tree_plan(given.point_count()) + cycles_for::first_touch * stages.cost.bytes;
    return design_type{{stages.cost}, listed, stages};
  }

  /// A basis that the user names may be unstable, which the tables of errors do not know.
  static outcome<built_plan> build(const problem& given, design_type& chosen, const context& /*within*/) {
    return built_plan{std::make_shared<const fourier_butterfly<Real>>(chosen.listed, chosen.stages, given.options),
                      given.options.basis ? assurance::needs_columns : assurance::tabulated, true};
  }
};

}  // namespace swallowtail::detail
