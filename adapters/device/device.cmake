# The recipe engine and its drivers. All that touches the world is in lh_device_io and lh_sdk, so that a
# simulation can link its own in their place.
set(folder ${CMAKE_CURRENT_LIST_DIR})
set(world ${folder}/line.c ${folder}/clock.c ${folder}/program.c)
set(support ${folder}/connection.c ${folder}/link.c)

# Each file in drivers/ is a driver, and gets a line in the table. Its subfolders hold their parts.
file(GLOB drivers CONFIGURE_DEPENDS ${folder}/drivers/*.c)
file(GLOB parts CONFIGURE_DEPENDS ${folder}/drivers/*/*.c)
set(declarations "")
set(entries "")
foreach(driver ${drivers})
  get_filename_component(name ${driver} NAME_WE)
  string(APPEND declarations "extern const lh_driver lh_${name}_driver;\n")
  string(APPEND entries "&lh_${name}_driver, ")
endforeach()
file(GENERATE OUTPUT ${CMAKE_CURRENT_BINARY_DIR}/drivers.c CONTENT
     "#include \"adapters/device/driver.h\"\n${declarations}const lh_driver *const lh_drivers[] = {${entries}NULL};\n")
add_library(lh_drivers STATIC ${drivers} ${parts} ${support} ${CMAKE_CURRENT_BINARY_DIR}/drivers.c)
target_link_libraries(lh_drivers PUBLIC lh_common)

file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.c)
list(REMOVE_ITEM sources ${world} ${support})
add_library(lh_engine STATIC ${sources})
target_link_libraries(lh_engine PUBLIC lh_drivers lh_expr)

add_library(lh_device_io OBJECT ${world})
target_link_libraries(lh_device_io PUBLIC lh_command)

foreach(program rig serial modbus)
  lh_add_adapter(${program} rig/main.c)
  target_link_libraries(labhelm-${program} PRIVATE lh_device_io lh_engine)
endforeach()
target_compile_definitions(labhelm-serial PRIVATE LH_ONE_DRIVER="serial")
target_compile_definitions(labhelm-modbus PRIVATE LH_ONE_DRIVER="modbus")

# The build folder has a share/labhelm of links, so its programs find their files as installed ones do.
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/share/labhelm)
file(CREATE_LINK ${folder}/models ${PROJECT_BINARY_DIR}/share/labhelm/devices SYMBOLIC)

file(GLOB extras CONFIGURE_DEPENDS ${folder}/drivers/*.cmake)
foreach(extra ${extras})
  include(${extra})
endforeach()
