#pragma once

#include <complex>
#include <memory>

#include <swallowtail/plan/offers.hpp>

#if SWALLOWTAIL_WITH_FFTW
#include <swallowtail/engine/gridding/gridding.hpp>

namespace swallowtail::detail {

template <Precision Real>
proposal<std::complex<Real>> propose_gridding(const fourier_problem& problem, const settings& options) {
  const gridding_design design = gridding_designer<Real>(problem, options).best();
  return {design, "gridding", [=] { return std::make_shared<const gridding<Real>>(problem, design, options); }};
}

}  // namespace swallowtail::detail
#endif
