#pragma once

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include <swallowtail/core/maps/direct_sum.hpp>
#include <swallowtail/core/planner/proposal.hpp>

namespace swallowtail::detail {

template <class Scalar>
proposal<Scalar> propose_direct(const kernel_pointer& kernel, const point_sets& points, const settings& options) {
  return {{direct_sum_cycles(*kernel, points), as_double(direct_sum_map<Scalar>::memory_bytes(*kernel, points))},
          "direct",
          [kernel, points, threads = options.threads] {
            return std::make_shared<const direct_sum_map<Scalar>>(kernel, points, threads);
          }};
}

/// How the other offers compare with one whose applications take some cycles.
inline std::string comparison_text(const std::vector<std::pair<std::string, price>>& others, const price& chosen,
                                   const settings& options) {
  std::string words = options.leaves_engine_open() ? text("it is the cheapest for a plan and ", options.applications,
                                                          options.applications == 1 ? " application" : " applications")
                                                   : "the options ask for it";
  for (const auto& [engine, cost] : others) {
    if (!cost.fits(options.memory_limit)) {
      words += text("; ", engine, " would need ", rounded(cost.bytes / 1e6), " MB, which is over the limit");
      continue;
    }
    words += text("; ", engine, " would take about ", rounded(cost.cycles / chosen.cycles), " times as long to apply");
    if (cost.cycles < chosen.cycles)
      words += text(", but ", rounded(cost.planning / chosen.cycles), " of these applications to plan");
  }
  return words;
}

template <class Scalar>
proposal<Scalar> cheapest(std::vector<proposal<Scalar>> offers, const settings& options) {
  proposal<Scalar> best = best_offer(offers, options);
  require_memory(text("the ", best.engine, " engine"), best.bytes, options.memory_limit);
  std::vector<std::pair<std::string, price>> others;
  for (const proposal<Scalar>& offer : offers) {
    if (offer.engine == best.engine) continue;
    others.emplace_back(offer.engine, offer);
    // The caller decides whether a direct sum that long may stand in.
    if (best.engine == "direct" && best.cycles > cost::unbearable)
      require_memory(text("the ", offer.engine, " engine"), offer.bytes, options.memory_limit);
  }
  best.build = [build = best.build, chosen = price(best), others, options] {
    return with_report(build(), [&](report& remarks) {
      // An engine that learns its ranks as it is built knows its price better now.
      if (remarks.estimated_cycles == 0) remarks.estimated_cycles = chosen.cycles;
      remarks.reason = comparison_text(others, {remarks.estimated_cycles}, options);
    });
  };
  return best;
}

}  // namespace swallowtail::detail
