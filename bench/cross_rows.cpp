#include <memory>

#include "workload.hpp"

namespace bench {
namespace {

/// The refinement at which a cross has about that share of its points.
int refinement_for(std::size_t dim, int refinement, double share) {
  const double wanted = 1.5 * share * static_cast<double>(st::hyperbolic_cross(dim, refinement).size());
  while (static_cast<double>(st::hyperbolic_cross(dim, refinement).size()) > wanted) --refinement;
  return refinement;
}

auto entries_of(const st::hyperbolic_cross& cross, auto node) {
  return [=](std::size_t i, std::size_t j) {
    const auto& k = cross.frequencies();
    long double turns = 0;
    for (std::size_t d = 0; d < cross.dim(); ++d) turns += static_cast<long double>(k(j, d)) * node(i, d);
    return cis2pi(turns);
  };
}

problem on_sparse_grid(std::size_t dim, int refinement, double share) {
  const st::hyperbolic_cross cross(dim, refinement_for(dim, refinement, share));
  return {[=](int threads, double /*applications*/) {
            return st::linear_operator<complex>(st::hcfft(cross, st::threads(threads)));
          },
          entries_of(cross, [=](std::size_t i, std::size_t d) { return cross.nodes()(i, d); })};
}

template <std::size_t Dim>
problem at_nodes(int refinement, double share, auto... options) {
  const st::hyperbolic_cross cross(Dim, refinement_for(Dim, refinement, share));
  const auto nodes = std::make_shared<points<Dim>>(uniform_points<Dim>(cross.size(), 0, 1));
  const auto frequencies = std::make_shared<points<Dim>>(cross.size());
  std::ranges::copy(cross.frequencies().storage(), frequencies->front().data());
  return {[=](int threads, double applications) {
            return st::nhcfft<Dim>(cross, *nodes, st::threads(threads), st::applications(applications), options...);
          },
          entries_of(cross, [=](std::size_t i, std::size_t d) { return (*nodes)[i][d]; }),
          coordinates_of(nodes, frequencies)};
}

}  // namespace

void add_cross_rows(workloads& rows) {
  rows.push_back({"C1", "hcfft, d = 2, n = 16", {.ticks_per_point = 60, .plan_in_applications = 1}, [](double share) {
                    return on_sparse_grid(2, 16, share);
                  }});
  rows.push_back({"C2", "hcfft, d = 10, n = 8", {.ticks_per_point = 300, .plan_in_applications = 1}, [](double share) {
                    return on_sparse_grid(10, 8, share);
                  }});
  rows.push_back(
      {"C3", "nhcfft, d = 2, n = 14", {.ticks_per_point = 1000, .plan_in_applications = 1}, [](double share) {
         return at_nodes<2>(14, share);
       }});
  rows.push_back(
      {"cross/2/14/spline", "C3 by splines", {}, [](double share) { return at_nodes<2>(14, share, st::spline()); }});
  rows.push_back({"cross/2/12", "nhcfft, d = 2, n = 12", {}, [](double share) { return at_nodes<2>(12, share); }});
  rows.push_back({"cross/2/12/direct", "the same, summed directly", {}, [](double share) {
                    return at_nodes<2>(12, share, st::engine::direct);
                  }});
  rows.push_back({"cross/3/11", "nhcfft, d = 3, n = 11", {}, [](double share) { return at_nodes<3>(11, share); }});
  rows.push_back({"cross/4/10", "nhcfft, d = 4, n = 10", {}, [](double share) { return at_nodes<4>(10, share); }});
}

}  // namespace bench
