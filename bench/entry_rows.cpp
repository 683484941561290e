#include <atomic>
#include <iostream>
#include <memory>

#include "workload.hpp"

namespace bench {
namespace {

/// The plan by st::entries, which prints the share of the entries that it asked for.
template <std::size_t Dim>
problem by_entries(std::shared_ptr<points<Dim>> targets, std::shared_ptr<points<Dim>> sources, auto entry) {
  const auto plan = [=](int threads, double applications) -> any_operator {
    using value = decltype(entry(0, 0));
    const auto asked = std::make_shared<std::atomic<std::size_t>>(0);
    const auto fill = [=](std::span<const std::size_t> rows, std::span<const std::size_t> columns,
                          std::span<value> out) {
      *asked += out.size();
      auto next = out.begin();
      for (const std::size_t i : rows)
        next = std::ranges::transform(columns, next, [&](std::size_t j) { return entry(i, j); }).out;
    };
    auto op =
        st::plan<Dim>(st::entries(fill), *targets, *sources, st::threads(threads), st::applications(applications));
    std::clog << "asked for " << 100 * static_cast<double>(*asked) / static_cast<double>(op.rows() * op.cols())
              << "% of the entries\n";
    return op;
  };
  return {plan, entry, coordinates_of(targets, sources)};
}

problem coulomb_by_entries(double share) {
  const auto both = std::make_shared<points<3>>(sphere(scaled(1e5, share), 1, 0));
  return by_entries(both, both, [both](std::size_t i, std::size_t j) {
    double square = 0;
    for (std::size_t d = 0; d < 3; ++d) square += ((*both)[i][d] - (*both)[j][d]) * ((*both)[i][d] - (*both)[j][d]);
    return i == j ? 0 : 1 / std::sqrt(square);
  });
}

/// x y + (2 + sin(2 pi x)) |y| / 8, for x in [0, 1] and as many y as that range has turns.
problem curved_wave(double share, bool is_direct_formula) {
  const std::size_t count = scaled(65536, share);
  const double half = static_cast<double>(count) / 2;
  const auto targets = std::make_shared<points<1>>(uniform_points<1>(count, 0, 1));
  const auto sources = std::make_shared<points<1>>(uniform_points<1>(count, -half, half, 2));
  const auto speeds = std::make_shared<std::vector<double>>();
  for (const auto [place] : *targets) speeds->push_back((2 + std::sin(2 * std::numbers::pi * place)) / 8);
  problem result = by_entries(targets, sources, [=](std::size_t i, std::size_t j) {
    const double turns = (*targets)[i][0] * (*sources)[j][0] + (*speeds)[i] * std::abs((*sources)[j][0]);
    return std::polar(1.0, 2 * std::numbers::pi * (turns - std::rint(turns)));
  });
  if (is_direct_formula) {
    result.plan = [=](int threads, double /*applications*/) {
      const auto wave = st::cis2pi(st::x * st::y + (2 + st::sin(2 * std::numbers::pi * st::x)) / 8 * st::abs(st::y));
      return st::plan<1>(wave, *targets, *sources, st::method::direct, st::threads(threads));
    };
  }
  return result;
}

problem legendre_series(double share) {
  const std::size_t count = scaled(65536, share);
  const auto nodes = std::make_shared<points<1>>(uniform_points<1>(count, -1, 1));
  // The entries of a row are asked for in turn.
  const auto entry = [=, previous = 0.0L, current = 1.0L](std::size_t i, std::size_t j) mutable {
    const auto n = static_cast<long double>(j);
    previous = std::exchange(current, j == 0 ? 1 : ((2 * n - 1) * (*nodes)[i][0] * current - (n - 1) * previous) / n);
    return static_cast<double>(current);
  };
  return {[=](int threads, double applications) {
            return st::legendre(*nodes, count, st::tolerance(1e-9), st::threads(threads),
                                st::applications(applications));
          },
          entry};
}

problem fourier_series(double share) {
  const std::size_t count = scaled(65536, share);
  const auto nodes = std::make_shared<points<1>>(uniform_points<1>(count, 0, 1));
  const st::grid<1> modes{.first = {-std::floor(static_cast<double>(count) / 2)}, .step = {1}, .count = {count}};
  return {[=](int threads, double applications) {
            return st::plan<1>(st::fourier(), *nodes, modes, st::tolerance(1e-9), st::threads(threads),
                               st::applications(applications));
          },
          [=](std::size_t i, std::size_t j) {
            return cis2pi((*nodes)[i][0] * (modes.first[0] + static_cast<long double>(j)));
          }};
}

}  // namespace

void add_entry_rows(workloads& rows) {
  rows.push_back({"entries-coulomb", "1/r by st::entries, 100,000 points on a sphere", {}, coulomb_by_entries});
  rows.push_back(
      {"entries-wave", "a wave with a curved phase by st::entries, 65,536 points on a line", {}, [](double share) {
         return curved_wave(share, false);
       }});
  rows.push_back({"entries-wave-direct", "the direct sum of that wave's formula", {}, [](double share) {
                    return curved_wave(share, true);
                  }});
  rows.push_back({"entries-legendre", "st::legendre, 65,536 nodes and degrees, tolerance 1e-9", {}, legendre_series});
  rows.push_back({"entries-legendre-nufft", "a NUFFT of that size and tolerance", {}, fourier_series});
}

}  // namespace bench
