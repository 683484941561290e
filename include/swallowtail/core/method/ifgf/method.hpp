#pragma once

#include <algorithm>
#include <complex>
#include <memory>
#include <string_view>
#include <utility>
#include <variant>

#include <swallowtail/core/method/ifgf/ifgf.hpp>
#include <swallowtail/core/method/ifgf/near_check.hpp>
#include <swallowtail/core/method/ifgf/proof.hpp>
#include <swallowtail/core/planner/solver.hpp>

namespace swallowtail::detail {

/// The interpolated factored Green function method, for Helmholtz kernels at high frequencies.
template <Precision Real>
struct ifgf_method {
  static constexpr std::string_view name = "ifgf";
  static constexpr engine_kind engine = engine_kind::butterfly;

  struct design_type : basic_design {
    std::variant<ifgf_layout<float>, ifgf_layout<double>> layout;
    bool is_proved;
  };

  static outcome<price> estimate(const problem& given, const context& /*within*/) {
    if (auto obstacle = given.refusal_of_periodic_sums()) return *obstacle;
    if (!given.carrier.is_rough_on_diagonal)
      return refusal{cause::unsuited, "it takes a wave whose phase has a kink where x = y, such as exp(i k r) / r"};
    if (given.dim() != 2 && given.dim() != 3)
      return refuse(cause::past_limit, "it takes 2 or 3 dimensions, and the problem has ", given.dim());
    if (auto obstacle = given.refusal_of_policies()) return *obstacle;
    // A third of the least that was measured for a point, on a sphere of 8 wavelengths. Between sets that lie apart a
    // point may take just a few interpolations.
    const double least_cycles = sets_meet(given.points) ? 5000 : 100;
    const double cycles = std::min(least_cycles * given.point_count(), given.direct_cycles() / 4);
    return price{cycles, 0, 2 * cycles};
  }

  static outcome<design_type> design(const problem& given, const context& /*within*/) {
    if (auto obstacle = given.past_range()) return *obstacle;
    const matrix_layout& shape = given.kernel->layout();
    // The inner side's components are summed in the leaves, and only the other's have tensors.
    const ifgf_problem wave{
        given.kernel, given.carrier.phase,     shape.rows > shape.columns ? side::target : side::source,
        given.dim(),  given.options.tolerance, given.size()};
    return wave.fits_float() ? design_in<float>(wave, given) : design_in<double>(wave, given);
  }

  static outcome<built_plan> build(const problem& given, design_type& chosen, const context& /*within*/) {
    const auto make = [&]<class Tensor>(ifgf_layout<Tensor>& layout) -> any_map {
      ifgf_near_check(layout.problem, given.points, *layout.inner, *layout.outer).run();
      return std::make_shared<const sorted_map<std::complex<Real>, ifgf<Tensor>>>(
          std::make_shared<const ifgf<Tensor>>(std::move(layout)));
    };
    return built_plan{
        amended(std::visit(make, chosen.layout), [&](report& remarks) { remarks.proved = chosen.is_proved; }),
        assurance::needs_lines, true};
  }

 private:
  template <Precision Tensor>
  static outcome<design_type> design_in(const ifgf_problem& wave, const problem& given) {
    ifgf_layout<Tensor> layout(wave, given.points, given.options.threads);
    const auto is_smooth = [&](const kernel_matrix& part, double size) {
      return ifgf_proof(part, size * wave.tolerance / two_pi, wave.inner, *layout.inner,
                        region::around(given.points[wave.outer()]))
          .holds();
    };
    // A part of the amplitude may be infinite on the diagonal, so its size comes from finite entries.
    random_stream random(31);
    const auto some = [&](const point_set& all) { return all.subset(stratified_indices(all.size(), 16, random)); };
    const point_sets sample{some(given.points.targets), some(given.points.sources)};
    const bool is_proved =
        is_smooth(*wave.phase, 1) && std::ranges::all_of(given.carrier.parts, [&](const auto& part) {
          return is_smooth(*part, magnitude_of(*part, sample.targets.view(), sample.sources.view()).rms);
        });
    // Samples alone are trusted where the user asks for this method, or wrote the code.
    if (!is_proved && given.options.leaves_engine_open() && !given.kernel->form().calls_user) {
      return refusal{
          cause::inaccurate,
          "interval arithmetic cannot show the phase and the amplitude smooth: pin the method to trust samples"};
    }
    // Only the check remains to be planned. It traverses to a few leaves, which costs a fifth of an application on
    // spheres and circles. Unless the kernel depends on x - y alone, it also applies the slower adjoint.
    const double checks = given.kernel->depends_on() == dependence::points ? 1.7 : 0.2;
    const price cost{layout.work.cycles, layout.bytes, checks * layout.work.cycles};
    return design_type{{cost, cost::tree_plan(given.point_count())}, std::move(layout), is_proved};
  }
};

}  // namespace swallowtail::detail
