// Pontryagin's necessary conditions for the control problem that a model file states: the
// Hamiltonian, the adjoint equations, and each control's formula.
//
// A flow from X to Y adds its rate times (lambda_Y - lambda_X) to the Hamiltonian, so the
// conditions are written flow by flow, as papers print them.
#pragma once

#include "malaria/core/detail/stated_controls.hpp"
#include "malaria/formulas/derivation.hpp"

namespace malaria::detail {

class Pontryagin {
  using Part = DerivedForm::Part;

 public:
  /// Adds the conditions to `result`. `parameters` are the exact values to put in.
  Pontryagin(Algebra& algebra, Typesetter& write, const System& system,
             const List<Fraction>& parameters, DerivedForms& result)
      : algebra_(algebra), write_(write), system_(system), model_(system.model()), result_(result) {
    List<Fraction> inputs;
    for (Index i = 0; i < model_.size(); ++i) {
      inputs.push_back(symbol({FurtherSymbol::Kind::state, i}));
      adjoints_.push_back(symbol({FurtherSymbol::Kind::adjoint, i}));
    }
    inputs.insert(inputs.end(), parameters.begin(), parameters.end());
    const Recording& flows = system.recorded().before_rewriting();
    Indices nodes = flows.rates;
    nodes.push_back(flows.find_observed(model_.controls->cost));
    if (dependants(flows.tape, time_only(flows))[nodes.back()] != 0)
      throw NoClosedForm("the cost depends on time");
    const ExactFlows exact(algebra, flows.tape, inputs, nodes);
    List<Fraction> values;
    for (const Index node : nodes) values.push_back(exact[node]);
    add(Part::hamiltonian, 0, weighted(values));
    for (Index i = 0; i < model_.size(); ++i)
      add(Part::adjoint, i, weighted(negated({exact.derivatives(nodes, i)})[0]));
    for (const StatedControls::Control& control : model_.controls->all) {
      const auto place = model_.parameter_places.find(control.name);
      const bool is_given =
          place != model_.parameter_places.end() &&
          add_control(control, place->second,
                      exact.derivatives(nodes, flows.parameter_node(place->second)));
      if (!is_given)
        result.notes.push_back(
            text("The control ", control.name,
                 ": no closed form is given, since that needs one parameter in which the cost is "
                 "quadratic and convex, and the flows are linear."));
    }
  }

 private:
  static List<char> time_only(const Recording& flows) {
    List<char> marks(flows.time_node() + 1);
    marks.back() = 1;
    return marks;
  }

  Fraction symbol(FurtherSymbol meaning) {
    const Index v = algebra_.add({.is_positive = meaning.kind == FurtherSymbol::Kind::state}, 1e-3);
    result_.symbols[v - system_.parameter_count()] = meaning;
    return algebra_.variable(v);
  }

  void add(Part part, Index row, const Symbol& value) {
    result_.all.push_back({part, row, 0, write_.node_of(value)});
  }

  /// The last of `values`, which is for the cost, plus each flow's times the adjoints at its ends.
  Symbol weighted(const List<Fraction>& values) {
    std::map<std::pair<Index, Index>, List<Fraction>> by_ends;
    for (Index k = 0; k + 1 < values.size(); ++k) {
      const Arc& arc = system_.recorded().declared[k];
      if (!values[k].is_zero() && arc.from != arc.to)
        by_ends[{arc.from, arc.to}].push_back(values[k]);
    }
    Symbol total = write_({values.back()});
    for (const auto& [ends, terms] : by_ends) {
      const Fraction rate = algebra_.sum(terms);
      const bool is_negative = rate.coefficient.sign() < 0;
      const auto [from, to] = is_negative ? std::pair(ends.second, ends.first) : ends;
      const Symbol size = write_({is_negative ? -rate : rate});
      const auto adjoint = [&](Index i) { return write_({adjoints_[i]}); };
      total = to == outside
                  ? total - size * adjoint(from)
                  : total + size * (from == outside ? adjoint(to) : adjoint(to) - adjoint(from));
    }
    return total;
  }

  /// `slopes` are the derivatives by the control. False if they do not give it a formula.
  bool add_control(const StatedControls::Control& control, Index p, List<Fraction> slopes) {
    const Fraction curvature = algebra_.derivative(slopes.back(), p);
    slopes.back() = algebra_.difference(slopes.back(), curvature * algebra_.variable(p));
    const auto reads_control = [&](const Fraction& value) { return algebra_.depends(value, p); };
    if (algebra_.sign_of(curvature) <= 0 || reads_control(curvature) ||
        std::any_of(slopes.begin(), slopes.end(), reads_control))
      return false;
    const Symbol free = weighted(negated({slopes})[0]) / write_({curvature});
    add(Part::control, p, minimum(bound(control.upper), maximum(bound(control.lower), free)));
    return true;
  }

  Symbol bound(const Formula& formula) {
    return write_({exact_value(algebra_, formula, [&](const Formula::Input& input) {
      return algebra_.variable(input.index);
    })});
  }

  Algebra& algebra_;
  Typesetter& write_;
  const System& system_;
  const Description& model_;
  DerivedForms& result_;
  List<Fraction> adjoints_;
};

}  // namespace malaria::detail
