find_package(Catch2 CONFIG REQUIRED)
find_package(Eigen3 CONFIG REQUIRED)
find_package(LAPACK REQUIRED)
find_package(MPI REQUIRED COMPONENTS CXX)
include(Catch)

add_library(references OBJECT support/reference.cpp support/awkward_inputs.cpp support/random_formulas.cpp)
target_link_libraries(references PUBLIC swallowtail_flags Catch2::Catch2WithMain)
# The engines come optimised from their library, and the tests themselves build in half the time so.
# Instrumented tests take minutes to optimise, and most of their time is in the references.
target_compile_options(references PRIVATE -O1 INTERFACE $<IF:$<BOOL:${SWALLOWTAIL_SANITIZE}>,-O0,-O1>)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *_test.cpp)
swallowtail_program(unit_tests ${sources} support/method_alone.cpp)
target_link_libraries(unit_tests PRIVATE references swallowtail::solve Eigen3::Eigen LAPACK::LAPACK polygons text_files)
set_target_properties(unit_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 7)
# These keep the generated loops, which need optimisation, under the sanitizers too.
set_source_files_properties(method/direct_test.cpp PROPERTIES COMPILE_OPTIONS -O1)
# It parses every method, and no test should have to.
set_source_files_properties(support/method_alone.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
catch_discover_tests(unit_tests PROPERTIES LABELS plans)

# The tests that reach every hot kernel run again on each copy. Where that is not the one that they were compiled for,
# the core evaluates their formulas.
if(SWALLOWTAIL_DISPATCH AND SWALLOWTAIL_FOR_X86_64)
  foreach(set sse2 avx2 avx512)
    add_test(NAME "instruction set: ${set}" COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/on_instruction_set ${set}
                                                    $<TARGET_FILE:unit_tests> [hot])
    set_tests_properties("instruction set: ${set}" PROPERTIES SKIP_RETURN_CODE 77)
  endforeach()
  add_test(NAME "instruction sets share no symbols" COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/isa_symbols ${CMAKE_NM}
                                                            "$<TARGET_OBJECTS:swallowtail>" COMMAND_EXPAND_LISTS)
endif()

swallowtail_program(rank_tests mpi/ranks.cpp)
target_link_libraries(rank_tests PRIVATE references swallowtail::solve Eigen3::Eigen MPI::MPI_CXX
                                         $<TARGET_NAME_IF_EXISTS:PkgConfig::PETSc>)
foreach(ranks 1 2 3 5 8)
  add_test(NAME "mpi: ${ranks} ranks" COMMAND ${PROJECT_SOURCE_DIR}/cmake/local_ranks ${ranks} $<TARGET_FILE:rank_tests>)
  # Open MPI itself leaks.
  set_tests_properties("mpi: ${ranks} ranks" PROPERTIES TIMEOUT 600 ENVIRONMENT ASAN_OPTIONS=detect_leaks=0)
endforeach()
set_tests_properties("mpi: 3 ranks" PROPERTIES LABELS plans)

# It replaces operator new, and so is a program of its own. A rank that waits for one that has failed is a timeout.
swallowtail_program(rank_allocation_tests mpi/failed_allocations.cpp)
target_link_libraries(rank_allocation_tests PRIVATE references MPI::MPI_CXX)
add_test(NAME "mpi: failed allocations"
         COMMAND ${PROJECT_SOURCE_DIR}/cmake/local_ranks 3 $<TARGET_FILE:rank_allocation_tests>)
set_tests_properties("mpi: failed allocations" PROPERTIES TIMEOUT 600 RUN_SERIAL ON
                                                          ENVIRONMENT ASAN_OPTIONS=detect_leaks=0)

add_custom_target(tests DEPENDS unit_tests rank_tests rank_allocation_tests)

# This program replaces the C library's allocator, as the sanitizers do.
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__GLIBC__ cstdlib SWALLOWTAIL_HAS_GLIBC)
if(SWALLOWTAIL_WITH_FFTW AND SWALLOWTAIL_HAS_GLIBC AND NOT SWALLOWTAIL_SANITIZE)
  swallowtail_program(allocation_tests operator/allocations.cpp)
  target_link_libraries(allocation_tests PRIVATE references swallowtail::solve)
  catch_discover_tests(allocation_tests)
  add_dependencies(tests allocation_tests)
endif()

if(SWALLOWTAIL_WITH_FFTW AND UNIX)
  find_library(SWALLOWTAIL_FFTW_THREADS fftw3_threads REQUIRED)
  swallowtail_program(guest_tests host/guest.cpp)
  target_link_libraries(guest_tests PRIVATE references ${SWALLOWTAIL_FFTW_THREADS})
  # A plan that fftw_cleanup has ended cannot be freed.
  catch_discover_tests(guest_tests PROPERTIES ENVIRONMENT ASAN_OPTIONS=detect_leaks=0)
  add_dependencies(tests guest_tests)
endif()
