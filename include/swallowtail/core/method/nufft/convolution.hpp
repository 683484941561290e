#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <span>
#include <utility>

#include <swallowtail/language/formula/layout.hpp>
#include <swallowtail/language/operator/linear_map.hpp>
#include <swallowtail/support/parallel.hpp>
#include <swallowtail/support/workspace.hpp>

namespace swallowtail::detail {

/// A kernel of x - y as a Fourier series: the sources' transform, a product with the coefficients, and the transform
/// to the targets. It is handed the transforms, each from the modes to one side's points.
template <Precision Real>
class convolution final : public linear_map<std::complex<Real>> {
 public:
  using complex = std::complex<Real>;

  /// The spectrum has the modes of one value of the kernel after another.
  convolution(std::array<map_pointer<complex>, 2> transforms, buffer<complex> spectrum, std::size_t threads,
              report remarks, matrix_layout layout = {})
      : linear_map<complex>(transforms[0]->rows() * layout.rows, transforms[1]->rows() * layout.columns),
        transforms_(std::move(transforms)),
        spectrum_(std::move(spectrum)),
        layout_(std::move(layout)),
        modes_(transforms_[0]->cols()),
        threads_(threads),
        report_(std::move(remarks)) {}

  void apply(const job<complex>& work) const override {
    auto scratch = scratch_.acquire();
    // The components of a point go through the transforms as further columns.
    const std::size_t given = layout_.on(work.input()) * work.columns;
    const std::size_t taken = layout_.on(work.output) * work.columns;
    auto* const in = reinterpret_cast<complex*>(room_for(*scratch, 2 * modes_ * vectors() * work.columns));
    complex* const out = layout_.is_scalar() ? in : in + modes_ * given;
    transforms_[index_of(work.input())]->apply({side::source, work.in, in, given, work.progress.part(0, 0.5)});
    parallel_ranges(modes_, threads_, [&](index_range range) {
      const auto factor = [&](std::size_t k) { return work.is_adjoint() ? std::conj(spectrum_[k]) : spectrum_[k]; };
      for (std::size_t k = range.begin; k < range.end && layout_.is_scalar(); ++k) {
        for (complex& value : std::span(in + k * given, given)) value = product(value, factor(k));
      }
      for (std::size_t k = range.begin; k < range.end && !layout_.is_scalar(); ++k) {
        std::fill_n(out + k * taken, taken, complex{});
        for (const entry_place& place : layout_.places) {
          const complex entry = factor(place.value * modes_ + k) * static_cast<Real>(place.sign);
          const complex* const from = in + k * given + place.on(work.input()) * work.columns;
          complex* const to = out + k * taken + place.on(work.output) * work.columns;
          for (std::size_t c = 0; c < work.columns; ++c) to[c] += product(from[c], entry);
        }
      }
    });
    transforms_[index_of(work.output)]->apply({side::target, out, work.out, taken, work.progress.part(0.5, 1)});
  }

  [[nodiscard]] double workspace_bytes(std::size_t columns) const override {
    // The two transforms take turns, and share their grids.
    const std::size_t most = columns * std::max(layout_.rows, layout_.columns);
    return as_double(columns * vectors() * modes_ * sizeof(complex)) +
           std::max(transforms_[0]->workspace_bytes(most), transforms_[1]->workspace_bytes(most));
  }

  [[nodiscard]] report describe() const override { return report_; }

 private:
  /// The arrays of modes that one column takes. A scalar kernel works in place.
  [[nodiscard]] std::size_t vectors() const { return layout_.is_scalar() ? 1 : layout_.rows + layout_.columns; }

  std::array<map_pointer<complex>, 2> transforms_;
  buffer<complex> spectrum_;
  matrix_layout layout_;
  std::size_t modes_;
  std::size_t threads_;
  report report_;
  workspace_pool<buffer<Real>> scratch_;
};

}  // namespace swallowtail::detail
