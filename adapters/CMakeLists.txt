file(GLOB sources CONFIGURE_DEPENDS sdk/*.c)
add_library(lh_sdk STATIC ${sources})
target_link_libraries(lh_sdk PUBLIC lh_common)

# lh_add_adapter(NAME SOURCE...) builds and installs the program labhelm-NAME.
function(lh_add_adapter name)
  add_executable(labhelm-${name} ${ARGN})
  target_link_libraries(labhelm-${name} PRIVATE lh_sdk)
  install(TARGETS labhelm-${name} COMPONENT adapters)
endfunction()

pkg_check_modules(SERIALPORT REQUIRED IMPORTED_TARGET libserialport)
pkg_check_modules(MODBUS REQUIRED IMPORTED_TARGET libmodbus)

add_library(lh_command STATIC command/command.c command/output.c command/process.c)
add_library(lh_device STATIC device/recipe.c device/rig.c device/steps.c device/main.c)
target_link_libraries(lh_command PUBLIC lh_sdk)
target_link_libraries(lh_device PUBLIC lh_sdk)

lh_add_adapter(exec exec/main.c exec/supervise.c)
lh_add_adapter(slurm slurm/main.c)
lh_add_adapter(folder folder/main.c folder/results.c folder/watch.c)
lh_add_adapter(serial serial/main.c serial/line.c)
lh_add_adapter(modbus modbus/main.c)
target_link_libraries(labhelm-exec PRIVATE lh_command)
target_link_libraries(labhelm-slurm PRIVATE lh_command)
target_link_libraries(labhelm-serial PRIVATE lh_device PkgConfig::SERIALPORT)
target_link_libraries(labhelm-modbus PRIVATE lh_device PkgConfig::MODBUS)

if(LH_CONTROLLER)
  add_subdirectory(sim)
endif()
