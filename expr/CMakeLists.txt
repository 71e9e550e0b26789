# The core and the adapters both link this, so it may use only libc and libm.
file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(lh_expr STATIC ${sources})
target_link_libraries(lh_expr PUBLIC m)
