#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <functional>
#include <limits>
#include <optional>
#include <span>
#include <utility>

#include <swallowtail/core/blocks/block_tree.hpp>
#include <swallowtail/core/blocks/smoothness.hpp>
#include <swallowtail/core/blocks/support_edge.hpp>
#include <swallowtail/core/blocks/tuning.hpp>
#include <swallowtail/core/kernel/magnitude.hpp>
#include <swallowtail/core/kernel/subdivision.hpp>

namespace swallowtail::detail {

/// Throws the input_error for an entry that is not finite, in the lines of some positions in a tree.
template <class Positions>
[[noreturn]] void name_infinity(const smooth_problem& problem, const cluster_tree& tree, side which,
                                const Positions& lines) {
  for (const std::size_t line : lines) require_finite_line(*problem.kernel, problem.points, which, tree.order()[line]);
  throw input_error("the kernel is not finite at some pair of points, and gives other values when it is called again");
}

/// No error can be held below this. It matters where most lines vanish or a few are heavy, since the samples that set
/// the allowances may then have missed the size of the entries.
inline double rounding_in(dense_block& values) {
  const double largest =
      microkernels().skeletons.largest_magnitude(values.data(), whole_batches(values.rows()) * values.real_columns());
  return 4 * std::numeric_limits<double>::epsilon() * largest + std::numeric_limits<double>::min();
}

/// Decides what error a block may have, and whether it is zero, constant, smooth or rough.
class block_examiner {
 public:
  /// Whether the method's own approximation of a smooth block is good enough.
  using accuracy_test = std::function<bool(const region&, const region&, double allowed)>;

  struct sample {
    value_range values;
    double rms = 0;
  };

  block_examiner(const smooth_problem& problem, const block_tree& tree, accuracy_test accepts)
      : problem_(problem),
        tree_(tree),
        accepts_(std::move(accepts)),
        tolerance_(problem.tolerance.value_or(0)),
        lines_(problem.oversampling),
        probe_(problem.on_positions(), tree.tree(side::target).style(), block_tuning::probe_degree, problem.epsilon) {
    const bool flattens = problem.rule.kind == block_rule_kind::distance && problem.points.targets.dim() > 1;
    levels_ = flattens ? block_tuning::levels_that_count : block_tuning::all_levels;
  }

  /// The rms is the lesser of two estimates, so that one entry next to a singularity does not inflate it.
  [[nodiscard]] sample sample_of(const block& pair, std::size_t seed) const {
    random_stream random(seed);
    std::array<std::size_t, 8> rows{};
    std::array<std::size_t, 4> columns{};
    const auto draw = [&](side which) {
      const index_range points = tree_.cluster_of(pair, which).points;
      return points.begin + random.below(points.size());
    };
    std::ranges::generate(rows, [&] { return draw(side::target); });
    std::ranges::generate(columns, [&] { return draw(side::source); });
    const dense_block values(*problem_.kernel, side::target, tree_.tree(side::target).list(rows).view(),
                             tree_.tree(side::source).list(columns).view());
    if (!values.is_finite()) name_infinity(problem_, tree_.tree(side::target), side::target, rows);
    sample result;
    std::array<root_mean_square, 2> halves{};
    for (std::size_t j = 0; j < columns.size(); ++j) {
      for (std::size_t i = 0; i < rows.size(); ++i) {
        for (std::size_t k = 0; k < values.value_count(); ++k) {
          result.values.include(values.value(i, j, k));
          if (i % 2 == j % 2) halves[j % 2].include(modulus(values.value(i, j, k)));
        }
      }
    }
    result.rms = std::min(halves[0].value(), halves[1].value());
    return result;
  }

  /// Learns the size of the matrix's entries from the samples of blocks that cover it.
  void calibrate(std::span<const block> blocks, std::span<const sample> samples) {
    largest_ = sampled_magnitude(*problem_.kernel, problem_.points).largest;
    root_mean_square all;
    for (std::size_t k = 0; k < blocks.size(); ++k) {
      largest_ = std::max(largest_, samples[k].values.largest());
      all.include(samples[k].rms, tree_.entries_served(blocks[k]));
    }
    rms_ = all.value() * problem_.floor_share;
    shares_ = as_double(blocks.size()) * (tree_.is_symmetric() ? 2 : 1);
  }

  /// The error that no entry may pass.
  [[nodiscard]] double entry_bound() const {
    return std::max(tolerance_ * largest_, std::numeric_limits<double>::min());
  }

  /// The number of levels whose errors add up in one entry.
  [[nodiscard]] double levels() const { return levels_; }

  /// A kernel that is rough in one block may be so in others, where a few lines missed it.
  void become_wary() {
    lines_ *= block_tuning::wary_factor;
    levels_ = block_tuning::all_levels;
  }

  /// The cycles that a block has taken, by what came of it. Enclosures settle most that are not far without any line.
  [[nodiscard]] double cycles_for(const block& pair) const {
    const bool probed =
        pair.kind == block_kind::far || (pair.kind != block_kind::near && problem_.kernel->form().calls_user);
    return cost::examined_block(problem_.kernel->cycles(),
                                probed && !problem_.kernel->form().reads_indices ? lines_ : 0);
  }

