#pragma once

#include <bit>
#include <cmath>
#include <complex>
#include <cstdint>

#include <swallowtail/support/scalar.hpp>

namespace swallowtail::detail {

/// A number with about 100 bits, as the sum of two doubles (Dekker 1971). It serves where phases and positions need
/// more digits than a double has, since long double has no more on some machines and is very slow on others.
class extended {
 public:
  constexpr extended(double value = 0) : high_(value) {}  // stands in for a double

  [[nodiscard]] constexpr double high() const { return high_; }
  [[nodiscard]] constexpr double low() const { return low_; }
  constexpr explicit operator double() const { return high_; }
  constexpr explicit operator float() const { return static_cast<float>(high_); }

  static constexpr extended two_pi() { return {0x1.921fb54442d18p+2, 0x1.1a62633145c07p-52}; }

  /// The exact difference and product of two doubles.
  static extended difference(double a, double b) { return sum(a, -b); }

  static extended product(double a, double b) {
    const double rounded = a * b;
#if defined(__FP_FAST_FMA) || defined(__FMA__) || defined(__aarch64__)
    return {rounded, std::fma(a, b, -rounded)};
#else
    const double a_high = leading_half(a);
    const double b_high = leading_half(b);
    const double a_low = a - a_high;
    const double b_low = b - b_high;
    return {rounded, (((a_high * b_high - rounded) + a_high * b_low) + a_low * b_high) + a_low * b_low};
#endif
  }

  friend extended operator-(const extended& a) { return {-a.high_, -a.low_}; }

  friend extended operator+(const extended& a, const extended& b) {
    const extended leading = sum(a.high_, b.high_);
    return normalised(leading.high_, leading.low_ + (a.low_ + b.low_));
  }

  friend extended operator*(const extended& a, const extended& b) {
    const extended leading = product(a.high_, b.high_);
    return normalised(leading.high_, leading.low_ + (a.high_ * b.low_ + a.low_ * b.high_));
  }

  friend extended operator/(const extended& a, const extended& b) {
    const double leading = a.high_ / b.high_;
    return normalised(leading, (a - b * leading).high_ / b.high_);
  }

  friend extended operator-(const extended& a, const extended& b) { return a + -b; }
  extended& operator+=(const extended& b) { return *this = *this + b; }
  extended& operator-=(const extended& b) { return *this = *this - b; }
  extended& operator*=(const extended& b) { return *this = *this * b; }
  extended& operator/=(const extended& b) { return *this = *this / b; }

  friend auto operator<=>(const extended& a, const extended& b) = default;

 private:
  constexpr extended(double high, double low) : high_(high), low_(low) {}

  static extended sum(double a, double b) {
    const double rounded = a + b;
    const double of_b = rounded - a;
    return {rounded, (a - (rounded - of_b)) + (b - of_b)};
  }

  static extended normalised(double large, double small) {
    const double rounded = large + small;
    return {rounded, small - (rounded - large)};
  }

  /// By a mask, which unlike Veltkamp's product cannot overflow.
  static double leading_half(double value) {
    return std::bit_cast<double>(std::bit_cast<std::uint64_t>(value) & ~std::uint64_t{0} << 27U);
  }

  double high_;
  double low_ = 0;
};

inline extended square_root(const extended& a) {
  const double root = std::sqrt(a.high());
  return root == 0 ? root : root + (a - extended::product(root, root)) / (2 * root);
}

inline double abs(const extended& a) { return std::abs(a.high()); }

/// A whole number near a value. Without SSE4, std::rint is a call.
inline double whole_near(double value) {
  const double shift = std::copysign(0x1p52, value);
  return std::abs(value) < 0x1p52 ? (value + shift) - shift : value;
}

/// A phase in turns, brought to about [-1/2, 1/2] before it is rounded to double.
inline double reduced_turns(const extended& turns) {
  return (turns.high() - whole_near(turns.high())) + (turns.low() - whole_near(turns.low()));
}

/// sin(2 pi turns), to 70 bits. Only the leading terms of Taylor's series need both doubles.
inline extended sin2pi(const extended& turns) {
  const double halves = whole_near(2 * turns.high());
  const extended angle = (turns - halves / 2) * extended::two_pi();
  const extended square = angle * angle;
  double tail = 1;
  for (int k = 26; k > 11; k -= 2) tail = 1 - tail * square.high() / (k * (k + 1));
  extended sum = tail;
  double factorial = 1;  // 11! / (k - 1)!
  for (int k = 10; k > 0; k -= 2) {
    factorial *= k * (k + 1);
    sum = factorial - square * sum;
  }
  return angle * sum / (std::fmod(halves, 2) == 0 ? factorial : -factorial);
}

/// exp(2 pi i turns), for planning.
inline std::complex<double> unit_phase(const extended& turns) { return std::polar(1.0, two_pi * reduced_turns(turns)); }

}  // namespace swallowtail::detail
