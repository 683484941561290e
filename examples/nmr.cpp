// The T2 spectrum of an NMR decay: signal(t) = sum over T2 of amplitude(T2) exp(-t / T2), inverted with amplitudes
// that are not negative and Tikhonov's penalty.

#include <Eigen/Cholesky>
#include <random>
#include <swallowtail/eigen.hpp>
#include <swallowtail/swallowtail.hpp>

#include "nmr_columns.hpp"
#include "support/console.hpp"
#include "support/plot.hpp"

namespace {

namespace st = swallowtail;
using Eigen::MatrixXd, Eigen::VectorXd;

struct decay {
  std::vector<double> times;
  std::vector<double> signal;
};

decay synthetic_decay() {
  std::mt19937 random(std::random_device{}());
  std::normal_distribution<double> noise(0, 0.002);
  decay result;
  for (int echo = 1; echo <= 20000; ++echo) {
    result.times.push_back(0.1 * echo);
    result.signal.push_back(0.4 * std::exp(-0.1 * echo / 4) + 0.6 * std::exp(-0.1 * echo / 90) + noise(random));
  }
  std::cout << "a synthetic decay: 40% at T2 = 4 and 60% at T2 = 90, whose log mean is 25.9\n";
  return result;
}

/// A complex signal is turned so that the early echoes are real and positive.
decay read_decay(const std::string& path, const example::decay_choices& choices) {
  const example::text_table text = example::find_table(path, example::is_decay_header);
  const std::vector<std::size_t> chosen = example::decay_columns(text, choices);
  std::cout << "time from " << example::column_name(text, chosen[0]) << ", signal from "
            << example::column_name(text, chosen[1])
            << (chosen.size() == 3 ? ", imaginary part from " + example::column_name(text, chosen[2]) : "")
            << ", starting at line " << text.rows.front().line << '\n';
  example::table data = example::read_columns(text, chosen);
  for (const std::string& note : data.notes) std::cerr << "note: " << note << '\n';
  decay result{data.columns.front(), {}};
  data.columns.erase(data.columns.begin());
  example::line_faults faults;
  for (std::size_t i = 0; i < result.times.size(); ++i) {
    if (result.times[i] >= 0 && (i == 0 || result.times[i] > result.times[i - 1])) continue;
    faults.add(data.lines[i], "has the time " + text.rows[i].fields[chosen[0]] +
                                  ", but times must rise from 0 or more (--time chooses their column)");
  }
  faults.throw_if_any(path);
  if (result.times.size() < 8)
    throw std::runtime_error(path + " has " + std::to_string(result.times.size()) + " rows, but a decay needs 8");
  const auto echo = [&](std::size_t i) {
    return std::complex(data.columns[0][i], data.columns.size() == 2 ? data.columns[1][i] : 0);
  };
  std::complex<double> phase = 0;
  for (std::size_t i = 0; i < result.times.size(); ++i) phase += echo(i) * std::abs(echo(i));
  for (std::size_t i = 0; i < result.times.size(); ++i)
    result.signal.push_back((echo(i) * std::polar(1.0, -std::arg(phase))).real());
  std::cout << result.times.size() << (data.columns.size() == 2 ? " complex" : " real") << " echoes, from time "
            << result.times.front() << " to " << result.times.back() << '\n';
  return result;
}

/// Minimises a.Ga / 2 - a.b over a >= 0, by the active sets of Lawson and Hanson.
VectorXd non_negative_minimum(const MatrixXd& gram, const VectorXd& right) {
  VectorXd amplitudes = VectorXd::Zero(right.size());
  std::vector<Eigen::Index> free;
  for (Eigen::Index round = 0, next = 0; round < 10 * right.size(); ++round) {
    VectorXd slope = right - gram * amplitudes;
    for (const Eigen::Index k : free) slope(k) = 0;
    if (slope.maxCoeff(&next) <= 1e-12 * right.norm()) break;
    free.push_back(next);
    for (double step = 0; step < 1;) {
      const Eigen::Map<const Eigen::ArrayX<Eigen::Index>> moving(free.data(), std::ssize(free));
      const VectorXd wanted = gram(moving, moving).ldlt().solve(right(moving));
      const VectorXd present = amplitudes(moving);
      step = (wanted.array() < 0).select(present.array() / (present - wanted).array(), 1.0).minCoeff();
      amplitudes(moving) = present + step * (wanted - present);
      const double tiny = 1e-14 * amplitudes.maxCoeff();
      amplitudes = (amplitudes.array() > tiny).select(amplitudes, 0.0);
      std::erase_if(free, [&](Eigen::Index k) { return amplitudes(k) == 0; });
      if (free.empty()) return amplitudes;
    }
  }
  return amplitudes;
}

void nmr(const example::arguments& given) {
  const example::decay_choices choices{given.text("--time"), given.text("--signal"), given.text("--imaginary")};
  const decay data = given.file().empty() ? synthetic_decay() : read_decay(given.file(), choices);
  const auto bins = static_cast<Eigen::Index>(given.count("--bins", 10, 1000));
  const double first_time = data.times[data.times[0] > 0 ? 0 : 1];
  const VectorXd log_t2 = VectorXd::LinSpaced(bins, std::log(first_time), std::log(4 * data.times.back()));
  const VectorXd rates = (-log_t2).array().exp();

  const auto op = st::plan<1>(st::laplace(), data.times, std::span(rates.data(), static_cast<std::size_t>(bins)),
                              st::tolerance(1e-10));
  const Eigen::Map<const VectorXd> signal(data.signal.data(), std::ssize(data.signal));
  const MatrixXd gram = st::as_eigen(op.adjoint() * op) * MatrixXd::Identity(bins, bins);
  const VectorXd right = st::as_eigen(op.adjoint()) * signal;
  const auto solve = [&](double penalty) {
    return non_negative_minimum(gram + penalty * MatrixXd::Identity(bins, bins), right);
  };
  const auto misfit = [&](const VectorXd& amplitudes) {
    return (st::as_eigen(op) * amplitudes - signal).squaredNorm();
  };

  // The strongest penalty whose misfit is within one standard deviation of the least.
  double penalty = 1e-6;
  const double allowed = misfit(solve(penalty)) * (1 + std::sqrt(2 / static_cast<double>(signal.size())));
  while (penalty < 1e6 && misfit(solve(2 * penalty)) <= allowed) penalty *= 2;
  const VectorXd amplitudes = solve(penalty);
  if (amplitudes.sum() == 0) throw std::runtime_error("the signal does not decay from a positive value");
  std::cout << std::setprecision(5) << "penalty " << penalty << ", rms misfit "
            << std::sqrt(misfit(amplitudes) / static_cast<double>(signal.size())) << ", total amplitude "
            << amplitudes.sum() << "\nT2 log mean " << std::exp(amplitudes.dot(log_t2) / amplitudes.sum())
            << ", in the unit of the times\n";

  const VectorXd fit = st::as_eigen(op) * amplitudes;
  example::chart echoes{"Decay", {"time", "signal"}, {true, false}, {{"measured"}, {"fitted", {}, true}}};
  for (Eigen::Index i = 0; i < fit.size(); i += 1 + i / 200) {
    echoes.lines[0].points.push_back({data.times[static_cast<std::size_t>(i)], signal(i)});
    echoes.lines[1].points.push_back({data.times[static_cast<std::size_t>(i)], fit(i)});
  }
  example::chart spectrum{"Spectrum", {"T2", "amplitude"}, {true, false}, {{"amplitude"}}};
  for (Eigen::Index k = 0; k < bins; ++k) spectrum.lines[0].points.push_back({1 / rates(k), amplitudes(k)});
  example::write_charts(given.text("--output"), {echoes, spectrum});
  std::cout << "wrote " << given.text("--output") << '\n';
}

}  // namespace

int main(int argc, char** argv) {
  const example::usage usage{
      "nmr [TABLE]: the T2 spectrum of a table of times and signals, or of a synthetic decay. --time, --signal and "
      "--imaginary take a column's header or its number from 1, and --imaginary also takes none. The options and their "
      "defaults:",
      {{"--bins", "120"}, {"--imaginary", "auto"}, {"--output", "nmr.svg"}, {"--signal", "auto"}, {"--time", "auto"}},
      true};
  return example::run(argc, argv, usage, nmr);
}
