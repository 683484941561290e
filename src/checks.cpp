#include <swallowtail/core/planner/checked_plan.ipp>
#include <swallowtail/core/planner/offers/fourier.ipp>
#include <swallowtail/core/planner/proposal.ipp>

namespace swallowtail::detail {

template proposal<float> propose_direct(const kernel_pointer&, const point_sets&, const settings&);
template proposal<float> cheapest(std::vector<proposal<float>>, const settings&);
template map_pointer<float> checked_plan(const problem&, const settings&, const plan_builder<float>&);

template proposal<double> propose_direct(const kernel_pointer&, const point_sets&, const settings&);
template proposal<double> cheapest(std::vector<proposal<double>>, const settings&);
template map_pointer<double> checked_plan(const problem&, const settings&, const plan_builder<double>&);

template proposal<std::complex<float>> propose_direct(const kernel_pointer&, const point_sets&, const settings&);
template proposal<std::complex<float>> cheapest(std::vector<proposal<std::complex<float>>>, const settings&);
template map_pointer<std::complex<float>> checked_plan(const problem&, const settings&,
                                                       const plan_builder<std::complex<float>>&);

template proposal<std::complex<double>> propose_direct(const kernel_pointer&, const point_sets&, const settings&);
template proposal<std::complex<double>> cheapest(std::vector<proposal<std::complex<double>>>, const settings&);
template map_pointer<std::complex<double>> checked_plan(const problem&, const settings&,
                                                        const plan_builder<std::complex<double>>&);

template proposal<std::complex<float>> propose_bilinear<float>(const fourier_phase&, const point_sets&,
                                                               const settings&);
template proposal<std::complex<double>> propose_bilinear<double>(const fourier_phase&, const point_sets&,
                                                                 const settings&);

}  // namespace swallowtail::detail
