cmake_minimum_required(VERSION 3.21)
project(swallowtail VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "Fast dense kernel matrices from formulas")

option(SWALLOWTAIL_BUILD_TESTS "Build the tests" OFF)
option(SWALLOWTAIL_BUILD_EXAMPLES "Build the examples" OFF)
option(SWALLOWTAIL_BUILD_BENCH "Build the benchmarks" OFF)

include(GNUInstallDirs)
include(cmake/dependencies.cmake)

add_library(swallowtail INTERFACE)
add_library(swallowtail::swallowtail ALIAS swallowtail)
target_compile_features(swallowtail INTERFACE cxx_std_20)
target_include_directories(swallowtail INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                                 $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(swallowtail INTERFACE Boost::headers xtensor xsimd OpenMP::OpenMP_CXX)

if(SWALLOWTAIL_BUILD_TESTS OR SWALLOWTAIL_BUILD_EXAMPLES OR SWALLOWTAIL_BUILD_BENCH)
  include(cmake/development.cmake)
endif()
if(SWALLOWTAIL_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(SWALLOWTAIL_BUILD_EXAMPLES)
  add_subdirectory(examples)
endif()
if(SWALLOWTAIL_BUILD_BENCH)
  add_subdirectory(bench)
endif()
