#include <sstream>

#include "examples/support/obj.hpp"
#include "tests/support/scratch_file.hpp"

namespace test {

namespace {

using outline = std::vector<std::array<double, 2>>;

/// A file with one face, whose corner (u, v) lies at origin + u * across + v * up.
std::string obj_face(const outline& corners, const example::triangle& frame = {{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}}}) {
  const auto& [origin, across, up] = frame;
  std::ostringstream text;
  text.precision(17);
  for (const auto& [u, v] : corners) {
    text << 'v';
    for (std::size_t d = 0; d < 3; ++d) text << ' ' << origin[d] + u * across[d] + v * up[d];
    text << '\n';
  }
  text << 'f';
  for (std::size_t k = 1; k <= corners.size(); ++k) text << ' ' << k;
  return text.str();
}

std::vector<example::triangle> triangles_in(const std::string& text) {
  return example::read_obj(scratch_file(text).path());
}

}  // namespace

TEST_CASE("mesh: a square is read and sampled, however its file was saved") {
  for (const std::string text : {"v 0 0 0\nv 2 0 0\nv 2 2 0\nv 0 2 0\nf 1 2 3 4\n",
                                 "\xef\xbb\xbfv 0 0 0\r\nv 2 0 0 # note\r\nv 2 2 0\rv 0 2e0 0\r\nf -4 -3 -2 -1 ",
                                 "v \u22122 0 0\nv\t0 0 0\nv 0 2 \\\n0\nV -2\u00A02 0\nf 1/1 2/1 3//1 4/1/1\n"}) {
    const auto samples = example::sample_surface(example::read_obj(scratch_file(text).path()), 10, 0.25);
    CHECK(std::abs(std::accumulate(samples.areas.begin(), samples.areas.end(), 0.0) - 100) < 1e-9);
    CHECK(samples.points.size() >= 16 * 100);
    CHECK(samples.normals.back() == example::vector3{0, 0, 1});
  }
}

TEST_CASE("mesh: a simple polygon is covered once, wherever it lies and whichever corner is first") {
  struct shape {
    outline corners;
    double area;
    std::size_t triangles;
  };
  const std::vector<shape> shapes{
      {{{0, 0}, {2, 1}, {0, 2}, {1, 1}}, 1, 2},                                          // a dart
      {{{0, 0}, {1, 0}, {2, 0}, {3, 0}, {3, 1}, {1, 1}, {1, 2}, {1, 3}, {0, 3}}, 5, 7},  // an L, with collinear corners
      {{{0, 0}, {5, 0}, {5, 5}, {2, 5}, {2, 2}, {3, 2}, {3, 4}, {4, 4}, {4, 1}, {0, 1}}, 13, 8},  // a spiral
      {{{0, 0}, {1, 0}, {1, 0}, {1, 1}, {0, 1}, {0, 0}}, 1, 2},                                   // corners that repeat
      {{{0, 0}, {3, 0}, {3, 3}, {0, 3}, {0, 0}, {1, 1}, {1, 2}, {2, 2}, {2, 1}, {1, 1}}, 8, 8}};  // a hole, with a cut
  // Two axes of the plane, and its normal.
  const std::vector<example::triangle> planes{
      {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}},
      {{{0, 0, 1}, {0, 1, 0}, {-1, 0, 0}}},
      {{{2. / 7, 3. / 7, 6. / 7}, {3. / 7, -6. / 7, 2. / 7}, {6. / 7, 2. / 7, -3. / 7}}}};
  for (shape each : shapes) {
    for (std::size_t first = 0; first < each.corners.size(); ++first) {
      std::ranges::rotate(each.corners, each.corners.begin() + 1);
      for (const auto& [across, up, normal] : planes) {
        for (const example::vector3& origin : {example::vector3{0, 0, 0}, {-5, 7, 1}, {4e6, -1e7, 3e5}}) {
          const std::string text = obj_face(each.corners, {origin, across, up});
          CAPTURE(text);
          const auto triangles = triangles_in(text);
          CHECK(triangles.size() == each.triangles);
          double total = 0;
          for (const example::triangle& piece : triangles) {
            CHECK(example::dot(example::area_vector(piece), normal) > 0.99);  // The corners are on a unit lattice.
            total += example::area(piece);
          }
          CHECK(std::abs(total - each.area) < 1e-7);
        }
      }
    }
  }
}

