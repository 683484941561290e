#pragma once

#include <algorithm>
#include <any>
#include <cmath>
#include <complex>
#include <cstddef>
#include <limits>
#include <memory>
#include <numeric>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include <swallowtail/core/blocks/separation.hpp>
#include <swallowtail/core/maps/hadamard.hpp>
#include <swallowtail/core/planner/proposal.hpp>

namespace swallowtail::detail {

/// Builds the blocks of a Hadamard product one after another, within the memory limit, and keeps their account.
template <Precision Real>
class hadamard_assembly {
 public:
  using complex = std::complex<Real>;

  /// A block is separated unless its direct sum is `favour` times cheaper.
  hadamard_assembly(kernel_pointer smooth, oscillation<Real> wave, kernel_pointer product, const settings& options,
                    double favour)
      : smooth_(std::move(smooth)),
        wave_(std::move(wave)),
        product_(std::move(product)),
        options_(options),
        favour_(favour) {}

  /// Returns whether the block is separated, which it is only where that is cheaper than its direct sum.
  bool add(const index_list& rows, const index_list& columns, const point_sets& some, const separation* form) {
    if (form != nullptr && form->rank() == 0) return true;
    // Below about a millisecond, a block does better beside others than split among threads.
    constexpr double small_cycles = 2e6;
    settings inner = options_;
    inner.memory_limit -= bytes_;
    inner.shared_scratch = scratch_;
    const double direct_cycles = direct_sum_cycles(*product_, some);
    if (direct_cycles < small_cycles) inner.threads = 1;
    proposal<complex> offer = propose_direct<complex>(product_, some, inner);
    bool separated = false;
    if (form != nullptr) {
      inner.tolerance /= 2 * largest_weight_sum(*form);
      if (inner.order && inner.engine == engine_kind::gridding) inner.order = std::min(*inner.order, widest_window);
      const proposal<complex> fast = wave_(some, inner);
      separated = as_double(form->rank()) * fast.cycles < favour_ * direct_cycles && fast.engine != "direct";
      if (separated) offer = fast;
    }

    const std::size_t rank = separated ? form->rank() : 1;
    const double count = as_double(rows.size() + columns.size());
    bytes_ +=
        offer.bytes + count * as_double(sizeof(point_index) + (separated ? rank * smooth_->parts() * sizeof(Real) : 0));
    workspace_bytes_ = std::max(
        workspace_bytes_, count * as_double((std::min(rank, hadamard<Real>::batch_columns) + 1) * sizeof(complex)));
    require_memory("the Hadamard product", bytes_ + workspace_bytes_, options_.memory_limit);
    hadamard_block<Real>& added = blocks_.emplace_back(hadamard_block<Real>{
        {{rows.begin(), rows.end()}}, {{columns.begin(), columns.end()}}, rank, offer.build(), inner.threads == 1});
    report_.estimated_cycles += as_double(rank) * (offer.cycles + count * cycles_for::permuted_value);
    if (!separated) {
      direct_entries_ += some.entries();
      return false;
    }

    added.targets.re.assign(form->weights.begin(), form->weights.end());
    set_source_weights(added.sources, form->nodes, some.sources);
    const report inside = added.inner->describe();
    engines_.insert(offer.engine);
    ++separated_;
    report_.proved = report_.proved && inside.proved;
    report_.order = std::max(report_.order, static_cast<int>(rank));
    report_.levels = std::max(report_.levels, inside.levels);
    report_.estimated_error = std::max(report_.estimated_error, inside.estimated_error);
    return true;
  }

  /// `levels`, `smooth_error` and `proved` are those of the smooth factor's blocks.
  map_pointer<complex> finish(const point_sets& points, int levels, double smooth_error, bool proved, panel picture) {
    report_.proved = report_.proved && proved;
    report_.engine = "hadamard";
    report_.levels = std::max(report_.levels, levels);
    report_.estimated_error += smooth_error;
    report_.direct_share = direct_entries_ / points.entries();
    report_.memory_bytes = static_cast<std::size_t>(bytes_ + workspace_bytes_);
    report_.details = text(separated_, " blocks of rank up to ", report_.order, engines_.empty() ? "" : " by");
    for (const std::string& engine : engines_)
      report_.details += text(engine == *engines_.begin() ? " " : " and ", engine);
    report_.details += text("; ", std::lround(direct_entries_ / as_double(points.targets.size())),
                            " entries for each target summed directly");
    return std::make_shared<const hadamard<Real>>(points.targets.size(), points.sources.size(), std::move(blocks_),
                                                  options_.threads, report_, std::move(picture));
  }

 private:
  /// The most by which the weights can amplify the errors of the transforms.
  static double largest_weight_sum(const separation& form) {
    double most = 1;
    for (auto row = form.weights.begin(); row != form.weights.end(); row += static_cast<std::ptrdiff_t>(form.rank())) {
      most = std::max(most, std::accumulate(row, row + static_cast<std::ptrdiff_t>(form.rank()), 0.0,
                                            [](double sum, double weight) { return sum + std::abs(weight); }));
    }
    return most;
  }

  void set_source_weights(hadamard_side<Real>& sources, const point_set& nodes, const point_set& points) const {
    sources.re.resize(points.size() * nodes.size());
    if (smooth_->is_complex()) sources.im.resize(sources.re.size());
    parallel_ranges(points.size(), options_.threads, [&](index_range range) {
      buffer<double> scratch;
      const dense_block values(*smooth_, side::source, points.view(range, scratch), nodes.view());
      for (std::size_t j = 0, at = range.begin * nodes.size(); j < range.size(); ++j) {
        for (std::size_t r = 0; r < nodes.size(); ++r, ++at) {
          sources.re[at] = flushed(values.at(j, r).real());
          if (!sources.im.empty()) sources.im[at] = flushed(values.at(j, r).imag());
        }
      }
    });
  }

  /// Weights near underflow would make subnormal numbers in the transforms, which are many times slower.
  static Real flushed(double weight) {
    return std::abs(weight) < std::numeric_limits<Real>::min() / std::numeric_limits<Real>::epsilon()
               ? 0
               : static_cast<Real>(weight);
  }

  kernel_pointer smooth_;
  oscillation<Real> wave_;
  kernel_pointer product_;
  const settings& options_;
  double favour_;
  std::shared_ptr<std::any> scratch_ = std::make_shared<std::any>();
  std::vector<hadamard_block<Real>> blocks_;
  report report_;
  std::set<std::string> engines_;
  std::size_t separated_ = 0;
  double direct_entries_ = 0;
  double bytes_ = 0;
  double workspace_bytes_ = 0;
};

}  // namespace swallowtail::detail
