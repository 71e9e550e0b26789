lh_add_test(test_scenario lh_testing)
if(LH_SANITIZE)
  # Each is several times slower here. ./dev soak runs more.
  set_property(TEST test_scenario APPEND PROPERTY ENVIRONMENT LH_SEEDS=100)
endif()

# processes.c stands in for the clock, the line and the SDK.
lh_add_test(test_rig_faults lh_engine lh_drivers lh_common)
target_sources(test_rig_faults PRIVATE devices.c judge.c processes.c)
target_link_options(test_rig_faults PRIVATE -Wl,--wrap=lh_log,--wrap=lh_plan_unreachable)
foreach(call check start going stop finish)
  target_link_options(test_rig_faults PRIVATE -Wl,--defsym=lh_program_${call}=no_programs)
endforeach()
