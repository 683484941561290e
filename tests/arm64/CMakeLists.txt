# The tests of the SIMD layer and of each method, which need no library for arm64 but FFTW. See the script beside this.
cmake_minimum_required(VERSION 3.21)
project(emulated LANGUAGES CXX)
cmake_path(SET tests NORMALIZE ${PROJECT_SOURCE_DIR}/..)

# The header libraries are those of this machine, whose packages Debian files under its own architecture.
file(GLOB native_packages /usr/lib/*-linux-gnu/cmake)
list(APPEND CMAKE_PREFIX_PATH ${native_packages})
string(APPEND CMAKE_CXX_FLAGS " -O1 -Wall -Wextra -Wpedantic -Wno-psabi -Wno-maybe-uninitialized")
add_subdirectory(${tests}/.. swallowtail)
# As they are shipped, so that the compiler fuses and vectorises as it does for users.
set_property(SOURCE ${tests}/../src/microkernels_baseline.cpp TARGET_DIRECTORY swallowtail APPEND PROPERTY COMPILE_OPTIONS -O3)

file(CONFIGURE OUTPUT main.cpp CONTENT "#define CATCH_CONFIG_MAIN\n#include <catch2/catch.hpp>\n")
set(sources support/reference.cpp support/awkward_inputs.cpp simd/elementary_test.cpp simd/special_test.cpp
    simd/bessel_test.cpp microkernel/dispatch_test.cpp microkernel/radial_test.cpp method/direct_test.cpp
    method/alone_test.cpp plan/methods_test.cpp plan/periodic_test.cpp plan/entries_test.cpp)
list(TRANSFORM sources PREPEND ${tests}/)
set(apart ${PROJECT_BINARY_DIR}/main.cpp ${tests}/support/method_alone.cpp)
add_executable(emulated_tests ${sources} ${apart})
set_source_files_properties(${apart} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS -O0)
set_target_properties(emulated_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 6)
target_include_directories(emulated_tests PRIVATE ${tests}/..)
target_link_libraries(emulated_tests PRIVATE swallowtail::swallowtail)
