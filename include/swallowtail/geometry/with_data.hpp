#pragma once

#include <cstddef>

namespace swallowtail {
namespace detail {

/// Each member is a reference to the user's object, or holds one that was a temporary.
template <std::size_t Count, class Points, class Data>
struct points_with_data {
  Points points;
  Data data;
};

template <class Points>
inline constexpr std::size_t data_count = 0;
template <std::size_t Count, class Points, class Data>
inline constexpr std::size_t data_count<points_with_data<Count, Points, Data>> = Count;

}  // namespace detail

/// Points that each carry `Count` numbers, given like points of that dimension. A formula reads them as st::x_data or
/// st::y_data. They are no coordinates: trees ignore them.
template <std::size_t Count, class Points, class Data>
  requires(Count > 0)
constexpr detail::points_with_data<Count, Points, Data> with_data(Points&& points, Data&& data) {
  return {std::forward<Points>(points), std::forward<Data>(data)};
}

}  // namespace swallowtail
