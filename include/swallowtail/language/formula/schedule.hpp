#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>

#include <swallowtail/language/formula/graph.hpp>

namespace swallowtail::detail {

/// What a loop over pairs of points does about a node.
enum class duty : std::uint8_t { none, compute, read_target, read_source, read_constant };

struct scheduled_node {
  duty task = duty::none;
  std::size_t plane = 0;  ///< This is its index among the inputs of its kind. A complex number takes two.
};

/// Marks the nodes that a root needs. The search enters only the nodes for which `descends` holds.
template <std::predicate<const graph_node&> Descends>
constexpr constexpr_list<scheduled_node> reached_from(std::span<const graph_node> nodes, node_id root,
                                                      const Descends& descends) {
  constexpr_list<scheduled_node> schedule(root + 1);
  schedule[root].task = duty::compute;
  for (node_id id = root + 1; id-- > 0;) {
    if (schedule[id].task == duty::none || !descends(nodes[id])) continue;
    for (std::size_t k = 0; k < nodes[id].traits().arity; ++k) schedule[nodes[id].operands[k]].task = duty::compute;
  }
  return schedule;
}

/// The largest subexpressions that read only one side are that side's features. They are hoisted out of the loop over
/// pairs, which reads them as arrays: first the coordinates, then the index if it is read, and then any others. If
/// there are no others, the points themselves serve as the features.
constexpr constexpr_list<scheduled_node> schedule_of(std::span<const graph_node> nodes, node_id root,
                                                     const std::array<std::size_t, 2>& dims) {
  constexpr_list<scheduled_node> schedule =
      reached_from(nodes, root, [](const graph_node& e) { return e.form.is_mixed(); });
  const std::size_t indices = nodes[root].form.reads_indices ? 1 : 0;
  std::array<std::size_t, 3> next_plane{dims[0] + indices, dims[1] + indices, 0};
  for (node_id id = 0; id <= root; ++id) {
    const graph_node& e = nodes[id];
    if (schedule[id].task == duty::none || e.form.is_mixed()) continue;
    const std::size_t kind = e.form.is_constant() ? 2 : e.form.reads(side::target) ? 0 : 1;
    schedule[id].task = kind == 0 ? duty::read_target : kind == 1 ? duty::read_source : duty::read_constant;
    if (e.is<op::target_coordinate, op::source_coordinate>()) {
      schedule[id].plane = e.index;
    } else {
      schedule[id].plane = next_plane[kind];
      next_plane[kind] += e.form.is_complex ? 2 : 1;
    }
  }
  return schedule;
}

/// Counts the vector instructions for one batch of entries, without the user's own functions.
constexpr double instructions_of(std::span<const graph_node> nodes, std::span<const scheduled_node> schedule) {
  double sum = 0;
  for (std::size_t id = 0; id < schedule.size(); ++id)
    sum += schedule[id].task == duty::compute ? nodes[id].traits().instructions : 0;
  return sum;
}

template <class Flat, node_id Root>
inline constexpr auto static_schedule = [] {
  const constexpr_list<scheduled_node> found = schedule_of(Flat::data.nodes, Root, Flat::dims);
  std::array<scheduled_node, Root + 1> result{};
  std::copy(found.begin(), found.end(), result.begin());
  return result;
}();

}  // namespace swallowtail::detail
