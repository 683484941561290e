#pragma once

#include <algorithm>
#include <any>
#include <complex>
#include <cstddef>
#include <memory>
#include <optional>

#include <swallowtail/core/method/nufft/design.hpp>
#include <swallowtail/core/method/nufft/lattice_side.hpp>
#include <swallowtail/language/operator/linear_map.hpp>
#include <swallowtail/support/workspace.hpp>

namespace swallowtail::detail {

/// The non-uniform FFT of types 1, 2 and 3, on one grid in place.
template <Precision Real>
class nufft final : public linear_map<std::complex<Real>> {
 public:
  using complex = std::complex<Real>;

  [[gnu::cold]] nufft(const fourier_problem& problem, const nufft_design& design, const settings& options,
                      std::any* shared_scratch)
      : linear_map<complex>(problem.points.targets.size(), problem.points.sources.size()),
        design_(design),
        threads_(design.cycles < cost::worth_threads ? 1 : options.threads),
        transform_(design.sizes, design.interpolation.front().shape, threads_),
        points_(problem.points[other(design.mode_side)], design.interpolation,
                design.format_for<Real>(design.interpolation), layout_, design.table_error, threads_),
        scratch_(pool_in<workspace>(shared_scratch)) {
    const point_set& modes = problem.points[design.mode_side];
    if (design.type() == 3) {
      spread_modes_.emplace(modes, design.spreading, design.format_for<Real>(design.spreading), layout_,
                            design.table_error, threads_);
    } else {
      lattice_.emplace(modes, design.lattice, layout_, threads_);
    }
    // Columns share the points' weights and the accesses to the user's rows. That is worth a little memory, whose first
    // touch takes some applications to pay back. The amount was not measured closely.
    const double most_spare_bytes = 5e7 * std::min(8.0, options.applications);
    const double spare =
        std::min(most_spare_bytes, options.memory_limit - design.bytes) / as_double(layout_.size * sizeof(complex));
    columns_at_once_ = static_cast<std::size_t>(std::clamp(1 + spare, 1.0, as_double(most_columns)));
  }

  void apply(const job<complex>& work) const override {
    fft_plan<Real>::revive_all();
    auto scratch = scratch_->acquire();
    const std::size_t passes = divide_up(work.columns, columns_at_once_);
    for (std::size_t pass = 0; pass < passes; ++pass) {
      const std::size_t first = pass * work.columns / passes;
      const std::size_t count = (pass + 1) * work.columns / passes - first;
      auto* const grids = reinterpret_cast<complex*>(room_for(scratch->grids, 2 * count * layout_.size));
      const value_rows<const complex> in{work.in + first, work.columns, count};
      const value_rows<complex> out{work.out + first, work.columns, count};
      const progress_span progress = work.progress.part({pass, pass + 1}, passes);
      const bool adjoint = work.output == design_.mode_side;
      if (!adjoint && lattice_) {
        lattice_->put(in, grids);
      } else {
        const scattered_side<Real>& from = adjoint ? points_ : spread_modes_.value();
        clear_cells(grids, count, from.cells(), layout_, threads_);
        from.spread(in, adjoint, grids, progress.part(0, 0.3));
      }
      for (std::size_t c = 0; c < count; ++c) transform_.run(grids + c * layout_.size, adjoint, *scratch);
      progress.report(0.7);
      if (adjoint && lattice_) {
        lattice_->take(out, grids);
      } else {
        (adjoint ? spread_modes_.value() : points_).gather(out, adjoint, grids, progress.part(0.7, 1));
      }
    }
  }

  [[nodiscard]] double workspace_bytes(std::size_t columns) const override {
    return as_double(std::min(columns, columns_at_once_) * layout_.size * sizeof(complex));
  }

  [[nodiscard]] report describe() const override {
    report result;
    result.engine = "gridding";
    result.order = static_cast<int>(design_.interpolation.front().shape.width());
    result.memory_bytes = static_cast<std::size_t>(design_.bytes);
    result.estimated_error = design_.error;
    result.figures = {.nufft_type = design_.type(), .oversampling = design_.interpolation.front().shape.oversampling()};
    result.details = text("type ", design_.type(), ", oversampling ", result.figures.oversampling, ", FFT of");
    for (const axis_sizes& axis : design_.sizes)
      result.details += text(&axis == design_.sizes.data() ? " " : " x ", axis.length);
    if (design_.type() == 3) {
      const window& shape = design_.spreading.front().shape;
      result.details += text("; spreading with width ", shape.width(), " and oversampling ", shape.oversampling());
    }
    return result;
  }

 private:
  using workspace = typename grid_transform<Real>::workspace;

  nufft_design design_;
  std::size_t threads_;
  grid_transform<Real> transform_;
  grid_layout layout_ = transform_.layout();
  scattered_side<Real> points_;
  std::optional<scattered_side<Real>> spread_modes_;
  std::optional<lattice_side<Real>> lattice_;

  std::size_t columns_at_once_ = 1;
  std::shared_ptr<const workspace_pool<workspace>> scratch_;
};

}  // namespace swallowtail::detail
