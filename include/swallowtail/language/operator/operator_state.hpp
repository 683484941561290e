#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>

#include <swallowtail/language/operator/linear_map.hpp>
#include <swallowtail/support/function_ref.hpp>
#include <swallowtail/support/shape.hpp>

/// The part of an operator that does not depend on the types of the user's arrays.
namespace swallowtail::detail {

class communicator;

/// What an operator calls beside its map.
struct operator_hooks {
  progress_callback progress{};
  /// For an operator that many processes apply together: runs some work, and throws on all of them if it fails on any,
  /// or if their rows of values, where those are given, differ in length.
  std::function<void(function_ref<void()> work, std::optional<std::size_t> reals_in_a_row)> together{};

  std::shared_ptr<const communicator> comm{};
  std::size_t ranks = 1;
  const char* input_name = "f";  ///< for messages

  /// Throws on several ranks, where a solver would take inner products over one rank's rows alone.
  SWALLOWTAIL_CORE void require_one_rank(const char* solver) const;

  /// Runs the checks, and throws on every rank if they fail on any.
  SWALLOWTAIL_CORE void check(function_ref<void()> checks,
                              std::optional<std::size_t> reals_in_a_row = std::nullopt) const;
};

/// The user's two arrays in one application. Maps take numbers of one type, row by row. An array that does not lie so
/// has a null pointer here. The functions copy a range of the reals in every row.
template <Precision Real>
struct user_arrays {
  std::size_t width;  ///< the reals in a row
  const Real* in;
  Real* out;
  function_ref<void(index_range some, Real* copy)> read_in;
  function_ref<void(index_range some, const Real* copy)> write_out;
};

template <class Scalar>
class limited_map;

template <class Scalar>
class operator_state {
 public:
  using real = real_of<Scalar>;

  static std::shared_ptr<const operator_state> make(map_pointer<Scalar> map, const operator_hooks& hooks);

  [[nodiscard]] const map_pointer<Scalar>& map() const { return map_; }
  [[nodiscard]] const operator_hooks& hooks() const { return hooks_; }

  /// Throws, on every process, unless an array of that shape can be multiplied.
  void check_input(side output, const array_shape& shape) const;
  void apply(side output, const array_shape& in_shape, const array_shape& out_shape,
             const user_arrays<real>& arrays) const;

 private:
  void require_input(side output, const array_shape& shape) const;

  map_pointer<Scalar> map_;
  std::shared_ptr<const limited_map<Scalar>> limited_;
  operator_hooks hooks_;
};

}  // namespace swallowtail::detail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/language/operator/operator_state.ipp>
#endif
