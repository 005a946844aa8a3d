// Stops a build whose settings would make the library crash or give wrong numbers.
//
// Eigen chooses its allocator and its alignment by the instruction set. If two files of a program
// differ in that, as when only one has -march=native, memory from one allocator reaches the other.
// So every file calls an empty function whose name has its own settings, and the linker compares.
#pragma once

#include <Eigen/Core>

#if defined(EIGEN_DEFAULT_TO_ROW_MAJOR)
#error "malaria needs Eigen's column-major default: build without EIGEN_DEFAULT_TO_ROW_MAJOR"
#elif defined(EIGEN_NO_MALLOC) || defined(EIGEN_NO_AUTOMATIC_RESIZING)
#error \
    "malaria resizes Eigen's vectors: build without EIGEN_NO_MALLOC or EIGEN_NO_AUTOMATIC_RESIZING"
#endif

// R's short macros, such as length(x), break the standard library's headers too.
#if defined(R_INTERNALS_H_) && defined(length)
#error "malaria cannot be compiled with R's short macros: define R_NO_REMAP before R's headers"
#endif

namespace malaria::detail {

static_assert(sizeof(Eigen::Index) == sizeof(std::ptrdiff_t),
              "malaria needs Eigen's own index type: build without EIGEN_DEFAULT_DENSE_INDEX_TYPE");

template <int Alignment, int HeapAlignment, int StackAlignment, bool UsesMalloc>
struct EigenMemory {};

using ThisFilesEigenMemory =
    EigenMemory<EIGEN_DEFAULT_ALIGN_BYTES, EIGEN_MAX_ALIGN_BYTES, EIGEN_MAX_STATIC_ALIGN_BYTES,
                EIGEN_MALLOC_ALREADY_ALIGNED != 0>;

/// With malaria::compiled, only that has a definition, and another setting finds none.
template <class Memory>
void malaria_compiled_needs_the_same_march_and_eigen_flags_as_this_file();

/// The linker keeps one copy of this function for each setting. Each defines the same label, so a
/// second setting is an error that names the cause. Only ELF platforms have this check.
template <class Memory>
#if defined(__clang__)
[[gnu::noinline]]
#elif defined(__GNUC__)
[[gnu::noipa]]
#endif
void declare_eigen_memory() {
#if defined(__ELF__) && defined(__GNUC__)
  __asm__ volatile(
      ".globl malaria_needs_the_same_march_and_eigen_flags_in_all_files\n"
      ".hidden malaria_needs_the_same_march_and_eigen_flags_in_all_files\n"
      "malaria_needs_the_same_march_and_eigen_flags_in_all_files:");
#endif
}

#if !defined(MALARIA_NO_BUILD_CHECK)
[[maybe_unused]] static const bool is_build_checked = [] {
#if defined(MALARIA_COMPILED)
  malaria_compiled_needs_the_same_march_and_eigen_flags_as_this_file<ThisFilesEigenMemory>();
#endif
  declare_eigen_memory<ThisFilesEigenMemory>();
  return true;
}();
#endif

}  // namespace malaria::detail
