#include <swallowtail/core/transform/hyperbolic/cross.hpp>

#if SWALLOWTAIL_WITH_FFTW
#include <swallowtail/core/transform/hyperbolic/boundary.hpp>
#endif

#include "binding.hpp"

#include <array>
#include <utility>

namespace swallowtail::python {
namespace {

/// A view that cannot be written, and that keeps the cross alive.
template <class T>
dense_array<const T> view_of(const xt::xtensor<T, 2>& table) {
  return dense_array<const T>(table.data(), {table.shape(0), table.shape(1)});
}

#if SWALLOWTAIL_WITH_FFTW
std::pair<matrix, matrix> sparse_fft_of(const hyperbolic_cross& cross, const option_set& options, nb::handle progress) {
  const std::array<any_map, 2> maps = in_core("planning", progress, [&] {
    return options.in_its_precision(
        [&](auto precision, const settings& chosen) { return plan_sparse_fft(precision, cross, chosen); });
  });
  return {{maps[0]}, {maps[1]}};
}

matrix transform_of(const hyperbolic_cross& cross, const point_set& nodes, const option_set& options,
                    nb::handle progress) {
  return {in_core("planning", progress, [&] {
    nodes.end_loan(0);
    return options.in_its_precision(
        [&](auto precision, const settings& chosen) { return plan_cross(precision, cross, nodes, chosen); });
  })};
}
#endif

}  // namespace

void bind_cross(nb::module_& module) {
  nb::class_<hyperbolic_cross>(module, "Cross")
      .def(nb::init<long long, long long>())
      .def("size", &hyperbolic_cross::size)
      .def(
          "frequencies", [](const hyperbolic_cross& cross) { return view_of(cross.frequencies()); },
          nb::rv_policy::reference_internal)
      .def(
          "nodes", [](const hyperbolic_cross& cross) { return view_of(cross.nodes()); },
          nb::rv_policy::reference_internal);
#if SWALLOWTAIL_WITH_FFTW
  using namespace nb::literals;
  module.def("hcfft", sparse_fft_of, "cross"_a, "options"_a, "progress"_a.none());
  module.def("nhcfft", transform_of, "cross"_a, "nodes"_a, "options"_a, "progress"_a.none());
#endif
}

}  // namespace swallowtail::python
