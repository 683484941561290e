#pragma once

#include <boost/math/special_functions/polygamma.hpp>
#include <cmath>
#include <limits>

#include <swallowtail/numerics/polygamma.hpp>
#include <swallowtail/numerics/quiet_policy.hpp>

namespace swallowtail::detail {

SWALLOWTAIL_CORE double polygamma_value(double n, double t) {
  if (!std::isfinite(t) || (t <= 0 && t == std::floor(t))) return std::numeric_limits<double>::quiet_NaN();
  return boost::math::polygamma(static_cast<int>(n), t, quiet_policy());
}

}  // namespace swallowtail::detail
