set(helper ${CMAKE_CURRENT_LIST_DIR}/opcua/opcua_helper.py)
install(FILES ${helper} DESTINATION share/labhelm COMPONENT adapters)
file(CREATE_LINK ${helper} ${PROJECT_BINARY_DIR}/share/labhelm/opcua_helper.py SYMBOLIC)
