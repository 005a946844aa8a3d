// What the examples share: an output folder, figures, and printing.
#pragma once

#include <cstdlib>
#include <filesystem>
#include <functional>
#include <iostream>
#include <string>
#include <vector>

#include "malaria/essentials.hpp"
#include "malaria/io/files.hpp"
#include "support/plot.hpp"

namespace example {

/// The folder output/<name>, under the working directory.
class Folder {
 public:
  explicit Folder(const std::string& name) : path_("output/" + name) {
    std::filesystem::create_directories(path_);
  }

  std::filesystem::path operator/(const std::string& file) const { return path_ / file; }

  /// Writes name.gp and draws name.png from it.
  void figure(const std::string& name, const std::vector<Plot>& panels,
              std::size_t columns = 1) const {
    // In the C locale, gnuplot warns about UTF-8 for every figure.
    draw("LC_ALL=C.UTF-8 gnuplot", name, ".gp", figure_script(panels, columns));
  }

  /// Writes name.dot and draws name.png from it.
  void diagram(const std::string& name, const std::string& dot) const {
    draw("dot -Tpng", name, ".dot", dot);
  }

 private:
  void draw(const std::string& tool, const std::string& name, const std::string& extension,
            const std::string& source) const {
    const std::string stem = (path_ / name).string();  // fixed by the program, so safe in a command
    malaria::write_file(stem + extension, source);
    std::cout.flush();
    if (std::system(text(tool, " < ", stem, extension, " > ", stem, ".png").c_str()) != 0) {
      throw malaria::Error(text("`", tool, "` could not draw ", stem, ".png; is it installed?"));
    }
    std::cout << "Wrote " << stem << ".png\n";
  }

  std::filesystem::path path_;
};

/// Runs an example, and turns an error into a message and an exit code.
inline int run(const std::function<void()>& body) {
  try {
    body();
    return 0;
  } catch (const std::exception& error) {
    std::cerr << "error: " << error.what() << '\n';
    return 1;
  }
}

inline void compare(const std::string& what, const std::string& published, double computed) {
  std::printf("  %-40s published %-12s computed %.10g\n", what.c_str(), published.c_str(),
              computed);
}

/// For a value that a paper's formula gives at our own parameters.
inline void compare_formula(const std::string& what, double formula, double computed) {
  std::printf("  %-40s formula   %-12.8g computed %.10g\n", what.c_str(), formula, computed);
}

inline std::vector<double> in_years(std::vector<double> days) {
  for (double& day : days) day /= 365;
  return days;
}

/// Adds a line for each of some compartments.
template <class M>
Plot with_compartments(Plot plot, const malaria::Trajectory<M>& path, const std::vector<int>& which,
                       double time_unit = 1) {
  std::vector<double> times = path.times;
  for (double& time : times) time /= time_unit;
  for (const int i : which)
    plot.line(M::compartments.at(static_cast<std::size_t>(i)).name, times, path.states.col(i));
  return plot;
}

}  // namespace example
