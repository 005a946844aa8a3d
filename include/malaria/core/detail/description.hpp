// A model's names and domains as plain data, for code that is not a template.
#pragma once

#include <boost/core/demangle.hpp>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <typeinfo>
#include <unordered_map>

#include "malaria/core/detail/names.hpp"
#include "malaria/core/error.hpp"
#include "malaria/core/model.hpp"

namespace malaria::detail {

struct CompartmentInfo {
  std::string name;
  Role role;
};

struct ParameterInfo {
  std::string name;
  Domain domain;
  std::string symbol;
  std::string unit;
};

/// A name without its strata: "S" from "S[north]".
inline std::string_view family_of(std::string_view name) { return name.substr(0, name.find('[')); }

/// A rule that ties two parameters together: first + weight * second may not exceed `most`. It
/// holds while the parameter `in_force` is not 0.
struct JointLimit {
  Index first;
  Index second;
  double weight;
  double most;
  Index in_force;
  std::string rule;  // in words

  /// Whether values in these ranges, which `range_of` gives by parameter, can break it.
  template <class RangeOf>
  bool may_break(const RangeOf& range_of) const {
    const auto other = range_of(second);
    const double sum = range_of(first).upper + weight * (weight > 0 ? other.upper : other.lower);
    return sum > most + 1e-12 && range_of(in_force).upper != 0;
  }
};

/// How a struct or a Layout gives a compartment its role, for messages.
inline constexpr Advice marked_infected = mention("infected", "marked malaria::infected");

struct ModelEvents;
struct Claims;
struct StatedControls;

struct Description {
  std::string name;
  List<CompartmentInfo> compartments;
  List<ParameterInfo> parameters;
  Indices infected;
  Indices uninfected;  // auxiliary states included
  std::unordered_map<std::string, Index> compartment_places;
  std::unordered_map<std::string, Index> parameter_places;

  /// If a file's reader knows that the model has no R0, or that its flows are not single events and
  /// so cannot be run stochastically, these say why.
  std::string r0_needs;
  std::string no_events;
  /// From a file's reader: what is allowed, but may not be what its author meant.
  List<std::string> remarks;
  /// For a model that is given as equations, the terms that were taken for new infections.
  std::string understood;
  /// A file's timed events, what its paper claims, and its control problem. Each is null if there
  /// is none.
  std::shared_ptr<const ModelEvents> events;
  std::shared_ptr<const Claims> claims;
  std::shared_ptr<const StatedControls> controls;
  List<JointLimit> joint_limits;
  /// Parameters that are the fraction of people in a class which nobody enters or leaves, each with
  /// advice on what to change instead. A run can raise one from 0, once: any other change would
  /// give people the history of another class.
  List<std::pair<Index, std::string>> class_fractions;
  /// The unit of time that a file declares, such as "year", or empty.
  std::string time_unit;
  /// The constants of an SBML file that had to become plain numbers, and so are no parameters.
  List<std::string> fixed_names;
  /// Whether the guess is a file's start state, and not only a rough disease-free one.
  bool declares_start = false;
  /// The time at which that state holds, if the file says. Otherwise it holds wherever a run
  /// begins.
  std::optional<double> start_time;

  /// A message lists no more names or values than this.
  static constexpr Index most_listed = 24;

  void add(CompartmentInfo compartment) {
    claim("compartment", compartment.name, compartment_places);
    (compartment.role == Role::infected ? infected : uninfected).push_back(size());
    compartments.push_back(std::move(compartment));
  }
  void add(ParameterInfo parameter) {
    claim("parameter", parameter.name, parameter_places);
    parameters.push_back(std::move(parameter));
  }

  Index size() const { return compartments.size(); }
  bool is_infected(Index i) const { return compartments[i].role == Role::infected; }
  bool is_auxiliary(Index i) const { return compartments[i].role == Role::auxiliary; }
  std::string_view name_of(Index i) const { return compartments[i].name; }

  bool has_compartments_of(const Description& other) const {
    const auto same = [](const auto& a, const auto& b) {
      return a.name == b.name && a.role == b.role;
    };
    return this == &other || std::equal(compartments.begin(), compartments.end(),
                                        other.compartments.begin(), other.compartments.end(), same);
  }
  bool has_layout_of(const Description& other) const {
    const auto same = [](const auto& a, const auto& b) {
      return a.name == b.name && a.domain == b.domain;
    };
    return this == &other || (has_compartments_of(other) &&
                              std::equal(parameters.begin(), parameters.end(),
                                         other.parameters.begin(), other.parameters.end(), same));
  }

