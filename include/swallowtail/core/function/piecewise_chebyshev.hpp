#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <limits>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/geometry/point_set.hpp>
#include <swallowtail/numerics/chebyshev.hpp>
#include <swallowtail/support/cancellation.hpp>

/// Adaptive piecewise Chebyshev interpolation of a function of one variable, with the splitting of Pachon, Platte and
/// Trefethen 2010 done by bisection.
namespace swallowtail::detail {

/// A series in the Chebyshev polynomials of an interval.
struct chebyshev_piece {
  static constexpr std::size_t nodes = 33;  ///< This resolves a wavelength and a half, or 1 / t over a factor of 3.

  interval span;
  std::vector<double> series{};  ///< It is empty at a break, where the function is not smooth or not finite.
  double error = 0;

  [[nodiscard]] bool is_break() const { return series.empty(); }

  static const chebyshev_transform& transform() {
    static const chebyshev_transform at_extrema(chebyshev_points::extrema, nodes);
    return at_extrema;
  }

  [[nodiscard]] double node(std::size_t k) const {
    return std::lerp(span.lower, span.upper, transform().nodes()[k] + 0.5);
  }

  /// Clenshaw's rule.
  double operator()(double t) const {
    const double u = 2 * (t - span.centre()) / span.width();
    double next = 0;
    double after = 0;
    for (std::size_t k = series.size(); k-- > 1;) after = std::exchange(next, series[k] + 2 * u * next - after);
    return series[0] + u * next - after;
  }

  /// A bound on the series less its constant term.
  [[nodiscard]] double variation() const {
    double sum = 0;
    for (std::size_t k = 1; k < series.size(); ++k) sum += std::abs(series[k]);
    return sum;
  }

  [[nodiscard]] double bound() const { return std::abs(series[0]) + variation(); }

  /// The error grows by Markov's inequality.
  [[nodiscard]] chebyshev_piece derivative(std::size_t order = 1) const {
    if (is_break() || order == 0) return *this;
    const std::size_t terms = series.size();
    chebyshev_piece result{span, std::vector<double>(terms + 1, 0.0),
                           error * 2 * as_double(terms * terms) / span.width()};
    for (std::size_t k = terms; k-- > 1;)
      result.series[k - 1] = result.series[k + 1] + 4 * as_double(k) * series[k] / span.width();
    result.series[0] /= 2;
    result.series.resize(std::max<std::size_t>(terms - 1, 1));
    return result.derivative(order - 1);
  }

  /// Interpolates values at the nodes. The error is the size of the last few coefficients, and all at that level go.
  void fit(const double* values) {
    constexpr std::size_t last = 6;
    series.resize(nodes);
    transform().coefficients(values, series);
    error = std::numeric_limits<double>::epsilon() * bounds_of(std::span(values, nodes)).largest_magnitude();
    for (std::size_t k = nodes - last; k < nodes; ++k) error = std::max(error, std::abs(series[k]));
    while (series.size() > 1 && std::abs(series.back()) <= error) series.pop_back();
  }
};

/// The least of the largest magnitudes in the four quarters of some values at a piece's nodes.
inline double least_quarter(const double* values) {
  constexpr std::array<std::size_t, 5> ends{0, 11, 16, 21, 32};  // These nodes lie nearest to the quarters' ends.
  double least = std::numeric_limits<double>::infinity();
  for (std::size_t k = 0; k < 4; ++k)
    least = std::min(least, bounds_of(std::span(values + ends[k], values + ends[k + 1] + 1)).largest_magnitude());
  return least;
}

using function_sampler = std::function<void(std::span<const double> arguments, double* values)>;

/// Bisects an interval until a function is resolved on each piece, or the piece is so narrow that it marks a break. The
/// function is asked for a whole level of pieces at a time.
class piecewise_fitter {
 public:
  /// With `probes`, pieces are also compared with the function at so many equispaced points, and at a sequence that
  /// tends to zero. That finds features which lie between the first nodes.
  piecewise_fitter(const function_sampler& function, const interval& domain, std::size_t probes)
      : function_(function), domain_(domain) {
    for (std::size_t k = 0; k < probes; ++k)
      probes_.push_back(domain.lower + domain.width() * (as_double(k) + 0.382) / as_double(probes));
    for (int k = 1; probes > 0 && domain.least_magnitude() == 0 && k <= halvings_at_zero; ++k) {
      for (const double end : {domain.lower, domain.upper}) {
        if (end != 0) probes_.push_back(std::ldexp(1.3 * end, -k));
      }
    }
    std::sort(probes_.begin(), probes_.end());
    at_probes_.resize(probes_.size());
    if (probes > 0) function(probes_, at_probes_.data());
    std::vector<double> sizes{0};
    for (const double value : at_probes_) {
      if (std::isfinite(value)) sizes.push_back(std::abs(value));
    }
    std::sort(sizes.begin(), sizes.end());
    typical_ = sizes[sizes.size() * 9 / 10];
  }

