#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include <swallowtail/language/formula/components.hpp>
#include <swallowtail/language/formula/schedule.hpp>
#include <swallowtail/language/formula/terms.hpp>
#include <swallowtail/language/formula/waves.hpp>

namespace swallowtail::detail {

/// What the options of one `with` hold for: a whole summand, or one factor of a Hadamard product.
enum class factor_kind { whole, wave, smooth };

/// One `with` in one summand. A summand that has none is listed once, without options.
struct attachment {
  static constexpr std::size_t no_options = ~std::size_t{0};

  node_id summand = absent;
  std::size_t options = no_options;  ///< This counts the calls of `with` from left to right, the inner ones first.
  node_id part = absent;             ///< This is the formula that they were attached to.
  factor_kind kind = factor_kind::whole;
};

/// A kernel as the sum of the summands that its calls of `with` set apart. All nodes are free of those calls.
struct attached_summands {
  node_id root = absent;
  constexpr_list<attachment> attachments{};             ///< They are grouped by summand, and the inner ones come first.
  constexpr_list<std::array<std::size_t, 2>> rivals{};  ///< These options meet on one factor, and neither comes first.
  bool is_misplaced = false;                            ///< Some are on what is no factor and no summand.
};

constexpr bool reads_users_data(const graph& g) {
  return std::any_of(g.nodes().begin(), g.nodes().end(),
                     [](const graph_node& e) { return e.is<op::target_datum, op::source_datum>(); });
}

/// Whether each summand and factor can have options of its own: the kernel is one number, and reads no data but the
/// indices of st::entries.
constexpr bool takes_options_in_parts(const graph& g, node_id root) {
  return !g[root].is<op::bundle>() && (g[root].form.reads_indices ? !reads_users_data(g) : !g[root].form.reads_data);
}

constexpr components with_options(graph& g, components part, std::size_t options) {
  for (node_id& entry : part) entry = g.apply<op::with>(entry, g.number(as_double(options)));
  return part;
}

/// Expands a kernel as far as it takes to give each factor and summand its own options.
class summand_finder {
 public:
  constexpr summand_finder(graph& g, node_id root) : graph_(g), root_(root), plain_(root + 1) {
    for (node_id id = 0; id <= root; ++id) {
      graph_node e = g[id];
      bool changes = false;
      for (std::size_t k = 0; k < e.traits().arity; ++k) {
        changes = changes || is_marked(e.operands[k]);
        e.operands[k] = plain_[e.operands[k]];
      }
      plain_[id] = e.is<op::with>() ? e.operands[0] : changes ? g.apply(e.operation, e.operands) : id;
    }
    found_.root = plain_[root];
  }

  constexpr attached_summands of_scalar() {
    if (!is_marked(root_)) return found_;
    node_id rest = absent;
    for (const summand& each : expanded(root_)) {
      if (each.attachments.size() == 0) rest = graph_.join<op::plus>(rest, each.node);
      for (attachment own : each.attachments) {
        own.summand = each.node;
        found_.attachments.push_back(own);
      }
    }
    if (rest != absent) found_.attachments.push_back({rest});
    return found_;
  }

  /// A matrix kernel, or one that reads data, is planned as one. So options hold for all of it, wherever they are.
  constexpr attached_summands as_one() {
    const auto reached = reached_from(graph_.nodes(), root_, [](const graph_node& /*e*/) { return true; });
    for (node_id id = 0; id <= root_; ++id) {
      if (reached[id].task == duty::none || !graph_[id].is<op::with>()) continue;
      const std::size_t options = options_of(id);
      const auto is_same = [&](const attachment& other) { return other.options == options; };
      if (std::any_of(found_.attachments.begin(), found_.attachments.end(), is_same)) continue;
      for (const attachment& other : found_.attachments) found_.rivals.push_back({other.options, options});
      found_.attachments.push_back({found_.root, options, found_.root});
    }
    return found_;
  }

