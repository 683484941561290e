#include "tests/support/random_formulas.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <swallowtail/core/kernel/kernel_graph.hpp>
#include <swallowtail/core/kernel/magnitude.hpp>
#include <variant>
#include <vector>

namespace test {
namespace op = st::detail::op;
using st::detail::engine_kind;
using st::detail::side;
using st::detail::text;

random_problem::random_problem(unsigned seed)
    : bits_(seed),
      dim_(std::array<std::size_t, 6>{1, 1, 1, 2, 2, 3}[below(6)]),
      offset_(below(4) == 0 ? std::round(log_uniform(10, 1e7)) : 0),
      tolerance_(log_uniform(1e-9, 1e-2)),
      graph_({dim_, dim_}) {
  points_.targets = points(200 + below(300));
  points_.sources = below(3) == 0 ? points_.targets : points(200 + below(300));
  const std::size_t kind = below(8);
  piece kernel = kind == 0 ? apply<op::cis2pi>(phase()) : smooth(static_cast<int>(below(3)));
  if (kind == 0) engine_ = engine_kind::butterfly;
  if (kind == 1) kernel = apply<op::times>(kernel, apply<op::cos>(phase()));
  if (kind == 2) kernel = apply<op::times>(kernel, apply<op::cis2pi>(phase()));
  if (kind == 2) engine_ = engine_kind::butterfly;
  root_ = kernel.id;
  description_ = text("seed ", seed, ": ", kernel.text, " in ", dim_, "D at ", offset_, " to ", tolerance_);
}

random_problem::outcome random_problem::run() const {
  st::detail::settings options;
  options.tolerance = tolerance_;
  options.threads = 1;
  options.engine = engine_;
  const st::detail::formula_source source{graph_.nodes(), root_, graph_.dims()};
  const st::detail::kernel_graph kernel(source);
  const st::detail::dense_block direct(*kernel.matrix_of(kernel.root()), side::target, points_.targets.view(),
                                       points_.sources.view());
  const auto compare = [&](const auto& map) {
    const auto op = st::detail::operator_access::make(map);
    cloud identity({op.cols(), op.cols()}, 0.0);
    for (std::size_t j = 0; j < op.cols(); ++j) identity(j, j) = 1;
    const auto entries = op(identity);
    double largest = std::numeric_limits<double>::min();
    double worst = 0;
    for (std::size_t i = 0; i < op.rows(); ++i) {
      for (std::size_t j = 0; j < op.cols(); ++j) {
        const double error = st::detail::modulus(complex(entries(i, j)) - direct.at(i, j));
        largest = std::max(largest, st::detail::modulus(direct.at(i, j)));
        if (!(error <= worst)) worst = std::isnan(error) ? std::numeric_limits<double>::infinity() : error;
      }
    }
    return outcome{worst / largest, op.report()};
  };
  const auto map = st::detail::plan_formula(st::detail::in_double{}, source, points_, options);
  if (const auto* real = std::get_if<st::detail::map_pointer<double>>(&map)) return compare(*real);
  return compare(std::get<st::detail::map_pointer<complex>>(map));
}

double random_problem::uniform(double lower, double upper) {
  return lower + (upper - lower) * static_cast<double>(bits_() >> 11U) * 0x1p-53;
}

double random_problem::log_uniform(double lower, double upper) {
  return std::exp(uniform(std::log(lower), std::log(upper)));
}

std::size_t random_problem::below(std::size_t count) { return bits_() % count; }

random_problem::piece random_problem::number(double value) { return {graph_.number(value), text(value)}; }

template <class Operation, class... Pieces>
random_problem::piece random_problem::apply(const Pieces&... operands) {
  const std::string list = (... + (", " + operands.text));
  return {graph_.apply<Operation>(operands.id...), text(Operation::traits.name, "(", list.substr(2), ")")};
}

random_problem::piece random_problem::coordinate(side which, std::size_t axis) {
  const piece raw{graph_.coordinate(which, axis), text(which == side::target ? "x" : "y", axis)};
  return offset_ == 0 ? raw : apply<op::minus>(raw, number(offset_));
}

random_problem::piece random_problem::squared_distance() {
  st::detail::node_id sum = st::detail::absent;
  for (std::size_t d = 0; d < dim_; ++d) {
    const auto difference =
        graph_.apply<op::minus>(graph_.coordinate(side::target, d), graph_.coordinate(side::source, d));
    sum = graph_.join<op::plus>(sum, graph_.apply<op::square>(difference));
  }
  return {sum, "r2"};
}

/// Not negative, and of order one over a random scale.
random_problem::piece random_problem::length() {
  const std::size_t kind = below(8);
  const piece scale = number(log_uniform(0.5, 30));
  if (kind > 2) return apply<op::times>(scale, apply<op::sqrt>(squared_distance()));
  const piece target = coordinate(side::target, below(dim_));
  const piece source = coordinate(side::source, below(dim_));
  const piece inner = kind == 0   ? apply<op::times>(target, source)
                      : kind == 1 ? apply<op::minus>(apply<op::square>(target), source)
                                  : apply<op::minus>(target, source);
  return apply<op::times>(scale, apply<op::abs>(inner));
}

random_problem::piece random_problem::profile(const piece& t) {
  const piece one = number(1);
  const piece edge = number(uniform(0.2, 3));
  const piece shifted = apply<op::plus>(t, number(log_uniform(1e-3, 1)));
  const piece order = number(static_cast<double>(below(7)) / 2 + (below(2) == 0 ? 0 : 0.3));
  const piece past_edge = apply<op::minus>(t, edge);
  switch (below(24)) {
    case 0:
      return apply<op::exp>(apply<op::negate>(t));
    case 1:
      return apply<op::exp>(apply<op::negate>(apply<op::square>(t)));
    case 2:
      return apply<op::divide>(one, shifted);
    case 3:
      return apply<op::mask_diagonal>(apply<op::log>(apply<op::sqrt>(squared_distance())));
    case 4:
      return apply<op::power>(shifted, number(uniform(-3, 2)));
    case 5:
      return apply<op::power>(apply<op::max>(apply<op::negate>(past_edge), number(0)),
                              number(1.0 + static_cast<double>(below(5))));
    case 6:
      return apply<op::min>(t, edge);
    case 7:
      return apply<op::where>(apply<op::below<false>>(t, edge), one, apply<op::divide>(number(0.99), shifted));
    case 8:
      return apply<op::abs>(past_edge);
    case 9:
      return apply<op::tanh>(apply<op::times>(number(log_uniform(1, 1e3)), past_edge));
    case 10:
      return apply<op::atan>(t);
    case 11:
      return apply<op::erf>(past_edge);
    case 12:
      return apply<op::erfc>(t);
    case 13:
      return apply<op::log1p>(t);
    case 14:
      return apply<op::expm1>(apply<op::negate>(t));
    case 15:
      return apply<op::lgamma>(shifted);
    case 16:
      return apply<op::sinc>(t);
    case 17:
      return apply<op::bessel_j>(t, order);
    case 18:
      return apply<op::bessel_k>(shifted, order);
    case 19:
      return apply<op::bessel_y>(apply<op::plus>(t, one), order);
    case 20:
      return apply<op::matern>(t, number(uniform(0.3, 4)));
    case 21:
      return apply<op::atan2>(past_edge, apply<op::minus>(coordinate(side::source, 0), number(0.4)));
    case 22:
      return apply<op::exp>(
          apply<op::negate>(apply<op::square>(apply<op::times>(number(log_uniform(1, 1e4)), past_edge))));
    default:
      return apply<op::exp>(apply<op::sin>(t));
  }
}

/// One that may hold a single entry.
random_problem::piece random_problem::bump() {
  piece sum = number(0);
  for (const side which : {side::target, side::source}) {
    const std::size_t point = below(points_[which].size());
    for (std::size_t d = 0; d < dim_; ++d) {
      const piece centre = number(points_[which].at(d, point) - offset_);
      sum = apply<op::plus>(sum, apply<op::square>(apply<op::minus>(coordinate(which, d), centre)));
    }
  }
  const piece height = number(log_uniform(1e-5, 10));
  return apply<op::divide>(height, apply<op::plus>(number(1), apply<op::times>(number(log_uniform(1e2, 1e16)), sum)));
}

random_problem::piece random_problem::smooth(int depth) {
  if (depth == 0) return profile(length());
  const piece first = smooth(depth - 1);
  switch (below(6)) {
    case 0:
      return apply<op::plus>(first, bump());
    case 1:
      return apply<op::times>(first, smooth(0));
    case 2:
      return apply<op::max>(first, smooth(0));
    case 3:
      return profile(apply<op::min>(apply<op::abs>(first), number(20)));
    default: {
      const piece weight = number(log_uniform(1e-6, 1));
      return apply<op::plus>(first, apply<op::times>(weight, smooth(0)));
    }
  }
}

random_problem::piece random_problem::phase() {
  piece sum = number(uniform(0, 1));
  for (std::size_t d = 0; d < dim_; ++d) {
    const piece scale = number(log_uniform(1, dim_ == 1 ? 300 : 8));
    const piece target = apply<op::times>(scale, coordinate(side::target, d));
    sum = apply<op::plus>(sum, apply<op::times>(target, coordinate(side::source, d)));
  }
  return sum;
}

/// Scattered, in crowds, on a line, repeated, graded towards a corner or on a lattice.
st::detail::point_set random_problem::points(std::size_t count) {
  const std::size_t kind = below(6);
  const double crowd = log_uniform(1e-9, 1e-2);
  std::vector<double> places(count * dim_);
  for (std::size_t i = 0; i < count; ++i) {
    const std::size_t earlier = i < 5 ? i : below(kind == 1 ? 5 : i);
    const bool copies = earlier != i && below(3) > 0;
    for (std::size_t d = 0; d < dim_; ++d) {
      double& place = places[i * dim_ + d];
      place = uniform(0, 1);
      if (kind == 1 && copies) place = places[earlier * dim_ + d] + crowd * place;
      if (kind == 2 && d > 0) place = d == 1 ? places[i * dim_] / 2 : 0.25;
      if (kind == 3 && copies) place = places[earlier * dim_ + d];
      if (kind == 4) place = std::pow(place, 6);
      if (kind == 5) place = std::floor(place * 128) / 128;
    }
  }
  return st::detail::point_set::generate(dim_, count,
                                         [&](std::size_t d, std::size_t i) { return offset_ + places[i * dim_ + d]; });
}

}  // namespace test
