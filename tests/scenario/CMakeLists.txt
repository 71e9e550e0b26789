lh_add_test(test_scenario lh_testing)
