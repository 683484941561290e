#pragma once

#include <swallowtail/support/config.hpp>

/// Bessel functions of a complex argument and a real order, on the principal branch. Boost.Math has none.
namespace swallowtail::detail {

/// A complex number as plain data, which code for any instruction set can pass.
struct complex_value {
  double re;
  double im;
};

/// exp(-i pi nu), which is exact for whole and half orders. The Hankel function of the order nu is this times that of
/// -nu, by DLMF 10.4.6.
SWALLOWTAIL_CORE complex_value reflection_of(double nu);

SWALLOWTAIL_CORE complex_value complex_bessel_k(double nu, complex_value z);
SWALLOWTAIL_CORE complex_value complex_hankel1(double nu, complex_value z);

}  // namespace swallowtail::detail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/numerics/complex_bessel.ipp>
#endif
