#pragma once

#include <memory>
#include <optional>
#include <utility>

#include <swallowtail/core/maps/sorted_map.hpp>
#include <swallowtail/core/method/fmm/fmm.hpp>
#include <swallowtail/core/planner/offers.hpp>

namespace swallowtail::detail {

/// The lists of a design that has failed its measurements are made again, for a stricter aim.
inline std::shared_ptr<const fmm> build_multipole(std::unique_ptr<interactions> lists, const periodic_kernel* lattice,
                                                  const progress_span& progress) {
  const smooth_problem problem = lists->problem();
  for (error_budget budget = lists->budget();;) {
    try {
      return std::make_shared<const fmm>(*lists, budget, budget.failures == 0 ? progress : progress_span());
    } catch (const tolerance_error&) {
      if (++budget.failures == 4) throw;
    }
    lists.reset();
    lists = std::make_unique<interactions>(problem, budget, lattice);
  }
}

template <class Scalar>
std::optional<proposal<Scalar>> propose_multipole(const smooth_problem& problem, const known_sizes& sizes,
                                                  const std::shared_ptr<const periodic_kernel>& lattice,
                                                  const settings& options) {
  if (sizes.largest < 1e-280 || sizes.largest > 1e280) return std::nullopt;
  error_budget budget{problem.tolerance.value_or(0), sizes};
  if (lattice) budget.cell_volume = lattice->cell().volume();
  try {
    // The one call of `build` takes the lists.
    const auto lists =
        std::make_shared<std::unique_ptr<interactions>>(std::make_unique<interactions>(problem, budget, lattice.get()));
    return proposal<Scalar>{(*lists)->estimate(), "hmatrix", [=, progress = options.building] {
                              return std::make_shared<const sorted_map<Scalar, fmm>>(
                                  build_multipole(std::move(*lists), lattice.get(), progress));
                            }};
  } catch (const does_not_pay&) {
    return std::nullopt;
  } catch (const memory_error&) {
    if (lattice) throw;
    return std::nullopt;
  }
}

}  // namespace swallowtail::detail
