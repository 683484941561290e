#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <numeric>
#include <optional>

#include <swallowtail/core/method/nufft/window.hpp>
#include <swallowtail/core/microkernel/fine_grid.hpp>
#include <swallowtail/support/buffer.hpp>
#include <swallowtail/support/fftw.hpp>
#include <swallowtail/support/parallel.hpp>

namespace swallowtail::detail {

/// Along one axis: `modes` coefficients, centred on zero, are divided by any window's transform and padded to `length`.
/// Of their FFT, repeated periodically, `cells` values from `first_cell` on are kept.
struct axis_sizes {
  std::size_t modes;
  std::size_t length;
  long long first_cell;
  std::size_t cells;

  [[nodiscard]] std::size_t centre() const { return modes / 2; }
  [[nodiscard]] std::size_t first_sample() const {
    const auto period = static_cast<long long>(length);
    return static_cast<std::size_t>((first_cell % period + period) % period);
  }
};

template <class Real>
buffer<Real> corrections_for(const axis_sizes& sizes, const std::optional<window>& shape) {
  if (!shape) return buffer<Real>(sizes.modes, Real{1});
  buffer<Real> corrections(sizes.modes);
  constexpr std::size_t piece = 256;
  std::array<double, piece> steps;
  std::iota(steps.begin(), steps.end(), 0.0);
  for (std::size_t first = 0; first <= sizes.centre(); first += piece) {
    const std::size_t count = std::min(piece, sizes.centre() + 1 - first);
    std::array<double, piece> values;
    values.fill(1);
    microkernels().placing.divide_by_transform(shape->shape(), {-as_double(first), 1 / as_double(sizes.length)},
                                               {steps.data(), count}, values.data());
    for (std::size_t k = first; k < first + count; ++k) {
      corrections[sizes.centre() - k] = static_cast<Real>(values[k - first]);
      if (sizes.centre() + k < sizes.modes) corrections[sizes.centre() + k] = static_cast<Real>(values[k - first]);
    }
  }
  return corrections;
}

/// So many lines go through a small buffer together, so that whole cache lines of the grid are used.
inline constexpr std::size_t lines_at_once = 8;

/// Two sets of lines for each thread, the input and the output of its FFTs.
template <class Real>
class line_buffers {
 public:
  line_buffers(buffer<Real>& storage, std::size_t length, std::size_t lines, std::size_t threads)
      : pitch_((divide_up(length, 8) | 1U) * 8),
        set_(lines * pitch_),
        data_(reinterpret_cast<std::complex<Real>*>(room_for(storage, 4 * set_ * threads))) {}

  [[nodiscard]] std::size_t pitch() const { return pitch_; }
  [[nodiscard]] std::complex<Real>* in(std::size_t worker) const { return data_ + 2 * worker * set_; }
  [[nodiscard]] std::complex<Real>* out(std::size_t worker) const { return in(worker) + set_; }

  void transform(const fft_plan<Real>& fft, bool adjoint, std::size_t worker, std::size_t lines) const {
    for (std::size_t line = 0; line < lines; ++line)
      fft.run(adjoint, in(worker) + line * pitch_, out(worker) + line * pitch_);
  }

 private:
  std::size_t pitch_;
  std::size_t set_;
  std::complex<Real>* data_;
};

/// Transforms the lines along one axis of the grid in place. Only lines that hold data are visited.
template <Precision Real>
class axis_transform {
 public:
  using complex = std::complex<Real>;

  axis_transform(const axis_sizes& sizes, const std::optional<window>& shape)
      : sizes_(sizes), corrections_(corrections_for<Real>(sizes, shape)), fft_({sizes.length}) {}

