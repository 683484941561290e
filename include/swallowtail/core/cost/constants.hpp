#pragma once

#include <array>

/// What the machine's basic steps cost, in cycles of one thread. `bench/costs` measures them. These are rounded means
/// of its runs with AVX2 and AVX-512 on a shared Xeon (Skylake), which scatter by a third. The planner needs only
/// ratios.
namespace swallowtail::detail::cycles_for {

inline constexpr double instruction = 0.4;    // a vector instruction in a formula
inline constexpr double mode_product = 0.45;  // a batch of a tensor times one entry of a matrix
inline constexpr double point_tensor = 0.7;   // a batch of a tensor, to or from one point
inline constexpr double translation = 0.95;   // a batch of a shared matrix times one entry of a vector
inline constexpr double table_term = 0.45;    // a batch of one term of a polynomial table
inline constexpr double step = 130;           // the calls and the bookkeeping of one step on a tensor
inline constexpr double spread = 1.5;         // a batch of a window, added to a grid
inline constexpr double gather = 1.1;         // a batch of a window, read from a grid
inline constexpr double stencil_axis = 10;    // one point's window on one axis
inline constexpr double permuted_value = 25;  // a value fetched from, or sent to, a random place in memory
inline constexpr double fft_butterfly = 0.6;  // an FFT in double, over n log2(n)
inline constexpr double application = 900;    // one call of an operator that has nothing to do
inline constexpr double sorted_point = 40;    // a point of a plan, sorted and placed
inline constexpr double first_touch = 0.5;    // a byte of fresh memory, in huge pages
inline constexpr std::array tensor_slowdown{1.0, 1.1, 2.0};  // as tensors outgrow each of two caches
inline constexpr std::array stream{1.3, 2.0, 5.4};           // a complex number moved within two caches, or in memory

}  // namespace swallowtail::detail::cycles_for
