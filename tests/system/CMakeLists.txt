# Helpers of the Python system tests.
add_executable(maths_probe maths_probe.c)
target_link_libraries(maths_probe PRIVATE labhelm_core lh_common)
foreach(name live_adapter context_adapter)
  add_executable(${name} ${name}.c)
  target_link_libraries(${name} PRIVATE lh_sdk)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/testbin)
endforeach()
add_library(faulty_disk MODULE faulty_disk.c)
target_link_libraries(faulty_disk PRIVATE ${CMAKE_DL_LIBS})
set_target_properties(maths_probe faulty_disk PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/testbin
                                                         LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/testbin)

# abidiff reads types from debug information, and without it compares only the symbols' names.
if(NOT LH_SANITIZE)
  target_compile_options(labhelm_core PRIVATE -g)
endif()

# Programs of release 0.1, which test_compatibility.py runs on today's library.
set(release ${PROJECT_SOURCE_DIR}/tests/fixtures/release-0.1)

# That release's symbols had no versions. Linked against these empty ones, a program asks for none.
file(READ ${release}/include/labhelm.h header)
string(REGEX MATCHALL "lh_[a-z_]+\\(" stubs "${header}")
list(TRANSFORM stubs REPLACE "(.+)" "void \\1void) {}\n")
list(JOIN stubs "" stubs)
file(CONFIGURE OUTPUT unversioned.c CONTENT "${stubs}")
add_library(unversioned SHARED ${CMAKE_CURRENT_BINARY_DIR}/unversioned.c)
set_target_properties(unversioned PROPERTIES OUTPUT_NAME labhelm SOVERSION 0)

function(lh_add_released_program name source headers library)
  add_executable(${name} ${source})
  target_include_directories(${name} SYSTEM PRIVATE ${headers})
  # The file, since the target would bring today's header with it.
  target_link_libraries(${name} PRIVATE $<TARGET_LINKER_FILE:${library}> m)
  add_dependencies(${name} ${library})
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/testbin
                                           SKIP_BUILD_RPATH ON)
endfunction()

set(programs released_calls released_example)
set(sources released_calls.c ${release}/minimal.c)
foreach(name source IN ZIP_LISTS programs sources)
  lh_add_released_program(${name}_unversioned ${source} ${release}/include unversioned)
  lh_add_released_program(${name}_relinked ${source} ${release}/include labhelm_shared)
  lh_add_released_program(${name}_recompiled ${source} ${PROJECT_SOURCE_DIR}/core/include labhelm_shared)
endforeach()

# Later releases had versions from the start.
set(programs released_handles released_stated)
set(versions 0.2 0.3)
foreach(name version IN ZIP_LISTS programs versions)
  lh_add_released_program(${name}_relinked ${name}.c ${PROJECT_SOURCE_DIR}/tests/fixtures/release-${version}/include
                          labhelm_shared)
  lh_add_released_program(${name}_recompiled ${name}.c ${PROJECT_SOURCE_DIR}/core/include labhelm_shared)
endforeach()
