// Recovers a model's flows from its differential equations. docs/methods.md has the rules.
//
// The steps are the canonical form of the equations (expansion.hpp), the terms that belong together
// (reductions.hpp), the transfers (matching.hpp), the new infections (hidden_births.hpp,
// infections.hpp), the counters (counters.hpp), and the checks (balance.hpp, verification.hpp).
#pragma once

#include "malaria/core/detail/equations/counters.hpp"
#include "malaria/core/detail/equations/hidden_births.hpp"
#include "malaria/core/detail/equations/infections.hpp"
#include "malaria/core/detail/equations/matching.hpp"
#include "malaria/core/detail/equations/named_parts.hpp"
#include "malaria/core/detail/equations/reactions.hpp"
#include "malaria/core/detail/equations/report.hpp"
#include "malaria/core/detail/equations/verification.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class FlowRecovery {
 public:
  FlowRecovery(const Recording& recording, Tape& tape, const List<RateEquation>& equations,
               const List<double>& parameters, bool keeps_written_fractions)
      : recording_(recording),
        tape_(tape),
        equations_(equations),
        names_(names_read_by(recording, equations)),
        expansion_(expand(parameters, keeps_written_fractions)),
        named_parts_(*expansion_, tape),
        sources_(*expansion_, equations),
        table_(*expansion_, sources_.sums(), compartments_read()),
        report_(table_, recording, tape, equations) {
    for (Index k = equations.size(); k < expanded_.size(); ++k)
      named_parts_.add(expanded_[k], expansion_->sums[k]);
  }

  RecoveredFlows run(bool has_other_infections) {
    List<FlowPart> parts = TermMatcher<Use>(table_).parts;
    const auto drop_empty_parts = [&] {
      std::erase_if(parts, [](const FlowPart& part) { return part.rate.empty(); });
    };
    List<Polynomial> possible_births;
    if (!table_.has_marks()) possible_births = HiddenBirths<Use>(table_, parts).undecided;
    drop_empty_parts();
    [[maybe_unused]] const InfectionRules<Use> marks_infections(table_, parts,
                                                                has_other_infections);
    [[maybe_unused]] const CounterTies<Use> ties_counters(table_, parts);
    drop_empty_parts();
    const PopulationBalance<Use> balance(table_, parts);
    sources_.keep_plain_reactions(parts);
    drop_empty_parts();
    result_.is_kept = sources_.is_kept;
    result_.is_kept_infection = sources_.is_kept_infection;
    if (parts.empty()) return result_;

    for (const Misprint& misprint : balance.misprints) warn(report_.of_misprint(misprint));
    for (const auto& [key, rate] : joined(parts)) add_flow(key, expansion_->canonical(rate));
    verify();
    result_.totals_and_notes = report_.of_totals(balance.joined_populations());
    if (!possible_births.empty()) {
      result_.totals_and_notes +=
          text("\nThe term ", report_.formula(possible_births[0]),
               " is taken to slow a return to the uninfected. If it is vertical transmission, mark "
               "all new infections with infection(...).");
    }
    return result_;
  }

 private:
  static constexpr Index most_warnings = 20;

  /// Parts that agree in all this are one flow, since they are one event of the Markov chain too.
  struct FlowKey {
    Index to;
    Index from;
    bool is_infection;
    Index from_equation;
    Index to_equation;
    std::map<Index, Polynomial> counted_by;

    bool operator<(const FlowKey& other) const { return fields() < other.fields(); }
    auto fields() const {
      return std::tie(to, from, is_infection, from_equation, to_equation, counted_by);
    }
  };

  std::unique_ptr<Expansion<Use>> expand(const List<double>& parameters,
                                         bool keeps_written_fractions) {
    for (const RateEquation& equation : equations_) expanded_.push_back(equation.node);
    std::set<Index> named;
    for (const auto& own : names_) named.insert(own.second.begin(), own.second.end());
    expanded_.insert(expanded_.end(), named.begin(), named.end());
    auto expansion = expansion_of<Use>(*recording_.model, tape_, parameters, expanded_,
                                       recording_.marked_infections);
    if (!expansion)
      recording_.model->fail("its equations are too large to multiply out; write it as flows");
    expansion->fractions.keeps_written = keeps_written_fractions;
    return expansion;
  }

  List<char> compartments_read() const {
    Indices results = recording_.rates;
    for (const RateEquation& equation : equations_) results.push_back(equation.node);
    List<char> is_read = needed_for(tape_, results);
    is_read.resize(recording_.model->compartments.Base::size());
    return is_read;
  }

  std::map<FlowKey, Polynomial> joined(const List<FlowPart>& parts) const {
    std::map<FlowKey, Polynomial> flows;
    for (const FlowPart& part : parts) {
      const FlowKey key{part.to,
                        part.from,
                        part.is_infection,
                        sources_.equation_with(part.from, part.lead, -1),
                        sources_.equation_with(part.to, part.lead, 1),
                        part.counted_by};
      add_multiple(flows[key], part.rate);
    }
    return flows;
  }

  void add_flow(const FlowKey& key, const Polynomial& rate) {
    if (rate.empty()) return;
    warn_of_lasting_terms(key, rate);
    Indices names;
    for (const Index end : {key.to, key.from}) {
      const auto own = names_.find(end);
      if (own != names_.end()) names.insert(names.end(), own->second.begin(), own->second.end());
    }
    const Index node = expansion_->formula(named_parts_.with_names(rate, names)).node(tape_);
    result_.flows.push_back(
        {{key.from, key.to, key.is_infection}, node, key.from_equation, key.to_equation});
    // A stochastic run knows a counter by the node that it shares with the flow.
    for (const auto& [counter, weight] : key.counted_by) {
      const Symbol counted = expansion_->formula(weight) * Symbol::at(tape_, node);
      result_.flows.push_back({{outside, counter},
                               counted.node(tape_),
                               outside,
                               sources_.equation_with(counter, rate.begin()->first, 1)});
    }
  }

  /// A flow must vanish with its source, and an infection without the infected.
  void warn_of_lasting_terms(const FlowKey& key, const Polynomial& rate) {
    Polynomial without_source;
    Polynomial without_infected;
    for (const auto& term : rate) {
      if (key.from != outside && !table_.atoms.vanishes_with(term.first, key.from))
        without_source.insert(term);
      if (key.is_infection && !table_.atoms.vanishes_without_infection(term.first))
        without_infected.insert(term);
    }
    if (result_.warnings.size() >= most_warnings) return;
    if (!without_source.empty()) warn(report_.of_endless_loss(key.from, without_source));
    if (!without_infected.empty()) warn(report_.of_lasting_infection(key.to, without_infected));
  }

  void verify() {
    const FlowCheck<Use> check(table_.atoms, tape_, recording_.guess);
    check.require_same_sums(equations_, result_);
    for (const RecoveredFlow& flow : result_.flows) {
      if (result_.warnings.size() < most_warnings && check.is_negative(flow.rate))
        warn(report_.of_negative_flow(flow));
    }
    if (expansion_->keeps_long_sums()) {
      warn(
          "The equations are too large to multiply out in full, so long sums were kept whole. "
          "Movement between compartments that is written inside such a sum is not recognised; "
          "write it as flows.");
    }
  }

  void warn(std::string warning) { result_.warnings.push_back(std::move(warning)); }

  const Recording& recording_;
  Tape& tape_;
  const List<RateEquation>& equations_;
  std::map<Index, Indices> names_;  // the named nodes that each compartment's equation reads
  Indices expanded_;                // the nodes of the equations, and then those named nodes
  std::unique_ptr<Expansion<Use>> expansion_;
  NamedParts<Use> named_parts_;
  EquationSources<Use> sources_;
  TermTable<Use> table_;
  RecoveryReport<Use> report_;
  RecoveredFlows result_;
};

