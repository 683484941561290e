#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <memory>
#include <numbers>
#include <utility>
#include <vector>

#include <swallowtail/core/transform/polynomial/end_rows.hpp>
#include <swallowtail/core/transform/polynomial/parameter_steps.hpp>

namespace swallowtail::detail {

/// Builds the fast transform: from Jacobi's coefficients to Chebyshev's, and from those to the nodes by a NUFFT.
///
/// The connection to Chebyshev's polynomials cancels if a parameter is much above zero, since P_n is then far larger
/// at that end than inside. So such parameters are lowered first, and the weights that this puts on the series are
/// divided out at the nodes. Nodes next to an end, where the weight vanishes, get rows of their own.
class jacobi_builder {
 public:
  jacobi_builder(const point_set& nodes, const jacobi_recurrence& recurrence, std::array<double, 2> parameters,
                 settings options)
      : nodes_(nodes), recurrence_(recurrence), count_(recurrence.count()), options_(std::move(options)) {
    const double frequency = as_double(count_) + (parameters[0] + parameters[1] + 1) / 2;
    for (std::size_t e = 0; e < 2; ++e) {
      ends_[e] = {e == 0 ? 1.0 : -1.0, parameters[e], parameters[e]};
      // Where a parameter is positive, the largest entries lie within this angle of its end.
      ends_[e].angle = parameters[e] > 0 ? (parameters[e] + 2) / frequency : 0;
    }
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      const auto angle_to = [&](const interval_end& end) { return std::acos(end.place * nodes.at(0, i)); };
      const auto near = std::ranges::find_if(ends_, [&](const interval_end& end) { return angle_to(end) < end.angle; });
      if (near != ends_.end()) near->rows.push_back(i);
      for (interval_end& end : ends_) {
        if (angle_to(end) < end.angle || angle_to(end) >= end.least_angle) continue;
        end.least_angle = angle_to(end);
        end.nearest = i;
      }
    }
  }

  /// The nodes at which the fast part is at its worst.
  [[nodiscard]] std::array<std::size_t, 2> hardest_rows() const { return {ends_[0].nearest, ends_[1].nearest}; }

  /// The factors share the tolerance.
  real_map build(double tolerance, const progress_span& progress) && {
    double loss = 1;
    for (std::size_t e = 0; e < 2; ++e) loss = std::max(loss, lower(ends_[e], ends_[1 - e].lowered));
    options_.tolerance = tolerance / loss;
    const double alpha = ends_[0].lowered;
    const double beta = ends_[1].lowered;
    const bool is_symmetric = alpha == beta && alpha != -0.5;
    // P^(-1/2, -1/2) is this times T.
    buffer<double> to_chebyshev = is_symmetric ? buffer<double>() : pochhammer_ratios(0.5, 1, count_);
    if (is_symmetric) {
      append(plan_connection(connection::to_chebyshev(alpha, count_), options_left()));
    } else {
      if (alpha != -0.5) append(plan_connection(connection::to_half(alpha, beta, 1, count_), options_left()));
      progress.report(0.4);
      if (beta != -0.5) append(plan_connection(connection::to_half(beta, -0.5, -1, count_), options_left()));
    }
    progress.report(0.8);
    const real_map series = chebyshev_series(nodes_, count_, options_left());
    append(std::make_shared<const scaled_map<double>>(inverse_weights(), series, std::move(to_chebyshev),
                                                      options_.threads));
    for (const interval_end& end : ends_) {
      if (end.rows.empty()) continue;
      std::vector<double> distances;
      for (const std::size_t i : end.rows) distances.push_back(1 - end.place * nodes_.at(0, i));
      whole_ = std::make_shared<const replaced_rows>(
          whole_, end.rows, rows_near_end(recurrence_, end.place, end.parameter, std::move(distances), options_left()));
    }
    return with_report(whole_, [&](report& remarks) { describe(remarks, series->describe()); });
  }

 private:
  struct interval_end {
    double place;
    double parameter;
    double lowered;
    double angle = 0;                       ///< nodes within it have rows of their own
    std::vector<std::size_t> rows{};        ///< those nodes
    double least_angle = std::numbers::pi;  ///< of any other node
    std::size_t nearest = 0;
    int power = 0;  ///< of the distance from this end, by which the series has been multiplied
  };

  [[nodiscard]] settings options_left() const {
    settings result = options_;
    if (whole_) result.memory_limit -= as_double(whole_->describe().memory_bytes);
    require_memory("the polynomial transform", options_.memory_limit - result.memory_limit, options_.memory_limit);
    return result;
  }

  void append(const real_map& factor) {
    whole_ = whole_ ? std::make_shared<const composed_map<double>>(factor, whole_) : factor;
    count_ = factor->rows();
  }

  /// Brings a parameter to at most 3/2. Returns by how much the errors of the later factors are then magnified.
  double lower(interval_end& end, double other_parameter) {
    const auto step = [&](bool multiplies) {
      require_memory("the polynomial transform", as_double(3 * count_ * sizeof(double)), options_left().memory_limit);
      end.lowered -= 1;
      end.power += multiplies ? 1 : 0;
      append(std::make_shared<const parameter_step>(count_, multiplies, end.lowered, other_parameter, end.place));
    };
    while (end.lowered > 1.5) {
      step(true);
      step(false);
    }
    if (end.lowered <= 0) return 1;
    // These follow from the size of P_n at the nearest node, n^(-1/2) angle^(-alpha - 1/2), and from that of its
    // Chebyshev coefficients, n^(alpha - 1/2) in the l2 norm.
    const double as_it_is = std::pow(as_double(count_), end.lowered) * std::pow(end.least_angle, end.lowered + 0.5);
    const double once_more = std::pow(end.least_angle, end.lowered - 1.5);
    if (end.lowered <= 0.5 || as_it_is <= once_more) return as_it_is;
    step(true);
    return once_more;
  }

  [[nodiscard]] buffer<double> inverse_weights() const {
    if (ends_[0].angle == 0 && ends_[1].angle == 0) return {};
    buffer<double> factors(nodes_.size(), 1.0);
    for (const interval_end& end : ends_) {
      for (std::size_t i = 0; i < factors.size(); ++i)
        factors[i] *= std::pow(1 - end.place * nodes_.at(0, i), -end.power);
    }
    for (const interval_end& end : ends_) {
      for (const std::size_t i : end.rows) factors[i] = 0;
    }
    return factors;
  }

  void describe(report& remarks, const report& of_series) const {
    remarks.engine = of_series.engine;
    remarks.method = of_series.method;
    remarks.offers = of_series.offers;
    remarks.reason = of_series.reason;
    remarks.instruction_set = of_series.instruction_set;
    remarks.proved = false;
    remarks.direct_share = as_double(ends_[0].rows.size() + ends_[1].rows.size()) / as_double(nodes_.size());
    remarks.reductions.clear();
    if (ends_[0].power + ends_[1].power > 0)
      remarks.reductions.push_back(text("parameters lowered to ", ends_[0].lowered, " and ", ends_[1].lowered));
    remarks.reductions.emplace_back("converted to a Chebyshev series");
    remarks.details = of_series.details;
  }

  const point_set& nodes_;
  const jacobi_recurrence& recurrence_;
  std::size_t count_;  ///< of the coefficients so far
  settings options_;
  std::array<interval_end, 2> ends_{};
  real_map whole_;
};

}  // namespace swallowtail::detail
