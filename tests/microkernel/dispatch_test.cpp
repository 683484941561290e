#include <cstdlib>
#include <swallowtail/core/kernel/kernel_graph.hpp>

#include "tests/support/reference.hpp"

namespace test {
namespace {

/// The core's own evaluation of a formula against its value one pair at a time, on tiles of many shapes.
template <std::size_t Dim>
void check_node_by_node(const auto& formula) {
  namespace inner = st::detail;
  inner::formula_source source = inner::source_of<inner::space<double, Dim, Dim>>(formula.root);
  source.loops = {};
  const inner::kernel_graph graph(source);
  const inner::kernel_pointer kernel = graph.matrix_of(graph.root());
  for (const auto& [rows, columns] : {std::pair(1U, 1U), {7U, 300U}, {1100U, 3U}, {130U, 131U}}) {
    // The first two points of each side are the same.
    const cloud row_points = cube(rows, Dim, 0.2, 1);
    const cloud column_points = cube(columns, Dim, 0.2, 1, 2);
    const auto at = [](const cloud& points, std::size_t i) {
      st::point<double, Dim> one{};
      std::copy_n(&points(i, 0), Dim, one.begin());
      return one;
    };
    for (const inner::side row_side : {inner::side::target, inner::side::source}) {
      const inner::dense_block tile(*kernel, row_side, inner::read_points<Dim>("", row_points, 1e9).view(),
                                    inner::read_points<Dim>("", column_points, 1e9).view());
      std::size_t wrong = 0;
      for (std::size_t k = 0; k < rows * columns; ++k) {
        const auto row = at(row_points, k % rows);
        const auto column = at(column_points, k / rows);
        const complex expected = row_side == inner::side::target ? formula(row, column) : formula(column, row);
        wrong += std::abs(tile.at(k % rows, k / rows) - expected) <= 1e-13 * (1 + std::abs(expected)) ? 0 : 1;
      }
      CAPTURE(Dim, rows, columns);
      CHECK(wrong == 0);
    }
  }
}

}  // namespace

TEST_CASE("dispatch: the report names the instruction set, which is the pinned one or the widest", "[hot]") {
  const cloud points = cube(10, 1, 0, 1);
  const st::report report = st::plan<1>(st::laplace(), points, points).report();
  std::ostringstream text;
  text << report;
  CHECK(text.str().find(report.instruction_set) != std::string::npos);
  if (const char* pinned = std::getenv("SWALLOWTAIL_INSTRUCTION_SET")) {
    CHECK(report.instruction_set == pinned);
  } else {
    CHECK(st::detail::register_lanes() >= xsimd::batch<double>::size);
  }
}

TEST_CASE("dispatch: the core evaluates a graph as the user's file does", "[hot]") {
  const auto r = st::norm(x - y);
  const complex c(0.3, 2);
  check_node_by_node<3>(st::zero_on_diagonal(st::exp(c * r) / r) + st::zero_on_diagonal(r) * r);
  check_node_by_node<5>(st::dot(x, y) * r - st::cis2pi(x[4_c]) * st::log(c * y[0_c]) / (x[1_c] + y[2_c]));
  check_node_by_node<1>(st::zero_on_diagonal(0 * x + c));
  check_node_by_node<1>(st::sin(y) * c);
  check_node_by_node<2>(st::pow(st::custom([](auto a, auto b) { return a[0] + 2 * b[1]; }), 1.5) * st::cos(x[1_c]));
}

}  // namespace test
