#include <swallowtail/core/planner/offers/hadamard.ipp>

namespace swallowtail::detail {

template map_pointer<std::complex<float>> plan_hadamard<float>(const smooth_problem&, const oscillation<float>&,
                                                               const kernel_pointer&, const settings&);
template map_pointer<std::complex<double>> plan_hadamard<double>(const smooth_problem&, const oscillation<double>&,
                                                                 const kernel_pointer&, const settings&);

}  // namespace swallowtail::detail
