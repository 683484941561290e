find_package(Boost 1.74 CONFIG REQUIRED)
# No versions are asked of these two: their packages accept only their own major version.
find_package(xtensor CONFIG REQUIRED)
find_package(xsimd CONFIG REQUIRED)
find_package(OpenMP REQUIRED COMPONENTS CXX)

# Most distributions ship FFTW without a CMake package.
if(SWALLOWTAIL_WITH_FFTW AND NOT TARGET swallowtail::fftw)
  find_path(SWALLOWTAIL_FFTW_INCLUDE_DIR fftw3.h)
  find_library(SWALLOWTAIL_FFTW_DOUBLE fftw3)
  find_library(SWALLOWTAIL_FFTW_FLOAT fftw3f)
  if(NOT SWALLOWTAIL_FFTW_INCLUDE_DIR OR NOT SWALLOWTAIL_FFTW_DOUBLE OR NOT SWALLOWTAIL_FFTW_FLOAT)
    message(FATAL_ERROR "Swallowtail needs FFTW in double and float (Debian: libfftw3-dev), "
                        "or to be built with -DSWALLOWTAIL_WITH_FFTW=OFF")
  endif()
  add_library(swallowtail::fftw INTERFACE IMPORTED GLOBAL)
  target_include_directories(swallowtail::fftw INTERFACE ${SWALLOWTAIL_FFTW_INCLUDE_DIR})
  target_link_libraries(swallowtail::fftw INTERFACE ${SWALLOWTAIL_FFTW_DOUBLE} ${SWALLOWTAIL_FFTW_FLOAT})
endif()
