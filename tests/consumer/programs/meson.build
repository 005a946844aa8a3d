# A project that finds the installed library by pkg-config.
project('host', 'cpp', default_options: ['cpp_std=c++20', 'buildtype=plain'])
malaria = dependency('malaria', version: '>= 1.3')
parts = []
foreach part : ['first', 'second']
  parts += static_library(part, 'part.cpp', cpp_args: '-DPART=' + part, dependencies: malaria)
endforeach
executable('host', 'host.cpp', link_with: parts, dependencies: malaria)
