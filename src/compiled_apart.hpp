#pragma once

#include <swallowtail/core/driver/solvers.hpp>

// The largest solvers have sources of their own, so that they build side by side. Any other is compiled with the list.
namespace swallowtail::detail {

#if SWALLOWTAIL_WITH_FFTW
extern template solver listed<ewald_method<float>>();
extern template solver listed<ewald_method<double>>();
extern template solver listed<fft_convolution_method<float>>();
extern template solver listed<fft_convolution_method<double>>();
extern template solver listed<nufft_method<float>>();
extern template solver listed<nufft_method<double>>();
#endif
extern template solver listed<fmm_method<float>>();
extern template solver listed<fmm_method<double>>();
extern template solver listed<h2_matrix_method<float>>();
extern template solver listed<h2_matrix_method<double>>();
extern template solver listed<low_rank_method<float>>();
extern template solver listed<low_rank_method<double>>();
extern template solver listed<hadamard_reduction<float>>();
extern template solver listed<hadamard_reduction<double>>();
extern template solver listed<fourier_butterfly_method<float>>();
extern template solver listed<fourier_butterfly_method<double>>();
extern template solver listed<ifgf_method<float>>();
extern template solver listed<ifgf_method<double>>();
extern template solver listed<phase_butterfly_method<float>>();
extern template solver listed<phase_butterfly_method<double>>();
extern template solver listed<skeleton_butterfly_method<float>>();
extern template solver listed<skeleton_butterfly_method<double>>();

}  // namespace swallowtail::detail
