#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <numbers>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include <swallowtail/core/method/ewald/cell_list.hpp>
#include <swallowtail/core/method/ewald/spectrum.hpp>
#include <swallowtail/core/method/ewald/splitting.hpp>
#include <swallowtail/core/method/nufft/design.hpp>
#include <swallowtail/core/planner/problem.hpp>

namespace swallowtail::detail {

/// The share of all pairs of points that are within some distance, with each image counted, from a sample.
class pair_distribution {
 public:
  pair_distribution(const periodic_cell& cell, const point_sets& places) : cell_(cell) {
    // This is a few pairs for each point, and so some dozens within a cutoff that has a hundred neighbours.
    const auto count = static_cast<std::size_t>(std::clamp(2 * std::pow(places.entries(), 0.25), 32.0, 2048.0));
    random_stream random(21);
    const point_set targets = places.targets.subset(stratified_indices(places.targets.size(), count, random));
    const point_set sources = places.sources.subset(stratified_indices(places.sources.size(), count, random));
    pairs_ = as_double(targets.size() * sources.size());
    std::vector<double> squares(sources.size());
    for (std::size_t i = 0; i < targets.size(); ++i) {
      std::ranges::fill(squares, 0.0);
      for (std::size_t d = 0; d < cell.dim(); ++d) {
        const double target = targets.at(d, i);
        const double period = cell.period(d);
        const double per_unit = 1 / cell.shortest();
        const double* const others = sources.view().data + d * sources.size();
        for (std::size_t j = 0; j < squares.size(); ++j) {
          const double gap = std::abs(target - others[j]);
          const double nearest = std::min(gap, period - gap) * per_unit;
          squares[j] += nearest * nearest;
        }
      }
      for (const double square : squares) ++below_[bin_of(square)];
    }
    std::partial_sum(below_.begin(), below_.end(), below_.begin());
  }

  [[nodiscard]] double share_within(double distance) const {
    constexpr double least_pairs = 48;
    // Where the sample has too few pairs, the points are taken to be spread evenly.
    const double square = std::pow(distance / cell_.shortest(), 2);
    std::size_t bin = bin_of(square);
    while (bin + 1 < below_.size() && below_[bin] < std::min(least_pairs, pairs_)) ++bin;
    const auto upper = std::bit_cast<double>(static_cast<std::uint64_t>(bin + 1) << 50U);
    double share = below_[bin] / pairs_ * std::pow(square / upper, as_double(cell_.dim()) / 2);
    for (std::size_t d = 0; d < cell_.dim(); ++d) share *= std::max(1.0, 1.6 * distance / cell_.period(d));
    return share;
  }

 private:
  /// The exponent and two bits of the mantissa.
  static std::size_t bin_of(double square) { return std::bit_cast<std::uint64_t>(square) >> 50U; }

  const periodic_cell& cell_;
  double pairs_;
  std::vector<double> below_ = std::vector<double>(std::size_t{1} << 13U);
};

struct ewald_design {
  price cost{};
  point_sets places{};  ///< the points in the cell's coordinates
  std::optional<ewald_splitting> splitting{};
  std::vector<ewald_axis> axes{};
  double transform_bytes = 0;  ///< the part of the price that one NUFFT takes
  double pair_share = 0;       ///< of the pairs within the cutoff
  double allowed_error = 0;    ///< of the long-range part, at distances of about the cutoff
  double digits = 0;           ///< the natural logarithm of the accuracy of the blending
  bool is_fitted = false;      ///< the near entries are enough to repay a fit of the kernel's functions
  double fit_error = 0;        ///< what that may err by, relative to the entries of one image

  [[nodiscard]] fourier_problem waves_to(side which) const {
    fourier_problem waves{{places[which], ewald_spectrum::modes_of(axes)}, {}};
    for (const ewald_axis& axis : axes) waves.scale.push_back(1 / axis.period);
    return waves;
  }
};

/// Chooses the cutoff at which the cell list and the Fourier series together cost least.
template <Precision Real>
class ewald_designer {
 public:
  explicit ewald_designer(const problem& given)
      : given_(given),
        kernel_(*given.lattice->of_one_image()),
        cell_(given.lattice->cell()),
        places_(cell_.to_cell(given.points)),
        pairs_(cell_, places_),
        values_(kernel_),
        is_mutual_(given.points.targets == given.points.sources && kernel_.has_mirror()) {
    if (near_terms::of(kernel_)) fitted_entry_ = near_kernel::expected_cycles(kernel_);
  }

