#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <utility>

#include <swallowtail/core/kernel/near_kernel.hpp>

namespace swallowtail::detail {

/// Some points of a box, and the list in which its neighbours lie. If the box both gives and takes, each block serves
/// its transpose too.
struct near_group {
  point_view points;
  index_range own;  ///< at most `near_pass::capacity` of them
  point_view others;
  bool own_gives;
  bool own_takes;
};

/// One thread's sums over near blocks. The neighbours of a box are gathered into one list, which fills the SIMD batches
/// however small the boxes are.
template <class Real>
class near_pass {
 public:
  /// A list has at most so many points. With one weight and one sum each they take 20 kB, and stay in the L1 cache.
  static constexpr std::size_t capacity = 512;

  near_pass(std::size_t dim, side output, planes<const double> in, planes<double> sums)
      : dim_(dim), output_(output), in_(in), sums_(sums) {}

  /// `for_each_neighbour(visit)` calls visit(range of the others, their translation).
  template <class ForEach>
  void add(const near_kernel& kernel, const near_group& each, const ForEach& for_each_neighbour) {
    reals_ = sums_.components / kernel.entries().layout().on(output_);
    const std::size_t inputs = reals_ * kernel.channels(other(output_)).size();
    const std::size_t outputs = reals_ * kernel.channels(output_).size();
    Real* const room = room_for(room_, 2 * (dim_ + inputs + outputs) * pitch);
    const auto list_at = [&](Real* start) {
      return near_points<Real>{0,
                               {start, pitch, dim_},
                               {start + dim_ * pitch, pitch, inputs},
                               {start + (dim_ + inputs) * pitch, pitch, outputs}};
    };
    near_points<Real> own = list_at(room);
    near_points<Real> others = list_at(room + (dim_ + inputs + outputs) * pitch);
    const std::size_t most = kernel.has_terms() && (inputs + outputs) * sizeof(Real) > 24 ? capacity / 2 : capacity;
    std::array<index_range, capacity> gathered;
    std::size_t ranges = 0;
    const auto flush = [&] {
      close(others);
      kernel.multiply<Real>(
          {each.own_gives ? others : own, each.own_gives ? own : others, each.own_gives && each.own_takes}, output_,
          tiles_);
      for (std::size_t k = 0, at = 0; each.own_gives && k < ranges; at += gathered[k++].size())
        write(kernel, others.sums.from(at), gathered[k]);
      ranges = others.count = 0;
    };

    read(kernel, each.points, each.own, each.own_gives, own);
    close(own);
    for_each_neighbour([&](index_range range, const position& shift) {
      for (std::size_t first = range.begin; first < range.end;) {
        const std::size_t at = others.count;
        const index_range some = gathered[ranges++] = {first, std::min(range.end, first + most - at)};
        read(kernel, each.others, some, each.own_takes, others);
        for (std::size_t d = 0; d < dim_; ++d) {
          if (shift[d] == 0) continue;
          const auto step = static_cast<Real>(shift[d] / kernel.unit());
          for (std::size_t i = at; i < others.count; ++i) others.axes.at(d, i) += step;
        }
        first = some.end;
        if (others.count == most) flush();
      }
    });
    if (ranges > 0) flush();
    if (each.own_takes) write(kernel, own.sums, each.own);
  }

 private:
  /// Planes have room for a batch past their end, which also keeps them out of each other's way in the cache.
  static constexpr std::size_t pitch = capacity + 16;

  /// Appends some points to a list. If they give, it mixes their weights into its channels.
  void read(const near_kernel& kernel, point_view points, index_range range, bool gives,
            near_points<Real>& list) const {
    const auto copy = microkernels_in<Real>().radial.read;
    for (std::size_t d = 0; d < dim_; ++d)
      copy(&list.axes.at(d, list.count), points.data + d * points.stride + range.begin, range.size(), 1 / kernel.unit(),
           false);
    for (std::size_t plane = 0; const channel& mixed : kernel.channels(other(output_))) {
      for (std::size_t r = 0; r < reals_ && gives; ++r) {
        Real* const to = &list.weights.at(plane++, list.count);
        if (mixed.empty()) std::fill_n(to, range.size(), Real{0});
        for (bool adds = false; const auto& [component, factor] : mixed)
          copy(to, &in_.at(component * reals_ + r, range.begin), range.size(), factor, std::exchange(adds, true));
      }
    }
    list.count += range.size();
  }

  /// Adds the sums of a list, from some place in it on, to those of a range of points.
  void write(const near_kernel& kernel, planes<Real> sums, index_range range) const {
    const auto add = microkernels_in<Real>().radial.write;
    for (std::size_t plane = 0; const channel& mixed : kernel.channels(output_)) {
      for (std::size_t r = 0; r < reals_; ++r, ++plane) {
        for (const auto& [component, factor] : mixed)
          add(&sums_.at(component * reals_ + r, range.begin), &sums.at(plane, 0), range.size(), factor);
      }
    }
  }

  /// Pads a list to whole batches, and clears its sums.
  static void close(const near_points<Real>& list) {
    const std::size_t spare = round_up(list.count, register_lanes<Real>()) - list.count;
    for (std::size_t d = 0; d < list.axes.components; ++d)
      std::fill_n(&list.axes.at(d, list.count), spare, list.axes.at(d, list.count - 1));
    for (std::size_t c = 0; c < list.weights.components; ++c)
      std::fill_n(&list.weights.at(c, list.count), spare, Real{0});
    for (std::size_t c = 0; c < list.sums.components; ++c)
      std::fill_n(&list.sums.at(c, 0), list.count + spare, Real{0});
  }

  std::size_t dim_;
  side output_;
  planes<const double> in_;
  planes<double> sums_;
  std::size_t reals_ = 1;  ///< the planes of one component
  buffer<Real> room_;
  buffer<Real> tiles_;
};

}  // namespace swallowtail::detail
