// Checks the closed forms beyond R0 against the numerical analysis, and puts all forms together.
#pragma once

#include "malaria/analysis/bifurcation.hpp"
#include "malaria/analysis/endemic.hpp"
#include "malaria/formulas/presentation.hpp"
#include "malaria/theorems/further_forms.hpp"

namespace malaria::detail {

/// Withholds each part that differs from the numerical result at one set of parameter values.
template <class Use = OnUse>
class FurtherCheck {
  using Part = DerivedForm::Part;

 public:
  FurtherCheck(DerivedForms& forms, const System& system, const Vector& disease_free)
      : forms_(forms), system_(system), disease_free_(disease_free) {
    const Matrix jacobian = system.linearize(disease_free).jacobian.dense();
    check({Part::jacobian}, [&] { return has_entries_of(jacobian); });
    check({Part::factor}, [&] { return has_eigenvalues(); });
    check({Part::endemic}, [&] { return is_at_rest(Part::endemic, with_r0()); });
    check({Part::coefficient, Part::force, Part::by_unknown}, [&] { return has_endemic_roots(); });
    check({Part::a, Part::b, Part::backward}, [&] { return has_bifurcation(); });
    check({Part::hamiltonian, Part::adjoint, Part::control},
          [&] { return has_slopes_of_hamiltonian(); });
  }

 private:
  /// The forms of one part, each with its value.
  List<std::pair<DerivedForm, double>> values_of(Part part,
                                                 const FurtherValues& further = {}) const {
    const List<double> values = forms_.values_at(system_, disease_free_, further);
    List<std::pair<DerivedForm, double>> found;
    for (const DerivedForm& form : forms_.all) {
      if (form.part == part) found.emplace_back(form, values[form.node]);
    }
    return found;
  }

  /// The parts stand or fall together.
  template <class Agrees>
  void check(const List<Part>& parts, const Agrees& agrees) {
    const auto own = values_of(parts[0]);
    try {
      if (own.empty() || agrees()) return;
    } catch (const Error&) {
      return;  // there is no numerical result here, as where R0 cannot reach 1
    }
    withhold(forms_, own[0].first, system_.model(),
             "the one that was found differs from the numerical result");
    for (const Part part : parts) forms_.drop(part);
  }

  FurtherValues with_r0() const {
    const auto is_r0 = [](const auto& entry) {
      return entry.second.kind == FurtherSymbol::Kind::r0;
    };
    return {.r0 = std::any_of(forms_.symbols.begin(), forms_.symbols.end(), is_r0)
                      ? reproduction_number<Use>(system_)
                      : 1};
  }

  bool has_entries_of(const Matrix& jacobian) const {
    const auto entries = values_of(Part::jacobian);
    return std::all_of(entries.begin(), entries.end(), [&](const auto& entry) {
      const double expected = jacobian(entry.first.row, entry.first.column);
      return std::abs(entry.second - expected) <=
             1e-7 * std::abs(expected) +
                 1e-12 * jacobian.row(entry.first.row).cwiseAbs().maxCoeff();
    });
  }

  /// The product of the factors is compared with that over the eigenvalues, on the scale of each.
  bool has_eigenvalues() const {
    const std::vector<std::complex<double>> eigenvalues =
        stability_near<Use>(system_, disease_free_).eigenvalues;
    FurtherValues further = with_r0();
    for (const std::complex<double>& own : eigenvalues) {
      further.eigenvalue = 2.71 * std::abs(own);
      std::complex<double> expected = 1;
      for (const std::complex<double>& other : eigenvalues) expected *= further.eigenvalue - other;
      double product = 1;
      for (const auto& factor : values_of(Part::factor, further)) product *= factor.second;
      const bool is_sharp = std::abs(own) > 1e-8 * std::abs(eigenvalues.back());
      if (is_sharp && !(std::abs(product - expected) <= 1e-5 * std::abs(expected))) return false;
    }
    return true;
  }

  /// The formulas give an equilibrium even where that is not positive. One that is not real is
  /// passed.
  bool is_at_rest(Part part, const FurtherValues& further) const {
    Vector x = Vector::Zero(system_.size());
    for (const auto& [form, value] : values_of(part, further)) x[form.row] = value;
    const Vector rates = system_.rates(x);
    const bool is_near_threshold = std::abs(further.r0 - 1) < 1e-6 && further.r0 != 1;
    return !rates.allFinite() || is_near_threshold ||
           (system_.net(rates).array().abs() <= 1e-5 * system_.gross(rates).array()).all();
  }

