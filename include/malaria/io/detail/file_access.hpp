// Reading and writing whole files, so that a failure loses nothing.
#pragma once

#include <array>
#include <cerrno>
#include <cstdio>
#include <fstream>
#include <optional>
#include <random>
#include <system_error>

#if defined(_WIN32)
#include <io.h>
#elif __has_include(<unistd.h>)
#include <unistd.h>
#endif

#include "malaria/io/files.hpp"

namespace malaria::detail {

inline std::string last_system_error() {
  return errno == 0 ? "the system gave no reason" : std::generic_category().message(errno);
}

template <class>
std::string read_bytes(const std::filesystem::path& path) {
  std::error_code ignored;
  if (std::filesystem::is_directory(path, ignored))
    fail(path.string(), ": is a folder, not a file");
  errno = 0;
  std::ifstream file(path, std::ios::binary);
  if (!file) fail(path.string(), ": cannot be read: ", last_system_error());
  std::string bytes;
  std::array<char, 16384> buffer{};
  // The limit is on what is read, and not on the size on disk, so that it holds for pipes too.
  while (file.read(buffer.data(), buffer.size()) || file.gcount() > 0) {
    bytes.append(buffer.data(), static_cast<std::size_t>(file.gcount()));
    if (bytes.size() > max_file_bytes) {
      fail(path.string(), ": is larger than the limit of ", max_file_bytes / 1'000'000, " MB");
    }
  }
  if (file.bad()) fail(path.string(), ": cannot be read: ", last_system_error());
  return bytes;
}

/// Returns the reason for failure, or an empty string. A temporary file is flushed to the disk
/// before it replaces anything.
inline std::string write_bytes(const std::filesystem::path& path, std::string_view bytes,
                               [[maybe_unused]] bool is_draft) {
  errno = 0;
#if defined(_WIN32)
  std::FILE* file = _wfopen(path.c_str(), L"ab");  // fopen takes only names in the local code page
#else
  std::FILE* file = std::fopen(path.c_str(), "ab");
#endif
  if (file == nullptr) return last_system_error();
  bool written =
      (bytes.empty() || std::fwrite(bytes.data(), 1, bytes.size(), file) == bytes.size()) &&
      std::fflush(file) == 0;
#if defined(_WIN32)
  written = written && (!is_draft || _commit(_fileno(file)) == 0);
#elif __has_include(<unistd.h>)
  written = written && (!is_draft || fsync(fileno(file)) == 0 || errno == EINVAL);
#endif
  const std::string problem = written ? "" : last_system_error();
  return std::fclose(file) != 0 && written ? last_system_error() : problem;
}

/// The end of a chain of links, which need not exist yet. It stops at the name of an open stream.
inline std::filesystem::path link_target(std::filesystem::path path, int& descriptor) {
  namespace fs = std::filesystem;
  std::error_code error;
  for (int hops = 0; hops < 40; ++hops) {
    const std::string folder =
        fs::weakly_canonical(fs::absolute(path, error).parent_path(), error).string();
    if (folder == "/dev/fd" || (folder.starts_with("/proc/") && folder.ends_with("/fd"))) {
      descriptor = std::atoi(path.filename().string().c_str());
      return path;
    }
    if (!fs::is_symlink(path, error)) return path;
    path = path.parent_path() / fs::read_symlink(path, error);
  }
  fail(path.string(), ": cannot be written: its links form a loop");
}

/// Writes through the program's own stream, so that the text keeps its place among what else is
/// written there.
inline std::string write_stream(std::FILE* stream, std::string_view bytes) {
  errno = 0;
  const bool written =
      bytes.empty() || std::fwrite(bytes.data(), 1, bytes.size(), stream) == bytes.size();
  return std::fflush(stream) == 0 && written ? "" : last_system_error();
}

/// The new contents of a file, beside it. The file is untouched until `replace`, and a draft that
/// is not used is removed.
class Draft {
 public:
  /// Why the file cannot be replaced; empty so far as all is well.
  std::string problem;

  Draft(std::filesystem::path target, std::string_view bytes)
      : target_(std::move(target)),
        draft_(target_.parent_path() / text(".malaria-", std::random_device{}(), ".tmp")) {
    namespace fs = std::filesystem;
    std::error_code ignored;
    const fs::file_status old = fs::status(target_, ignored);
    if (exists(old) && !is_regular_file(old)) {
      problem = "it is not a plain file";
    } else if (exists(old) && (old.permissions() & fs::perms::owner_write) == fs::perms::none) {
      problem = "it is read-only";
    } else {
      problem = write_bytes(draft_, bytes, true);
    }
    if (problem.empty() && exists(old)) fs::permissions(draft_, old.permissions(), ignored);
  }
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;
  ~Draft() {
    std::error_code ignored;
    std::filesystem::remove(draft_, ignored);
  }

  void replace() {
    std::error_code error;
    if (problem.empty()) std::filesystem::rename(draft_, target_, error);
    if (error) problem = error.message();
  }

 private:
  std::filesystem::path target_;
  std::filesystem::path draft_;
};

inline void require_written(const std::filesystem::path& path, const std::string& problem) {
  if (!problem.empty()) fail(path.string(), ": cannot be written: ", problem);
}

/// Writes two files that belong together. Neither is replaced until both are on the disk, and if
/// the second then cannot be, the first is put back.
template <class Use>
void write_pair(const std::filesystem::path& first, std::string_view first_contents,
                const std::filesystem::path& second, std::string_view second_contents) {
  int descriptor = -1;
  const std::filesystem::path target = link_target(first, descriptor);
  Draft one(target, first_contents);
  require_written(first, one.problem);
  Draft other(link_target(second, descriptor), second_contents);
  require_written(second, other.problem);
  std::error_code ignored;
  std::optional<Draft> old;
  if (exists(target, ignored))
    require_written(first, old.emplace(target, read_bytes<Use>(target)).problem);
  one.replace();
  require_written(first, one.problem);
  other.replace();
  if (!other.problem.empty()) old ? old->replace() : void(remove(target, ignored));
  require_written(second, other.problem);
}

template <class>
void write_whole(const std::filesystem::path& path, std::string_view contents) {
  namespace fs = std::filesystem;
  std::error_code error;
  const fs::file_status old = fs::status(path, error);
  int descriptor = -1;
  const fs::path target = link_target(path, descriptor);  // so that links stay links
  std::string problem;
  if (descriptor == 1 || descriptor == 2) {
    problem = write_stream(descriptor == 1 ? stdout : stderr, contents);
  } else if (descriptor >= 0 || (exists(old) && !is_regular_file(old))) {
    problem = write_bytes(path, contents, false);
  } else {
    Draft draft(target, contents);
    draft.replace();
    problem = draft.problem;
  }
  require_written(path, problem);
}

}  // namespace malaria::detail
