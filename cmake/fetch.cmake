# Downloads the header libraries that dependencies.cmake has not found. Their own CMake projects are not run, and no
# target of theirs is made here, so a project round this one can still find or add them.

# swallowtail_pin(NAME URL SHA256). SWALLOWTAIL_<NAME>_URL and SWALLOWTAIL_<NAME>_SHA256 take the place of a pin.
macro(swallowtail_pin name url sha256)
  if(NOT SWALLOWTAIL_${name}_URL)
    set(SWALLOWTAIL_${name}_URL ${url})
  endif()
  if(NOT SWALLOWTAIL_${name}_SHA256)
    set(SWALLOWTAIL_${name}_SHA256 ${sha256})
  endif()
endmacro()

swallowtail_pin(HANA https://github.com/boostorg/hana/archive/refs/tags/boost-1.90.0.tar.gz
                fd038105fa9ee0772e8b287cabfb607d8b8a8227b4e75ff1d6476fab2c8f78bc)
swallowtail_pin(MATH https://github.com/boostorg/math/archive/refs/tags/boost-1.90.0.tar.gz
                7d043e9ef0ac4b2242debc55a6fcd63fdcee1f09e8b695d19a73fbc23506356d)
swallowtail_pin(XTL https://github.com/xtensor-stack/xtl/archive/0.8.1.tar.gz
                e69a696068ccffd2b435539d583665981b6c6abed596a72832bffbe3e13e1f49)
swallowtail_pin(XTENSOR https://github.com/xtensor-stack/xtensor/archive/0.27.1.tar.gz
                117c192ae3b7c37c0156dedaa88038e0599a6b264666c3c6c2553154b500fe23)
swallowtail_pin(XSIMD https://github.com/xtensor-stack/xsimd/archive/13.2.0.tar.gz
                edd8cd3d548c185adc70321c53c36df41abe64c1fe2c67bc6d93c3ecda82447a)
swallowtail_pin(EIGEN https://gitlab.com/libeigen/eigen/-/archive/3.4.0/eigen-3.4.0.tar.gz
                8586084f71f9bde545ee7fa6d00288b264a2b7ac3607b974e54d13e7162c1c72)

# Sets `folder` to the unpacked archive, or else `failure` to the reason. FetchContent would stop the configuration at a
# failure, which the optional Eigen must not.
function(swallowtail_download name)
  set(url "${SWALLOWTAIL_${name}_URL}")
  string(TOLOWER "${SWALLOWTAIL_${name}_SHA256}" expected)
  string(TOLOWER ${name} library)
  set(place "${PROJECT_BINARY_DIR}/fetched/${library}-${expected}")
  set(folder "${place}" PARENT_SCOPE)
  set(failure "" PARENT_SCOPE)
  if(EXISTS "${place}")
    return()
  endif()

  message(STATUS "Fetching ${url}")
  set(archive "${place}.partial/archive")
  file(REMOVE_RECURSE "${place}.partial")
  file(DOWNLOAD "${url}" "${archive}" STATUS status TLS_VERIFY ON INACTIVITY_TIMEOUT 60)
  list(POP_FRONT status code)
  if(NOT code EQUAL 0)
    set(failure "${url} could not be fetched: ${status}" PARENT_SCOPE)
    return()
  endif()
  file(SHA256 "${archive}" found)
  if(NOT found STREQUAL expected)
    set(failure "${url} has the SHA-256 ${found}, and not ${expected}" PARENT_SCOPE)
    return()
  endif()
  file(ARCHIVE_EXTRACT INPUT "${archive}" DESTINATION "${place}.partial/unpacked")
  file(GLOB top "${place}.partial/unpacked/*")
  file(RENAME "${top}" "${place}")
  file(REMOVE_RECURSE "${place}.partial")
endfunction()

set(archives_of_Boost HANA MATH)
set(archives_of_xtensor XTL XTENSOR)
set(archives_of_xsimd XSIMD)
set(swallowtail_fetched_folders "")
foreach(package IN LISTS swallowtail_fetched)
  foreach(name IN LISTS archives_of_${package})
    swallowtail_download(${name})
    if(failure)
      message(FATAL_ERROR "Swallowtail needs ${swallowtail_${package}_wanted}, and ${failure}. Install it, or set "
                          "SWALLOWTAIL_${name}_URL to a copy of the archive.")
    endif()
    list(APPEND swallowtail_fetched_folders "${folder}")
  endforeach()
endforeach()

# Only the compiled solvers need Eigen. An imported target is seen in this folder and below it, and nowhere else.
if(NOT TARGET Eigen3::Eigen)
  find_package(Eigen3 QUIET CONFIG)
endif()
if(NOT TARGET Eigen3::Eigen AND SWALLOWTAIL_FETCH)
  swallowtail_download(EIGEN)
  if(failure)
    message(WARNING "There is no swallowtail::solve: Eigen is not installed, and ${failure}.")
  else()
    add_library(Eigen3::Eigen INTERFACE IMPORTED)
    target_include_directories(Eigen3::Eigen INTERFACE "${folder}")
  endif()
endif()
