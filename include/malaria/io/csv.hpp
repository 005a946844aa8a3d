// Results as CSV. Each `to_csv(result)` is `to_csv(to_table(result))`, and to_table.hpp lists the
// columns.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "malaria/io/files.hpp"
#include "malaria/io/to_table.hpp"

namespace malaria {

/// A model's parameters as CSV.
template <Model M>
std::string to_csv(const M& model) {
  return to_csv(to_table(model));
}
/// A trajectory as CSV.
template <class M>
std::string to_csv(const Trajectory<M>& path) {
  return to_csv(to_table(path));
}
/// Stochastic runs as CSV.
template <class M>
std::string to_csv(const stochastic::Runs<M>& runs) {
  return to_csv(to_table(runs));
}
/// The probability of elimination as CSV.
inline std::string to_csv(const stochastic::Elimination& result) {
  return to_csv(to_table(result));
}
/// A bifurcation diagram as CSV.
template <class M>
std::string to_csv(const Continuation<M>& diagram) {
  return to_csv(to_table(diagram));
}
/// A study's summary as CSV.
inline std::string to_csv(const ensemble::Summary& summary, const std::vector<double>& times = {}) {
  return to_csv(to_table(summary, times));
}
/// PRCC as CSV.
inline std::string to_csv(const ensemble::IndexTable& table,
                          const std::vector<double>& times = {}) {
  return to_csv(to_table(table, times));
}
/// Sobol indices as CSV.
inline std::string to_csv(const ensemble::SobolIndices& indices,
                          const std::vector<double>& times = {}) {
  return to_csv(to_table(indices, times));
}
/// A fit's estimates as CSV.
inline std::string to_csv(const FitSummary& result) { return to_csv(to_table(result)); }
/// A posterior's estimates as CSV.
inline std::string to_csv(const PosteriorSummary& result) { return to_csv(to_table(result)); }
/// A fit's rows as CSV.
inline std::string to_csv(const std::vector<FittedRow>& rows) { return to_csv(to_table(rows)); }
/// A cost-effectiveness frontier as CSV.
inline std::string to_csv(const std::vector<RankedOption>& options) {
  return to_csv(to_table(options));
}
/// Acceptability curves as CSV.
inline std::string to_csv(const Acceptability& result) { return to_csv(to_table(result)); }
/// An allocation as CSV.
inline std::string to_csv(const Allocation& result) { return to_csv(to_table(result)); }

/// Any other result that has a table, as CSV.
template <class Result>
requires std::same_as<Result, Report> || std::same_as<Result, ClaimReport> ||
    std::same_as<Result, ForecastScore> || std::same_as<Result, Projection>
        std::string to_csv(const Result& result) {
  return to_csv(to_table(result));
}

/// Writes `to_csv(result...)` to a file. A failure throws Error, and leaves an existing file whole.
template <class... Result>
requires requires(const Result&... result) { to_csv(result...); }
void write_csv(const std::filesystem::path& path, const Result&... result) {
  write_file(path, to_csv(result...));
}

/// Writes a parameter file that read_parameters reads back exactly.
template <Model M>
void write_parameters(const std::filesystem::path& path, const M& model) {
  write_csv(path, model);
}

}  // namespace malaria
