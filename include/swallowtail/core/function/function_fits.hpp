#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include <swallowtail/core/function/fitted_function.hpp>
#include <swallowtail/language/formula/source.hpp>
#include <swallowtail/language/formula/user_function.hpp>
#include <swallowtail/support/errors.hpp>

namespace swallowtail::detail {

/// The fits of all that a formula calls through st::function. Each has a slot, and a complex one has two parts.
class function_fits {
 public:
  explicit function_fits(const std::vector<slot>& slots) {
    for (const slot& each : slots) functions_.push_back({each.of_one_number});
  }

  [[nodiscard]] const std::string& name(const function_code& code) const { return functions_[code.slot].given.name; }
  [[nodiscard]] bool is_fitted(const function_code& code) const {
    return !functions_[code.slot].parts[code.part].empty();
  }

  /// Fits a function on the range of its argument. Derivatives up to `code.order` will be within the tolerance.
  void fit(const function_code& code, const interval& range, double tolerance) {
    // Each derivative of a series of 33 terms costs up to this factor in accuracy, as measured on exp and 1 / t.
    constexpr double loss_in_a_derivative = 100;
    // A narrower feature than their distance can be missed, and a function that takes 0.1 ms still plans in 0.1 s.
    constexpr std::size_t probes = 1024;
    constexpr std::size_t usual_pieces = 1024;
    constexpr std::size_t most_pieces = 1U << 16U;
    const double accuracy = tolerance / 20 / std::pow(loss_in_a_derivative, as_double(code.order));
    if (code.order > 0 && accuracy < 5e-18) {
      throw tolerance_error(text("the derivative of order ", code.order, " of ", name(code),
                                 " comes from a fit, and cannot reach ", tolerance,
                                 ": loosen the tolerance, or give that derivative as an st::function of its own"));
    }
    const function_sampler function = sampler(code);
    piecewise_fitter fitter(function, with_margin(range), probes);
    // Noise shows as pieces without end, and so does a long oscillation. The first needs a looser fit, and the second
    // room.
    std::optional<std::vector<chebyshev_piece>> pieces = fitter.pieces(0, usual_pieces);
    for (const double share : {1e-4, 1.0}) {
      if (!pieces) pieces = fitter.pieces(share * accuracy, usual_pieces);
    }
    if (!pieces) pieces = fitter.pieces(1e-4 * accuracy, most_pieces);
    if (!pieces) {
      throw input_error(text("st::function ", name(code), " cannot be fitted near the argument ", fitter.unresolved(),
                             ": it is noisy beyond the tolerance or rough there, or needs more than ", most_pieces,
                             " pieces between ", range.lower, " and ", range.upper,
                             ". st::custom takes it without a fit"));
    }
    functions_[code.slot].parts[code.part] = std::move(*pieces);
  }

  /// For single values.
  [[nodiscard]] fitted_function without_table(const function_code& code) const {
    return {sampler(code), functions_[code.slot].parts[code.part], code.order};
  }

  /// Each table is made when it is first asked for, and outlives this object.
  [[nodiscard]] std::shared_ptr<const fitted_function> with_table(double number) const {
    const std::lock_guard lock(mutex_);
    std::shared_ptr<fitted_function>& found = tables_[number];
    if (!found) {
      found = std::make_shared<fitted_function>(without_table(function_code::of(number)));
      found->tabulate();
    }
    return found;
  }

 private:
  struct entry {
    function_of_one_number given;
    std::array<std::vector<chebyshev_piece>, 2> parts{};
  };

  /// Boxes of trees reach a little beyond the points. The margin stops at zero, where many functions end.
  static interval with_margin(const interval& range) {
    const double margin = range.width() > 0 ? std::max(range.width() / 4, 0x1p-30 * range.largest_magnitude())
                                            : std::max(0x1p-10 * range.largest_magnitude(), 0x1p-10);
    return {range.lower >= 0 ? std::max(range.lower / 2, range.lower - margin) : range.lower - margin,
            range.upper < 0 ? std::min(range.upper / 2, range.upper + margin)
                            : range.upper + (range.upper == 0 && range.lower < 0 ? 0 : margin)};
  }

  [[nodiscard]] function_sampler sampler(const function_code& code) const {
    return [fill = functions_[code.slot].given.fill, code](std::span<const double> arguments, double* values) {
      std::vector<std::complex<double>> both(arguments.size());
      fill(arguments, both.data());
      for (std::size_t k = 0; k < both.size(); ++k) values[k] = code.part_of(both[k]);
    };
  }

  std::vector<entry> functions_;
  mutable std::mutex mutex_;
  mutable std::map<double, std::shared_ptr<fitted_function>> tables_;
};

}  // namespace swallowtail::detail
