// The three controls of the SPITR model over a year: the best use of each, of each pair and of all,
// and what those are worth. The parameters and the costs are illustrative.
#include "malaria/control.hpp"

#include "malaria/malaria.hpp"
#include "support/example.hpp"

int main() {
  return example::run([] {
    using namespace malaria;
    using M = Spitr<>;
    struct Tool {
      std::string name;
      std::string parameter;
      double most;
      double price;  // per day, at full effort
    };
    const std::array<Tool, 3> tools{{{"vaccination", "vaccination_rate", 0.01, 60},
                                     {"treatment", "treatment_rate", 0.2, 40},
                                     {"spraying", "mosquito_kill_rate", 0.2, 50}}};
    const M untreated{.treatment_rate = 0, .vaccination_rate = 0, .mosquito_kill_rate = 0};
    const State<M> start{900, 50, 50, 0, 0, 4500, 500};
    const example::Folder out("control");
    std::cout
        << "The costs are illustrative: a day of illness costs 1, and effort costs its square.\n";

    std::vector<Strategy<M>> strategies;
    std::vector<example::Plot> panels;
    example::Plot ill("People infected", "days", "people");
    for (const unsigned chosen : {1U, 2U, 4U, 3U, 5U, 6U, 7U}) {
      ControlProblem problem(untreated, start, 0.0, 365.0);
      std::string name;
      Cost effort;
      for (unsigned k = 0; k < 3; ++k) {
        if ((chosen >> k & 1U) == 0) continue;
        problem.control(tools[k].parameter, {0, tools[k].most});
        effort = effort + tools[k].price / std::pow(tools[k].most, 2) *
                              Cost::parameter(tools[k].parameter, 2);
        name += (name.empty() ? "" : " + ") + tools[k].name;
      }
      const auto best =
          optimal_control(problem.minimize(Cost("I_h") + effort), {.tolerance = 1e-4, .starts = 2});
      if (chosen == 7 || !best.converged) std::cout << name << '\n' << best;
      strategies.push_back({name, best.scenario, 0, effort});
      example::Plot& panel =
          panels.emplace_back(name, "days", "share of full effort").with("set yrange [0:1.05]");
      for (std::size_t k = 0; k < 3; ++k) {
        const auto found = best.controls.find(tools[k].parameter);
        if (found == best.controls.end()) continue;
        const Eigen::VectorXd shares =
            Eigen::Map<const Eigen::VectorXd>(found->second.values.data(),
                                              std::ssize(found->second.values)) /
            tools[k].most;
        panel.layer(tools[k].name, "lines lw 2 " + example::Plot::colour(k), found->second.times,
                    shares);
      }
      if (std::has_single_bit(chosen) || chosen == 7)
        ill.line(chosen == 7 ? "all" : name, best.path.times, best.path.states.col(M::I_h));
      if (chosen == 7) write_csv(out / "controls.csv", best);
    }
    const auto ranked =
        cost_effectiveness(untreated, strategies, start, {.cases = "I_h", .until = 365});
    std::printf("\n  %-36s %8s %14s %8s  %s\n", "", "cost", "days averted", "average",
                "incremental");
    for (const RankedOption& option : ranked) {
      const std::string step = option.incremental_ratio
                                   ? example::format_number(*option.incremental_ratio, 3)
                                   : (option.dominance == Dominance::none ? "" : "dominated");
      std::printf("  %-36s %8.0f %14.0f %8.3f  %s\n", option.name.c_str(), option.cost,
                  option.averted, option.average_ratio.value_or(0), step.c_str());
    }
    write_csv(out / "frontier.csv", ranked);
    panels.push_back(ill);
    out.figure("controls", panels, 2);
  });
}
