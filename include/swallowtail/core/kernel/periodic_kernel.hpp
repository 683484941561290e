#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/far_integral.hpp>
#include <swallowtail/core/kernel/lattice_sum.hpp>
#include <swallowtail/core/kernel/series_kernel.hpp>
#include <swallowtail/core/kernel/subdivision.hpp>
#include <swallowtail/numerics/extended.hpp>

namespace swallowtail::detail {

/// A kernel of x - y, summed over all images of the source: the near ones as they are, and the far ones as one smooth
/// series for each box of the cell.
class periodic_kernel final : public kernel_matrix {
 public:
  /// Errors are within `tolerance` times `size`, or times the sum over the far images if that is more.
  periodic_kernel(kernel_pointer kernel, const periodic_cell& cell, double tolerance, double size)
      : kernel_matrix(kernel->form(),
                      std::pow(5.0, as_double(cell.dim)) * kernel->instructions() +
                          std::pow(10.0, as_double(cell.dim)) * as_double(kernel->layout().values),
                      kernel->layout()),
        kernel_(std::move(kernel)),
        cell_(cell),
        allowed_(tolerance * size) {
    outside_ = mean_beyond(16);
    allowed_ = std::max(allowed_, tolerance * bounds_of(outside_).largest_magnitude() / 100);
    // A feature that the far sums cannot take may be taken by more near images.
    for (; reach_ <= greatest_reach; ++reach_) {
      if (!find_far_features()) continue;
      if (settles(tolerance)) return;
      // With no feature to pass, nothing says which reach would do, and each try is dear. So the next is the last.
      if (features_.extent == 0) reach_ = std::max(reach_, greatest_reach - 1);
    }
    throw tolerance_error(
        text("the sum over the far images does not settle within the tolerance. It needs a kernel that "
             "beyond ",
             greatest_reach - 1,
             " times the shortest period is negligible, or smooth over a period: "
             "loosen the tolerance, or shift narrow features by whole periods towards zero"));
  }

  [[nodiscard]] const kernel_pointer& of_one_image() const { return kernel_; }
  [[nodiscard]] const periodic_cell& cell() const { return cell_; }
  [[nodiscard]] kernel_pointer far_images(const lattice_vector& residue) const { return far_.at(residue); }

  [[nodiscard]] std::vector<lattice_vector> near_images(const lattice_vector& residue) const {
    std::vector<lattice_vector> offsets;
    for (const std::int64_t a : cell_.images_on(0, residue[0], reach_)) {
      for (const std::int64_t b : cell_.images_on(1, residue[1], reach_)) {
        for (const std::int64_t c : cell_.images_on(2, residue[2], reach_)) offsets.push_back({a, b, c, 0});
      }
    }
    return offsets;
  }

  void fill(side row_side, point_view rows, point_view columns, tile_view out) const override {
    const std::size_t count = whole_batches(rows.count);
    const double sign = row_side == side::target ? 1 : -1;
    // The entries whose differences lie in each box.
    std::map<lattice_vector, std::vector<std::pair<std::size_t, position>>> groups;
    for (std::size_t k = 0; k < count * columns.count; ++k) {
      position gap{};
      lattice_vector box{};
      for (std::size_t d = 0; d < cell_.dim; ++d) {
        const extended exact =
            extended::difference(rows.at(d, std::min(k % count, rows.count - 1)), columns.at(d, k / count)) * sign;
        gap[d] = (exact - whole_near(exact.high() / cell_.periods[d]) * cell_.periods[d]).high();
        box[d] = static_cast<std::int64_t>(whole_near(gap[d] / cell_.widths[d]));
      }
      groups[box].emplace_back(k / count * out.stride + k % count, gap);
    }
    for (const auto& [box, members] : groups) {
      constexpr std::size_t piece = 128;
      for (std::size_t first = 0; first < members.size(); first += piece)
        fill_box(box, std::span(members).subspan(first, std::min(piece, members.size() - first)), out);
    }
  }

 private:
  static constexpr std::int64_t greatest_reach = 7;

  /// Where the kernel changes faster among the far images than it does at infinity.
  struct far_features {
    double extent = 0;
    double least_share = 1;  ///< of a piece's width in its distance from zero
  };

  void fill_box(const lattice_vector& box, std::span<const std::pair<std::size_t, position>> members,
                tile_view out) const {
    const std::size_t count = members.size();
    const auto differences = [&](double shift) {
      return point_set::generate(cell_.dim, count, [&](std::size_t d, std::size_t i) {
        return members[i].second[d] - shift * static_cast<double>(box[d]) * cell_.widths[d];
      });
    };
    std::vector<double> sums(parts() * count);
    far_.at(cell_.residue(box))->add_values(differences(1).view(), sums.data());
    const std::vector<lattice_vector> offsets = near_images(cell_.residue(box));
    const point_set images = point_set::generate(cell_.dim, offsets.size(), [&](std::size_t d, std::size_t j) {
      const std::int64_t periods = (box[d] - offsets[j][d]) / cell_.boxes[d];
      return static_cast<double>(periods) * cell_.periods[d];
    });
    dense_block near;
    if (!offsets.empty()) near.fill(*kernel_, side::target, differences(0).view(), images.view());
    for (std::size_t j = 0; j < near.real_columns(); ++j)
      microkernels().in_double.add_multiple(&sums[j / offsets.size() * count], near.data() + j * whole_batches(count),
                                            count, 1);
    for (std::size_t k = 0; k < sums.size(); ++k) out.plane(k / count)[members[k % count].first] = sums[k];
  }

