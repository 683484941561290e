#pragma once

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

/// A map plus a few entries.
template <class Scalar>
class corrected_map final : public wrapping_map<Scalar> {
 public:
  corrected_map(const map_pointer<Scalar>& inner, std::vector<sparse_entry> entries)
      : wrapping_map<Scalar>(inner), entries_(std::move(entries)) {}

  void apply(const job<Scalar>& work) const override {
    this->inner().apply(work);
    for (const sparse_entry& each : entries_) {
      const auto value = number_cast<Scalar>(work.is_adjoint() ? std::conj(each.value) : each.value);
      const Scalar* const in = work.in + each.place[index_of(work.input())] * work.columns;
      Scalar* const out = work.out + each.place[index_of(work.output)] * work.columns;
      for (std::size_t c = 0; c < work.columns; ++c) out[c] += product(value, in[c]);
    }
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
