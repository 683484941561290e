#include <memory>

#include "workload.hpp"

namespace bench {
namespace {

template <std::size_t Dim>
problem fourier_problem(double n, points<Dim> target_list, points<Dim> source_list, auto... engine) {
  const auto targets = std::make_shared<points<Dim>>(std::move(target_list));
  const auto sources = std::make_shared<points<Dim>>(std::move(source_list));
  return {[=](int threads, double applications) {
            return st::plan<Dim>(st::fourier(n), *targets, *sources, st::threads(threads),
                                 st::applications(applications), engine...);
          },
          [=](std::size_t i, std::size_t j) {
            long double dot = 0;
            for (std::size_t d = 0; d < Dim; ++d) dot += static_cast<long double>((*targets)[i][d]) * (*sources)[j][d];
            return cis2pi(dot / n);
          },
          coordinates_of(targets, sources)};
}

problem curves(double n, auto... engine) {
  return fourier_problem<2>(n, ellipse(n, 0.48, 0.30), ellipse(n, 0.30, 0.48), engine...);
}

problem spheres(double n, auto... engine) {
  const points<3> both = sphere(scaled(20 * n, n), 0.48 * n, n / 2);
  return fourier_problem<3>(n, both, both, engine...);
}

problem scattered_line(double n) {
  return fourier_problem<1>(n, uniform_points<1>(scaled(n, 1), 0, n, 1), uniform_points<1>(scaled(n, 1), 0, n, 2));
}

/// Between `count` random points and a grid, in either direction.
template <std::size_t Dim>
problem non_uniform_fft(std::size_t side, std::size_t count, bool to_grid, auto... options) {
  st::grid<Dim> modes{};
  modes.first.fill(-std::floor(static_cast<double>(side) / 2));
  modes.step.fill(1);
  modes.count.fill(side);
  const auto nodes = std::make_shared<points<Dim>>(uniform_points<Dim>(count, -0.5, 0.5));
  const auto plan = [=](int threads, double applications) {
    const auto between = [&](const auto& targets, const auto& sources) {
      return st::plan<Dim>(st::fourier(), targets, sources, st::threads(threads), st::applications(applications),
                           options...);
    };
    return to_grid ? between(modes, *nodes) : between(*nodes, modes);
  };
  const auto entry = [=](std::size_t i, std::size_t j) {
    if (to_grid) std::swap(i, j);
    long double dot = 0;
    for (std::size_t d = Dim; d-- > 0; j /= side)
      dot += (*nodes)[i][d] * (modes.first[d] + static_cast<long double>(j % side));
    return cis2pi(dot);
  };
  return {plan, entry, coordinates_of(nodes, nodes)};
}

/// From a grid of `side` frequencies on each axis to as many random points.
template <std::size_t Dim>
problem dense(std::size_t side, auto... engine) {
  return non_uniform_fft<Dim>(side, scaled(std::pow(side, Dim), 1), false, engine...);
}

/// The tolerances are those at which the errors come out as the rows' names say.
void add_peer_rows(workloads& rows) {
  const auto add = [&]<std::size_t Dim>(const std::string& name, const std::string& description,
                                        std::array<std::size_t, Dim> side, double count, double tolerance,
                                        double error) {
    for (const bool to_grid : {false, true}) {
      rows.push_back({name + (to_grid ? "-1" : "-2"),
                      description + (to_grid ? ", to the grid" : ", to the points"),
                      {.error = error, .plan_in_applications = 1},
                      [=](double share) {
                        return non_uniform_fft<Dim>(scaled(static_cast<double>(side[0]), std::pow(share, 1.0 / Dim)),
                                                    scaled(count, share), to_grid, st::tolerance(tolerance));
                      }});
    }
  };
  add("N1", "2D, a million points, 1024^2 modes", std::array<std::size_t, 2>{1024, 1024}, 1e6, 4e-5, 2e-6);
  add("N2", "3D, a million points, 100^3 modes", std::array<std::size_t, 3>{100, 100, 100}, 1e6, 2e-5, 2e-6);
  add("N2t", "the same, tighter", std::array<std::size_t, 3>{100, 100, 100}, 1e6, 3e-6, 3e-7);
  add("N3", "1D, 10,000 points and modes", std::array<std::size_t, 1>{10000}, 1e4, 1e-6, 0);
}

/// The rows on which the engines cross over.
void add_crossover_rows(workloads& rows, const std::string& name, auto... engine) {
  const auto add = [&](const std::string& family, std::size_t n, const char* description, auto make) {
    rows.push_back({family + "/" + std::to_string(n) + "/" + name,
                    description,
                    {.plan_in_applications = 1},
                    [=](double /*share*/) { return make(n); }});
  };
  for (std::size_t n = 256; n <= 32768; n *= 2)
    add("curves", n, "F1's ellipses", [=](std::size_t size) { return curves(static_cast<double>(size), engine...); });
  for (std::size_t n = 32; n <= 256; n *= 2)
    add("spheres", n, "F3's spheres", [=](std::size_t size) { return spheres(static_cast<double>(size), engine...); });
  for (const std::size_t n : {16384U, 1048576U})
    add("dense1", n, "a grid to random points", [=](std::size_t size) { return dense<1>(size, engine...); });
  for (const std::size_t n : {128U, 1024U})
    add("dense2", n, "a grid to random points", [=](std::size_t size) { return dense<2>(size, engine...); });
  for (const std::size_t n : {24U, 96U})
    add("dense3", n, "a grid to random points", [=](std::size_t size) { return dense<3>(size, engine...); });
}

}  // namespace

void add_fourier_rows(workloads& rows) {
  using st::engine::butterfly;
  rows.push_back({"F0", "direct, Fourier, 2D, 16,384 squared", {.times_direct = 1}, [](double share) {
                    return curves(1024 * share, st::engine::direct);
                  }});
  rows.push_back(
      {"F1", "butterfly, ellipses, N = 1024", {.times_direct = 20, .plan_in_applications = 1}, [](double share) {
         return curves(1024 * share, butterfly);
       }});
  rows.push_back({"F2",
                  "butterfly, ellipses, N = 32768",
                  {.times_direct = 300, .megabytes = 450, .plan_in_applications = 1},
                  [](double share) { return curves(32768 * share, butterfly); }});
  rows.push_back({"F3",
                  "butterfly, spheres, N = 128",
                  {.times_direct = 60, .megabytes = 750, .plan_in_applications = 1},
                  [](double share) { return spheres(128 * std::sqrt(share), butterfly); }});
  rows.push_back({"G1",
                  "1D, 2^20 points, a grid of 2^20 frequencies",
                  {.ticks_per_point = 60, .plan_in_applications = 1},
                  [](double share) { return dense<1>(scaled(1 << 20, share)); }});
  rows.push_back(
      {"G2", "1D, 2^20 points on both sides", {.ticks_per_point = 95, .plan_in_applications = 1}, [](double share) {
         return scattered_line((1 << 20) * share);
       }});
  rows.push_back({"G3",
                  "F3's points, the engine left to the planner",
                  {.ticks_per_point = 1050, .plan_in_applications = 1},
                  [](double share) { return spheres(128 * std::sqrt(share)); }});
  add_peer_rows(rows);
  add_crossover_rows(rows, "butterfly", butterfly);
  add_crossover_rows(rows, "gridding", st::engine::gridding);
  add_crossover_rows(rows, "automatic");
}

}  // namespace bench
