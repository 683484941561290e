#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <utility>
#include <vector>

#include <swallowtail/geometry/point_set.hpp>
#include <swallowtail/language/operator/linear_map.hpp>

namespace swallowtail::detail {

struct sparse_entry {
  std::array<point_index, 2> place;  ///< its row and its column
  std::complex<double> value;
};

template <class Scalar>
void add_products(const std::vector<sparse_entry>& entries, const job<Scalar>& work) {
  for (const sparse_entry& each : entries) {
    const auto value = number_cast<Scalar>(work.is_adjoint() ? std::conj(each.value) : each.value);
    const Scalar* const in = work.in + each.place[index_of(work.input())] * work.columns;
    Scalar* const out = work.out + each.place[index_of(work.output)] * work.columns;
    for (std::size_t c = 0; c < work.columns; ++c) out[c] += product(value, in[c]);
  }
}

template <class Scalar>
class sparse_map final : public linear_map<Scalar> {
 public:
  sparse_map(std::size_t rows, std::size_t cols, std::vector<sparse_entry> entries)
      : linear_map<Scalar>(rows, cols), entries_(std::move(entries)) {}

  void apply(const job<Scalar>& work) const override {
    std::fill_n(work.out, this->size(work.output) * work.columns, Scalar{0});
    add_products(entries_, work);
  }

  [[nodiscard]] report describe() const override {
    report result;
    result.engine = "sparse";
    result.memory_bytes = bytes_of(entries_);
    return result;
  }

  [[nodiscard]] double workspace_bytes(std::size_t /*columns*/) const override { return 0; }

 private:
  std::vector<sparse_entry> entries_;
};

/// A map plus a few entries.
template <class Scalar>
class corrected_map final : public wrapping_map<Scalar> {
 public:
  corrected_map(const map_pointer<Scalar>& inner, std::vector<sparse_entry> entries)
      : wrapping_map<Scalar>(inner), entries_(std::move(entries)) {}

  void apply(const job<Scalar>& work) const override {
    this->inner().apply(work);
    add_products(entries_, work);
  }

  [[nodiscard]] report describe() const override {
    report result = this->report_with(bytes_of(entries_));
    result.symmetric = false;
    return result;
  }

 private:
  std::vector<sparse_entry> entries_;
};

}  // namespace swallowtail::detail
