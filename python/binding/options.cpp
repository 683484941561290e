#include <swallowtail/language/policy/bandlimited.hpp>
#include <swallowtail/language/policy/lagrange.hpp>
#include <swallowtail/language/policy/series_bases.hpp>

#include "binding.hpp"

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

namespace swallowtail::python {
namespace {

template <class Option>
void add(option_set& options, const Option& option) {
  options.summary.add<Option>();
  options.values.set(option);
}

/// An interpolant of the user's. It borrows an object that answers for every order and band.
struct python_interpolant {
  nb::handle source;
  std::size_t order;
  double band;

  template <class Result>
  [[nodiscard]] Result ask(const char* method, const auto&... more) const {
    const nb::gil_scoped_acquire gil;
    return nb::cast<Result>(source.attr(method)(order, band, more...));
  }

  [[nodiscard]] std::vector<double> nodes() const { return ask<std::vector<double>>("nodes"); }
};

struct python_weights : python_interpolant {
  [[nodiscard]] std::vector<double> weights(double t) const { return ask<std::vector<double>>("weights", t); }
};

struct python_series : python_interpolant {
  void fit(std::span<double> values) const {
    std::ranges::copy(ask<std::vector<double>>("fit", std::vector(values.begin(), values.end())), values.begin());
  }

  /// The coefficients go as an array of shape (terms, series, points), whose last axis may be broadcast.
  void sum(const series_block& block) const {
    const std::size_t points = block.points.size();
    const std::size_t last = block.is_by_point ? points : 1;
    std::vector<double> c;
    for (std::size_t k = 0; k < block.terms; ++k) {
      for (std::size_t s = 0; s < block.count; ++s)
        std::copy_n(block.coefficients + s * block.series_stride + k * block.term_stride, last, std::back_inserter(c));
    }
    const nb::gil_scoped_acquire gil;
    const auto sums = ask<dense_array<const double>>("sum", copy_to_python(c.data(), {block.terms, block.count, last}),
                                                     copy_to_python(block.points.data(), {points}));
    for (std::size_t s = 0; s < block.count; ++s)
      std::copy_n(sums.data() + s * points, points, block.sums + s * series_block::pitch);
  }