  /// For each plane, the mean over the cell of the sum over the images beyond the reach.
  [[nodiscard]] std::vector<double> mean_beyond(std::size_t order) const {
    position half_widths = cell_.widths;
    for (double& width : half_widths) width *= static_cast<double>(reach_) + 0.5;
    std::vector<double> means;
    for (const kernel_pointer& each : layout().is_scalar() ? std::span(&kernel_, 1) : kernel_->values()) {
      const std::complex<double> mean =
          far_integral(*each, cell_.dim, half_widths, order).value(allowed_ * cell_.volume() / 4, features_.extent) /
          cell_.volume();
      means.push_back(mean.real());
      if (is_complex()) means.push_back(mean.imag());
    }
    return means;
  }

  /// Beyond the window, images count only by their integral. By Poisson's formula that needs a kernel which has no
  /// frequency of a turn in a period, and so is a polynomial of degree 24 on 8 periods.
  [[nodiscard]] bool is_slow_at(const position& centre) const {
    constexpr std::size_t degree = 24;
    const chebyshev_transform line(chebyshev_points::zeros, degree + 8);
    for (std::size_t axis = 0; axis < cell_.dim; ++axis) {
      const point_set places = point_set::generate(cell_.dim, line.size(), [&](std::size_t d, std::size_t i) {
        return centre[d] + (d == axis ? 8 * cell_.periods[d] * line.nodes()[i] : 0);
      });
      const dense_block values = values_at(*kernel_, places.view());
      for (std::size_t k = degree; k < line.size(); ++k) {
        std::complex<double> coefficient = 0;
        for (std::size_t i = 0; i < line.size(); ++i) coefficient += line.weight(k, i) * values.at(i, 0);
        if (!(modulus(coefficient) <= allowed_ + 1e-15 * modulus(values.at(0, 0)))) return false;
      }
    }
    return true;
  }

  /// Cuts the far images into pieces on which the formula shows the kernel smooth, out to where a double still tells
  /// periods apart. Returns whether no feature is too narrow for the sums, and notes the others for the integral.
  [[nodiscard]] bool find_far_features() {
    std::vector<region> open;
    // Of a function of the distance, a line shows all.
    const std::size_t dim = kernel_->depends_on() == dependence::distance ? 1 : cell_.dim;
    for (int shell = 0; shell < 48; ++shell) {
      for (std::size_t k = 0; k < 1U << (2 * dim); ++k) {
        region box = region::around({}, cell_.dim);
        for (std::size_t d = 0; d < dim; ++d) {
          const double width = std::ldexp(
              static_cast<double>(reach_) * (dim < cell_.dim ? 0.6 * cell_.widths[d] : cell_.widths[d]), shell);
          box.axes[d] = {(as_double(k >> (2 * d) & 3U) - 2) * width, (as_double(k >> (2 * d) & 3U) - 1) * width};
        }
        if (box.distance_to(region::around({}, cell_.dim)) > 0) open.push_back(box);
      }
    }
    std::vector<far_features> pieces;
    const bool is_smooth = holds_on_pieces(open, 50000, cell_.widths[0] / 2, [&](const region& box) {
      const double distance = region::length(box.centre());
      const double width = box.axes[box.longest_axis()].width();
      const double images = std::pow(4 * distance / cell_.widths[0], as_double(cell_.dim));
      const block_bounds bounds = bounds_at(*kernel_, box);
      if (bounds.largest() * images <= allowed_) return true;
      const bool is_resolved = bounds.remainder * images <= allowed_ || bounds.remainder <= 1e-15 * bounds.largest();
      if (!is_resolved) return false;
      pieces.push_back({distance + box.diameter(), width / distance});
      // A piece that passes has no feature narrower than a twentieth of it.
      if (distance < 8 * cell_.longest || width > 33 * cell_.longest) return true;
      return width >= 4 * cell_.longest && is_slow_at(box.centre());
    });
    // A shell that is not cut at all has boxes as wide as two fifths of their distance, or more.
    double usual_share = 0.2;
    for (const far_features& piece : pieces) {
      if (piece.extent > 0x1p40 * cell_.longest) usual_share = std::min(usual_share, piece.least_share);
    }
    features_ = {};
    for (const far_features& piece : pieces) {
      if (piece.least_share < 0.99 * usual_share)
        features_ = {std::max(features_.extent, piece.extent), std::min(features_.least_share, piece.least_share)};
    }
    return is_smooth;
  }

