#include <swallowtail/core/microkernel/dispatch.hpp>

#include "tests/support/reference.hpp"

namespace test {

TEST_CASE("radial blocks: a product and its transpose agree with long double, to the precision of the root", "[hot]") {
  namespace inner = st::detail;
  constexpr std::size_t dim = 3;
  constexpr std::size_t room = 320;
  const std::size_t pole = GENERATE(0, 1, 2);
  const std::vector<double> p = GENERATE(std::vector{0.7}, std::vector{0.1, -0.2, 1.0});
  const bool is_rough = GENERATE(false, true);
  const std::size_t rows = GENERATE(1, 6, 301);
  const std::size_t columns = 7;
  const inner::radial_series f{pole, 1.1, p, {}, {}, pole == 0 ? 3.0 : 0.0, is_rough};

  // The columns are the first rows, so that some distances are zero.
  const cloud points = cube(dim * room, 1, 0, 1);
  std::vector<double> weights(room);
  for (std::size_t i = 0; i < std::max(rows, columns); ++i) weights[i] = 1.5 + std::sin(static_cast<double>(i));
  std::vector<double> row_weights = weights;
  std::fill(row_weights.begin() + static_cast<std::ptrdiff_t>(rows), row_weights.end(), 0.0);
  std::array sums{std::vector<double>(room), std::vector<double>(room)};
  inner::microkernels().multipoles.add_radial(f, dim, {points.data(), room, rows}, {points.data(), room, columns},
                                              {weights.data(), sums[0].data(), row_weights.data(), sums[1].data()});

  std::array exact{std::vector<long double>(rows), std::vector<long double>(columns)};
  for (std::size_t i = 0; i < rows; ++i) {
    for (std::size_t j = 0; j < columns; ++j) {
      long double square = 0;
      for (std::size_t d = 0; d < dim; ++d) square += std::pow(points(d * room + i, 0) - points(d * room + j, 0), 2.0L);
      const long double r = std::sqrt(square);
      long double value = 0;
      for (const double coefficient : p) value = value * (f.rate * r - 1) + coefficient;
      value = r == 0 ? f.at_zero : value / std::pow(r, pole);
      exact[0][i] += value * weights[j];
      exact[1][j] += value * weights[i];
    }
  }
  CAPTURE(pole, p, is_rough, rows);
  const long double allowed = is_rough ? 3 * inner::radial_series::rough_root : 3e-15;
  for (std::size_t way = 0; way < 2; ++way) {
    long double excess = 0;
    for (std::size_t i = 0; i < exact[way].size(); ++i)
      excess += std::max(std::abs(sums[way][i] - exact[way][i]) - allowed * exact[way][i], 0.0L);
    CHECK(excess == 0);
  }
}

}  // namespace test
