#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include <swallowtail/support/config.hpp>

/// Bessel functions of one order as plain data for simd/bessel.hpp, and their values one at a time.
namespace swallowtail::detail {

enum class bessel_kind : std::uint8_t { j, y, k, matern };

inline constexpr double greatest_bessel_order = 100;

/// This lies just past the turning point, from where Y is no larger than the peaks of J.
constexpr double envelope_start(double nu) { return nu + 2; }

/// scale * (a polynomial in t - centre). The scale is NaN on the piece where the function starts to overflow.
struct alignas(64) bessel_piece {
  /// A piece then fills two cache lines. The pieces are so narrow that this degree reaches the precision of a double.
  static constexpr std::size_t terms = 14;
  std::array<double, terms + 2> numbers;  ///< the centre, the scale, and the ascending coefficients
};

/// Pieces cover [tabulated_from, far_from). Up to `linear_from`, a power of two, each octave has `linear_from` equal
/// pieces, so that the leading bits of t tell which. From there on they have width 1.
struct bessel_table {
  /// This is less than the distance between any two doubles near 1.
  static constexpr double tabulated_from = 0x1p-64;
  /// The terms fall at least as 16^-k where t >= 4 nu.
  static constexpr std::size_t far_terms = 14;

  bessel_kind kind;
  double nu;
  double at_zero;
  double reflection;  ///< f(-t) / f(t), which is NaN but for J of whole order
  double linear_from;
  double far_from;  ///< From here on K and matern are zero, and J and Y follow from modulus and phase.

  int shift;                    ///< below linear_from, t lies on piece (bits(t) >> shift) - first_key
  std::uint64_t first_key;      ///< bits(tabulated_from) >> shift
  std::uint64_t linear_offset;  ///< from linear_from on, t lies on piece floor(t) + linear_offset
  const bessel_piece** pieces;  ///< Each is null until it is made. Read it by an atomic load that acquires.

  /// J + i Y = amplitude(t^-2) / sqrt(t) * exp(i t + 2 pi i (phase_shift + phase(t^-2) / t))
  std::array<double, far_terms> amplitude;
  std::array<double, far_terms> phase;
  double phase_shift;
};

/// Any thread may call this. The table lasts until that thread asks for another order of the same kind.
/// For an order outside the domain it gives NaN everywhere.
SWALLOWTAIL_CORE const bessel_table& bessel_table_for(bessel_kind kind, double nu);

/// Makes table.pieces[index]. Threads may do so at the same time.
SWALLOWTAIL_CORE const bessel_piece* make_bessel_piece(const bessel_table& table, std::uint64_t index);

/// One value from Boost.Math, with no table. It is NaN outside the domain, and nothing is thrown.
SWALLOWTAIL_CORE double bessel_value(bessel_kind kind, double nu, double t);

/// sqrt(J^2 + Y^2), which falls as t >= 0 grows.
SWALLOWTAIL_CORE double bessel_modulus(double nu, double t);

}  // namespace swallowtail::detail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/numerics/bessel_table.ipp>
#endif