  [[nodiscard]] double sum(std::span<const double> c, double t) const {
    double result = 0;
    sum({c.data(), c.size(), 1, 1, 0, false, {&t, 1}, &result});
    return result;
  }
};

std::vector<std::string> engine_names() {
  std::vector<std::string> names;
  for (int kind = static_cast<int>(engine_kind::direct); kind <= static_cast<int>(engine_kind::spline); ++kind)
    names.emplace_back(name_of(static_cast<engine_kind>(kind)));
  return names;
}

/// By its place in `engine_names`.
void pin_engine(option_set& options, int place) {
  ++options.summary.engines;
  options.summary.pinned = static_cast<engine_kind>(static_cast<int>(engine_kind::direct) + place);
}

constexpr std::tuple named_bases{basis::lagrange, basis::monomial, basis::chebyshev, basis::equivalent_sources,
                                 basis::bandlimited};

void for_each_basis(const auto& visit) {
  std::apply([&](const auto&... each) { (visit(each), ...); }, named_bases);
}

void set_user_basis(option_set& options, nb::handle source, const std::string& scope, const std::string& name) {
  const auto make = [source](std::size_t order, double band) {
    const python_interpolant made{source, order, band};
    return made.ask<bool>("keeps_coefficients") ? erased(python_series{made}) : erased(python_weights{made});
  };
  ++options.summary.bases;
  options.summary.scope = scope == "fourier"       ? basis_scope::fourier
                          : scope == "oscillatory" ? basis_scope::oscillatory
                                                   : basis_scope::any;
  options.values.basis = any_basis(make, options.summary.scope, name);
}

void set_rule(option_set& options, const std::string& name, std::optional<double> eta) {
  if (name == "product") return add(options, admissible::product(eta));
  if (name == "conic") return add(options, admissible::conic(eta));
  if (name == "origin") return add(options, admissible::origin(eta));
  add(options, admissible::distance(eta));
}

/// It borrows the predicate, which takes the intervals of two boxes.
void set_user_rule(option_set& options, nb::handle predicate) {
  const auto admits = [predicate](const region& a, const region& b) {
    const auto intervals_of = [](const region& box) {
      std::vector<std::pair<double, double>> axes;
      for (std::size_t d = 0; d < box.dim; ++d) axes.emplace_back(box.axes[d].lower, box.axes[d].upper);
      return axes;
    };
    const nb::gil_scoped_acquire gil;
    return nb::cast<bool>(predicate(intervals_of(a), intervals_of(b)));
  };
  ++options.summary.rules;
  options.values.rule = block_rule{block_rule_kind::custom, std::nullopt, admits};
}

void set_periods(option_set& options, const std::vector<double>& periods) {
  ++options.summary.lattices;
  options.summary.periods = periods.size();
  options.values.set_periods(periods);
}

void set_lattice(option_set& options, const std::vector<double>& vectors, std::size_t dim) {
  ++options.summary.lattices;
  options.summary.periods = dim;
  options.values.set_lattice(vectors, dim);
}

void start(option_set* options, bool is_float) {
  new (options) option_set{{}, {}, is_float};
  options->values.tolerance = is_float ? default_tolerance<float> : default_tolerance<double>;
  options->values.progress = listener::report;
}

}  // namespace

void bind_options(nb::module_& module) {
  using namespace nb::literals;
  module.def("engine_names", engine_names);
  module.def("method_names", [] {
    std::vector<std::string> names;
    for (const method_option each :
         {method::direct, method::low_rank, method::h2_matrix, method::fmm, method::fft_convolution, method::nufft,
          method::ewald, method::fourier_butterfly, method::phase_butterfly, method::skeleton_butterfly, method::ifgf})
      names.emplace_back(each.name);
    return names;
  });
  module.def("basis_names", [] {
    std::vector<std::string> names;
    for_each_basis([&](const auto& each) { names.emplace_back(each.name); });
    return names;
  });
  nb::class_<option_set>(module, "Options")
      .def("__init__", start)
      .def("tolerance", [](option_set& to, double eps) { add(to, tolerance(eps)); })
      .def("order", [](option_set& to, long long nodes) { add(to, order(nodes)); })
      .def("spline", [](option_set& to, long long order, long long levels) { add(to, spline(order, levels)); })
      .def("threads", [](option_set& to, long long count) { add(to, threads(count)); })
      .def("applications", [](option_set& to, double count) { add(to, applications(count)); })
      .def("memory_limit", [](option_set& to, double bytes) { add(to, memory_limit(bytes)); })
      .def("verify", [](option_set& to) { add(to, verify); })
      .def("periodic", set_periods)
      .def("lattice", set_lattice)
      .def("engine", pin_engine)
      .def("method", [](option_set& to, const std::string& name) { add(to, method_option{name}); })
      .def("basis",
           [](option_set& to, const std::string& name) {
             for_each_basis([&](const auto& each) {
               if (name == each.name) add(to, each);
             });
           })
      .def("user_basis", set_user_basis)
      .def("rule", set_rule, "name"_a, "eta"_a.none())
      .def("user_rule", set_user_rule)
      .def("max_iterations", [](option_set& to, long long count) { to.values.set(max_iterations(count)); })
      .def("degree", [](option_set& to, long long value) { to.values.set(degree(value)); })
      .def("ridge", [](option_set& to, double lambda) { to.values.set(ridge(lambda)); })
      .def("weights", [](option_set& to, const dense_array<const double>& values) {
        to.values.set(weights(std::span(values.data(), values.size())));
      });
}

}  // namespace swallowtail::python
