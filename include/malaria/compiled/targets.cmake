# Adds malaria::compiled, which is built with the compiler and flags of the project that links it.
# It comes in two parts, so that a program which needs only the first need not wait for the second.
function(malaria_add_compiled headers)
  if(TARGET malaria::compiled)
    return()
  endif()
  set(from ${headers}/malaria/compiled)
  add_library(malaria_compiled_core STATIC EXCLUDE_FROM_ALL
              ${from}/analysis.cpp ${from}/recording.cpp ${from}/simulation.cpp ${from}/writing.cpp
              ${from}/machine_code.cpp)
  target_link_libraries(malaria_compiled_core PUBLIC malaria::malaria)
  target_compile_definitions(malaria_compiled_core PUBLIC MALARIA_COMPILED)
  option(MALARIA_JIT "Compile model files to machine code at run time, where Xbyak is found" ON)
  find_path(MALARIA_XBYAK_INCLUDE xbyak/xbyak.h)
  if(MALARIA_JIT AND MALARIA_XBYAK_INCLUDE)
    target_include_directories(malaria_compiled_core SYSTEM PRIVATE ${MALARIA_XBYAK_INCLUDE})
    target_compile_definitions(malaria_compiled_core PUBLIC MALARIA_JIT)
  endif()
  add_library(malaria_compiled STATIC EXCLUDE_FROM_ALL ${from}/inference.cpp ${from}/seasons.cpp ${from}/ensemble.cpp
              ${from}/studies.cpp ${from}/reading.cpp ${from}/griffin.cpp ${from}/stochastic.cpp ${from}/models.cpp)
  target_link_libraries(malaria_compiled PUBLIC malaria_compiled_core)
  add_library(malaria::compiled ALIAS malaria_compiled)
  malaria_add_opt_in(control nlopt.hpp nlopt_cxx nlopt)
  malaria_add_opt_in(sbml sbml/SBMLTypes.h sbml)
endfunction()

# Adds malaria::NAME, for an opt-in header, if its library is installed. `header` is one of that library's.
function(malaria_add_opt_in name header)
  find_path(MALARIA_${name}_INCLUDE ${header})
  find_library(MALARIA_${name}_LIBRARY NAMES ${ARGN})
  if(NOT MALARIA_${name}_INCLUDE OR NOT MALARIA_${name}_LIBRARY)
    return()
  endif()
  add_library(malaria_${name} INTERFACE)
  target_include_directories(malaria_${name} SYSTEM INTERFACE ${MALARIA_${name}_INCLUDE})
  target_link_libraries(malaria_${name} INTERFACE malaria::malaria ${MALARIA_${name}_LIBRARY})
  add_library(malaria::${name} ALIAS malaria_${name})
endfunction()
