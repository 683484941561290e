#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <optional>
#include <set>
#include <span>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

#include <swallowtail/language/operator/algebra.hpp>
#include <swallowtail/language/operator/assembly.hpp>
#include <swallowtail/language/operator/limited_map.hpp>
#include <swallowtail/svg.hpp>

#include "binding.hpp"

namespace swallowtail::python {
namespace {

/// The operator that body(operators...) gives.
template <class Body, std::same_as<matrix>... Matrices>
matrix combined(const Body& body, const Matrices&... operands) {
  return std::visit(
      [&](const auto&... maps) { return matrix{operator_access::map_of(body(operator_access::make(maps)...))}; },
      operands.map...);
}

template <class Scalar>
constexpr const char* dtype_name = is_complex<Scalar> ? (sizeof(Scalar) == 8 ? "complex64" : "complex128")
                                                      : (sizeof(Scalar) == 4 ? "float32" : "float64");

/// Both arrays have the matrix's own type, and do not overlap.
void apply_matrix(const matrix& op, bool is_adjoint, const dense_array<nb::ro, nb::ndim<2>>& in,
                  const dense_array<nb::ndim<2>>& out, bool pins_threads, nb::handle progress) {
  const thread_limit limit(pins_threads);
  const side output = is_adjoint ? side::source : side::target;
  const auto apply_map = [&]<class Scalar>(const map_pointer<Scalar>& map) {
    if (in.dtype() != nb::dtype<Scalar>() || out.dtype() != in.dtype() || in.shape(0) != map->size(other(output)) ||
        out.shape(0) != map->size(output) || in.shape(1) != out.shape(1))
      throw error("the arrays of an application do not fit its operator");
    if (in.shape(1) == 0) return;
    const progress_callback report = listener::report;
    limited_map<Scalar>::of(map)->apply_for_user({output, static_cast<const Scalar*>(in.data()),
                                                  static_cast<Scalar*>(out.data()), in.shape(1),
                                                  progress_span(report)});
  };
  in_core("applying an operator", progress, [&] { std::visit(apply_map, op.map); });
}

/// Patches that are smaller than a cell become that cell, once, so that a large plan gives a small picture.
void coarsen(panel& picture, double cells) {
  std::set<std::array<double, 2>> taken;
  std::vector<patch> kept;
  for (const patch& each : picture.patches) {
    const std::array cell{std::floor(each.left * cells), std::floor(each.top * cells)};
    if (std::max(each.width, each.height) * cells >= 1) {
      kept.push_back(each);
    } else if (taken.insert(cell).second) {
      kept.push_back({cell[0] / cells, cell[1] / cells, 1 / cells, 1 / cells, each.kind, each.rank});
    }
  }
  picture.patches = std::move(kept);
}

std::string svg_of(const matrix& op, std::optional<double> cells) {
  return in_core("drawing", nb::none(), [&] {
    outline panels = std::visit([](const auto& map) { return map->draw(); }, op.map);
    for (panel& each : panels) {
      if (cells) coarsen(each, *cells);
    }
    std::ostringstream stream;
    write_outline(panels, stream);
    return stream.str();
  });
}

/// An array or an operator of NumPy's or SciPy's. It borrows a function of the columns and of whether to take the
/// adjoint.
template <class Scalar>
class foreign_map final : public linear_map<Scalar> {
 public:
  foreign_map(std::size_t rows, std::size_t cols, nb::handle product, std::string name)
      : linear_map<Scalar>(rows, cols), product_(product), name_(std::move(name)) {}

  void apply(const job<Scalar>& work) const override {
    const nb::gil_scoped_acquire gil;
    const auto found = nb::cast<dense_array<const Scalar>>(
        product_(copy_to_python(work.in, {this->size(work.input()), work.columns}), work.is_adjoint()));
    if (found.size() != this->size(work.output) * work.columns)
      throw error("an operator has filled an array of another size");
    std::copy_n(found.data(), found.size(), work.out);
  }

  [[nodiscard]] report describe() const override {
    report result;
    result.engine = name_;
    return result;
  }

  [[nodiscard]] double workspace_bytes(std::size_t columns) const override {
    return this->bytes_on_both_sides(columns);
  }

