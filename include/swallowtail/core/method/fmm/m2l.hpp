#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <map>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/method/fmm/level_basis.hpp>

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

/// Pairs of boxes that share an M2L operator. Their offset is mapped by symmetry into the cone round the first axis,
/// and the kernel is evaluated in the cone `frame`.
struct turned_list : pair_list {
  cone frame{};
};

/// The M2L operators of one level that share a skeleton: those of one cone, or of all cones if `turns` is set. All
/// pairs at one offset share an operator, which is the kernel between the two skeletons. It is stored or else evaluated
/// once in each application, and multiplies all their vectors in one product.
class m2l_operators {
 public:
  m2l_operators(kernel_pointer kernel, std::size_t depth, level_basis basis, std::vector<pair_list> lists, bool turns)
      : kernel_(std::move(kernel)), depth_(depth), basis_(std::move(basis)), ways_(turns ? 2 : 1) {
    for (const side which : {side::target, side::source}) number_boxes(lists, which);
    // A function of the distance has the same matrices in every cone.
    const bool merges = kernel_->depends_on() == dependence::distance;
    std::map<std::pair<lattice_vector, std::size_t>, std::size_t> places;
    for (pair_list& list : lists) {
      const cone own = cone_of(list);
      const cone frame = merges ? cone{} : own;
      list.offset = own.turned_back(list.offset);
      const auto [place, is_new] = places.try_emplace({list.offset, frame.index()}, lists_.size());
      if (is_new) {
        lists_.push_back({std::move(list), frame});
      } else {
        std::ranges::copy(std::exchange(list.pairs, {}), std::back_inserter(lists_[place->second].pairs));
      }
    }
  }

  /// The boxes that take part on one side, listed axis by axis. Each has `ways` vectors: one for each of the two cones
  /// on its axis, or one in all. A pair holds the numbers of these vectors.
  [[nodiscard]] const std::vector<std::uint32_t>& boxes(side which) const { return boxes_[index_of(which)]; }
  [[nodiscard]] index_range on_axis(side which, std::size_t axis) const { return axes_[index_of(which)][axis]; }
  [[nodiscard]] std::size_t ways() const { return ways_; }
  [[nodiscard]] std::size_t vectors(side which) const { return ways_ * boxes(which).size(); }

  [[nodiscard]] const tree_box& box_of(const box_tree& tree, box_pair pair, side which) const {
    return tree.level(depth_)[boxes(which)[pair.on(which) / ways_]];
  }

  [[nodiscard]] cone cone_of(box_pair pair) const {
    cone result{0, pair.target % ways_ == 1};
    while (pair.target / ways_ >= on_axis(side::target, result.axis).end) ++result.axis;
    return result;
  }

  [[nodiscard]] std::size_t depth() const { return depth_; }
  [[nodiscard]] const level_basis& basis() const { return basis_; }
  [[nodiscard]] const std::vector<turned_list>& lists() const { return lists_; }
  [[nodiscard]] std::size_t pitch() const { return whole_batches(basis_.rank()); }
  [[nodiscard]] double bytes_to_store() const { return as_double(2 * lists_.size() * matrix_size() * sizeof(double)); }

  [[nodiscard]] const kernel_matrix& kernel() const { return *kernel_; }
  void reduce_basis(std::span<const far_offset> offsets, double share) { basis_.reduce(*kernel_, offsets, share); }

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
             as_double(each.pairs.size()) * cost::m2l(rank, rank, kernel_->products());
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

  /// Evaluates the kernel at the offset of a list. The points are relative to the centres of their boxes, in the frame
  /// of the first cone.
  void fill_local(const turned_list& list, side row_side, point_view rows, point_view columns, tile_view out) const {
    const std::size_t dim = basis_.proxies().targets.dim();
    const std::size_t stride = rows.count + columns.count;
    local_scratch<2048> moved(dim * stride);
    for (std::size_t d = 0; d < dim; ++d) {
      const std::size_t from = list.frame.swapped(d);
      const double sign = list.frame.sign_on(d);
      const double shift = static_cast<double>(list.offset[from]) * basis_.widths()[from];
      double* const to = moved.data() + d * stride;
      for (std::size_t i = 0; i < rows.count; ++i)
        to[i] = sign * (rows.at(from, i) + (row_side == side::target ? shift : -shift));
      for (std::size_t j = 0; j < columns.count; ++j) to[rows.count + j] = sign * columns.at(from, j);
    }
    kernel_->fill(row_side, {moved.data(), stride, rows.count}, {moved.data() + rows.count, stride, columns.count},
                  out);
  }

