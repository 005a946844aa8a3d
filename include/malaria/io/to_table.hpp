// The library's results as tidy tables: one observation per row, as R and pandas expect. A result
// that has warnings gets them as a last column, headed "warnings".
#pragma once

#include <set>
#include <string>
#include <vector>

#include "malaria/analysis/allocation.hpp"
#include "malaria/analysis/claims.hpp"
#include "malaria/analysis/continuation.hpp"
#include "malaria/analysis/report.hpp"
#include "malaria/ensemble/cost_effectiveness.hpp"
#include "malaria/ensemble/sobol.hpp"
#include "malaria/ensemble/summary.hpp"
#include "malaria/ensemble/sweep.hpp"
#include "malaria/inference/posterior.hpp"
#include "malaria/inference/projection.hpp"
#include "malaria/inference/score.hpp"
#include "malaria/io/result_table.hpp"
#include "malaria/simulation/observe.hpp"
#include "malaria/stochastic/elimination.hpp"
#include "malaria/stochastic/simulate.hpp"

namespace malaria {
namespace detail {

/// The first column of a study's results: the times if they are given, or else 0, 1, ...
class OutputLabels {
 public:
  OutputLabels(const std::vector<double>& times, Index outputs) : times_(times) {
    if (!times.empty() && std::ssize(times) != outputs) {
      fail("there are ", times.size(), " times for an output of ", outputs, " values");
    }
  }
  std::string header() const { return times_.empty() ? "output" : "time"; }
  double operator[](Index i) const {
    return times_.empty() ? static_cast<double>(i) : at(times_, i);
  }

