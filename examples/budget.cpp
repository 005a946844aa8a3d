// A fixed budget for nets, spraying and chemoprevention across four districts, over three years of
// the Griffin model. The districts and the costs are illustrative.
#include "malaria/malaria.hpp"
#include "support/example.hpp"

int main() {
  return example::run([] {
    using namespace malaria;
    using Plan = Scenario<DynamicModel>;
    GriffinOptions options{.age_edges = {0, 0.25, 5, 20},
                           .biting_classes = 2,
                           .delay_stages = 1,
                           .season = {0.28, {-0.2, -0.03, 0}, {-0.1, 0.03, 0}}};
    const DynamicModel plain = griffin(options);  // it calibrates faster, to the same density
    options.nets = options.spraying = options.campaign_drug = true;
    DynamicModel model = griffin(options);
    const std::vector<std::tuple<std::string, double, double>> districts{{"Delta", 120e3, 0.5},
                                                                         {"Lakeside", 80e3, 0.3},
                                                                         {"Savanna", 200e3, 0.15},
                                                                         {"Highland", 60e3, 0.05}};
    std::map<std::string, std::vector<RankedOption>> menus;
    for (const auto& [name, people, prevalence] : districts) {
      model.set("mosquito_density", calibrate(plain, "mosquito_density", "prevalence_2_10",
                                              prevalence, {.period = 365}));
      const std::vector<Strategy<DynamicModel>> tools{
          {"nets", [](Plan& plan) { distribute_nets(plan, 150, 0.6); }, 2.5 * people},
          {"spraying", [](Plan& plan) { spray_houses(plan, 150, 0.6, {.every = 365}); },
           9 * people},
          {"chemoprevention", [](Plan& plan) { give_chemoprevention(plan, 210, 0.8); },
           2 * people}};
      menus[name] = cost_effectiveness(model, every_subset(tools), endemic_cycle(model, 365.0),
                                       {.cases = people * Cost(Flow::named("clinical case")),
                                        .until = 3 * 365,
                                        .solver = {.rtol = 1e-6}});
    }
    const example::Folder out("budget");
    const Allocation plan = allocate(menus, 2e6);
    std::printf("With 2 million, at illustrative costs: %.0f cases averted for %.0f\n",
                plan.averted, plan.cost);
    for (const auto& [name, option] : plan.chosen)
      std::printf("  %-10s %-36s %8.0f averted\n", name.c_str(), option.name.c_str(),
                  option.averted);
    write_csv(out / "allocation.csv", plan);

    const std::vector<double> millions = time_grid(0, 6.5, 0.05);
    std::vector<double> averted;
    averted.reserve(millions.size());
    for (const double budget : millions)
      averted.push_back(allocate(menus, 1e6 * budget).averted / 1e3);
    example::Plot packages("Each district's packages (illustrative costs)", "cost (millions)",
                           "cases averted (thousands)");
    std::size_t colour = 0;
    for (const auto& [name, menu] : menus) {
      std::array<std::vector<double>, 2> points;
      for (const RankedOption& option : menu) {
        points[0].push_back(option.cost / 1e6);
        points[1].push_back(option.averted / 1e3);
      }
      packages.layer(name, "points pt 7 " + example::Plot::colour(colour++), points[0], points[1]);
    }
    out.figure("allocation",
               {packages, example::Plot("The most that a budget can avert", "budget (millions)",
                                        "cases averted (thousands)")
                              .line("", millions, averted)},
               2);
  });
}
