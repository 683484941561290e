#include <swallowtail/core/method/ewald/method.hpp>
#include <swallowtail/core/method/fft_convolution/method.hpp>
#include <swallowtail/core/method/nufft/method.hpp>

namespace swallowtail::detail {

template solver listed<ewald_method<float>>();
template solver listed<ewald_method<double>>();
template solver listed<fft_convolution_method<float>>();
template solver listed<fft_convolution_method<double>>();
template solver listed<nufft_method<float>>();
template solver listed<nufft_method<double>>();

}  // namespace swallowtail::detail
