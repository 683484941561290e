// A generalised Radon transform of a phantom: the operator with phase (5.2) of Candes, Demanet and Ying 2009, which
// carries each edge of the image along ellipses whose axes vary from point to point.

#include "support/console.hpp"
#include "support/image.hpp"

namespace {

namespace st = swallowtail;
using namespace st::literals;

double phantom(double down, double right) {
  const auto ellipse = [&](double row, double column, double height, double width) {
    return std::hypot((down - row) / height, (right - column) / width) < 1 ? 1.0 : 0.0;
  };
  return ellipse(0.5, 0.5, 0.42, 0.33) - 0.7 * ellipse(0.5, 0.5, 0.39, 0.3) + 0.4 * ellipse(0.42, 0.4, 0.13, 0.05) +
         0.4 * ellipse(0.42, 0.61, 0.1, 0.06) - 0.2 * ellipse(0.72, 0.5, 0.04, 0.12);
}

void radon(const example::arguments& given) {
  const example::image_grids grids(given.count("--pixels", 4, 8192));
  const std::vector<double> image = grids.sample(phantom);
  const auto coefficients = grids.coefficients(image);

  using st::x, st::y;
  constexpr double two_pi = 2 * std::numbers::pi;
  const auto c1 = (2 + st::sin(two_pi * x[0_c]) * st::sin(two_pi * x[1_c])) / 3;
  const auto c2 = (2 + st::cos(two_pi * x[0_c]) * st::cos(two_pi * x[1_c])) / 3;
  const auto kernel = st::cis2pi(st::dot(x, y) + st::sqrt(c1 * c1 * (y[0_c] * y[0_c]) + c2 * c2 * (y[1_c] * y[1_c])));

  example::stopwatch clock;
  const auto op = st::plan<2>(kernel, grids.pixels, grids.frequencies, st::admissible::conic,
                              st::tolerance(given.number("--tolerance", 0, 1)), st::progress(example::progress_bar()));
  const double plan_seconds = clock.lap();
  const auto transformed = op(coefficients);
  std::cout << op.report() << "plan " << plan_seconds << " s, apply " << clock.lap() << " s\n";
  grids.write_pair(given.text("--output"), image, transformed);
  std::cout << "wrote " << given.text("--output") << ": the phantom, then its transform\n";
}

}  // namespace

int main(int argc, char** argv) {
  const example::usage usage{"radon: a generalised Radon transform. The options and their defaults:",
                             {{"--pixels", "256"}, {"--tolerance", "1e-3"}, {"--output", "radon.png"}}};
  return example::run(argc, argv, usage, radon);
}
