#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/reduction/periodic/lattice_sum.hpp>
#include <swallowtail/core/reduction/periodic/oblique_kernel.hpp>
#include <swallowtail/support/parallel.hpp>

namespace swallowtail::detail {

/// The periodic kernel as a table. The differences are cut into panels, which are about as wide as the shortest period
/// round zero, and double in width along long and free axes. Each has its near images and a series for the others, and
/// is made when it is first needed.
class summed_kernel final : public periodic_kernel {
 public:
  /// Errors are within `tolerance` times `size`.
  summed_kernel(const kernel_pointer& kernel, const periodic_cell& cell, double tolerance, double size,
                const lattice_sum::stretcher& stretched)
      : periodic_kernel(kernel, oblique_kernel::of(kernel, cell), cell, instructions_for(*kernel, cell)),
        sum_(*this, tolerance * size, tolerance, stretched) {
    // A sum that diverges is refused at once.
    panel_at({});
  }

  [[nodiscard]] double rounding() const {
    const std::scoped_lock lock(mutex_);
    return sum_.rounding();
  }

  [[nodiscard]] image_split split(const region& differences, std::size_t most_order) const override {
    const std::scoped_lock lock(mutex_);
    image_series found = sum_.on(differences, most_order);
    return {std::move(found.near), std::move(found.far)};
  }

  void fill(side row_side, point_view rows, point_view columns, tile_view out) const override {
    const double sign = row_side == side::target ? 1 : -1;
    std::map<lattice_vector, std::vector<entry>> groups;
    for (std::size_t j = 0; j < columns.count; ++j) {
      for (std::size_t i = 0; i < rows.count; ++i) {
        periodic_cell::exact_position exact{};
        for (std::size_t d = 0; d < dim(); ++d)
          exact[d] = extended::difference(sign * rows.at(d, i), sign * columns.at(d, j));
        const position gap = cell().wrapped(exact);
        const position place = cell().to_cell(gap);
        lattice_vector key{};
        for (std::size_t d = 0; d < dim(); ++d) key[d] = panel_on(d, place[d]);
        groups[key].push_back({j * out.stride + i, gap});
      }
    }
    for (const auto& [key, members] : groups) {
      const panel& own = panel_at(key);
      for (std::size_t first = 0; first < members.size(); first += piece)
        fill_panel(own, std::span(members).subspan(first, std::min(piece, members.size() - first)), out);
    }
    for (std::size_t k = 0; k < parts() * columns.count && rows.count > 0; ++k) {
      double* const column = out.plane(k / columns.count) + k % columns.count * out.stride;
      std::fill(column + rows.count, column + whole_batches(rows.count), column[rows.count - 1]);
    }
  }

  [[nodiscard]] buffer<double> on_grid(const difference_grid& grid, std::size_t threads) const override {
    std::array<std::map<std::int64_t, index_range>, periodic_cell::most_axes> runs;
    for (std::size_t d = 0; d < runs.size(); ++d) {
      for (std::size_t i = 0; i < grid.axes[d].size(); ++i)
        runs[d].try_emplace(panel_on(d, grid.axes[d][i]), index_range{i, i}).first->second.end = i + 1;
    }
    buffer<double> values(parts() * grid.size());
    for (const auto& [c, planes] : runs[2]) {
      for (const auto& [b, rows] : runs[1]) {
        for (const auto& [a, line] : runs[0]) {
          const panel& own = panel_at({a, b, c, 0});
          parallel_for(planes.size(), threads,
                       [&, rows = rows, line = line, first = planes.begin](std::size_t k, std::size_t /*worker*/) {
                         for (std::size_t start = line.begin; start < line.end; start += piece)
                           fill_plane(own, grid, {start, std::min(line.end, start + piece)}, rows, first + k, values);
                       });
        }
      }
    }
    return values;
  }

 private:
  /// Differences and near images are taken so many at a time, which keeps their tile in the L2 cache.
  static constexpr std::size_t piece = 128;

  struct panel {
    position centre;
    point_set in_space;  ///< the near images of a source at zero
    point_set in_cell;
    std::shared_ptr<const series_kernel> far;
  };

  struct entry {
    std::size_t at;
    position gap;
  };

  /// An entry takes its near images, a series of order 10 or so, and 100 cycles to wrap and sort its difference.
  static double instructions_for(const kernel_matrix& kernel, const periodic_cell& cell) {
    return std::pow(3.0, as_double(cell.rank())) * (kernel.instructions() + 4) +
           std::pow(10.0, as_double(cell.dim())) * as_double(kernel.parts()) +
           100 * as_double(register_lanes()) / cycles_for::instruction;
  }

  [[nodiscard]] std::size_t dim() const { return cell().dim(); }

  /// Panel k > 0 begins at this distance from zero.
  [[nodiscard]] double start_of(std::int64_t k) const {
    return cell().shortest() * (k == 1 ? 0.5 : std::ldexp(0.375, static_cast<int>(k)));
  }

