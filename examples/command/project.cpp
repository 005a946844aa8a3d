// The action that projects a fitted model, with and without a campaign.
#include <boost/random/binomial_distribution.hpp>
#include <boost/random/gamma_distribution.hpp>
#include <boost/random/normal_distribution.hpp>
#include <boost/random/poisson_distribution.hpp>
#include <boost/random/taus88.hpp>

#include "command/figures.hpp"
#include "command/prediction.hpp"
#include "support/progress.hpp"

namespace command {
namespace {

using malaria::Interval;

/// Periods like those of the data, from `from` to the one that holds `to`.
std::vector<Interval> periods_of(const FitRecord& record, double from, double to, double step) {
  constexpr std::size_t most = 10'000;
  const double first_day = record.clock.day_of(from);
  const bool by_month =
      step == 0 && record.months > 0 && record.clock.has_dates() && std::abs(from) < 3e5;
  const auto edge = [&](std::size_t k) {
    if (!by_month || k == 0)
      return from + static_cast<double>(k) * (step > 0 ? step : record.interval);
    return malaria::detail::month_start(first_day,
                                        static_cast<int>(k) * static_cast<int>(record.months)) -
           record.clock.day_of(0);
  };
  std::vector<Interval> periods;
  for (std::size_t k = 0; edge(k) < malaria::detail::just_before(to); ++k) {
    if (k == most)
      fail("the projection would have more than ", most, " rows; choose a longer --step");
    periods.push_back({edge(k), edge(k + 1)});
  }
  return periods;
}

/// A value that might be reported where `mean` is expected, by the fit's likelihood.
double with_noise(double mean, const FitRecord& record, double dispersion,
                  boost::random::taus88 bits) {
  namespace random = boost::random;
  if (record.likelihood == "least_squares")
    return mean + dispersion * random::normal_distribution<>()(bits);
  if (record.likelihood == "binomial") {
    return static_cast<double>(random::binomial_distribution<std::int64_t>(
        std::llround(record.population), std::clamp(mean / record.population, 0.0, 1.0))(bits));
  }
  if (record.likelihood == "negative_binomial")
    mean *= random::gamma_distribution<>(dispersion, 1 / dispersion)(bits);
  if (!(mean > 0 && mean < 1e15)) return std::max(mean, 0.0);
  return static_cast<double>(random::poisson_distribution<std::int64_t>(mean)(bits));
}

/// One projected quantity: its mean and 95% interval in each period, and then those of the total.
struct Band {
  std::string name;
  std::vector<double> mean{};
  std::vector<double> lower{};
  std::vector<double> upper{};

  /// Both matrices have a row per draw and a column per period.
  Band(std::string label, const Eigen::MatrixXd& expected, const Eigen::MatrixXd& spread)
      : name(std::move(label)) {
    for (Eigen::Index c = 0; c <= expected.cols(); ++c) {
      const auto column = [c](const Eigen::MatrixXd& of) {
        return c < of.cols() ? Eigen::VectorXd(of.col(c)) : Eigen::VectorXd(of.rowwise().sum());
      };
      Eigen::VectorXd sorted = column(spread);
      std::sort(sorted.begin(), sorted.end());
      const Eigen::Index tail = sorted.size() / 40;
      mean.push_back(column(expected).mean());
      lower.push_back(sorted[tail]);
      upper.push_back(sorted[sorted.size() - 1 - tail]);
    }
  }
};

class Projection {
 public:
  Projection(const FitRecord& record, std::vector<Interval> periods, const Request& request)
      : record_(record),
        periods_(std::move(periods)),
        request_(request),
        draws_(record.draws.begin() + (has_intervals() ? 1 : 0), record.draws.end()) {}

  bool has_intervals() const { return record_.draws.size() > 1; }

