# The planner and the test problems in one library, which the Python benchmarks load.
add_library(lh_bench MODULE kernels.c)
target_link_libraries(lh_bench PRIVATE "$<LINK_LIBRARY:WHOLE_ARCHIVE,labhelm_core,lh_problems>")
target_link_options(lh_bench PRIVATE -Wl,-Bsymbolic)
set_target_properties(lh_bench PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/testbin)
