#pragma once

#include <memory>
#include <string_view>

#include <swallowtail/core/cost/price.hpp>
#include <swallowtail/core/planner/built_plan.hpp>
#include <swallowtail/core/planner/problem.hpp>

namespace swallowtail::detail {

struct basic_design;
struct context;

/// A solver without its type, as the planner lists it.
struct solver {
  std::string_view name;
  engine_kind engine;  ///< the option that pins it along with others, or `automatic` for a reduction
  outcome<price> (*estimate)(const problem&, const context&);
  outcome<std::shared_ptr<basic_design>> (*design)(const problem&, const context&);
  outcome<built_plan> (*build)(const problem&, basic_design&, const context&);

  [[nodiscard]] bool is_reduction() const { return engine == engine_kind::automatic; }
  [[nodiscard]] bool is_direct() const { return engine == engine_kind::direct; }
};

}  // namespace swallowtail::detail
