pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)

# lh_add_test(NAME LIBRARY...) builds NAME.c of the calling folder as a cmocka test, in which a skip is a failure.
function(lh_add_test name)
  add_executable(${name} ${name}.c)
  target_link_libraries(${name} PRIVATE PkgConfig::CMOCKA ${ARGN})
  target_compile_definitions(${name} PRIVATE LH_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/testbin)
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT OPENBLAS_NUM_THREADS=1 TIMEOUT 1200
                                          FAIL_REGULAR_EXPRESSION "\\[  SKIPPED \\]")
endfunction()
