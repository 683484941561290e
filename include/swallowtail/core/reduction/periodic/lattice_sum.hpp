#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <functional>
#include <limits>
#include <map>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/series_kernel.hpp>
#include <swallowtail/core/kernel/subdivision.hpp>
#include <swallowtail/core/reduction/periodic/image_partition.hpp>
#include <swallowtail/core/reduction/periodic/tail_integral.hpp>

namespace swallowtail::detail {

/// The sum over all images on a box of differences: the near ones, and one series for the others.
struct image_series {
  std::vector<lattice_vector> near;
  std::shared_ptr<const series_kernel> far;  ///< about the box's centre; null where it is negligible
};

/// Sums a kernel over the far images: in blocks up to a cutoff, and beyond that as an integral. The cutoff lies past
/// all features that the kernel's enclosures show. With one periodic axis, an oscillatory kernel is tapered instead.
class lattice_sum {
 public:
  /// The kernel in the cell's coordinates, with r^2 / c^2 in the place of r^2 in its formula.
  using stretcher = std::function<kernel_pointer(double c)>;

  /// The errors are within `allowed`, which is `relative` times the size of the sum.
  lattice_sum(const periodic_kernel& owner, double allowed, double relative, const stretcher& stretched)
      : one_image_(*owner.of_one_image()),
        kernel_(*owner.in_cell()),
        cell_(owner.cell()),
        allowed_(allowed),
        summation_(kernel_, cell_),
        surfaces_(cell_) {
    // Interpolation at n equispaced points round a radius of R periods errs by about n! / (2 R)^n.
    for (double error = 1; error > relative / 16 && end_points_ < 16;)
      error *= as_double(++end_points_) / (2 * least_radius);
    end_points_ = std::max<std::size_t>(end_points_, 3);
    if (cell_.rank() == cell_.dim() && cell_.dim() > 1) find_point_mass(stretched);
  }

  [[nodiscard]] image_series on(const region& differences, std::size_t most_order) {
    const image_cutoff cutoff = cutoff_for(differences);
    const image_partition images(kernel_, cell_, summation_, {differences, cutoff, most_order, allowed_});
    if (!images.is_complete()) throw_unsettled();
    // Blocks that are farther need lower orders. Those at the cutoff are smooth only together with the integral.
    std::size_t outer_order = 0;
    for (const image_block& block : images.far()) {
      if (block.is_at_cutoff()) outer_order = std::max(outer_order, block.order);
    }
    std::map<std::size_t, block_group> groups;
    if (cutoff.end_points > 0) groups[std::max(outer_order, least_order)].has_integral = true;
    for (const image_block& block : images.far()) {
      const bool is_outer = block.is_at_cutoff() || block.order < outer_order;
      groups[is_outer ? outer_order : block.order].blocks.push_back(block);
    }
    if (groups.empty()) return {images.near(), nullptr};

    const double rounding = std::numeric_limits<double>::epsilon() * images.magnitude();
    std::vector<std::shared_ptr<series_kernel>> parts;
    std::vector<extended> constants(point_mass_.begin(), point_mass_.end());
    constants.resize(kernel_.parts());
    for (const auto& [order, group] : groups)
      parts.push_back(fitted(group, order, cutoff, differences, allowed_ / 2 + 32 * rounding, constants));
    const auto sum = *std::ranges::max_element(parts, {}, [](const auto& each) { return each->order(); });
    for (const auto& each : parts) {
      if (each != sum) sum->add(*each);
    }
    for (std::size_t part = 0; part < constants.size(); ++part) sum->add_constant(part, constants[part].high());
    return {images.near(), sum};
  }

  /// The largest rounding error of any tail integral so far. For a divergent sum it grows with the cutoff.
  [[nodiscard]] double rounding() const { return rounding_; }

