#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/differences.hpp>
#include <swallowtail/core/kernel/periodic_kernel.hpp>
#include <swallowtail/core/method/ewald/paired_rows.hpp>
#include <swallowtail/core/method/nufft/lattice_dft.hpp>

namespace swallowtail::detail {

/// One axis of the grid on which the long-range part is sampled. A free axis gets a period that is longer than the
/// differences on it, and the kernel is blended there with its own translate.
struct ewald_axis {
  double period;
  std::size_t count;
  double centre = 0;  ///< of the differences
  double blend = 0;   ///< the width over which it is blended; zero on a periodic axis, and where all points lie level
  bool is_periodic = true;

  [[nodiscard]] double step() const { return period / as_double(count); }
  [[nodiscard]] std::int64_t first_mode() const { return -static_cast<std::int64_t>(count / 2); }
  [[nodiscard]] bool is_level() const { return !is_periodic && blend == 0; }
  /// The samples are off the lattice, where the kernel may have a pole.
  [[nodiscard]] double at(std::int64_t index) const {
    return is_level() ? centre : centre + (static_cast<double>(index + first_mode()) + 0.4) * step();
  }
};

/// The Fourier coefficients of the long-range part: the whole periodic kernel less the images of the short-range part.
/// So they need no transform of the kernel in closed form, and each cell and each convention has the same code.
class ewald_spectrum {
 public:
  /// The blending errs by exp(-digits) of the kernel's change across it.
  ewald_spectrum(const periodic_kernel& whole, std::vector<ewald_axis> axes, double digits)
      : whole_(whole), cell_(whole.cell()), axes_(std::move(axes)) {
    for (std::size_t d = 0; d < axes_.size(); ++d) {
      const ewald_axis& axis = axes_[d];
      const auto count = static_cast<std::int64_t>(axis.count);
      const auto more = static_cast<std::int64_t>(std::ceil(axis.blend / 2 / axis.step()));
      grid_.axes[d].clear();
      folds_[d].clear();
      for (std::int64_t index = -more; index < count + more; ++index) {
        const double beyond = std::abs(axis.at(index) - axis.centre) - axis.period / 2;
        grid_.axes[d].push_back(axis.at(index));
        folds_[d].push_back({static_cast<std::size_t>((index + count) % count),
                             more > 0 ? std::erfc(2 * std::sqrt(digits) * beyond / axis.blend) / 2 : 1});
      }
    }
  }

  static point_set modes_of(const std::vector<ewald_axis>& axes) {
    std::vector<grid_axis> modes;
    for (const ewald_axis& axis : axes) modes.push_back({static_cast<double>(axis.first_mode()), 1, axis.count});
    return point_set(modes);
  }

  /// The sizes of the coefficients, in the value of the kernel where they are largest.
  struct sizes {
    double sum = 0;
    double norm = 0;
    double norm_beyond_band = 0;
  };

  /// Calls take(coefficients) for each of its `complex_values`. The last axis of the modes is the fastest.
  template <std::invocable<const buffer<std::complex<double>>&> Take>
  [[nodiscard]] sizes compute(const kernel_matrix& short_range, double cutoff, double wavenumber, std::size_t threads,
                              const Take& take) const {
    buffer<double> values = whole_.on_grid(grid_, threads);
    subtract_images(short_range, cutoff, values);
    const point_set modes = modes_of(axes_);
    const lattice_dft<double> transform(modes, modes.grid(), modes, threads, nullptr);
    buffer<std::complex<double>> samples(modes.size());
    buffer<std::complex<double>> coefficients(modes.size());
    sizes largest;
    const complex_values combined(whole_);
    for (const std::vector<complex_values::term>& terms : combined.terms) {
      std::ranges::fill(samples, 0.0);
      for (const auto& [plane, part, sign] : terms)
        fold(&values[plane * grid_.size()], sign, as_reals(samples.data()) + part);
      transform.apply({side::source, samples.data(), coefficients.data(), 1, {}});
      sizes own = normalise(coefficients, wavenumber);
      if (combined.pairs_rows) own.norm_beyond_band /= std::sqrt(as_double(terms.size()));
      // A NaN must show in the result.
      if (!(own.norm_beyond_band <= largest.norm_beyond_band)) largest.norm_beyond_band = own.norm_beyond_band;
      largest.sum = std::max(largest.sum, own.sum);
      largest.norm = std::max(largest.norm, own.norm);
      take(coefficients);
    }
    return largest;
  }

 private:
  /// The cell of the period that a sample is added to.
  struct fold_target {
    std::size_t cell;
    double weight;
  };

  [[nodiscard]] std::size_t count_on(std::size_t d) const { return d < axes_.size() ? axes_[d].count : 1; }

  void subtract_images(const kernel_matrix& short_range, double cutoff, buffer<double>& values) const {
    // On each axis, the samples that each image reaches.
    std::array<std::vector<std::pair<double, index_range>>, periodic_cell::most_axes> reached;
    for (std::size_t d = 0; d < reached.size(); ++d) {
      const double reach = 1.001 * cutoff * region::length(cell_.dual(d));
      const double period = cell_.is_periodic(d) ? cell_.period(d) : 0;
      const std::int64_t most = period > 0 ? std::llround(reach / period) : 0;
      const auto index = [&](double place) {
        return static_cast<std::size_t>(std::ranges::lower_bound(grid_.axes[d], place) - grid_.axes[d].begin());
      };
      for (std::int64_t steps = -most; steps <= most; ++steps) {
        const double image = static_cast<double>(steps) * period;
        const index_range range{index(image - reach), index(image + reach)};
        if (range.size() > 0) reached[d].emplace_back(image, range);
      }
    }
    for (const auto& third : reached[2]) {
      for (const auto& second : reached[1]) {
        for (const auto& first : reached[0]) subtract_image(short_range, {first, second, third}, values);
      }
    }
  }

