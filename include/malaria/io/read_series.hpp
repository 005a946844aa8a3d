// Series files: counts or other values by date, week, month or year, in text or .xlsx.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "malaria/core/parameters.hpp"
#include "malaria/core/series.hpp"
#include "malaria/io/files.hpp"
#include "malaria/io/read_options.hpp"

namespace malaria {
namespace detail {

struct SeriesRequest {
  std::vector<std::string> columns{};
  std::string by{};
};

/// For each group, a series for each column.
template <class = OnUse>
std::map<std::string, std::vector<Series>> parse_table(std::string_view bytes,
                                                       const std::string& file,
                                                       const ReadOptions& options,
                                                       const SeriesRequest& request);

}  // namespace detail

/// A series from the bytes of a file, as `read_series` gives it. `file` names it in messages.
template <class Use = detail::OnUse>
Series parse_series(std::string_view bytes, const std::string& file,
                    const ReadOptions& options = {}) {
  return std::move(detail::parse_table<Use>(bytes, file, options, {}).at("")[0]);
}

/// Reads a time column and a value column from a CSV, text or .xlsx file, in order of time. Dates
/// become days from the earliest row, and a week or a month stands for its first day.
///
///     const auto weekly = malaria::read_series("cases.csv", {.value_column = "confirmed"});
///     std::cerr << weekly.understood;
///
/// `understood` says how the file was read. If the file is unreadable or ambiguous, the Error names
/// the file, the line, and where there is one, the option that settles it.
inline Series read_series(const std::filesystem::path& path, const ReadOptions& options = {}) {
  return parse_series(detail::read_bytes(path), path.string(), options);
}

/// Reads a series for each value in `column`, such as each district. All count their times from one
/// date.
template <class Use = detail::OnUse>
std::map<std::string, Series> read_series_by(const std::filesystem::path& path,
                                             const std::string& column,
                                             const ReadOptions& options = {}) {
  if (column.empty()) detail::fail(path.string(), ": read_series_by needs the header of a column");
  std::map<std::string, Series> result;
  for (auto& [name, series] :
       detail::parse_table<Use>(detail::read_bytes(path), path.string(), options, {{}, column}))
    result[name] = std::move(series[0]);
  return result;
}

/// Reads several columns, such as tested and positive, by their headers. A time that is missing in
/// one is missing in all, so that they stay paired.
template <class Use = detail::OnUse>
std::map<std::string, Series> read_columns(const std::filesystem::path& path,
                                           const std::vector<std::string>& columns,
                                           const ReadOptions& options = {}) {
  if (columns.empty()) detail::fail(path.string(), ": read_columns needs the header of a column");
  const std::vector<Series> found =
      detail::parse_table<Use>(detail::read_bytes(path), path.string(), options, {columns}).at("");
  std::map<std::string, Series> result;
  for (std::size_t k = 0; k < columns.size(); ++k) result[columns[k]] = found[k];
  return result;
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/io/detail/tables/series_reader.hpp"
#endif
