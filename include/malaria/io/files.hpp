// Reading and writing whole files.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "malaria/core/error.hpp"
#include "malaria/numerics/containers.hpp"

namespace malaria {
namespace detail {

/// The limit on a file that is read. A century of daily values takes 1 MB.
inline constexpr std::size_t max_file_bytes = 16'000'000;

template <class = OnUse>
std::string read_bytes(const std::filesystem::path& path);
template <class = OnUse>
void write_whole(const std::filesystem::path& path, std::string_view contents);
template <class = OnUse>
void write_pair(const std::filesystem::path& first, std::string_view first_contents,
                const std::filesystem::path& second, std::string_view second_contents);

}  // namespace detail

/// The bytes of a file or a pipe, for the `parse_` functions. Throws Error if it cannot be read, or
/// is larger than 16 MB.
inline std::string read_file(const std::filesystem::path& path) { return detail::read_bytes(path); }

/// Writes `contents` to a file. If that fails it throws Error, and an existing file is left whole.
/// A stream such as /dev/stdout is appended to.
inline void write_file(const std::filesystem::path& path, std::string_view contents) {
  detail::write_whole(path, contents);
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/io/detail/file_access.hpp"
#endif
