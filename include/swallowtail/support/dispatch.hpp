#pragma once

#include <array>
#include <boost/hana/integral_constant.hpp>
#include <boost/hana/range.hpp>
#include <boost/hana/unpack.hpp>
#include <cassert>
#include <cstddef>

namespace swallowtail::detail {

/// Returns pick(size_c<value>) for a value in [First, Last] that is known at run time. It selects among microkernels
/// that are specialised on a size.
template <std::size_t First, std::size_t Last, class Pick>
auto specialised(std::size_t value, const Pick& pick) {
  const auto table = boost::hana::unpack(boost::hana::range_c<std::size_t, First, Last + 1>,
                                         [&](auto... sizes) { return std::array{pick(sizes)...}; });
  assert(value >= First && value <= Last);
  return table[value - First];
}

}  // namespace swallowtail::detail
