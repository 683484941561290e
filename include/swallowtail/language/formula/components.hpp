#pragma once

#include <algorithm>
#include <cstddef>
#include <span>

#include <swallowtail/language/formula/fingerprint.hpp>
#include <swallowtail/language/formula/layout.hpp>

namespace swallowtail::detail {

/// A matrix of scalar formulas, row by row. A vector is a column, and a number has one entry.
class components {
 public:
  constexpr components() = default;
  constexpr components(std::size_t rows, std::size_t columns) : entries_(rows * columns), columns_(columns) {}
  constexpr components(node_id only) : entries_{only} {}  // NOLINT(google-explicit-constructor): a number is a matrix

  [[nodiscard]] constexpr std::size_t size() const { return entries_.size(); }
  [[nodiscard]] constexpr std::size_t rows() const { return size() / columns_; }
  [[nodiscard]] constexpr std::size_t columns() const { return columns_; }
  [[nodiscard]] constexpr bool is_vector() const { return columns_ == 1 || rows() == 1; }

  [[nodiscard]] constexpr node_id& operator[](std::size_t k) { return entries_[k]; }
  [[nodiscard]] constexpr node_id operator[](std::size_t k) const { return entries_[k]; }
  [[nodiscard]] constexpr node_id& at(std::size_t row, std::size_t column) { return entries_[row * columns_ + column]; }
  [[nodiscard]] constexpr node_id at(std::size_t row, std::size_t column) const {
    return entries_[row * columns_ + column];
  }
  [[nodiscard]] constexpr node_id* begin() { return entries_.begin(); }
  [[nodiscard]] constexpr node_id* end() { return entries_.end(); }
  [[nodiscard]] constexpr const node_id* begin() const { return entries_.begin(); }
  [[nodiscard]] constexpr const node_id* end() const { return entries_.end(); }

 private:
  constexpr_list<node_id> entries_;
  std::size_t columns_ = 1;
};

/// Joins some formulas under one root. If any is complex, then all become so.
constexpr node_id bundled(graph& g, std::span<const node_id> values) {
  const bool any_complex = std::any_of(values.begin(), values.end(), [&](node_id id) { return g[id].form.is_complex; });
  node_id root = absent;
  for (std::size_t k = values.size(); k-- > 0;) {
    const bool widens = any_complex && !g[values[k]].form.is_complex;
    root = g.join<op::bundle>(widens ? g.apply<op::plus>(values[k], g.number({0, 0}, true)) : values[k], root);
  }
  return root;
}

/// Returns the formulas under a root, as a matrix with that many columns.
constexpr components unbundled(std::span<const graph_node> nodes, node_id root, std::size_t columns = 1) {
  constexpr_list<node_id> values;
  for (; nodes[root].is<op::bundle>(); root = nodes[root].operands[1]) values.push_back(nodes[root].operands[0]);
  values.push_back(root);
  components result(values.size() / columns, columns);
  std::copy(values.begin(), values.end(), result.begin());
  return result;
}

/// A matrix as the values that are evaluated, and the entries that are their multiples.
struct distinct_values {
  node_id root;
  matrix_layout layout;
};

/// Zeros take no value, and entries that are equal or opposite share one.
constexpr distinct_values distinct_values_of(graph& g, const components& entries) {
  if (entries.size() == 1) return {entries[0], {}};
  matrix_layout layout{entries.rows(), entries.columns(), 0, {}};
  const fingerprints prints(g, *std::max_element(entries.begin(), entries.end()), {});
  constexpr_list<node_id> values;
  for (std::size_t k = 0; k < entries.size(); ++k) {
    const bool is_negated = g[entries[k]].is<op::negate>();
    const node_id id = is_negated ? g[entries[k]].operands[0] : entries[k];
    if (g[id].equals(0) && (values.size() > 0 || k + 1 < entries.size())) continue;
    const auto sign_to = [&](node_id other) { return fingerprints::sign_between(prints[id], prints[other]); };
    const auto value = static_cast<std::size_t>(std::find_if(values.begin(), values.end(), sign_to) - values.begin());
    if (value == values.size()) values.push_back(id);
    layout.places.push_back(
        {{k / entries.columns(), k % entries.columns()}, value, (is_negated ? -1 : 1) * sign_to(values[value])});
  }
  layout.values = values.size();
  return {bundled(g, {values.begin(), values.size()}), layout};
}

}  // namespace swallowtail::detail
