#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <boost/hana/type.hpp>
#include <concepts>
#include <cstddef>
#include <type_traits>

#include <swallowtail/geometry/box.hpp>
#include <swallowtail/language/formula/attachments.hpp>
#include <swallowtail/language/formula/channels.hpp>
#include <swallowtail/language/formula/fingerprint.hpp>
#include <swallowtail/language/formula/schedule.hpp>
#include <swallowtail/language/formula/terms.hpp>
#include <swallowtail/language/formula/user_function.hpp>
#include <swallowtail/language/formula/vector_operations.hpp>
#include <swallowtail/language/formula/waves.hpp>

/// Turns the type of an expression into its graph, at compile time.
namespace swallowtail::detail {

/// The precision of a formula's points, their dimensions, and how many data they carry.
template <class Real, std::size_t TargetDim, std::size_t SourceDim, std::size_t TargetData = 0,
          std::size_t SourceData = 0>
struct space {
  using real = Real;
  static constexpr std::array<std::size_t, 2> dims{TargetDim, SourceDim};
  static constexpr std::array<std::size_t, 2> data{TargetData, SourceData};
  static constexpr std::size_t dim(side which) { return dims[index_of(which)]; }
};

/// Walks a type in the order of `for_each_slot`.
template <class Space>
class flattener {
 public:
  constexpr explicit flattener(vector_algebra& out, std::size_t first_slot = 0) : out_(out), slots_(first_slot) {}

  [[nodiscard]] constexpr std::size_t slots() const { return slots_; }

  template <side Side>
  constexpr components write(hana::basic_type<variable<Side>> /*leaf*/) {
    return out_.variable(Side);
  }

  template <side Side>
  constexpr components write(hana::basic_type<carried_data<Side>> /*leaf*/) {
    return out_.data(Side);
  }

  template <std::size_t Size>
  constexpr components write(hana::basic_type<identity_matrix<Size>> /*leaf*/) {
    return out_.identity(Size);
  }

  template <class T>
  constexpr components write(hana::basic_type<constant<T>> /*leaf*/) {
    return out_.scalars().parameter(slots_++, is_complex<T>);
  }

  template <std::size_t Index>
  constexpr components write(hana::basic_type<indexed_parameter<Index>> /*leaf*/) {
    return out_.scalars().parameter(slots_++, false, label_of<Index>);
  }

  template <std::size_t Size>
  constexpr components write(hana::basic_type<constant_vector<Size>> /*leaf*/) {
    components result(Size, 1);
    for (node_id& each : result) each = out_.scalars().parameter(slots_++, false);
    return result;
  }

  template <class Function, bool TakesBatches>
  constexpr components write(hana::basic_type<user_code<Function, TakesBatches>> /*leaf*/) {
    using target = point<typename Space::real, Space::dim(side::target)>;
    using source = point<typename Space::real, Space::dim(side::source)>;
    if constexpr (std::invocable<const Function&, target&, source&>) {
      using result = std::remove_cvref_t<std::invoke_result_t<const Function&, target&, source&>>;
      if (Number<result>) return out_.scalars().call(slots_++, is_complex<result>);
    }
    return out_.fail(fault::custom_not_callable);
  }

  template <class Function, class Value>
  constexpr components write(hana::basic_type<user_entries<Function, Value>> /*leaf*/) {
    return out_.scalars().call(slots_++, is_complex<Value>, /*by_indices=*/true);
  }

  template <class Argument, class Function>
  constexpr components write(hana::basic_type<node<op::function, Argument, named_function<Function>>> /*node*/) {
    const components argument = write(hana::basic_type<Argument>{});
    return applied_function(out_, argument, slots_++,
                            is_complex<std::remove_cvref_t<std::invoke_result_t<const Function&, double>>>);
  }

  template <class Part, class... Options>
  constexpr components write(hana::basic_type<node<op::with, Part, attached_options<Options...>>> /*node*/) {
    const components part = write(hana::basic_type<Part>{});
    return with_options(out_.scalars(), part, attached_++);
  }

  template <class Operation, class... Parts>
  constexpr components write(hana::basic_type<node<Operation, Parts...>> /*node*/) {
    std::array<components, sizeof...(Parts)> parts;
    std::size_t next = 0;
    ((parts[next++] = write(hana::basic_type<Parts>{})), ...);
    if constexpr (requires { Operation::traits; }) {
      return out_.apply(code_of<Operation>, parts);
    } else if constexpr (sizeof...(Parts) == 1) {
      return Operation::write(out_, parts[0]);
    } else {
      return Operation::write(out_, parts[0], parts[1]);
    }
  }

