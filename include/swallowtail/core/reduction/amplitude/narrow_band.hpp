#pragma once

#include <algorithm>
#include <any>
#include <cmath>
#include <cstddef>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include <swallowtail/core/certify/direct_comparison.hpp>
#include <swallowtail/core/kernel/kernel_graph.hpp>
#include <swallowtail/core/maps/scalings.hpp>
#include <swallowtail/core/planner/solver.hpp>
#include <swallowtail/core/reduction/amplitude/band_basis.hpp>
#include <swallowtail/core/reduction/amplitude/modulated_waves.hpp>
#include <swallowtail/geometry/on_lattice.hpp>

namespace swallowtail::detail {

/// Takes the axis with the narrowest band out of a Fourier matrix, as a factor of low rank round a transform with one
/// axis less. That is w-stacking in radio astronomy, and time segmentation in MRI. The same transform serves each rank,
/// so its error is not magnified, and it has half of the tolerance.
template <Precision Real>
struct narrow_band_reduction {
  static constexpr std::string_view name = "narrow band";
  static constexpr engine_kind engine = engine_kind::automatic;

  /// The one part is the transform. Where there are several segments, it has a sample of the points and stands for
  /// each.
  struct design_type : basic_design {
    side cut;
    band_basis basis;
    problem wave;
  };

  static outcome<price> estimate(const problem& given, const context& /*within*/) {
    if (given.fourier_scale.size() < 2 || given.has_policies()) return refusal{cause::not_asked, "it does not apply"};
    const narrowest band(given);
    const double digits = -std::log10(given.options.tolerance);
    const double rank = 1 + band.turns / band.segments + digits * std::min(1.0, std::sqrt(band.turns) / 2);
    const double fewer = as_double(std::min(given.points.targets.size(), given.points.sources.size()));
    const auto width = static_cast<std::size_t>(std::max(2.0, digits));
    const double transform = fewer * cost::stencil_point<Real>(std::min<std::size_t>(given.dim() - 1, 3), width, false);
    return price{rank * (transform + cost::scalings(given.point_count() + (band.segments - 1) * fewer) +
                         band.segments * cost::hadamard_term(0, 0)),
                 0};
  }

  static outcome<design_type> design(const problem& given, const context& within) {
    const narrowest band(given);
    problem wave = without_axis(given, band.axis);
    const side cut = side_to_cut(wave.points, band);
    const std::size_t count = given.points[cut].size();
    if (band.segments > as_double(count)) return refusal{cause::not_asked, "no axis has a narrow band"};
    design_type result{{}, cut, {two_pi * band.turns / band.segments / 4, given.options.tolerance / 2}, wave};
    const double rank = as_double(result.basis.nodes().size());
    const double others = as_double(given.points[other(cut)].size());
    result.cost = {
        rank * (cost::scalings(as_double(count) + band.segments * others) +
                band.segments * others * fourier_matrix({1.0})->cycles() +
                as_double(count * result.basis.terms()) * 2 * cycles_for::instruction),
        as_double(count) * (sizeof(double) + 2 * sizeof(complex)) + others * (sizeof(double) + sizeof(complex))};
    result.cost.planning = cycles_for::first_touch * result.cost.bytes + cost::sorting_plan(0) * band.segments;
    wave.options.memory_limit -= result.cost.bytes;
    if (band.segments > 1) {
      random_stream random(43);
      const auto share = static_cast<std::size_t>(as_double(count) / band.segments);
      wave = wave.on(
          facing(cut, wave.points[cut].subset(stratified_indices(count, share, random)), wave.points[other(cut)]));
    }
    result.parts.push_back({search(std::move(wave), within), rank * band.segments});
    return result;
  }

