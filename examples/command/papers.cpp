// The actions for reading a paper: its formulas, and a check of its claims.
#include "command/subject.hpp"
#include "malaria/analysis/detail/claim_check.hpp"
#include "support/progress.hpp"

#if defined(MALARIA_COMMAND_HAS_FORMULAS)
#include "malaria/formulas.hpp"
#endif

namespace command {
namespace {

using malaria::detail::Claim;
using malaria::detail::ClaimVerdict;

/// The claim's left side, and its right side if that is a number or a direction.
std::string label_of(const Claim& claim) {
  const std::string direction = claim.kind == Claim::Kind::forward ? "forward" : "backward";
  const std::string value = claim.is_about_bifurcation() ? direction : claim.digits;
  return text(malaria::detail::claim_words[claim.kind], claim.name.empty() ? "" : " ", claim.name,
              value.empty() ? "" : " = ", value);
}

std::string word_for(ClaimVerdict::Kind kind) {
  return kind == ClaimVerdict::Kind::holds
             ? "holds"
             : (kind == ClaimVerdict::Kind::is_false ? "false" : "untested");
}

std::string indented(const std::string& sentences) {
  std::string lines = "    " + wrapped(sentences, 96);
  replace_all(lines, "\n", "\n    ");
  return sentences.empty() ? "" : lines + '\n';
}

}  // namespace

void formulas([[maybe_unused]] const Request& request) {
#if defined(MALARIA_COMMAND_HAS_FORMULAS)
  const DynamicModel model = model_of(request);
  if (request.has("--set") || request.has("--parameters"))
    warn(
        {"The formulas are in symbols. Values serve only to check them, and to choose among "
         "roots."});
  const malaria::ClosedForms forms =
      example::with_progress("formulas", [&] { return malaria::formulas(model); });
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
  const DynamicModel model = model_of(request);
  const malaria::detail::System system = malaria::detail::system_of(model);
  const std::int64_t draws = system.is_large() && !request.has("--draws") ? 20 : request.draws;
  if (draws == 0) refuse(request, {"--seed", "--hold"}, "with --draws 0 nothing is random");
  malaria::detail::Indices held;
  for (const std::string& name : split(request.held)) {
    for (const auto p : malaria::ParameterKey<DynamicModel>(name).all(system.model()))
      held.push_back(p);
  }
  const auto checker = example::with_progress("checking", [&] {
    return malaria::detail::ClaimChecker<>(system, draws, request.seed, held);
  });
  const auto count = [&](ClaimVerdict::Kind kind) {
    return std::count_if(checker.verdicts.begin(), checker.verdicts.end(),
                         [&](const ClaimVerdict& own) { return own.kind == kind; });
  };
  malaria::detail::CsvText csv;
  csv.row("line", "claim", "verdict", "evidence", "hint");
  for (const auto& [claim, kind, evidence, hint] : checker.verdicts) {
    csv.row(claim->line, label_of(*claim), word_for(kind), evidence, hint);
    if (request.format != "text") continue;
    std::cout << "line " << claim->line << ", " << label_of(*claim) << ": "
              << (kind == ClaimVerdict::Kind::is_false ? "FALSE" : word_for(kind)) << '\n'
              << indented(evidence) << indented(hint.empty() ? "" : "Hint: " + hint);
  }
  if (request.format != "text") Table(csv.contents, {1, 2, 3, 4}).print(request.format);
  if (checker.verdicts.empty())
    return warn({"The model has no claim lines, so nothing was checked."});
  const auto untested = count(ClaimVerdict::Kind::untested);
  (request.format == "text" ? std::cout << '\n' : std::cerr)
      << "Claims that hold: " << count(ClaimVerdict::Kind::holds) << " of "
      << checker.verdicts.size()
      << (untested > 0 ? text(", and ", untested, " could not be tested") : "")
      << ". Passing is numerical evidence, not a proof.\n";
  if (count(ClaimVerdict::Kind::holds) < checker.verdicts.size()) throw Unfavourable();
}

}  // namespace command
