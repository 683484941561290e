#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <vector>

#include <swallowtail/core/interpolation/box_interpolation.hpp>
#include <swallowtail/core/microkernel/chebyshev_tensor.hpp>

namespace swallowtail::detail {

/// P2M and L2P in a basis that the user has named. It interpolates between a box's points and its nodes, and the nodes
/// then stand for the points in the Chebyshev expansions. So M2M and L2L stay exact, and skeletons still compress M2L.
class named_basis {
 public:
  /// The basis's own error may be this much.
  named_basis(const any_basis& basis, const chebyshev_tensor& tensor, double error)
      : named_basis(basis(tensor.order(), 0), tensor, error) {}

  /// How far a basis is from reproducing the Chebyshev polynomials of an expansion. The coefficients of a converged
  /// expansion fall to the tolerance, so each polynomial counts that much less than the one before.
  static double error_on_expansions(const interpolant& basis, double tolerance) {
    const std::size_t order = basis.nodes.size();
    double worst = 0;
    for (const double t : chebyshev_extrema(2 * order + 2)) {
      const std::vector<double> weights = basis.weights(t);
      for (std::size_t degree = 0; degree < order; ++degree) {
        double miss = -polynomial(degree, t);
        for (std::size_t r = 0; r < order; ++r) miss += weights[r] * polynomial(degree, basis.nodes[r]);
        miss = std::abs(miss) * std::pow(tolerance, as_double(degree) / as_double(order));
        worst = miss <= worst ? worst : miss;
      }
    }
    return worst;
  }

  void p2m(const unit_map& box, point_view points, const double* weights, double* moments,
           buffer<double>& scratch) const {
    parts room(*this, box, points);
    std::copy_n(weights, points.count, room.values);
    scheme_.spread<dynamic_shape>(unit_box_, room.local, {room.values, points.count, 1}, room.tensors);
    for (std::size_t k = 0; k < slots_.size(); ++k) room.at_nodes[k] = room.tensors[slots_[k]];
    tensor_.add_mapped([&](std::size_t /*axis*/) { return &polynomials_[0]; }, room.at_nodes, moments, scratch);
  }

  void l2p(const unit_map& box, point_view points, const double* coefficients, double* sums,
           buffer<double>& scratch) const {
    parts room(*this, box, points);
    std::fill_n(room.at_nodes, tensor_.pitch(), 0.0);
    tensor_.add_mapped([&](std::size_t /*axis*/) { return &polynomials_[1]; }, coefficients, room.at_nodes, scratch);
    std::fill_n(room.tensors, scheme_.room_for_components(1), 0.0);
    for (std::size_t k = 0; k < slots_.size(); ++k) room.tensors[slots_[k]] = room.at_nodes[k];
    scheme_.gather<dynamic_shape>(unit_box_, room.local, {sums, points.count, 1}, room.tensors);
  }

 private:
  static double polynomial(std::size_t degree, double t) { return std::cos(as_double(degree) * std::acos(2 * t)); }

  named_basis(const interpolant& basis, const chebyshev_tensor& tensor, double error)
      : tensor_(tensor),
        scheme_(basis, precompiled_shape<double>(tensor.dim(), tensor.order()), error),
        polynomials_(tensor.both_ways(
            [&](std::size_t degree, std::size_t node) { return polynomial(degree, basis.nodes[node]); })),
        unit_box_{tensor.dim()} {
    unit_box_.axes.fill({-0.5, 0.5});
    // An expansion has its first axis fastest, and the nodes their last.
    for (std::size_t k = 0; k < tensor.size(); ++k) {
      std::size_t node = 0;
      for (std::size_t d = 0, rest = k; d < tensor.dim(); ++d, rest /= tensor.order())
        node = node * tensor.order() + rest % tensor.order();
      slots_.push_back(scheme_.slot(node));
    }
  }

  /// The scratch of one box, with its points in the unit box.
  struct parts {
    parts(const named_basis& owner, const unit_map& box, point_view points)
        : storage(owner.scheme_.room_for_components(1) + owner.tensor_.pitch() + (box.dim + 1) * points.count),
          tensors(storage.data()),
          at_nodes(tensors + owner.scheme_.room_for_components(1)),
          values(at_nodes + owner.tensor_.pitch()),
          local{values + points.count, points.count, points.count} {
      for (std::size_t d = 0; d < box.dim; ++d) {
        for (std::size_t i = 0; i < points.count; ++i)
          values[(d + 1) * points.count + i] =
              ((points.at(d, i) - box.centre[d]) - box.centre_low[d]) * box.rate[d] / 2;
      }
    }

    local_scratch<4096> storage;
    double* tensors;
    double* at_nodes;
    double* values;
    point_view local;
  };

  const chebyshev_tensor& tensor_;
  box_interpolation scheme_;
  std::array<chebyshev_tensor::axis_map, 2> polynomials_;  ///< These hold T_a at node r, and the transpose.
  region unit_box_;
  std::vector<std::size_t> slots_;
};

}  // namespace swallowtail::detail
