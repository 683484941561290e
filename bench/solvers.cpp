// Times the solvers on one thread: rows S1 and S2, and st::factorize over kernels, noises, point sets and dimensions.

#include <iomanip>
#include <iostream>
#include <swallowtail/solve.hpp>

#include "examples/support/console.hpp"
#include "examples/support/table.hpp"
#include "timing.hpp"
#include "workload.hpp"

namespace {

using namespace bench;

constexpr auto one_thread = st::threads(1);

struct survey {
  points<2> places;
  std::vector<double> values;
};

survey read_survey(const std::string& path) {
  const example::table rows = example::read_table(path);
  if (rows.columns.size() != 3)
    throw std::runtime_error(path + " must have three columns: two coordinates and a value");
  survey result{{}, rows.columns[2]};
  for (std::size_t i = 0; i < result.values.size(); ++i)
    result.places.push_back({rows.columns[0][i], rows.columns[1][i]});
  return result;
}

/// With the parameters for the satellite temperatures of Heaton and others 2019.
void kriging(const std::string& training, const std::string& testing) {
  constexpr double mean = 44.49105;
  const auto kernel = 16.40771 * st::matern(0.5, 1 / 0.75);
  survey known = read_survey(training);
  const survey wanted = read_survey(testing);
  for (double& value : known.values) value -= mean;

  example::stopwatch whole;
  example::stopwatch clock;
  const auto op = st::plan<2>(kernel, known.places, known.places, one_thread);
  std::cout << "S1: plan " << clock.lap();
  const auto covariance = st::factorize(op, 0.81, one_thread);
  std::cout << " s, factorize " << clock.lap();
  const auto weights = covariance.solve(known.values);
  std::cout << " s, solve " << clock.lap();
  const double logarithm = covariance.log_determinant();
  std::cout << " s, log determinant " << clock.lap();
  const auto predicted = st::plan<2>(kernel, wanted.places, known.places, one_thread, st::applications(1))(weights);
  const double seconds = whole.lap();
  std::cout << " s, predict " << clock.lap() << " s; in all " << seconds << " s, or "
            << std::lround(seconds / tick_seconds() / static_cast<double>(op.rows())) << " ticks\n"
            << covariance.report();
  double miss = 0;
  for (std::size_t i = 0; i < predicted.size(); ++i) miss += std::abs(mean + predicted(i) - wanted.values[i]);
  std::cout << std::setprecision(4) << "log determinant " << logarithm << ", mean absolute error "
            << miss / static_cast<double>(predicted.size()) << std::setprecision(3) << '\n';
}

void radial_gram() {
  points<2> samples;
  for (int spoke = 0; spoke < 402; ++spoke) {
    const complex direction = cis2pi(spoke / 804.0L);
    for (int k = -256; k < 256; ++k) samples.push_back({direction.real() * k / 512, direction.imag() * k / 512});
  }
  const auto op = st::plan<2>(st::fourier(-1), samples, st::grid<2>{{-128, -128}, {1, 1}, {256, 256}}, one_thread);
  example::stopwatch clock;
  const auto gram = st::gram(op, std::vector(samples.size(), 1.0), one_thread);
  const double making = clock.lap();
  std::vector<complex> image(op.cols());
  for (std::size_t j = 0; j < image.size(); ++j) image[j] = cis2pi(std::sqrt(static_cast<long double>(j * j * j)));
  auto values = op(image);
  auto both = op.adjoint()(values);
  auto fast = gram(image);
  const double pair = best_seconds_for([&] {
    op.apply(image, values);
    op.adjoint().apply(values, both);
  });
  const double seconds = best_seconds_for([&] { gram.apply(image, fast); });
  std::cout << "S2: st::gram is made in " << making << " s and applied in " << seconds << " s, which is "
            << seconds / pair << " of the plan and its adjoint; they differ by "
            << example::sampled_error(fast, [&](std::size_t j) { return both(j); }) << '\n';
}

template <std::size_t Dim>
void sweep_row(std::size_t count, const std::string& layout, double nu, double noise) {
  points<Dim> places = uniform_points<Dim>(count, 0, 1);
  for (std::size_t i = 0; i + 1 < count; i += 2) {
    if (layout == "repeated") places[i] = places[i + 1];
    for (double& coordinate : places[i]) coordinate = layout == "crowded" ? 0.3 + coordinate / 1000 : coordinate;
  }
  std::vector<double> values;
  for (const auto& each : uniform_points<1>(count, -1, 1, 2)) values.push_back(each[0]);
  std::cout << std::setw(3) << Dim << std::setw(10) << layout << std::setw(6) << nu << std::setw(8) << noise
            << std::flush;

  // The plan's error must be small beside the noise.
  const auto tolerance = st::tolerance(std::min(1e-6, 1e-5 * noise));
  example::stopwatch clock;
  const auto op = std::isfinite(nu) ? st::plan<Dim>(st::matern(nu, 0.3), places, places, tolerance, one_thread)
                                    : st::plan<Dim>(st::gaussian(0.3), places, places, tolerance, one_thread);
  std::cout << std::setw(9) << clock.lap();
  try {
    const auto factor = st::factorize(op, noise, one_thread);
    std::cout << std::setw(11) << clock.lap();
    static_cast<void>(factor.solve(values));
    std::cout << std::setw(9) << clock.lap() << std::setw(11) << factor.report().iterations << std::setw(6)
              << factor.report().rank << std::flush;
    static_cast<void>(factor.log_determinant());
    std::cout << std::setw(10) << clock.lap() << std::endl;
  } catch (const st::error& failure) {
    std::cout << "  " << failure.what() << std::endl;
  }
}

/// An infinite nu is the Gaussian.
void sweep(std::size_t count) {
  std::cout << "dim    points    nu   noise   plan_s   factor_s  solve_s iterations  rank  logdet_s\n";
  for (const double nu : {0.5, 2.5, HUGE_VAL}) {
    for (const double noise : {10.0, 1e-2, 1e-6}) sweep_row<2>(count, "uniform", nu, noise);
    sweep_row<2>(count, "crowded", nu, 1e-2);
    sweep_row<2>(count, "repeated", nu, 1e-2);
    sweep_row<1>(count, "uniform", nu, 1e-2);
    sweep_row<3>(count, "uniform", nu, 1e-2);
    sweep_row<4>(count / 4, "uniform", nu, 1e-2);
  }
}

void solvers(const example::arguments& given) {
  if (!given.file().empty()) kriging(given.file(), given.text("--test"));
  radial_gram();
  if (const std::size_t count = given.count("--points", 0, 1e8); count > 0) sweep(count);
}

}  // namespace

int main(int argc, char** argv) {
  const example::usage usage{
      "solvers [TRAINING --test TEST]: times the solvers. The sweep has so many points, and a quarter of them in 4D:",
      {{"--test", ""}, {"--points", "40000"}},
      true};
  return example::run(argc, argv, usage, solvers);
}
