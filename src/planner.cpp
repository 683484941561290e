#include "compiled_apart.hpp"

#include <swallowtail/core/driver/boundary.ipp>
#include <swallowtail/core/planner/search.ipp>
#include <swallowtail/core/transform/polynomial/transforms.ipp>

namespace swallowtail::detail {

template linear_operator<float> plan_operator(const formula_source&, const point_sets&, const settings&);
template linear_operator<double> plan_operator(const formula_source&, const point_sets&, const settings&);
template linear_operator<std::complex<float>> plan_operator(const formula_source&, const point_sets&, const settings&);
template linear_operator<std::complex<double>> plan_operator(const formula_source&, const point_sets&, const settings&);

}  // namespace swallowtail::detail
