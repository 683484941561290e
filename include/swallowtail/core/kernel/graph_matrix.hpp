#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <cstddef>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/function_calls.hpp>
#include <swallowtail/core/kernel/graph_enclosure.hpp>
#include <swallowtail/core/kernel/kernel_matrix.hpp>
#include <swallowtail/core/kernel/radial_expansion.hpp>
#include <swallowtail/core/kernel/tile_program.hpp>
#include <swallowtail/language/formula/invariance.hpp>
#include <swallowtail/language/formula/symmetry.hpp>

namespace swallowtail::detail {

struct feature {
  node_id id;
  std::size_t plane;
};

/// Computes one side's features, the subexpressions that read only that side, in the layout of `schedule_of`.
class feature_writer {
 public:
  feature_writer(const graph& g, const std::vector<feature>& features, side which, bool reads_indices = false)
      : dim_(g.dims()[index_of(which)] + (reads_indices ? 1 : 0)), count_(dim_) {
    const duty read = which == side::target ? duty::read_target : duty::read_source;
    for (const auto& each : features) {
      const node_id id = each.id;
      if (each.plane < dim_) continue;
      auto own = reached_from(g.nodes(), id, [](const graph_node& e) { return !e.form.is_constant(); });
      for (node_id part = 0; part <= id; ++part) {
        if (g[part].is<op::target_coordinate, op::source_coordinate, op::target_datum, op::source_datum>())
          own[part] = {read, g[part].index};
        if (g[part].form.is_constant()) own[part].task = duty::read_constant;
      }
      computed_.push_back({each.plane, tile_program(g, own, which, {})});
      count_ = std::max(count_, each.plane + (g[id].form.is_complex ? 2 : 1));
    }
  }

  [[nodiscard]] std::size_t count() const { return count_; }
  [[nodiscard]] bool are_coordinates() const { return computed_.empty(); }

  /// The planes have room for whole batches.
  point_view write(point_view points, double* features, std::size_t stride) const {
    for (std::size_t d = 0; d < dim_; ++d)
      std::copy_n(points.data + d * points.stride, points.count, features + d * stride);
    for (const auto& [plane, program] : computed_)
      program.run(points, points.one(0), {features + plane * stride, features + (plane + 1) * stride, 0});
    return {features, stride, points.count};
  }

 private:
  struct computed_feature {
    std::size_t plane;
    tile_program program;
  };

  std::size_t dim_;  ///< the planes that are copied as they are
  std::size_t count_;
  std::vector<computed_feature> computed_;
};

/// The part of a formula that joins both sides, as a kernel whose points are the features.
class feature_matrix final : public kernel_matrix {
 public:
  /// This one runs the loops that the user's file has compiled.
  feature_matrix(const structure& form, double instructions, std::array<pair_loop, 2> loops,
                 std::vector<double> constants)
      : kernel_matrix(form, instructions), loops_(loops), constants_(std::move(constants)) {}

  /// This one interprets the graph.
  feature_matrix(const structure& form, double instructions, std::vector<tile_program> programs)
      : kernel_matrix(form, instructions), programs_(std::move(programs)) {}

  void fill(side row_side, point_view rows, point_view columns, tile_view out) const override {
    assert(columns.count <= 1 || out.stride >= whole_batches(rows.count));
    if (programs_.empty()) return loops_[index_of(row_side)](rows, columns, constants_.data(), out);
    programs_[index_of(row_side)].run(rows, columns, out);
  }

 private:
  std::array<pair_loop, 2> loops_{};
  std::vector<double> constants_;
  std::vector<tile_program> programs_;
};

/// A node of a graph as a kernel. It computes the features of a few points at a time, and then loops over their pairs.
class graph_matrix final : public kernel_matrix {
 public:
  /// `values` holds a kernel for each distinct entry of a matrix kernel.
  graph_matrix(kernel_pointer on_features, std::array<feature_writer, 2> writers, const graph& g,
               const distinct_values& formula, std::vector<kernel_pointer> values,
               const graph_enclosure::plane_bounds& bounds)
      : kernel_matrix(on_features->form(), on_features->instructions(), formula.layout),
        on_features_(std::move(on_features)),
        writers_(std::move(writers)),
        values_(std::move(values)),
        root_(formula.root),
        dependence_(shown_dependence(g, formula.root)) {
    const components ids = unbundled(g.nodes(), formula.root);
    mirror_signs_ = mirror_signs(g, ids);
    if (dependence_ == dependence::difference) turned_ = turned_values(g, ids);
    if (!form().calls_user) enclosure_.emplace(g, formula.root, bounds);
  }

