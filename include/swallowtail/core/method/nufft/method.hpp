#pragma once

#include <cmath>
#include <memory>
#include <string_view>

#include <swallowtail/core/method/nufft/nufft.hpp>
#include <swallowtail/core/planner/solver.hpp>

namespace swallowtail::detail {

/// The non-uniform FFT of types 1, 2 and 3, for a Fourier matrix.
template <Precision Real>
struct nufft_method {
  static constexpr std::string_view name = "nufft";
  static constexpr engine_kind engine = engine_kind::gridding;

  struct design_type : basic_design {
    nufft_design grids;
  };

  static outcome<price> estimate(const problem& given, const context& /*within*/) {
    if (given.fourier_scale.empty())
      return refusal{cause::unsuited, "it takes a factor st::cis2pi(phase) whose phase is bilinear in x and y"};
    if (auto obstacle = given.past_dimension(greatest_nufft_dim)) return *obstacle;
    const settings& options = given.options;
    if (options.basis || (options.order && options.engine != engine))
      return refusal{cause::past_limit, "a basis or an order asks for the butterfly: leave that option out"};
    // The points of one side at least take a window, which has a cell for each digit.
    const auto width = static_cast<std::size_t>(std::max(2.0, -std::log10(options.tolerance)));
    const double points = as_double(std::min(given.points.targets.size(), given.points.sources.size()));
    return price{points * cost::stencil_point<Real>(given.dim(), width, false), 0, cost::sorting_plan(points)};
  }

  static outcome<design_type> design(const problem& given, const context& /*within*/) {
    const nufft_design grids = nufft_designer<Real>(given.as_fourier(), given.options).best();
    return design_type{{grids}, grids};
  }

  static outcome<built_plan> build(const problem& given, design_type& chosen, const context& within) {
    return built_plan{
        std::make_shared<const nufft<Real>>(given.as_fourier(), chosen.grids, given.options, within.scratch.get()),
        assurance::tabulated};
  }
};

}  // namespace swallowtail::detail