TEST_CASE("mesh: a face that is not simple is named") {
  for (const outline& corners : {outline{{0, 0}, {1, 1}, {1, 0}, {0, 1}},                  // two equal lobes
                                 outline{{0, 0}, {3, 3}, {3, 0}, {0, 1}},                  // two unequal ones
                                 outline{{0, 0}, {1, 1}, {3, 3}, {3, 0}, {1, 1}, {0, 1}},  // that meet at a corner
                                 outline{{0, 0}, {1, 0}, {0, 1}, {0, 0}, {1, 0}, {0, 1}},  // twice round
                                 outline{{0, 0}, {3, 2}, {-1, 2}, {2, 0}, {1, 3}}}) {      // a pentagram
    CAPTURE(corners);
    const std::string line = "line " + std::to_string(corners.size() + 1);
    check_throws<std::runtime_error>([&] { triangles_in(obj_face(corners)); }, {line, "not a simple polygon"});
  }
}

TEST_CASE("mesh: twisted faces are read, and those without area are left out") {
  CHECK(triangles_in("v 0 0 0\nv 1 0 0\nv 1 1 0.3\nv 0 1 0\nf 1 2 3 4\n").size() == 2);
  CHECK(triangles_in("v 0 0 0\nv 3 3 0.1\nv 3 0 0\nv 0 1 0\nf 1 2 3 4\n").size() == 2);
  CHECK(triangles_in("v 0 0 0\nv 1 0 0\nv 2 0 0\nv 3 0 0\nv 0 1 0\nf 1 2 3 4\nf 1 1 1 1\nf 1 2 5\n").size() == 1);
}

TEST_CASE("mesh: a missing or broken file is named with its cause") {
  const auto read = [](const std::string& text) { return [text] { example::read_obj(scratch_file(text).path()); }; };
  check_throws<std::runtime_error>([] { example::read_obj("no such.obj"); }, {"no such.obj", "No such file"});
  check_throws<std::runtime_error>(read("solid cube\n"), {"no faces"});
  check_throws<std::runtime_error>(read("v 0 0 0\nv 1,5 0 0\n"), {"line 2", "'1,5'"});
  check_throws<std::runtime_error>(read("v x 0 0\nv 0 0 0\nv,1,0,0\n"), {"line 1", "line 3"});
  check_throws<std::runtime_error>(read("v 0 0\n"), {"line 1", "three coordinates"});
  check_throws<std::runtime_error>(read("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 9\n"), {"line 4", "'9'", "3 vertices"});
  check_throws<std::runtime_error>(read(std::string("ab\0\0\0\0cd", 8)), {"binary"});
  check_throws<std::runtime_error>(read("\xef\xbb\xbf# 25\xb0\n"), {"byte-order mark"});
}

TEST_CASE("mesh: the potential of a triangle is the limit of its pieces' point charges") {
  using example::operator-;
  const example::triangle corners{{{0, 0, 0}, {1, 0.2, 0.1}, {0.3, 0.8, -0.4}}};
  std::vector<example::triangle> pieces{corners};
  for (int level = 0; level < 7; ++level) pieces = example::quartered(pieces);
  // Above it, below it, on the line of an edge, and far away.
  for (const example::vector3& point :
       {example::vector3{0.4, 0.4, 0.3}, {0.4, 0.2, -0.5}, {2, 0.4, 0.2}, {30, -50, 9}}) {
    double sum = 0;
    for (const example::triangle& each : pieces)
      sum += example::area(each) / example::length(example::centroid(each) - point);
    CHECK(std::abs(example::charged_triangle(corners).potential(point) / sum - 1) < 2e-5);
  }
}

}  // namespace test
