#pragma once

#include <concepts>
#include <cstddef>
#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>

#include <swallowtail/operator/arrays.hpp>
#include <swallowtail/operator/combinations.hpp>
#include <swallowtail/operator/linear_map.hpp>
#include <swallowtail/operator/report.hpp>
#include <swallowtail/support/buffer.hpp>
#include <swallowtail/support/guest.hpp>
#include <swallowtail/support/workspace.hpp>

namespace swallowtail {
namespace detail {
struct operator_access;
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
  void require_one_rank(const char* solver) const {
    if (ranks > 1)
      throw input_error(text(solver, " takes an operator of one rank, but this one spans ", ranks,
                             ": solve with PETSc, through st::as_petsc"));
  }

  template <std::invocable Checks>
  void check(const Checks& checks, std::optional<std::size_t> reals_in_a_row = std::nullopt) const {
    agree ? agree(failure_of(checks), reals_in_a_row) : checks();
  }
};

}  // namespace detail

/// A matrix that is applied without being formed. Its entries are `Scalar`: float, double, or complex of either.
/// Copies share the plan, and several threads may apply one at the same time.
template <class Scalar>
class linear_operator {
 public:
  using value_type = Scalar;
  using real_type = detail::real_of<Scalar>;

  [[nodiscard]] std::size_t rows() const { return state_->map->size(output_); }
  [[nodiscard]] std::size_t cols() const { return state_->map->size(other(output_)); }
  [[nodiscard]] swallowtail::report report() const { return state_->map->describe(); }

  /// The conjugate transpose.
  [[nodiscard]] linear_operator adjoint() const {
    linear_operator result = *this;
    result.output_ = other(output_);
    return result;
  }

  /// The product with f, of shape (cols) or (cols, k). It is real if the matrix and f both are.
  template <class Coefficients>
  auto operator()(const Coefficients& f) const {
    if constexpr (check_coefficients<Coefficients>()) {
      const detail::array_access<const Coefficients> in(f);
      state_->hooks.check([&] { require_input(in); });
      constexpr std::ptrdiff_t rank = decltype(in)::rank;
      using result = result_for<Coefficients>;
      using array = std::conditional_t<rank == -1, xt::xarray<result>, xt::xtensor<result, rank == 2 ? 2 : 1>>;
      typename array::shape_type shape{};
      if constexpr (rank == -1) shape.resize(in.dimension());
      shape.back() = in.columns();
      shape.front() = rows();
      array u = detail::as_guest("making room for a result", [&] { return array(shape); });
      apply(f, u);
      return u;
    }
  }

  /// The same into the caller's storage, which has the result's shape and may be f itself.
  template <class Coefficients, class Result>
  void apply(const Coefficients& f, Result&& u) const {  // for views
    using output = std::remove_reference_t<Result>;
    if constexpr (check_coefficients<Coefficients>() && check_result<Coefficients, output>()) {
      const detail::array_access<const Coefficients> in(f);
      const detail::array_access<output> out(u);
      const auto require_shapes = [&] {
        require_input(in);
        if (out.dimension() < 1 || out.dimension() > 2 || out.rows() != rows() || out.columns() != in.columns()) {
          throw input_error(detail::text("u has shape ", out.shape(), ", but the result has shape (", rows(),
                                         in.dimension() == 2 ? detail::text(", ", in.columns()) : "", ")"));
        }
      };
      state_->hooks.check(require_shapes, in.columns() * detail::parts_of<result_for<Coefficients>>);
      detail::as_guest("applying an operator", [&] { run<result_for<Coefficients>>(in, out); });
    }
  }

 private:
  friend struct detail::operator_access;

  struct copies {
    detail::buffer<real_type> in;
    detail::buffer<real_type> out;
  };

  struct state {
    detail::map_pointer<Scalar> map;
    detail::operator_hooks hooks;
    detail::workspace_pool<copies> scratch;
  };

  linear_operator(detail::map_pointer<Scalar> map, detail::operator_hooks hooks) {
    auto shared = std::make_shared<state>();
    shared->map = std::move(map);
    shared->hooks = std::move(hooks);
    state_ = std::move(shared);
  }

  template <class Array>
  static constexpr bool holds_complex = detail::is_complex<typename detail::array_access<Array>::value_type>;

