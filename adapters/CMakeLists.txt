file(GLOB sources CONFIGURE_DEPENDS sdk/*.c)
add_library(lh_sdk STATIC ${sources})
target_link_libraries(lh_sdk PUBLIC lh_common)

# lh_add_adapter(NAME SOURCE...) builds and installs the program labhelm-NAME.
function(lh_add_adapter name)
  add_executable(labhelm-${name} ${ARGN})
  target_link_libraries(labhelm-${name} PRIVATE lh_sdk)
  install(TARGETS labhelm-${name} COMPONENT adapters)
endfunction()

add_library(lh_command STATIC command/command.c command/output.c command/process.c exec/supervise.c)
target_link_libraries(lh_command PUBLIC lh_sdk)

file(GLOB sources CONFIGURE_DEPENDS folder/extract/*.c)
add_library(lh_extract STATIC ${sources})
target_link_libraries(lh_extract PUBLIC lh_common)

file(GLOB sources CONFIGURE_DEPENDS folder/*.c)
lh_add_adapter(folder ${sources})
target_link_libraries(labhelm-folder PRIVATE lh_extract)
lh_add_adapter(exec exec/main.c)
lh_add_adapter(slurm slurm/main.c slurm/queue.c slurm/script.c)
target_link_libraries(labhelm-exec PRIVATE lh_command)
target_link_libraries(labhelm-slurm PRIVATE lh_command)

include(device/device.cmake)

if(LH_CONTROLLER)
  add_subdirectory(sim)
endif()
