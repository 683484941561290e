#pragma once

#include <algorithm>
#include <any>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <limits>
#include <memory>
#include <optional>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include <swallowtail/core/method/ewald/design.hpp>
#include <swallowtail/core/method/nufft/convolution.hpp>
#include <swallowtail/core/method/nufft/nufft.hpp>
#include <swallowtail/core/planner/solver.hpp>

namespace swallowtail::detail {

/// Ewald's method for a periodic sum: a short-range part by a cell list, and a long-range part by NUFFTs.
template <Precision Real>
struct ewald_method {
  static constexpr std::string_view name = "ewald";
  static constexpr engine_kind engine = engine_kind::convolution;

  struct design_type : basic_design {
    ewald_design choices;
  };

  static outcome<price> estimate(const problem& given, const context& /*within*/) {
    if (!given.lattice) return refusal{cause::unsuited, "it takes periodic sums alone"};
    if (given.lattice->of_one_image()->in_radial_functions() == nullptr)
      return refusal{cause::unsuited,
                     "the formula does not show the kernel to be functions of r times polynomials in x - y"};
    // Each point takes a window, which has a cell for each digit.
    const auto width = static_cast<std::size_t>(std::max(2.0, -std::log10(given.options.tolerance)));
    return price{given.point_count() * cost::stencil_point<Real>(given.dim(), width, false), 0,
                 least_planning + cost::sorting_plan(given.point_count())};
  }

  static outcome<design_type> design(const problem& given, const context& within) {
    if (auto obstacle = given.past_range()) return *obstacle;
    outcome<ewald_design> best = ewald_designer<Real>(given).best(std::pow(0.15, as_double(within.attempt)));
    if (!best) return best.why();
    best->cost.planning += least_planning;
    return design_type{{best->cost}, std::move(*best)};
  }

  static outcome<built_plan> build(const problem& given, design_type& chosen, const context& within) {
    const ewald_design& design = chosen.choices;
    const ewald_splitting& splitting = *design.splitting;
    const kernel_matrix& kernel = *given.lattice->of_one_image();
    const std::size_t threads = design.cost.cycles < cost::worth_threads ? 1 : given.options.threads;
    const kernel_pointer short_range = splitting.short_range(kernel, *given.formula);

    const complex_values values(kernel);
    buffer<complex> spectrum;
    spectrum.reserve(ewald_spectrum::modes_of(design.axes).size() * values.layout.values);
    const ewald_spectrum::sizes sizes =
        ewald_spectrum(*given.lattice, design.axes, design.digits)
            .compute(*short_range, splitting.cutoff(), splitting.wavenumber(), threads, [&](const auto& coefficients) {
              spectrum.insert(spectrum.end(), coefficients.begin(), coefficients.end());
            });
    within.progress.report(0.6);
    // What lies beyond the band stands for the error, which is gathered round the images.
    const double miss = sizes.norm_beyond_band / std::sqrt(share_of_ball(design)) / design.allowed_error;
    if (!(miss <= most_miss)) {
      // The next design has a wider band for the same tolerance.
      return refusal{cause::missed,
                     text("the spectrum of Ewald's long-range part is ", rounded(miss),
                          " times too large beyond its band: loosen the tolerance, or use the fmm"),
                     std::isfinite(miss) ? std::optional(1.0) : std::nullopt};
    }

    // An error in each mode's wave may add up in one entry, and adds up in squares over all of them.
    const magnitude size = given.size();
    const double weight = std::min(1.0, window_weight / as_double(given.dim()));
    const double gain = weight * std::max({sizes.sum / size.largest, sizes.norm / size.rms / 4, 0.01});
    settings options = given.options;
    options.tolerance = std::clamp(options.tolerance / gain, 100.0 * std::numeric_limits<Real>::epsilon(), 0.1);
    options.memory_limit -= design.cost.bytes - design.transform_bytes;
    std::any scratch;
    const auto transform_on = [&](side which) -> map_pointer<complex> {
      const fourier_problem waves = design.waves_to(which);
      return std::make_shared<const nufft<Real>>(waves, nufft_designer<Real>(waves, options).best(), options, &scratch);
    };
    std::array<map_pointer<complex>, 2> transforms{transform_on(side::target)};
    transforms[1] = given.points.targets == given.points.sources ? transforms[0] : transform_on(side::source);
    report of_waves;
    of_waves.memory_bytes = bytes_of(spectrum);
    // The grids are counted once, as workspace.
    for (std::size_t s = 0; s < (transforms[0] == transforms[1] ? 1 : 2); ++s) {
      const double held = as_double(transforms[s]->describe().memory_bytes) - transforms[s]->workspace_bytes(1);
      of_waves.memory_bytes += static_cast<std::size_t>(std::max(0.0, held));
    }
    const auto far =
        std::make_shared<const convolution<Real>>(transforms, std::move(spectrum), threads, of_waves, values.layout);

    const auto near = std::make_shared<const cell_list>(near_kernel_for(given, design, short_range), splitting.cutoff(),
                                                        given.lattice->cell(), given.points, design.places, threads);
    if (!is_finite(value_at(kernel, {}))) require_finite(*near, given);
    const any_map sum = map_of_scalar<Real>(kernel.is_complex(), [&]<class Scalar>(std::type_identity<Scalar>) {
      map_pointer<Scalar> long_range = narrowed<Scalar, Real>(far);
      if constexpr (!is_complex<Scalar>) {
        if (values.pairs_rows)
          long_range = std::make_shared<const paired_rows_map<Real>>(far, kernel.layout().rows, threads);
      }
      return std::make_shared<const sum_map<Scalar>>(
          std::vector<map_pointer<Scalar>>{std::make_shared<const sorted_map<Scalar, cell_list>>(near), long_range});
    });
    const double bytes = as_double(report_of(sum).memory_bytes) + far->workspace_bytes(1);
    require_memory("Ewald's method", bytes, given.options.memory_limit);
    const auto explain = [&](report& remarks) {
      report own;
      own.engine = name_of(engine);
      own.order = transforms[0]->describe().order;
      own.memory_bytes = static_cast<std::size_t>(bytes);
      own.measured_error = 0.6 * miss * given.options.tolerance;
      own.estimated_error = *own.measured_error + gain / 2 * transforms[0]->describe().estimated_error;
      own.direct_share = std::min(1.0, design.pair_share);
      own.details = text("cutoff ", rounded(splitting.cutoff()), ", with ",
                         std::lround(design.pair_share * as_double(given.points.sources.size())),
                         " near entries for each target; NUFFTs with modes");
      for (const ewald_axis& axis : design.axes)
        own.details += text(&axis == design.axes.data() ? " " : " x ", axis.count);
      remarks = own;
    };
    return built_plan{amended(sum, explain), assurance::measured};
  }

