#pragma once

#include <Eigen/LU>
#include <cmath>
#include <complex>
#include <cstddef>
#include <numbers>
#include <vector>

/// A user's own basis: the functions and nodes of st::basis::monomial, with an LU solve for each point in place of the
/// stored inverse. The system is as ill-conditioned as before, but a solve leaves a small residual, and the residual is
/// all that the interpolation's error depends on.
struct solved_monomials {
  static constexpr const char* name = "monomial, LU solve";

  class on_interval {
   public:
    on_interval(std::size_t order, double band) : order_(static_cast<int>(order)), band_(band) {
      Eigen::MatrixXcd system(order_, order_);
      for (int r = 0; r < order_; ++r) {
        nodes_.push_back(std::sin(std::numbers::pi * (2 * r + 1 - order_) / (2 * order_)) / 2);
        system.col(r) = functions(nodes_.back());
      }
      factors_.compute(system);
    }

    [[nodiscard]] std::vector<double> nodes() const { return nodes_; }

    [[nodiscard]] std::vector<double> weights(double t) const {
      const Eigen::VectorXd solution = factors_.solve(functions(t)).real();
      return {solution.begin(), solution.end()};
    }

   private:
    [[nodiscard]] Eigen::VectorXcd functions(double t) const {
      Eigen::VectorXcd values(order_);
      for (int s = 0; s < order_; ++s) {
        const double frequency = band_ * (s / (order_ - 1.0) - 0.5);
        values(s) = band_ == 0 ? std::pow(t, s) : std::polar(1.0, 2 * std::numbers::pi * frequency * t);
      }
      return values;
    }

    int order_;
    double band_;
    std::vector<double> nodes_;
    Eigen::PartialPivLU<Eigen::MatrixXcd> factors_;
  };

  static on_interval interpolant(std::size_t order, double band) { return {order, band}; }
};
