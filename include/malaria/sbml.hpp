// Reading and writing SBML. It needs libSBML: link malaria::sbml.
//
// libSBML puts names such as Model and Parameter in the global namespace, so qualify ours beside
// it.
#pragma once

#include "malaria/io/detail/sbml/classic_locale.hpp"
#include "malaria/io/detail/sbml/reader.hpp"
#include "malaria/io/detail/sbml/writer.hpp"
#include "malaria/io/files.hpp"

namespace malaria {

/// Reads SBML as read_sbml does, and also tells which reactions were taken for new infections.
inline SbmlFile read_sbml_file(const std::filesystem::path& path, const SbmlOptions& options = {}) {
  const std::string bytes = detail::read_bytes(path);
  const detail::ClassicLocale locale;
  try {
    return detail::SbmlReader<>(bytes, options).read();
  } catch (const Error& error) {
    detail::fail(path.string(), ": ", error);
  }
}

/// Reads a model from SBML of level 2 or 3. A species becomes a compartment that holds its amount,
/// and the file's initial state becomes the model's `start()`. SBML does not say what is infected,
/// so name those species to get an R0:
///
///     const auto model = malaria::read_sbml("seir.xml", {.infected = {"E", "I"}});
///
/// Throws an Error that names the file if it cannot be read, is not valid SBML, or uses what is not
/// supported, such as delays or events that the state sets off. docs/model-files.md has the list.
inline DynamicModel read_sbml(const std::filesystem::path& path, const SbmlOptions& options = {}) {
  return read_sbml_file(path, options).model;
}

/// Any model as SBML of level 3, version 2, with its present parameter values to 15 digits. Throws
/// Error if the model uses a function that MathML lacks, which is erf, or has an event that SBML
/// cannot hold, such as one that repeats.
template <Model M>
std::string to_sbml(const M& model) {
  const detail::System system = detail::system_of(model);
  const detail::ClassicLocale locale;
  return detail::SbmlWriter<>(system).contents();
}

/// Writes `to_sbml(model)` to a file. A failure throws Error, and leaves an existing file whole.
template <Model M>
void write_sbml(const std::filesystem::path& path, const M& model) {
  write_file(path, to_sbml(model));
}

}  // namespace malaria
