// An integral equation over MPI ranks, solved by PETSc: the potential inside a sphere that has given values on it, as a
// double layer. PETSc's own options work, as in -ksp_type bcgs -ksp_monitor, and -points N sets the size.

#include <petscksp.h>

#include <iostream>
#include <numbers>
#include <swallowtail/petsc.hpp>

namespace {

namespace st = swallowtail;
using point = st::point<double, 3>;
constexpr double pi = std::numbers::pi;

double harmonic(const point& p) { return p[0] * p[1] + p[2]; }

/// This rank's share of Fibonacci's points on the unit sphere, which have equal areas.
std::vector<point> my_points(int count, int rank, int ranks) {
  std::vector<point> points;
  for (int i = rank; i < count; i += ranks) {
    const double height = (2.0 * i + 1) / count - 1;
    const auto round = std::polar(std::sqrt(1 - height * height), 2 * pi * std::numbers::phi * i);
    points.push_back({round.real(), round.imag(), height});
  }
  return points;
}

PetscErrorCode solve() {
  PetscInt count = 40000;
  int rank = 0;
  int ranks = 1;
  PetscCall(PetscOptionsGetInt(nullptr, nullptr, "-points", &count, nullptr));
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  const std::vector<point> points = my_points(static_cast<int>(count), rank, ranks);
  const auto with_normals = st::with_data<3>(points, points);

  // With each point's area. Gauss's solid angle says that the rows add up to -1 from inside, which sets the diagonal.
  const auto layer = st::dot(st::grad_y(st::zero_on_diagonal(1 / (count * st::norm(st::x - st::y)))), st::y_data);
  const auto options = std::pair(st::tolerance(1e-4), st::threads(1));
  const auto others = st::mpi::plan<3>(PETSC_COMM_WORLD, layer, points, with_normals, options.first, options.second);
  const auto row_sums = others(std::vector(points.size(), 1.0));
  Mat matrix = st::as_petsc(others + st::diagonal(-1 - row_sums));

  std::vector<double> given(points.size());
  std::vector<double> density(points.size());
  std::ranges::transform(points, given.begin(), harmonic);
  const auto size = static_cast<PetscInt>(points.size());
  Vec right = nullptr;
  Vec solution = nullptr;
  KSP solver = nullptr;
  KSPConvergedReason reason{};
  PetscInt iterations = 0;
  PetscCall(VecCreateMPIWithArray(PETSC_COMM_WORLD, 1, size, count, given.data(), &right));
  PetscCall(VecCreateMPIWithArray(PETSC_COMM_WORLD, 1, size, count, density.data(), &solution));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &solver));
  PetscCall(KSPSetOperators(solver, matrix, matrix));
  PetscCall(KSPSetFromOptions(solver));
  PetscCall(KSPSolve(solver, right, solution));
  PetscCall(KSPGetConvergedReason(solver, &reason));
  PetscCall(KSPGetIterationNumber(solver, &iterations));
  PetscCheck(reason > 0, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED, "the solver did not converge");

  const std::vector<point> inside(rank == 0 ? 1 : 0, point{0.3, 0.4, 0.5});
  const auto found =
      st::mpi::plan<3>(PETSC_COMM_WORLD, layer, inside, with_normals, options.first, options.second)(density);
  if (rank == 0)
    std::cout << count << " points on " << ranks << " ranks, " << iterations
              << " iterations: the potential at (0.3, 0.4, 0.5) is " << found(0) << ", and should be "
              << harmonic(inside[0]) << '\n';
  PetscCall(KSPDestroy(&solver));
  PetscCall(VecDestroy(&solution));
  PetscCall(VecDestroy(&right));
  return MatDestroy(&matrix);
}

}  // namespace

int main(int argc, char** argv) {
  PetscCall(PetscInitialize(&argc, &argv, nullptr, nullptr));
  int status = 1;
  try {
    status = solve();
  } catch (const std::exception& failure) {
    std::cerr << "error: " << failure.what() << '\n';
  }
  PetscCall(PetscFinalize());
  return status;
}
