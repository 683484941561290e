#pragma once

#include <cstddef>

#include <swallowtail/core/microkernel/isa/arrays.hpp>
#include <swallowtail/core/microkernel/isa/fmm.hpp>
#include <swallowtail/core/microkernel/isa/formula_nodes.hpp>
#include <swallowtail/core/microkernel/isa/function_table.hpp>
#include <swallowtail/core/microkernel/isa/ifgf.hpp>
#include <swallowtail/core/microkernel/isa/modulation.hpp>
#include <swallowtail/core/microkernel/isa/phased_points.hpp>
#include <swallowtail/core/microkernel/isa/placing.hpp>
#include <swallowtail/core/microkernel/isa/radial.hpp>
#include <swallowtail/core/microkernel/isa/radial_terms.hpp>
#include <swallowtail/core/microkernel/isa/radial_waves.hpp>
#include <swallowtail/core/microkernel/isa/skeletons.hpp>
#include <swallowtail/core/microkernel/isa/splines.hpp>
#include <swallowtail/core/microkernel/isa/stencil.hpp>
#include <swallowtail/core/microkernel/isa/tensors.hpp>
#include <swallowtail/core/microkernel/isa/tile_products.hpp>
#include <swallowtail/core/microkernel/isa/waves.hpp>

/// The table of microkernels for the instruction set that this file is compiled for.
///
/// A function that two copies share may be taken from either by the linker, and would then fault on a plainer
/// processor. So nothing here may leave a symbol outside its own namespace, which tests/isa_symbols checks.
namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

template <class Real>
const tensor_kernels<Real>& tensor_kernels_for(std::size_t extent) {
  return *specialised<1, greatest_pinned_order / order_step>(extent / order_step, []<class Steps>(Steps /*steps*/) {
    return &tensor_kernels_of<Real, dynamic, padded_extent(Steps::value * order_step)>;
  });
}

template <class Real>
inline constexpr precision_kernels<Real> kernels_in{
    .lanes = lanes<Real>,
    .tensors = &tensor_kernels_for<Real>,
    .stencil = &stencil_kernel_for<Real>,
    .spread_phased = &phased_points<Real>::spread,
    .gather_phased = &phased_points<Real>::gather,
    .rotate = &rotate_row<Real>,
    .add_multiple = &add_multiple<Real>,
    .all_finite = &all_finite<Real>,
    .phase_interpolation = &phase_interpolator_for<Real>,
    .cones = {&locate_in_cones<Real>, &cone_interpolation_of<Real>, &demodulate<Real>},
    .radial = {&fill_radial<Real>, &add_radial<Real>, &add_radial_term<Real>, &read_multiple<Real>,
               &write_multiple<Real>}};

template <class Fit>
inline constexpr wave_fit wave_fit_of{&turns_to_waves<Fit>, &add_radial_wave<Fit, double>,
                                      &modulation_kernel<double>::run<Fit>, Fit::error};

inline constexpr microkernel_table all_kernels{
    .instruction_set = instruction_set_name,
    .in_double = kernels_in<double>,
    .in_float = kernels_in<float>,
    .tiles = {.add_product = &add_real_tile,
              .add_transposed = &add_transposed_tile,
              .add_with_mirror = &add_tile_and_mirror,
              .pack = &pack_words,
              .unpack = &unpack_words},
    .skeletons = {.largest_magnitude = &largest_magnitude,
                  .scale = &scale,
                  .eliminate = &eliminate,
                  .eliminate_residuals = &eliminate_residuals,
                  .eliminate_complex = &eliminate_complex,
                  .raise_to_magnitudes = &raise_to_magnitudes,
                  .narrow_gaps = &narrow_gaps,
                  .rank_by_distance = &rank_by_distance},
    .waves = {.fits = {wave_fit_of<fits::coarse_wave>, wave_fit_of<fits::medium_wave>, wave_fit_of<fits::exact_wave>},
              .add_radial_in_float = &add_radial_wave<fits::coarse_wave, float>,
              .modulate_in_float = &modulation_kernel<float>::run<fits::coarse_wave>,
              .linear_turns = &linear_turns,
              .largest_weighted_sum = &largest_weighted_sum},
    .splines = {.weights = &spline_weights_at, .spread = &spread_spline, .gather = &gather_spline},
    .formulas = {.node = &node_kernel_for,
                 .squared_gaps = &sum_over_pairs<true>,
                 .products = &sum_over_pairs<false>,
                 .repeat_row = &repeat_row,
                 .repeat_column = &repeat_column,
                 .polynomial = &evaluate_polynomial,
                 .mask_diagonal = &mask_diagonal},
    .placing = {.place = &place_on_axis, .add_turns = &add_exact_turns, .divide_by_transform = &divide_by_transform},
    .multipoles = {.chebyshev = &chebyshev_at_points,
                   .sum_series = &sum_chebyshev_series,
                   .turn_axis = &turn_axis,
                   .sum_and_difference = &sum_and_difference,
                   .add_products = &add_products,
                   .add_entrywise = &add_entrywise},
    .evaluate_function_table = &evaluate_function_table,
    .sum_series = &sum_series<series_rule>};

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
