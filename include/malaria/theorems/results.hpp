// Theorems, the result of `malaria::prove`, and its text, table and LaTeX. It needs no FLINT.
#pragma once

#include <optional>
#include <ostream>
#include <string>
#include <vector>

#include "malaria/formulas/latex.hpp"
#include "malaria/io/result_table.hpp"

namespace malaria {

/// How `prove` works.
struct ProofOptions {
  /// These parameters keep their values, so that a special case is proved afresh. That is the way
  /// to prove anything for a parameter of 0.
  std::vector<std::string> hold{};
};

/// The three verdicts on a theorem.
enum class ProofOutcome {
  proved,     ///< It holds for all parameter values that meet its assumptions.
  refuted,    ///< There is an exact counterexample.
  undecided,  ///< Neither was found.
};

/// "proved", "refuted" or "undecided".
constexpr std::string_view to_string(ProofOutcome outcome) {
  if (outcome == ProofOutcome::proved) return "proved";
  return outcome == ProofOutcome::refuted ? "refuted" : "undecided";
}

/// A parameter or a compartment in a counterexample.
struct ExactValue {
  /// Its name in the model.
  std::string name;
  /// A decimal, or a fraction such as 7/3, which `parse_value` reads.
  std::string value;
};

/// One theorem with its verdict.
struct Theorem {
  /// Such as "dfe_globally_stable".
  std::string name;
  /// What it says, in a sentence.
  std::string statement;
  /// Whether it holds.
  ProofOutcome verdict = ProofOutcome::undecided;
  /// In whole sentences: how it was proved, what happens at the counterexample and at the model's
  /// own values, or which step failed.
  std::string reason{};
  /// What a proof assumes.
  std::vector<std::string> assumptions{};
  /// The parameters of a counterexample.
  std::vector<ExactValue> parameters{};
  /// Its state, if it has one.
  std::vector<ExactValue> state{};
  /// Whether a refuted theorem also fails at the model's own values, by a numerical test. It is
  /// empty if that test could not tell, or if the theorem says nothing there.
  std::optional<bool> fails_at_own_values{};
  /// The assumptions with the proof, or the counterexample, as LaTeX for the body of a document.
  std::string latex{};
};

/// The result of `prove`.
struct Theorems {
  /// The model's name.
  std::string model;
  /// The ten theorems, in the order of docs/theorems.md.
  std::vector<Theorem> all{};
  /// The notation that the proofs share, as LaTeX.
  std::string latex_notation{};

  /// The theorem of this name. Throws Error if there is none.
  const Theorem& operator[](std::string_view name) const {
    for (const Theorem& theorem : all) {
      if (theorem.name == name) return theorem;
    }
    detail::fail("no theorem is named \"", name.substr(0, 100), '"',
                 detail::suggestion(name, std::ssize(all),
                                    [&](detail::Index k) { return detail::at(all, k).name; }));
  }
};

namespace detail {

inline std::string settings_text(const std::vector<ExactValue>& values, std::string_view between) {
  std::string all;
  for (const auto& [name, value] : values)
    all += text(all.empty() ? "" : between, name, '=', value);
  return all;
}

inline std::string assumptions_text(const std::vector<std::string>& assumptions) {
  std::string all;
  for (const std::string& assumption : assumptions)
    all += text(all.empty() ? "" : "; ", assumption);
  return all;
}

inline void add_theorems(LatexPage& page, const Theorems& theorems) {
  page.append(theorems.latex_notation);
  for (const Theorem& theorem : theorems.all) {
    page.paragraph(text(R"(\medskip\par\noindent\textbf{)", latex_text(theorem.name), ": ",
                        to_string(theorem.verdict), R"(.} \emph{)",
                        latex_sentence(theorem.statement), '}'));
    page.paragraph(theorem.latex);
  }
}

}  // namespace detail

/// Prints each verdict with its reason, and its assumptions or its counterexample.
inline std::ostream& operator<<(std::ostream& stream, const Theorems& theorems) {
  using detail::text;
  std::string out = theorems.model + '\n';
  for (const Theorem& theorem : theorems.all) {
    out += text('\n', theorem.name, ": ", to_string(theorem.verdict), "\n    ", theorem.statement,
                "\n    ", theorem.reason, '\n');
    if (!theorem.assumptions.empty())
      out += text("    Assumed: ", detail::assumptions_text(theorem.assumptions), ".\n");
    if (!theorem.parameters.empty())
      out += text("    Parameters: ", detail::settings_text(theorem.parameters, " "), '\n');
    if (!theorem.state.empty())
      out += text("    State: ", detail::settings_text(theorem.state, " "), '\n');
  }
  return stream << out;
}

/// The verdicts, with the columns theorem, verdict, reason, assumptions, parameters, state and
/// fails_at_own_values.
inline ResultTable to_table(const Theorems& theorems) {
  ResultTable table{
      "theorem", "verdict", "reason", "assumptions", "parameters", "state", "fails_at_own_values"};
  for (const Theorem& own : theorems.all) {
    table.add_row(own.name, to_string(own.verdict), own.reason,
                  detail::assumptions_text(own.assumptions),
                  detail::settings_text(own.parameters, " "), detail::settings_text(own.state, " "),
                  own.fails_at_own_values);
  }
  return table;
}

/// The theorems with their proofs, as a whole LaTeX document.
inline std::string to_latex(const Theorems& theorems) {
  detail::LatexPage page(theorems.model);
  detail::add_theorems(page, theorems);
  return page.document();
}

}  // namespace malaria
