#include <swallowtail/core/microkernel/dispatch.hpp>

#include "tests/support/reference.hpp"

namespace test::near_blocks {

namespace inner = st::detail;

/// A mutual block whose columns are its first rows, so that some distances are zero.
template <class Real>
class sample_block {
 public:
  static constexpr std::size_t room = 320;
  static constexpr std::size_t columns = 7;
  static constexpr std::size_t channels = 6;

  explicit sample_block(std::size_t rows) : rows_(rows), row_weights_(channels * room) {
    for (const double value : cube(3 * room, 1, 0, 1)) axes_.push_back(static_cast<Real>(value));
    for (std::size_t k = 0; k < channels * room; ++k) {
      weights_.push_back(static_cast<Real>(1.5 + std::sin(static_cast<double>(k))));
      if (k % room < rows) row_weights_[k] = weights_[k];
    }
  }

  inner::near_block<Real> block() {
    return {{rows_, {axes_.data(), room, 3}, {row_weights_.data(), room, channels}, {sums_[0].data(), room, channels}},
            {columns, {axes_.data(), room, 3}, {weights_.data(), room, channels}, {sums_[1].data(), room, channels}},
            true};
  }

  /// Compares the sums of both sides with those of entry(output, input, difference).
  void check(const std::function<long double(std::size_t, std::size_t, const exact_point&)>& entry,
             double allowed) const {
    long double excess = 0;
    for (std::size_t way = 0; way < 2; ++way) {
      for (std::size_t k = 0; k < channels * room; ++k) {
        if (k % room >= (way == 0 ? rows_ : columns)) continue;
        long double sum = 0;
        long double size = 0;
        for (std::size_t j = 0; j < (way == 0 ? columns : rows_); ++j) {
          exact_point gap(3);
          for (std::size_t d = 0; d < 3; ++d)
            gap[d] = static_cast<long double>(axes_[d * room + k % room]) - axes_[d * room + j];
          for (std::size_t input = 0; input < channels; ++input) {
            const long double term = entry(k / room, input, gap) * weights_[input * room + j];
            sum += term;
            size += std::abs(term);
          }
        }
        excess += std::max(std::abs(sums_[way][k] - sum) - allowed * size, 0.0L);
      }
    }
    CHECK(excess == 0);
  }

 private:
  std::size_t rows_;
  std::vector<Real> axes_;
  std::vector<Real> weights_;
  std::vector<Real> row_weights_;
  std::array<std::vector<Real>, 2> sums_{std::vector<Real>(channels * room), std::vector<Real>(channels* room)};
};

TEST_CASE("radial blocks: a product and its transpose agree with long double, to the precision of the root", "[hot]") {
  const std::size_t pole = GENERATE(0, 1, 2);
  std::vector<double> p = GENERATE(std::vector<double>{}, std::vector{0.1, -0.2, 1.0});
  if (p.empty() && pole == 0) p = {0.7};
  const bool is_rough = GENERATE(false, true);
  const std::size_t rows = GENERATE(1, 6, 301);
  const double softening = rows == 6 ? 0.01 : 0;
  const inner::radial_series<double> series{pole, p, {}, pole == 0 ? 3.0 : 0.0};
  sample_block<double> sample(rows);
  inner::microkernels().in_double.radial.add_product({{&series, 1}, softening, 1.1, 1, {}, is_rough}, sample.block(),
                                                     0.5);
  CAPTURE(pole, p, is_rough, rows);
  const auto entry = [&](std::size_t output, std::size_t input, const exact_point& gap) -> long double {
    if (output + input > 0) return 0;
    const long double s = std::sqrt(dot(gap, gap) + softening);
    long double value = p.empty() ? 1 : 0;
    for (const double coefficient : p) value = value * (1.1 * s - 1) + coefficient;
    return 0.5 * (dot(gap, gap) == 0 ? series.at_zero : value / std::pow(s, pole));
  };
  sample.check(entry, is_rough ? 3 * inner::rough_root_error : 3e-15);
}

TEMPLATE_TEST_CASE("radial blocks: terms of every degree, in two and three axes", "[hot]", float, double) {
  const std::size_t degrees = GENERATE(range(0, 8));
  const std::size_t axes = GENERATE(2, 3);
  const inner::radial_term term{degrees / 3, degrees % 3, axes, {2, 0, 1}, {5, 4, 3, 2, 1, 0}, {0, 1, 2, 3, 4, 5}, -2};
  const std::array<inner::radial_series<TestType>, 2> powers{{{1, {}, {}, 0}, {3, {}, {}, 0}}};
  sample_block<TestType> sample(37);
  constexpr std::size_t stride = 48;
  std::vector<TestType> tiles(2 * stride * sample.columns);
  const auto& loops = inner::microkernels_in<TestType>().radial;
  loops.fill({powers}, sample.block(), {tiles.data(), tiles.size() / 2, 2}, stride);
  loops.add_term(term, &tiles[tiles.size() / 2], stride, sample.block());
  CAPTURE(degrees, axes);
  const auto entry = [&](std::size_t output, std::size_t input, const exact_point& gap) -> long double {
    const auto monomial = [&](std::size_t degree, std::size_t k) -> long double {
      const long double a = gap[2];
      const long double b = gap[0];
      const long double c = axes == 3 ? gap[1] : 0;
      const std::array<std::array<long double, 6>, 3> all{{{1}, {a, b, c}, {a * a, a * b, b * b, a * c, b * c, c * c}}};
      return all[degree][k];
    };
    if (dot(gap, gap) == 0) return 0;
    return -2 * monomial(term.output_degree, 5 - output) * monomial(term.input_degree, input) /
           std::pow(dot(gap, gap), 1.5L);
  };
  sample.check(entry, 20 * std::numeric_limits<TestType>::epsilon());
}

}  // namespace test::near_blocks
