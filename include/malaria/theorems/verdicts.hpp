// Turns the prover's findings into Theorems. Each proof is first tested by the numerical analysis,
// which shares none of its code.
#pragma once

#include "malaria/analysis/detail/claim_draws.hpp"
#include "malaria/analysis/detail/theorem_trials.hpp"
#include "malaria/theorems/prover.hpp"
#include "malaria/theorems/results.hpp"

namespace malaria::detail {

inline constexpr Array<std::string_view, theorem_names.size()> theorem_statements{{
    "No compartment becomes negative.",
    "No population passes its disease-free size, and a larger one falls toward that.",
    "The disease-free equilibrium is locally asymptotically stable if R0 < 1, and unstable if R0 > "
    "1.",
    "If R0 < 1, every run tends to the disease-free equilibrium.",
    "If R0 <= 1, every run tends to the disease-free equilibrium.",
    "If R0 <= 1, there is no endemic equilibrium.",
    "The bifurcation at R0 = 1 is forward.",
    "If R0 > 1, there is exactly one endemic equilibrium.",
    "If R0 > 1, every positive equilibrium is locally asymptotically stable.",
    "If R0 > 1, every run in which infection can spread tends to one endemic equilibrium.",
}};

template <class Use = OnUse>
class Verdicts {
 public:
  Verdicts(const System& system, Prover& prover) : system_(system), prover_(prover) {
    if (!prover.model) return;
    try {
      own_.emplace(system, find_disease_free<Use>(system));
    } catch (const Error&) {
      // Nothing can then be said about the model's own values.
    }
    draw_sets();
  }

  Theorems all() {
    writes_proofs_ = true;
    Theorems result{system_.model().name};
    if (prover_.threshold) result.latex_notation = written([&] { return notation(); });
    for (Index k = 0; k < theorem_names.size(); ++k)
      result.all.push_back(of(static_cast<TheoremKind>(k)));
    return result;
  }

  Theorem of(TheoremKind kind) {
    Theorem theorem{std::string(theorem_names[kind]), std::string(theorem_statements[kind])};
    const std::string objection = prover_.is_proved(kind) ? numerical_objection(kind) : "";
    if (prover_.is_refuted(kind)) {
      add_counterexample(kind, theorem);
    } else if (prover_.is_proved(kind) && objection.empty()) {
      theorem.verdict = ProofOutcome::proved;
      add_proof(kind, *prover_[kind], theorem);
    } else {
      theorem.reason =
          objection.empty()
              ? text("No proof was found, since ", prover_[kind].problem, '.')
              : text("Internal error: a proof was found, but ", objection, ". Please report this.");
      theorem.latex = latex_sentence(theorem.reason);
    }
    if (kind == TheoremKind::dfe_globally_stable && prover_.lower_threshold)
      add_proof(kind, *prover_.lower_threshold, theorem);
    return theorem;
  }