 private:
  vector_algebra& out_;
  std::size_t slots_;
  std::size_t attached_ = 0;
};

/// All that is worked out about a formula before its numbers are known. The compiler cannot keep this, so
/// `flat_formula` copies it into arrays.
struct analysed_formula {
  graph nodes;
  node_id root = absent;  ///< It bundles all entries.
  std::array<std::size_t, 2> shape{1, 1};
  fault problem = fault::none;
  bool is_polynomial_in_data = true;
  bool wants_loops = true;  ///< A formula that is written at run time gets no compiled loops.
  std::size_t slots = 0;
  constexpr_list<term> terms{};     ///< This includes the terms with sines and cosines as waves.
  constexpr_list<node_id> loops{};  ///< These factors are evaluated for many pairs. Each occurs once.
  attached_summands summands{};

  /// One number, from the positions alone.
  [[nodiscard]] constexpr bool is_plain() const { return shape[0] * shape[1] == 1 && !nodes[root].form.reads_data; }

  /// Takes what has been written into `nodes` as the kernel.
  constexpr void set_kernel(const components& written) {
    root = bundled(nodes, {written.begin(), written.size()});
    shape = {written.rows(), written.columns()};
    if (std::ranges::any_of(nodes.nodes(), &graph_node::is<op::with>)) {
      summand_finder finder(nodes, root);
      if (takes_options_in_parts(nodes, root)) {
        summands = finder.of_scalar();
      } else {
        summands = finder.as_one();
      }
      root = summands.root;
    }
    const components entries = unbundled(nodes.nodes(), root, written.columns());
    add_loop(distinct_values_of(nodes, entries).root);
    if (!is_plain()) return add_channels(entries);
    if (summands.attachments.size() == 0) add_scalar(root, true);
    for (const attachment& each : summands.attachments) add_scalar(each.summand, true);
  }

  /// The terms of a kernel as it is written, and then those with its sines and cosines as waves.
  constexpr constexpr_list<term> terms_both_ways(node_id kernel) {
    constexpr_list<term> all = terms_of(nodes, kernel);
    add_terms_as_waves(kernel, all);
    return all;
  }

  constexpr void add_terms_as_waves(node_id kernel, constexpr_list<term>& all) {
    const node_id waves = with_waves(nodes, kernel, [](node_id /*sine*/) { return true; });
    if (waves == kernel) return;
    for (const term& each : terms_of(nodes, waves)) all.push_back(each);
  }

  constexpr void add_loop(node_id id) {
    if (!wants_loops || id == absent || !nodes[id].form.is_mixed() || nodes[id].form.calls_user) return;
    const constexpr_list<scheduled_node> schedule = schedule_of(nodes.nodes(), id, nodes.dims());
    // The table of a user's function lies in the core.
    for (node_id part = 0; part <= id; ++part) {
      if (schedule[part].task == duty::compute && nodes[part].is<op::function>()) return;
    }
    // A compiled loop saves a few instructions for each node, which is nothing beside the 200 of a special function.
    if (instructions_of(nodes.nodes(), schedule) <= 200) place_in(loops, id);
  }

  constexpr void add_scalar(node_id kernel, bool with_loops) {
    for (const term& each : terms_of(nodes, kernel)) {
      terms.push_back(each);
      if (!with_loops) continue;
      if (each.has_smooth() || !each.has_fourier_phase(nodes)) add_loop(each.core);
      if (each.has_phase()) add_loop(each.smooth);
      if (!each.has_fourier_phase(nodes)) add_loop(each.phase);
    }
    add_terms_as_waves(kernel, terms);
  }

  /// Analyses a matrix kernel, or a kernel with data.
  constexpr void add_channels(const components& entries) {
    const separated_data separated = data_separator(nodes).separate(entries);
    is_polynomial_in_data = separated.holds;
    if (!separated.holds) return terms.push_back({.smooth = root});
    const constexpr_list<shared_core> cores = shared_cores_of(nodes, separated);
    for (const shared_core& each : cores) add_scalar(each.core, cores.size() == 1);
    if (cores.size() > 1) add_loop(distinct_values_of(nodes, separated.core).root);
  }
};

template <class Root, class Space>
constexpr analysed_formula analyse() {
  analysed_formula result{graph(Space::dims)};
  vector_algebra out(result.nodes, Space::data);
  flattener<Space> walk(out);
  result.set_kernel(walk.write(hana::basic_type<Root>{}));
  result.problem = out.problem();
  result.slots = walk.slots();
  return result;
}

/// What a term is made of, which decides the methods that fit it.
struct term_shape {
  bool has_phase = false;
  bool has_smooth = false;
  structure phase{};
  bool has_hankel = false;  ///< A Hankel function oscillates, though it is sorted as a smooth factor.

  [[nodiscard]] constexpr bool has_fourier_phase() const { return has_phase && phase.bilinear; }

