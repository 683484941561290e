#pragma once

#include <algorithm>
#include <bit>
#include <boost/hana/tuple.hpp>
#include <cstddef>
#include <type_traits>

#include <swallowtail/kernel/factors.hpp>
#include <swallowtail/policy/settings.hpp>

/// Which engines, bases and rules fit which kernels.
namespace swallowtail::detail {

/// The most axes that a Fourier phase has once it is reduced.
template <class Phase>
inline constexpr std::size_t fourier_rank = static_cast<std::size_t>(
    std::min(std::popcount(structure_of<Phase>.target_axes), std::popcount(structure_of<Phase>.source_axes)));

template <class Term>
constexpr bool fits(engine_kind engine) {
  switch (engine) {
    case engine_kind::butterfly:
      return Term::has_fourier_phase && fourier_rank<decltype(Term::phase)> <= greatest_dim;
    case engine_kind::gridding:
    case engine_kind::hmatrix:
      return false;
    default:
      return true;
  }
}

/// Whether the options fit the kernel's terms. If they do not, one static_assert says why.
template <option_summary Options, class... Terms>
constexpr bool check_fit(std::type_identity<hana::tuple<Terms...>> /*terms*/) {
  constexpr engine_kind engine = Options.engine();
  constexpr bool interpolates = engine != engine_kind::direct && engine != engine_kind::gridding;
  constexpr bool rule_agrees = Options.rules == 0 || Options.rule_engine == engine;
  constexpr bool basis_agrees =
      Options.bases == 0 || (interpolates && (Options.scope == basis_scope::any || engine == engine_kind::butterfly));
  static_assert(rule_agrees && basis_agrees,
                "swallowtail: the engine, the basis and the rule do not belong together: bandlimited, "
                "equivalent_sources and product are the butterfly's; direct takes no basis and no rule");
  constexpr bool agree = rule_agrees && basis_agrees;
  constexpr bool kernel_fits = (fits<Terms>(engine) || ...);
  static_assert(!agree || kernel_fits,
                "swallowtail: the engine, basis or rule does not fit the kernel: the butterfly needs a factor "
                "st::cis2pi(phase) in at most 4 dimensions. Leave the option out and the planner will choose");
  return agree && kernel_fits;
}

}  // namespace swallowtail::detail
