#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/engine/multipole/level_basis.hpp>

namespace swallowtail::detail {

/// A vector for each box of a level and each component.
template <class T>
struct box_vectors {
  T* data;
  std::size_t pitch;
  std::size_t components;

  [[nodiscard]] T* at(std::size_t box, std::size_t component) const {
    return data + (box * components + component) * pitch;
  }
};

/// The far blocks of one level in one direction. All pairs at one offset share a matrix, which is the kernel between
/// the proxies. It is evaluated once in each application, or kept, and meets all their vectors in one product.
class translations {
 public:
  translations(kernel_pointer kernel, std::size_t depth, level_basis basis, std::vector<pair_list> lists)
      : kernel_(std::move(kernel)), depth_(depth), basis_(std::move(basis)), lists_(std::move(lists)) {
    for (const side which : {side::target, side::source}) {
      std::vector<std::uint32_t> places;
      for (pair_list& list : lists_) {
        for (box_pair& pair : list.pairs) {
          std::uint32_t& id = which == side::target ? pair.target : pair.source;
          if (id >= places.size()) places.resize(id + 1);
          if (places[id] == 0) places[id] = static_cast<std::uint32_t>(boxes_[index_of(which)].size() + 1);
          if (places[id] > boxes_[index_of(which)].size()) boxes_[index_of(which)].push_back(id);
          id = places[id] - 1;
        }
      }
    }
  }

  /// The boxes of the level that take part on one side. Pairs and vectors are numbered by their places here.
  [[nodiscard]] const std::vector<std::uint32_t>& boxes(side which) const { return boxes_[index_of(which)]; }
  [[nodiscard]] const tree_box& box_of(const box_tree& tree, box_pair pair, side which) const {
    return tree.level(depth_)[boxes(which)[pair.on(which)]];
  }

  [[nodiscard]] std::size_t depth() const { return depth_; }
  [[nodiscard]] const level_basis& basis() const { return basis_; }
  [[nodiscard]] const std::vector<pair_list>& lists() const { return lists_; }
  [[nodiscard]] std::size_t pitch() const { return whole_batches(basis_.rank()); }
  [[nodiscard]] double bytes_to_store() const { return as_double(2 * lists_.size() * matrix_size() * sizeof(double)); }

  [[nodiscard]] const kernel_matrix& kernel() const { return *kernel_; }
  void set_basis(level_basis basis) { basis_ = std::move(basis); }

  [[nodiscard]] std::size_t memory_bytes() const {
    std::size_t bytes = basis_.memory_bytes() + (stored_ ? bytes_of(*stored_) : 0);
    for (const pair_list& each : lists_) bytes += bytes_of(each.pairs);
    return bytes;
  }

  [[nodiscard]] double cycles() const {
    const double rank = as_double(basis_.rank());
    double sum = as_double(boxes_[0].size() + boxes_[1].size()) * basis_.cycles();
    for (const pair_list& each : lists_) {
      sum += rank * rank * (!stored_ ? kernel_->cycles() : cost::stored_entry(kernel_->parts())) +
             as_double(each.pairs.size()) * cost::translation(rank, rank, kernel_->products());
    }
    return sum;
  }

  void store() {
    buffer<double> all(2 * lists_.size() * matrix_size());
    const index_range whole{0, basis_.rank()};
    for (std::size_t k = 0; k < 2 * lists_.size(); ++k)
      fill(lists_[k / 2], k % 2 == 0 ? side::target : side::source, whole, whole, &all[k * matrix_size()]);
    stored_ = std::make_unique<buffer<double>>(std::move(all));
  }

  /// The kernel at an offset, for points in the coordinates of their own boxes.
  void fill_local(const pair_list& list, side row_side, point_view rows, point_view columns, tile_view out) const {
    const std::size_t dim = basis_.proxies().targets.dim();
    local_scratch<1024> moved(dim * rows.count);
    for (std::size_t d = 0; d < dim; ++d) {
      const double shift = static_cast<double>(list.offset[d]) * basis_.widths()[d];
      for (std::size_t i = 0; i < rows.count; ++i)
        moved.data()[d * rows.count + i] = rows.at(d, i) + (row_side == side::target ? shift : -shift);
    }
    kernel_->fill(row_side, {moved.data(), rows.count, rows.count}, columns, out);
  }

