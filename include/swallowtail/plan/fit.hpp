#pragma once

#include <algorithm>
#include <bit>
#include <boost/hana/tuple.hpp>
#include <cstddef>
#include <type_traits>

#include <swallowtail/kernel/factors.hpp>
#include <swallowtail/policy/settings.hpp>
#include <swallowtail/support/fftw.hpp>

/// Which engines, bases and rules fit which kernels.
namespace swallowtail::detail {

inline constexpr std::size_t greatest_smooth_dim = 3;

/// The most axes that a Fourier phase has once it is reduced.
template <class Phase>
inline constexpr std::size_t fourier_rank = static_cast<std::size_t>(
    std::min(std::popcount(structure_of<Phase>.target_axes), std::popcount(structure_of<Phase>.source_axes)));

template <class Term>
constexpr bool fits(engine_kind engine) {
  switch (engine) {
    case engine_kind::butterfly:
      if (Term::has_fourier_phase) return fourier_rank<decltype(Term::phase)> <= greatest_dim;
      return Term::has_phase && (structure_of<decltype(Term::phase)>.target_axes |
                                 structure_of<decltype(Term::phase)>.source_axes) < 1U << greatest_smooth_dim;
    case engine_kind::gridding:
      return Term::has_fourier_phase && fourier_rank<decltype(Term::phase)> <= 3;
    case engine_kind::hmatrix:
      return Term::has_smooth || !Term::has_fourier_phase;
    case engine_kind::spline:
      return false;
    default:
      return true;
  }
}

/// Whether the options fit the kernel's terms. If they do not, one static_assert says why.
template <option_summary Options, std::size_t Dim, class... Terms>
constexpr bool check_fit(std::type_identity<hana::tuple<Terms...>> /*terms*/) {
  constexpr engine_kind engine = Options.engine();
  constexpr bool any_smooth = (Terms::has_smooth || ...);
  constexpr bool takes_policies = engine != engine_kind::direct && (engine != engine_kind::gridding || any_smooth);
  constexpr bool agree = (!Options.needs_butterfly() || engine == engine_kind::butterfly) &&
                         (Options.bases + Options.rules == 0 || takes_policies);
  static_assert(
      agree,
      "swallowtail: the engine, the basis and the rule do not belong together: bandlimited, "
      "equivalent_sources, product and conic are the butterfly's; direct and gridding take no basis and no rule");
  constexpr bool wants_blocks = engine == engine_kind::hmatrix || Options.has_block_rule();
  constexpr bool blocks_fit =
      !wants_blocks || (Dim <= greatest_smooth_dim && (fits<Terms>(engine_kind::hmatrix) || ...));
  constexpr bool engine_fits = (engine == engine_kind::hmatrix || (fits<Terms>(engine) || ...)) &&
                               (Options.scope != basis_scope::fourier || (Terms::has_fourier_phase || ...));
  static_assert(
      !agree || blocks_fit,
      "swallowtail: the H-matrix and its rules do not fit the kernel: they need a smooth factor in at most 3 "
      "dimensions. For a Fourier kernel write st::engine::butterfly or st::engine::gridding, or leave the option out");
  static_assert(
      !agree || !blocks_fit || engine_fits,
      "swallowtail: the engine, basis or rule does not fit the kernel: the butterfly needs a factor st::cis2pi(phase) "
      "in at most 3 dimensions (4 if it is bilinear); gridding, in at most 3, and equivalent_sources need a bilinear "
      "phase. For a smooth kernel write st::engine::hmatrix, or leave the option out");
  constexpr bool available = SWALLOWTAIL_WITH_FFTW || engine != engine_kind::gridding;
  static_assert(
      available,
      "swallowtail: st::engine::gridding needs FFTW: build with SWALLOWTAIL_WITH_FFTW on, or leave the option out");
  return agree && blocks_fit && engine_fits && available;
}

}  // namespace swallowtail::detail