  /// Projects the baseline, and the campaign with what it averts if there is one.
  void run(const Plan& baseline, const std::optional<Plan>& campaign) {
    const Eigen::MatrixXd without = expected(baseline, "baseline");
    bands_.emplace_back("baseline", without, reported(without));
    if (!campaign) return;
    Eigen::MatrixXd with = expected(*campaign, "intervention");
    // A difference this small is the solver's error, and not the campaign's doing.
    with = ((with - without).array().abs() <= 1e-6 * without.array().abs()).select(without, with);
    bands_.emplace_back("intervention", with, reported(with));
    bands_.emplace_back("averted", without - with, without - with);
  }

  std::string csv() const {
    malaria::detail::CsvText out;
    out.add("period");
    for (const Band& band : bands_) {
      for (const char* const ending : {"", "_lower", "_upper"}) out.add(band.name + ending);
    }
    out.end_row();
    // The values of an observed quantity do not add up.
    for (std::size_t k = 0; k < periods_.size() + (record_.observed.empty() ? 1 : 0); ++k) {
      if (k == periods_.size()) {
        out.add("total");
      } else {
        record_.clock.has_dates() ? out.add(record_.clock.label(time_of(k))) : out.add(time_of(k));
      }
      for (const Band& band : bands_) {
        out.add(band.mean[k]);
        for (const double end : {band.lower[k], band.upper[k]})
          has_intervals() ? out.add(end) : out.add("NA");
      }
      out.end_row();
    }
    return out.contents;
  }

  /// The figure goes back twice as far as it looks ahead, to show the data beside the projection.
  void draw_to(const std::string& file, const std::string& title) const {
    const Interval ahead{time_of(0), time_of(periods_.size() - 1)};
    std::vector<double> data_times;
    std::vector<double> data_values;
    for (const auto& [time, value] : record_.data) {
      if (time < ahead.lower - 2 * (periods_.back().upper - periods_[0].lower) ||
          time > ahead.upper)
        continue;
      data_times.push_back(time);
      data_values.push_back(value);
    }
    const TimeAxis axis{
        record_.clock,
        {data_times.empty() ? ahead.lower : std::min(data_times[0], ahead.lower), ahead.upper}};
    std::vector<double> places;
    places.reserve(periods_.size());
    for (std::size_t k = 0; k < periods_.size(); ++k) places.push_back(axis.place(time_of(k)));
    example::Plot plot = axis.plot(title, record_.axis_label());
    for (std::size_t b = 0; b < std::min<std::size_t>(bands_.size(), 2); ++b) {
      if (has_intervals())
        plot.layer("", "filledcurves fs transparent solid 0.2 noborder " + example::Plot::colour(b),
                   places, bands_[b].lower, bands_[b].upper);
      plot.layer(bands_[b].name + (has_intervals() ? ", with 95% interval" : ""),
                 "linespoints pt 7 ps 0.3 lw 2 " + example::Plot::colour(b), places,
                 bands_[b].mean);
    }
    if (!data_times.empty())
      plot.layer("data", "points pt 7 ps 0.5 lc black", axis.places(data_times), data_values);
    if (axis.span.contains(record_.end_time))
      axis.mark(plot, record_.end_time, "end of the fitted rows");
    draw({plot}, file);
  }

 private:
  /// A count is dated by the start of its period, and an observed quantity by when it is read.
  double time_of(std::size_t k) const {
    return record_.observed.empty() ? periods_[k].lower : periods_[k].upper;
  }

  Eigen::MatrixXd expected(const Plan& plan, const std::string& label) const {
    const auto progress = example::progress_bar(label);
    Eigen::MatrixXd values(std::ssize(draws_), std::ssize(periods_));
    for (Eigen::Index d = 0; d < values.rows(); ++d) {
      const std::vector<double> row = expected_values(plan, record_, malaria::detail::at(draws_, d),
                                                      periods_, {.max_steps = request_.max_steps});
      std::copy(row.begin(), row.end(), values.row(d).begin());
      progress(static_cast<double>(d + 1) / static_cast<double>(values.rows()));
    }
    return values;
  }

