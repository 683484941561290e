#pragma once

// Declares the engines that swallowtail_precompile() compiles apart from the sources that make plans.

#include <swallowtail/swallowtail.hpp>

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are keywords and types
#define SWALLOWTAIL_SCALAR_INSTANCES(linkage, Scalar)                                                              \
  linkage template class direct_engine<Scalar>;                                                                    \
  linkage template map_pointer<Scalar> checked_plan(const problem&, const settings&, const plan_builder<Scalar>&); \
  linkage template proposal<Scalar> propose_smooth<Scalar>(const smooth_problem&, const settings&);                \
  linkage template proposal<Scalar> cheapest(std::vector<proposal<Scalar>>, const settings&);

#if SWALLOWTAIL_WITH_FFTW
#define SWALLOWTAIL_FFTW_INSTANCES(linkage, Real)                                                                   \
  linkage template class sparse_fft<Real>;                                                                          \
  linkage template std::optional<proposal<std::complex<Real>>> propose_spline<Real>(const point_sets&, std::size_t, \
                                                                                    const settings&);               \
  linkage template proposal<std::complex<Real>> propose_gridding<Real>(const fourier_problem&, const settings&);
#else
#define SWALLOWTAIL_FFTW_INSTANCES(linkage, Real)
#endif

#define SWALLOWTAIL_INSTANCES(linkage, Real)                                                                      \
  namespace swallowtail::detail {                                                                                 \
  SWALLOWTAIL_FFTW_INSTANCES(linkage, Real)                                                                       \
  linkage template proposal<std::complex<Real>> propose_phase<Real>(const phase_function&, const kernel_pointer&, \
                                                                    const point_sets&, const settings&);          \
  linkage template proposal<std::complex<Real>> propose_bilinear<Real>(                                           \
      const fourier_phase&, const point_sets&, const settings&,                                                   \
      proposal<std::complex<Real>> (*)(const fourier_problem&, const settings&));                                 \
  linkage template map_pointer<std::complex<Real>> plan_hadamard<Real>(const smooth_problem&,                     \
                                                                       const oscillation<Real>&,                  \
                                                                       const kernel_pointer&, const settings&);   \
  SWALLOWTAIL_SCALAR_INSTANCES(linkage, Real)                                                                     \
  linkage template std::vector<proposal<std::complex<Real>>> fourier_offers<Real>(const fourier_problem&,         \
                                                                                  const settings&);               \
  SWALLOWTAIL_SCALAR_INSTANCES(linkage, std::complex<Real>)                                                       \
  linkage template proposal<std::complex<Real>> propose_butterfly<Real>(const fourier_problem&, const settings&); \
  }
// NOLINTEND(bugprone-macro-parentheses)

#if defined(SWALLOWTAIL_PRECOMPILED_FLOAT)
SWALLOWTAIL_INSTANCES(extern, float)
#endif
#if defined(SWALLOWTAIL_PRECOMPILED_DOUBLE)
SWALLOWTAIL_INSTANCES(extern, double)
#endif
