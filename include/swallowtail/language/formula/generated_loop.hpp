#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <utility>

#include <swallowtail/language/formula/source.hpp>
#include <swallowtail/language/formula/straight_line.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

/// The loop over pairs for one factor of a formula: all that the user's file compiles for it.
template <class Flat, node_id Root, side Rows>
class factor_loop {
 public:
  /// The whole loop is flattened, since forcing each node inline would take the compiler quadratic time.
  SWALLOWTAIL_INTERLEAVE [[gnu::flatten]] static void fill(const point_view rows, const point_view columns,
                                                           const double* constants, const tile_view out) {
    // Copies on the stack cannot alias the tile, and so stay in registers.
    inputs in;
    SWALLOWTAIL_UNROLL
    for (std::size_t k = 0; k < in.constants.size(); ++k) in.constants[k] = constants[k];
    for (std::size_t i = 0; i < rows.count; i += lanes<double>) {
      SWALLOWTAIL_UNROLL
      for (std::size_t k = 0; k < in.row.size(); ++k)
        in.row[k] = load_some(rows.data + k * rows.stride + i, rows.count - i);
      std::size_t j = 0;
      for (; ways > 1 && j + ways <= columns.count; j += ways) {
        in.columns = columns.part({j, j + ways});
        put(in, out, j * out.stride + i, std::make_index_sequence<ways>{});
      }
      for (; j < columns.count; ++j) {
        in.columns = columns.one(j);
        put(in, out, j * out.stride + i, std::make_index_sequence<1>{});
      }
    }
  }

 private:
  using vector = batch<double>;

  static constexpr duty read_row = Rows == side::target ? duty::read_target : duty::read_source;
  static constexpr const auto& schedule = static_schedule<Flat, Root>;

  static constexpr std::size_t planes_for(duty task, std::size_t count) {
    for (node_id id = 0; id <= Root; ++id) {
      if (schedule[id].task == task)
        count = std::max(count, schedule[id].plane + (Flat::data.nodes[id].form.is_complex ? 2 : 1));
    }
    return count;
  }

  /// This many columns are interleaved to hide latency. Long formulas have enough independent chains of their own.
  static constexpr std::size_t ways = [] {
    if (instructions_of(Flat::data.nodes, schedule) > 90) return 1U;
    const bool has_room = vector_registers * lanes<double> >= 64 && !Flat::data.nodes[Root].template is<op::bundle>();
    return has_room ? 4U : 2U;
  }();

  struct inputs {
    std::array<vector, planes_for(read_row, Flat::dims[index_of(Rows)])> row;
    std::array<double, planes_for(duty::read_constant, 1)> constants;
    point_view columns;

    template <duty Task>
    [[nodiscard]] vector plane(std::size_t index, std::size_t way) const {
      if constexpr (Task == read_row) {
        return row[index];
      } else {
        return vector(Task == duty::read_constant ? constants[index] : columns.at(index, way));
      }
    }

    template <node_id Id>
    [[nodiscard]] auto read(std::size_t way) const {
      constexpr scheduled_node where = schedule[Id];
      if constexpr (Flat::data.nodes[Id].form.is_complex) {
        return split_complex<vector>{plane<where.task>(where.plane, way), plane<where.task>(where.plane + 1, way)};
      } else {
        return plane<where.task>(where.plane, way);
      }
    }

    template <node_id Id>
    [[nodiscard]] double order() const {
      return constants[schedule[Id].plane];
    }

    [[nodiscard]] auto coincide(std::size_t way) const {
      constexpr std::size_t dim = Flat::dims[index_of(Rows)];
      auto same = row[0] == vector(columns.at(0, way));
      SWALLOWTAIL_UNROLL
      for (std::size_t axis = 1; axis < dim; ++axis) same = same & (row[axis] == vector(columns.at(axis, way)));
      return same;
    }
  };

  template <std::size_t... Way>
  static void put(const inputs& in, const tile_view& out, std::size_t at, std::index_sequence<Way...> /*ways*/) {
    const straight_line<Flat, schedule, vector, sizeof...(Way)> line(in);
    constexpr std::size_t parts = Flat::data.nodes[Root].form.is_complex ? 2 : 1;
    const auto store_in = [&](std::size_t column) {
      return [&out, place = at + column * out.stride](std::size_t k, const auto& value) {
        store_value(out.plane(parts * k), out.plane(parts * k + parts - 1), place, value);
      };
    };
    (line.for_each_value(in, Way, store_in(Way)), ...);
  }
};

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
