// Reading and writing SBML. It needs libSBML: link malaria::sbml.
//
// libSBML puts names such as Model and Parameter in the global namespace, so qualify ours beside
// it.
#pragma once

#include "malaria/io/detail/sbml/reader.hpp"
#include "malaria/io/detail/sbml/writer.hpp"
#include "malaria/io/files.hpp"

namespace malaria {

/// Like read_sbml, and also tells which reactions count as new infections.
inline SbmlFile read_sbml_file(const std::filesystem::path& path, const SbmlOptions& options = {}) {
  const std::string bytes = detail::read_bytes(path);
  try {
    return detail::SbmlReader<>(bytes, options).read();
  } catch (const Error& error) {
    detail::fail(path.string(), ": ", error.what());
  }
}

/// Reads SBML of level 2 or 3. A species is a compartment that holds its amount, and the file's
/// initial state is the model's `start()`. What is not supported is refused by name.
inline DynamicModel read_sbml(const std::filesystem::path& path, const SbmlOptions& options = {}) {
  return read_sbml_file(path, options).model;
}

/// Any model as SBML of level 3, version 2. libSBML writes numbers to 15 digits.
template <Model M>
std::string to_sbml(const M& model) {
  const detail::System system = detail::system_of(model);
  return detail::SbmlWriter<>(system).contents();
}

/// Writes `to_sbml(model)` with write_file.
template <Model M>
void write_sbml(const std::filesystem::path& path, const M& model) {
  write_file(path, to_sbml(model));
}

}  // namespace malaria
