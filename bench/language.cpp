// What constant orders, named bases and st::function cost, each beside the same matrix without them.

#include <iostream>
#include <set>

#include "timing.hpp"
#include "workload.hpp"

namespace {

namespace st = swallowtail;
using namespace bench;
using namespace st::literals;
using st::x, st::y;
constexpr auto gap = st::norm(x - y);
constexpr auto one_thread = st::threads(1);

template <class Scalar>
auto application_of(const st::linear_operator<Scalar>& op) {
  return
      [op, f = std::vector<Scalar>(op.cols(), 1.0), u = std::vector<Scalar>(op.rows())]() mutable { op.apply(f, u); };
}

void compare_applications(const std::string& words, const auto& op, const auto& baseline) {
  std::cout << words << ": " << time_ratio(application_of(op), application_of(baseline), 3, 1)
            << (op.report().generated ? "" : " (not generated)") << std::endl;
}

/// A plan and 30 applications, of which three are timed.
void compare_plans(const std::string& words, const auto& plan, const auto& baseline) {
  const auto measure = [](const auto& make, st::report& made) {
    std::optional<decltype(make())> op;
    const double planning = best_seconds_for([&] { op = make(); }, 0);
    made = op->report();
    auto apply = application_of(*op);
    return planning + 30 * best_seconds_for(std::ref(apply), 0);
  };
  std::array<st::report, 2> made;
  const double own = measure(plan, made[0]);
  const double other = measure(baseline, made[1]);
  std::cout << words << ": " << own / other << " (" << own << " s by " << made[0].method << " of order "
            << made[0].order << ", " << other << " s by " << made[1].method << ")" << std::endl;
}

auto butterfly_on_spheres(auto order) {
  const points<3> both = sphere(60000, 18, 20);
  return st::plan<3>(st::fourier(40.0), both, both, st::basis::lagrange, order, one_thread);
}

void constant_orders() {
  const auto eight = butterfly_on_spheres(st::order(8_c));
  compare_applications("Fourier butterfly on spheres, order 5_c over 8_c", butterfly_on_spheres(st::order(5_c)), eight);
  compare_applications("the same, order 9_c over 8_c", butterfly_on_spheres(st::order(9_c)), eight);
}

void generated_traversals() {
  const auto compare = [](const std::string& words, const auto& plan, auto order) {
    compare_applications(words + ", generated over precompiled, order " + std::to_string(order()),
                         plan(st::order(order)), plan(st::order(order())));
  };
  const auto on_spheres = [](auto order) { return butterfly_on_spheres(order); };
  compare("Fourier butterfly on spheres", on_spheres, 5_c);
  compare("Fourier butterfly on spheres", on_spheres, 8_c);
  const points<2> square = uniform_points<2>(30000, 0, 1);
  compare(
      "general phase in a square",
      [&](auto order) {
        return st::plan<2>(st::cis2pi(200 * st::sqrt(st::squared_norm(x - y) + 4)), square, square, order, one_thread);
      },
      10_c);
  compare(
      "H2-matrix of exp(-r) in a square",
      [&](auto order) { return st::plan<2>(st::exp(-gap), square, square, order, one_thread); }, 5_c);
  const points<1> line = uniform_points<1>(1000000, 0, 1000);
  compare(
      "H2-matrix of exp(-x y) on a line",
      [&](auto order) { return st::plan<1>(st::laplace(), line, line, order, one_thread); }, 9_c);
}

template <std::size_t Dim>
void compare_bases(const std::string& words, const auto& kernel, double width = 1) {
  const points<Dim> both = uniform_points<Dim>(100000, 0, width);
  compare_plans(
      words + ", the Lagrange basis over the default",
      [&] { return st::plan<Dim>(kernel, both, both, st::basis::lagrange, one_thread); },
      [&] { return st::plan<Dim>(kernel, both, both, one_thread); });
}

void named_bases() {
  compare_bases<2>("log r in a square", st::zero_on_diagonal(st::log(gap)));
  compare_bases<3>("1 / r in a cube", st::zero_on_diagonal(1 / gap));
  compare_bases<2>("exp(-x.y) in a square", st::laplace());
  compare_bases<2>("exp(-x.y) in a square of side 10", st::laplace(), 10);
  compare_bases<1>("1 / (x + y) on a line", 1 / (x + y));
  compare_bases<2>("1 / (1 + x.y + r) in a square", 1 / (1 + st::dot(x, y) + gap));
}

template <std::size_t Dim>
void compare_functions(const std::string& words, const auto& own, const auto& built_in) {
  const points<Dim> both = uniform_points<Dim>(100000, 0, 1);
  compare_plans(
      words + ", by st::function over the built-in one", [&] { return st::plan<Dim>(own, both, both, one_thread); },
      [&] { return st::plan<Dim>(built_in, both, both, one_thread); });
}

void own_functions() {
  const auto decay = st::function([](double t) { return std::exp(-t); });
  const auto pole = st::function([](double t) { return 1 / t; });
  const auto k0 = st::function([](double t) { return std::cyl_bessel_k(0.0, t); });
  compare_functions<2>("exp(-r) in a square", decay(gap), st::exp(-gap));
  compare_functions<3>("1 / r in a cube", st::zero_on_diagonal(pole(gap)), st::zero_on_diagonal(1 / gap));
  compare_functions<2>("K0(5 r) in a square", st::zero_on_diagonal(k0(5 * gap)),
                       st::zero_on_diagonal(st::bessel_k(0, 5 * gap)));
  compare_functions<1>("exp(-10000 x y) on a line", decay(1e4 * x * y), st::exp(-1e4 * x * y));
  compare_functions<2>("exp(-r - x.y) in a square", decay(gap + st::dot(x, y)), st::exp(-gap - st::dot(x, y)));
}

}  // namespace

int main(int argc, char** argv) {
  const std::set<std::string> parts(argv + 1, argv + argc);
  std::cout.precision(3);
  if (parts.empty() || parts.contains("orders")) constant_orders();
  if (parts.empty() || parts.contains("generated")) generated_traversals();
  if (parts.empty() || parts.contains("bases")) named_bases();
  if (parts.empty() || parts.contains("functions")) own_functions();
  return 0;
}
