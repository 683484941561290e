#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/function/function_fits.hpp>
#include <swallowtail/core/microkernel/dispatch.hpp>
#include <swallowtail/language/formula/components.hpp>
#include <swallowtail/language/formula/schedule.hpp>
#include <swallowtail/language/formula/source.hpp>
#include <swallowtail/support/buffer.hpp>

namespace swallowtail::detail {

/// Interprets a graph on a tile, one node at a time, with the microkernels. It serves wherever the user's file has no
/// compiled loop for this processor. A sum of squared differences or of products, with which most kernels begin, is one
/// step, and so is a polynomial in Horner's form.
class tile_program {
 public:
  /// The schedule ends at the root. The constants must be known.
  tile_program(const graph& g, std::span<const scheduled_node> schedule, side row_side, const std::vector<slot>& slots)
      : row_side_(row_side), dim_(g.dims()[index_of(row_side)]) {
    compiler{*this, g, schedule, slots}.run();
  }

  /// The rows and columns are the features that the schedule reads.
  void run(point_view rows, point_view columns, tile_view out) const {
    // The user's function alone needs no temporaries, and gains from large blocks.
    if (steps_.size() == 1 && steps_[0].does == action::call && rows.count > 0)
      return perform(steps_[0], {rows, columns, out.stride, nullptr, 0, out});
    // A piece of the tile and its live temporaries take 16 kB, and stay in the L1 cache.
    constexpr std::size_t scratch_entries = 2048;
    const std::size_t piece = whole_batches(std::clamp<std::size_t>(scratch_entries / (planes_ + 1), 64, 1024));
    local_scratch<scratch_entries> scratch(planes_ * piece);
    for (std::size_t top = 0; top < rows.count; top += piece) {
      const point_view some_rows = rows.part({top, std::min(rows.count, top + piece)});
      const std::size_t stride = whole_batches(some_rows.count);
      const std::size_t width = stride == out.stride ? piece / stride : 1;
      for (std::size_t left = 0; left < columns.count; left += width) {
        const std::size_t at = left * out.stride + top;
        const frame here{some_rows, columns.part({left, std::min(columns.count, left + width)}),
                         stride,    scratch.data(),
                         piece,     out.from(at, parts_)};
        for (const step& each : steps_) perform(each, here);
      }
    }
  }

 private:
  /// Where a real array lies: in a plane of the scratch, in a plane of the result, or as one batch among the constants.
  struct place {
    enum class kind { nowhere, scratch, result, constant } in = kind::nowhere;
    std::size_t index = 0;
  };
  using places = std::array<place, 2>;  ///< These hold the real and the imaginary part.

  enum class action { node, squared_gaps, products, repeat_row, repeat_column, polynomial, mask, call, fit };

  struct step {
    action does;
    places out{};
    std::array<places, most_operands> in{};
    node_kernel kernel = nullptr;
    std::vector<plane_pair> terms{};  ///< A step that repeats a row or a column has its plane here.
    user_function function{};
    std::vector<double> coefficients{};
    std::shared_ptr<const fitted_function> fit{};
  };

  struct frame {
    point_view rows;
    point_view columns;
    std::size_t stride;
    double* scratch;
    std::size_t plane_size;
    tile_view result;
  };

  static double* target_of(const place& where, const frame& here) {
    if (where.in == place::kind::nowhere) return nullptr;
    return where.in == place::kind::result ? here.result.plane(where.index)
                                           : here.scratch + where.index * here.plane_size;
  }

  [[nodiscard]] const double* source_of(const place& where, const frame& here) const {
    return where.in == place::kind::constant ? &constants_[where.index] : target_of(where, here);
  }

  void perform(const step& now, const frame& here) const {
    const formula_kernels& kernels = microkernels().formulas;
    const tile_view out{target_of(now.out[0], here), target_of(now.out[1], here), here.stride};
    switch (now.does) {
      case action::node: {
        node_arrays arrays{{}, out.re, out.im, here.stride * here.columns.count};
        for (std::size_t k = 0; k < most_operands; ++k) {
          const auto [re, im] = now.in[k];
          arrays.in[k] = {source_of(re, here), source_of(im, here),
                          re.in == place::kind::constant ? 0 : ~std::size_t{0}};
        }
        return now.kernel(arrays);
      }
      case action::squared_gaps:
        return kernels.squared_gaps(now.terms, here.rows, here.columns, out.re, out.stride);
      case action::products:
        return kernels.products(now.terms, here.rows, here.columns, out.re, out.stride);
      case action::repeat_row:
        return kernels.repeat_row(here.rows.data + now.terms[0].of_rows * here.rows.stride, here.rows.count,
                                  here.columns.count, out.re, out.stride);
      case action::repeat_column:
        return kernels.repeat_column(here.columns.data + now.terms[0].of_columns * here.columns.stride,
                                     here.columns.count, out.re, out.stride);
      case action::polynomial:
        return kernels.polynomial(now.coefficients, source_of(now.in[0][0], here), out.re,
                                  here.stride * here.columns.count);
      case action::mask:
        return kernels.mask_diagonal(here.rows, here.columns, dim_, out.re, out.stride);
      case action::fit:
        return now.fit->evaluate(source_of(now.in[0][0], here), here.stride * here.columns.count, out.re);
      case action::call:
        now.function.fill(row_side_, here.rows, here.columns, out);
        return fill_spare_lanes(out, here);
    }
  }

