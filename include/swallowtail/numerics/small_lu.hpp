#pragma once

#include <cmath>
#include <cstddef>
#include <numeric>
#include <utility>
#include <vector>

namespace swallowtail::detail {

/// LU with partial pivoting for matrices of a basis's order. LAPACK has no extended precision, which bases need.
template <class T>
class small_lu {
 public:
  template <class Entry>
  small_lu(std::size_t size, const Entry& entry) : size_(size), factors_(size * size), rows_(size) {
    std::iota(rows_.begin(), rows_.end(), std::size_t{0});
    for (std::size_t i = 0; i < size; ++i) {
      for (std::size_t j = 0; j < size; ++j) at(i, j) = entry(i, j);
    }
    for (std::size_t k = 0; k < size; ++k) eliminate(k);
  }

  [[nodiscard]] std::vector<T> solve(const std::vector<T>& right) const {
    std::vector<T> solution(size_);
    for (std::size_t i = 0; i < size_; ++i) {
      T sum = right[rows_[i]];
      for (std::size_t j = 0; j < i; ++j) sum -= at(i, j) * solution[j];
      solution[i] = sum;
    }
    for (std::size_t i = size_; i-- > 0;) {
      T sum = solution[i];
      for (std::size_t j = i + 1; j < size_; ++j) sum -= at(i, j) * solution[j];
      solution[i] = sum / at(i, i);
    }
    return solution;
  }

 private:
  T& at(std::size_t i, std::size_t j) { return factors_[i * size_ + j]; }
  [[nodiscard]] const T& at(std::size_t i, std::size_t j) const { return factors_[i * size_ + j]; }

  void eliminate(std::size_t k) {
    using std::abs;
    std::size_t pivot = k;
    for (std::size_t i = k + 1; i < size_; ++i) {
      if (abs(at(i, k)) > abs(at(pivot, k))) pivot = i;
    }
    std::swap(rows_[k], rows_[pivot]);
    for (std::size_t j = 0; j < size_; ++j) std::swap(at(k, j), at(pivot, j));
    for (std::size_t i = k + 1; i < size_; ++i) {
      at(i, k) /= at(k, k);
      for (std::size_t j = k + 1; j < size_; ++j) at(i, j) -= at(i, k) * at(k, j);
    }
  }

  std::size_t size_;
  std::vector<T> factors_;
  std::vector<std::size_t> rows_;
};

}  // namespace swallowtail::detail