  template <class Coefficients>
  using result_for = detail::scalar_of<real_type, detail::is_complex<Scalar> || holds_complex<const Coefficients>>;

  template <class Coefficients>
  static constexpr bool check_coefficients() {
    static_assert(detail::NumberArray<const Coefficients>,
                  "swallowtail: op(f) needs f to be an xtensor expression or a contiguous range of numbers");
    return detail::NumberArray<const Coefficients>;
  }

  template <class Coefficients, class Result>
  static constexpr bool check_result() {
    if constexpr (detail::NumberArray<Result> && detail::NumberArray<const Coefficients>) {
      constexpr bool fits =
          (holds_complex<Result> || !detail::is_complex<result_for<Coefficients>>)&&!std::is_integral_v<
              typename detail::array_access<Result>::value_type>;
      static_assert(fits, "swallowtail: in op.apply(f, u), u must hold floating-point numbers, complex if op or f is");
      return fits;
    } else {
      static_assert(detail::NumberArray<Result>,
                    "swallowtail: op.apply(f, u) needs u to be an xtensor container or view, or a contiguous range");
      return false;
    }
  }

  void require_input(const auto& in) const {
    if (in.dimension() >= 1 && in.dimension() <= 2 && in.rows() == cols()) return;
    throw input_error(detail::text(state_->hooks.input_name, " has shape ", in.shape(), ", but an operator with ",
                                   cols(), " columns needs shape (", cols(), ") or (", cols(), ", k)"));
  }

  /// Engines take arrays of one type, row by row. Any other array is copied.
  template <class Value, class In, class Out>
  void run(const In& in, const Out& out) const {
    const std::size_t k = in.columns();
    auto scratch = state_->scratch.acquire();
    const auto room = [&](detail::buffer<real_type>& copy, std::size_t count) {
      return reinterpret_cast<Value*>(detail::room_for(copy, count * k * detail::parts_of<Value>));
    };
    const Value* from = nullptr;
    Value* to = nullptr;
    if constexpr (std::is_same_v<typename In::value_type, Value>) from = in.row_major();
    if constexpr (std::is_same_v<typename Out::value_type, Value>) to = out.row_major();
    const std::less<const Value*> before;
    if (from == nullptr || (to != nullptr && before(from, to + rows() * k) && before(to, from + cols() * k))) {
      Value* copy = room(scratch->in, cols());
      for (std::size_t j = 0; j < cols(); ++j) {
        for (std::size_t c = 0; c < k; ++c) {
          copy[j * k + c] = detail::number_cast<Value, typename In::value_type>(in.at(j, c));
        }
      }
      from = copy;
    }
    if (to != nullptr) return run_dense(from, to, k);
    to = room(scratch->out, rows());
    run_dense(from, to, k);
    for (std::size_t i = 0; i < rows(); ++i) {
      for (std::size_t c = 0; c < k; ++c) out.at(i, c) = detail::number_cast<typename Out::value_type>(to[i * k + c]);
    }
  }

  template <class Value>
  void run_dense(const Value* in, Value* out, std::size_t columns) const {
    const detail::progress_span progress(state_->hooks.progress);
    if (columns == 0) return;
    if constexpr (std::is_same_v<Value, Scalar>) {
      state_->map->apply({output_, in, out, columns, progress});
    } else {
      state_->map->apply({output_, detail::as_reals(in), detail::as_reals(out), 2 * columns, progress});
    }
    // The callback may throw here too, and then every process must.
    state_->hooks.check([&] { progress.report(1); });
  }

  std::shared_ptr<const state> state_;
  detail::side output_ = detail::side::target;
};

namespace detail {

/// The library's way into and out of an operator.
struct operator_access {
  template <class Scalar>
  static linear_operator<Scalar> make(map_pointer<Scalar> map, operator_hooks hooks = {}) {
    return {std::move(map), std::move(hooks)};
  }

  template <class Scalar>
  static const operator_hooks& hooks_of(const linear_operator<Scalar>& op) {
    return op.state_->hooks;
  }

  template <class Scalar>
  static map_pointer<Scalar> map_of(const linear_operator<Scalar>& op) {
    if (op.output_ == side::target) return op.state_->map;
    return std::make_shared<const adjoint_map<Scalar>>(op.state_->map);
  }
};

}  // namespace detail
}  // namespace swallowtail
