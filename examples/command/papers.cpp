// The actions for reading a paper: its formulas, its theorems, a check of its claims, and a report
// of them all.
#include "command/drawing.hpp"
#include "malaria/theorems/latex_report.hpp"

#if defined(MALARIA_COMMAND_HAS_FORMULAS)
#include "malaria/formulas.hpp"
#endif

namespace command {
namespace {

using malaria::ClaimOutcome;

void print_indented(const std::string& sentences) {
  std::istringstream lines(wrapped(sentences, 96));
  for (std::string line; std::getline(lines, line);) std::cout << "    " << line << '\n';
}

void print_verdicts(const malaria::ClaimReport& report) {
  for (const malaria::CheckedClaim& own : report.claims) {
    const char* const basis = own.is_proved ? " (proved)" : " (sampled)";
    std::cout << "line " << own.line << ", " << own.claim << ": "
              << (own.verdict == ClaimOutcome::is_false ? "FALSE" : to_string(own.verdict))
              << (own.verdict == ClaimOutcome::holds ? basis : "") << '\n';
    print_indented(own.evidence);
    if (!own.hint.empty()) print_indented("Hint: " + own.hint);
  }
}

#if defined(MALARIA_COMMAND_HAS_FORMULAS)
malaria::ClosedForms forms_of(const DynamicModel& model, const Request& /*request*/) {
  return with_progress("formulas", [&] { return malaria::formulas(model); });
}
malaria::Theorems theorems_of(const DynamicModel& model, const Request& request) {
  return with_progress("proving", [&] { return malaria::prove(model, {split(request.held)}); });
}
malaria::ClaimReport checked_claims(const DynamicModel& model,
                                    const malaria::ClaimOptions& options) {
  return with_progress("checking", [&] { return malaria::prove_claims(model, options); });
}
#else
malaria::ClosedForms forms_of(const DynamicModel& /*model*/, const Request& request) {
  fail_without("FLINT", "libflint-dev", request);
}
malaria::Theorems theorems_of(const DynamicModel& /*model*/, const Request& request) {
  fail_without("FLINT", "libflint-dev", request);
}
malaria::ClaimReport checked_claims(const DynamicModel& model,
                                    const malaria::ClaimOptions& options) {
  return with_progress("checking", [&] { return malaria::check_claims(model, options); });
}
#endif

/// The branches as the parameter that R0 is most sensitive to takes R0 through 1.
std::string draw_threshold(const DynamicModel& model, const malaria::Report& analysis,
                           const std::string& file) {
  std::string problem =
      analysis.sensitivity.value ? "no parameter raises R0" : analysis.sensitivity.problem;
  for (const auto& [name, index] :
       analysis.sensitivity.value.value_or(std::vector<malaria::Named<double>>{})) {
    try {
      if (index <= 0) continue;
      const double critical = malaria::critical_value(model, name);
      const double most = std::max(model.get(name), critical * std::pow(2, 1 / index));
      const double least = critical * std::pow(0.3, 1 / std::max(index, 0.5));
      const auto found = malaria::continuation(model, name, least, most);
      ResultTable table = to_table(found);
      add_r0(table, model, name);
      draw(branch_panels(model, found, table, "R0"), file);
      return name;
    } catch (const malaria::Error& error) {
      problem = error.what();
    }
  }
  fail(problem);
}

void draw_own_run(const Request& request, const std::string& file) {
  if (request.to.empty()) fail("it needs the time --to");
  const Clock clock = clock_of(request);
  const Plan plan{model_of(request)};
  const auto [from, to] = span_of(plan, request, clock);
  const ResultTable table = to_table(malaria::simulate(
      plan, start_of(plan, request, from), malaria::time_grid(from, to, (to - from) / 1000)));
  draw(run_panels({{plan.model, table, table, table, {clock, {from, to}}}}, request), file);
}

}  // namespace

void formulas(const Request& request) {
  const DynamicModel model = model_before_events(request);
  if (request.has("--set") || request.has("--parameters"))
    warn(
        {"The formulas are in symbols. Values serve only to check them, and to choose among "
         "roots."});
  const malaria::ClosedForms forms = forms_of(model, request);
  if (request.format == "text") std::cout << forms;
  if (request.format == "latex") std::cout << malaria::to_latex(forms);
  if (request.format == "json") std::cout << malaria::to_json(forms);
}

void prove(const Request& request) {
  const DynamicModel model = model_of(request);
  if (request.held.empty() && (request.has("--set") || request.has("--parameters")))
    warn({"The theorems are about all values. To prove them for a given one, name it in --hold."});
  const malaria::Theorems theorems = theorems_of(model, request);
  if (request.format == "text") std::cout << theorems;
  if (request.format == "latex") std::cout << malaria::to_latex(theorems);
  if (request.format == "csv" || request.format == "json") print(to_table(theorems), request);
}

void check(const Request& request) {
  const DynamicModel model = model_before_events(request);
  if (request.draws == 0) refuse(request, {"--seed", "--hold"}, "with --draws 0 nothing is random");
  const malaria::ClaimOptions options{
      .draws = request.has("--draws") ? std::optional(request.draws) : std::nullopt,
      .seed = request.seed,
      .hold = split(request.held)};
  const malaria::ClaimReport report = checked_claims(model, options);
  request.format == "text" ? print_verdicts(report) : print(to_table(report), request);
  if (report.claims.empty()) return warn({"The model has no claim lines, so nothing was checked."});
  const std::size_t untested = report.count(ClaimOutcome::untested);
  const bool is_sampled =
      std::any_of(report.claims.begin(), report.claims.end(), [](const malaria::CheckedClaim& own) {
        return own.verdict == ClaimOutcome::holds && !own.is_proved;
      });
  (request.format == "text" ? std::cout << '\n' : std::cerr)
      << "Claims that hold: " << report.count(ClaimOutcome::holds) << " of " << report.claims.size()
      << (untested > 0 ? text(", and ", untested, " could not be tested") : "") << '.'
      << (is_sampled ? " A sampled verdict is numerical evidence, not a proof." : "") << '\n';
  if (report.count(ClaimOutcome::holds) < report.claims.size()) throw Unfavourable();
}

void report(const Request& request) {
  const DynamicModel model = model_of(request);
  const std::filesystem::path folder = request.out;
  std::filesystem::create_directories(folder);
  const auto file = [&](const char* name) { return (folder / name).string(); };
  if (std::error_code unknown;
      std::filesystem::equivalent(file("report.tex"), request.model, unknown))
    fail("the report would overwrite the model");
  malaria::LatexReport paper(model);
  const auto part = [&](const std::string& subject, const auto& write) {
    try {
      write();
    } catch (const malaria::Error& error) {
      const std::string why = text(subject, " is left out: ", error.what());
      paper.paragraph(why.ends_with('.') || why.ends_with('?') ? why : why + '.');
      remark(why);
    }
  };
  paper.section("The model");
  part("The list of equations", [&] { paper.equations(); });
  part("The flow diagram", [&] {
    draw_diagram(model, file("diagram.pdf"));
    paper.figure("diagram.pdf", "The flows.");
  });
  paper.parameters().section("Closed forms");
  part("This part", [&] { paper.add(forms_of(model, request)); });
  paper.section("Theorems");
  part("This part", [&] { paper.add(theorems_of(model, request)); });
  paper.section("Claims");
  const malaria::ClaimReport claims = checked_claims(model, {.hold = split(request.held)});
  claims.claims.empty() ? paper.paragraph("This part is left out: the model has no claim lines.")
                        : paper.add(claims);
  const malaria::Report analysis =
      with_progress("analysing", [&] { return malaria::analyze(model); });
  paper.section("At the given values").add(analysis);
  part("The bifurcation diagram", [&] {
    paper.figure("bifurcation.pdf",
                 text("The equilibria as ",
                      draw_threshold(model, analysis, file("bifurcation.pdf")), " changes."));
  });
  part("The run", [&] {
    draw_own_run(request, file("run.pdf"));
    paper.figure("run.pdf", "A run from the model's start.");
  });
  paper.section("Optimal control");
  part("This part", [&] {
    if (request.to.empty()) fail("it needs the time --to");
    paper.add(control_totals(request, file("control.pdf")));
    paper.figure("control.pdf", "The optimal controls, and the infected with and without them.");
  });
  malaria::write_file(file("report.tex"), paper.document());
  std::cout << file("report.tex") << '\n';
}

}  // namespace command
