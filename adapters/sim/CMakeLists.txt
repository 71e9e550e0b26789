find_library(GSL_LIBRARY gsl REQUIRED)

add_library(lh_problems STATIC problems.c snar.c drawn.c)
target_link_libraries(lh_problems PUBLIC ${GSL_LIBRARY} m)

add_executable(labhelm-sim main.c replay.c)
target_link_libraries(labhelm-sim PRIVATE lh_sdk lh_problems)
install(TARGETS labhelm-sim COMPONENT controller)
