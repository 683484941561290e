#include <swallowtail/core/solve/boundary.hpp>
#include <swallowtail/language/operator/algebra.hpp>

#include "binding.hpp"

#include <span>

namespace swallowtail::python {
namespace {

factorized_map factorize_matrix(const matrix& op, const dense_array<const double>& diagonal, const option_set& options,
                                nb::handle progress) {
  return in_core("factorizing", progress, [&] {
    return factorize_map(op.map, finite_list("diagonal", std::span(diagonal.data(), diagonal.size())), options.values);
  });
}

template <any_map (*Make)(const any_map&, const solver_settings&)>
matrix solver_for(const matrix& op, const option_set& options) {
  return {in_core("solving", nb::none(), [&] { return Make(op.map, options.values); })};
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
      .def("__repr__", table_of<solved>);
  nb::class_<factorized_map>(module, "Factor")
      .def("inverse", [](const factorized_map& made) { return matrix{made.inverse}; })
      .def("report", [](const factorized_map& made) { return made.factor->describe(); })
      .def(
          "log_determinant",
          [](const factorized_map& made, double error, bool pins_threads, nb::handle progress) {
            const thread_limit limit(pins_threads);
            return in_core("taking a log determinant", progress, [&] { return made.factor->log_determinant(error); });
          },
          "error"_a, "pins_threads"_a, "progress"_a.none());
  module.def("factorize", factorize_matrix, "op"_a, "diagonal"_a, "options"_a, "progress"_a.none());
  module.def("gmres", solver_for<solver_by_gmres>);
  module.def("least_squares", solver_for<least_squares_solver>);
  module.def("gram", gram_of, "op"_a, "product"_a, "is_hermitian"_a, "options"_a, "progress"_a.none());
}

}  // namespace swallowtail::python
