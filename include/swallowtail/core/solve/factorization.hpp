#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

#include <swallowtail/core/solve/likelihood.hpp>
#include <swallowtail/core/solve/simulation.hpp>
#include <swallowtail/core/solve/solver_map.hpp>
#include <swallowtail/core/solve/variances.hpp>
#include <swallowtail/language/operator/limited_map.hpp>

namespace swallowtail::detail {

inline report solver_report(const char* method, report of_matrix, const solver_settings& options) {
  of_matrix.details = text("on a plan by ", of_matrix.engine);
  of_matrix.engine = method;
  of_matrix.reason.clear();
  of_matrix.measured_error.reset();
  of_matrix.estimated_error = options.tolerance;
  return of_matrix;
}

/// What st::factorize makes. It checks the arguments of each call, and keeps the user's progress callback running.
class factorized_plan final : public factorized {
 public:
  factorized_plan(const any_map& plan, std::vector<double> diagonal, const solver_settings& options) : plan_(plan) {
    const progress_watch watch(options.progress);
    const plan_origin origin = std::visit([](const auto& map) { return map->origin(); }, plan);
    const std::size_t rows = std::visit([](const auto& map) { return map->rows(); }, plan);
    if (rows == 0) throw input_error("st::factorize needs at least one point, but the operator has no rows");
    if (!origin.formula || origin.kernel->layout().rows != origin.kernel->layout().columns) {
      throw input_error(
          "st::factorize needs a plan of a positive definite kernel whose targets and sources are the same points, as "
          "st::plan made it: write sums and multiples in the formula, or use st::solve");
    }
    if (diagonal.size() != rows)
      throw input_error(text("the diagonal has ", diagonal.size(), " numbers, but the operator has ", rows, " rows"));
    formula_ = origin.formula;
    const point_set points = origin.points();
    // A plan fits the user's functions only as well as its tolerance asks.
    const bool has_function = std::ranges::any_of(formula_->source().nodes, &graph_node::is<op::function>);
    system_ = std::make_shared<const preconditioned_system>(
        std::make_shared<const definite_matrix>(has_function ? kernel_on(*formula_, points) : origin.kernel, points,
                                                std::move(diagonal), origin.in_metric),
        std::visit([&](const auto& map) { return planned_action_of(map, origin.tolerance); }, plan),
        replanner_for(formula_, points, solver_tuning::expected_applications), options, watch.span());
    // A plan that is too loose is found and replaced here, before any solve.
    column_bytes_ = system_->for_solves().column_bytes();
  }

  [[nodiscard]] any_map solver(std::shared_ptr<solve_call> call) const override {
    const solver_settings& options = system_->options();
    const auto solve = [system = system_](const vector_block& b, const vector_block& guess,
                                          const progress_span& progress) {
      const progress_callback report = [&](double fraction) { progress.report(fraction); };
      const progress_watch watch(report);
      const double tolerance = system->options().tolerance;
      // A solution further than this from the kernel's own has few right digits, whatever the plan's residual says.
      return system->solve(b, guess, tolerance, std::max(10 * tolerance, 1e-3), watch.span());
    };
    const auto solver_for = [&]<class Scalar>(const map_pointer<Scalar>& map) -> any_map {
      report remarks = solver_report("conjugate gradients", map->describe(), options);
      remarks.memory_bytes += describe().memory_bytes;
      const auto inverse = std::make_shared<const solver_map<Scalar>>(map->rows(), map->rows(), most_columns,
                                                                      column_bytes_, solve, remarks, call);
      // The vectors of one column include two for copies.
      const double spare_bytes = system_->spare_bytes() - solver_vector_bytes(system_->rows()) +
                                 as_double(2 * system_->rows() * sizeof(double));
      return std::make_shared<const limited_map<Scalar>>(inverse, spare_bytes, options.threads);
    };
    return std::visit(solver_for, plan_);
  }

  [[nodiscard]] double log_determinant(double error) const override {
    require_positive("a log determinant", error);
    return watched([&] { return log_determinant_estimator(*system_, error).value(); });
  }

  [[nodiscard]] double log_likelihood(value_list values, double error) const override {
    require_positive("a log likelihood", error);
    return watched([&] { return log_likelihood_of(*system_, column_of(values), error); });
  }

  [[nodiscard]] std::vector<double> log_likelihood_gradient(value_list values,
                                                            std::span<const labelled_value> parameters) const override {
    return watched([&] { return likelihood_gradient(*system_, formula_, column_of(values)).by(parameters); });
  }

  [[nodiscard]] std::vector<double> variances(const point_set& new_points, double error) const override {
    if (!(error > 0) || error >= 1)
      throw input_error(text("the relative error of variances must be between 0 and 1, but it is ", error));
    const Eigen::ArrayXd found = watched(
        [&] { return variance_estimator(*system_, *formula_, new_points, error, progress_watch::active()).values(); });
    // Both real rows of a complex one have its variance.
    std::vector<double> result;
    for (Eigen::Index row = 0; row < found.size(); row += signed_size(parts())) result.push_back(found[row]);
    return result;
  }

  [[nodiscard]] real_table sample(std::size_t count, std::uint64_t seed) const override {
    return table_of(watched([&] { return sample_of(*system_, count, seed); }));
  }

  [[nodiscard]] real_table simulate(value_list values, const point_set& new_points, std::size_t count,
                                    std::uint64_t seed) const override {
    return table_of(
        watched([&] { return conditional_sample_of(*system_, formula_, column_of(values), new_points, count, seed); }));
  }

  [[nodiscard]] factorization_report describe() const override { return system_->describe(); }

 private:
  [[nodiscard]] std::size_t parts() const { return system_->exact().parts(); }

  static void require_positive(const char* result, double error) {
    if (!(error > 0)) throw input_error(text("the error of ", result, " must be positive, but it is ", error));
  }

  template <std::invocable Work>
  [[nodiscard]] std::invoke_result_t<Work> watched(const Work& work) const {
    const progress_watch watch(system_->options().progress);
    auto result = work();
    watch.span().report(1);
    return result;
  }

  [[nodiscard]] vector_block column_of(value_list values) const {
    if (values.size() * parts() != system_->rows())
      throw input_error(
          text("there are ", values.size(), " values, but the operator has ", system_->rows() / parts(), " rows"));
    vector_block column(signed_size(system_->rows()), 1);
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (!is_finite(values[i]))
        throw input_error(text("values[", i, "] is not finite: it is ",
                               parts() == 1 && values[i].imag() == 0 ? text(values[i].real()) : text(values[i])));
      if (parts() == 1 && values[i].imag() != 0)
        throw input_error(text("values[", i, "] is ", values[i], ", but the kernel is real"));
      std::copy_n(as_reals(&values[i]), parts(), column.data() + i * parts());
    }
    return column;
  }

  [[nodiscard]] real_table table_of(const vector_block& draws) const {
    real_table table{unsigned_size(draws.rows()) / parts()};
    table.reals.reserve(unsigned_size(draws.size()));
    for (std::size_t row = 0; row < table.rows; ++row) {
      for (Eigen::Index c = 0; c < draws.cols(); ++c) {
        for (std::size_t part = 0; part < parts(); ++part)
          table.reals.push_back(draws(signed_size(row * parts() + part), c));
      }
    }
    return table;
  }

  any_map plan_;
  formula_pointer formula_;
  std::shared_ptr<const preconditioned_system> system_;
  double column_bytes_ = 0;
};

}  // namespace swallowtail::detail
