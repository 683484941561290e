#include <swallowtail/core/method/fmm/method.hpp>
#include <swallowtail/core/method/h2_matrix/method.hpp>
#include <swallowtail/core/method/low_rank/method.hpp>
#include <swallowtail/core/reduction/hadamard/reduction.hpp>

namespace swallowtail::detail {

template solver listed<fmm_method<float>>();
template solver listed<fmm_method<double>>();
template solver listed<h2_matrix_method<float>>();
template solver listed<h2_matrix_method<double>>();
template solver listed<low_rank_method<float>>();
template solver listed<low_rank_method<double>>();
template solver listed<hadamard_reduction<float>>();
template solver listed<hadamard_reduction<double>>();

}  // namespace swallowtail::detail
