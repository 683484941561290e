#pragma once

#include <array>
#include <span>

#include <swallowtail/core/method/direct/method.hpp>
#include <swallowtail/core/method/fmm/method.hpp>
#include <swallowtail/core/method/fourier_butterfly/method.hpp>
#include <swallowtail/core/method/h2_matrix/method.hpp>
#include <swallowtail/core/method/ifgf/method.hpp>
#include <swallowtail/core/method/low_rank/method.hpp>
#include <swallowtail/core/method/phase_butterfly/method.hpp>
#include <swallowtail/core/method/skeleton_butterfly/method.hpp>
#include <swallowtail/core/reduction/amplitude/narrow_band.hpp>
#include <swallowtail/core/reduction/amplitude/reduction.hpp>
#include <swallowtail/core/reduction/bilinear/reduction.hpp>
#include <swallowtail/core/reduction/channels/reduction.hpp>
#include <swallowtail/core/reduction/hadamard/reduction.hpp>
#include <swallowtail/core/reduction/mapping/reduction.hpp>
#include <swallowtail/core/reduction/periodic/reduction.hpp>
#include <swallowtail/core/reduction/scaling/reduction.hpp>
#include <swallowtail/core/reduction/split/corner.hpp>
#include <swallowtail/core/reduction/split/guard.hpp>
#include <swallowtail/core/reduction/sum/reduction.hpp>
#include <swallowtail/core/reduction/taylor/reduction.hpp>

#if SWALLOWTAIL_WITH_FFTW
#include <swallowtail/core/method/ewald/method.hpp>
#include <swallowtail/core/method/fft_convolution/method.hpp>
#include <swallowtail/core/method/nufft/method.hpp>
#endif

namespace swallowtail::detail {

#if !SWALLOWTAIL_WITH_FFTW
/// A method that this build does without still says so.
template <const method_option& Method, engine_kind Engine>
struct without_fftw : direct_method<double> {
  static constexpr std::string_view name = Method.name;
  static constexpr engine_kind engine = Engine;

  static outcome<price> estimate(const problem& /*given*/, const context& /*within*/) {
    return refusal{cause::past_limit, "it needs FFTW: build with SWALLOWTAIL_WITH_FFTW on"};
  }
};

template <Precision Real>
using fft_convolution_method = without_fftw<method::fft_convolution, engine_kind::convolution>;
template <Precision Real>
using nufft_method = without_fftw<method::nufft, engine_kind::gridding>;
template <Precision Real>
using ewald_method = without_fftw<method::ewald, engine_kind::convolution>;
#endif

/// Every method and every reduction. Reports list the methods in this order.
template <Precision Real>
std::span<const solver> all_solvers() {
  static const std::array list{
      listed<direct_method<Real>>(),
      listed<low_rank_method<Real>>(),
      listed<h2_matrix_method<Real>>(),
      listed<fmm_method<Real>>(),
      listed<fft_convolution_method<Real>>(),
      listed<nufft_method<Real>>(),
      listed<ewald_method<Real>>(),
      listed<fourier_butterfly_method<Real>>(),
      listed<phase_butterfly_method<Real>>(),
      listed<skeleton_butterfly_method<Real>>(),
      listed<ifgf_method<Real>>(),
      listed<channels_reduction<Real>>(),
      listed<taylor_reduction<Real>>(),
      listed<periodic_reduction<Real>>(),
      listed<guard_reduction<Real>>(),
      listed<mapping_reduction<Real>>(),
      listed<sum_reduction<Real>>(),
      listed<scaling_reduction<Real>>(),
      listed<bilinear_reduction<Real>>(),
      listed<narrow_band_reduction<Real>>(),
      listed<corner_reduction<Real>>(),
      listed<amplitude_reduction<Real>>(),
      listed<hadamard_reduction<Real>>(),
  };
  return list;
}

}  // namespace swallowtail::detail
