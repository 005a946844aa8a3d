// How functions name a parameter, and with_parameter, which changes one.
#pragma once

#include <concepts>
#include <limits>
#include <optional>
#include <string>
#include <string_view>

#include "malaria/core/detail/description.hpp"
#include "malaria/core/detail/names.hpp"
#include "malaria/core/interval.hpp"

namespace malaria {
namespace detail {

/// The least and the greatest normal double in a domain.
constexpr Interval bounds(Domain domain) {
  using Limits = std::numeric_limits<double>;
  switch (domain) {
    case Domain::nonnegative:
      return {0.0, Limits::max()};
    case Domain::positive:
      return {Limits::min(), Limits::max()};
    case Domain::probability:
      return {0.0, 1.0};
    default:
      return {Limits::lowest(), Limits::max()};
  }
}

constexpr bool admits(Domain domain, double value) {
  // Where subnormal numbers are flushed, 0 is not below the least of them.
  const bool above = domain == Domain::positive ? value > 0 : value >= bounds(domain).lower;
  return above && value <= bounds(domain).upper;
}

constexpr std::string_view rule(Domain domain) {
  switch (domain) {
    case Domain::nonnegative:
      return "finite and nonnegative";
    case Domain::positive:
      return "finite and positive";
    case Domain::probability:
      return "a probability, from 0 to 1";
    default:
      return "finite";
  }
}

/// `when` qualifies the value, as in " at t = 100".
inline std::string broken_rule(std::string_view name, double value, Domain domain,
                               std::string_view when = {}) {
  return text(name, " is ", format_number(value), when, ", but must be ", rule(domain));
}

/// Checks an argument or option of `owner`, a function or a model.
inline void require(std::string_view owner, std::string_view name, double value, Domain domain) {
  if (!admits(domain, value)) fail(owner, ": ", broken_rule(name, value, domain));
}

inline void require_parameter(const Description& model, Index index, double value,
                              std::string_view when = {}) {
  const ParameterInfo& parameter = model.parameters[index];
  if (!admits(parameter.domain, value)) {
    model.fail(broken_rule(parameter.name, value, parameter.domain, when));
  }
}

/// `value_of` gives the value of a parameter by its number.
template <class ValueOf>
void require_joint_limit(const Description& model, const JointLimit& limit, const ValueOf& value_of,
                         std::string_view when = {}) {
  if (!limit.may_break([&](Index p) { return Interval{value_of(p), value_of(p)}; })) return;
  model.fail(model.parameters[limit.first].name, " is ", value_of(limit.first), " and ",
             model.parameters[limit.second].name, " is ", value_of(limit.second), when, ", but ",
             limit.rule);
}

inline void require_joint_limits(const Description& model, const List<double>& values) {
  for (const JointLimit& limit : model.joint_limits)
    require_joint_limit(model, limit, [&](Index p) { return values[p]; });
}

/// Checks the values of all parameters, alone and together.
inline void require_values(const Description& model, const List<double>& values) {
  for (Index p = 0; p < values.size(); ++p) require_parameter(model, p, values[p]);
  require_joint_limits(model, values);
}

template <class M>
Index count_parameters([[maybe_unused]] const M& model) {
  if constexpr (is_dynamic<M>) {
    return data_of(model).values.size();
  } else {
    return parameter_count<M>;
  }
}

template <class M>
List<double> parameter_values(const M& model) {
  List<double> values(count_parameters(model));
  for (Index i = 0; i < values.size(); ++i) values[i] = parameter_at(model, i);
  return values;
}

template <class M>
bool parameters_admitted(const M& model) {
  bool admitted = true;
  if constexpr (is_dynamic<M>) {
    for (Index i = 0; i < count_parameters(model); ++i) {
      admitted &= admits(describe(model).parameters[i].domain, parameter_at(model, i));
    }
    for (const JointLimit& limit : describe(model).joint_limits) {
      admitted &= !limit.may_break([&](Index p) {
        return Interval{parameter_at(model, p), parameter_at(model, p)};
      });
    }
  } else {
#pragma GCC unroll 128
    for (Index i = 0; i < parameter_count<M>; ++i) {
      admitted &= admits(at(parameter_table<M>, i).domain, parameter_at(model, i));
    }
  }
  return admitted;
}

template <class M>
void require_parameters(const M& model) {
  if (!parameters_admitted(model)) require_values(describe(model), parameter_values(model));
}

/// `which` says what the state is for, as in "the initial ".
template <class Values>
void require_state(const Description& model, const Values& x, std::string_view which) {
  model.require_size(x.size());
  for (Index i = 0; i < model.size(); ++i) {
    const Domain domain = model.is_auxiliary(i) ? real : nonnegative;
    if (!admits(domain, x[i])) model.fail(which, broken_rule(model.name_of(i), x[i], domain));
  }
}

inline std::string unknown_parameter(const Description& model, std::string_view name) {
  if (std::find(model.fixed_names.begin(), model.fixed_names.end(), name) !=
      model.fixed_names.end())
    return text(name,
                " became a plain number when the file was read, since a trigger or a function such "
                "as floor needs one; change it in the file");
  std::string message = text("no parameter is named \"", name.substr(0, 100), "\"");
  if (model.compartment_places.contains(std::string(name)))
    return message + "; that is a compartment";
  const ParameterInfo* nearest = nullptr;
  Index least = unrelated;
  for (const ParameterInfo& parameter : model.parameters) {
    Index distance = name_distance(name, parameter.name);
    // Short symbols are near everything, so only a near miss counts.
    const Index by_symbol = name_distance(name, parameter.symbol);
    if (!parameter.symbol.empty() && by_symbol <= 4) distance = std::min(distance, by_symbol);
    if (distance < least) {
      least = distance;
      nearest = &parameter;
    }
  }
  return nearest == nullptr ? message : text(message, "; did you mean \"", nearest->name, "\"?");
}

/// The parameter with this name or, failing that, this symbol; or else all that are name[...].
inline Indices find_parameters(const Description& model, std::string_view name) {
  const auto exact = model.parameter_places.find(std::string(name));
  if (exact != model.parameter_places.end()) return {exact->second};
  const auto where = [&](const auto& test) {
    return indices_where(model.parameters.size(),
                         [&](Index i) { return !name.empty() && test(model.parameters[i]); });
  };
  Indices found = where([&](const ParameterInfo& p) { return family_of(p.name) == name; });
  if (found.empty()) found = where([&](const ParameterInfo& p) { return p.symbol == name; });
  if (found.empty()) model.fail(unknown_parameter(model, name));
  for (const Index i : found) {
    if (family_of(model.parameters[i].name) != family_of(model.parameters[found[0]].name)) {
      model.fail("several parameters have the symbol \"", name, "\"");
    }
  }
  return found;
}

inline Index find_parameter(const Description& model, std::string_view name) {
  const Indices found = find_parameters(model, name);
  if (found.size() > 1) {
    model.fail("\"", name, "\" stands for ", found.size(),
               " parameters, but this needs one, such as \"", model.parameters[found[0]].name,
               "\"; or give the model one that multiplies them all");
  }
  return found[0];
}

/// A parameter of M, given by name, by symbol, as `&M::member`, or by a DynamicModel's number.
template <class M>
class KeyOf {
 public:
  template <std::convertible_to<std::string_view> Name>
  KeyOf(const Name& name) : name_(std::string_view(name)) {
    // A misspelling fails here, where it is written.
    if constexpr (!is_dynamic<M>) all(describe<M>());
  }

