#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <string_view>
#include <utility>
#include <vector>

#include <swallowtail/language/formula/flatten.hpp>
#include <swallowtail/language/formula/formula.hpp>
#include <swallowtail/language/policy/settings.hpp>

namespace swallowtail::python {

/// Writes a formula into a graph, as the compiler does from its type, and refuses one that the analyses could not take.
class formula_writer {
 public:
  /// The analyses recurse, with frames of up to a few hundred bytes. A matrix is a chain of its entries.
  static constexpr std::size_t greatest_depth = 2000;
  /// A new leaf is compared with all others, which at this count takes a tenth of a second.
  static constexpr std::size_t most_nodes = 20'000;
  /// Some analyses visit a shared node once for each path to it.
  static constexpr std::size_t most_paths = 2'000'000;

  formula_writer(const std::array<std::size_t, 2>& dims, const std::array<std::size_t, 2>& data)
      : found_{.nodes = detail::graph(dims), .wants_loops = false}, out_(found_.nodes, data) {
    for (const std::size_t count : {dims[0], dims[1], data[0], data[1]}) require_entries(count, 1);
  }
  formula_writer(const formula_writer&) = delete;
  formula_writer& operator=(const formula_writer&) = delete;

  [[nodiscard]] detail::vector_algebra& algebra() { return out_; }

  /// What the algebra has just made, unless that was a fault or passes a limit.
  detail::components checked(detail::components made) {
    if (out_.problem() != detail::fault::none) throw input_error(message_for(out_.problem()));
    require_entries(made.rows(), made.columns());
    if (found_.nodes.nodes().size() > most_nodes) refuse("large", most_nodes, "distinct operations and numbers");
    measure_new_nodes();
    return made;
  }

  static void require_entries(std::size_t rows, std::size_t columns) {
    if (rows > greatest_depth / columns) refuse("large", greatest_depth, "entries in a vector or a matrix");
  }

  detail::node_id number(std::complex<double> value, bool is_complex, std::size_t label = 0) {
    slots_.push_back({.number = value});
    return found_.nodes.parameter(slots_.size() - 1, is_complex, label);
  }

  detail::node_id call(detail::user_function function, bool is_complex, bool by_indices) {
    slots_.push_back({.function = std::move(function)});
    return found_.nodes.call(slots_.size() - 1, is_complex, by_indices);
  }

  detail::components function(const detail::components& argument, detail::function_of_one_number given,
                              bool is_complex) {
    slots_.push_back({.of_one_number = std::move(given)});
    return checked(applied_function(out_, argument, slots_.size() - 1, is_complex));
  }

  detail::components attach(const detail::components& part, detail::attached_settings options) {
    attached_.push_back(std::make_shared<const detail::attached_settings>(std::move(options)));
    return checked(with_options(found_.nodes, part, attached_.size() - 1));
  }

  [[nodiscard]] const auto& attached() const { return attached_; }

  /// A formula of C++, such as a named kernel. It calls no user's code, for which alone the space matters.
  template <class Root>
  detail::components insert(const formula<Root>& given) {
    detail::flattener<detail::space<double, 1, 1>> walk(out_, slots_.size());
    detail::for_each_slot(given.root, [&](const auto& value) { slots_.push_back({.number = value}); });
    return checked(walk.write(boost::hana::basic_type<Root>{}));
  }

  /// Each axis may add a few nodes for each that there is, so the limit is asked beforehand too.
  detail::components gradient(const detail::components& kernel, detail::side which) {
    require_entries(kernel.size(), found_.nodes.dims()[index_of(which)]);
    if (found_.nodes.dims()[index_of(which)] * found_.nodes.nodes().size() > 50 * most_nodes)
      refuse("large", most_nodes, "distinct operations and numbers");
    return checked(out_.gradient(kernel, which));
  }

  /// Ends the writing.
  const detail::analysed_formula& analyse(const detail::components& kernel) {
    found_.set_kernel(kernel);
    measure_new_nodes();
    return found_;
  }

  /// It borrows the graph.
  [[nodiscard]] detail::formula_source source() const {
    return {.nodes = found_.nodes.nodes(),
            .root = found_.root,
            .dims = found_.nodes.dims(),
            .slots = slots_,
            .shape = found_.shape,
            .attachments = {found_.summands.attachments.begin(), found_.summands.attachments.size()}};
  }

 private:
  struct extent {
    std::size_t depth = 1;
    std::size_t paths = 1;
  };

  [[noreturn]] static void refuse(const char* fault, std::size_t limit, const char* unit) {
    throw input_error(detail::text("the formula is too ", fault, ": the limit is ", limit, " ", unit));
  }

  void measure_new_nodes() {
    for (const detail::graph_node& e : found_.nodes.nodes().subspan(extents_.size())) {
      extent own;
      for (std::size_t k = 0; k < e.traits().arity; ++k) {
        const extent& operand = extents_[e.operands[k]];
        own.depth = std::max(own.depth, operand.depth + 1);
        own.paths += (e.is<detail::op::square>() ? 2 : 1) * operand.paths;
      }
      if (own.depth > greatest_depth) refuse("deep", greatest_depth, "operations inside each other");
      if (own.paths > most_paths)
        refuse("large", most_paths, "operations, where a part that is used again counts each time");
      extents_.push_back(own);
    }
  }

  static const char* message_for(detail::fault problem) {
    using enum detail::fault;
    switch (problem) {
      case axis_past_dimension:
        return "the kernel reads a component past the end of a vector or a matrix";
      case sizes_differ:
        return "the kernel combines vectors of different dimensions, or matrices whose shapes do not fit";
      case vector_for_number:
        return "the kernel uses a vector where it needs a number: write st.dot(a, b), st.norm(v) or a coordinate such "
               "as st.x[0]";
      case complex_for_real:
        return "the kernel gives a complex number to a function of real ones: write st.real(z), st.imag(z) or "
               "st.abs(z)";
      case custom_in_gradient:
        return "st.custom has no gradient: write the function as a formula, or its derivatives as more st.custom "
               "functions in st.stack. The same holds for st.entries";
      case gradient_of_matrix:
        return "st.grad_x and st.grad_y take a number or a vector, and no matrix: write the gradient of each row, as "
               "st.grad_x(m[0])";
      case no_data:
        return "the kernel reads st.x_data or st.y_data, but those points carry none: pass st.with_data(points, data)";
      case custom_not_callable:
      case none:
        break;
    }
    return "the formula is no kernel";
  }

  detail::analysed_formula found_;
  detail::vector_algebra out_;
  std::vector<detail::slot> slots_;
  std::vector<std::shared_ptr<const detail::attached_settings>> attached_;
  std::vector<extent> extents_;
};

}  // namespace swallowtail::python
