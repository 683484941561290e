#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/complex.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <swallowtail/core/solve/options.hpp>
#include <swallowtail/language/plan/boundary.hpp>

#include "call.hpp"

#include <cstddef>
#include <memory>
#include <string>
#include <vector>

/// What the parts of the extension share. It trusts the package around it for the types and shapes of arguments.
namespace swallowtail::python {

using namespace detail;

/// Row by row, without gaps.
template <class... Constraints>
using dense_array = nb::ndarray<nb::numpy, nb::c_contig, nb::device::cpu, Constraints...>;

/// A NumPy array with a copy of some numbers.
template <class T>
dense_array<T> copy_to_python(const T* data, std::initializer_list<std::size_t> shape) {
  std::size_t size = 1;
  for (const std::size_t extent : shape) size *= extent;
  auto copy = std::make_unique<std::vector<T>>(data, data + size);
  const nb::capsule owner(copy.get(), [](void* held) noexcept { delete static_cast<std::vector<T>*>(held); });
  return dense_array<T>(copy.release()->data(), shape, owner);
}

/// A report as it streams, without the last line's end.
template <class Report>
std::string table_of(const Report& report) {
  std::string lines = text(report);
  lines.pop_back();
  return lines;
}

/// The options of one call: what C++ keeps in their values, and what it reads from their types.
struct option_set {
  solver_settings values;
  option_summary summary;
  bool is_float = false;

  /// plan(precision, settings)
  template <class Plan>
  [[nodiscard]] auto in_its_precision(const Plan& plan) const {
    settings chosen = values;
    chosen.engine = summary.engine();
    return is_float ? plan(in_float{}, chosen) : plan(in_double{}, chosen);
  }
};

/// An operator of any scalar type.
struct matrix {
  any_map map;
};

void bind_options(nb::module_& module);
void bind_points(nb::module_& module);
void bind_matrices(nb::module_& module);
void bind_formulas(nb::module_& module);
void bind_solvers(nb::module_& module);
void bind_cross(nb::module_& module);
void bind_polynomials(nb::module_& module);

}  // namespace swallowtail::python
