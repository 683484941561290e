#pragma once

#include <algorithm>
#include <array>
#include <boost/hana/for_each.hpp>
#include <boost/hana/range.hpp>
#include <complex>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include <swallowtail/language/formula/entries.hpp>
#include <swallowtail/language/formula/flatten.hpp>
#include <swallowtail/language/formula/generated_loop.hpp>
#include <swallowtail/language/formula/user_code.hpp>

/// The user's file compiles a formula into its source for the core, or into code for one entry.
namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

template <class Flat>
inline constexpr auto generated_loops = [] {
  std::array<generated_loop, Flat::size.loops> loops{};
  hana::for_each(hana::range_c<std::size_t, 0, Flat::size.loops>, [&](auto index) {
    constexpr node_id factor = Flat::data.loops[decltype(index)::value];
    constexpr side second = Flat::data.needs_one_loop[decltype(index)::value] ? side::target : side::source;
    loops[index] = {factor, {&factor_loop<Flat, factor, side::target>::fill, &factor_loop<Flat, factor, second>::fill}};
  });
  return loops;
}();

template <class Space, bool WithLoops = true, class Root>
formula_source source_of(const Root& root) {
  using flat = flat_formula<Root, Space>;
  formula_source source{.nodes = flat::data.nodes,
                        .root = flat::size.root,
                        .dims = Space::dims,
                        .slots = std::vector<slot>(flat::size.slots),
                        .shape = flat::size.shape,
                        .attachments = flat::data.attachments};
  std::size_t next = 0;
  for_each_slot(root, [&]<class Value>(const Value& value) {
    if constexpr (Number<Value>) {
      source.slots[next++].number = value;
    } else if constexpr (requires { value.name; }) {
      source.slots[next++].of_one_number = erased(value);
    } else {
      source.slots[next++].function = erased<Space>(value);
    }
  });
  // Without optimisation a generated loop would be far slower than the core's own evaluation.
#if defined(__OPTIMIZE__)
  source.loop_lanes = lanes<double>;
  if constexpr (WithLoops) source.loops = generated_loops<flat>;
#endif
  return source;
}

/// One pair of points, as the inputs of a `straight_line` that computes all but the leaves.
template <class Flat, class Root, class Target, class Source>
struct pair_of_points {
  static constexpr auto schedule = [] {
    const auto found = reached_from(Flat::data.nodes, Flat::size.root, [](const graph_node& /*e*/) { return true; });
    std::array<scheduled_node, Flat::size.root + 1> result{};
    for (std::size_t id = 0; id < result.size(); ++id)
      result[id].task = Flat::data.nodes[id].traits().arity == 0 ? duty::none : found[id].task;
    return result;
  }();

  const Root& root;
  const Target& target;
  const Source& source;
  std::array<std::complex<double>, Flat::size.slots> slots{};

  template <node_id Id>
  [[nodiscard]] auto read(std::size_t /*way*/) const {
    constexpr graph_node e = Flat::data.nodes[Id];
    if constexpr (e.is<op::target_coordinate>()) {
      return double{target[e.index]};
    } else if constexpr (e.is<op::source_coordinate>()) {
      return double{source[e.index]};
    } else if constexpr (e.is<op::number>() && e.form.is_complex) {
      return e.number;
    } else if constexpr (e.is<op::number>()) {
      return e.number.re;
    } else if constexpr (e.form.is_complex) {
      return split_complex<double>{slots[e.index].real(), slots[e.index].imag()};
    } else {
      return slots[e.index].real();
    }
  }

  /// The user's function itself gives a value, and a fit round the argument a derivative.
  [[nodiscard]] double function(double t, const function_code& code) const {
    double result = 0;
    std::size_t next = 0;
    for_each_slot(root, [&](const auto& value) {
      if constexpr (requires { value.name; }) {
        if (next == code.slot && code.order > 0) result = derivative_at(erased(value), code, t);
        if (next == code.slot && code.order == 0) result = code.part_of(value_or_nan(value.function, t));
      }
      ++next;
    });
    return result;
  }

  [[nodiscard]] bool coincide(std::size_t /*way*/) const { return target == source; }
};

/// One entry of a kernel, as a double or a complex double. Those of a matrix kernel are an array, row by row.
template <class Space, class Root, class Target, class Source>
auto entry_of(const Root& root, const Target& target, const Source& source) {
  using flat = flat_formula<Root, Space>;
  using inputs = pair_of_points<flat, Root, Target, Source>;
  static_assert(!flat::data.nodes[flat::size.root].form.reads_indices,
                "swallowtail: st::entries has no value for a pair of points: call its function with their indices");
  inputs pair{root, target, source};
  std::size_t next = 0;
  for_each_slot(root, [&]<class Value>(const Value& value) {
    if constexpr (Number<Value>) {
      pair.slots[next++] = value;
    } else if constexpr (requires { value.name; }) {
      ++next;
    } else if constexpr (!flat::data.nodes[flat::size.root].form.reads_indices) {
      pair.slots[next++] = call_on_numbers<Space>(
          value.function, [&](std::size_t axis) { return target[axis]; },
          [&](std::size_t axis) { return source[axis]; });
    }
  });
  std::array<scalar_of<double, flat::is_complex>, flat::size.shape[0] * flat::size.shape[1]> values;
  straight_line<flat, inputs::schedule, double, 1>(pair).for_each_value(pair, 0, [&](std::size_t k, const auto& value) {
    if constexpr (flat::is_complex) {
      values[k] = {value.re, value.im};
    } else {
      values[k] = value;
    }
  });
  if constexpr (std::ranges::any_of(flat::data.nodes, &graph_node::is_derivative)) {
    // The series depends on the formula's numbers, so each thread keeps the one for its last call.
    thread_local std::optional<std::pair<decltype(pair.slots), entry_function>> last;
    constexpr bool has_function = std::ranges::any_of(flat::data.nodes, &graph_node::is<op::function>);
    if (!last || last->first != pair.slots || flat::data.nodes[flat::size.root].form.calls_user || has_function)
      last.emplace(pair.slots, entries_with_series(source_of<Space, false>(root)));
    if (last->second) {
      last->second(std::vector<double>(target.begin(), target.end()), std::vector<double>(source.begin(), source.end()),
                   as_reals(values.data()));
    }
  }
  if constexpr (values.size() == 1) {
    return values[0];
  } else {
    return values;
  }
}

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
