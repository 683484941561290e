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

#include <swallowtail/core/certify/direct_comparison.hpp>
#include <swallowtail/core/method/fft_convolution/common_lattice.hpp>
#include <swallowtail/core/method/fft_convolution/sampling.hpp>
#include <swallowtail/core/method/nufft/convolution.hpp>
#include <swallowtail/core/method/nufft/lattice_dft.hpp>
#include <swallowtail/core/method/nufft/nufft.hpp>
#include <swallowtail/core/planner/problem.hpp>

namespace swallowtail::detail {

/// The Fourier series that stands for one value of a kernel of x - y.
struct series_design {
  kernel_pointer kernel;
  std::vector<sampled_axis> axes{};
  point_set modes{};
  std::vector<position> tests{};  ///< differences at which the series is compared with the kernel
  price cost{};
};

/// Designs and builds such series: exact ones for points on a lattice, and else through NUFFTs, for a kernel that is
/// band-limited to within the tolerance.
template <Precision Real>
class series_builder {
 public:
  using complex = std::complex<Real>;

  series_builder(const problem& given, const std::optional<common_lattice>& lattice)
      : given_(given), points_(given.points), tolerance_(given.options.tolerance), lattice_(lattice) {}

  [[nodiscard]] outcome<series_design> design(const kernel_pointer& kernel) const {
    series_design series{kernel};
    if (lattice_) {
      for (std::size_t d = 0; d < given_.dim(); ++d)
        series.axes.push_back(lattice_axis(lattice_->sides[0][d], lattice_->sides[1][d]));
    } else if (auto obstacle = find_band(series)) {
      return *obstacle;
    }
    std::vector<grid_axis> modes;
    double count = 1;
    for (sampled_axis& axis : series.axes) {
      axis.count = grid_transform<Real>::length_for(axis.count, series.axes.size());
      modes.push_back({-as_double(axis.count) / 2, 1, axis.count});
      count *= as_double(axis.count);
    }
    if (count > as_double(most_points)) return too_many_modes();
    series.modes = point_set(modes);
    const price of_samples =
        grid_transform<double>::price_for(lattice_dft<double>::sizes_for(modes, series.modes), threads());
    price& total = series.cost = {count * cycles_for::stream[2], count * sizeof(complex),
                                  lattice_ ? 3 * count * kernel->cycles() + of_samples.cycles : 3 * of_samples.cycles};
    // An application holds the modes and one transform's grid. Planning holds the samples, their copy and an FFT.
    double workspace = 0;
    for (const side which : {side::target, side::source}) {
      const price transform = price_on(which, series);
      total.cycles += transform.cycles;
      total.planning += transform.planning;
      workspace = std::max(workspace, transform.bytes + as_double(points_.memory_bytes()));
    }
    total.bytes = std::max(2 * total.bytes + workspace, 2 * count * sizeof(std::complex<double>) + of_samples.bytes);
    total.planning += count * 2 * cycles_for::permuted_value + cycles_for::first_touch * total.bytes;
    return series;
  }

  /// Refuses if the series that the samples give misses the tolerance.
  [[nodiscard]] outcome<map_pointer<complex>> build(const series_design& series) const {
    const magnitude size = given_.size();
    buffer<std::complex<double>> samples = sample_kernel(*series.kernel, series.axes, threads());
    if (!microkernels().in_double.all_finite(as_reals(samples.data()), 2 * samples.size()))
      return refusal{cause::inaccurate, "the kernel is not finite at some difference between the points"};
    const double off_lattice = lattice_ ? off_lattice_error(series, samples) : 0;
    buffer<std::complex<double>> spectrum = zero_samples(samples.size());
    lattice_dft<double>(series.modes, series.modes.grid(), series.modes, threads(), nullptr)
        .apply({side::source, samples.data(), spectrum.data(), 1, {}});
    samples = buffer<std::complex<double>>();
    double sum = 0;
    double squares = 0;
    for (std::complex<double>& each : spectrum) {
      each /= as_double(spectrum.size());
      const double share = modulus(each) / size.largest;
      sum += share;
      squares += share * share;
    }
    // An error in each mode's wave may add up in one entry, and adds up in squares over all of them.
    const double gain = 2 * std::max(sum, std::sqrt(squares) * size.largest / size.rms / 4);
    const double of_series = lattice_ ? off_lattice : series_error(series, spectrum, gain);
    const double of_waves = lattice_ ? 8 * std::numeric_limits<Real>::epsilon() : tolerance_ / 2 / gain;
    const double error = of_series + gain * of_waves;
    if (!(error <= tolerance_)) {
      return refuse(
          cause::inaccurate, "it reaches only ", rounded(error),
          off_lattice > tolerance_ ? ", since the kernel tells the points from the lattice that they are near" : "");
    }

    std::any scratch;
    std::array<map_pointer<complex>, 2> transforms{transform_on(side::target, series, of_waves, scratch)};
    transforms[1] =
        points_.targets == points_.sources ? transforms[0] : transform_on(side::source, series, of_waves, scratch);
    report remarks;
    remarks.engine = "convolution";
    remarks.order = transforms[0]->describe().order;
    remarks.memory_bytes = static_cast<std::size_t>(series.cost.bytes);
    remarks.estimated_cycles = series.cost.cycles;
    remarks.estimated_error = error;
    remarks.measured_error = of_series;
    remarks.details = lattice_ ? "on a lattice, by FFTs of" : "by NUFFTs, with modes";
    for (const sampled_axis& axis : series.axes)
      remarks.details += text(&axis == series.axes.data() ? " " : " x ", axis.count);
    return map_pointer<complex>(std::make_shared<const convolution<Real>>(
        transforms, in_precision_of_plan(std::move(spectrum)), threads(), remarks));
  }

