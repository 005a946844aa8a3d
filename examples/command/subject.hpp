// From a request to its model, its scenario and its start.
#pragma once

#include "command/inputs.hpp"
#include "command/sbml_files.hpp"
#include "malaria/malaria.hpp"

namespace command {

using malaria::DynamicModel;
using Plan = malaria::Scenario<DynamicModel>;

template <class M>
DynamicModel erased() {
  return DynamicModel(M{});
}

inline bool is_saved_fit(const Request& request) {
  return std::filesystem::exists(malaria::fit_record_path(request.model));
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
  Words names;
  for (const auto& entry : built_in) names.push_back(entry.first);
  if (!is_built_in && !std::filesystem::exists(request.model))
    fail('"', request.model, "\" is no file and no built-in model",
         did_you_mean(request.model, names));
  const std::string bytes = is_built_in ? "" : bytes_of(request.model);
  const std::size_t first = bytes.find_first_not_of(" \t\r\n\xef\xbb\xbf");
  if (first != std::string::npos && bytes[first] == '<') {
    const SbmlFile file = command::read_sbml(
        request.model,
        {split(request.infected),
         request.infections.empty() ? std::nullopt : std::optional(split(request.infections))});
    remark(file.understood +
           (file.infections.empty() && request.infected.empty() ? " The flag is --infected." : ""));
    return file.model;
  }
  if (!request.infected.empty() || !request.infections.empty())
    fail("--infected and --infections are for SBML; this model knows its own");
  if (is_built_in) return built_in.at(request.model)();
  DynamicModel model =
      is_saved_fit(request) ? read_fit(request.model).model : parse_model(bytes, request.model);
  if (const std::string understood = model.understood(); !understood.empty()) remark(understood);
  return model;
}

inline DynamicModel with_settings(DynamicModel model, const Request& request) {
  for (const std::string& setting : request.settings)
    model.set(assignment(setting).first, assignment(setting).second);
  return model;
}

/// Whether --set gives this parameter a value, under any of its names.
inline bool is_set(const std::string& parameter, const DynamicModel& model,
                   const Request& request) {
  const Words own = model.parameters_named(parameter);
  return std::any_of(
      request.settings.begin(), request.settings.end(), [&](const std::string& setting) {
        const Words set = model.parameters_named(sides_of(setting).first);
        return std::find_first_of(own.begin(), own.end(), set.begin(), set.end()) != own.end();
      });
}

inline malaria::StartOptions start_options(const Request& request, double time = 0) {
  malaria::StartOptions options{.endemic = request.endemic,
                                .period = request.period,
                                .whole_numbers = request.runs > 0,
                                .time = time,
                                .may_die_out = request.action == "study"};
  for (const std::string& start : request.starts)
    options.amounts[assignment(start).first] = assignment(start).second;
  return options;
}

/// --start is written into a file's own start, so that all that is computed from it follows.
inline DynamicModel model_of(const Request& request) {
  DynamicModel model = open_model(request);
  const std::map<std::string, double> amounts = start_options(request).amounts;
  for (const auto& amount : amounts) model.index(amount.first);
  const bool is_run_to_start = request.endemic || (model.start_time() && request.has("--from"));
  if (!amounts.empty() && !is_run_to_start && model.declares_start()) model.set_start(amounts);
  const Inputs inputs(request);
  if (!inputs.parameters) return with_settings(model, request);
  const auto file = inputs.parameters->parameters(model);
  if (file.defaulted == model.parameter_names())
    fail(inputs.parameters->path, ": it gives ranges, but no values; `malaria study` reads those");
  return with_settings(file.model, request);
}

/// The model for an action that leaves its events out.
inline DynamicModel model_before_events(const Request& request) {
  DynamicModel model = model_of(request);
  warn(r0_warnings(model));
  return model;
}

/// Time 0 is --start-date, or else that of the fit that saved the model, or else the first date of
/// the data, or else the earliest date of any table.
inline Clock clock_of(const Request& request, const std::string& first_date_of_data = {}) {
  const Inputs inputs(request);
  const std::string saved =
      is_saved_fit(request) ? malaria::read_fit(request.model).calendar.start_date : "";
  if (!saved.empty() && !inputs.start_date.empty() && inputs.start_date != saved)
    fail("--start-date is ", inputs.start_date, ", but time 0 of the fitted model is ", saved);
  for (const std::string& origin : {inputs.start_date, saved, first_date_of_data}) {
    if (!origin.empty()) return {origin};
  }
  std::set<std::string> dates;
  for (const Input& driver : inputs.drivers) dates.insert(driver.first_date());
  dates.erase("");
  if (dates.empty()) return {};
  remark(
      text("Time 0 is ", *dates.begin(), ", the earliest date in the tables; see --start-date."));
  return {*dates.begin()};
}

/// The model with its seasons and tables, but without campaigns.
inline Plan seasons_of(const DynamicModel& model, const Request& request, const Clock& clock) {
  Plan plan{model};
  for (const std::string& value : request.seasons) {
    const Fields f(value, 1, {"amplitude", "peak", "period"});
    plan.seasonal(f.names[0],
                  {f.number("amplitude"), f.number_or(365, "period"), f.time_or(0, "peak", clock)});
  }
  const Inputs inputs(request);
  for (std::size_t k = 0; k < request.drivers.size(); ++k) {
    const Fields f = driver_fields(request.drivers[k]);
    malaria::Driver table = driver_from(inputs.drivers[k].series(clock.start_date));
    table.period = f.number_or(0, "period");
    table.lag = f.number_or(0, "lag");
    table.strength = f.number_or(1, "strength");
    plan.drive(f.names[0], table);
  }
  return plan;
}

/// Adds the interventions, changes, moves and imports.
inline Plan with_campaigns(Plan plan, const Request& request, const Clock& clock) {
  for (const std::string& value : request.interventions) {
    const Fields f(value, 1, {"at", "factor", "half_life", "duration", "every", "until"});
    plan.intervene(
        f.time("at", clock), f.names[0],
        {f.number("factor"), f.number_or(never, "half_life"), f.number_or(never, "duration"),
         f.number_or(0, "every"), f.time_or(never, "until", clock)});
  }
  for (const std::string& value : request.changes) {
    const Fields f(value, 1, {"at", "value"});
    plan.set(f.time("at", clock), f.names[0], f.number("value"));
  }
  for (const std::string& value : request.moves) {
    const Fields f(value, 2, {"at", "share", "every", "until"});
    plan.move(f.time("at", clock), plan.model.index(f.names[0]), plan.model.index(f.names[1]),
              f.number("share"), f.repeat(clock));
  }
  for (const std::string& value : request.imports) {
    const bool is_steady = value.find("rate=") != std::string::npos;
    const Fields f(value, 1,
                   is_steady ? Words{"at", "rate"} : Words{"at", "cases", "every", "until"});
    const int to = plan.model.index(f.names[0]);
    is_steady ? plan.import_rate(f.time("at", clock), to, f.number("rate"))
              : plan.import_cases(f.time("at", clock), to, f.number("cases"), f.repeat(clock));
  }
  if (request.period != 0 && !malaria::depends_on_time(plan))
    warn({"Nothing changes in time, so --period makes no difference."});
  return plan;
}

inline Plan plan_of(const DynamicModel& model, const Request& request, const Clock& clock) {
  return with_campaigns(seasons_of(model, request, clock), request, clock);
}

/// That of what repeats, or a year; 0 if nothing changes in time.
inline double period_of(const Plan& plan, const Request& request) {
  if (request.period != 0 || plan.is_empty()) return request.period;
  return plan.period() > 0 ? plan.period() : 365;
}

/// The times of a run, with warnings about the parts of the scenario that lie outside them.
inline malaria::Interval span_of(const Plan& plan, const Request& request, const Clock& clock) {
  const double from = time_if_given(request.from, "--from", clock)
                          .value_or(std::max(0.0, plan.model.start_time().value_or(0)));
  const double to = malaria::parse_time(request.to, "--to", clock);
  if (!(to > from)) fail("--to is ", clock.label(to), ", but must be after ", clock.label(from));
  warn(run_warnings(plan, {start_origin(plan, start_options(request, from)), to}, clock));
  return {from, to};
}

/// The start of a run at a time, with a remark if it will have no infection.
inline Eigen::VectorXd start_of(const Plan& plan, const Request& request, double time) {
  if (!request.endemic && time < plan.model.start_time().value_or(time))
    warn({text("The model's start is its state at time ", *plan.model.start_time(),
               ", but is taken for that at time ", time, '.')});
  Eigen::VectorXd x = malaria::start_of(plan, start_options(request, time));
  const Words infected = plan.model.infected_names();
  const auto is_empty = [&](const std::string& name) { return x[plan.model.index(name)] == 0; };
  if (!infected.empty() && std::all_of(infected.begin(), infected.end(), is_empty) &&
      request.imports.empty() && !request.endemic)
    remark("Nobody is infected at the start; see --start and --endemic.");
  return x;
}

inline double relative_difference(double a, double b) {
  return a == b ? 0 : std::abs(a - b) / std::max(std::abs(a), std::abs(b));
}

/// For the actions that print no times, and so need a calendar only to read a date.
inline void refuse_unused_calendar(const Request& request) {
  if (!request.has("--start-date")) return;
  for (const Input& table : Inputs(request).drivers) {
    if (!table.first_date().empty()) return;
  }
  for (const Words& values : {request.seasons, request.interventions, request.changes,
                              request.moves, request.imports, Words{request.from, request.to}}) {
    for (const std::string& field : split(values)) {
      if (Clock{}.time_of(field.substr(field.find('=') + 1))) return;
    }
  }
  refuse(request, {"--start-date"}, "nothing has a date");
}

/// Refuses the flags that only a run can use.
inline void refuse_for_r0(const DynamicModel& model, const Request& request) {
  refuse(request, {"--endemic"}, "R0 and the equilibria do not depend on where a run starts");
  refuse(request, {"--import"}, "R0 leaves imports out");
  refuse_unused_calendar(request);
  if (request.starts.empty()) return;
  // A start matters only where it fixes a conserved total, or a formula reads it with initial().
  Request plain = request;
  plain.starts.clear();
  const DynamicModel before = model_of(plain);
  try {
    if (!malaria::disease_free_equilibrium(model).isApprox(
            malaria::disease_free_equilibrium(before), 1e-10) ||
        relative_difference(malaria::basic_reproduction_number(model),
                            malaria::basic_reproduction_number(before)) > 1e-10)
      return;
  } catch (const malaria::Error&) {
    if (model.declares_start()) return;  // There is no plain R0 to compare.
  }
  refuse(request, {"--start"}, "neither R0 nor the disease-free state depends on that start");
}

}  // namespace command