 private:
  using complex = std::complex<Real>;

  /// Plans of 1 / r and its gradient, at tolerances from 1e-3 to 1e-12, erred by 0.6 tolerances at most for each time
  /// that their spectrum reached the allowed error.
  static constexpr double most_miss = 1.25;
  /// The windows' bound is for a wave that is the fastest on every axis at once, and the spectrum has little of those.
  /// It counts with this weight over the dimension. Half of that still did not show beside the splitting's error for
  /// 1 / r and its gradient in space.
  static constexpr double window_weight = 1.2;
  /// The cycles of the splitting, of its formula and of FFTW's plans.
  static constexpr double least_planning = 1e7;

  static near_kernel near_kernel_for(const problem& given, const ewald_design& design, kernel_pointer short_range) {
    if (!design.is_fitted) return near_kernel(std::move(short_range));
    const radial_cutoff cutoff = design.splitting->of_functions();
    return {given.lattice->of_one_image(),
            given.dim(),
            {cutoff.distance, design.fit_error, given.size().rms, 1},
            cutoff,
            std::move(short_range)};
  }

  /// The share of the grid that is within the cutoff of an image.
  static double share_of_ball(const ewald_design& design) {
    double share = 1;
    for (const ewald_axis& axis : design.axes) {
      const double own = 1.6 * design.splitting->cutoff() / axis.period;
      share *= axis.is_level() ? 1 : axis.is_periodic ? own : std::min(1.0, own);
    }
    return share;
  }

  /// Throws the input_error of the first target that coincides with a source.
  static void require_finite(const cell_list& near, const problem& given) {
    cell_list::workspace scratch;
    const auto planes_on = [&](buffer<double>& storage, side which) {
      return planes_in(storage, near.size(which), near.components(which) * given.kernel->parts_of_a_value());
    };
    const planes<double> ones = planes_on(scratch.weights, side::source);
    const planes<double> sums = planes_on(scratch.sums, side::target);
    std::ranges::fill(scratch.weights, 1.0);
    near.apply(side::target, ones, sums, scratch, {});
    for (std::size_t k = 0; k < sums.components * near.size(side::target); ++k) {
      const std::size_t i = k % near.size(side::target);
      if (!std::isfinite(sums.at(k / near.size(side::target), i)))
        require_finite_line(*given.kernel, given.points, side::target, near.order(side::target)[i]);
    }
  }
};

}  // namespace swallowtail::detail