  /// Calls use(tile, rows, columns) on the parts of the matrix at one offset.
  template <std::invocable<tile_view, index_range, index_range> Use>
  void for_tiles(std::size_t k, side row_side, buffer<double>& scratch, const Use& use) const {
    const std::size_t rank = basis_.rank();
    const index_range whole{0, rank};
    if (stored_)
      return use(tile_at(&(*stored_)[(2 * k + index_of(row_side)) * matrix_size()], whole, whole), whole, whole);
    // A plane of a tile stays in the second cache.
    constexpr std::size_t tile_side = 240;
    double* const room = room_for(scratch, kernel_->parts() * std::min(tile_side, pitch()) * std::min(tile_side, rank));
    for (std::size_t top = 0; top < rank; top += tile_side) {
      for (std::size_t left = 0; left < rank; left += tile_side) {
        const index_range rows{top, std::min(rank, top + tile_side)};
        const index_range columns{left, std::min(rank, left + tile_side)};
        fill(lists_[k], row_side, rows, columns, room);
        use(tile_at(room, rows, columns), rows, columns);
      }
    }
  }

  /// out += the blocks at one offset times in
  void apply_list(std::size_t k, side output, box_vectors<const double> in, box_vectors<double> out,
                  buffer<double>& scratch) const {
    for_tiles(k, output, scratch, [&](tile_view tile, index_range rows, index_range columns) {
      for (const entry_place& place : kernel_->layout().places)
        multiply(tile, rows, columns, place, output, lists_[k].pairs, in, out);
    });
  }

 private:
  static tile_view tile_at(double* entries, index_range rows, index_range columns) {
    const std::size_t stride = whole_batches(rows.size());
    return {entries, entries + stride * columns.size(), stride};
  }
  [[nodiscard]] std::size_t matrix_size() const { return kernel_->parts() * pitch() * basis_.rank(); }

  void fill(const pair_list& list, side row_side, index_range rows, index_range columns, double* tile) const {
    const point_sets& proxies = basis_.proxies();
    fill_local(list, row_side, proxies[row_side].view().part(rows), proxies[other(row_side)].view().part(columns),
               tile_at(tile, rows, columns));
  }

  void multiply(tile_view tile, index_range rows, index_range columns, const entry_place& place, side output,
                std::span<const box_pair> pairs, box_vectors<const double> in, box_vectors<double> out) const {
    const std::size_t reals = out.components / kernel_->layout().on(output);
    const std::size_t from = place.on(other(output)) * reals;
    const std::size_t to = place.on(output) * reals;
    std::array<vector_pair, 240> vectors;
    // The components are first, first + step and so on, and an imaginary part takes each to its partner.
    const auto add = [&](const double* matrix, std::size_t first, std::size_t step, std::size_t flip, double factor) {
      std::size_t count = 0;
      const auto flush = [&] {
        hot().multipoles.add_products(matrix, tile.stride, rows.size(), columns.size(),
                                      {vectors.data(), std::exchange(count, 0)}, factor);
      };
      for (const box_pair pair : pairs) {
        for (std::size_t c = first; c < reals; c += step) {
          vectors[count++] = {in.at(pair.on(other(output)), from + c) + columns.begin,
                              out.at(pair.on(output), to + (c ^ flip)) + rows.begin};
          if (count == vectors.size()) flush();
        }
      }
      flush();
    };
    const std::size_t first_plane = place.value * kernel_->parts_of_a_value();
    add(tile.plane(first_plane), 0, 1, 0, place.sign);
    if (!kernel_->is_complex()) return;
    const double sign = output == side::target ? place.sign : -place.sign;
    add(tile.plane(first_plane + 1), 0, 2, 1, sign);
    add(tile.plane(first_plane + 1), 1, 2, 1, -sign);
  }

  kernel_pointer kernel_;
  std::size_t depth_;
  level_basis basis_;
  std::vector<pair_list> lists_;
  std::array<std::vector<std::uint32_t>, 2> boxes_;
  std::unique_ptr<buffer<double>> stored_;
};

}  // namespace swallowtail::detail
