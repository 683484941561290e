#include <swallowtail/numerics/chebyshev.hpp>
#include <swallowtail/numerics/extended.hpp>

#include "tests/support/catch.hpp"

namespace test::chebyshev {

using namespace swallowtail::detail;

TEST_CASE("the Chebyshev transform recovers a series from its values") {
  for (const chebyshev_points kind : {chebyshev_points::zeros, chebyshev_points::extrema}) {
    for (const std::size_t count : {2U, 7U, 8U, 33U}) {
      const chebyshev_transform transform(kind, count);
      std::vector<double> samples;
      for (const double node : transform.nodes()) {
        double& sum = samples.emplace_back(0);
        for (std::size_t k = 0; k < count; ++k) sum += std::cos(as_double(k) * std::acos(2 * node)) / as_double(k + 1);
      }
      for (const std::size_t first : {std::size_t{0}, count - 1}) {
        std::vector<double> series(count - first);
        transform.coefficients(samples.data(), series, first);
        for (std::size_t k = first; k < count; ++k) CHECK(std::abs(series[k - first] - 1 / as_double(k + 1)) < 1e-13);
      }
    }
  }
}

TEST_CASE("the tails of a series leave out its noise") {
  std::vector series{4.0, -2.0, 0.125, 1.0, -0.125};
  sum_tails(series, 0.25);
  CHECK(series == std::vector{7.0, 3.0, 1.0, 1.0, 0.0});
}

TEST_CASE("monomial coefficients in double-double are right to the last bit of a double") {
  const std::vector<double> zeros = chebyshev_zeros(16);
  const std::vector<extended> nodes(zeros.begin(), zeros.end());
  std::vector<extended> series(nodes.size());
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    for (std::size_t k = nodes.size(); k > 0; --k) series[i] = series[i] * nodes[i] + as_double(k);
  }
  to_monomials(nodes, series);
  for (std::size_t k = 0; k < nodes.size(); ++k) CHECK(series[k].high() == as_double(k + 1));
}

}  // namespace test::chebyshev
