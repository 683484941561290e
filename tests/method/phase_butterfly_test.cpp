#include <swallowtail/core/kernel/kernel_graph.hpp>
#include <swallowtail/core/method/phase_butterfly/designer.hpp>
#include <swallowtail/core/method/phase_butterfly/phase_butterfly.hpp>

#include "tests/support/awkward_inputs.hpp"

namespace test {
namespace {

const auto speed = (3 + st::sin(2 * pi * x[0_c]) * st::sin(2 * pi * x[1_c])) / 4;
const auto radon_phase = st::dot(x, y) + speed * st::norm(y);
const auto radon = st::cis2pi(radon_phase);
const auto amplitude = 1 / st::sqrt(1 + speed * st::norm(y));

double exact_speed(const exact_point& a) { return (3 + cis2pi(a[0]).imag() * cis2pi(a[1]).imag()) / 4; }

complex exact_radon(const exact_point& a, const exact_point& k) {
  return cis2pi(dot(a, k) + exact_speed(a) * std::sqrt(dot(k, k)));
}

double exact_amplitude(const exact_point& a, const exact_point& k) {
  return 1 / std::sqrt(1 + exact_speed(a) * static_cast<double>(std::sqrt(dot(k, k))));
}

void check_butterfly(const subject& op, const dense& exact, double tolerance, int steps = 2) {
  CAPTURE(op.report);
  CHECK(op.report.method == "phase_butterfly");
  CHECK(butterfly_steps(op.report) >= steps);
  CHECK(op.report.attempts == 1);
  CHECK(check_promises(op, exact, tolerance) >= tolerance / 3000);
}

}  // namespace

TEST_CASE("phase_butterfly: a smooth phase in 1D") {
  const cloud targets = cube(2500, 1, 0, 1);
  const cloud sources = cube(2300, 1, 0, 1, 2);
  const dense exact(
      [](const auto& a, const auto& b) { return cis2pi(300 * std::sqrt(1 + (a[0] + b[0]) * (a[0] + b[0]))); }, targets,
      sources);
  const auto kernel = st::cis2pi(300 * st::sqrt(1 + (x + y) * (x + y)));
  for (const double tolerance : {1e-2, 1e-5, 1e-8})
    check_butterfly(st::plan<1>(kernel, targets, sources, st::method::phase_butterfly, st::tolerance(tolerance)), exact,
                    tolerance);
  check_butterfly(st::plan<1>(kernel, targets, sources, st::admissible::product(2.5), st::tolerance(1e-11)), exact,
                  1e-11);
  check_butterfly(st::plan<1>(kernel, targets, sources, st::basis::lagrange, st::tolerance(1e-7)), exact, 1e-7);

  // A phase that is slow to evaluate makes both halves pay, with the switch between them.
  const auto own = st::cis2pi(st::custom([](auto a, auto b) { return 300 * std::hypot(1.0, a[0] + b[0]); }));
  for (const double tolerance : {1e-3, 1e-6, 1e-9}) {
    const subject op = st::plan<1>(own, targets, sources, st::method::phase_butterfly, st::tolerance(tolerance));
    CHECK(op.report.figures.has_switch);
    check_butterfly(op, exact, tolerance, 0);
    check_laws(op, 1e-11);
  }
  const subject deep = st::plan<1>(own, targets, sources, st::order(12), st::admissible::product(3.0));
  CHECK(deep.report.figures.has_switch);
  check_butterfly(deep, exact, deep.report.estimated_error, 3);
}

TEST_CASE("phase_butterfly: a conic phase on grids of odd sizes, declared or not") {
  const st::grid<2> places{{0, 0}, {1.0 / 75, 1.0 / 71}, {75, 71}};
  const st::grid<2> frequencies{{-9, -8}, {1, 1}, {19, 17}};
  const dense exact(exact_radon, listed(places), listed(frequencies));
  for (const double tolerance : {1e-2, 1e-6, 1e-10}) {
    check_butterfly(st::plan<2>(radon, places, frequencies, st::admissible::conic, st::tolerance(tolerance)), exact,
                    tolerance);
    check_butterfly(st::plan<2>(radon, places, frequencies, st::method::phase_butterfly, st::tolerance(tolerance)),
                    exact, tolerance);
  }
}

TEST_CASE("phase_butterfly: each order is as accurate as in the tables of Candes, Demanet and Ying") {
  const cloud places = listed(st::grid<2>{{0, 0}, {1.0 / 45, 1.0 / 45}, {45, 45}});
  const cloud frequencies = listed(st::grid<2>{{-22.5, -22.5}, {1, 1}, {45, 45}});
  const dense plain(exact_radon, places, frequencies);
  const dense damped([](const auto& a, const auto& k) { return exact_amplitude(a, k) * exact_radon(a, k); }, places,
                     frequencies);
  for (const auto& [order, published] : {std::pair(5, 1.26e-2), {7, 7.57e-4}, {9, 3.15e-5}, {11, 7.34e-7}}) {
    const subject op = st::plan<2>(radon, places, frequencies, st::admissible::conic, st::order(order));
    CAPTURE(op.report);
    CHECK(op.report.order == order);
    CHECK(op.report.levels >= 10);
    CHECK(l2_error(op, plain) <= 2 * published);
    CHECK(entry_error(op, plain) <= op.report.estimated_error);
    if (order > 7) continue;
    const subject product =
        st::plan<2>(amplitude * radon, places, frequencies, st::admissible::conic, st::order(order));
    CHECK(product.report.figures.separated_blocks == 1);
    CHECK(l2_error(product, damped) <= 2 * published);
  }
}

TEST_CASE("phase_butterfly: the published errors hold several steps deep") {
  // As in the paper, the error is that of a sample of the outputs.
  constexpr std::size_t sampled = 150;
  const cloud places = listed(st::grid<2>{{0, 0}, {1.0 / 111, 1.0 / 111}, {111, 111}});
  const cloud frequencies = listed(st::grid<2>{{-55.5, -55.5}, {1, 1}, {111, 111}});
  const std::size_t gap = places.shape(0) / sampled;
  const cloud some_places = xt::view(places, xt::range(0, sampled * gap, gap), xt::all());
  const values f = random_values(frequencies.shape(0));
  const auto error = [&](const subject& op, const values& exact) {
    const values all = op.times(f);
    values some(sampled);
    for (std::size_t i = 0; i < sampled; ++i) some[i] = all[i * gap];
    return relative_error(some, exact);
  };
  const values plain = dense(exact_radon, some_places, frequencies).times(f);
  const values damped = dense([](const auto& a, const auto& k) { return exact_amplitude(a, k) * exact_radon(a, k); },
                              some_places, frequencies)
                            .times(f);
  for (const auto& [order, published] : {std::pair(5, 1.26e-2), {7, 7.57e-4}, {9, 3.15e-5}, {11, 7.34e-7}}) {
    const subject op = st::plan<2>(radon, places, frequencies, st::admissible::conic, st::order(order));
    CAPTURE(op.report);
    CHECK(op.report.order == order);
    CHECK(butterfly_steps(op.report) >= 2);
    const double found = error(op, plain);
    CHECK(found <= 2 * published);
    CHECK(found <= op.report.estimated_error);
    if (order != 7) continue;
    const subject product =
        st::plan<2>(amplitude * radon, places, frequencies, st::admissible::conic, st::order(order));
    CAPTURE(product.report);
    CHECK(product.report.method == "phase_butterfly");
    CHECK(product.report.direct_share < 0.002);  // the few frequencies at the tip of the amplitude's cone
    CHECK(error(product, damped) <= 2 * published);
  }
}

TEST_CASE("phase_butterfly: steps that only split or only merge, and phases from samples", "[hot]") {
  namespace inner = st::detail;
  using space = inner::space<double, 2, 2>;
  const cloud places = cube(2500, 2, 0, 1);
  const cloud frequencies = cube(2500, 2, -12, 12, 2);
  const dense exact(exact_radon, places, frequencies);
  const inner::formula_source source = inner::source_of<space>(radon_phase.root);
  const inner::kernel_graph kernel(source);
  const inner::phase_function phase = kernel.phase_function_of(kernel.root());
  const inner::point_sets points{inner::read_points<2>("", places, 1e9), inner::read_points<2>("", frequencies, 1e9)};
  // Which steps a route has depends on the processor's costs, but each kind is among those of these orders.
  std::array<std::size_t, 2> still_steps{};
  for (const int order : {7, 8, 11}) {
    CAPTURE(order);
    const inner::settings options = inner::settings_of<space>(st::admissible::conic, st::order(order));
    inner::phase_design design = inner::phase_designer(phase, points, options, 1).best();
    for (std::size_t side = 0; side < 2; ++side)
      still_steps[side] +=
          design.frames[side].halvings(inner::dyadic_frame::no_axis, design.frames[side].splits.size());
    const auto with_samples = [&](std::size_t samples) -> subject {
      design.samples[0].fill(samples);
      return inner::operator_access::make<complex>(
          std::make_shared<const inner::phase_butterfly<double>>(phase, points, design, options));
    };
    CHECK(entry_error(with_samples(0), exact) <= design.error);
    check_laws(with_samples(7), 1e-11);

    // Each count of samples has a kernel of its own, and errors fall with the count until rounding stops them.
    const values f = random_values(exact.cols());
    const values at_nodes = with_samples(0).times(f);
    std::vector<double> errors{1, 1};
    for (std::size_t samples = inner::least_phase_samples; samples <= inner::most_phase_samples; ++samples) {
      errors.push_back(relative_error(with_samples(samples).times(f), at_nodes));
      CHECK(errors.back() < std::max(errors[errors.size() - 3] / 10, 1e-9));
    }
    CHECK(errors[2] > 1e-9);
    CHECK(errors.back() < 1e-7);
  }
  CHECK(std::min(still_steps[0], still_steps[1]) > 0);
}

TEST_CASE("phase_butterfly: a loose tolerance is reached in float, for values of any size", "[hot]") {
  const auto check_in_float = [](const subject& op, const dense& exact) {
    CHECK(op.report.figures.is_in_float);
    check_butterfly(op, exact, 1e-2);
    check_laws(op, 1e-5);
    const values f = random_values(op.cols);
    const values usual = op.times(f);
    for (const double size : {1e-290, 1e290}) {
      values scaled = f;
      for (complex& each : scaled) each *= size;
      scaled = op.times(scaled);
      for (complex& each : scaled) each /= size;
      CHECK(relative_error(scaled, usual) <= 1e-5);
    }
  };
  const cloud places = curve(2000, 2, 1);
  const cloud frequencies = curve(2000, 2, 200, 2);
  check_in_float(st::plan<2>(radon, places, frequencies, st::admissible::conic, st::tolerance(1e-2)),
                 dense(exact_radon, places, frequencies));

  // Here the sources' side interpolates, in three dimensions.
  const cloud targets = curve(3000, 3, 40);
  const cloud sources = curve(3000, 3, 1, 2);
  check_in_float(
      st::plan<3>(st::cis2pi(st::dot(x, y) + st::norm(x) * (y[2_c] * y[2_c]) / 4), targets, sources,
                  st::method::phase_butterfly, st::tolerance(1e-2)),
      dense([](const auto& a, const auto& b) { return cis2pi(dot(a, b) + std::sqrt(dot(a, a)) * b[2] * b[2] / 4); },
            targets, sources));
}

TEST_CASE("phase_butterfly: deep trees in 2D and 3D, rough on either side", "[hot]") {
  const cloud places = curve(2000, 2, 1);
  const cloud frequencies = curve(2000, 2, 30, 2);
  const subject op = st::plan<2>(radon, places, frequencies, st::admissible::conic, st::tolerance(1e-4));
  check_butterfly(op, dense(exact_radon, places, frequencies), 1e-4);
  check_laws(op, 1e-11);

  const auto targets = converted<float>(curve(2000, 3, 20));
  const auto sources = converted<float>(curve(2000, 3, 1, 2));
  const dense exact(
      [](const auto& a, const auto& b) { return cis2pi(dot(a, b) + std::sqrt(dot(a, a)) * b[2] * b[2] / 4); }, targets,
      sources);
  const auto kernel = st::cis2pi(st::dot(x, y) + st::norm(x) * (y[2_c] * y[2_c]) / 4);
  const subject turned = st::plan<3>(kernel, targets, sources, st::engine::butterfly);
  check_butterfly(turned, exact, 1e-3);
  check_laws(turned, 1e-5);
  // A given order is not checked by the plan. These tensors have rows of several batches, with gaps between planes.
  for (const int order : {10, 16})
    CHECK(entry_error(st::plan<3>(kernel, targets, sources, st::order(order)), exact) <= 1e-4);
}

TEST_CASE("phase_butterfly: amplitudes, and sums of such operators") {
  const cloud places = curve(2000, 2, 1);
  const cloud frequencies = curve(2000, 2, 12, 2);
  const dense exact(
      [](const auto& a, const auto& k) {
        return exact_amplitude(a, k) * exact_radon(a, k) + cis2pi(dot(a, k) - std::sqrt(dot(k, k)));
      },
      places, frequencies);
  const subject op = st::plan<2>(amplitude * radon + st::cis2pi(st::dot(x, y) - st::norm(y)), places, frequencies,
                                 st::admissible::conic, st::tolerance(1e-5));
  CHECK(op.report.engine == "sum");
  CHECK(op.report.method == "phase_butterfly");
  CHECK(op.report.direct_share < 0.1);  // next to y = 0, where the amplitude is not smooth
  check_promises(op, exact, 1e-5);
}

TEST_CASE("phase_butterfly: a kernel that oscillates and is singular on the diagonal goes to the H-matrix") {
  const cloud points = curve(3000, 2, 1);
  const auto r = st::norm(x - y);
  const auto check = [&](double k, auto... engine) {
    const subject op = st::plan<2>(st::zero_on_diagonal(st::cis2pi(k * r) / r), points, points, engine...);
    const auto exact = [k](const auto& a, const auto& b) {
      return a == b ? 0 : cis2pi(k * distance(a, b)) / distance(a, b);
    };
    check_promises(op, dense(exact, points, points), 1e-6);
    return op.report;
  };
  for (const st::report& report : {check(0.1), check(7), check(60, st::admissible::distance)}) {
    CAPTURE(report);
    CHECK(report.engine == "hmatrix");
    CHECK(report.levels >= 5);
    CHECK(report.attempts == 1);
    CHECK(report.direct_share < 0.3);
  }
  // With under one point for each wavelength nothing can be compressed, and the report must not hide that.
  CHECK(check(3000).direct_share > 0.9);
}

TEST_CASE("phase_butterfly: awkward inputs") {
  check_awkward_inputs({"butterfly",
                        [](const cloud& targets, const cloud& sources, double, const limits& given) {
                          return plan_within(st::cis2pi(2 * st::sqrt(1 + st::dot(x, y) * st::dot(x, y))), targets,
                                             sources, given, st::engine::butterfly);
                        },
                        [](double) -> exact_kernel {
                          return [](const auto& a, const auto& b) {
                            return cis2pi(2 * std::sqrt(1 + dot(a, b) * dot(a, b)));
                          };
                        }});
}

}  // namespace test
