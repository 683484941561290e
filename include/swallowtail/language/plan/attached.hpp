#pragma once

#include <array>
#include <boost/hana/basic_tuple.hpp>
#include <boost/hana/concat.hpp>
#include <boost/hana/filter.hpp>
#include <boost/hana/fold_left.hpp>
#include <boost/hana/for_each.hpp>
#include <boost/hana/front.hpp>
#include <boost/hana/unpack.hpp>
#include <cstddef>
#include <memory>
#include <span>

#include <swallowtail/language/formula/formula.hpp>
#include <swallowtail/language/plan/generator.hpp>
#include <swallowtail/language/policy/lagrange.hpp>

/// The options that `with` attaches to factors and summands. Hana gathers them from the formula's type.
namespace swallowtail::detail {

template <class... Options>
constexpr bool check_attached() {
  constexpr option_summary given = summary_of<Options...>;
  constexpr bool are_policies =
      given.orders + given.engines + given.methods + given.bases + given.rules - given.splines == sizeof...(Options);
  static_assert(are_policies,
                "swallowtail: kernel.with(options...) takes a method or an engine, a basis, an order and a rule: pass "
                "any other option to st::plan");
  if constexpr (are_policies) return check_options<Options...>();
  return false;
}

template <class... Options>
struct attached_check : std::bool_constant<check_attached<Options...>()> {};

/// The options of each `with` in an expression, from left to right and the inner ones first.
template <class Part>
constexpr auto attached_in(const Part& part) {
  if constexpr (requires { part.options; }) {
    return hana::make_basic_tuple(part.options);
  } else if constexpr (requires { part.operands; }) {
    return hana::fold_left(part.operands, hana::make_basic_tuple(), [](auto found, const auto& operand) {
      return hana::concat(std::move(found), detail::attached_in(operand));
    });
  } else {
    return hana::make_basic_tuple();
  }
}

template <class... Options>
constexpr option_summary summary_of_pack(hana::basic_type<hana::basic_tuple<Options...>> /*pack*/) {
  return summary_of<Options...>;
}

template <class... Packs>
constexpr auto summaries_of(hana::basic_type<hana::basic_tuple<Packs...>> /*packs*/) {
  return std::array<option_summary, sizeof...(Packs)>{summary_of_pack(hana::basic_type<Packs>{})...};
}

template <class Root>
using attached_packs = decltype(attached_in(std::declval<const Root&>()));

template <class Root>
inline constexpr auto attached_summaries = summaries_of(hana::basic_type<attached_packs<Root>>{});

/// The terms of all that one `with` was attached to.
constexpr constexpr_list<term_shape> terms_under(analysed_formula& kernel, std::size_t options) {
  constexpr_list<term_shape> shapes;
  for (const attachment& each : kernel.summands.attachments) {
    if (each.options != options) continue;
    constexpr_list<term> terms = kernel.terms;
    if (takes_options_in_parts(kernel.nodes, kernel.root)) terms = kernel.terms_both_ways(each.part);
    for (const term& one : terms) shapes.push_back(shape_of(kernel.nodes, one));
  }
  return shapes;
}

constexpr bool conflict(const option_summary& a, const option_summary& b) {
  return a.orders * b.orders + a.bases * b.bases + a.rules * b.rules +
             (a.engines + a.methods) * (b.engines + b.methods) >
         0;
}

/// Why the options of each `with` do not fit their places, or those of the plan.
constexpr misfit misfit_of_attached(analysed_formula kernel, std::span<const option_summary> attached,
                                    const option_summary& of_plan) {
  if (kernel.summands.attachments.size() > 0 && of_plan.lattices > 0) return misfit::periodic_parts;
  if (kernel.summands.is_misplaced) return misfit::misplaced;
  for (const auto& [a, b] : kernel.summands.rivals) {
    if (conflict(attached[a], attached[b])) return misfit::conflict;
  }
  for (const attachment& each : kernel.summands.attachments) {
    if (each.options == attachment::no_options) continue;
    const option_summary& own = attached[each.options];
    const constexpr_list<term_shape> terms = terms_under(kernel, each.options);
    const bool is_polynomial = kernel.is_polynomial_in_data || !kernel.nodes[each.part].form.reads_data;
    const misfit problem = misfit_of(own, {{terms.begin(), terms.size()}, kernel.nodes.dims(), is_polynomial});
    if (problem != misfit::none) return problem;
    const bool is_transform = own.engine() == engine_kind::butterfly || own.engine() == engine_kind::gridding;
    if (each.kind != factor_kind::whole && own.engine() != engine_kind::automatic &&
        (each.kind == factor_kind::wave ? !is_transform : own.engine() != engine_kind::hmatrix))
      return misfit::factor;
  }
  return misfit::none;
}

template <class Root, class Space>
constexpr traversal_request request_for_attached(std::size_t options) {
  analysed_formula kernel = analyse<Root, Space>();
  const constexpr_list<term_shape> terms = terms_under(kernel, options);
  traversal_request wanted = request_for(attached_summaries<Root>[options], {
    {terms.begin(), terms.size()}, Space::dims, true
  });
  // A Hadamard product stores the weights of its smooth factor, and so has no traversal for it.
  const auto is_whole = [&](const attachment& each) {
    return each.options == options && each.kind == factor_kind::whole;
  };
  wanted.has_blocks = wanted.has_blocks &&
                      std::any_of(kernel.summands.attachments.begin(), kernel.summands.attachments.end(), is_whole);
  return wanted;
}

/// The type of the first basis among some options. The defaults keep values, as the Lagrange basis does.
template <class... Options>
using basis_among = std::remove_cvref_t<decltype(hana::front(
    hana::filter(std::declval<hana::basic_tuple<Options..., lagrange_basis>>(),
                 []<class Option>(const Option& /*option*/) { return hana::bool_c<Basis<Option>>; })))>;

template <class Space, class Root, std::size_t Index, class... PlanOptions, class... Options>
std::shared_ptr<const attached_settings> attached_settings_of(const Options&... options) {
  attached_settings own{settings_of<Space>(options...), summary_of<Options...>};
  if constexpr (summary_of<Options...>.generated_order > 0) {
    own.values.generated = traversals_if_constant<Space, request_for_attached<Root, Space>(Index),
                                                  basis_among<Options..., PlanOptions...>>();
  }
  return std::make_shared<const attached_settings>(std::move(own));
}

/// The settings of a plan, with those of each `with` in its formula, and the traversals for their constant orders.
template <class Space, class Root, class... Options>
settings settings_for(const Root& root, const Options&... options) {
  settings result = settings_of<Space>(options...);
  if constexpr (summary_of<Options...>.generated_order > 0) {
    constexpr kernel_shape kernel{flat_formula<Root, Space>::data.terms, Space::dims, true};
    result.generated =
        traversals_if_constant<Space, request_for(summary_of<Options...>, kernel), basis_among<Options...>>();
  }
  if constexpr (has_attached_options<Root>) {
    const auto packs = attached_in(root);
    hana::for_each(hana::range_c<std::size_t, 0, attached_summaries<Root>.size()>, [&]<class Index>(Index index) {
      result.attached.push_back(hana::unpack(hana::at(packs, index), [](const auto&... own) {
        return attached_settings_of<Space, Root, Index::value, Options...>(own...);
      }));
    });
  }
  return result;
}

}  // namespace swallowtail::detail
