#pragma once

#include <complex>
#include <concepts>
#include <cstddef>
#include <limits>
#include <span>
#include <stdexcept>

#include <swallowtail/language/formula/expression.hpp>
#include <swallowtail/language/formula/source.hpp>
#include <swallowtail/language/formula/vectors.hpp>

namespace swallowtail::detail {

/// The second operand of `op::function` is a known number that packs these. One more is the next derivative.
struct function_code {
  std::size_t slot;
  std::size_t part = 0;  ///< This is 1 for the imaginary part.
  std::size_t order = 0;

  static constexpr std::size_t orders = 256;

  [[nodiscard]] constexpr double number() const { return as_double((2 * slot + part) * orders + order); }

  [[nodiscard]] constexpr double part_of(std::complex<double> value) const {
    return part == 0 ? value.real() : value.imag();
  }

  static constexpr function_code of(double number) {
    const auto whole = static_cast<std::size_t>(number);
    return {whole / orders / 2, whole / orders % 2, whole % orders};
  }
};

/// The user's function in a slot, of one real number. The parts of a complex one are two real functions.
constexpr components applied_function(vector_algebra& out, const components& argument, std::size_t slot,
                                      bool is_complex) {
  graph& g = out.scalars();
  const auto part = [&](std::size_t which) {
    return out.apply(code_of<op::function>,
                     std::array<components, 2>{argument, g.number(function_code{slot, which}.number())});
  };
  components re = part(0);
  if (!is_complex || out.problem() != fault::none) return re;
  return g.apply<op::plus>(re[0], g.apply<op::times>(g.number({0, 1}, true), part(1)[0]));
}

/// The fit asks for values a little beyond the arguments. So the exceptions by which mathematical libraries report an
/// argument outside the domain, or a pole, stand for NaN.
template <class Function>
std::complex<double> value_or_nan(const Function& function, double t) {
  constexpr double nan = std::numeric_limits<double>::quiet_NaN();
  try {
    return std::complex<double>(function(t));
  } catch (const std::domain_error&) {
    return {nan, nan};
  } catch (const std::overflow_error&) {
    return {nan, nan};
  }
}

template <class Function>
function_of_one_number erased(const named_function<Function>& given) {
  const auto fill = [function = given.function](std::span<const double> arguments, std::complex<double>* values) {
    for (std::size_t k = 0; k < arguments.size(); ++k) values[k] = value_or_nan(function, arguments[k]);
  };
  return {fill, given.name};
}

/// One value of a derivative, from a fit round its argument.
SWALLOWTAIL_CORE double derivative_at(const function_of_one_number& function, const function_code& code, double t);

}  // namespace swallowtail::detail
