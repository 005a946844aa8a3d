// Models as text files. docs/model-files.md has the grammar.
#pragma once

#include "malaria/core/dynamic_model.hpp"
#include "malaria/io/files.hpp"
#include "malaria/simulation/scenario.hpp"

namespace malaria {
namespace detail {

template <class = OnUse>
DynamicData read_model_text(std::string_view bytes, const std::string& file);

template <class = OnUse>
std::string model_text(const System& system, const Schedule& schedule = no_schedule,
                       double start_time = 0);

}  // namespace detail

/// Reads a model from the text of a model file. `name` stands for the file in messages, and names
/// the model if the text does not. Throws an Error with the line and the column of the first
/// mistake.
inline DynamicModel parse_model(std::string_view text, const std::string& name = "model") {
  return DynamicModel(detail::read_model_text(text, name));
}

/// Reads a model file. The start state that it declares is the model's `start()`.
///
///     const malaria::DynamicModel model = malaria::read_model("ross.model");
///     std::cout << malaria::analyze(model);
///
/// Throws an Error that names the file, the line and the column of the first mistake.
inline DynamicModel read_model(const std::filesystem::path& path) {
  return parse_model(detail::read_bytes(path), path.string());
}

/// Any model as the text of a model file, with its present parameter values and its strata written
/// out. Throws Error if a name cannot be written, as when a compartment and a parameter share one.
template <Model M>
std::string to_model_file(const M& model) {
  return detail::model_text(detail::system_of(model));
}

/// A scenario as the text of a model file, whose runs from `start_time` are those of the scenario.
/// Its seasons, tables and campaigns become parameters, formulas and events.
template <Model M>
std::string to_model_file(const Scenario<M>& scenario, double start_time = 0) {
  detail::require(detail::describe(scenario.model).name, "start_time", start_time, real);
  return detail::model_text(detail::system_of(scenario.model), detail::schedule_of(scenario),
                            start_time);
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
