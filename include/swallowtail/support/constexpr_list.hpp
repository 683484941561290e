#pragma once

#include <algorithm>
#include <cstddef>
#include <initializer_list>
#include <utility>

namespace swallowtail::detail {

/// The little of std::vector that the analyses of formulas need. In constant expressions that class is several times
/// slower, and is faulty or missing in GCC 11 and 12, and in libstdc++'s debug mode. GCC 12 also frees such a list
/// twice if it comes out of `?:`, so choose with `if`.
template <class T>
class constexpr_list {
 public:
  constexpr constexpr_list() = default;

  constexpr explicit constexpr_list(std::size_t count) : items_(new T[count]{}), size_(count), capacity_(count) {}

  constexpr constexpr_list(std::initializer_list<T> items) {
    for (const T& item : items) push_back(item);
  }

  constexpr constexpr_list(const constexpr_list& other) {
    for (const T& item : other) push_back(item);
  }

  constexpr constexpr_list(constexpr_list&& other) noexcept { swap(other); }

  constexpr constexpr_list& operator=(constexpr_list other) noexcept {
    swap(other);
    return *this;
  }

  constexpr ~constexpr_list() { delete[] items_; }

  [[nodiscard]] constexpr std::size_t size() const { return size_; }
  [[nodiscard]] constexpr T* begin() { return items_; }
  [[nodiscard]] constexpr T* end() { return items_ + size_; }
  [[nodiscard]] constexpr const T* begin() const { return items_; }
  [[nodiscard]] constexpr const T* end() const { return items_ + size_; }
  [[nodiscard]] constexpr T& back() { return items_[size_ - 1]; }
  [[nodiscard]] constexpr T& operator[](std::size_t index) { return items_[index]; }
  [[nodiscard]] constexpr const T& operator[](std::size_t index) const { return items_[index]; }

  constexpr void push_back(T item) {
    if (size_ == capacity_) {
      capacity_ = 2 * capacity_ + 1;
      T* const larger = new T[capacity_]{};
      for (std::size_t k = 0; k < size_; ++k) larger[k] = std::move(items_[k]);
      delete[] items_;
      items_ = larger;
    }
    items_[size_++] = std::move(item);
  }

 private:
  constexpr void swap(constexpr_list& other) noexcept {
    std::swap(items_, other.items_);
    std::swap(size_, other.size_);
    std::swap(capacity_, other.capacity_);
  }

  T* items_ = nullptr;
  std::size_t size_ = 0;
  std::size_t capacity_ = 0;
};

/// The place of an item, which is added if it is new.
template <class T>
constexpr std::size_t place_in(constexpr_list<T>& list, const T& item) {
  const auto place = static_cast<std::size_t>(std::find(list.begin(), list.end(), item) - list.begin());
  if (place == list.size()) list.push_back(item);
  return place;
}

}  // namespace swallowtail::detail
