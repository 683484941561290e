#pragma once

#include <array>
#include <concepts>
#include <cstddef>
#include <initializer_list>
#include <utility>

#include <swallowtail/language/formula/schedule.hpp>
#include <swallowtail/language/formula/user_function.hpp>
#include <swallowtail/simd/elementary.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

template <class Value>
SWALLOWTAIL_INLINE void store_value(double* re, double* im, std::size_t at, const Value& value) {
  store(re + at, real_part_of(value));
  if constexpr (is_split_complex<Value>) store(im + at, value.im);
}

/// Evaluates a graph that is known at compile time as straight-line code, in which each node is computed once. One
/// batch would be a chain of dependent instructions, so `Ways` batches go through each node together.
///
/// The inputs give read<Id>(way) for the nodes that are not computed, order<Id>() for a constant as one double,
/// coincide(way) for the lanes on the diagonal, and function(t, code) if the formula has a function of the user's.
template <class Flat, const auto& Schedule, math::Lanes T, std::size_t Ways>
class straight_line {
 public:
  static constexpr node_id root = Schedule.size() - 1;

  template <class Inputs>
  explicit straight_line(const Inputs& inputs) {
    run(inputs, std::make_index_sequence<computed.size() * Ways>{});
  }

  template <node_id Id, class Inputs>
  [[nodiscard]] auto value(const Inputs& inputs, std::size_t way) const {
    if constexpr (Schedule[Id].task != duty::compute) {
      return inputs.template read<Id>(way);
    } else if constexpr (Flat::data.nodes[Id].form.is_complex) {
      return values_[place_of<Id> * Ways + way];
    } else {
      return values_[place_of<Id> * Ways + way].re;
    }
  }

  /// Calls visit(k, value) for each value that the root bundles, or for its only one.
  template <node_id Id = root, class Inputs, class Visit>
  void for_each_value(const Inputs& inputs, std::size_t way, const Visit& visit, std::size_t k = 0) const {
    constexpr graph_node e = Flat::data.nodes[Id];
    if constexpr (e.is<op::bundle>()) {
      visit(k, value<e.operands[0]>(inputs, way));
      for_each_value<e.operands[1]>(inputs, way, visit, k + 1);
    } else {
      visit(k, value<Id>(inputs, way));
    }
  }

 private:
  static constexpr std::size_t count_computed(std::size_t end) {
    std::size_t count = 0;
    for (std::size_t id = 0; id < end; ++id) count += Schedule[id].task == duty::compute ? 1 : 0;
    return count;
  }

  template <node_id Id>
  static constexpr std::size_t place_of = count_computed(Id);

  static constexpr auto computed = [] {
    std::array<node_id, count_computed(Schedule.size())> ids{};
    for (node_id id = 0, count = 0; id <= root; ++id) {
      if (Schedule[id].task == duty::compute) ids[count++] = id;
    }
    return ids;
  }();

  template <class Inputs, std::size_t... Place>
  void run([[maybe_unused]] const Inputs& inputs, std::index_sequence<Place...> /*places*/) {
    // This is a list, since compilers limit the length of a fold expression.
    [[maybe_unused]] const std::initializer_list<int> in_order{
        (keep(values_[Place], compute<computed[Place / Ways]>(inputs, Place % Ways)), 0)...};
  }

  static void keep(split_complex<T>& place, const T& result) { place.re = result; }
  static void keep(split_complex<T>& place, const split_complex<T>& result) { place = result; }

  /// The way is a constant once this is inlined. As a template parameter it would take four times the instances.
  template <node_id Id, class Inputs>
  [[nodiscard]] auto compute(const Inputs& inputs, std::size_t way) const {
    constexpr operand_ids operands = Flat::data.nodes[Id].operands;
    using operation = operations::at<Flat::data.nodes[Id].operation>;
    const auto first = value<operands[0]>(inputs, way);
    if constexpr (std::same_as<operation, op::mask_diagonal>) {
      return math::select(inputs.coincide(way), T(0.0), first);
    } else if constexpr (std::same_as<operation, op::function>) {
      return inputs.function(first, function_code::of(Flat::data.nodes[operands[1]].number.re));
    } else if constexpr (operation::traits.arity == 1) {
      return operation::value(first);
    } else if constexpr (operation::traits.has_order && std::same_as<T, double>) {
      return operation::value(first, value<operands[1]>(inputs, way));
    } else if constexpr (operation::traits.has_order) {
      return operation::value(first, inputs.template order<operands[1]>());
    } else if constexpr (operation::traits.arity == 2) {
      return operation::value(first, value<operands[1]>(inputs, way));
    } else {
      return operation::value(first, value<operands[1]>(inputs, way), value<operands[2]>(inputs, way));
    }
  }

  std::array<split_complex<T>, computed.size() * Ways> values_;
};

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
