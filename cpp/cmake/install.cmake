# Installs the headers, the library, the licences and the config that find_package reads.
include(CMakePackageConfigHelpers)

set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/slsfast)
install(TARGETS slsfast EXPORT slsfastTargets)
install(DIRECTORY cpp/include/slsfast TYPE INCLUDE)
install(FILES LICENSE third_party/eigen/COPYING.MPL2 third_party/eigen/COPYING.APACHE
              third_party/eigen/COPYING.BSD
        DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/slsfast)
install(EXPORT slsfastTargets NAMESPACE slsfast:: DESTINATION ${config_dir})

configure_package_config_file(cpp/cmake/slsfastConfig.cmake.in slsfastConfig.cmake
                              INSTALL_DESTINATION ${config_dir})
write_basic_package_version_file(slsfastConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${PROJECT_BINARY_DIR}/slsfastConfig.cmake
              ${PROJECT_BINARY_DIR}/slsfastConfigVersion.cmake
        DESTINATION ${config_dir})
