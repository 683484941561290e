#pragma once

#include <swallowtail/geometry/point_set.hpp>
#include <swallowtail/language/formula/source.hpp>
#include <swallowtail/support/buffer.hpp>
#include <swallowtail/support/config.hpp>

namespace swallowtail::detail {

/// The entries of a kernel for targets[i] and sources[i], pair by pair and row by row. A complex one takes two places.
SWALLOWTAIL_CORE buffer<double> pairwise_values(const formula_source& source, const point_sets& pairs);

}  // namespace swallowtail::detail
