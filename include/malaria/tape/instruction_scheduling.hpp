// Instruction scheduling: chooses the instructions for a tape's nodes, and their order.
//
// An interpreter pays for each instruction that it dispatches, so chains of additions and products
// are fused into one, and whatever does not vary is moved out of the inner loop.
#pragma once

#include <algorithm>
#include <limits>

#include "malaria/tape/bytecode.hpp"

namespace malaria::detail {

/// One flow's column of the stoichiometry matrix: the value of `node` is subtracted from the sum
/// `from` and added to the sum `to`. Either may be -1, for none.
struct StoichiometryEntry {
  Index node;
  Index from;
  Index to;
};

/// The instructions in order, with nodes as their operands; Program then gives those registers.
/// Products and additions that are used once become part of the sum that uses them.
class InstructionSchedule {
 public:
  struct Addend {
    Summand kind;
    Index a;
    Index b = -1;  // the other factor of a product
  };
  struct Step {
    Code code;
    Index node;  // the node that it computes, or for Code::output_sum the sum
    Index when;  // the last node that it needs, or -1 if it does not vary
    Array<Index, 4> of{};
    List<Addend> terms{};
    bool is_constant = false;  // it then has no code
    Index powers = 0;          // if it starts a batch of independent powers, their number

    bool is_sum() const { return code >= Code::sum; }
    template <class Visit>
    void each_operand(const Visit& visit) const {
      for (Index k = 0; k < of.size() && !is_sum(); ++k) visit(of[k]);
      for (const Addend& term : terms) {
        visit(term.a);
        if (term.b >= 0) visit(term.b);
      }
    }
  };

  List<Step> all;
  /// For each node, whether it changes between runs of the body. Scheduling appends nodes of its
  /// own.
  List<char> varies;

  /// Counts how often each node is read. A result counts twice, so that it is never fused away.
  void count_uses(const Tape& tape, const Indices& results,
                  const List<StoichiometryEntry>& stoichiometry) {
    Indices roots = results;
    for (const StoichiometryEntry& entry : stoichiometry) roots.push_back(entry.node);
    const List<char> needed = needed_for(tape, roots);
    for (const Index node : results) uses_[node] += 2;
    for (Index i = 0; i < tape.size(); ++i) {
      const auto& of = tape[i].operands;
      for (Index k = 0; k < of.size() && needed[i] != 0 && tape[i].is_operation(); ++k)
        uses_[of[k]] += k < 2 || of[k] != of[0] ? 1 : 0;
    }
  }

  /// The rates that each output sum adds up. A product that nothing else reads is fused into its
  /// sums.
  List<List<Addend>> terms_of_sums(const List<StoichiometryEntry>& stoichiometry, Index sums) {
    List<List<Addend>> output_terms(sums);
    for (const auto& [node, from, to] : stoichiometry) {
      if (from == to) continue;
      const bool fuses = is_product(node) && uses_[node] == 0;
      if (!fuses) uses_[node] += 2;
      if (from >= 0) output_terms[from].push_back(addend(node, true, fuses));
      if (to >= 0) output_terms[to].push_back(addend(node, false, fuses));
    }
    return output_terms;
  }

  InstructionSchedule(const Tape& tape, const List<char>& varying_inputs, const Indices& results,
                      const List<StoichiometryEntry>& stoichiometry, Index sums)
      : varies(dependants(tape, varying_inputs)),
        tape_(tape),
        uses_(tape.size()),
        step_of_(tape.size(), -1) {
    count_uses(tape, results, stoichiometry);
    List<List<Addend>> output_terms = terms_of_sums(stoichiometry, sums);
    for (Index i = 0; i < tape.size(); ++i) {
      if (uses_[i] > 0 && tape[i].op != Op::input) add(i);
    }
    std::erase_if(all, [&](const Step& step) { return uses_[step.node] == 0; });
    for (Step& step : all) shorten(step);
    for (Index sum = 0; sum < sums; ++sum) add_output_sum(sum, std::move(output_terms[sum]));
    sort_stably(all, [](const Step& a, const Step& b) { return a.when < b.when; });
    gather_functions();
  }

 private:
  /// A longer sum would keep too many registers in use.
  static constexpr Index longest_chain = 12;
  static constexpr Index least_batch = 4;

  static bool by_kind(const Addend& a, const Addend& b) { return a.kind < b.kind; }

  bool is_product(Index node) const { return tape_[node].op == Op::multiply && varies[node] != 0; }

  Addend addend(Index node, bool is_negative, bool fuses) const {
    if (!fuses) return {is_negative ? Summand::minus : Summand::plus, node};
    return {is_negative ? Summand::minus_product : Summand::plus_product, tape_[node].operands[0],
            tape_[node].operands[1]};
  }

  Addend take(Index node, bool is_negative) {
    const bool fuses = is_product(node) && uses_[node] == 1;
    if (fuses) uses_[node] = 0;
    return addend(node, is_negative, fuses);
  }

