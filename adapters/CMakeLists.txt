if(LH_CONTROLLER)
  add_subdirectory(sim)
endif()
