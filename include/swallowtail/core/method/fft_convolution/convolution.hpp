#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <span>
#include <utility>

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

  convolution(std::array<map_pointer<complex>, 2> transforms, buffer<complex> spectrum, std::size_t threads,
              report remarks)
      : linear_map<complex>(transforms[0]->rows(), transforms[1]->rows()),
        transforms_(std::move(transforms)),
        spectrum_(std::move(spectrum)),
        threads_(threads),
        report_(std::move(remarks)) {}

  void apply(const job<complex>& work) const override {
    auto scratch = scratch_.acquire();
    auto* const modes = reinterpret_cast<complex*>(room_for(*scratch, 2 * spectrum_.size() * work.columns));
    transforms_[index_of(work.input())]->apply(
        {side::source, work.in, modes, work.columns, work.progress.part(0, 0.5)});
    parallel_ranges(spectrum_.size(), threads_, [&](index_range range) {
      for (std::size_t k = range.begin; k < range.end; ++k) {
        const complex factor = work.is_adjoint() ? std::conj(spectrum_[k]) : spectrum_[k];
        for (complex& value : std::span(modes + k * work.columns, work.columns)) value = product(value, factor);
      }
    });
    transforms_[index_of(work.output)]->apply(
        {side::target, modes, work.out, work.columns, work.progress.part(0.5, 1)});
  }

  [[nodiscard]] double workspace_bytes(std::size_t columns) const override {
    // The two transforms take turns, and share their grids.
    return as_double(columns) * as_double(bytes_of(spectrum_)) +
           std::max(transforms_[0]->workspace_bytes(columns), transforms_[1]->workspace_bytes(columns));
  }

  [[nodiscard]] report describe() const override { return report_; }

 private:
  std::array<map_pointer<complex>, 2> transforms_;
  buffer<complex> spectrum_;
  std::size_t threads_;
  report report_;
  workspace_pool<buffer<Real>> scratch_;
};

}  // namespace swallowtail::detail
