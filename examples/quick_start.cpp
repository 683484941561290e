// A tour of the library: each transform is planned, applied, and compared with the direct sum.

#include <numbers>
#include <random>
#include <span>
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
  using st::x, st::y;
  const auto square = random_points<2>(50000, 0, 1);
  const auto line = random_points<1>(200000, 0.001, 20);
  show_kernel("Fourier, filling a square", st::fourier(1.0 / 200), square, square);
  show_kernel("Laplace", st::laplace(), line, line);
  show_kernel("log r", st::zero_on_diagonal(st::log(st::norm(x - y))), square, square);
  show_kernel("Fourier times Bessel K_1/2", st::fourier(0.01) * st::bessel_k_half(), line, line);
  show_kernel("a phase that is not bilinear", st::cis2pi(1000 * st::sqrt(1 + (x + y) * (x + y))), line, line);

  std::vector<complex> z;
  std::vector<complex> w;
  for (const auto [u, v] : square) {
    z.push_back(std::polar(1 - std::pow(10, -5 * u), 2 * pi * v));
    w.emplace_back(0.01 * std::sin(9 * u), 30 * u);
  }
  const st::grid<1> exponents{.first = {0}, .step = {1}, .count = {100000}};
  show(
      "powers in the unit disk", [&] { return st::powers(z, exponents); },
      st::powers(std::span(z).first(direct_rows), exponents, st::engine::direct));
  show(
      "exp(z w) on two contours", [&] { return st::complex_exponential(w, w); },
      st::complex_exponential(std::span(w).first(direct_rows), w, st::engine::direct));

#if SWALLOWTAIL_WITH_FFTW
  const st::hyperbolic_cross cross(2, 13);
  const auto direct_at = [&](const points<2>& nodes) {
    return st::nhcfft<2>(cross, std::span(nodes).first(direct_rows), st::engine::direct);
  };
  points<2> sparse_grid;
  for (std::size_t i = 0; i < direct_rows; ++i) sparse_grid.push_back({cross.nodes()(i, 0), cross.nodes()(i, 1)});
  show(
      "hyperbolic cross, sparse grid", [&] { return st::hcfft(cross); }, direct_at(sparse_grid));
  show(
      "hyperbolic cross, any nodes", [&] { return st::nhcfft<2>(cross, square); }, direct_at(square));
#endif
}

}  // namespace

int main(int argc, char** argv) { return example::run(argc, argv, {"quick_start: a tour of the transforms."}, tour); }
