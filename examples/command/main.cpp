// The malaria command: the library without a compiler. This file declares its flags, and
// docs/command.md is its manual.
#include <CLI/CLI.hpp>
#include <charconv>
#include <iostream>

#include "command/values.hpp"
#include "malaria/version.hpp"

namespace {

using command::Request;
using command::text;
using command::Words;

constexpr const char* about_models =
    R"(MODEL is a model file, an SBML file, or one of Chitnis, DrugResistant, Griffin, ImmigrantSir,
RossMacdonald, SirVertical, SirVerticalScaled, Sis, SisCounts and Spitr.)";

/// The width of the column of explanations, which makes the help 100 characters wide.
constexpr std::size_t help_width = 64;

/// Declares one action's flags. Numbers are read here, since CLI11 takes 010 for 8 and -1 for a
/// huge seed.
class Action {
 public:
  Action(CLI::App& command, Request& request, const std::string& name, const std::string& help,
         void (*run)(const Request&), const Words& examples)
      : app_(*command.add_subcommand(name, command::wrapped(help, help_width))), request_(request) {
    std::string footer = text(about_models, "\n\nExamples:");
    for (const std::string& example : examples) footer += text("\n  malaria ", name, ' ', example);
    app_.footer(footer);
    if (name == "analyze") app_.alias("analyse");
    argument("MODEL", request.model, "A built-in model's name, a model file, or an SBML file.");
    app_.callback([&request, &app = app_, run] {
      request.action = app.get_name();
      for (const CLI::Option* option : app.get_options()) {
        command::flags_of_action().insert(option->get_name());
        if (option->count() > 0) request.given.insert(option->get_name());
      }
      run(request);
    });
  }

  void argument(const std::string& name, std::string& value, const std::string& help) {
    app_.add_option(name, value, help)->required()->type_name("");
  }

  void arguments(const std::string& name, Words& values, int most, const std::string& help) {
    app_.add_option(name, values, help)->required()->expected(1, most)->type_name("");
  }

  CLI::Option* flag(const std::string& name, bool& value, const std::string& help) {
    return app_.add_flag(name, value, help)->group(group_);
  }

  CLI::Option* word(const std::string& name, std::string& value, const std::string& form,
                    const std::string& help) {
    return add(name, form, help, value, [&value](const std::string& typed) { value = typed; });
  }

  CLI::Option* choice(const std::string& name, std::string& value, const Words& choices,
                      const std::string& help) {
    std::string form;
    for (const std::string& one : choices) form += (form.empty() ? "" : "|") + one;
    return word(name, value, form, help)->check(CLI::IsMember(choices).description(""));
  }

  /// A flag that may be given many times, with one value each.
  void repeated(const std::string& name, Words& values, const std::string& form,
                const std::string& help) {
    app_.add_option(name, values, help)->allow_extra_args(false)->type_name(form)->group(group_);
  }

  /// A default below `least` means that there is none.
  template <class Whole>
  CLI::Option* count(const std::string& name, Whole& value, std::type_identity_t<Whole> least,
                     std::type_identity_t<Whole> most, const std::string& help) {
    return add(name, "N", help, value < least ? "" : std::to_string(value),
               [=, &value](const std::string& typed) {
                 const auto [end, error] =
                     std::from_chars(typed.data(), typed.data() + typed.size(), value);
                 if (error != std::errc() || end != typed.data() + typed.size() || value < least ||
                     value > most)
                   command::fail('"', typed, "\" must be a whole number, at least ",
                                 std::to_string(least), " and at most ", std::to_string(most));
               });
  }

  CLI::Option* positive(const std::string& name, double& value, const std::string& form,
                        const std::string& help) {
    return add(name, form, help, "", [&value](const std::string& typed) {
      value = malaria::parse_value(typed, "its value");
      if (!(value > 0)) command::fail("its value is ", value, ", but must be above 0");
    });
  }

  /// A time or a date. Its form is checked here, and the action reads it.
  CLI::Option* time(const std::string& name, std::string& value, const std::string& help) {
    return add(name, "TIME", help, "", [&value](const std::string& typed) {
      malaria::parse_time(value = typed, "its value", {"2000-01-01"});
    });
  }

  CLI::Option* seed(const std::string& of) {
    return count("--seed", request_.seed, 0, std::numeric_limits<std::uint64_t>::max(),
                 text("The seed of ", of, '.'));
  }

