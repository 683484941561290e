#include "tests/support/method_alone.hpp"

#include "src/compiled_apart.hpp"

namespace test {
namespace {

namespace inner = st::detail;

/// The core has compiled all but the direct sum.
template <class Real>
inner::solver method_named(std::string_view name) {
  const std::array methods{inner::listed<inner::direct_method<Real>>(),
                           inner::listed<inner::low_rank_method<Real>>(),
                           inner::listed<inner::h2_matrix_method<Real>>(),
                           inner::listed<inner::fmm_method<Real>>(),
                           inner::listed<inner::fft_convolution_method<Real>>(),
                           inner::listed<inner::nufft_method<Real>>(),
                           inner::listed<inner::fourier_butterfly_method<Real>>(),
                           inner::listed<inner::phase_butterfly_method<Real>>(),
                           inner::listed<inner::ifgf_method<Real>>()};
  const auto found = std::ranges::find(methods, name, &inner::solver::name);
  REQUIRE(found != methods.end());
  return *found;
}

/// The methods for Fourier matrices take the diagonal of the phase's matrix, and no formula.
inner::problem as_fourier_matrix(const inner::problem& given) {
  REQUIRE(given.bilinear->is_pure);
  const std::vector<double> origin(given.dim());
  const inner::fourier_problem matrix =
      inner::reduce_to_fourier(given.bilinear->matrix, given.points, {origin, origin});
  inner::problem result = given.part(inner::fourier_matrix(matrix.scale), matrix.points);
  result.fourier_scale = matrix.scale;
  return result;
}

}  // namespace

inner::outcome<subject> run_alone(std::string_view method, const inner::formula_source& source,
                                  const inner::point_sets& points, const inner::settings& options, bool in_float) {
  const inner::solver solver = in_float ? method_named<float>(method) : method_named<double>(method);
  inner::kernel_graph formula(source, points);
  inner::problem given{nullptr, points, options,
                       in_float ? std::numeric_limits<float>::epsilon() : std::numeric_limits<double>::epsilon(),
                       &formula};
  given.options.method = method;
  given.options.engine = solver.engine;
  given = inner::scalar_problem(given, formula.root());
  if (given.bilinear) given = as_fourier_matrix(given);

  inner::context within{};  // with no list of solvers to fall back on
  const auto attempt = [&]() -> inner::outcome<subject> {
    const inner::outcome<inner::price> estimate = solver.estimate(given, within);
    if (!estimate) return estimate.why();
    const auto design = solver.design(given, within);
    if (!design) return design.why();
    for (const inner::price& cost : {*estimate, (*design)->cost}) {
      CHECK(cost.cycles > 0);
      CHECK(std::isfinite(cost.cycles + cost.bytes + cost.planning));
    }
    const inner::outcome<inner::built_plan> plan = solver.build(given, **design, within);
    if (!plan) return plan.why();
    // The planner drops a method whose estimate passes the memory limit, so that must be a lower bound.
    CHECK(estimate->bytes <= static_cast<double>(inner::report_of(plan->map).memory_bytes));
    return std::visit([](const auto& map) -> subject { return inner::operator_access::make(map); }, plan->map);
  };
  inner::outcome<subject> first = inner::refusing_on_error(attempt);
  if (first || first.why().retry_at != 1.0) return first;
  ++within.attempt;
  return inner::refusing_on_error(attempt);
}

}  // namespace test
