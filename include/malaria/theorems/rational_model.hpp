// A model's equations as rational functions of positive variables, which is the form that the sign
// tests need.
//
// An assumption becomes a change of variables, after which all variables are again free. So p < b
// is assumed by writing p = w b, with a new probability w. A function of parameters, such as
// exp(-g n), is a variable of its own. The 1 - i in a model in proportions is a compartment of its
// own, a "complement".
#pragma once

#include "malaria/formulas/exact_flows.hpp"
#include "malaria/theorems/elimination.hpp"

namespace malaria::detail {

/// Leaves a theorem undecided. The parts say which step failed.
template <class... Parts>
[[noreturn]] void give_up(const Parts&... parts) {
  throw NoClosedForm(text(parts...));
}

struct Assumption {
  enum class Kind {
    below,         ///< A parameter is less than a formula.
    equal,         ///< A parameter equals a formula.
    start_within,  ///< A sum of compartments is at most a formula at the start.
    conserved,     ///< A sum of compartments keeps the value that a symbol names.
    has_root,      ///< The left side is 0 for a positive value of the symbol on the right.
  };

  Kind kind;
  Fraction left;
  Fraction right;
};

struct ExactFlow {
  Fraction rate;
  /// What each compartment gains from it: 1, 0 or -1.
  List<int> gains;
  bool is_infection;
};

/// Compartments whose sum never changes.
struct ConservedTotal {
  /// The first is uninfected, if any is.
  Indices members;
  Fraction size;
};

class RationalModel {
 public:
  static constexpr Index most_compartments = 24;
  static constexpr Index most_parameters = 100;
  /// The numerical value of a compartment. It is small, so that a factor prints as 1 - i,
  /// and not as i - 1.
  static constexpr double few = 1e-9;

  static bool is_too_large(const System& system) {
    return system.size() > most_compartments || system.parameter_count() > most_parameters;
  }

  /// The number of variables that this needs, beyond the parameters and compartments of an Algebra.
  static Index further_variables(const System& system) {
    return 30 + 2 * (system.size() + system.model().infected.size());
  }

  const System& system;
  Algebra& algebra;
  Signs signs;

  /// The variable of each compartment, and its number in the system, which is `outside` for a
  /// complement. Counters are left out.
  Indices variables;
  Indices origins;
  Indices infected;
  Indices uninfected;
  List<ExactFlow> flows;
  /// The rate of change of each compartment.
  List<Fraction> changes;
  List<Indices> populations;
  List<ConservedTotal> totals;
  /// The disease-free equilibrium, once it has been found.
  List<Fraction> disease_free;

  /// The exact value that the flows were given for each parameter.
  List<Fraction> inputs;
  /// The parameters that have not been replaced, and the symbols for conserved totals.
  Indices parameters;
  List<Assumption> assumptions;
  /// The replaced variables in terms of the free ones, and the new probabilities in terms of the
  /// old variables.
  Substitutions replaced;
  Substitutions restored;
  /// Each complement in terms of the model's own compartments.
  Substitutions complements;

  /// Variables that no flow holds: one for eigenvalues, two positive ones, and a probability.
  Index eigenvalue = 0;
  Index scale = 0;
  Index excess = 0;
  Index share = 0;

  /// The parameters in `held` keep their values. Gives up on a model that is not rational.
  RationalModel(Algebra& field, const System& given, const Indices& held)
      : system(given), algebra(field), signs(field) {
    require_supported();
    choose_inputs(held);
    read_flows();
    add_complements();
    for (const ExactFlow& flow : List<ExactFlow>(flows)) assume_fractions_in(flow.rate);
    update_changes();
    find_populations();
    eigenvalue = new_variable();
    scale = new_variable();
    excess = new_variable();
    share = new_probability();
  }

  Index size() const { return variables.size(); }
  Indices all() const { return first_indices(size()); }
  const Fraction& amount(Index i) const { return algebra.variable(variables[i]); }
  bool is_complement(Index i) const { return origins[i] == outside; }

  Index new_variable(double value = 1) { return algebra.add({.is_positive = true}, value); }

  Fraction total_of(const Indices& members) {
    return sum_over(members, [&](Index i) { return amount(i); });
  }

  Fraction disease_free_size(const Indices& members) {
    return sum_over(members, [&](Index i) { return disease_free[i]; });
  }