  CLI::Option* max_steps(const std::string& unless_set) {
    return count("--max-steps", request_.max_steps, 1, std::numeric_limits<std::int64_t>::max(), "")
        ->description(
            text("Give up a run after this many steps of the solver. Default: ", unless_set, '.'));
  }

  void format(const Words& formats = {"text", "csv", "json"}) {
    choice("--format", request_.format, formats, "The format of the results.");
  }

  void plot(const std::string& what) {
    add("--plot", "FILE", text("Draw ", what, " in a .png, .svg or .pdf file."), "",
        [&request = request_](const std::string& file) {
          command::figure_kind(request.plot = file);
        });
  }

  void output() {
    word("--output", request_.output, "NAME",
         "R0; a compartment or observed quantity at the time --to; peak:NAME for its highest "
         "value; or total:FLOW.");
    time("--from", request_.from, "The time or date at which the runs start. Default: 0.");
    time("--to", request_.to, "The time or date at which they end.");
  }

  void start() {
    group_ = "The start";
    repeated("--start", request_.starts, "NAME=VALUE", "Set a compartment's start.");
    flag("--endemic", request_.endemic,
         "Start from the endemic state, or from the seasons' cycle.");
    positive("--period", request_.period, "TIME",
             "The period of the seasons, where the model has them itself.");
  }

  void scenario() {
    group_ = "The scenario (each may be repeated; at=, until= and peak= take a time or a date)";
    repeated("--season", request_.seasons, "PARAMETER,amplitude=A",
             "Multiply a parameter by a cosine. It also takes peak= (0) and period= (365).");
    repeated("--drive", request_.drivers, "PARAMETER,FILE",
             "Multiply a parameter by a series. It also takes period=, lag=, strength= and reading "
             "options.");
    repeated("--intervene", request_.interventions, "PARAMETER,at=T,factor=F",
             "Multiply a parameter from a time on. It also takes half_life=, duration=, every= and "
             "until=.");
    repeated("--change", request_.changes, "PARAMETER,at=T,value=V",
             "Give a parameter a new value from a time on.");
    repeated("--move", request_.moves, "FROM,TO,at=T,share=S",
             "Move a share at once, as mass treatment does. It also takes every= and until=.");
    repeated(
        "--import", request_.imports, "TO,at=T,cases=N",
        "Add cases at once, with every= and until=; or steadily, with rate= in place of cases=.");
    reads_series_ = true;
  }

  /// Adds the flags that every action has, so that they come last in its help.
  void finish() {
    group_ = "The model";
    word("--parameters", request_.parameter_file, "FILE",
         "Take values from a parameter file. Reading options may follow, as in FILE,sheet=Kolo.");
    repeated("--set", request_.settings, "NAME=VALUE",
             "Set a parameter, whatever a file says. It may be repeated.");
    repeated("--infected", request_.infected, "SPECIES,...",
             "Name the infected species of an SBML file.");
    repeated("--infections", request_.infections, "REACTION,...",
             "Name its new infections, in place of those inferred.");
    group_ = "Reading tables (each goes to the first file that can use it)";
    for (const auto& option : malaria::all_read_options()) {
      if (reads_series_ || option.files != malaria::ReadOptionInfo::Files::series)
        add_reading(option);
    }
    for (CLI::Option* option : app_.get_options())
      option->description(command::wrapped(option->get_description(), help_width));
  }

 private:
  /// `take` throws Error for a value that it cannot take.
  CLI::Option* add(const std::string& name, const std::string& form, const std::string& help,
                   const std::string& usual, const std::function<void(const std::string&)>& take) {
    const auto checked = [name, take](const std::string& typed) {
      try {
        if (typed.empty()) command::fail("it needs a value");
        take(typed);
      } catch (const malaria::Error& error) {
        throw CLI::ValidationError(name, error.what());
      }
    };
    return app_
        .add_option_function<std::string>(
            name, checked, usual.empty() ? help : text(help, " Default: ", usual, '.'))
        ->type_name(form)
        ->group(group_);
  }

  void add_reading(const malaria::ReadOptionInfo& option) {
    const std::string name = command::flag_of(option.name);
    const std::string help(option.help);
    const auto take = [&option, &request = request_](const std::string& value) {
      malaria::ReadOptions trial;
      option.apply(trial, value);
      request.reading.emplace(option.name, value);
    };
    if (option.form.empty()) {
      app_.add_flag_callback(
              name, [take] { take(""); }, help)
          ->group(group_);
    } else {
      add(name, std::string(option.form), help, "", take)->trigger_on_parse(option.name == "where");
    }
  }

