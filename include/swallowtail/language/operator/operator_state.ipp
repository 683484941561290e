#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <utility>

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
  agree ? agree(failure_of(checks), reals_in_a_row) : checks();
}

inline std::size_t columns_of(const array_shape& shape) { return shape.size() > 1 ? shape[1] : 1; }

inline bool has_rows(const array_shape& shape, std::size_t rows) {
  return (shape.size() == 1 || shape.size() == 2) && shape[0] == rows;
}

template <class Scalar>
std::shared_ptr<const operator_state<Scalar>> operator_state<Scalar>::make(map_pointer<Scalar> map,
                                                                           const operator_hooks& hooks) {
  auto state = std::make_shared<operator_state>();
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
void operator_state<Scalar>::apply(side output, const user_arrays<real>& arrays) const {
  const std::size_t columns = columns_of(arrays.in_shape);
  const auto require_shapes = [&] {
    require_input(output, arrays.in_shape);
    if (has_rows(arrays.out_shape, map_->size(output)) && columns_of(arrays.out_shape) == columns) return;
    array_shape expected = arrays.in_shape;
    expected[0] = map_->size(output);
    throw input_error(
        text("u has shape ", shape_text(arrays.out_shape), ", but the result has shape ", shape_text(expected)));
  };
  hooks_.check(require_shapes, columns * arrays.parts);
  if (columns > 0) as_guest("applying an operator", [&] { run(output, arrays); });
}

template <class Scalar>
void operator_state<Scalar>::run(side output, const user_arrays<real>& arrays) const {
  const std::size_t width = columns_of(arrays.in_shape) * arrays.parts;
  const std::size_t inputs = map_->size(other(output)) * width;
  const std::size_t outputs = map_->size(output) * width;
  auto scratch = scratch_.acquire();
  const std::less<const real*> before;
  const real* in = arrays.in;
  if (in == nullptr || (arrays.out != nullptr && before(in, arrays.out + outputs) && before(arrays.out, in + inputs))) {
    arrays.read_in(room_for(scratch->in, inputs));
    in = scratch->in.data();
  }
  real* const out = arrays.out != nullptr ? arrays.out : room_for(scratch->out, outputs);
  const progress_span progress(hooks_.progress);
  // A real map takes the parts of complex numbers as more columns.
  map_->apply({output, reinterpret_cast<const Scalar*>(in), reinterpret_cast<Scalar*>(out), width / parts_of<Scalar>,
               progress});
  // The callback may throw here too, and then every process must.
  hooks_.check([&] { progress.report(1); });
  if (arrays.out == nullptr) arrays.write_out(out);
}

}  // namespace swallowtail::detail
