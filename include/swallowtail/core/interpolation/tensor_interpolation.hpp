#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <optional>
#include <vector>

#include <swallowtail/core/interpolation/node_slots.hpp>
#include <swallowtail/core/interpolation/tensor_bases.hpp>

namespace swallowtail::detail {

/// Tensor-product interpolation on a box, in one basis. It starts from values at the nodes. A basis that keeps
/// coefficients first fits those, along the axes on which it will interpolate, and then sums their series.
///
/// Mode products take two real tensors at a time, as the parts of a complex one. So counts of components are even, and
/// `spare` is room for two tensors. Only a basis that keeps coefficients uses it.
template <class Real>
class tensor_interpolation {
 public:
  [[gnu::cold]] tensor_interpolation(interpolant basis, const tensor_shape<Real>& shape)
      : basis_(std::move(basis)),
        shape_(shape),
        slots_(basis_.nodes, shape.layout.extent),
        nodes_(slots_.arranged(basis_.nodes)),
        halves_{to_half(-0.5), to_half(0.5)} {
    if (keeps_coefficients()) {
      tabulate_fit();
    } else if (slots_.is_symmetric()) {
      fold_halves();
    }
  }

  [[nodiscard]] const tensor_shape<Real>& shape() const { return shape_; }
  [[nodiscard]] const tensor_layout& layout() const { return shape_.layout; }
  [[nodiscard]] const node_slots& slots() const { return slots_; }
  [[nodiscard]] bool keeps_coefficients() const { return basis_.keeps_coefficients(); }

  /// The node in each slot. One that no node takes stands for the centre.
  [[nodiscard]] const std::vector<double>& nodes() const { return nodes_; }

  /// What evaluates fitted tensors at points. A basis that keeps values is tabulated, with so many terms in a piece.
  [[nodiscard]] std::shared_ptr<const tensor_basis<Real>> at_points(std::size_t terms) const {
    if (keeps_coefficients()) return std::make_shared<const series_basis<Real>>(shape_, basis_);
    return std::make_shared<const tabulated_basis<Real>>(
        shape_, [&](double t) { return functions(t); }, terms);
  }

  /// The matrix from a tensor that is fitted along an axis to the values at the nodes of the lower or the upper half.
  [[nodiscard]] const axis_matrix<Real>& to_nodes_of(std::size_t half) const { return halves_[half]; }

  /// out (+)= matrix * in, along an axis
  template <class Shape>
  void multiply(const Real* matrix, std::size_t axis, const Real* in, Real* out, bool accumulate = false) const {
    static constexpr auto ones = [] {
      phase_row<Real> row{};
      row.re.fill(1);
      return row;
    }();
    const mode_term<Real> term{in, out, matrix, ones.re.data(), ones.im.data(), false, accumulate};
    Shape::of(shape_).kernels->mode_product({&term, 1}, shape_.layout, axis);
  }

  /// Runs step(axis, in, out) along every axis in turn, and leaves the results in place.
  template <std::invocable<std::size_t, const Real*, Real*> Step>
  void along_all_axes(Real* tensors, std::size_t components, Real* spare, const Step& step) const {
    const std::size_t size = 2 * layout().size;
    for (Real* pair = tensors; pair < tensors + components * layout().size; pair += size) {
      for (std::size_t axis = 0; axis < layout().dim; ++axis)
        axis % 2 == 0 ? step(axis, pair, spare) : step(axis, spare, pair);
      if (layout().dim % 2 == 1) std::copy_n(spare, size, pair);
    }
  }

  /// Finds the coefficients along an axis. The transpose always multiplies by the matrix of the fit.
  template <class Shape>
  void fit_along(std::size_t axis, bool transposed, const Real* in, Real* out) const {
    if (!transposed && basis_.loops.fit != nullptr) return run_own_fit(axis, in, out);
    multiply<Shape>(fit_->data(transposed), axis, in, out);
  }

  /// Readies values at the nodes for `at_points`, or applies the transpose of that to what has been spread.
  template <class Shape>
  void fit(bool transposed, Real* tensors, std::size_t components, Real* spare) const {
    if (!keeps_coefficients()) return;
    along_all_axes(tensors, components, spare,
                   [&](std::size_t axis, const Real* in, Real* out) { fit_along<Shape>(axis, transposed, in, out); });
  }

  /// Interpolates from the nodes of a box to those of both its halves.
  template <class Shape>
  void to_halves(std::size_t axis, const Real* whole, const std::array<Real*, 2>& halves, Real* spare) const {
    if (!folded_.empty()) return Shape::of(shape_).kernels->to_halves({whole, halves, folded_.data()}, layout(), axis);
    if (keeps_coefficients()) fit_along<Shape>(axis, false, whole, spare);
    for (std::size_t half = 0; half < 2; ++half)
      multiply<Shape>(halves_[half].data(false), axis, keeps_coefficients() ? spare : whole, halves[half]);
  }