  CLI::App& app_;
  Request& request_;
  std::string group_ = "Options";
  bool reads_series_ = false;
};

constexpr std::int64_t most_members = 1'000'000'000'000;

void add_analyses(CLI::App& app, Request& request) {
  Action analyze(app, request, "analyze",
                 "Find R0, the equilibria, their stability and the sensitivities; with seasons, "
                 "the seasonal R0.",
                 command::analyze,
                 {"Spitr --set biting_rate=0.3", "ross.model --season biting,amplitude=0.5"});
  analyze.format();
  analyze.plot("the sensitivities");
  analyze.start();
  analyze.scenario();
  analyze.finish();

  Action threshold(app, request, "threshold",
                   "Find a parameter's value at which R0 is 1, and that which eliminates.",
                   command::threshold,
                   {"ross.model biting", "Chitnis biting_rate --plot threshold.png"});
  threshold.argument("PARAMETER", request.parameter,
                     "The name or symbol of the parameter to change.");
  threshold.format();
  threshold.plot("R0 against the parameter");
  threshold.finish();

  Action branches(app, request, "bifurcation", "Follow the equilibria as one parameter changes.",
                  command::bifurcation,
                  {"Chitnis biting_rate --from 0.01 --to 0.5 --plot branches.png"});
  branches.argument("PARAMETER", request.parameter,
                    "The name or symbol of the parameter to change.");
  branches.word("--from", request.from, "VALUE", "The parameter's first value.")->required();
  branches.word("--to", request.to, "VALUE", "Its last value.")->required();
  branches.choice("--axis", request.axis, {"parameter", "R0"},
                  "With R0, add it as a column, and draw the branches against it.");
  branches.format();
  branches.plot("the branches");
  branches.finish();
}

void add_runs(CLI::App& app, Request& request) {
  Action run(app, request, "simulate", "Compute a trajectory, or stochastic runs.",
             command::simulate,
             {"ross.model --to 730 --season biting,amplitude=0.5,peak=200 --plot run.png",
              "ross.model --to 90 --move I,S,at=30,share=0.8 --runs 100 --format csv",
              "ross.model --start-date 2024-01-01 --to 2026-01-01 --intervene "
              "biting,at=2025-03-01,factor=0.5"});
  run.time("--from", request.from, "The time or date at which the run starts. Default: 0.");
  run.time("--to", request.to, "The time or date at which it ends.")->required();
  run.positive("--step", request.step, "TIME",
               "The time between rows. Default: a hundredth of the run.");
  run.repeated(
      "--show", request.show, "NAME,...",
      "Print and draw only these columns. A flow such as 'E->I' gives its total in each step.");
  run.word("--vary", request.vary, "NAME=VALUE,...",
           "Make a run for each of these values of a parameter, which gets a column.");
  CLI::Option* const runs =
      run.count("--runs", request.runs, 1, most_members, "Make this many stochastic runs.");
  run.flag("--leap", request.leap, "Use tau-leaping where counts are large.")->needs(runs);
  run.seed("the runs")->needs(runs);
  run.count("--max-events", request.max_events, 1, std::numeric_limits<std::int64_t>::max(),
            "Give up a stochastic run after this many events.")
      ->needs(runs);
  run.max_steps("10000000")->excludes(runs);
  run.format();
  run.plot("the run");
  run.start();
  run.scenario();
  run.finish();

  Action study(app, request, "study",
               "Carry ranges of parameters through to R0 or another output, and rank them.",
               command::study,
               {"ross.model ranges.csv --plot study.png",
                "ross.model ranges.csv --output prevalence --to 365"});
  study.argument("RANGES", request.file,
                 "A parameter file with rows such as: biting,0.3 (0.2-0.5)");
  study.output();
  study.count("--size", request.size, 1, most_members, "The number of parameter sets.");
  study.seed("the sample");
  study.format();
  study.plot("the output's distribution and the ranks");
  study.start();
  study.scenario();
  study.finish();
}