  /// Several noisy reports of each draw, so that the tails of an interval rest on enough values.
  /// Each has a seed of its own, so that periods which a campaign leaves alone get the same
  /// interval.
  Eigen::MatrixXd reported(const Eigen::MatrixXd& means) const {
    std::uint64_t cell = 0;
    Eigen::MatrixXd values = means.replicate(1 + 2000 / means.rows(), 1);
    for (Eigen::Index d = 0; has_intervals() && d < values.rows(); ++d) {
      const double dispersion = malaria::detail::at(draws_, d % means.rows()).dispersion;
      if (record_.likelihood == "negative_binomial" && !(dispersion > 0))
        fail("the record of the fit has a dispersion of ", dispersion);
      for (double& value : values.row(d)) {
        const auto seed =
            static_cast<std::uint32_t>(malaria::detail::random_bits(request_.seed, cell++));
        value = with_noise(value, record_, dispersion, boost::random::taus88(seed));
      }
    }
    return values;
  }

  const FitRecord& record_;
  std::vector<Interval> periods_;
  const Request& request_;
  std::vector<FitRecord::Draw> draws_;
  std::vector<Band> bands_;
};

/// Refuses a change to a value that the draws would overwrite, be it by a flag or in the file.
void require_fitted_values(const DynamicModel& model, const FitRecord::Draw& best) {
  for (const auto& [name, value] : best.parameters) {
    if (malaria::detail::relative_difference(model.get(name), value) > 1e-9)
      fail(name, " is ", model.get(name), ", but the fit has ", value,
           ", and a projection takes it from the fit; use --change or --intervene");
  }
  const Eigen::VectorXd start = model.start();
  for (const auto& [name, amount] : best.start) {
    if (malaria::detail::relative_difference(start[model.index(name)], amount) > 1e-9)
      fail("the start of ", name, " is ", start[model.index(name)], ", but was fitted as ", amount,
           "; use --move or --import");
  }
}

}  // namespace

void project(const Request& request) {
  const DynamicModel model = model_of(request);
  FitRecord record = FitRecord::read(request.model);
  require_fitted_values(model, record.draws[0]);
  if (request.has("--set") || request.has("--parameters"))
    warn(
        {"The changed parameters hold from the start of the fit, which was made without them; "
         "--change acts from a time on."});
  record.clock = clock_of(request);
  const Clock& clock = record.clock;
  const double from = time_if_given(request.from, "--from", clock).value_or(record.end_time);
  const double to = time_in(request.to, "--to", clock);
  if (from < record.start_time)
    fail("--from is ", clock.label(from), ", but the fitted model starts at ",
         clock.label(record.start_time));
  if (!(malaria::detail::just_before(to) > from))
    fail("--to is ", clock.label(to), ", but the projection begins at ", clock.label(from));
  const std::vector<Interval> periods = periods_of(record, from, to, request.step);

  const Plan campaign = plan_of(model, request, clock);
  warn(run_warnings(campaign, {record.start_time, periods.back().upper}, clock));
  Projection projection(record, periods, request);
  if (!projection.has_intervals()) {
    refuse(request, {"--seed"}, "the projection has no intervals");
    warn({"This is the best fit's projection, with no intervals: " + record.doubt + '.'});
  }
  if (!record.table_end.empty() &&
      time_in(record.table_end, "the end of the table", clock) < periods.back().lower)
    warn({text("A table that drove the fit ends at ", record.table_end,
               ", and its last value holds from then on.")});
  if (request.step > 0 && record.observed.empty() && projection.has_intervals())
    warn(
        {"The intervals add the noise of one row of the data to each period, whatever its "
         "length."});
  projection.run(Plan(model), malaria::detail::schedule_of(campaign).is_empty()
                                  ? std::nullopt
                                  : std::optional(campaign));
  Table(projection.csv()).print(request.format);
  if (!request.plot.empty()) projection.draw_to(request.plot, model.name());
}

}  // namespace command
