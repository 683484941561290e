#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include <swallowtail/core/cost/price.hpp>
#include <swallowtail/core/planner/built_plan.hpp>
#include <swallowtail/core/planner/context.hpp>

namespace swallowtail::detail {

struct subproblem;

/// What a method would cost for a problem, after the reductions that lead to it.
struct method_offer {
  std::string_view method;
  outcome<price> cost;
};

/// The planner for one problem: a best-first search by price. Every solver gives an estimate. The one that looks
/// cheapest is designed, and its true price replaces the estimate, until the cheapest has been designed. The parts of
/// a reduction have searches of their own, which advance only while the reduction looks cheapest.
class search {
 public:
  SWALLOWTAIL_CORE search(problem given, context within);

  /// Ends the search, and returns the price of its choice.
  SWALLOWTAIL_CORE outcome<price> settle();

  /// Whether the choice so far sums every entry.
  SWALLOWTAIL_CORE bool is_direct();

  /// Takes the direct sum out of the choice, here or else in the part that takes longest.
  SWALLOWTAIL_CORE void rule_out_direct();

  /// Lowers the memory limit, and starts again if the choice so far passes it.
  SWALLOWTAIL_CORE void limit_memory(double bytes);

  /// Builds the choice and checks it. One that fails is designed again for a tighter tolerance, or gives way to the
  /// next cheapest.
  SWALLOWTAIL_CORE outcome<built_plan> build(progress_span progress);

  /// Frees what the designs hold. The offers stay.
  SWALLOWTAIL_CORE void drop_designs();

  /// One for each method.
  SWALLOWTAIL_CORE std::vector<method_offer> offers();

  [[nodiscard]] const problem& given() const { return given_; }

 private:
  struct candidate {
    const solver* by;
    price cost{};  ///< with the parts
    std::optional<refusal> refused{};
    std::shared_ptr<basic_design> design{};
    double spent = 0;  ///< on its last design
    std::size_t failures = 0;
    double tolerance_share = 1;
    bool has_divided_memory = false;
    std::vector<method_offer> through_parts{};  ///< kept when the design is dropped
  };

  void ask_solvers();
  [[nodiscard]] std::optional<refusal> exclusion_of(const solver& asked) const;
  bool relax_options();
  candidate* cheapest();
  outcome<price> best_price();
  [[nodiscard]] refusal failure() const;

  bool refine();
  void make_design(candidate& chosen);
  void add_up_price(candidate& chosen);
  static void divide_memory(std::vector<subproblem>& parts, double limit);
  void set_price(candidate& chosen, const price& cost);
  [[nodiscard]] std::optional<refusal> objection_to(const candidate& direct) const;
  void drop_design(candidate& chosen);
  void reject(candidate& chosen, refusal why);

  [[nodiscard]] problem problem_for(const candidate& chosen) const;
  [[nodiscard]] context context_for(const candidate& chosen, const progress_span& progress = {}) const;
  [[nodiscard]] const candidate* direct_sum() const;
  outcome<built_plan> build_once(candidate& chosen, const progress_span& progress);
  static subproblem& main_part(basic_design& design);
  static std::vector<method_offer> offers_through(candidate& chosen);

  problem given_;
  context within_;
  double promise_;  ///< the tolerance that was asked, where the solvers aim lower
  std::vector<candidate> candidates_;
};

}  // namespace swallowtail::detail
