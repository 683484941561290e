find_package(Catch2 CONFIG REQUIRED)
find_package(Eigen3 CONFIG REQUIRED)
find_package(LAPACK REQUIRED)
find_package(MPI REQUIRED COMPONENTS CXX)
find_package(tinyobjloader CONFIG REQUIRED)
include(Catch)

swallowtail_library(references support/reference.cpp support/awkward_inputs.cpp)
target_link_libraries(references PUBLIC Catch2::Catch2WithMain)
# The engines come optimised from their library, and the tests themselves build in half the time so.
target_compile_options(references PUBLIC -O1)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *_test.cpp)
swallowtail_program(unit_tests ${sources})
target_link_libraries(unit_tests PRIVATE references Eigen3::Eigen LAPACK::LAPACK tinyobjloader::tinyobjloader_double)
set_target_properties(unit_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 5)
catch_discover_tests(unit_tests)

swallowtail_program(rank_tests distributed/ranks.cpp)
target_link_libraries(rank_tests PRIVATE references MPI::MPI_CXX)
foreach(ranks 1 2 3)
  add_test(NAME "mpi: ${ranks} ranks" COMMAND ${PROJECT_SOURCE_DIR}/cmake/local_ranks ${ranks} $<TARGET_FILE:rank_tests>)
  # Open MPI itself leaks.
  set_tests_properties("mpi: ${ranks} ranks" PROPERTIES TIMEOUT 600 ENVIRONMENT ASAN_OPTIONS=detect_leaks=0)
endforeach()

add_custom_target(tests DEPENDS unit_tests rank_tests)
