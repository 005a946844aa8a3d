// What an adjoint gradient costs, as the number of control values grows.
#include "malaria/control.hpp"

#include "measure.hpp"
#include "support/tuberculosis.hpp"

int main() {
  namespace detail = malaria::detail;
  using TB = users::Tuberculosis<>;
  malaria::ControlProblem problem(TB{}, TB::start(), 0.0, 5.0);
  const detail::ControlTask& task =
      data_of(problem.control("u1", {0.05, 0.95}).control("u2", {0.05, 0.95}).minimize("burden"))
          .second;
  const detail::CostQuadratures ledger =
      detail::add_cost_quadratures(detail::scheduled_model_of(TB{}), task.functionals, 0);
  const malaria::SimulationOptions options = malaria::ControlOptions{}.solver;
  std::printf("The time of a cost with its gradient, over that of a run under the same controls\n");
  for (const int intervals : {8, 128, 2048}) {
    const detail::ControlGrid grid(task, intervals);
    const Eigen::VectorXd shares =
        grid.sampled([](detail::Index /*control*/, double t) { return 1 - t / 5; });
    detail::AdjointRun<> adjoint(ledger, task, grid, options);
    malaria::Scenario plan{TB{}};
    grid.write(shares, detail::schedule_of(plan));
    const auto repeated = [](const auto& work) {
      return [work] {
        for (int round = 0; round < 50; ++round) work();
      };
    };
    const auto gradient =
        repeated([&] { adjoint.gradient(Eigen::VectorXd::Ones(adjoint.run(shares).size())); });
    benchmark::print(detail::text(grid.size(), " values, over its own run"),
                     benchmark::time_ratio(gradient, repeated([&] { adjoint.run(shares); })));
    benchmark::print(detail::text(grid.size(), " values, over simulate"),
                     benchmark::time_ratio(gradient, repeated([&] {
                                             malaria::simulate(plan, TB::start(), {0, 5}, options);
                                           })));
  }
}
