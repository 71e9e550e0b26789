add_library(lh_testing STATIC testing.c)
target_link_libraries(lh_testing PUBLIC lh_controller lh_problems PkgConfig::CMOCKA)

foreach(name api gp acquisition planner quality spaces wire)
  lh_add_test(test_${name} lh_testing)
endforeach()
lh_add_test(test_expr lh_expr)
