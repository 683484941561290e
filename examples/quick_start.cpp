// A tour of the library: each transform is planned, applied, and compared with the direct sum.

#include <numbers>
#include <random>
#include <swallowtail/swallowtail.hpp>

#include "support/console.hpp"

namespace {

namespace st = swallowtail;
using complex = std::complex<double>;
constexpr double pi = std::numbers::pi;

template <std::size_t Dim>
using points = std::vector<st::point<double, Dim>>;

template <std::size_t Dim>
points<Dim> random_points(std::size_t count, double lower, double upper) {
  static std::mt19937 random(std::random_device{}());
  std::uniform_real_distribution<double> uniform(lower, upper);
  points<Dim> result(count);
  for (auto& point : result) std::ranges::generate(point, [&] { return uniform(random); });
  return result;
}

points<2> ellipse(std::size_t count, double width, double height) {
  points<2> result;
  for (const auto [angle] : random_points<1>(count, 0, 2 * pi))
    result.push_back({width * std::cos(angle), height * std::sin(angle)});
  return result;
}

/// Times `plan()` and its operator. `first_rows` is the direct sum for its first targets.
void show(const std::string& name, const auto& plan, const auto& first_rows) {
  example::stopwatch clock;
  const auto op = plan();
  const double plan_seconds = clock.lap();
  std::vector<double> f;
  for (const auto [value] : random_points<1>(op.cols(), -1, 1)) f.push_back(value);
  clock.lap();
  const auto u = op(f);
  const double seconds = clock.lap();
  const auto exact = first_rows(f);
  const double direct_seconds = clock.lap() * static_cast<double>(op.rows()) / static_cast<double>(exact.size());
  const double error = example::sampled_error(
      exact, [&](std::size_t i) { return u[i]; }, exact.size() + 1);
  std::cout << std::left << std::setw(34) << name << std::setw(11) << op.report().engine << std::right << std::setw(8)
            << op.rows() << std::setw(9) << op.cols() << std::setw(9) << plan_seconds << std::setw(9) << seconds
            << std::setw(9) << std::lround(direct_seconds / seconds) << std::setw(10) << error << std::endl;
  if (!(error <= 1e-6)) throw std::runtime_error(name + " missed its tolerance");
}

constexpr std::size_t direct_rows = 512;

template <std::size_t TargetDim, std::size_t SourceDim>
void show_kernel(const std::string& name, const auto& kernel, const points<TargetDim>& targets,
                 const points<SourceDim>& sources) {
  const auto direct =
      st::plan<TargetDim, SourceDim>(kernel, std::span(targets).first(direct_rows), sources, st::engine::direct);
  show(
      name, [&] { return st::plan<TargetDim, SourceDim>(kernel, targets, sources, st::tolerance(1e-6)); }, direct);
}

void tour(const example::arguments& /*given*/) {
  std::cout << "Each at tolerance 1e-6. The direct sum is timed on " << direct_rows << " targets and scaled up.\n\n"
            << "kernel                            engine      targets  sources   plan/s  apply/s speed-up     error\n";
  constexpr double n = 8192;
  show_kernel("Fourier, between two ellipses", st::fourier(n), ellipse(131072, 0.48 * n, 0.3 * n),
              ellipse(131072, 0.3 * n, 0.48 * n));
}

}  // namespace

int main(int argc, char** argv) { return example::run(argc, argv, {"quick_start: a tour of the transforms."}, tour); }
