#include "measure.hpp"

#include <sys/wait.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <iostream>
#include <optional>
#include <random>
#include <stdexcept>
#include <string>

namespace bench {
namespace {

constexpr double usual_applications = 30;
constexpr double patience = 0.4;  // the seconds for which quick work is repeated

template <class Scalar>
xt::xtensor<Scalar, 2> random_array(std::size_t rows, std::size_t columns) {
  std::mt19937_64 random(1);  // every run times the same data
  std::uniform_real_distribution<double> uniform(-1, 1);
  auto result = xt::xtensor<Scalar, 2>::from_shape({rows, columns});
  for (Scalar& value : result.storage()) {
    value = uniform(random);
    if constexpr (std::is_same_v<Scalar, complex>) value.imag(uniform(random));
  }
  return result;
}

/// Leaves the product in u.
template <class Scalar>
void time_applications(const st::linear_operator<Scalar>& op, const request& wanted, const xt::xtensor<Scalar, 2>& f,
                       xt::xtensor<Scalar, 2>& u, measurement& result) {
  const double first = seconds_for([&] { u = op(f); });
  result.once_seconds = result.plan_seconds + first;
  result.apply_seconds = wanted.once ? first : best_seconds_for([&] { op.apply(f, u); }, patience);
}

/// A plan for one application may use another method. Quick plans are timed again, in a process that is warm.
template <class Scalar>
void time_plans(const problem& matrix, const xt::xtensor<Scalar, 2>& f, measurement& result) {
  constexpr double quick = 3;
  auto u = xt::xtensor<Scalar, 2>::from_shape({static_cast<std::size_t>(result.rows), 1});
  const auto once = [&] { std::get<st::linear_operator<Scalar>>(matrix.plan(1, 1)).apply(f, u); };
  if (result.once_seconds > quick) {
    result.once_seconds = seconds_for(once);
    return;
  }
  result.plan_seconds = best_seconds_for([&] { matrix.plan(1, usual_applications); }, patience / 2);
  result.once_seconds = best_seconds_for(once, patience);
}

/// A product that has run once, and so is warm.
template <class Scalar>
auto warm_product(const st::linear_operator<Scalar>& op, std::size_t columns = 1) {
  auto f = random_array<Scalar>(op.cols(), columns);
  auto u = op(f);
  return [op, f = std::move(f), u = std::move(u)]() mutable { op.apply(f, u); };
}

template <class Scalar>
double sampled_error(const xt::xtensor<Scalar, 2>& f, const xt::xtensor<Scalar, 2>& u, const problem& matrix) {
  const std::size_t samples = std::min(u.size(), std::clamp<std::size_t>(8'000'000 / f.size(), 24, 256));
  std::mt19937_64 random(2);
  double miss = 0;
  double size = 0;
  for (std::size_t k = 0; k < samples; ++k) {
    const std::size_t i =
        std::uniform_int_distribution<std::size_t>(k * u.size() / samples, (k + 1) * u.size() / samples - 1)(random);
    complex exact = 0;
    for (std::size_t j = 0; j < f.size(); ++j) exact += matrix.entry(i, j) * f(j, 0);
    miss += std::norm(u(i, 0) - exact);
    size += std::norm(exact);
  }
  return std::sqrt(miss / size);
}

void write_points(const problem& matrix, const workload& row, const std::string& folder) {
  std::string name = row.name;
  std::ranges::replace(name, '/', '-');
  for (const bool of_targets : {true, false}) {
    const auto bytes = std::as_bytes(matrix.coordinates ? matrix.coordinates(of_targets) : std::span<const double>());
    std::ofstream file(std::filesystem::path(folder) / (name + (of_targets ? ".targets" : ".sources")),
                       std::ios::binary);
    if (!file.write(reinterpret_cast<const char*>(bytes.data()), std::ssize(bytes)))
      throw std::runtime_error("cannot write to " + folder);
  }
}

measurement measure_here(const workload& row, const request& wanted) {
  measurement result;
  result.program_megabytes = status_megabytes("RssAnon");
  const problem matrix = row.make(wanted.share);
  std::optional<any_operator> planned;
  result.plan_seconds = seconds_for([&] { planned = matrix.plan(1, wanted.once ? 1 : usual_applications); });
  const auto time_products = [&](const auto& op) {
    if (wanted.verbose) std::cerr << op.report();
    const st::report report = op.report();
    (report.method.empty() ? report.engine : report.method).copy(result.method.data(), result.method.size() - 1);
    result.rows = static_cast<double>(op.rows());
    result.cols = static_cast<double>(op.cols());
    result.targets = result.rows / static_cast<double>(matrix.components);
    const auto f = random_array<typename std::remove_cvref_t<decltype(op)>::value_type>(op.cols(), 1);
    std::remove_const_t<decltype(f)> u;
    time_applications(op, wanted, f, u, result);
    result.megabytes = status_megabytes("VmHWM");
    result.program_megabytes += status_megabytes("RssFile");
    result.error = sampled_error(f, u, matrix);
    if (!wanted.once) time_plans(matrix, f, result);
    if (!wanted.points_folder.empty()) write_points(matrix, row, wanted.points_folder);
    if (!wanted.scaling) return;
    auto forward = warm_product(op);
    const int turns = wanted.once ? 1 : 3;
    result.adjoint_ratio = time_ratio(warm_product(op.adjoint()), forward, turns, patience);
    result.eight_columns_ratio = time_ratio(warm_product(op, 8), forward, turns, patience);
    const auto on_two_threads = std::get<std::remove_cvref_t<decltype(op)>>(matrix.plan(2, usual_applications));
    result.two_threads = gain_of_two_threads(warm_product(on_two_threads), forward, 2 * turns);
  };
  std::visit(time_products, *planned);
  return result;
}

}  // namespace

measurement measure(const workload& row, const request& wanted) {
  std::array<int, 2> ends{};
  if (pipe(ends.data()) != 0) throw std::runtime_error("no pipe to a child process");
  const pid_t child = fork();
  measurement result;
  if (child == 0) {
    try {
      result = measure_here(row, wanted);
      _exit(write(ends[1], &result, sizeof result) == sizeof result ? 0 : 1);
    } catch (const std::exception& failure) {
      std::cerr << row.name << ": " << failure.what() << '\n';
      _exit(1);
    }
  }
  close(ends[1]);
  const bool complete = read(ends[0], &result, sizeof result) == sizeof result;
  close(ends[0]);
  waitpid(child, nullptr, 0);
  if (!complete) throw std::runtime_error("row " + row.name + " did not finish");
  return result;
}

}  // namespace bench