  /// The splitting aims at this share of the allowed error.
  [[nodiscard]] outcome<ewald_design> best(double aim) const {
    double widest = cell_.longest();
    for (std::size_t d = 0; d < cell_.dim(); ++d) widest = std::max(widest, differences_on(d).width() / 2);
    const auto total = [&](const ewald_design& design) { return design.cost.over(given_.options.applications); };
    ewald_design chosen;
    double cutoff = 0;
    for (int step = 0; step < 160; ++step) {
      const double tried = widest * std::exp2(-step / 6.0);
      const ewald_design design = priced(tried, usual_band(tried));
      if (total(design).beats(total(chosen), given_.options.memory_limit)) {
        chosen = design;
        cutoff = tried;
      }
    }
    if (cutoff == 0) return refusal{cause::unprofitable, "its grid would be too large for any cutoff"};
    if (!is_smooth_beyond(cutoff, chosen.allowed_error))
      return refusal{cause::unsuited, "the formula does not show the kernel smooth beyond the cutoff"};
    std::optional<ewald_splitting> splitting =
        ewald_splitting::within(kernel_, cutoff, usual_band(cutoff), aim * chosen.allowed_error);
    if (!splitting) return refusal{cause::unsuited, "no splitting leaves a long-range part that is smooth enough"};
    chosen = priced(cutoff, splitting->wavenumber() * cutoff, /*with_transforms=*/true);
    chosen.splitting = std::move(splitting);
    // The errors of all images within the cutoff may have one sign.
    chosen.fit_error = std::min(fit_share * given_.options.tolerance, chosen.allowed_error / size_at(cutoff) / 4) /
                       std::max(1.0, chosen.pair_share);
    return chosen;
  }

 private:
  /// The share of the tolerance for the error at the cutoff, beside the largest entry and beside a typical one.
  static constexpr double splitting_share = 0.3;
  static constexpr double fit_share = 0.05;
  /// The cycles to fit one function of r, as measured for 1 / r and Yukawa's kernel.
  static constexpr double fitting = 1e6;
  /// The grid reaches this far past the band, so that the modes between show the error.
  static constexpr double band_margin = 1.03;

  [[nodiscard]] interval differences_on(std::size_t d) const {
    const interval& x = places_.targets.bounds(d);
    const interval& y = places_.sources.bounds(d);
    return {x.lower - y.upper, x.upper - y.lower};
  }

  /// The error lies within a few cutoffs of each image, and so counts for the mean as those pairs do.
  [[nodiscard]] double allowed_at(double cutoff) const {
    const magnitude size = given_.size();
    const double share = std::max(pairs_.share_within(cutoff), 1e-12);
    return splitting_share * given_.options.tolerance *
           std::min(size.largest / std::sqrt(std::max(1.0, share)), size.rms / std::sqrt(share));
  }

  [[nodiscard]] double size_at(double cutoff) const {
    const std::array<double, 9> places{cutoff, 0.8 * cutoff, 2 * cutoff, 0, 0.6 * cutoff, 0, 0, 0.3 * cutoff, 0};
    const dense_block values = values_at(kernel_, {places.data(), 3, 3});
    return std::max({largest_value(values, 0, 0), largest_value(values, 1, 0), largest_value(values, 2, 0)});
  }

  /// The error of 1 / r is about 0.5 exp(-0.88 band) of its value at the cutoff.
  [[nodiscard]] double usual_band(double cutoff) const {
    const double band = std::log(0.5 * size_at(cutoff) / allowed_at(cutoff)) / 0.88;
    return band > ewald_splitting::least_band ? std::min(band, ewald_splitting::greatest_band)
                                              : ewald_splitting::least_band;
  }

  /// A narrow feature could lie between the samples. A wider one shows in the spectrum.
  [[nodiscard]] bool is_smooth_beyond(double cutoff, double allowed) const {
    std::vector<region> shells(48, region::around({}, cell_.dim()));
    for (int k = 0; region & shell : shells) {
      shell.axes[0] = {std::ldexp(cutoff, k), std::ldexp(cutoff, k + 1)};
      ++k;
    }
    const radial_expansion& expansion = *kernel_.in_radial_functions();
    const double degree = as_double(expansion.degree(expansion.polynomials.size() - 1));
    return holds_on_pieces(shells, 4000, cutoff / 4, [&](const region& shell) {
      const block_bounds bounds = bounds_at(ewald_splitting::functions_of(kernel_), shell);
      const double scaled = allowed / std::pow(shell.axes[0].upper, degree);
      return std::isfinite(bounds.largest()) && is_smooth(bounds, std::max(scaled, 1e-14 * bounds.largest()));
    });
  }

  /// The axis has no modes if there would be too many.
  [[nodiscard]] ewald_axis axis_for(std::size_t d, double cutoff, double wavenumber, double digits) const {
    ewald_axis axis{cell_.period(d), 0};
    if (!cell_.is_periodic(d)) {
      interval range = differences_on(d);
      if (range.width() == 0) return {cutoff, 1, range.lower, 0, false};
      // The transform of the error function's slope falls by those digits within the band. The blending keeps away
      // from zero, where the kernel takes all of the band itself.
      const double blend = 4 * digits / wavenumber;
      if (range.least_magnitude() < blend + cutoff) range = intervals::hull(range, {-cutoff / 2, cutoff / 2});
      axis = {range.width() + blend, 0, range.centre(), blend, false};
    }
    const double least = band_margin * wavenumber * axis.period / std::numbers::pi + 2;
    if (least < 1e9) axis.count = grid_transform<double>::length_for(static_cast<std::size_t>(least), cell_.dim());
    return axis;
  }

