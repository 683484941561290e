#include <swallowtail/core/planner/offers/convolution.ipp>
#include <swallowtail/core/planner/offers/gridding.ipp>

namespace swallowtail::detail {

template proposal<std::complex<float>> propose_gridding<float>(const fourier_problem&, const settings&);
template proposal<std::complex<double>> propose_gridding<double>(const fourier_problem&, const settings&);

template std::optional<proposal<std::complex<float>>> propose_convolution<float>(const smooth_problem&,
                                                                                 const known_sizes&, double,
                                                                                 const settings&);
template std::optional<proposal<std::complex<double>>> propose_convolution<double>(const smooth_problem&,
                                                                                   const known_sizes&, double,
                                                                                   const settings&);

}  // namespace swallowtail::detail
