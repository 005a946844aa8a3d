// The drug-resistance model's forward bifurcation beside SPITR's backward one, and the least
// control that eliminates malaria in SPITR. The parameters are illustrative.
#include "malaria/malaria.hpp"
#include "support/example.hpp"

namespace {

/// Draws each branch in runs of one stability: solid if stable, dashed if not.
template <class M>
example::Plot draw_branches(const example::Folder& out, const std::string& name, const M& model,
                            double upper) {
  const malaria::Bifurcation at_threshold = malaria::bifurcation(model, "transmission_to_human");
  std::cout << name << ": R0 = 1 at transmission_to_human = " << at_threshold.critical_value
            << ", a = " << at_threshold.a << ", b = " << at_threshold.b << ": "
            << to_string(at_threshold.direction) << '\n';
  const auto diagram = malaria::continuation(model, "transmission_to_human", 0.05, upper);
  malaria::write_csv(out / (name + ".csv"), diagram);

  example::Plot plot(
      example::text(name, ": ", to_string(at_threshold.direction), " bifurcation (illustrative)"),
      "transmission_to_human", "infected humans I_h");
  plot.with("set offsets 0, 0, graph 0.03, graph 0.03; set autoscale fix");
  for (const auto& branch : diagram.branches) {
    std::vector<double> x;
    std::vector<double> y;
    bool stable = false;
    for (const auto& point : branch.points) {
      x.push_back(point.parameter);
      y.push_back(point.state[M::I_h]);
      const bool marginal = point.verdict == malaria::Verdict::marginal;
      if (!marginal) stable = point.verdict == malaria::Verdict::stable;
      if (x.size() < 2 || (!marginal && &point != &branch.points.back())) continue;
      plot.layer(example::text(stable ? "stable " : "unstable ",
                               branch.endemic ? "endemic" : "disease-free"),
                 example::text("lines lw 2 dt ", stable ? 1 : 2, " ",
                               example::Plot::colour(branch.endemic ? 1 : 0)),
                 x, y);
      x = {x.back()};
      y = {y.back()};
    }
  }
  for (const auto& fold : diagram.folds) {
    plot.layer("fold", "points pt 7 lc black", std::array{fold.parameter},
               std::array{fold.state[M::I_h]});
  }
  return plot;
}

example::Plot least_control(const malaria::Spitr<>& model) {
  std::cout << "\nLeast control in SPITR, per day, with the others as they are:\n";
  for (const char* name : {"vaccination_rate", "treatment_rate", "mosquito_kill_rate"}) {
    std::printf("  %-20s R0 = 1 at %-10.4g elimination at %.4g\n", name,
                malaria::critical_value(model, name), malaria::elimination_threshold(model, name));
  }
  example::Plot plot(
      "SPITR: least combined control; above a solid line, no endemic state (illustrative)",
      "vaccination rate (per day)", "mosquito kill rate (per day)");
  const std::vector<double> vaccination = malaria::time_grid(0, 8e-4, 2e-5);
  std::size_t colour = 0;
  for (const double treatment : {0.05, 0.15}) {
    // The threshold may need less than no killing, so search over the whole death rate.
    malaria::Spitr<> changed = model;
    changed.treatment_rate = treatment;
    changed.mosquito_kill_rate = 0;
    std::vector<double> critical;
    std::vector<double> eliminating;
    for (const double rate : vaccination) {
      changed.vaccination_rate = rate;
      critical.push_back(malaria::critical_value(changed, "mosquito_death_rate") -
                         model.mosquito_death_rate);
      eliminating.push_back(malaria::elimination_threshold(changed, "mosquito_death_rate") -
                            model.mosquito_death_rate);
    }
    const std::string style = "lines lw 2 " + example::Plot::colour(colour++);
    plot.layer(example::text("elimination, treatment ", treatment), style, vaccination,
               eliminating);
    plot.layer(example::text("R0 = 1, treatment ", treatment), style + " dt 2", vaccination,
               critical);
  }
  return plot.with("set yrange [0:*]");
}

}  // namespace

int main() {
  return example::run([] {
    const example::Folder out("bifurcations");
    const malaria::Spitr<> lethal{.disease_death_rate = 0.05};
    out.figure("diagrams",
               {draw_branches(out, "DrugResistant", malaria::DrugResistant<>{}, 0.35),
                draw_branches(out, "Spitr", lethal, 0.35)},
               2);
    out.figure("least_control", {least_control(lethal)});
  });
}
