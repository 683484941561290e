#include <swallowtail/core/planner/oscillation.hpp>

#include "tests/support/reference.hpp"

namespace test::oscillation {

namespace inner = st::detail;

TEST_CASE("planner: a wave's turns are counted even where equal steps would alias it") {
  using space = inner::space<double, 1, 1>;
  const auto wave = st::cos(inner::two_pi * (st::x[0_c] - st::y[0_c]));
  const inner::formula_source source = inner::source_of<space>(wave.root);
  for (const double turns : {10.0, 256.0, 257.0, 8192.0, 250'000.0}) {
    CAPTURE(turns);
    const cloud ends{{0.0}, {turns}};
    const inner::point_set both = inner::read_points<1>("points", ends, 1e9);
    const inner::point_sets points{both, both};
    inner::kernel_graph formula(source, points);
    const double counted = inner::sampled_turns(*formula.matrix_of(formula.root()), points, 1e-6);
    CHECK(counted == Approx(turns).epsilon(0.15));
  }
}

}  // namespace test::oscillation
