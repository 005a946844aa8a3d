// The actions for reading a paper: its formulas, its theorems, and a check of its claims.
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
  for (const malaria::CheckedClaim& own : report.claims) {
    const char* const basis = own.is_proved ? " (proved)" : " (sampled)";
    std::cout << "line " << own.line << ", " << own.claim << ": "
              << (own.verdict == ClaimOutcome::is_false ? "FALSE" : to_string(own.verdict))
              << (own.verdict == ClaimOutcome::holds ? basis : "") << '\n';
    print_indented(own.evidence);
    if (!own.hint.empty()) print_indented("Hint: " + own.hint);
  }
}

malaria::ClaimReport checked_claims(const DynamicModel& model,
                                    const malaria::ClaimOptions& options) {
#if defined(MALARIA_COMMAND_HAS_FORMULAS)
  return malaria::prove_claims(model, options);
#else
  return malaria::check_claims(model, options);
#endif
}

[[noreturn, maybe_unused]] void fail_without_flint(const Request& request) {
  fail("this program was built without FLINT, which ", request.action,
       " needs; install libflint-dev and build it again");
}

}  // namespace

void formulas(const Request& request) {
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
  fail_without_flint(request);
#endif
}

void prove(const Request& request) {
#if defined(MALARIA_COMMAND_HAS_FORMULAS)
  const DynamicModel model = model_of(request);
  const malaria::Theorems theorems =
      with_progress("proving", [&] { return malaria::prove(model, {split(request.held)}); });
  if (request.format == "text") {
    std::cout << theorems;
  } else if (request.format == "latex") {
    std::cout << malaria::to_latex(theorems);
  } else {
    print(to_table(theorems), request);
  }
#else
  fail_without_flint(request);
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
      with_progress("checking", [&] { return checked_claims(model, options); });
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

}  // namespace command
