find_library(GSL_LIBRARY gsl REQUIRED)

add_library(lh_problems STATIC problems.c snar.c drawn.c)
target_link_libraries(lh_problems PUBLIC ${GSL_LIBRARY} m)
