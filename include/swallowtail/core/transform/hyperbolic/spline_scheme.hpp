#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <map>
#include <numbers>
#include <numeric>
#include <utility>
#include <vector>

#include <swallowtail/core/cost/model.hpp>
#include <swallowtail/core/microkernel/piecewise_functions.hpp>
#include <swallowtail/core/transform/hyperbolic/spline_symbols.hpp>
#include <swallowtail/language/operator/linear_map.hpp>
#include <swallowtail/support/fftw.hpp>
#include <swallowtail/support/parallel.hpp>
#include <swallowtail/support/workspace.hpp>

namespace swallowtail::detail {

struct spline_design {
  std::size_t dim;
  std::size_t order;
  std::size_t oversampling;
  std::size_t levels;  ///< the cross's refinement plus the oversampling

  /// The full grids whose levels add up to `levels`.
  [[nodiscard]] double grids() const {
    double count = 1;
    for (std::size_t d = 1; d < dim; ++d) count *= as_double(levels + d) / as_double(d);
    return count;
  }
  [[nodiscard]] double cells() const { return std::ldexp(1.0, static_cast<int>(levels)); }

  /// The error is largest at the corners of the cross, where some grid samples a wave only 2^(oversampling - dim + 2)
  /// times.
  [[nodiscard]] double error() const {
    const double samples = std::exp2(as_double(oversampling + 2) - as_double(dim));
    const double rounding =
        2e-16 * std::pow(std::pow(std::numbers::pi / 2, as_double(order)) / 2 + 1, as_double(dim - 1));
    return std::pow(3.0, as_double(dim)) * std::pow(std::max(samples - 1, 1.0), -as_double(order)) + rounding;
  }

  [[nodiscard]] double cycles(double nodes, double frequencies) const {
    const double cells_for_a_node = std::min(cells(), std::pow(as_double(order), as_double(dim)));
    // A frequency lands in two bins on each axis but the last, each of which is found, read and written.
    const double of_frequency = std::exp2(as_double(dim - 1)) * 2 * cycles_for::stream[2];
    const double of_grid =
        cost::fft<double>(cells()) + 4 * cells() * cost::stream(cells() * sizeof(std::complex<double>));
    return grids() * (of_grid + nodes * cost::spline_point(dim, cells_for_a_node) + frequencies * of_frequency);
  }
};

/// Algorithm 4.1 of Doehler, Kunis and Potts 2009: the Boolean sum of periodic spline interpolants on the oversampled
/// sparse grid. With L_j the interpolation of level j, that sum is the one over all full grids j of
/// (L_j0 - L_(j0-1)) ... (L_j(d-2) - L_(j(d-2)-1)) L_j(d-1), and each term is one spline on its grid. Its coefficients
/// come from dividing in Fourier space and one FFT, which loses no digits as a recursive filter would.
template <Precision Real>
class spline_scheme final : public linear_map<std::complex<Real>> {
 public:
  /// The points must be lists: nodes as the targets, and the cross's frequencies as the sources.
  spline_scheme(point_sets points, const spline_design& design, std::size_t threads)
      : linear_map<std::complex<Real>>(points.targets.size(), points.sources.size()),
        points_(std::move(points)),
        design_(design),
        threads_(threads),
        weights_([&](double t) { return spline_weights(design.order, t + 0.5); }, row, 4,
                 std::min<std::size_t>(design.order, 14)) {
    for (std::size_t level = 0; level <= design.levels; ++level) symbols_.emplace_back(design.order, level);
    std::vector<std::size_t> levels;
    add_grids(levels, design.levels);
  }

  static double memory_bytes(const spline_design& design, const point_sets& points, std::size_t threads) {
    const double vectors = as_double(points.targets.size() + points.sources.size());
    return as_double(points.memory_bytes()) +
           sizeof(complex) * (2 * design.cells() + as_double(threads) * (4 * design.cells() + vectors));
  }

