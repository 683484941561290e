#pragma once

#include <algorithm>
#include <complex>
#include <cstddef>
#include <memory>
#include <optional>

#include <swallowtail/core/method/ifgf/ifgf.hpp>
#include <swallowtail/core/method/ifgf/near_check.hpp>
#include <swallowtail/core/method/ifgf/proof.hpp>
#include <swallowtail/core/planner/offers.hpp>

namespace swallowtail::detail {

/// From a few finite entries, since a part of a kernel may be infinite on the diagonal.
inline double typical_size(const kernel_matrix& part, const point_sets& points) {
  constexpr std::size_t count = 16;
  random_stream random(31);
  const dense_block block(part, side::target,
                          points.targets.subset(stratified_indices(points.targets.size(), count, random)).view(),
                          points.sources.subset(stratified_indices(points.sources.size(), count, random)).view());
  root_mean_square size;
  for (std::size_t k = 0; k < block.rows() * block.columns(); ++k) {
    if (const auto entry = block.at(k % block.rows(), k / block.rows()); is_finite(entry)) size.include(modulus(entry));
  }
  return size.value();
}

template <class Scalar, Precision Real>
std::optional<proposal<Scalar>> propose_cones_in(const ifgf_problem& cones, const smooth_problem& problem,
                                                 const settings& options) {
  const auto engine = std::make_shared<const ifgf<Real>>(cones, problem.points, options.threads);
  const auto is_smooth = [&](const kernel_matrix& part, double size) {
    return cone_proof(part, size * cones.tolerance / 100, cones.inner, engine->tree(cones.inner),
                      region::around(problem.points[cones.outer()]))
        .holds();
  };
  const bool proved =
      is_smooth(*cones.phase, 1) && std::ranges::all_of(problem.wave.parts, [&](const kernel_pointer& part) {
        return is_smooth(*part, typical_size(*part, problem.points));
      });
  // A formula that cannot be shown smooth is trusted only where the user asks for this engine, or wrote the code.
  if (!proved && options.leaves_engine_open() && !problem.kernel->form().calls_user) return std::nullopt;
  const auto build = [=, points = problem.points] {
    cone_near_check(cones, points, engine->tree(cones.inner), engine->tree(cones.outer())).run();
    return with_report<Scalar>(std::make_shared<const sorted_map<Scalar, ifgf<Real>>>(engine),
                               [&](report& remarks) { remarks.proved = proved; });
  };
  return proposal<Scalar>{engine->estimate(), "butterfly", build};
}

template <Precision Real>
std::optional<proposal<std::complex<Real>>> propose_cones(const smooth_problem& problem, const settings& options) {
  const matrix_layout& layout = problem.kernel->layout();
  // The inner side's components are summed in the leaves, and only the other's have tensors.
  ifgf_problem cones{problem.kernel,
                     problem.wave.phase,
                     layout.rows > layout.columns ? side::target : side::source,
                     problem.points.targets.dim(),
                     options.tolerance,
                     sizes_from_rows(*problem.kernel, problem.points)};
  cones.sizes.rms *= problem.floor_share;
  if (cones.sizes.largest < 1e-280 || cones.sizes.largest > 1e280) return std::nullopt;
  return cones.fits_float() ? propose_cones_in<std::complex<Real>, float>(cones, problem, options)
                            : propose_cones_in<std::complex<Real>, double>(cones, problem, options);
}

}  // namespace swallowtail::detail
