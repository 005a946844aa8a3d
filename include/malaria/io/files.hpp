// Reading and writing whole files.
#pragma once

#include <array>
#include <cerrno>
#include <filesystem>
#include <fstream>
#include <random>
#include <string>
#include <string_view>
#include <system_error>

#include "malaria/core/error.hpp"

namespace malaria {
namespace detail {

/// A century of daily values takes 1 MB.
inline constexpr std::size_t max_file_bytes = 16'000'000;

inline std::string last_system_error() {
  return errno == 0 ? "the system gave no reason" : std::generic_category().message(errno);
}

inline std::string read_bytes(const std::filesystem::path& path) {
  std::error_code ignored;
  if (std::filesystem::is_directory(path, ignored))
    fail(path.string(), ": is a folder, not a file");
  errno = 0;
  std::ifstream file(path, std::ios::binary);
  if (!file) fail(path.string(), ": cannot be read: ", last_system_error());
  std::string bytes;
  std::array<char, 16384> buffer{};
  // By what is read, not by the size on disk, so that pipes are limited too.
  while (file.read(buffer.data(), buffer.size()) || file.gcount() > 0) {
    bytes.append(buffer.data(), static_cast<std::size_t>(file.gcount()));
    if (bytes.size() > max_file_bytes) {
      fail(path.string(), ": is larger than the limit of ", max_file_bytes / 1'000'000, " MB");
    }
  }
  if (file.bad()) fail(path.string(), ": cannot be read: ", last_system_error());
  return bytes;
}

/// The reason for failure, or nothing.
inline std::string write_bytes(const std::filesystem::path& path, std::string_view bytes) {
  errno = 0;
  std::ofstream file(path, std::ios::binary);
  file.write(bytes.data(), std::ssize(bytes));
  file.close();
  return file ? std::string() : last_system_error();
}

/// Writes beside `target`, then renames over it.
inline std::string replace_file(const std::filesystem::path& target,
                                const std::filesystem::file_status& old, std::string_view bytes) {
  namespace fs = std::filesystem;
  if (exists(old) && (old.permissions() & fs::perms::owner_write) == fs::perms::none) {
    return "it is read-only";
  }
  const fs::path draft = target.parent_path() / text(".malaria-", std::random_device{}(), ".tmp");
  std::string problem = write_bytes(draft, bytes);
  std::error_code error;
  if (problem.empty() && exists(old)) fs::permissions(draft, old.permissions(), error);
  if (problem.empty()) fs::rename(draft, target, error);
  if (problem.empty() && error) problem = error.message();
  if (!problem.empty()) fs::remove(draft, error);
  return problem;
}

}  // namespace detail

/// Writes `contents` to a file. If that fails it throws, and an existing file is left whole.
inline void write_file(const std::filesystem::path& path, std::string_view contents) {
  namespace fs = std::filesystem;
  std::error_code error;
  const fs::file_status old = fs::status(path, error);
  const fs::path target = fs::canonical(path, error);  // through links, so that they stay links
  const std::string problem = exists(old) && !is_regular_file(old)
                                  ? detail::write_bytes(path, contents)
                                  : detail::replace_file(error ? path : target, old, contents);
  if (!problem.empty()) detail::fail(path.string(), ": cannot be written: ", problem);
}

}  // namespace malaria
