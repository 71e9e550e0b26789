# What pip installs beside the components `controller` and `adapters`. The prefix is that of the Python environment.
install(TARGETS labhelm-planner LIBRARY DESTINATION ${SKBUILD_PLATLIB_DIR}/labhelm COMPONENT python)
install(DIRECTORY packaging/LICENSES DESTINATION ${SKBUILD_METADATA_DIR}/licenses COMPONENT python)

file(REAL_PATH ${LH_CHART_JS_SOURCE} chart)
install(FILES ${chart} DESTINATION share/labhelm RENAME chart.min.js COMPONENT python)
install(FILES /usr/share/doc/libjs-chart.js/copyright DESTINATION share/labhelm RENAME chart.min.js.copyright
        COMPONENT python OPTIONAL)

# The emulated devices find configs/flow-rig from their own place, so they keep the checkout's layout.
install(DIRECTORY adapters/sim/flow_rig DESTINATION share/labhelm/adapters/sim COMPONENT python
        FILES_MATCHING PATTERN *.py PATTERN __pycache__ EXCLUDE)
