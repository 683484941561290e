#include <swallowtail/core/planner/boundary.ipp>

namespace swallowtail::detail {

template linear_operator<float> plan_operator(const formula_source&, const point_sets&, const settings&);
template linear_operator<double> plan_operator(const formula_source&, const point_sets&, const settings&);
template linear_operator<std::complex<float>> plan_operator(const formula_source&, const point_sets&, const settings&);
template linear_operator<std::complex<double>> plan_operator(const formula_source&, const point_sets&, const settings&);

}  // namespace swallowtail::detail
