#pragma once

#include <memory>
#include <string_view>
#include <type_traits>

#include <swallowtail/core/maps/direct_sum.hpp>
#include <swallowtail/core/maps/stored_matrix.hpp>
#include <swallowtail/core/planner/solver.hpp>

namespace swallowtail::detail {

/// Every entry is evaluated in every application. Those of st::entries are stored instead, if they fit.
template <Precision Real>
struct direct_method {
  static constexpr std::string_view name = "direct";
  static constexpr engine_kind engine = engine_kind::direct;

  using design_type = basic_design;

  static outcome<price> estimate(const problem& given, const context& /*within*/) {
    if (is_stored(given)) {
      return {{stored_matrix<Real>::apply_cycles(*given.kernel, given.points), stored_bytes(given),
               given.direct_cycles(), true}};
    }
    const std::size_t bytes = given.kernel->is_complex()
                                  ? direct_sum_map<std::complex<Real>>::memory_bytes(*given.kernel, given.points)
                                  : direct_sum_map<Real>::memory_bytes(*given.kernel, given.points);
    return price{given.direct_cycles(), as_double(bytes)};
  }

  static outcome<design_type> design(const problem& given, const context& within) {
    return design_type{*estimate(given, within)};
  }

  static outcome<built_plan> build(const problem& given, design_type& /*chosen*/, const context& within) {
    if (is_stored(given)) {
      const auto store = [&]<class Scalar>(std::type_identity<Scalar>) {
        return std::make_shared<const stored_matrix<Scalar>>(given.kernel, given.points, given.options.threads,
                                                             within.progress);
      };
      // Each entry has been seen to be finite, so there is nothing left to look for.
      return built_plan{map_of_scalar<Real>(given.kernel->is_complex(), store), assurance::tabulated};
    }
    const auto make = [&]<class Scalar>(std::type_identity<Scalar>) {
      return std::make_shared<const direct_sum_map<Scalar>>(given.kernel, given.points, given.options.threads);
    };
    return built_plan{map_of_scalar<Real>(given.kernel->is_complex(), make), assurance::exact};
  }

 private:
  static double stored_bytes(const problem& given) {
    return stored_matrix<Real>::memory_bytes(*given.kernel, given.points, given.options.threads);
  }

  static bool is_stored(const problem& given) {
    return given.kernel->form().reads_indices && stored_bytes(given) <= given.options.memory_limit / 2;
  }
};

}  // namespace swallowtail::detail