  template <class Term>
  Fraction sum_over(const Indices& members, const Term& term) {
    List<Fraction> terms;
    for (const Index i : members) terms.push_back(term(i));
    return algebra.sum(terms);
  }

  Indices variables_of(const Indices& members) const {
    Indices found;
    for (const Index i : members) found.push_back(variables[i]);
    return found;
  }
  Indices all_but(const Indices& members) const {
    return indices_where(size(), [&](Index i) { return !contains(members, i); });
  }
  Indices compartments_in(const Fraction& value) const {
    return indices_where(size(), [&](Index i) { return algebra.has(value, variables[i]); });
  }
  bool is_constant(const Fraction& value) const { return compartments_in(value).empty(); }

  /// Whether a value is a constant plus constant multiples of compartments.
  bool is_linear(const Fraction& value) const {
    int degree = 0;
    for (const auto& [f, exponent] : value.factors) {
      const int own = degree_in_compartments(f);
      if (own > 0 && exponent < 0) return false;
      degree += own * exponent;
    }
    return degree <= 1;
  }

  Substitutions emptied(const Indices& members) const {
    Substitutions steps;
    for (const Index i : members) steps.push_back({variables[i], {}});
    return steps;
  }

  /// The empty compartments come last, so that S / (S + I) does not pass through 0 / 0.
  Substitutions at_disease_free() const {
    Substitutions steps;
    for (Index i = 0; i < size(); ++i)
      steps.insert(disease_free[i].is_zero() ? steps.end() : steps.begin(),
                   {variables[i], disease_free[i]});
    return steps;
  }

  /// Scales some compartments so that their `sum`, which is linear in them, equals `size`. With a
  /// `slack` it is below that. Every such state is reached.
  Substitutions scaled_to(const Fraction& sum, const Fraction& wanted, const Fraction& slack = {}) {
    Substitutions steps;
    for (const Index i : compartments_in(sum))
      steps.push_back({variables[i], algebra.variable(scale) * amount(i)});
    steps.push_back({scale, wanted / algebra.sum({sum, slack})});
    return steps;
  }

  /// Scales the compartments so that the conserved totals hold while some are `empty`.
  Substitutions on_totals_without(const Indices& empty) {
    Substitutions steps;
    for (ConservedTotal total : totals) {
      std::erase_if(total.members, [&](Index i) { return contains(empty, i); });
      if (!total.members.empty())
        steps = joined(steps, scaled_to(total_of(total.members), total.size));
    }
    return steps;
  }

  bool is_in_total(Index i) const {
    return std::any_of(totals.begin(), totals.end(),
                       [&](const ConservedTotal& total) { return contains(total.members, i); });
  }

  /// Whether a value is positive wherever the `occupied` compartments are, even if others are
  /// empty.
  bool is_positive_given(const Fraction& value, const Indices& occupied) {
    return signs.stays_positive(value, variables_of(all_but(occupied)));
  }

  Fraction derivative(const Fraction& value, Index i) {
    return algebra.derivative(value, variables[i]);
  }

  /// The derivative in time of a function of the state.
  Fraction change_of(const Fraction& value) {
    return sum_over(compartments_in(value),
                    [&](Index i) { return derivative(value, i) * changes[i]; });
  }

  /// The part of a compartment's rate of change that comes from the flows that are `wanted`.
  template <class Wanted>
  Fraction change_by(Index i, const Wanted& wanted) {
    List<Fraction> terms;
    for (const ExactFlow& flow : flows) {
      if (flow.gains[i] != 0 && wanted(flow)) terms.push_back(Fraction{flow.gains[i]} * flow.rate);
    }
    return algebra.sum(terms);
  }

  /// The Jacobian of all compartments, at the point that the substitutions give.
  FractionMatrix jacobian_at(const Substitutions& point) {
    return matrix_of(all(), all(), [&](Index i, Index j) {
      return algebra.substituted(derivative(changes[i], j), point);
    });
  }

  /// The Jacobian among some compartments, in which the first member of each conserved total is
  /// replaced by the rest. That removes the total's eigenvalue 0, and keeps all others.
  FractionMatrix reduced_jacobian(Indices kept) {
    for (const ConservedTotal& total : totals) std::erase(kept, total.members[0]);
    return matrix_of(kept, kept,
                     [&](Index i, Index j) { return derivative_within(totals, changes[i], j); });
  }

