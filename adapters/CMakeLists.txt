file(GLOB sources CONFIGURE_DEPENDS sdk/*.c)
add_library(lh_sdk STATIC ${sources})
target_link_libraries(lh_sdk PUBLIC lh_common)

# lh_add_adapter(NAME SOURCE...) builds and installs the program labhelm-NAME.
function(lh_add_adapter name)
  add_executable(labhelm-${name} ${ARGN})
  target_link_libraries(labhelm-${name} PRIVATE lh_sdk)
  install(TARGETS labhelm-${name} COMPONENT adapters)
endfunction()

if(LH_CONTROLLER)
  add_subdirectory(sim)
endif()