  /// Whether panel k extends to the face of the cell, because the next one would be too thin.
  [[nodiscard]] bool is_last(std::size_t axis, std::int64_t k) const {
    return cell().period(axis) / 2 <= 1.3 * start_of(k + 1);
  }

  [[nodiscard]] std::int64_t panel_on(std::size_t axis, double place) const {
    std::int64_t k = 0;
    while (std::abs(place) > start_of(k + 1) && !is_last(axis, k)) ++k;
    return place < 0 ? -k : k;
  }

  const panel& panel_at(const lattice_vector& key) const {
    const std::scoped_lock lock(mutex_);
    if (const auto known = panels_.find(key); known != panels_.end()) return known->second;
    region box{dim()};
    for (std::size_t d = 0; d < dim(); ++d) {
      const std::int64_t k = std::abs(key[d]);
      const double outer = cell().is_periodic(d) && is_last(d, k) ? cell().period(d) / 2 : start_of(k + 1);
      box.axes[d] = k == 0       ? interval{-outer, outer}
                    : key[d] > 0 ? interval{start_of(k), outer}
                                 : interval{-outer, -start_of(k)};
    }
    const image_series found = sum_.on(box, greatest_order);
    const auto images = [&](const auto& coordinate) {
      return point_set::generate(dim(), found.near.size(), coordinate);
    };
    return panels_[key] = {box.centre(),
                           images([&](std::size_t d, std::size_t j) { return -cell().translation(found.near[j])[d]; }),
                           images([&](std::size_t d, std::size_t j) {
                             return cell().is_periodic(d) ? -static_cast<double>(found.near[j][d]) * cell().period(d)
                                                          : 0;
                           }),
                           found.far};
  }

  /// Adds the near images to `sums`, whose real components are `stride` apart.
  static void add_near(const kernel_matrix& kernel, point_view differences, const point_set& images, double* sums,
                       std::size_t stride, dense_block& tile) {
    for (std::size_t first = 0; first < images.size(); first += piece / 4) {
      const std::size_t taken = std::min(piece / 4, images.size() - first);
      tile.fill(kernel, side::target, differences, images.view().part({first, first + taken}));
      for (std::size_t j = 0; j < tile.real_columns(); ++j)
        microkernels().in_double.add_multiple(sums + j / taken * stride,
                                              tile.data() + j * whole_batches(differences.count), differences.count, 1);
    }
  }

  void fill_panel(const panel& own, std::span<const entry> members, tile_view out) const {
    const std::size_t count = members.size();
    std::array<double, periodic_cell::most_axes * piece> gaps{};
    std::array<double, periodic_cell::most_axes * piece> places{};
    for (std::size_t i = 0; i < count; ++i) {
      const position place = cell().to_cell(members[i].gap);
      for (std::size_t d = 0; d < dim(); ++d) {
        gaps[d * piece + i] = members[i].gap[d];
        places[d * piece + i] = place[d] - own.centre[d];
      }
    }
    std::vector<double> sums(parts() * count);
    if (own.far) own.far->add_values({places.data(), piece, count}, sums.data());
    dense_block tile;
    add_near(*of_one_image(), {gaps.data(), piece, count}, own.in_space, sums.data(), count, tile);
    for (std::size_t part = 0; part < parts(); ++part) {
      for (std::size_t i = 0; i < count; ++i) out.plane(part)[members[i].at] = sums[part * count + i];
    }
  }

  /// Writes the values on some rows of one plane of a grid.
  void fill_plane(const panel& own, const difference_grid& grid, index_range line, index_range rows, std::size_t plane,
                  buffer<double>& values) const {
    std::array<std::vector<double>, periodic_cell::most_axes> places;
    const std::array ranges{line, rows, index_range{plane, plane + 1}};
    for (std::size_t d = 0; d < places.size(); ++d) {
      for (std::size_t i = ranges[d].begin; i < ranges[d].end; ++i)
        places[d].push_back(grid.axes[d][i] - own.centre[d]);
    }
    const std::size_t count = line.size() * rows.size();
    std::vector<double> far(parts() * count);
    if (own.far) own.far->add_on_plane(places[0], places[1], places[2][0], far.data());
    std::array<double, periodic_cell::most_axes * piece> points{};
    std::copy_n(&grid.axes[0][line.begin], line.size(), points.data());
    std::fill_n(&points[2 * piece], piece, grid.axes[2][plane]);
    dense_block tile;
    for (std::size_t row = rows.begin; row < rows.end; ++row) {
      std::fill_n(&points[piece], piece, grid.axes[1][row]);
      double* const sums = &values[(plane * grid.axes[1].size() + row) * grid.axes[0].size() + line.begin];
      for (std::size_t part = 0; part < parts(); ++part)
        std::copy_n(&far[part * count + (row - rows.begin) * line.size()], line.size(), sums + part * grid.size());
      add_near(*in_cell(), {points.data(), piece, line.size()}, own.in_cell, sums, grid.size(), tile);
    }
  }

  mutable std::mutex mutex_;
  mutable lattice_sum sum_;
  mutable std::map<lattice_vector, panel> panels_;
};

}  // namespace swallowtail::detail
