// The basis-stability study. To add a basis or a kernel, add a line to `run`.

#include "solved_monomials.hpp"
#include "study.hpp"

namespace {

namespace st = swallowtail;
using bench::study;
constexpr double pi = std::numbers::pi;
const std::string entry_error = "largest error of an entry";

/// Sweeps the order for one kernel on [0, targets] x [0, sources], in both types, for each basis.
void sweep(study& results, const std::string& figure, const std::string& title, const auto& kernel, double targets,
           double sources, const st::Basis auto&... bases) {
  std::cerr << title << '\n';
  constexpr int highest_order = 24;
  example::progress_bar progress;
  double done = 0;
  const auto in = [&]<class Real>(Real /*type*/, const std::string& type) {
    const bench::specimen<Real, std::remove_cvref_t<decltype(kernel)>> problem(kernel, targets, sources, 8192);
    const auto with = [&](const auto& basis) {
      for (int order = 2; order <= highest_order; ++order) {
        const auto found = problem.measure(basis, order);
        progress(++done / (2.0 * (highest_order - 1) * sizeof...(bases)));
        results.add({figure, title + ", " + type, entry_error}, basis.name, order, std::min(found.entry_error, 1e3));
        if (type == "double") results.add({"time", title, "seconds"}, basis.name, order, found.seconds);
      }
    };
    (with(bases), ...);
  };
  in(0.0, "double");
  in(0.0F, "float");
}

/// Figure 4.2: the matrix whose inverse a basis stores, or else the one that takes a box's values to its half's.
void add_conditions(study& results, const std::string& title, double band, const st::Basis auto&... bases) {
  const auto with = [&](const auto& basis) {
    for (int order = 3; order <= 24; ++order) {
      const auto on_box = basis.interpolant(static_cast<std::size_t>(order), band);
      const std::vector<double> nodes = on_box.nodes();
      results.add({"condition", title, "condition number"}, basis.name, order,
                  bench::condition_number(order, [&](std::size_t r, std::size_t s) {
                    if constexpr (requires { on_box.function(s, 0.0); }) {
                      return on_box.function(s, nodes[r]);
                    } else {
                      return on_box.weights((nodes[r] + 0.5) / 2)[s];
                    }
                  }));
    }
  };
  (with(bases), ...);
}

/// Figure 4.4: with all coefficients one, the error grows with the levels, but slowly.
void add_levels(study& results) {
  std::cerr << "error against levels\n";
  constexpr int most_levels = 13;
  example::progress_bar progress;
  for (int levels = 3; levels <= most_levels; ++levels) {
    const double n = std::exp2(levels);
    const bench::specimen<double, decltype(st::fourier())> problem(st::fourier(n), n, n,
                                                                   static_cast<std::size_t>(std::max(64.0, 2 * n)));
    for (const int order : {4, 8}) {
      const auto found = problem.measure(st::basis::lagrange, order);
      const study::place where{"levels", "lagrange", "largest error over the sum of the coefficients", "levels"};
      results.add(where, "order " + std::to_string(order) + ", all ones", levels, found.ones_error);
      results.add(where, "order " + std::to_string(order) + ", one source", levels, found.entry_error);
    }
    progress(std::exp2(levels - most_levels));
  }
}

/// The inverse of the hyperbolic cross FFT is exact but for rounding, which it magnifies.
void add_round_trips([[maybe_unused]] study& results) {
#if SWALLOWTAIL_WITH_FFTW
  std::cerr << "round trips on the hyperbolic cross\n";
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  for (const auto& [dim, finest] : {std::pair{2, 16}, {4, 12}, {6, 10}, {10, 8}}) {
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
      results.add({"inverse", "hcfft and its inverse", "relative l2 error", "refinement"}, "d = " + std::to_string(dim),
                  refinement, std::sqrt(miss / size));
    }
  }
#endif
}

void add_bounds(study& results) {
  const auto local = [](double p) { return std::pow(pi / (p - 1), p) / (pi * p); };
  const auto lebesgue = [](double p) {
    return std::pow(2 * pi * pi / (1 - std::cos(2 * pi / (p - 1))) / (p - 1) / (p - 1), (p - 1) / 2) *
           (1 + 2 / pi * std::log(p));
  };
  results.add_bound({"butterfly", "one pair of boxes, double", entry_error}, "Theorem 2.6", 5,
                    [&](double p) { return (1 + lebesgue(p)) * local(p); });
  results.add_bound({"butterfly", "ten levels, double", entry_error}, "Theorem 3.1", 5, [&](double p) {
    return (lebesgue(p) + 1) * (std::pow(lebesgue(p), 11) - 1) / (lebesgue(p) - 1) * local(p);
  });
  const study::place conditions{"condition", "butterfly", "condition number"};
  results.add_bound(conditions, "Theorem 2.7, lower", 3,
                    [](double p) { return std::sqrt(p) * std::pow((p - 1) / (2 * pi), p - 1); });
  results.add_bound(conditions, "Theorem 2.8, upper", 3,
                    [](double p) { return std::sqrt(2 * p) / 4 * std::pow(6, p + 1); });
  results.add_bound({"hmatrix", "Laplace, double", entry_error}, "Lemma A.1", 2,
                    [](double q) { return std::exp2(1 - 2 * q); });
  results.add_bound({"hmatrix", "Fourier times Laplace, double", entry_error}, "4^-q", 2,
                    [](double q) { return std::pow(4, -q); });
}

void run(const example::arguments& given) {
  using namespace st::basis;
  const solved_monomials own;
  study results;
  sweep(results, "butterfly", "one pair of boxes", st::fourier(), 1, 1, lagrange, monomial, own, equivalent_sources,
        bandlimited);
  sweep(results, "butterfly", "ten levels", st::fourier(1024.0), 1024, 1024, lagrange, monomial, own,
        equivalent_sources, bandlimited);
  sweep(results, "hmatrix", "Laplace", st::laplace(), 20, 8192, lagrange, monomial, own);
  sweep(results, "hmatrix", "Fourier times Laplace", st::fourier(0.1) * st::laplace(), 8, 8, lagrange, monomial, own);
  add_conditions(results, "butterfly", 1, lagrange, monomial, equivalent_sources, bandlimited);
  add_conditions(results, "H-matrix", 0, lagrange, monomial);
  add_levels(results);
  add_round_trips(results);
  add_bounds(results);
  results.write(given.text("--output"));
  std::cout << "wrote stability.csv and stability_*.svg in " << given.text("--output") << '\n';
}

}  // namespace

int main(int argc, char** argv) {
  return example::run(argc, argv,
                      {"stability: the basis-stability study. The option and its default:", {{"--output", "."}}}, run);
}
