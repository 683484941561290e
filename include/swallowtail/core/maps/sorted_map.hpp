#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include <swallowtail/core/maps/nans.hpp>
#include <swallowtail/core/maps/permute.hpp>
#include <swallowtail/core/microkernel/arguments.hpp>
#include <swallowtail/support/workspace.hpp>

namespace swallowtail::detail {

/// The points in the user's order, from a copy in which point i is the user's order[i].
inline point_set in_given_order(point_view sorted, std::size_t dim, std::size_t planes,
                                const buffer<point_index>& order) {
  std::vector<point_index> places(order.size());
  for (point_index i = 0; i < order.size(); ++i) places[order[i]] = i;
  const auto planes_from = [&](std::size_t first, std::size_t count) {
    return point_set::generate(count, order.size(),
                               [&](std::size_t d, std::size_t i) { return sorted.at(first + d, places[i]); });
  };
  return planes == dim ? planes_from(0, dim) : point_set(planes_from(0, dim), planes_from(dim, planes - dim));
}

/// A method that works on planes of doubles. It has the points in an order of its own, and perhaps more rows after
/// them.
template <class E>
concept SortedEngine = requires(const E& engine, side which, planes<double> values, typename E::workspace& scratch) {
  { engine.order(which) } -> std::same_as<const buffer<point_index>&>;
  { engine.size(which) } -> std::same_as<std::size_t>;
  { engine.components(which) } -> std::same_as<std::size_t>;
  { engine.points(which) } -> std::same_as<point_set>;
  { engine.column_bytes() } -> std::same_as<std::size_t>;  // the workspace for one column of reals
  engine.apply(which, values, values, scratch, progress_span());
};

/// Applies such a method to the user's rows of any scalar type, a few columns at a time.
template <class Scalar, SortedEngine Engine>
class sorted_map final : public linear_map<Scalar> {
 public:
  explicit sorted_map(std::shared_ptr<const Engine> engine)
      : linear_map<Scalar>(engine->order(side::target).size() * engine->components(side::target),
                           engine->order(side::source).size() * engine->components(side::source)),
        engine_(std::move(engine)) {}

  void apply(const job<Scalar>& work) const override {
    auto scratch = scratch_.acquire();
    const buffer<point_index>& inputs = engine_->order(work.input());
    const buffer<point_index>& outputs = engine_->order(work.output);
    const std::size_t given = engine_->components(work.input());
    const std::size_t taken = engine_->components(work.output);
    const std::size_t reals = parts_of<Scalar> * work.columns;
    // Each side keeps its array, so that the adjoint of a rectangular matrix takes no more memory.
    const auto storage_of = [&](side which) -> buffer<double>& {
      return which == side::source ? scratch->weights : scratch->sums;
    };
    for (std::size_t first = 0; first < reals; first += most_reals) {
      const std::size_t count = std::min(most_reals, reals - first);
      const planes<double> weights = planes_in(storage_of(work.input()), engine_->size(work.input()), given * count);
      const planes<double> sums = planes_in(storage_of(work.output), engine_->size(work.output), taken * count);
      for (std::size_t b = 0; b < given; ++b)
        rows_to_planes(as_reals(work.in) + b * reals + first, given * reals, inputs, inputs.size(),
                       weights.run(b, count), engine_->threads());
      engine_->apply(work.output, weights, sums, *scratch, work.progress.part({first, first + count}, reals));
      for (std::size_t a = 0; a < taken; ++a)
        planes_to_rows(sums.run(a, count), outputs, outputs.size(), as_reals(work.out) + a * reals + first,
                       taken * reals, engine_->threads());
    }
    spread_nans(*this, work, engine_->threads());
  }

  [[nodiscard]] report describe() const override { return engine_->describe(); }
  [[nodiscard]] outline draw() const override { return {engine_->picture()}; }
  [[nodiscard]] double workspace_bytes(std::size_t columns) const override {
    return as_double(std::min(most_reals, parts_of<Scalar> * columns) * engine_->column_bytes());
  }

  [[nodiscard]] plan_origin origin() const override {
    return {[engine = engine_] { return engine->points(side::target); }};
  }

 private:
  static constexpr std::size_t most_reals = 2 * most_columns;

  std::shared_ptr<const Engine> engine_;
  workspace_pool<typename Engine::workspace> scratch_;
};

}  // namespace swallowtail::detail