 private:
  /// The least cutoff, in units of the longest period. A smaller one needs more end corrections, and a larger one loses
  /// digits of Ewald's sums.
  static constexpr double least_radius = 24;
  /// From this many longest periods on, a piece that the survey shows smooth has no feature under six periods wide.
  static constexpr double safe_radius = 1024;
  static constexpr int surveyed_shells = 40;

  struct block_group {
    std::vector<image_block> blocks;
    bool has_integral = false;
  };

  /// What the enclosures show of the images that are farther than some radius.
  struct survey {
    double smooth_from;
    double negligible_from;
  };

  [[noreturn]] static void throw_unsettled() {
    throw tolerance_error(
        "the sum over the far periodic images cannot be found to the tolerance: the kernel falls slowly, and not like "
        "a series in 1 / r. Loosen the tolerance, or plan its terms one by one");
  }

  /// The parts of the shell between a radius and twice that.
  [[nodiscard]] std::vector<region> shell_of(const region& differences, double radius) const {
    region box = differences;
    for (std::size_t d = 0; d < box.dim; ++d) {
      if (cell_.is_periodic(d)) box.axes[d] = {-2 * radius, 2 * radius};
    }
    std::vector<region> parts;
    for (std::size_t d = 0; d < box.dim; ++d) {
      if (!cell_.is_periodic(d)) continue;
      // They reach a little inwards, so that a jump on the boundary shows.
      parts.emplace_back(box).axes[d] = {0.99 * radius, 2 * radius};
      if (!kernel_.has_mirror()) parts.emplace_back(box).axes[d] = {-2 * radius, -0.99 * radius};
    }
    return parts;
  }

  [[nodiscard]] survey surveyed(const region& differences, double first, const smoothness& wanted = {}) const {
    // For a function of r it suffices to examine one line. In a reduced lattice basis the coordinates are below 2 r.
    const bool is_radial = one_image_.depends_on() == dependence::distance;
    const kernel_matrix& kernel = is_radial ? one_image_ : kernel_;
    const double margin = is_radial && cell_.is_oblique() ? 2 : 1;
    survey found{0, first};
    for (int shell = -2; shell < surveyed_shells; ++shell) {
      const double radius = std::ldexp(first, shell);
      std::vector<region> parts{region::around({}, cell_.dim())};
      parts[0].axes[0] = {0.99 * radius, 2 * radius};
      if (!is_radial) parts = shell_of(differences, radius);
      const double allowed = allowed_ / 64 * cell_.volume() / std::pow(4 * radius, as_double(cell_.rank()));
      bool is_negligible = true;
      const bool is_smooth = holds_on_pieces(parts, 20'000, radius / 4, [&](const region& piece) {
        const block_bounds bounds = bounds_at(kernel, piece, wanted);
        if (bounds.largest() <= allowed) return true;
        const bool holds = bounds.is_smooth_within(allowed);
        is_negligible = is_negligible && !holds;
        return holds;
      });
      if (!is_smooth) found.smooth_from = 3 * margin * radius;
      if (!is_smooth || !is_negligible) found.negligible_from = std::max(first, 2 * margin * radius);
    }
    if (found.negligible_from >= std::ldexp(first, surveyed_shells))
      found.negligible_from = std::numeric_limits<double>::infinity();
    return found;
  }

  /// Eight differences in a box, near its corners and in no simple ratio to its sides.
  static difference_grid tests_in(const region& box) {
    difference_grid grid;
    for (std::size_t d = 0; d < box.dim; ++d) {
      const auto [lower, upper] = box.axes[d];
      grid.axes[d] = {lower + 0.013 * (upper - lower), upper - (0.07 + 0.11 * as_double(d)) * (upper - lower)};
    }
    return grid;
  }

  [[nodiscard]] difference_grid on_free_axes(difference_grid grid) const {
    for (std::size_t d = 0; d < cell_.dim(); ++d) {
      if (cell_.is_periodic(d)) grid.axes[d] = {0};
    }
    return grid;
  }

