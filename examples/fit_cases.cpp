// Fits a seasonal vivax model to weekly case counts, and scores its forecast of the last three
// years against the plain average of the earlier ones. It does so for a closed population and with
// infectious visitors, and given a mosquito index, again with priors.
//
//   fit_cases [FILE [INDEX]]    each has a value per week; without FILE the counts are synthetic
#include <boost/math/distributions/beta.hpp>
#include <boost/math/distributions/lognormal.hpp>
#include <boost/random/mersenne_twister.hpp>
#include <boost/random/poisson_distribution.hpp>

#include "malaria/malaria.hpp"
#include "support/example.hpp"
#include "support/fit_plot.hpp"
#include "support/progress.hpp"
#include "temperate_vivax.hpp"

namespace {

using Temperate = TemperateVivax<>;
const malaria::Flow cases = malaria::Flow::named("case");
const malaria::State<Temperate> winter{0, 0, 50, 0, 0, 0, 0};

/// Infectious people also arrive from elsewhere, and are not among the local cases. Their rate
/// is assumed, and R0 in this form depends on it.
malaria::Scenario<Temperate> with_visitors(const Temperate& model) {
  return malaria::Scenario{model}.import_rate(-1000, Temperate::I, 100);
}

malaria::Series synthetic_counts() {
  constexpr int count = 7 * 52;
  const std::vector<double> weeks = malaria::time_grid(-364, 7 * count, 7);
  const Eigen::VectorXd expected =
      malaria::outcome(with_visitors({.short_share = 0.9}), winter, weeks, cases);
  boost::random::mt19937 generator(1);
  malaria::Series series{malaria::time_grid(0, 7 * (count - 1), 7)};
  for (const double mean : expected.tail(count)) {
    series.values.push_back(boost::random::poisson_distribution<>(0.05 * mean)(generator));
  }
  return series;
}

/// The mean of the fitted years' counts in the same week of the year.
double weekly_average(const std::vector<malaria::FittedRow>& rows, double time) {
  double sum = 0;
  double count = 0;
  for (const malaria::FittedRow& row : rows) {
    if (row.held_out || std::abs(std::remainder(row.time - time, 365.25)) > 3.5) continue;
    sum += row.observed;
    ++count;
  }
  return sum / std::max(count, 1.0);
}

example::Plot score_and_draw(const std::vector<malaria::FittedRow>& rows, const std::string& title,
                             const std::string& axis) {
  std::array<std::vector<double>, 2> average;
  Eigen::Array4d errors = Eigen::Array4d::Zero();
  double inside = 0;
  for (const malaria::FittedRow& row : rows) {
    if (!row.held_out) continue;
    average[0].push_back(row.time / 365.25);
    average[1].push_back(weekly_average(rows, row.time));
    const Eigen::Array2d miss{row.expected - row.observed, average[1].back() - row.observed};
    errors +=
        Eigen::Array4d{std::abs(miss[0]), std::abs(miss[1]), miss[0] * miss[0], miss[1] * miss[1]};
    inside += row.band.contains(row.observed) ? 1 : 0;
  }
  const auto weeks = static_cast<double>(average[0].size());
  errors /= weeks;
  std::printf(
      "Forecast of the last %.0f weeks, in cases per week:\n"
      "  model           mean absolute error %.2f, root mean square %.2f; %.0f%% within its band\n"
      "  weekly average  mean absolute error %.2f, root mean square %.2f\n",
      weeks, errors[0], std::sqrt(errors[2]), 100 * inside / weeks, errors[1],
      std::sqrt(errors[3]));
  return example::fit_plot(rows, title, axis, "cases per week")
      .with(example::text("set autoscale xfix; set arrow from ", average[0].at(0), ", graph 0 to ",
                          average[0][0], ", graph 1 nohead dt 2"))
      .with(example::text("set label ' forecast' at ", average[0][0], ", graph 0.97"))

      .line("weekly average", average[0], average[1]);
}

/// The index against its mean, and near zero in the winters, when no traps are set.
malaria::Driver mosquito_table(const malaria::Series& index) {
  const double mean = std::reduce(index.values.begin(), index.values.end()) /
                      static_cast<double>(index.values.size());
  malaria::Driver table{.lag = 10};
  for (std::size_t i = 0; i < index.times.size(); ++i) {
    const auto add = [&](double days, double value) {
      table.times.push_back(index.times[i] + days);
      table.values.push_back(value);
    };
    if (i == 0 || index.times[i] - index.times[i - 1] > 60) add(-14, 1e-4);
    add(0, std::max(index.values[i] / mean, 1e-4));
    if (i + 1 == index.times.size() || index.times[i + 1] - index.times[i] > 60) add(14, 1e-4);
  }
  return table;
}

/// The priors are assumptions: most cases are reported, and dormancy lasts about ten months.
malaria::FitProblem<Temperate> with_priors(const std::optional<malaria::Driver>& index) {
  using boost::math::lognormal;
  malaria::Scenario<Temperate> scenario = with_visitors({.sharpness = index ? 1e-9 : 3});
  if (index) scenario.drive("mosquito_density", *index);
  malaria::FitProblem problem(scenario, winter, -364);
  problem.estimate("biting").estimate("short_share").estimate("dormancy").estimate_reporting();
  problem.estimate("mosquito_density").prior("mosquito_density", lognormal(0, 1.5));
  problem.prior("biting", lognormal(std::log(0.2), 0.5))
      .prior("dormancy", lognormal(std::log(300), 0.15));
  problem.prior("short_share", boost::math::beta_distribution<>(3, 7))
      .prior("reporting", boost::math::beta_distribution<>(18, 2));
  if (index)
    return problem.estimate_lag("mosquito_density", {-30, 60})
        .estimate_strength("mosquito_density")
        .prior("mosquito_density strength", lognormal(0, 0.5));
  return problem.estimate("peak_day", {100, 300}).estimate("sharpness", {0.5, 30});
}

}  // namespace

