#pragma once

#include <cstddef>
#include <memory>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include <swallowtail/language/operator/algebra_maps.hpp>
#include <swallowtail/language/operator/linear_operator.hpp>

/// Lazy sums, multiples and products of operators. They hold their operands by value. The result is complex if either
/// operand is, and in double if either operator is.
namespace swallowtail {
namespace detail {

template <class A, class B>
using common_scalar = scalar_of<std::common_type_t<real_of<A>, real_of<B>>, is_complex<A> || is_complex<B>>;

template <class To, class From>
map_pointer<To> map_as(const linear_operator<From>& op) {
  using wide = scalar_of<real_of<To>, is_complex<From>>;
  if constexpr (std::is_same_v<wide, From>) {
    return promoted<To>(operator_access::map_of(op));
  } else {
    return promoted<To, wide>(std::make_shared<const converting_map<wide, From>>(operator_access::map_of(op)));
  }
}

/// The hooks of an expression, once its operands' sizes are known to fit.
template <class A, class B>
operator_hooks joint_hooks(const linear_operator<A>& a, std::string_view operation, const linear_operator<B>& b,
                           bool fit) {
  operator_hooks hooks = operator_access::hooks_of(a);
  if (!hooks.progress) hooks.progress = operator_access::hooks_of(b).progress;
  if (const operator_hooks& second = operator_access::hooks_of(b); !hooks.together || second.ranks > hooks.ranks)
    hooks = {hooks.progress, second.together, second.comm, second.ranks};
  hooks.check([&] {
    if (fit) return;
    throw input_error(text("the sizes in a ", operation, " b do not fit: a is ", a.rows(), " by ", a.cols(),
                           " and b is ", b.rows(), " by ", b.cols()));
  });
  return hooks;
}

}  // namespace detail

template <class A, class B>
auto operator+(const linear_operator<A>& a, const linear_operator<B>& b) {
  using scalar = detail::common_scalar<A, B>;
  const auto hooks = detail::joint_hooks(a, "+", b, a.rows() == b.rows() && a.cols() == b.cols());
  return detail::operator_access::make<scalar>(std::make_shared<const detail::sum_map<scalar>>(
                                                   std::vector{detail::map_as<scalar>(a), detail::map_as<scalar>(b)}),
                                               hooks);
}

/// The composition: (a * b)(f) = a(b(f)).
template <class A, class B>
auto operator*(const linear_operator<A>& a, const linear_operator<B>& b) {
  using scalar = detail::common_scalar<A, B>;
  const auto hooks = detail::joint_hooks(a, "*", b, a.cols() == b.rows());
  return detail::operator_access::make<scalar>(
      std::make_shared<const detail::composed_map<scalar>>(detail::map_as<scalar>(a), detail::map_as<scalar>(b)),
      hooks);
}

template <detail::Number Factor, class A>
auto operator*(const Factor& factor, const linear_operator<A>& a) {
  using scalar = detail::scalar_of<detail::real_of<A>, detail::is_complex<A> || detail::is_complex<Factor>>;
  const auto value = detail::number_cast<scalar>(factor);
  const detail::operator_hooks& hooks = detail::operator_access::hooks_of(a);
  hooks.check([&] {
    if (!detail::is_finite(value))
      throw input_error(detail::text("an operator's factor must be finite in its precision, but it is ", factor));
  });
  return detail::operator_access::make<scalar>(
      std::make_shared<const detail::multiple_map<scalar>>(value, detail::map_as<scalar>(a)), hooks);
}

template <class A, detail::Number Factor>
auto operator*(const linear_operator<A>& a, const Factor& factor) {
  return factor * a;
}

template <class A, detail::Number Divisor>
auto operator/(const linear_operator<A>& a, const Divisor& divisor) {
  return 1.0 / detail::number_cast<detail::scalar_of<double, detail::is_complex<Divisor>>>(divisor) * a;
}

template <class A>
auto operator-(const linear_operator<A>& a) {
  return -1.0 * a;
}

template <class A, class B>
auto operator-(const linear_operator<A>& a, const linear_operator<B>& b) {
  detail::joint_hooks(a, "-", b, a.rows() == b.rows() && a.cols() == b.cols());
  return a + -b;
}

template <detail::Precision Real = double>
linear_operator<Real> identity(std::size_t size) {
  return detail::operator_access::make<Real>(std::make_shared<const detail::identity_map<Real>>(size, "identity"));
}

/// The operator with a copy of these numbers on its diagonal.
template <class Values>
  requires detail::NumberArray<const Values>
auto diagonal(const Values& values) {
  const detail::array_access<const Values> array(values);
  using given = typename decltype(array)::value_type;
  using scalar = detail::scalar_of<detail::precision_of<Values>, detail::is_complex<given>>;
  if (array.dimension() != 1)
    throw input_error(
        detail::text("a diagonal has shape (count), but this one has shape ", detail::shape_text(array.shape())));
  detail::buffer<scalar> entries(array.rows());
  for (std::size_t i = 0; i < entries.size(); ++i) {
    entries[i] = detail::number_cast<scalar, given>(array.at(i, 0));
    if (!detail::is_finite(entries[i]))
      throw input_error(detail::text("diagonal[", i, "] is not finite: it is ", entries[i]));
  }
  const auto unit = std::make_shared<const detail::identity_map<scalar>>(entries.size(), "diagonal");
  return detail::operator_access::make<scalar>(
      std::make_shared<const detail::scaled_map<scalar>>(std::move(entries), unit, detail::buffer<scalar>(), 1));
}

}  // namespace swallowtail
