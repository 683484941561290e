#include <swallowtail/core/planner/offers/hmatrix.ipp>

namespace swallowtail::detail {

template proposal<float> propose_hmatrix(const smooth_problem&, const settings&);
template proposal<std::complex<float>> propose_hmatrix(const smooth_problem&, const settings&);
template proposal<double> propose_hmatrix(const smooth_problem&, const settings&);
template proposal<std::complex<double>> propose_hmatrix(const smooth_problem&, const settings&);

}  // namespace swallowtail::detail