 private:
  [[nodiscard]] std::size_t threads() const { return given_.options.threads; }

  static refusal too_many_modes() {
    return {cause::unsuited, "the kernel varies so fast, beside the extent of the points, that its grid would not fit"};
  }

  static buffer<complex> in_precision_of_plan(buffer<std::complex<double>> spectrum) {
    if constexpr (std::is_same_v<Real, double>) {
      return spectrum;
    } else {
      return {spectrum.begin(), spectrum.end()};
    }
  }

  static sampled_axis lattice_axis(const grid_axis& x, const grid_axis& y) {
    sampled_axis axis{x.first - y.first, x.step, 1 - static_cast<std::int64_t>(y.count), x.count + y.count - 1};
    for (const double steps : {0.5 - as_double(y.count), as_double(x.count) - 0.5})
      axis.range.include(axis.origin + steps * axis.step);
    return axis;
  }

  std::optional<refusal> find_band(series_design& series) const {
    const magnitude size = given_.size();
    if (!(size.rms > 0)) return refusal{cause::unsuited, "most rows of the matrix are zero"};
    // Errors of one size in all entries must be small beside the mean one.
    band_probe probe(*series.kernel, differences_of(points_), tolerance_ * std::min(size.largest, 30 * size.rms) / 16,
                     tolerance_ * std::min(1.0, 30 * size.rms / size.largest));
    if (!probe.shows_smooth())
      return refusal{
          cause::unsuited,
          "the points lie on no lattice, and the formula does not show the kernel smooth at all their differences"};
    series.tests = probe.tests();
    double most_samples = as_double(most_points) / 4;
    for (std::size_t d = 0; d < given_.dim(); ++d) {
      const double band = probe.band_on(d, most_samples);
      if (band <= 0 || !std::isfinite(band)) return too_many_modes();
      series.axes.push_back(probe.axis_for(d, band));
      most_samples /= as_double(series.axes.back().count);
    }
    return most_samples >= 1 ? std::nullopt : std::optional(too_many_modes());
  }

  static fourier_problem waves_to(const point_set& points, const series_design& series) {
    fourier_problem waves{{points, series.modes}, {}};
    for (const sampled_axis& axis : series.axes) waves.scale.push_back(1 / (axis.step * as_double(axis.count)));
    return waves;
  }

  [[nodiscard]] settings with_tolerance(double tolerance) const {
    settings own = given_.options;
    own.tolerance = tolerance;
    return own;
  }

  [[nodiscard]] price price_on(side which, const series_design& series) const {
    if (!lattice_) return nufft_designer<Real>(waves_to(points_[which], series), with_tolerance(tolerance_ / 8)).best();
    return grid_transform<Real>::price_for(lattice_dft<Real>::sizes_for(lattice_->sides[index_of(which)], series.modes),
                                           threads());
  }

