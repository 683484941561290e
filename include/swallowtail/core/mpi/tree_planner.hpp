#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <utility>
#include <variant>
#include <vector>

#include <swallowtail/core/driver/boundary.hpp>
#include <swallowtail/core/kernel/kernel_graph.hpp>
#include <swallowtail/core/maps/mixing_map.hpp>
#include <swallowtail/core/maps/scalings.hpp>
#include <swallowtail/core/mpi/essential_sources.hpp>
#include <swallowtail/core/mpi/essential_trees.hpp>
#include <swallowtail/core/mpi/sampled_lines.hpp>
#include <swallowtail/core/planner/planner.hpp>
#include <swallowtail/language/formula/channels.hpp>
#include <swallowtail/language/plan/boundary.hpp>

namespace swallowtail::detail {

template <class Scalar>
map_pointer<Scalar> serial_plan(const formula_source& source, const point_sets& points, const settings& options) {
  return std::get<map_pointer<Scalar>>(plan_formula(in_precision<real_of<Scalar>>{}, source, points, options));
}

/// A kernel as the blocks between ranks see it. Where it is a polynomial in its data, those become weights of channels,
/// and proxies stand for positions alone. Other data on the sources count as more axes.
struct proxy_kernel {
  proxy_kernel(const formula_source& source, point_sets with_all_data, double tolerance)
      : all_corners(std::move(with_all_data)),
        formula(source, all_corners, tolerance),
        whole(formula.matrix_of(distinct_values_of(formula.nodes(), formula.entries()))),
        core(whole) {
    if (whole->form().reads_data) separated = data_separator(formula.nodes()).separate(formula.entries());
    if (separated.holds) core = formula.matrix_of(distinct_values_of(formula.nodes(), separated.core));
    corners = seen_by_core(all_corners);
  }

  [[nodiscard]] point_sets seen_by_core(const point_sets& points) const {
    const auto reads_data = [](std::uint64_t axes) {
      return (axes & structure_of_datum(side::target).target_axes) != 0;
    };
    return {reads_data(core->form().target_axes) ? points.targets : points.targets.without_data(),
            reads_data(core->form().source_axes) ? points.sources : points.sources.without_data()};
  }

  [[nodiscard]] bool fits_boxes() const {
    return std::max(corners.targets.dim(), corners.sources.planes()) <= greatest_dim;
  }

  point_sets all_corners;  ///< of the boxes round all ranks' points and data
  kernel_graph formula;
  kernel_pointer whole;
  kernel_pointer core;
  separated_data separated;
  point_sets corners;  ///< the same, with only the data that the core reads
};

/// The points that a rank owns, and how they come there.
struct owned_share {
  owned_share(const communicator& comm, const point_sets& given, std::uint64_t axes,
              const curve_partition::work_list& work) {
    bool is_same = given.targets.dim() == given.sources.dim() && given.targets.size() == given.sources.size();
    for (std::size_t k = 0; is_same && k < given.targets.dim(); ++k) {
      for (std::size_t i = 0; i < given.targets.size(); ++i)
        is_same &= given.targets.at(k, i) == given.sources.at(k, i);
    }
    const bool is_one_set = comm.reduced(is_same ? 1 : 0, reduction::min) == 1;
    curve_partition curve(comm, given, is_one_set, axes, work);
    covers = curve.covers();
    covers[comm.rank()].clear();
    routes[0] = std::make_shared<const routing>(curve.take_route(side::target));
    routes[1] = is_one_set ? routes[0] : std::make_shared<const routing>(curve.take_route(side::source));
    points.targets = routes[0]->owned_points(comm, given.targets);
    const bool has_no_data = given.targets.planes() + given.sources.planes() == 2 * given.targets.dim();
    points.sources = is_one_set && has_no_data ? points.targets : routes[1]->owned_points(comm, given.sources);
  }

