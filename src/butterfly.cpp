#include <swallowtail/core/planner/offers/butterfly.ipp>

namespace swallowtail::detail {

template proposal<std::complex<float>> propose_butterfly<float>(const fourier_problem&, const settings&);
template bool butterfly_may_beat<float>(double, const fourier_problem&, const settings&);
template proposal<std::complex<double>> propose_butterfly<double>(const fourier_problem&, const settings&);
template bool butterfly_may_beat<double>(double, const fourier_problem&, const settings&);

}  // namespace swallowtail::detail
