// From one long file of districts to next year's cases, with and without a spraying campaign.
//
//   projection FILE    such as data/districts.csv, whose counts are invented
#include <boost/math/distributions/beta.hpp>

#include "malaria/malaria.hpp"
#include "support/example.hpp"
#include "support/fit_plot.hpp"
#include "support/progress.hpp"

int main(int argc, char** argv) {
  return example::run([&] {
    using namespace malaria;
    using M = RossMacdonald<>;
    if (argc != 2)
      throw Error("give a file with the columns district, period, population and cases");
    const auto people = read_series_by(argv[1], "district", {.value_column = "population"});
    const Flow infections = Flow::infection(M::I_h);
    const State<M> start{0.3, 0.1};
    std::vector<example::Plot> panels;
    for (const auto& [district, cases] :
         read_series_by(argv[1], "district", {.value_column = "cases"})) {
      const double population = people.at(district).values.back();
      FitProblem problem(M{.mosquitoes_per_human = 2}, start, -1825);  // five years of burn-in
      problem.estimate("m", {0.5, 10}).estimate_harmonics("m", 1).estimate_reporting();
      // Counts hardly separate reporting from mosquito density, so a prior says that about 40% of
      // cases are reported.
      problem.prior("reporting", boost::math::beta_distribution(4.0, 6.0));
      const Incidence data{.series = cases,
                           .flow = infections,
                           .trials = std::vector(cases.values.size(), population)};
      const auto posterior = sample_posterior(problem, data,
                                              {.likelihood = Likelihood::negative_binomial,
                                               .chains = 32,
                                               .warmup = 3000,
                                               .progress = example::progress_bar(district)});
      std::cout << '\n' << district << ". " << cases.understood << '\n' << posterior;

      const double now = cases.times.back() + cases.interval;
      auto spraying = posterior.scenario();
      spraying.intervene(now, "m", {.factor = 0.4, .half_life = 180});
      for (const auto& [label, plan] :
           {std::pair{"as now", posterior.scenario()}, {"with spraying", spraying}}) {
        const auto year = summarize(posterior.study(plan).from_run(
            start, {-1825, now, now + 365},
            [&](const Trajectory<M>& path) { return population * path.incidence(2, M::I_h); }));
        std::printf("  Next year's cases, reported or not, %s: %.0f (%.0f to %.0f)\n", label,
                    year.quantile(0.5)[0], year.quantile(0.025)[0], year.quantile(0.975)[0]);
      }
      panels.push_back(example::fit_plot(posterior.rows, district, "years from " + cases.start_date,
                                         "reported cases"));
    }
    example::Folder("projection").figure("districts", panels);
  });
}
