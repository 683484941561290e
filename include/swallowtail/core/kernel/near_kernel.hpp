#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/near_terms.hpp>
#include <swallowtail/core/kernel/radial_fit.hpp>
#include <swallowtail/core/kernel/tiles.hpp>

namespace swallowtail::detail {

/// How the near blocks are multiplied. The fastest way sums the terms of the kernel's radial expansion
/// from fits of its functions. Without a fit the functions come from their formulas, and without terms the entries do.
class near_kernel {
 public:
  /// The blocks reach up to some distance, and may have an error relative to their entries or to a floor.
  struct accuracy {
    double reach;
    double error;
    double floor;
    double cancellation;  ///< by how much the entries exceed the sum that they are a part of
  };

  near_kernel(kernel_pointer kernel, std::size_t dim, const accuracy& wanted)
      : kernel_(std::move(kernel)), expanded_(near_terms::of(*kernel_)) {
    if (expanded_ && !fit_terms(dim, wanted, nullptr)) expanded_.reset();
    list_channels();
  }

  /// The kernel with a cutoff in its functions of r. The result is `cut` too, whose entries serve if no fit does.
  near_kernel(kernel_pointer kernel, std::size_t dim, const accuracy& wanted, const radial_cutoff& cutoff,
              kernel_pointer cut)
      : kernel_(std::move(kernel)), expanded_(near_terms::of(*kernel_)) {
    if (!expanded_ || !fit_terms(dim, wanted, &cutoff)) {
      expanded_.reset();
      kernel_ = std::move(cut);
    }
    list_channels();
  }

  /// It takes the kernel's own entries.
  explicit near_kernel(kernel_pointer kernel) : kernel_(std::move(kernel)) { list_channels(); }

  /// The cycles of an entry, before any fit is tried. That of one function has about 12 instructions.
  static double expected_cycles(const kernel_matrix& kernel) {
    const std::optional<near_terms> expanded = near_terms::of(kernel);
    if (!expanded) return kernel.cycles();
    const double parts = as_double(kernel.parts_of_a_value());
    const double functions = as_double(kernel.in_radial_functions()->polynomials.size());
    return std::min(kernel.cycles(), cost::entry(12 + parts * (3 * functions + parts * expanded->instructions()), 0));
  }

  [[nodiscard]] double cycles() const {
    if (!expanded_) return kernel_->cycles();
    return cost::entry(
        (fit_ ? fit_->instructions() : functions().instructions() + 4) +
            as_double(functions().parts_of_a_value() * kernel_->parts_of_a_value()) * expanded_->instructions(),
        0);
  }

  [[nodiscard]] const kernel_matrix& entries() const { return *kernel_; }
  [[nodiscard]] const radial_fit* fit() const { return fit_.get(); }
  [[nodiscard]] bool has_terms() const { return expanded_.has_value(); }
  [[nodiscard]] bool is_singular() const { return is_singular_; }
  [[nodiscard]] const std::vector<channel>& channels(side which) const { return channels_[index_of(which)]; }

  /// The coordinates of a block are measured in this.
  [[nodiscard]] double unit() const { return fit_ ? fit_->unit() : 1; }

  [[nodiscard]] bool holds_in_float() const {
    const auto is_in_range = [](const step& each) { return std::abs(std::log10(std::abs(each.term.factor))) < 25; };
    return fit_ && fit_->holds_in_float() && std::ranges::all_of(steps_[0], is_in_range);
  }

