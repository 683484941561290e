#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>

#include <swallowtail/engine/butterfly/phase_side.hpp>
#include <swallowtail/kernel/tiles.hpp>

namespace swallowtail::detail {

/// The arithmetic of Candes, Demanet and Ying 2009. After the turn, the tensor of (A, B) holds the field of B's sources
/// at A's nodes, less the phase of B's centre. Before it, the tensor is the same thing for the adjoint, transposed. So
/// one description serves both halves and both directions: values flow outwards, towards the points of the side that
/// interpolates, or inwards by the transposed steps. All right-hand sides share each phase.
struct phase_steps {
  static constexpr std::size_t spare_tensors = 4;

  const kernel_matrix& phase;
  const phase_side& targets;
  const phase_side& sources;
  const phase_design& design;
  wave_maker waves;
  side output;
  planes<double> in;
  planes<double> sums;

  [[nodiscard]] bool is_adjoint() const { return output == side::source; }
  [[nodiscard]] std::size_t tensor_size() const {
    return in.components * std::max(targets.layout().size, sources.layout().size);
  }

  void at_sources(std::size_t a, std::size_t b, double* tensors, double* spare) const {
    const std::size_t stage = design.cost.stages.first;
    if (is_adjoint()) turn_at(stage, a, b, tensors, spare);
    if (sources.interpolates()) at_points(side::source, stage, b, a, tensors);
    if (!is_adjoint()) turn_at(stage, a, b, tensors, spare);
  }

  void at_targets(std::size_t a, std::size_t b, double* tensors, double* spare) const {
    if (targets.interpolates()) {
      at_points(side::target, design.cost.stages.last, a, b, tensors);
    } else {
      // This switch writes to the targets, and only here does one thread have a box of them to itself.
      switch_sides(design.turn, a, b, tensors, spare);
    }
  }

  void transfer(const butterfly_node<double>& node, double* spare) const {
    const auto turn_later = [&] {
      for (std::size_t i = 0; i < node.target_children.size(); ++i)
        turn_at(node.stage + 1, node.target_children.begin + i, node.source_box, node.later[i], spare);
    };
    if (is_adjoint()) turn_later();
    if (node.stage >= design.turn) {
      step({side::target, node.stage + 1, node.target_children, node.later, node.source_box, node.source_children,
            node.earlier},
           spare);
    } else {
      step({side::source, design.cost.stages.depth - node.stage, node.source_children, node.earlier, node.target_box,
            node.target_children, node.later},
           spare);
    }
    if (!is_adjoint()) turn_later();
  }

 private:
  /// A node as the interpolating side sees it: its own box splits, and the other side's boxes merge.
  struct halving {
    side own;
    std::size_t depth;  ///< of its children
    index_range children;
    tensor_strip<double> outer;  ///< (each own child, the other parent)
    std::size_t other_parent;
    index_range other_children;
    tensor_strip<double> inner;  ///< (the own parent, each other child)
  };

  [[nodiscard]] const phase_side& on(side which) const { return which == side::target ? targets : sources; }

  void at_points(side which, std::size_t stage, std::size_t box, std::size_t other_box, double* tensors) const {
    const phase_side& own = on(which);
    const point_view centre = on(other(which)).centre(design.cost.stages.depth_of(other(which), stage), other_box);
    const auto turns = [&](index_range range, double* out) {
      phase.fill(which, own.points().part(range), centre, {out, nullptr, 0});
    };
    if (which == output) {
      own.leaves().gather(own.tree().points_of(box), turns, is_adjoint(), sums, tensors);
    } else {
      own.leaves().spread(own.tree().points_of(box), turns, is_adjoint(), in, tensors);
    }
  }

  /// to (+)= wave * from, entry by entry, with the conjugate wave in the adjoint
  void modulate(std::size_t size, const double* wave, const double* from, double* to, bool accumulate) const {
    hot().waves.modulate(size, wave, is_adjoint(), from, to, accumulate);
  }

  /// outer(child) = sum over the other side's children of cis2pi(phase(nodes, their centre) - phase(nodes, their
  /// parent's)) M inner, or the transpose of that.
  void step(const halving& node, double* spare) const {
    const phase_side& own = on(node.own);
    const phase_side& far = on(other(node.own));
    const std::size_t size = own.layout().size;
    const std::size_t far_depth = design.cost.stages.depth - node.depth;
    if (!far.splits_into(far_depth + 1)) return only_split(node);
    const bool splits = own.splits_into(node.depth);
    const std::size_t count = node.other_children.size();
    double* const turns = spare;
    double* const wave = turns + 3 * size;
    double* const moved = wave + 2 * size;
    local_scratch<3 * 64> centres(3 * far.feature_count());
    for (std::size_t k = 0; k <= count; ++k) {
      const point_view centre = k == 0 ? far.centre(far_depth, node.other_parent)
                                       : far.centre(far_depth + 1, node.other_children.begin + k - 1);
      for (std::size_t f = 0; f < far.feature_count(); ++f) centres.data()[3 * f + k] = centre.data[f];
    }
    for (std::size_t i = 0; i < node.children.size(); ++i) {
      const std::size_t child = node.children.begin + i;
      phase.fill(node.own, own.nodes(node.depth, child), {centres.data(), 3, count + 1}, {turns, nullptr, size});
      for (std::size_t k = 0; k < count; ++k) {
        waves(turns + (k + 1) * size, turns, 0, size, wave, wave + size);
        for (std::size_t at = 0; at < in.components * size; at += 2 * size) {
          double* const inner = node.inner[k] + at;
          double* const outer = node.outer[i] + at;
          if (node.own == output) {
            if (splits) own.halve(node.depth, child, false, inner, moved, false);
            modulate(size, wave, splits ? moved : inner, outer, k > 0);
          } else {
            modulate(size, wave, outer, splits ? moved : inner, false);
            if (splits) own.halve(node.depth, child, true, moved, inner, i > 0);
          }
        }
      }
    }
  }

