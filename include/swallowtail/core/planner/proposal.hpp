#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include <swallowtail/core/cost/price.hpp>
#include <swallowtail/core/kernel/kernel_matrix.hpp>
#include <swallowtail/language/operator/combinations.hpp>
#include <swallowtail/language/policy/settings.hpp>

namespace swallowtail::detail {

/// An engine's offer: what it would cost, and how to build it. Nothing large is allocated before `build`.
template <class Scalar>
struct proposal : price {
  std::string engine;
  std::function<map_pointer<Scalar>()> build;
};

template <class Scalar>
proposal<Scalar> propose_direct(const kernel_pointer& kernel, const point_sets& points, const settings& options);

inline const char* name_of(engine_kind engine) {
  constexpr std::array names{"separable", "direct", "butterfly", "hmatrix", "gridding", "spline"};
  return names.at(static_cast<std::size_t>(engine));
}

/// The matrix of ones, under the name of the engine that was asked for.
template <class Scalar>
map_pointer<Scalar> ones(const point_sets& points, const settings& options) {
  return std::make_shared<const ones_map<Scalar>>(points.targets.size(), points.sources.size(),
                                                  name_of(options.engine));
}

/// The offer that takes least time for its plan and its applications among those that fit in memory, or else the
/// smallest.
template <class Scalar>
[[gnu::cold]] proposal<Scalar> best_offer(const std::vector<proposal<Scalar>>& offers, const settings& options) {
  return std::ranges::min(offers, [&](const price& a, const price& b) {
    return a.over(options.applications).beats(b.over(options.applications), options.memory_limit);
  });
}

/// The best offer, which must fit, with a report that says how the others compared.
template <class Scalar>
proposal<Scalar> cheapest(std::vector<proposal<Scalar>> offers, const settings& options);

/// An oscillatory factor as a black box: the best offer for it on any points.
template <Precision Real>
using oscillation = std::function<proposal<std::complex<Real>>(const point_sets&, const settings&)>;

}  // namespace swallowtail::detail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/core/planner/proposal.ipp>
#endif
