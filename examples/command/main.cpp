// The malaria command: the library without a compiler. docs/command.md is its manual.
#include <CLI/CLI.hpp>
#include <iostream>

#include "command/request.hpp"

namespace {

using command::Request;

constexpr const char* examples =
    R"(MODEL is a model file, an SBML file, or one of Chitnis, DrugResistant, Griffin, ImmigrantSir,
RossMacdonald, SirVertical, SirVerticalScaled, Sis, SisCounts and Spitr.

Examples:
  malaria analyze Spitr --set biting_rate=0.3
  malaria simulate ross.model --to 730 --season biting,amplitude=0.5,peak=200 --plot run.png
  malaria simulate ross.model --to 90 --move I,S,at=30,share=0.8 --runs 100 --format csv
  malaria threshold ross.model biting
  malaria bifurcation Chitnis biting_rate --from 0.01 --to 0.5 --plot branches.png
  malaria study ross.model ranges.csv
  malaria fit ross.model cases.csv --estimate biting --estimate reporting
  malaria diagram ross.model --plot flows.svg
  malaria export Chitnis --as model > chitnis.model)";

/// An option that may be given many times, with one value each.
void repeated(CLI::App& app, const std::string& name, command::Words& values,
              const std::string& form, const std::string& help) {
  app.add_option(name, values, help)->allow_extra_args(false)->type_name(form);
}

CLI::App& add_action(CLI::App& app, Request& request, const std::string& name,
                     const std::string& help, void (*action)(const Request&)) {
  CLI::App& own = *app.add_subcommand(name, help);
  own.add_option("MODEL", request.model, "A built-in model's name, a model file, or SBML")
      ->required();
  own.add_option("--parameters", request.parameter_file, "A parameter file");
  own.add_flag("--convert-units", request.reading.convert_units, "Convert its units of time");
  own.add_flag("--skip-unknown", request.reading.skip_unknown,
               "Skip its names that the model lacks");
  repeated(own, "--set", request.settings, "NAME=VALUE", "Set a parameter");
  repeated(own, "--infected", request.infected, "SPECIES,...", "SBML: the infected species");
  repeated(own, "--infections", request.infections, "REACTION,...",
           "SBML: the new infections, if not those inferred");
  own.callback([&request, action] { action(request); });
  return own;
}

CLI::App& with_results(CLI::App& app, Request& request) {
  app.add_option("--format", request.format, "Of the results")
      ->check(CLI::IsMember({"text", "csv", "json"}));
  app.add_option("--plot", request.plot, "Draw them in a .png, .svg or .pdf file");
  return app;
}

CLI::App& with_scenario(CLI::App& app, Request& request) {
  repeated(app, "--start", request.starts, "NAME=VALUE", "Set a compartment's start");
  app.add_flag("--endemic", request.endemic, "Start from the endemic state, or the seasons' cycle");
  repeated(app, "--season", request.seasons,
           "PARAMETER,amplitude=", "A cosine season; also peak= and period=");
  repeated(app, "--drive", request.drivers, "PARAMETER,FILE",
           "Multiply by a series; also period=, lag= and strength=");
  repeated(app, "--intervene", request.interventions,
           "PARAMETER,at=,factor=", "Also half_life=, duration=, every= and until=");
  repeated(app, "--change", request.changes, "PARAMETER,at=,value=", "A new value from then on");
  repeated(app, "--move", request.moves,
           "FROM,TO,at=,share=", "Mass treatment; also every= and until=");
  repeated(app, "--import", request.imports,
           "TO,at=,cases=", "Or rate= for a steady inflow; cases take every= and until=");
  app.add_option("--period", request.period, "Of the seasons, where the model has them itself");
  return app;
}

void add_span(CLI::App& app, Request& request, const std::string& what, bool needs_from,
              bool needs_to) {
  app.add_option_function<double>(
         "--from", [&](double value) { request.from = value; }, "The first " + what)
      ->required(needs_from);
  app.add_option_function<double>(
         "--to", [&](double value) { request.to = value; }, "The last " + what)
      ->required(needs_to);
}