  /// The pieces in ascending order, or nothing if they would be more than `most`. With an `accuracy` of zero they are
  /// as accurate as rounding allows, relative to the function's size nearby. Otherwise they may err by that share of
  /// its size on the piece or of its typical size.
  std::optional<std::vector<chebyshev_piece>> pieces(double accuracy, std::size_t most) {
    accuracy_ = accuracy;
    std::vector<chebyshev_piece> done;
    std::vector<chebyshev_piece> open{{domain_}};
    if (domain_.lower < 0 && domain_.upper > 0) open = {{{domain_.lower, 0}}, {{0, domain_.upper}}};
    while (!open.empty()) {
      if (done.size() + open.size() > most) {
        unresolved_ = open[open.size() / 2].span.centre();
        return std::nullopt;
      }
      const std::vector<double> values = sampled(open);
      std::vector<chebyshev_piece> halves;
      for (std::size_t k = 0; k < open.size(); ++k) {
        const double* const own = &values[k * chebyshev_piece::nodes];
        const interval span = open[k].span;
        if (resolves(open[k], own) && is_balanced(own) && meets_probes(open[k], own)) {
          done.push_back(std::move(open[k]));
        } else if (is_narrow(span) || is_undefined(span, own)) {
          done.push_back({span});
        } else {
          halves.push_back({{span.lower, span.centre()}});
          halves.push_back({{span.centre(), span.upper}});
        }
      }
      open = std::move(halves);
    }
    sort(done);
    add_breaks_at_joints(done);
    return done;
  }

  /// An argument near which the last call ran out of pieces.
  [[nodiscard]] double unresolved() const { return unresolved_; }

 private:
  static constexpr int halvings_at_zero = 60;

  static void sort(std::vector<chebyshev_piece>& all) {
    std::ranges::sort(all, {}, [](const chebyshev_piece& each) { return std::pair(each.span.lower, each.span.upper); });
  }

  [[nodiscard]] std::vector<double> sampled(const std::vector<chebyshev_piece>& some) const {
    progress_watch::checkpoint();
    std::vector<double> arguments;
    for (const chebyshev_piece& each : some) {
      for (std::size_t k = 0; k < chebyshev_piece::nodes; ++k) arguments.push_back(each.node(k));
    }
    std::vector<double> values(arguments.size());
    if (!arguments.empty()) function_(arguments, values.data());
    return values;
  }

  static double size_of_values(const double* values) {
    return bounds_of(std::span(values, chebyshev_piece::nodes)).largest_magnitude();
  }

  /// Library functions err by up to some tens of units in the last place, and the nodes are rounded too.
  [[nodiscard]] double allowed_error(const chebyshev_piece& piece, const double* values) const {
    constexpr double epsilon = std::numeric_limits<double>::epsilon();
    double slope = 0;
    for (std::size_t k = 1; k < chebyshev_piece::nodes; ++k)
      slope = std::max(slope, std::abs(values[k] - values[k - 1]) / (piece.node(k) - piece.node(k - 1)));
    const double size = size_of_values(values);
    return std::max(
        {epsilon * (32 * size + 2 * slope * piece.span.largest_magnitude()), accuracy_ * size, negligible()});
  }

