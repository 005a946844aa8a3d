// Reads the `control` and `minimize` statements of a model file.
#pragma once

#include "malaria/core/detail/stated_controls.hpp"
#include "malaria/io/detail/model_files/scope.hpp"

namespace malaria::detail {

/// The cost becomes an observed quantity, unless it is the name of one.
template <class Use>
std::string observe_cost(ModelScope<Use>& scope, const Expression& cost) {
  const List<std::string>& observed = scope.recorder->so_far().observed_names;
  const auto is_observed = [&](const std::string& name) {
    return std::count(observed.begin(), observed.end(), name) > 0;
  };
  if (cost.kind == Expression::Kind::reference && is_observed(scope.full_name(cost.reference)))
    return scope.full_name(cost.reference);
  std::string name = "running_cost";
  while (scope.known.contains(name)) name += '_';
  scope.recorder->observe(name, scope.evaluate(cost));
  return name;
}

template <class Use>
StatedControls::Control control_in(ModelScope<Use>& scope, const Statement& statement,
                                   const List<double>& values) {
  const auto bound = [&](const Expression& written) {
    const Index node = scope.evaluate(written).node(scope.recorder->tape());
    Formula formula = FormulaCopier<Use>(*scope.about, scope.recorder->tape(), {}, scope.r0)(node);
    const auto is_parameter = [](const Formula::Input& input) {
      return input.source == Formula::Source::parameter;
    };
    if (!std::all_of(formula.inputs.begin(), formula.inputs.end(), is_parameter))
      scope.syntax.fail_at(written.reference.token,
                           "the bound of a control may depend only on parameters");
    return formula;
  };
  StatedControls::Control control{scope.full_name(statement.to), bound(statement.left.value()),
                                  bound(statement.values[0])};
  const auto is_named = [&](const ParameterInfo& info) {
    return info.name == control.name || family_of(info.name) == control.name;
  };
  if (std::none_of(scope.about->parameters.begin(), scope.about->parameters.end(), is_named))
    scope.syntax.fail_at(statement.to.token,
                         "a control is a parameter, so declare it first: parameter ", control.name,
                         " = 0");
  if (!(control.lower({values.data()}) < control.upper({values.data()})))
    scope.syntax.fail_at(statement.to.token, "the bounds of ", control.name, " must increase");
  return control;
}

/// Adds them to the scope's description. `values` are the file's parameters.
template <class Use>
void read_controls(ModelScope<Use>& scope, const List<double>& values) {
  StatedControls stated;
  Token last;
  scope.each([&](const Statement& statement, const Expression* value) {
    if (statement.kind < Statement::Kind::control) return;
    last = statement.start;
    if (statement.kind == Statement::Kind::control) {
      const StatedControls::Control control = control_in(scope, statement, values);
      if (std::any_of(stated.all.begin(), stated.all.end(),
                      [&](const auto& other) { return other.name == control.name; }))
        scope.syntax.fail_at(statement.to.token, control.name, " is already a control");
      return stated.all.push_back(control);
    }
    if (!stated.cost.empty())
      scope.syntax.fail_at(last, "a file has one minimize line; add the costs up in it");
    stated.cost = observe_cost(scope, *value);
  });
  if (stated.all.empty() != stated.cost.empty())
    scope.syntax.fail_at(last, "a file needs both a control line and a minimize line, or neither");
  if (!stated.all.empty())
    scope.about->controls = std::make_shared<const StatedControls>(std::move(stated));
}

}  // namespace malaria::detail
