add_executable(malaria_command main.cpp actions.cpp fit.cpp project.cpp papers.cpp sbml_files.cpp)
set_target_properties(malaria_command PROPERTIES OUTPUT_NAME malaria RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/examples)
# The actions share most of their headers, so they are compiled as one unit.
set_target_properties(malaria_command PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
set_source_files_properties(actions.cpp fit.cpp project.cpp papers.cpp PROPERTIES UNITY_GROUP actions)
target_include_directories(malaria_command PRIVATE ..)
target_include_directories(malaria_command SYSTEM PRIVATE ${MALARIA_CLI11_INCLUDE})
target_link_libraries(malaria_command PRIVATE malaria::compiled malaria::sbml)
if(TARGET malaria::formulas)
  target_link_libraries(malaria_command PRIVATE malaria::formulas)
  target_compile_definitions(malaria_command PRIVATE MALARIA_COMMAND_HAS_FORMULAS)
endif()
if(CMAKE_BUILD_TYPE STREQUAL Release AND CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  target_compile_options(malaria_command PRIVATE -Og) # its time goes to malaria::compiled, FLINT and libSBML
  set_source_files_properties(main.cpp PROPERTIES COMPILE_OPTIONS -O0) # it only reads the options
endif()
if(MALARIA_INSTALL_COMMAND)
  install(TARGETS malaria_command)
endif()
