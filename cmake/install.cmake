include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_DATADIR}/cmake/swallowtail)

install(DIRECTORY include/swallowtail DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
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