  /// Each thread takes a fixed share of the grids, and has sums of its own.
  void apply(const job<std::complex<Real>>& work) const override {
    fft_plan<double>::revive_all();
    auto scratch = scratch_.acquire();
    scratch->resize(threads_);
    const std::size_t count = this->size(work.output) * work.columns;
    parallel_for(threads_, threads_, [&](std::size_t share, std::size_t worker) {
      workspace& own = (*scratch)[share];
      own.sums.assign(count, complex{});
      for (std::size_t g = share; g < grids_.size(); g += threads_) {
        apply_grid(grids_[g], work, own);
        if (worker == 0 && share == 0) work.progress.report(as_double(g + 1) / as_double(grids_.size()));
      }
    });
    for (std::size_t i = 0; i < count; ++i) {
      complex sum = 0;
      for (const workspace& each : *scratch) sum += each.sums[i];
      work.out[i] = static_cast<std::complex<Real>>(sum);
    }
  }

  [[nodiscard]] report describe() const override {
    report result;
    result.engine = "spline";
    result.order = static_cast<int>(design_.order);
    result.levels = static_cast<int>(design_.levels);
    result.memory_bytes = static_cast<std::size_t>(memory_bytes(design_, points_, threads_));
    result.estimated_error = design_.error();
    result.details = text("oversampling 2^", design_.oversampling, ", ", grids_.size(), " grids");
    return result;
  }

 private:
  using complex = std::complex<double>;
  static constexpr std::size_t row = greatest_spline_order;

  /// Its axes are stored by rising level, so that rows are as long as they can be.
  struct full_grid {
    std::vector<std::size_t> levels;
    std::vector<std::size_t> axes;
    const fft_plan<double>* fft;
  };

  using entry = weighted_offset;

  struct workspace {
    buffer<complex> spectra;
    buffer<complex> samples;
    buffer<complex> padded;  ///< each row goes on periodically, so that a spline's cells are consecutive
    buffer<complex> sums;
    std::vector<entry> entries;
    std::vector<entry> spare;
  };

  void add_grids(std::vector<std::size_t>& levels, std::size_t left) {
    const bool last = levels.size() + 1 == design_.dim;
    for (std::size_t level = last ? left : 0; level <= left; ++level) {
      levels.push_back(level);
      if (!last) add_grids(levels, left - level);
      if (last) add_grid(levels);
      levels.pop_back();
    }
  }

  void add_grid(const std::vector<std::size_t>& levels) {
    std::vector<std::size_t> axes(levels.size());
    std::iota(axes.begin(), axes.end(), std::size_t{0});
    std::ranges::sort(axes, {}, [&](std::size_t axis) { return levels[axis]; });
    std::vector<std::size_t> lengths(axes.size());
    std::ranges::transform(axes, lengths.begin(), [&](std::size_t axis) { return std::size_t{1} << levels[axis]; });
    grids_.push_back({levels, axes, &ffts_.try_emplace(lengths, lengths).first->second});
  }

  /// Replaces each entry by its products with `count` entries along the next axis.
  template <class Along>
  static void expand(workspace& own, std::size_t length, std::size_t count, const Along& along) {
    own.spare.resize(own.entries.size() * count);
    for (std::size_t k = 0; k < count; ++k) {
      const entry next = along(k);
      for (std::size_t e = 0; e < own.entries.size(); ++e)
        own.spare[e * count + k] = {own.entries[e].offset * length + next.offset, own.entries[e].weight * next.weight};
    }
    std::swap(own.entries, own.spare);
  }

  /// Finds the bins of a grid's spectrum that a frequency adds to.
  void find_bins(const full_grid& grid, std::size_t frequency, workspace& own) const {
    own.entries.assign(1, {0, 1});
    for (const std::size_t axis : grid.axes) {
      const std::size_t level = grid.levels[axis];
      const std::size_t length = std::size_t{1} << level;
      const std::size_t bin =
          static_cast<std::size_t>(std::llround(points_.sources.at(axis, frequency))) & (length - 1);
      const bool difference = level > 0 && axis + 1 < design_.dim;
      const double coarser = difference ? symbols_[level - 1].interpolation[bin & (length / 2 - 1)] : 0;
      expand(own, length, difference ? 2 : 1, [&](std::size_t alias) {
        const std::size_t at = bin ^ (alias * length / 2);
        return entry{at,
                     (alias == 0 ? symbols_[level].interpolation[bin] : 0) - coarser * symbols_[level].refinement[at]};
      });
    }
  }

