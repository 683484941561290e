#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <string_view>
#include <type_traits>
#include <utility>

#include <swallowtail/core/blocks/low_rank.hpp>
#include <swallowtail/core/method/low_rank/low_rank.hpp>
#include <swallowtail/core/planner/solver.hpp>

namespace swallowtail::detail {

/// The whole matrix as one block of low rank, by cross approximation.
template <Precision Real>
struct low_rank_method {
  static constexpr std::string_view name = "low_rank";
  static constexpr engine_kind engine = engine_kind::hmatrix;

  struct design_type : basic_design {
    low_rank_factorization form{};
  };

  static outcome<price> estimate(const problem& given, const context& within) {
    if (auto obstacle = given.obstacle_to_smooth_methods()) return *obstacle;
    if (auto obstacle = given.past_dimension(greatest_dim)) return *obstacle;
    if (auto obstacle = given.refusal_of_policies()) return *obstacle;
    const bool takes_entries = given.kernel->form().reads_indices && given.kernel->layout().is_scalar();
    if (takes_entries && given.options.method.empty())
      return refusal{
          cause::not_asked,
          "its samples of st::entries could miss a few near ones, which h2_matrix keeps: pin the method to have it"};
    if (!given.kernel->is_plain() && !takes_entries)
      return refusal{cause::unsuited, "it takes a kernel that is one number, and a polynomial in any data"};
    const smooth_problem whole = smooth_problem_of(given, within);
    const outcome<index_list> sample = sampled_skeleton(whole, allowed_in_one_block(whole), most_rank);
    if (!sample) return sample.why();
    price cost = stored(whole, sample->size());
    cost.planning += cycles_to_factorize(given, sample->size());
    // Planning lists the points, and eliminates on a few columns of all of them.
    cost.bytes = std::max(cost.bytes, as_double(given.points.targets.size() * (given.dim() + 5) * sizeof(double)));
    return cost;
  }

  /// st::engine::hmatrix asks for a tree, unless the kernel oscillates too often for one.
  static outcome<design_type> design(const problem& given, const context& within) {
    const smooth_problem whole = smooth_problem_of(given, within);
    const bool wants_tree = given.options.engine == engine && given.options.method.empty();
    outcome<whole_block> found = factorize_whole(whole, most_rank, /*only_in_angles=*/wants_tree);
    if (!found) return found.why();
    const std::size_t rank = found->form.rank();
    price cost = stored(whole, rank);
    cost.bytes += as_double(bytes_of(found->form.weights));  // they are held until the factors are made
    return design_type{{cost, cycles_to_factorize(given, rank)}, std::move(found->form)};
  }

  static outcome<built_plan> build(const problem& given, design_type& chosen, const context& within) {
    const low_rank_factorization form = std::move(chosen.form);
    const auto make = [&]<class Scalar>(std::type_identity<Scalar>) {
      return std::make_shared<const low_rank_map<Scalar>>(smooth_problem_of(given, within), form);
    };
    // Each side may err by a sixth of the tolerance.
    const auto estimate_error = [&](report& remarks) { remarks.estimated_error = given.options.tolerance / 3; };
    return built_plan{amended(map_of_scalar<Real>(given.kernel->is_complex(), make), estimate_error),
                      assurance::needs_lines};
  }

 private:
  static constexpr std::size_t most_rank = 64;  // the factors then take 1 kB for each point

  static price stored(const smooth_problem& whole, std::size_t rank) {
    const double points = as_double(whole.points.targets.size() + whole.points.sources.size());
    const double bytes = low_rank_bytes(whole, rank);
    return {low_rank_entries(whole, rank) * cost::stored_entry(1) + points * cycles_for::stream[2], bytes,
            as_double(rank * whole.points.sources.size()) * whole.kernel->cycles() + cycles_for::first_touch * bytes};
  }

  /// One sweep takes all points of each side against about twice the rank of the other's, and some more.
  static double cycles_to_factorize(const problem& given, std::size_t rank) {
    const double lines = as_double(2 * rank + 16);
    return given.point_count() * lines * (given.kernel->cycles() + cycles_for::stream[2]) +
           cost::elimination(given.point_count(), lines, as_double(rank));
  }
};

}  // namespace swallowtail::detail
