#pragma once

#include <cstddef>
#include <exception>
#include <functional>
#include <memory>
#include <optional>

#include <swallowtail/language/operator/linear_map.hpp>
#include <swallowtail/support/buffer.hpp>
#include <swallowtail/support/function_ref.hpp>
#include <swallowtail/support/shape.hpp>
#include <swallowtail/support/workspace.hpp>

/// The part of an operator that does not depend on the types of the user's arrays.
namespace swallowtail::detail {

class communicator;

/// What an operator calls beside its map.
struct operator_hooks {
  progress_callback progress{};
  /// For an operator that many processes apply together: throws on all of them if any has failed, or if their rows of
  /// values, where those are given, differ in length.
  std::function<void(const std::exception_ptr& failure, std::optional<std::size_t> reals_in_a_row)> agree{};

  std::shared_ptr<const communicator> comm{};
  std::size_t ranks = 1;
  const char* input_name = "f";  ///< for messages

  /// For solvers that would take the inner products of each rank's own rows alone.
  SWALLOWTAIL_CORE void require_one_rank(const char* solver) const;

  SWALLOWTAIL_CORE void check(function_ref<void()> checks,
                              std::optional<std::size_t> reals_in_a_row = std::nullopt) const;
};

/// The user's two arrays in one application. Engines take numbers of one type, row by row. An array that does not lie
/// so has a null pointer here, and is copied by its function.
template <Precision Real>
struct user_arrays {
  array_shape in_shape;
  array_shape out_shape;
  std::size_t parts;  ///< the reals in a number of the result
  const Real* in;
  Real* out;
  function_ref<void(Real* copy)> read_in;
  function_ref<void(const Real* copy)> write_out;
};

template <class Scalar>
class operator_state {
 public:
  using real = real_of<Scalar>;

  static std::shared_ptr<const operator_state> make(map_pointer<Scalar> map, const operator_hooks& hooks);

  [[nodiscard]] const map_pointer<Scalar>& map() const { return map_; }
  [[nodiscard]] const operator_hooks& hooks() const { return hooks_; }

  /// Throws, on every process, unless an array of that shape can be multiplied.
  void check_input(side output, const array_shape& shape) const;
  void apply(side output, const user_arrays<real>& arrays) const;

 private:
  struct copies {
    buffer<real> in;
    buffer<real> out;
  };

  void require_input(side output, const array_shape& shape) const;
  void run(side output, const user_arrays<real>& arrays) const;

  map_pointer<Scalar> map_;
  operator_hooks hooks_;
  workspace_pool<copies> scratch_;
};

}  // namespace swallowtail::detail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/language/operator/operator_state.ipp>
#endif
