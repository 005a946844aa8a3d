add_custom_target(examples)

add_library(example_support STATIC support/precompiled.cpp)
target_include_directories(example_support PUBLIC .)
target_link_libraries(example_support PUBLIC malaria::malaria)
target_precompile_headers(example_support PRIVATE support/precompiled.hpp)

set(long_running fit_cases spitr uncertainty)
set(short_running bifurcations campaign chitnis drug_resistance immigrants own_model report sis vertical vivax)
foreach(name IN LISTS long_running short_running)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE example_support)
  add_dependencies(examples ${name})
endforeach()
foreach(name IN LISTS short_running)
  target_precompile_headers(${name} REUSE_FROM example_support)
endforeach()

if(CMAKE_BUILD_TYPE STREQUAL Release AND CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  foreach(name example_support ${short_running})
    target_compile_options(${name} PRIVATE -Og) # these spend far longer compiling than running
  endforeach()
  # A precompiled header serves one optimisation level only, so the others read it as text.
  foreach(name IN LISTS long_running)
    target_compile_options(${name} PRIVATE -include support/precompiled.hpp)
  endforeach()
endif()

if(MPI_CXX_FOUND)
  add_executable(mpi_study mpi_study.cpp)
  target_include_directories(mpi_study PRIVATE .)
  target_link_libraries(mpi_study PRIVATE malaria::malaria MPI::MPI_CXX)
endif()
