// Runs under mpirun. Every rank makes the same whole problem, passes on its share, and checks its share of the result.

#include <swallowtail/eigen.hpp>
#include <swallowtail/mpi.hpp>
#include <swallowtail/solve.hpp>
#include <thread>

#if __has_include(<petscksp.h>)
#include <petscksp.h>

#include <swallowtail/petsc.hpp>
#endif

#include "tests/support/reference.hpp"

namespace test {
namespace {

/// MPI for as long as the program runs.
struct world {
  world() {
    MPI_Init(nullptr, nullptr);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
  }
  /// An operator that outlives MPI must refuse to work, and be freed in peace.
  ~world() {
    const auto op = st::mpi::plan<2>(MPI_COMM_WORLD, st::fourier(), cube(3, 2, 0, 1), cube(3, 2, 0, 1));
    MPI_Finalize();
    if (!st::detail::failure_of([&] { op(values(3)); })) std::abort();
  }
  world(const world&) = delete;
  world& operator=(const world&) = delete;

  int rank = 0;
  int size = 1;
};

const world& ranks() {
  static const world instance;
  return instance;
}

using dealing = std::function<std::size_t(std::size_t)>;

std::vector<std::size_t> my_share(std::size_t count, const dealing& owner) {
  std::vector<std::size_t> mine;
  for (std::size_t i = 0; i < count; ++i) {
    if (static_cast<int>(owner(i)) % ranks().size == ranks().rank) mine.push_back(i);
  }
  return mine;
}

cloud rows_of(const cloud& points, const std::vector<std::size_t>& chosen) {
  cloud some = cloud::from_shape({chosen.size(), points.shape(1)});
  for (std::size_t k = 0; k < some.size(); ++k)
    some.data()[k] = points(chosen[k / points.shape(1)], k % points.shape(1));
  return some;
}

values rows_of(const values& all, const std::vector<std::size_t>& chosen, std::size_t columns) {
  values some;
  for (const std::size_t i : chosen) some.insert(some.end(), &all[i * columns], &all[i * columns] + columns);
  return some;
}

/// The sources carry their positions as data. Dealt in turn, in runs, and with all targets on one rank and all sources
/// on another.
void check_against_serial(const std::string& engine, const auto& kernel, const cloud& targets, const cloud& sources,
                          auto... options) {
  const subject serial = st::plan<2>(kernel, targets, st::with_data<2>(sources, sources), st::engine::direct);
  const std::array<std::pair<dealing, dealing>, 3> dealings{
      {{[](auto i) { return i; }, [](auto j) { return j * 7 / 3; }},
       {[](auto i) { return i / 900; }, [](auto j) { return j / 1100; }},
       {[](auto) { return 0; }, [](auto) { return 1; }}}};
  for (const auto& [target_owner, source_owner] : dealings) {
    const std::size_t m = serial.rows / targets.shape(0);
    const auto rows = my_share(targets.shape(0), target_owner);
    const auto columns = my_share(serial.cols, source_owner);
    const cloud my_sources = rows_of(sources, columns);
    const subject op =
        st::mpi::plan<2>(MPI_COMM_WORLD, kernel, rows_of(targets, rows), st::with_data<2>(my_sources, my_sources),
                         st::tolerance(1e-8), st::threads(1), options...);
    CAPTURE(ranks().rank, op.report);
    CHECK(op.report.engine == engine);
    const values f = random_values(2 * serial.cols);
    const values g = random_values(2 * serial.rows, 2);
    CHECK(relative_error(op.times(rows_of(f, columns, 2), false, 2), rows_of(serial.times(f, false, 2), rows, 2 * m)) <=
          1e-8);
    CHECK(relative_error(op.times(rows_of(g, rows, 2 * m), true, 2), rows_of(serial.times(g, true, 2), columns, 2)) <=
          1e-8);
  }
}

}  // namespace

TEST_CASE("mpi: the distributed butterfly") {
  check_against_serial("butterfly", st::fourier(-200.0), curve(2700, 2, 200), curve(2500, 2, 200, 2));
  check_against_serial("butterfly", y[0_c] * st::cis2pi(st::squared_norm(x - y) + x[0_c] * y[1_c]), cube(1000, 2, 0, 3),
                       cube(1200, 2, 1, 5, 2), st::engine::butterfly);
  check_against_serial("butterfly", st::fourier(), cube(3, 2, 0, 1), cube(2, 2, 0, 1, 2));
}

TEST_CASE("mpi: other engines pass their sources round") {
  check_against_serial("ring", st::exp(-st::norm(x - y)), cube(1500, 2, 0, 1), cube(1400, 2, 0, 1, 2),
                       st::engine::hmatrix);
  check_against_serial("ring", st::y_data * st::exp(-st::norm(x - y)), cube(300, 2, 0, 1), cube(200, 2, 0, 1, 2));
  check_against_serial("ring", st::fourier(), cube(1, 2, 0.5, 1), cube(200, 2, 0, 1, 2));
}

TEST_CASE("mpi: an error on one rank is thrown on all, and the operator lives on") {
  const bool last = ranks().rank == ranks().size - 1;
  cloud points = curve(500, 2, 30, static_cast<unsigned>(ranks().rank));
  bool armed = false;
  const auto callback = st::progress([&](double) {
    if (armed && last) throw std::runtime_error("cancelled");
  });
  const auto plan = [&](double bytes) {
    return st::mpi::plan<2>(MPI_COMM_WORLD, st::fourier(30.0), points, points, callback, st::memory_limit(bytes));
  };
  const subject op = plan(1e9);
  const values f = random_values(500);
  const values u = op.times(f);
  check_throws<st::input_error>([&] { return op.times(last ? values(499) : f); }, {"(499, 1)"});
  armed = true;
  check_throws<std::runtime_error>([&] { return op.times(f); }, {"cancelled"});
  armed = false;
  CHECK(op.times(f) == u);
  check_throws<st::memory_error>([&] { plan(last ? 20000 : 1e9); }, {"20000"});
  if (last) points(7, 0) = std::nan("");
  check_throws<st::input_error>([&] { plan(1e9); }, {"my_targets[7]"});
}

TEST_CASE("mpi: what the standard forbids is an error") {
  const cloud points = cube(4, 2, 0, 1, static_cast<unsigned>(ranks().rank));
  const auto plan_on = [&](MPI_Comm comm) { return st::mpi::plan<2>(comm, st::fourier(), points, points); };
  const auto op = plan_on(MPI_COMM_WORLD);
  std::exception_ptr failure;
  std::thread([&] { failure = st::detail::failure_of([&] { op(values(4)); }); }).join();
  REQUIRE(failure);
  check_throws<st::input_error>([&] { std::rethrow_exception(failure); }, {"MPI_THREAD_SERIALIZED"});

  MPI_Comm returning = MPI_COMM_NULL;
  MPI_Comm_dup(MPI_COMM_WORLD, &returning);
  MPI_Comm_set_errhandler(returning, MPI_ERRORS_RETURN);
  const st::detail::mpi_communicator comm(returning);
  char item = 0;
  check_throws<st::error>([&] { comm.broadcast_items(&item, 1, 1, comm.size()); }, {"MPI_Bcast failed"});
  CHECK(comm.ranks_on_node() == comm.size());
  MPI_Comm_free(&returning);
  if (ranks().size == 1) return;

  MPI_Comm half = MPI_COMM_NULL;
  MPI_Comm between = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, ranks().rank % 2, 0, &half);
  MPI_Intercomm_create(half, 0, MPI_COMM_WORLD, 1 - ranks().rank % 2, 0, &between);
  check_throws<st::input_error>([&] { plan_on(between); }, {"intercommunicator"});
  MPI_Comm_free(&between);
  MPI_Comm_free(&half);
}

