#pragma once

#include <algorithm>
#include <chrono>
#include <complex>
#include <limits>
#include <variant>
#include <vector>

#include <swallowtail/core/planner/built_plan.hpp>
#include <swallowtail/core/study/condition.hpp>
#include <swallowtail/core/study/table.hpp>
#include <swallowtail/geometry/sampling.hpp>
#include <swallowtail/support/random.hpp>

namespace swallowtail::detail {

/// Some whole columns of a kernel, and some of its sums for random coefficients, by direct sums in double.
class study_reference {
 public:
  study_reference(formula_source source, const point_sets& points, settings options) : shape_(source.shape) {
    constexpr std::size_t columns = 16;
    constexpr std::size_t rows = 512;
    source.attachments = {};
    options.attached.clear();
    static_cast<policies&>(options) = {};
    options.engine = engine_kind::direct;
    options.progress = nullptr;
    random_stream random(30);
    columns_ = telling_indices(points.sources, columns, random);
    rows_ = stratified_indices(points.targets.size(), rows, random);
    // These are exact in float too.
    for (std::size_t j = 0; j < points.sources.size() * shape_[1]; ++j)
      coefficients_.emplace_back(static_cast<float>(2 * random.fraction() - 1));
    const auto direct = [&](const point_sets& some) {
      return typed<complex>(plan_formula(in_double{}, source, some, options));
    };
    sums_ = applied(*direct({points.targets.subset(rows_), points.sources}), coefficients_);
    const map_pointer<complex> narrow = direct({points.targets, points.sources.subset(columns_)});
    for (std::size_t k = 0; k < columns_.size(); ++k) entries_.push_back(applied(*narrow, unit(*narrow, k, k)));
  }

  template <class Scalar>
  void measure(const linear_map<Scalar>& plan, study_row& row) const {
    double largest = 0;
    for (std::size_t k = 0; k < columns_.size(); ++k) {
      const std::vector<complex> found = applied(plan, unit(plan, columns_[k], k));
      for (std::size_t i = 0; i < found.size(); ++i) {
        row.entry_error = std::max(row.entry_error, gap(found[i], entries_[k][i]));
        largest = std::max(largest, std::abs(entries_[k][i]));
      }
    }
    row.entry_error /= largest > 0 ? largest : 1;
    const std::vector<complex> found = applied(plan, coefficients_);
    double size = 0;
    for (std::size_t k = 0; k < sums_.size(); ++k) {
      row.l2_error = std::hypot(row.l2_error, gap(found[rows_[k / shape_[0]] * shape_[0] + k % shape_[0]], sums_[k]));
      size = std::hypot(size, std::abs(sums_[k]));
    }
    row.l2_error /= size > 0 ? size : 1;
    row.apply_seconds = std::numeric_limits<double>::infinity();
    const std::vector<Scalar> in = converted<Scalar>(coefficients_);
    std::vector<Scalar> out(plan.rows());
    for (int run = 0; run < 3; ++run)
      row.apply_seconds = std::min(row.apply_seconds, seconds_of([&] {
                                     plan.apply({side::target, in.data(), out.data(), 1, {}});
                                   }));
  }

  template <std::invocable Work>
  static double seconds_of(const Work& work) {
    const auto start = std::chrono::steady_clock::now();
    work();
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }

 private:
  using complex = std::complex<double>;

  static double gap(complex a, complex b) {
    return is_finite(a) ? std::abs(a - b) : std::numeric_limits<double>::infinity();
  }

  /// The columns of a matrix kernel take turns.
  template <class Scalar>
  [[nodiscard]] std::vector<complex> unit(const linear_map<Scalar>& map, std::size_t source, std::size_t turn) const {
    std::vector<complex> result(map.cols());
    result[source * shape_[1] + turn % shape_[1]] = 1;
    return result;
  }

  template <class Scalar>
  static std::vector<Scalar> converted(const std::vector<complex>& reals) {
    std::vector<Scalar> result;
    for (const complex& each : reals) result.emplace_back(static_cast<real_of<Scalar>>(each.real()));
    return result;
  }

  template <class Scalar>
  static std::vector<complex> applied(const linear_map<Scalar>& map, const std::vector<complex>& reals) {
    std::vector<Scalar> out(map.rows());
    map.apply({side::target, converted<Scalar>(reals).data(), out.data(), 1, {}});
    return {out.begin(), out.end()};
  }

  std::array<std::size_t, 2> shape_;
  std::vector<std::size_t> columns_;
  std::vector<std::size_t> rows_;
  std::vector<complex> coefficients_;
  std::vector<complex> sums_;
  std::vector<std::vector<complex>> entries_;
};

SWALLOWTAIL_CORE study_table run_study(bool in_single_precision, const formula_source& source, const point_sets& points,
                                       const settings& options, std::span<const any_basis> bases,
                                       std::span<const long long> orders) {
  if (points.entries() == 0) throw input_error("st::study needs at least one target and one source");
  if (bases.empty() || orders.empty()) throw input_error("st::study needs at least one basis and one order");
  settings own = options;
  own.progress = nullptr;
  for (const long long order : orders) own.set(order_option{order});
  const progress_span progress(options.progress);
  const study_reference reference(source, points, options);
  study_table table;
  for (const any_basis& basis : bases) {
    own.basis = basis;
    own.engine = basis.scope() == basis_scope::any ? options.engine : engine_kind::butterfly;
    for (const long long order : orders) {
      progress.report(as_double(table.rows.size()) / as_double(bases.size() * orders.size()));
      own.set(order_option{order});
      study_row& row = table.rows.emplace_back(study_row{basis.name(), static_cast<int>(order)});
      bool has_band = basis.scope() != basis_scope::any;
      try {
        any_map plan;
        row.plan_seconds = study_reference::seconds_of([&] {
          plan = in_single_precision ? plan_formula(in_float{}, source, points, own)
                                     : plan_formula(in_double{}, source, points, own);
        });
        const report made = report_of(plan);
        row.estimated_error = made.estimated_error;
        row.memory_bytes = made.memory_bytes;
        has_band = has_band || made.method == method::fourier_butterfly.name;
        std::visit([&](const auto& map) { reference.measure(*map, row); }, plan);
      } catch (const tolerance_error&) {
        // No plan exists in a basis whose weights are not finite.
        row.entry_error = row.l2_error = row.estimated_error = std::numeric_limits<double>::infinity();
      }
      row.condition = condition_of(basis(*own.order, has_band ? own.eta.value_or(1) : 0));
    }
  }
  progress.report(1);
  return table;
}

}  // namespace swallowtail::detail
