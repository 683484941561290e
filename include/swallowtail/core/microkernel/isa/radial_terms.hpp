#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include <swallowtail/core/microkernel/isa/register_tile.hpp>
#include <swallowtail/core/microkernel/radial_arguments.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

/// Adds a `radial_term` for a batch of rows and a few columns at a time. The differences and their monomials stay in
/// registers, and serve both directions of a mutual block.
template <class Real, std::size_t OutputDegree, std::size_t InputDegree, std::size_t Axes, bool Mutual>
class term_kernel {
 public:
  static void add(const radial_term& term, const Real* tile, std::size_t stride, const near_block<Real>& block) {
    const std::size_t count = block.rows.count;
    std::array<const Real*, Axes> row_axes;
    std::array<const Real*, inputs> row_weights;
    std::array<Real*, outputs> row_sums;
    for (std::size_t d = 0; d < Axes; ++d) row_axes[d] = &block.rows.axes.at(term.axes[d], 0);
    for (std::size_t k = 0; k < inputs; ++k) row_weights[k] = &block.rows.weights.at(term.inputs[k], 0);
    for (std::size_t k = 0; k < outputs; ++k) row_sums[k] = &block.rows.sums.at(term.outputs[k], 0);
    const auto factor = static_cast<Real>(term.factor);
    const Real mirrored = (OutputDegree + InputDegree) % 2 == 0 ? factor : -factor;

    // GCC keeps an array in registers only if it is never copied as a whole.
    for (std::size_t j = 0; j < block.columns.count; j += ways) {
      // Beyond the last column, that one is repeated without a weight.
      const auto column = [&](std::size_t w) { return std::min(j + w, block.columns.count - 1); };
      std::array<const Real*, ways> values;
      std::array<vector, ways * Axes> places;
      std::array<vector, ways * inputs> weights;
      std::array<vector, ways * outputs> dots;
      SWALLOWTAIL_UNROLL
      for (std::size_t w = 0; w < ways; ++w) {
        values[w] = tile + column(w) * stride;
        SWALLOWTAIL_UNROLL
        for (std::size_t d = 0; d < Axes; ++d)
          places[w * Axes + d] = vector(block.columns.axes.at(term.axes[d], column(w)));
        SWALLOWTAIL_UNROLL
        for (std::size_t k = 0; k < inputs; ++k)
          weights[w * inputs + k] =
              vector(block.columns.weights.at(term.inputs[k], column(w)) * (column(w) == j + w ? factor : 0));
        SWALLOWTAIL_UNROLL
        for (std::size_t k = 0; k < outputs; ++k) dots[w * outputs + k] = vector(Real{0});
      }
      for (std::size_t i = 0; i < count; i += lanes<Real>) {
        std::array<vector, Axes> row;
        std::array<vector, inputs> given;
        std::array<vector, outputs> sums;
        load_all(row_axes, i, row);
        load_all(row_sums, i, sums);
        if constexpr (Mutual) load_all(row_weights, i, given);
        SWALLOWTAIL_UNROLL
        for (std::size_t w = 0; w < ways; ++w) {
          std::array<vector, Axes> gap;
          SWALLOWTAIL_UNROLL
          for (std::size_t d = 0; d < Axes; ++d) gap[d] = row[d] - places[w * Axes + d];
          const vector value = in_register(load(values[w] + i));
          add_pair(gap, value, &weights[w * inputs], sums.data());
          if constexpr (Mutual) add_pair(gap, value, given.data(), &dots[w * outputs]);
        }
        SWALLOWTAIL_UNROLL
        for (std::size_t k = 0; k < outputs; ++k) store(row_sums[k] + i, sums[k]);
      }
      if constexpr (Mutual) {
        SWALLOWTAIL_UNROLL
        for (std::size_t k = 0; k < ways * outputs; ++k) {
          const std::size_t w = k / outputs;
          block.columns.sums.at(term.outputs[k % outputs], column(w)) +=
              (column(w) == j + w ? mirrored : 0) * lane_sum(dots[k]);
        }
      }
    }
  }

 private:
  using vector = batch<Real>;
  static constexpr std::size_t outputs = monomial_count(OutputDegree, Axes);
  static constexpr std::size_t inputs = monomial_count(InputDegree, Axes);
  static constexpr std::size_t ways = OutputDegree + InputDegree == 0  ? 4
                                      : OutputDegree + InputDegree < 3 ? vector_registers / 16
                                                                       : 1;

  template <class Pointer, std::size_t Count>
  SWALLOWTAIL_INLINE static void load_all(const std::array<Pointer, Count>& from, std::size_t i,
                                          std::array<vector, Count>& to) {
    SWALLOWTAIL_UNROLL
    for (std::size_t k = 0; k < Count; ++k) to[k] = in_register(load<Real>(from[k] + i));
  }

  template <std::size_t Degree>
  SWALLOWTAIL_INLINE static vector monomial(const std::array<vector, Axes>& gap, std::size_t k) {
    const std::size_t last = k == 0 ? 0 : k < 3 ? 1 : Axes - 1;
    return Degree == 1 ? gap[k % Axes] : gap[(k - monomial_count(2, last)) % Axes] * gap[last];
  }

  SWALLOWTAIL_INLINE static void add_pair(const std::array<vector, Axes>& gap, const vector& value,
                                          const vector* weights, vector* sums) {
    vector inner = InputDegree == 0 ? weights[0] : weights[0] * monomial<InputDegree>(gap, 0);
    SWALLOWTAIL_UNROLL
    for (std::size_t k = 1; k < inputs; ++k) inner = multiply_add(weights[k], monomial<InputDegree>(gap, k), inner);
    SWALLOWTAIL_UNROLL
    for (std::size_t k = 0; k < outputs; ++k) {
      sums[k] = OutputDegree == 0 ? multiply_add(value, inner, sums[k])
                                  : multiply_add(value * inner, monomial<OutputDegree>(gap, k), sums[k]);
    }
  }
};

template <class Real, std::size_t Axes, bool Mutual>
auto term_kernel_for(const radial_term& term) {
  switch (3 * term.output_degree + term.input_degree) {
    case 0:
      return &term_kernel<Real, 0, 0, 2, Mutual>::add;
    case 1:
      return &term_kernel<Real, 0, 1, Axes, Mutual>::add;
    case 2:
      return &term_kernel<Real, 0, 2, Axes, Mutual>::add;
    case 3:
      return &term_kernel<Real, 1, 0, Axes, Mutual>::add;
    case 4:
      return &term_kernel<Real, 1, 1, Axes, Mutual>::add;
    case 5:
      return &term_kernel<Real, 1, 2, Axes, Mutual>::add;
    case 6:
      return &term_kernel<Real, 2, 0, Axes, Mutual>::add;
    default:
      return &term_kernel<Real, 2, 1, Axes, Mutual>::add;
  }
}

template <class Real>
void add_radial_term(const radial_term& term, const Real* tile, std::size_t stride, const near_block<Real>& block) {
  const auto add =
      term.axis_count == 2
          ? (block.is_mutual ? term_kernel_for<Real, 2, true>(term) : term_kernel_for<Real, 2, false>(term))
          : (block.is_mutual ? term_kernel_for<Real, 3, true>(term) : term_kernel_for<Real, 3, false>(term));
  add(term, tile, stride, block);
}

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
