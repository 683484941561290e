#include <swallowtail/core/method/fourier_butterfly/method.hpp>
#include <swallowtail/core/method/ifgf/method.hpp>
#include <swallowtail/core/method/phase_butterfly/method.hpp>
#include <swallowtail/core/method/skeleton_butterfly/method.hpp>

namespace swallowtail::detail {

template solver listed<fourier_butterfly_method<float>>();
template solver listed<fourier_butterfly_method<double>>();
template solver listed<ifgf_method<float>>();
template solver listed<ifgf_method<double>>();
template solver listed<phase_butterfly_method<float>>();
template solver listed<phase_butterfly_method<double>>();
template solver listed<skeleton_butterfly_method<float>>();
template solver listed<skeleton_butterfly_method<double>>();

}  // namespace swallowtail::detail
