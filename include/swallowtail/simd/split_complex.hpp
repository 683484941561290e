#pragma once

#include <cmath>

namespace swallowtail::detail {

/// A complex number whose parts are numbers or batches.
template <class T>
struct split_complex {
  T re;
  T im;

  using self = split_complex;
  friend self operator-(const self& a) { return {-a.re, -a.im}; }
  friend self operator+(const self& a, const self& b) { return {a.re + b.re, a.im + b.im}; }
  friend self operator+(const self& a, const T& b) { return {a.re + b, a.im}; }
  friend self operator+(const T& a, const self& b) { return b + a; }
  friend self operator-(const self& a, const self& b) { return {a.re - b.re, a.im - b.im}; }
  friend self operator-(const self& a, const T& b) { return {a.re - b, a.im}; }
  friend self operator-(const T& a, const self& b) { return {a - b.re, -b.im}; }
  friend self operator*(const self& a, const T& b) { return {a.re * b, a.im * b}; }
  friend self operator*(const T& a, const self& b) { return b * a; }
  friend self operator*(const self& a, const self& b) { return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re}; }
  friend self operator/(const self& a, const T& b) { return {a.re / b, a.im / b}; }
  friend self operator/(const self& a, const self& b) { return a * reciprocal(b); }
  friend self operator/(const T& a, const self& b) { return a * reciprocal(b); }

 private:
  /// The number is scaled first, so that the squares neither overflow nor underflow.
  static self reciprocal(const self& z) {
    using std::abs;
    const T scale = T(1) / (abs(z.re) + abs(z.im));
    const self unit = z * scale;
    return self{unit.re, -unit.im} * (scale / (unit.re * unit.re + unit.im * unit.im));
  }
};

template <class T>
inline constexpr bool is_split_complex = false;
template <class T>
inline constexpr bool is_split_complex<split_complex<T>> = true;

template <class Value>
auto real_part_of(const Value& value) {
  if constexpr (is_split_complex<Value>) {
    return value.re;
  } else {
    return value;
  }
}

template <class Value>
Value conjugate_of(Value value) {
  if constexpr (is_split_complex<Value>) value.im = -value.im;
  return value;
}

template <class Value>
auto imaginary_part_of(const Value& value) {
  if constexpr (is_split_complex<Value>) {
    return value.im;
  } else {
    return Value(0.0);
  }
}

}  // namespace swallowtail::detail
