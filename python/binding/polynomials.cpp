#include <swallowtail/core/transform/polynomial/transforms.hpp>

#include "binding.hpp"

namespace swallowtail::python {
namespace {

matrix jacobi_transform(const point_set& nodes, long long count, double alpha, double beta, const option_set& options,
                        nb::handle progress) {
  return {in_core("planning", progress, [&] {
    nodes.end_loan(0);
    return options.in_its_precision([&](auto precision, const settings& chosen) {
      return plan_jacobi(precision, nodes, {count, alpha, beta}, chosen);
    });
  })};
}

}  // namespace

void bind_polynomials(nb::module_& module) {
  using namespace nb::literals;
  module.def("jacobi", jacobi_transform, "nodes"_a, "count"_a, "alpha"_a, "beta"_a, "options"_a, "progress"_a.none());
}

}  // namespace swallowtail::python
