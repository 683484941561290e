#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <limits>
#include <map>
#include <memory>
#include <numeric>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <swallowtail/core/blocks/low_rank_factorization.hpp>
#include <swallowtail/core/maps/direct_sum.hpp>
#include <swallowtail/core/maps/hadamard.hpp>
#include <swallowtail/core/maps/stored_matrix.hpp>
#include <swallowtail/core/planner/solver.hpp>

namespace swallowtail::detail {

/// The wave of a Hadamard product on one block, whose weights amplify the errors of its transforms.
inline search search_for_wave(const problem& wave, const point_sets& some, const low_rank_factorization& form,
                              const context& within) {
  double gain = 1;
  for (auto row = form.weights.begin(); row != form.weights.end(); row += static_cast<std::ptrdiff_t>(form.rank())) {
    gain = std::max(gain, std::accumulate(row, row + static_cast<std::ptrdiff_t>(form.rank()), 0.0,
                                          [](double sum, double weight) { return sum + std::abs(weight); }));
  }
  problem own = wave.on(some);
  settings& options = own.options;
  options.tolerance /= 2 * gain;
  if (options.order && options.engine == engine_kind::gridding) options.order = std::min(*options.order, widest_window);
  if (own.direct_cycles() < cost::small_block) options.threads = 1;
  return {std::move(own), within};
}

/// Builds the blocks of a Hadamard product one after another, within the memory limit, and keeps their account.
template <Precision Real>
class hadamard_assembly {
 public:
  using complex = std::complex<Real>;

  hadamard_assembly(const problem& product, kernel_pointer smooth) : product_(product), smooth_(std::move(smooth)) {}

  [[nodiscard]] double memory_left() const { return product_.options.memory_limit - bytes_; }

  void add_direct(const index_list& rows, const index_list& columns, const point_sets& some) {
    const bool is_small = direct_sum_cycles(*product_.kernel, some) < cost::small_block;
    const std::size_t threads = is_small ? 1 : product_.options.threads;
    map_pointer<complex> sum;
    if (product_.kernel->form().reads_indices) {
      require_memory("the Hadamard product", stored_matrix<complex>::memory_bytes(*product_.kernel, some, threads),
                     memory_left());
      sum = std::make_shared<const stored_matrix<complex>>(product_.kernel, some, threads);
    } else {
      sum = std::make_shared<const direct_sum_map<complex>>(product_.kernel, some, threads);
    }
    add({{{rows.begin(), rows.end()}}, {{columns.begin(), columns.end()}}, 1, sum, is_small}, 0);
    direct_entries_ += some.entries();
  }

  /// `wave` is the search for the block's wave.
  std::optional<refusal> add_separated(const index_list& rows, const index_list& columns,
                                       const low_rank_factorization& form, search& wave) {
    wave.limit_memory(memory_left());
    const outcome<built_plan> inner = wave.build({});
    if (!inner) return inner.why();
    const report inside = report_of(inner->map);
    cycles_of_[inside.method] += add({{{rows.begin(), rows.end()}},
                                      {{columns.begin(), columns.end()}},
                                      form.rank(),
                                      typed<complex>(inner->map),
                                      wave.given().options.threads == 1},
                                     form.rank() * smooth_->parts());
    blocks_.back().targets.re.assign(form.weights.begin(), form.weights.end());
    set_source_weights(blocks_.back().sources, form.nodes,
                       smooth_->is_plain() ? wave.given().points.sources : product_.points.sources.subset(columns));
    engines_.insert(inside.engine);
    ++report_.figures.separated_blocks;
    report_.proved = report_.proved && inside.proved;
    report_.generated = report_.generated || inside.generated;
    report_.order = std::max(report_.order, static_cast<int>(form.rank()));
    report_.levels = std::max(report_.levels, inside.levels);
    report_.estimated_error = std::max(report_.estimated_error, inside.estimated_error);
    return std::nullopt;
  }

  /// `levels`, `smooth_error` and `proved` are those of the smooth factor's blocks.
  map_pointer<complex> finish(int levels, double smooth_error, bool proved, panel picture) {
    const point_sets& points = product_.points;
    const auto longest = std::ranges::max_element(cycles_of_, {}, [](const auto& each) { return each.second; });
    const std::string_view without_transforms = direct_entries_ > 0 ? method::direct.name : method::low_rank.name;
    report_.method = cycles_of_.empty() ? std::string(without_transforms) : longest->first;
    report_.reductions = {text("Hadamard product of rank ", report_.order)};
    report_.proved = report_.proved && proved;
    report_.engine = "hadamard";
    report_.levels = std::max(report_.levels, levels);
    report_.estimated_error += smooth_error;
    report_.direct_share = direct_entries_ / points.entries();
    report_.memory_bytes = static_cast<std::size_t>(bytes_ + workspace_bytes_);
    report_.details =
        text(report_.figures.separated_blocks, " blocks of rank up to ", report_.order, engines_.empty() ? "" : " by");
    for (const std::string& engine : engines_)
      report_.details += text(engine == *engines_.begin() ? " " : " and ", engine);
    report_.details += text("; ", std::lround(direct_entries_ / as_double(points.targets.size())),
                            " entries for each target summed directly");
    return std::make_shared<const hadamard<Real>>(points.targets.size(), points.sources.size(), std::move(blocks_),
                                                  product_.options.threads, report_, std::move(picture),
                                                  product_.options.memory_limit);
  }

 private:
  /// Returns the block's cycles. Each of its points will have so many real weights.
  double add(hadamard_block<Real> block, std::size_t weights) {
    const report inside = block.inner->describe();
    const double count = as_double(block.targets.points.size() + block.sources.points.size());
    bytes_ += as_double(inside.memory_bytes) + count * as_double(sizeof(point_index) + weights * sizeof(Real));
    workspace_bytes_ =
        std::max(workspace_bytes_,
                 count * as_double((std::min(block.rank, hadamard<Real>::batch_columns) + 1) * sizeof(complex)));
    require_memory("the Hadamard product", bytes_ + workspace_bytes_, product_.options.memory_limit);
    const double cycles = as_double(block.rank) * (inside.estimated_cycles + count * cycles_for::permuted_value);
    report_.estimated_cycles += cycles;
    blocks_.push_back(std::move(block));
    return cycles;
  }

  void set_source_weights(hadamard_side<Real>& sources, const point_set& nodes, const point_set& points) const {
    sources.re.resize(points.size() * nodes.size());
    if (smooth_->is_complex()) sources.im.resize(sources.re.size());
    parallel_ranges(points.size(), product_.options.threads, [&](index_range range) {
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

  const problem& product_;
  kernel_pointer smooth_;
  std::map<std::string, double> cycles_of_;  ///< of the transforms, for each method. Direct blocks are their near field
  std::vector<hadamard_block<Real>> blocks_;
  report report_;
  std::set<std::string> engines_;
  double direct_entries_ = 0;
  double bytes_ = 0;
  double workspace_bytes_ = 0;
};

}  // namespace swallowtail::detail
