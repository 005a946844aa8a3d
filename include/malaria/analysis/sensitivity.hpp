// Normalised sensitivity indices, (p / y) dy/dp: the percent change in y per percent change in p.
#pragma once

#include <string>
#include <vector>

#include "malaria/analysis/next_generation.hpp"
#include "malaria/analysis/stability.hpp"

namespace malaria {

/// One parameter's entry in a table of results.
template <class Value>
struct Named {
  /// The parameter's name.
  std::string parameter{};
  /// The result for that parameter.
  Value value{};
};

/// An index per parameter, looked up as `e["recovery_rate"]` or `e[&M::recovery_rate]`.
template <class M, class Value>
struct Sensitivity {
  /// In the model's order. A parameter has no entry if changing it alone leaves no equilibrium,
  /// as with a birth rate that must equal a death rate.
  std::vector<Named<Value>> indices;
  /// For the library: the names to look up.
  detail::SharedDescription names{};

  /// The index by one parameter. Throws if it has no entry.
  const Value& operator[](ParameterKey<M> parameter) const {
    const detail::Description& model = detail::describe_result<M>(names.get());
    const std::string_view name = model.parameters[parameter.one(model)].name;
    for (const Named<Value>& entry : indices) {
      if (entry.parameter == name) return entry.value;
    }
    model.fail("changing ", name, " alone breaks a conserved total, and leaves no equilibrium");
  }
};

namespace detail {

template <class = OnUse>
std::vector<Named<double>> r0_indices(const System& system);
template <class = OnUse>
List<Named<Vector>> equilibrium_indices(const System& system, const Vector& given);

}  // namespace detail

/// The normalised sensitivity index of R0 by every parameter. The derivatives are exact, and
/// include the effect through the disease-free equilibrium. Conserved totals follow the model's
/// guess.
///
///     const double index = malaria::r0_sensitivity(model)["biting_rate"];
///
/// Throws Error as basic_reproduction_number does, or if R0 has no derivative, as when it is 0 or
/// two separate parts of the model tie for it.
template <detail::Epidemic M>
Sensitivity<M, double> r0_sensitivity(const M& model) {
  return {detail::r0_indices(detail::autonomous_system(model)), detail::shared_description(model)};
}

/// The exact sensitivity index of every compartment of `equilibrium` by every parameter, looked up
/// as `indices["recovery_rate"][M::I_h]`. An empty compartment has the index 0. Throws Error if the
/// state is no equilibrium, or if the Jacobian is singular there.
template <Model M>
Sensitivity<M, State<M>> equilibrium_sensitivity(const M& model,
                                                 const StateArgument<M>& equilibrium) {
  Sensitivity<M, State<M>> result{{}, detail::shared_description(model)};
  for (const auto& entry :
       detail::equilibrium_indices(detail::autonomous_system(model), equilibrium)) {
    result.indices.push_back({entry.parameter, entry.value});
  }
  return result;
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/analysis/detail/indices.hpp"
#endif