void add_designs(CLI::App& app, Request& request) {
  Action sweep(app, request, "sweep",
               "Compute R0 or another output over one parameter, or over a grid of two.",
               command::sweep,
               {"ross.model biting=0.1..0.5 --plot curve.png",
                "Chitnis biting_rate=0.05..0.5 recovery_rate=0.001..0.05 --plot contours.png"});
  sweep.arguments("RANGES", request.ranges, 2, "One or two of the form NAME=LOW..HIGH.");
  sweep.output();
  sweep.count("--points", request.points, 2, 3000, "The number of values of each parameter.");
  sweep.format();
  sweep.plot("the curve or the contours, with R0 = 1 marked,");
  sweep.start();
  sweep.scenario();
  sweep.finish();

  Action control(
      app, request, "control",
      "Solve the optimal control problem of a model file. The status is 1 unless it converges.",
      command::control,
      {"paper.model --to 100 --plot control.png", "paper.model --to 100 --strategies"});
  control.time("--from", request.from, "The time or date at which control starts. Default: 0.");
  control.time("--to", request.to, "The time or date at which it ends.")->required();
  control.positive("--step", request.step, "TIME",
                   "The time between rows. Default: a hundredth of the run.");
  control.flag("--strategies", request.strategies,
               "Optimise every subset of the controls, and rank them by ICER.");
  control.format();
  control.plot("the controls and the infected");
  control.start();
  control.scenario();
  control.finish();
}

void add_fitting(CLI::App& app, Request& request) {
  Action fit(app, request, "fit",
             "Estimate parameters from a file of cases, by maximum likelihood.", command::fit,
             {"ross.model cases.csv --estimate biting,reporting",
              "RossMacdonald districts.csv --where district=Savanna --value-column cases "
              "--population 120000 \\\n"
              "    --start I_h=0.3 --from -1825 --estimate m,season:m,reporting --hold-out 2023-01 "
              "--save fitted.model"});
  fit.argument("CASES", request.file, "A CSV or .xlsx file with a time or a date for each value.");
  fit.repeated("--estimate", request.estimates, "NAME,...",
               "Estimate a parameter, reporting, initial:COMPARTMENT, season:PARAMETER or "
               "effect:PARAMETER.");
  CLI::Option* const flow =
      fit.word("--flow", request.flow, "NAME",
               "The values count this flow: a name, two ends such as 'E->I', a "
               "counter, or a compartment's new infections. Default: the hosts' first infection.");
  fit.word("--observed", request.observed, "NAME",
           "The values measure this quantity, and not a flow.")
      ->excludes(flow);
  fit.positive("--population", request.population, "N",
               "The number at risk, for a model in proportions.");
  fit.choice("--likelihood", request.likelihood,
             {"poisson", "negative_binomial", "binomial", "least_squares"},
             "The distribution of the values about the model.");
  fit.time("--from", request.from,
           "Start the model at this time or date, for a burn-in. Default: the first row's.");
  CLI::Option* const to =
      fit.time("--to", request.to, "Fit the rows up to this time or date, and hold out the rest.");
  fit.time("--hold-out", request.hold_out,
           "Hold out the rows from this time or date on, and score the fit on them.")
      ->excludes(to);
  fit.choice("--report", request.report, {"estimates", "rows", "score"},
             "Print the estimates, the data beside the model, or the held-out score.");
  fit.word("--save", request.save, "FILE",
           "Save the fitted model as a model file, for `malaria project`.");
  fit.count("--draws", request.draws, 0, 10'000,
            "Save this many draws of the estimates, for the intervals of projections.");
  fit.seed("those draws");
  fit.max_steps("200000");
  fit.format();
  fit.plot("the fit beside the data");
  fit.start();
  fit.scenario();
  fit.finish();

  Action project(app, request, "project",
                 "Project a model that `fit --save` wrote, without and with a scenario.",
                 command::project,
                 {"fitted.model --to 2026-01",
                  "fitted.model --to 2026-01 --intervene m,at=2024-04,factor=0.5,half_life=300 "
                  "--plot nets.png"});
  project.time("--from", request.from,
               "The time or date of the first period. Default: the end of the fitted rows.");
  project.time("--to", request.to, "The time or date at which the projection ends.")->required();
  project.positive("--step", request.step, "TIME",
                   "The length of a period. Default: that of the data.");
  project.seed("the noise in reported counts");
  project.max_steps("10000000");
  project.format();
  project.plot("the projection beside the data");
  project.scenario();
  project.finish();
}

