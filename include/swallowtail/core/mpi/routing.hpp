#pragma once

#include <concepts>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/mpi/communicator.hpp>
#include <swallowtail/geometry/point_set.hpp>

namespace swallowtail::detail {

/// The coordinates and data of some points, point after point, as they are sent.
inline std::vector<double> packed(const point_set& points) {
  const std::size_t planes = points.planes();
  std::vector<double> rows(points.size() * planes);
  for (std::size_t k = 0; k < rows.size(); ++k) rows[k] = points.at(k % planes, k / planes);
  return rows;
}

inline point_set unpacked(const std::vector<double>& rows, const point_set& like) {
  const std::size_t planes = like.planes();
  return like.generate_like(rows.size() / planes, [&](std::size_t d, std::size_t i) { return rows[i * planes + d]; });
}

/// How many items this rank sends to each, and receives from each.
struct traffic {
  rank_counts sent;
  rank_counts received;

  traffic() = default;
  traffic(const communicator& comm, rank_counts to_each) : sent(std::move(to_each)), received(comm.transposed(sent)) {}

  /// Sends points, and returns those that arrive. coordinate(plane, k) is a coordinate of the k-th point that is sent.
  template <std::invocable<std::size_t, std::size_t> Coordinate>
  [[nodiscard]] point_set carry(const communicator& comm, const point_set& like, const Coordinate& coordinate) const {
    return carry_planes(comm, like, [&, count = total_of(sent)](std::size_t d, double* plane) {
      for (std::size_t k = 0; k < count; ++k) plane[k] = coordinate(d, k);
    });
  }

  /// The same, where write(plane, place) gives a whole plane.
  template <std::invocable<std::size_t, double*> Write>
  [[nodiscard]] point_set carry_planes(const communicator& comm, const point_set& like, const Write& write) const {
    const std::size_t count = total_of(received);
    buffer<double> leaving(total_of(sent));
    buffer<double> arriving(like.planes() * count);
    for (std::size_t d = 0; d < like.planes(); ++d) {
      write(d, leaving.data());
      comm.exchange(leaving.data(), sent, arriving.data() + d * count, received, sizeof(double));
    }
    if (like.planes() == like.dim()) return {like.dim(), std::move(arriving)};
    return like.generate_like(count, [&](std::size_t d, std::size_t i) { return arriving[d * count + i]; });
  }
};

/// The way from the ranks that were given some points to those that own them, and back.
class routing {
 public:
  routing() = default;

  /// `order` lists the given points by their owners, and `sent` says how many each has.
  routing(const communicator& comm, buffer<point_index> order, rank_counts sent)
      : order_(std::move(order)), traffic_(comm, std::move(sent)) {}

  [[nodiscard]] std::size_t given() const { return order_.size(); }
  [[nodiscard]] std::size_t owned() const { return total_of(traffic_.received); }
  [[nodiscard]] std::size_t points_sent(std::size_t rank) const { return given() - traffic_.sent[rank]; }
  [[nodiscard]] std::size_t points_received(std::size_t rank) const { return owned() - traffic_.received[rank]; }
  [[nodiscard]] std::size_t memory_bytes() const { return bytes_of(order_); }

  [[nodiscard]] point_set owned_points(const communicator& comm, const point_set& given) const {
    return traffic_.carry(comm, given, [&](std::size_t d, std::size_t k) { return given.at(d, order_[k]); });
  }

  /// For each given point, the value that its owner has.
  [[nodiscard]] buffer<float> by_owner(std::span<const double> of_ranks) const {
    buffer<float> values(given());
    for (std::size_t rank = 0, k = 0; rank < of_ranks.size(); ++rank) {
      for (const std::size_t end = k + traffic_.sent[rank]; k < end; ++k)
        values[order_[k]] = static_cast<float>(of_ranks[rank]);
    }
    return values;
  }

  /// Sends the first `width` values of each of the user's rows. `spare` has room for those.
  template <class Value>
  void to_owners(const communicator& comm, const Value* rows, std::size_t row_length, std::size_t width, Value* spare,
                 Value* owned) const {
    for (std::size_t k = 0; k < given(); ++k) {
      for (std::size_t c = 0; c < width; ++c) spare[k * width + c] = rows[order_[k] * row_length + c];
    }
    comm.exchange(spare, traffic_.sent, owned, traffic_.received, width * sizeof(Value));
  }

  template <class Value>
  void from_owners(const communicator& comm, const Value* owned, Value* spare, Value* rows, std::size_t row_length,
                   std::size_t width) const {
    comm.exchange(owned, traffic_.received, spare, traffic_.sent, width * sizeof(Value));
    for (std::size_t k = 0; k < given(); ++k) {
      for (std::size_t c = 0; c < width; ++c) rows[order_[k] * row_length + c] = spare[k * width + c];
    }
  }

 private:
  buffer<point_index> order_;
  traffic traffic_;
};

}  // namespace swallowtail::detail