template <class Use>
RecoveredFlows recover_flows(const Recording& recording, Tape& tape,
                             const List<RateEquation>& equations, const List<double>& parameters,
                             bool has_infections) {
  const UntrappedArithmetic untrapped;
  const auto recover = [&](bool keeps_written_fractions) {
    return FlowRecovery<Use>(recording, tape, equations, parameters, keeps_written_fractions)
        .run(has_infections);
  };
  RecoveredFlows canonical = recover(false);
  constexpr Index most_retried = 1000;
  if (canonical.warnings.empty() || equations.size() > most_retried) return canonical;
  // Where rates are numbers, several processes add up to one term, and dividing by N may not part
  // them again. The fractions as written still have them apart.
  RecoveredFlows written = recover(true);
  return written.warnings.empty() ? written : canonical;
}

template <class Use>
void replace_equations(Recording& recording) {
  const auto model = std::make_shared<Description>(*recording.model);
  List<char> has_equation(model->size());
  List<RateEquation> equations;
  for (const RateEquation& equation : recording.equations) {
    if (std::exchange(has_equation[equation.compartment], 1) != 0)
      model->fail(model->name_of(equation.compartment), " has two equations");
  }
  for (const Arc& arc : recording.declared) {
    for (const Index end : {arc.from, arc.to}) {
      if (end != outside && has_equation[end] != 0)
        model->fail(model->name_of(end),
                    " has both an equation and a flow; give it one or the other");
    }
  }
  for (const RateEquation& equation : std::exchange(recording.equations, {})) {
    if (!model->is_auxiliary(equation.compartment)) {
      equations.push_back(equation);
      continue;
    }
    recording.declared.push_back({outside, equation.compartment, false, {}, true});
    recording.rates.push_back(equation.node);
  }
  const auto has_infections = [&] {
    return std::any_of(recording.declared.begin(), recording.declared.end(),
                       [](const Arc& arc) { return arc.infection; });
  };
  const RecoveredFlows recovered = recover_flows<Use>(recording, recording.tape, equations,
                                                      recording.typical_values, has_infections());
  const Indices marked = std::exchange(recording.marked_infections, {});
  for (const RecoveredFlow& flow : recovered.flows) {
    recording.declared.push_back(flow.arc);
    recording.rates.push_back(flow.rate);
  }
  if (!marked.empty() && std::none_of(recovered.flows.begin(), recovered.flows.end(),
                                      [](const RecoveredFlow& flow) { return flow.arc.infection; }))
    model->fail("no term that is marked as an infection adds to an infected compartment");
  model->remarks.insert(model->remarks.end(), recovered.warnings.begin(), recovered.warnings.end());
  recording.model = model;
  if (has_infections()) {
    model->understood = text("New infections, as ", marked.empty() ? "inferred" : "marked", ':',
                             list_infections<Use>(recording));
  } else if (!model->infected.empty()) {
    model->understood = "No term was recognised as a new infection.";
    model->r0_needs =
        "R0 does not exist: no term was recognised as a new infection; mark one with "
        "infection(...)";
  }
  model->understood += recovered.totals_and_notes;
}

}  // namespace malaria::detail
