#pragma once

// Declares the instances that the project's own programs take from a library, which halves their build.

#include <swallowtail/swallowtail.hpp>

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are keywords and types
#define SWALLOWTAIL_SCALAR_INSTANCES(linkage, Scalar)                                                              \
  linkage template class direct_engine<Scalar>;                                                                    \
  linkage template map_pointer<Scalar> checked_plan(const problem&, const settings&, const plan_builder<Scalar>&); \
  linkage template proposal<Scalar> cheapest(std::vector<proposal<Scalar>>, const settings&);

#define SWALLOWTAIL_INSTANCES(linkage, Real)                                                                      \
  namespace swallowtail::detail {                                                                                 \
  SWALLOWTAIL_SCALAR_INSTANCES(linkage, Real)                                                                     \
  SWALLOWTAIL_SCALAR_INSTANCES(linkage, std::complex<Real>)                                                       \
  linkage template proposal<std::complex<Real>> propose_butterfly<Real>(const fourier_problem&, const settings&); \
  }
// NOLINTEND(bugprone-macro-parentheses)

SWALLOWTAIL_INSTANCES(extern, float)
SWALLOWTAIL_INSTANCES(extern, double)
