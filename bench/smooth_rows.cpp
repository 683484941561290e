#include <memory>

#include "workload.hpp"

namespace bench {
namespace {

problem laplace_transform(double share) {
  const std::size_t count = scaled(1 << 20, share);
  const auto targets = std::make_shared<points<1>>(uniform_points<1>(count, 0, 20));
  const st::grid<1> sources{.first = {1}, .step = {1}, .count = {count}};
  return {[=](int threads, double applications) {
            return st::plan<1>(st::laplace(), *targets, sources, st::engine::hmatrix, st::tolerance(1e-9),
                               st::threads(threads), st::applications(applications));
          },
          [=](std::size_t i, std::size_t j) { return std::exp(-(*targets)[i][0] * static_cast<double>(j + 1)); }};
}

template <std::size_t Dim>
problem radial(const auto& kernel, double (*of_distance)(double), points<Dim> list, auto... options) {
  const auto both = std::make_shared<points<Dim>>(std::move(list));
  return {[=](int threads, double applications) {
            return st::plan<Dim>(kernel, *both, *both, st::threads(threads), st::applications(applications),
                                 options...);
          },
          [=](std::size_t i, std::size_t j) {
            double square = 0;
            for (std::size_t d = 0; d < Dim; ++d) square += std::pow((*both)[i][d] - (*both)[j][d], 2);
            return of_distance(std::sqrt(square));
          },
          coordinates_of(both, both)};
}

constexpr auto r = st::norm(st::x - st::y);

problem exponential(double share, auto... options) {
  return radial(
      st::exp(-r), [](double t) { return std::exp(-t); }, uniform_points<2>(scaled(1e5, share), 0, 1), options...);
}

problem coulomb(points<3> list, auto... options) {
  return radial(
      st::zero_on_diagonal(1 / r), [](double t) { return t == 0 ? 0 : 1 / t; }, std::move(list), options...);
}

using vector3 = std::array<double, 3>;

/// On H3's sphere, whose points are their own normals. entry(a, b, x - y, r, y) is component (a, b).
problem on_sphere(const auto& kernel, std::size_t m, std::size_t n,
                  double (*entry)(std::size_t, std::size_t, const vector3&, double, const vector3&), double share) {
  const auto both = std::make_shared<points<3>>(sphere(scaled(1e5, share), 1, 0));
  return {
      [=](int threads, double applications) {
        return st::plan<3>(kernel, *both, st::with_data<3>(*both, *both), st::threads(threads),
                           st::applications(applications));
      },
      [=](std::size_t i, std::size_t j) {
        const vector3& source = (*both)[j / n];
        const vector3 gap{(*both)[i / m][0] - source[0], (*both)[i / m][1] - source[1], (*both)[i / m][2] - source[2]};
        return i / m == j / n ? 0 : entry(i % m, j % n, gap, std::hypot(gap[0], gap[1], gap[2]), source);
      },
      coordinates_of(both, both), m};
}

constexpr auto green = st::zero_on_diagonal(1 / r);

problem field(double share) {
  return on_sphere(
      st::stack(green, st::grad_x(green)), 4, 1,
      [](std::size_t a, std::size_t, const vector3& gap, double t, const vector3&) {
        return a == 0 ? 1 / t : -gap[a - 1] / (t * t * t);
      },
      share);
}

problem double_layer(double share) {
  return on_sphere(
      st::dot(st::grad_y(green), st::y_data), 1, 1,
      [](std::size_t, std::size_t, const vector3& gap, double t, const vector3& normal) {
        return std::inner_product(gap.begin(), gap.end(), normal.begin(), 0.0) / (t * t * t);
      },
      share);
}

problem stokeslet(double share) {
  return on_sphere(
      st::zero_on_diagonal(st::eye<3> / r + st::outer(st::x - st::y, st::x - st::y) / (r * r * r)), 3, 3,
      [](std::size_t a, std::size_t b, const vector3& gap, double t, const vector3&) {
        return (a == b ? 1 / t : 0) + gap[a] * gap[b] / (t * t * t);
      },
      share);
}

points<3> crowded_cube(std::size_t count) {
  points<3> list = uniform_points<3>(count, 0, 1);
  for (std::size_t i = 0; i < count; i += 2) {
    for (double& coordinate : list[i]) coordinate = 0.3 + coordinate / 1000;
  }
  return list;
}

/// Ewald's sum for the unit cube, to about 1e-9.
double ewald(std::array<double, 3> gap) {
  constexpr double sharpness = 4.2;
  constexpr int modes = 5;
  constexpr double pi = std::numbers::pi;
  double sum = -pi / (sharpness * sharpness);
  std::array<std::array<double, modes + 1>, 3> waves{};
  for (std::size_t d = 0; d < 3; ++d) {
    gap[d] -= std::floor(gap[d]);
    const double first = std::cos(2 * pi * gap[d]);
    waves[d] = {1, 2 * first, 4 * first * first - 2};
    for (std::size_t k = 3; k <= modes; ++k) waves[d][k] = 2 * first * waves[d][k - 1] - waves[d][k - 2];
  }
  for (unsigned image = 0; image < 8; ++image) {
    const double distance = std::hypot(gap[0] - (image & 1U), gap[1] - (image >> 1U & 1U), gap[2] - (image >> 2U));
    sum += distance == 0 ? -2 * sharpness / std::sqrt(pi) : std::erfc(sharpness * distance) / distance;
  }
  static const std::vector<double> weights = [] {
    std::vector<double> of_square{0};
    for (int square = 1; square <= 3 * modes * modes; ++square)
      of_square.push_back(std::exp(-pi * pi * square / (sharpness * sharpness)) / (pi * square));
    return of_square;
  }();
  for (std::size_t a = 0; a <= modes; ++a) {
    for (std::size_t b = 0; b <= modes; ++b) {
      for (std::size_t c = 0; c <= modes; ++c)
        sum += weights[a * a + b * b + c * c] * waves[0][a] * waves[1][b] * waves[2][c];
    }
  }
  return sum;
}

problem periodic_coulomb(double share) {
  const points<3> list = uniform_points<3>(scaled(1e5, share), 0, 1);
  problem result = coulomb(list, st::periodic(std::array{1, 1, 1}));
  result.entry = [list](std::size_t i, std::size_t j) {
    return ewald({list[i][0] - list[j][0], list[i][1] - list[j][1], list[i][2] - list[j][2]});
  };
  return result;
}

}  // namespace

void add_smooth_rows(workloads& rows) {
  rows.push_back({"H1",
                  "Laplace, 2^20 points, tolerance 1e-9",
                  {.ticks_per_point = 20, .plan_ticks_per_point = 250, .megabytes = 200},
                  laplace_transform});
  rows.push_back({"H2",
                  "exp(-r), 100,000 points in the unit square",
                  {.ticks_per_point = 120, .plan_ticks_per_point = 600, .megabytes = 120},
                  [](double share) { return exponential(share); }});
  rows.push_back({"H3",
                  "1/r, 100,000 points on a sphere",
                  {.ticks_per_point = 500, .plan_ticks_per_point = 1200, .megabytes = 90},
                  [](double share) { return coulomb(sphere(scaled(1e5, share), 1, 0)); }});
  rows.push_back(
      {"H4",
       "1/r, a million points in a cube, tolerance 5e-6",
       {.ticks_per_point = 2000, .plan_ticks_per_point = 1000, .megabytes = 500, .error = 2e-6},
       [](double share) { return coulomb(uniform_points<3>(scaled(1e6, share), 0, 1), st::tolerance(5e-6)); }});
  rows.push_back({"H5", "H4 with half of the points in a cube 1,000 times smaller", {.error = 2e-6}, [](double share) {
                    return coulomb(crowded_cube(scaled(1e6, share)), st::tolerance(5e-6));
                  }});
  rows.push_back(
      {"H6", "sinc(x - y), a million points in [0, 500,000]", {.once_ticks_per_point = 300}, [](double share) {
         return radial(
             st::sinc(st::x - st::y),
             [](double t) { return t == 0 ? 1 : cis2pi(t / 2).imag() / (std::numbers::pi * t); },
             uniform_points<1>(scaled(1e6, share), 0, 5e5 * share));
       }});
  rows.push_back({"H7", "periodic 1/r, 100,000 points in a cube", {}, periodic_coulomb});
  rows.push_back({"H7-free", "the same without periods", {}, [](double share) {
                    return coulomb(uniform_points<3>(scaled(1e5, share), 0, 1));
                  }});
  rows.push_back(
      {"V1-gradient", "H3 with the gradient", {.ticks_per_point = 1000, .plan_ticks_per_point = 2400}, field});
  rows.push_back(
      {"V1-layer", "H3's double layer", {.ticks_per_point = 850, .plan_ticks_per_point = 2040}, double_layer});
  rows.push_back({"V1-stokes",
                  "the Stokeslet on H3's sphere",
                  {.ticks_per_point = 2500, .plan_ticks_per_point = 6000},
                  stokeslet});
  rows.push_back({"V2",
                  "gaussian(0.3), 100,000 points in the 4D unit cube, tolerance 1e-4",
                  {.once_ticks_per_point = 1e4},
                  [](double share) {
                    return radial(
                        st::gaussian(0.3), [](double t) { return std::exp(-t * t / 0.18); },
                        uniform_points<4>(scaled(1e5, share), 0, 1), st::tolerance(1e-4));
                  }});
  rows.push_back({"general/H2", "H2 by the general H-matrix", {}, [](double share) {
                    return exponential(share, st::admissible::distance);
                  }});
  rows.push_back({"general/H3", "H3 by the general H-matrix", {}, [](double share) {
                    return coulomb(sphere(scaled(1e5, share), 1, 0), st::admissible::distance);
                  }});
}

}  // namespace bench