 private:
  template <class Write>
  std::string written(const Write& write) {
    prover_.algebra.allow(500'000);
    try {
      return write();
    } catch (const NoClosedForm&) {
      return "The formulas of this part are too large to print. ";
    }
  }

  std::string notation() {
    ProofPrinter& print = *prover_.print;
    print.abbreviate(*prover_.threshold);
    std::string state;
    for (const Index i : prover_.model->all()) {
      const Fraction& value = prover_.model->disease_free[i];
      if (prover_.model->is_complement(i)) continue;
      state += text(state.empty() ? "" : R"(, \quad )", print.compartment(i).latex, " = ",
                    print.without_r0(value));
    }
    return text(
        "\\noindent Every statement is for positive parameters, and probabilities below 1. The "
        "disease-free equilibrium is",
        display(state, '.'), print.definitions.empty() ? "" : "The proofs use", print.definitions,
        "A star marks a value at an endemic equilibrium.\n");
  }

  /// The model's own values and some random ones, as far as they meet the assumptions.
  void draw_sets() {
    constexpr Index wanted = 8;
    const RationalModel& model = *prover_.model;
    Indices free = model.parameters;
    std::erase_if(free, [&](Index p) { return p >= system_.parameter_count(); });
    List<double> values = system_.parameters();
    for (const Index p : free) values[p] = values[p] == 0 ? 0.01 : values[p];
    const System base(system_.recorded_ptr(), values);
    ParameterDraws random(base, free, 1);
    for (Index tries = 0; tries < 10 * wanted && sets_.size() < wanted; ++tries) {
      try {
        if (tries > 0 && !free.empty()) values = random.next();
        if (!meets_assumptions(values)) continue;
        const System drawn(system_.recorded_ptr(), values);
        const Vector usual = find_disease_free<Use>(drawn);
        if (has_same_occupied(usual)) sets_.emplace_back(values, TheoremTrials<Use>(drawn, usual));
      } catch (const Error&) {
        // The numerical analysis has nothing to say at these values.
      }
    }
  }

  /// Makes the assumed equalities hold, and tests the other assumptions.
  bool meets_assumptions(List<double>& values) const {
    const Algebra& algebra = prover_.algebra;
    VariableValues<double> point = algebra.values;
    std::copy(values.begin(), values.end(), point.begin());
    for (Index v = 0; v < point.size(); ++v) {
      const Algebra::Meaning& meaning = algebra.meaning(v);
      const auto argument = [&](Index k) {
        return algebra.value_at(meaning.parts[std::min(k, meaning.parts.size() - 1)], point);
      };
      if (meaning.kind == Algebra::Meaning::Kind::function)
        point[v] = apply(meaning.op, argument(0), argument(1), argument(2), argument(3));
    }
    for (const auto& [kind, left, right] : prover_.model->assumptions) {
      const double bound = algebra.value_at(prover_.model->as_written(right), point);
      if (kind == Assumption::Kind::below && !(algebra.value_at(left, point) < bound)) return false;
      const Index p = kind == Assumption::Kind::equal ? algebra.variables_in(left)[0] : -1;
      if (p >= 0 && !right.is_number()) point[p] = values[p] = bound;
    }
    return true;
  }

  /// A population that dies out by itself has another disease-free state than the one meant.
  bool has_same_occupied(const Vector& usual) const {
    const RationalModel& model = *prover_.model;
    return indices_where(model.disease_free.size(),
                         [&](Index i) {
                           return !model.is_complement(i) &&
                                  model.disease_free[i].is_zero() != (usual[model.origins[i]] == 0);
                         })
        .empty();
  }

  std::string numerical_objection(TheoremKind kind) {
    for (auto& [values, trials] : sets_) {
      try {
        const std::string found = trials(kind);
        if (found.empty()) continue;
        std::string where;
        for (Index p = 0; p < values.size(); ++p)
          list_item(where, text(system_.model().parameters[p].name, " = ", values[p]));
        return text("with ", where, ", ", found);
      } catch (const Error&) {
        // The theorem says nothing at these values, or could not be tested.
      }
    }
    return {};
  }

  /// A parameter at the edge of its domain is outside every proof.
  std::string note_on_own_values() const {
    std::string outside_proof;
    for (Index p = 0; p < system_.parameter_count(); ++p) {
      const ParameterInfo& info = system_.model().parameters[p];
      const bool is_edge =
          system_.parameter(p) == 0 || (info.domain == probability && system_.parameter(p) == 1);
      if (is_edge && !prover_.model->inputs[p].is_number())
        list_item(outside_proof, text(info.name, " = ", system_.parameter(p)));
    }
    if (outside_proof.empty()) return {};
    return text(" That does not cover the model's own ", outside_proof, ", for which there is ",
                the_option("hold"), '.');
  }

  void add_proof(TheoremKind kind, const Finding& finding, Theorem& theorem) {
    theorem.reason += text(theorem.reason.empty() ? "" : " ", finding.reason, note_on_own_values());
    std::string assumed;
    for (const auto& [plain, latex] :
         prover_.assumptions(kind == TheoremKind::positivity ? prover_.first_assumptions
                                                             : prover_.model->assumptions.size())) {
      theorem.assumptions.push_back(plain);
      assumed += text(assumed.empty() ? "" : "; ", latex);
    }
    if (!writes_proofs_) return;
    const bool needs_bounds = kind == TheoremKind::dfe_globally_stable &&
                              !prover_.is_proved(TheoremKind::invariant_region);
    theorem.latex +=
        text(theorem.latex.empty() ? "" : "\n\n\\noindent ",
             assumed.empty() ? "" : text("It is assumed that ", assumed, ". "), R"(\emph{Proof.} )",
             needs_bounds
                 ? written([&] { return "Every run is bounded:" + prover_.region->why_bounded(); })
                 : "",
             written(finding.proof), R"(\hfill\fbox{\rule{0pt}{0.5ex}\rule{0.5ex}{0pt}})");
  }

  void add_counterexample(TheoremKind kind, Theorem& theorem) {
    const Finding& finding = *prover_[kind];
    const ExactExample& example = finding.counterexample.value();
    const RationalModel& model = *prover_.model;
    theorem.verdict = ProofOutcome::refuted;
    for (Index p = 0; p < system_.parameter_count(); ++p)
      theorem.parameters.push_back({system_.model().parameters[p].name, example.parameters[p]});
    // A conserved total is part of an example too, and the disease-free state has it.
    for (const Index i : example.has_state || !model.totals.empty() ? model.all() : Indices{}) {
      if (model.is_complement(i)) continue;
      const Fraction& amount = example.has_state ? model.amount(i) : model.disease_free[i];
      theorem.state.push_back({std::string(system_.model().name_of(model.origins[i])),
                               typed_number(model.algebra.value_at(amount, example.point))});
    }
    theorem.reason =
        text("At the counterexample, ", finding.reason, ". ", at_own_values(kind, theorem));
    theorem.latex =
        text(latex_sentence(theorem.reason), " The counterexample is",
             display(latex_values(theorem.parameters)),
             theorem.state.empty() ? "" : "with the state" + display(latex_values(theorem.state)));
  }

  std::string latex_values(const std::vector<ExactValue>& values) const {
    const Description& about = system_.model();
    const List<std::string> symbols = latex_names_of(about);
    std::string all;
    for (const auto& [name, value] : values) {
      const auto parameter = about.parameter_places.find(name);
      const Index k = parameter == about.parameter_places.end() ? about.find_compartment(name)
                                                                : about.size() + parameter->second;
      all +=
          text(all.empty() ? "" : R"(,\allowbreak\quad )", symbols[k], R"({=}\text{)", value, '}');
    }
    return all;
  }

  std::string at_own_values(TheoremKind kind, Theorem& theorem) {
    if (!own_) return "The model's own values could not be tested.";
    try {
      const std::string found = (*own_)(kind);
      theorem.fails_at_own_values = !found.empty();
      return found.empty() ? "No failure was found at the model's own values."
                           : text("The model's own values are affected: ", found, '.');
    } catch (const Error& error) {
      return text("No failure was found at the model's own values: ", error.what(), '.');
    }
  }

  const System& system_;
  Prover& prover_;
  bool writes_proofs_ = false;
  std::optional<TheoremTrials<Use>> own_;
  List<std::pair<List<double>, TheoremTrials<Use>>> sets_;
};

}  // namespace malaria::detail
