#pragma once

#include <Eigen/SVD>
#include <filesystem>
#include <fstream>
#include <map>
#include <random>
#include <swallowtail/swallowtail.hpp>

#include "bench/timing.hpp"
#include "examples/support/plot.hpp"

namespace bench {

namespace st = swallowtail;

/// Collects curves into charts and the charts into figures, and writes them with a table of all their points.
class study {
 public:
  struct place {
    std::string figure;
    std::string title;
    std::string quantity;
    std::string along = "order";
  };

  void add(const place& where, const std::string& curve, double at, double value, bool is_bound = false) {
    const auto named = [](auto& list, const auto& is_it, auto fresh) -> auto& {
      const auto found = std::ranges::find_if(list, is_it);
      return found != list.end() ? *found : list.emplace_back(std::move(fresh));
    };
    example::chart& plot = named(
        figures_[where.figure],
        [&](const auto& each) { return each.title == where.title && each.labels[1] == where.quantity; },
        example::chart{where.title, {where.along, where.quantity}, {false, true}});
    named(
        plot.lines, [&](const auto& each) { return each.name == curve; }, example::series{curve, {}, is_bound})
        .points.push_back({at, value});
  }

  /// A published bound, at the orders from `first` on.
  void add_bound(const place& where, const std::string& name, int first, const std::function<double(double)>& bound) {
    for (int order = first; order <= 24 && bound(order) > 1e-18 && bound(order) < 1e20; ++order)
      add(where, name, order, bound(order), true);
  }

  void write(const std::filesystem::path& folder) const {
    std::filesystem::create_directories(folder);
    std::ofstream csv(folder / "stability.csv");
    csv << "figure,chart,quantity,curve,order or level,value\n";
    for (const auto& [name, plots] : figures_) {
      example::write_charts(folder / ("stability_" + name + ".svg"), plots);
      for (const example::chart& plot : plots) {
        for (const example::series& line : plot.lines) {
          for (const auto& [at, value] : line.points) {
            csv << name << ',' << std::quoted(plot.title) << ',' << std::quoted(plot.labels[1]) << ','
                << std::quoted(line.name) << ',' << at << ',' << value << '\n';
          }
        }
      }
    }
    if (!csv.flush()) throw std::runtime_error("cannot write to " + folder.string());
  }

 private:
  std::map<std::string, std::vector<example::chart>> figures_;
};

/// A kernel in one dimension on random points, with the ends of both intervals among them.
template <class Real, class Kernel>
struct specimen {
  specimen(Kernel formula, double target_size, double source_size, std::size_t count) : kernel(std::move(formula)) {
    std::mt19937 random(1);  // every run studies the same points
    std::uniform_real_distribution<double> uniform;
    for (std::size_t i = 0; i < count; ++i) {
      targets.push_back(static_cast<Real>(target_size * (i < 2 ? static_cast<double>(i) : uniform(random))));
      sources.push_back(static_cast<Real>(source_size * (i < 2 ? static_cast<double>(i) : uniform(random))));
    }
    // Unit sources, and then all ones.
    probes = xt::zeros<double>({count, units + 1});
    for (std::size_t j = 0; j < count; ++j) probes(j, units) = 1 / static_cast<double>(count);
    for (std::size_t j = 0; j < units; ++j) probes(j, j) = 1;
    exact = st::plan<1>(kernel, std::vector<double>(targets.begin(), targets.end()),
                        std::vector<double>(sources.begin(), sources.end()), st::engine::direct)(probes);
  }

  struct finding {
    double entry_error = 0;
    double ones_error = 0;  ///< over the sum of the coefficients
    double seconds = 0;
  };

  [[nodiscard]] finding measure(const auto& basis, int order) const {
    const auto op = st::plan<1>(kernel, targets, sources, basis, st::order(order), st::threads(1));
    const auto result = op(probes);
    finding found;
    for (std::size_t k = 0; k < result.size(); ++k) {
      double& worst = k % (units + 1) == units ? found.ones_error : found.entry_error;
      const double miss = std::abs(std::complex<double>(result.data()[k]) - exact.data()[k]);
      worst = miss <= worst ? worst : miss;
    }
    auto u = op(sources);
    found.seconds = best_seconds_for([&] { op.apply(sources, u); }, 0.01);
    return found;
  }

  static constexpr std::size_t units = 16;
  Kernel kernel;
  std::vector<Real> targets;
  std::vector<Real> sources;
  xt::xtensor<double, 2> probes;
  xt::xtensor<std::complex<double>, 2> exact;
};

/// The spectral condition number of a matrix. Beyond about 1e17 it shows only rounding.
inline double condition_number(int order, const std::function<std::complex<double>(std::size_t, std::size_t)>& entry) {
  const Eigen::MatrixXcd matrix = Eigen::MatrixXcd::NullaryExpr(order, order, [&](Eigen::Index r, Eigen::Index s) {
    return entry(static_cast<std::size_t>(r), static_cast<std::size_t>(s));
  });
  const Eigen::VectorXd singular =
      Eigen::JacobiSVD<Eigen::MatrixXcd, Eigen::NoQRPreconditioner>(matrix).singularValues();
  return singular(0) / singular(order - 1);
}

}  // namespace bench