 private:
  const std::vector<double>& times_;
};

/// The observed quantities at a state of a run, each missing where it is undefined.
inline List<std::optional<double>> observed_cells(const Origin* origin, const Vector& x, double t) {
  List<std::optional<double>> cells;
  if (origin == nullptr || origin->system.recorded().observed.empty()) return cells;
  const List<double> values = frozen_at(origin->system, origin->schedule, t).evaluate(x);
  for (const Index node : origin->system.recorded().observed)
    cells.push_back(std::isfinite(values[node]) ? std::optional(values[node]) : std::nullopt);
  return cells;
}

/// The header of a column that the library adds. It gains an underscore for as long as it is one of
/// the user's names, so that those always mean the user's own columns.
inline std::string own_header(std::string wanted, const std::set<std::string_view>& users) {
  while (users.contains(wanted)) wanted += '_';
  return wanted;
}

template <class M>
const Description& model_of_path(const Trajectory<M>& path) {
  return describe_result<M>(path.origin ? &path.origin->system.model() : nullptr);
}

/// A table for the rows of runs. `first_headers` come before the compartments.
inline ResultTable empty_run_table(const Description& model, const Origin* origin,
                                   std::vector<std::string> first_headers) {
  const List<std::string> observed =
      origin != nullptr ? origin->system.recorded().observed_names : List<std::string>{};
  std::set<std::string_view> users(observed.begin(), observed.end());
  for (const auto& compartment : model.compartments) users.insert(compartment.name);
  std::vector<std::string> headers = std::move(first_headers);
  for (std::string& header : headers) header = own_header(header, users);
  for (const auto& compartment : model.compartments) headers.push_back(compartment.name);
  for (const Index i : model.infected)
    headers.push_back(own_header(text("incidence_", model.name_of(i)), users));
  headers.insert(headers.end(), observed.begin(), observed.end());
  return ResultTable(std::move(headers));
}

/// Adds the rows of a run, each after the number of the `run` if that is given.
template <class M, class... Run>
void add_path(ResultTable& table, const Trajectory<M>& path, Run... run) {
  const Description& model = model_of_path(path);
  require_rows(model, path);
  List<double> incidence;
  for (Index row = 0; row < path.states.rows(); ++row) {
    const Vector x = path.states.row(row).transpose();
    incidence.clear();
    for (const Index i : model.infected) incidence.push_back(path.incidence(row, i));
    const double t = at(path.times, row);
    table.add_row(run..., t, x, incidence, observed_cells(path.origin.get(), x, t));
  }
}

template <class... Label>
void add_indices(ResultTable& table, const ensemble::IndexTable& indices,
                 const OutputLabels& labels, const Label&... label) {
  for (Index c = 0; c < indices.value.cols(); ++c) {
    for (Index i = 0; i < indices.value.rows(); ++i) {
      table.add_row(labels[c], at(indices.inputs, i), label..., indices.value(i, c),
                    indices.lower(i, c), indices.upper(i, c));
    }
  }
}

/// The two cells for the ends of an interval that may be missing.
inline std::array<std::optional<double>, 2> interval_cells(
    const std::optional<Interval>& interval) {
  if (!interval) return {};
  return {interval->lower, interval->upper};
}

}  // namespace detail

/// A model's parameters, with the columns name, value, symbol and unit. From its CSV,
/// read_parameters gives the same values back, bit for bit.
template <Model M>
ResultTable to_table(const M& model) {
  detail::require_parameters(model);
  ResultTable table{"name", "value", "symbol", "unit"};
  for (detail::Index i = 0; i < detail::count_parameters(model); ++i) {
    const detail::ParameterInfo& p = detail::describe(model).parameters[i];
    table.add_row(p.name, detail::parameter_at(model, i), p.symbol, p.unit);
  }
  return table;
}

/// A report, with the columns part, name and value. The parts are R0, "at the start" if it has that
/// number, each equilibrium, sensitivity, stability and warning. The last two have their words in
/// the name, so that the values stay a column of numbers.
inline ResultTable to_table(const Report& report) {
  std::vector<std::pair<std::string, ReportedState>> states;
  if (report.disease_free.value) states.emplace_back("disease-free", *report.disease_free.value);
  for (std::size_t k = 0; report.endemic.value && k < report.endemic.value->size(); ++k)
    states.emplace_back(detail::text("endemic ", k + 1), (*report.endemic.value)[k]);
  ResultTable table{"part", "name", "value"};
  table.add_row("R0", "R0", report.r0.value);
  if (report.r0_at_start) table.add_row("at the start", "reproduction number", report.r0_at_start);
  for (const auto& [part, found] : states) {
    for (Eigen::Index i = 0; i < found.state.size(); ++i)
      table.add_row(part, detail::at(report.compartments, i), found.state[i]);
  }
  for (const auto& index : report.sensitivity.value.value_or(std::vector<Named<double>>{}))
    table.add_row("sensitivity", index.parameter, index.value);
  for (const auto& [part, found] : states)
    table.add_row("stability", detail::text(part, " is ", to_string(found.stability.verdict)),
                  std::nullopt);
  for (const ReportedStrain& strain : report.strains) {
    table.add_row("strain R0", strain.compartments, strain.r0);
    for (std::size_t k = 0; k < strain.invasion.size(); ++k) {
      if (strain.invasion[k])
        table.add_row(detail::text("invasion of endemic ", k + 1), strain.compartments,
                      strain.invasion[k]);
    }
  }
  for (const std::string& warning : report.warnings)
    table.add_row("warning", warning, std::nullopt);
  return table;
}

/// A sweep, with a column for each input, and then one of this name for the output.
inline ResultTable to_table(const ensemble::Sweep& sweep, const std::string& output = "value") {
  std::vector<std::string> headers = sweep.inputs;
  headers.push_back(output);
  ResultTable table(headers);
  for (Eigen::Index row = 0; row < sweep.points.rows(); ++row)
    table.add_row(Eigen::VectorXd(sweep.points.row(row)), detail::at(sweep.values, row));
  return table;
}

/// The verdicts on claims, with the columns line, claim, verdict, evidence, hint and basis, which
/// is "proved" or "sampled".
inline ResultTable to_table(const ClaimReport& report) {
  ResultTable table{"line", "claim", "verdict", "evidence", "hint", "basis"};
  for (const CheckedClaim& c : report.claims)
    table.add_row(c.line, c.claim, to_string(c.verdict), c.evidence, c.hint,
                  c.is_proved ? "proved" : "sampled");
  return table;
}

/// A trajectory, with the columns time, each compartment, incidence_X for each infected compartment
/// X, and each observed quantity, which is missing where it is undefined.
template <class M>
ResultTable to_table(const Trajectory<M>& path) {
  ResultTable table =
      detail::empty_run_table(detail::model_of_path(path), path.origin.get(), {"time"});
  detail::add_path(table, path);
  return table;
}

/// Stochastic runs, with the column run, counted from 0, and then those of a Trajectory.
template <class M>
ResultTable to_table(const stochastic::Runs<M>& runs) {
  if (runs.size() == 0) return ResultTable(std::vector<std::string>{});
  const Trajectory<M> first = runs.trajectory(0);
  ResultTable table =
      detail::empty_run_table(detail::model_of_path(first), first.origin.get(), {"run", "time"});
  for (std::size_t run = 0; run < runs.size(); ++run)
    detail::add_path(table, runs.trajectory(run), run);
  return table;
}

/// The probability of elimination, with the columns time, probability, lower and upper.
inline ResultTable to_table(const stochastic::Elimination& result) {
  ResultTable table{"time", "probability", "lower", "upper"};
  for (std::size_t k = 0; k < result.times.size(); ++k) {
    const stochastic::Sampled& gone = result.probability.at(k);
    table.add_row(result.times[k], gone.value, gone.interval.lower, gone.interval.upper);
  }
  return table;
}

/// A bifurcation diagram, with the columns branch, kind (disease-free or endemic), the parameter,
/// stability, and each compartment.
template <class M>
ResultTable to_table(const Continuation<M>& diagram) {
  std::vector<std::string_view> compartments;
  if constexpr (detail::is_dynamic<M>) {
    compartments.assign(diagram.compartments.begin(), diagram.compartments.end());
  } else {
    for (const Compartment& compartment : detail::compartment_table<M>)
      compartments.push_back(compartment.name);
  }
  std::set<std::string_view> users(compartments.begin(), compartments.end());
  const std::string parameter = detail::own_header(diagram.parameter, users);
  users.insert(parameter);
  std::vector<std::string> headers{detail::own_header("branch", users),
                                   detail::own_header("kind", users), parameter,
                                   detail::own_header("stability", users)};
  headers.insert(headers.end(), compartments.begin(), compartments.end());
  ResultTable table(std::move(headers));
  for (std::size_t b = 0; b < diagram.branches.size(); ++b) {
    for (const auto& point : diagram.branches[b].points) {
      table.add_row(b, diagram.branches[b].endemic ? "endemic" : "disease-free", point.parameter,
                    to_string(point.verdict), point.state);
    }
  }
  table.add_warnings(diagram.warnings);
  return table;
}

/// A study's summary, with the columns time (or output, without `times`), mean, sd, min, five
/// quantiles, max, members and failed.
inline ResultTable to_table(const ensemble::Summary& summary,
                            const std::vector<double>& times = {}) {
  const detail::OutputLabels labels(times, summary.mean.size());
  detail::List<Eigen::VectorXd> q;
  for (const double fraction : {0.025, 0.25, 0.5, 0.75, 0.975})
    q.push_back(summary.quantile(fraction));
  ResultTable table{labels.header(), "mean", "sd",    "min", "q2.5",    "q25",
                    "q50",           "q75",  "q97.5", "max", "members", "failed"};
  for (detail::Index i = 0; i < summary.mean.size(); ++i) {
    table.add_row(labels[i], summary.mean[i], summary.standard_deviation[i], summary.minimum[i],
                  q[0][i], q[1][i], q[2][i], q[3][i], q[4][i], summary.maximum[i], summary.members,
                  summary.failed);
  }
  return table;
}

/// PRCC, with the columns time (or output), input, value, lower and upper.
inline ResultTable to_table(const ensemble::IndexTable& indices,
                            const std::vector<double>& times = {}) {
  const detail::OutputLabels labels(times, indices.value.cols());
  ResultTable table{labels.header(), "input", "value", "lower", "upper"};
  detail::add_indices(table, indices, labels);
  return table;
}

/// Sobol indices, with the columns time (or output), input, index (first_order or total), value,
/// lower and upper.
inline ResultTable to_table(const ensemble::SobolIndices& indices,
                            const std::vector<double>& times = {}) {
  const detail::OutputLabels labels(times, indices.total.value.cols());
  ResultTable table{labels.header(), "input", "index", "value", "lower", "upper"};
  detail::add_indices(table, indices.first_order, labels, "first_order");
  detail::add_indices(table, indices.total, labels, "total");
  return table;
}

/// A fit's estimates and R0. Columns: name, estimate, lower, upper, profile_lower, profile_upper,
/// identifiable, converged. What the data do not determine is missing.
inline ResultTable to_table(const FitSummary& result) {
  ResultTable table{"name",          "estimate",      "lower",        "upper",
                    "profile_lower", "profile_upper", "identifiable", "converged"};
  std::vector<Estimate> estimates = result.estimates;
  if (result.r0) estimates.push_back(*result.r0);
  estimates.insert(estimates.end(), result.site_r0.begin(), result.site_r0.end());
  for (const Estimate& e : estimates) {
    table.add_row(e.name, e.identifiable ? std::optional(e.value) : std::nullopt,
                  detail::interval_cells(e.curvature), detail::interval_cells(e.profile),
                  e.identifiable, result.converged);
  }
  table.add_warnings(result.warnings);
  return table;
}

/// A posterior's estimates. Columns: name, mean, median, lower, upper, r_hat, effective_size,
/// converged.
inline ResultTable to_table(const PosteriorSummary& result) {
  ResultTable table{"name",  "mean",  "median",         "lower",
                    "upper", "r_hat", "effective_size", "converged"};
  for (const Marginal& e : result.estimates)
    table.add_row(e.name, e.mean, e.median, e.interval.lower, e.interval.upper, e.r_hat,
                  e.effective_size, result.converged);
  table.add_warnings(result.warnings);
  return table;
}

/// A fit's `rows`. Columns: time, observed, expected, lower, upper, held_out, and series if they
/// have names.
inline ResultTable to_table(const std::vector<FittedRow>& rows) {
  ResultTable table{"time", "observed", "expected", "lower", "upper", "held_out"};
  std::vector<std::string_view> series;
  for (const FittedRow& r : rows) {
    table.add_row(r.time, r.observed, r.expected, r.band.lower, r.band.upper, r.held_out);
    series.emplace_back(r.series);
  }
  const auto is_named = [](std::string_view name) { return !name.empty(); };
  if (std::any_of(series.begin(), series.end(), is_named)) table.add_column("series", series);
  return table;
}

/// A score, with the columns forecast, rows, mean_absolute_error and rows_in_band.
inline ResultTable to_table(const ForecastScore& score) {
  ResultTable table{"forecast", "rows", "mean_absolute_error", "rows_in_band"};
  table.add_row("model", score.rows, score.error, score.rows_in_band);
  if (score.compared_rows > 0 && score.compared_rows < score.rows)
    table.add_row("model, on the baseline's rows", score.compared_rows, score.compared_error,
                  std::nullopt);
  table.add_row("a year earlier", score.compared_rows, score.baseline_error, std::nullopt);
  return table;
}

/// A projection, with the column period, which has dates if the fit has a calendar. Each quantity
/// has three columns, as baseline, baseline_lower and baseline_upper. Counts have a last row
/// "total".
inline ResultTable to_table(const Projection& projection) {
  std::vector<std::string> headers{"period"};
  for (const ProjectedValues& quantity : projection.quantities)
    headers.insert(headers.end(),
                   {quantity.name, quantity.name + "_lower", quantity.name + "_upper"});
  ResultTable table(std::move(headers));
  const auto add_row = [&](const auto& period, std::size_t k) {
    std::vector<std::optional<double>> cells;
    for (const ProjectedValues& quantity : projection.quantities) {
      const auto ends = detail::interval_cells(
          quantity.intervals.empty() ? std::nullopt : std::optional(quantity.intervals.at(k)));
      cells.insert(cells.end(), {quantity.mean.at(k), ends[0], ends[1]});
    }
    table.add_row(period, cells);
  };
  for (std::size_t k = 0; k < projection.times.size(); ++k) {
    const double time = projection.times[k];
    projection.calendar.has_dates() ? add_row(projection.calendar.label(time), k)
                                    : add_row(time, k);
  }
  if (projection.has_total) add_row("total", projection.times.size());
  return table;
}

/// A cost-effectiveness frontier, with the columns name, cost, averted, average_ratio,
/// incremental_ratio and dominance.
inline ResultTable to_table(const std::vector<RankedOption>& options) {
  ResultTable table{"name", "cost", "averted", "average_ratio", "incremental_ratio", "dominance"};
  for (const RankedOption& o : options)
    table.add_row(o.name, o.cost, o.averted, o.average_ratio, o.incremental_ratio,
                  to_string(o.dominance));
  return table;
}

/// Acceptability curves, with the columns willingness, name and probability.
inline ResultTable to_table(const Acceptability& result) {
  ResultTable table{"willingness", "name", "probability"};
  for (detail::Index row = 0; row < result.probability.rows(); ++row) {
    for (detail::Index c = 0; c < result.probability.cols(); ++c)
      table.add_row(detail::at(result.willingness, row), detail::at(result.names, c),
                    result.probability(row, c));
  }
  return table;
}

/// An allocation, with the columns district, package, cost and averted.
inline ResultTable to_table(const Allocation& result) {
  ResultTable table{"district", "package", "cost", "averted"};
  for (const auto& [district, option] : result.chosen)
    table.add_row(district, option.name, option.cost, option.averted);
  return table;
}

}  // namespace malaria
