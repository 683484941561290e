#pragma once

#include <cmath>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <iomanip>
#include <memory>
#include <mutex>
#include <string>

#include <swallowtail/core/transform/hyperbolic/cross.hpp>
#include <swallowtail/core/transform/hyperbolic/cross_index.hpp>
#include <swallowtail/geometry/point_set.hpp>
#include <swallowtail/support/memory.hpp>

namespace swallowtail {

struct hyperbolic_cross::state {
  detail::cross_index index;
  std::mutex mutex{};
  xt::xtensor<std::int64_t, 2> frequencies{};
  xt::xtensor<double, 2> nodes{};

  template <class T, class At>
  const xt::xtensor<T, 2>& table(xt::xtensor<T, 2>& kept, const At& at) {
    const std::lock_guard lock(mutex);
    if (kept.size() > 0) return kept;
    detail::require_memory(detail::text("a table of the cross's ", index.size(), " points"),
                           detail::as_double(index.size()) * detail::as_double(index.dim() * sizeof(T)),
                           detail::default_memory_limit());
    kept.resize({index.size(), index.dim()});
    index.for_each([&](std::size_t i, const auto& positions, std::size_t /*left*/) {
      for (std::size_t d = 0; d < positions.size(); ++d) kept(i, d) = at(positions[d]);
    });
    return kept;
  }
};

SWALLOWTAIL_CORE std::shared_ptr<hyperbolic_cross::state> hyperbolic_cross::make_state(double dim, double refinement) {
  if (dim < 1) throw input_error(detail::text("a hyperbolic cross needs a dimension of 1 or more, but it is ", dim));
  if (refinement < 0)
    throw input_error(detail::text("a hyperbolic cross needs a refinement of 0 or more, but it is ", refinement));
  const double size = detail::cross_size(dim, refinement);
  const std::string name = detail::text("the hyperbolic cross of dimension ", dim, " and refinement ", refinement,
                                        ", whose size is ", std::setprecision(12), size, ",");
  if (size > detail::most_points)
    throw input_error(detail::text(name, " is too large to index: the most is ", detail::most_points));
  detail::require_memory(name, static_cast<double>((2 * size + dim * (refinement + 1)) * sizeof(std::complex<double>)),
                         detail::default_memory_limit());
  // NOLINTNEXTLINE(modernize-make-shared): Clang 16 initialises an aggregate only from braces.
  return std::shared_ptr<state>(new state{{static_cast<std::size_t>(dim), static_cast<std::size_t>(refinement)}});
}

SWALLOWTAIL_CORE std::size_t hyperbolic_cross::dim() const { return state_->index.dim(); }
SWALLOWTAIL_CORE std::size_t hyperbolic_cross::refinement() const { return state_->index.refinement(); }
SWALLOWTAIL_CORE std::size_t hyperbolic_cross::size() const { return state_->index.size(); }

SWALLOWTAIL_CORE const xt::xtensor<std::int64_t, 2>& hyperbolic_cross::frequencies() const {
  return state_->table(state_->frequencies, detail::frequency_at);
}

SWALLOWTAIL_CORE const xt::xtensor<double, 2>& hyperbolic_cross::nodes() const {
  return state_->table(state_->nodes, [levels = refinement()](std::size_t position) {
    return std::ldexp(static_cast<double>(detail::sample_at(position, levels)), -static_cast<int>(levels));
  });
}

}  // namespace swallowtail
