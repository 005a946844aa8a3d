// The actions for reading a paper: its formulas, and a check of its claims.
#include "command/subject.hpp"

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
  for (const auto& [line, claim, verdict, evidence, hint] : report.claims) {
    std::cout << "line " << line << ", " << claim << ": "
              << (verdict == ClaimOutcome::is_false ? "FALSE" : to_string(verdict)) << '\n';
    print_indented(evidence);
    if (!hint.empty()) print_indented("Hint: " + hint);
  }
}

}  // namespace

void formulas([[maybe_unused]] const Request& request) {
#if defined(MALARIA_COMMAND_HAS_FORMULAS)
  const DynamicModel model = model_before_events(request);
  if (request.has("--set") || request.has("--parameters"))
    warn(
        {"The formulas are in symbols. Values serve only to check them, and to choose among "
         "roots."});
  const malaria::ClosedForms forms =
      with_progress("formulas", [&] { return malaria::formulas(model); });
  if (request.format == "text") std::cout << forms;
  if (request.format == "latex") std::cout << malaria::to_latex(forms);
  if (request.format == "json") std::cout << malaria::to_json(forms);
#else
  fail(
      "this program was built without FLINT, which formulas needs; install libflint-dev and build "
      "it again");
#endif
}

void check(const Request& request) {
  const DynamicModel model = model_before_events(request);
  if (request.draws == 0) refuse(request, {"--seed", "--hold"}, "with --draws 0 nothing is random");
  const malaria::ClaimOptions options{
      .draws = request.has("--draws") ? std::optional(request.draws) : std::nullopt,
      .seed = request.seed,
      .hold = split(request.held)};
  const malaria::ClaimReport report =
      with_progress("checking", [&] { return check_claims(model, options); });
  request.format == "text" ? print_verdicts(report) : print(to_table(report), request);
  if (report.claims.empty()) return warn({"The model has no claim lines, so nothing was checked."});
  const std::size_t untested = report.count(ClaimOutcome::untested);
  (request.format == "text" ? std::cout << '\n' : std::cerr)
      << "Claims that hold: " << report.count(ClaimOutcome::holds) << " of " << report.claims.size()
      << (untested > 0 ? text(", and ", untested, " could not be tested") : "")
      << ". Passing is numerical evidence, not a proof.\n";
  if (report.count(ClaimOutcome::holds) < report.claims.size()) throw Unfavourable();
}

}  // namespace command
