#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include <swallowtail/core/method/fourier_butterfly/fourier_butterfly.hpp>
#include <swallowtail/core/mpi/points.hpp>

namespace swallowtail::detail {

/// The Fourier butterfly over many ranks. At the middle stage each rank owns some source boxes and some target boxes.
/// It runs the earlier stages on its source subtrees against all target boxes, one all-to-all transposes the middle
/// stage, and it runs the later stages on its target subtrees. Each half is the serial butterfly, cut open at one end,
/// with one point standing for each box of the other side.
template <Precision Real>
class distributed_butterfly final : public linear_map<std::complex<Real>> {
 public:
  using complex = std::complex<Real>;

  /// `mine` holds lists, and `corners` the box round all ranks' points. All ranks make it together.
  distributed_butterfly(std::shared_ptr<const communicator> comm, const fourier_problem& mine,
                        const point_sets& corners, const settings& options)
      : linear_map<complex>(mine.points.targets.size(), mine.points.sources.size()),
        comm_(std::move(comm)),
        design_(design_for(mine, corners, options)),
        tensor_size_(2 * layout_in<Real>(mine.dim(), design_.order).size),
        sides_{partition(mine, side::target), partition(mine, side::source)} {
    for (const side which : {side::target, side::source}) {
      bytes_ += total_of(tensor_counts(which)) * tensor_size_ * sizeof(Real) +
                2 * (on(which).owned().memory_bytes() + this->size(which) * sizeof(complex));
    }
    require_memory("this rank's part of the butterfly", as_double(bytes_), options.memory_limit);
    for (const side which : {side::target, side::source}) add_half(which, mine.scale, options);
  }

  void apply(const job<complex>& work) const override {
    const std::lock_guard lock(mutex_);
    const side from = work.input();
    const side to = work.output;
    for (std::size_t c = 0; c < work.columns; ++c) {
      const progress_span progress = work.progress.part({c, c + 1}, work.columns);
      on(from).route().to_owners(*comm_, work.in + c, work.columns, 1, spare_.data(), values_[index_of(from)].data());
      run_half(from, work.output, progress.part(0, 0.5));
      comm_->exchange(tensors_[index_of(from)].data(), tensor_counts(from), tensors_[index_of(to)].data(),
                      tensor_counts(to), tensor_size_ * sizeof(Real));
      run_half(to, work.output, progress.part(0.5, 1));
      on(to).route().from_owners(*comm_, values_[index_of(to)].data(), spare_.data(), work.out + c, work.columns, 1);
    }
  }

  [[nodiscard]] report describe() const override {
    const std::size_t rank = comm_->rank();
    const rank_counts tensors = tensor_counts(side::source);
    const std::size_t sent =
        (total_of(tensors) - tensors[rank]) * tensor_size_ * sizeof(Real) +
        (on(side::source).route().points_sent(rank) + on(side::target).route().points_received(rank)) * sizeof(complex);
    report result = design_.describe();
    result.method = method::fourier_butterfly.name;
    result.memory_bytes = bytes_;
    result.figures.sent_bytes = sent;
    result.details += text("; over ", comm_->size(), " ranks, of which this one sends ", sent, " bytes");
    return result;
  }

 private:
  struct place {
    std::size_t first;
    std::size_t stride;
  };

  [[nodiscard]] const partitioned_points& on(side which) const { return sides_[index_of(which)]; }
  [[nodiscard]] std::size_t owned_boxes(side which) const { return on(which).boxes_of_ranks()[comm_->rank()]; }

  /// Every rank sees the same numbers, and so makes the same choice.
  [[nodiscard]] fourier_design design_for(const fourier_problem& mine, const point_sets& corners,
                                          settings options) const {
    const auto total = [&](side which) { return comm_->reduced(as_double(mine.points[which].size()), reduction::sum); };
    const std::array counts{total(side::target), total(side::source)};
    options.memory_limit = comm_->reduced(options.memory_limit, reduction::sum);
    options.threads = 1;
    const auto census = [&](side which, const dyadic_frame& frame) {
      return box_census(global_box_counts(*comm_, mine.points[which], frame));
    };
    return fourier_designer<Real>({corners, mine.scale}, options).best(counts, census);
  }

  [[nodiscard]] partitioned_points partition(const fourier_problem& mine, side which) const {
    const butterfly_stages& stages = design_.cost.stages;
    return {*comm_, mine.points[which], design_.frame(which), stages.depth_of(which, stages.middle())};
  }

  /// The pairs of this rank's boxes on one side with each rank's on the other.
  [[nodiscard]] rank_counts tensor_counts(side which) const {
    rank_counts counts = on(other(which)).boxes_of_ranks();
    for (std::size_t& count : counts) count *= owned_boxes(which);
    return counts;
  }

  void add_half(side which, const std::vector<double>& scale, settings options) {
    const point_set& owned = on(which).owned();
    const point_set& boxes = on(other(which)).boxes();
    values_[index_of(which)].resize(owned.size());
    tensors_[index_of(which)].resize(total_of(tensor_counts(which)) * tensor_size_);
    spare_.resize(std::max({spare_.size(), this->size(which), boxes.size()}));
    if (owned.size() == 0) return;
    fourier_design design = design_;
    (which == side::source ? design.cost.stages.last : design.cost.stages.first) = design_.cost.stages.middle();
    options.memory_limit -= as_double(bytes_);
    halves_[index_of(which)].emplace(
        fourier_problem{which == side::target ? point_sets{owned, boxes} : point_sets{boxes, owned}, scale}, design,
        options);
    bytes_ += halves_[index_of(which)]->describe().memory_bytes;
  }

  /// Where the tensor of an owned box and any box of the other side lies. Each rank's part goes by target box first.
  [[nodiscard]] std::vector<place> places(side which) const {
    std::vector<place> result;
    std::size_t offset = 0;
    for (const std::size_t count : on(other(which)).boxes_of_ranks()) {
      for (std::size_t k = 0; k < count; ++k) {
        result.push_back(which == side::source ? place{offset + k * owned_boxes(which), 1} : place{offset + k, count});
      }
      offset += count * owned_boxes(which);
    }
    return result;
  }

  void run_half(side which, side output, const progress_span& progress) const {
    const auto& half = halves_[index_of(which)];
    if (!half) return;
    const std::vector<place> where = places(which);
    const auto at_middle = [&](std::size_t a, std::size_t b, Real* tensor) {
      const auto [first, stride] = where[which == side::source ? a : b];
      Real* const kept = &tensors_[index_of(which)][(first + (which == side::source ? b : a) * stride) * tensor_size_];
      std::copy_n(which == output ? kept : tensor, tensor_size_, which == output ? tensor : kept);
    };
    complex* const values = values_[index_of(which)].data();
    half->apply_cut(
        {output, which == output ? spare_.data() : values, which == output ? values : spare_.data(), 1, progress},
        {other(which), at_middle});
  }

  std::shared_ptr<const communicator> comm_;
  fourier_design design_;
  std::size_t tensor_size_;
  std::array<partitioned_points, 2> sides_;
  std::array<std::optional<fourier_butterfly<Real>>, 2> halves_;
  std::size_t bytes_ = 0;
  // Calls on one communicator take turns anyway, so one workspace serves.
  mutable std::mutex mutex_;
  mutable std::array<buffer<complex>, 2> values_;
  mutable std::array<buffer<Real>, 2> tensors_;
  mutable buffer<complex> spare_;
};

}  // namespace swallowtail::detail
