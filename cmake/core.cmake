# The compiled core: the planner and the methods, and a copy of the microkernels for each instruction set.
include(CheckCXXSourceCompiles)
set(core ${PROJECT_SOURCE_DIR}/src)

add_library(swallowtail)
add_library(swallowtail::swallowtail ALIAS swallowtail)
set(stages planner smooth_methods butterflies mpi study mapping kernel_graph bessel_table support microkernels_baseline)
if(SWALLOWTAIL_WITH_FFTW)
  list(PREPEND stages nufft hyperbolic_cross)
endif()

check_cxx_source_compiles("#ifndef __x86_64__\n#error\n#endif\nint main() {}" SWALLOWTAIL_FOR_X86_64)
if(SWALLOWTAIL_DISPATCH AND SWALLOWTAIL_FOR_X86_64)
  list(APPEND stages microkernels_avx2 microkernels_avx512)
  set_property(SOURCE ${core}/support.cpp PROPERTY COMPILE_DEFINITIONS SWALLOWTAIL_X86_COPIES)
  # -march comes last and so overrides the project's. The features are those that choose_microkernels asks for.
  set_property(SOURCE ${core}/microkernels_baseline.cpp PROPERTY COMPILE_OPTIONS -march=x86-64)
  set_property(SOURCE ${core}/microkernels_avx2.cpp PROPERTY COMPILE_OPTIONS -march=x86-64 -mavx2 -mfma)
  set_property(SOURCE ${core}/microkernels_avx512.cpp PROPERTY COMPILE_OPTIONS -march=x86-64 -mtune=skylake-avx512 -mfma
               -mavx512f -mavx512cd -mavx512dq -mavx512bw -mavx512vl)
  # In every configuration, since a function that is left out of line could be taken from a wider copy.
  set_property(SOURCE ${core}/microkernels_baseline.cpp ${core}/microkernels_avx2.cpp ${core}/microkernels_avx512.cpp APPEND PROPERTY
               COMPILE_OPTIONS -O3)
endif()
list(TRANSFORM stages REPLACE "(.+)" "${core}/\\1.cpp")
target_sources(swallowtail PRIVATE ${stages})

set_target_properties(swallowtail PROPERTIES POSITION_INDEPENDENT_CODE ON VISIBILITY_INLINES_HIDDEN ON
                      UNITY_BUILD ON UNITY_BUILD_MODE GROUP VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION})
# Stages that instantiate the same templates are compiled together, which saves a third of the time.
foreach(group planner+mapping+mpi+study+hyperbolic_cross kernel_graph+bessel_table)
  string(REGEX MATCH "[a-z]+" name ${group})
  string(REPLACE "+" ";" members ${group})
  list(TRANSFORM members REPLACE "(.+)" "${core}/\\1.cpp")
  set_property(SOURCE ${members} PROPERTY UNITY_GROUP ${name})
endforeach()

target_compile_features(swallowtail PUBLIC cxx_std_20)
target_compile_definitions(swallowtail PUBLIC SWALLOWTAIL_COMPILED)
target_include_directories(swallowtail PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                              $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(swallowtail PUBLIC ${swallowtail_found})
foreach(folder IN LISTS swallowtail_fetched_folders)
  target_include_directories(swallowtail SYSTEM PUBLIC $<BUILD_INTERFACE:${folder}/include>
                                                       $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}/swallowtail_fetched>)
endforeach()
if("Boost" IN_LIST swallowtail_fetched)
  # Otherwise Boost.Math would include the rest of an older Boost, if the system has one.
  target_compile_definitions(swallowtail PUBLIC BOOST_MATH_STANDALONE)
endif()
if(SWALLOWTAIL_WITH_FFTW)
  target_link_libraries(swallowtail PUBLIC swallowtail::fftw)
  # FFTW keeps pointers to the planner's hooks, so a shared core stays loaded.
  target_link_options(swallowtail PRIVATE $<$<PLATFORM_ID:Linux>:LINKER:-z,nodelete>)
else()
  target_compile_definitions(swallowtail PUBLIC SWALLOWTAIL_WITH_FFTW=0)
endif()

# A project that names no build type, and no level of its own, gets a core at full speed.
if(NOT CMAKE_CXX_FLAGS MATCHES "(^| )-O")
  target_compile_definitions(swallowtail PRIVATE $<$<CONFIG:>:NDEBUG>)
endif()
# Beside the microkernels, only the NUFFT has loops that gain from -O3. The rest builds a quarter faster without.
set(tuned ${stages})
list(FILTER tuned INCLUDE REGEX "/(microkernels_[a-z0-9]+|nufft)\\.cpp$")
if(NOT CMAKE_CXX_FLAGS MATCHES "(^| )-O" AND NOT SWALLOWTAIL_SANITIZE)
  target_compile_options(swallowtail PRIVATE $<$<CONFIG:,Release>:-O2>)
  set_property(SOURCE ${tuned} APPEND PROPERTY COMPILE_OPTIONS $<$<CONFIG:,Release>:-O3>)
endif()
target_compile_options(swallowtail PRIVATE -fno-math-errno -fno-semantic-interposition)

# The solvers, compiled, where Eigen is at hand. Without this target, solve.hpp compiles them in the user's file.
if(TARGET Eigen3::Eigen)
  add_library(swallowtail_solve ${core}/solve.cpp)
  add_library(swallowtail::solve ALIAS swallowtail_solve)
  set_target_properties(swallowtail_solve PROPERTIES EXPORT_NAME solve POSITION_INDEPENDENT_CODE ON
                        VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION})
  if(NOT SWALLOWTAIL_INSTALL)
    set_target_properties(swallowtail_solve PROPERTIES EXCLUDE_FROM_ALL ON)
  endif()
  target_compile_definitions(swallowtail_solve PUBLIC SWALLOWTAIL_COMPILED_SOLVERS)
  target_link_libraries(swallowtail_solve PUBLIC swallowtail PRIVATE $<BUILD_INTERFACE:Eigen3::Eigen>)
  if(NOT CMAKE_CXX_FLAGS MATCHES "(^| )-O" AND NOT SWALLOWTAIL_SANITIZE)
    target_compile_options(swallowtail_solve PRIVATE $<$<CONFIG:,Release>:-O2>)
    target_compile_definitions(swallowtail_solve PRIVATE $<$<CONFIG:>:NDEBUG>)
  endif()
endif()
