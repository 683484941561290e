#include <memory>

#include "workload.hpp"

namespace bench {
namespace {

template <std::size_t Dim>
problem fourier_problem(double n, points<Dim> target_list, points<Dim> source_list, auto... engine) {
  const auto targets = std::make_shared<points<Dim>>(std::move(target_list));
  const auto sources = std::make_shared<points<Dim>>(std::move(source_list));
  return {
      [=](int threads) { return st::plan<Dim>(st::fourier(n), *targets, *sources, st::threads(threads), engine...); },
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

/// From a grid of `side` frequencies on each axis to as many random points.
template <std::size_t Dim>
problem dense(std::size_t side, auto... engine) {
  st::grid<Dim> modes{};
  std::size_t count = 1;
  for (std::size_t d = 0; d < Dim; ++d) {
    modes.first[d] = -std::floor(static_cast<double>(side) / 2);
    modes.step[d] = 1;
    count *= modes.count[d] = side;
  }
  const auto targets = std::make_shared<points<Dim>>(uniform_points<Dim>(count, -0.5, 0.5));
  return {[=](int threads) { return st::plan<Dim>(st::fourier(), *targets, modes, st::threads(threads), engine...); },
          [=](std::size_t i, std::size_t j) {
            long double dot = 0;
            for (std::size_t d = Dim; d-- > 0; j /= side)
              dot += (*targets)[i][d] * (modes.first[d] + static_cast<long double>(j % side));
            return cis2pi(dot);
          },
          coordinates_of(targets, std::make_shared<points<Dim>>(1))};
}

/// The rows on which the engines cross over.
void add_crossover_rows(workloads& rows, const std::string& name, auto... engine) {
  const auto add = [&](const std::string& family, std::size_t n, const char* description, auto make) {
    rows.push_back(
        {family + "/" + std::to_string(n) + "/" + name, description, {}, [=](double /*share*/) { return make(n); }});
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
  rows.push_back({"F1", "butterfly, ellipses, N = 1024", {.times_direct = 20}, [](double share) {
                    return curves(1024 * share, butterfly);
                  }});
  rows.push_back({"F2", "butterfly, ellipses, N = 32768", {.times_direct = 300, .megabytes = 450}, [](double share) {
                    return curves(32768 * share, butterfly);
                  }});
  rows.push_back({"F3", "butterfly, spheres, N = 128", {.times_direct = 60, .megabytes = 750}, [](double share) {
                    return spheres(128 * std::sqrt(share), butterfly);
                  }});
  rows.push_back({"G1", "1D, 2^20 points, a grid of 2^20 frequencies", {.ticks_per_point = 60}, [](double share) {
                    return dense<1>(scaled(1 << 20, share));
                  }});
  rows.push_back({"G2", "1D, 2^20 points on both sides", {.ticks_per_point = 95}, [](double share) {
                    return scattered_line((1 << 20) * share);
                  }});
  rows.push_back({"G3", "F3's points, the engine left to the planner", {.ticks_per_point = 1050}, [](double share) {
                    return spheres(128 * std::sqrt(share));
                  }});
  add_crossover_rows(rows, "butterfly", butterfly);
  add_crossover_rows(rows, "gridding", st::engine::gridding);
  add_crossover_rows(rows, "automatic");
}

}  // namespace bench
