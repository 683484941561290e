# A user's project, which tests/package/run copies out of the checkout.
cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES CXX)

if(WAY STREQUAL "find_package")
  find_package(swallowtail REQUIRED)
elseif(WAY STREQUAL "add_subdirectory")
  add_subdirectory(${SOURCE} swallowtail)
else()
  include(FetchContent)
  FetchContent_Declare(swallowtail GIT_REPOSITORY file://${SOURCE} GIT_TAG ${COMMIT})
  FetchContent_MakeAvailable(swallowtail)
endif()

foreach(ours unit_tests benchmark quick_start swallowtail_engines)
  if(TARGET ${ours})
    message(FATAL_ERROR "A user's project got our target ${ours}")
  endif()
endforeach()

add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE swallowtail::swallowtail)
target_compile_options(consumer PRIVATE -Wall -Wextra -Wpedantic -Werror)
