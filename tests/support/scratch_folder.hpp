// A folder for a test's files, which is removed with them.
#pragma once

#include <filesystem>
#include <random>
#include <string>

namespace support {

struct ScratchFolder {
  std::filesystem::path path = std::filesystem::temp_directory_path() /
                               ("malaria-test-" + std::to_string(std::random_device{}()));

  ScratchFolder() { create_directory(path); }
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder() { remove_all(path); }

  std::filesystem::path operator/(const std::string& name) const { return path / name; }
};

}  // namespace support
