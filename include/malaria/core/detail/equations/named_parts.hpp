// Puts a file's `let` names back into recovered rates, so that an infection reads force * S and
// not as the sum that it was multiplied out to. The named formula is then computed once, too.
#pragma once

#include "malaria/core/detail/equations/terms.hpp"

namespace malaria::detail {

/// For each compartment, the named nodes that its equations read, other than through another name.
inline std::map<Index, Indices> names_read_by(const Recording& recording,
                                              const List<RateEquation>& equations) {
  std::map<Index, Indices> names;
  if (recording.part_names.empty()) return names;
  const Tape& tape = recording.tape;
  List<char> is_named(tape.size());
  for (const auto& part : recording.part_names) is_named[part.first] = 1;
  Indices last_reader(tape.size(), -1);
  for (const RateEquation& equation : equations) {
    for (Indices open{equation.node}; !open.empty();) {
      const Index i = open.back();
      open.pop_back();
      const bool is_seen =
          std::exchange(last_reader[i], equation.compartment) == equation.compartment;
      if (is_seen || !tape[i].is_operation()) continue;
      if (is_named[i] != 0) {
        names[equation.compartment].push_back(i);
      } else {
        open.insert(open.end(), tape[i].operands.begin(), tape[i].operands.end());
      }
    }
  }
  return names;
}

template <class Use = OnUse>
class NamedParts {
 public:
  NamedParts(Expansion<Use>& expansion, Tape& tape) : expansion_(expansion), tape_(tape) {}

  /// Notes the terms of a named node.
  void add(Index node, const Polynomial& terms) {
    Polynomial sum = expansion_.canonical(expansion_.without_marks(terms));
    const bool shortens = sum.size() > 1 || (sum.size() == 1 && degree_of(sum.begin()->first) > 1);
    if (!shortens) return;
    Indices inner = atoms_in(sum);
    parts_[node] = {expansion_.atoms.opaque(Symbol::at(tape_, node)), std::move(sum),
                    std::move(inner)};
  }

  /// `rate` with each of these named nodes in place of its terms, wherever those are a factor. The
  /// longest are tried first.
  Polynomial with_names(Polynomial rate, Indices nodes) const {
    std::erase_if(nodes, [&](Index node) {
      return !parts_.contains(node) || parts_.at(node).sum.size() > rate.size();
    });
    const auto length = [&](Index node) {
      const Polynomial& sum = parts_.at(node).sum;
      return std::pair(sum.size(), degree_of(sum.begin()->first));
    };
    sort_stably(nodes, [&](Index a, Index b) { return length(a) > length(b); });
    constexpr Index most_tried = 16;
    for (Index k = 0; k < std::min(nodes.size(), most_tried); ++k) {
      const Part& part = parts_.at(nodes[k]);
      Polynomial result;
      for (const auto& [outer, group] : collected(rate, part.atoms)) {
        const std::optional<Polynomial> quotient = exact_quotient(group, part.sum);
        const bool shortens = quotient && quotient->size() * part.sum.size() <= 2 * group.size();
        add_multiple(result, shortens ? multiple_of(*quotient, 1, {{part.atom, 1}}) : group, 1,
                     outer);
      }
      rate = std::move(result);
    }
    return rate;
  }

 private:
  struct Part {
    Index atom;
    Polynomial sum;
    Indices atoms;
  };

  Expansion<Use>& expansion_;
  Tape& tape_;
  std::map<Index, Part> parts_;
};

}  // namespace malaria::detail
