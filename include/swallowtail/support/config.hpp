#pragma once

/// FFTW is under the GPL. Define this as 0 to do without it, and so without the NUFFT, convolutions and the hyperbolic
/// cross.
#ifndef SWALLOWTAIL_WITH_FFTW
#define SWALLOWTAIL_WITH_FFTW 1
#endif

/// Marks a function of the core, which a header declares and its .ipp file defines. The CMake target compiles those
/// files once and defines SWALLOWTAIL_COMPILED. Without that, each header includes its own.
#if defined(SWALLOWTAIL_COMPILED)
#define SWALLOWTAIL_CORE
#else
#define SWALLOWTAIL_CORE inline
#endif

/// This marks the small functions that a microkernel is made of.
#define SWALLOWTAIL_INLINE [[gnu::always_inline]] inline

/// An array stays in registers only if the loops over it are unrolled.
#define SWALLOWTAIL_UNROLL _Pragma("GCC unroll 32")
