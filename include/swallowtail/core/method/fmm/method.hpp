#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <string_view>
#include <type_traits>
#include <utility>

#include <swallowtail/core/kernel/local_share.hpp>
#include <swallowtail/core/maps/sorted_map.hpp>
#include <swallowtail/core/method/fmm/fmm.hpp>
#include <swallowtail/core/method/fmm/price.hpp>
#include <swallowtail/core/planner/oscillation.hpp>
#include <swallowtail/core/planner/solver.hpp>

namespace swallowtail::detail {

/// The black-box fast multipole method, for a kernel of x - y in free space or in a periodic cell.
template <Precision Real>
struct fmm_method {
  static constexpr std::string_view name = "fmm";
  static constexpr engine_kind engine = engine_kind::hmatrix;

  struct design_type : basic_design {
    error_budget budget;
    std::shared_ptr<interactions> lists;  ///< the order, the tree and its interaction lists
  };

  static outcome<price> estimate(const problem& given, const context& /*within*/) {
    if (auto obstacle = given.obstacle_to_smooth_methods(); obstacle && !given.lattice) return *obstacle;
    if (one_image(given)->depends_on() == dependence::points)
      return refusal{cause::unsuited, "the formula does not show that the kernel depends on x - y alone"};
    if (auto obstacle = given.past_dimension(greatest_dim)) return *obstacle;
    // A rule by itself asks for the H2-matrix, whose skeletons are fast under any.
    const std::optional<block_rule>& rule = given.options.rule;
    if (given.options.order || (rule && (rule->kind != block_rule_kind::distance || rule->eta || !given.options.basis)))
      return refusal{cause::past_limit,
                     "it chooses its order and its far boxes for a tolerance: leave out the order or the rule"};

    // On a surface, at two orders below the usual one: P2M, L2P, and a leaf's rank of near entries for each neighbour.
    const double dim = as_double(given.dim());
    const double order = std::max(2.0, as_double(fmm_tuning::usual_order(given.options.tolerance)) - 2);
    const double filled = std::clamp(dim - 1, 1.0, 2.0);
    const double near = std::min(given.points.entries() / 4, given.point_count() / 2 * std::pow(3 * order, filled));
    const kernel_matrix& kernel = *one_image(given);
    const double entry = cost::symmetric_share * near_kernel::expected_cycles(kernel);
    const double reals = as_double((kernel.layout().rows + kernel.layout().columns) * kernel.parts_of_a_value()) / 2;
    double cycles = near * entry;
    double levels = 2;
    // A singular kernel on one set of points has a deep tree, whose leaves balance near entries against M2L.
    const region differences = box_around(given.dim(), {}, box_tree::cube_around(given.points).widths);
    if (given.points.targets.shares_list_with(given.points.sources) &&
        !std::isfinite(bounds_at(kernel, differences).largest())) {
      const double rank = std::pow(order, filled);
      const double for_box = (std::pow(6.0, filled) + 8 - std::pow(3.0, filled)) * cost::m2l(rank, rank, 1);
      cycles = std::min(given.points.entries() / 4 * entry,
                        given.point_count() * std::sqrt(std::pow(3.0, filled) * entry * for_box));
      levels = std::max(levels, std::log2(given.point_count() / 400) / dim);
    }
    cycles += reals * given.point_count() * cost::chebyshev_point(0.62 * std::pow(order, std::min(dim, 3.0)));
    // The far boxes are two wavelengths wide at most, and then all of them meet each other.
    const double boxes =
        given.lattice ? 0 : std::min(given.point_count() / 2, std::pow(turns_across(given) / 2, filled));
    const double of_waves = std::min(given.direct_cycles(), boxes * boxes * cost::m2l(order, order, 1));
    // A cell has no boxes at an edge, which doubles the far blocks. Its far images take an operator on all nodes.
    if (given.lattice) cycles *= 2;
    const double of_images = given.lattice ? std::pow(order + 2, 2 * dim) * given.kernel->cycles() / 2 : 0;
    // The tree sorts one copy of the points through scratch, and an application has a value for each point.
    const double sorted = as_double(std::max(given.points.targets.size(), given.points.sources.size()));
    return price{cycles + of_waves, (sorted * (dim + 2.5) + given.point_count()) * sizeof(double),
                 cost::sorting_plan(given.point_count() * levels / 2) + of_images};
  }

