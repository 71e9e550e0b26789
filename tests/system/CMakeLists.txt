# Helpers of the Python system tests.
add_executable(maths_probe maths_probe.c)
target_link_libraries(maths_probe PRIVATE labhelm_core lh_common)
add_library(faulty_disk MODULE faulty_disk.c)
target_link_libraries(faulty_disk PRIVATE ${CMAKE_DL_LIBS})
set_target_properties(maths_probe faulty_disk PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/testbin
                                                         LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/testbin)
