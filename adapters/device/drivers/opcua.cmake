install(FILES ${CMAKE_CURRENT_LIST_DIR}/opcua/opcua_helper.py DESTINATION share/labhelm COMPONENT adapters)
