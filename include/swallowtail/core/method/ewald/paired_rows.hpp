#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <map>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/kernel_matrix.hpp>
#include <swallowtail/language/operator/linear_map.hpp>
#include <swallowtail/support/parallel.hpp>
#include <swallowtail/support/workspace.hpp>

namespace swallowtail::detail {

/// A kernel as a matrix of complex values, each of which is made of its planes. Two rows of a real kernel are the real
/// and the imaginary part of one, and so share their transforms.
struct complex_values {
  struct term {
    std::size_t plane;
    std::size_t part;  ///< 1 for the imaginary one
    double sign;
  };

  explicit complex_values(const kernel_matrix& kernel)
      : layout(kernel.layout()), pairs_rows(!kernel.is_complex() && layout.rows > 1) {
    for (std::size_t value = 0; value < layout.values && !pairs_rows; ++value) {
      std::vector<term>& own = terms.emplace_back();
      for (std::size_t part = 0; part < kernel.parts_of_a_value(); ++part)
        own.push_back({value * kernel.parts_of_a_value() + part, part, 1});
    }
    if (!pairs_rows) return;
    std::map<std::array<std::size_t, 2>, std::vector<term>> entries;
    for (const entry_place& place : layout.places)
      entries[{place.component[0] / 2, place.component[1]}].push_back(
          {place.value, place.component[0] % 2, place.sign});
    layout = {divide_up(layout.rows, 2), layout.columns, entries.size(), {}};
    for (auto& [component, own] : entries) {
      layout.places.push_back({component, terms.size(), 1});
      terms.push_back(std::move(own));
    }
  }

  matrix_layout layout;
  bool pairs_rows;
  std::vector<std::vector<term>> terms;  ///< of each value
};

/// The real matrix whose rows are, point by point, the real and imaginary parts of those of a complex one.
template <Precision Real>
class paired_rows_map final : public wrapping_map<Real, std::complex<Real>> {
 public:
  using complex = std::complex<Real>;

  /// Each target has so many real components.
  paired_rows_map(const map_pointer<complex>& inner, std::size_t components, std::size_t threads)
      : wrapping_map<Real, complex>(inner, inner->rows() / divide_up(components, 2) * components, inner->cols()),
        components_(components),
        threads_(threads) {}

  void apply(const job<Real>& work) const override {
    auto scratch = scratch_.acquire();
    const std::size_t columns = work.columns;
    Real* const rows = room_for(*scratch, 2 * (this->inner().rows() + this->cols()) * columns);
    Real* const others = rows + 2 * this->inner().rows() * columns;
    // It calls visit(place in the real array, place in the reals of the complex one).
    const auto for_each_entry = [&](side which, const auto& visit) {
      const std::size_t components = which == side::target ? components_ : 1;
      parallel_ranges(this->size(which) / components, threads_, [&](index_range points) {
        for (std::size_t i = points.begin; i < points.end; ++i) {
          for (std::size_t a = 0; a < components; ++a) {
            const std::size_t paired = 2 * (i * divide_up(components, 2) + a / 2) * columns + a % 2;
            for (std::size_t c = 0; c < columns; ++c) visit((i * components + a) * columns + c, paired + 2 * c);
          }
        }
      });
    };
    Real* const in = work.is_adjoint() ? rows : others;
    Real* const out = work.is_adjoint() ? others : rows;
    parallel_clear(in, 2 * this->inner().size(work.input()) * columns, threads_);
    for_each_entry(work.input(), [&](std::size_t real, std::size_t paired) { in[paired] = work.in[real]; });
    this->inner().apply(
        {work.output, reinterpret_cast<const complex*>(in), reinterpret_cast<complex*>(out), columns, work.progress});
    for_each_entry(work.output, [&](std::size_t real, std::size_t paired) { work.out[real] = out[paired]; });
  }

  [[nodiscard]] double workspace_bytes(std::size_t columns) const override {
    return this->inner().workspace_bytes(columns) +
           as_double((this->inner().rows() + this->cols()) * columns * sizeof(complex));
  }

  [[nodiscard]] report describe() const override { return this->report_with(0); }

 private:
  std::size_t components_;
  std::size_t threads_;
  workspace_pool<buffer<Real>> scratch_;
};

}  // namespace swallowtail::detail
