#include <nanobind/stl/tuple.h>
#include <swallowtail/core/study/table.hpp>
#include <swallowtail/language/formula/named.hpp>
#include <swallowtail/language/plan/attached.hpp>
#include <swallowtail/language/plan/fit.hpp>
#include <swallowtail/language/plan/pairwise_values.hpp>

#include "binding.hpp"
#include "writer.hpp"

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace swallowtail::python {
namespace {

side side_of(bool of_target) { return of_target ? side::target : side::source; }

/// An operation of functions.hpp, by its name. Its order, if it has one, is apart from its operands.
components apply_by_name(formula_writer& writer, const std::string& name, std::vector<components> operands,
                         std::optional<double> order) {
  if (order) operands.emplace_back(writer.number(*order, false));
  const auto* const found = std::ranges::find_if(operations::traits, [&](const operation_traits& each) {
    return name == each.name && each.arity == operands.size() && each.has_order == order.has_value();
  });
  if (found == operations::traits.end() || operands.empty())
    throw input_error(text("formulas have no operation '", name, "' of ", operands.size(), " operands"));
  return writer.checked(writer.algebra().apply(static_cast<opcode>(found - operations::traits.begin()), operands));
}

components write_numbers(formula_writer& writer, const std::vector<std::complex<double>>& values, std::size_t columns,
                         bool is_complex) {
  formula_writer::require_entries(values.size() / columns, columns);
  components result(values.size() / columns, columns);
  for (std::size_t k = 0; k < result.size(); ++k) result[k] = writer.number(values[k], is_complex);
  return writer.checked(result);
}

/// The Gaussian, or with an order Matern's kernel, for lengths that are nodes of the graph.
components write_with_lengths(formula_writer& writer, const components& lengths, std::optional<double> nu) {
  const components distance = writer.checked(writer.algebra().distance_over(lengths, !nu));
  const node_id rate = writer.number(nu ? matern_rate(*nu) : -0.5, false);
  return apply_by_name(writer, nu ? "matern" : "exp", {apply_by_name(writer, "*", {distance, rate}, std::nullopt)}, nu);
}

components write_lengths(formula_writer& writer, const char* function, std::span<const double> lengths) {
  std::vector<std::complex<double>> values;
  for (const double length : lengths) values.emplace_back(checked_length(function, length));
  return write_numbers(writer, values, 1, false);
}

components write_named(formula_writer& writer, const std::string& name, const std::vector<double>& numbers) {
  if (name == "fourier") return writer.insert(fourier(numbers.at(0)));
  if (name == "laplace") return writer.insert(laplace());
  if (name == "gaussian" && numbers.size() > 1)
    return write_with_lengths(writer, write_lengths(writer, "gaussian", numbers), std::nullopt);
  if (name == "matern" && numbers.size() > 2)
    return write_with_lengths(writer, write_lengths(writer, "matern", std::span(numbers).subspan(1)), numbers[0]);
  if (name == "gaussian") return writer.insert(gaussian(numbers.at(0)));
  if (name == "matern") return writer.insert(matern(numbers.at(0), numbers.at(1)));
  if (name == "bessel_k_half") return writer.insert(bessel_k_half());
  throw input_error(text("there is no kernel with the name '", name, "'"));
}

/// Of shape (dim, count).
dense_array<double> coordinates_of(point_view points, std::size_t dim) {
  std::vector<double> list;
  for (std::size_t axis = 0; axis < dim; ++axis)
    list.insert(list.end(), points.data + axis * points.stride, points.data + axis * points.stride + points.count);
  return copy_to_python(list.data(), {dim, points.count});
}

/// It borrows a function that gives the matrix of entries for the coordinates of some targets and some sources.
/// With `by_indices`, their indices follow as one more coordinate.
components write_call(formula_writer& writer, nb::handle entries, bool is_complex, bool by_indices) {
  std::array<std::size_t, 2> dims = writer.algebra().scalars().dims();
  for (std::size_t& dim : dims) dim += by_indices ? 1 : 0;
  const auto fill = [=](side row_side, point_view rows, point_view columns, tile_view out) {
    if (rows.count == 0 || columns.count == 0) return;
    const bool by_targets = row_side == side::target;
    const nb::gil_scoped_acquire gil;
    const auto values = nb::cast<dense_array<const double>>(entries(
        coordinates_of(by_targets ? rows : columns, dims[0]), coordinates_of(by_targets ? columns : rows, dims[1])));
    const std::size_t parts = is_complex ? 2 : 1;
    if (values.size() != parts * rows.count * columns.count) throw error("st.custom has filled a tile of another size");
    for (std::size_t j = 0; j < columns.count; ++j) {
      for (std::size_t i = 0; i < rows.count; ++i) {
        const double* const value = values.data() + parts * (by_targets ? i * columns.count + j : j * rows.count + i);
        out.re[j * out.stride + i] = value[0];
        if (is_complex) out.im[j * out.stride + i] = value[1];
      }
    }
  };
  return writer.checked(writer.call({fill, false}, is_complex, by_indices));
}

/// It borrows a function from an array of arguments to one of complex values.
components write_function(formula_writer& writer, const components& argument, nb::handle function,
                          const std::string& name, bool is_complex) {
  const auto fill = [function](std::span<const double> arguments, std::complex<double>* values) {
    const nb::gil_scoped_acquire gil;
    const auto found = nb::cast<dense_array<const std::complex<double>>>(
        function(copy_to_python(arguments.data(), {arguments.size()})));
    if (found.size() != arguments.size()) throw error("st.function has filled an array of another size");
    std::copy_n(found.data(), found.size(), values);
  };
  return writer.function(argument, {fill, name}, is_complex);
}

components attach_options(formula_writer& writer, const components& part, const option_set& options) {
  attached_settings own{options.values, options.summary};
  own.values.engine = options.summary.engine();
  return writer.attach(part, std::move(own));
}

const char* message_for(misfit problem) {
  switch (problem) {
    case misfit::periods:
      return "periodic takes one period for each axis of both sides, in at most 3 dimensions";
    case misfit::periodic_method:
      return "periodic takes a tolerance, and no order, basis, rule or Fourier engine: leave the option out";
    case misfit::policies:
      return "the engine, the basis and the rule do not belong together: bandlimited, equivalent_sources, product and "
             "conic are the butterfly's; direct and gridding take no basis and no rule";
    case misfit::blocks:
      return "the H-matrix and its rules do not fit the kernel: they need a smooth factor in at most 4 dimensions. For "
             "a Fourier kernel write engine='butterfly' or engine='gridding', or leave the option out";
    case misfit::engine:
      return "the engine, basis or rule does not fit the kernel: the butterfly needs a factor st.cis2pi(phase) in at "
             "most 3 dimensions (4 if it is bilinear); gridding, in at most 3, and equivalent_sources need a bilinear "
             "phase. For a smooth kernel write engine='hmatrix', or leave the option out";
    case misfit::no_fftw:
      return "engine='gridding' needs FFTW, and this package was built without it: leave the option out";
    case misfit::data:
      return "an order or a basis interpolates in the coordinates, and so needs a kernel that is a polynomial in its "
             "data: give a tolerance instead";
    case misfit::periodic_parts:
      return "a periodic sum is planned as one: leave out with_options, and pass a method to st.plan";
    case misfit::misplaced:
      return "with_options is for a factor or a summand that depends on both x and y, and not for the argument of a "
             "function: write st.exp(-r).with_options(...), or st.grad_x(k).with_options(...)";
    case misfit::conflict:
      return "two calls of with_options conflict: they give one factor two orders, bases, rules or methods. All waves "
             "of "
             "a product are one factor, and so are all its smooth kernels. Attach the option once";
    case misfit::factor:
      return "the engine cannot apply to one factor of a Hadamard product: the wave takes the butterfly or gridding, "
             "and "
             "the smooth factor the H-matrix. Attach it to the whole product";
    case misfit::none:
      break;
  }
  return "";
}

void require_fit(const formula_writer& writer, const analysed_formula& kernel, const option_summary& options) {
  std::vector<term_shape> terms;
  for (const term& each : kernel.terms) terms.push_back(shape_of(kernel.nodes, each));
  std::vector<option_summary> attached;
  for (const auto& each : writer.attached()) attached.push_back(each->summary);
  misfit problem = misfit_of(options, {terms, kernel.nodes.dims(), kernel.is_polynomial_in_data});
  if (problem == misfit::none && !attached.empty()) problem = misfit_of_attached(kernel, attached, options);
  if (problem != misfit::none) throw input_error(message_for(problem));
}

/// With `keeps_loans`, the caller keeps the arrays of the points for as long as the plan.
matrix plan_kernel(formula_writer& writer, const components& kernel, const point_set& targets, const point_set& sources,
                   const option_set& options, nb::handle progress, bool keeps_loans) {
  return {in_core("planning", progress, [&] {
    require_fit(writer, writer.analyse(kernel), options.summary);
    const point_sets points{targets, sources};
    any_map made = options.in_its_precision([&](auto precision, settings chosen) {
      chosen.attached = writer.attached();
      return plan_formula(precision, writer.source(), points, chosen);
    });
    // The arguments hold the lists too.
    for (const point_set* each : {&targets, &sources}) {
      if (!keeps_loans) each->end_loan(&targets == &sources ? 3 : 2);
    }
    return made;
  })};
}

/// The real numbers of the entries for each pair in turn, and whether the entries are complex.
std::pair<dense_array<double>, bool> evaluate_pairs(formula_writer& writer, const components& kernel,
                                                    const point_set& targets, const point_set& sources) {
  const buffer<double> values = in_core("evaluating a formula", nb::none(), [&] {
    writer.analyse(kernel);
    return pairwise_values(writer.source(), {targets, sources});
  });
  const formula_source written = writer.source();
  return {copy_to_python(values.data(), {values.size()}), written.nodes[written.root].form.is_complex};
}

template <void (study_table::*Write)(std::ostream&) const>
std::string written(const study_table& table) {
  std::ostringstream stream;
  (table.*Write)(stream);
  return stream.str();
}

/// Each of `bases` has one basis, and no other option.
study_table study_kernel(formula_writer& writer, const components& kernel, const point_set& targets,
                         const point_set& sources, const option_set& options, const std::vector<option_set>& bases,
                         const std::vector<long long>& orders, nb::handle progress) {
  return in_core("the study", progress, [&] {
    const analysed_formula& analysed = writer.analyse(kernel);
    std::vector<any_basis> listed;
    for (const option_set& each : bases) {
      option_summary with_basis = options.summary;
      with_basis.orders = with_basis.bases = 1;
      with_basis.scope = each.summary.scope;
      require_fit(writer, analysed, with_basis);
      listed.push_back(each.values.basis.value());
    }
    return options.in_its_precision([&](auto /*precision*/, settings chosen) {
      chosen.attached = writer.attached();
      return run_study(options.is_float, writer.source(), {targets, sources}, chosen, listed, orders);
    });
  });
}

template <components (vector_algebra::*Operation)(const components&)>
components of_one(formula_writer& writer, const components& a) {
  return writer.checked((writer.algebra().*Operation)(a));
}

template <components (vector_algebra::*Operation)(const components&, const components&)>
components of_two(formula_writer& writer, const components& a, const components& b) {
  return writer.checked((writer.algebra().*Operation)(a, b));
}

}  // namespace

void bind_formulas(nb::module_& module) {
  using namespace nb::literals;
  using writer = formula_writer;
  module.attr("greatest_depth") = writer::greatest_depth;
  module.def("checked_order", [](const std::string& name, double nu) { return checked_order(name.c_str(), nu); });
  nb::class_<components>(module, "Components").def_prop_ro("shape", [](const components& value) {
    return std::pair(value.rows(), value.columns());
  });
  using row = std::tuple<std::string, int, double, double, double, double, double, double, std::size_t>;
  nb::class_<study_table>(module, "Study")
      .def("__init__",
           [](study_table* table, const std::vector<row>& rows) {
             new (table) study_table;
             for (const row& each : rows)
               table->rows.push_back(std::apply([](auto... all) { return study_row{all...}; }, each));
           })
      .def("rows",
           [](const study_table& table) {
             std::vector<row> rows;
             for (const auto& [basis, order, entry, l2, estimated, condition, plan, apply, bytes] : table.rows)
               rows.emplace_back(basis, order, entry, l2, estimated, condition, plan, apply, bytes);
             return rows;
           })
      .def("csv", written<&study_table::write_csv>)
      .def("svg", written<&study_table::write_svg>)
      .def("text", table_of<study_table>);

  nb::class_<writer>(module, "Writer")
      .def(nb::init<std::array<std::size_t, 2>, std::array<std::size_t, 2>>())
      .def("variable", [](writer& to, bool of_target) { return to.checked(to.algebra().variable(side_of(of_target))); })
      .def("data", [](writer& to, bool of_target) { return to.checked(to.algebra().data(side_of(of_target))); })
      .def("numbers", write_numbers)
      .def("parameter",
           [](writer& to, double value, std::size_t label) { return to.checked(to.number(value, false, label)); })
      .def("derivative", [](writer& to, const components& kernel,
                            std::size_t label) { return to.checked(to.algebra().derivative(kernel, label)); })
      .def("named", write_named)
      .def("with_lengths", write_with_lengths, "lengths"_a, "nu"_a.none() = nb::none())
      .def("function", write_function)
      .def("attach", attach_options)
      .def("study", study_kernel, "kernel"_a, "targets"_a, "sources"_a, "options"_a, "bases"_a, "orders"_a,
           "progress"_a.none())
      .def("call", write_call)
      .def("apply", apply_by_name, "name"_a, "operands"_a, "order"_a.none() = nb::none())
      .def("identity",
           [](writer& to, std::size_t size) {
             writer::require_entries(size, size);
             return to.checked(to.algebra().identity(size));
           })
      .def("component", [](writer& to, const components& v,
                           std::size_t index) { return to.checked(to.algebra().component(v, index)); })
      .def("gradient",
           [](writer& to, const components& kernel, bool of_target) { return to.gradient(kernel, side_of(of_target)); })
      .def("transpose", [](writer& /*to*/, const components& m) { return vector_algebra::transpose(m); })
      .def("outer",
           [](writer& to, const components& u, const components& v) {
             writer::require_entries(u.size(), v.size());
             return of_two<&vector_algebra::outer>(to, u, v);
           })
      .def("trace", of_one<&vector_algebra::trace>)
      .def("norm", of_one<&vector_algebra::norm>)
      .def("squared_norm", of_one<&vector_algebra::squared_norm>)
      .def("stack", of_two<&vector_algebra::stack>)
      .def("cross", of_two<&vector_algebra::cross>)
      .def("dot", of_two<&vector_algebra::dot>)
      .def("pairwise", evaluate_pairs)
      .def("plan", plan_kernel, "kernel"_a, "targets"_a, "sources"_a, "options"_a, "progress"_a.none(),
           "keeps_loans"_a);
}

}  // namespace swallowtail::python
