#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <utility>

#include <swallowtail/language/operator/limited_map.hpp>
#include <swallowtail/language/operator/operator_state.hpp>
#include <swallowtail/support/errors.hpp>
#include <swallowtail/support/guest.hpp>

namespace swallowtail::detail {

SWALLOWTAIL_CORE void operator_hooks::require_one_rank(const char* solver) const {
  if (ranks > 1)
    throw input_error(text(solver, " takes an operator of one rank, but this one spans ", ranks,
                           ": solve with PETSc, through st::as_petsc"));
}

SWALLOWTAIL_CORE void operator_hooks::check(function_ref<void()> checks,
                                            std::optional<std::size_t> reals_in_a_row) const {
  together ? together(checks, reals_in_a_row) : checks();
}

inline std::size_t columns_of(const array_shape& shape) { return shape.size() > 1 ? shape[1] : 1; }

inline bool has_rows(const array_shape& shape, std::size_t rows) {
  return (shape.size() == 1 || shape.size() == 2) && shape[0] == rows;
}

template <class Scalar>
std::shared_ptr<const operator_state<Scalar>> operator_state<Scalar>::make(map_pointer<Scalar> map,
                                                                           const operator_hooks& hooks) {
  auto state = std::make_shared<operator_state>();
  state->limited_ = limited_map<Scalar>::of(map);
  state->map_ = std::move(map);
  state->hooks_ = hooks;
  return state;
}

template <class Scalar>
void operator_state<Scalar>::require_input(side output, const array_shape& shape) const {
  const std::size_t cols = map_->size(other(output));
  if (has_rows(shape, cols)) return;
  throw input_error(text(hooks_.input_name, " has shape ", shape_text(shape), ", but an operator with ", cols,
                         " columns needs shape (", cols, ") or (", cols, ", k)"));
}

template <class Scalar>
void operator_state<Scalar>::check_input(side output, const array_shape& shape) const {
  hooks_.check([&] { require_input(output, shape); });
}

template <class Scalar>
void operator_state<Scalar>::apply(side output, const array_shape& in_shape, const array_shape& out_shape,
                                   const user_arrays<real>& arrays) const {
  const auto require_shapes = [&] {
    require_input(output, in_shape);
    if (has_rows(out_shape, map_->size(output)) && columns_of(out_shape) == columns_of(in_shape)) return;
    array_shape expected = in_shape;
    expected[0] = map_->size(output);
    throw input_error(text("u has shape ", shape_text(out_shape), ", but the result has shape ", shape_text(expected)));
  };
  hooks_.check(require_shapes, arrays.width);
  if (arrays.width == 0) return;
  hooks_.check([&] { as_guest("applying an operator", [&] { limited_->apply_for_user(output, arrays, hooks_); }); });
}

}  // namespace swallowtail::detail
