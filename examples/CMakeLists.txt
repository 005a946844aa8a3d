add_custom_target(examples)

# Four of the five papers need only the first part of malaria::compiled, so their figures come early.
set(papers immigrants vertical sis drug_resistance)
set(others bifurcations budget campaign chitnis districts elimination fit_cases griffin own_model projection report spitr uncertainty vivax)
if(TARGET malaria::control)
  list(APPEND others control)
endif()
foreach(name IN LISTS papers others)
  add_executable(${name} ${name}.cpp)
  target_include_directories(${name} PRIVATE .)
  if(name IN_LIST papers)
    target_link_libraries(${name} PRIVATE malaria_compiled_core)
  else()
    target_link_libraries(${name} PRIVATE malaria::compiled)
  endif()
  add_dependencies(examples ${name})
  # Most spend far longer compiling than running.
  if(CMAKE_BUILD_TYPE STREQUAL Release AND CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang"
     AND NOT name MATCHES "budget|control|fit_cases|griffin|spitr|uncertainty")
    target_compile_options(${name} PRIVATE -Og)
  endif()
endforeach()

if(TARGET control)
  target_link_libraries(control PRIVATE malaria::control)
endif()

add_custom_target(papers)
add_dependencies(papers ${papers})

if(TARGET malaria::mpi)
  add_executable(mpi_study mpi_study.cpp)
  target_include_directories(mpi_study PRIVATE .)
  target_link_libraries(mpi_study PRIVATE malaria::compiled malaria::mpi)
endif()
