# What the project's own programs share. Users get none of it.
set(SWALLOWTAIL_ARCH "native" CACHE STRING "The value of -march for the project's own programs")
option(SWALLOWTAIL_SANITIZE "Build the project's own programs with ASan and UBSan" OFF)
option(SWALLOWTAIL_WERROR "Treat warnings in the project's own programs as errors" OFF)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(MPI_CXX_SKIP_MPICXX ON)

add_library(swallowtail_flags INTERFACE)
target_link_libraries(swallowtail_flags INTERFACE swallowtail::swallowtail)
target_include_directories(swallowtail_flags INTERFACE ${PROJECT_SOURCE_DIR})
target_compile_options(swallowtail_flags INTERFACE -march=${SWALLOWTAIL_ARCH} -Wall -Wextra -Wpedantic
                                                   $<$<BOOL:${SWALLOWTAIL_WERROR}>:-Werror>)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 14)
  # Its precompiled headers forget the pragmas that silence its own AVX-512 intrinsics.
  target_compile_options(swallowtail_flags INTERFACE -Wno-maybe-uninitialized -Wno-uninitialized)
endif()
if(SWALLOWTAIL_SANITIZE)
  # UBSan's checks on each use of a pointer double the build, and ASan or the processor catches most of what they would.
  set(sanitizers -fsanitize=address,undefined -fno-sanitize=null,alignment,vptr,object-size,pointer-overflow
                 -fno-sanitize-recover=all)
  target_compile_options(swallowtail_flags INTERFACE ${sanitizers})
  target_compile_options(swallowtail_flags INTERFACE $<$<CXX_COMPILER_ID:Clang>:-fsanitize-address-outline-instrumentation>)
  target_link_options(swallowtail_flags INTERFACE ${sanitizers})
endif()

# The engines do not depend on the kernel, so they are compiled once and every program links them.
add_library(swallowtail_engines STATIC)
target_link_libraries(swallowtail_engines PUBLIC swallowtail_flags)
swallowtail_precompile(swallowtail_engines float double)

function(swallowtail_program name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE swallowtail_engines)
  target_precompile_headers(${name} REUSE_FROM swallowtail_engines)
endfunction()

function(swallowtail_library name)
  add_library(${name} OBJECT ${ARGN})
  target_link_libraries(${name} PUBLIC swallowtail_engines)
  target_precompile_headers(${name} REUSE_FROM swallowtail_engines)
endfunction()