  static outcome<design_type> design(const problem& given, const context& within) {
    if (auto obstacle = given.past_range()) return *obstacle;
    error_budget budget = budget_of(given, within);
    if (given.lattice) budget.cell_volume = given.lattice->cell().volume();
    budget.basis = given.options.basis;
    budget.applications = given.options.applications;
    budget.allows_float = std::is_same_v<Real, float>;
    budget.failures = within.attempt + within.attempt / 2;
    smooth_problem blocks = smooth_problem_of(given, within);
    if (given.lattice) {
      blocks.kernel = given.lattice->in_cell();
      blocks.points = given.lattice->cell().to_cell(given.points);
    }
    auto lists = std::make_shared<interactions>(blocks, budget, given.lattice.get());
    if (lists->refused()) return *lists->refused();
    if (!given.lattice && given.options.method.empty() && lists->direct_share() > fmm_tuning::most_direct_share) {
      return refuse(cause::unprofitable, "at this tolerance its near field would hold ",
                    std::lround(100 * lists->direct_share()), "% of the entries");
    }
    if (budget.basis) {
      const double error = named_basis::error_on_expansions((*budget.basis)(lists->order(), 0), budget.tolerance);
      if (!(2 * as_double(given.dim()) * error <= budget.plain())) {
        return refuse(cause::inaccurate, "at order ", lists->order(), " the ", budget.basis->name(), " basis errs by ",
                      rounded(error), " on polynomials: loosen the tolerance or choose another basis");
      }
    }
    return design_type{{price_of(*lists)}, lists->budget(), lists};
  }

  static outcome<built_plan> build(const problem& given, design_type& chosen, const context& within) {
    const std::shared_ptr<interactions> lists = std::move(chosen.lists);
    using pointer = std::shared_ptr<const fmm>;
    const outcome<pointer> made = refusing_on_error([&]() -> outcome<pointer> {
      return std::make_shared<const fmm>(*lists, chosen.budget, within.budget().in_all, within.progress);
    });
    // The next design has a higher order for the same tolerance.
    if (!made && made.why().kind == cause::inaccurate)
      return refusal{cause::missed, made.why().reason + ": loosen the tolerance", 1.0};
    if (!made) return made.why();
    const auto make = [&]<class Scalar>(std::type_identity<Scalar>) {
      return std::make_shared<const sorted_map<Scalar, fmm>>(*made);
    };
    any_map map = map_of_scalar<Real>(given.kernel->is_complex(), make);
    if (const std::optional<any_basis>& basis = chosen.budget.basis) {
      // The checks of the levels do not see the basis.
      map = amended(map, [&](report& remarks) { remarks.details = text(basis->name(), " basis; ", remarks.details); });
      return built_plan{map, assurance::needs_lines};
    }
    return built_plan{map, assurance::measured, false, chosen.budget.is_absolute};
  }

 private:
  static error_budget budget_of(const problem& given, const context& within) {
    const double tolerance = given.options.tolerance;
    error_budget budget{tolerance, given.size()};
    if (given.lattice) return budget;
    if (const auto& absolute = within.absolute; absolute && absolute->kernel == given.kernel) {
      budget.is_absolute = true;
      budget.sizes = {absolute->allowed.largest / tolerance, absolute->allowed.rms / tolerance};
      budget.local_share = absolute->local_share;
      budget.relative = std::min(tolerance, absolute->relative);
    } else if (given.floor_share == 1) {
      budget.local_share = local_share_of(*given.kernel, given.points, budget.sizes.rms);
    }
    return budget;
  }

  static const kernel_pointer& one_image(const problem& given) {
    return given.lattice ? given.lattice->of_one_image() : given.kernel;
  }
};

}  // namespace swallowtail::detail
