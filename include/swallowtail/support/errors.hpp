#pragma once

#include <complex>
#include <cstddef>
#include <exception>
#include <memory>
#include <sstream>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

// Range reduction and sums of two doubles count on each rounding, and the checks on NaN. Clang has no macro for
// reassociation, but refuses the pragma under it.
#if defined(__FAST_MATH__) || __FINITE_MATH_ONLY__ || defined(__ASSOCIATIVE_MATH__) || defined(__RECIPROCAL_MATH__) || \
    (defined(__GCC_IEC_559) && __GCC_IEC_559 == 0 && __GNUC__ < 12)
#error "Swallowtail needs exact rounding and NaN: compile without -ffast-math, -Ofast and their unsafe parts"
#elif defined(__clang__) && (defined(__x86_64__) || __clang_major__ >= 16)
#pragma float_control(except, on, push)  // Swallowtail needs exact rounding: compile without -Ofast and its parts
#pragma float_control(pop)
#endif

#include <swallowtail/support/config.hpp>

namespace swallowtail {

/// The base of everything that the library throws.
class error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// An argument has the wrong shape or value.
class input_error : public error {
 public:
  using error::error;
};

/// The tolerance cannot be reached.
class tolerance_error : public error {
 public:
  using error::error;
};

/// The plan would pass the memory limit, or an allocation failed.
class memory_error : public error {
 public:
  using error::error;
};

namespace detail {

/// An array of shape (rows) or (rows, k), row by row.
struct iterate {
  std::vector<std::complex<double>> values;
  std::vector<std::size_t> shape;
};

}  // namespace detail

/// A solve fell short of its tolerance.
class convergence_error : public error {
 public:
  convergence_error(const std::string& message, double residual, std::shared_ptr<const detail::iterate> best = nullptr)
      : error(message), residual_(residual), best_(std::move(best)) {}

  /// The least that was reached, over the norm of the right-hand side.
  [[nodiscard]] double residual() const { return residual_; }

  /// The best iterate, as an xtensor of that scalar type and rank. With rank 1, several right-hand sides lie row by
  /// row. It is empty if the error is not that of a call of `solve` or `least_squares`. <swallowtail/solve.hpp> defines
  /// it.
  template <class Scalar = std::complex<double>, std::size_t Rank = 1>
  [[nodiscard]] auto solution() const;

 private:
  double residual_;
  std::shared_ptr<const detail::iterate> best_;
};

namespace detail {

/// It is cold, like other functions that only planning calls, since they are not worth inlining or unrolling.
template <class... Parts>
[[gnu::cold]] std::string text(const Parts&... parts) {
  std::ostringstream stream;
  (stream << ... << parts);
  return stream.str();
}

/// The exception that some work throws, if any.
template <class Work>
std::exception_ptr failure_of(const Work& work) {
  try {
    work();
    return nullptr;
  } catch (...) {
    return std::current_exception();
  }
}

/// A number for prose, with three significant digits.
[[gnu::cold]] inline std::string rounded(double value) {
  std::ostringstream stream;
  stream.precision(3);
  stream << value;
  return stream.str();
}

}  // namespace detail
}  // namespace swallowtail