void add_reading(CLI::App& app, Request& request) {
  using malaria::Calendar;
  malaria::ReadOptions& options = request.reading;
  const std::map<std::string, Calendar> calendars{
      {"numbers", Calendar::numbers}, {"days", Calendar::days},         {"weeks", Calendar::weeks},
      {"months", Calendar::months},   {"quarters", Calendar::quarters}, {"years", Calendar::years}};
  const auto choice = [&]<class Value>(const std::string& name, Value& value,
                                       const std::map<std::string, Value>& choices,
                                       const std::string& help) {
    command::Words names;
    names.reserve(choices.size());
    for (const auto& entry : choices) names.push_back(entry.first);
    app.add_option_function<std::string>(
           name, [&value, choices](const std::string& word) { value = choices.at(word); }, help)
        ->check(CLI::IsMember(names));
  };
  app.add_option("--time-column", options.time_column, "The header of the times");
  app.add_option("--value-column", options.value_column, "The header of the values");
  repeated(app, "--where", request.where, "COLUMN=VALUE", "Only these rows");
  app.add_flag("--total", options.total, "Add up the rows that share a time");
  app.add_option("--sheet", options.sheet, "Of a workbook");
  app.add_option("--year", options.year, "Of the first row, for dates without one");
  choice("--calendar", options.calendar, calendars, "What the times are");
  choice("--count-by", options.count_by, calendars, "Count the rows of a line list");
  choice("--weeks", options.weeks, {{"iso", malaria::Weeks::iso}, {"mmwr", malaria::Weeks::mmwr}},
         "Where weeks start");
  choice("--date-order", options.date_order,
         {{"day_first", malaria::DateOrder::day_first},
          {"month_first", malaria::DateOrder::month_first}},
         "Of dates such as 01/02/2020");
  choice("--decimal-mark", options.decimal_mark, {{".", '.'}, {",", ','}},
         "Of numbers such as 1,234");
}

void add_actions(CLI::App& app, Request& request) {
  const auto action = [&](const std::string& name, const std::string& help,
                          void (*run)(const Request&)) -> CLI::App& {
    return with_results(add_action(app, request, name, help, run), request);
  };
  with_scenario(action("analyze",
                       "R0, equilibria, stability and sensitivities; with seasons, the seasonal R0",
                       command::analyze),
                request)
      .alias("analyse");

  CLI::App& run = with_scenario(
      action("simulate", "A trajectory, or stochastic runs", command::simulate), request);
  add_span(run, request, "time", false, true);
  run.add_option("--step", request.step,
                 "The time between rows; a hundredth of the run unless set");
  repeated(run, "--show", request.show, "NAME", "Only this column");
  CLI::Option* const runs = run.add_option("--runs", request.runs, "The number of stochastic runs")
                                ->check(CLI::PositiveNumber);
  run.add_flag("--leap", request.leap, "Use tau-leaping where counts are large")->needs(runs);
  run.add_option("--seed", request.seed, "Of the runs")->needs(runs);

  action("threshold", "The value at which R0 is 1, and that which eliminates", command::threshold)
      .add_option("PARAMETER", request.parameter)
      ->required();

  CLI::App& branches =
      action("bifurcation", "Equilibria against one parameter", command::bifurcation);
  branches.add_option("PARAMETER", request.parameter)->required();
  add_span(branches, request, "value", true, true);

  CLI::App& study = with_scenario(
      action("study", "Uncertainty from a parameter file with ranges", command::study), request);
  study.add_option("RANGES", request.file, "With rows such as: biting,0.3 (0.2-0.5)")->required();
  study.add_option("--output", request.output,
                   "R0, or a compartment or observed quantity at the time --to");
  add_span(study, request, "time", false, false);
  study.add_option("--size", request.size, "The number of members");
  study.add_option("--seed", request.seed, "Of the sample");

  CLI::App& fit = with_scenario(
      action("fit", "Maximum likelihood, from a file of cases", command::fit), request);
  fit.add_option("CASES", request.file, "CSV or .xlsx")->required();
  repeated(fit, "--estimate", request.estimates, "NAME",
           "A parameter, reporting, initial:COMPARTMENT, season:PARAMETER or effect:PARAMETER");
  CLI::Option* const flow = fit.add_option("--flow", request.flow,
                                           "The named flow, or the compartment whose new "
                                           "infections are counted; else the first infection");
  fit.add_option("--observed", request.observed,
                 "The quantity that the values measure, in place of a flow")
      ->excludes(flow);
  fit.add_option("--population", request.population,
                 "The number at risk, for a model in proportions");
  fit.add_option("--likelihood", request.likelihood, "negative_binomial unless set")
      ->check(CLI::IsMember({"poisson", "negative_binomial", "binomial", "least_squares"}));
  add_span(fit, request, "time: of a burn-in before the data, or of the rows fitted", false, false);
  add_reading(fit, request);

  add_action(app, request, "diagram", "The flow diagram, for Graphviz", command::diagram)
      .add_option("--plot", request.plot, "Draw it in a .png, .svg or .pdf file");
  add_action(app, request, "export", "The model as a file to edit", command::write_out)
      .add_option("--as", request.kind)
      ->check(CLI::IsMember({"model", "sbml", "parameters"}));
}

}  // namespace

int main(int argc, char** argv) {
  CLI::App app("Analyses, simulates and fits malaria compartment models.", "malaria");
  Request request;
  app.require_subcommand(1)->footer(examples);
  add_actions(app, request);
  try {
    app.parse(argc, argv);
    if (!std::cout.flush()) throw std::runtime_error("the results could not be written");
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  } catch (const std::bad_alloc&) {
    std::cerr << "error: the memory ran out; ask for fewer rows, runs or strata\n";
    return 1;
  } catch (const std::exception& error) {
    std::cerr << "error: " << error.what() << '\n';
    return 1;
  }
  return 0;
}
