// A hundred districts joined by travel. Which sustain malaria, which only receive it, and what does
// controlling the ten strongest sources do? The map and its numbers are illustrative.
#include <numeric>

#include "malaria/malaria.hpp"
#include "support/example.hpp"

namespace {

constexpr int side = 10;
constexpr int count = side * side;
constexpr double recovery = 0.01;
constexpr double mosquito_death = 0.12;

double distance(int i, double east, double north) {
  return std::hypot(i % side - east, std::floor(i / 10.0) - north);
}

/// People spend a tenth of their nights away, mostly nearby.
malaria::Mixing time_at_risk() {
  Eigen::MatrixXd shares = Eigen::MatrixXd::Zero(count, count);
  for (int i = 0; i < count; ++i) {
    for (int j = 0; j < count; ++j) {
      const double apart = distance(j, i % side, std::floor(i / 10.0));
      if (apart > 0 && apart < 3) shares(i, j) = 1 / (apart * apart);
    }
    shares.row(i) *= 0.1 / shares.row(i).sum();
    shares(i, i) = 0.9;
  }
  return {malaria::Strata(count), shares};
}

malaria::DynamicModel districts() {
  const malaria::Mixing nights = time_at_risk();
  std::vector<double> densities(count);  // high in a delta and by a lake
  for (int i = 0; i < count; ++i) {
    densities[static_cast<std::size_t>(i)] = 0.03 + 0.5 * std::exp(-distance(i, 1.6, 2.3) / 1.1) +
                                             0.35 * std::exp(-distance(i, 7.2, 6.8));
  }
  malaria::Layout layout("Districts");
  const int biting = layout.parameter("biting_rate", 0.25, malaria::nonnegative, "a", "1/day");
  const auto density =
      layout.parameters("density", nights.strata(), densities, malaria::nonnegative);
  const auto humans = layout.compartments("I_h", nights.strata(), 0, malaria::infected);
  const auto vectors = layout.compartments("I_m", nights.strata(), 0, malaria::infected);
  return {layout, [=](const auto& x, const auto& p, const auto& /*t*/, auto& flow) {
            const auto bites =
                nights.exposure([&](int j) { return p[biting] * p[density[j]] * x[vectors[j]]; });
            const auto infectious = nights.present([&](int i) { return x[humans[i]]; });
            for (int i = 0; i < count; ++i) {
              flow.infection(humans[i], 0.5 * bites[i] * (1 - x[humans[i]]));
              flow.outflow(humans[i], recovery * x[humans[i]]);
              flow.infection(vectors[i], 0.35 * p[biting] * infectious[i] * (1 - x[vectors[i]]));
              flow.outflow(vectors[i], mosquito_death * x[vectors[i]]);
            }
            flow.observe("prevalence", malaria::total(x, humans) / count);
          }};
}

}  // namespace

int main() {
  return example::run([] {
    const example::Folder out("districts");
    const malaria::DynamicModel model = districts();
    std::cout << malaria::analyze(model) << "\nThe districts are illustrative.\n";

    // A source is a district whose own R0, with everybody at home, is above 1.
    const auto name = [](int i) { return example::text("density[", i + 1, "]"); };
    Eigen::VectorXd east(count);
    Eigen::VectorXd north(count);
    Eigen::VectorXd own(count);
    for (int i = 0; i < count; ++i) {
      east[i] = i % side;
      north[i] = std::floor(i / 10.0);
      own[i] = model.get(name(i)) * std::pow(model.get("biting_rate"), 2) * 0.5 * 0.35 /
               (recovery * mosquito_death);
    }
    std::vector<int> top(count);
    std::iota(top.begin(), top.end(), 0);
    std::sort(top.begin(), top.end(), [&](int a, int b) { return own[a] > own[b]; });
    top.resize(10);
    malaria::Scenario control{model};
    for (const int i : top) control.intervene(365, name(i), {.factor = 0.2});

    const auto path =
        malaria::simulate(control, malaria::endemic_state(model), malaria::time_grid(0, 3650, 10));
    const Eigen::VectorXd prevalence = malaria::observe(control, path, "prevalence");
    std::printf(
        "%td sources and %td sinks. With 80%% fewer mosquitoes in the top ten, R0 falls from %.2f "
        "to %.2f,\n"
        "and prevalence from %.1f%% to %.1f%% in nine years.\n",
        (own.array() > 1).count(), (own.array() <= 1).count(),
        malaria::basic_reproduction_number(model),
        malaria::basic_reproduction_number(control.model_at(365)), 100 * prevalence[0],
        100 * prevalence.tail(1)[0]);
    malaria::write_csv(out / "control.csv", path);

    const auto map = [&](const char* title, const Eigen::VectorXd& values, const char* colours) {
      return example::Plot(title, "", "")
          .with("set autoscale fix; unset xtics; unset ytics; unset grid; unset key")
          .with(colours)
          .layer("", "image", east, north, values)
          .layer("", "points pt 7 lc black", east(top).eval(), north(top).eval());
    };
    const char* reds = "set cbrange [0:0.6]; set palette defined (0 '#fff5f0', 1 '#a50f15')";
    out.figure(
        "districts",
        {map("Own R0: sources red, sinks blue, top ten dotted", own,
             "set cbrange [0:3]; set palette defined (0 '#2166ac', 1 '#f7f7f7', 3 '#b2182b')"),
         example::Plot("Control of the top ten from year 1 (illustrative)", "years",
                       "prevalence in all districts")
             .with("set yrange [0:*]")
             .line("", example::in_years(path.times), prevalence),
         map("Prevalence before", path.states.row(0).head(count), reds),
         map("Prevalence nine years into control", path.final_state().head(count), reds)},
        2);
  });
}
