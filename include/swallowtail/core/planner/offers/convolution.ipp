#pragma once

#include <algorithm>
#include <any>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

#include <swallowtail/core/planner/offers.hpp>

#if SWALLOWTAIL_WITH_FFTW

#include <swallowtail/core/method/fft_convolution/convolution.hpp>
#include <swallowtail/core/method/fft_convolution/sampling.hpp>
#include <swallowtail/core/method/nufft/lattice_dft.hpp>

namespace swallowtail::detail {

/// Plans a kernel of x - y as a convolution: exact for points on a lattice, and else by gridding, for a kernel that is
/// band-limited to within the tolerance. Building throws a tolerance_error if the samples do not bear the design out.
template <Precision Real>
class convolution_planner {
 public:
  using complex = std::complex<Real>;

  convolution_planner(const smooth_problem& problem, const known_sizes& sizes, const settings& options)
      : kernel_(problem.kernel), points_(problem.points), sizes_(sizes), options_(options) {
    options_.shared_scratch = std::make_shared<std::any>();
  }

  /// No offer that takes longer than `rival` for its applications is looked for.
  std::optional<price> design(double rival) {
    lattice_ = lattice_of_both(points_);
    if (lattice_) {
      for (std::size_t d = 0; d < points_.targets.dim(); ++d)
        axes_.push_back(lattice_axis(lattice_->sides[0][d], lattice_->sides[1][d]));
    } else if (!find_band(rival / (options_.applications * 30 * cycles_for::stream[2]))) {
      return std::nullopt;
    }
    std::vector<grid_axis> modes;
    double count = 1;
    for (sampled_axis& axis : axes_) {
      axis.count = grid_transform<Real>::length_for(axis.count, axes_.size());
      modes.push_back({-as_double(axis.count) / 2, 1, axis.count});
      count *= as_double(axis.count);
    }
    if (count > as_double(most_points)) return std::nullopt;
    modes_ = point_set(modes);
    const price of_samples =
        grid_transform<double>::price_for(lattice_dft<double>::sizes_for(modes, modes_), options_.threads);
    price total{count * cycles_for::stream[2], 2 * count * sizeof(complex),
                (lattice_ ? 3 * count * kernel_->cycles() + of_samples.cycles : 3 * of_samples.cycles)};
    double scratch = 2 * of_samples.bytes;
    for (const side which : {side::target, side::source}) {
      const price transform = offer_on(which, options_.tolerance / 8);
      total.cycles += transform.cycles;
      total.planning += transform.planning;
      scratch = std::max(scratch, transform.bytes + as_double(points_.memory_bytes()));
    }
    total.bytes += scratch;
    total.planning += count * 2 * cycles_for::permuted_value + cycles_for::first_touch * total.bytes;
    return price_ = total;
  }

  [[nodiscard]] map_pointer<complex> build() const {
    const buffer<std::complex<double>> samples = sample_kernel(*kernel_, axes_, options_.threads);
    if (!microkernels().in_double.all_finite(as_reals(samples.data()), 2 * samples.size()))
      throw tolerance_error("the kernel is not finite between the points");
    settings own = options_;
    own.shared_scratch = nullptr;
    buffer<std::complex<double>> spectrum(samples.size());
    lattice_dft<double>(modes_, modes_.grid(), modes_, own)
        .apply({side::source, samples.data(), spectrum.data(), 1, {}});
    double sum = 0;
    double squares = 0;
    for (std::complex<double>& each : spectrum) {
      each /= as_double(spectrum.size());
      const double size = modulus(each) / sizes_.largest;
      sum += size;
      squares += size * size;
    }
    // An error in each mode's wave may add up in one entry, and adds up in squares over all of them.
    const double gain = 2 * std::max(sum, std::sqrt(squares) * sizes_.largest / sizes_.rms / 4);
    const double of_series = lattice_ ? off_lattice_error(samples) : series_error(spectrum, gain, own);
    const double of_waves = lattice_ ? 8 * std::numeric_limits<Real>::epsilon() : options_.tolerance / 2 / gain;
    const double error = of_series + gain * of_waves;
    if (!(error <= options_.tolerance)) throw tolerance_error(text("a convolution reaches only ", rounded(error)));

    std::array<map_pointer<complex>, 2> transforms{offer_on(side::target, of_waves).build()};
    transforms[1] = points_.targets == points_.sources ? transforms[0] : offer_on(side::source, of_waves).build();
    report remarks;
    remarks.engine = "convolution";
    remarks.order = transforms[0]->describe().order;
    remarks.memory_bytes = static_cast<std::size_t>(price_.bytes);
    remarks.estimated_cycles = price_.cycles;
    remarks.estimated_error = error;
    remarks.measured_error = of_series;
    remarks.details = lattice_ ? "on a lattice, by FFTs of" : "by gridding, with modes";
    for (const sampled_axis& axis : axes_) remarks.details += text(&axis == axes_.data() ? " " : " x ", axis.count);
    if constexpr (std::is_same_v<Real, double>) {
      return std::make_shared<const convolution<Real>>(transforms, std::move(spectrum), options_.threads, remarks);
    } else {
      return std::make_shared<const convolution<Real>>(transforms, buffer<complex>(spectrum.begin(), spectrum.end()),
                                                       options_.threads, remarks);
    }
  }

 private:
  static sampled_axis lattice_axis(const grid_axis& x, const grid_axis& y) {
    sampled_axis axis{x.first - y.first, x.step, 1 - static_cast<std::int64_t>(y.count), x.count + y.count - 1};
    for (const double steps : {0.5 - as_double(y.count), as_double(x.count) - 0.5})
      axis.range.include(axis.origin + steps * axis.step);
    return axis;
  }

