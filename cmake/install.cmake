include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_DATADIR}/cmake/swallowtail)

install(DIRECTORY include/swallowtail DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
# The library's headers include the fetched ones, which so go along, into a folder of their own.
foreach(folder IN LISTS swallowtail_fetched_folders)
  install(DIRECTORY ${folder}/include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/swallowtail_fetched)
  cmake_path(GET folder FILENAME library)
  string(REGEX REPLACE "-.*" "" library ${library})
  file(GLOB licenses ${folder}/LICENSE*)
  install(FILES ${licenses} DESTINATION ${CMAKE_INSTALL_DOCDIR}/${library})
endforeach()
install(TARGETS swallowtail EXPORT swallowtailTargets)
if(TARGET swallowtail_solve)
  install(TARGETS swallowtail_solve EXPORT swallowtailSolveTargets OPTIONAL)
  install(EXPORT swallowtailSolveTargets NAMESPACE swallowtail:: DESTINATION ${package_dir})
endif()
install(EXPORT swallowtailTargets NAMESPACE swallowtail:: DESTINATION ${package_dir})
configure_package_config_file(cmake/swallowtailConfig.cmake.in swallowtailConfig.cmake INSTALL_DESTINATION ${package_dir}
                              PATH_VARS CMAKE_INSTALL_LIBDIR)
write_basic_package_version_file(swallowtailConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/swallowtailConfig.cmake ${PROJECT_BINARY_DIR}/swallowtailConfigVersion.cmake
              cmake/dependencies.cmake cmake/precompile.cmake DESTINATION ${package_dir})

