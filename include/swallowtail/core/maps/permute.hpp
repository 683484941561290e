#pragma once

#include <cstddef>

#include <swallowtail/geometry/views.hpp>
#include <swallowtail/support/buffer.hpp>
#include <swallowtail/support/parallel.hpp>
#include <swallowtail/support/small_count.hpp>

/// Converts between the caller's rows of values and the methods' planes, which are a structure of arrays in an order of
/// their own.
namespace swallowtail::detail {

/// Leaves the points as they are.
struct identity_order {
  std::size_t operator[](std::size_t i) const { return i; }
};

/// Leaves the values of each component as they are.
struct unit_factors {
  float operator[](std::size_t /*component*/) const { return 1; }
};

/// Sets to(c, i) = factors[c] * rows[order[i] * row_length + c].
template <class From, class To, class Order, class Factors = unit_factors>
void rows_to_planes(const From* rows, std::size_t row_length, const Order& order, std::size_t count, planes<To> to,
                    std::size_t threads, Factors factors = {}) {
  parallel_ranges(count, threads, [&](index_range range) {
    with_count(to.components, [=, &order](auto components) {
      for (std::size_t i = range.begin; i < range.end; ++i) {
        const From* row = rows + order[i] * row_length;
        for (std::size_t c = 0; c < components; ++c) to.at(c, i) = static_cast<To>(factors[c] * row[c]);
      }
    });
  });
}

/// Sets rows[order[i] * row_length + c] = factors[c] * from(c, i).
template <class From, class To, class Order, class Factors = unit_factors>
void planes_to_rows(planes<From> from, const Order& order, std::size_t count, To* rows, std::size_t row_length,
                    std::size_t threads, Factors factors = {}) {
  parallel_ranges(count, threads, [&](index_range range) {
    with_count(from.components, [=, &order](auto components) {
      for (std::size_t i = range.begin; i < range.end; ++i) {
        To* row = rows + order[i] * row_length;
        for (std::size_t c = 0; c < components; ++c) row[c] = static_cast<To>(factors[c] * from.at(c, i));
      }
    });
  });
}

/// Planes for `count` points, with room for whole batches past the end and a stride that is no power of two.
template <class T>
planes<T> planes_in(buffer<T>& storage, std::size_t count, std::size_t components) {
  constexpr std::size_t line = 64 / sizeof(T);
  const std::size_t stride = round_up(count, 2 * line) + 3 * line;
  return {room_for(storage, stride * components), stride, components};
}

}  // namespace swallowtail::detail