  std::array<std::shared_ptr<const routing>, 2> routes;
  std::vector<target_cover> covers;  ///< of the other ranks
  point_sets points;
};

/// Plans `essential_trees`. It throws a tolerance_error on all ranks if the proxies fail their check.
template <class Scalar>
class tree_planner {
 public:
  /// Some rank has points on each side.
  tree_planner(std::shared_ptr<const communicator> comm, const formula_source& source, const proxy_kernel& kernel,
               const settings& options)
      : comm_(std::move(comm)), source_(source), kernel_(kernel), options_(options) {
    options_.progress = nullptr;
  }

  map_pointer<Scalar> plan(const point_sets& given) {
    map_pointer<Scalar> first = plan_for(given, {});
    const std::optional<curve_partition::work_list> work = better_balance(first->describe().estimated_cycles);
    if (!work) return first;
    first.reset();
    return with_report(plan_for(given, *work), [](report& remarks) {
      remarks.reason += "; the points were partitioned again, by work";
      remarks.figures.is_rebalanced = true;
    });
  }

 private:
  using real = real_of<Scalar>;
  using lines = sampled_lines<Scalar>;

  struct checked_attempt {
    double error;
    int attempts;
  };

  /// The work of each point, taken as the mean over its owner's points, if partitioning again by that pays.
  [[nodiscard]] std::optional<curve_partition::work_list> better_balance(double cycles) const {
    const double most = comm_->reduced(cycles, reduction::max);
    const double mean = comm_->reduced(cycles, reduction::sum) / as_double(comm_->size());
    const double price = std::max(tree_tuning::least_plan_cycles, tree_tuning::plan_in_applications * mean);
    const bool pays = most > tree_tuning::worth_balancing * mean && options_.applications * (most - mean) > price;
    if (comm_->reduced(pays ? 1 : 0, reduction::min) == 0) return std::nullopt;
    std::vector<double> of_ranks(comm_->size());
    // No point is free, and a float holds the ratio.
    of_ranks[comm_->rank()] =
        std::max(cycles / mean, 0.01) / std::max(1.0, as_double(routes_[0]->owned() + routes_[1]->owned()));
    comm_->reduce(of_ranks, reduction::sum);
    return curve_partition::work_list{routes_[0]->by_owner(of_ranks), routes_[1]->by_owner(of_ranks)};
  }

  map_pointer<Scalar> plan_for(const point_sets& given, const curve_partition::work_list& work) {
    const structure& form = kernel_.whole->form();
    const std::uint64_t read_axes = (form.target_axes | form.source_axes) % (1U << greatest_dim);
    const owned_share mine(*comm_, given, read_axes != 0 ? read_axes : ~std::uint64_t{0}, work);
    routes_ = mine.routes;
    typename essential_trees<Scalar>::parts parts{mine.routes, {}, {}};
    const checked_attempt checked = plan_foreign_until_right(mine, parts.foreign);

    settings rest = options_;
    rest.memory_limit -=
        as_double(parts.foreign.lister->describe().memory_bytes + parts.foreign.plan->describe().memory_bytes);
    parts.own = serial_plan<Scalar>(source_, mine.points, rest);

    const report own = parts.own->describe();
    const double all_sources = comm_->reduced(as_double(mine.points.sources.size()), reduction::sum);
    const double direct_share =
        (own.direct_share * as_double(mine.points.sources.size()) +
         parts.foreign.plan->describe().direct_share * as_double(total_of(parts.foreign.lists.received))) /
        all_sources;
    map_pointer<Scalar> result = with_report<Scalar>(
        std::make_shared<const essential_trees<Scalar>>(comm_, std::move(parts), source_.shape), [&](report& remarks) {
          remarks.reason = "a rank needs only the sources near its targets, and proxies for the rest";
          remarks.attempts = std::max(remarks.attempts, checked.attempts);
          remarks.direct_share = std::min(direct_share, 1.0);
          remarks.measured_error = std::max(checked.error, own.measured_error.value_or(0));
          remarks.estimated_error = std::max(checked.error, own.estimated_error);
          // The formula shows nothing of the user's code, or of smoothness in the data.
          remarks.proved =
              remarks.proved && !form.calls_user && kernel_.corners.sources.planes() == kernel_.corners.sources.dim();
        });
    require_memory("the essential trees", as_double(result->describe().memory_bytes), options_.memory_limit);
    return result;
  }

