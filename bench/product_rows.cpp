#include <memory>
#include <numbers>
#include <sstream>

#include "workload.hpp"

namespace bench {
namespace {

using namespace st::literals;
using st::x, st::y;
constexpr double two_pi = 2 * std::numbers::pi;

/// radius(u) turns a uniform number into the modulus of a node.
problem disk(std::size_t count, double (*radius)(double)) {
  const auto nodes = std::make_shared<std::vector<complex>>();
  for (const auto [u, angle] : uniform_points<2>(count, 0, 1)) nodes->push_back(radius(u) * cis2pi(angle));
  const st::grid<1> exponents{.first = {1}, .step = {1}, .count = {count}};
  const auto polar = std::make_shared<std::vector<std::pair<double, long double>>>();
  for (const complex z : *nodes)
    polar->emplace_back(std::log(std::abs(std::complex<long double>(z))),
                        std::arg(std::complex<long double>(z)) / (2 * std::numbers::pi_v<long double>));
  return {[=](int threads, double applications) {
            return st::powers(*nodes, exponents, st::threads(threads), st::applications(applications));
          },
          [=](std::size_t i, std::size_t j) {
            const auto [logarithm, turns] = (*polar)[i];
            const auto exponent = static_cast<double>(j + 1);
            return exponent * logarithm < -50 ? 0 : std::exp(exponent * logarithm) * cis2pi(exponent * turns);
          },
          [=](bool /*of_targets*/) {
            return std::span<const double>(reinterpret_cast<const double*>(nodes->data()), 2 * count);
          }};
}

double deep_inside(double u) { return std::exp(-14 * u); }
double near_the_circle(double u) { return 1 - std::pow(10, -8 * u); }

/// Targets on a grid in the unit cube, and frequencies from -n / 2, without zero if `skip_zero`.
template <std::size_t Dim>
problem on_grids(std::size_t n, bool skip_zero, const auto& kernel, const auto& entry, auto accuracy) {
  const auto targets = std::make_shared<points<Dim>>();
  const auto sources = std::make_shared<points<Dim>>();
  for (std::size_t k = 0; k < static_cast<std::size_t>(std::pow(n, Dim)); ++k) {
    std::array<double, Dim> place{};
    std::array<double, Dim> frequency{};
    for (std::size_t d = Dim, rest = k; d-- > 0; rest /= n) {
      place[d] = static_cast<double>(rest % n) / static_cast<double>(n);
      frequency[d] = static_cast<double>(rest % n) - std::floor(static_cast<double>(n) / 2);
    }
    targets->push_back(place);
    if (!skip_zero || frequency != std::array<double, Dim>{}) sources->push_back(frequency);
  }
  return {[=](int threads, double applications) {
            return st::plan<Dim>(kernel, *targets, *sources, st::admissible::conic, st::threads(threads),
                                 st::applications(applications), accuracy);
          },
          [=](std::size_t i, std::size_t j) { return entry((*targets)[i], (*sources)[j]); }};
}

/// Phase (5.2) of Candes, Demanet and Ying 2009.
problem ellipses(std::size_t n, auto accuracy) {
  const auto c1 = (2 + st::sin(two_pi * x[0_c]) * st::sin(two_pi * x[1_c])) / 3;
  const auto c2 = (2 + st::cos(two_pi * x[0_c]) * st::cos(two_pi * x[1_c])) / 3;
  const auto kernel = st::cis2pi(st::dot(x, y) + st::sqrt(c1 * c1 * (y[0_c] * y[0_c]) + c2 * c2 * (y[1_c] * y[1_c])));
  const auto entry = [](const auto& a, const auto& k) {
    const complex u = cis2pi(a[0]);
    const complex v = cis2pi(a[1]);
    return cis2pi(a[0] * k[0] + a[1] * k[1] +
                  std::hypot((2 + u.imag() * v.imag()) * k[0], (2 + u.real() * v.real()) * k[1]) / 3);
  };
  return on_grids<2>(n, false, kernel, entry, accuracy);
}

double circle_radius(const auto& a) {
  double sines = 1;
  for (const double each : a) sines *= std::sin(two_pi * each);
  return (3 + sines) / 4;
}

/// Their (5.3): the two Hankel functions, each with its own phase, add up to 2 J0.
problem circles(std::size_t n, int order) {
  const auto amplitude = [](double sign) {
    return st::custom([sign](auto a, auto k) {
      const double t = two_pi * circle_radius(a) * std::hypot(k[0], k[1]);
      return complex(j0(t), sign * y0(t)) * std::polar(1.0, -sign * t);
    });
  };
  const auto radial = (3 + st::sin(two_pi * x[0_c]) * st::sin(two_pi * x[1_c])) / 4 * st::norm(y);
  const auto kernel =
      amplitude(1) * st::cis2pi(st::dot(x, y) + radial) + amplitude(-1) * st::cis2pi(st::dot(x, y) - radial);
  const auto entry = [](const auto& a, const auto& k) {
    return 2 * j0(two_pi * circle_radius(a) * std::hypot(k[0], k[1])) * cis2pi(a[0] * k[0] + a[1] * k[1]);
  };
  return on_grids<2>(n, true, kernel, entry, st::order(order));
}

/// Their three-dimensional example.
problem varying_spheres(std::size_t n, auto accuracy) {
  const auto radius = (3 + st::sin(two_pi * x[0_c]) * st::sin(two_pi * x[1_c]) * st::sin(two_pi * x[2_c])) / 4;
  const auto entry = [](const auto& a, const auto& k) {
    return cis2pi(a[0] * k[0] + a[1] * k[1] + a[2] * k[2] + circle_radius(a) * std::hypot(k[0], k[1], k[2]));
  };
  return on_grids<3>(n, false, st::cis2pi(st::dot(x, y) + radius * st::norm(y)), entry, accuracy);
}

problem helmholtz(double wavelengths, std::size_t count = 100000, double tolerance = 1e-6) {
  const auto both = std::make_shared<points<3>>(sphere(count, wavelengths / 2, 0));
  const auto r = st::norm(x - y);
  return {[=](int threads, double applications) {
            return st::plan<3>(st::zero_on_diagonal(st::cis2pi(r) / r), *both, *both, st::tolerance(tolerance),
                               st::threads(threads), st::applications(applications));
          },
          [=](std::size_t i, std::size_t j) {
            const double gap =
                std::hypot((*both)[i][0] - (*both)[j][0], (*both)[i][1] - (*both)[j][1], (*both)[i][2] - (*both)[j][2]);
            return i == j ? 0 : cis2pi(gap) / gap;
          },
          coordinates_of(both, both)};
}

problem circle_of_waves(double share) {
  const auto both = std::make_shared<points<2>>(scaled(1e5, share));
  for (std::size_t i = 0; i < both->size(); ++i) {
    const auto place =
        std::polar(1500 * share, 2 * std::numbers::pi * static_cast<double>(i) / static_cast<double>(both->size()));
    (*both)[i] = {place.real(), place.imag()};
  }
  constexpr double k = 2 * std::numbers::pi;
  return {[=](int threads, double applications) {
            return st::plan<2>(st::zero_on_diagonal(st::hankel1(0, k * st::norm(x - y))), *both, *both,
                               st::threads(threads), st::applications(applications));
          },
          [=](std::size_t i, std::size_t j) {
            const double angle = k * std::hypot((*both)[i][0] - (*both)[j][0], (*both)[i][1] - (*both)[j][1]);
            return i == j ? 0 : std::complex(::j0(angle), ::y0(angle));
          },
          coordinates_of(both, both)};
}

problem hankel_transform(double share) {
  const std::size_t count = scaled(1 << 20, share);
  const auto radii = std::make_shared<points<1>>(uniform_points<1>(count, 0, 1));
  const auto frequencies = std::make_shared<points<1>>(uniform_points<1>(count, 0, 2 * static_cast<double>(count), 2));
  return {[=](int threads, double applications) {
            return st::plan<1>(st::bessel_j(0, st::x * st::y), *radii, *frequencies, st::threads(threads),
                               st::applications(applications));
          },
          [=](std::size_t i, std::size_t j) { return ::j0((*radii)[i][0] * (*frequencies)[j][0]); }};
}

problem partial_fourier(double share) {
  const std::size_t count = std::bit_ceil(scaled(1 << 20, share));
  const auto n = static_cast<double>(count);
  const auto kernel =
      st::where(st::y < n / 2 * (1 + 0.8 * st::sin(2 * std::numbers::pi * st::x)), st::cis2pi(st::x * st::y), 0);
  return {[=](int threads, double applications) {
            return st::plan<1>(kernel, st::grid<1>{{0}, {1 / n}, {count}}, st::grid<1>{{0}, {1}, {count}},
                               st::threads(threads), st::applications(applications));
          },
          [=](std::size_t i, std::size_t j) {
            const double place = static_cast<double>(i) / n;
            return static_cast<double>(j) < n / 2 * (1 + 0.8 * std::sin(2 * std::numbers::pi * place))
                       ? cis2pi(place * static_cast<double>(j))
                       : 0;
          }};
}

}  // namespace

void add_product_rows(workloads& rows) {
  rows.push_back({"W1",
                  "exp(i k r) / r, 400,000 points on a sphere 32 wavelengths across",
                  {.ticks_per_point = 4000, .error = 1e-3, .once_ticks_per_point = 2e4},
                  [](double share) { return helmholtz(32 * std::sqrt(share), scaled(4e5, share), 3e-3); }});
  rows.push_back(
      {"W2", "the same, 1.6 million points and 64 wavelengths", {.megabytes = 4000, .error = 1e-3}, [](double share) {
         return helmholtz(64 * std::sqrt(share), scaled(1.6e6, share), 3e-3);
       }});
  rows.push_back({"W3",
                  "bessel_j(0, x y), 2^20 points in [0, 1] and in [0, 2^21]",
                  {.ticks_per_point = 2000, .once_ticks_per_point = 6000},
                  hankel_transform});
  rows.push_back(
      {"W4", "a partial Fourier transform on grids of 2^20 points", {.ticks_per_point = 2000}, partial_fourier});
  rows.push_back({"W5",
                  "hankel1(0, k r), 100,000 points on a circle 3,000 wavelengths across",
                  {.once_ticks_per_point = 3e4},
                  circle_of_waves});
  rows.push_back({"P1", "powers, 2^20 nodes deep in the disk", {.ticks_per_point = 400}, [](double share) {
                    return disk(scaled(1 << 20, share), deep_inside);
                  }});
  rows.push_back({"P2", "powers, 2^20 nodes near the circle", {.ticks_per_point = 2500}, [](double share) {
                    return disk(scaled(1 << 20, share), near_the_circle);
                  }});
  rows.push_back({"O1",
                  "generalised Radon transform, N = 256, tolerance 1e-2",
                  {.times_direct = 15, .plan_in_applications = 1},
                  [](double share) { return ellipses(scaled(256, std::sqrt(share)), st::tolerance(1e-2)); }});
  rows.push_back({"O2", "the same, N = 1024", {.times_direct = 150, .megabytes = 1000}, [](double share) {
                    return ellipses(scaled(1024, std::sqrt(share)), st::tolerance(1e-2));
                  }});
  for (std::size_t count = 64; count <= 65536; count *= 4) {
    rows.push_back({"disk/" + std::to_string(count), "P2 with fewer nodes and exponents", {}, [=](double /*share*/) {
                      return disk(count, near_the_circle);
                    }});
  }
  const auto add_table_row = [&](int table, int order, double published, problem (*make)(int)) {
    std::ostringstream description;
    description << "Candes, Demanet and Ying, Table " << table << ": their error is " << published;
    rows.push_back({"table" + std::to_string(table) + "/" + std::to_string(order),
                    description.str(),
                    {.error = 2 * published},
                    [=](double /*share*/) { return make(order); }});
  };
  for (const auto& [order, published] : {std::pair(5, 1.26e-2), {7, 7.57e-4}, {9, 3.15e-5}, {11, 7.34e-7}})
    add_table_row(1, order, published, [](int q) { return ellipses(256, st::order(q)); });
  for (const auto& [order, published] : {std::pair(5, 1.48e-2), {7, 4.71e-4}, {9, 1.59e-5}, {11, 8.03e-7}})
    add_table_row(2, order, published, [](int q) { return circles(256, q); });
  add_table_row(3, 7, 3.32e-3, [](int q) { return varying_spheres(64, st::order(q)); });
  rows.push_back({"table3/tolerance",
                  "the same, with the order left to the planner at a tolerance of 5e-2",
                  {.error = 2 * 3.32e-3},
                  [](double /*share*/) { return varying_spheres(64, st::tolerance(5e-2)); }});
  for (const int across : {1, 10, 30}) {
    rows.push_back({"helmholtz/" + std::to_string(across),
                    "exp(i k r) / r on a sphere so many wavelengths across",
                    {},
                    [=](double /*share*/) { return helmholtz(across); }});
  }
}

}  // namespace bench
