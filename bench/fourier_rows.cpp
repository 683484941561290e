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
      }};
}

points<2> ellipse(double n, double width, double height) {
  points<2> result(scaled(16, n));
  for (std::size_t i = 0; i < result.size(); ++i) {
    const complex z = cis2pi(static_cast<long double>(i) / result.size());
    result[i] = {n * (0.5 + width * z.real()), n * (0.5 + height * z.imag())};
  }
  return result;
}

problem curves(double n, auto... engine) {
  return fourier_problem<2>(n, ellipse(n, 0.48, 0.30), ellipse(n, 0.30, 0.48), engine...);
}

problem spheres(double n, auto... engine) {
  const points<3> both = sphere(scaled(20 * n, n), 0.48 * n, n / 2);
  return fourier_problem<3>(n, both, both, engine...);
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
}

}  // namespace bench