  [[nodiscard]] tail_integral tail_on(const difference_grid& grid) {
    return {kernel_, cell_, surfaces_, on_free_axes(grid).points(cell_.dim()), allowed_};
  }

  /// The sums at the points of a grid, one real component after another, or nothing if the integral does not converge.
  std::optional<std::vector<extended>> sums_of(const block_group& group, const image_cutoff& cutoff,
                                               const difference_grid& grid, double& rounding) {
    std::vector<extended> sums(kernel_.parts() * grid.size());
    summation_.add(group.blocks, cutoff, grid, sums);
    if (!group.has_integral) return sums;
    const tail_integral tail = tail_on(grid);
    const std::optional<tail_integral::result> beyond = tail.beyond(cutoff.radius);
    if (!beyond) return std::nullopt;
    tail.require_cancellation(*beyond);
    rounding = std::max(rounding, beyond->rounding);
    const difference_grid places = on_free_axes(grid);
    for (std::size_t i = 0; i < grid.size(); ++i) {
      std::size_t place = 0;
      for (std::size_t d = cell_.dim(); d-- > 0;)
        place = place * places.axes[d].size() + (cell_.is_periodic(d) ? 0 : grid.index_on(d, i));
      for (std::size_t part = 0; part < kernel_.parts(); ++part)
        sums[part * grid.size() + i] += beyond->values[part * places.size() + place];
    }
    return sums;
  }

  /// The whole sum with a given cutoff, at the test points of a box. It raises `rounding` to the sum's rounding error.
  std::optional<std::vector<extended>> sums_with(double radius, const region& box, double& rounding) {
    const image_cutoff cutoff{radius, end_points_};
    const image_partition images(kernel_, cell_, summation_, {box, cutoff, greatest_order, allowed_});
    if (!images.is_complete()) return std::nullopt;
    block_group all{images.far(), true};
    for (const lattice_vector& steps : images.near())
      all.blocks.push_back({{{{steps[0], steps[0]}, {steps[1], steps[1]}, {steps[2], steps[2]}}}});
    auto sums = sums_of(all, cutoff, tests_in(box), rounding);
    double largest = images.magnitude();
    for (const extended& sum : sums.value_or(std::vector<extended>()))
      largest = std::max(largest, std::abs(sum.high()));
    rounding = std::max(rounding, std::numeric_limits<double>::epsilon() * largest);
    return sums;
  }

  /// Boxes that are alike on the free axes share their cutoff.
  image_cutoff cutoff_for(const region& differences) {
    std::vector<double> key;
    double first = least_radius * cell_.longest();
    for (std::size_t d = 0; d < cell_.dim(); ++d) {
      if (cell_.is_periodic(d)) continue;
      key.insert(key.end(), {differences.axes[d].lower, differences.axes[d].upper});
      first = std::max(first, 8 * differences.axes[d].largest_magnitude());
    }
    const auto known = cutoffs_.find(key);
    return known != cutoffs_.end() ? known->second : cutoffs_[key] = chosen_cutoff(differences, first);
  }

