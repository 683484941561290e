#pragma once

#include <algorithm>
#include <boost/hana/for_each.hpp>
#include <boost/hana/length.hpp>
#include <cstddef>
#include <memory>
#include <type_traits>
#include <vector>

#include <swallowtail/geometry/read_points.hpp>
#include <swallowtail/kernel/factors.hpp>
#include <swallowtail/kernel/formula.hpp>
#include <swallowtail/kernel/formula_matrix.hpp>
#include <swallowtail/operator/linear_operator.hpp>
#include <swallowtail/plan/checked_plan.hpp>
#include <swallowtail/plan/fit.hpp>
#include <swallowtail/plan/term_planner.hpp>

namespace swallowtail {
namespace detail {

/// The options as they apply to one term: an engine that does not fit it is left to the planner.
template <class Term>
constexpr option_summary options_for(option_summary options) {
  return fits<Term>(options.engine()) ? options : option_summary{};
}

/// Plans each term, with its share of the tolerance and of the memory. Terms that cancel get less of the first.
template <class Scalar, option_summary Options, class... Terms>
[[gnu::cold]] map_pointer<Scalar> plan_terms(const hana::tuple<Terms...>& terms, const problem& whole,
                                             const settings& options) {
  constexpr bool is_sum = sizeof...(Terms) > 1;
  std::vector<map_pointer<Scalar>> plans;
  settings share = options;
  hana::for_each(terms, [&]<class Term>(const Term& term) {
    constexpr option_summary summary = options_for<Term>(Options);
    settings own = share;
    if constexpr (is_sum) {
      const magnitude total = sampled_magnitude(*whole.kernel, whole.points);
      const magnitude part = sampled_magnitude(*plain_matrix_of(term.whole()), whole.points);
      own.tolerance *= std::min({1.0, total.largest / part.largest, total.rms / part.rms}) / sizeof...(Terms);
      own.engine = summary.engine();
      own.building = options.building.part({plans.size(), plans.size() + 1}, sizeof...(Terms));
      if (!fits<Term>(Options.engine()) && Options.scope != basis_scope::any) own.basis.reset();
    }
    plans.push_back(promoted<Scalar>(
        term_planner<real_of<Scalar>, summary, Term, !is_sum>(term, whole.kernel, whole.points, own).plan()));
    share.memory_limit -= as_double(plans.back()->describe().memory_bytes);
  });
  if constexpr (is_sum) return std::make_shared<const sum_map<Scalar>>(std::move(plans));
  return plans.front();
}

template <class... Terms>
[[gnu::cold]] double largest_phase(const hana::tuple<Terms...>& terms, const point_sets& points) {
  double turns = 0;
  hana::for_each(terms, [&]<class Term>(const Term& term) {
    if constexpr (Term::has_phase)
      turns = std::max(turns, sampled_magnitude(*plain_matrix_of(term.phase), points).largest);
  });
  return two_pi * turns;
}

/// The map for a lowered kernel.
template <class Scalar, option_summary Options, class Kernel>
[[gnu::cold]] map_pointer<Scalar> plan_map(const Kernel& kernel, const point_sets& points, const settings& options) {
  if (points.entries() == 0) {
    const char* engine = options.engine == engine_kind::automatic ? "direct" : name_of(options.engine);
    return std::make_shared<const ones_map<Scalar>>(points.targets.size(), points.sources.size(), engine);
  }
  const auto terms = terms_of(kernel);
  const bool bounded = hana::unpack(terms, []<class... Terms>(const Terms&... /*each*/) {
    return ((!Terms::has_smooth && Terms::has_phase == Terms::has_fourier_phase) && ...);
  });
  const problem whole{matrix_of(kernel), points, largest_phase(terms, points), bounded};
  plan_builder<Scalar> build;
  if constexpr (Options.engine() != engine_kind::direct) {
    build = [&](const settings& tightened) { return plan_terms<Scalar, Options>(terms, whole, tightened); };
  }
  return checked_plan(whole, options, build);
}

/// Whether a kernel and options make sense in a space. If they do not, one static_assert says why.
template <class Space, class Kernel, class... Options>
constexpr bool check_request() {
  constexpr std::size_t target_dim = Space::dim(side::target);
  constexpr std::size_t source_dim = Space::dim(side::source);
  constexpr bool rule_fits = ((!Admissibility<Options> || ButterflyRule<Options> ||
                               BlockRule<Options, typename Space::real, target_dim, source_dim>)&&...);
  static_assert(rule_fits,
                "swallowtail: the rule cannot be called on this plan's boxes: it must be const, take two st::box<Real, "
                "Dim> and return bool");
  if constexpr (rule_fits && check_options<Options...>() && check_kernel<decltype(Kernel::root), Space>()) {
    using terms = decltype(terms_of(lower<Space>(std::declval<Kernel>().root)));
    return check_fit<summary_of<Options...>, std::max(target_dim, source_dim)>(std::type_identity<terms>{});
  }
  return false;
}

/// The operator for a formula on the points that read(memory_limit) gives.
template <class Space, class Kernel, class Read, class... Options>
auto plan_in(const Kernel& kernel, const Read& read, const Options&... options) {
  if constexpr (check_request<Space, Kernel, Options...>()) {
    const auto lowered = lower<Space>(kernel.root);
    using scalar = scalar_of<typename Space::real, is_complex_valued<decltype(lowered)>>;
    const settings chosen = settings_of<Space>(options...);
    auto map = plan_map<scalar, summary_of<Options...>.essentials()>(lowered, read(chosen.memory_limit), chosen);
    progress_span(chosen.progress).report(1);
    return operator_access::make(std::move(map), {chosen.progress});
  }
}

template <std::size_t TargetDim, std::size_t SourceDim, class Kernel, class Targets, class Sources>
constexpr bool check_arguments() {
  constexpr bool points_fit =
      TargetDim > 0 && SourceDim > 0 && PointsOf<Targets, TargetDim> && PointsOf<Sources, SourceDim>;
  constexpr bool same_precision = std::is_same_v<real_of_points<Targets>, real_of_points<Sources>>;
  static_assert(Formula<Kernel>,
                "swallowtail: st::plan needs a formula as its kernel: wrap a function of two points in st::custom(f)");
  static_assert(
      points_fit,
      "swallowtail: st::plan<Dim> needs points in float or double: an xtensor expression of shape (count, Dim), "
      "a contiguous range of std::array<Real, Dim> (of Real in one dimension), or an st::grid<Dim>");
  static_assert(
      !points_fit || same_precision,
      "swallowtail: targets and sources must both be float or both be double: for a grid, write st::grid<Dim, float>");
  return Formula<Kernel> && points_fit && same_precision;
}

}  // namespace detail

/// The operator with entries kernel(targets[i], sources[j]). It keeps its own copies of what it needs.
template <std::size_t TargetDim, std::size_t SourceDim = TargetDim, class Kernel, class Targets, class Sources,
          class... Options>
auto plan(const Kernel& kernel, const Targets& targets, const Sources& sources, const Options&... options) {
  if constexpr (detail::check_arguments<TargetDim, SourceDim, Kernel, Targets, Sources>()) {
    const auto read = [&](double memory_limit) {
      return detail::point_sets{detail::read_points<TargetDim>("targets", targets, memory_limit),
                                detail::read_points<SourceDim>("sources", sources, memory_limit)};
    };
    return detail::plan_in<detail::space<detail::real_of_points<Targets>, TargetDim, SourceDim>>(kernel, read,
                                                                                                 options...);
  }
}

}  // namespace swallowtail
