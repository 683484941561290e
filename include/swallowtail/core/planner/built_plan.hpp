#pragma once

#include <algorithm>
#include <complex>
#include <memory>
#include <span>
#include <string>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

#include <swallowtail/language/plan/boundary.hpp>

namespace swallowtail::detail {

/// What is known of a plan's error, and so which comparison with direct sums it needs.
enum class assurance {
  exact,          ///< it is the direct sum
  tabulated,      ///< the error is the sum of tabulated bounds
  measured,       ///< the method has compared each of its operators with the kernel
  needs_columns,  ///< the error is alike in all entries, so a few columns show it
  needs_lines     ///< the error may hide anywhere, so whole rows and whole columns are compared
};

struct built_plan {
  any_map map;
  assurance error;
  bool skips_zeros = false;            ///< an input with few nonzero entries is much cheaper to apply than a full one
  bool keeps_absolute_errors = false;  ///< those that its context allows, as measured
  bool separates_data = false;         ///< the data only weigh kernels of the positions, so no skeleton has seen them
};

/// The terms of a sum may cancel, and they share the tolerance by sampled sizes. So no sum goes unchecked.
inline assurance assurance_of_sum(std::span<const built_plan> terms) {
  const bool is_uniform = std::ranges::all_of(terms, [](const built_plan& each) {
    return each.error == assurance::tabulated || each.error == assurance::needs_columns;
  });
  return is_uniform ? assurance::needs_columns : assurance::needs_lines;
}

/// Scalings may raise the entries that a method has measured as small.
inline assurance assurance_of_scaled(assurance inner) {
  return inner == assurance::measured ? assurance::needs_lines : inner;
}

/// make(std::type_identity<Scalar>) for the real or the complex scalar of a precision.
template <Precision Real, class Make>
any_map map_of_scalar(bool is_complex, const Make& make) {
  if (is_complex) return map_pointer<std::complex<Real>>(make(std::type_identity<std::complex<Real>>{}));
  return map_pointer<Real>(make(std::type_identity<Real>{}));
}

/// The map must have that scalar, or its real part.
template <class Scalar>
map_pointer<Scalar> typed(const any_map& map) {
  if (const auto* const real = std::get_if<map_pointer<real_of<Scalar>>>(&map)) return promoted<Scalar>(*real);
  return std::get<map_pointer<Scalar>>(map);
}

template <class Scalar>
map_pointer<Scalar> sum_of(const std::vector<built_plan>& plans) {
  std::vector<map_pointer<Scalar>> terms;
  for (const built_plan& each : plans) terms.push_back(typed<Scalar>(each.map));
  return terms.size() == 1 ? terms.front() : std::make_shared<const sum_map<Scalar>>(std::move(terms));
}

inline report report_of(const any_map& map) {
  return std::visit([](const auto& each) { return each->describe(); }, map);
}

/// The same map, with its report as amend(report) leaves it.
inline any_map amended(const any_map& map, function_ref<void(report&)> amend) {
  return std::visit([&](const auto& each) -> any_map { return with_report(each, amend); }, map);
}

/// The same plan, which remembers its kernel for the solvers if that is on one set of points.
inline any_map remembering(const any_map& map, const std::shared_ptr<const kernel_matrix>& kernel,
                           const point_sets& points) {
  return std::visit([&](const auto& each) -> any_map { return with_kernel(each, kernel, points); }, map);
}

/// The same map, whose report names a reduction before those that it has.
inline any_map reduced_by(const any_map& map, const std::string& reduction) {
  return amended(map, [&](report& remarks) { remarks.reductions.insert(remarks.reductions.begin(), reduction); });
}

}  // namespace swallowtail::detail