  image_cutoff chosen_cutoff(const region& differences, double first) {
    const double safe = safe_radius * cell_.longest();
    const double last = std::ldexp(first, surveyed_shells - 1);
    const survey seen = surveyed(differences, first);
    if (seen.negligible_from <= std::max({safe, first, seen.smooth_from})) return {seen.negligible_from};
    if (cell_.rank() == 1 && seen.smooth_from > first) {
      const double smooth_from = surveyed(differences, first, {.in_angles = true}).smooth_from;
      const interval distances{std::max(first, smooth_from), std::min(last, seen.negligible_from)};
      if (const auto found =
              taper::of(kernel_, cell_, tests_in(differences).points(cell_.dim()), distances, allowed_ / 4))
        return {found->end(), 0, found};
    }
    const tail_integral tail = tail_on(tests_in(differences));
    if (std::isinf(seen.negligible_from)) tail.require_decay();
    double radius = std::max({first, seen.smooth_from, tail.regular_from(first, std::min(last, seen.negligible_from))});
    if (radius > last && !tail.converges_absolutely()) tail.throw_divergence();
    // The end corrections need a kernel that varies little over a period. A far larger cutoff shows whether it does.
    while (radius < seen.negligible_from) {
      if (radius > last) throw_unsettled();
      double rounding = 0;
      const auto sums = sums_with(radius, differences, rounding);
      const auto reference = sums ? sums_with(std::max(safe, 3 * radius), differences, rounding) : std::nullopt;
      const auto agree = [&](const extended& a, const extended& b) { return abs(a - b) <= allowed_ + 32 * rounding; };
      if (reference && std::ranges::equal(*sums, *reference, agree)) return {radius, end_points_};
      radius *= 3;
    }
    return {seen.negligible_from};
  }

  /// Whether the sum is even in each coordinate by itself.
  [[nodiscard]] bool is_even() const { return kernel_.depends_on() == dependence::distance; }

  /// The axes on which the sums at the lower half of the nodes give the others.
  [[nodiscard]] std::array<bool, periodic_cell::most_axes> symmetric_axes(const region& box) const {
    std::array<bool, periodic_cell::most_axes> axes{};
    for (std::size_t d = 0; d < box.dim && is_even(); ++d) axes[d] = box.axes[d].centre() == 0;
    axes[0] = axes[0] || (kernel_.has_mirror() && box.centre() == position{});
    return axes;
  }

  /// The sums at all nodes of an order, from those at the nodes of a grid that is halved on some axes.
  [[nodiscard]] std::vector<extended> unfolded(const std::vector<extended>& sums, const difference_grid& nodes,
                                               std::size_t order) const {
    const std::array counts{order, cell_.dim() > 1 ? order : 1, cell_.dim() > 2 ? order : 1};
    const std::size_t size = counts[0] * counts[1] * counts[2];
    std::vector<extended> all(kernel_.parts() * size);
    for (std::size_t i = 0; i < size; ++i) {
      const std::array index{i % order, i / order % counts[1], i / order / counts[1]};
      const bool is_mirrored = !is_even() && index[0] >= nodes.axes[0].size();
      std::size_t from = 0;
      for (std::size_t d = index.size(); d-- > 0;) {
        const bool is_reflected = is_mirrored || index[d] >= nodes.axes[d].size();
        from = from * nodes.axes[d].size() + (is_reflected ? counts[d] - 1 - index[d] : index[d]);
      }
      for (std::size_t part = 0; part < kernel_.parts(); ++part)
        all[part * size + i] = sums[part * nodes.size() + from] *
                               (is_mirrored ? kernel_.mirror_sign(part / kernel_.parts_of_a_value()) : 1);
    }
    return all;
  }

