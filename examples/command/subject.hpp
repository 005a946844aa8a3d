// From a request to its model, its scenario and its start.
#pragma once

#include <iostream>

#include "command/request.hpp"
#include "command/sbml_files.hpp"
#include "command/table.hpp"
#include "malaria/io/detail/tables/quantity.hpp"
#include "malaria/malaria.hpp"
#include "malaria/simulation/detail/common_period.hpp"

namespace command {

using malaria::DynamicModel;
using malaria::detail::fail;
using malaria::detail::text;
using Plan = malaria::Scenario<DynamicModel>;

/// At the commas outside brackets.
inline Words split(const Words& lists) {
  Words items;
  for (const std::string& list : lists) {
    items.emplace_back();
    int depth = 0;
    for (const char c : list) {
      depth += c == '[' ? 1 : (c == ']' ? -1 : 0);
      c == ',' && depth == 0 ? void(items.emplace_back()) : items.back().push_back(c);
    }
  }
  return items;
}

inline std::pair<std::string, std::string> sides_of(const std::string& item) {
  const std::size_t sign = item.find('=');
  if (sign == std::string::npos) fail('"', item, "\" must have the form NAME=VALUE");
  return {item.substr(0, sign), item.substr(sign + 1)};
}

inline std::pair<std::string, double> assignment(const std::string& item) {
  const auto [name, value] = sides_of(item);
  const auto found = malaria::detail::parse_quantity(value, '.');
  if (!found || found->range || !found->words.empty() || value.find(',') != std::string::npos)
    fail(name, " is \"", value, "\", which is not a number");
  return {name, found->value};
}

/// An option's value such as "I,S,at=30,share=0.8": some names, then numbers.
class Fields {
 public:
  Words names;

  Fields(const std::string& value, std::size_t count, const Words& known)
      : names(split({value})), value_(value) {
    if (names.size() < count) fail('"', value, "\" must start with ", count, " names");
    for (std::size_t k = count; k < names.size(); ++k) {
      const auto field = assignment(names[k]);
      if (std::count(known.begin(), known.end(), field.first) == 0 ||
          !numbers_.insert(field).second) {
        fail("in \"", value, "\", \"", field.first, "\" is unknown or given twice",
             malaria::detail::suggestion(field.first, std::ssize(known),
                                         [&](std::ptrdiff_t i) { return known.begin()[i]; }));
      }
    }
  }

  bool has(const std::string& key) const { return numbers_.contains(key); }
  double operator()(const std::string& key, double otherwise) const {
    return has(key) ? numbers_.at(key) : otherwise;
  }
  double operator()(const std::string& key) const {
    if (!has(key)) fail('"', value_, "\" needs ", key, '=');
    return numbers_.at(key);
  }
  malaria::Repeat repeat() const {
    return {(*this)("every", 0), (*this)("until", malaria::detail::infinity)};
  }

