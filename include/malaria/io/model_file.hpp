// Models as text files. docs/model-files.md has the grammar.
#pragma once

#include <map>
#include "malaria/core/dynamic_model.hpp"
#include "malaria/io/files.hpp"

namespace malaria {
namespace detail {

template <class = OnUse>
DynamicData parse_model(std::string_view bytes, const std::string& file);

/// Lines to write into a model's file, by which it holds a scenario too.
struct TextAdditions {
  std::string parameters;
  /// `let` lines that come before the model's own.
  std::string definitions;
  /// The names that the model's formulas read in place of these parameters.
  std::map<Index, std::string> stand_ins;
  /// Flows and events that come after the model's own.
  std::string statements;
};

template <class = OnUse>
std::string model_text(const System& system, const TextAdditions& additions = {});

}  // namespace detail

/// Reads a model file. The start state that it declares is the model's `start()`.
///
///     const malaria::DynamicModel model = malaria::read_model("ross.model");
///     std::cout << malaria::analyze(model);
///
/// Throws an Error that names the file, the line and the column of the first mistake.
inline DynamicModel read_model(const std::filesystem::path& path) {
  return DynamicModel(detail::parse_model(detail::read_bytes(path), path.string()));
}

/// Any model as the text of a model file, with its present parameter values and its strata written
/// out. Throws Error if a name cannot be written, as when a compartment and a parameter share one.
template <Model M>
std::string to_model_file(const M& model) {
  return detail::model_text(detail::system_of(model));
}

/// Writes a file from which read_model gives the same model. A failure throws Error, and leaves an
/// existing file whole.
template <Model M>
void write_model(const std::filesystem::path& path, const M& model) {
  write_file(path, to_model_file(model));
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/io/detail/model_files/reader.hpp"
#include "malaria/io/detail/model_files/writer.hpp"
#endif
