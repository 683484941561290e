#pragma once

#include <algorithm>
#include <cstddef>

#include <swallowtail/language/plan/pairwise_values.hpp>
#include <swallowtail/language/plan/plan.hpp>
#include <swallowtail/support/xtensor.hpp>

namespace swallowtail {

namespace detail {

/// An array with one number, one vector or one matrix for each of some pairs.
template <class Scalar, std::size_t Rows, std::size_t Columns>
auto array_for_pairs(std::size_t count) {
  if constexpr (Rows * Columns == 1) {
    return xt::xtensor<Scalar, 1>::from_shape({count});
  } else if constexpr (Rows == 1 || Columns == 1) {
    return xt::xtensor<Scalar, 2>::from_shape({count, Rows * Columns});
  } else {
    return xt::xtensor<Scalar, 3>::from_shape({count, Rows, Columns});
  }
}

}  // namespace detail

/// The values kernel(targets[i], sources[i]), as an array of shape (count). That of a vector or a matrix has one or two
/// more axes.
template <std::size_t TargetDim, std::size_t SourceDim = TargetDim, class Kernel, class Targets, class Sources>
auto pairwise(const Kernel& kernel, const Targets& targets, const Sources& sources) {
  if constexpr (detail::check_arguments<TargetDim, SourceDim, Kernel, Targets, Sources>()) {
    using space = detail::space_of<TargetDim, SourceDim, Targets, Sources>;
    if constexpr (detail::check_kernel<decltype(Kernel::root), space>()) {
      return detail::as_guest("evaluating a formula", [&] {
        const double limit = detail::default_memory_limit();
        const detail::point_sets pairs{detail::borrow_points<TargetDim>("targets", targets, limit),
                                       detail::borrow_points<SourceDim>("sources", sources, limit)};
        const auto values = detail::pairwise_values(detail::source_of<space, false>(kernel.root), pairs);
        constexpr auto shape = detail::flat_formula<decltype(Kernel::root), space>::size.shape;
        auto result =
            detail::array_for_pairs<detail::scalar_for<space, Kernel>, shape[0], shape[1]>(pairs.targets.size());
        std::transform(values.begin(), values.end(), detail::as_reals(result.data()),
                       [](double value) { return static_cast<typename space::real>(value); });
        return result;
      });
    }
  }
}

}  // namespace swallowtail
