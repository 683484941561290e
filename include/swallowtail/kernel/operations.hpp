#pragma once

#include <array>
#include <complex>
#include <concepts>
#include <cstddef>
#include <tuple>
#include <type_traits>
#include <utility>

#include <swallowtail/geometry/box.hpp>
#include <swallowtail/simd/elementary.hpp>
#include <swallowtail/support/scalar.hpp>

/// What a formula's nodes do, on numbers and batches alike. Each `cost` is in vector instructions, for the planner.
namespace swallowtail::detail::op {

#define SWALLOWTAIL_OPERATION(name, instructions, parameters, result) \
  struct name {                                                       \
    static constexpr double cost = instructions;                      \
    auto operator() parameters const { return result; }               \
  }

SWALLOWTAIL_OPERATION(plus, 0.5, (const auto& a, const auto& b), a + b);
SWALLOWTAIL_OPERATION(minus, 1, (const auto& a, const auto& b), a - b);
SWALLOWTAIL_OPERATION(times, 1, (const auto& a, const auto& b), a* b);
SWALLOWTAIL_OPERATION(divide, 24, (const auto& a, const auto& b), a / b);
SWALLOWTAIL_OPERATION(negate, 1, (const auto& a), -a);
SWALLOWTAIL_OPERATION(square, 1, (const auto& a), a* a);
SWALLOWTAIL_OPERATION(real_part, 0, (const auto& z), z.re);
SWALLOWTAIL_OPERATION(imaginary_part, 0, (const auto& z), z.im);
SWALLOWTAIL_OPERATION(exp, 22, (const auto& a), math::exp(a));
SWALLOWTAIL_OPERATION(log, 40, (const auto& a), math::log(a));
SWALLOWTAIL_OPERATION(sqrt, 12, (const auto& a), math::sqrt(a));
SWALLOWTAIL_OPERATION(inverse_sqrt, 12, (const auto& a), math::inverse_sqrt(a));
SWALLOWTAIL_OPERATION(sin, 70, (const auto& a), math::sin(a));
SWALLOWTAIL_OPERATION(cos, 70, (const auto& a), math::cos(a));
SWALLOWTAIL_OPERATION(abs, 1, (const auto& a), math::abs(a));
SWALLOWTAIL_OPERATION(cis2pi, 24, (const auto& a), math::cis2pi(a));

#undef SWALLOWTAIL_OPERATION

struct power {
  static constexpr double cost = 30;
  double exponent;

  auto operator()(const auto& base) const { return math::pow(base, exponent); }
};

/// Takes a value, then the coordinates of x, then those of y, and gives zero where the two are one point.
struct mask_diagonal {
  static constexpr double cost = 3;

  template <class Value, class T, class... More>
  Value operator()(const Value& value, const T& first, const More&... more) const {
    constexpr std::size_t dim = (1 + sizeof...(More)) / 2;
    const std::array<T, 2 * dim> pair{first, more...};
    auto same = pair[0] == pair[dim];
    SWALLOWTAIL_UNROLL
    for (std::size_t axis = 1; axis < dim; ++axis) same = same & (pair[axis] == pair[dim + axis]);
    const auto masked = [&](const T& part) {
      if constexpr (std::same_as<T, double>) {
        return same ? 0.0 : part;
      } else {
        return xsimd::select(same, T(0.0), part);
      }
    };
    if constexpr (is_split_complex<Value>) {
      return {masked(value.re), masked(value.im)};
    } else {
      return masked(value);
    }
  }
};

/// The user's function of two points. Its operands are the coordinates of x, then those of y.
template <class Function, bool TakesBatches, class Real, std::size_t TargetDim, std::size_t SourceDim>
struct call {
  static constexpr double cost = TakesBatches ? 50 : 150 * lanes<double>;
  Function function;

  template <class T, class... More>
  auto operator()(const T& first, const More&... more) const {
    const std::array<T, TargetDim + SourceDim> pair{first, more...};
    if constexpr (std::same_as<T, double>) {
      return on<Real>([&](std::size_t axis) { return static_cast<Real>(pair[axis]); });
    } else if constexpr (TakesBatches) {
      return as_batch(on<T>([&](std::size_t axis) { return pair[axis]; }));
    } else {
      return lane_by_lane(std::array{lanes_of(first), lanes_of(more)...});
    }
  }

 private:
  template <class Coordinate>
  [[nodiscard]] auto on(const auto& coordinate_at) const {
    point<Coordinate, TargetDim> target;
    point<Coordinate, SourceDim> source;
    for (std::size_t axis = 0; axis < TargetDim; ++axis) target[axis] = coordinate_at(axis);
    for (std::size_t axis = 0; axis < SourceDim; ++axis) source[axis] = coordinate_at(TargetDim + axis);
    return widened(function(target, source));
  }

  template <class Value>
  static auto widened(const Value& value) {
    if constexpr (std::is_arithmetic_v<Value>) {
      return static_cast<double>(value);
    } else if constexpr (is_complex<Value>) {
      return split_complex<double>{static_cast<double>(value.real()), static_cast<double>(value.imag())};
    } else if constexpr (std::same_as<Value, xsimd::batch<std::complex<double>>>) {
      return split_complex<batch<double>>{value.real(), value.imag()};
    } else {
      return value;
    }
  }

  template <class Value>
  static auto as_batch(const Value& value) {
    if constexpr (std::same_as<Value, double>) {
      return batch<double>(value);
    } else if constexpr (std::same_as<Value, split_complex<double>>) {
      return split_complex<batch<double>>{batch<double>(value.re), batch<double>(value.im)};
    } else {
      return value;
    }
  }

  [[nodiscard]] auto lane_by_lane(const auto& pair) const {
    const auto at = [&](std::size_t lane) {
      return on<Real>([&](std::size_t axis) { return static_cast<Real>(pair[axis][lane]); });
    };
    std::array<double, lanes<double>> re;
    if constexpr (is_split_complex<decltype(at(0))>) {
      std::array<double, lanes<double>> im;
      for (std::size_t lane = 0; lane < lanes<double>; ++lane) {
        const auto value = at(lane);
        re[lane] = value.re;
        im[lane] = value.im;
      }
      return split_complex<batch<double>>{load(re.data()), load(im.data())};
    } else {
      for (std::size_t lane = 0; lane < lanes<double>; ++lane) re[lane] = at(lane);
      return load(re.data());
    }
  }
};

// These need the dimensions, and `lower` rewrites them as the operations above.

struct dot {};
struct norm {};
struct squared_norm {};
struct zero_on_diagonal {};

template <std::size_t Axis>
struct component {};

template <class Function, bool TakesBatches>
struct custom {
  Function function;
};

}  // namespace swallowtail::detail::op
