pkg_check_modules(CURL REQUIRED IMPORTED_TARGET libcurl>=7.62)
target_link_libraries(lh_drivers PUBLIC PkgConfig::CURL)
