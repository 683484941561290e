#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <tuple>
#include <vector>

#include <swallowtail/core/method/nufft/window.hpp>
#include <swallowtail/core/microkernel/fine_grid.hpp>
#include <swallowtail/core/microkernel/piecewise_functions.hpp>
#include <swallowtail/support/recent.hpp>

namespace swallowtail::detail {

/// The window on each axis as a table. On the last axis a point's cells start at a whole batch, so that no load or
/// store straddles a cache line: that table holds every shift.
template <class Real>
class stencil {
 public:
  stencil(const window& shape, std::size_t dim, const grid_layout& layout, double error)
      : last_(table_for(shape, true, error)),
        outer_(dim > 1 ? table_for(shape, false, error) : last_),
        view_{dim, shape.width(), layout, {outer_->table(), outer_->table(), last_->table()}} {}

  [[nodiscard]] const stencil_view<Real>& view() const { return view_; }

 private:
  using table_pointer = std::shared_ptr<const piecewise_functions<Real>>;

  static table_pointer table_for(const window& shape, bool is_last, double error) {
    const std::size_t span = is_last ? cells_per_batch<Real>() : 1;
    const std::size_t pieces = std::max<std::size_t>(8, 4 * span);
    const std::size_t terms = terms_for_band(2 * shape.edge() * as_double(span), pieces, error);
    const auto functions = [&](double t) {
      const double place = (t + 0.5) * as_double(span);
      std::vector<double> weights = shape.weights(place - std::floor(place));
      weights.insert(weights.begin(), static_cast<std::size_t>(place), 0.0);
      return weights;
    };
    const std::size_t row =
        window_row_length(batches_for(shape.width(), cells_per_batch<Real>()), register_lanes<Real>());
    static auto* const kept = new recent_values<std::tuple<window, bool, std::size_t>, piecewise_functions<Real>>(16);
    return kept->find_or_make({shape, is_last, terms}, [&] {
      return std::make_shared<const piecewise_functions<Real>>(functions, row, pieces, terms);
    });
  }

  table_pointer last_;
  table_pointer outer_;
  stencil_view<Real> view_;
};

}  // namespace swallowtail::detail
