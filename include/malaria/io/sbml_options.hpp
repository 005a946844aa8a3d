// Options for reading SBML, and the result, for malaria/sbml.hpp.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "malaria/core/dynamic_model.hpp"

namespace malaria {

/// What `read_sbml` needs to know that an SBML file does not say.
struct SbmlOptions {
  /// The infected species, by id or name. A file that this library wrote knows its own.
  std::vector<std::string> infected{};
  /// The reactions that are new infections, by id or name, in place of those that are inferred. The
  /// variable of a rate rule stands for all of its gains.
  std::optional<std::vector<std::string>> infections{};
  /// Makes every species an auxiliary state, which may be negative.
  bool allow_negative = false;
  /// Also observes "amount of X" and "concentration of X" for each species, and "value of X" for
  /// all else.
  bool observe_all = false;
};

/// The result of `read_sbml_file`.
struct SbmlFile {
  /// The model, with the file's values and start.
  DynamicModel model;
  /// The ids of the reactions that count as new infections, and of the variables whose rate rules
  /// have some.
  std::vector<std::string> infections{};
  /// The same in words, or what R0 still needs.
  std::string understood{};
};

}  // namespace malaria
