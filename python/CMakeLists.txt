# The extension, and round it a package that can be imported from this build folder.
cmake_minimum_required(VERSION 3.21)
# python/wheel builds this folder by itself, on an installed core.
if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR)
  project(swallowtail_python LANGUAGES CXX)
  find_package(swallowtail REQUIRED CONFIG)
endif()
if(NOT TARGET swallowtail::solve)
  message(FATAL_ERROR "Swallowtail's Python package needs Eigen 3 (Debian: libeigen3-dev)")
endif()
find_package(Python 3.11 QUIET COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
if(NOT Python_FOUND)
  message(FATAL_ERROR "Swallowtail's Python package needs Python 3.11 or later, and its headers (Debian: python3-dev)")
endif()
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT
                OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(nanobind QUIET CONFIG)
if(NOT nanobind_FOUND)
  message(FATAL_ERROR "Swallowtail's Python package needs nanobind: ${Python_EXECUTABLE} -m pip install nanobind")
endif()

set(package ${CMAKE_CURRENT_BINARY_DIR}/swallowtail)
set(parts module options points matrices formulas solvers cross polynomials)
list(TRANSFORM parts REPLACE "(.+)" "binding/\\1.cpp")
# The linker may take the extension's copy of an inline function for the core too, so it is optimised like the core,
# and like that for no processor in particular.
# nanobind keeps to the stable ABI only where a wheel has asked for its component, which takes Python 3.12.
nanobind_add_module(python_extension STABLE_ABI NOMINSIZE NB_SUPPRESS_WARNINGS ${parts})
target_link_libraries(python_extension PRIVATE swallowtail::solve)
target_compile_options(python_extension PRIVATE $<$<CONFIG:Release>:-O2> ${checks})
target_compile_definitions(python_extension PRIVATE SWALLOWTAIL_PYTHON_VERSION="${swallowtail_VERSION}")
# FFTW keeps pointers into the core. No other module's copy of that may stand in for this one.
target_link_options(python_extension PRIVATE "$<$<PLATFORM_ID:Linux>:LINKER:-z,nodelete,--exclude-libs,ALL>")
set_target_properties(python_extension PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package} UNITY_BUILD ON)
nanobind_add_stub(python_package MODULE _core OUTPUT ${package}/_core.pyi PYTHON_PATH ${package} DEPENDS python_extension)

file(MAKE_DIRECTORY ${package})
file(GLOB modules CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/swallowtail swallowtail/*.py swallowtail/py.typed)
foreach(module IN LISTS modules)
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/swallowtail/${module} ${package}/${module} SYMBOLIC COPY_ON_ERROR)
endforeach()

# Only a wheel asks for this component.
install(TARGETS python_extension LIBRARY DESTINATION swallowtail COMPONENT python EXCLUDE_FROM_ALL)
install(FILES ${package}/_core.pyi DESTINATION swallowtail COMPONENT python EXCLUDE_FROM_ALL)

if(SWALLOWTAIL_BUILD_TESTS)
  add_dependencies(tests python_package)
  add_test(NAME python COMMAND ${Python_EXECUTABLE} -m pytest -q -p no:cacheprovider ${CMAKE_CURRENT_SOURCE_DIR}/tests)
  set_tests_properties(python PROPERTIES ENVIRONMENT PYTHONPATH=${CMAKE_CURRENT_BINARY_DIR} TIMEOUT 600)
endif()
