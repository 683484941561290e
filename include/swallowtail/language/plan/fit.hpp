#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <span>

#include <swallowtail/language/formula/flatten.hpp>
#include <swallowtail/language/policy/option_summary.hpp>

/// Which engines, bases and rules fit which kernels.
namespace swallowtail::detail {

/// The most dimensions of a general phase, a Hadamard product and a periodic cell. The H2-matrix takes one more.
inline constexpr std::size_t greatest_smooth_dim = 3;

constexpr bool suits(const term_shape& term, engine_kind engine) {
  const std::size_t fourier_rank = term.fourier_rank();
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

/// Why options do not fit a kernel.
enum class misfit {
  none,
  periods,
  periodic_method,
  policies,
  blocks,
  engine,
  no_fftw,
  data,
  periodic_parts,
  misplaced,
  conflict,
  factor
};

/// The properties of a kernel that decide which options fit it.
struct kernel_shape {
  std::span<const term_shape> terms;
  std::array<std::size_t, 2> dims;
  bool is_polynomial_in_data;
};

constexpr misfit periodic_misfit_of(const option_summary& options, const std::array<std::size_t, 2>& dims) {
  if (options.periods != dims[0] || options.periods != dims[1] || options.periods > greatest_smooth_dim)
    return misfit::periods;
  const bool engine_fits = options.pinned == engine_kind::automatic || options.pinned == engine_kind::direct ||
                           options.pinned == engine_kind::hmatrix;
  return engine_fits && options.bases + options.rules + options.orders == 0 ? misfit::none : misfit::periodic_method;
}

constexpr misfit misfit_of(const option_summary& options, const kernel_shape& kernel) {
  if (options.lattices > 0) return periodic_misfit_of(options, kernel.dims);
  const auto any_term = [&](auto holds) { return std::any_of(kernel.terms.begin(), kernel.terms.end(), holds); };
  const engine_kind engine = options.engine();
  const bool any_smooth = any_term([](const term_shape& term) { return term.has_smooth; });
  const bool any_fourier = any_term([](const term_shape& term) { return term.has_fourier_phase(); });
  const bool any_fits = any_term([&](const term_shape& term) { return suits(term, engine); });
  const bool any_in_blocks = any_term([](const term_shape& term) { return suits(term, engine_kind::hmatrix); });

  const bool takes_policies = engine != engine_kind::direct && (engine != engine_kind::gridding || any_smooth);
  if (options.needs_butterfly() && engine != engine_kind::butterfly) return misfit::policies;
  if (options.bases + options.rules > 0 && !takes_policies) return misfit::policies;
  const bool wants_blocks = engine == engine_kind::hmatrix || options.has_block_rule();
  if (wants_blocks && (std::max(kernel.dims[0], kernel.dims[1]) > greatest_dim || !any_in_blocks))
    return misfit::blocks;
  // A matrix of zeros, as a gradient may be, has no term.
  if (engine != engine_kind::hmatrix && !any_fits && !kernel.terms.empty()) return misfit::engine;
  if (options.scope == basis_scope::fourier && !any_fourier) return misfit::engine;
  constexpr bool has_fftw = SWALLOWTAIL_WITH_FFTW;
  if (engine == engine_kind::gridding && !has_fftw) return misfit::no_fftw;
  return kernel.is_polynomial_in_data || options.bases + options.orders == 0 ? misfit::none : misfit::data;
}

/// Whether the options fit. If they do not, one static_assert says why.
template <misfit Problem>
constexpr bool check_fit() {
  constexpr misfit problem = Problem;
  static_assert(
      problem != misfit::periodic_parts,
      "swallowtail: a periodic sum is planned as one: leave out kernel.with(...), and pass a method to st::plan");
  static_assert(
      problem != misfit::misplaced,
      "swallowtail: kernel.with(...) is for a factor or a summand that depends on both x and y, and not for the "
      "argument of a function: write st::exp(-r).with(...), or st::grad_x(k).with(...)");
  static_assert(
      problem != misfit::conflict,
      "swallowtail: two calls of with(...) conflict: they give one factor two orders, bases, rules or methods. "
      "All waves of a product are one factor, and so are all its smooth kernels. Attach the option once");
  static_assert(
      problem != misfit::factor,
      "swallowtail: the engine cannot apply to one factor of a Hadamard product: the wave takes the butterfly "
      "or gridding, and the smooth factor the H-matrix. Attach it to the whole product");
  static_assert(problem != misfit::periods,
                "swallowtail: st::periodic takes one period for each axis of both sides, in at most 3 dimensions: "
                "write st::periodic(std::array<double, Dim>{...})");
  static_assert(
      problem != misfit::periodic_method,
      "swallowtail: st::periodic takes a tolerance, and no order, basis, rule or Fourier engine: leave the option out");
  static_assert(
      problem != misfit::policies,
      "swallowtail: the engine, the basis and the rule do not belong together: bandlimited, "
      "equivalent_sources, product and conic are the butterfly's; direct and gridding take no basis and no rule");
  static_assert(
      problem != misfit::blocks,
      "swallowtail: the H-matrix and its rules do not fit the kernel: they need a smooth factor in at most 4 "
      "dimensions. For a Fourier kernel write st::engine::butterfly or st::engine::gridding, or leave the option out");
  static_assert(
      problem != misfit::engine,
      "swallowtail: the engine, basis or rule does not fit the kernel: the butterfly needs a factor st::cis2pi(phase) "
      "in at most 3 dimensions (4 if it is bilinear); gridding, in at most 3, and equivalent_sources need a bilinear "
      "phase. For a smooth kernel write st::engine::hmatrix, or leave the option out");
  static_assert(
      problem != misfit::no_fftw,
      "swallowtail: st::engine::gridding needs FFTW: build with SWALLOWTAIL_WITH_FFTW on, or leave the option out");
  static_assert(problem != misfit::data,
                "swallowtail: an order or a basis interpolates in the coordinates, and so needs a kernel that is a "
                "polynomial in its data: write st::tolerance instead");
  return problem == misfit::none;
}

}  // namespace swallowtail::detail
