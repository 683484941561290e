#pragma once

#include <complex>
#include <cstddef>
#include <limits>

#include <swallowtail/core/kernel/magnitude.hpp>
#include <swallowtail/core/maps/direct_sum.hpp>

/// How an approximation is compared with the kernel on samples.
namespace swallowtail::detail {

/// Errors below this size do not count, since Scalar cannot hold values that small to its full precision.
template <class Scalar>
inline constexpr double least_size =
    std::numeric_limits<real_of<Scalar>>::min() / std::numeric_limits<real_of<Scalar>>::epsilon();

/// A coefficient with a mean square of about 1, exact in float. Its size is random too, so that equal columns do not
/// cancel.
inline float random_coefficient(random_stream& random) {
  const double sign = random.sign();
  return static_cast<float>(sign * (0.5 + random.fraction()));
}

/// The targets and the sources, given the points on the side `output` and those on the other.
inline point_sets facing(side output, const point_set& outputs, const point_set& inputs) {
  return output == side::target ? point_sets{outputs, inputs} : point_sets{inputs, outputs};
}

/// The exact product of a sample of the matrix, or for side::source of its adjoint, with some row-major columns.
template <class Value>
buffer<Value> direct_sums(const kernel_pointer& kernel, side output, const point_set& outputs, const point_set& inputs,
                          const Value* in, std::size_t columns, std::size_t threads) {
  buffer<Value> sums(outputs.size() * kernel->layout().on(output) * columns, Value{0});
  if (outputs.size() > 0 && inputs.size() > 0)
    direct_sum_map<Value>(kernel, facing(output, outputs, inputs), threads)
        .apply({output, in, sums.data(), columns, {}});
  return sums;
}

/// The root mean square and the largest of some errors, and of the exact values that they belong to.
struct error_sample {
  root_mean_square errors;
  root_mean_square exact;

  /// Returns the size of the error. One that is not finite counts as the largest double. With a weight of zero, a value
  /// counts only for the largest.
  double include(std::complex<double> found, std::complex<double> expected, double weight = 1) {
    const double error = is_finite(found - expected) ? modulus(found - expected) : std::numeric_limits<double>::max();
    errors.include(error, weight);
    exact.include(modulus(expected), weight);
    return error;
  }
};

}  // namespace swallowtail::detail
