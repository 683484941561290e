// A program as it was written against commit 5cf5446. It must go on building and giving right answers, so add to it
// only what that commit has.

#include <swallowtail/svg.hpp>
#include <swallowtail/swallowtail.hpp>

namespace st = swallowtail;
using namespace st::literals;
using st::x, st::y;

bool other_file_is_right();
bool later_release_is_right();

namespace {

using complex = std::complex<double>;
using points = std::vector<std::array<double, 2>>;

struct apart {
  static bool admissible(const st::box<double, 2>& a, const st::box<double, 2>& b) {
    return a.lower[0] > b.upper[0] + 0.1 || b.lower[0] > a.upper[0] + 0.1;
  }
};

points spiral(std::size_t count) {
  points result;
  for (std::size_t i = 0; i < count; ++i) {
    const double t = static_cast<double>(i) / static_cast<double>(count);
    result.push_back({t * std::cos(9 * t), t * std::sin(9 * t)});
  }
  return result;
}

/// Compares one column with the formula's own values.
bool is_right(const auto& kernel, const std::string& engine, auto... options) {
  const points both = spiral(1200);
  const auto op = st::plan<2>(kernel, both, both, st::threads(2), options...);
  std::vector<double> unit(op.cols());
  unit[77] = 1;
  const auto column = op(unit);
  double worst = 0;
  double largest = 0;
  for (std::size_t i = 0; i < op.rows(); ++i) {
    worst = std::max(worst, std::abs(column(i) - kernel(both[i], both[77])));
    largest = std::max(largest, std::abs(column(i)));
  }
  std::ostringstream text;
  st::write_svg(op, text << op.report());
  return worst <= 1e-3 * largest && op.report().engine == engine && text.str().find("<svg") != std::string::npos;
}

bool plans_are_right() {
  constexpr auto r = st::norm(x - y);
  const auto own = st::custom([](st::point<double, 2> a, st::point<double, 2> b) { return std::exp(a[0] * b[1]); });
  const auto vectorised = st::custom_simd([](auto a, auto b) { return 1.0 / (3.0 + a[0] - b[0]); });
  return is_right(st::zero_on_diagonal(st::exp(-2 * r) / r), "hmatrix", st::admissible::distance(2.0),
                  st::tolerance(1e-7)) &&
         is_right(own * vectorised, "hmatrix", apart{}, st::memory_limit(1e9)) &&
         is_right(st::fourier(0.1) * st::laplace(), "hadamard", st::engine::butterfly,
                  st::progress([](double /*done*/) {})) &&
         is_right(st::cis2pi(9 * st::dot(x, y) + st::sin(x[0_c]) * st::pow(y[1_c], 3)), "butterfly",
                  st::basis::lagrange, st::order(12_c));
}

bool transforms_are_right() {
  // The discrete Fourier transform of ones is n at frequency 0, and 0 elsewhere.
  constexpr std::size_t n = 4096;
  const st::grid<1> indices{.first = {0}, .step = {1}, .count = {n}};
  const st::linear_operator<complex> dft = st::plan<1>(st::fourier(n), indices, indices);
  const auto u = (dft + 0.5 * st::identity(n))(std::vector<double>(n, 1.0));
  bool right = std::abs(u(0) - (n + 0.5)) < 1e-2 && std::abs(u(77) - 0.5) < 1e-2;
  right = right && dft.report().engine == (SWALLOWTAIL_WITH_FFTW != 0 ? "gridding" : "butterfly");
  right =
      right && std::abs(st::powers(std::vector{complex(0.5)}, indices)(std::vector<double>(n, 1.0))(0) - 2.0) < 1e-5;
#if SWALLOWTAIL_WITH_FFTW
  const st::hyperbolic_cross cross(2, 5);
  const std::vector<complex> ones(cross.size(), 1.0);
  const auto fft = st::hcfft(cross);
  right = right && std::abs(fft.inverse(fft(ones))(3) - 1.0) < 1e-12;
  right = right && std::abs(st::nhcfft<2>(cross, cross.nodes(), st::spline())(ones)(9) - fft(ones)(9)) < 1e-3;
#endif
  return right;
}

bool bad_input_is_refused() {
  try {
    st::plan<2>(1 / st::norm(x - y), spiral(5), spiral(5));
  } catch (const st::input_error&) {
    return true;
  }
  return false;
}

}  // namespace

int main() {
  const bool is_right = plans_are_right() && transforms_are_right() && bad_input_is_refused();
  return is_right && other_file_is_right() && later_release_is_right() ? 0 : 1;
}
