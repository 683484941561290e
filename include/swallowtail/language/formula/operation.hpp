#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <tuple>
#include <type_traits>

#include <swallowtail/support/scalar.hpp>

/// What the analyses know of an operation. The operations themselves are in functions.hpp.
namespace swallowtail::detail {

/// How an operation acts on polynomials, and on vectors.
enum class algebra { other, sum, product, quotient };

/// Whether the result is complex.
enum class result_kind { as_operands, real, complex };

/// The parity of an operation in its first operand.
enum class parity { none, even, odd };

struct operation_traits {
  const char* name = "";
  std::size_t arity = 1;
  double instructions = 0;  ///< This is the cost for one batch.
  algebra acts = algebra::other;
  result_kind result = result_kind::as_operands;
  bool takes_complex = true;
  bool has_order = false;  ///< The last operand is a real constant, which `value` gets as a double.
  parity symmetry = parity::none;
};

inline constexpr std::size_t most_operands = 3;

/// An operation's place in the list of all.
using opcode = std::uint8_t;

template <class... Operations>
struct operation_list {
  static constexpr std::array<operation_traits, sizeof...(Operations)> traits{Operations::traits...};

  template <opcode Code>
  using at = std::tuple_element_t<Code, std::tuple<Operations...>>;

  template <class Operation>
  static constexpr opcode find() {
    opcode code = 0;
    for (const bool same : {std::is_same_v<Operation, Operations>...}) {
      if (same) break;
      ++code;
    }
    return code;
  }
};

}  // namespace swallowtail::detail
