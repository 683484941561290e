#pragma once

#include <cstddef>
#include <type_traits>

#include <swallowtail/core/microkernel/tables.hpp>

/// The copy of the microkernels that this process runs, and the sizes that follow from its registers.
namespace swallowtail::detail {

/// Returns the widest copy that this processor runs, unless the environment variable SWALLOWTAIL_INSTRUCTION_SET names
/// another.
SWALLOWTAIL_CORE const microkernel_table& choose_microkernels();

/// The choice holds for the whole process, since the layout of every plan follows the width of the registers.
inline const microkernel_table& microkernels() {
  static const microkernel_table& chosen = choose_microkernels();
  return chosen;
}

template <Precision Real>
const precision_kernels<Real>& microkernels_in() {
  if constexpr (std::is_same_v<Real, double>) {
    return microkernels().in_double;
  } else {
    return microkernels().in_float;
  }
}

template <Precision Real = double>
std::size_t register_lanes() {
  return microkernels_in<Real>().lanes;
}

/// Counts the complex numbers in one batch.
template <Precision Real>
std::size_t cells_per_batch() {
  return register_lanes<Real>() / 2;
}

/// A count of doubles, rounded up to whole batches.
inline std::size_t whole_batches(std::size_t count) { return (count + register_lanes() - 1) & ~(register_lanes() - 1); }

template <Precision Real>
tensor_layout layout_in(std::size_t dim, std::size_t order) {
  return {dim, padded_extent(order), register_lanes<Real>()};
}

/// Picks the shortest polynomials for cis2pi that meet an error bound, or the longest if none does.
inline wave_fit wave_fit_for(double error) {
  for (const wave_fit& fit : microkernels().waves.fits) {
    if (fit.error <= error) return fit;
  }
  return microkernels().waves.fits.back();
}

/// In float, only the shortest polynomials are compiled.
template <Precision Real>
modulator<Real> modulator_for([[maybe_unused]] double error) {
  if constexpr (std::is_same_v<Real, double>) {
    return wave_fit_for(error).modulate;
  } else {
    return microkernels().waves.modulate_in_float;
  }
}

}  // namespace swallowtail::detail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/core/microkernel/dispatch.ipp>
#endif
