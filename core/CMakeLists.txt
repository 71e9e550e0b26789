pkg_check_modules(OPENBLAS REQUIRED IMPORTED_TARGET openblas)
pkg_check_modules(NLOPT REQUIRED IMPORTED_TARGET nlopt)
find_library(LAPACKE_LIBRARY lapacke REQUIRED)
find_library(GSL_LIBRARY gsl REQUIRED)
find_library(GLPK_LIBRARY glpk REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "simd_loops.c$|/core/examples/")
add_library(labhelm_core STATIC ${sources})
target_include_directories(labhelm_core PUBLIC include)
target_compile_options(labhelm_core PRIVATE -fno-math-errno)
# OpenBLAS comes before GSL, whose own slow CBLAS would otherwise take every call.
target_link_libraries(labhelm_core PUBLIC PkgConfig::OPENBLAS ${LAPACKE_LIBRARY} ${GSL_LIBRARY}
                                          PkgConfig::NLOPT ${GLPK_LIBRARY} lh_expr Threads::Threads m)

function(lh_add_simd lanes)
  add_library(lh_simd_${lanes} OBJECT numeric/simd_loops.c)
  target_include_directories(lh_simd_${lanes} PRIVATE include)
  target_compile_definitions(lh_simd_${lanes} PRIVATE LH_LANES=${lanes})
  target_compile_options(lh_simd_${lanes} PRIVATE -ffp-contract=fast -fno-math-errno ${ARGN})
  target_sources(labhelm_core PRIVATE $<TARGET_OBJECTS:lh_simd_${lanes}>)
  set(simd_objects ${simd_objects} $<TARGET_OBJECTS:lh_simd_${lanes}> PARENT_SCOPE)
endfunction()

lh_add_simd(1)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  find_library(SLEEF_LIBRARY sleef REQUIRED)
  target_link_libraries(labhelm_core PUBLIC ${SLEEF_LIBRARY})
  lh_add_simd(4 -mavx2 -mfma)
  lh_add_simd(8 -mavx512f -mfma)
endif()

set(exports ${CMAKE_CURRENT_SOURCE_DIR}/api/exports.map)
add_library(labhelm_shared SHARED $<TARGET_OBJECTS:labhelm_core> ${simd_objects})
target_link_libraries(labhelm_shared PRIVATE $<TARGET_PROPERTY:labhelm_core,LINK_LIBRARIES>)
target_link_options(labhelm_shared PRIVATE -Wl,--version-script=${exports})
target_include_directories(labhelm_shared INTERFACE $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
                                                    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
set_target_properties(labhelm_shared PROPERTIES OUTPUT_NAME labhelm EXPORT_NAME labhelm VERSION ${PROJECT_VERSION}
                                                SOVERSION 0 LINK_DEPENDS ${exports})
install(TARGETS labhelm_shared EXPORT labhelm LIBRARY COMPONENT library NAMELINK_COMPONENT development)
install(FILES include/labhelm.h TYPE INCLUDE COMPONENT development)
install(EXPORT labhelm NAMESPACE labhelm:: FILE labhelm-config.cmake DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/labhelm
        COMPONENT development)
