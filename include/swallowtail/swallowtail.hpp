#pragma once

/// Kernel formulas, plans and operators.

// The library needs none of these here, but programs count on getting them.
#include <atomic>
#include <bit>
#include <cstring>
#include <fstream>
#include <iomanip>
#include <map>
#include <numeric>
#include <set>
#if defined(_OPENMP)
#include <omp.h>
#endif

#include <swallowtail/core/transform/complex_plane.hpp>
#include <swallowtail/core/transform/hyperbolic/cross.hpp>
#include <swallowtail/core/transform/polynomial/transforms.hpp>
#include <swallowtail/core/traversal/generate.hpp>
#include <swallowtail/geometry/box.hpp>
#include <swallowtail/geometry/grid.hpp>
#include <swallowtail/language/formula/formula.hpp>
#include <swallowtail/language/formula/named.hpp>
#include <swallowtail/language/formula/parameter.hpp>
#include <swallowtail/language/operator/algebra.hpp>
#include <swallowtail/language/operator/assembly.hpp>
#include <swallowtail/language/operator/linear_operator.hpp>
#include <swallowtail/language/plan/apply.hpp>
#include <swallowtail/language/plan/pairwise.hpp>
#include <swallowtail/language/plan/plan.hpp>
#include <swallowtail/language/policy/admissibility.hpp>
#include <swallowtail/language/policy/bandlimited.hpp>
#include <swallowtail/language/policy/lagrange.hpp>
#include <swallowtail/language/policy/options.hpp>
#include <swallowtail/language/policy/series_bases.hpp>
#include <swallowtail/support/errors.hpp>

#if SWALLOWTAIL_WITH_FFTW
#include <swallowtail/core/transform/hyperbolic/transforms.hpp>
#endif

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/core/driver/boundary.ipp>
#endif
