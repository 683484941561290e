#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <boost/math/special_functions/bessel.hpp>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <mutex>
#include <numbers>
#include <type_traits>
#include <vector>

#include <swallowtail/numerics/bessel_table.hpp>
#include <swallowtail/numerics/chebyshev.hpp>
#include <swallowtail/numerics/quiet_policy.hpp>

namespace swallowtail::detail {
namespace bessel {

/// The extra digits of long double are used where it has any. Nothing relies on them, or on a wider range.
using wide = std::conditional_t<(std::numeric_limits<long double>::digits > 53), long double, double>;

inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr double undefined = std::numeric_limits<double>::quiet_NaN();
/// K and matern round to zero from here on: the largest, matern(100, 1024), is 2e-329.
inline constexpr double vanishing_from = 1024;

SWALLOWTAIL_CORE bool has_order(bessel_kind kind, double nu) {
  constexpr double most_derivatives = 8;  // each raises the order by one
  return (kind == bessel_kind::matern ? nu > 0 : nu >= 0) && nu <= greatest_bessel_order + most_derivatives;
}

SWALLOWTAIL_CORE bool oscillates(bessel_kind kind) { return kind == bessel_kind::j || kind == bessel_kind::y; }

SWALLOWTAIL_CORE double reflection(bessel_kind kind, double nu) {
  if (kind != bessel_kind::j || nu != std::floor(nu)) return undefined;
  return std::fmod(nu, 2) == 0 ? 1 : -1;
}

/// exp(t / 2) K_nu(t) for nu <= 1, which is normal wherever matern is.
SWALLOWTAIL_CORE wide lifted_k(wide nu, wide t) {
  // K underflows near 705. From 512 on, the tenth term of Hankel's expansion (DLMF 10.40.2) is below 1e-24.
  if (t < 512) return std::exp(t / 2) * boost::math::cyl_bessel_k(nu, t, quiet_policy());
  wide sum = 1;
  for (int k = 9; k > 0; --k) sum = 1 + sum * (4 * nu * nu - (2 * k - 1) * (2 * k - 1)) / (8 * k * t);
  return std::exp(-t / 2) * std::sqrt(std::numbers::pi_v<wide> / (2 * t)) * sum;
}

/// Uses the recurrence M(a + 1) = M(a) + t^2 M(a - 1) / (4 a (a - 1)), upwards from an order in (0, 1]. Its terms are
/// all positive, and stay in range where t^nu and K_nu do not.
SWALLOWTAIL_CORE wide matern(double nu, wide t) {
  // 1 - M is at most t for these orders.
  if (nu >= 0.5 && t < bessel_table::tabulated_from) return 1;
  const int steps = static_cast<int>(std::ceil(nu)) - 1;
  const wide a = nu - steps;
  const wide factor = std::pow(t, a) / (std::exp2(a) * boost::math::tgamma(a + 1, quiet_policy()));
  wide value = 2 * a * factor * lifted_k(a, t);
  wide increase = steps > 0 ? t * factor * lifted_k(1 - a, t) : 0;
  for (int step = 1; step <= steps; ++step) {
    const wide next = t * t * value / (4 * (a + step) * (a + (step - 1)));
    value += increase;
    increase = next;
  }
  return value * std::exp(-t / 2);
}

SWALLOWTAIL_CORE wide value(bessel_kind kind, double nu, double t) {
  if (!has_order(kind, nu) || std::isnan(t)) return undefined;
  if (t < 0) return reflection(kind, nu) * value(kind, nu, -t);
  if (t == infinity || (!oscillates(kind) && t >= vanishing_from)) return 0;
  if (kind == bessel_kind::matern) return t == 0 ? 1 : matern(nu, t);
  if (kind == bessel_kind::j) {
    if (t == 0) return nu == 0 ? 1 : 0;
    return boost::math::cyl_bessel_j(wide{nu}, wide{t}, quiet_policy());
  }
  // An overflow in Boost may come out with either sign, or as NaN.
  const double pole = kind == bessel_kind::y ? -infinity : infinity;
  if (t == 0) return pole;
  const wide result = kind == bessel_kind::y ? boost::math::cyl_neumann(wide{nu}, wide{t}, quiet_policy())
                                             : boost::math::cyl_bessel_k(wide{nu}, wide{t}, quiet_policy());
  return std::abs(result) <= std::numeric_limits<double>::max() ? result : pole;
}

/// Interpolates at Chebyshev's extrema, which take in both ends and so show any overflow.
SWALLOWTAIL_CORE bessel_piece interpolate(bessel_kind kind, double nu, double centre, double radius) {
  constexpr std::size_t terms = bessel_piece::terms;
  std::array<wide, terms> nodes{};
  std::array<wide, terms> c{};
  for (std::size_t k = 0; k < terms; ++k) {
    const double t = centre + radius * std::cos(std::numbers::pi * static_cast<double>(k) / (terms - 1));
    nodes[k] = t - centre;
    c[k] = value(kind, nu, t);
  }
  wide largest = 0;
  for (const wide sample : c) largest = std::max(largest, std::abs(sample));
  if (largest < std::numeric_limits<double>::min()) return {{centre, 0}};
  if (std::isinf(largest)) return {{centre, c.front() == c.back() ? static_cast<double>(c.front()) : undefined, 1}};

  const wide scale = std::ldexp(wide{1}, std::ilogb(largest));
  for (wide& sample : c) sample /= scale;
  to_monomials(nodes, c);
  bessel_piece piece{{centre, static_cast<double>(scale)}};
  for (std::size_t k = 0; k < terms; ++k) piece.numbers[k + 2] = static_cast<double>(c[k]);
  return piece;
}

/// The series S of pi t M^2 / 2 is DLMF 10.18.17. The amplitude is its root, and by the Wronskian the phase has the
/// derivative 1 / S.
SWALLOWTAIL_CORE void expand_far(bessel_table& table) {
  constexpr std::size_t terms = bessel_table::far_terms;
  constexpr wide pi = std::numbers::pi_v<wide>;
  const wide nu = table.nu;
  std::array<wide, terms + 1> square{1};
  std::array<wide, terms + 1> root{1};
  std::array<wide, terms + 1> inverse{1};
  for (std::size_t k = 1; k <= terms; ++k) {
    const auto odd = static_cast<wide>(2 * k - 1);
    square[k] = square[k - 1] * odd / (odd + 1) * (nu - odd / 2) * (nu + odd / 2);
    root[k] = square[k] / 2;
    for (std::size_t i = 1; i < k; ++i) root[k] -= root[i] * root[k - i] / 2;
    for (std::size_t i = 1; i <= k; ++i) inverse[k] -= square[i] * inverse[k - i];
    table.amplitude[k - 1] = static_cast<double>(root[k - 1] * std::sqrt(2 / pi));
    table.phase[k - 1] = static_cast<double>(-inverse[k] / (odd * 2 * pi));
  }
  table.phase_shift = -std::remainder(table.nu / 4, 1.0) - 0.125;
}

/// A table and the owner of its pieces.
class stored_table {
 public:
  SWALLOWTAIL_CORE stored_table(bessel_kind kind, double nu);
  SWALLOWTAIL_CORE ~stored_table();
  stored_table(const stored_table&) = delete;
  stored_table& operator=(const stored_table&) = delete;