  checked_attempt plan_foreign_until_right(const owned_share& mine, foreign_blocks<Scalar>& blocks) const {
    constexpr int attempts = 3;
    const lines rows(*comm_, kernel_.whole, mine.points, side::target, options_.threads);
    const lines columns(*comm_, kernel_.whole, mine.points, side::source, options_.threads);
    const magnitude of_rows = rows.sizes();
    const magnitude of_columns = columns.sizes();
    const magnitude sizes{std::max(of_rows.largest, of_columns.largest), std::min(of_rows.rms, of_columns.rms)};

    const point_sets points = kernel_.seen_by_core(mine.points);
    const point_sets sample{rows.points(), columns.points()};
    const double tolerance =
        with_margin_for_low_rank(*kernel_.whole, sample, options_.tolerance, 0, std::numeric_limits<real>::epsilon()) *
        share_of_core(sample);
    proxy_problem proxies{
        kernel_.core, kernel_.corners, comm_->reduced(tolerance, reduction::min),
        kernel_.separated.holds ? lines(*comm_, kernel_.core, points, side::target, options_.threads).sizes() : sizes,
        options_.rule};
    // The serial planner has its own margin.
    double for_plan = tree_tuning::plan_share * options_.tolerance * share_of_core(sample);
    const double allowed_error = tree_tuning::measured_share * options_.tolerance;
    for (int attempt = 1;; ++attempt) {
      blocks = {};
      blocks = plan_foreign(mine, points, proxies, for_plan);
      // One after the other, since each is collective.
      const double forward = error_on(rows, blocks, sizes.largest);
      const double error = std::max(forward, error_on(columns, blocks, sizes.largest));
      if (error <= allowed_error) return {error, attempt};
      if (attempt == attempts) throw tolerance_error(text("checked against direct sums, they reach ", rounded(error)));
      const double factor = std::clamp(allowed_error / error / 4, 1e-2, 0.2);
      proxies.tolerance *= factor;
      for_plan *= factor;
    }
  }

  /// The core's share of the tolerance, which is less where its channels cancel, as in a double layer.
  [[nodiscard]] double share_of_core(const point_sets& sample) const {
    if (!kernel_.separated.holds) return 1;
    double size = sampled_magnitude(*kernel_.core, kernel_.seen_by_core(sample)).rms;
    for (const side which : {side::target, side::source}) {
      double squares = 0;
      for (const channel_tap& each : taps_on(which)) squares += std::pow(scale_of(each, which, sample).rms(which), 2);
      size *= std::sqrt(squares / as_double(source_.shape[index_of(which)]));
    }
    const double share = sampled_magnitude(*kernel_.whole, sample).rms / size;
    return share > 0 && share < 1 ? share : 1;
  }

  [[nodiscard]] const constexpr_list<channel_tap>& taps_on(side which) const {
    return which == side::target ? kernel_.separated.target_taps : kernel_.separated.source_taps;
  }

  [[nodiscard]] scalings scale_of(const channel_tap& tap, side which, const point_sets& points) const {
    scalings scale(points);
    if (tap.scale != absent) scale.multiply(which, *kernel_.formula.matrix_of(tap.scale), 0);
    return scale;
  }

