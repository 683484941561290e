#pragma once

#include <swallowtail/support/config.hpp>

namespace swallowtail::detail {

/// The derivative of log |Gamma(t)| of order n + 1, from Boost.Math. It is NaN at the poles, and nothing is thrown.
SWALLOWTAIL_CORE double polygamma_value(double n, double t);

}  // namespace swallowtail::detail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/numerics/polygamma.ipp>
#endif
