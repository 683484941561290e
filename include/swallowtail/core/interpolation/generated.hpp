#pragma once

#include <array>
#include <cstddef>
#include <tuple>

#include <swallowtail/core/microkernel/dispatch.hpp>
#include <swallowtail/language/policy/basis.hpp>

namespace swallowtail::detail {

/// A tensor's layout, with the microkernels for it.
template <class Real>
struct tensor_shape {
  tensor_layout layout;
  const tensor_kernels<Real>* kernels;
};

/// The core's tensors for an order, which may be padded.
template <Precision Real>
tensor_shape<Real> precompiled_shape(std::size_t dim, std::size_t order) {
  const tensor_layout layout = layout_in<Real>(dim, order);
  return {layout, &microkernels_in<Real>().tensors(layout.extent)};
}

/// Each traversal is written once, as a template on what it knows of its tensors' shape. The core knows nothing, and
/// asks the plan. The user's file has `fixed_shape` in place of this.
struct dynamic_shape {
  template <class Real>
  static const tensor_shape<Real>& of(const tensor_shape<Real>& given) {
    return given;
  }
};

template <Precision Real>
struct fourier_pass;
template <Precision Real>
struct phase_pass;
struct h2_pass;

/// One traversal, with the shapes of its tensors on both sides.
template <class Real, class Pass>
struct compiled_traversal {
  std::array<const tensor_shape<Real>*, 2> shapes{};
  std::array<void (*)(const Pass& pass), 2> run{};  ///< A butterfly has one for both sides.
};

/// What the user's file has generated for a constant order. It has the traversals that the formula can use.
struct generated_traversals {
  std::size_t order;
  std::size_t lanes;  ///< The registers hold this many doubles.
  series_loops series{};
  compiled_traversal<float, fourier_pass<float>> fourier_in_float{};
  compiled_traversal<double, fourier_pass<double>> fourier_in_double{};
  compiled_traversal<float, phase_pass<float>> phase_in_float{};
  compiled_traversal<double, phase_pass<double>> phase_in_double{};
  compiled_traversal<double, h2_pass> h2_matrix{};

  template <class Real, class Pass>
  [[nodiscard]] const compiled_traversal<Real, Pass>& of_kind() const {
    return std::get<const compiled_traversal<Real, Pass>&>(
        std::tie(fourier_in_float, fourier_in_double, phase_in_float, phase_in_double, h2_matrix));
  }
};

/// The traversal that a plan runs: the generated one if that fits, and else the core's.
template <class Real, class Pass>
class chosen_traversal {
 public:
  chosen_traversal(const generated_traversals* offered, const std::array<std::size_t, 2>& dims, std::size_t order)
      : dims_(dims), order_(order) {
    if (offered == nullptr || offered->order != order || offered->lanes < register_lanes()) return;
    const auto& shapes = offered->of_kind<Real, Pass>().shapes;
    if (shapes[0] != nullptr && shapes[0]->layout.dim == dims[0] && shapes[1]->layout.dim == dims[1])
      generated_ = offered;
  }

  [[nodiscard]] bool is_generated() const { return generated_ != nullptr; }

  [[nodiscard]] tensor_shape<Real> shape(side which) const {
    if (is_generated()) return *generated_->of_kind<Real, Pass>().shapes[index_of(which)];
    return precompiled_shape<Real>(dims_[index_of(which)], order_);
  }

  /// The same interpolant, with the loops that were generated for its order.
  [[nodiscard]] interpolant with_loops(interpolant basis) const {
    if (is_generated() && generated_->series.type == basis.loops.type) basis.loops = generated_->series;
    return basis;
  }

  void run(const Pass& pass, side which = side::target) const {
    if (is_generated()) return generated_->of_kind<Real, Pass>().run[index_of(which)](pass);
    pass.template run<dynamic_shape, dynamic_shape>();
  }

 private:
  std::array<std::size_t, 2> dims_;
  std::size_t order_;
  const generated_traversals* generated_ = nullptr;
};

}  // namespace swallowtail::detail