  template <class... Parts>
  [[noreturn, gnu::cold]] void fail(const Parts&... parts) const {
    fail_with(name, {parts...});
  }

  /// Throws if `p` is one of the class fractions.
  void require_free_to_vary(Index p) const {
    for (const auto& [fraction, advice] : class_fractions) {
      if (fraction != p) continue;
      fail(parameters[p].name, " can only be set once, from 0, since nobody changes class; ",
           advice);
    }
  }

  [[noreturn]] void fail_compartment(Index i) const {
    fail("there is no compartment ", i, "; they are numbered 0 to ", size() - 1);
  }

  void require_compartment(Index i) const {
    if (i < 0 || i >= size()) fail_compartment(i);
  }

  void require_size(Index entries) const {
    if (entries != size()) {
      fail("a state has ", entries, " entries, but the model has ", size(), " compartments");
    }
  }

  Index find_compartment(std::string_view wanted) const {
    const auto found = compartment_places.find(std::string(wanted));
    if (found != compartment_places.end()) return found->second;
    fail("no compartment is named \"", wanted.substr(0, 100), "\"",
         parameter_places.contains(std::string(wanted))
             ? "; that is a parameter"
             : suggestion(wanted, size(), [&](Index i) { return name_of(i); }));
  }

  std::string names_of(const Indices& which) const {
    return listed(which.size(), [&](Index k) { return std::string(name_of(which[k])); });
  }

  std::string name_of(const Arc& arc) const {
    if (arc.of_auxiliary) return text("the change of ", name_of(arc.to));
    if (arc.from == outside) {
      return text(arc.infection ? "the infection of " : "the inflow to ", name_of(arc.to));
    }
    if (arc.to == outside) return text("the outflow from ", name_of(arc.from));
    return text("the flow from ", name_of(arc.from), " to ", name_of(arc.to));
  }

  /// A state for a message, as "(S = 10, I = 0)".
  template <class Vector>
  std::string show(const Vector& x) const {
    return "(" +
           listed(size(),
                  [&](Index i) { return text(name_of(i), " = ", format_number(x[i], 6)); }) +
           ")";
  }

 private:
  template <class Item>
  static std::string listed(Index count, const Item& item) {
    std::string list;
    for (Index k = 0; k < std::min(count, most_listed); ++k) list_item(list, item(k));
    return count > most_listed ? text(list, " and ", count - most_listed, " more") : list;
  }

  void claim(std::string_view kind, const std::string& wanted,
             std::unordered_map<std::string, Index>& places) const {
    if (wanted.empty()) fail("a ", kind, " needs a name");
    if (!places.try_emplace(wanted, std::ssize(places)).second) {
      fail("two ", kind, "s are named \"", wanted, "\"");
    }
  }
};

/// A struct's name for messages: "Seir" from "users::Seir<double>".
inline std::string short_type_name(const std::type_info& type) {
  std::string name = boost::core::demangle(type.name());
  name = name.substr(0, name.find('<'));
  const std::size_t last = name.find_last_of(": ");
  return last == std::string::npos ? name : name.substr(last + 1);
}

using SharedDescription = std::shared_ptr<const Description>;

template <class M>
MALARIA_LOCAL [[gnu::noinline]] const SharedDescription& struct_description() {
  static const SharedDescription description = [] {
    auto result = std::make_shared<Description>();
    result->name = short_type_name(typeid(M));
    for (const Compartment& c : compartment_table<M>)
      result->add(CompartmentInfo{std::string(c.name), c.role});
    for (const auto& p : parameter_table<M>) {
      result->add(
          ParameterInfo{std::string(p.name), p.domain, std::string(p.symbol), std::string(p.unit)});
    }
    return result;
  }();
  return description;
}

template <class M>
const Description& describe() {
  return *struct_description<M>();
}

template <class M>
const SharedDescription& shared_description([[maybe_unused]] const M& model) {
  if constexpr (is_dynamic<M>) {
    return data_of(model).recorded->model;
  } else {
    return struct_description<M>();
  }
}

template <class M>
const Description& describe(const M& model) {
  return *shared_description(model);
}

/// The description for a result. A struct's comes from its type, and a DynamicModel's is `kept` in
/// the result.
template <class M>
const Description& describe_result([[maybe_unused]] const Description* kept) {
  if constexpr (is_dynamic<M>) {
    if (kept == nullptr) fail("this result was not computed from a model, so it has no names");
    return *kept;
  } else {
    return describe<M>();
  }
}

}  // namespace malaria::detail
