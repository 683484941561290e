#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

#include <swallowtail/core/interpolation/tensor_interpolation.hpp>
#include <swallowtail/core/microkernel/dispatch.hpp>
#include <swallowtail/geometry/region.hpp>
#include <swallowtail/language/policy/lagrange.hpp>
#include <swallowtail/support/buffer.hpp>

namespace swallowtail::detail {

/// The points at which a phase is evaluated in a unit box centred at zero, and the interpolation from them to the box's
/// nodes.
template <Precision Real>
class phase_places {
 public:
  phase_places() = default;

  /// There are `samples` Chebyshev zeros on each axis. With no samples, or nodes without symmetry, the points are the
  /// nodes of a tensor, whose padding lies at the centre.
  phase_places(std::size_t samples, const tensor_interpolation<Real>& interpolation)
      : samples_(interpolation.slots().is_symmetric() ? samples : 0) {
    const std::vector<double>& nodes = interpolation.nodes();
    const tensor_layout& layout = interpolation.layout();
    if (samples_ == 0) {
      place_at_nodes(nodes, layout);
    } else {
      place_at_zeros(layout.dim);
      weigh(nodes, layout);
    }
  }

  [[nodiscard]] const std::vector<position>& offsets() const { return offsets_; }
  [[nodiscard]] phase_grid<Real> grid() const {
    return {samples_, offsets_.size(), to_nodes_.data(), to_mirror_nodes_.data(), interpolate_};
  }

 private:
  void place_at_nodes(const std::vector<double>& nodes, const tensor_layout& layout) {
    offsets_.resize(layout.size);
    for (std::size_t entry = 0; entry < layout.size; ++entry) {
      for (std::size_t d = 0, rest = entry; d < layout.dim; rest %= layout.stride(d++)) {
        const std::size_t slot = rest / layout.stride(d);
        offsets_[entry][d] = slot < nodes.size() ? nodes[slot] : 0;
      }
    }
  }

  void place_at_zeros(std::size_t dim) {
    const std::vector<double> zeros = chebyshev_zeros(samples_);
    offsets_.resize(static_cast<std::size_t>(std::pow(samples_, dim)));
    for (std::size_t k = 0; k < offsets_.size(); ++k) {
      for (std::size_t d = dim, rest = k; d-- > 0; rest /= samples_) offsets_[k][d] = zeros[rest % samples_];
    }
  }

  void weigh(const std::vector<double>& nodes, const tensor_layout& layout) {
    interpolate_ = microkernels_in<Real>().phase_interpolation(samples_);
    const lagrange_interpolant polynomials(samples_, 0);
    to_nodes_.assign(samples_ * layout.row, Real{0});
    for (std::size_t r = 0; r < nodes.size(); ++r) {
      const std::vector<double> weights = polynomials.weights(nodes[r]);
      for (std::size_t s = 0; s < samples_; ++s) to_nodes_[s * layout.row + r] = static_cast<Real>(weights[s]);
      if (r >= nodes.size() / 2 && r < nodes.size() / 2 * 2) continue;
      for (const double sign : {-1, 1}) {
        for (std::size_t s = 0; s < samples_ / 2; ++s)
          to_mirror_nodes_.push_back(static_cast<Real>((weights[s] + sign * weights[samples_ - 1 - s]) / 2));
      }
      if (samples_ % 2 == 1) to_mirror_nodes_.push_back(static_cast<Real>(weights[samples_ / 2]));
    }
  }

  std::size_t samples_ = 0;
  std::vector<position> offsets_;
  buffer<Real> to_nodes_;
  buffer<Real> to_mirror_nodes_;
  phase_interpolator<Real> interpolate_ = nullptr;
};

}  // namespace swallowtail::detail
