#include <swallowtail/core/solve/boundary.hpp>
#include <swallowtail/language/operator/algebra.hpp>

#include "binding.hpp"
#include "writer.hpp"

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

namespace swallowtail::python {
namespace {

using call_pointer = std::shared_ptr<solve_call>;
using value_array = dense_array<const std::complex<double>, nb::ndim<1>>;

struct call_state {
  call_pointer shared = std::make_shared<solve_call>();
};

/// A factorization, or a spline, for one call from Python.
template <class Made>
struct held {
  std::shared_ptr<const Made> made;
  bool pins_threads = false;

  template <std::invocable<const Made&> Work>
  auto run(const char* doing, nb::handle progress, const Work& work) const {
    const thread_limit limit(pins_threads);
    return in_core(doing, progress, [&] { return work(*made); });
  }
};
using factor = held<factorized>;

factorized::value_list list_of(const value_array& values) { return {values.data(), values.size()}; }

dense_array<double> to_python(const std::vector<double>& list) { return copy_to_python(list.data(), {list.size()}); }

std::pair<std::size_t, dense_array<double>> to_python(const real_table& table) {
  return {table.rows, to_python(table.reals)};
}

factor factorize_matrix(const matrix& op, const dense_array<const double>& diagonal, const option_set& options,
                        bool pins_threads, nb::handle progress) {
  return {in_core("factorizing", progress,
                  [&] {
                    return factorize_map(op.map, finite_list("diagonal", std::span(diagonal.data(), diagonal.size())),
                                         options.values);
                  }),
          pins_threads};
}

held<fitted_spline> interpolate_values(formula_writer& writer, const components& kernel, const point_set& points,
                                       const dense_array<const double, nb::ndim<2>>& values, const option_set& options,
                                       bool pins_threads, nb::handle progress) {
  return {in_core("interpolating", progress,
                  [&] {
                    writer.analyse(kernel);
                    return fit_spline(writer.source(), points,
                                      {values.shape(0), {values.data(), values.data() + values.size()}},
                                      options.values);
                  }),
          pins_threads};
}

template <any_map (*Make)(const any_map&, const solver_settings&, const call_pointer&)>
matrix solver_for(const matrix& op, const option_set& options, const std::optional<matrix>& preconditioner,
                  const call_state& call) {
  solver_settings chosen = options.values;
  if (preconditioner) chosen.preconditioner = preconditioner->map;
  return {in_core("solving", nb::none(), [&] { return Make(op.map, chosen, call.shared); })};
}

void bind_factor(nb::module_& module) {
  using namespace nb::literals;
  using labelled = std::vector<std::pair<double, std::size_t>>;
  nb::class_<factor>(module, "Factor")
      .def(
          "solver",
          [](const factor& of, const std::optional<call_state>& call) {
            return matrix{of.run("solving", nb::none(),
                                 [&](const factorized& made) { return made.solver(call ? call->shared : nullptr); })};
          },
          "call"_a.none())
      .def("report",
           [](const factor& of) {
             return of.run("reporting", nb::none(), [](const factorized& made) { return made.describe(); });
           })
      .def(
          "log_determinant",
          [](const factor& of, double error, nb::handle progress) {
            return of.run("taking a log determinant", progress,
                          [&](const factorized& made) { return made.log_determinant(error); });
          },
          "error"_a, "progress"_a.none())
      .def(
          "log_likelihood",
          [](const factor& of, const value_array& values, double error, nb::handle progress) {
            return of.run("taking a likelihood", progress,
                          [&](const factorized& made) { return made.log_likelihood(list_of(values), error); });
          },
          "values"_a, "error"_a, "progress"_a.none())
      .def(
          "log_likelihood_gradient",
          [](const factor& of, const value_array& values, const labelled& given, nb::handle progress) {
            std::vector<labelled_value> parameters;
            for (const auto& [value, label] : given) parameters.push_back({label, value});
            return of.run("taking a likelihood's gradient", progress, [&](const factorized& made) {
              return made.log_likelihood_gradient(list_of(values), parameters);
            });
          },
          "values"_a, "parameters"_a, "progress"_a.none())
      .def(
          "variances",
          [](const factor& of, const point_set& points, double error, nb::handle progress) {
            return to_python(of.run("taking variances", progress,
                                    [&](const factorized& made) { return made.variances(points, error); }));
          },
          "points"_a, "error"_a, "progress"_a.none())
      .def(
          "sample",
          [](const factor& of, std::size_t count, std::uint64_t seed, nb::handle progress) {
            return to_python(
                of.run("sampling", progress, [&](const factorized& made) { return made.sample(count, seed); }));
          },
          "count"_a, "seed"_a, "progress"_a.none())
      .def(
          "simulate",
          [](const factor& of, const value_array& values, const point_set& points, std::size_t count,
             std::uint64_t seed, nb::handle progress) {
            return to_python(of.run("sampling", progress, [&](const factorized& made) {
              return made.simulate(list_of(values), points, count, seed);
            }));
          },
          "values"_a, "points"_a, "count"_a, "seed"_a, "progress"_a.none());
  nb::class_<held<fitted_spline>>(module, "Spline")
      .def("report", [](const held<fitted_spline>& of) { return of.made->describe(); })
      .def(
          "at",
          [](const held<fitted_spline>& of, const point_set& points, bool is_gradient, nb::handle progress) {
            return to_python(of.run("evaluating a spline", progress,
                                    [&](const fitted_spline& made) { return made.at(points, is_gradient); }));
          },
          "points"_a, "is_gradient"_a, "progress"_a.none());
}

/// The product's type is at least as wide as that of its factor.
matrix gram_of(const matrix& op, const matrix& product, bool is_hermitian, const option_set& options,
               nb::handle progress) {
  const auto widened = []<class From, class To>(const map_pointer<From>& map, const map_pointer<To>&) -> any_map {
    return map_as<common_scalar<From, To>>(operator_access::make(map));
  };
  return {in_core("planning", progress, [&] {
    return fastest_gram(std::visit(widened, op.map, product.map), product.map, is_hermitian, options.values);
  })};
}

}  // namespace

void bind_solvers(nb::module_& module) {
  using namespace nb::literals;
  using solved = factorization_report;
  nb::class_<solved>(module, "factorization_report")
      .def_ro("method", &solved::method)
      .def_ro("memory_bytes", &solved::memory_bytes)
      .def_ro("neighbours", &solved::neighbours)
      .def_ro("rank", &solved::rank)
      .def_ro("iterations", &solved::iterations)
      .def_ro("residual", &solved::residual)
      .def_ro("kernel_residual", &solved::kernel_residual)
      .def_ro("plan_tolerance", &solved::plan_tolerance)
      .def("__repr__", table_of<solved>);
  nb::class_<call_state>(module, "Call")
      .def(nb::init<>())
      .def("begin_at",
           [](call_state& call, const dense_array<const double>& guess) {
             call.shared->guess.assign(guess.data(), guess.data() + guess.size());
           })
      .def_prop_ro("failure", [](const call_state& call) { return call.shared->failure; })
      .def_prop_ro("residual", [](const call_state& call) { return call.shared->residual; });
  bind_factor(module);
  module.def("factorize", factorize_matrix, "op"_a, "diagonal"_a, "options"_a, "pins_threads"_a, "progress"_a.none());
  module.def("interpolate", interpolate_values, "writer"_a, "kernel"_a, "points"_a, "values"_a, "options"_a,
             "pins_threads"_a, "progress"_a.none());
  module.def("gmres", solver_for<solver_by_gmres>, "op"_a, "options"_a, "preconditioner"_a.none(), "call"_a);
  module.def("least_squares", solver_for<least_squares_solver>, "op"_a, "options"_a, "preconditioner"_a.none(),
             "call"_a);
  module.def("gram", gram_of, "op"_a, "product"_a, "is_hermitian"_a, "options"_a, "progress"_a.none());
}

}  // namespace swallowtail::python