  /// Sets a block's allowance and kind. Returns whether it is as smooth as the rule promises.
  bool examine(block& pair, const sample& own, std::size_t seed) const {
    pair.allowed = allowance(pair, own);
    if (pair.kind == block_kind::near) return true;
    if (pair.kind == block_kind::rough) return false;
    const region& a = tree_.cluster_of(pair, side::target).box;
    const region& b = tree_.cluster_of(pair, side::source).box;
    if (a.is_point() && b.is_point()) {
      if (problem_.kernel->form().reads_data) pair.kind = block_kind::near;
      return !problem_.kernel->is_plain() || is_flat(pair, own.values);
    }

    // There are no lines through a block of st::entries. Any other roughness shows in the ranks of its skeletons.
    if (problem_.kernel->form().reads_indices) {
      if (holds_edge_of_support(*problem_.kernel, tree_, pair, pair.allowed)) pair.kind = block_kind::rough;
      return pair.kind == block_kind::far;
    }

    const std::optional<block_bounds> bounds = problem_.kernel->enclose(a, b, {});
    if (bounds && is_flat(pair, {bounds->re, bounds->im})) return true;
    pair.kind = block_kind::rough;
    const bool is_wave = only_oscillates(pair);
    if (bounds && !is_smooth(*bounds, pair.allowed) && !is_wave) return false;

    // That the kernel is analytic does not yet make its rank low.
    random_stream random(seed);
    const auto found = probe_(a, b, is_wave ? problem_.oversampling : lines_, random);
    value_range values = own.values;
    values.include(found.values);
    if (!bounds && problem_.kernel->is_plain() && is_flat(pair, values)) return true;
    const bool lopsided =
        !accepts_ && !problem_.with_fixed_data &&
        found.values.largest() > std::max(block_tuning::lopsided_ratio * own.values.largest(), pair.allowed);
    if (!values.finite || lopsided || found.tail > pair.allowed / block_tuning::kink_ratio ||
        (accepts_ && !accepts_(a, b, pair.allowed)))
      return false;
    pair.kind = block_kind::far;
    // Where the rule holds, the late coefficients are at rounding level, and not merely small enough.
    return found.tail <= std::max(1e-10 * values.largest(), 1e-5 * pair.allowed);
  }

  /// Whether samples alone would take a block for smooth.
  [[nodiscard]] bool looks_smooth(const block& pair) const {
    if (problem_.kernel->form().reads_indices) return false;
    random_stream random(pair.source);
    const auto found =
        probe_(tree_.cluster_of(pair, side::target).box, tree_.cluster_of(pair, side::source).box, lines_, random);
    return found.values.finite && found.tail <= pair.allowed / block_tuning::kink_ratio;
  }

  /// Whether the formula shows a block to be a wave with an analytic phase and amplitude, however often it goes round.
  /// A wave fills its block, so that no sample can miss it.
  [[nodiscard]] bool only_oscillates(const block& pair) const {
    const auto is_analytic = [&](const kernel_pointer& part) {
      const std::optional<block_bounds> bounds =
          part->enclose(tree_.cluster_of(pair, side::target).box, tree_.cluster_of(pair, side::source).box, {});
      return bounds && bounds->remainder == 0;
    };
    const carrier_wave& wave = problem_.wave;
    return wave.phase && is_analytic(wave.phase) && std::ranges::all_of(wave.parts, is_analytic);
  }

 private:
  /// An entry's error must be small beside the largest entry, and the errors' squares must add up to little beside the
  /// entries'. The second holds if each block is accurate beside its own entries, or beside the mean of all, or beside
  /// an equal share of their sum. The divisors leave room for the errors of the levels to add up.
  [[nodiscard]] double allowance(const block& pair, const sample& own) const {
    const double smallness = std::max(1.0, problem_.points.entries() / (shares_ * tree_.entries(pair)));
    const double size = std::max(own.rms, rms_ * std::sqrt(smallness));
    const double rounding = std::min(tolerance_ / block_tuning::levels_that_count, block_tuning::elimination_noise);
    return std::max(tolerance_ * std::min(largest_ / levels_, size / block_tuning::l2_levels),
                    rounding * own.values.largest() + std::numeric_limits<double>::min());
  }

  /// Makes a block zero, or that of a scalar kernel constant, if all its values allow that.
  bool is_flat(block& pair, const value_range& values) const {
    const bool is_zero = values.largest() <= pair.allowed / 2;
    if (!values.finite || !(values.spread() <= pair.allowed) || (!is_zero && !problem_.kernel->is_plain()))
      return false;
    pair.kind = is_zero ? block_kind::zero : block_kind::constant;
    pair.value = values.centre();
    return true;
  }

  const smooth_problem& problem_;
  const block_tree& tree_;
  accuracy_test accepts_;
  double tolerance_;
  std::size_t lines_;
  double levels_ = 0;
  double largest_ = 0;
  double rms_ = 0;
  double shares_ = 1;
  smoothness_probe probe_;
};

}  // namespace swallowtail::detail