  /// Sums the far images, and returns whether two ways to do so agree.
  bool settles(double tolerance) {
    // The quadrature has some nodes in the narrowest feature, and more until two rules agree.
    const double most_nodes = std::pow(2e6, 1 / std::max(2.0, as_double(cell_.dim)));
    bool holds = false;
    for (double nodes = std::max({16.0, 4 - std::log(tolerance), 4 / features_.least_share});
         !holds && nodes < most_nodes; nodes *= 1.5) {
      outside_ = mean_beyond(static_cast<std::size_t>(1.3 * nodes));
      holds = std::ranges::equal(mean_beyond(static_cast<std::size_t>(nodes)), outside_,
                                 [&](double a, double b) { return std::abs(a - b) <= allowed_; });
    }
    for (double error = tolerance; holds && !tabulate(error); error /= 100)
      holds = error > 1e-3 * tolerance && error > 1e-15;
    return holds;
  }

  /// The order at which a function that is smooth up to some boxes from zero has converged, on three axes.
  static std::size_t order_for(std::int64_t reach, double error) {
    const auto distance = static_cast<double>(reach + 1);
    const double order = 1 - std::log(error / 25) / std::log(distance + std::sqrt(distance * distance - 1));
    return std::min(greatest_order, static_cast<std::size_t>(order));
  }

  /// Returns whether the series agree with sums under a gentler window.
  bool tabulate(double error) {
    constexpr double images_at_an_edge = 200;  // weighted by 1 / r, whose errors in the window add up
    const std::int64_t middle = 4 * std::ranges::max(cell_.boxes);
    windowed_lattice lattice(*kernel_, cell_, reach_, error / images_at_an_edge);
    windowed_lattice gentler(*kernel_, cell_, reach_, error / images_at_an_edge, 1.2);
    const chebyshev_tensor coarse(cell_.dim, order_for(middle, error));
    const chebyshev_tensor fine(cell_.dim, order_for(reach_, error));
    constexpr double most_entries = 3e10;  // about a minute
    if (std::pow(2 * static_cast<double>(lattice.reach()), as_double(cell_.dim)) * as_double(coarse.size()) >
        most_entries)
      throw tolerance_error(text("the periods differ too much for this tolerance: the longest is ",
                                 std::ranges::max(cell_.boxes), " times the shortest"));
    position widths = cell_.widths;
    for (double& width : widths) width *= 2;
    const point_set nodes = fine.nodes(widths);
    random_stream random(16);
    const point_set tests = point_set::generate(cell_.dim, 8, [&](std::size_t d, std::size_t i) {
      return widths[d] * (i < 4 ? random.sign() / 2 : random.fraction() - 0.5);
    });

    std::map<lattice_vector, std::shared_ptr<series_kernel>> made;
    std::vector<interval> misses(parts());
    std::vector<double> means(parts());
    const std::int64_t count = cell_.boxes[0] * cell_.boxes[1] * cell_.boxes[2];
    for (std::int64_t k = 0; k < count; ++k) {
      const lattice_vector own = cell_.residue({k, k / cell_.boxes[0], k / cell_.boxes[0] / cell_.boxes[1], 0});
      std::vector<double> outer(parts() * coarse.size());
      lattice.add(own, std::max(middle, reach_), lattice.reach(), coarse.nodes(widths).view(), outer);
      std::vector<double> values(parts() * fine.size());
      series_kernel(*this, coarse, widths, outer).add_values(nodes.view(), values.data());
      lattice.add(own, reach_, middle, nodes.view(), values);
      const auto& series = made[own] = std::make_shared<series_kernel>(*this, fine, widths, values);
      add_means(*series, fine, 1 / static_cast<double>(count), means);

      std::vector<double> exact(parts() * tests.size());
      gentler.add(own, reach_, gentler.reach(), tests.view(), exact);
      for (double& value : exact) value = -value;
      series->add_values(tests.view(), exact.data());
      for (std::size_t i = 0; i < exact.size(); ++i) misses[i / tests.size()].include(exact[i]);
    }
    for (const auto& [residue, series] : made) {
      for (std::size_t part = 0; part < parts(); ++part) series->add_constant(part, outside_[part] - means[part]);
      far_[residue] = series;
    }

    return std::ranges::all_of(misses, [&](const interval& miss) { return miss.width() <= allowed_; });
  }

  /// Adds a share of each plane's mean over the box.
  void add_means(const series_kernel& series, const chebyshev_tensor& tensor, double share,
                 std::vector<double>& means) const {
    const dense_block values = values_at(series, tensor.nodes(cell_.widths).view());
    const std::vector<double> weights = fejer_weights(tensor.order());
    for (std::size_t i = 0; i < tensor.size(); ++i) {
      double weight = share;
      for (std::size_t d = 0, rest = i; d < cell_.dim; ++d, rest /= tensor.order())
        weight *= weights[rest % tensor.order()];
      for (std::size_t part = 0; part < parts(); ++part) means[part] += weight * values.real(i, part);
    }
  }

  kernel_pointer kernel_;
  periodic_cell cell_;
  double allowed_;
  std::int64_t reach_ = 2;  ///< at 1 the series would need twice the terms
  far_features features_;
  std::vector<double> outside_;
  std::map<lattice_vector, std::shared_ptr<const series_kernel>> far_;
};

}  // namespace swallowtail::detail