void add_texts(CLI::App& app, Request& request) {
  Action formulas(app, request, "formulas",
                  "Derive the equilibria, R0, its indices and the bifurcation in closed form.",
                  command::formulas, {"Sis", "Spitr --format latex > spitr.tex"});
  formulas.format({"text", "latex", "json"});
  formulas.finish();

  Action prove(
      app, request, "prove", "Prove or refute the ten usual theorems, for all parameter values.",
      command::prove,
      {"paper.model", "paper.model --set delta_h=0 --hold delta_h --format latex > proofs.tex"});
  prove.repeated("--hold", request.held, "NAME,...",
                 "Keep these parameters at their values, to prove a special case.");
  prove.format({"text", "csv", "json", "latex"});
  prove.finish();

  Action check(app, request, "check",
               "Test the claims in a model file. The status is 1 unless all hold.", command::check,
               {"paper.model", "paper.model --draws 1000 --format csv"});
  check.count("--draws", request.draws, 0, 100'000,
              "Test at this many random sets of parameter values; for over 100 compartments at 20, "
              "unless it is set.");
  check.seed("those sets");
  check.repeated("--hold", request.held, "NAME,...",
                 "Keep these parameters at their values in every set, to check a special case.");
  check.format();
  check.finish();

  Action report(app, request, "report",
                "Write the whole analysis as one LaTeX document, with its figures.",
                command::report, {"paper.model --to 365 --out paper"});
  report.word("--out", request.out, "FOLDER", "Write report.tex and its figures here.")->required();
  report.time("--to", request.to, "The end of the run, and of the optimal control.");
  report.repeated("--hold", request.held, "NAME,...",
                  "Keep these parameters at their values in the theorems and the claims.");
  report.finish();

  Action diagram(app, request, "diagram", "Print the flow diagram, for Graphviz.", command::diagram,
                 {"ross.model --plot flows.svg"});
  diagram.plot("it");
  diagram.finish();

  Action write(app, request, "export", "Print the model as a file to edit.", command::write_out,
               {"Chitnis > chitnis.model", "ross.model --as sbml > ross.xml"});
  write.choice("--as", request.kind, {"model", "sbml", "parameters"},
               "Print a model file, SBML, or a parameter file.");
  write.finish();
}

/// The arguments in the reverse order that CLI11 takes. `help [ACTION]` means `[ACTION] --help`.
Words arguments_of(const CLI::App& app, Words typed) {
  if (typed.empty() || typed[0] == "help") {
    typed.erase(typed.begin(), typed.begin() + (typed.empty() ? 0 : 1));
    typed.emplace_back("--help");
  }
  Words actions;
  for (const CLI::App* action : app.get_subcommands({})) actions.push_back(action->get_name());
  if (!typed[0].starts_with('-') && typed[0] != "analyse" && !command::has(actions, typed[0]))
    throw CLI::ValidationError(
        text('"', typed[0], "\" is not an action", malaria::did_you_mean(typed[0], actions)));
  return {typed.rbegin(), typed.rend()};
}

int run(const Words& typed) {
  CLI::App app("Analyses, simulates and fits malaria compartment models.", "malaria");
  Request request;
  app.get_formatter()->column_width(36);
  app.set_version_flag("--version", text("malaria ", MALARIA_VERSION),
                       "Print the version and exit.");
  app.set_help_flag("-h,--help", "Print this help and exit.");
  app.require_subcommand(1);
  add_analyses(app, request);
  add_runs(app, request);
  add_designs(app, request);
  add_fitting(app, request);
  add_texts(app, request);
  app.footer(text(about_models, R"(

Examples:
  malaria analyze Spitr --set biting_rate=0.3
  malaria simulate Chitnis --endemic --to 730 --intervene biting_rate,at=30,factor=0.5 --plot run.png

`malaria help ACTION` lists an action's flags, with examples of its own.)"));
  try {
    app.parse(arguments_of(app, typed));
  } catch (const CLI::ParseError& error) {
    const int status = app.exit(error, typed.empty() ? std::cerr : std::cout);
    return status == 0 && !typed.empty() ? 0 : 2;
  }
  if (!std::cout.flush()) throw std::runtime_error("the results could not be written");
  return 0;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    return malaria::with_wording(command::in_command_words, [&] {
      return run({argv + 1, argv + argc});
    });
  } catch (const command::Unfavourable&) {
    return 1;
  } catch (const std::bad_alloc&) {
    std::cerr << "error: the memory ran out; ask for fewer rows, runs or strata\n";
  } catch (const std::exception& error) {
    std::cerr << "error: " << error.what() << '\n';
  }
  return 1;
}
