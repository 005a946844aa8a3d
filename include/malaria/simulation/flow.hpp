// Flow: chooses which of a model's flows are counted as an outcome.
#pragma once

#include <string>
#include <utility>

#include "malaria/core/detail/description.hpp"

namespace malaria {

class Flow;
namespace detail {
inline Indices chosen_flows(const Flow& flow, const Description& model, const List<Arc>& arcs);
}

/// A choice among a model's flows, for `outcome`, a Cost or the data of a fit. All flows that match
/// are added up. A function that is given one throws Error if no flow of the model matches.
class Flow {
 public:
  /// New infections into a compartment.
  static Flow infection(detail::CompartmentKey to) { return {Kind::infection, 0, to, {}}; }
  /// All movement from one compartment to another.
  static Flow transfer(detail::CompartmentKey from, detail::CompartmentKey to) {
    return {Kind::transfer, from, to, {}};
  }
  /// All that enters a compartment from outside the model, except for new infections.
  static Flow inflow(detail::CompartmentKey to) { return {Kind::inflow, 0, to, {}}; }
  /// All that leaves the system from a compartment.
  static Flow outflow(detail::CompartmentKey from) { return {Kind::outflow, from, 0, {}}; }
  /// The flows declared with this name, as in `flow.outflow(I_h, rate, "malaria death")`. Every
  /// flow also has its two ends for a name: "E->I", or "->S" and "I->" where one end is outside.
  /// The name of a compartment, such as a counter of cases, stands for all that enters it.
  static Flow named(std::string name) { return {Kind::named, 0, 0, std::move(name)}; }
  /// What a series of cases with this name counts: the new infections of the compartment that has
  /// it, if there are any, and otherwise as `named`.
  static Flow cases(std::string name) { return {Kind::cases, 0, 0, std::move(name)}; }

 private:
  enum class Kind { infection, transfer, inflow, outflow, named, cases };

  Flow(Kind kind, int from, int to, std::string name)
      : kind_(kind), from_(from), to_(to), name_(std::move(name)) {}

  bool matches(const detail::Arc& arc) const {
    switch (kind_) {
      case Kind::infection:
        return arc.infection && arc.to == to_;
      case Kind::transfer:
        return arc.from == from_ && arc.to == to_;
      case Kind::inflow:
        return !arc.infection && arc.from == detail::outside && arc.to == to_;
      case Kind::outflow:
        return arc.from == from_ && arc.to == detail::outside;
      case Kind::named:
      case Kind::cases:
        break;
    }
    return !name_.empty() && (arc.name == name_ || arc.name_of_loss == name_);
  }

  /// The name by which `cases` gives this flow, for a file.
  friend std::string name_for_cases(const Flow& flow, const detail::Description& model) {
    const auto end = [&](bool is_inside, int i) {
      return is_inside ? model.name_of(i) : std::string_view();
    };
    if (flow.kind_ == Kind::named || flow.kind_ == Kind::cases) return flow.name_;
    if (flow.kind_ == Kind::infection) return std::string(model.name_of(flow.to_));
    return detail::text(end(flow.kind_ != Kind::inflow, flow.from_), "->",
                        end(flow.kind_ != Kind::outflow, flow.to_));
  }

  friend detail::Indices detail::chosen_flows(const Flow& flow, const detail::Description& model,
                                              const detail::List<detail::Arc>& arcs);

  Kind kind_;
  int from_;
  int to_;
  std::string name_;
};

namespace detail {

/// The name that every flow has by its ends, such as "E->I".
inline std::string ends_of(const Arc& arc, const Description& model) {
  const auto end = [&](Index i) { return i == outside ? std::string_view() : model.name_of(i); };
  return text(end(arc.from), "->", end(arc.to));
}

/// The flows whose ends are spelt by `name`, with or without spaces, or that enter the compartment
/// of that name. Throws if there are none.
inline Indices flows_between(const std::string& name, const Description& model,
                             const List<Arc>& arcs) {
  const auto packed = [](std::string words) {
    std::erase(words, ' ');
    return words;
  };
  const std::string wanted = packed(name);
  Indices chosen = indices_where(arcs.size(), [&](Index k) {
    return packed(ends_of(arcs[k], model)) == wanted ||
           (arcs[k].to != outside && model.name_of(arcs[k].to) == name);
  });
  if (!chosen.empty()) return chosen;
  std::string names;
  for (const bool is_given : {true, false}) {
    for (const Arc& arc : arcs) {
      if (names.size() > 1000 || (is_given && arc.name.empty())) continue;
      const std::string quoted =
          text('"', is_given ? std::string(arc.name) : ends_of(arc, model), '"');
      if (names.find(quoted) == std::string::npos) list_item(names, quoted);
    }
  }
  model.fail("no flow is named \"", name, "\"; ",
             names.empty() ? "it has no flows" : "the names are " + names);
}

}  // namespace detail

/// Throws if `flow` chooses none.
inline detail::Indices detail::chosen_flows(const Flow& flow, const Description& model,
                                            const List<Arc>& arcs) {
  model.require_compartment(flow.from_);
  model.require_compartment(flow.to_);
  if (flow.kind_ == Flow::Kind::cases) {
    const Indices infections = indices_where(arcs.size(), [&](Index k) {
      return arcs[k].infection && model.name_of(arcs[k].to) == flow.name_;
    });
    return infections.empty() ? chosen_flows(Flow::named(flow.name_), model, arcs) : infections;
  }
  Indices chosen = indices_where(arcs.size(), [&](Index k) { return flow.matches(arcs[k]); });
  if (!chosen.empty()) return chosen;
  if (flow.kind_ == Flow::Kind::named) return flows_between(flow.name_, model, arcs);
  const bool leaves = flow.kind_ == Flow::Kind::transfer || flow.kind_ == Flow::Kind::outflow;
  const Arc wanted{leaves ? flow.from_ : outside,
                   flow.kind_ == Flow::Kind::outflow ? outside : flow.to_,
                   flow.kind_ == Flow::Kind::infection};
  model.fail(model.name_of(wanted), " is not among its flows");
}

}  // namespace malaria
