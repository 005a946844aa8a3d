// What the user is told about recovered flows: the new infections, each population's balance, and
// the warnings.
#pragma once

#include "malaria/core/detail/equations/balance.hpp"
#include "malaria/core/detail/formula_text.hpp"

namespace malaria::detail {

/// Prints formulas of a model's tape for a message, with the names that its file gave to their
/// parts. A long part without a name becomes "(...)".
inline Printer brief_formulas(const Recording& recording, const Indices& nodes) {
  const std::map<Index, std::string> names(recording.part_names.begin(),
                                           recording.part_names.end());
  return {recording.tape, nodes, input_names(*recording.model), Notation::paper,
          [&](const Printer::Subexpression& part) {
            return names.contains(part.node) ? names.at(part.node) : shorten_long_parts(part);
          }};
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
  const Printer formulas = brief_formulas(recording, nodes);
  std::string list;
  for (const Index k : flows) {
    const Arc& arc = recording.declared[k];
    list += text("\n  ", arc.from == outside ? "" : text(model.name_of(arc.from), ' '), "-> ",
                 model.name_of(arc.to), " : ", formulas[recording.rates[k]]);
  }
  return count > most ? text(list, "\n  and ", count - most, " more") : list;
}

template <class Use = OnUse>
class RecoveryReport {
 public:
  /// `tape` must be the tape of `recording`.
  RecoveryReport(const TermTable<Use>& table, const Recording& recording, Tape& tape,
                 const List<RateEquation>& equations)
      : table_(table), recording_(recording), tape_(tape) {
    for (const RateEquation& equation : equations) lines_[equation.compartment] = equation.line;
  }

  std::string formula(const Polynomial& sum) const {
    return formula(table_.expansion.formula(sum));
  }

  std::string of_misprint(const Misprint& misprint) const {
    const auto leaves = [&] {
      return text(formula(misprint.lost), " leaves ", place(misprint.from));
    };
    const auto arrives = [&] {
      return text(formula(misprint.gained), " arrives in ", place(misprint.to));
    };
    if (misprint.from == outside) return as_misprint(arrives() + ", but leaves no compartment");
    return as_misprint(leaves() + ", but " +
                       (misprint.to == outside ? "arrives nowhere" : arrives()));
  }

  std::string of_endless_loss(Index from, const Polynomial& terms) const {
    return as_misprint(text(formula(terms), " leaves ", place(from), " even when that is empty"));
  }

  std::string of_negative_flow(const RecoveredFlow& flow) const {
    return text("From the equations, ", table_.model.name_of(flow.arc), " is ",
                formula(Symbol::at(tape_, flow.rate)),
                ", which is negative at the model's values. R0, incidence and stochastic runs may "
                "then be wrong; check the equation, or write its flows.");
  }

  std::string of_lasting_infection(Index to, const Polynomial& terms) const {
    return text("The term ", formula(terms), " of ", place(to),
                " is taken for a new infection, but goes on when nobody is infected.");
  }

  /// A line such as "N' = L - m * N - d * I" for each of the first few populations.
  std::string of_totals(const List<Indices>& populations) const {
    constexpr Index most_populations = 6;
    constexpr Index most_members = 40;
    std::string lines;
    Index count = 0;
    for (const Indices& members : populations) {
      const auto has_equation = [&](Index i) { return table_.row_of(i) >= 0; };
      if (members.size() < 2 || members.size() > most_members ||
          !std::all_of(members.begin(), members.end(), has_equation))
        continue;
      if (++count > most_populations) break;
      const std::string line = of_total(members);
      if (line.find("(...)") == std::string::npos) lines += "\n  " + line;
    }
    return lines.empty() ? "" : "\nThe equations add up to:" + lines;
  }

 private:
  static std::string as_misprint(const std::string& finding) {
    return text("The term ", finding,
                ". That is usually a misprint; the equations are taken as written.");
  }

  std::string formula(const Symbol& value) const {
    const Index node = value.node(tape_);
    return brief_formulas(recording_, {node})[node];
  }

  std::string place(Index i) const {
    return text(table_.model.name_of(i),
                lines_.at(i) > 0 ? text(" (line ", lines_.at(i), ')') : "");
  }

  /// The sum of these compartments: the node that the file gave a name, if there is one.
  Symbol total_of(const Indices& members) const {
    for (const auto& part : recording_.part_names) {
      Indices added;
      Indices open{part.first};
      while (!open.empty() && open.size() + added.size() <= members.size()) {
        const Index i = open.back();
        open.pop_back();
        if (tape_[i].op != Op::add) added.push_back(i);
        if (tape_[i].op == Op::add)
          open.insert(open.end(), {tape_[i].operands[0], tape_[i].operands[1]});
      }
      std::sort(added.begin(), added.end());
      if (open.empty() && added == members) return Symbol::at(tape_, part.first);
    }
    Symbol total = 0;
    for (const Index i : members) total = total + Symbol::at(tape_, i);
    return total;
  }

  /// `terms` with `sum` in place of an atom, where that is a factor up to twice.
  static Polynomial with_sum_for(const Polynomial& terms, Index atom, const Polynomial& sum) {
    Polynomial result;
    for (const auto& [monomial, coefficient] : terms) {
      const int power = exponent_in(monomial, atom);
      Polynomial term{{monomial, coefficient}};
      for (int k = 0; k < power && power <= 2; ++k)
        term = product_of_sums(divided_by(term, {{atom, 1}}), sum);
      add_multiple(result, term);
    }
    return result;
  }

  std::string of_total(const Indices& members) const {
    Polynomial change;
    Polynomial everybody;
    for (const Index i : members) everybody[table_.amount_of(i)] = 1;
    for (const TermRow& row : table_.rows) {
      if (contains(members, row.compartment)) add_multiple(change, row.written);
    }
    const Symbol total = total_of(members);
    const Monomial as_atom{{table_.atoms.opaque(total), 1}};
    // Putting the total less all others in place of one compartment turns m (S + I) into m N.
    change = table_.expansion.canonical(change);
    Polynomial shown = change;
    for (const Index i : members) {
      Polynomial rest = multiple_of(everybody, -1);
      rest.erase(table_.amount_of(i));
      rest[as_atom] = 1;
      const Polynomial other = with_sum_for(change, table_.atoms.of_input(i), rest);
      if (other.size() < shown.size()) shown = other;
    }
    const std::string name = formula(total);
    const bool is_sum = name.find(" + ") != std::string::npos;
    return text(is_sum ? text('(', name, ')') : name, "' = ", formula(table_.atoms.formula(shown)));
  }

  const TermTable<Use>& table_;
  const Recording& recording_;
  Tape& tape_;
  std::map<Index, Index> lines_;
};

}  // namespace malaria::detail
