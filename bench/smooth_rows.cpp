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
problem radial(const auto& kernel, double (*of_distance)(double), points<Dim> list) {
  const auto both = std::make_shared<points<Dim>>(std::move(list));
  return {[=](int threads, double applications) {
            return st::plan<Dim>(kernel, *both, *both, st::engine::hmatrix, st::threads(threads),
                                 st::applications(applications));
          },
          [=](std::size_t i, std::size_t j) {
            double square = 0;
            for (std::size_t d = 0; d < Dim; ++d)
              square += ((*both)[i][d] - (*both)[j][d]) * ((*both)[i][d] - (*both)[j][d]);
            return of_distance(std::sqrt(square));
          },
          coordinates_of(both, both)};
}

}  // namespace

void add_smooth_rows(workloads& rows) {
  const auto r = st::norm(st::x - st::y);
  rows.push_back({"H1",
                  "Laplace, 2^20 points, tolerance 1e-9",
                  {.ticks_per_point = 20, .plan_ticks_per_point = 250, .megabytes = 200},
                  laplace_transform});
  rows.push_back({"H2",
                  "exp(-r), 100,000 points in the unit square",
                  {.ticks_per_point = 350, .plan_ticks_per_point = 4000, .megabytes = 250},
                  [r](double share) {
                    return radial(
                        st::exp(-r), [](double t) { return std::exp(-t); },
                        uniform_points<2>(scaled(1e5, share), 0, 1));
                  }});
  rows.push_back({"H3",
                  "1/r, 100,000 points on a sphere",
                  {.ticks_per_point = 800, .plan_ticks_per_point = 7500, .megabytes = 300},
                  [r](double share) {
                    return radial(
                        st::zero_on_diagonal(1 / r), [](double t) { return t == 0 ? 0 : 1 / t; },
                        sphere(scaled(1e5, share), 1, 0));
                  }});
}

}  // namespace bench