  /// The map with the data of one side's points mixed into the core's channels.
  [[nodiscard]] map_pointer<Scalar> with_data(map_pointer<Scalar> inner, side which, const point_set& points) const {
    if (!kernel_.separated.holds) return inner;
    const std::size_t components = source_.shape[index_of(which)];
    if (inner->rows() * inner->cols() == 0) {
      return std::make_shared<const ones_map<Scalar>>(
          which == side::target ? points.size() * components : inner->rows(),
          which == side::source ? points.size() * components : inner->cols(), "direct");
    }
    std::array<channel_mix<Scalar>, 2> sides{};
    sides[index_of(other(which))] = {inner->size(other(which)), 1, 1, {{0, 0}}};
    channel_mix<Scalar>& own = sides[index_of(which)] = {points.size(), components};
    // A scale reads one side alone.
    const point_sets both = which == side::target ? point_sets{points, kernel_.all_corners.sources}
                                                  : point_sets{kernel_.all_corners.targets, points};
    for (const channel_tap& each : taps_on(which))
      own.taps.push_back(
          {each.component, own.channels++, 1, scale_of(each, which, both).template factors<Scalar>(which)});
    return std::make_shared<const mixing_map<Scalar>>(std::move(sides), std::move(inner), options_.threads);
  }

  template <class Own>
  [[nodiscard]] map_pointer<Own> plan_core(const point_sets& points, const settings& options) const {
    const kernel_pointer& core = kernel_.core;
    if (points.entries() == 0)
      return std::make_shared<const ones_map<Own>>(points.targets.size() * core->layout().rows,
                                                   points.sources.size() * core->layout().columns, "direct");
    problem block{core, points, options, std::numeric_limits<real>::epsilon()};
    block.is_checked = true;
    return typed<Own>(plan_kernel(in_precision<real>{}, block));
  }

  [[nodiscard]] foreign_blocks<Scalar> plan_foreign(const owned_share& mine, const point_sets& points,
                                                    const proxy_problem& proxies, double tolerance) const {
    const auto lists = std::make_shared<const essential_sources>(points.sources, mine.covers,
                                                                 proxy_order_estimator(proxies), options_.threads);
    require_memory("the lists of sources for other ranks",
                   as_double(lists->memory_bytes() + lists->size() * sizeof(double)), options_.memory_limit);
    foreign_blocks<Scalar> blocks{{}, traffic(*comm_, lists->counts()), kernel_.core->layout().columns, {}};
    const point_sets block{
        points.targets, blocks.lists.carry_planes(*comm_, points.sources,
                                                  [&](std::size_t d, double* plane) { lists->write_plane(d, plane); })};
    blocks.lister =
        with_data(promoted<Scalar, real>(std::make_shared<const essential_map<real>>(lists, blocks.channels)),
                  side::source, mine.points.sources);
    settings own = options_;
    own.tolerance = tolerance;
    own.method.clear();  // it is pinned for the user's points, and these are mostly proxies
    own.memory_limit -= as_double(blocks.lister->describe().memory_bytes);
    const map_pointer<Scalar> core = !kernel_.separated.holds     ? serial_plan<Scalar>(source_, block, own)
                                     : kernel_.core->is_complex() ? plan_core<Scalar>(block, own)
                                                                  : promoted<Scalar>(plan_core<real>(block, own));
    blocks.plan = with_data(core, side::target, mine.points.targets);
    return blocks;
  }

  [[nodiscard]] double error_on(const lines& sample, const foreign_blocks<Scalar>& blocks, double largest) const {
    buffer<Scalar> room(blocks.room(1));
    const auto product = [&](const job<Scalar>& work) { blocks.apply(*comm_, work, room.data()); };
    const double in_l2 = sample.l2_error(product);
    return std::max(in_l2, sample.entry_error(product, /*has_own_block=*/false, largest));
  }

  std::shared_ptr<const communicator> comm_;
  const formula_source& source_;
  const proxy_kernel& kernel_;
  settings options_;
  std::array<std::shared_ptr<const routing>, 2> routes_;  ///< of the last plan
};

}  // namespace swallowtail::detail
