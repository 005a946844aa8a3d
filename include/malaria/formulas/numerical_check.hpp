// Checks each derived formula against the numerical analysis, which shares none of its code, at the
// model's values and at a few nearby. A formula that differs is withheld, with a note.
#pragma once

#include "malaria/analysis/sensitivity.hpp"
#include "malaria/formulas/derivation.hpp"
#include "malaria/tape/error_bounds.hpp"

namespace malaria::detail {

/// The numerical results at one set of parameter values.
class NumericalResults {
  using Part = DerivedForm::Part;

 public:
  const Vector state;

  explicit NumericalResults(System system)
      : state(find_disease_free(system)), system_(std::move(system)) {}

  /// Throws Error if there is no numerical result to compare with.
  bool agrees(const DerivedForm& form, double value) {
    const auto is_near = [&](double expected, double noise) {
      return std::abs(value - expected) <= 1e-7 * std::abs(expected) + noise;
    };
    if (form.part > Part::critical) return true;
    if (form.part == Part::disease_free) return is_near(state[form.row], 1e-14 * largest(state));
    if (form.part == Part::r0) return is_near(reproduction_number(system_), 0);
    if (form.part == Part::critical) {
      if (value < 0) require_parameter(system_.model(), form.row, value);
      return std::abs(reproduction_number(system_.with(form.row, value)) - 1) <= 1e-7;
    }
    if (form.part == Part::index) {
      if (indices_.empty()) indices_ = r0_indices(system_);
      return is_near(at(indices_, form.row).value, 1e-9);
    }
    if (!matrices_) matrices_ = generation_matrices(system_);
    const Matrix& matrix =
        form.part == Part::f ? matrices_->F : (form.part == Part::v ? matrices_->V : matrices_->K);
    return is_near(matrix(form.row, form.column), 1e-14 * matrix.cwiseAbs().maxCoeff());
  }

 private:
  System system_;
  std::optional<NextGeneration> matrices_;
  std::vector<Named<double>> indices_;
};

/// Withholds the whole part that a form belongs to, or only that form if it is a critical value.
inline void withhold(DerivedForms& forms, const DerivedForm& form, const Description& model,
                     const std::string& why) {
  constexpr Array<std::string_view, 19> subjects{
      {"The disease-free equilibrium", "F", "V", "The next-generation matrix", "R0",
       "The sensitivity indices", "The critical value of ", "The Jacobian",
       "The characteristic polynomial", "The endemic equilibrium", "The force of infection",
       "The endemic polynomial", "The endemic equilibrium in terms of the polynomial's root",
       "The coefficient a", "The coefficient b", "The condition for a backward bifurcation",
       "The Hamiltonian", "The adjoint equations", "The controls"}};
  const bool is_critical = form.part == DerivedForm::Part::critical;
  const auto belongs = [&](const DerivedForm& other) {
    return other.part == form.part && (!is_critical || other.row == form.row);
  };
  if (std::erase_if(forms.all, belongs) == 0) return;
  forms.notes.push_back(text(subjects[form.part],
                             is_critical ? model.parameters[form.row].name : "",
                             ": no closed form is given, since ", why, '.'));
}

/// At the model's own values every formula must be confirmed. Elsewhere it must not be refuted.
inline void check_at(DerivedForms& forms, const System& system, NumericalResults& results,
                     bool is_own) {
  const List<double> values = forms.values_at(system, results.state);
  for (const DerivedForm& form : List<DerivedForm>(forms.all)) {
    if (!is_own && forms.has_rivals && form.part >= DerivedForm::Part::index) continue;
    try {
      if (!results.agrees(form, values[form.node]))
        withhold(forms, form, system.model(),
                 "the one that was found differs from the numerical result");
    } catch (const Error& error) {
      if (is_own)
        withhold(forms, form, system.model(), text("it could not be checked (", error.what(), ')'));
    }
  }
}

/// Values near the model's own at which no formula may rest on a coincidence: one set without the
/// zeros, one for each of the first zeros alone, and two in which no values are equal any more.
inline List<System> nearby_systems(const System& system) {
  constexpr Index most_zeros = 20;
  Random random(1);
  const Indices zeros = indices_where(system.parameter_count(), [&](Index p) {
    return system.parameter(p) == 0 && system.with(p, 1e-3).is_autonomous();
  });
  List<double> filled = system.parameters();
  for (const Index p : zeros) filled[p] = random.uniform(1e-3, 1e-2);
  List<System> systems;
  for (List<double> values : {filled, system.parameters()}) {
    for (double& value : values) value *= random.uniform(0.9, 1);
    systems.emplace_back(system.recorded_ptr(), values);
  }
  if (zeros.size() > 1) systems.emplace_back(system.recorded_ptr(), filled);
  for (Index k = 0; k < std::min(zeros.size(), most_zeros); ++k)
    systems.push_back(system.with(zeros[k], filled[zeros[k]]));
  return systems;
}

/// Whether the formulas' conditions, such as that births equal deaths, hold at these values.
inline bool meets_conditions(const DerivedForms& forms, const System& system, const Vector& state) {
  const List<double> values = forms.values_at(system, state);
  const List<double> errors = error_bounds(forms.formulas.tape, values, {}, 1e-9);
  return std::all_of(forms.all.begin(), forms.all.end(), [&](const DerivedForm& form) {
    return form.part != DerivedForm::Part::condition ||
           std::abs(values[form.node]) <= errors[form.node];
  });
}

/// Returns the first nearby system at which a formula was refuted, if there is one.
inline std::optional<System> check_numerically(DerivedForms& forms, const System& system) {
  NumericalResults own(system);
  check_at(forms, system, own, true);
  std::optional<System> refuting;
  for (const System& nearby : nearby_systems(system)) {
    const Index before = forms.all.size();
    try {
      NumericalResults results(nearby);
      const bool loses_population = (results.state.array() == 0 && own.state.array() != 0).any();
      if (!loses_population && meets_conditions(forms, nearby, results.state))
        check_at(forms, nearby, results, false);
    } catch (const Error&) {
      // There is no disease-free equilibrium to compare with here.
    }
    if (forms.all.size() < before && !refuting) refuting = nearby;
  }
  return refuting;
}

}  // namespace malaria::detail
