# What the project's own programs share. Users get none of it.
set(SWALLOWTAIL_ARCH "native" CACHE STRING "The value of -march for the project's own programs")
set(SWALLOWTAIL_PROGRAM_FLAGS "" CACHE STRING "More flags for the examples and benchmarks, such as a lower level of optimisation")
option(SWALLOWTAIL_SANITIZE "Build the core and the project's own programs with ASan and UBSan" OFF)
option(SWALLOWTAIL_WERROR "Treat warnings in the core and in the project's own programs as errors" OFF)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(MPI_CXX_SKIP_MPICXX ON)

set(checks -Wall -Wextra -Wpedantic $<$<BOOL:${SWALLOWTAIL_WERROR}>:-Werror>)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 14)
  # Its precompiled headers forget the pragmas that silence its own AVX-512 intrinsics.
  list(APPEND checks -Wno-maybe-uninitialized -Wno-uninitialized)
endif()
if(SWALLOWTAIL_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  list(APPEND checks ${sanitizers} $<$<CXX_COMPILER_ID:Clang>:-fsanitize-address-outline-instrumentation>)
  target_link_options(swallowtail PUBLIC ${sanitizers})
endif()
target_compile_options(swallowtail PRIVATE ${checks})
if(TARGET swallowtail_solve)
  target_compile_options(swallowtail_solve PRIVATE ${checks})
endif()

add_library(swallowtail_flags INTERFACE)
target_link_libraries(swallowtail_flags INTERFACE swallowtail::swallowtail)
target_include_directories(swallowtail_flags INTERFACE ${PROJECT_SOURCE_DIR})
target_compile_options(swallowtail_flags INTERFACE -march=${SWALLOWTAIL_ARCH} ${checks})

function(swallowtail_program name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE swallowtail_flags)
endfunction()

find_package(PkgConfig QUIET)
if(PkgConfig_FOUND)
  pkg_check_modules(PETSc QUIET IMPORTED_TARGET GLOBAL PETSc)
endif()

# A tinyobjloader that is built for double has another name, and may be the only one.
set(double_loader tinyobjloader::tinyobjloader_double)
set(obj_loader $<IF:$<TARGET_EXISTS:${double_loader}>,${double_loader},tinyobjloader::tinyobjloader>)
