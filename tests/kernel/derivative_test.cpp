#include "tests/support/reference.hpp"

#include <swallowtail/core/kernel/kernel_graph.hpp>

namespace test::derivatives {

using namespace st::detail;

/// Formulas in the plane that are built at run time, which costs the compiler nothing.
class workshop {
 public:
  workshop() : x(algebra.variable(side::target)), y(algebra.variable(side::source)) {}

  symbol at(node_id id) { return {nodes, id}; }
  symbol number(double value) { return {nodes, absent, value}; }
  symbol distance() { return at(algebra.norm(algebra.apply(code_of<op::minus>, std::array{x, y}))[0]); }
  symbol gradient(const symbol& of, side which, std::size_t axis) {
    return at(algebra.gradient(of.node(), which)[axis]);
  }

  /// At the target and the source, one after the other.
  [[nodiscard]] complex value(const symbol& of, const std::array<double, 4>& place) const {
    const node_id root = of.node();
    const formula_source source{nodes.nodes(), root, nodes.dims()};
    const kernel_graph kernel(source);
    return dense_block(*kernel.matrix_of(kernel.root()), side::target, {place.data(), 1, 1}, {&place[2], 1, 1})
        .at(0, 0);
  }

  /// Against central differences of the eighth order.
  void check_gradient(const symbol& of, side which, std::size_t axis, const std::array<double, 4>& place) {
    constexpr std::array weights{4.0 / 5, -1.0 / 5, 4.0 / 105, -1.0 / 280};
    constexpr double step = 0x1p-10;
    complex expected = 0;
    for (std::size_t k = 0; k < 2 * weights.size(); ++k) {
      std::array moved = place;
      const double sign = k % 2 == 0 ? 1 : -1;
      moved[2 * index_of(which) + axis] += sign * step * as_double(k / 2 + 1);
      expected += sign * weights[k / 2] / step * value(of, moved);
    }
    CHECK(std::abs(value(gradient(of, which, axis), place) - expected) <=
          1e-10 * (std::abs(expected) + std::abs(value(of, place))));
  }

  graph nodes{{2, 2}};
  vector_algebra algebra{nodes};
  components x;
  components y;
};

TEST_CASE("formulas: every function has exact first and second derivatives", "[hot]") {
  constexpr std::array place{0.9, 0.4, 0.2, -0.3};
  for (opcode code = code_of<op::mask_diagonal>; code < opcode{operations::traits.size()}; ++code) {
    const operation_traits& traits = operations::traits[code];
    if (code == code_of<op::bundle> || code == code_of<op::bessel_envelope>) continue;
    // This one needs a function of the user's, and is tested with st::function.
    if (code == code_of<op::function>) continue;
    const bool is_whole = code == code_of<op::polygamma> || code == code_of<op::sinc_derivative>;
    const std::vector orders = is_whole                      ? std::vector{1.0, 2.0}
                               : code == code_of<op::matern> ? std::vector{0.3, 0.5, 1.0, 1.5, 7.2}
                                                             : std::vector{0.0, 0.4, 1.0, 100.0};
    for (std::size_t variant = 0; variant < (traits.has_order       ? orders.size()
                                             : traits.takes_complex ? 3
                                                                    : 2);
         ++variant) {
      INFO(traits.name << ", variant " << variant);
      workshop shop;
      const symbol mixed = shop.at(shop.algebra.dot(shop.x, shop.y)[0]) + shop.at(shop.x[1]) * shop.at(shop.x[0]);
      symbol first = variant == 1 ? 0.3 * mixed : shop.distance();
      if (variant == 2 && !traits.has_order) first = first + first.unit_i() * mixed;
      // The differences would reach the branch point at 1.
      if (code == code_of<op::asin> || code == code_of<op::acos>) first = 0.5 * first;
      const bool is_high = traits.has_order && orders[variant] == 100 && code != code_of<op::power>;
      operand_ids operands{(is_high ? first + 90 : first).node(), absent, absent};
      if (traits.arity > 1)
        operands[1] =
            (traits.has_order ? shop.number(std::min(orders[variant], is_high ? 100.0 : 7.2)) : 1.5 * mixed + 0.2)
                .node();
      if (code == code_of<op::where>)
        operands = {(shop.distance() < as_double(variant)).node(), operands[0], operands[1]};

      const symbol f = shop.at(shop.nodes.apply(code, operands));
      shop.check_gradient(f, side::target, 0, place);
      shop.check_gradient(f, side::source, 1, place);
      shop.check_gradient(shop.gradient(f, side::source, 1), side::target, 1, place);
    }
  }
}

TEST_CASE("formulas: derivatives of a function of r have their limits on the diagonal") {
  constexpr std::array diagonal{0.3, 0.4, 0.3, 0.4};
  workshop shop;
  const symbol distance = shop.distance();
  const auto second = [&](const symbol& f, std::size_t a, std::size_t b) {
    return shop.value(shop.gradient(shop.gradient(f, side::source, a), side::target, b), diagonal).real();
  };

  // Matern's function is 1 - t^2 / (4 (nu - 1)) near zero.
  for (const double nu : {1.2, 1.5, 2.5, 9.0}) {
    const symbol f = op::of<op::matern>(3 * distance, nu);
    CHECK(shop.value(shop.gradient(f, side::target, 0), diagonal) == 0.0);
    CHECK(std::abs(second(f, 1, 1) - 4.5 / (nu - 1)) < 1e-13);
    CHECK(second(f, 0, 1) == 0);
  }
  CHECK(std::abs(second((1 + 0.7 * distance) * op::of<op::exp>(-0.7 * distance), 0, 0) - 0.49) < 1e-15);
  CHECK(std::abs(second(op::of<op::sinc>(distance), 0, 0) - pi * pi / 3) < 1e-14);
  CHECK(std::abs(second(op::of<op::bessel_j>(distance, 0), 0, 0) - 0.5) < 1e-14);
  // A kink has no gradient.
  CHECK(std::isnan(shop.value(shop.gradient(op::of<op::exp>(-distance), side::target, 0), diagonal).real()));
}

TEST_CASE("formulas: vectors and matrices have the values that are written by hand") {
  const st::point<double, 3> a{1, 2, 4};
  const st::point<double, 3> b{3, 5, 7};
  CHECK(st::cross(x, y)(a, b) == std::array{-6.0, 5.0, -1.0});
  CHECK(st::stack(1, x[2_c], st::dot(st::outer(x, y) + st::eye<3>, x))(a, b) ==
        std::array{1.0, 4.0, 42.0, 84.0, 168.0});
  CHECK(st::transpose(st::stack(st::transpose(x), st::outer(x, y)[1_c]))(a, b) ==
        std::array{1.0, 6.0, 2.0, 10.0, 4.0, 14.0});
}

}  // namespace test::derivatives
