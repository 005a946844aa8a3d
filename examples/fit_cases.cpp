// Fits a seasonal vivax model to weekly case counts, and scores its forecast of the last three
// years against the plain average of the earlier ones. It does so twice: for a closed population,
// and with infectious visitors.
//
//   fit_cases [FILE]    FILE has a date and a count per week; without it the counts are synthetic
#include <boost/random/mersenne_twister.hpp>
#include <boost/random/poisson_distribution.hpp>

#include "support/example.hpp"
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
  std::array<std::vector<double>, 5> column;
  std::array<std::vector<double>, 2> average;
  Eigen::Array4d errors = Eigen::Array4d::Zero();
  double inside = 0;
  for (const malaria::FittedRow& row : rows) {
    const std::array values{row.time / 365.25, row.observed, row.expected, row.band.lower,
                            row.band.upper};
    for (std::size_t k = 0; k < values.size(); ++k) column[k].push_back(values[k]);
    if (!row.held_out) continue;
    average[0].push_back(values[0]);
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
  return example::Plot(title, axis, "cases per week")
      .with(example::text("set autoscale xfix; set arrow from ", average[0].at(0), ", graph 0 to ",
                          average[0][0], ", graph 1 nohead dt 2"))
      .with(example::text("set label ' forecast' at ", average[0][0], ", graph 0.97"))
      .layer("95% band", "filledcurves lc rgb '#d1e5f0'", column[0], column[3], column[4])
      .layer("data", "points pt 7 ps 0.4 lc black", column[0], column[1])
      .line("model", column[0], column[2])
      .line("weekly average", average[0], average[1]);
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
      const auto fitted = malaria::fit(problem, malaria::Incidence{series, cases},
                                       {.likelihood = malaria::Likelihood::negative_binomial,
                                        .until = series.times.back() - 3 * 365.25 + 7,
                                        .period = 365.25});
      std::cout << "\nModel: " << name << '\n' << fitted;
      malaria::write_csv(out / example::text(name, "_estimates.csv"), fitted);
      malaria::write_csv(out / example::text(name, "_fitted.csv"), fitted.rows);
      panels.push_back(score_and_draw(
          fitted.rows,
          example::text(real ? "Weekly vivax cases" : "Synthetic weekly cases", ", model: ", name),
          series.start_date.empty() ? "years" : "years from " + series.start_date));
    }
    std::cout
        << "\nEach R0 and its interval hold only if that model's assumption on visitors does.\n";
    out.figure("fit", panels);
  });
}
