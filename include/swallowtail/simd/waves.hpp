#pragma once

#include <array>
#include <cstddef>
#include <limits>

#include <swallowtail/simd/elementary.hpp>

namespace swallowtail::detail {

/// Fits of sin(pi r) / r and cos(pi r) in r^2, for cis2pi to within `error`.
struct coarse_wave {
  static constexpr double error = 2.0e-5;
  static constexpr std::array sine{3.1415902567479046, -5.167405766362026, 2.5440002161871855, -0.5594350008334862};
  static constexpr std::array cosine{0.9999932021003466, -4.933931310725943, 4.041212337116102, -1.22193646439004};
};

struct medium_wave {
  static constexpr double error = 5.0e-10;
  static constexpr std::array sine{3.141592653536132,  -5.167712764593,     2.550163317938427,
                                   -0.599252186531583, 0.08205035020147247, -0.007028303855203096};
  static constexpr std::array cosine{0.999999999779154,   -4.934802136928946, 4.058709154763134,
                                     -1.3352119493905503, 0.2349370685950865, -0.024395932097550446};
};

/// (re, im) = cis2pi(turns - row_turns - shift), on whole batches. The result may overwrite the turns.
template <class Fit>
void turns_to_waves(const double* turns, const double* row_turns, double shift, std::size_t count, double* re,
                    double* im) {
#pragma GCC unroll 2
  for (std::size_t i = 0; i < count; i += lanes<double>) {
    const auto wave = math::cis2pi_by<Fit>(load(turns + i) - load(row_turns + i) - shift);
    store(re + i, wave.re);
    store(im + i, wave.im);
  }
}

using wave_maker = decltype(&turns_to_waves<coarse_wave>);

struct wave_fit {
  wave_maker make;
  double error;
};

/// The shortest polynomials that stay within an error.
inline wave_fit wave_fit_for(double error) {
  if (error >= coarse_wave::error) return {turns_to_waves<coarse_wave>, coarse_wave::error};
  if (error >= medium_wave::error) return {turns_to_waves<medium_wave>, medium_wave::error};
  return {turns_to_waves<math::exact_wave>, std::numeric_limits<double>::epsilon()};
}

}  // namespace swallowtail::detail
