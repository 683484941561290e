// Prints the tables from which plans take the errors of windows and of the butterfly's basis: see bench/tables.
#include <cmath>
#include <complex>
#include <cstdio>
#include <string_view>
#include <vector>

#include <swallowtail/core/certify/band_error.hpp>
#include <swallowtail/core/microkernel/fine_grid.hpp>
#include <swallowtail/core/microkernel/tensor_layout.hpp>
#include <swallowtail/language/policy/bandlimited.hpp>

namespace {

using namespace swallowtail::detail;

constexpr const char* heading =
    "// Printed by bench/tables: change that, not this.\n#pragma once\n\n#include <array>\n";
constexpr long double half_turn = std::numbers::pi_v<long double>;

/// From the least at which 16 cells reach 1e-8, to where a finer grid narrows no window.
constexpr std::array oversamplings{1.2, 1.25, 1.3, 1.35, 1.4, 1.5, 1.6, 1.7, 1.8, 1.9, 2.0, 2.2, 2.4, 2.6};

long double bessel_i0(long double t) {
  long double sum = 1;
  long double term = 1;
  for (int k = 1; term > 1e-21L * sum; ++k) sum += term *= t * t / (4 * k * k);
  return sum;
}

/// The worst entry over some positions and 8 times as many frequencies. By symmetry half of each range is enough.
double window_error(int width, double oversampling, long double beta, int positions) {
  long double worst = 0;
  std::vector<long double> weights(static_cast<std::size_t>(width));
  for (int k = 0; k <= positions; ++k) {
    const long double fraction = 0.5L * k / positions;
    for (int l = 0; long double& weight : weights) {
      const long double z = 2 * (++l - fraction) / width - 1;
      weight = bessel_i0(beta * std::sqrt(std::max(0.0L, 1 - z * z))) * beta / (width * std::sinh(beta));
    }
    for (int j = 0; j <= 8 * positions; ++j) {
      const long double nu = std::sin(half_turn * j / (16 * positions)) / (2 * oversampling);
      const long double angle = half_turn * width * nu;
      // As `divide_by_transform` has it, with its floor under the root.
      const long double root = std::sqrt(std::max(beta * beta - angle * angle, 1e-6L));
      const long double transform =
          std::exp(-angle * angle / (root + beta)) * beta / root * std::expm1(-2 * root) / std::expm1(-2 * beta);
      const std::complex<long double> turn = std::polar(1.0L, 2 * half_turn * nu);
      std::complex<long double> sum = 0;
      for (std::size_t l = weights.size(); l-- > 0;) sum = sum * turn + weights[l];
      worst = std::max(
          worst, std::norm(sum / transform - std::polar(1.0L, 2 * half_turn * nu * (width / 2.0L - 1 + fraction))));
    }
  }
  return static_cast<double>(std::sqrt(worst));
}

/// Searches round the shape of Beatty, Nishimura and Pauly 2005.
double best_beta(int width, double oversampling) {
  const double usual = std::numbers::pi * std::sqrt(std::pow(width * (1 - 0.5 / oversampling), 2) - 0.8);
  std::pair best(std::numeric_limits<double>::infinity(), usual);
  for (int step = -25; step <= 25; ++step) {
    const double beta = std::round(100 * usual + 3 * step) / 100;
    best = std::min(best, std::pair(window_error(width, oversampling, beta, 6), beta));
  }
  return best.second;
}

void print_windows() {
  std::printf(
      "%s\nnamespace swallowtail::detail {\n\nstruct window_fit {\ndouble beta;\ndouble error;  ///< of the worst "
      "entry\n};\n\n",
      heading);
  std::printf("inline constexpr std::array window_oversamplings{");
  for (const double each : oversamplings) std::printf("%s%.2f", each == oversamplings.front() ? "" : ", ", each);
  std::printf("};\n\n/// For each oversampling, and each width from 2 up.\n// clang-format off\n");
  std::printf("inline constexpr std::array<std::array<window_fit, %zu>, %zu> window_fits{{\n", widest_window - 1,
              oversamplings.size());
  for (const double oversampling : oversamplings) {
    for (int width = 2; width <= static_cast<int>(widest_window); ++width) {
      const double beta = best_beta(width, oversampling);
      // Two percent for what lies between the samples, and for the digits that are printed.
      std::printf("%s{%.2f, %.2e}",
                  width == 2       ? "    {{"
                  : width % 5 == 2 ? ",\n      "
                                   : ", ",
                  beta, 1.02 * window_error(width, oversampling, beta, 48));
    }
    std::puts("}},");
  }
  std::puts("}};\n// clang-format on\n\n}  // namespace swallowtail::detail");
}

constexpr int band_steps = 57;

/// `band_error` with four times the samples.
double finely_sampled_error(const interpolant& basis, double band) {
  const std::size_t samples = 4 * basis.nodes.size();
  double worst = 0;
  for (std::size_t i = 0; i <= samples; ++i) {
    const double t = std::sin(std::numbers::pi * as_double(i) / as_double(2 * samples)) / 2;
    const std::vector<double> weights = basis.weights(t);
    for (std::size_t k = 0; k <= samples; ++k) {
      const double rate = std::numbers::pi * band * std::sin(std::numbers::pi * as_double(k) / as_double(2 * samples));
      std::complex<double> miss = -std::polar(1.0, rate * t);
      for (std::size_t r = 0; r < weights.size(); ++r) miss += weights[r] * std::polar(1.0, rate * basis.nodes[r]);
      worst = std::max(worst, std::abs(miss));
    }
  }
  return worst;
}

/// The widest band at which one interpolation stays within an error, with a tenth to spare, or else zero.
double widest_band_within(std::size_t order, double error, double epsilon, double start) {
  const any_basis basis(swallowtail::basis::bandlimited);
  for (int step = 0; start * std::pow(0.99, step) > 0.01; ++step) {
    const double printed = std::round(1000 * start * std::pow(0.99, step)) / 1000;
    const interpolant made = basis(order, printed);
    if (1.1 * band_error(made, printed, epsilon) <= error && 1.1 * finely_sampled_error(made, printed) <= error)
      return printed;
  }
  return 0;
}

void print_bands() {
  std::printf("%s#include <cmath>\n#include <cstddef>\n\nnamespace swallowtail::detail {\n\n", heading);
  std::puts(
      "inline double band_error_at(std::size_t step) { return std::pow(10.0, -1 - static_cast<double>(step) / 4); }\n");
  std::puts(
      "/// The widest band that the bandlimited basis serves within each such error, or zero: in double and in float, "
      "for\n"
      "/// each order that is a multiple of 4.\n// clang-format off");
  std::printf("inline constexpr std::array<std::array<std::array<double, %d>, %zu>, 2> widest_bands{{\n", band_steps,
              greatest_order / order_step);
  for (const double epsilon : {std::numeric_limits<double>::epsilon(), double{std::numeric_limits<float>::epsilon()}}) {
    std::puts("    {{");
    for (std::size_t order = order_step; order <= greatest_order; order += order_step) {
      double band = 0.8 * as_double(order);
      for (int step = 0; step < band_steps; ++step) {
        band = widest_band_within(order, std::pow(10.0, -1 - step / 4.0), epsilon, band);
        if (band == 0) break;
        std::printf("%s%g", step == 0 ? "        {" : step % 13 == 0 ? ",\n         " : ", ", band);
      }
      std::puts("},");
    }
    std::puts("    }},");
  }
  std::puts("}};\n// clang-format on\n\n}  // namespace swallowtail::detail");
}

}  // namespace

int main(int argc, char** argv) {
  argc > 1 && std::string_view(argv[1]) == "windows" ? print_windows() : print_bands();
  return 0;
}
