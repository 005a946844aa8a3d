find_package(Catch2 REQUIRED)

if(Catch2_VERSION VERSION_LESS 3)
  add_library(test_main STATIC support/main.cpp)
  target_link_libraries(test_main PUBLIC Catch2::Catch2)
  target_compile_options(test_main PRIVATE -O0)
else()
  add_library(test_main INTERFACE)
  target_link_libraries(test_main INTERFACE Catch2::Catch2WithMain)
endif()

add_custom_target(tests)

# A program per folder, compiled as one unit, since parsing the headers takes long.
function(add_test_program name)
  list(TRANSFORM ARGN APPEND "/*_test.cpp" OUTPUT_VARIABLE patterns)
  file(GLOB sources CONFIGURE_DEPENDS ${patterns})
  add_executable(${name}_tests ${sources})
  set_target_properties(${name}_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_include_directories(${name}_tests PRIVATE . ${PROJECT_SOURCE_DIR}/examples)
  target_compile_definitions(${name}_tests PRIVATE MALARIA_TEST_DATA="${CMAKE_CURRENT_SOURCE_DIR}/data")
  if(name STREQUAL api) # it keeps the header-only library under test
    target_link_libraries(${name}_tests PRIVATE malaria::malaria test_main)
  else()
    target_link_libraries(${name}_tests PRIVATE malaria::compiled test_main)
  endif()
  add_dependencies(tests ${name}_tests)
  add_test(NAME ${name} COMMAND ${name}_tests)
endfunction()

add_test_program(api api) # the longest to compile, so the first
add_test_program(erased erased)
add_test_program(analysis core models analysis)
add_test_program(large large)
add_test_program(simulation simulation)
add_test_program(ensemble ensemble)
add_test_program(stochastic stochastic)
add_test_program(io io)
add_test_program(agreement agreement)
if(TARGET malaria::control)
  add_test_program(control control)
  target_link_libraries(control_tests PRIVATE malaria::control)
endif()
if(TARGET malaria::sbml)
  add_test_program(sbml sbml)
  add_executable(sbml_suite sbml/suite.cpp)
  target_link_libraries(sbml_tests PRIVATE malaria::sbml)
  target_link_libraries(sbml_suite PRIVATE malaria::sbml malaria::compiled)
  target_compile_options(sbml_tests PRIVATE -O0)
  target_compile_options(sbml_suite PRIVATE -O0)
endif()
if(TARGET malaria_command)
  add_dependencies(tests malaria_command)
  add_test(NAME command COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/command/run $<TARGET_FILE:malaria_command>)
endif()
add_test_program(inference inference)
if(CMAKE_BUILD_TYPE STREQUAL Release AND CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  target_compile_options(erased_tests PRIVATE -O0) # it runs every function on every model
  foreach(name agreement analysis stochastic io inference api large)
    target_compile_options(${name}_tests PRIVATE -O1) # these spend far longer compiling than running
  endforeach()
endif()

# Each mistake in a model must stop the build with its own message.
set(mistakes
    "a member is missing from" "with the model's scalar type" "needs `static constexpr std::array compartments"
    "lists one member twice" "needs `void flows" "without std::" "cannot branch" "one entry per compartment")
set(number 0)
foreach(message IN LISTS mistakes)
  math(EXPR number "${number} + 1")
  add_library(mistake_${number} OBJECT EXCLUDE_FROM_ALL malformed/malformed.cpp)
  target_link_libraries(mistake_${number} PRIVATE malaria::malaria)
  target_compile_definitions(mistake_${number} PRIVATE MISTAKE=${number})
  add_test(NAME mistake_${number}
           COMMAND ${CMAKE_COMMAND} --build ${PROJECT_BINARY_DIR} --target mistake_${number})
  set_tests_properties(mistake_${number} PROPERTIES RESOURCE_LOCK build
                       PASS_REGULAR_EXPRESSION "(static.assert[a-z]* failed)[^\n]*${message}")
endforeach()

if(MPI_CXX_FOUND AND MPIEXEC_EXECUTABLE)
  add_executable(ranks mpi/ranks.cpp)
  target_link_libraries(ranks PRIVATE malaria::compiled MPI::MPI_CXX)
  add_dependencies(tests ranks)
  function(add_mpi_test name expected)
    add_test(NAME mpi_${name} COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 2 $<TARGET_FILE:ranks> ${ARGN})
    # Open MPI needs leave to run as root or on one core, and is kept to shared memory.
    set_tests_properties(mpi_${name} PROPERTIES TIMEOUT 120 PASS_REGULAR_EXPRESSION ${expected} ENVIRONMENT
      "OMPI_ALLOW_RUN_AS_ROOT=1;OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1;OMPI_MCA_rmaps_base_oversubscribe=1;OMPI_MCA_btl=self,vader")
  endfunction()
  add_mpi_test(agreement "2 ranks match one process")
  add_mpi_test(fault_before "rank 1: planned fault" before)
  add_mpi_test(fault_during "planned fault" during)
  add_mpi_test(rank_leaves "rank 1 ended without joining" leaves)
endif()
