#include <swallowtail/svg.hpp>

#include "tests/support/reference.hpp"

namespace test {
namespace {

std::string svg_of(const auto& op) {
  std::ostringstream stream;
  st::write_svg(op, stream);
  return stream.str();
}

/// The area of all rectangles of a class, as a part of a lone panel.
double area_of(const std::string& svg, const std::string& kind) {
  const auto number_after = [&](const std::string& key, std::size_t from) {
    return std::stod(svg.substr(svg.find(key, from) + key.size(), 20));
  };
  double area = 0;
  for (std::size_t at = 0; (at = svg.find("class='" + kind, at + 1)) != std::string::npos;) {
    area += number_after("width='", at) * number_after("height='", at) / (800 * 800);
  }
  return area;
}

}  // namespace

TEST_CASE("svg: an H-matrix's blocks tile the square, and show their ranks") {
  const auto op = st::plan<1>(st::laplace(), cube(3000, 1, 0, 1), cube(2000, 1, 0, 90, 2), st::engine::hmatrix);
  for (const std::string& svg : {svg_of(op), svg_of(op.adjoint())}) {
    CHECK(svg.starts_with("<svg"));
    CHECK(svg.ends_with("</svg>\n"));
    CHECK(area_of(svg, "low-rank") > 0.3);
    CHECK(area_of(svg, "zero") > 0.1);
    CHECK(std::abs(area_of(svg, "low-rank") + area_of(svg, "zero") + area_of(svg, "constant") + area_of(svg, "dense") -
                   1) < 1e-4);
    CHECK(svg.find(">" + std::to_string(op.report().order) + "</text>") != std::string::npos);
  }
}

TEST_CASE("svg: a butterfly shows its boxes, and a direct sum one block") {
  const cloud points = curve(3000, 2, 64);
  const std::string boxes = svg_of(st::plan<2>(st::fourier(64.0), points, points, st::engine::butterfly));
  CHECK(boxes.find("level 3: ") != std::string::npos);
  CHECK(boxes.find("class='box'") != std::string::npos);
  CHECK(area_of(svg_of(st::plan<2>(st::fourier(64.0), points, points, st::engine::direct)), "dense") == 1);
}

}  // namespace test
