#pragma once

#include <complex>
#include <memory>
#include <optional>

#include <swallowtail/core/blocks/smooth_problem.hpp>
#include <swallowtail/core/kernel/differences.hpp>
#include <swallowtail/core/kernel/fourier_problem.hpp>
#include <swallowtail/core/planner/proposal.hpp>
#include <swallowtail/geometry/coupling.hpp>

/// What the planner asks of the engines. Each answer is in a file of `offers/`, which is compiled apart.
namespace swallowtail::detail {

template <Precision Real>
proposal<std::complex<Real>> propose_butterfly(const fourier_problem& problem, const settings& options);

/// Whether a butterfly may beat a price for its plan and its applications. That is known without a sort of all points.
template <Precision Real>
bool butterfly_may_beat(double cycles, const fourier_problem& problem, const settings& options);

/// Only with FFTW.
template <Precision Real>
proposal<std::complex<Real>> propose_gridding(const fourier_problem& problem, const settings& options);

/// cis2pi(a(x) + b(y) + x.My)
struct fourier_phase {
  kernel_pointer wave;
  coupling matrix;
  bool is_pure;  ///< there is no a and no b
};

/// The best offer of the engines above, or the direct sum, between the scalings that the phase needs.
template <Precision Real>
proposal<std::complex<Real>> propose_bilinear(const fourier_phase& phase, const point_sets& points,
                                              const settings& options);

/// For `wave`, which is cis2pi of a phase that is not bilinear.
template <Precision Real>
proposal<std::complex<Real>> propose_phase(const phase_function& phase, const kernel_pointer& wave,
                                           const point_sets& points, const settings& options);

/// For a problem with a tolerance and a carrier wave, in two or three dimensions.
template <Precision Real>
std::optional<proposal<std::complex<Real>>> propose_cones(const smooth_problem& problem, const settings& options);

template <class Scalar>
proposal<Scalar> propose_hmatrix(const smooth_problem& problem, const settings& options);

class periodic_kernel;

/// An H-matrix with shared operators, for a kernel of x - y with a tolerance, if that is smooth on enough blocks. With
/// a lattice it sums over all images, and the points lie in the cell round zero.
template <class Scalar>
std::optional<proposal<Scalar>> propose_multipole(const smooth_problem& problem, const known_sizes& sizes,
                                                  const std::shared_ptr<const periodic_kernel>& lattice,
                                                  const settings& options);

/// For a kernel of x - y, if that takes fewer cycles in all than `rival`. Only with FFTW.
template <Precision Real>
std::optional<proposal<std::complex<Real>>> propose_convolution(const smooth_problem& problem, const known_sizes& sizes,
                                                                double rival, const settings& options);

/// `product` is both factors together, for the blocks that are summed directly.
template <Precision Real>
map_pointer<std::complex<Real>> plan_hadamard(const smooth_problem& smooth, const oscillation<Real>& wave,
                                              const kernel_pointer& product, const settings& options);

}  // namespace swallowtail::detail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/core/planner/offers/butterfly.ipp>
#include <swallowtail/core/planner/offers/cones.ipp>
#include <swallowtail/core/planner/offers/convolution.ipp>
#include <swallowtail/core/planner/offers/fourier.ipp>
#include <swallowtail/core/planner/offers/gridding.ipp>
#include <swallowtail/core/planner/offers/hadamard.ipp>
#include <swallowtail/core/planner/offers/hmatrix.ipp>
#include <swallowtail/core/planner/offers/multipole.ipp>
#include <swallowtail/core/planner/offers/phase.ipp>

#endif
