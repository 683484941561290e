#pragma once

#include <algorithm>
#include <limits>
#include <memory>
#include <optional>
#include <vector>

#include <swallowtail/plan/fit.hpp>
#include <swallowtail/plan/offers.hpp>

namespace swallowtail::detail {

/// A convolution for a kernel of x - y, if there is one that takes fewer cycles in all than `rival`.
template <class Scalar>
std::optional<proposal<Scalar>> convolution_offer([[maybe_unused]] const smooth_problem& problem,
                                                  [[maybe_unused]] const known_sizes& sizes,
                                                  [[maybe_unused]] double rival,
                                                  [[maybe_unused]] const settings& options) {
#if SWALLOWTAIL_WITH_FFTW
  auto offer = propose_convolution<real_of<Scalar>>(problem, sizes, rival, options);
  if constexpr (is_complex<Scalar>) {
    return offer;
  } else if (offer) {
    return proposal<Scalar>{*offer, offer->engine,
                            [build = offer->build] { return std::make_shared<const real_part_map<Scalar>>(build()); }};
  }
#endif
  return std::nullopt;
}

/// Chooses among the engines for a kernel that has no phase to take out.
template <class Scalar>
class smooth_planner {
 public:
  smooth_planner(const smooth_problem& problem, const settings& options) : problem_(problem), options_(options) {}

  map_pointer<Scalar> plan() {
    std::vector<proposal<Scalar>> general;
    if (std::max(points().targets.dim(), points().sources.dim()) <= greatest_smooth_dim)
      general.push_back(propose_hmatrix<Scalar>(problem_, options_));
    if (general.empty() || options_.leaves_engine_open())
      general.push_back(propose_direct<Scalar>(problem_.kernel, points(), options_));
    for (std::vector<proposal<Scalar>> special = offers_for_differences(general); !special.empty();
         special.pop_back()) {
      try {
        std::vector<proposal<Scalar>> offers = special;
        if (options_.leaves_engine_open()) offers.push_back(general.back());
        return cheapest(offers, options_).build();
      } catch (const tolerance_error&) {  // the next engine may do
      } catch (const does_not_pay&) {
      } catch (const memory_error&) {
      }
    }
    try {
      return cheapest(general, options_).build();
    } catch (const does_not_pay& cause) {
      return with_reason(general.back().build(), cause.what());
    }
  }

 private:
  [[nodiscard]] const point_sets& points() const { return problem_.points; }
  [[nodiscard]] double total(const price& offer) const {
    return offer.fits(options_.memory_limit) ? offer.over(options_.applications).cycles
                                             : std::numeric_limits<double>::infinity();
  }

  /// The offers that use a dependence on x - y alone and beat the general ones, the best last.
  [[nodiscard]] std::vector<proposal<Scalar>> offers_for_differences(
      const std::vector<proposal<Scalar>>& general) const {
    if (problem_.kernel->depends_on() == dependence::points || options_.order || options_.basis || options_.rule ||
        problem_.scrutiny > 1 || points().targets.dim() > greatest_dim)
      return {};
    known_sizes sizes = sizes_from_rows(*problem_.kernel, points());
    sizes.rms *= problem_.floor_share;
    std::vector<proposal<Scalar>> offers;
    double rival = options_.leaves_engine_open() ? total(general.back()) : std::numeric_limits<double>::infinity();
    // A general H-matrix is priced on trust that its blocks have low rank. That is well placed where shared operators
    // find them smooth, or where it has found one block for the whole.
    const auto shared = propose_multipole<Scalar>(problem_, sizes, nullptr, options_);
    const bool is_smooth = shared && shared->cycles < 0.3 * direct_sum_cycles(*problem_.kernel, points());
    if (is_smooth || general.front().planning == 0) rival = std::min(rival, total(general.front()));
    if (shared && total(*shared) < std::min(rival, total(general.front()))) {
      offers.push_back(*shared);
      rival = total(*shared);
    }
    if (options_.leaves_engine_open()) {
      if (const auto offer = convolution_offer<Scalar>(problem_, sizes, rival, options_)) offers.push_back(*offer);
    }
    return offers;
  }

  const smooth_problem& problem_;
  const settings& options_;
};

}  // namespace
