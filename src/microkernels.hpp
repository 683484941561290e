#pragma once

// One copy of the hot kernels, in the namespace that SWALLOWTAIL_ISA names.

#include <swallowtail/core/microkernel/isa/all.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

extern const microkernel_table compiled_kernels;
constinit const microkernel_table compiled_kernels = all_kernels;

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