  static void fill_spare_lanes(const tile_view& out, const frame& here) {
    for (double* const part : {out.re, out.im}) {
      for (std::size_t j = 0; part != nullptr && j < here.columns.count; ++j) {
        double* const end = part + j * out.stride + here.rows.count;
        std::fill_n(end, whole_batches(here.rows.count) - here.rows.count, end[-1]);
      }
    }
  }

  /// Emits the steps, and reuses each plane of the scratch after the last read of its value.
  struct compiler {
    tile_program& program;
    const graph& g;
    std::span<const scheduled_node> schedule;
    const std::vector<slot>& slots;
    std::vector<places> values = std::vector<places>(schedule.size());
    std::vector<std::size_t> readers = std::vector<std::size_t>(schedule.size());
    std::vector<std::size_t> free_planes{};

    void run() {
      const auto root = static_cast<node_id>(schedule.size() - 1);
      count_readers(root);
      for (const node_id id : unbundled(g.nodes(), root)) {
        places result{place{place::kind::result, program.parts_++}};
        if (g[id].form.is_complex) result[1] = {place::kind::result, program.parts_++};
        if (g[id].form.is_constant() || values[id][0].in != place::kind::nowhere) {
          add_copy(evaluate(id), result);
        } else {
          values[id] = write(id, result);
        }
      }
    }

    void count_readers(node_id id) {
      if (readers[id]++ > 0 || schedule[id].task != duty::compute || as_pair_sum(id)) return;
      if (const auto found = as_polynomial(id)) return count_readers(found->variable);
      for (std::size_t k = 0; k < g[id].traits().arity; ++k) count_readers(g[id].operands[k]);
    }

    [[nodiscard]] bool is_row(node_id id) const {
      return schedule[id].task == (program.row_side_ == side::target ? duty::read_target : duty::read_source);
    }

    [[nodiscard]] std::optional<plane_pair> as_plane_pair(node_id a, node_id b) const {
      if (!is_row(a)) std::swap(a, b);
      const bool is_column =
          !is_row(b) && (schedule[b].task == duty::read_target || schedule[b].task == duty::read_source);
      return is_row(a) && is_column ? std::optional(plane_pair{schedule[a].plane, schedule[b].plane}) : std::nullopt;
    }

    [[nodiscard]] std::optional<step> as_pair_sum(node_id id) const {
      const graph_node& e = g[id];
      if (e.form.is_complex || schedule[id].task != duty::compute) return std::nullopt;
      if (e.is<op::plus>()) {
        std::optional<step> sum = as_pair_sum(e.operands[0]);
        const std::optional<step> rest = sum ? as_pair_sum(e.operands[1]) : std::nullopt;
        if (!rest || rest->does != sum->does || sum->terms.size() + rest->terms.size() > formula_kernels::most_terms)
          return std::nullopt;
        sum->terms.insert(sum->terms.end(), rest->terms.begin(), rest->terms.end());
        return sum;
      }
      const bool is_gap = e.is<op::square>() && g[e.operands[0]].is<op::minus>();
      const operand_ids& ends = is_gap ? g[e.operands[0]].operands : e.operands;
      const auto pair = is_gap || e.is<op::times>() ? as_plane_pair(ends[0], ends[1]) : std::nullopt;
      if (!pair) return std::nullopt;
      return step{.does = is_gap ? action::squared_gaps : action::products, .terms = {*pair}};
    }

    struct polynomial {
      node_id variable;
      std::vector<double> coefficients;  ///< the highest first
    };

    /// A number plus a real node times a number, or times such a polynomial of that node.
    [[nodiscard]] std::optional<polynomial> as_polynomial(node_id id) const {
      const auto is_computed = [&](node_id each) {
        return schedule[each].task == duty::compute && !g[each].form.is_complex;
      };
      if (!is_computed(id) || !g[id].is<op::plus>()) return std::nullopt;
      const std::size_t k = g[g[id].operands[0]].is_known ? 0 : 1;
      const graph_node& last = g[g[id].operands[k]];
      const node_id product = g[id].operands[1 - k];
      if (!last.is_known || !is_computed(product) || !g[product].is<op::times>()) return std::nullopt;
      // The variable is older than the polynomials of it, and younger or older than a number.
      const auto [older, younger] = std::minmax(g[product].operands[0], g[product].operands[1]);
      std::optional<polynomial> found = g[older].is_known     ? polynomial{younger, {g[older].number.re}}
                                        : g[younger].is_known ? polynomial{older, {g[younger].number.re}}
                                                              : as_polynomial(younger);
      if (!found || (found->coefficients.size() > 1 && found->variable != older)) return std::nullopt;
      found->coefficients.push_back(last.number.re);
      return found;
    }

