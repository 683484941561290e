// Redraws the figures of Kunis and Melzer 2012 and 2017 with st::study.

#include <filesystem>
#include <swallowtail/study.hpp>

#include "examples/support/console.hpp"
#include "examples/support/newton_basis.hpp"
#include "examples/support/plot.hpp"
#include "workload.hpp"

namespace {

namespace st = swallowtail;
using namespace st::basis;
using example::chart;
using st::study_row;
constexpr double pi = std::numbers::pi;
constexpr example::newton_basis newton;

template <std::size_t Dim = 1>
st::study_table study(const auto& kernel, const auto& targets, const auto& sources, auto bases, auto orders,
                      auto... options) {
  return st::study<Dim>(kernel, targets, sources, bases, orders, st::threads(1), options...);
}

bench::points<1> line(double count, double length, unsigned seed) {
  return bench::uniform_points<1>(static_cast<std::size_t>(count), 0, length, seed);
}

/// One column of a table against the order, with a line for each basis, and a published bound if there is one.
chart against_order(const std::string& title, const st::study_table& table, double study_row::*column,
                    const std::string& quantity, const std::string& theorem = "",
                    const std::function<double(double)>& bound = {}) {
  chart plot{title, {"order", quantity}, {false, true}};
  for (const study_row& row : table.rows) {
    if (plot.lines.empty() || plot.lines.back().name != row.basis) plot.lines.push_back({row.basis});
    plot.lines.back().points.push_back(
        {1.0 * row.order, column == &study_row::entry_error ? std::min(row.*column, 10.0) : row.*column});
  }
  if (bound) plot.lines.push_back({theorem, {}, true});
  for (int order = 5; bound && order <= table.rows.back().order && bound(order) > 1e-17 && bound(order) < 1e20; ++order)
    plot.lines.back().points.push_back({1.0 * order, bound(order)});
  return plot;
}

chart errors(const std::string& title, const st::study_table& table, const std::string& theorem = "",
             const std::function<double(double)>& bound = {}) {
  return against_order(title, table, &study_row::entry_error, "worst entry", theorem, bound);
}

/// One column against N = 2^level, with a line for each row of study_at(N).
chart against_size(const std::string& title, int most_levels, double study_row::*column, const std::string& quantity,
                   const auto& study_at) {
  chart plot{title, {"N", quantity}, {true, true}};
  for (int level = 4; level <= most_levels; ++level) {
    const st::study_table table = study_at(std::exp2(level));
    plot.lines.resize(table.rows.size());
    for (std::size_t k = 0; k < table.rows.size(); ++k) {
      plot.lines[k].name = table.rows[k].basis + ", order " + std::to_string(table.rows[k].order);
      plot.lines[k].points.push_back({std::exp2(level), table.rows[k].*column});
    }
  }
  return plot;
}

/// Figures 4.1 to 4.6.
std::vector<chart> figures_of_2012() {
  const auto all = st::bases(lagrange, monomial, equivalent_sources, bandlimited, chebyshev, newton);
  const auto local = [](double p) { return std::pow(pi / (p - 1), p) / (pi * p); };
  const auto lebesgue = [](double p) {
    return std::pow(2 * pi * pi / (1 - std::cos(2 * pi / (p - 1))) / (p - 1) / (p - 1), (p - 1) / 2) *
           (1 + 2 / pi * std::log(p));
  };
  const auto fourier = [](double n, double count, auto bases, auto orders) {
    return study(st::fourier(n), line(count, n, 1), line(count, n, 2), bases, orders);
  };
  const st::study_table one_pair = fourier(1, 512, all, st::orders(2, 24));
  const auto dense = [&](double n) { return fourier(n, n, st::bases(lagrange, monomial), st::orders(4, 8, 4)); };
  const auto ellipses = [](double n) {
    return study<2>(st::fourier(n), bench::ellipse(n, 0.45, 0.3), bench::ellipse(n, 0.3, 0.45),
                    st::bases(lagrange, monomial), st::orders(4, 8, 4));
  };
  const auto spheres = [](double n) {
    const auto points = bench::sphere(static_cast<std::size_t>(n * n), 0.45 * n, n / 2);
    return study<3>(st::fourier(n), points, points, st::bases(lagrange, monomial), st::orders(4, 8, 4));
  };
  return {
      errors("4.1, one pair of boxes", one_pair, "Theorem 2.6", [&](double p) { return (1 + lebesgue(p)) * local(p); }),
      against_order("4.2", one_pair, &study_row::condition, "condition number", "Theorem 2.7, lower",
                    [](double p) { return std::sqrt(p) * std::pow((p - 1) / (2 * pi), p - 1); }),
      errors(
          "4.3, ten levels", fourier(1024, 8192, all, st::orders(2, 24)), "Theorem 3.1",
          [&](double p) { return (lebesgue(p) + 1) * (std::pow(lebesgue(p), 11) - 1) / (lebesgue(p) - 1) * local(p); }),
      against_size("4.4", 16, &study_row::entry_error, "worst entry", dense),
      against_size("4.5, N points on a line", 18, &study_row::apply_seconds, "seconds", dense),
      against_size("4.6, 16 N points on ellipses", 12, &study_row::apply_seconds, "seconds", ellipses),
      against_size("4.6, N^2 points on spheres", 7, &study_row::apply_seconds, "seconds", spheres)};
}

/// Figures 5.1 and 5.2. The study varies the order q of the Laplace kernel, and the wave has an order of its own.
std::vector<chart> figures_of_2017() {
  using st::x, st::y, st::literals::operator""_c;
  const auto polynomials = st::bases(lagrange, monomial, chebyshev, newton);
  const auto exponents = [](double n) {
    return st::grid<1>{.first = {1}, .step = {1}, .count = {static_cast<std::size_t>(n)}};
  };
  const auto in_disk = [&](double n, int q, const auto&... of_wave) {
    auto nodes = bench::uniform_points<2>(static_cast<std::size_t>(n), 0, 1);
    for (auto& node : nodes) node[1] *= (2 * q - 1) * std::log(2.0);
    const auto kernel = st::cis2pi(x[0_c] * y[0_c]).with(of_wave...) * st::exp(-x[1_c] * y[0_c]);
    return st::study<2, 1>(kernel, nodes, exponents(n), st::bases(lagrange), st::orders(q, q), st::threads(1)).rows[0];
  };
  const auto with_butterfly = [&](double n, int q) {
    return in_disk(n, q, lagrange, st::order((q + 1) / 2 + 8), st::engine::butterfly);
  };
  const auto with_nufft = [&](double n, int q) {
    return in_disk(n, q, st::order(2 * ((q + 2) / 3) + 1), st::engine::gridding);
  };
  const auto both = [&](double n, int first, int last) {
    st::study_table table;
    for (const bool by_butterfly : {true, false}) {
      for (int q = first; q <= last; ++q) {
        table.rows.push_back(by_butterfly ? with_butterfly(n, q) : with_nufft(n, q));
        table.rows.back().basis = by_butterfly ? "butterfly" : "NUFFT";
      }
    }
    return table;
  };
  const auto laplace = [&](double n, auto orders) {
    return study(st::laplace(), line(n, 20, 1), exponents(n), polynomials, orders);
  };
  const auto lemma = [](double q) { return std::exp2(1 - 2 * q); };
  return {errors("5.1 (a), Laplace", laplace(16384, st::orders(2, 24)), "Lemma A.1", lemma),
          errors("5.1 (b) and (c), the unit disk", both(16384, 2, 20), "Lemma A.1", lemma),
          against_size("5.2 (a), Laplace", 20, &study_row::apply_seconds, "seconds",
                       [&](double n) { return laplace(n, st::orders(8, 8)); }),
          against_size("5.2 (b), the unit disk", 17, &study_row::apply_seconds, "seconds",
                       [&](double n) { return both(n, 8, 8); })};
}

/// The inverse of the hyperbolic cross FFT is exact but for rounding, which it magnifies.
example::chart round_trips() {
  example::chart plot{"hcfft and its inverse", {"refinement", "relative l2 error"}, {false, true}};
#if SWALLOWTAIL_WITH_FFTW
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  for (const auto& [dim, finest] : {std::pair{2, 16}, {4, 12}, {6, 10}, {10, 8}}) {
    plot.lines.push_back({"d = " + std::to_string(dim)});
    for (int refinement = 2; refinement <= finest; refinement += 2) {
      const auto fft = st::hcfft(st::hyperbolic_cross(dim, refinement));
      std::vector<std::complex<double>> f(fft.cols());
      std::ranges::generate(f, [&] { return std::complex(normal(random), normal(random)); });
      const auto back = fft.inverse(fft(f));
      double miss = 0;
      double size = 0;
      for (std::size_t k = 0; k < f.size(); ++k) {
        miss += std::norm(back(k) - f[k]);
        size += std::norm(f[k]);
      }
      plot.lines.back().points.push_back({1.0 * refinement, std::sqrt(miss / size)});
    }
  }
#endif
  return plot;
}

void run(const example::arguments& given) {
  const std::filesystem::path folder = given.text("--output");
  std::filesystem::create_directories(folder);
  example::write_charts(folder / "stability_2012.svg", figures_of_2012());
  example::write_charts(folder / "stability_2017.svg", figures_of_2017());
  example::write_charts(folder / "stability_inverse.svg", {round_trips()});
  const st::study_table costs =
      study<2>(st::fourier(512.0), bench::ellipse(512, 0.45, 0.3), bench::ellipse(512, 0.3, 0.45),
               st::bases(lagrange, monomial, equivalent_sources, bandlimited, chebyshev, newton), st::orders(4, 20, 4));
  std::ofstream plots(folder / "stability_cost.svg");
  costs.write_svg(plots);
  std::cout << costs << "wrote stability_*.svg in " << folder.string() << '\n';
}

}  // namespace

int main(int argc, char** argv) {
  return example::run(argc, argv,
                      {"stability: the basis-stability study. The option and its default:", {{"--output", "."}}}, run);
}