 private:
  nb::handle product_;
  std::string name_;
};

/// The result has the scalar type of `like`.
matrix foreign_matrix(const matrix& like, std::size_t rows, std::size_t cols, nb::handle product,
                      const std::string& name) {
  return std::visit(
      [&]<class Scalar>(const map_pointer<Scalar>&) {
        return matrix{std::make_shared<const foreign_map<Scalar>>(rows, cols, product, name)};
      },
      like.map);
}

/// The result has the scalar type of `like`, which holds those of all blocks.
matrix joined(const matrix& like, const std::vector<std::vector<matrix>>& rows) {
  const auto join = [&]<class Scalar>(const map_pointer<Scalar>&) {
    const auto widened = []<class Own>(const map_pointer<Own>& map) -> any_map {
      return map_as<common_scalar<Scalar, Own>>(operator_access::make(map));
    };
    std::vector<std::vector<map_pointer<Scalar>>> grid;
    for (const std::vector<matrix>& row : rows) {
      grid.emplace_back();
      for (const matrix& each : row)
        grid.back().push_back(std::get<map_pointer<Scalar>>(std::visit(widened, each.map)));
    }
    return matrix{joined_blocks(grid)};
  };
  return std::visit(join, like.map);
}

template <class Scalar>
void bind_diagonal(nb::module_& module) {
  module.def(
      "diagonal",
      [](const dense_array<const Scalar>& values) {
        return matrix{operator_access::map_of(swallowtail::diagonal(std::span(values.data(), values.size())))};
      },
      nb::arg("values").noconvert());
}

void bind_report(nb::module_& module) {
  nb::class_<offer>(module, "offer")
      .def_ro("method", &offer::method)
      .def_ro("plan_cycles", &offer::plan_cycles)
      .def_ro("apply_cycles", &offer::apply_cycles)
      .def_ro("memory_bytes", &offer::memory_bytes)
      .def_ro("refusal", &offer::refusal);
  nb::class_<report>(module, "report")
      .def_ro("engine", &report::engine)
      .def_ro("order", &report::order)
      .def_ro("levels", &report::levels)
      .def_ro("memory_bytes", &report::memory_bytes)
      .def_ro("estimated_error", &report::estimated_error)
      .def_ro("measured_error", &report::measured_error)
      .def_ro("details", &report::details)
      .def_ro("reason", &report::reason)
      .def_ro("attempts", &report::attempts)
      .def_ro("direct_share", &report::direct_share)
      .def_ro("proved", &report::proved)
      .def_ro("estimated_cycles", &report::estimated_cycles)
      .def_ro("instruction_set", &report::instruction_set)
      .def_ro("symmetric", &report::symmetric)
      .def_ro("method", &report::method)
      .def_ro("generated", &report::generated)
      .def_ro("reductions", &report::reductions)
      .def_ro("offers", &report::offers)
      .def("__repr__", table_of<report>);
}

}  // namespace

void bind_matrices(nb::module_& module) {
  using namespace nb::literals;
  bind_report(module);
  nb::class_<matrix>(module, "Matrix")
      .def_prop_ro("shape",
                   [](const matrix& op) {
                     return std::visit([](const auto& map) { return std::pair(map->rows(), map->cols()); }, op.map);
                   })
      .def_prop_ro("dtype",
                   [](const matrix& op) {
                     return std::visit([]<class Scalar>(const map_pointer<Scalar>&) { return dtype_name<Scalar>; },
                                       op.map);
                   })
      .def_prop_ro("columns_at_once",
                   [](const matrix& op) {
                     return std::visit(
                         []<class Scalar>(const map_pointer<Scalar>& map) {
                           return limited_map<Scalar>::of(map)->columns_at_once();
                         },
                         op.map);
                   })
      .def("apply", apply_matrix, "is_adjoint"_a, "f"_a.noconvert(), "u"_a.noconvert(), "pins_threads"_a,
           "progress"_a.none())
      .def("report",
           [](const matrix& op) {
             return in_core("reporting", nb::none(),
                            [&] { return std::visit([](const auto& map) { return map->describe(); }, op.map); });
           })
      .def("svg", svg_of, "cells"_a.none())
      .def("adjoint", [](const matrix& op) { return combined([](const auto& a) { return a.adjoint(); }, op); })
      .def("plus", [](const matrix& a, const matrix& b) { return combined(std::plus<>(), a, b); })
      .def("after", [](const matrix& a, const matrix& b) { return combined(std::multiplies<>(), a, b); })
      .def("times",
           [](const matrix& op, double factor) { return combined([&](const auto& a) { return factor * a; }, op); })
      .def("times_complex", [](const matrix& op, std::complex<double> factor) {
        return combined([&](const auto& a) { return factor * a; }, op);
      });
  module.def("identity", [](std::size_t size, bool is_float) {
    if (is_float) return matrix{operator_access::map_of(identity<float>(size))};
    return matrix{operator_access::map_of(identity<double>(size))};
  });
  module.def("foreign", foreign_matrix);
  module.def("blocks", joined);
  bind_diagonal<float>(module);
  bind_diagonal<double>(module);
  bind_diagonal<std::complex<float>>(module);
  bind_diagonal<std::complex<double>>(module);
}

}  // namespace swallowtail::python