  template <class Base>
  requires std::derived_from<M, Base> KeyOf(double Base::*member) : index_(0) {
    while (*index_ < parameter_count<M> && at(parameter_table<M>, *index_).member != member)
      ++*index_;
    if (*index_ == parameter_count<M>) describe<M>().fail("a null pointer names no parameter");
  }

  KeyOf(int index) requires is_dynamic<M> : index_(index) {}
  template <std::same_as<CompartmentId> Id>
  KeyOf(Id compartment) = delete;  // A compartment's handle is no parameter.

  Index one(const Description& model) const {
    if (!index_) return find_parameter(model, name_);
    if (*index_ < 0 || *index_ >= model.parameters.size()) {
      model.fail("there is no parameter ", *index_, " among its ", model.parameters.size());
    }
    return *index_;
  }

  /// A name without its [stratum] stands for every stratum.
  Indices all(const Description& model) const {
    return index_ ? Indices{one(model)} : find_parameters(model, name_);
  }

 private:
  std::string name_;
  std::optional<Index> index_;
};

}  // namespace detail

/// An argument that names a parameter of M: its name, its symbol, or `&M::member`, which is
/// checked at compile time. An unknown name throws an Error that suggests the nearest. A
/// DynamicModel also takes the number that its Layout gave.
template <class M>
using ParameterKey = std::type_identity_t<detail::KeyOf<M>>;

/// A copy of `model` with one parameter changed.
///
///     const auto netted = malaria::with_parameter(model, "biting_rate", 0.1);
///
/// A name without its [stratum] changes every stratum. Throws Error if the name is unknown or the
/// value is outside the parameter's domain.
template <Model M>
M with_parameter(M model, ParameterKey<M> parameter, double value) {
  for (const detail::Index index : parameter.all(detail::describe(model))) {
    detail::require_parameter(detail::describe(model), index, value);
    detail::parameter_at(model, index) = value;
  }
  return model;
}

}  // namespace malaria
