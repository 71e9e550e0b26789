pkg_check_modules(ZMQ REQUIRED IMPORTED_TARGET libzmq)
pkg_search_module(MSGPACK REQUIRED IMPORTED_TARGET msgpack-c msgpack)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
pkg_check_modules(YAML REQUIRED IMPORTED_TARGET yaml-0.1)
pkg_check_modules(SYSTEMD REQUIRED IMPORTED_TARGET libsystemd)
pkg_check_modules(WORKBOOKS REQUIRED IMPORTED_TARGET libzip expat xlsxwriter)
find_library(CSV_LIBRARY csv REQUIRED)
find_library(UNISTRING_LIBRARY unistring REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
add_library(lh_common STATIC ${sources})
target_link_libraries(lh_common PUBLIC lh_expr PkgConfig::ZMQ PkgConfig::MSGPACK PkgConfig::JANSSON PkgConfig::YAML
                                       PkgConfig::SYSTEMD PkgConfig::WORKBOOKS
                                       ${CSV_LIBRARY} ${UNISTRING_LIBRARY} Threads::Threads m)
