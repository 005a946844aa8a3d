// Recovers a model's flows from its differential equations. docs/methods.md has the rules.
#pragma once

#include "malaria/core/detail/equations/misprints.hpp"
#include "malaria/core/detail/formula_text.hpp"

namespace malaria::detail {

/// Prints formulas of a model's tape for a message, in which a long part becomes "...".
inline Printer brief_formulas(const Description& model, const Tape& tape, const Indices& nodes) {
  return {tape, nodes, input_names(model), Notation::paper, shorten_long_parts};
}

template <class Use>
List<std::string> misprint_warnings(const TermTable<Use>& table, const List<Misprint>& misprints,
                                    const List<RateEquation>& equations, Tape& tape) {
  Indices nodes;
  for (const Misprint& misprint : misprints) {
    for (const Polynomial* term : {&misprint.lost, &misprint.gained})
      nodes.push_back(table.formula(*term).node(tape));
  }
  const Printer formulas = brief_formulas(table.model, tape, nodes);
  const auto place = [&](Index r) {
    const Index line = equations[table.rows[r].equation].line;
    return text(table.model.name_of(table.rows[r].compartment),
                line > 0 ? text(" (line ", line, ')') : "");
  };
  List<std::string> warnings;
  for (Index k = 0; k < misprints.size(); ++k) {
    warnings.push_back(
        text("The term ", formulas[nodes[2 * k]], " leaves ", place(misprints[k].from_row),
             misprints[k].to_row == outside ? " even when that is empty"
                                            : text(", but ", formulas[nodes[2 * k + 1]],
                                                   " arrives in ", place(misprints[k].to_row)),
             ". That is usually a misprint; the equations are taken as written."));
  }
  return warnings;
}

/// Whether an SBML reaction that changes one species can stay as it is: it took part in no
/// transfer, and does not hide the infections of an infected species in a net rate.
inline bool is_plain_reaction(const Description& model, const TermRow& row) {
  const auto is_loss = [&](const auto& term) { return row.loss_of(term.first) > 0; };
  return row.left == row.written && (!model.is_infected(row.compartment) || row.gains().empty() ||
                                     std::none_of(row.left.begin(), row.left.end(), is_loss));
}

template <class Use>
RecoveredFlows recover_flows(const Description& model, Tape& tape,
                             const List<RateEquation>& equations, const Indices& marked,
                             const List<double>& parameters, bool has_infections) {
  Indices nodes;
  for (const RateEquation& equation : equations) nodes.push_back(equation.node);
  const List<char> is_read = needed_for(tape, nodes);
  TermTable<Use> table(model, tape, equations, marked, parameters);
  TermMatcher<Use> matcher(table);

  // Where two compartments gain what one loses, one that only counts cases must come last. A
  // reaction that gives births is never matched, even if the birth rate is the death rate.
  const auto rank = [&](const TermRow& row) {
    const auto has_own_parent = [&](const auto& term) {
      return table.amounts_in(term.first) == table.amount_of(row.compartment) && term.second > 0;
    };
    const bool is_births = equations[row.equation].is_reaction &&
                           !model.is_infected(row.compartment) && !has_both_signs(row.written) &&
                           std::any_of(row.written.begin(), row.written.end(), has_own_parent);
    return is_births
               ? 3
               : (model.is_infected(row.compartment) ? 0 : (is_read[row.compartment] != 0 ? 1 : 2));
  };
  for (const int turn : {0, 1, 2})
    matcher.find_transfers(
        indices_where(table.rows.size(), [&](Index r) { return rank(table.rows[r]) <= turn; }));

  RecoveredFlows result;
  result.is_kept.resize(equations.Base::size());
  const Indices rewritten = indices_where(table.rows.size(), [&](Index r) {
    const TermRow& row = table.rows[r];
    result.is_kept[row.equation] =
        equations[row.equation].is_reaction && is_plain_reaction(model, row);
    return result.is_kept[row.equation] == 0;
  });
  if (rewritten.empty()) return result;
  result.warnings =
      misprint_warnings(table, MisprintFinder<Use>(table, matcher.matched).found, equations, tape);
  if (table.keeps_long_sums) {
    result.warnings.emplace_back(
        "The equations are too large to multiply out in full, so long sums were kept whole. "
        "Movement "
        "between compartments that is written inside such a sum is not recognised; write it as "
        "flows.");
  }
  matcher.take_remainders(rewritten, has_infections);
  const auto end = [&](Index row, Index TermRow::*field) {
    return row == outside ? outside : table.rows[row].*field;
  };
  for (const auto& [ends, rate] : matcher.flows) {
    if (rate.empty()) continue;
    const auto [from, to, is_infection] = ends;
    result.flows.push_back(
        {{end(from, &TermRow::compartment), end(to, &TermRow::compartment), is_infection},
         table.formula(rate).node(tape),
         end(from, &TermRow::equation),
         end(to, &TermRow::equation)});
  }
  return result;
}

template <class>
std::string list_infections(const Recording& recording) {
  constexpr Index most = 12;
  const Description& model = *recording.model;
  Indices flows = indices_where(recording.declared.size(),
                                [&](Index k) { return recording.declared[k].infection; });
  const Index count = flows.size();
  flows.resize(static_cast<std::size_t>(std::min(count, most)));
  Indices nodes;
  for (const Index k : flows) nodes.push_back(recording.rates[k]);
  const Printer formulas = brief_formulas(model, recording.tape, nodes);
  std::string list;
  for (const Index k : flows) {
    const Arc& arc = recording.declared[k];
    list += text("\n  ", arc.from == outside ? "" : text(model.name_of(arc.from), ' '), "-> ",
                 model.name_of(arc.to), " : ", formulas[recording.rates[k]]);
  }
  return count > most ? text(list, "\n  and ", count - most, " more") : list;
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
  const Indices marked = std::exchange(recording.marked_infections, {});
  const RecoveredFlows recovered = recover_flows<Use>(*model, recording.tape, equations, marked,
                                                      recording.typical_values, has_infections());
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
}

}  // namespace malaria::detail