  /// Smaller values need no accuracy of their own. The first limit keeps a function's tail good for any sane factor.
  [[nodiscard]] double negligible() const {
    return std::max(typical_ * std::max(accuracy_, 1e-40), std::numeric_limits<double>::min() * 0x1p60);
  }

  bool resolves(chebyshev_piece& piece, const double* values) const {
    if (!std::all_of(values, values + chebyshev_piece::nodes, is_finite<double>)) return false;
    piece.fit(values);
    return piece.error <= allowed_error(piece, values);
  }

  /// A series errs alike on all its piece, so a part on which the function is far smaller would lose digits.
  [[nodiscard]] bool is_balanced(const double* values) const {
    constexpr double most_ratio = 300;  // This lets a fourth power start from zero.
    const double size = size_of_values(values);
    return size <= most_ratio * least_quarter(values) || size <= negligible() || accuracy_ > 0;
  }

  [[nodiscard]] index_range probes_in(const interval& span) const {
    return {static_cast<std::size_t>(std::ranges::lower_bound(probes_, span.lower) - probes_.begin()),
            static_cast<std::size_t>(std::ranges::upper_bound(probes_, span.upper) - probes_.begin())};
  }

  [[nodiscard]] bool meets_probes(const chebyshev_piece& piece, const double* values) const {
    // Uniform noise parts a value from the fit by about seven times the last coefficients.
    const double allowed = 10 * allowed_error(piece, values);
    const index_range inside = probes_in(piece.span);
    for (std::size_t k = inside.begin; k < inside.end; ++k) {
      if (!(std::abs(piece(probes_[k]) - at_probes_[k]) <= allowed)) return false;
    }
    return true;
  }

  [[nodiscard]] bool is_undefined(const interval& span, const double* values) const {
    const index_range inside = probes_in(span);
    return std::none_of(values, values + chebyshev_piece::nodes, is_finite<double>) &&
           std::none_of(at_probes_.data() + inside.begin, at_probes_.data() + inside.end, is_finite<double>);
  }

  /// Away from zero, the rounding of the nodes would hide a kink in a much narrower piece.
  [[nodiscard]] bool is_narrow(const interval& span) const {
    const double reach = span.largest_magnitude();
    return span.width() <= std::max({0x1p-22 * std::min(reach, domain_.width()), 0x1p-40 * reach,
                                     std::ldexp(domain_.width(), -halvings_at_zero)});
  }

  /// A kink where two pieces meet shows in neither, but in one that straddles both.
  void add_breaks_at_joints(std::vector<chebyshev_piece>& all) const {
    std::vector<chebyshev_piece> joints;
    std::vector<double> places;
    for (std::size_t k = 1; k < all.size(); ++k) {
      if (all[k - 1].is_break() || all[k].is_break()) continue;
      const double reach = std::min(all[k - 1].span.width(), all[k].span.width()) / 4;
      places.push_back(all[k].span.lower);
      joints.push_back({{places.back() - reach, places.back() + reach}});
    }
    const std::vector<double> values = sampled(joints);
    for (std::size_t k = 0; k < joints.size(); ++k) {
      const double* const own = &values[k * chebyshev_piece::nodes];
      // A straddling piece may just miss the test that its neighbours have just passed.
      if (resolves(joints[k], own) || (!joints[k].is_break() && joints[k].error <= 100 * allowed_error(joints[k], own)))
        continue;
      all.push_back({{places[k], places[k]}});
    }
    sort(all);
  }

  const function_sampler& function_;
  interval domain_;
  std::vector<double> probes_;
  std::vector<double> at_probes_;
  double typical_ = 0;
  double accuracy_ = 0;
  double unresolved_ = 0;
};

}  // namespace swallowtail::detail