  /// The derivative by one compartment, where the first member of its total makes up the
  /// difference.
  Fraction derivative_within(const List<ConservedTotal>& fixed, const Fraction& value, Index j) {
    for (const ConservedTotal& total : fixed) {
      if (contains(total.members, j))
        return algebra.difference(derivative(value, j), derivative(value, total.members[0]));
    }
    return derivative(value, j);
  }

  /// The equations of an equilibrium, given the rates of change. A conserved total takes the place
  /// of its first member's.
  List<Fraction> equilibrium_equations(List<Fraction> rates) {
    for (const ConservedTotal& total : totals)
      rates[total.members[0]] = algebra.difference(total_of(total.members), total.size);
    return rates;
  }

  /// Replaces parameters everywhere.
  void replace(const Substitutions& steps) {
    for (ExactFlow& flow : flows) flow.rate = algebra.substituted(flow.rate, steps);
    for (ConservedTotal& total : totals) total.size = algebra.substituted(total.size, steps);
    for (Fraction& value : disease_free) value = algebra.substituted(value, steps);
    for (const Substitution& step : steps) std::erase(parameters, step.variable);
    replaced = joined(replaced, steps);
    update_changes();
  }

  /// A new probability, which stands for the ratio `meaning` of present variables.
  Fraction probability_for(const Fraction& meaning) {
    const Index w = new_probability(algebra.value_of(meaning));
    restored.insert(restored.begin(), {w, meaning});
    return algebra.variable(w);
  }

  /// Assumes that a formula in the parameters is positive, if that is an upper bound on one of
  /// them.
  bool assume_positive(const Fraction& value) {
    for (const Index p : rates_first()) {
      const std::optional<Fraction> bound = positive_solution(algebra, signs, value, p);
      if (!bound || !signs.is_positive(value / algebra.difference(*bound, algebra.variable(p))))
        continue;
      assumptions.push_back({Assumption::Kind::below, algebra.variable(p), *bound});
      replace({{p, probability_for(algebra.variable(p) / *bound) * *bound}});
      return true;
    }
    return false;
  }

  /// The parameters, with the probabilities last. To solve for one of those loses its upper bound.
  Indices rates_first() const {
    Indices sorted = parameters;
    sort_stably(sorted, [&](Index a, Index b) {
      return !signs.is_probability(a) && signs.is_probability(b);
    });
    return sorted;
  }

  /// A value in terms of the model's own parameters and compartments.
  Fraction as_written(const Fraction& value) {
    return algebra.substituted(value, joined(complements, restored));
  }

  /// A formula in the model's own parameters, in terms of the present variables.
  Fraction in_free_variables(const Fraction& value) { return algebra.substituted(value, replaced); }

 private:
  Index new_probability(double value = 0.5) {
    const Index w = new_variable(value);
    signs.add_probability(w);
    return w;
  }

  int degree_in_compartments(Index f) const {
    int highest = 0;
    for (const auto& term : algebra.factor(f).rounded) {
      int degree = 0;
      for (const auto& [v, exponent] : term.first) degree += contains(variables, v) ? exponent : 0;
      highest = std::max(highest, degree);
    }
    return highest;
  }

  void require_supported() const {
    const Description& model = system.model();
    if (is_too_large(system))
      give_up("the model passes the limit of ", most_compartments, " compartments or that of ",
              most_parameters, " parameters");
    if (model.events) give_up("the model has events");
    if (!system.is_autonomous()) give_up("the flows depend on time");
    if (!system.recorded().switches.empty()) give_up("the flows have a switch");
    for (Index i = 0; i < model.size(); ++i) {
      if (model.is_auxiliary(i) && !contains(system.recorded().counters, i))
        give_up(model.name_of(i), " is an auxiliary state, which need not be positive");
    }
  }

  void choose_inputs(const Indices& held) {
    for (Index p = 0; p < system.parameter_count(); ++p) {
      const ParameterInfo& info = system.model().parameters[p];
      const bool is_held = contains(held, p) || switches_time_off(system, p);
      inputs.push_back(is_held ? algebra.number(system.parameter(p)) : algebra.variable(p));
      if (is_held) {
        assumptions.push_back({Assumption::Kind::equal, algebra.variable(p), inputs[p]});
        replaced.push_back({p, inputs[p]});
        continue;
      }
      if (system.parameter(p) < 0)
        give_up(info.name, " is negative; name it in ", the_option("hold"), " to keep its value");
      if (info.domain == probability) signs.add_probability(p);
      parameters.push_back(p);
    }
  }

