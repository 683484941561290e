#pragma once

#include <any>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include <swallowtail/core/planner/planner.hpp>

#include "tests/support/reference.hpp"

/// Solvers with fixed prices, so that the planner's choices depend on no cost model.
namespace test::planning {

namespace inner = st::detail;
using inner::cause;
using inner::engine_kind;
using inner::outcome;
using inner::price;
using inner::refusal;

/// The matrix cos(x - y), by the addition theorem, with a relative error in every entry.
class cosine_map final : public inner::linear_map<double> {
 public:
  cosine_map(const inner::point_set& points, double error, st::report remarks)
      : linear_map(points.size(), points.size()), error_(error), remarks_(std::move(remarks)) {
    for (std::size_t i = 0; i < points.size(); ++i) waves_.push_back(std::polar(1.0, points.at(0, i)));
  }

  void apply(const inner::job<double>& work) const override {
    for (std::size_t c = 0; c < work.columns; ++c) {
      complex sum = 0;
      for (std::size_t j = 0; j < cols(); ++j) sum += std::conj(waves_[j]) * work.in[j * work.columns + c];
      for (std::size_t i = 0; i < rows(); ++i) work.out[i * work.columns + c] = (1 + error_) * (waves_[i] * sum).real();
    }
  }

  [[nodiscard]] st::report describe() const override { return remarks_; }

 private:
  values waves_;
  double error_;
  st::report remarks_;
};

/// What one solver answers.
struct made_up {
  std::string_view name;
  outcome<price> estimate;
  engine_kind engine = engine_kind::hmatrix;
  std::optional<outcome<price>> design{};  ///< the estimate, unless it is given
  double spent = 0;                        ///< on the design
  bool takes_only_parts = false;
  std::optional<price> of_a_part{};  ///< where a part has another price than the whole
  std::vector<double> repeats{};     ///< a reduction has one part for each
  double built_cycles = 0;           ///< the price, if building reveals another
  std::function<void(const inner::context&)> on_design{};
  /// The error of the plan that is built for a tolerance, or a refusal to build it.
  std::function<outcome<double>(double tolerance, const inner::context&)> error{};
};

inline made_up direct_sum(double cycles) { return {"direct", price{cycles, 0}, engine_kind::direct}; }

/// It takes the user's problem, and none of the parts.
inline made_up reduction(const price& own, std::vector<double> repeats) {
  return {.name = "reduction", .estimate = own, .engine = engine_kind::automatic, .repeats = std::move(repeats)};
}

inline made_up for_parts(std::string_view name, outcome<price> cost) {
  return {.name = name, .estimate = std::move(cost), .takes_only_parts = true};
}

/// Plans one problem with some such solvers, and notes what is asked of them.
class trial {
 public:
  /// The planning budget has a floor, which on any processor is more than five direct sums of so few points.
  static constexpr double budget = 1e9;
  static constexpr double tolerance = 1e-6;

  trial(std::initializer_list<made_up> solvers) : solvers_(solvers) {
    const std::array slots{slot<0>(), slot<1>(), slot<2>(), slot<3>(), slot<4>()};
    for (const made_up& each : solvers_) {
      inner::solver& listed = list_.emplace_back(slots.at(list_.size()));
      listed.name = each.name;
      listed.engine = each.engine;
    }
  }

  /// The operator's entries are right where no reduction is taken.
  subject plan(auto... options) {
    return plan_with(inner::settings_of<space>(st::tolerance(tolerance), options...), {});
  }
  std::string choice(auto... options) { return plan(options...).report.method; }

  subject plan_with(const inner::settings& options, const inner::progress_span& progress) {
    designed.clear();
    built.clear();
    const inner::formula_source source = inner::source_of<space>(st::cos(x - y).root);
    const inner::kernel_graph formula(source);
    const inner::point_set both = inner::read_points<1>("points", points, 1e9);
    inner::problem given{formula.matrix_of(formula.root()), {both, both}, inner::for_planning(options, list_)};
    given.is_checked = true;
    const inner::context within{.solvers = list_, .progress = progress, .scratch = std::make_shared<std::any>(this)};
    return inner::operator_access::make(std::get<inner::map_pointer<double>>(inner::plan_problem(given, within)));
  }

  cloud points = cube(1200, 1, 0, 9);
  std::vector<std::string> designed;
  std::vector<std::string> built;

 private:
  using space = inner::space<double, 1, 1>;
  using design_pointer = std::shared_ptr<inner::basic_design>;

  /// A listed solver has no state, so it finds its trial in the context, and itself by its place in the list.
  template <std::size_t Place>
  static inner::solver slot() {
    return {"", engine_kind::automatic,
            [](const inner::problem& given, const inner::context& within) {
              return estimate(of(within).solvers_[Place], given);
            },
            [](const inner::problem& given, const inner::context& within) {
              return of(within).design(of(within).solvers_[Place], given, within);
            },
            [](const inner::problem& given, inner::basic_design& chosen, const inner::context& within) {
              return of(within).build(of(within).solvers_[Place], given, chosen, within);
            }};
  }

  static trial& of(const inner::context& within) { return *std::any_cast<trial*>(*within.scratch); }

  static outcome<price> estimate(const made_up& solver, const inner::problem& given) {
    const bool is_part = !given.is_checked;
    if (is_part && !solver.repeats.empty()) return refusal{cause::not_asked, "it does not apply"};
    if (!is_part && solver.takes_only_parts) return refusal{cause::awaits_reduction, "it takes only parts"};
    return is_part && solver.of_a_part ? *solver.of_a_part : solver.estimate;
  }

  outcome<design_pointer> design(const made_up& solver, const inner::problem& given, const inner::context& within) {
    designed.emplace_back(solver.name);
    if (solver.on_design) solver.on_design(within);
    const outcome<price> cost = solver.design.value_or(estimate(solver, given));
    if (!cost) return cost.why();
    auto result = std::make_shared<inner::basic_design>(inner::basic_design{*cost, solver.spent});
    for (const double repeats : solver.repeats) {
      result->parts.push_back(
          {inner::search(given.part(given.kernel, given.points), within.shared_by(solver.repeats.size())), repeats});
    }
    return result;
  }

  outcome<inner::built_plan> build(const made_up& solver, const inner::problem& given, inner::basic_design& chosen,
                                   const inner::context& within) {
    built.emplace_back(solver.name);
    if (!chosen.parts.empty()) {
      const auto parts = inner::build_parts(given, chosen, within);
      if (!parts) return parts.why();
      const auto as_a_whole = [&](st::report& remarks) {
        remarks.reductions = {"split"};
        remarks.memory_bytes += static_cast<std::size_t>(chosen.cost.bytes);
        remarks.estimated_cycles = 0;  // which the planner fills in
      };
      return inner::built_plan{inner::amended(inner::sum_of<double>(*parts), as_a_whole), inner::assurance::tabulated};
    }
    within.progress.report(0.5);
    const outcome<double> error = solver.error ? solver.error(given.options.tolerance, within) : 0.0;
    if (!error) return error.why();
    within.progress.report(1);
    st::report remarks;
    remarks.engine = inner::name_of(solver.engine);
    remarks.memory_bytes = static_cast<std::size_t>(chosen.cost.bytes);
    remarks.estimated_cycles = solver.built_cycles;
    return inner::built_plan{std::make_shared<const cosine_map>(given.points.targets, *error, remarks),
                             solver.error ? inner::assurance::needs_lines : inner::assurance::tabulated};
  }

  std::vector<made_up> solvers_;
  std::vector<inner::solver> list_;
};

}  // namespace test::planning
