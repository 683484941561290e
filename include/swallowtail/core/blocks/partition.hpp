#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/blocks/block_examiner.hpp>
#include <swallowtail/support/memory.hpp>
#include <swallowtail/support/outcome.hpp>
#include <swallowtail/support/parallel.hpp>

namespace swallowtail::detail {

/// The blocks of an H-matrix. The rule proposes which are far. With a tolerance, each of those is then examined, and
/// cut again for as long as it is rough. Within a budget, rough blocks that there is no time to cut are near,
/// and it stops with a refusal as soon as it sees that most entries would be summed directly.
class block_partition {
 public:
  /// A block of up to leaf_size^2 entries is not cut. A kernel with a mirror, on one set of points, has one tree.
  block_partition(smooth_problem problem, std::size_t leaf_size, bool symmetric,
                  const block_examiner::accuracy_test& accepts = {},
                  const block_tree::exception_to_rule& also_admits = {})
      : problem_(std::move(problem)),
        tree_(problem_, leaf_size, symmetric, also_admits ? also_admits : smooth_anyway(problem_)),
        examiner_(problem_, tree_, accepts) {
    // Lines through a block fix the data, and so say little of the entries that other data make.
    if (problem_.kernel->form().reads_data) distrust_rule();
    tree_.visit(0, 0, [&](const block& pair) { add(pair); });
    if (problem_.tolerance) examine_blocks();
    if (!refused_) require_gain(work_from(0));

    for (std::size_t k = 0, count = blocks_.size(); symmetric && k < count; ++k) {
      if (blocks_[k].target == blocks_[k].source) continue;
      blocks_.push_back(blocks_[k]);
      std::swap(blocks_.back().target, blocks_.back().source);
      if (problem_.kernel->mirror_sign(0) < 0) blocks_.back().value *= -1;
    }
  }

  block_partition(const block_partition&) = delete;
  block_partition& operator=(const block_partition&) = delete;

  /// If it is set, the blocks are unfinished.
  [[nodiscard]] const std::optional<refusal>& refused() const { return refused_; }
  [[nodiscard]] const smooth_problem& problem() const { return problem_; }
  [[nodiscard]] const std::vector<block>& blocks() const { return blocks_; }
  [[nodiscard]] bool is_symmetric() const { return tree_.is_symmetric(); }
  [[nodiscard]] const cluster_tree& tree(side which) const { return tree_.tree(which); }
  [[nodiscard]] std::size_t rough_blocks() const { return rough_blocks_; }
  [[nodiscard]] double entry_bound() const { return examiner_.entry_bound(); }
  /// The larger of the likely l2 error, and of what the worst entry is off by if each level uses up its error budget.
  [[nodiscard]] double likely_error() const {
    double allowed = 0;
    for (const block& pair : blocks_) allowed = std::max(allowed, pair.kind == block_kind::near ? 0 : pair.allowed);
    if (allowed == 0) return 0;
    const double of_entries = allowed * std::sqrt(2 * examiner_.levels()) / entry_bound();
    return problem_.tolerance.value_or(0) * std::clamp(of_entries, block_tuning::likely_l2_share, 1.0);
  }
  [[nodiscard]] double cycles_spent() const { return cycles_spent_; }

  /// Whether the kernel is as smooth on all blocks as the rule promises.
  [[nodiscard]] bool obeys_rule() const { return obeys_rule_; }

  void split_down_to(std::size_t leaf_size) { tree_.split_down_to(leaf_size); }

  /// Throws the memory_error unless some bytes fit beside the partition's own.
  void require_room(double bytes) const {
    // A block has a sample or a patch too, and its list, like that of the method's rectangles, may be half empty.
    constexpr double bytes_per_block = 8 * sizeof(block);
    require_memory("planning the blocks", bytes + tree_.memory_bytes() + as_double(blocks_.size()) * bytes_per_block,
                   problem_.memory_limit);
  }