  void add_compartment(Index origin, bool is_infected) {
    (is_infected ? infected : uninfected).push_back(size());
    variables.push_back(new_variable(few));
    origins.push_back(origin);
  }

  void read_flows() {
    const Recording& recording = system.recorded().before_rewriting();
    List<Fraction> tape_inputs(system.size());
    for (Index i = 0; i < system.size(); ++i) {
      if (contains(system.recorded().counters, i)) continue;
      add_compartment(i, system.model().is_infected(i));
      tape_inputs[i] = amount(size() - 1);
    }
    tape_inputs.insert(tape_inputs.end(), inputs.begin(), inputs.end());
    const ExactFlows rates(algebra, recording.tape, tape_inputs, recording.rates);
    for (Index k = 0; k < recording.rates.size(); ++k) {
      const Arc& arc = system.arcs()[k];
      ExactFlow flow{rates[recording.rates[k]], {}, arc.infection};
      for (const Index i : origins)
        flow.gains.push_back((arc.to == i ? 1 : 0) - (arc.from == i ? 1 : 0));
      if (flow.rate.is_zero() || flow.gains == List<int>(size())) continue;
      require_rational(flow.rate);
      add_flow(flow);
    }
  }

  /// Nonlinear flows with the same ends are joined, so that b S I + c S E has one force of
  /// infection.
  void add_flow(const ExactFlow& flow) {
    for (ExactFlow& known : flows) {
      const bool has_same_ends =
          known.gains == flow.gains && known.is_infection == flow.is_infection;
      if (has_same_ends && flow.is_infection && !is_linear(known.rate) && !is_linear(flow.rate))
        return void(known.rate = algebra.sum({known.rate, flow.rate}));
    }
    flows.push_back(flow);
  }

  /// A function may stand as a variable if it reads only parameters and is positive.
  void require_rational(const Fraction& value) {
    for (const Index v : algebra.variables_in(value)) {
      const Algebra::Meaning& meaning = algebra.meaning(v);
      if (meaning.kind != Algebra::Meaning::Kind::function) continue;
      const std::string_view name = meaning.op == Op::pow ? "a power" : info_of(meaning.op).name;
      const bool is_root = meaning.op == Op::sqrt || meaning.op == Op::pow;
      for (const Fraction& part : meaning.parts) require_rational(part);
      const bool is_positive =
          meaning.op == Op::exp || (is_root && signs.is_positive(meaning.parts[0]));
      const auto is_fixed = [&](const Fraction& part) { return is_constant(part); };
      if (!is_positive || !std::all_of(meaning.parts.begin(), meaning.parts.end(), is_fixed))
        give_up("the flows have ", name, ", and so are not rational");
      if (meaning.op == Op::exp && signs.is_negative(meaning.parts[0])) signs.add_probability(v);
    }
  }

  /// The c and the compartments of a factor that is a multiple of c - x - y - ...
  std::optional<ConservedTotal> as_complement(const Fraction& factor) {
    const Indices members = compartments_in(factor);
    if (members.empty() || !is_linear(factor)) return std::nullopt;
    const Fraction room =
        algebra.sum({total_of(members), -factor / derivative(factor, members[0])});
    const auto is_taken = [&](const ConservedTotal& total) {
      return std::find_first_of(members.begin(), members.end(), total.members.begin(),
                                total.members.end()) != members.end();
    };
    const bool is_new = std::none_of(totals.begin(), totals.end(), is_taken);
    if (!is_new || !is_constant(room) || !signs.is_positive(room)) return std::nullopt;
    return ConservedTotal{members, room};
  }

  void add_complements() {
    for (const ExactFlow& flow : List<ExactFlow>(flows)) {
      for (const auto& [f, exponent] : flow.is_infection ? flow.rate.factors : Monomial{}) {
        if (const std::optional<ConservedTotal> total = as_complement(Algebra::only(f)))
          add_complement(Algebra::only(f), *total);
      }
    }
  }