  static outcome<built_plan> build(const problem& given, design_type& chosen, context within) {
    const narrowest band(given);
    const side cut = chosen.cut;
    const point_set& points = given.points[cut];
    const interval range = points.bounds(band.axis);
    const double width = range.width() / band.segments;
    const point_set places = axis_of(points, band.axis, 0);
    std::vector<buffer<point_index>> members(static_cast<std::size_t>(band.segments));
    for (std::size_t i = 0; i < points.size() && members.size() > 1; ++i) {
      const auto segment = static_cast<std::size_t>((places.at(0, i) - range.lower) / width);
      members[std::min(segment, members.size() - 1)].push_back(static_cast<point_index>(i));
    }

    const auto basis = std::make_shared<const band_basis>(chosen.basis);
    within.scratch = std::make_shared<std::any>();
    std::vector<wave_segment<Real>> segments;
    built_plan result{{}, assurance::tabulated};
    double memory_left = given.options.memory_limit - chosen.cost.bytes;
    for (std::size_t s = 0; s < members.size(); ++s) {
      const buffer<point_index>& own = members[s];
      if (members.size() > 1 && own.empty()) continue;
      const problem& whole = chosen.wave;
      search wave =
          own.empty() ? chosen.parts.front().found
                      : search(whole.on(facing(cut, whole.points[cut].subset(own), whole.points[other(cut)])), within);
      wave.limit_memory(memory_left);
      const outcome<built_plan> inner = wave.build(within.progress.part({s, s + 1}, members.size()));
      if (!inner) return inner.why();
      memory_left -= as_double(report_of(inner->map).memory_bytes);
      if (inner->error != assurance::tabulated && inner->error != assurance::exact)
        result.error = assurance::needs_columns;

      const double centre = range.lower + (as_double(s) + 0.5) * width;
      buffer<double> offsets(own.empty() ? points.size() : own.size());
      for (std::size_t i = 0; i < offsets.size(); ++i)
        offsets[i] = width > 0 ? (places.at(0, own.empty() ? i : own[i]) - centre) / (width / 2) : 0;
      const std::size_t bytes = bytes_of(offsets);
      auto weights = [basis, offsets = std::move(offsets)](std::size_t r, index_range some, double* out) {
        basis->write_weights(r, {&offsets[some.begin], some.size()}, out);
      };
      const auto node = [&](std::size_t /*axis*/, std::size_t r) { return centre + basis->nodes()[r] * width / 2; };
      segments.push_back({own, point_set::generate(1, basis->nodes().size(), node), std::move(weights), bytes,
                          typed<complex>(inner->map)});
    }

    // The band is narrowest about its middle, whose wave is a scaling.
    const kernel_pointer amplitude = fourier_matrix({given.fourier_scale[band.axis]});
    const double middle = given.points[other(cut)].bounds(band.axis).centre();
    scalings diagonals(facing(cut, places, point_set(1, buffer<double>(1, middle))));
    diagonals.multiply(cut, *amplitude, 0);
    result.map = diagonals.around<complex>(
        std::make_shared<const modulated_waves<Real>>(given.points, cut, amplitude,
                                                      axis_of(given.points[other(cut)], band.axis, middle),
                                                      std::move(segments), given.options.threads),
        given.options.threads);
    result.map = amended(result.map, [&](report& remarks) { remarks.estimated_error += given.options.tolerance / 2; });
    result.map = reduced_by(result.map,
                            text("an axis with a narrow band taken as a factor of rank ", chosen.basis.nodes().size(),
                                 members.size() > 1 ? text(" on ", members.size(), " segments") : ""));
    return result;
  }

 private:
  using complex = std::complex<Real>;

  struct narrowest {
    /// Each point takes a transform for each rank of its segment, and each segment an FFT for each. The rank is the
    /// turns and about ten more, so at this many neither count is much more than twice its least.
    static constexpr double turns_in_a_segment = 12;

    std::size_t axis;
    double turns;
    double segments;

    explicit narrowest(const problem& given) {
      const fourier_problem matrix = given.as_fourier();
      axis = best_point(matrix.dim(), [&](std::size_t d) { return matrix.bandwidth(d); });
      turns = matrix.bandwidth(axis);
      segments = std::max(1.0, std::ceil(turns / turns_in_a_segment));
    }
  };

  /// Segments would break a lattice up. Otherwise the smaller side has the fewest weights.
  static side side_to_cut(const point_sets& points, const narrowest& band) {
    const side smaller = points.targets.size() <= points.sources.size() ? side::target : side::source;
    if (band.segments == 1) return smaller;
    return is_on_lattice(points[other(smaller)]) && !is_on_lattice(points[smaller]) ? smaller : other(smaller);
  }

  static point_set axis_of(const point_set& points, std::size_t axis, double origin) {
    return point_set::generate(1, points.size(),
                               [&](std::size_t /*d*/, std::size_t i) { return points.at(axis, i) - origin; });
  }

  static problem without_axis(const problem& given, std::size_t axis) {
    std::vector<double> scale = given.fourier_scale;
    scale.erase(scale.begin() + static_cast<std::ptrdiff_t>(axis));
    const auto rest_of = [&](const point_set& points) {
      return point_set::generate(scale.size(), points.size(),
                                 [&](std::size_t d, std::size_t i) { return points.at(d < axis ? d : d + 1, i); });
    };
    problem wave = given.part(fourier_matrix(scale), {rest_of(given.points.targets), rest_of(given.points.sources)});
    wave.fourier_scale = scale;
    // The transform's rounding differs from rank to rank, and weights whose moduli add up to about 4 magnify that.
    wave.options.tolerance /= given.options.tolerance < 1e4 * given.epsilon ? 8 : 2;
    return wave;
  }
};

}  // namespace swallowtail::detail
