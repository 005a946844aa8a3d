// What was asked for on the command line, and the actions that answer it.
#pragma once

#include <algorithm>
#include <cstdint>
#include <exception>
#include <limits>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "malaria/io/result_table.hpp"

namespace command {

using Words = std::vector<std::string>;

inline constexpr double never = std::numeric_limits<double>::infinity();

inline bool has(const Words& words, const std::string& word) {
  return std::find(words.begin(), words.end(), word) != words.end();
}

/// Reading options as they were typed, under their names in the library.
using ReadingWords = std::multimap<std::string, std::string>;

struct Request {
  std::string action;
  /// The flags that were typed, such as "--endemic".
  std::set<std::string> given;

  std::string model;
  std::string parameter_file;
  Words settings;
  Words starts;
  bool endemic = false;
  Words infected;
  Words infections;
  std::string format = "text";
  std::string plot;
  Words show;
  ReadingWords reading;

  Words seasons;
  Words drivers;
  Words interventions;
  Words changes;
  Words moves;
  Words imports;
  double period = 0;

  /// These are kept as text, since a date can be read only once the run's calendar is known.
  std::string from;
  std::string to;
  std::string hold_out;
  double step = 0;
  std::int64_t runs = 0;
  bool leap = false;
  std::uint64_t seed = 1;
  std::int64_t draws = 200;
  Words held;
  std::int64_t max_steps = 10'000'000;
  std::int64_t max_events = 100'000'000;

  std::string parameter;
  /// The action's own file: the ranges of a study, or the data of a fit.
  std::string file;
  std::int64_t size = 10'000;
  std::string output = "R0";
  Words ranges;
  std::int64_t points = 100;
  std::string vary;
  std::string axis = "parameter";
  bool strategies = false;
  std::string out;

  Words estimates;
  std::string flow;
  std::string observed;
  std::string likelihood = "negative_binomial";
  double population = 0;
  std::string report = "estimates";
  std::string save;
  std::string kind = "model";

  bool has(const std::string& flag) const { return given.contains(flag); }
};

/// Ends the command with status 1, after results that say why.
struct Unfavourable : std::exception {};

void analyze(const Request& request);
void simulate(const Request& request);
void threshold(const Request& request);
void bifurcation(const Request& request);
void study(const Request& request);
void sweep(const Request& request);
void control(const Request& request);
void fit(const Request& request);
void project(const Request& request);
void formulas(const Request& request);
void prove(const Request& request);
void check(const Request& request);
void report(const Request& request);
void diagram(const Request& request);
void write_out(const Request& request);

/// The totals of the optimal control, whose figure is drawn in a file. It throws unless that
/// converges.
malaria::ResultTable control_totals(const Request& request, const std::string& figure);

}  // namespace command
