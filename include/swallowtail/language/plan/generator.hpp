#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <span>

#include <swallowtail/language/plan/fit.hpp>
#include <swallowtail/language/policy/settings.hpp>
#include <swallowtail/simd/batch.hpp>

/// Which traversals the user's file generates for a constant order.
namespace swallowtail::detail {

struct traversal_request {
  std::size_t order = 0;
  std::size_t fourier_rank = 0;  ///< This is the dimension of the Fourier butterfly, or zero for none.
  bool has_phase = false;
  bool has_blocks = false;
};

constexpr traversal_request request_for(const option_summary& options, const kernel_shape& kernel) {
  traversal_request wanted{options.generated_order};
  const engine_kind engine = options.engine();
  const std::size_t dim = std::max(kernel.dims[0], kernel.dims[1]);
  const bool allows_butterfly = engine == engine_kind::automatic || engine == engine_kind::butterfly;
  for (const term_shape& term : kernel.terms) {
    const bool is_wave = allows_butterfly && term.has_phase && suits(term, engine_kind::butterfly);
    if (is_wave && term.has_fourier_phase()) wanted.fourier_rank = std::max(wanted.fourier_rank, term.fourier_rank());
    wanted.has_phase = wanted.has_phase || (is_wave && !term.has_fourier_phase() && dim <= greatest_smooth_dim);
    // Beside a general phase, an amplitude may go to either. Under another engine, a smooth summand keeps the order.
    const bool may_take_blocks = engine == engine_kind::hmatrix ||
                                 (term.has_smooth && !term.has_fourier_phase() && engine != engine_kind::direct);
    wanted.has_blocks = wanted.has_blocks || (may_take_blocks && dim <= greatest_dim);
  }
  return wanted;
}

inline namespace SWALLOWTAIL_ISA {

/// core/traversal/generate.hpp defines this.
template <class Space, traversal_request Wanted, class Basis>
struct generator;

/// Without optimisation a generated traversal would be far slower than the core's.
template <class Space, traversal_request Wanted, class Basis>
constexpr const generated_traversals* traversals_if_constant() {
#if defined(__OPTIMIZE__)
  if constexpr (Wanted.order > 0) return generator<Space, Wanted, Basis>::traversals;
#endif
  return nullptr;
}

}  // namespace SWALLOWTAIL_ISA

}  // namespace swallowtail::detail
