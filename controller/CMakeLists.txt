pkg_check_modules(SQLITE REQUIRED IMPORTED_TARGET sqlite3)

file(GLOB sources CONFIGURE_DEPENDS campaign/*.c input/*.c store/*.c)
add_library(lh_controller STATIC ${sources})
target_link_libraries(lh_controller PUBLIC labhelm_core lh_common PkgConfig::SQLITE)

file(GLOB sources CONFIGURE_DEPENDS cli/*.c server/*.c)
add_executable(labhelm ${sources})
target_link_libraries(labhelm PRIVATE lh_controller)
install(TARGETS labhelm)
