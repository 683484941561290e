#pragma once

#include <any>
#include <array>
#include <complex>
#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include <swallowtail/core/method/nufft/grid_transform.hpp>
#include <swallowtail/core/method/nufft/lattice_side.hpp>
#include <swallowtail/language/operator/linear_map.hpp>
#include <swallowtail/support/workspace.hpp>

namespace swallowtail::detail {

/// The discrete Fourier transform from all modes of some lengths, centred on zero, to points on a lattice that is no
/// longer than those: exp(2 pi i k j / length) on each axis, for the point j steps from the lattice's first.
template <Precision Real>
class lattice_dft final : public linear_map<std::complex<Real>> {
 public:
  using complex = std::complex<Real>;

  static std::vector<axis_sizes> sizes_for(const std::vector<grid_axis>& lattice, const point_set& modes) {
    std::vector<axis_sizes> sizes;
    for (std::size_t d = 0; d < lattice.size(); ++d)
      sizes.push_back({modes.grid()[d].count, modes.grid()[d].count, 0, lattice[d].count});
    return sizes;
  }

  lattice_dft(const point_set& points, const std::vector<grid_axis>& lattice, const point_set& modes,
              std::size_t threads, std::any* shared_scratch)
      : linear_map<complex>(points.size(), modes.size()),
        transform_(sizes_for(lattice, modes), std::nullopt, threads),
        sides_{lattice_side<Real>(points, lattice, transform_.layout(), threads),
               lattice_side<Real>(modes, modes.grid(), transform_.layout(), threads)},
        scratch_(pool_in<workspace>(shared_scratch)) {}

  void apply(const job<complex>& work) const override {
    fft_plan<Real>::revive_all();
    auto scratch = scratch_->acquire();
    auto* const grid = reinterpret_cast<complex*>(room_for(scratch->grids, 2 * transform_.layout().size));
    for (std::size_t c = 0; c < work.columns; ++c) {
      sides_[index_of(work.input())].put({work.in + c, work.columns, 1}, grid);
      transform_.run(grid, work.is_adjoint(), *scratch);
      sides_[index_of(work.output)].take({work.out + c, work.columns, 1}, grid);
      work.progress.report(as_double(c + 1) / as_double(work.columns));
    }
  }

  [[nodiscard]] double workspace_bytes(std::size_t /*columns*/) const override {
    return as_double(transform_.layout().size * sizeof(complex));
  }

  [[nodiscard]] report describe() const override {
    report result;
    result.engine = "fft";
    result.memory_bytes = transform_.layout().size * sizeof(complex) + sides_[0].memory_bytes();
    return result;
  }

 private:
  using workspace = typename grid_transform<Real>::workspace;

  grid_transform<Real> transform_;
  std::array<lattice_side<Real>, 2> sides_;
  std::shared_ptr<const workspace_pool<workspace>> scratch_;
};

}  // namespace swallowtail::detail
