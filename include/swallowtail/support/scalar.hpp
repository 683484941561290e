#pragma once

#include <cmath>
#include <complex>
#include <concepts>
#include <cstddef>
#include <numbers>
#include <type_traits>
#include <utility>

namespace swallowtail::detail {

template <class T>
inline constexpr bool is_complex = false;
template <class T>
inline constexpr bool is_complex<std::complex<T>> = true;

template <class T>
concept Precision = std::same_as<T, float> || std::same_as<T, double>;

template <class T>
concept Number = std::is_arithmetic_v<T> || is_complex<T>;

template <class T>
using real_of = decltype(std::real(std::declval<T>()));

template <class Real, bool Complex>
using scalar_of = std::conditional_t<Complex, std::complex<Real>, Real>;

/// How many reals make one scalar.
template <class Scalar>
inline constexpr std::size_t parts_of = is_complex<Scalar> ? 2 : 1;

/// An array of scalars as an array of reals, which the standard allows for std::complex.
template <class Scalar>
auto* as_reals(Scalar* values) {
  using real = real_of<std::remove_const_t<Scalar>>;
  return reinterpret_cast<std::conditional_t<std::is_const_v<Scalar>, const real, real>*>(values);
}

/// A complex number becomes a real one by losing its imaginary part.
template <Number To, Number From>
To number_cast(const From& value) {
  if constexpr (is_complex<To> && !is_complex<From>) {
    return To(static_cast<real_of<To>>(value));
  } else if constexpr (is_complex<From> && !is_complex<To>) {
    return static_cast<To>(value.real());
  } else {
    return static_cast<To>(value);
  }
}

template <Number T>
T conjugate(const T& value) {
  if constexpr (is_complex<T>) {
    return std::conj(value);
  } else {
    return value;
  }
}

/// a * b. For complex numbers it skips operator*'s recovery of infinities, which keeps loops from vectorising.
template <Number T>
T product(const T& a, const T& b) {
  if constexpr (is_complex<T>) {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
  } else {
    return a * b;
  }
}

template <Number T>
bool is_finite(const T& value) {
  return std::isfinite(std::real(value)) && std::isfinite(std::imag(value));
}

inline constexpr double two_pi = 2 * std::numbers::pi;

constexpr std::size_t divide_up(std::size_t count, std::size_t step) { return (count + step - 1) / step; }
constexpr std::size_t round_up(std::size_t count, std::size_t step) { return divide_up(count, step) * step; }

/// Cost and memory models count in double, where products of sizes cannot overflow.
constexpr double as_double(std::size_t count) { return static_cast<double>(count); }

/// The indices from `begin` up to, but without, `end`.
struct index_range {
  std::size_t begin = 0;
  std::size_t end = 0;

  [[nodiscard]] constexpr std::size_t size() const { return end - begin; }
};

}  // namespace swallowtail::detail