  /// Calls use(tile, rows, columns) on each tile of the operator at one offset.
  template <std::invocable<tile_view, index_range, index_range> Use>
  void for_tiles(std::size_t k, side row_side, buffer<double>& scratch, const Use& use) const {
    const std::size_t rank = basis_.rank();
    const index_range whole{0, rank};
    if (stored_)
      return use(tile_at(&(*stored_)[(2 * k + index_of(row_side)) * matrix_size()], whole, whole), whole, whole);
    // One real part of a tile takes 460 kB, and so stays in the L2 cache.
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

  /// Adds the operators times `in` to the wanted range of the vectors in `out`.
  void apply(side output, index_range wanted, box_vectors<const double> in, box_vectors<double> out,
             buffer<double>& scratch) const {
    std::vector<box_pair> some;
    for (std::size_t k = 0; k < lists_.size(); ++k) {
      std::span<const box_pair> pairs = lists_[k].pairs;
      if (wanted.size() < vectors(output)) {
        some.clear();
        std::ranges::copy_if(pairs, std::back_inserter(some), [&](box_pair pair) {
          return pair.on(output) >= wanted.begin && pair.on(output) < wanted.end;
        });
        pairs = some;
      }
      if (pairs.empty()) continue;
      for_tiles(k, output, scratch, [&](tile_view tile, index_range rows, index_range columns) {
        for (const entry_place& place : kernel_->layout().places)
          multiply(tile, rows, columns, place, output, pairs, in, out);
      });
    }
  }

 private:
  [[nodiscard]] cone cone_of(const pair_list& list) const { return ways_ == 2 ? cone::of(list.offset) : cone{}; }

  void number_boxes(std::vector<pair_list>& lists, side which) {
    std::vector<std::uint32_t>& listed = boxes_[index_of(which)];
    for (std::size_t axis = 0; axis < greatest_dim; ++axis) {
      std::vector<pair_list*> own;
      std::vector<std::uint32_t> places;
      for (pair_list& list : lists) {
        if (cone_of(list).axis != axis) continue;
        own.push_back(&list);
        for (const box_pair pair : list.pairs) {
          if (pair.on(which) >= places.size()) places.resize(pair.on(which) + 1);
          places[pair.on(which)] = 1;
        }
      }
      const std::size_t first = listed.size();
      for (std::uint32_t id = 0; id < places.size(); ++id) {
        if (places[id] == 0) continue;
        places[id] = static_cast<std::uint32_t>(ways_ * listed.size());
        listed.push_back(id);
      }
      axes_[index_of(which)][axis] = {first, listed.size()};
      for (pair_list* const list : own) {
        const std::uint32_t way = cone_of(*list).is_negative ? 1 : 0;
        for (box_pair& pair : list->pairs)
          (which == side::target ? pair.target : pair.source) = places[pair.on(which)] + way;
      }
    }
  }

  static tile_view tile_at(double* entries, index_range rows, index_range columns) {
    const std::size_t stride = whole_batches(rows.size());
    return {entries, entries + stride * columns.size(), stride};
  }
  [[nodiscard]] std::size_t matrix_size() const { return kernel_->parts() * pitch() * basis_.rank(); }

  void fill(const turned_list& list, side row_side, index_range rows, index_range columns, double* tile) const {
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
    // This takes the components first, first + step and so on. The kernel's imaginary part swaps real and imaginary
    // ones.
    const auto add = [&](const double* matrix, std::size_t first, std::size_t step, std::size_t flip, double factor) {
      std::size_t count = 0;
      const auto flush = [&] {
        microkernels().multipoles.add_products(matrix, tile.stride, rows.size(), columns.size(),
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
  std::size_t ways_;
  std::vector<turned_list> lists_;
  std::array<std::vector<std::uint32_t>, 2> boxes_;
  std::array<std::array<index_range, greatest_dim>, 2> axes_{};
  std::unique_ptr<buffer<double>> stored_;
};

}  // namespace swallowtail::detail