  /// Schedules one node. An addition joins a longer sum only while the terms can stay in the order
  /// written, so that rounding is as in the user's formula.
  void add(Index node) {
    const Node& it = tape_[node];
    if (it.op == Op::constant) return all.push_back({{}, node, -1, it.operands, {}, true});
    Step step{static_cast<Code>(it.op), node, varies[node] != 0 ? node : -1, it.operands};
    if (varies[node] != 0 && (it.op == Op::add || it.op == Op::subtract)) {
      const Index left = it.operands[0];
      const Addend right = take(it.operands[1], it.op == Op::subtract);
      List<Addend>* const chain =
          uses_[left] == 1 && step_of_[left] >= 0 ? &all[step_of_[left]].terms : nullptr;
      if (chain != nullptr && chain->size() < longest_chain && !by_kind(right, chain->back())) {
        step.terms = std::move(*chain);
        uses_[left] = 0;
      } else {
        step.terms = {take(left, false)};
      }
      step.terms.push_back(right);
      if (by_kind(right, step.terms[0])) std::swap(step.terms[0], step.terms[1]);
      step.code = Code::sum;
      step_of_[node] = all.size();
    }
    all.push_back(std::move(step));
  }

  /// Replaces the commonest sums of two terms by instructions that are quicker.
  static void shorten(Step& step) {
    if (step.terms.size() != 2) return;
    const Addend first = step.terms[0];
    const Addend second = step.terms[1];
    if (first.kind != Summand::plus || second.kind == Summand::minus_product) return;
    step.terms.clear();
    if (second.kind == Summand::plus_product) {
      step.code = Code::multiply_add;
      step.of = {{second.a, second.b, first.a, second.a}};
    } else {
      step.code = second.kind == Summand::plus ? Code::add : Code::subtract;
      step.of = {{first.a, second.a, first.a, first.a}};
    }
  }

  /// Schedules one output sum. Constant rates that multiply the same amount are added up once,
  /// outside the inner loop, as in (recovery + death) I.
  void add_output_sum(Index sum, List<Addend> terms) {
    for (Addend& term : terms) {
      if (term.b >= 0 && varies[term.b] == 0) std::swap(term.a, term.b);
    }
    const auto amount = [&](const Addend& term) {
      return term.b >= 0 && varies[term.a] == 0 ? term.b : -1;
    };
    sort_stably(terms, [&](const Addend& a, const Addend& b) { return amount(a) < amount(b); });
    Step step{Code::output_sum, sum, 0};
    for (Index first = 0, last = 0; first < terms.size(); first = last) {
      List<Addend> rates;
      do {
        rates.push_back({terms[last].kind == Summand::plus_product ? Summand::plus : Summand::minus,
                         terms[last].a});
      } while (++last < terms.size() && amount(terms[first]) >= 0 &&
               amount(terms[last]) == amount(terms[first]));
      step.terms.push_back(terms[first]);
      if (rates.size() == 1) continue;
      sort_stably(rates, by_kind);
      step.terms.back() = {Summand::plus_product, varies.size(), terms[first].b};
      all.push_back({Code::sum, varies.size(), -1, {}, std::move(rates)});
      varies.push_back(0);
    }
    sort_stably(step.terms, by_kind);
    step.each_operand(
        [&](Index node) { step.when = std::max(step.when, varies[node] != 0 ? node : 0); });
    all.push_back(std::move(step));
  }

  static bool is_function(const Step& step) {
    return step.when >= 0 && is_transcendental(step.code);
  }

  /// Marks the transcendental functions of the body, and all that they need.
  List<char> feeding_functions() {
    List<char> feeds_function(varies.size());
    for (auto step = all.rbegin(); step != all.rend(); ++step) {
      if (step->when < 0 || step->code == Code::output_sum) continue;
      if (is_function(*step)) feeds_function[step->node] = 1;
      if (feeds_function[step->node] != 0)
        step->each_operand([&](Index node) { feeds_function[node] = 1; });
    }
    return feeds_function;
  }

  /// Moves the transcendental functions of the body together, after what they need, in as few
  /// groups as their dependence on one another allows. Powers in one group can share SIMD vectors,
  /// and machine code is interrupted once for each group.
  void gather_functions() {
    if (std::none_of(all.begin(), all.end(), is_function)) return;
    const List<char> feeds_function = feeding_functions();
    // Each level of nesting has three places: for arithmetic, for powers, and for other functions.
    Indices depth(varies.size());
    for (Step& step : all) {
      if (step.when < 0) continue;
      step.when = std::numeric_limits<Index>::max();
      if (step.code == Code::output_sum || feeds_function[step.node] == 0) continue;
      Index deepest = 0;
      step.each_operand([&](Index node) { deepest = std::max(deepest, depth[node]); });
      step.when = 3 * deepest + (!is_function(step) ? 0 : (step.code == Code::pow ? 1 : 2));
      depth[step.node] = deepest + (is_function(step) ? 1 : 0);
    }
    sort_stably(all, [](const Step& a, const Step& b) { return a.when < b.when; });
    batch_powers();
  }

  /// Notes at the first of each long run of powers how many there are.
  void batch_powers() {
    for (Index first = 0, last = 0; first < all.size(); first = last) {
      while (last < all.size() && all[last].when == all[first].when) ++last;
      if (is_function(all[first]) && all[first].code == Code::pow && last - first >= least_batch)
        all[first].powers = last - first;
    }
  }

  const Tape& tape_;
  Indices uses_;
  Indices step_of_;  // for each node that is a sum, its place in `all`
};

}  // namespace malaria::detail
