#include "tests/support/reference.hpp"

// The methods and their reports, through the public interface.
namespace test::methods {

using namespace st::method;
using option = std::remove_const_t<decltype(direct)>;
using some = std::vector<option>;

/// Each method, with the engine that released programs know it by.
const std::vector<std::pair<std::string, std::string>> engines{{"direct", "direct"},
                                                               {"low_rank", "hmatrix"},
                                                               {"h2_matrix", "hmatrix"},
                                                               {"fmm", "hmatrix"},
                                                               {"fft_convolution", "convolution"},
                                                               {"nufft", "gridding"},
                                                               {"ewald", "convolution"},
                                                               {"fourier_butterfly", "butterfly"},
                                                               {"phase_butterfly", "butterfly"},
                                                               {"skeleton_butterfly", "butterfly"},
                                                               {"ifgf", "butterfly"}};

/// Each method has one offer, which is a price or a refusal, and the one that was taken has a price.
void check_offers(const st::report& report) {
  CHECK(report.offers.size() == engines.size());
  for (const auto& each : engines) CHECK(std::ranges::count(report.offers, each.first, &st::offer::method) == 1);
  for (const st::offer& each : report.offers) {
    CAPTURE(each.method, each.refusal, each.plan_cycles, each.apply_cycles);
    CHECK(each.refusal.empty() == (each.apply_cycles > 0));
    CHECK(each.plan_cycles >= 0);
    CHECK(std::isfinite(each.plan_cycles + each.apply_cycles));
    if (each.method == report.method) CHECK(each.refusal.empty());
  }
}

struct expected {
  some take;
  some refuse;
  std::size_t reductions = 0;  ///< on the way to any method but the direct sum
};

void check_pins(const std::function<subject(option)>& pinned, const subject& free, const dense& exact,
                const expected& methods) {
  const auto is_built = [](option method) {
    return SWALLOWTAIL_WITH_FFTW != 0 ||
           (method.name != nufft.name && method.name != ewald.name && method.name != fft_convolution.name);
  };
  for (const option method : methods.take) {
    if (!is_built(method)) continue;
    const subject op = pinned(method);
    CAPTURE(method.name, op.report);
    CHECK(op.report.method == method.name);
    if (method.name != direct.name) CHECK(op.report.reductions.size() == methods.reductions);
    if (op.report.reductions.empty())
      CHECK(std::ranges::count(engines, std::pair(op.report.method, op.report.engine)) == 1);
    check_offers(op.report);
    check_promises(op, exact, 1e-6);
  }
  for (const option method : methods.refuse) {
    CAPTURE(method.name);
    check_throws<st::input_error>([&] { pinned(method); }, {std::string(method.name)});
  }
  CAPTURE(free.report);
  check_offers(free.report);
  check_promises(free, exact, 1e-6);
}

template <std::size_t Dim>
void check_methods(const auto& kernel, const dense& exact, const cloud& targets, const cloud& sources,
                   const expected& methods, auto... options) {
  check_pins([&](option method) -> subject { return st::plan<Dim>(kernel, targets, sources, method, options...); },
             st::plan<Dim>(kernel, targets, sources, options...), exact, methods);
}

const cloud targets = cube(1500, 1, 0, 1);
const cloud sources = cube(1300, 1, 0.1, 1.2, 2);

dense on_the_line(complex (*entry)(double, double)) {
  return {1500, 1300, [&](std::size_t i, std::size_t j) { return entry(targets(i, 0), sources(j, 0)); }};
}

TEST_CASE("methods: a kernel that is smooth everywhere") {
  check_methods<1>(
      st::gaussian(0.5), on_the_line([](double a, double b) -> complex { return std::exp(-2 * (a - b) * (a - b)); }),
      targets, sources,
      {{direct, low_rank, h2_matrix, fmm, fft_convolution}, {nufft, fourier_butterfly, phase_butterfly, ifgf}});
}

TEST_CASE("methods: a kernel with a kink") {
  check_methods<1>(st::exp(-r), dense(exact_decay, targets, sources), targets, sources,
                   {{direct, h2_matrix, fmm}, {low_rank, nufft, fourier_butterfly, ifgf}});
}

TEST_CASE("methods: a Fourier kernel") {
  check_methods<1>(
      st::fourier(0.002), dense(exact_fourier(0.002), targets, sources), targets, sources,
      {{direct, nufft, fourier_butterfly}, {low_rank, h2_matrix, fmm, fft_convolution, phase_butterfly, ifgf}});
}

TEST_CASE("methods: a smooth phase") {
  check_methods<1>(st::cis2pi(300 * st::sqrt(1 + x * x + x * y + y * y)), on_the_line([](double a, double b) {
                     return cis2pi(300 * std::sqrt(1.0L + a * a + a * b + b * b));
                   }),
                   targets, sources,
                   {{direct, phase_butterfly, skeleton_butterfly},
                    {low_rank, fmm, fft_convolution, nufft, fourier_butterfly, ifgf}});
}

TEST_CASE("methods: Helmholtz's kernel") {
  const cloud points = curve(1500, 2, 10);
  check_methods<2>(st::zero_on_diagonal(st::cis2pi(r) / r),
                   dense(of_distance([](double t) { return t == 0 ? 0 : cis2pi(t) / t; }), points, points), points,
                   points, {{direct, h2_matrix, ifgf}, {low_rank, nufft, fourier_butterfly, phase_butterfly}});
}

TEST_CASE("methods: under scalings") {
  check_methods<1>(st::cos(x) * st::exp(-r) * y, on_the_line([](double a, double b) -> complex {
                     return std::cos(a) * std::exp(-std::abs(a - b)) * b;
                   }),
                   targets, sources, {{direct, h2_matrix, fmm}, {low_rank, nufft, ifgf}, 1});
}

TEST_CASE("methods: a kernel that is only scalings") {
  check_methods<1>(st::exp(x) * st::sin(y),
                   on_the_line([](double a, double b) -> complex { return std::exp(a) * std::sin(b); }), targets,
                   sources, {{direct, low_rank}, {nufft, ifgf}, 1});
}

TEST_CASE("methods: in a sum, where a method must take every term") {
  check_methods<1>(st::fourier(0.002) + st::fourier(-0.005),
                   on_the_line([](double a, double b) { return cis2pi(500.0L * a * b) + cis2pi(-200.0L * a * b); }),
                   targets, sources, {{direct, nufft, fourier_butterfly}, {fmm, h2_matrix, ifgf}, 1});
  check_methods<1>(st::fourier(0.002) + st::exp(-r),
                   on_the_line([](double a, double b) { return cis2pi(500.0L * a * b) + std::exp(-std::abs(a - b)); }),
                   targets, sources, {{direct}, {fmm, nufft, fourier_butterfly}});
}

TEST_CASE("methods: in a Hadamard product") {
  check_methods<1>(st::fourier(0.002) / (2 + x * y),
                   on_the_line([](double a, double b) { return cis2pi(500.0L * a * b) / (2 + a * b); }), targets,
                   sources,
                   {{direct, nufft, fourier_butterfly}, {low_rank, fmm, fft_convolution, phase_butterfly, ifgf}, 1});
}

TEST_CASE("methods: for a matrix") {
  const auto with_slopes = [](const auto& value, const auto& slope) {
    return dense(3000, 1300, [&](std::size_t row, std::size_t j) -> complex {
      const double a = targets(row / 2, 0);
      return value(a, sources(j, 0)) * (row % 2 == 0 ? 1 : slope(a, sources(j, 0)));
    });
  };
  check_methods<1>(st::stack(st::gaussian(0.5), st::grad_x(st::gaussian(0.5))),
                   with_slopes([](double a, double b) { return std::exp(-2 * (a - b) * (a - b)); },
                               [](double a, double b) { return 4 * (b - a); }),
                   targets, sources, {{direct, h2_matrix, fmm, fft_convolution}, {nufft, phase_butterfly, ifgf}});
  check_methods<1>(st::stack(st::fourier(0.002), st::grad_x(st::fourier(0.002))),
                   with_slopes([](double a, double b) { return cis2pi(500.0L * a * b); },
                               [](double, double b) { return complex(0, 1000 * pi * b); }),
                   targets, sources, {{direct, nufft, fourier_butterfly}, {fmm, fft_convolution, ifgf}, 1});
}

TEST_CASE("methods: with a period") {
  // The images on each side are a geometric series.
  const dense exact = on_the_line([](double a, double b) -> complex {
    return std::cosh(8 * (0.5 - std::abs(std::remainder(a - b, 1.0)))) / std::sinh(4.0);
  });
  check_methods<1>(st::exp(-8 * r), exact, targets, sources,
                   {{direct, fmm, ewald}, {low_rank, h2_matrix, fft_convolution, nufft, ifgf}, 1},
                   st::periodic(std::array{1}));
}

TEST_CASE("methods: the report of a sum names the method of the part that takes longest") {
  const auto cheap = st::plan<1>(st::gaussian(0.5), targets, sources, low_rank);
  const auto dear = st::plan<1>(st::gaussian(0.5), targets, sources, direct);
  CHECK((cheap + dear).report().method == "direct");
  CHECK((dear + cheap).report().method == "direct");
}

TEST_CASE("methods: the direct sum refuses only for lack of memory") {
  CHECK_THROWS_AS(st::plan<1>(st::exp(-r), targets, sources, direct, st::memory_limit(25000)), st::memory_error);
}

}  // namespace test::methods
