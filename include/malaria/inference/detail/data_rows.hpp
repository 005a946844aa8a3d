// All the data of a fit, as one list of rows.
#pragma once

#include <algorithm>

#include "malaria/core/detail/calendar.hpp"
#include "malaria/inference/observations.hpp"

namespace malaria::detail {

/// What one series measures, and at which site.
struct Measure {
  Index site;
  std::string name;
  std::string label;  // the series' name, with that of its site
  Likelihood likelihood;
  bool is_reported = true;  // whether the problem's unnamed reporting fraction applies
  std::optional<Flow> flow{};
  Indices numerator{};
  Indices denominator{};
  std::string observed{};

  bool has_spread() const {
    return likelihood == Likelihood::least_squares || likelihood == Likelihood::negative_binomial;
  }
};

/// One observation: a flow's total over a span, or the prevalence at its end.
struct Datum {
  Index series;
  double time;
  double value;
  double trials;  // 0 if there are none
  Interval span;
  /// Whether it is taken at the end of the span alone, as a prevalence is.
  bool is_instant = true;
};

class DataRows {
 public:
  List<Measure> series;
  /// All observations: first the `fitted` ones, and then those that are held out.
  List<Datum> rows;
  Index fitted = 0;
  /// Doubts about how the series were given.
  std::vector<std::string> warnings;

  void add(const Description& model, Index site, const std::string& site_name,
           const std::vector<Measurements>& all, Likelihood usual) {
    if (all.empty()) model.fail("there are no data", site_name.empty() ? "" : " for " + site_name);
    const Index first = series.size();
    for (const Measurements& one : all) {
      std::visit(
          [&](const auto& data) {
            const std::string name = data.name.empty() && all.size() > 1
                                         ? text("series ", series.size() - first + 1)
                                         : data.name;
            if (find(site, name) >= 0) model.fail("two series are named \"", name, "\"");
            series.push_back({site, name,
                              site_name.empty() ? name : text(name, '[', site_name, ']'),
                              data.likelihood.value_or(usual)});
            add_rows(model, data);
            compare_units(model, data.series);
          },
          one);
      series.back().is_reported = all.size() == 1 || series.back().flow.has_value();
    }
  }

  /// Holds out the rows from `until` on, and checks the others.
  void finish(const Description& model, double until) {
    sort_stably(
        rows, [&](const Datum& a, const Datum& b) { return a.time < until && !(b.time < until); });
    fitted =
        std::count_if(rows.begin(), rows.end(), [&](const Datum& row) { return row.time < until; });
    for (Index i = 0; i < rows.size(); ++i) {
      const Likelihood likelihood = series[rows[i].series].likelihood;
      const bool binomial = likelihood == Likelihood::binomial;
      const double y = rows[i].value;
      if (binomial && rows[i].trials == 0) model.fail("a binomial likelihood needs trials");
      if (i < fitted && likelihood != Likelihood::least_squares &&
          (y < 0 || y != std::floor(y) || (binomial && y > rows[i].trials))) {
        const std::string cause = text("the value at t = ", rows[i].time, " is ", y, ", but a ",
                                       to_string(likelihood), " likelihood needs a count");
        if (binomial) model.fail(cause, " no larger than its trials");
        model.fail(cause, "; use ", mention("least_squares"), " for other values");
      }
    }
  }

  Index find(Index site, std::string_view name) const {
    for (Index s = 0; s < series.size(); ++s) {
      if (series[s].site == site && series[s].name == name) return s;
    }
    return -1;
  }

  Indices fitted_rows(Index of_series) const {
    return indices_where(fitted, [&](Index i) { return rows[i].series == of_series; });
  }

 private:
  void warn(const std::string& warning) {
    if (std::find(warnings.begin(), warnings.end(), warning) == warnings.end())
      warnings.push_back(warning);
  }

  /// The model's unit of time is known only if its file or its parameters' units name one.
  void compare_units(const Description& model, const Series& given) {
    std::string units = model.time_unit;
    for (Index p = 0; model.time_unit.empty() && p < std::min<Index>(model.parameters.size(), 1000);
         ++p)
      units += ' ' + lowercase(model.parameters[p].unit);
    const std::string own =
        given.time_unit.empty() && !given.start_date.empty() ? "day" : given.time_unit;
    if (own.empty() || units.find(own) != std::string::npos) return;
    for (const char* const unit : {"hour", "day", "week", "month", "year"}) {
      if (units.find(unit) == std::string::npos) continue;
      return warn(text("The data's times are in ", own, "s, but the model's rates are per ", unit,
                       ", and nothing converts them. ",
                       own == "day" ? "Give the model's rates per day."
                                    : text("Read the data with ", the_option("calendar"), '.')));
    }
  }

  /// The length of a period, or 0 if only the sorted `gaps` between the times can tell.
  static double known_interval(const Incidence& data, const List<double>& gaps) {
    // The series' own interval is checked against its times, since a program may have changed their
    // unit after reading them.
    const double shortest = gaps.empty() ? infinity : gaps[0];
    return data.interval > 0 ? data.interval
                             : (shortest > 0.9 * data.series.interval && in_steps(data.series, gaps)
                                    ? data.series.interval
                                    : 0.0);
  }

