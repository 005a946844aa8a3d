# A project whose own libraries link malaria::compiled, one of them shared, with flags and a
# precompiled header of their own. It exports them.
cmake_minimum_required(VERSION 3.21)
project(host LANGUAGES CXX)
add_subdirectory(../../.. malaria)

add_library(first SHARED part.cpp)
add_library(second STATIC part.cpp)
foreach(part first second)
  target_compile_definitions(${part} PRIVATE PART=${part})
  target_compile_options(${part} PRIVATE -march=native)
  target_link_libraries(${part} PUBLIC malaria::compiled)
endforeach()
target_precompile_headers(second PRIVATE <malaria/essentials.hpp>)

add_executable(host host.cpp)
target_link_libraries(host PRIVATE first second)

install(TARGETS first second EXPORT hostTargets)
install(EXPORT hostTargets DESTINATION share/cmake/host)
