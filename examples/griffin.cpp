// The Griffin model: prevalence and illness against transmission and by age, then one seasonal
// district under nets, spraying and chemoprevention. The model's parameters are its authors'. The
// district's prevalence, coverages and timings are illustrative, and its rains are those of a test
// in malariasimple.
#include <map>

#include "malaria/malaria.hpp"
#include "support/example.hpp"

namespace {

constexpr double year = 365;

void draw_equilibria(const example::Folder& out) {
  malaria::GriffinOptions options{.delay_stages = 1};  // equilibria are exact with any number
  const std::vector<double> edges = options.age_edges;
  std::vector<double> ages;
  for (std::size_t i = 0; edges[i] < 60; ++i) {
    options.age_bands.push_back({edges[i], edges[i + 1]});
    ages.push_back((edges[i] + edges[i + 1]) / 2);
  }
  malaria::DynamicModel model = malaria::griffin(options);
  const std::vector<double> eirs{0.3, 1, 3, 10, 30, 100, 300};
  std::map<std::string, std::vector<double>> seen;
  example::Plot positive("Prevalence by age", "age (years)", "slide positive");
  example::Plot ill("Illness by age", "age (years)", "cases per person-year");
  for (const double eir : eirs) {
    model.set("mosquito_density", malaria::calibrate(model, "mosquito_density", "eir", eir));
    const Eigen::VectorXd x = malaria::endemic_state(model);
    for (const std::string& name : model.observed_names())
      seen[name].push_back(malaria::observe(model, x, name));
    if (eir != 1 && eir != 10 && eir != 100) continue;
    std::printf(
        "  EIR %3g: %5.1f%% positive aged 2 to 10, %.3f cases per person-year, human-to-human R0 "
        "%.1f\n",
        eir, 100 * seen["prevalence_2_10"].back(), seen["clinical_incidence"].back(),
        std::pow(malaria::basic_reproduction_number(model), 2));
    for (const auto& [plot, quantity] :
         {std::pair{&positive, "prevalence_"}, {&ill, "clinical_incidence_"}}) {
      std::vector<double> values;
      for (const malaria::AgeBand& band : options.age_bands)
        values.push_back(seen[example::text(quantity, band.from, '_', band.to)].back());
      plot->line(example::text("EIR ", eir), ages, values);
    }
  }
  const char* bites = "infectious bites per adult per year (EIR)";
  out.figure(
      "equilibria",
      {example::Plot("Griffin model: prevalence against transmission", bites, "slide positive")
           .with("set logscale x")
           .line("aged 2 to 10", eirs, seen["prevalence_2_10"])
           .line("all ages", eirs, seen["prevalence"]),
       example::Plot("Illness against transmission", bites, "cases per person-year")
           .with("set logscale x")
           .line("under 5", eirs, seen["clinical_incidence_under_5"])
           .line("all ages", eirs, seen["clinical_incidence"]),
       positive, ill},
      2);
}

void draw_district(const example::Folder& out) {
  malaria::GriffinOptions options{.age_edges = {0, 0.25, 2, 5, 10, 20},
                                  .biting_classes = 3,
                                  .delay_stages = 3,
                                  .season = {0.28, {-0.3, -0.03, 0.17}, {-0.35, 0.33, -0.08}}};
  const malaria::DynamicModel plain =
      malaria::griffin(options);  // it calibrates faster, to the same density
  options.nets = options.spraying = options.campaign_drug = true;
  malaria::DynamicModel model = malaria::griffin(options);
  model.set("mosquito_density", malaria::calibrate(plain, "mosquito_density", "prevalence_2_10",
                                                   0.3, {.period = year}));
  const Eigen::VectorXd start = malaria::endemic_cycle(model, year);
  std::printf("\nAn illustrative district with 30%% prevalence, and control in years 1 to 7.\n");

  const std::vector<double> weeks = malaria::time_grid(0, 16 * year, year / 52);
  example::Plot positive("A seasonal district with control in years 1 to 7 (illustrative)", "",
                         "slide positive, aged 2 to 10");
  example::Plot ill("Illness under five: less immunity brings a rebound", "years",
                    "cases per child in each year");
  for (const std::string name :
       {"no control", "nets", "spraying", "chemoprevention", "all three"}) {
    malaria::Scenario plan{model};
    const bool all = name == "all three";
    if (all || name == "nets")
      malaria::distribute_nets(plan, year + 150, 0.6, {.every = 3 * year, .until = 7 * year});
    if (all || name == "spraying")
      malaria::spray_houses(plan, year + 150, 0.5, {.every = year, .until = 7 * year});
    if (all || name == "chemoprevention")
      malaria::give_chemoprevention(plan, year + 210, 0.8, {.until = 7 * year});
    const auto path = malaria::simulate(plan, start, weeks, {.rtol = 1e-6});
    const Eigen::VectorXd yearly = malaria::observe(plan, path, "clinical_incidence_under_5")
                                       .tail(16 * 52)
                                       .reshaped(52, 16)
                                       .colwise()
                                       .mean();
    positive.line(name, example::in_years(weeks), malaria::observe(plan, path, "prevalence_2_10"));
    ill.line(name, Eigen::VectorXd::LinSpaced(16, 0.5, 15.5).eval(), yearly);
    std::printf(
        "  %-16s cases per child under five: %.2f a year under control, at most %.2f after\n",
        name.c_str(), yearly.segment(2, 5).mean(), yearly.tail(9).maxCoeff());
  }
  const char* frame = "set xrange [0:16]; set yrange [0:*]; set lmargin 10";
  out.figure("district", {positive.with(frame), ill.with(frame)});
}

}  // namespace

int main() {
  return example::run([] {
    const example::Folder out("griffin");
    draw_equilibria(out);
    draw_district(out);
  });
}