  /// Lists the rows that a node's spline covers. Returns its first cell in them, with its weights there, each twice.
  std::size_t find_rows(const full_grid& grid, std::size_t node, workspace& own,
                        std::array<double, 2 * row>& along_row) const {
    own.entries.assign(1, {0, 1});
    std::size_t first = 0;
    for (const std::size_t axis : grid.axes) {
      const std::size_t length = std::size_t{1} << grid.levels[axis];
      const double place = points_.targets.at(axis, node) * as_double(length);
      const double t = place - std::floor(place) - 0.5;
      first = (static_cast<std::size_t>(std::llround(std::floor(place))) + 1 - design_.order / 2) & (length - 1);
      std::array<double, row> weights;
      microkernels().splines.weights(weights_.table(), t, weights.data());
      if (axis == grid.axes.back()) {
        for (std::size_t l = 0; l < 2 * row; ++l) along_row[l] = weights[l / 2];
        break;
      }
      for (std::size_t l = length; l < design_.order; ++l) weights[l & (length - 1)] += weights[l];
      expand(own, length, std::min(length, design_.order), [&](std::size_t l) {
        return entry{(first + l) & (length - 1), weights[l]};
      });
    }
    return first;
  }

  void apply_grid(const full_grid& grid, const job<std::complex<Real>>& work, workspace& own) const {
    const std::size_t k = work.columns;
    const std::size_t cells = std::size_t{1} << design_.levels;
    const std::size_t length = std::size_t{1} << grid.levels[grid.axes.back()];
    const std::size_t pitch = length + whole_batches(2 * design_.order) / 2;
    const std::size_t padded_size = cells / length * pitch;
    const std::size_t spectrum_size = round_up(cells, 4);
    own.spectra.assign(spectrum_size * k, complex{});
    own.padded.assign(padded_size * k, complex{});
    const auto at_frequencies = [&] {
      for (std::size_t j = 0; j < this->cols(); ++j) {
        find_bins(grid, j, own);
        for (std::size_t c = 0; c < k; ++c) {
          for (const auto [bin, weight] : own.entries) {
            complex& value = own.spectra[c * spectrum_size + bin];
            if (work.is_adjoint()) {
              own.sums[j * k + c] += weight * value;
            } else {
              value += weight * static_cast<complex>(work.in[j * k + c]);
            }
          }
        }
      }
    };
    work.is_adjoint() ? at_nodes(grid, work, pitch, padded_size, own) : at_frequencies();
    for (std::size_t c = 0; c < k; ++c) {
      own.samples.assign(cells, complex{});
      if (!work.is_adjoint()) grid.fft->run(false, &own.spectra[c * spectrum_size], own.samples.data());
      for (std::size_t line = 0; line < cells / length; ++line) {
        for (std::size_t l = 0; l < pitch; ++l) {
          complex& sample = own.samples[line * length + (l & (length - 1))];
          complex& cell = own.padded[c * padded_size + line * pitch + l];
          if (work.is_adjoint()) {
            sample += cell;
          } else {
            cell = sample;
          }
        }
      }
      if (work.is_adjoint()) grid.fft->run(true, own.samples.data(), &own.spectra[c * spectrum_size]);
    }
    work.is_adjoint() ? at_frequencies() : at_nodes(grid, work, pitch, padded_size, own);
  }

  void at_nodes(const full_grid& grid, const job<std::complex<Real>>& work, std::size_t pitch, std::size_t padded_size,
                workspace& own) const {
    std::array<double, 2 * row> along_row;
    for (std::size_t i = 0; i < this->rows(); ++i) {
      const std::size_t first = find_rows(grid, i, own, along_row);
      const spline_support support{own.entries, pitch, along_row.data(), design_.order};
      for (std::size_t c = 0; c < work.columns; ++c) {
        double* const cells = as_reals(&own.padded[c * padded_size + first]);
        const std::size_t at = i * work.columns + c;
        if (work.is_adjoint()) {
          microkernels().splines.spread(support, static_cast<complex>(work.in[at]), cells);
        } else {
          own.sums[at] += microkernels().splines.gather(support, cells);
        }
      }
    }
  }

  point_sets points_;
  spline_design design_;
  std::size_t threads_;
  piecewise_functions<double> weights_;
  std::vector<spline_symbols> symbols_;
  std::map<std::vector<std::size_t>, fft_plan<double>> ffts_;
  std::vector<full_grid> grids_;
  workspace_pool<std::vector<workspace>> scratch_;
};

}  // namespace swallowtail::detail
