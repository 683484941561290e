#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>

#include <swallowtail/formula/flatten.hpp>
#include <swallowtail/policy/option_summary.hpp>

/// Which engines, bases and rules fit which kernels.
namespace swallowtail::detail {

/// Of a phase that is not bilinear, a Hadamard product and a periodic cell. The H-matrix takes one more.
inline constexpr std::size_t greatest_smooth_dim = 3;

constexpr bool suits(const term_shape& term, engine_kind engine) {
  // The most axes that a Fourier phase has once it is reduced.
  const auto fourier_rank =
      static_cast<std::size_t>(std::min(std::popcount(term.phase.target_axes), std::popcount(term.phase.source_axes)));
  switch (engine) {
    case engine_kind::butterfly:
      if (term.has_fourier_phase()) return fourier_rank <= greatest_dim;
      if (!term.has_phase) return term.has_hankel;
      return (term.phase.target_axes | term.phase.source_axes) < 1U << greatest_smooth_dim;
    case engine_kind::gridding:
      return term.has_fourier_phase() && fourier_rank <= 3;
    case engine_kind::hmatrix:
      return term.has_smooth || !term.has_fourier_phase();
    case engine_kind::spline:
      return false;
    default:
      return true;
  }
}

template <option_summary Options, class Flat>
constexpr bool check_periodic() {
  constexpr bool space_fits =
      Options.periods == Flat::dims[0] && Options.periods == Flat::dims[1] && Options.periods <= greatest_smooth_dim;
  constexpr bool method_fits = Options.bases + Options.rules + Options.orders == 0 &&
                               (Options.pinned == engine_kind::automatic || Options.pinned == engine_kind::direct ||
                                Options.pinned == engine_kind::hmatrix);
  static_assert(space_fits,
                "swallowtail: st::periodic takes one period for each axis of both sides, in at most 3 dimensions: "
                "write st::periodic(std::array<double, Dim>{...})");
  static_assert(
      !space_fits || method_fits,
      "swallowtail: st::periodic takes a tolerance, and no order, basis, rule or Fourier engine: leave the option out");
  return space_fits && method_fits;
}

/// Whether the options fit the kernel's terms. If they do not, one static_assert says why.
template <option_summary Options, class Flat>
constexpr bool check_fit() {
  constexpr auto any_term = [](auto holds) {
    return std::any_of(Flat::data.terms.begin(), Flat::data.terms.end(), holds);
  };
  constexpr engine_kind engine = Options.engine();

  constexpr bool any_smooth = any_term([](const term_shape& term) { return term.has_smooth; });
  constexpr bool any_fourier = any_term([](const term_shape& term) { return term.has_fourier_phase(); });
  constexpr bool any_fits = any_term([](const term_shape& term) { return suits(term, Options.engine()); });
  constexpr bool any_in_blocks = any_term([](const term_shape& term) { return suits(term, engine_kind::hmatrix); });
  constexpr bool takes_policies = engine != engine_kind::direct && (engine != engine_kind::gridding || any_smooth);
  constexpr bool agree = (!Options.needs_butterfly() || engine == engine_kind::butterfly) &&
                         (Options.bases + Options.rules == 0 || takes_policies);
  static_assert(
      agree,
      "swallowtail: the engine, the basis and the rule do not belong together: bandlimited, "
      "equivalent_sources, product and conic are the butterfly's; direct and gridding take no basis and no rule");
  constexpr bool wants_blocks = engine == engine_kind::hmatrix || Options.has_block_rule();
  constexpr bool blocks_fit =
      !wants_blocks || (std::max(Flat::dims[0], Flat::dims[1]) <= greatest_dim && any_in_blocks);
  constexpr bool engine_fits =
      (engine == engine_kind::hmatrix || any_fits) && (Options.scope != basis_scope::fourier || any_fourier);
  static_assert(
      !agree || blocks_fit,
      "swallowtail: the H-matrix and its rules do not fit the kernel: they need a smooth factor in at most 4 "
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
  constexpr bool data_fits = Flat::size.is_polynomial_in_data || Options.bases + Options.orders == 0;
  static_assert(!agree || !blocks_fit || !engine_fits || data_fits,
                "swallowtail: an order or a basis interpolates in the coordinates, and so needs a kernel that is a "
                "polynomial in its data: write st::tolerance instead");
  return agree && blocks_fit && engine_fits && available && data_fits;
}

}  // namespace swallowtail::detail