  void add_complement(const Fraction& factor, ConservedTotal total) {
    add_compartment(outside, false);
    const Fraction rest = algebra.difference(total.size, total_of(total.members));
    const Fraction renamed = amount(size() - 1) / rest;
    for (ExactFlow& flow : flows) {
      flow.rate =
          flow.rate * power_of(renamed, exponent_in(flow.rate.factors, factor.factors[0].first));
      flow.gains.push_back(0);
      for (const Index i : total.members) flow.gains.back() -= flow.gains[i];
    }
    assumptions.push_back({Assumption::Kind::start_within, total_of(total.members), total.size});
    complements.push_back({variables.back(), rest});
    total.members.insert(total.members.begin(), size() - 1);
    totals.push_back(total);
  }

  /// A file need not say that the p in 1 - p, or p + q in 1 - p - q, is less than 1.
  void assume_fractions_in(const Fraction& rate) {
    for (const auto& entry : rate.factors) {
      const Polynomial& sum = algebra.factor(entry.first).rounded;
      const auto is_positive = [](const auto& term) { return term.second > 0; };
      const bool is_one_minus =
          coefficient_in(sum, {}) > 0 && std::count_if(sum.begin(), sum.end(), is_positive) == 1;
      const Fraction factor = in_free_variables(Algebra::only(entry.first));
      if (is_one_minus && is_constant(factor) && signs.of(factor) == Sign::unknown)
        assume_positive(factor);
    }
  }

  void update_changes() {
    changes.clear();
    for (Index i = 0; i < size(); ++i)
      changes.push_back(change_by(i, [](const ExactFlow& /*flow*/) { return true; }));
  }

  void find_populations() {
    List<Link> links;
    for (const ExactFlow& flow : flows) {
      const Indices ends = indices_where(size(), [&](Index i) { return flow.gains[i] != 0; });
      if (std::accumulate(flow.gains.begin(), flow.gains.end(), 0) == 0 && ends.size() == 2)
        links.push_back({ends[0], ends[1]});
    }
    for (const ConservedTotal& total : totals) {
      for (const Index i : total.members) links.push_back({i, total.members[0]});
    }
    populations = connected_parts(size(), links);
    std::sort(populations.begin(), populations.end());
    for (const Indices& members : populations) {
      const auto is_added = [&](Index i) { return is_complement(i); };
      if (std::none_of(members.begin(), members.end(), is_added) && is_conserved(members))
        add_total(members);
    }
  }

  /// A total that is conserved because two parameters are equal, as births and deaths may be, is
  /// assumed to be so.
  bool is_conserved(const Indices& members) {
    const Fraction change = change_of(total_of(members));
    for (const auto& [f, exponent] : change.factors) {
      if (exponent < 0 || !is_constant(Algebra::only(f)) || !algebra.vanishes(f)) continue;
      for (const Index p : rates_first()) {
        const std::optional<Fraction> value =
            positive_solution(algebra, signs, Algebra::only(f), p);
        if (!value) continue;
        assumptions.push_back({Assumption::Kind::equal, algebra.variable(p), *value});
        replace({{p, *value}});
        return true;
      }
    }
    return change.is_zero();
  }

  /// The size is that of the model's start if that is given by parameters, and otherwise any.
  void add_total(Indices members) {
    const Recording& recording = system.recorded().before_rewriting();
    Fraction start;
    if (!recording.guess.empty()) {
      List<Fraction> tape_inputs(system.size());
      tape_inputs.insert(tape_inputs.end(), inputs.begin(), inputs.end());
      const ExactFlows guess(algebra, recording.tape, tape_inputs, recording.guess);
      start = sum_over(members, [&](Index i) { return guess[recording.guess[origins[i]]]; });
      require_rational(start);
      start = in_free_variables(start);
    }
    if (start.is_number() || !signs.is_positive(start)) {
      parameters.push_back(new_variable(start.is_zero() ? 1 : algebra.value_of(start)));
      start = algebra.variable(parameters.back());
    }
    assumptions.push_back({Assumption::Kind::conserved, total_of(members), start});
    sort_stably(members,
                [&](Index a, Index b) { return !contains(infected, a) && contains(infected, b); });
    totals.push_back({members, start});
  }
};

}  // namespace malaria::detail