  [[nodiscard]] ewald_design priced(double cutoff, double band, bool with_transforms = false) const {
    ewald_design design{{}, places_};
    design.pair_share = pairs_.share_within(cutoff);
    design.allowed_error = allowed_at(cutoff);
    design.digits = std::max(band, 2 - std::log(given_.options.tolerance));
    double modes = 1;
    double samples = 1;
    double images = 1;  // within the cutoff of a sample
    for (std::size_t d = 0; d < cell_.dim(); ++d) {
      const ewald_axis& axis = design.axes.emplace_back(axis_for(d, cutoff, band / cutoff, design.digits));
      modes *= as_double(axis.count);
      samples *= as_double(axis.count) * (1 + axis.blend / axis.period);
      images *= axis.is_level() ? 1 : std::min(2 * cutoff / axis.period, axis.is_periodic ? 1e9 : 1);
    }
    if (modes == 0 || modes >= as_double(most_points) / 8) return design;

    const matrix_layout& layout = values_.layout;
    const double parts = as_double(kernel_.parts());
    const double functions = as_double(ewald_splitting::functions_of(kernel_).parts());
    const double polynomials = cost::entry(as_double(breakup::terms_for(band)) * functions, 0);
    // Without a fit, an entry takes some steps of the interpreter too, which load and store.
    const double entry = kernel_.cycles() + polynomials + cost::entry(16 * parts, 0) + 1;
    // The boxes round one have up to four times the volume of a ball.
    const double targets = as_double(given_.points.targets.size());
    const double evaluated = (design.pair_share * given_.points.entries() * (1 + as_double(cell_.dim())) +
                              100 * targets * std::max(1.0, images)) *
                             (is_mutual_ ? cost::symmetric_share : 1);
    const double saved = fitted_entry_ ? evaluated * (entry - *fitted_entry_ - polynomials) : 0;
    design.is_fitted = saved * given_.options.applications > fitting * functions;
    price& total = design.cost = {
        evaluated * entry - (design.is_fitted ? saved : 0) + given_.point_count() * cycles_for::permuted_value +
            modes * as_double(layout.places.size()) * cycles_for::stream[2],
        cell_list::bytes_for(kernel_, given_.points, given_.options.threads),
        cost::sorting_plan(given_.point_count()) + (design.is_fitted ? fitting * functions : 0)};
    double& workspace = design.transform_bytes;
    for (const side which : {side::target, side::source}) {
      const price transform = with_transforms ? transform_price(design, which) : rough_transform_price(modes, which);
      total.cycles += as_double(layout.on(which)) * transform.cycles;
      total.planning += transform.planning;
      workspace = std::max(workspace, transform.bytes);
      total.bytes += as_double(given_.points[which].size() * (3 * kernel_.layout().on(which) + 2) * sizeof(Real));
    }
    const double spectrum = modes * as_double(layout.values) * sizeof(std::complex<Real>);
    const double vectors =
        modes * as_double(layout.is_scalar() ? 1 : layout.rows + layout.columns) * sizeof(std::complex<Real>);
    total.bytes += spectrum + std::max(vectors + workspace, (samples * parts + 6 * modes) * sizeof(double));
    total.planning +=
        samples * (std::pow(3.0, as_double(cell_.rank())) * kernel_.cycles() + 10 * parts + images * (entry + 10)) +
        as_double(layout.values) * (cost::fft<double>(modes) + 30 * modes) + cycles_for::first_touch * total.bytes;
    return design;
  }

  [[nodiscard]] price transform_price(const ewald_design& design, side which) const {
    settings options = given_.options;
    options.tolerance *= 2;
    return nufft_designer<Real>(design.waves_to(which), options).best();
  }

  /// At the oversampling that the NUFFT mostly takes here.
  [[nodiscard]] price rough_transform_price(double modes, side which) const {
    const double cells = modes * std::pow(1.5, as_double(cell_.dim()));
    const auto width = static_cast<std::size_t>(3 - std::log10(given_.options.tolerance));
    const double bytes = cells * sizeof(std::complex<Real>);
    return {0.7 * cost::fft<Real>(cells + 1) + 4 * cells * cost::stream(bytes) +
                as_double(given_.points[which].size()) *
                    cost::stencil_point<Real>(cell_.dim(), width, which == side::source),
            bytes};
  }

  const problem& given_;
  const kernel_matrix& kernel_;
  const periodic_cell& cell_;
  point_sets places_;
  pair_distribution pairs_;
  complex_values values_;
  bool is_mutual_;
  std::optional<double> fitted_entry_;  ///< the cycles of an entry of one image, if its terms can be fitted
};

}  // namespace swallowtail::detail