 private:
  /// The origin rule fears a singularity on every axis. Most kernels have none, and far fewer blocks will do.
  static block_tree::exception_to_rule smooth_anyway(const smooth_problem& problem) {
    if (!problem.tolerance || problem.rule.kind != block_rule_kind::origin || problem.points.targets.dim() == 1 ||
        problem.kernel->form().reads_indices)
      return {};
    // The degree at which a block that the rule admits has converged: it gains 5.8 with each.
    const auto degree = static_cast<std::size_t>(2 - 1.5 * std::log10(*problem.tolerance));
    const smoothness_probe probe(problem.on_positions(), cutting::towards_zero, degree, problem.epsilon);
    return [probe, &problem, random = random_stream(4)](const region& a, const region& b) mutable {
      const auto found = probe(a, b, block_tuning::wary_factor * problem.oversampling, random);
      const double allowed = problem.tolerance.value_or(0) * found.values.largest();
      return found.values.finite && found.tail <= allowed && may_be_smooth(*problem.kernel, a, b, allowed);
    };
  }

  void distrust_rule() {
    obeys_rule_ = false;
    examiner_.become_wary();
  }

  void add(const block& pair) {
    blocks_.push_back(pair);
    if (blocks_.size() % 256 == 1) require_room(0);
  }

  /// What the blocks from `first` on take to examine, if they are of the kinds that they have now.
  [[nodiscard]] double cycles_from(std::size_t first) const {
    double sum = 0;
    for (const block& pair : std::span(blocks_).subspan(first)) sum += examiner_.cycles_for(pair);
    return sum;
  }

  /// Rough blocks before `first` have been cut, and those after it count as near.
  [[nodiscard]] double work_from(std::size_t first) const {
    double work = 0;
    for (std::size_t k = 0; k < blocks_.size(); ++k) {
      if (k >= first || blocks_[k].kind != block_kind::rough)
        work += tree_.entries_served(blocks_[k]) * work_for_an_entry(blocks_[k]);
    }
    return work;
  }

  /// Each round has about twice the blocks of the one before. Half of the whole budget is left to the bases.
  [[nodiscard]] bool affords_round_after(std::size_t first) const {
    const double limit = pays(work_from(first)) ? problem_.budget.in_all / 2 : problem_.budget.to_decide;
    return cycles_spent_ + 2 * cycles_from(first) <= limit;
  }

  /// The entries that an application evaluates for each that a block has, if its rank is the expected one.
  [[nodiscard]] double work_for_an_entry(const block& pair) const {
    if (pair.kind == block_kind::zero || pair.kind == block_kind::constant) return 0;
    const double square_of_rank = tree_.leaf_entries() / (block_tuning::leaf_in_ranks * block_tuning::leaf_in_ranks);
    return pair.kind == block_kind::far ? std::min(1.0, square_of_rank / tree_.entries(pair)) : 1;
  }

  [[nodiscard]] bool pays(double work) const {
    return work <= block_tuning::most_work_share * problem_.points.entries();
  }

  void note_rough_blocks(std::size_t first) {
    constexpr std::size_t kept = 16;
    std::vector<block> rough;
    std::ranges::copy_if(std::span(blocks_).subspan(first), std::back_inserter(rough),
                         [](const block& pair) { return pair.kind == block_kind::rough; });
    if (!rough.empty()) last_rough_.clear();
    random_stream random(first);
    for (const std::size_t k : stratified_indices(rough.size(), kept, random)) last_rough_.push_back(rough[k]);
  }

  void require_gain(double work) {
    if (!problem_.budget.is_bounded() || pays(work)) return;
    const auto unproved =
        std::ranges::count_if(last_rough_, [&](const block& pair) { return examiner_.looks_smooth(pair); });
    const char* const reason =
        last_rough_.empty()
            ? "most entries lie in blocks that are near, or too small to compress at this tolerance: it "
              "gains with more points or a looser tolerance"
        : 2 * unproved > std::ssize(last_rough_)
            ? "samples of the kernel are smooth, but interval arithmetic cannot show that from its formula, as where "
              "large terms cancel: simplify the formula, or pass it as st::custom to have it judged on samples"
            : "the kernel oscillates, or has kinks or jumps, in most blocks away from the diagonal: write an "
              "oscillation as a factor st::cis2pi(phase), or give a rule that knows where the kernel is smooth";
    refused_ = refusal{cause::unprofitable, reason};
  }