  bool has_endemic_roots() const {
    FurtherValues further = with_r0();
    for (const Vector& x : find_endemic<Use>(system_).states) {
      further.state = x;
      further.force = values_of(Part::force, further).at(0).second;
      double net = 0;
      double gross = 0;
      for (const auto& [form, value] : values_of(Part::coefficient, further)) {
        net += value * std::pow(further.force, form.row);
        gross += std::abs(value * std::pow(further.force, form.row));
      }
      if (!(std::abs(net) <= 1e-6 * gross) || !is_at_rest(Part::by_unknown, further)) return false;
    }
    return true;
  }

  bool has_bifurcation() const {
    const auto [form, a] = values_of(Part::a)[0];
    const Bifurcation found = bifurcation_of<Use>(system_, form.row);
    return relative_difference(a, found.a) <= 1e-5 &&
           relative_difference(values_of(Part::b)[0].second, found.b) <= 1e-5 &&
           (values_of(Part::backward)[0].second > 0) == (found.direction == Direction::backward);
  }

  /// The derivative of the Hamiltonian by one input of the tape, and the size of its terms.
  static Drift hamiltonian_slope(const System& system, const FurtherValues& at, Index input) {
    const Recording& flows = system.recorded();
    const List<Tangent> values = system.evaluate_along(at.state, {{input, 1.0}});
    const auto adjoint = [&](Index i) { return i == outside ? 0.0 : at.adjoints[i]; };
    Drift slope;
    for (Index k = 0; k <= flows.rates.size(); ++k) {
      const double term =
          k == flows.rates.size()
              ? values[flows.find_observed(system.model().controls->cost)].tangent[0]
              : values[flows.rates[k]].tangent[0] *
                    (adjoint(flows.declared[k].to) - adjoint(flows.declared[k].from));
      slope.net.add(term);
      slope.gross += std::abs(term);
    }
    return slope;
  }

  /// At a random state, each adjoint must fall by the slope, and no control may gain by moving.
  bool has_slopes_of_hamiltonian() const {
    Random random(1);
    FurtherValues at{.state = Vector(system_.size()), .adjoints = Vector(system_.size())};
    for (Index i = 0; i < system_.size(); ++i)
      std::tie(at.state[i], at.adjoints[i]) =
          std::pair{random.uniform(0.01, 0.1), random.uniform()};
    for (const auto& [form, value] : values_of(Part::adjoint, at)) {
      const Drift slope = hamiltonian_slope(system_, at, form.row);
      if (!(std::abs(value + slope.net.value()) <= 1e-9 * slope.gross)) return false;
    }
    for (const auto& [form, value] : values_of(Part::control, at)) {
      const Drift slope = hamiltonian_slope(system_.with(form.row, value), at,
                                            system_.recorded().parameter_node(form.row));
      for (const auto& [name, lower, upper] : system_.model().controls->all) {
        const double bound = (slope.net.value() > 0 ? lower : upper)({system_.parameters().data()});
        if (name == system_.model().parameters[form.row].name && !slope.is_below(1e-9) &&
            relative_difference(value, bound) > 1e-12)
          return false;
      }
    }
    return true;
  }

  DerivedForms& forms_;
  const System& system_;
  const Vector& disease_free_;
};

template <class Use = OnUse>
void check_further_forms(DerivedForms& forms, const System& system, const Vector& disease_free) {
  const FurtherCheck<Use> at_own_values(forms, system, disease_free);
  const System nearby = nearby_systems(system)[0];
  try {
    const Vector state = find_disease_free<Use>(nearby);
    const bool loses_population = (state.array() == 0 && disease_free.array() != 0).any();
    if (!loses_population && meets_conditions(forms, nearby, state))
      FurtherCheck<Use>(forms, nearby, state);
  } catch (const Error&) {
    // There is no disease-free equilibrium to compare with here.
  }
}

template <class Use = OnUse>
ClosedForms closed_forms(const System& system) {
  const UntrappedArithmetic untrapped;
  const Description& model = system.model();
  if (system.size() > Derivation::most_compartments ||
      system.parameter_count() > Derivation::most_parameters) {
    return {.model = model.name,
            .notes = {text("No closed form is given, since the model passes the limit of ",
                           Derivation::most_compartments, " compartments or that of ",
                           Derivation::most_parameters, " parameters.")}};
  }
  const Vector state = find_disease_free(system);
  std::string no_r0;
  try {
    reproduction_number(system);
  } catch (const Error& error) {
    no_r0 = text(error.what(), '.');
  }
  DerivedForms derived = FullDerivation(system, state, no_r0).finish();
  // Where a value is 0 or equals another, several roots may agree there, and the wrong one be
  // taken.
  if (const std::optional<System> nearby = check_numerically(derived, system)) {
    DerivedForms general = FullDerivation(*nearby, find_disease_free(*nearby), no_r0).finish();
    check_numerically(general, system);
    if (general.all.size() > derived.all.size()) derived = std::move(general);
  }
  check_further_forms<Use>(derived, system, state);
  return Presentation(model, std::move(derived)).forms();
}

}  // namespace malaria::detail
