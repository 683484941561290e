#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include <swallowtail/core/maps/mixing_map.hpp>
#include <swallowtail/core/method/fft_convolution/series.hpp>
#include <swallowtail/core/planner/solver.hpp>

namespace swallowtail::detail {

/// A kernel of x - y as a Fourier series. A matrix kernel has a series for each of its values.
template <Precision Real>
struct fft_convolution_method {
  static constexpr std::string_view name = "fft_convolution";
  static constexpr engine_kind engine = engine_kind::convolution;

  struct design_type : basic_design {
    std::optional<common_lattice> lattice{};
    std::vector<series_design> series{};
  };

  /// It takes a sum of terms, and their waves, as a whole.
  static outcome<price> estimate(const problem& given, const context& /*within*/) {
    if (auto obstacle = given.refusal_of_periodic_sums()) return *obstacle;
    if (given.kernel->depends_on() == dependence::points)
      return refusal{cause::unsuited, "the formula does not show that the kernel depends on x - y alone"};
    if (auto obstacle = given.past_dimension(greatest_nufft_dim)) return *obstacle;
    if (auto obstacle = given.refusal_of_policies()) return *obstacle;
    // On a lattice each point has a mode, which passes through memory on its way to and from the FFT.
    const double cycles = 2 * cost::scalings(given.point_count());
    return price{cycles, 0, cycles};
  }

  static outcome<design_type> design(const problem& given, const context& /*within*/) {
    design_type result{{{0, 0}}, lattice_of_both(given.points)};
    const matrix_layout& layout = given.kernel->layout();
    for (const kernel_pointer& value : layout.is_scalar() ? std::span(&given.kernel, 1) : given.kernel->values()) {
      outcome<series_design> series = series_builder<Real>(given, result.lattice).design(value);
      if (!series) return series.why();
      const double channels = as_double(std::ranges::count(layout.places, result.series.size(), &entry_place::value));
      result.cost.cycles += channels * series->cost.cycles;
      result.cost.bytes += series->cost.bytes;
      result.cost.planning += series->cost.planning;
      result.series.push_back(std::move(*series));
    }
    return result;
  }

  static outcome<built_plan> build(const problem& given, design_type& chosen, const context& /*within*/) {
    std::vector<map_pointer<complex>> values;
    for (const series_design& series : chosen.series) {
      const outcome<map_pointer<complex>> made = series_builder<Real>(given, chosen.lattice).build(series);
      if (!made) return made.why();
      values.push_back(*made);
    }
    const auto make = [&]<class Scalar>(std::type_identity<Scalar>) { return assembled<Scalar>(given, values); };
    return built_plan{map_of_scalar<Real>(given.kernel->is_complex(), make), assurance::measured};
  }

 private:
  using complex = std::complex<Real>;

  template <class Scalar>
  static map_pointer<Scalar> assembled(const problem& given, const std::vector<map_pointer<complex>>& values) {
    const matrix_layout& layout = given.kernel->layout();
    if (layout.is_scalar()) return narrowed<Scalar>(values.front());
    std::vector<map_pointer<Scalar>> terms;
    for (const map_pointer<complex>& value : values) {
      std::array<channel_mix<Scalar>, 2> sides{
          {{given.points.targets.size(), layout.rows}, {given.points.sources.size(), layout.columns}}};
      for (const entry_place& place : layout.places) {
        for (std::size_t s = 0; s < 2 && place.value == terms.size(); ++s)
          sides[s].taps.push_back({place.component[s], sides[s].channels++, s == 0 ? place.sign : 1});
      }
      terms.push_back(
          std::make_shared<const mixing_map<Scalar>>(sides, narrowed<Scalar>(value), given.options.threads));
    }
    return with_report<Scalar>(std::make_shared<const sum_map<Scalar>>(terms),
                               [](report& remarks) { remarks.engine = name_of(engine); });
  }
};

}  // namespace swallowtail::detail
