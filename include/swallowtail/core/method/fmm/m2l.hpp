#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <map>
#include <memory>
#include <numeric>
#include <optional>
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

/// The M2L operators of one level that share a skeleton: those of one cone, or of all cones if the symmetries of a cube
/// turn the kernel into itself. All pairs at one offset share an operator, which is the kernel between the two
/// skeletons. It is stored or else evaluated once in each application, and multiplies all their vectors in one product.
class m2l_operators {
 public:
  m2l_operators(kernel_pointer kernel, std::size_t depth, const chebyshev_tensor& tensor, const position& widths,
                std::vector<pair_list> lists, const std::optional<kernel_symmetry>& turns)
      : kernel_(std::move(kernel)), depth_(depth), ways_(turns ? 2 : 1) {
    const kernel_symmetry symmetry = turns.value_or(trivial_symmetry(kernel_->layout()));
    has_like_sides_ = has_like_sides(kernel_->layout(), symmetry);
    for (const side which : {side::target, side::source}) {
      bases_.emplace_back(tensor, widths, which, symmetry[index_of(which)]);
      number_boxes(lists, which);
    }
    // Each offset is turned into the cone round the first axis.
    std::map<lattice_vector, std::vector<pair_list*>> by_offset;
    for (pair_list& list : lists) by_offset[cone_of(list).turned_back(list.offset)].push_back(&list);
    for (const auto& [offset, alike] : by_offset) lists_.push_back(merged(offset, alike));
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
  [[nodiscard]] const level_basis& basis(side which) const { return bases_[index_of(which)]; }
  [[nodiscard]] const position& widths() const { return bases_[0].widths(); }
  [[nodiscard]] const std::vector<pair_list>& lists() const { return lists_; }
  [[nodiscard]] std::size_t rank() const { return std::max(bases_[0].rank(), bases_[1].rank()); }
  [[nodiscard]] const kernel_matrix& kernel() const { return *kernel_; }

  [[nodiscard]] double bytes_to_store() const {
    return as_double(lists_.size() * (matrix_size(side::target) + matrix_size(side::source)) * sizeof(double));
  }

  /// The sides that need a skeleton of their own, the targets first.
  [[nodiscard]] std::size_t distinct_sides() const { return has_like_sides_ ? 1 : 2; }

  void keep(side which, const interpolative_decomposition& selection) {
    bases_[index_of(which)].keep(selection);
    if (has_like_sides_) bases_[1].borrow(bases_[0], std::vector(bases_[0].components(), 1.0));
  }

  /// Takes the skeletons of another level, from which the kernel has grown by some factors.
  void borrow_bases(const m2l_operators& lender, const component_factors& growth) {
    for (std::size_t s = 0; s < 2; ++s) bases_[s].borrow(lender.bases_[s], growth[s]);
  }

  [[nodiscard]] std::size_t memory_bytes() const {
    std::size_t bytes = bases_[0].memory_bytes() + bases_[1].memory_bytes() +
                        (stored_ ? static_cast<std::size_t>(bytes_to_store()) : 0);
    for (const pair_list& each : lists_) bytes += bytes_of(each.pairs);
    return bytes;
  }

  /// The cycles to evaluate an entry of an operator, which is one of the kernel's values.
  static double entry_cycles(const kernel_matrix& kernel) {
    return kernel.values().empty() ? kernel.cycles() : 1.5 * kernel.values().back()->cycles();
  }

  [[nodiscard]] double cycles() const {
    const double rows = as_double(bases_[0].rank());
    const double columns = as_double(bases_[1].rank());
    const std::size_t parts = kernel_->parts_of_a_value();
    double sum = as_double(parts) *
                 (as_double(boxes_[0].size()) * bases_[0].cycles() + as_double(boxes_[1].size()) * bases_[1].cycles());
    for (const pair_list& each : lists_) {
      sum += rows * columns * (!stored_ ? entry_cycles(*kernel_) : cost::stored_entry(parts)) +
             as_double(each.pairs.size()) * cost::m2l(rows, columns, parts * parts);
    }
    return sum;
  }

  void store() {
    buffer<double> scratch;
    stored_ = std::make_unique<std::array<buffer<double>, 2>>();
    for (const side row_side : {side::target, side::source}) {
      const index_range rows{0, basis(row_side).rank()};
      const index_range columns{0, basis(other(row_side)).rank()};
      buffer<double> all(lists_.size() * matrix_size(row_side));
      room_for(scratch, kernel_->parts() * whole_batches(rows.size()) * columns.size());
      for (std::size_t k = 0; k < lists_.size(); ++k)
        fill(lists_[k], row_side, rows, columns, tile_at(&all[k * matrix_size(row_side)], rows, columns),
             scratch.data());
      (*stored_)[index_of(row_side)] = std::move(all);
    }
  }

  /// Evaluates a kernel at the offset of a list. The points are relative to the centres of their boxes.
  void fill_local(const kernel_matrix& kernel, const pair_list& list, side row_side, point_view rows,
                  point_view columns, tile_view out) const {
    const std::size_t dim = bases_[0].proxies().dim();
    local_scratch<2048> moved(dim * rows.count);
    for (std::size_t d = 0; d < dim; ++d) {
      const double shift =
          static_cast<double>(list.offset[d]) * (row_side == side::target ? widths()[d] : -widths()[d]);
      for (std::size_t i = 0; i < rows.count; ++i) moved.data()[d * rows.count + i] = rows.at(d, i) + shift;
    }
    kernel.fill(row_side, {moved.data(), rows.count, rows.count}, columns, out);
  }

  /// Calls use(tile, rows, columns) on each tile of the operator at one offset.
  template <std::invocable<tile_view, index_range, index_range> Use>
  void for_tiles(std::size_t k, side row_side, buffer<double>& scratch, const Use& use) const {
    const index_range all_rows{0, basis(row_side).rank()};
    const index_range all_columns{0, basis(other(row_side)).rank()};
    if (stored_)
      return use(tile_at(&(*stored_)[index_of(row_side)][k * matrix_size(row_side)], all_rows, all_columns), all_rows,
                 all_columns);
    // One real part of a tile takes 460 kB at most, and so stays in the L2 cache.
    constexpr std::size_t tile_side = 240;
    const auto share_of = [](std::size_t count) { return divide_up(count, divide_up(count, tile_side)); };
    const std::size_t height = round_up(share_of(all_rows.end), 3 * register_lanes());
    const std::size_t width = share_of(all_columns.end);
    const std::size_t planes = kernel_->parts_of_a_value() + (kernel_->values().empty() ? kernel_->parts() : 2);
    double* const room = room_for(scratch, planes * height * width);
    for (std::size_t top = 0; top < all_rows.end; top += height) {
      for (std::size_t left = 0; left < all_columns.end; left += width) {
        const index_range rows{top, std::min(all_rows.end, top + height)};
        const index_range columns{left, std::min(all_columns.end, left + width)};
        const tile_view tile = tile_at(room, rows, columns);
        fill(lists_[k], row_side, rows, columns, tile, room + kernel_->parts_of_a_value() * height * width);
        use(tile, rows, columns);
      }
    }
  }

  /// Adds the operators times `in` to the wanted range of the vectors in `out`.
  void apply(side output, index_range wanted, box_vectors<const double> in, box_vectors<double> out,
             buffer<double>& scratch) const {
    // Small operators that are stored take turns on each stretch. Others are evaluated or read only once.
    const std::size_t stretches = vectors(side::target) / stretch + 1;
    const std::size_t step = stored_ && rank() <= 64 ? 1 : stretches;
    const auto stretch_of = [](box_pair pair) { return pair.target / stretch; };
    std::vector<box_pair> some;
    for (std::size_t first = 0; first < stretches; first += step) {
      for (std::size_t k = 0; k < lists_.size(); ++k) {
        std::span<const box_pair> pairs(std::ranges::lower_bound(lists_[k].pairs, first, {}, stretch_of),
                                        std::ranges::lower_bound(lists_[k].pairs, first + step, {}, stretch_of));
        if (wanted.size() < vectors(output)) {
          some.clear();
          std::ranges::copy_if(pairs, std::back_inserter(some), [&](box_pair pair) {
            return pair.on(output) >= wanted.begin && pair.on(output) < wanted.end;
          });
          pairs = some;
        }
        if (pairs.empty()) continue;
        for_tiles(k, output, scratch, [&](tile_view tile, index_range rows, index_range columns) {
          multiply(tile, rows, columns, output, pairs, in, out);
        });
      }
    }
  }

 private:
  /// So many neighbouring vectors of low rank, and those of their far boxes, stay in the L2 cache.
  static constexpr std::size_t stretch = 1024;

  [[nodiscard]] cone cone_of(const pair_list& list) const { return ways_ == 2 ? cone::of(list.offset) : cone{}; }

  /// Uses up some lists to make one, whose pairs are sorted by the stretches of their targets.
  [[nodiscard]] pair_list merged(const lattice_vector& offset, std::span<pair_list* const> alike) const {
    pair_list result{{offset, alike[0]->allowed_error, alike[0]->error}};
    std::vector<std::size_t> starts(vectors(side::target) / stretch + 2);
    for (const pair_list* list : alike) {
      for (const box_pair pair : list->pairs) ++starts[pair.target / stretch + 1];
    }
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    result.pairs.resize(starts.back());
    for (pair_list* list : alike) {
      for (const box_pair pair : std::exchange(list->pairs, {})) result.pairs[starts[pair.target / stretch]++] = pair;
      result.entries += list->entries;
    }
    return result;
  }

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

  [[nodiscard]] std::size_t matrix_size(side row_side) const {
    return kernel_->parts_of_a_value() * basis(row_side).pitch() * basis(other(row_side)).rank();
  }

  /// The proxies are listed by component, so each entry of a matrix kernel fills a block of the operator.
  void fill(const pair_list& list, side row_side, index_range rows, index_range columns, tile_view tile,
            double* scratch) const {
    const level_basis& of_rows = basis(row_side);
    const level_basis& of_columns = basis(other(row_side));
    const std::size_t parts = kernel_->parts_of_a_value();
    if (kernel_->layout().is_scalar() && of_rows.scale(0) * of_columns.scale(0) == 1)
      return fill_local(*kernel_, list, row_side, of_rows.proxies().view().part(rows),
                        of_columns.proxies().view().part(columns), tile);
    std::fill_n(tile.re, parts * tile.stride * columns.size(), 0.0);
    const auto within = [](index_range a, index_range b) {
      return index_range{std::clamp(a.begin, b.begin, b.end), std::clamp(a.end, b.begin, b.end)};
    };
    for (const entry_place& place : kernel_->layout().places) {
      const index_range down = within(of_rows.proxies_of(place.on(row_side)), rows);
      const index_range across = within(of_columns.proxies_of(place.on(other(row_side))), columns);
      if (down.size() == 0 || across.size() == 0) continue;
      const bool has_values = !kernel_->values().empty();
      const kernel_matrix& source = has_values ? *kernel_->values()[place.value] : *kernel_;
      const tile_view block = tile_at(scratch, down, across);
      fill_local(source, list, row_side, of_rows.proxies().view().part(down), of_columns.proxies().view().part(across),
                 block);
      const double factor =
          place.sign / of_rows.scale(place.on(row_side)) / of_columns.scale(place.on(other(row_side)));
      for (std::size_t part = 0; part < source.parts_of_a_value(); ++part) {
        const double* const from = block.plane((has_values ? 0 : place.value * parts) + part);
        double* const to = tile.plane(part) + (across.begin - columns.begin) * tile.stride + (down.begin - rows.begin);
        for (std::size_t j = 0; j < across.size(); ++j)
          microkernels().in_double.radial.write(to + j * tile.stride, from + j * block.stride, down.size(), factor);
      }
    }
  }

  void multiply(tile_view tile, index_range rows, index_range columns, side output, std::span<const box_pair> pairs,
                box_vectors<const double> in, box_vectors<double> out) const {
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
        for (std::size_t c = first; c < out.components; c += step) {
          vectors[count++] = {in.at(pair.on(other(output)), c) + columns.begin,
                              out.at(pair.on(output), c ^ flip) + rows.begin};
          if (count == vectors.size()) flush();
        }
      }
      flush();
    };
    add(tile.re, 0, 1, 0, 1);
    if (!kernel_->is_complex()) return;
    const double sign = output == side::target ? 1 : -1;
    add(tile.im, 0, 2, 1, sign);
    add(tile.im, 1, 2, 1, -sign);
  }

  kernel_pointer kernel_;
  std::size_t depth_;
  std::size_t ways_;
  bool has_like_sides_ = false;
  std::vector<level_basis> bases_;  ///< of the targets, and of the sources
  std::vector<pair_list> lists_;
  std::array<std::vector<std::uint32_t>, 2> boxes_;
  std::array<std::array<index_range, greatest_dim>, 2> axes_{};
  std::unique_ptr<std::array<buffer<double>, 2>> stored_;  ///< by the side of the rows
};

}  // namespace swallowtail::detail