  /// `cells` gives the extent of the other axes.
  void run(complex* grid, const grid_layout& layout, std::size_t axis, const cell_counts& cells, bool adjoint,
           std::size_t threads, buffer<Real>& scratch) const {
    const std::size_t outer = axis == 0 ? 1 : 0;
    const std::size_t across = axis == 2 ? 1 : 2;
    const std::size_t bundles = divide_up(cells[across], lines_at_once);
    const std::size_t total = cells[outer] * bundles;
    threads = std::min(threads, total);
    const line_buffers<Real> buffers(scratch, sizes_.length, axis == 2 ? 1 : lines_at_once, threads);
    const std::size_t per_task = divide_up(2048, sizes_.length);
    parallel_for(divide_up(total, per_task), threads, [&](std::size_t task, std::size_t worker) {
      for (std::size_t k = task * per_task; k < std::min(total, (task + 1) * per_task); ++k) {
        const std::size_t first = k % bundles * lines_at_once;
        const bundle lines{grid + k / bundles * layout.strides[outer] + first * layout.strides[across],
                           layout.strides[axis], layout.strides[across], std::min(lines_at_once, cells[across] - first),
                           buffers.pitch()};
        // Contiguous lines go one at a time, and stay in the L1 cache.
        for (std::size_t line = 0; axis == 2 && line < lines.count; ++line) {
          transform({lines.data + line * lines.line_stride, 1, 0, 1, 0}, adjoint, buffers, worker);
        }
        if (axis != 2) transform(lines, adjoint, buffers, worker);
      }
    });
  }

 private:
  struct bundle {
    complex* data;
    std::size_t stride;
    std::size_t line_stride;
    std::size_t count;
    std::size_t pitch;

    /// Calls body(value in the grid, value in the buffer, index in the grid's line) for a stretch of every line.
    template <class Body>
    SWALLOWTAIL_INLINE void pair_up(index_range stretch, complex* samples, const Body& body) const {
      if (stride == 1) {
        for (std::size_t k = 0; k < stretch.size(); ++k) body(data[stretch.begin + k], samples[k], stretch.begin + k);
        return;
      }
      for (std::size_t k = 0; k < stretch.size(); ++k) {
        complex* cell = data + (stretch.begin + k) * stride;
        // The next bundle's lines are too far apart for the hardware prefetcher.
        __builtin_prefetch(cell + lines_at_once);
        __builtin_prefetch(cell + lines_at_once * 3 / 2);
#pragma GCC unroll 1
        for (std::size_t line = 0; line < count; ++line) body(cell[line], samples[line * pitch + k], stretch.begin + k);
      }
    }
  };

  template <class Body>
  void for_modes(const bundle& lines, complex* samples, const Body& body) const {
    lines.pair_up({0, sizes_.centre()}, samples + sizes_.length - sizes_.centre(), body);
    lines.pair_up({sizes_.centre(), sizes_.modes}, samples, body);
  }

  template <class Body>
  void for_cells(const bundle& lines, complex* samples, const Body& body) const {
    for (std::size_t cell = 0, sample = sizes_.first_sample(); cell < sizes_.cells; sample = 0) {
      const std::size_t end = std::min(sizes_.cells, cell + sizes_.length - sample);
      lines.pair_up({cell, end}, samples + sample, body);
      cell = end;
    }
  }

  void transform(const bundle lines, bool adjoint, const line_buffers<Real>& buffers, std::size_t worker) const {
    const Real* corrections = corrections_.data();
    const index_range zeros = adjoint ? index_range{0, sizes_.length}
                                      : index_range{sizes_.modes - sizes_.centre(), sizes_.length - sizes_.centre()};
    for (std::size_t line = 0; line < lines.count; ++line) {
      std::fill_n(as_reals(buffers.in(worker) + line * lines.pitch + zeros.begin), 2 * zeros.size(), Real{0});
    }
    if (adjoint) {
      for_cells(lines, buffers.in(worker), [](const complex& cell, complex& sample, std::size_t) { sample += cell; });
      buffers.transform(fft_, true, worker, lines.count);
      for_modes(lines, buffers.out(worker),
                [=](complex& mode, const complex& sample, std::size_t k) { mode = sample * corrections[k]; });
    } else {
      for_modes(lines, buffers.in(worker),
                [=](const complex& mode, complex& sample, std::size_t k) { sample = mode * corrections[k]; });
      buffers.transform(fft_, false, worker, lines.count);
      for_cells(lines, buffers.out(worker), [](complex& cell, const complex& sample, std::size_t) { cell = sample; });
    }
  }

  axis_sizes sizes_;
  buffer<Real> corrections_;
  fft_plan<Real> fft_;
};

}  // namespace swallowtail::detail
