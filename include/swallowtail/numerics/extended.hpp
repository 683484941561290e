#pragma once

#include <bit>
#include <cmath>
#include <complex>
#include <cstdint>

#include <swallowtail/support/config.hpp>
#include <swallowtail/support/scalar.hpp>

namespace swallowtail::detail {

/// Double-double arithmetic (Dekker 1971): a number with about 100 bits, as the sum of two doubles or of two batches of
/// them. Phases and positions need it, and long double is no wider on some machines and very slow on others.
/// `Lanes` gives the type, its fused multiply-add, and the bitwise and of a value with a mask.
template <class Lanes>
class double_word {
 public:
  using word = typename Lanes::type;

  SWALLOWTAIL_INLINE constexpr double_word(word value = word(0.0)) : high_(value), low_(0.0) {}  // converts as a number
  SWALLOWTAIL_INLINE constexpr double_word(word high, word low) : high_(high), low_(low) {}

  [[nodiscard]] SWALLOWTAIL_INLINE constexpr word high() const { return high_; }
  [[nodiscard]] SWALLOWTAIL_INLINE constexpr word low() const { return low_; }
  constexpr explicit operator double() const { return high_; }
  constexpr explicit operator float() const { return static_cast<float>(high_); }

  static constexpr double_word two_pi() { return {0x1.921fb54442d18p+2, 0x1.1a62633145c07p-52}; }

  /// Knuth's exact sum.
  SWALLOWTAIL_INLINE static double_word sum(word a, word b) {
    const word rounded = a + b;
    const word of_b = rounded - a;
    return {rounded, (a - (rounded - of_b)) + (b - of_b)};
  }

  /// Dekker's exact sum, for |large| >= |small| or large = 0.
  SWALLOWTAIL_INLINE static double_word fast_sum(word large, word small) {
    const word rounded = large + small;
    return {rounded, small - (rounded - large)};
  }

  SWALLOWTAIL_INLINE static double_word difference(word a, word b) { return sum(a, -b); }

  /// The exact product.
  SWALLOWTAIL_INLINE static double_word product(word a, word b) {
    const word rounded = a * b;
#if defined(__FP_FAST_FMA) || defined(__FMA__) || defined(__AVX512F__) || defined(__aarch64__)
    return {rounded, Lanes::fused(a, b, -rounded)};
#else
    // A mask splits the factors, since Veltkamp's multiplication could overflow.
    constexpr std::uint64_t leading_half = ~std::uint64_t{0} << 27U;
    const word a_high = Lanes::masked(a, leading_half);
    const word b_high = Lanes::masked(b, leading_half);
    const word a_low = a - a_high;
    const word b_low = b - b_high;
    return {rounded, (((a_high * b_high - rounded) + a_high * b_low) + a_low * b_high) + a_low * b_low};
#endif
  }

  friend double_word operator-(const double_word& a) { return {-a.high_, -a.low_}; }

  friend double_word operator+(const double_word& a, const double_word& b) {
    const double_word leading = sum(a.high_, b.high_);
    return fast_sum(leading.high_, leading.low_ + (a.low_ + b.low_));
  }

  friend double_word operator*(const double_word& a, const double_word& b) {
    const double_word leading = product(a.high_, b.high_);
    return fast_sum(leading.high_, leading.low_ + (a.high_ * b.low_ + a.low_ * b.high_));
  }

  friend double_word operator/(const double_word& a, const double_word& b) {
    const word leading = a.high_ / b.high_;
    return fast_sum(leading, (a - b * leading).high_ / b.high_);
  }

  friend double_word operator-(const double_word& a, const double_word& b) { return a + -b; }
  double_word& operator+=(const double_word& b) { return *this = *this + b; }
  double_word& operator-=(const double_word& b) { return *this = *this - b; }
  double_word& operator*=(const double_word& b) { return *this = *this * b; }
  double_word& operator/=(const double_word& b) { return *this = *this / b; }

  friend auto operator<=>(const double_word& a, const double_word& b) = default;

 private:
  word high_;
  word low_;
};

struct one_double {
  using type = double;
  static double fused(double a, double b, double c) { return std::fma(a, b, c); }
  static double masked(double a, std::uint64_t mask) {
    return std::bit_cast<double>(std::bit_cast<std::uint64_t>(a) & mask);
  }
};

using extended = double_word<one_double>;

inline extended square_root(const extended& a) {
  const double root = std::sqrt(a.high());
  return root == 0 ? root : root + (a - extended::product(root, root)) / (2 * root);
}

inline double abs(const extended& a) { return std::abs(a.high()); }

/// Rounds to a whole number. Without SSE4, std::rint would be a call.
inline double whole_near(double value) {
  const double shift = std::copysign(0x1p52, value);
  return std::abs(value) < 0x1p52 ? (value + shift) - shift : value;
}

/// Reduces a phase in turns to about [-1/2, 1/2], and only then rounds it to double.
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
