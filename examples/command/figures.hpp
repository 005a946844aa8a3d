// Results as figures, drawn by gnuplot or Graphviz.
#pragma once

#include <unistd.h>

#include <cstdlib>
#include <iostream>

#include "command/request.hpp"
#include "malaria/io/detail/numbers.hpp"
#include "malaria/io/files.hpp"
#include "support/plot.hpp"

namespace command {

inline std::string figure_kind(const std::string& file) {
  const std::string extension =
      malaria::detail::lowercase(std::filesystem::path(file).extension().string());
  if (extension != ".png" && extension != ".svg" && extension != ".pdf")
    malaria::detail::fail(file, ": a figure must end in .png, .svg or .pdf");
  return extension.substr(1);
}

/// Pipes `source` through a tool into a file. No name of the user's reaches the shell, and a
/// failure leaves the file as it was.
inline void draw_with(const std::string& tool, const std::string& source, const std::string& file) {
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> input(std::tmpfile(), &std::fclose);
  if (!input || std::fwrite(source.data(), 1, source.size(), input.get()) != source.size() ||
      std::fseek(input.get(), 0, SEEK_SET) != 0)
    malaria::detail::fail("no temporary file can be written");
  std::FILE* const pipe =
      popen(example::text(tool, " < /dev/fd/", fileno(input.get())).c_str(), "r");
  std::string picture;
  for (int c = 0; pipe != nullptr && (c = std::fgetc(pipe)) != EOF;)
    picture += static_cast<char>(c);
  if (pipe == nullptr || pclose(pipe) != 0)
    malaria::detail::fail('`', tool, "` could not draw ", file, "; is it installed?");
  malaria::write_file(file, picture);
}

inline void draw(const std::vector<example::Plot>& panels, const std::string& file) {
  draw_with("LC_ALL=C.UTF-8 gnuplot",
            example::figure_script(panels, panels.size() > 2 ? 2 : 1, figure_kind(file)), file);
}

}  // namespace command
