// Row F2 over the ranks of MPI, one thread each, with the points dealt in turn.

#include <swallowtail/mpi.hpp>

#include "timing.hpp"
#include "workload.hpp"

namespace {

namespace st = swallowtail;

void run(int rank, int size) {
  constexpr double n = 32768;
  const auto my_ellipse = [&](double width, double height) {
    const bench::points<2> all = bench::ellipse(n, width, height);
    bench::points<2> mine;
    for (auto i = static_cast<std::size_t>(rank); i < all.size(); i += static_cast<std::size_t>(size))
      mine.push_back(all[i]);
    return mine;
  };
  const auto op =
      st::mpi::plan<2>(MPI_COMM_WORLD, st::fourier(n), my_ellipse(0.48, 0.30), my_ellipse(0.30, 0.48), st::threads(1));
  const std::vector<bench::complex> f(op.cols(), 1.0);
  auto u = op(f);
  const double seconds = bench::best_seconds_for([&] { op.apply(f, u); }, 0);
  const std::string details = op.report().details;
  std::array<double, 3> most{seconds, static_cast<double>(example::peak_megabytes()),
                             std::stod(details.substr(details.rfind("sends") + 5)) / 1e6};
  MPI_Allreduce(MPI_IN_PLACE, most.data(), 3, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  if (rank == 0)
    std::cout << size << " ranks: apply " << most[0] << " s; on one rank at most " << most[1] << " MB held and "
              << most[2] << " MB sent\n";
}

}  // namespace

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  int rank = 0;
  int size = 1;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  const int status = example::run(argc, argv, {"ranks: row F2 over MPI."},
                                  [&](const example::arguments& /*given*/) { run(rank, size); });
  MPI_Finalize();
  return status;
}