  /// The rows are points of the output's side. Each channel has the same number of planes.
  template <class Real>
  void multiply(const near_block<Real>& block, side output, buffer<Real>& scratch) const {
    if constexpr (std::is_same_v<Real, double>) {
      if (!expanded_) return multiply_entries(block, output);
    }
    const radial_kernels<Real>& loops = microkernels_in<Real>().radial;
    const std::vector<step>& steps = steps_[index_of(output)];
    const std::size_t reals = block.rows.sums.components / channels(output).size();
    if (fit_ && reals <= 2 && steps.size() == 1 && expanded_->terms()[0].degree() == 0)
      return loops.add_product(fit_->functions<Real>(), block, static_cast<Real>(steps[0].term.factor));
    // A tile of 8 kB for each function leaves room for the rows in an L1 cache of 32 kB.
    const std::size_t stride = round_up(block.rows.count, register_lanes<Real>());
    const std::size_t width = std::max<std::size_t>(4, 8192 / sizeof(Real) / stride / 4 * 4);
    const planes<Real> tiles{room_for(scratch, functions().parts() * stride * width), stride * width,
                             functions().parts()};
    for (std::size_t left = 0; left < block.columns.count; left += width) {
      const near_block<Real> some{block.rows, block.columns.part({left, std::min(block.columns.count, left + width)}),
                                  block.is_mutual};
      fill(some, tiles, stride);
      for (const step& each : steps) {
        const Real* const tile = &tiles.at(each.part, 0);
        if (reals == 1) loops.add_term(each.term, tile, stride, some);
        for (std::size_t r = 0; r < reals && reals > 1; ++r)
          loops.add_term(each.on_plane(r, reals), tile, stride, some);
      }
    }
  }

 private:
  /// A term with one real part of its function.
  struct step {
    radial_term term;
    std::size_t part;
    bool is_imaginary;

    /// An imaginary factor takes real parts to imaginary ones, and those to minus the real ones.
    [[nodiscard]] radial_term on_plane(std::size_t r, std::size_t reals) const {
      radial_term result = term;
      for (std::size_t& plane : result.inputs) plane = plane * reals + r;
      for (std::size_t& plane : result.outputs) plane = plane * reals + (is_imaginary ? r ^ 1U : r);
      if (is_imaginary && r % 2 == 1) result.factor = -result.factor;
      return result;
    }
  };

  [[nodiscard]] const radial_expansion& expansion() const { return *kernel_->in_radial_functions(); }
  [[nodiscard]] const kernel_matrix& functions() const {
    return expansion().functions ? *expansion().functions : *kernel_;
  }

  static point_view view_of(const near_points<double>& points) {
    return {points.axes.data, points.axes.stride, points.count};
  }

  template <class Real>
  void fill(const near_block<Real>& block, planes<Real> tiles, std::size_t stride) const {
    if (fit_) return microkernels_in<Real>().radial.fill(fit_->functions<Real>(), block, tiles, stride);
    if constexpr (std::is_same_v<Real, double>)
      functions().fill(side::target, view_of(block.rows), view_of(block.columns),
                       {tiles.data, tiles.data + tiles.stride, stride});
  }

  void multiply_entries(const near_block<double>& block, side output) const {
    const auto& [rows, columns, is_mutual] = block;
    const auto add = [&block](const filled_tile& tile) {
      if (!block.is_mutual) return tile.add_product(block.columns.weights.read_only(), block.rows.sums);
      tile.add_with_mirror(block.columns.weights.read_only(), block.rows.sums, block.rows.weights.read_only(),
                           block.columns.sums);
    };
    for_each_tile({*kernel_, output, output}, view_of(rows), view_of(columns),
                  std::array{index_range{0, columns.count}}, add);
  }

  /// Returns whether the terms are to be used.
  bool fit_terms(std::size_t dim, const accuracy& wanted, const radial_cutoff* cutoff) {
    const position zero{};
    is_singular_ = !values_at(*kernel_, {zero.data(), 1, 1}).is_finite();
    const double gain = expansion().functions ? cancellation(dim, wanted) : 1;
    if (!(gain * 1e-15 < std::max(wanted.error, 1e-14))) return false;
    // An entry may have two terms that do not cancel, which the margin of the error allows for.
    double error = wanted.error / std::max(1.0, gain / 2);
    // The error of a single function is a factor of all entries, and cancels with them.
    if (expansion().polynomials.size() > 1) error /= wanted.cancellation;
    radial_fit::request request{{}, expansion().softenings, dim, wanted.reach, error, is_singular_, cutoff};
    for (std::size_t k = 0; k < expansion().polynomials.size(); ++k) {
      double largest = 0;
      for (const auto& each : expansion().polynomials[k]) largest = std::max(largest, std::abs(each.value));
      request.functions.push_back({functions().values().empty() ? &functions() : functions().values()[k].get(),
                                   wanted.floor / largest / std::pow(wanted.reach, as_double(expansion().degree(k)))});
    }
    fit_ = radial_fit::of(request);
    if (cutoff != nullptr) return fit_ != nullptr;
    if (fit_ && cycles() > kernel_->cycles() + cost::entry(8, 0)) fit_.reset();
    return fit_ || (!is_singular_ && expansion().functions && cycles() < kernel_->cycles());
  }

