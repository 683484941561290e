#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include <swallowtail/language/formula/attachments.hpp>
#include <swallowtail/language/formula/graph.hpp>

/// A formula as it crosses from the user's file into the core: plain data and pointers to functions.
namespace swallowtail::detail {

/// Fills a tile from the features of its rows and of its columns, and from the constants, as `schedule_of` lays them
/// out.
using pair_loop = void (*)(point_view rows, point_view columns, const double* constants, tile_view out);

/// The loops that the user's file has compiled for one factor.
struct generated_loop {
  node_id root;
  std::array<pair_loop, 2> by_row_side;
};

/// The user's function of two points. It fills the rows of a tile, and leaves their padding alone.
struct user_function {
  std::function<void(side row_side, point_view rows, point_view columns, tile_view out)> fill;
  bool takes_batches = false;
};

/// The user's function of one real number.
struct function_of_one_number {
  std::function<void(std::span<const double> arguments, std::complex<double>* values)> fill;
  std::string name;
};

/// The value of a parameter or of a call.
struct slot {
  std::complex<double> number{};
  user_function function{};
  function_of_one_number of_one_number{};
};

struct formula_source {
  std::span<const graph_node> nodes;
  node_id root = absent;
  std::array<std::size_t, 2> dims{};
  std::vector<slot> slots{};
  std::span<const generated_loop> loops{};
  std::size_t loop_lanes = 0;              ///< The loops were compiled for registers this wide.
  std::array<std::size_t, 2> shape{1, 1};  ///< The root bundles the entries of a matrix of this shape.
  bool has_indices = false;  ///< The points carry their indices, as a datum before the user's, for st::entries.
  std::span<const attachment> attachments{};
};

/// Writes the entries of a kernel for one target and one source. A complex entry takes two places.
using entry_function =
    std::function<void(std::span<const double> target, std::span<const double> source, double* entries)>;

/// The core's evaluation of a derivative that needs its series at small distances. It is empty for any other formula.
SWALLOWTAIL_CORE entry_function entries_with_series(const formula_source& written);

}  // namespace swallowtail::detail