 private:
  struct summand {
    node_id node = absent;
    constexpr_list<attachment> attachments{};
  };
  using summands = constexpr_list<summand>;

  [[nodiscard]] constexpr bool is_marked(node_id id) const { return plain_[id] != id; }

  [[nodiscard]] constexpr std::size_t options_of(node_id call) const {
    return static_cast<std::size_t>(graph_[graph_[call].operands[1]].number.re);
  }

  constexpr summands expanded(node_id id) {
    if (!is_marked(id)) return {summand{id}};
    const graph_node e = graph_[id];
    summands first = expanded(e.operands[0]);
    if (e.is<op::with>()) return attached(first, id);
    if (e.is<op::negate, op::conj, op::real_part, op::imaginary_part, op::mask_diagonal>())
      return mapped(first, e.operation);
    if (e.is<op::square>()) return multiplied(first, first, code_of<op::times>);
    if (e.is<op::plus, op::minus, op::times, op::divide>()) {
      summands second = expanded(e.operands[1]);
      if (e.is<op::times>() || (e.is<op::divide>() && second.size() == 1))
        return multiplied(first, second, e.operation);
      if (e.is<op::minus>()) second = mapped(second, code_of<op::negate>);
      for (const summand& each : second) first.push_back(each);
      if (!e.is<op::divide>()) return first;
    }
    found_.is_misplaced = true;
    return {summand{plain_[id]}};
  }

  constexpr summands attached(summands inside, node_id call) {
    found_.is_misplaced = found_.is_misplaced || !graph_[call].form.is_mixed();
    for (node_id id = graph_[call].operands[0]; graph_[id].is<op::with>(); id = graph_[id].operands[0])
      found_.rivals.push_back({options_of(id), options_of(call)});
    for (summand& each : inside) each.attachments.push_back({absent, options_of(call), plain_[call]});
    return inside;
  }

  constexpr summands mapped(summands all, opcode operation) {
    for (summand& each : all) each.node = graph_.apply(operation, {each.node, absent, absent});
    return all;
  }

  constexpr summands multiplied(const summands& left, const summands& right, opcode operation) {
    summands products;
    for (const summand& a : left) {
      for (const summand& b : right) {
        summand product{graph_.apply(operation, {a.node, b.node, absent}), beside(a, b.node)};
        const std::size_t of_left = product.attachments.size();
        for (const attachment& own : beside(b, a.node)) {
          for (std::size_t k = 0; k < of_left; ++k) {
            const attachment& other = product.attachments[k];
            if (other.kind == own.kind && other.options != own.options)
              found_.rivals.push_back({other.options, own.options});
          }
          product.attachments.push_back(own);
        }
        products.push_back(product);
      }
    }
    return products;
  }

  /// The options of a wave that meets a smooth factor hold for the wave alone, and likewise the other way round.
  constexpr constexpr_list<attachment> beside(const summand& own, node_id factor) {
    constexpr_list<attachment> result = own.attachments;
    for (attachment& each : result) {
      if (each.kind != factor_kind::whole) continue;
      if (!any_term(as_waves(each.part), &term::has_smooth)) {
        if (any_term(as_waves(factor), &term::has_smooth)) each.kind = factor_kind::wave;
      } else if (!any_term(each.part, &term::has_phase) && any_term(as_waves(factor), &term::has_phase)) {
        each.kind = factor_kind::smooth;
      }
    }
    return result;
  }

  constexpr node_id as_waves(node_id id) {
    return with_waves(graph_, id, [](node_id /*sine*/) { return true; });
  }

  constexpr bool any_term(node_id id, bool (term::*has)() const) {
    const constexpr_list<term> terms = terms_of(graph_, id);
    return std::any_of(terms.begin(), terms.end(), [&](const term& each) { return (each.*has)(); });
  }

  graph& graph_;
  node_id root_;
  constexpr_list<node_id> plain_;  ///< This holds each node without the calls of `with`.
  attached_summands found_{};
};

}  // namespace swallowtail::detail
