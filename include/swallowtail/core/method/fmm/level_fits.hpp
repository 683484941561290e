#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <map>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/method/fmm/level_check.hpp>

namespace swallowtail::detail {

/// Chooses the skeletons of a stage for some offsets and returns its error. It enlarges them while the check fails, the
/// error still falls and the cycles last.
inline double fit_stage(m2l_operators& stage, std::span<const far_offset> offsets, const chebyshev_tensor& tensor,
                        const interactions& lists, const error_budget& budget, double cycles) {
  constexpr double least_share = 1e-5;
  std::vector<double> excesses;  // one for each rank that was tried
  constexpr std::array sides{side::target, side::source};
  std::vector<skeleton_search> searches;
  for (std::size_t s = 0; s < stage.distinct_sides() && lists.costs().is_directional(); ++s)
    searches.emplace_back(stage.kernel(), sides[s], tensor.nodes(stage.widths()), stage.widths(),
                          lists.costs().expected_rank(sides[s]));
  for (double share = 1;;) {
    const std::size_t last_rank = excesses.empty() ? 0 : stage.rank();
    for (std::size_t s = 0; s < searches.size(); ++s) stage.keep(sides[s], searches[s].reach(offsets, share));
    const level_check check(lists.tree(), tensor, stage, budget);
    const double excess = check.excess();
    if (excess <= 1) return check.error();
    const double round = lists.costs().fitting_cycles();
    cycles -= round;
    // Where singular values lie far apart, a smaller share may not yet add a proxy. And the worst entry is noisy. So
    // the order is blamed only once two larger skeletons have not helped, and their share is far below its own.
    if (stage.rank() > last_rank) excesses.push_back(excess);
    const bool has_stalled =
        share < 0.03 && excesses.size() > 2 && !(excesses.back() < 0.7 * excesses[excesses.size() - 3]);
    if (!lists.costs().is_directional() || cycles < round || has_stalled || share < least_share)
      throw tolerance_error(text("measured against the kernel, the M2L operators of a level err by ", rounded(excess),
                                 " times their share of the tolerance"));
    share /= 1.5 * std::min(excess, 10.0);
  }
}

/// Stages that share the skeletons of the first. A homogeneous kernel such as 1 / r or the Stokeslet looks the same on
/// every level, and only its error budget differs.
struct stage_family {
  struct member {
    std::size_t stage;
    component_factors growth;  ///< of the kernel, from the first member to this one
    double digits;             ///< that its nearest blocks need
    double cycles;             ///< of its M2L in one application
  };

  std::vector<member> members{};
  std::map<lattice_vector, far_offset> offsets{};  ///< of all members, with their errors as on the level of the first

  /// The cycles that an application loses since all have the largest rank, which grows as the square of the digits.
  [[nodiscard]] double waste_with(const member& added) const {
    const double most = std::max(added.digits, std::ranges::max(members, {}, &member::digits).digits);
    const auto waste = [&](const member& each) { return each.cycles * (1 - std::pow(each.digits / most, 4)); };
    double sum = waste(added);
    for (const member& each : members) sum += waste(each);
    return sum;
  }

  void add(member added, const m2l_operators& stage) {
    double largest = 0;
    for (const entry_place& place : stage.kernel().layout().places)
      largest = std::max(largest, added.growth[0][place.component[0]] * added.growth[1][place.component[1]]);
    for (const pair_list& list : stage.lists()) {
      const far_offset own{list.offset, list.allowed_error / largest, list.error / largest};
      far_offset& listed = offsets.try_emplace(list.offset, own).first->second;
      if (own.allowed_error < listed.allowed_error) listed = own;
    }
    members.push_back(std::move(added));
  }
};

/// A stage joins the family of the finer levels unless its applications would lose more than its plan saves.
inline std::vector<stage_family> families_of(std::span<const m2l_operators> stages, const interactions& lists,
                                             double applications) {
  std::vector<stage_family> families;
  for (std::size_t k = stages.size(); k-- > 0;) {
    const m2l_operators& stage = stages[k];
    const matrix_layout& layout = stage.kernel().layout();
    stage_family::member own{k, {std::vector(layout.rows, 1.0), std::vector(layout.columns, 1.0)}, 1, 0};
    for (const pair_list& list : stage.lists()) own.cycles += as_double(list.pairs.size()) * lists.costs().m2l_cycles();
    if (stage.ways() == 2) {
      const double size = largest_value(values_along(stage.kernel(), {2 * stage.widths()[0]}), 0, 0);
      for (const pair_list& list : stage.lists())
        own.digits = std::max(own.digits, std::log10(size / list.allowed_error));
    }
    std::optional<component_factors> growth;
    if (stage.ways() == 2 && !families.empty() &&
        applications * families.back().waste_with(own) < lists.costs().fitting_cycles())
      growth = growth_between(stage.kernel(), lists.tree().dim(), stages[families.back().members[0].stage].widths(),
                              stage.widths());
    if (growth) {
      own.growth = std::move(*growth);
    } else {
      families.emplace_back();
    }
    families.back().add(std::move(own), stage);
  }
  return families;
}

/// Gives every stage its skeletons, checks it, and returns the largest error. It throws a tolerance_error if a check
/// cannot be passed.
inline double fit_levels(std::span<m2l_operators> stages, const chebyshev_tensor& tensor, const interactions& lists,
                         const error_budget& budget, double cycles, const progress_span& progress) {
  const std::vector<stage_family> families = families_of(stages, lists, budget.applications);
  const std::size_t threads = lists.problem().threads;
  const auto budget_of = [&](const m2l_operators& stage) { return budget.for_boxes(tensor.dim(), stage.widths()); };
  std::vector<double> errors(stages.size());
  const auto fit = [&](std::size_t k, std::span<const far_offset> offsets) {
    errors[k] = fit_stage(stages[k], offsets, tensor, lists, budget_of(stages[k]), cycles / as_double(families.size()));
  };
  const auto fit_first = [&](std::size_t k, std::size_t /*worker*/) {
    std::vector<far_offset> offsets;
    for (const auto& [offset, each] : families[k].offsets) offsets.push_back(each);
    fit(families[k].members[0].stage, offsets);
  };
  parallel_for(families.size(), threads, fit_first, progress.part(0, 0.7));

  std::vector<std::size_t> borrowers;
  for (const stage_family& family : families) {
    for (const stage_family::member& each : std::span(family.members).subspan(1)) {
      stages[each.stage].borrow_bases(stages[family.members[0].stage], each.growth);
      borrowers.push_back(each.stage);
    }
  }
  const auto check_borrower = [&](std::size_t task, std::size_t /*worker*/) {
    const std::size_t k = borrowers[task];
    const error_budget own = budget_of(stages[k]);
    const level_check check(lists.tree(), tensor, stages[k], own);
    errors[k] = check.error();
    if (!(check.excess() <= 1)) fit(k, std::vector<far_offset>(stages[k].lists().begin(), stages[k].lists().end()));
  };
  parallel_for(borrowers.size(), threads, check_borrower, progress.part(0.7, 1));
  return errors.empty() ? 0 : std::ranges::max(errors);
}

}  // namespace swallowtail::detail
