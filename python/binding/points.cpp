#include <swallowtail/core/transform/complex_plane.hpp>
#include <swallowtail/geometry/read_points.hpp>

#include "binding.hpp"

#include <cstddef>
#include <limits>
#include <string>
#include <utility>
#include <vector>

namespace swallowtail::python {
namespace {

/// The result borrows the array, which holds float or double.
point_set borrowed_list(const std::string& name, const dense_array<nb::ro, nb::ndim<2>>& array) {
  const std::size_t count = array.shape(0);
  const std::size_t dim = array.shape(1);
  if (count == 0) return {dim, buffer<double>()};
  borrowed_points from{.point_stride = dim, .axis_stride = 1};
  if (array.dtype() == nb::dtype<float>()) {
    from.floats = static_cast<const float*>(array.data());
  } else {
    from.doubles = static_cast<const double*>(array.data());
  }
  return in_core("reading points", nb::none(), [&] { return checked_list(name, point_set(dim, count, from)); });
}

point_set grid_of(const std::string& name, const std::vector<double>& first, const std::vector<double>& step,
                  const std::vector<std::size_t>& count) {
  std::vector<grid_axis> axes;
  for (std::size_t d = 0; d < count.size(); ++d) axes.push_back({first.at(d), step.at(d), count[d]});
  return checked_grid(name, std::move(axes));
}

}  // namespace

void bind_points(nb::module_& module) {
  nb::class_<point_set>(module, "Points").def_prop_ro("dim", [](const point_set& points) { return points.dim(); });
  module.def("require_room",
             [](const std::string& name, std::size_t dim, std::size_t count, const option_set& options) {
               require_room_for_points(name, dim, count, options.values.memory_limit);
             });
  module.def("listed", borrowed_list, nb::arg("name"), nb::arg("array").noconvert(), nb::keep_alive<0, 2>());
  module.def("grid", grid_of);
  module.def("with_data",
             [](const std::string& name, const point_set& points, const point_set& data, const option_set& options) {
               return checked_data(name, points, data, options.values.memory_limit);
             });
  module.def("polar_points", [](const point_set& z, const point_set& exponents, double epsilon) {
    return in_core("reading points", nb::none(), [&] { return polar_points(z, exponents, epsilon); });
  });
  module.def("require_no_overflow", [](const point_set& z, const point_set& w, const option_set& options) {
    in_core("reading points", nb::none(), [&] {
      require_no_overflow({z, w},
                          options.is_float ? std::numeric_limits<float>::max() : std::numeric_limits<double>::max());
    });
  });
}

}  // namespace swallowtail::python