    places write_polynomial(const polynomial& found, places out) {
      const places in = evaluate(found.variable);
      release(found.variable);
      if (out[0].in == place::kind::nowhere) out = {take_plane()};
      program.steps_.push_back(
          {.does = action::polynomial, .out = out, .in = {in}, .coefficients = found.coefficients});
      return out;
    }

    places constant(node_id id) {
      assert(g[id].is_known);
      const std::size_t first = program.constants_.size();
      program.constants_.insert(program.constants_.end(), register_lanes(), g[id].number.re);
      program.constants_.insert(program.constants_.end(), register_lanes(), g[id].number.im);
      return {place{place::kind::constant, first}, place{place::kind::constant, first + register_lanes()}};
    }

    place take_plane() {
      if (free_planes.empty()) return {place::kind::scratch, program.planes_++};
      const std::size_t index = free_planes.back();
      free_planes.pop_back();
      return {place::kind::scratch, index};
    }

    places evaluate(node_id id) {
      if (values[id][0].in == place::kind::nowhere)
        values[id] = g[id].form.is_constant() ? constant(id) : write(id, {});
      return values[id];
    }

    void release(node_id id) {
      if (--readers[id] > 0) return;
      for (const place& part : values[id]) {
        if (part.in == place::kind::scratch) free_planes.push_back(part.index);
      }
    }

    void add_copy(const places& from, const places& to) {
      for (std::size_t part = 0; part < 2 && to[part].in != place::kind::nowhere; ++part) {
        program.steps_.push_back(
            {action::node, {to[part]}, {places{from[part]}}, microkernels().formulas.node(code_of<op::real_part>, 0)});
      }
    }

    /// Writes a node's value to `out`, or to new planes. Steps go entry by entry, so those may be its operands' own.
    places write(node_id id, places out) {
      const graph_node& e = g[id];
      std::optional<step> made = as_pair_sum(id);
      const bool has_operands = !made && schedule[id].task == duty::compute;
      if (e.is<op::mask_diagonal>()) return write_masked(id, out);
      if (const auto found = as_polynomial(id)) return write_polynomial(*found, out);

      std::array<places, most_operands> in{};
      unsigned complex_operands = 0;
      for (std::size_t k = 0; has_operands && k < e.traits().arity; ++k) {
        in[k] = evaluate(e.operands[k]);
        complex_operands |= g[e.operands[k]].form.is_complex ? 1U << k : 0U;
      }
      for (std::size_t k = 0; has_operands && k < e.traits().arity; ++k) release(e.operands[k]);
      if (out[0].in == place::kind::nowhere) out = {take_plane(), e.form.is_complex ? take_plane() : place{}};

      if (made) {
        made->out = out;
        program.steps_.push_back(*made);
      } else if (e.is<op::call>()) {
        program.steps_.push_back({.does = action::call, .out = out, .function = slots[e.index].function});
      } else if (has_operands && e.is<op::function>()) {
        program.steps_.push_back(
            {.does = action::fit, .out = out, .in = in, .fit = g.fits().with_table(g[e.operands[1]].number.re)});
      } else if (has_operands) {
        program.steps_.push_back({action::node, out, in, microkernels().formulas.node(e.operation, complex_operands)});
      } else {
        for (std::size_t part = 0; part < (e.form.is_complex ? 2U : 1U); ++part) {
          const std::size_t plane = schedule[id].plane + part;
          program.steps_.push_back({.does = is_row(id) ? action::repeat_row : action::repeat_column,
                                    .out = {out[part]},
                                    .terms = {{plane, plane}}});
        }
      }
      return out;
    }

    /// The mask works in place where it can, since it then has nothing to do on most tiles.
    places write_masked(node_id id, places out) {
      const node_id inner = g[id].operands[0];
      if (readers[inner] == 1 && !g[inner].form.is_constant() && values[inner][0].in == place::kind::nowhere) {
        out = write(inner, out);
      } else {
        const places in = evaluate(inner);
        if (out[0].in == place::kind::nowhere) out = {take_plane(), g[id].form.is_complex ? take_plane() : place{}};
        add_copy(in, out);
        release(inner);
      }
      for (const place& part : out) {
        if (part.in != place::kind::nowhere) program.steps_.push_back({action::mask, {part}});
      }
      return out;
    }
  };

  side row_side_;
  std::size_t dim_;
  std::size_t parts_ = 0;
  std::size_t planes_ = 0;
  std::vector<step> steps_;
  std::vector<double> constants_;
};

}  // namespace swallowtail::detail
