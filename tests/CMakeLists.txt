if(LH_CONTROLLER)
  add_subdirectory(bench)
endif()