  /// The time so many calendar months later. A month's last day leads to another month's last day.
  static double months_from(double origin, double time, int months) {
    const double day = origin + time;
    const int ends_month = day + 1 == month_start(day, 1) ? 1 : 0;
    return time + month_start(day, ends_month + months) - month_start(day, ends_month);
  }

  void add_rows(const Description& model, const Incidence& data) {
    series.back().flow = data.flow;
    if (data.series.ends_period && data.dated == Dated::start)
      warn(
          "The file dates each period by its last day, but the fit takes the dates for first days; "
          "use Dated::end.");
    require(model.name, "the reporting interval", data.interval, nonnegative);
    require(model.name, "the series' interval", data.series.interval, nonnegative);
    const Index first = add_values(model, data.series, data.trials, false);
    List<double> times = data.series.times;
    times.insert(times.end(), data.series.missing_times.begin(), data.series.missing_times.end());
    std::sort(times.begin(), times.end());
    List<double> gaps;
    for (Index i = 1; i < times.size(); ++i) gaps.push_back(times[i] - times[i - 1]);
    std::sort(gaps.begin(), gaps.end());
    const double known = known_interval(data, gaps);
    if (gaps.empty() && known == 0)
      model.fail("a single count ", advise_use("interval", "needs the option interval"));
    const double usual = known > 0 ? known : gaps[(gaps.size() - 1) / 2];
    const std::optional<double> origin =
        known > 0 && data.series.months > 0 ? from_iso_date(data.series.start_date) : std::nullopt;
    const int side = data.dated == Dated::start ? 1 : -1;
    for (Index i = first; i < rows.size(); ++i) {
      const double time = rows[i].time;
      const Index next = std::lower_bound(times.begin(), times.end(), time) - times.begin() + side;
      double other = time + side * usual;
      if (origin && std::abs(time) < 1e6) {
        other = months_from(*origin, time, side * data.series.months);
      }
      if (next >= 0 && next < times.size() && std::abs(times[next] - time) < 1.5 * usual)
        other = times[next];
      if (data.interval > 0) other = time + side * usual;
      rows[i].span = {minimum(time, other), maximum(time, other)};
      rows[i].is_instant = false;
    }
  }

  static bool in_steps(const Series& given, const List<double>& gaps) {
    return given.interval > 0 && std::all_of(gaps.begin(), gaps.end(), [&](double gap) {
             return std::abs(std::remainder(gap, given.interval)) <
                    (given.months > 0 ? 4 : 1e-6 * given.interval);
           });
  }

  void add_rows(const Description& model, const Prevalence& data) {
    if (data.compartments.empty() == data.observed.empty()) {
      model.fail("prevalence needs at least one compartment or an observed quantity, but not both");
    }
    Measure& measure = series.back();
    measure.observed = data.observed;
    measure.numerator.assign(data.compartments.begin(), data.compartments.end());
    measure.denominator.assign(data.among.begin(), data.among.end());
    for (const Indices& list : {measure.numerator, measure.denominator}) {
      for (const Index i : list) model.require_compartment(i);
    }
    const Index first = add_values(model, data.series, data.trials, true);
    // The prevalence of a whole week or month is compared with that at its middle.
    for (Index i = first; data.series.names_periods && i < rows.size(); ++i) {
      const Interval period = period_at(data.series, rows[i].time);
      rows[i].span = {period.lower, (period.lower + period.upper) / 2};
    }
  }

  /// Appends the rows of a series, and returns the place of the first.
  Index add_values(const Description& model, const Series& given, const List<double>& trials,
                   bool may_repeat) {
    const List<double> times = given.times;
    if (times.empty() || given.times.size() != given.values.size() ||
        (!trials.empty() && trials.size() != times.size())) {
      model.fail("the data have ", times.size(), " times, ", given.values.size(), " values and ",
                 trials.size(), " trials; they need one value per time, and at least one");
    }
    for (const double time : given.missing_times) require(model.name, "a missing time", time, real);
    const Index first = rows.size();
    for (Index i = 0; i < times.size(); ++i) {
      const double value = at(given.values, i);
      require(model.name, "a time of the data", times[i], real);
      require(model.name, text("the value at t = ", times[i]), value, real);
      if (i > 0 && (times[i] < times[i - 1] || (times[i] == times[i - 1] && !may_repeat))) {
        model.fail("the data's times must increase, but ", times[i], " follows ", times[i - 1]);
      }
      if (!trials.empty() && trials[i] == 0 && value == 0) continue;
      if (!trials.empty())
        require(model.name, text("trials at t = ", times[i]), trials[i], positive);
      rows.push_back({series.size() - 1,
                      times[i],
                      value,
                      trials.empty() ? 0.0 : trials[i],
                      {times[i], times[i]}});
    }
    if (rows.size() == first) model.fail("nobody was tested in any row of the data");
    return first;
  }
};

}  // namespace malaria::detail
