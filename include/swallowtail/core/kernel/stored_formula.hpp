#pragma once

#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include <swallowtail/language/formula/source.hpp>

namespace swallowtail::detail {

/// A copy of a formula that outlives its plan. The options of its factors are left out.
class stored_formula {
 public:
  explicit stored_formula(formula_source written)
      : nodes_(written.nodes.begin(), written.nodes.end()), source_(std::move(written)) {
    source_.nodes = nodes_;
    source_.attachments = {};
  }
  stored_formula(const stored_formula&) = delete;
  stored_formula& operator=(const stored_formula&) = delete;

  [[nodiscard]] const formula_source& source() const { return source_; }

 private:
  std::vector<graph_node> nodes_;
  formula_source source_;
};

using formula_pointer = std::shared_ptr<const stored_formula>;

}  // namespace swallowtail::detail
