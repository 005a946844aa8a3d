// Parameter files: a name and a value per row.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "malaria/core/parameters.hpp"
#include "malaria/io/files.hpp"
#include "malaria/io/read_options.hpp"

namespace malaria {

/// The result of `read_parameter_file`.
template <class M>
struct ParameterFile {
  /// The model, with the file's values.
  M model{};
  /// The parameters that the file leaves out, which keep their defaults.
  std::vector<std::string> defaulted{};
  /// The ranges that it gives, within their domains, ready for `Study::vary`.
  std::vector<ParameterRange> ranges{};
  /// With the option skip_unknown, its names that the model lacks.
  std::vector<std::string> skipped{};
  /// How it was read: its columns, and what was converted or left out.
  std::string understood{};
};

namespace detail {

struct ReadValues {
  List<std::optional<double>> values;
  std::vector<ParameterRange> ranges{};
  std::vector<std::string> skipped{};
  std::string understood{};
};

template <class = OnUse>
ReadValues parse_values(std::string_view bytes, const std::string& file, const Description& model,
                        const ReadOptions& options);

/// A file of ranges alone would leave the model as it was.
template <class M>
M with_values(ParameterFile<M> file, const std::filesystem::path& path) {
  if (std::ssize(file.defaulted) == count_parameters(file.model))
    fail(path.string(), ": it gives ranges, but no values; read_parameter_file reads those");
  return std::move(file.model);
}

}  // namespace detail

/// Parameters from the bytes of a file, as `read_parameter_file` gives them. `file` names it in
/// messages.
template <Model M>
ParameterFile<M> parse_parameters(std::string_view bytes, const std::string& file,
                                  const ReadOptions& options, const M& defaults = {}) {
  const detail::Description& model = detail::describe(defaults);
  const auto [values, ranges, skipped, understood] =
      detail::parse_values(bytes, file, model, options);
  ParameterFile<M> result{defaults, {}, ranges, skipped, understood};
  for (detail::Index p = 0; p < values.size(); ++p) {
    if (values[p]) detail::parameter_at(result.model, p) = *values[p];
    if (!values[p]) result.defaulted.emplace_back(model.parameters[p].name);
  }
  return result;
}

/// Like read_parameters, and also tells which parameters the file leaves out.
template <Model M>
ParameterFile<M> read_parameter_file(const std::filesystem::path& path,
                                     const ReadOptions& options = {}) {
  return parse_parameters<M>(detail::read_bytes(path), path.string(), options);
}

/// The same, with the parameters that the file leaves out as they are in `defaults`. M is always
/// deduced here, so that braces after the path are never taken for a model.
template <class... Deduced, Model M>
ParameterFile<M> read_parameter_file(const std::filesystem::path& path, const M& defaults,
                                     const ReadOptions& options = {}) {
  return parse_parameters(detail::read_bytes(path), path.string(), options, defaults);
}

/// Reads a model's parameters from a CSV, text or .xlsx file, with a name or a symbol and a value
/// in each row. Other columns are ignored, and parameters that are left out keep their defaults.
///
///     const auto model = malaria::read_parameters<malaria::Spitr<>>("village.csv");
///
/// Throws an Error that names the file and the line if a name is unknown, or a value is unreadable
/// or outside its domain.
template <Model M>
M read_parameters(const std::filesystem::path& path, const ReadOptions& options = {}) {
  return detail::with_values(read_parameter_file<M>(path, options), path);
}

/// The same, starting from `defaults`. A DynamicModel is read this way.
template <class... Deduced, Model M>
M read_parameters(const std::filesystem::path& path, const M& defaults,
                  const ReadOptions& options = {}) {
  return detail::with_values(read_parameter_file(path, defaults, options), path);
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/io/detail/tables/parameter_reader.hpp"
#endif