  /// The most axes that a Fourier phase has once it is reduced.
  [[nodiscard]] constexpr std::size_t fourier_rank() const {
    return static_cast<std::size_t>(std::min(std::popcount(phase.target_axes), std::popcount(phase.source_axes)));
  }
};

constexpr term_shape shape_of(const graph& g, const term& each) {
  return {each.has_phase(), each.has_smooth(), each.has_phase() ? g[each.phase].form : structure{},
          each.has_smooth() && std::ranges::any_of(g.nodes(), [](const graph_node& e) {
            return e.is<op::hankel1>() && e.form.is_mixed();
          })};
}

/// Whether one loop serves both sides as rows: the factor reads only coordinates, and stays as it is when x and y
/// change places.
constexpr bool needs_one_loop(const graph& g, node_id factor) {
  if (g.dims()[0] != g.dims()[1] || g[factor].form.reads_data) return false;
  for (const scheduled_node& each : schedule_of(g.nodes(), factor, g.dims())) {
    if ((each.task == duty::read_target || each.task == duty::read_source) && each.plane >= g.dims()[0]) return false;
  }
  return fingerprints(g, factor, {})[factor] == fingerprints(g, factor, {.swaps_sides = true})[factor];
}

template <class Root, class Space>
struct flat_formula {
  struct sizes {
    fault problem;
    node_id root;
    std::size_t nodes;
    std::size_t slots;
    std::size_t terms;
    std::size_t loops;
    std::array<std::size_t, 2> shape;
    bool is_polynomial_in_data;
    std::size_t attachments;
  };

  static constexpr sizes size = [] {
    const analysed_formula found = analyse<Root, Space>();
    return sizes{found.problem,
                 found.root,
                 found.nodes.nodes().size(),
                 found.slots,
                 found.terms.size(),
                 found.loops.size(),
                 found.shape,
                 found.is_polynomial_in_data,
                 found.summands.attachments.size()};
  }();

  struct arrays {
    std::array<graph_node, size.nodes> nodes;
    std::array<term_shape, size.terms> terms;  ///< They come with and without the rewriting as waves.
    std::array<node_id, size.loops> loops;
    std::array<bool, size.loops> needs_one_loop;
    std::array<attachment, size.attachments> attachments;
  };

  static constexpr arrays data = [] {
    const analysed_formula found = analyse<Root, Space>();

    arrays result{};
    for (node_id id = 0; id < result.nodes.size(); ++id) result.nodes[id] = found.nodes[id];
    for (std::size_t k = 0; k < size.terms; ++k) result.terms[k] = shape_of(found.nodes, found.terms[k]);
    for (std::size_t k = 0; k < size.attachments; ++k) result.attachments[k] = found.summands.attachments[k];
    for (std::size_t k = 0; k < size.loops; ++k) {
      result.loops[k] = found.loops[k];
      result.needs_one_loop[k] = needs_one_loop(found.nodes, found.loops[k]);
    }
    return result;
  }();

  static constexpr std::array<std::size_t, 2> dims = Space::dims;
  static constexpr bool is_complex = data.nodes[size.root].form.is_complex;
};

/// Whether a formula is a kernel in a space. If it is not, one static_assert says why.
template <class Root, class Space>
constexpr bool check_kernel() {
  constexpr fault problem = flat_formula<Root, Space>::size.problem;
  static_assert(problem != fault::axis_past_dimension,
                "swallowtail: the kernel reads a coordinate past the dimension: in st::plan<Dim>, write st::x[0_c] up "
                "to st::x[Dim - 1], or raise Dim");
  static_assert(problem != fault::sizes_differ,
                "swallowtail: the kernel combines vectors of different dimensions, or matrices whose shapes do not "
                "fit: use st::transpose or st::outer, or write it in coordinates, such as st::x[0_c] * st::y[0_c]");
  static_assert(problem != fault::vector_for_number,
                "swallowtail: the kernel uses a vector where it needs a number: write st::dot(a, b), st::norm(v) or a "
                "coordinate such as st::x[0_c]");
  static_assert(problem != fault::complex_for_real,
                "swallowtail: the kernel gives a complex number to a function of real ones: write st::real(z), "
                "st::imag(z) or st::abs(z)");
  static_assert(problem != fault::custom_not_callable,
                "swallowtail: st::custom(f) needs f(x, y) to be const, take two st::point<Real, Dim> and return a real "
                "or complex number");
  static_assert(problem != fault::custom_in_gradient,
                "swallowtail: st::custom has no gradient: write the function as a formula, or its derivatives as more "
                "st::custom functions in st::stack. The same holds for st::entries");
  static_assert(
      problem != fault::gradient_of_matrix,
      "swallowtail: st::grad_x and st::grad_y take a number or a vector, and no matrix: write the gradient of "
      "each row, as st::grad_x(m[0_c])");
  static_assert(problem != fault::no_data,
                "swallowtail: the kernel reads st::x_data or st::y_data, but those points carry none: pass "
                "st::with_data<K>(points, data)");
  return problem == fault::none;
}

}  // namespace swallowtail::detail
