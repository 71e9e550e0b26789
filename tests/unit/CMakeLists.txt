add_library(lh_testing STATIC testing.c)
target_link_libraries(lh_testing PUBLIC lh_controller lh_problems PkgConfig::CMOCKA)

foreach(name answers api composite fronts gp importance inference knowledge acquisition outliers planner present purposes quality
             rules spaces tasks wire)
  lh_add_test(test_${name} lh_testing)
endforeach()
lh_add_test(test_expr lh_expr)
lh_add_test(test_table lh_common)
lh_add_test(test_fields lh_drivers)

add_library(fake_uart MODULE fake_uart.c)
set_target_properties(fake_uart PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/testbin)
