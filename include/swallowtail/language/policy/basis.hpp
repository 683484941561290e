#pragma once

#include <concepts>
#include <cstddef>
#include <functional>
#include <string>
#include <vector>

#include <swallowtail/support/config.hpp>

namespace swallowtail {

/// Interpolation on [-1/2, 1/2]: g(t) is about the sum of weights(t)[r] * g(nodes()[r]).
/// The nodes are symmetric about zero, and ascending or descending.
template <class I>
concept Interpolant = std::copy_constructible<I> && requires(const I& interpolant, double t) {
  { interpolant.nodes() } -> std::convertible_to<std::vector<double>>;
  { interpolant.weights(t) } -> std::convertible_to<std::vector<double>>;
};

/// interpolant(order, band) has `order` nodes and serves exp(2 pi i nu t) for |nu| <= band / 2.
/// A band of zero stands for a smooth function that does not oscillate.
template <class B>
concept Basis = requires(const B& basis, std::size_t order, double band) {
  { basis.interpolant(order, band) } -> Interpolant;
} && std::copy_constructible<B>;

/// The kernels that a basis serves, which it may state as `static constexpr st::basis_scope scope`.
enum class basis_scope { any, oscillatory, fourier };

namespace detail {

template <class B>
constexpr basis_scope scope_of() {
  if constexpr (requires { B::scope; }) {
    return B::scope;
  } else {
    return basis_scope::any;
  }
}

struct interpolant {
  std::vector<double> nodes;
  std::function<std::vector<double>(double)> weights;
};

/// Any basis behind one type, with its answers checked.
class any_basis {
 public:
  template <Basis B>
  explicit any_basis(const B& basis)
      : make_([basis](std::size_t order, double band) {
          const auto made = basis.interpolant(order, band);
          return detail::interpolant{made.nodes(), [made](double t) -> std::vector<double> { return made.weights(t); }};
        }),
        scope_(scope_of<B>()) {
    if constexpr (requires { std::string(B::name); }) name_ = B::name;
  }

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] basis_scope scope() const { return scope_; }

  SWALLOWTAIL_CORE detail::interpolant operator()(std::size_t order, double band) const;

 private:
  std::function<detail::interpolant(std::size_t, double)> make_;
  basis_scope scope_;
  std::string name_ = "user's";
};

}  // namespace detail
}  // namespace swallowtail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/language/policy/basis.ipp>
#endif
