#include <swallowtail/core/certify/direct_comparison.hpp>
#include <swallowtail/core/kernel/differences.hpp>
#include <swallowtail/core/kernel/kernel_graph.hpp>
#include <swallowtail/core/method/phase_butterfly/proof.hpp>

#include "tests/support/reference.hpp"

namespace test {
namespace {

using st::detail::region;

region from_to(double lower, double upper) { return {1, {{{lower, upper}}}}; }

st::detail::kernel_pointer enclosed(const auto& formula) {
  const st::detail::kernel_graph graph(st::detail::source_of<st::detail::space<double, 1, 1>>(formula.root));
  return graph.matrix_of(graph.root());
}

/// The break lies at x = 1 / 2, where [0, 1] is halved.
void check_break_on_a_cut(const auto& formula) {
  const st::detail::kernel_pointer kernel = enclosed(formula);
  const auto is_shown = [&](const region& box) {
    return st::detail::is_smooth(st::detail::bounds_at(*kernel, box), 1e-12);
  };
  const auto by_halves = [&](const region& box) {
    return st::detail::subdivision().holds_on_halves(std::array{box}, 4,
                                                     [&](const auto& part) { return is_shown(part[0]); });
  };
  // Closed halves alone would not show the break.
  REQUIRE((is_shown(from_to(0, 0.5)) && is_shown(from_to(0.5, 1))));
  CHECK(!by_halves(from_to(0, 1)));
  CHECK(!st::detail::holds_on_pieces({from_to(0, 1)}, 1000, 1e-6, is_shown));
  CHECK(!st::detail::holds_on_pieces({from_to(0, 0.5), from_to(0.5, 1)}, 1000, 1e-6, is_shown));
  // Nothing is interpolated across the edge of the whole.
  CHECK(by_halves(from_to(0, 0.5)));
  CHECK(st::detail::holds_on_pieces({from_to(0.5, 1)}, 1000, 1e-6, is_shown));
}

/// A pinned method must refuse, or keep its promises. Returns whether it has made a plan.
bool keeps_promises_or_refuses(const auto& kernel, const dense& exact, const cloud& points, auto method) {
  CAPTURE(method.name);
  std::optional<subject> op;
  try {
    op.emplace(st::plan<1>(kernel, points, points, st::tolerance(1e-7), st::threads(1), method));
  } catch (const st::input_error&) {
    return false;
  } catch (const st::tolerance_error&) {
    return false;
  }
  check_promises(*op, exact, 1e-7);
  return true;
}

}  // namespace

TEST_CASE("subdivision: a kink on a cut is not taken for smooth") {
  check_break_on_a_cut(st::abs(x[0_c] - 0.5));
  check_break_on_a_cut(st::max(x[0_c], 0.5));
}

TEST_CASE("subdivision: it shows what one enclosure cannot, within its limit on pieces") {
  std::size_t looks = 0;
  const auto is_narrow = [&](const region& box) {
    ++looks;
    return box.axes[0].width() < 0.2;
  };
  CHECK(st::detail::holds_on_pieces({from_to(0, 1)}, 15, 0, is_narrow));
  CHECK(looks == 15);
  CHECK(!st::detail::holds_on_pieces({from_to(0, 1)}, 14, 0, is_narrow));
  CHECK(!st::detail::holds_on_pieces({from_to(0, 1)}, 1000, 0.3, is_narrow));
}

TEST_CASE("subdivision: pinned methods keep their promises with a kink or a jump on a cut") {
  const cloud points = cube(500, 1, 0, 1);
  const auto check = [&](const auto& feature, bool of_differences, double (*value)(double, double)) {
    const dense exact(500, 500, [&](std::size_t i, std::size_t j) {
      return std::exp(-std::pow(points(i, 0) - points(j, 0), 2)) + value(points(i, 0), points(j, 0));
    });
    const auto kernel = st::exp(-st::squared_norm(x - y)) + feature;
    CHECK(keeps_promises_or_refuses(kernel, exact, points, st::method::h2_matrix));
    keeps_promises_or_refuses(kernel, exact, points, st::method::low_rank);
    if (!of_differences) return;
    CHECK(keeps_promises_or_refuses(kernel, exact, points, st::method::fmm));
    keeps_promises_or_refuses(kernel, exact, points, st::method::fft_convolution);
  };
  constexpr auto t = x[0_c] - y[0_c];
  check(1e-5 * st::max(t, 0), true, [](double a, double b) { return 1e-5 * std::max(a - b, 0.0); });
  check(1e-5 * st::abs(t - 0.5), true, [](double a, double b) { return 1e-5 * std::abs(a - b - 0.5); });
  check(st::where(t < 0.5, 0, 1e-5), true, [](double a, double b) { return a - b < 0.5 ? 0 : 1e-5; });
  check(1e-3 * st::abs(x[0_c] - 0.5) * st::max(y[0_c], 0.5), false,
        [](double a, double b) { return 1e-3 * std::abs(a - 0.5) * std::max(b, 0.5); });
}

TEST_CASE("subdivision: a phase with a kink inside a butterfly's box is not shown smooth") {
  // This butterfly interpolates in x on the whole of [0, 1].
  st::detail::phase_design design{st::detail::any_basis(st::basis::bandlimited)};
  design.frames[0] = {{0}, {1}, {0}};
  design.on_targets = true;
  design.error = 1e-6;
  const auto line =
      st::detail::point_set::generate(1, 9, [](std::size_t, std::size_t i) { return static_cast<double>(i) / 8; });
  const auto is_shown = [&](double kink) {
    return st::detail::shown_smooth(*enclosed(st::abs(x[0_c] - kink) * y[0_c]), {line, line}, design);
  };
  CHECK(is_shown(1));
  CHECK(!is_shown(0.5));
  CHECK(!is_shown(0.25));
}

TEST_CASE("direct comparison: weights count for the mean alone, and a NaN is the worst error") {
  st::detail::error_sample sample;
  CHECK(sample.include({1, 4}, {4, 0}) == 5);
  sample.include(2, 2, 3);
  sample.include(20, 10, 0);
  CHECK(std::abs(sample.errors.value() - 2.5) < 1e-14);
  CHECK(std::abs(sample.exact.value() - std::sqrt(7.0)) < 1e-14);
  CHECK(sample.errors.largest() == 10);
  sample.include(std::nan(""), 1);
  CHECK(sample.errors.largest() == std::numeric_limits<double>::max());
}

}  // namespace test
