#pragma once

#include <array>
#include <boost/hana/basic_tuple.hpp>
#include <boost/hana/unpack.hpp>
#include <concepts>
#include <cstddef>
#include <vector>

#include <swallowtail/core/study/table.hpp>
#include <swallowtail/swallowtail.hpp>

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/core/study/study.ipp>
#include <swallowtail/core/study/table.ipp>
#endif

/// Weighs the stability of bases against their cost.
namespace swallowtail {

namespace detail {

template <Basis... Bases>
struct basis_list {
  hana::basic_tuple<Bases...> all;
};

struct order_list {
  std::vector<long long> all;
};

/// It stops at the first basis that does not fit, so that one static_assert says why.
template <class Space, class Kernel, class... Options, class First, class... Others>
constexpr bool check_each_basis(std::type_identity<First> /*first*/, std::type_identity<Others>... others) {
  if constexpr (!check_request<Space, Kernel, First, order_option, Options...>()) {
    return false;
  } else if constexpr (sizeof...(Others) > 0) {
    return check_each_basis<Space, Kernel, Options...>(others...);
  } else {
    return true;
  }
}

}  // namespace detail

template <class... Bases>
auto bases(const Bases&... all) {
  constexpr bool are_bases = sizeof...(Bases) > 0 && (Basis<Bases> && ...);
  static_assert(
      are_bases,
      "swallowtail: st::bases takes one basis or more, such as st::basis::lagrange or an st::Basis of your own");
  if constexpr (are_bases) return detail::basis_list<Bases...>{boost::hana::basic_tuple<Bases...>(all...)};
}

/// The orders from `first` to `last`, both included.
inline detail::order_list orders(long long first, long long last, long long step = 1) {
  if (first < 2 || last < first || std::cmp_greater(last, detail::greatest_pinned_order) || step < 1) {
    throw input_error(detail::text("the orders need 2 <= first <= last <= 40 and step >= 1, but got ", first, ", ",
                                   last, " and ", step));
  }
  detail::order_list result;
  for (long long k = 0; k <= (last - first) / step; ++k) result.all.push_back(first + k * step);
  return result;
}

/// Plans a kernel with each basis at each order, and measures its errors against direct sums, its times and its memory.
/// The options are those of st::plan, without a basis, an order or a tolerance.
template <std::size_t TargetDim, std::size_t SourceDim = TargetDim, class Kernel, class Targets, class Sources,
          Basis... Bases, class... Options>
study_table study(const Kernel& kernel, const Targets& targets, const Sources& sources,
                  const detail::basis_list<Bases...>& bases, const detail::order_list& orders,
                  const Options&... options) {
  using namespace detail;
  constexpr option_summary given = summary_of<Options...>;
  constexpr bool leaves_them_open = given.bases + given.orders + given.tolerances == 0;
  static_assert(
      leaves_them_open,
      "swallowtail: st::study varies the basis and the order itself: leave out the basis, the order or the tolerance");
  if constexpr (leaves_them_open && check_arguments<TargetDim, SourceDim, Kernel, Targets, Sources>()) {
    using in = space_of<TargetDim, SourceDim, Targets, Sources>;
    if constexpr (check_each_basis<in, Kernel, Options...>(std::type_identity<Bases>{}...)) {
      return as_guest("the study", [&] {
        const settings chosen = settings_for<in>(kernel.root, options...);
        const auto erased = hana::unpack(bases.all, [](const auto&... each) { return std::array{any_basis(each)...}; });
        return run_study(std::same_as<typename in::real, float>, source_of<in>(kernel.root),
                         borrow_sides<TargetDim, SourceDim>(targets, sources, chosen.memory_limit), chosen, erased,
                         orders.all);
      });
    }
  }
  return {};
}

}  // namespace swallowtail
