#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <utility>
#include <vector>

#include <swallowtail/core/maps/nans.hpp>
#include <swallowtail/support/buffer.hpp>
#include <swallowtail/support/workspace.hpp>

namespace swallowtail::detail {

/// How the components at each point of one side go to and from the channels of an inner map.
template <class Scalar>
struct channel_mix {
  struct tap {
    std::size_t component;
    std::size_t channel;
    double sign = 1;
    buffer<Scalar> scale{};  ///< a factor for each point, or empty if all are one
  };

  std::size_t points;
  std::size_t components;
  std::size_t channels = 0;
  std::vector<tap> taps{};

  [[nodiscard]] std::size_t memory_bytes() const {
    std::size_t bytes = 0;
    for (const tap& each : taps) bytes += bytes_of(each.scale);
    return bytes;
  }
};

/// L inner R, where L and R have one small block for each point. An inner map that has one row for each target acts on
/// all channels alike, as more columns.
template <class Scalar>
class mixing_map final : public wrapping_map<Scalar> {
 public:
  mixing_map(std::array<channel_mix<Scalar>, 2> sides, const map_pointer<Scalar>& inner, std::size_t threads)
      : wrapping_map<Scalar>(inner, sides[0].points * sides[0].components, sides[1].points * sides[1].components),
        sides_(std::move(sides)),
        repeats_(sides_[0].points * sides_[0].channels / inner->rows()),
        threads_(threads) {}

  void apply(const job<Scalar>& work) const override {
    auto scratch = scratch_.acquire();
    const std::size_t inputs = this->inner().size(work.input()) * repeats_ * work.columns;
    Scalar* const in = room_for(*scratch, inputs + this->inner().size(work.output) * repeats_ * work.columns);
    mix(work, work.input(), work.in, in);
    this->inner().apply({work.output, in, in + inputs, repeats_ * work.columns, work.progress});
    mix(work, work.output, in + inputs, work.out);
    spread_nans(*this, work, threads_);
  }

  [[nodiscard]] report describe() const override {
    report result = this->report_with(sides_[0].memory_bytes() + sides_[1].memory_bytes());
    result.symmetric = false;
    result.estimated_cycles *= as_double(repeats_);
    if (repeats_ > 1) result.details += text("; on ", repeats_, " channels");
    return result;
  }

  [[nodiscard]] double workspace_bytes(std::size_t columns) const override {
    return this->inner().workspace_bytes(repeats_ * columns) +
           as_double(repeats_ * columns) * as_double((this->inner().rows() + this->inner().cols()) * sizeof(Scalar));
  }

 private:
  void mix(const job<Scalar>& work, side which, const Scalar* from, Scalar* to) const {
    const channel_mix<Scalar>& own = sides_[index_of(which)];
    const bool to_channels = which == work.input();
    const std::size_t from_length = (to_channels ? own.components : own.channels) * work.columns;
    const std::size_t to_length = (to_channels ? own.channels : own.components) * work.columns;
    parallel_ranges(own.points, threads_, [&](index_range range) {
      std::fill(to + range.begin * to_length, to + range.end * to_length, Scalar{0});
      for (const auto& tap : own.taps) {
        const Scalar* const in = from + (to_channels ? tap.component : tap.channel) * work.columns;
        Scalar* const out = to + (to_channels ? tap.channel : tap.component) * work.columns;
        for (std::size_t i = range.begin; i < range.end; ++i) {
          const Scalar scale = (tap.scale.empty() ? Scalar{1} : tap.scale[i]) * static_cast<real_of<Scalar>>(tap.sign);
          const Scalar factor = work.is_adjoint() ? conjugate(scale) : scale;
          for (std::size_t c = 0; c < work.columns; ++c)
            out[i * to_length + c] += product(factor, in[i * from_length + c]);
        }
      }
    });
  }

  std::array<channel_mix<Scalar>, 2> sides_;
  std::size_t repeats_;
  std::size_t threads_;
  workspace_pool<buffer<Scalar>> scratch_;
};

}  // namespace swallowtail::detail
