#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <functional>
#include <limits>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

#include <swallowtail/core/maps/nans.hpp>
#include <swallowtail/core/mpi/routing.hpp>
#include <swallowtail/language/operator/combinations.hpp>

namespace swallowtail::detail {

/// All blocks of the matrix whose targets and sources have different owners.
template <class Scalar>
struct foreign_blocks {
  map_pointer<Scalar> lister;  ///< from this rank's sources to the lists that it sends
  traffic lists;
  std::size_t channels = 1;  ///< for each listed source
  map_pointer<Scalar> plan;  ///< from the lists that it receives to its targets

  [[nodiscard]] std::size_t room(std::size_t columns) const { return (lister->rows() + plan->cols()) * columns; }

  void apply(const communicator& comm, const job<Scalar>& work, Scalar* room) const {
    const bool is_adjoint = work.is_adjoint();
    const linear_map<Scalar>& first = is_adjoint ? *plan : *lister;
    const linear_map<Scalar>& second = is_adjoint ? *lister : *plan;
    Scalar* const arrived = room + first.size(work.output) * work.columns;
    first.apply({work.output, work.in, room, work.columns, work.progress.part(0, 0.5)});
    comm.exchange(room, is_adjoint ? lists.received : lists.sent, arrived, is_adjoint ? lists.sent : lists.received,
                  channels * work.columns * sizeof(Scalar));
    second.apply({work.output, arrived, work.out, work.columns, work.progress.part(0.5, 1)});
  }
};

/// A smooth kernel over many ranks, after Warren and Salmon 1992. The points go to their owners along a curve. Each
/// rank has one serial plan for its own block, and one for the lists of sources and proxies that it gets from the
/// others.
template <class Scalar>
class essential_trees final : public linear_map<Scalar> {
 public:
  struct parts {
    std::array<std::shared_ptr<const routing>, 2> routes;  ///< of each side
    map_pointer<Scalar> own;
    foreign_blocks<Scalar> foreign;
  };

  essential_trees(std::shared_ptr<const communicator> comm, parts made, const std::array<std::size_t, 2>& shape)
      : linear_map<Scalar>(made.routes[0]->given() * shape[0], made.routes[1]->given() * shape[1]),
        comm_(std::move(comm)),
        parts_(std::move(made)),
        shape_(shape) {}

  void apply(const job<Scalar>& work) const override {
    const std::lock_guard lock(mutex_);
    const std::size_t from = index_of(work.input());
    const std::size_t to = index_of(work.output);
    const std::size_t count = parts_.own->size(work.output) * work.columns;
    room_for(in_, parts_.own->size(work.input()) * work.columns);
    room_for(out_, count);
    room_for(spare_, spare_size(work.columns));
    std::vector<double> spoilt = columns_with_nans(work);
    const std::size_t given = shape_[from] * work.columns;
    const std::size_t taken = shape_[to] * work.columns;
    parts_.routes[from]->to_owners(*comm_, work.in, given, given, spare_.data(), in_.data());
    parts_.foreign.apply(*comm_, {work.output, in_.data(), out_.data(), work.columns, work.progress.part(0, 0.2)},
                         spare_.data());
    parts_.own->apply({work.output, in_.data(), spare_.data(), work.columns, work.progress.part(0.2, 1)});
    std::transform(out_.data(), out_.data() + count, spare_.data(), out_.data(), std::plus<>());
    parts_.routes[to]->from_owners(*comm_, out_.data(), spare_.data(), work.out, taken, taken);
    comm_->reduce(spoilt, reduction::max);
    for (std::size_t c = 0; c < work.columns; ++c) {
      for (std::size_t i = 0; spoilt[c] > 0 && i < this->size(work.output); ++i)
        std::fill_n(as_reals(work.out + i * work.columns + c), parts_of<Scalar>,
                    std::numeric_limits<real_of<Scalar>>::quiet_NaN());
    }
  }

  [[nodiscard]] report describe() const override {
    const foreign_blocks<Scalar>& foreign = parts_.foreign;
    const routing& targets = *parts_.routes[0];
    const routing& sources = *parts_.routes[1];
    report result = combined_report("essential trees", {parts_.own->describe(), foreign.plan->describe()});
    result.memory_bytes += foreign.lister->describe().memory_bytes + targets.memory_bytes() +
                           (&targets == &sources ? 0 : sources.memory_bytes()) +
                           (parts_.own->rows() + parts_.own->cols() + spare_size(1)) * sizeof(Scalar);
    const std::size_t sent = sources.points_sent(comm_->rank()) * shape_[1] + foreign.lister->rows() +
                             targets.points_received(comm_->rank()) * shape_[0];
    result.figures = {.own_targets = targets.owned(),
                      .received_sources = total_of(foreign.lists.received),
                      .sent_bytes = sent * sizeof(Scalar)};
    result.details += text("; ", targets.owned(), " targets and ", sources.owned(), " sources of its own, and ",
                           total_of(foreign.lists.received), " sources and proxies from others; over ", comm_->size(),
                           " ranks, of which this one sends ", sent * sizeof(Scalar), " bytes");
    return result;
  }

  [[nodiscard]] outline draw() const override { return all_outlines<Scalar>({parts_.own, parts_.foreign.plan}); }

 private:
  [[nodiscard]] std::size_t spare_size(std::size_t columns) const {
    return columns *
           std::max({this->rows(), this->cols(), parts_.own->rows(), parts_.own->cols(), parts_.foreign.room(1)});
  }

  /// Marks the columns with a value that is not finite. It spreads to every result, as in a dense product, though a
  /// rank may list no source for another.
  [[nodiscard]] std::vector<double> columns_with_nans(const job<Scalar>& work) const {
    const std::size_t count = this->size(work.input()) * work.columns;
    std::vector<double> spoilt(work.columns);
    for (std::size_t k = first_not_finite(work.in, count, 1); k < count; ++k) {
      if (!is_finite(work.in[k])) spoilt[k % work.columns] = 1;
    }
    return spoilt;
  }

  std::shared_ptr<const communicator> comm_;
  parts parts_;
  std::array<std::size_t, 2> shape_;
  mutable std::mutex mutex_;
  mutable buffer<Scalar> in_;
  mutable buffer<Scalar> out_;
  mutable buffer<Scalar> spare_;
};

}  // namespace swallowtail::detail
