#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <vector>

#include <swallowtail/core/maps/mixing_map.hpp>
#include <swallowtail/core/planner/carrier_waves.hpp>
#include <swallowtail/core/planner/offers.hpp>
#include <swallowtail/language/plan/fit.hpp>

namespace swallowtail::detail {

template <Precision Real>
smooth_problem smooth_problem_of(const kernel_pointer& kernel, const point_sets& points, const settings& options) {
  const block_rule fallback{kernel->form().of_products ? block_rule_kind::origin : block_rule_kind::distance};
  return {.kernel = kernel,
          .points = points,
          .rule = options.rule.value_or(fallback),
          .tolerance = options.order ? std::nullopt : std::optional(options.tolerance),
          .epsilon =
              kernel->form().calls_user ? std::numeric_limits<Real>::epsilon() : std::numeric_limits<double>::epsilon(),
          .scrutiny = options.scrutiny,
          .threads = options.threads,
          .memory_limit = options.memory_limit,
          .budget = options.budget};
}

template <class Scalar>
std::optional<proposal<Scalar>> scalar_convolution_offer([[maybe_unused]] const smooth_problem& problem,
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

/// A convolution for a kernel of x - y, if there is one that takes fewer cycles in all than `rival`. A matrix kernel
/// has one for each value.
template <class Scalar>
std::optional<proposal<Scalar>> convolution_offer(smooth_problem problem, const known_sizes& sizes, double rival,
                                                  settings options) {
  const kernel_pointer kernel = problem.kernel;
  const matrix_layout& layout = kernel->layout();
  if (layout.is_scalar()) return scalar_convolution_offer<Scalar>(problem, sizes, rival, options);
  options.memory_limit /= as_double(layout.values);
  price total{0, 0};
  std::vector<std::function<map_pointer<Scalar>()>> builders;
  for (const kernel_pointer& value : kernel->values()) {
    problem.kernel = value;
    const auto offer =
        scalar_convolution_offer<Scalar>(problem, sizes, rival / as_double(layout.places.size()), options);
    if (!offer) return std::nullopt;
    std::array<channel_mix<Scalar>, 2> sides{
        {{problem.points.targets.size(), layout.rows}, {problem.points.sources.size(), layout.columns}}};
    for (const entry_place& place : layout.places) {
      for (std::size_t s = 0; s < 2 && place.value == builders.size(); ++s)
        sides[s].taps.push_back({place.component[s], sides[s].channels++, s == 0 ? place.sign : 1});
    }
    total = {total.cycles + as_double(sides[0].channels) * offer->cycles, total.bytes + offer->bytes,
             total.planning + offer->planning};
    builders.emplace_back([=, threads = options.threads] {
      return std::make_shared<const mixing_map<Scalar>>(sides, offer->build(), threads);
    });
  }
  return proposal<Scalar>{total, "convolution", [builders] {
                            std::vector<map_pointer<Scalar>> terms;
                            for (const auto& build : builders) terms.push_back(build());
                            return with_report<Scalar>(std::make_shared<const sum_map<Scalar>>(terms),
                                                       [](report& remarks) { remarks.engine = "convolution"; });
                          }};
}

/// Chooses among the engines for a kernel that has no phase to take out.
template <class Scalar>
class smooth_planner {
 public:
  smooth_planner(const smooth_problem& problem, const settings& options) : problem_(problem), options_(options) {}

  map_pointer<Scalar> plan() {
    if (options_.engine == engine_kind::butterfly) {
      if (const auto cones = cone_offer()) return cheapest<Scalar>({*cones}, options_).build();
    }
    std::vector<proposal<Scalar>> general;
    if (std::max(points().targets.dim(), points().sources.dim()) <= greatest_dim)
      general.push_back(propose_hmatrix<Scalar>(problem_, options_));
    if (general.empty() || options_.leaves_engine_open())
      general.push_back(propose_direct<Scalar>(problem_.kernel, points(), options_));
    if (problem_.wave.suits_cones && options_.leaves_engine_open()) allow_for_wave(general.front());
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

  [[nodiscard]] std::optional<proposal<Scalar>> cone_offer() const {
    if constexpr (is_complex<Scalar>) {
      if (problem_.wave.suits_cones) return propose_cones<real_of<Scalar>>(problem_, options_);
    }
    return std::nullopt;
  }

  /// The ranks of an H-matrix grow with the turns that a wave makes, and beyond some the cone butterfly takes its
  /// place.
  void allow_for_wave(proposal<Scalar>& blocks) const {
    // A third of the least that was measured, on a sphere of 8 wavelengths. Below it, cones are not worth designing.
    constexpr double least_cone_cycles = 5000;
    if (blocks.is_found()) return;
    static_cast<price&>(blocks) = with_rank_growth(blocks, problem_);
    const double cycles = least_cone_cycles * as_double(points().targets.size() + points().sources.size());
    if (total(blocks) < total({cycles, 0, 2 * cycles})) return;
    if (const auto cones = cone_offer(); cones && total(*cones) < total(blocks)) blocks = *cones;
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
    const double direct =
        options_.leaves_engine_open() ? total(general.back()) : std::numeric_limits<double>::infinity();
    double rival = direct;
    // A general H-matrix is priced on trust that its blocks have low rank. That is well placed where shared operators
    // find them smooth, or where it has found one block for the whole.
    const auto shared = propose_multipole<Scalar>(problem_, sizes, nullptr, options_);
    constexpr double smooth_share = 0.3;  // a margin, not measured: rough kernels leave nearly all blocks direct
    const bool is_smooth = shared && shared->cycles < smooth_share * direct_sum_cycles(*problem_.kernel, points());
    if (is_smooth || general.front().is_found() || problem_.wave.suits_cones)
      rival = std::min(rival, total(general.front()));
    // Close calls go to shared operators, since the number of applications is mostly a guess. On spheres of 10^4 to
    // 10^6 points they lose up to a fifth over 30 applications, and plan 6 to 60 times as fast in less memory.
    const double margin = general.front().is_found() ? 1 : 4.0 / 3;
    if (shared && total(*shared) < std::min(direct, margin * total(general.front()))) {
      offers.push_back(*shared);
      rival = std::min(rival, total(*shared));
    }
    if (options_.leaves_engine_open()) {
      if (const auto offer = convolution_offer<Scalar>(problem_, sizes, rival, options_)) offers.push_back(*offer);
    }
    return offers;
  }

  const smooth_problem& problem_;
  const settings& options_;
};

}  // namespace swallowtail::detail
