#pragma once

#include <algorithm>
#include <vector>

#include <swallowtail/core/interpolation/box_interpolation.hpp>
#include <swallowtail/support/parallel.hpp>

namespace swallowtail::detail {

/// Some of the points or proxies below a cluster, which are a task for one thread.
struct cluster_piece {
  region box;
  index_range inputs;
  std::size_t proxies;  ///< The cluster's nodes are listed from here on.
  bool is_first;
};

/// The upward pass of an H2-matrix that interpolates, or its transpose, the downward pass.
struct h2_pass {
  const box_interpolation& scheme;
  const std::vector<std::vector<cluster_piece>>& levels;  ///< The deepest comes first.
  point_view points;
  planes<double> values;
  std::size_t threads;
  buffer<double>* upward_scratch;  ///< It is null for the downward pass.

  /// A pass covers one side.
  template <class Shape, class /*SameShape*/>
  void run() const {
    upward_scratch != nullptr ? upward<Shape>() : downward<Shape>();
  }

 private:
  template <class Shape>
  void upward() const {
    const std::size_t size = scheme.room_for_components(values.components);
    for (const auto& pieces : levels) {
      double* const tensors = room_for(*upward_scratch, pieces.size() * size);
      parallel_for(pieces.size(), threads, [&](std::size_t k, std::size_t /*worker*/) {
        const index_range inputs = is_silent(values, pieces[k].inputs) ? index_range{0, 0} : pieces[k].inputs;
        scheme.spread<Shape>(pieces[k].box, points.part(inputs), values.from(inputs.begin), tensors + k * size);
      });
      for (std::size_t k = 0; k < pieces.size(); ++k) {
        for_nodes(pieces[k], tensors + k * size,
                  [&](double& weight, double entry) { weight = pieces[k].is_first ? entry : weight + entry; });
      }
    }
  }

  template <class Shape>
  void downward() const {
    for (auto pieces = levels.rbegin(); pieces != levels.rend(); ++pieces) {
      parallel_for(pieces->size(), threads, [&](std::size_t k, std::size_t /*worker*/) {
        const cluster_piece& each = (*pieces)[k];
        buffer<double> tensors(scheme.room_for_components(values.components), 0.0);
        for_nodes(each, tensors.data(), [](double sum, double& entry) { entry = sum; });
        scheme.gather<Shape>(each.box, points.part(each.inputs), values.from(each.inputs.begin), tensors.data());
      });
    }
  }

  template <class Body>
  void for_nodes(const cluster_piece& each, double* tensors, const Body& body) const {
    for (std::size_t c = 0; c < values.components; ++c) {
      for (std::size_t r = 0; r < scheme.rank(); ++r)
        body(values.at(c, each.proxies + r), tensors[c * scheme.layout().size + scheme.slot(r)]);
    }
  }
};

}  // namespace swallowtail::detail
