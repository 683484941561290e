#pragma once

// What the code in the docs takes for granted.

#include <iostream>
#include <swallowtail/core/planner/solver.hpp>
#include <swallowtail/swallowtail.hpp>

namespace st = swallowtail;
using namespace st::literals;
using st::x, st::y;

extern xt::xtensor<double, 2> targets;
extern xt::xtensor<double, 2> sources;
extern xt::xtensor<double, 2> points;
extern xt::xtensor<double, 2> normals;
extern std::vector<double> values;
extern std::vector<std::complex<double>> f;
extern std::vector<std::complex<double>> z;
extern std::vector<std::complex<double>> w;
