pkg_check_modules(SQLITE REQUIRED IMPORTED_TARGET sqlite3)
pkg_check_modules(MICROHTTPD REQUIRED IMPORTED_TARGET libmicrohttpd)
set(LH_CHART_JS /usr/share/javascript/chart.js/chart.min.js CACHE FILEPATH "Chart.js 3 or later, read at run time")

file(GLOB_RECURSE sources CONFIGURE_DEPENDS campaign/*.c input/*.c store/*.c)
add_library(lh_controller STATIC ${sources})
target_link_libraries(lh_controller PUBLIC labhelm_core lh_common PkgConfig::SQLITE)

file(GLOB sources CONFIGURE_DEPENDS cli/*.c server/*.c web/*.c)
file(GLOB assets CONFIGURE_DEPENDS web/assets/*)
set_source_files_properties(web/page.c PROPERTIES OBJECT_DEPENDS "${assets}" COMPILE_DEFINITIONS
                            "LH_ASSETS=\"${CMAKE_CURRENT_SOURCE_DIR}/web/assets\";LH_CHART_JS=\"${LH_CHART_JS}\"")
add_executable(labhelm ${sources})
target_link_libraries(labhelm PRIVATE lh_controller PkgConfig::MICROHTTPD)
install(TARGETS labhelm COMPONENT controller)

# For labhelm.Planner. Only the wheel installs it.
set(exports ${CMAKE_CURRENT_SOURCE_DIR}/embed/exports.map)
add_library(labhelm-planner MODULE embed/embed.c)
target_link_libraries(labhelm-planner PRIVATE lh_controller)
target_link_options(labhelm-planner PRIVATE -Wl,--version-script=${exports},--wrap=lh_log)
set_target_properties(labhelm-planner PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib
                                                 LINK_DEPENDS ${exports})
