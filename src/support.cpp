#include <swallowtail/core/microkernel/dispatch.ipp>
#include <swallowtail/core/transform/complex_plane.ipp>
#include <swallowtail/core/transform/hyperbolic/cross.ipp>
#include <swallowtail/geometry/point_set.ipp>
#include <swallowtail/geometry/read_points.ipp>
#include <swallowtail/language/operator/combinations.ipp>
#include <swallowtail/language/operator/operator_state.ipp>
#include <swallowtail/language/operator/report.ipp>
#include <swallowtail/language/policy/bandlimited.ipp>
#include <swallowtail/language/policy/basis.ipp>
#include <swallowtail/language/policy/series_bases.ipp>
#include <swallowtail/language/policy/settings.ipp>
#include <swallowtail/support/memory.ipp>
#include <swallowtail/support/parallel.ipp>

namespace swallowtail::detail {

template class operator_state<float>;
template class operator_state<double>;
template class operator_state<std::complex<float>>;
template class operator_state<std::complex<double>>;

}  // namespace swallowtail::detail
