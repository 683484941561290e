#include "examples/support/newton_basis.hpp"
#include "tests/support/reference.hpp"

namespace test {
namespace {

/// The file generates nothing without optimisation, and its traversals are not used beside a wider core.
bool can_generate() {
#if defined(__OPTIMIZE__)
  return st::detail::lanes<double> >= st::detail::register_lanes();
#else
  return false;
#endif
}

/// The two run the same mathematics, and so must err alike, by no more than `bound`.
void check_both_traversals(const subject& generated, const subject& precompiled, const dense& exact, double bound,
                           double rounding = 1e-13) {
  CHECK(generated.report.generated == can_generate());
  CHECK_FALSE(precompiled.report.generated);
  CHECK(generated.report.order == precompiled.report.order);
  CHECK(generated.report.direct_share < 0.6);
  const double of_generated = l2_error(generated, exact);
  const double of_precompiled = l2_error(precompiled, exact);
  CHECK(of_generated <= bound + rounding);
  CHECK(of_precompiled <= bound + rounding);
  // Their costs differ, so a butterfly may start and end on other levels. If not, only rounding parts them.
  const values f = random_values(exact.cols());
  const bool is_same_design = generated.report.details == precompiled.report.details;
  CHECK(relative_error(generated.times(f), precompiled.times(f)) <= (is_same_design ? 0 : 2 * bound) + rounding);
  check_laws(generated, 10 * rounding);
}

/// The error of one interpolation of a wave is at most 2 (pi eta / 4)^p / p!, and there are fewer than 20.
double bound_for_waves(int order, double eta) { return 40 * std::pow(pi * eta / 4, order) / std::tgamma(order + 1); }

template <std::size_t Dim, class Real = double>
void check_generated_fourier(auto order, const auto& basis, double rounding = 1e-13) {
  CAPTURE(Dim, order(), basis.name);
  const double eta = order() < 5 ? 0.25 : 1;
  // Steps pay only between boxes that hold many points for the size of their tensors.
  const double size = (Dim == 1 ? 64 : Dim == 2 ? 16 : 8) * eta;
  const std::size_t count = Dim == 3 && order() > 9 ? 1200 : 700;
  const auto targets = converted<Real>(curve(count, Dim, size, 1));
  const auto sources = converted<Real>(curve(count, Dim, size, 2));
  const auto with = [&](auto nodes) {
    return subject(st::plan<Dim>(st::fourier(size), targets, sources, nodes, basis, st::admissible::product(eta)));
  };
  const subject generated = with(st::order(order));
  CHECK(butterfly_steps(generated.report) >= 2);
  check_both_traversals(generated, with(st::order(order())), dense(exact_fourier(size), targets, sources),
                        bound_for_waves(order(), eta), rounding);
}

template <std::size_t Dim>
void check_generated_phase(auto order, const auto& basis, double rounding) {
  CAPTURE(Dim, order(), basis.name);
  const double size = Dim == 1 ? 300 : 24;
  const cloud targets = curve(700, Dim, 1, 3);
  const cloud sources = curve(700, Dim, 1, 4);
  const auto kernel = st::cis2pi(size * st::sqrt(st::squared_norm(x - y) + 4));
  const auto with = [&](auto nodes) {
    return subject(st::plan<Dim>(kernel, targets, sources, nodes, basis, st::admissible::product(0.5)));
  };
  const dense exact(of_distance([&](double t) { return cis2pi(size * std::sqrt(t * t + 4.0L)); }), targets, sources);
  // The curvature of the phase slows the convergence of a plane wave.
  check_both_traversals(with(st::order(order)), with(st::order(order())), exact, bound_for_waves(order(), 1.5),
                        rounding);
}

template <std::size_t Dim>
void check_generated_blocks(auto order, const auto& basis, double rounding = 1e-13) {
  CAPTURE(Dim, order(), basis.name);
  const cloud points = curve(1500, Dim, 1, 5);
  const auto with = [&](auto nodes) { return subject(st::plan<Dim>(st::exp(-r), points, points, nodes, basis)); };
  check_both_traversals(with(st::order(order)), with(st::order(order())), dense(exact_decay, points, points),
                        2 * std::pow(5.8, -static_cast<double>(order())), rounding);
}

}  // namespace

// Each traversal takes a second to compile. So each order from 2 to 16 is taken in one dimension, and each kind of
// basis in several.
TEST_CASE("generated: the Fourier butterfly", "[hot]") {
  check_generated_fourier<3>(2_c, st::basis::lagrange);
  check_generated_fourier<2>(3_c, st::basis::monomial, 1e-11);
  check_generated_fourier<1>(4_c, st::basis::bandlimited);
  check_generated_fourier<3, float>(5_c, st::basis::bandlimited, 1e-5);
  check_generated_fourier<2>(6_c, st::basis::equivalent_sources, 1e-7);
  check_generated_fourier<2>(7_c, example::newton_basis{});
  check_generated_fourier<1>(8_c, st::basis::chebyshev);
  check_generated_fourier<3>(9_c, st::basis::lagrange);
  check_generated_fourier<2>(10_c, st::basis::chebyshev);
  check_generated_fourier<3>(11_c, st::basis::chebyshev);
  check_generated_fourier<1>(12_c, example::newton_basis{}, 1e-12);
  check_generated_fourier<2>(13_c, st::basis::lagrange, 1e-12);
  check_generated_fourier<3>(14_c, st::basis::bandlimited, 1e-12);
  check_generated_fourier<1>(15_c, st::basis::lagrange, 1e-12);
  check_generated_fourier<2>(16_c, st::basis::bandlimited, 1e-12);
}

TEST_CASE("generated: the butterfly for a general phase", "[hot]") {
  check_generated_phase<2>(7_c, st::basis::bandlimited, 1e-4);
  check_generated_phase<2>(10_c, st::basis::chebyshev, 1e-6);
  check_generated_phase<3>(11_c, st::basis::bandlimited, 1e-6);
  check_generated_phase<1>(15_c, st::basis::lagrange, 1e-10);
}

TEST_CASE("generated: the H2-matrix", "[hot]") {
  check_generated_blocks<3>(2_c, st::basis::lagrange);
  check_generated_blocks<2>(3_c, st::basis::monomial);
  check_generated_blocks<2>(7_c, example::newton_basis{});
  check_generated_blocks<1>(8_c, st::basis::chebyshev);
  check_generated_blocks<1>(15_c, st::basis::lagrange);
}

TEST_CASE("generated: a Hadamard product, whose factors have orders of their own") {
  const cloud targets = cube(1500, 1, 0.01, 30, 6);
  const cloud sources = cube(1500, 1, 0.01, 30, 7);
  const auto with = [&](auto of_wave, auto of_decay) {
    const auto decay = st::laplace().with(st::basis::monomial, of_decay, st::admissible::origin(1.0));
    return subject(st::plan<1>(st::fourier().with(st::basis::lagrange, of_wave) * decay, targets, sources));
  };
  const dense exact(
      [](const auto& a, const auto& b) { return cis2pi(dot(a, b)) * static_cast<double>(std::exp(-dot(a, b))); },
      targets, sources);
  const subject generated = with(st::order(15_c), st::order(7_c));
  CHECK(generated.report.figures.separated_blocks > 3);
  check_both_traversals(generated, with(st::order(15), st::order(7)), exact, 2 * std::pow(4, -7), 1e-11);
}

}  // namespace test