 private:
  std::string value_;
  std::map<std::string, double> numbers_;
};

template <class M>
DynamicModel erased() {
  return DynamicModel(M{});
}

inline DynamicModel open_model(const Request& request) {
  using namespace malaria;
  const std::map<std::string, DynamicModel (*)()> built_in{
      {"Chitnis", erased<Chitnis<>>},
      {"DrugResistant", erased<DrugResistant<>>},
      {"Griffin", [] { return griffin({}); }},
      {"ImmigrantSir", erased<ImmigrantSir<>>},
      {"RossMacdonald", erased<RossMacdonald<>>},
      {"SirVertical", erased<SirVertical<>>},
      {"SirVerticalScaled", erased<SirVerticalScaled<>>},
      {"Sis", erased<Sis<>>},
      {"SisCounts", erased<SisCounts<>>},
      {"Spitr", erased<Spitr<>>}};
  const bool is_built_in = built_in.contains(request.model);
  if (!is_built_in && !std::filesystem::exists(request.model)) {
    fail('"', request.model, "\" is no file and no built-in model",
         detail::suggestion(request.model, std::ssize(built_in), [&](std::ptrdiff_t k) {
           return std::next(built_in.begin(), k)->first;
         }));
  }
  const std::string bytes = is_built_in ? "" : detail::read_bytes(request.model);
  const std::size_t first = bytes.find_first_not_of(" \t\r\n\xef\xbb\xbf");
  if (first != std::string::npos && bytes[first] == '<') {
    const SbmlFile file = command::read_sbml(
        request.model,
        {split(request.infected),
         request.infections.empty() ? std::nullopt : std::optional(split(request.infections))});
    std::cerr << file.understood
              << (file.infections.empty() && request.infected.empty()
                      ? " The option is --infected.\n"
                      : "\n");
    return file.model;
  }
  if (!request.infected.empty() || !request.infections.empty())
    fail("--infected and --infections are for SBML; this model knows its own");
  if (is_built_in) return built_in.at(request.model)();
  DynamicModel model(detail::parse_model(bytes, request.model));
  warn(detail::describe(model).remarks);
  return model;
}

inline malaria::ReadOptions parameter_options(const Request& request) {
  return {.skip_unknown = request.reading.skip_unknown,
          .convert_units = request.reading.convert_units};
}

inline DynamicModel with_settings(DynamicModel model, const Request& request) {
  for (const std::string& setting : request.settings)
    model.set(assignment(setting).first, assignment(setting).second);
  return model;
}

/// The model with --start written into its declared start, so that all that is computed from the
/// start follows: other starts, initial values and conserved totals.
inline DynamicModel with_declared_starts(DynamicModel model, const Request& request) {
  malaria::detail::RecordedModelPtr& recorded = data_of(model).recorded;
  if (request.starts.empty() || request.endemic || !recorded->model->declares_start) return model;
  malaria::detail::Recording recording = recorded->as_written();
  for (const std::string& start : request.starts) {
    const auto [name, amount] = assignment(start);
    recording.guess[model.index(name)] = malaria::detail::Symbol(amount).node(recording.tape);
  }
  recorded = malaria::detail::prepare_recording(std::move(recording), recorded->sparse_lu);
  return model;
}

inline DynamicModel model_of(const Request& request) {
  const DynamicModel model = with_declared_starts(open_model(request), request);
  if (request.parameter_file.empty()) return with_settings(model, request);
  const auto file =
      malaria::read_parameter_file(request.parameter_file, model, parameter_options(request));
  std::cerr << request.parameter_file << ": " << file.understood << '\n';
  return with_settings(file.model, request);
}

/// Without the campaigns. `origin` is the date of time 0, if there is one.
inline Plan seasons_of(const DynamicModel& model, const Request& request,
                       const std::string& origin = {}) {
  Plan plan{model};
  for (const std::string& value : request.seasons) {
    const Fields f(value, 1, {"amplitude", "peak", "period"});
    plan.seasonal(f.names[0], {f("amplitude"), f("period", 365), f("peak", 0)});
  }
  for (const std::string& value : request.drivers) {
    const Fields f(value, 2, {"period", "lag", "strength"});
    malaria::Series table = malaria::read_series(f.names[1]);
    if (!origin.empty() && !table.start_date.empty())
      table = malaria::read_series(f.names[1], {.start_date = origin});
    plan.drive(f.names[0], {table.times, table.values, malaria::Interpolation::linear,
                            f("period", 0), f("lag", 0), f("strength", 1)});
  }
  return plan;
}

inline Plan plan_of(const DynamicModel& model, const Request& request,
                    const std::string& origin = {}) {
  constexpr double never = malaria::detail::infinity;
  Plan plan = seasons_of(model, request, origin);
  for (const std::string& value : request.interventions) {
    const Fields f(value, 1, {"at", "factor", "half_life", "duration", "every", "until"});
    plan.intervene(f("at"), f.names[0],
                   {f("factor"), f("half_life", never), f("duration", never), f.repeat().every,
                    f.repeat().until});
  }
  for (const std::string& value : request.changes) {
    const Fields f(value, 1, {"at", "value"});
    plan.set(f("at"), f.names[0], f("value"));
  }
  for (const std::string& value : request.moves) {
    const Fields f(value, 2, {"at", "share", "every", "until"});
    plan.move(f("at"), model.index(f.names[0]), model.index(f.names[1]), f("share"), f.repeat());
  }
  for (const std::string& value : request.imports) {
    const bool is_steady = value.find("rate=") != std::string::npos;
    const Fields f(value, 1,
                   is_steady ? Words{"at", "rate"} : Words{"at", "cases", "every", "until"});
    is_steady ? plan.import_rate(f("at"), model.index(f.names[0]), f("rate"))
              : plan.import_cases(f("at"), model.index(f.names[0]), f("cases"), f.repeat());
  }
  return plan;
}

/// That of what repeats, or a year; 0 if nothing changes in time.
inline double period_of(const Plan& plan, const Request& request) {
  const malaria::detail::Schedule& schedule = malaria::detail::schedule_of(plan);
  if (request.period != 0 || schedule.is_empty()) return request.period;
  const double period =
      malaria::detail::common_period(malaria::detail::describe(plan.model), schedule);
  return period > 0 ? period : 365;
}

/// The file's start, or else the disease-free state, with what --start changes.
inline Eigen::VectorXd start_for(const DynamicModel& model, const Request& request) {
  const malaria::detail::RecordedModel& recorded = malaria::detail::dynamic_recording(model);
  Eigen::VectorXd x;
  if (request.endemic) {
    const Plan seasons = seasons_of(model, request);
    const double period = period_of(seasons, request);
    x = period > 0 ? malaria::endemic_cycle(seasons, period) : malaria::endemic_state(model);
  } else {
    x = recorded.guess.empty() ? malaria::disease_free_equilibrium(model) : model.start();
  }
  if (request.runs > 0 && (request.endemic || recorded.guess.empty())) {
    for (int i = 0; i < model.size(); ++i)
      x[i] = recorded.model->is_auxiliary(i) ? x[i] : std::round(x[i]);
  }
  for (const std::string& start : request.starts)
    x[model.index(assignment(start).first)] = assignment(start).second;
  return x;
}

/// The same, with a remark if the run will have no infection.
inline Eigen::VectorXd start_of(const DynamicModel& model, const Request& request) {
  Eigen::VectorXd x = start_for(model, request);
  const malaria::detail::Description& about = malaria::detail::describe(model);
  if (!about.infected.empty() && malaria::detail::is_disease_free(about, x) &&
      request.imports.empty()) {
    std::cerr << "Nobody is infected at the start; see --start and --endemic.\n";
  }
  return x;
}

/// Whether the start is found from the model, and so must be found again for other parameters. The
/// library makes a file's own start follow them.
inline bool start_is_computed(const DynamicModel& model, const Request& request) {
  return request.endemic || malaria::detail::dynamic_recording(model).guess.empty();
}

}  // namespace command
