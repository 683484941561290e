#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include <swallowtail/core/planner/problem.hpp>
#include <swallowtail/language/operator/sparse_map.hpp>
#include <swallowtail/support/config.hpp>

namespace swallowtail::detail {

class derived_formula;

/// A problem's matrix as a simpler kernel on other points.
struct mapped_problem {
  problem inner;
  std::string remark;
  std::shared_ptr<derived_formula> formula{};  ///< which the inner problem points to
  std::vector<sparse_entry> corrections{};     ///< where the mapping makes points coincide or part
  std::optional<problem> unmapped{};           ///< with its structure, where the outer problem has dropped that
  double tolerance_share = 1;
  bool is_exact = true;    ///< the two kernels differ by the rounding of their values alone
  bool is_metric = false;  ///< the inner kernel is a function of distance
};

/// The problem for a formula in free space, or for a node of it that is one number and reads no data. What is asked,
/// and the points, are those of `frame`.
SWALLOWTAIL_CORE problem formula_problem(const problem& frame, node_id root);

/// One term, as a part of a problem, with its mapped form.
SWALLOWTAIL_CORE problem mapped_term_problem(const problem& whole, const term& factors, double floor_share);

}  // namespace swallowtail::detail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/core/analysis/mapping.ipp>
#endif
