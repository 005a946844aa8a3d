// Which parameters drive R0 and prevalence in the model of Chitnis, Hyman and Cushing, and how sure
// are we of what a campaign averts? The ranges, ±50%, and the nets' effect are illustrative.
#include "malaria/malaria.hpp"
#include "support/example.hpp"
#include "support/progress.hpp"

namespace {

namespace ensemble = malaria::ensemble;
using Chitnis = malaria::Chitnis<>;

template <class Subject>
ensemble::Study<Subject> uncertain(const Subject& subject, const Chitnis& centre,
                                   const ensemble::Sampling& sampling) {
  ensemble::Study study{subject, sampling};
  for (const auto member : {&Chitnis::biting_rate, &Chitnis::transmission_to_human,
                            &Chitnis::transmission_to_mosquito, &Chitnis::mosquito_birth_rate,
                            &Chitnis::mosquito_death_rate, &Chitnis::mosquito_progression_rate,
                            &Chitnis::recovery_rate, &Chitnis::immunity_loss_rate}) {
    study.vary(member, ensemble::uniform(0.5 * centre.*member, 1.5 * centre.*member));
  }
  return study;
}

void add_bars(example::Plot& plot, const char* label, const ensemble::IndexTable& table, double top,
              double bottom) {
  const Eigen::VectorXd rows =
      Eigen::VectorXd::LinSpaced(table.value.rows(), 0, static_cast<double>(table.value.rows() - 1))
          .array() +
      (top + bottom) / 2;
  plot.rows(table.inputs).bars(label, table.value.col(0), top, bottom);
  plot.layer("", "xerrorbars pt 0 lc black", table.value.col(0), rows, table.lower.col(0),
             table.upper.col(0));
}

void draw_drivers(const example::Folder& out, const Chitnis& centre,
                  const malaria::State<Chitnis>& start) {
  const auto study =
      uncertain(centre, centre, {.size = 1 << 14, .design = ensemble::Design::sobol});
  const ensemble::Summary r0 = summarize(study.r0());
  std::cout << "R0: median " << r0.quantile(0.5)[0] << ", 95% from " << r0.quantile(0.025)[0]
            << " to " << r0.quantile(0.975)[0] << "; P(R0 > 1) = " << r0.probability_above(1)[0]
            << "; " << r0.failed << " members failed\n";
  const ensemble::Output prevalence = study.from_run(start, {0, 3650}, [](const auto& path) {
    return path.final_state()[Chitnis::I_h] / path.final_state().template head<4>().sum();
  });
  std::vector<example::Plot> panels;
  for (const auto& [name, output] : {std::pair{"R0", study.r0()}, {"prevalence", prevalence}}) {
    const auto ranks =
        prcc(output, {.progress = example::progress_bar(example::text("PRCC of ", name))});
    const auto shares = sobol_indices(
        output, {.progress = example::progress_bar(example::text("Sobol of ", name))});
    malaria::write_csv(out / example::text(name, "_prcc.csv"), ranks);
    malaria::write_csv(out / example::text(name, "_sobol.csv"), shares);
    add_bars(
        panels
            .emplace_back(example::text("Chitnis ", name, ", illustrative ±50% ranges"), "PRCC", "")
            .with("set xrange [-1:1]"),
        "", ranks, -0.35, 0.35);
    example::Plot& plot = panels.emplace_back(
        example::text("Chitnis ", name, ", with 95% intervals"), "Sobol index", "");
    add_bars(plot.with("set xrange [0:*]; set xtics 0.1"), "first order", shares.first_order, -0.38,
             0);
    add_bars(plot, "total", shares.total, 0, 0.38);
  }
  out.figure("drivers", panels, 2);
}

void draw_fan(const example::Folder& out, const Chitnis& centre,
              const malaria::State<Chitnis>& start) {
  const auto rains =
      malaria::Scenario{centre}.seasonal("mosquito_birth_rate", {.amplitude = 0.5, .peak = 200});
  auto study = uncertain(rains, centre, {.size = 20'000});
  study.vary("net effect", ensemble::triangular(0.3, 0.5, 0.8), [](auto& member, double factor) {
    member.intervene(455, "biting_rate", {.factor = factor, .half_life = 730, .every = 1095});
  });
  const std::vector<double> months = malaria::time_grid(0, 3650, 365.0 / 12);
  const ensemble::Summary saved =
      summarize(study.averted(rains, start, months, malaria::Flow::named("illness")),
                {.progress = example::progress_bar("cases averted")});
  malaria::write_csv(out / "averted.csv", saved, months);
  const std::vector<double> years = example::in_years(months);
  out.figure(
      "fan",
      {example::Plot("Cases averted by nets every three years (illustrative effects and ranges)",
                     "years", "cases averted so far, among about 580 people")
           .layer("95% of members", "filledcurves lc rgb '#d1e5f0'", years, saved.quantile(0.025),
                  saved.quantile(0.975))
           .layer("50%", "filledcurves lc rgb '#92c5de'", years, saved.quantile(0.25),
                  saved.quantile(0.75))
           .line("median", years, saved.quantile(0.5))});
}

}  // namespace

int main() {
  return example::run([] {
    const example::Folder out("uncertainty");
    const Chitnis centre = Chitnis::low_transmission();
    const malaria::State<Chitnis> start = malaria::endemic_equilibria(centre).at(0);
    draw_drivers(out, centre, start);
    draw_fan(out, centre, start);
  });
}