  bool find_band(double most_samples) {
    const std::size_t dim = points_.targets.dim();
    // Errors of one size in all entries must be small beside the mean one.
    band_probe probe(*kernel_, differences_of(points_),
                     options_.tolerance * std::min(sizes_.largest, 30 * sizes_.rms) / 16,
                     options_.tolerance * std::min(1.0, 30 * sizes_.rms / sizes_.largest));
    if (!probe.shows_smooth()) return false;
    tests_ = probe.tests();
    most_samples = std::min(most_samples, as_double(most_points) / 4);
    for (std::size_t d = 0; d < dim; ++d) {
      const double band = probe.band_on(d, most_samples);
      if (band <= 0 || !std::isfinite(band)) return false;
      axes_.push_back(probe.axis_for(d, band));
      most_samples /= as_double(axes_.back().count);
    }
    return most_samples >= 1;
  }

  [[nodiscard]] fourier_problem waves_to(const point_set& points) const {
    fourier_problem problem{{points, modes_}, {}};
    for (const sampled_axis& axis : axes_) problem.scale.push_back(1 / (axis.step * as_double(axis.count)));
    return problem;
  }

  [[nodiscard]] proposal<complex> offer_on(side which, double tolerance) const {
    settings own = options_;
    own.tolerance = tolerance;
    if (!lattice_) return propose_gridding<Real>(waves_to(points_[which]), own);
    const std::vector<grid_axis>& axes = lattice_->sides[index_of(which)];
    return {grid_transform<Real>::price_for(lattice_dft<Real>::sizes_for(axes, modes_), own.threads), "fft",
            [=, this] { return std::make_shared<const lattice_dft<Real>>(points_[which], axes, modes_, own); }};
  }

  /// What the rounding of the points can change. It is large where the kernel jumps at some distance on the lattice.
  [[nodiscard]] double off_lattice_error(const buffer<std::complex<double>>& samples) const {
    double worst = 0;
    for (const double sign : {1.0, -1.0}) {
      position nudge = lattice_->slack;
      for (std::size_t d = 0; d < greatest_dim; ++d) nudge[d] *= sign * std::pow(1.7, as_double(d));
      const buffer<std::complex<double>> moved = sample_kernel(*kernel_, axes_, options_.threads, nudge);
      for (std::size_t k = 0; k < samples.size(); ++k) {
        const double miss =
            modulus(moved[k] - samples[k]) / std::clamp(modulus(samples[k]), sizes_.rms, sizes_.largest);
        if (!(miss <= worst)) worst = is_finite(miss) ? miss : 1;
      }
    }
    return worst;
  }

  /// At the probe's tests and round them, and at the differences of random pairs of points.
  [[nodiscard]] double series_error(const buffer<std::complex<double>>& spectrum, double gain, settings own) const {
    constexpr std::size_t pairs = 1024;
    constexpr std::size_t around = 16;
    const region range = differences_of(points_);
    random_stream random(18);
    std::vector<std::array<std::size_t, 2>> drawn(pairs);
    for (auto& pair : drawn) pair = {random.below(points_.targets.size()), random.below(points_.sources.size())};
    const point_set places =
        point_set::generate(range.dim, pairs + around * tests_.size(), [&](std::size_t d, std::size_t i) {
          if (i < pairs) return points_.targets.at(d, drawn[i][0]) - points_.sources.at(d, drawn[i][1]);
          const double near =
              tests_[(i - pairs) / around][d] + (random.fraction() - 0.5) * as_double(i % around) * axes_[d].step;
          return std::clamp(near, range.axes[d].lower, range.axes[d].upper);
        });
    own.tolerance = options_.tolerance / 8 / gain;
    own.applications = 1;
    buffer<std::complex<double>> fitted(places.size());
    propose_gridding<double>(waves_to(places), own)
        .build()
        ->apply({side::target, spectrum.data(), fitted.data(), 1, {}});
    const dense_block exact = values_at(*kernel_, places.view());
    root_mean_square of_pairs;
    double worst = 0;
    for (std::size_t i = 0; i < places.size(); ++i) {
      const double miss = modulus(fitted[i] - exact.at(i, 0));
      worst = std::max(worst, miss);
      if (i < pairs) of_pairs.include(miss);
    }
    return std::max(worst / sizes_.largest, 2 * of_pairs.value() / sizes_.rms);
  }

  kernel_pointer kernel_;
  point_sets points_;
  known_sizes sizes_;
  settings options_;
  std::optional<common_lattice> lattice_;
  std::vector<position> tests_;
  std::vector<sampled_axis> axes_;
  point_set modes_;
  price price_;
};

template <Precision Real>
std::optional<proposal<std::complex<Real>>> propose_convolution(const smooth_problem& problem, const known_sizes& sizes,
                                                                double rival, const settings& options) {
  if (problem.points.targets.dim() > greatest_nufft_dim || !(sizes.rms > 0)) return std::nullopt;
  const auto planner = std::make_shared<convolution_planner<Real>>(problem, sizes, options);
  try {
    const std::optional<price> found = planner->design(rival);
    if (found && found->fits(options.memory_limit) && found->over(options.applications).cycles < rival)
      return proposal<std::complex<Real>>{*found, "convolution", [planner] { return planner->build(); }};
  } catch (const tolerance_error&) {  // gridding cannot serve, and other engines remain
  }
  return std::nullopt;
}

}  // namespace swallowtail::detail

#endif
