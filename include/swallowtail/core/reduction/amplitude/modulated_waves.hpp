#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <functional>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/kernel_matrix.hpp>
#include <swallowtail/core/maps/nans.hpp>
#include <swallowtail/language/operator/combinations.hpp>
#include <swallowtail/support/parallel.hpp>
#include <swallowtail/support/small_count.hpp>
#include <swallowtail/support/workspace.hpp>

namespace swallowtail::detail {

/// Some points of one side, on which an amplitude is the sum over r of weight_r(point) amplitude(node_r, other point).
template <Precision Real>
struct wave_segment {
  buffer<point_index> members;  ///< empty if it has all points, in their order
  point_set nodes;
  std::function<void(std::size_t r, index_range points, double* weights)> write_weights;  ///< for a piece at most
  std::size_t bytes_for_weights;
  map_pointer<std::complex<Real>> wave;
};

/// A wave times an amplitude of low rank, with one transform for each rank. The factors are evaluated in
/// each application, which costs little beside a transform.
template <Precision Real>
class modulated_waves final : public linear_map<std::complex<Real>> {
 public:
  using complex = std::complex<Real>;

  /// The segments divide the side `cut`. `others` are the points of the other side, as the amplitude takes them.
  modulated_waves(const point_sets& sizes, side cut, kernel_pointer amplitude, const point_set& others,
                  std::vector<wave_segment<Real>> segments, std::size_t threads)
      : linear_map<complex>(sizes.targets.size(), sizes.sources.size()),
        cut_(cut),
        amplitude_(std::move(amplitude)),
        others_(others.listed()),
        segments_(std::move(segments)),
        threads_(threads) {}

  void apply(const job<complex>& work) const override {
    auto scratch = scratch_.acquire();
    parallel_clear(as_reals(work.out), 2 * this->size(work.output) * work.columns, threads_);
    for (std::size_t s = 0; s < segments_.size(); ++s) {
      const wave_segment<Real>& each = segments_[s];
      complex* const in = room_for((*scratch)[0], each.wave->size(work.input()) * work.columns);
      complex* const out = room_for((*scratch)[1], each.wave->size(work.output) * work.columns);
      for (std::size_t r = 0; r < each.nodes.size(); ++r) {
        for_factors(each, r, work.input(), work,
                    [&](std::size_t own, std::size_t user, auto factor) { in[own] = times(factor, work.in[user]); });
        each.wave->apply({work.output, in, out, work.columns, {}});
        for_factors(each, r, work.output, work,
                    [&](std::size_t own, std::size_t user, auto factor) { work.out[user] += times(factor, out[own]); });
        work.progress.report((as_double(s) + as_double(r + 1) / as_double(each.nodes.size())) /
                             as_double(segments_.size()));
      }
    }
    spread_nans(*this, work, threads_);
  }

  [[nodiscard]] report describe() const override {
    std::vector<report> parts;
    for (const wave_segment<Real>& each : segments_) {
      report& own = parts.emplace_back(each.wave->describe());
      own.estimated_cycles += cost::scalings(as_double(each.wave->rows() + each.wave->cols()));
      own.estimated_cycles *= as_double(each.nodes.size());
      own.memory_bytes += bytes_of(each.members) + each.bytes_for_weights;
    }
    report result = combined_report(parts.front().engine, parts);
    result.details = parts.front().details;
    result.estimated_error = std::ranges::max(parts, {}, &report::estimated_error).estimated_error;
    result.memory_bytes += others_.memory_bytes() + static_cast<std::size_t>(this->bytes_on_both_sides(1));
    return result;
  }

  [[nodiscard]] outline draw() const override { return segments_.front().wave->draw(); }

  [[nodiscard]] double workspace_bytes(std::size_t columns) const override {
    double bytes = this->bytes_on_both_sides(columns);
    for (const wave_segment<Real>& each : segments_) bytes += each.wave->workspace_bytes(columns);
    return bytes;
  }

 private:
  static complex times(Real factor, complex value) { return factor * value; }
  static complex times(complex factor, complex value) { return product(factor, value); }

  /// Calls body(place in the segment's vector, place in the user's, factor) for each value of one side.
  template <class Body>
  void for_factors(const wave_segment<Real>& segment, std::size_t r, side which, const job<complex>& work,
                   const Body& body) const {
    const std::size_t count = segment.wave->size(which);
    const auto on_range = [&](index_range range, auto columns) {
      constexpr std::size_t piece = points_in_a_piece;
      local_scratch<2 * piece> values(2 * piece);
      double* const re = values.data();
      double* const im = re + piece;
      std::fill_n(im, piece, 0.0);
      const Real sign = work.is_adjoint() ? -1 : 1;
      for (std::size_t first = range.begin; first < range.end; first += piece) {
        const index_range some{first, std::min(range.end, first + piece)};
        if (which == cut_) {
          segment.write_weights(r, some, re);
          for (std::size_t i = first; i < some.end; ++i) {
            const std::size_t user = segment.members.empty() ? i : segment.members[i];
            for (std::size_t c = 0; c < columns; ++c)
              body(i * columns + c, user * columns + c, static_cast<Real>(re[i - first]));
          }
          continue;
        }
        amplitude_->fill(which, others_.view().part(some), segment.nodes.view().one(r), {re, im, piece});
        for (std::size_t i = 0, at = first * columns; i < some.size(); ++i) {
          const complex factor(static_cast<Real>(re[i]), sign * static_cast<Real>(im[i]));
          for (std::size_t c = 0; c < columns; ++c, ++at) body(at, at, factor);
        }
      }
    };
    parallel_ranges(count, threads_, [&](index_range range) {
      with_count(work.columns, [&](auto columns) { on_range(range, columns); });
    });
  }

  side cut_;
  kernel_pointer amplitude_;
  point_set others_;
  std::vector<wave_segment<Real>> segments_;
  std::size_t threads_;
  workspace_pool<std::array<buffer<complex>, 2>> scratch_;
};

}  // namespace swallowtail::detail