  /// Writes or adds the transpose of that, for one half.
  template <class Shape>
  void from_half(std::size_t axis, std::size_t half, const Real* in, Real* whole, bool accumulate, Real* spare) const {
    if (!keeps_coefficients()) return multiply<Shape>(halves_[half].data(true), axis, in, whole, accumulate);
    multiply<Shape>(halves_[half].data(true), axis, in, spare);
    multiply<Shape>(fit_->data(true), axis, spare, whole, accumulate);
  }

 private:
  /// What multiplies each slot of a fitted tensor. Coefficient k is in slot k.
  [[nodiscard]] std::vector<double> functions(double t) const {
    return keeps_coefficients() ? functions_at(basis_, t) : slots_.arranged(basis_.weights(t));
  }

  [[nodiscard]] axis_matrix<Real> to_half(double shift) const {
    axis_matrix<Real> matrix(layout());
    for (std::size_t r = 0; r < slots_.order(); ++r)
      matrix.set_row(slots_[r], functions((basis_.nodes[r] + shift) / 2));
    return matrix;
  }

  void tabulate_fit() {
    const std::size_t order = slots_.order();
    fit_.emplace(layout());
    std::vector<double> row(order);
    for (std::size_t k = 0; k < order; ++k) {
      for (std::size_t r = 0; r < order; ++r) row[r] = basis_.fit_matrix[r * order + k];
      fit_->set_row(k, slots_.arranged(row));
    }
    for (std::size_t axis = 0; basis_.loops.fit != nullptr && axis < layout().dim; ++axis) {
      fibres_[axis] = {0};
      for (std::size_t other = 0; other < layout().dim; ++other) {
        const std::size_t count = other == axis ? 0 : fibres_[axis].size();
        for (std::size_t k = count; k < count * layout().extent; ++k)
          fibres_[axis].push_back(fibres_[axis][k - count] + layout().stride(other));
      }
    }
  }

  /// The even and odd parts of the matrix to the lower half, as `halves_term` wants them. In a padded tensor, the
  /// middle node of an odd order pairs with a slot that stands for the centre too.
  void fold_halves() {
    const std::size_t half = layout().extent / 2;
    const std::size_t evens = layout().extent - half;
    folded_.assign(layout().extent * layout().row, Real{0});
    for (std::size_t r = 0; r < layout().extent; ++r) {
      const std::vector<double> weights = functions((nodes_[r] - 0.5) / 2);
      for (std::size_t s = 0; s < half; ++s) {
        folded_[s * layout().row + r] = static_cast<Real>((weights[s] + weights[half + s]) / 2);
        folded_[(evens + s) * layout().row + r] = static_cast<Real>((weights[s] - weights[half + s]) / 2);
      }
      if (evens > half) folded_[half * layout().row + r] = static_cast<Real>(weights.back());
    }
  }

  /// Hands the fibres along an axis to the basis side by side, with their values in the order of its nodes.
  void run_own_fit(std::size_t axis, const Real* in, Real* out) const {
    constexpr std::size_t most = 32;
    const std::size_t stride = layout().stride(axis);
    const std::size_t total = 2 * fibres_[axis].size();
    const auto start = [&](std::size_t j) { return fibres_[axis][j / 2] + j % 2 * layout().size; };
    std::fill_n(out, 2 * layout().size, Real{0});
    std::array<double, most * greatest_pinned_order> values;
    for (std::size_t first = 0; first < total; first += most) {
      const std::size_t count = std::min(most, total - first);
      const value_lists lists{values.data(), slots_.order(), round_up(count, 8)};
      for (std::size_t j = 0; j < lists.count; ++j) {
        const Real* const fibre = in + start(first + std::min(j, count - 1));
        for (std::size_t r = 0; r < lists.nodes; ++r) values[r * lists.count + j] = fibre[slots_[r] * stride];
      }
      basis_.loops.fit(basis_.rule.get(), lists);
      for (std::size_t j = 0; j < count; ++j) {
        Real* const fibre = out + start(first + j);
        for (std::size_t k = 0; k < lists.nodes; ++k)
          fibre[k * stride] = static_cast<Real>(values[k * lists.count + j]);
      }
    }
  }

  interpolant basis_;
  tensor_shape<Real> shape_;
  node_slots slots_;
  std::vector<double> nodes_;
  std::array<axis_matrix<Real>, 2> halves_;
  buffer<Real> folded_;
  std::optional<axis_matrix<Real>> fit_;
  std::array<std::vector<std::size_t>, greatest_dim> fibres_;  ///< These offsets locate the fibres along each axis.
};

}  // namespace swallowtail::detail