  [[nodiscard]] std::vector<block_examiner::sample> sample_from(std::size_t first) const {
    std::vector<block_examiner::sample> samples(blocks_.size() - first);
    parallel_for(samples.size(), problem_.threads, [&](std::size_t k, std::size_t /*worker*/) {
      samples[k] = examiner_.sample_of(blocks_[first + k], first + k);
    });
    return samples;
  }

  void examine_blocks() {
    if (cycles_from(0) > problem_.budget.to_decide) {
      refused_ = refuse(cause::unprofitable, "examining its ", blocks_.size(),
                        " blocks would cost more than a direct sum: pin the method if you apply the plan very often");
      return;
    }
    std::vector<block_examiner::sample> samples = sample_from(0);
    examiner_.calibrate(blocks_, samples);
    for (std::size_t first = 0; first < blocks_.size();) {
      const std::size_t end = blocks_.size();
      std::atomic<bool> any_breaks_rule = false;
      parallel_for(end - first, problem_.threads, [&](std::size_t k, std::size_t /*worker*/) {
        if (!examiner_.examine(blocks_[first + k], samples[k], first + k)) any_breaks_rule = true;
      });
      cycles_spent_ += cycles_from(first);
      if (obeys_rule_ && any_breaks_rule) {
        distrust_rule();
        note_rough_blocks(first);
        if (problem_.budget.is_bounded()) look_ahead();
        if (refused_) return;
        continue;
      }
      const bool goes_on = affords_round_after(first);
      note_rough_blocks(first);
      for (std::size_t k = first; k < end; ++k) {
        if (blocks_[k].kind == block_kind::rough && !goes_on) blocks_[k].kind = block_kind::near;
        if (blocks_[k].kind != block_kind::rough) continue;
        const bool at_feature = blocks_[k].is_refined || !examiner_.only_oscillates(blocks_[k]);
        tree_.cut(blocks_[k], [&](block pair) {
          pair.is_refined = at_feature;
          add(pair);
        });
      }
      first = end;
      samples = sample_from(first);
    }
    rough_blocks_ = std::erase_if(blocks_, [](const block& pair) { return pair.kind == block_kind::rough; });
  }

  /// Follows random entries down to the blocks in which they would end. That estimates the work of an application.
  void look_ahead() {
    constexpr std::size_t paths = 48;
    random_stream random(10);
    double work = 0;

    for (std::size_t path = 0; path < paths; ++path) {
      block pair = holder_of_random_entry(blocks_, random);
      while (pair.kind == block_kind::rough) {
        std::vector<block> parts;
        tree_.cut(pair, [&](const block& part) { parts.push_back(part); });
        pair = holder_of_random_entry(parts, random);
        examiner_.examine(pair, examiner_.sample_of(pair, path), path);
      }
      work += problem_.points.entries() / paths * work_for_an_entry(pair);
    }
    require_gain(work);
  }

  [[nodiscard]] block holder_of_random_entry(const std::vector<block>& blocks, random_stream& random) const {
    double place = 0;
    for (const block& pair : blocks) place += tree_.entries(pair);
    place *= random.fraction();
    for (const block& pair : blocks) {
      place -= tree_.entries(pair);
      if (place < 0) return pair;
    }
    return blocks.back();
  }

  smooth_problem problem_;
  block_tree tree_;
  block_examiner examiner_;
  std::vector<block> blocks_;
  std::vector<block> last_rough_;  ///< a sample from the last round that had any, for the reason of a refusal
  std::size_t rough_blocks_ = 0;
  bool obeys_rule_ = true;
  double cycles_spent_ = 0;
  std::optional<refusal> refused_;
};

}  // namespace swallowtail::detail