int main(int argc, char** argv) {
  return example::run([&] {
    const bool real = argc > 1;
    const example::Folder out(real ? "fit_cases" : "fit_cases_synthetic");
    if (!real) std::cout << "No file was given, so the counts are synthetic.\n";
    const malaria::Series series = real ? malaria::read_series(argv[1]) : synthetic_counts();
    if (series.times.empty() || series.times.back() < 5 * 365)
      throw malaria::Error("the counts must span five years");

    const double until = series.times.back() - 3 * 365.25 + 7;
    const std::string axis =
        series.start_date.empty() ? "years" : "years from " + series.start_date;
    std::vector<example::Plot> panels;
    for (const auto& [name, scenario] :
         {std::pair{"closed", malaria::Scenario{Temperate{.biting = 0.3}}},
          {"visitors", with_visitors({})}}) {
      // A year's burn-in lets one number stand for the whole initial state.
      malaria::FitProblem problem(scenario, winter, -364);
      problem.estimate("biting")
          .estimate("mosquito_density")
          .estimate("peak_day", {0, 365})
          .estimate("sharpness");
      problem.estimate("short_share")
          .estimate("dormancy", {100, 700})
          .estimate_initial(Temperate::L2)
          .estimate_reporting(0.2);
      const auto fitted = malaria::fit(
          problem, malaria::Incidence{series, cases},
          {.likelihood = malaria::Likelihood::negative_binomial, .until = until, .period = 365.25});
      std::cout << "\nModel: " << name << '\n' << fitted;
      malaria::write_csv(out / example::text(name, "_estimates.csv"), fitted);
      malaria::write_csv(out / example::text(name, "_fitted.csv"), fitted.rows);
      panels.push_back(score_and_draw(
          fitted.rows,
          example::text(real ? "Weekly vivax cases" : "Synthetic weekly cases", ", model: ", name),
          axis));
    }
    for (const bool has_index : {false, true}) {
      if (argc < 3) break;
      const std::string name = has_index ? "priors and the mosquito index" : "priors";
      const auto index = has_index ? std::optional(mosquito_table(malaria::read_series(
                                         argv[2], {.start_date = series.start_date})))
                                   : std::nullopt;
      const auto posterior =
          malaria::sample_posterior(with_priors(index), malaria::Incidence{series, cases},
                                    {.likelihood = malaria::Likelihood::negative_binomial,

                                     .until = until,
                                     .progress = example::progress_bar(name)});
      std::cout << "\nModel: visitors, with " << name << '\n' << posterior;
      panels.push_back(score_and_draw(posterior.rows, "Weekly vivax cases, with " + name, axis));
    }
    std::cout
        << "\nEach R0 and its interval hold only if that model's assumption on visitors does.\n";
    out.figure("fit", panels);
  });
}