  /// Fits a Chebyshev series to a group's sum, and raises its order until it agrees with the sums at the test points.
  /// The sum may be far larger than its variation, so its value at the first test point goes into `constants` instead.
  std::shared_ptr<series_kernel> fitted(const block_group& group, std::size_t order, const image_cutoff& cutoff,
                                        const region& box, double allowed, std::vector<extended>& constants) {
    const auto sums_on = [&](const difference_grid& grid) {
      std::optional<std::vector<extended>> sums = sums_of(group, cutoff, grid, rounding_);
      if (!sums) throw_unsettled();
      return std::move(*sums);
    };
    difference_grid tests = tests_in(box);
    const std::vector<extended> exact = sums_on(tests);
    const auto varying = [&](const std::vector<extended>& sums) {
      std::vector<double> values(sums.size());
      for (std::size_t k = 0; k < sums.size(); ++k)
        values[k] = (sums[k] - exact[k / (sums.size() / kernel_.parts()) * tests.size()]).high();
      return values;
    };
    position widths{};
    for (std::size_t d = 0; d < box.dim; ++d) {
      widths[d] = box.axes[d].width();
      for (double& test : tests.axes[d]) test -= box.axes[d].centre();
    }
    std::array<bool, periodic_cell::most_axes> is_halved = symmetric_axes(box);
    for (;;) {
      difference_grid nodes;
      for (std::size_t d = 0; d < box.dim; ++d) {
        nodes.axes[d] = chebyshev_zeros(order);
        if (is_halved[d]) nodes.axes[d].resize((order + 1) / 2);
        for (double& node : nodes.axes[d]) node = box.axes[d].centre() + node * widths[d];
      }
      auto series = std::make_shared<series_kernel>(kernel_, chebyshev_tensor(box.dim, order), widths,
                                                    varying(unfolded(sums_on(nodes), nodes, order)));
      std::vector<double> values(exact.size());
      series->add_values(tests.points(box.dim).view(), values.data());
      const auto agree = [&](double a, double b) { return std::abs(a - b) <= allowed + 32 * rounding_; };
      if (std::ranges::equal(values, varying(exact), agree)) {
        for (std::size_t part = 0; part < constants.size(); ++part) constants[part] += exact[part * tests.size()];
        return series;
      }
      // Rounding may have put a block and its mirror image into different groups.
      const bool was_halved = std::ranges::count(std::exchange(is_halved, {}), true) > 0;
      if (order == greatest_order && !was_halved) throw_unsettled();
      order = std::min(greatest_order, order + 1 + order / 4);
    }
  }

  /// A derivative that is homogeneous of degree -dim, like the dipole-dipole kernel, contains a delta function at zero,
  /// which point values do not show. Ewald's sum has mean zero with that mass included, so its point values have the
  /// mean -mass / volume. Replacing r^2 by r^2 + 1 commutes with derivatives, and spreads the mass out. With
  /// c^2 = r^2 / (r^2 + 1), the mass is the integral of L(c) / (c - c^3) from 0 to 1, where the polynomial L(c) is the
  /// coefficient of the logarithmic divergence of the stretched formula.
  void find_point_mass(const stretcher& stretched) {
    if (one_image_.depends_on() == dependence::distance) return;
    const region centre = box_around(cell_.dim(), {}, {cell_.shortest(), cell_.shortest(), cell_.shortest()});
    const image_cutoff cutoff = cutoff_for(centre);
    const auto own = cutoff.end_points > 0 ? tail_on({}).beyond(cutoff.radius) : std::nullopt;
    if (!own || !own->has_logarithmic_term) return;
    // This is exact for derivatives of the Stokeslet, and for tensors of rank 8.
    const quadrature_rule rule = gauss_rule(5);
    point_mass_.resize(kernel_.parts());
    for (std::size_t i = 0; i < rule.nodes.size(); ++i) {
      const double c = rule.nodes[i] + 0.5;
      const kernel_pointer kernel = stretched(c);
      const tail_integral tail(*kernel, cell_, surfaces_, difference_grid().points(cell_.dim()), allowed_ / 4);
      const auto beyond = tail.beyond(tail.regular_from(cutoff.radius, 16 * cutoff.radius));
      if (!beyond) throw_unsettled();
      for (std::size_t part = 0; part < point_mass_.size(); ++part)
        point_mass_[part] -= rule.weights[i] * beyond->of_logarithm[part] / (c - c * c * c);
    }
  }

  const kernel_matrix& one_image_;
  const kernel_matrix& kernel_;
  const periodic_cell& cell_;
  double allowed_;
  block_summation summation_;
  cube_surfaces surfaces_;
  std::size_t end_points_ = 0;
  double rounding_ = 0;
  std::vector<double> point_mass_;  ///< minus the mass of each real component, over the cell's volume
  std::map<std::vector<double>, image_cutoff> cutoffs_;
};

}  // namespace swallowtail::detail
