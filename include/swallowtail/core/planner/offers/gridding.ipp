#pragma once

#include <complex>
#include <memory>

#include <swallowtail/core/planner/offers.hpp>

#if SWALLOWTAIL_WITH_FFTW
#include <swallowtail/core/method/nufft/nufft.hpp>

namespace swallowtail::detail {

template <Precision Real>
proposal<std::complex<Real>> propose_gridding(const fourier_problem& problem, const settings& options) {
  const nufft_design design = nufft_designer<Real>(problem, options).best();
  return {design, "gridding", [=] { return std::make_shared<const nufft<Real>>(problem, design, options); }};
}

}  // namespace swallowtail::detail
#endif
