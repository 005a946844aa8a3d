find_library(CVODE_LIBRARY sundials_cvode REQUIRED)
find_library(NVECTOR_LIBRARY sundials_nvecserial REQUIRED)

# The peers get their best flags; the library gets plain -O2. With them GCC 12 warns about its own
# intrinsics, so warnings are off there.
add_library(peers STATIC peers.cpp griffin_peer.cpp chance_peer.cpp)
target_include_directories(peers PUBLIC ..)
target_compile_options(peers PRIVATE -O3 -march=native -DNDEBUG -w)
target_compile_definitions(peers PRIVATE MALARIA_NO_BUILD_CHECK) # only vectors of a fixed size pass to them
target_link_libraries(peers PUBLIC malaria::malaria ${CVODE_LIBRARY} ${NVECTOR_LIBRARY})

add_custom_target(benchmarks)
foreach(name trajectories reproduction_number streaming reading scaling random_models griffin chance control fit posterior settled multirate routes papers)
  add_executable(benchmark_${name} ${name}.cpp)
  target_compile_options(benchmark_${name} PRIVATE -O2)
  target_link_libraries(benchmark_${name} PRIVATE peers malaria::compiled malaria::control)
  add_dependencies(benchmarks benchmark_${name})
endforeach()
target_link_libraries(benchmark_routes PRIVATE malaria::sbml)
