pkg_check_modules(CURL REQUIRED IMPORTED_TARGET libcurl>=7.66)
target_link_libraries(lh_drivers PUBLIC PkgConfig::CURL)