  [[nodiscard]] map_pointer<complex> transform_on(side which, const series_design& series, double tolerance,
                                                  std::any& scratch) const {
    if (lattice_)
      return std::make_shared<const lattice_dft<Real>>(points_[which], lattice_->sides[index_of(which)], series.modes,
                                                       threads(), &scratch);
    const fourier_problem waves = waves_to(points_[which], series);
    const settings own = with_tolerance(tolerance);
    return std::make_shared<const nufft<Real>>(waves, nufft_designer<Real>(waves, own).best(), own, &scratch);
  }

  /// What the points' distances from their nodes can change. It is large where the kernel jumps at some difference on
  /// the lattice. Where points on one node differ, the kernel may have its narrowest features, and so is enclosed.
  [[nodiscard]] double off_lattice_error(const series_design& series,
                                         const buffer<std::complex<double>>& samples) const {
    const magnitude size = given_.size();
    const auto relative = [&](double miss, double value) {
      return is_finite(miss) ? miss / std::clamp(value, size.rms, size.largest) : 1;
    };
    double worst = 0;
    region on_one_node = region::around({}, given_.dim());
    bool has_zero = true;
    for (std::size_t d = 0; d < given_.dim(); ++d) {
      const sampled_axis& axis = series.axes[d];
      has_zero = has_zero && axis.range.least_magnitude() == 0 && std::remainder(axis.origin, axis.step) == 0;
      if (!lattice_->exact_zeros[d]) on_one_node.axes[d] = {-lattice_->slack[d], lattice_->slack[d]};
    }
    if (has_zero && !on_one_node.is_point()) {
      const block_bounds bounds = bounds_at(*series.kernel, on_one_node);
      worst = relative(bounds.re.width() + bounds.im.width(), bounds.largest());
    }
    if (lattice_->slack == position{}) return worst;
    for (const double sign : {1.0, -1.0}) {
      // The axes move by different shares, so that their effects do not cancel, and by twice the slack at least, so
      // that rounding does not undo that.
      position nudge = lattice_->slack;
      for (std::size_t d = 0; d < given_.dim(); ++d) {
        const double last_place = std::numeric_limits<double>::epsilon() * series.axes[d].range.largest_magnitude();
        if (nudge[d] > 0) nudge[d] = sign * std::pow(1.7, as_double(d)) * 2 * std::max(nudge[d], last_place);
      }
      const buffer<std::complex<double>> moved =
          sample_kernel(*series.kernel, series.axes, threads(), nudge, lattice_->exact_zeros);
      for (std::size_t k = 0; k < samples.size(); ++k) {
        if (moved[k] != samples[k])
          worst = std::max(worst, relative(modulus(moved[k] - samples[k]), modulus(samples[k])));
      }
    }
    return worst;
  }

  /// The series' relative error near the probe's test points, and at the differences of random pairs of points.
  [[nodiscard]] double series_error(const series_design& series, const buffer<std::complex<double>>& spectrum,
                                    double gain) const {
    constexpr std::size_t pairs = 1024;
    constexpr std::size_t around = 16;
    const region range = differences_of(points_);
    random_stream random(18);
    std::vector<std::array<std::size_t, 2>> drawn(pairs);
    for (auto& pair : drawn) pair = {random.below(points_.targets.size()), random.below(points_.sources.size())};
    const point_set places =
        point_set::generate(range.dim, pairs + around * series.tests.size(), [&](std::size_t d, std::size_t i) {
          if (i < pairs) return points_.targets.at(d, drawn[i][0]) - points_.sources.at(d, drawn[i][1]);
          const double near = series.tests[(i - pairs) / around][d] +
                              (random.fraction() - 0.5) * as_double(i % around) * series.axes[d].step;
          return std::clamp(near, range.axes[d].lower, range.axes[d].upper);
        });
    settings own = with_tolerance(tolerance_ / 8 / gain);
    own.applications = 1;
    buffer<std::complex<double>> fitted(places.size());
    const fourier_problem waves = waves_to(places, series);
    nufft<double>(waves, nufft_designer<double>(waves, own).best(), own, nullptr)
        .apply({side::target, spectrum.data(), fitted.data(), 1, {}});
    const dense_block exact = values_at(*series.kernel, places.view());
    error_sample sample;
    for (std::size_t i = 0; i < places.size(); ++i) sample.include(fitted[i], exact.at(i, 0), i < pairs ? 1 : 0);
    return std::max(sample.errors.largest() / given_.size().largest, 2 * sample.errors.value() / given_.size().rms);
  }

  const problem& given_;
  const point_sets& points_;
  double tolerance_;
  const std::optional<common_lattice>& lattice_;
};

}  // namespace swallowtail::detail
