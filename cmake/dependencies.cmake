# Finds what the library needs, and lists what it does not find in swallowtail_missing.
set(swallowtail_missing "")

# The versions of xtensor and xsimd are compared here, since their packages accept only their own major version.
macro(swallowtail_depend_on package least debian)
  find_package(${package} QUIET ${ARGN})
  if(NOT ${package}_FOUND)
    list(APPEND swallowtail_missing "${package} ${least} or later (Debian: ${debian})")
  elseif(${package}_VERSION AND ${package}_VERSION VERSION_LESS ${least})
    list(APPEND swallowtail_missing "${package} ${least} or later (found ${${package}_VERSION})")
  endif()
endmacro()

swallowtail_depend_on(Boost 1.74 libboost-dev CONFIG)
swallowtail_depend_on(xtensor 0.24 libxtensor-dev CONFIG)
swallowtail_depend_on(xsimd 8.1 libxsimd-dev CONFIG)
swallowtail_depend_on(OpenMP 2.0 "g++, or libomp-dev for Clang" COMPONENTS CXX)

# Most distributions ship FFTW without a CMake package.
if(SWALLOWTAIL_WITH_FFTW AND NOT TARGET swallowtail::fftw)
  find_path(SWALLOWTAIL_FFTW_INCLUDE_DIR fftw3.h)
  find_library(SWALLOWTAIL_FFTW_DOUBLE fftw3)
  find_library(SWALLOWTAIL_FFTW_FLOAT fftw3f)
  if(SWALLOWTAIL_FFTW_INCLUDE_DIR AND SWALLOWTAIL_FFTW_DOUBLE AND SWALLOWTAIL_FFTW_FLOAT)
    add_library(swallowtail::fftw INTERFACE IMPORTED GLOBAL)
    target_include_directories(swallowtail::fftw INTERFACE ${SWALLOWTAIL_FFTW_INCLUDE_DIR})
    target_link_libraries(swallowtail::fftw INTERFACE ${SWALLOWTAIL_FFTW_DOUBLE} ${SWALLOWTAIL_FFTW_FLOAT})
  else()
    list(APPEND swallowtail_missing
         "FFTW in double and float (Debian: libfftw3-dev), or to be built with -DSWALLOWTAIL_WITH_FFTW=OFF")
  endif()
endif()
list(JOIN swallowtail_missing ", and " swallowtail_missing)
