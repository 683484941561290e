#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <functional>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

#include <swallowtail/core/mpi/points.hpp>
#include <swallowtail/language/operator/combinations.hpp>
#include <swallowtail/language/policy/settings.hpp>

namespace swallowtail::detail {

/// Any method over many ranks: each has a serial plan for its targets against each rank's sources, and the blocks of
/// coefficients go round. In the adjoint, the blocks of results go back the same way.
template <class Scalar>
class ring_map final : public linear_map<Scalar> {
 public:
  using planner = std::function<map_pointer<Scalar>(const point_sets&, const settings&)>;

  ring_map(std::shared_ptr<const communicator> comm, const point_sets& mine, const std::array<std::size_t, 2>& shape,
           settings options, const planner& plan)
      : linear_map<Scalar>(mine.targets.size() * shape[0], mine.sources.size() * shape[1]), comm_(std::move(comm)) {
    options.progress = nullptr;
    for (std::size_t step = 0; step < comm_->size(); ++step) {
      const point_set sources = step == 0 ? mine.sources : shifted(*comm_, mine.sources, step);
      blocks_.push_back(plan({mine.targets, sources}, options));
      options.memory_limit -= as_double(blocks_.back()->describe().memory_bytes);
      most_sources_ = std::max(most_sources_, blocks_.back()->cols());
    }
  }

  void apply(const job<Scalar>& work) const override {
    const std::lock_guard lock(mutex_);
    const std::size_t row_bytes = work.columns * sizeof(Scalar);
    const std::size_t count = this->size(work.output) * work.columns;
    room_for(travelling_, most_sources_ * work.columns);
    room_for(part_, count);
    std::fill_n(work.out, count, Scalar{0});
    for (std::size_t step = 0; step < blocks_.size(); ++step) {
      const linear_map<Scalar>& block = *blocks_[step];
      const auto run = [&](const Scalar* in, Scalar* out) {
        block.apply({work.output, in, out, work.columns, work.progress.part({step, step + 1}, blocks_.size())});
      };
      if (work.is_adjoint()) {
        run(work.in, travelling_.data());
        comm_->shift(travelling_.data(), block.cols(), part_.data(), this->cols(), row_bytes, comm_->size() - step);
      } else {
        comm_->shift(work.in, this->cols(), travelling_.data(), block.cols(), row_bytes, step);
        run(travelling_.data(), part_.data());
      }
      std::transform(work.out, work.out + count, part_.data(), work.out, std::plus<>());
    }
  }

  [[nodiscard]] report describe() const override {
    std::vector<report> parts;
    for (const auto& block : blocks_) parts.push_back(block->describe());
    report result = combined_report("ring", parts);
    double entries = 0;
    result.direct_share = 0;
    for (std::size_t k = 0; k < parts.size(); ++k) {
      entries += as_double(blocks_[k]->cols());
      result.direct_share += parts[k].direct_share * as_double(blocks_[k]->cols());
    }
    result.direct_share /= std::max(entries, 1.0);
    result.estimated_error = std::ranges::max(parts, {}, &report::estimated_error).estimated_error;
    result.figures.sent_bytes = (comm_->size() - 1) * this->cols() * sizeof(Scalar);
    result.details +=
        text("; over ", comm_->size(), " ranks, of which this one sends ", result.figures.sent_bytes, " bytes");
    return result;
  }

  [[nodiscard]] outline draw() const override { return all_outlines(blocks_); }

 private:
  std::shared_ptr<const communicator> comm_;
  std::vector<map_pointer<Scalar>> blocks_;  ///< for the sources of the rank so many behind
  std::size_t most_sources_ = 0;
  mutable std::mutex mutex_;
  mutable buffer<Scalar> travelling_;
  mutable buffer<Scalar> part_;
};

}  // namespace swallowtail::detail
