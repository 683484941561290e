// Runs under mpirun. Every rank makes the same whole problem, passes on its share, and checks its share of the result.

#include <swallowtail/eigen.hpp>
#include <swallowtail/mpi.hpp>
#include <swallowtail/solve.hpp>
#include <thread>

#if __has_include(<petscksp.h>)
#include <petscksp.h>

#include <swallowtail/petsc.hpp>
#endif

#include "tests/mpi/world.hpp"

namespace test {
namespace {

using owner_rule = std::function<std::size_t(std::size_t)>;

std::vector<std::size_t> my_share(std::size_t count, const owner_rule& owner) {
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

/// The sources carry their positions as data. The points are distributed in turn, in runs, and with all targets on one
/// rank and all sources on another.
void check_against_serial(const std::string& engine, const auto& kernel, const cloud& targets, const cloud& sources,
                          auto... options) {
  const subject serial = st::plan<2>(kernel, targets, st::with_data<2>(sources, sources), st::engine::direct);
  const std::array<std::pair<owner_rule, owner_rule>, 3> distributions{
      {{[](auto i) { return i; }, [](auto j) { return j * 7 / 3; }},
       {[](auto i) { return i / 900; }, [](auto j) { return j / 1100; }},
       {[](auto) { return 0; }, [](auto) { return 1; }}}};
  for (const auto& [target_owner, source_owner] : distributions) {
    const std::size_t m = serial.rows / targets.shape(0);
    const auto rows = my_share(targets.shape(0), target_owner);
    const auto columns = my_share(serial.cols, source_owner);
    const cloud my_sources = rows_of(sources, columns);
    const subject op =
        st::mpi::plan<2>(MPI_COMM_WORLD, kernel, rows_of(targets, rows), st::with_data<2>(my_sources, my_sources),
                         st::tolerance(1e-8), st::threads(1), options...);
    CAPTURE(ranks().rank, op.report);
    // One rank has no ring.
    if (engine != "ring" || ranks().size > 1) CHECK(op.report.engine == engine);
    CHECK(!op.report.method.empty());
    const values f = random_values(2 * serial.cols);
    const values g = random_values(2 * serial.rows, 2);
    CHECK(relative_error(op.times(rows_of(f, columns, 2), false, 2), rows_of(serial.times(f, false, 2), rows, 2 * m)) <=
          1e-8);
    CHECK(relative_error(op.times(rows_of(g, rows, 2 * m), true, 2), rows_of(serial.times(g, true, 2), columns, 2)) <=
          1e-8);
  }
}

/// At random; and in long runs among the odd ranks, which leaves the others empty.
std::size_t scattered(std::size_t i) { return i * 2654435761U % 1009; }
std::size_t in_runs(std::size_t i) {
  return i / 700 * 2 % static_cast<std::size_t>(ranks().size + ranks().size % 2) + 1;
}

/// Coefficients that single out some columns, and random ones.
struct probes {
  static constexpr std::size_t units = 6;
  static constexpr std::size_t columns = units + 1;

  explicit probes(std::size_t rows) : random(random_values(rows, 3)), all(rows * columns) {
    for (std::size_t c = 0; c < units; ++c) {
      singled[c] = (c < 2 ? c : scattered(c) * rows / 1009) % rows;
      all[singled[c] * columns + c] = 1;
    }
    for (std::size_t j = 0; j < rows; ++j) all[j * columns + units] = random[j];
  }

  values random;
  values all;
  std::array<std::size_t, units> singled{};
};

/// A matrix by its entries, with so many rows for each target and columns for each source.
struct exact_matrix {
  std::function<complex(std::size_t, std::size_t)> entry;
  std::array<std::size_t, 2> points;
  std::array<std::size_t, 2> shape{1, 1};
};

/// Both promises, forward and adjoint: every entry of some columns, and about a hundred values of a random product.
void check_promises_over_ranks(const subject& op, const exact_matrix& exact,
                               const std::array<std::vector<std::size_t>, 2>& mine, double tolerance) {
  CAPTURE(ranks().rank, tolerance, op.report);
  for (const std::size_t out : {0U, 1U}) {
    const std::size_t in = 1 - out;
    const auto entry = [&](std::size_t i, std::size_t j) {
      return out == 0 ? exact.entry(i, j) : std::conj(exact.entry(j, i));
    };
    const probes given(exact.points[in] * exact.shape[in]);
    const values u =
        op.times(rows_of(given.all, mine[in], exact.shape[in] * probes::columns), out == 1, probes::columns);
    const std::size_t step = exact.points[out] * exact.shape[out] / 100 + 1;
    std::array<double, 2> most{};  // of the entries' errors, and of the entries
    std::array<double, 2> squares{};
    for (std::size_t k = 0; k < u.size() / probes::columns; ++k) {
      const std::size_t i = mine[out][k / exact.shape[out]] * exact.shape[out] + k % exact.shape[out];
      for (std::size_t c = 0; c < probes::units; ++c) {
        const complex value = entry(i, given.singled[c]);
        const double miss = std::abs(u[k * probes::columns + c] - value);
        most = {std::isnan(miss) ? HUGE_VAL : std::max(most[0], miss), std::max(most[1], std::abs(value))};
      }
      if (i % step != 0) continue;
      std::complex<long double> sum = 0;
      for (std::size_t j = 0; j < given.random.size(); ++j) {
        const complex value = entry(i, j);
        sum += value * given.random[j];
        most[1] = std::max({most[1], std::abs(value.real()), std::abs(value.imag())});
      }
      squares[0] += std::norm(u[k * probes::columns + probes::units] - complex(sum));
      squares[1] += std::norm(complex(sum));
    }
    MPI_Allreduce(MPI_IN_PLACE, most.data(), 2, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
    MPI_Allreduce(MPI_IN_PLACE, squares.data(), 2, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    CHECK(most[0] <= tolerance * most[1]);
    CHECK(std::sqrt(squares[0]) <= tolerance * std::sqrt(squares[1]));
  }
}

double most_on_a_rank(std::size_t own) {
  auto count = static_cast<double>(own);
  MPI_Allreduce(MPI_IN_PLACE, &count, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  return count;
}

/// `plan(targets, sources)` gets this rank's points. No rank may be sent more than `most_listed` of all sources.
st::report check_trees(const auto& plan, const cloud& targets, const cloud& sources, exact_matrix exact,
                       const owner_rule& owner, double tolerance, double most_listed) {
  exact.points = {targets.shape(0), sources.shape(0)};
  const std::array mine{my_share(exact.points[0], owner), my_share(exact.points[1], owner)};
  const subject op = plan(rows_of(targets, mine[0]), rows_of(sources, mine[1]), st::tolerance(tolerance));
  CAPTURE(op.report);
  if (ranks().size > 1) CHECK(op.report.engine == "essential trees");
  CHECK(!op.report.method.empty());
  CHECK(most_on_a_rank(op.report.figures.received_sources) <= most_listed * static_cast<double>(exact.points[1]));
  check_promises_over_ranks(op, exact, mine, tolerance);
  return op.report;
}

template <std::size_t Dim>
auto planner_of(const auto& kernel, auto... options) {
  return [=](const cloud& targets, const cloud& sources, auto tolerance) {
    return st::mpi::plan<Dim>(MPI_COMM_WORLD, kernel, targets, sources, tolerance, st::threads(1), options...);
  };
}

double gap(const cloud& a, std::size_t i, const cloud& b, std::size_t j) {
  double sum = 0;
  for (std::size_t d = 0; d < a.shape(1); ++d) sum += (a(i, d) - b(j, d)) * (a(i, d) - b(j, d));
  return std::sqrt(sum);
}

exact_matrix radial(const cloud& targets, const cloud& sources, complex (*function)(double)) {
  return {[&, function](std::size_t i, std::size_t j) { return function(gap(targets, i, sources, j)); }, {}};
}

complex inverse(double t) { return t == 0 ? 0 : 1 / t; }

constexpr auto coulomb = st::zero_on_diagonal(1 / r);

}  // namespace

TEST_CASE("mpi: the distributed butterfly") {
  check_against_serial("butterfly", st::fourier(-200.0), curve(2700, 2, 200), curve(2500, 2, 200, 2));
  check_against_serial("butterfly", y[0_c] * st::cis2pi(st::squared_norm(x - y) + x[0_c] * y[1_c]), cube(1000, 2, 0, 3),
                       cube(1200, 2, 1, 5, 2), st::engine::butterfly);
  check_against_serial("butterfly", st::fourier(), cube(3, 2, 0, 1), cube(2, 2, 0, 1, 2));
}

TEST_CASE("mpi: what has no proxies goes round the ring") {
  check_against_serial("ring", st::y_data * st::exp(-r), cube(300, 2, 0, 1), cube(200, 2, 0, 1, 2), st::engine::direct);
  check_against_serial("ring", st::fourier(), cube(1, 2, 0.5, 1), cube(200, 2, 0, 1, 2));
}

TEST_CASE("mpi: essential trees keep both promises, and list few sources") {
  const cloud globe = sphere(20000, 1);
  check_trees(planner_of<3>(coulomb), globe, globe, radial(globe, globe, inverse), scattered, 1e-3, 0.55);

  const cloud square = cube(12000, 2, 0, 1);
  const cloud beside = cube(9000, 2, 0.4, 1.7, 2);
  const auto decay = [](double t) { return complex(std::exp(-t)); };
  check_trees(planner_of<2>(st::exp(-r), st::engine::hmatrix), beside, square, radial(beside, square, decay), in_runs,
              1e-6, 0.45);

  const cloud line = cube(6000, 1, 0, 1);
  const auto wave = [](double t) { return std::polar(1.0, 5 * t) * inverse(t); };
  check_trees(planner_of<1>(st::zero_on_diagonal(st::exp(complex(0, 5) * r) / r)), line, line, radial(line, line, wave),
              scattered, 1e-11, 0.15);

  const auto in_float = [](const cloud& targets, const cloud& sources, auto tolerance) {
    return st::mpi::plan<2>(MPI_COMM_WORLD, st::max(0.1 - r, 0), converted<float>(targets), converted<float>(sources),
                            tolerance, st::threads(2));
  };
  const cloud rounded = converted<double>(converted<float>(cube(5000, 2, 0, 1)));
  const auto cone = [](double t) { return complex(std::max(0.1 - t, 0.0)); };
  check_trees(in_float, rounded, rounded, radial(rounded, rounded, cone), scattered, 1e-4, 0.4);
}

TEST_CASE("mpi: clustered points are shared evenly") {
  const cloud crowd = on_all_scales(16000, 2, 1);
  const st::report report =
      check_trees(planner_of<2>(coulomb), crowd, crowd, radial(crowd, crowd, inverse), in_runs, 1e-6, 0.4);
  CHECK(most_on_a_rank(report.figures.own_targets) <= 1.05 * 16000 / ranks().size);

  cloud heap = cube(3000, 2, 0, 1);
  std::fill_n(&heap(1000, 0), 2 * 2000, 0.25);
  check_trees(planner_of<2>(coulomb), heap, heap, radial(heap, heap, inverse), scattered, 1e-6, 0.34);

  const cloud few = cube(3, 2, 0, 1);
  check_trees(planner_of<2>(coulomb), few, few, radial(few, few, inverse), scattered, 1e-6, 1);
}

TEST_CASE("mpi: points are partitioned again where their work differs") {
  // The first half has many neighbours within the kernel's reach, and the second has few.
  cloud points = cube(6000, 2, 0, 1);
  for (std::size_t i = 3000; i < 6000; ++i) points(i, 0) = 2 + 300 * points(i, 0);
  const auto cone = [](double t) { return complex(std::max(0.5 - t, 0.0)); };
  const st::report report = check_trees(planner_of<2>(st::max(0.5 - r, 0), st::applications(1e6)), points, points,
                                        radial(points, points, cone), scattered, 1e-6, 0.5);
  if (ranks().size == 1) return;
  CHECK(report.figures.is_rebalanced);
  CHECK(most_on_a_rank(report.figures.own_targets) > 1.2 * 6000 / ranks().size);
}

TEST_CASE("mpi: essential trees for data on points, and for matrix kernels") {
  const cloud globe = sphere(12000, 1);
  const auto layer = [](const cloud& targets, const cloud& sources, auto tolerance) {
    return st::mpi::plan<3>(MPI_COMM_WORLD, st::dot(st::grad_y(coulomb), st::y_data), targets,
                            st::with_data<3>(sources, sources), tolerance, st::threads(1));
  };
  // On the unit sphere, the normals are the points and the double layer is a single one.
  check_trees(layer, globe, globe, radial(globe, globe, [](double t) { return -inverse(t) / 2.0; }), scattered, 1e-2,
              0.8);

  const cloud a = cube(5000, 2, 0, 1);
  const cloud b = cube(6000, 2, 0.5, 2, 2);
  const auto matrix = [&](std::size_t i, std::size_t j) {
    const double t = gap(a, i / 3, b, j / 2);
    const double along = b(j / 2, j % 2) - a(i / 3, j % 2);
    return complex(i % 3 == 2 ? along * std::exp(-t) : a(i / 3, i % 3) * along / t);
  };
  const auto stacked = [](const cloud& targets, const cloud& sources, auto tolerance) {
    const auto kernel = st::stack(st::outer(st::x_data, y - x) / r, st::transpose(y - x) * st::exp(-r));
    return st::mpi::plan<2>(MPI_COMM_WORLD, kernel, st::with_data<2>(targets, targets), sources, tolerance,
                            st::threads(1));
  };
  check_trees(stacked, a, b, {matrix, {}, {3, 2}}, in_runs, 1e-5, 0.5);

  // No polynomial in its data: each source has a width, which is its coordinate.
  const cloud line = cube(4000, 1, 1, 2);
  const auto widths = [](const cloud& targets, const cloud& sources, auto tolerance) {
    return st::mpi::plan<1>(MPI_COMM_WORLD, st::exp(-r / st::y_data), targets, st::with_data<1>(sources, sources),
                            tolerance, st::threads(1));
  };
  const auto entry = [&](std::size_t i, std::size_t j) {
    return complex(std::exp(-gap(line, i, line, j) / line(j, 0)));
  };
  check_trees(widths, line, line, {entry, {}}, scattered, 1e-7, 0.25);
}

TEST_CASE("mpi: a pinned method serves, or is refused on all ranks") {
  const cloud all = cube(1500, 1, 0, 1);
  const auto gaussian = st::exp(-st::squared_norm(x - y));
  const std::array mine{my_share(1500, scattered), my_share(1500, in_runs)};
  const auto plan = [&](const auto& kernel, auto method) {
    return st::mpi::plan<1>(MPI_COMM_WORLD, kernel, rows_of(all, mine[0]), rows_of(all, mine[1]), st::tolerance(1e-6),
                            st::threads(1), method);
  };
  const auto check = [&](const auto& kernel, auto method, const std::function<complex(double, double)>& entry) {
    const subject op = plan(kernel, method);
    CHECK(op.report.method == method.name);
    const auto at = [&](std::size_t i, std::size_t j) { return entry(all(i, 0), all(j, 0)); };
    check_promises_over_ranks(op, {at, {1500, 1500}}, mine, 1e-6);
  };
  for (const auto method : {st::method::direct, st::method::fmm, st::method::h2_matrix, st::method::low_rank})
    check(gaussian, method, [](double a, double b) { return std::exp(-(a - b) * (a - b)); });
  const auto wave = [](double a, double b) { return cis2pi(32 * a * b); };
  check(st::fourier(1.0 / 32), st::method::fourier_butterfly, wave);
#if SWALLOWTAIL_WITH_FFTW
  check(st::fourier(1.0 / 32), st::method::nufft, wave);
#endif

  for (const auto method : {st::method::ifgf, st::method::fourier_butterfly})
    check_throws<st::input_error>([&] { plan(gaussian, method); }, {std::string(method.name)});
  check_throws<st::input_error>([&] { plan(st::exp(-r * (1 + x[0_c])), st::method::fmm); }, {"fmm"});
  if (ranks().size == 1) return;
  const auto differing = ranks().rank == 0 ? st::method::fmm : st::method::h2_matrix;
  check_throws<st::input_error>([&] { plan(gaussian, differing); }, {"the same method"});
}

TEST_CASE("mpi: essential trees fail, and spread a NaN, on all ranks") {
  const bool last = ranks().rank == ranks().size - 1;
  const cloud points = cube(300, 2, 3.0 * ranks().rank, 3.0 * ranks().rank + 1);
  bool armed = false;
  const auto callback = st::progress([&](double) {
    if (armed && last) throw std::runtime_error("cancelled");
  });
  const subject op = st::mpi::plan<2>(MPI_COMM_WORLD, st::max(0.5 - r, 0), points, points, callback, st::threads(1));
  values f = random_values(300);
  const values u = op.times(f);
  armed = true;
  check_throws<std::runtime_error>([&] { return op.times(f); }, {"cancelled"});
  armed = false;
  CHECK(op.times(f) == u);
  if (last) f[7] = std::nan("");
  CHECK(std::ranges::all_of(op.times(f), [](complex value) { return std::isnan(value.real()); }));

  check_throws<st::input_error>([&] { st::mpi::plan<2>(MPI_COMM_WORLD, 1 / r, points, points); }, {"zero_on_diagonal"});
  check_throws<st::memory_error>(
      [&] { st::mpi::plan<2>(MPI_COMM_WORLD, coulomb, points, points, st::memory_limit(last ? 6000 : 1e9)); },
      {"6000"});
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

  // A duplicate has the shift of its original, and either may be destroyed first.
  const auto check_product = [&](Mat some, double shift) {
    CHECK(MatMult(some, right, solution) == 0);
    for (std::size_t k = 0; k < b.size(); ++k)
      CHECK(std::abs(found[k] - product[static_cast<Eigen::Index>(k)] - shift * b[k]) < 1e-10);
  };
  Mat copy = nullptr;
  MatShift(shell, 2);
  for (const MatDuplicateOption option : {MAT_COPY_VALUES, MAT_DO_NOT_COPY_VALUES}) {
    CHECK(MatDuplicate(shell, option, &copy) == 0);
    if (option == MAT_DO_NOT_COPY_VALUES) MatCopy(shell, copy, SAME_NONZERO_PATTERN);
    check_product(copy, 2);
    MatDestroy(&copy);
    check_product(shell, 2);
  }
  MatDuplicate(shell, MAT_COPY_VALUES, &copy);
  MatDestroy(&shell);
  check_product(copy, 2);
  MatDestroy(&copy);
  VecDestroy(&solution);
  VecDestroy(&right);
  PetscFinalize();
#endif
}

}  // namespace test