  void subtract_image(const kernel_matrix& short_range, const std::array<std::pair<double, index_range>, 3>& image,
                      buffer<double>& values) const {
    const index_range line = image[0].second;
    const index_range rows = image[1].second;
    const std::size_t count = line.size() * rows.size();
    std::vector<double> points(periodic_cell::most_axes * count);
    for (std::size_t plane = image[2].second.begin; plane < image[2].second.end; ++plane) {
      for (std::size_t i = 0; i < count; ++i) {
        const position point = cell_.to_space({grid_.axes[0][line.begin + i % line.size()] - image[0].first,
                                               grid_.axes[1][rows.begin + i / line.size()] - image[1].first,
                                               grid_.axes[2][plane] - image[2].first});
        for (std::size_t d = 0; d < periodic_cell::most_axes; ++d) points[d * count + i] = point[d];
      }
      dense_block block = values_at(short_range, {points.data(), count, count});
      for (std::size_t k = 0; k < block.real_columns() * rows.size(); ++k) {
        const std::size_t part = k / rows.size();
        const std::size_t row = plane * grid_.axes[1].size() + rows.begin + k % rows.size();
        microkernels().in_double.add_multiple(
            &values[part * grid_.size() + row * grid_.axes[0].size() + line.begin],
            block.data() + part * whole_batches(count) + k % rows.size() * line.size(), line.size(), -1);
      }
    }
  }

  /// Adds one plane of the values, with a sign, to every other real of the samples.
  void fold(const double* values, double sign, double* samples) const {
    for (std::size_t b = 0; b < folds_[1].size(); ++b) {
      progress_watch::checkpoint();
      for (std::size_t a = 0; a < folds_[0].size(); ++a) {
        double* const line = samples + 2 * (folds_[0][a].cell * count_on(1) + folds_[1][b].cell) * count_on(2);
        const double weight = sign * folds_[0][a].weight * folds_[1][b].weight;
        for (std::size_t c = 0; c < folds_[2].size(); ++c)
          line[2 * folds_[2][c].cell] +=
              weight * folds_[2][c].weight * values[(c * folds_[1].size() + b) * folds_[0].size() + a];
      }
    }
  }

  /// Turns a discrete transform into the coefficients of the series about zero.
  sizes normalise(buffer<std::complex<double>>& coefficients, double wavenumber) const {
    std::array<std::vector<std::complex<double>>, periodic_cell::most_axes> factors{{{1.0}, {1.0}, {1.0}}};
    std::array<std::vector<position>, periodic_cell::most_axes> waves{{{position{}}, {position{}}, {position{}}}};
    for (std::size_t d = 0; d < axes_.size(); ++d) {
      const ewald_axis& axis = axes_[d];
      factors[d].resize(axis.count);
      waves[d].resize(axis.count);
      for (std::size_t k = 0; k < axis.count; ++k) {
        const double mode = static_cast<double>(axis.first_mode()) + as_double(k);
        const extended first = extended(axis.centre) / axis.period +
                               (extended(static_cast<double>(axis.first_mode())) + 0.4) / as_double(axis.count);
        const double turns = (first * mode - whole_near((first * mode).high())).high();
        factors[d][k] = std::polar(1 / as_double(axis.count), -two_pi * turns);
        for (std::size_t e = 0; e < axes_.size(); ++e)
          waves[d][k][e] = two_pi * mode / axis.period * cell_.dual(d)[e] / wavenumber;
      }
    }
    const double largest =
        microkernels().skeletons.largest_magnitude(as_reals(coefficients.data()), 2 * coefficients.size() / 8 * 8);
    const double unit = std::max(largest / as_double(coefficients.size()), 1e-290);
    sizes found;
    std::complex<double>* next = coefficients.data();
    for (std::size_t a = 0; a < count_on(0); ++a) {
      for (std::size_t b = 0; b < count_on(1); ++b) {
        const std::complex<double> factor = product(factors[0][a], factors[1][b]);
        for (std::size_t c = 0; c < count_on(2); ++c, ++next) {
          *next = product(*next, product(factor, factors[2][c]));
          const position wave{waves[0][a][0] + waves[1][b][0] + waves[2][c][0],
                              waves[0][a][1] + waves[1][b][1] + waves[2][c][1],
                              waves[0][a][2] + waves[1][b][2] + waves[2][c][2]};
          const std::complex<double> scaled = *next * (1 / unit);
          const double square = scaled.real() * scaled.real() + scaled.imag() * scaled.imag();
          found.sum += std::sqrt(square);
          found.norm += square;
          found.norm_beyond_band += periodic_cell::dot(wave, wave) > 1 ? square : 0;
        }
      }
    }
    return {unit * found.sum, unit * std::sqrt(found.norm), unit * std::sqrt(found.norm_beyond_band)};
  }

  const periodic_kernel& whole_;
  const periodic_cell& cell_;
  std::vector<ewald_axis> axes_;
  difference_grid grid_;
  std::array<std::vector<fold_target>, periodic_cell::most_axes> folds_{{{{0, 1}}, {{0, 1}}, {{0, 1}}}};
};

}  // namespace swallowtail::detail