  /// By how much the terms of an entry exceed the largest entry, at distances from the reach down to zero. It is
  /// infinite if they do not add up to the entry, as where the formula's own series has a limit that they lack.
  [[nodiscard]] double cancellation(std::size_t dim, const accuracy& wanted) const {
    constexpr std::size_t count = 48;
    constexpr std::array direction{0.48, -0.6, 0.64};
    const point_set gaps =
        point_set::generate(dim, is_singular_ ? count - 1 : count, [&](std::size_t d, std::size_t i) {
          return i + 1 == count ? 0 : direction[(d + i) % 3] * wanted.reach * std::exp2(-as_double(i));
        });
    const dense_block entries = values_at(*kernel_, gaps.view());
    const dense_block values = values_at(functions(), gaps.view());
    const matrix_layout& layout = kernel_->layout();
    double gain = 1;
    for (std::size_t i = 0; i < gaps.size(); ++i) {
      std::vector<std::complex<double>> misses(layout.rows * layout.columns);
      std::vector<double> sizes(misses.size());
      for (const entry_place& place : layout.places)
        misses[place.component[0] * layout.columns + place.component[1]] =
            place.sign * entries.value(i, 0, place.value);
      for (std::size_t k = 0; k < expansion().polynomials.size(); ++k) {
        for (const auto& [component, powers, factor] : expansion().polynomials[k]) {
          std::complex<double> term = factor * values.value(i, 0, k);
          for (std::size_t d = 0; d < dim; ++d) term *= std::pow(gaps.at(d, i), as_double(powers[d]));
          misses[component[0] * layout.columns + component[1]] -= term;
          sizes[component[0] * layout.columns + component[1]] += modulus(term);
        }
      }
      const double size = std::max(wanted.floor, largest_value(entries, i, 0));
      const auto is_small = [&](std::complex<double> miss) {
        return modulus(miss) <= std::max(wanted.error, 1e-14) * size;
      };
      if (!std::ranges::all_of(misses, is_small)) return std::numeric_limits<double>::infinity();
      gain = std::max(gain, std::ranges::max(sizes) / size);
    }
    return gain;
  }

  void list_channels() {
    for (const side which : {side::target, side::source}) {
      std::vector<channel>& own = channels_[index_of(which)];
      if (expanded_) own = expanded_->channels(which);
      for (std::size_t c = 0; !expanded_ && c < kernel_->layout().on(which); ++c) own.push_back({{c, 1.0}});
      if (expanded_) list_steps(which);
    }
  }

  void list_steps(side output) {
    const std::size_t parts = functions().parts_of_a_value();
    for (const near_terms::term& each : expanded_->terms()) {
      for (std::size_t part = 0; part < parts; ++part) {
        step added{each.toward(output), parts * each.function + part, part == 1};
        if (fit_) added.term.factor *= fit_->scale(added.part) * std::pow(unit(), as_double(each.degree()));
        if (added.is_imaginary && output == side::source) added.term.factor = -added.term.factor;
        steps_[index_of(output)].push_back(added);
      }
    }
  }

  kernel_pointer kernel_;
  std::optional<near_terms> expanded_;
  std::shared_ptr<const radial_fit> fit_;
  bool is_singular_ = false;
  std::array<std::vector<channel>, 2> channels_;
  std::array<std::vector<step>, 2> steps_;  ///< by the side of the output
};

}  // namespace swallowtail::detail
