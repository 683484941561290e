#include <swallowtail/core/planner/offers/cones.ipp>
#include <swallowtail/core/planner/offers/phase.ipp>

#include <complex>
#include <optional>

namespace swallowtail::detail {

template proposal<std::complex<float>> propose_phase<float>(const phase_function&, const kernel_pointer&,
                                                            const point_sets&, const settings&);
template proposal<std::complex<double>> propose_phase<double>(const phase_function&, const kernel_pointer&,
                                                              const point_sets&, const settings&);

template std::optional<proposal<std::complex<float>>> propose_cones<float>(const smooth_problem&, const settings&);
template std::optional<proposal<std::complex<double>>> propose_cones<double>(const smooth_problem&, const settings&);

}  // namespace swallowtail::detail
