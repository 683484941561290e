#include <swallowtail/geometry/point_set.ipp>
#include <swallowtail/geometry/read_points.ipp>
#include <swallowtail/hot/kernels.ipp>
#include <swallowtail/operator/combinations.ipp>
#include <swallowtail/operator/operator_state.ipp>
#include <swallowtail/operator/report.ipp>
#include <swallowtail/policy/bandlimited.ipp>
#include <swallowtail/policy/basis.ipp>
#include <swallowtail/policy/monomial.ipp>
#include <swallowtail/policy/settings.ipp>
#include <swallowtail/support/memory.ipp>
#include <swallowtail/support/parallel.ipp>
#include <swallowtail/transform/complex_plane.ipp>
#include <swallowtail/transform/hyperbolic/cross.ipp>

namespace swallowtail::detail {

template class operator_state<float>;
template class operator_state<double>;
template class operator_state<std::complex<float>>;
template class operator_state<std::complex<double>>;

}  // namespace swallowtail::detail
