// Rows F2 and M1 over the ranks of MPI, one thread each.

#include <swallowtail/mpi.hpp>

#include "timing.hpp"
#include "workload.hpp"

namespace {

namespace st = swallowtail;

int my_rank() {
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  return rank;
}

std::size_t ranks() {
  int size = 1;
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  return static_cast<std::size_t>(size);
}

/// This rank's share of some points, which are distributed at random.
template <std::size_t Dim>
bench::points<Dim> my_share(std::size_t count, const auto& point_at) {
  std::mt19937_64 random(1);
  bench::points<Dim> mine;
  mine.reserve(count / ranks() + count / 100);
  for (std::size_t i = 0; i < count; ++i) {
    if (static_cast<int>(random() % ranks()) == my_rank()) mine.push_back(point_at(i));
  }
  return mine;
}

/// The relative l2 error on some of the first rank's rows.
template <std::size_t Dim>
double error_of(const auto& entry, const bench::points<Dim>& targets, const bench::points<Dim>& sources, const auto& f,
                const auto& u) {
  constexpr std::size_t rows = 32;
  double miss = 0;
  double size = 0;
  for (std::size_t k = 0; k < rows; ++k) {
    const std::size_t i = k * targets.size() / rows;
    std::array<double, Dim> target = targets[i];
    MPI_Bcast(target.data(), Dim, MPI_DOUBLE, 0, MPI_COMM_WORLD);
    bench::complex sum = 0;
    for (std::size_t j = 0; j < sources.size(); ++j) sum += entry(target, sources[j]) * f[j];
    MPI_Allreduce(MPI_IN_PLACE, &sum, 2, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    miss += std::norm(u(i) - sum);
    size += std::norm(sum);
  }
  return std::sqrt(miss / size);
}

template <class Scalar, std::size_t Dim>
void measure(const auto& kernel, const auto& entry, const bench::points<Dim>& targets,
             const bench::points<Dim>& sources) {
  MPI_Barrier(MPI_COMM_WORLD);
  example::stopwatch clock;
  const auto op = st::mpi::plan<Dim>(MPI_COMM_WORLD, kernel, targets, sources, st::threads(1));
  const double planning = clock.lap();
  std::mt19937_64 random(static_cast<unsigned>(my_rank()) + 2);
  std::vector<Scalar> f(op.cols());
  std::ranges::generate(f, [&] { return std::uniform_real_distribution<double>(-1, 1)(random); });
  auto u = op(f);
  const double seconds = bench::best_seconds_for([&] { op.apply(f, u); }, 0);
  const st::report report = op.report();
  std::array<double, 5> most{planning, seconds, static_cast<double>(example::peak_megabytes()),
                             static_cast<double>(report.memory_bytes) / 1e6,
                             static_cast<double>(report.figures.sent_bytes) / 1e6};
  MPI_Allreduce(MPI_IN_PLACE, most.data(), most.size(), MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  const double error = error_of(entry, targets, sources, f, u);
  if (my_rank() != 0) return;
  std::cout << ranks() << " ranks: plan " << most[0] << " s, apply " << most[1] << " s, error " << error
            << "; on one rank at most " << most[2] << " MB held, " << most[3] << " MB of them the plan's, and "
            << most[4] << " MB sent\n  " << report.engine << ": " << report.details << '\n';
}

void fourier_on_ellipses() {
  constexpr double n = 32768;
  const auto ellipse = [&](double width, double height) {
    const bench::points<2> all = bench::ellipse(n, width, height);
    return my_share<2>(all.size(), [&](std::size_t i) { return all[i]; });
  };
  const auto entry = [](const auto& a, const auto& b) {
    return bench::cis2pi((static_cast<long double>(a[0]) * b[0] + static_cast<long double>(a[1]) * b[1]) / n);
  };
  measure<bench::complex>(st::fourier(n), entry, ellipse(0.48, 0.30), ellipse(0.30, 0.48));
}

void coulomb_on_a_sphere(std::size_t count) {
  const auto points = my_share<3>(count, [&](std::size_t i) { return bench::on_sphere(i, count, 1, 0); });
  const auto entry = [](const auto& a, const auto& b) {
    return a == b ? 0 : 1 / std::hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
  };
  measure<double>(st::zero_on_diagonal(1 / st::norm(st::x - st::y)), entry, points, points);
}

}  // namespace

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  const example::usage form{"ranks: row F2, a Fourier sum on two ellipses, or M1, 1/r on so many points of a sphere.",
                            {{"--row", "M1"}, {"--points", "1e6"}}};
  const int status = example::run(argc, argv, form, [](const example::arguments& given) {
    if (given.text("--row") == "F2") return fourier_on_ellipses();
    if (given.text("--row") != "M1") throw std::runtime_error("--row must be F2 or M1");
    coulomb_on_a_sphere(given.count("--points", 1e4, 1e10));
  });
  MPI_Finalize();
  return status;
}
