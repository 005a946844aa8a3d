// Part of malaria::compiled: equilibria and thresholds.
#include "malaria/analysis/detail/critical_search.hpp"
#include "malaria/analysis/detail/diagram.hpp"
#include "malaria/analysis/detail/effective_number.hpp"
#include "malaria/analysis/detail/elimination_search.hpp"
#include "malaria/analysis/detail/lyapunov_weights.hpp"
#include "malaria/analysis/detail/report_parts.hpp"

namespace malaria::detail {

template Vector find_disease_free<>(const System& system);
template NextGeneration generation_matrices<>(const System& system);
template double reproduction_number<>(const System& system);
template double type_number<>(const System& system, const Indices& chosen);
template Stability stability_near<>(const System& system, const Vector& x);
template EndemicStates find_endemic<>(const System& system);
template double find_critical<>(const System& system, Index parameter);
template Bifurcation bifurcation_of<>(const System& given, Index parameter);
template double find_elimination<>(const System& system, Index parameter);
template Continuation<DynamicModel> trace_diagram<>(const System& system, Index parameter,
                                                    double lower, double upper);
template std::vector<Named<double>> r0_indices<>(const System& system);
template List<Named<Vector>> equilibrium_indices<>(const System& system, const Vector& given);
template Report report_on<>(const System& system);
template double effective_number<>(const System& system, const Vector& x);
template Vector lyapunov_weights<>(const System& system);

}  // namespace malaria::detail
