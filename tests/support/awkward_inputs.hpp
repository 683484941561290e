#pragma once

#include <functional>
#include <string>

#include "tests/support/reference.hpp"

namespace test {

struct limits {
  double tolerance = 1e-7;
  int threads = 2;
  double bytes = 4e9;
};

/// An engine, pinned, with a kernel in two dimensions that suits points in the unit square.
/// Targets are in units of `unit`, and sources in units of 1 / unit if `reciprocal_units`, else of `unit` too.
struct engine_case {
  std::string name;
  std::function<subject(const cloud& targets, const cloud& sources, double unit, const limits&)> plan;
  std::function<exact_kernel(double unit)> exact;
  bool reciprocal_units = true;
};

subject plan_within(const auto& kernel, const cloud& targets, const cloud& sources, const limits& given,
                    auto... options) {
  return st::plan<2>(kernel, targets, sources, st::tolerance(given.tolerance), st::threads(given.threads),
                     st::memory_limit(given.bytes), options...);
}

/// The case for an engine that takes a Fourier kernel.
engine_case fourier_case(const std::string& name, auto engine) {
  return {name,
          [engine](const cloud& targets, const cloud& sources, double /*unit*/, const limits& given) {
            return plan_within(st::fourier(0.02), targets, sources, given, engine);
          },
          [](double /*unit*/) { return exact_fourier(0.02); }};
}

/// The inputs that every engine must answer rightly or refuse clearly.
void check_awkward_inputs(const engine_case& engine);

}  // namespace test