  bessel_table table{};

 private:
  std::vector<const bessel_piece*> pieces_;
};

SWALLOWTAIL_CORE stored_table::stored_table(bessel_kind kind, double nu) {
  constexpr int mantissa_bits = 52;
  table.kind = kind;
  table.nu = nu;
  table.at_zero = bessel_value(kind, nu, 0);
  table.reflection = reflection(kind, nu);
  // The functions change at a rate of at most sqrt(1 + nu^2 / t^2), so by a factor of at most e^0.64 from the centre
  // of a piece to its ends. Eight pieces to the octave keep the singularity at 0 far enough away.
  const unsigned per_octave = std::bit_ceil(static_cast<unsigned>(std::max(8.0, std::ceil(1.25 * nu))));
  table.linear_from = per_octave;
  // At 32, the first term that is left out of the far series is below 1e-23 for nu = 0.
  table.far_from = oscillates(kind) ? std::max(32.0, std::ceil(4 * nu)) : vanishing_from;
  table.shift = mantissa_bits - std::countr_zero(per_octave);
  table.first_key = std::bit_cast<std::uint64_t>(bessel_table::tabulated_from) >> table.shift;
  table.linear_offset = (std::bit_cast<std::uint64_t>(table.linear_from) >> table.shift) - table.first_key - per_octave;
  pieces_.resize(table.linear_offset + static_cast<std::size_t>(table.far_from));
  table.pieces = pieces_.data();
  if (oscillates(kind)) expand_far(table);
  if (!has_order(kind, nu)) table.far_from = undefined;
}

SWALLOWTAIL_CORE stored_table::~stored_table() {
  for (const bessel_piece* piece : pieces_) delete piece;
}

using shared_table = std::shared_ptr<const stored_table>;

/// Finds or makes a table in a cache that all threads share, and which evicts the least recently used.
SWALLOWTAIL_CORE shared_table share_table(bessel_kind kind, double nu) {
  // This holds J and Y of all whole orders. A table takes 13 to 80 KB, and 128 bytes for each piece in use.
  constexpr std::size_t most = 256;
  struct store {
    std::mutex mutex;
    std::vector<shared_table> tables;
  };
  // The cache is never destroyed, because threads may outlive the statics.
  static auto* const shared = new store;
  const std::scoped_lock lock(shared->mutex);
  auto& tables = shared->tables;
  const auto found = std::find_if(tables.rbegin(), tables.rend(), [&](const shared_table& stored) {
    return stored->table.kind == kind && stored->table.nu == nu;
  });
  if (found != tables.rend()) {
    std::rotate(tables.rbegin(), found, found + 1);
  } else {
    if (tables.size() == most) tables.erase(tables.begin());
    tables.push_back(std::make_shared<stored_table>(kind, nu));
  }
  return tables.back();
}

/// The tables of one kind that one thread has used last, which it finds with no lock and keeps alive.
struct recent_tables {
  static constexpr std::size_t most = 8;  // the orders fill one cache line
  std::array<double, most> orders{};
  std::array<shared_table, most> tables;
  std::size_t count = 0;
  std::size_t oldest = 0;
};

using thread_tables = std::array<recent_tables, 4>;

/// Adds a table to this thread's cache, and creates that cache if there is none.
[[gnu::noinline]] SWALLOWTAIL_CORE const bessel_table& remember(thread_tables*& mine, bessel_kind kind, double nu) {
  struct cleanup {
    thread_tables*& tables;
    ~cleanup() {
      delete tables;
      tables = nullptr;
    }
  };
  if (mine == nullptr) {
    mine = new thread_tables;
    thread_local const cleanup at_exit{mine};
  }
  recent_tables& recent = (*mine)[static_cast<std::size_t>(kind)];
  const std::size_t place = recent.oldest;
  recent.tables[place] = share_table(kind, nu);
  recent.orders[place] = nu;
  recent.oldest = (place + 1) % recent_tables::most;
  recent.count = std::max(recent.count, place + 1);
  return recent.tables[place]->table;
}

}  // namespace bessel

SWALLOWTAIL_CORE const bessel_table& bessel_table_for(bessel_kind kind, double nu) {
  // A plain pointer needs no guard, and is still there for a call from a destructor as the thread ends.
  thread_local bessel::thread_tables* mine = nullptr;
  // All the orders outside the domain share one table.
  const double order = bessel::has_order(kind, nu) ? nu : -1;
  if (mine != nullptr) {
    const bessel::recent_tables& recent = (*mine)[static_cast<std::size_t>(kind)];
    for (std::size_t place = 0; place < recent.count; ++place) {
      if (recent.orders[place] == order) return recent.tables[place]->table;
    }
  }
  return bessel::remember(mine, kind, order);
}

[[gnu::cold]] SWALLOWTAIL_CORE const bessel_piece* make_bessel_piece(const bessel_table& table, std::uint64_t index) {
  const auto start = [&](std::uint64_t piece) {
    const double linear = static_cast<double>(piece) - static_cast<double>(table.linear_offset);
    return linear >= table.linear_from ? linear : std::bit_cast<double>((piece + table.first_key) << table.shift);
  };
  const double radius = (start(index + 1) - start(index)) / 2;
  auto made = std::make_unique<bessel_piece>(bessel::interpolate(table.kind, table.nu, start(index) + radius, radius));
  const bessel_piece* earlier = nullptr;
  const bool first = __atomic_compare_exchange_n(table.pieces + index, &earlier, made.get(), false, __ATOMIC_ACQ_REL,
                                                 __ATOMIC_ACQUIRE);
  return first ? made.release() : earlier;
}

SWALLOWTAIL_CORE double bessel_value(bessel_kind kind, double nu, double t) {
  return static_cast<double>(bessel::value(kind, nu, t));
}

SWALLOWTAIL_CORE double bessel_modulus(double nu, double t) {
  return static_cast<double>(std::hypot(bessel::value(bessel_kind::j, nu, t), bessel::value(bessel_kind::y, nu, t)));
}

}  // namespace swallowtail::detail
