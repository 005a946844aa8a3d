// Part of malaria::compiled: runs.
#include "malaria/simulation/detail/cost_quadratures.hpp"
#include "malaria/simulation/detail/pulse_search.hpp"
#include "malaria/simulation/detail/runtime_run.hpp"

namespace malaria::detail {

template StepCounts run_scheduled<>(const ScheduledModel& scheduled, const Request& request,
                                    const Rows& rows);
template bool scheduled_model_is_stiff<>(const ScheduledModel& scheduled, const Request& request,
                                         double t, double step);
template StopFinder make_stop_finder<>(const RecordedModel& recorded, const Schedule& form);

template CostQuadratures add_cost_quadratures<>(const ScheduledModel& scheduled,
                                                const List<CostFunctional>& functionals,
                                                double from);
template Vector integrate_costs<>(const CostQuadratures& costs, const Vector& start, double from,
                                  double until, const SimulationOptions& options);

}  // namespace malaria::detail