TEST_CASE("mpi: solvers are right or refuse") {
  const cloud all = cube(600, 2, 0, 1);
  // The last of several ranks has no points.
  const auto mine =
      my_share(600, [](std::size_t i) { return i % static_cast<std::size_t>(std::max(1, ranks().size - 1)); });
  const cloud points = rows_of(all, mine);
  // The exact residual holds the plan's error too: its tolerance times the sum of the solution's magnitudes, 360.
  const auto op = st::mpi::plan<2>(MPI_COMM_WORLD, st::exp(-r), points, points, st::tolerance(1e-10), st::threads(1)) +
                  st::identity(mine.size());
  std::vector<double> b;
  for (const std::size_t i : mine) b.push_back(std::sin(static_cast<double>(i)));

  const auto matrix = st::as_eigen(op);
  const Eigen::VectorXd product = matrix * Eigen::Map<const Eigen::VectorXd>(b.data(), matrix.cols());
  CHECK(std::ranges::equal(product, op(b)));
  if (ranks().size > 1) {
    using solver = Eigen::BiCGSTAB<st::eigen_operator<double>, Eigen::IdentityPreconditioner>;
    check_throws<st::input_error>([&] { solver().compute(matrix); }, {"one rank", "st::as_petsc"});
    check_throws<st::input_error>([&] { st::solve(op, b); }, {"st::solve", "one rank"});
  }

#if __has_include(<petscksp.h>)
  PetscInitializeNoArguments();
  Mat shell = st::as_petsc(op);
  Vec right = nullptr;
  Vec solution = nullptr;
  KSP solver = nullptr;
  std::vector<double> found(b.size());
  VecCreateMPIWithArray(MPI_COMM_WORLD, 1, static_cast<PetscInt>(b.size()), PETSC_DETERMINE, b.data(), &right);
  VecCreateMPIWithArray(MPI_COMM_WORLD, 1, static_cast<PetscInt>(b.size()), PETSC_DETERMINE, found.data(), &solution);
  KSPCreate(MPI_COMM_WORLD, &solver);
  KSPSetOperators(solver, shell, shell);
  KSPSetType(solver, KSPBICG);  // which takes the transpose too
  KSPSetTolerances(solver, 1e-10, 0, 1e5, 500);
  CHECK(KSPSolve(solver, right, solution) == 0);

  values whole(600);
  for (std::size_t k = 0; k < mine.size(); ++k) whole[mine[k]] = found[k];
  MPI_Allreduce(MPI_IN_PLACE, whole.data(), 1200, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  const values again = dense(exact_decay, all, all).times(whole);
  for (const std::size_t i : mine) CHECK(std::abs(again[i] + whole[i] - std::sin(static_cast<double>(i))) < 1e-7);
  KSPDestroy(&solver);
  VecDestroy(&solution);
  VecDestroy(&right);
  MatDestroy(&shell);
  PetscFinalize();
#endif
}

}  // namespace test