  [[nodiscard]] std::optional<block_bounds> enclose(const region& targets, const region& sources,
                                                    const smoothness& wanted) const override {
    return enclosure_ ? std::optional((*enclosure_)(targets, sources, wanted)) : std::nullopt;
  }

  /// Tiles on which `is_near` is not all zero will be filled by `with_series`. If `is_near` is null, so will those that
  /// are not finite.
  void use_series(kernel_pointer is_near, kernel_pointer with_series) {
    is_near_ = std::move(is_near);
    with_series_ = std::move(with_series);
  }
  void note_function(function_call call) { calls_.push_back(std::move(call)); }

  [[nodiscard]] std::string fault_at(point_view target, point_view source) const override {
    for (const function_call& each : calls_) {
      if (std::string words = each.fault_at(target, source); !words.empty()) return words;
    }
    return {};
  }

  [[nodiscard]] bool uses_series() const { return with_series_ != nullptr; }

  void fill(side row_side, point_view rows, point_view columns, tile_view out) const override {
    if (is_near_) {
      is_near_->fill(row_side, rows, columns, out);
      for (std::size_t j = 0; j < columns.count; ++j) {
        if (microkernels().skeletons.largest_magnitude(out.re + j * out.stride, whole_batches(rows.count)) != 0)
          return with_series_->fill(row_side, rows, columns, out);
      }
    }
    fill_as_written(row_side, rows, columns, out);
    for (std::size_t k = 0; uses_series() && !is_near_ && k < parts(); ++k) {
      for (std::size_t j = 0; j < columns.count; ++j) {
        if (!microkernels().in_double.all_finite(out.plane(k) + j * out.stride, whole_batches(rows.count)))
          return with_series_->fill(row_side, rows, columns, out);
      }
    }
  }

  [[nodiscard]] double mirror_sign(std::size_t value) const override { return mirror_signs_[value]; }
  [[nodiscard]] bool is_isotropic() const override { return dependence_ == dependence::distance || !turned_.empty(); }
  [[nodiscard]] signed_index turned(std::size_t axis, std::size_t value) const override {
    if (turned_.empty()) return {value, 1};
    const auto [index, sign] = turned_[axis * layout().values + value];
    return {index, sign};
  }
  [[nodiscard]] const radial_expansion* in_radial_functions() const override { return radial_ ? &*radial_ : nullptr; }
  void set_radial_expansion(radial_expansion found) { radial_ = std::move(found); }
  [[nodiscard]] std::span<const kernel_pointer> values() const override { return values_; }
  [[nodiscard]] std::optional<node_id> root() const override { return root_; }
  [[nodiscard]] dependence depends_on() const override { return dependence_; }
  [[nodiscard]] const kernel_pointer& on_features() const { return on_features_; }
  [[nodiscard]] const feature_writer& writer(side which) const { return writers_[index_of(which)]; }

 private:
  void fill_as_written(side row_side, point_view rows, point_view columns, tile_view out) const {
    if (writers_[0].are_coordinates() && writers_[1].are_coordinates())
      return on_features_->fill(row_side, rows, columns, out);
    // A strip holds a whole tile of `cut_into_tiles`. Up to 16 features fit on the stack.
    constexpr std::size_t strip = 128;
    const feature_writer& of_rows = writer(row_side);
    const feature_writer& of_columns = writer(other(row_side));
    local_scratch<16 * strip> scratch((of_rows.count() + of_columns.count()) * strip);
    for (std::size_t left = 0; left < columns.count; left += strip) {
      const point_view some_columns =
          of_columns.write(columns.part({left, std::min(columns.count, left + strip)}), scratch.data(), strip);
      for (std::size_t top = 0; top < rows.count; top += strip) {
        const point_view some_rows = of_rows.write(rows.part({top, std::min(rows.count, top + strip)}),
                                                   scratch.data() + of_columns.count() * strip, strip);
        on_features_->fill(row_side, some_rows, some_columns, out.from(left * out.stride + top, parts()));
      }
    }
  }

  kernel_pointer on_features_;
  std::array<feature_writer, 2> writers_;
  std::vector<kernel_pointer> values_;
  node_id root_;
  dependence dependence_;
  std::vector<double> mirror_signs_;
  std::vector<std::pair<std::size_t, double>> turned_;
  std::optional<radial_expansion> radial_;
  std::optional<graph_enclosure> enclosure_;
  std::vector<function_call> calls_;
  kernel_pointer is_near_;
  kernel_pointer with_series_;
};

}  // namespace swallowtail::detail