  /// A step in which the other side's box stays as it is, and so does the phase that is left out.
  void only_split(const halving& node) const {
    const phase_side& own = on(node.own);
    const std::size_t size = own.layout().size;
    for (std::size_t i = 0; i < node.children.size(); ++i) {
      for (std::size_t at = 0; at < in.components * size; at += 2 * size) {
        if (node.own == output) {
          own.halve(node.depth, node.children.begin + i, false, node.inner[0] + at, node.outer[i] + at, false);
        } else {
          own.halve(node.depth, node.children.begin + i, true, node.outer[i] + at, node.inner[0] + at, i > 0);
        }
      }
    }
  }

  /// One side of a switch: the nodes of a box with their tensor, or its points with their values.
  struct switch_end {
    side which;
    point_view places;
    point_view other_centre;  ///< whose phase the tensor leaves out; none for points
    std::size_t run;          ///< the places are runs of this length,
    std::size_t pitch;        ///< this far apart
    planes<double> values;
  };

  [[nodiscard]] switch_end end_of(side which, std::size_t stage, std::size_t box, std::size_t other_box,
                                  double* tensors) const {
    const phase_side& own = on(which);
    if (!own.interpolates()) {
      const index_range range = own.tree().points_of(box);
      return {which,        own.points().part(range),
              {},           range.size(),
              range.size(), (which == output ? sums : in).from(range.begin)};
    }
    const butterfly_stages& stages = design.cost.stages;
    const tensor_layout& layout = own.layout();
    return {which,
            own.nodes(stages.depth_of(which, stage), box),
            on(other(which)).centre(stages.depth_of(other(which), stage), other_box),
            layout.rows * layout.row,
            layout.plane,
            {tensors, layout.size, in.components}};
  }

  void turn_at(std::size_t stage, std::size_t a, std::size_t b, double* tensors, double* spare) const {
    if (stage == design.turn && targets.interpolates()) switch_sides(stage, a, b, tensors, spare);
  }

  /// The switch, in place. Its matrix is cis2pi(phase(x, y) - phase(x, B's centre) - phase(A's
  /// centre, y)) between the nodes, and lacks the term of a side that takes part with its points.
  void switch_sides(std::size_t stage, std::size_t a, std::size_t b, double* tensors, double* spare) const {
    const side input = other(output);
    const bool both = targets.interpolates() && sources.interpolates();
    if (both) std::copy_n(tensors, tensor_size(), spare);
    const auto end = [&](side which, double* values) {
      return end_of(which, stage, which == side::target ? a : b, which == side::target ? b : a, values);
    };
    const switch_end from = end(input, both ? spare : tensors);
    const switch_end to = end(output, tensors);
    if (on(output).interpolates()) std::fill_n(tensors, tensor_size(), 0.0);
    // The lanes run over nodes, which come in whole batches.
    const bool rows_are_outputs = on(output).interpolates();
    const switch_end& rows = rows_are_outputs ? to : from;
    const switch_end& columns = rows_are_outputs ? from : to;
    double* const row_turns = spare + tensor_size();
    double* const column_turns = row_turns + rows.places.count;
    phase.fill(rows.which, rows.places, rows.other_centre, {row_turns, nullptr, 0});
    if (both) phase.fill(columns.which, columns.places, columns.other_centre, {column_turns, nullptr, 0});
    for_switch_tiles(rows, columns, row_turns, both ? column_turns : nullptr, [&](const scalar_tile& tile) {
      if (rows_are_outputs) {
        tile.add_product(from.values.read_only(), to.values);
      } else {
        tile.add_transposed_product(from.values.read_only(), to.values);
      }
    });
  }

  template <class Use>
  void for_switch_tiles(const switch_end& rows, const switch_end& columns, const double* row_turns,
                        const double* column_turns, const Use& use) const {
    // A box may hold only a few points, and its tiles are then the taller.
    constexpr std::size_t plane = 1024;
    const std::size_t width = std::min<std::size_t>(std::bit_ceil(columns.run), 16);
    const std::size_t height = plane / width;
    alignas(64) std::array<double, 2 * plane> entries;
    const auto for_pieces = [](const switch_end& each, std::size_t most, const auto& body) {
      for (std::size_t run = 0; run < each.places.count; run += each.pitch) {
        for (std::size_t first = run; first < run + each.run; first += most)
          body(index_range{first, std::min(run + each.run, first + most)});
      }
    };
    for_pieces(rows, height, [&](index_range some_rows) {
      const tile_view tile{entries.data(), entries.data() + plane, some_rows.size()};
      for_pieces(columns, width, [&](index_range some_columns) {
        phase.fill(rows.which, rows.places.part(some_rows), columns.places.part(some_columns), tile);
        for (std::size_t j = 0; j < some_columns.size(); ++j) {
          double* const re = tile.re + j * tile.stride;
          waves(re, row_turns + some_rows.begin, column_turns != nullptr ? column_turns[some_columns.begin + j] : 0,
                tile.stride, re, tile.im + j * tile.stride);
        }
        use(scalar_tile{tile, some_rows, some_columns, true, is_adjoint()});
      });
    });
  }
};

}  // namespace swallowtail::detail
