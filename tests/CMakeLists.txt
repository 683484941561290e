find_package(Catch2 CONFIG REQUIRED)
find_package(LAPACK REQUIRED)
find_package(tinyobjloader CONFIG REQUIRED)
include(Catch)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *_test.cpp)
swallowtail_program(unit_tests ${sources} support/reference.cpp support/awkward_inputs.cpp)
target_link_libraries(unit_tests PRIVATE Catch2::Catch2WithMain LAPACK::LAPACK tinyobjloader::tinyobjloader_double)
set_target_properties(unit_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 6)
# The engines come optimised from their library, and the tests themselves build in half the time so.
target_compile_options(unit_tests PRIVATE -O1)
catch_discover_tests(unit_tests)

add_custom_target(tests DEPENDS unit_tests)
