// Inside or outside? The winding number of a surface round a point is the solid angle that it covers, over 4 pi: a
// double layer of density one. It degrades gently where the surface has holes (Jacobson, Kavan and Sorkine-Hornung
// 2013).

#include <numbers>
#include <swallowtail/swallowtail.hpp>

#include "support/console.hpp"
#include "support/obj.hpp"
#include "support/picture.hpp"

namespace {

namespace st = swallowtail;

void winding(const example::arguments& given) {
  const std::size_t side = given.count("--voxels", 4, 512);
  const double step = 1.1 / static_cast<double>(side);
  const auto triangles = given.file().empty() ? example::torus() : example::read_obj(given.file());
  // The midpoint rule is good from about one spacing away, so it can misjudge only voxels that the surface cuts.
  const auto surface = example::sample_surface(triangles, 1, step);
  const double first = (step - 1.1) / 2;
  const st::grid<3> voxels{.first = {first, first, first}, .step = {step, step, step}, .count = {side, side, side}};

  example::stopwatch clock;
  const auto green = st::zero_on_diagonal(-1 / (4 * std::numbers::pi * st::norm(st::x - st::y)));
  const auto op = st::plan<3>(
      st::dot(st::grad_y(green), st::y_data), voxels, st::with_data<3>(surface.points, surface.normals),
      st::tolerance(given.number("--tolerance", 0, 1)), st::applications(1), st::progress(example::progress_bar()));
  const auto numbers = op(surface.areas);
  std::cout << op.report() << triangles.size() << " triangles, " << surface.points.size() << " samples and "
            << numbers.size() << " voxels in " << clock.lap() << " s\n";

  const double enclosed = example::enclosed_volume(surface);
  const double sign = enclosed < 0 ? -1 : 1;
  if (enclosed < 0) std::cout << "the faces look inwards, and are taken the other way round\n";

  std::vector<double> thickness(side * side);
  double inside = 0;
  double doubtful = 0;
  for (std::size_t k = 0; k < numbers.size(); ++k) {
    const double number = sign * numbers(k);
    thickness[k % (side * side)] += number > 0.5 ? 1 : 0;
    inside += number > 0.5 ? 1 : 0;
    doubtful += std::abs(number - 0.5) < 0.25 ? 1 : 0;
  }
  std::cout << "volume " << inside * std::pow(step, 3) << " by the voxels inside, " << sign * enclosed
            << " by Gauss's theorem, with the longest side as 1\n"
            << 100 * doubtful / static_cast<double>(numbers.size())
            << "% of the voxels have winding numbers between 1/4 and 3/4\n";

  const double thickest = std::max(1.0, std::ranges::max(thickness));
  const std::size_t zoom = std::max<std::size_t>(1, 400 / side);
  example::write_png(given.text("--output"), zoom * side, 2 * zoom * side, [&](std::size_t row, std::size_t column) {
    const std::size_t place = (side - 1 - row / zoom) * side + column / zoom % side;
    return example::heat(column / zoom < side ? thickness[place] / thickest
                                              : sign * numbers(side / 2 * side * side + place));
  });
  std::cout << "wrote " << given.text("--output")
            << ": the solid's thickness along x, and the winding numbers on its middle slice\n";
}

}  // namespace

int main(int argc, char** argv) {
  const example::usage usage{
      "winding [SURFACE.obj]: which voxels lie inside a surface, or a torus. The options and their defaults:",
      {{"--voxels", "100"}, {"--tolerance", "1e-3"}, {"--output", "winding.png"}},
      true};
  return example::run(argc, argv, usage, winding);
}
