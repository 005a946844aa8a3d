// Results as tidy CSV: one header row, one observation per row, as R and pandas read by default.
// A result that has warnings gets them as a last column, headed "warnings".
#pragma once

#include <filesystem>
#include <set>
#include <string>
#include <vector>

#include "malaria/analysis/allocation.hpp"
#include "malaria/analysis/continuation.hpp"
#include "malaria/ensemble/cost_effectiveness.hpp"
#include "malaria/ensemble/sobol.hpp"
#include "malaria/ensemble/summary.hpp"
#include "malaria/inference/posterior.hpp"
#include "malaria/io/detail/reports/csv_text.hpp"
#include "malaria/io/files.hpp"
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
  std::string_view header() const { return times_.empty() ? "output" : "time"; }
  double operator[](Index i) const {
    return times_.empty() ? static_cast<double>(i) : at(times_, i);
  }

 private:
  const std::vector<double>& times_;
};

inline void add_observed(CsvText& csv, const Origin& origin, const Vector& x, double t) {
  if (origin.system.recorded().observed.empty()) return;
  const List<double> values = frozen_at(origin.system, origin.schedule, t).evaluate(x);
  for (const Index node : origin.system.recorded().observed)
    std::isfinite(values[node]) ? csv.add(values[node]) : csv.add("NA");
}

/// The header of a column that the library adds. It gains an underscore for as long as it is one of
/// the user's names, so that those always mean the user's own columns.
inline std::string own_header(std::string wanted, const std::set<std::string_view>& users) {
  while (users.contains(wanted)) wanted += '_';
  return wanted;
}

/// With `run`, that number comes first in each row, and only run 0 has the header.
template <class M>
void add_path(CsvText& csv, const Trajectory<M>& path, std::optional<std::size_t> run = {}) {
  const Origin* origin = path.origin.get();
  const Description& model =
      describe_result<M>(origin != nullptr ? &origin->system.model() : nullptr);
  require_rows(model, path);
  if (run.value_or(0) == 0) {
    const List<std::string> observed =
        origin != nullptr ? origin->system.recorded().observed_names : List<std::string>{};
    std::set<std::string_view> users(observed.begin(), observed.end());
    for (const auto& compartment : model.compartments) users.insert(compartment.name);
    if (run) csv.add(own_header("run", users));
    csv.add(own_header("time", users));
    for (const auto& compartment : model.compartments) csv.add(compartment.name);
    for (const Index i : model.infected)
      csv.add(own_header(text("incidence_", model.name_of(i)), users));
    for (const std::string& name : observed) csv.add(name);
    csv.end_row();
  }
  for (Index row = 0; row < path.states.rows(); ++row) {
    if (run) csv.add(*run);
    csv.add(at(path.times, row));
    for (const double amount : path.states.row(row)) csv.add(amount);
    for (const Index i : model.infected) csv.add(path.incidence(row, i));
    if (origin != nullptr)
      add_observed(csv, *origin, path.states.row(row).transpose(), at(path.times, row));
    csv.end_row();
  }
}

template <class... Label>
void add_indices(CsvText& csv, const ensemble::IndexTable& table, const OutputLabels& labels,
                 const Label&... label) {
  for (Index c = 0; c < table.value.cols(); ++c) {
    for (Index i = 0; i < table.value.rows(); ++i) {
      csv.row(labels[c], at(table.inputs, i), label..., table.value(i, c), table.lower(i, c),
              table.upper(i, c));
    }
  }
}

}  // namespace detail

/// A model's parameters, with the columns name, value, symbol and unit. read_parameters gives the
/// same values back, bit for bit.
template <Model M>
std::string to_csv(const M& model) {
  detail::require_parameters(model);
  detail::CsvText csv;
  csv.row("name", "value", "symbol", "unit");
  for (detail::Index i = 0; i < detail::count_parameters(model); ++i) {
    const detail::ParameterInfo& p = detail::describe(model).parameters[i];
    csv.row(p.name, detail::parameter_at(model, i), p.symbol, p.unit);
  }
  return csv.contents;
}

/// A trajectory, with the columns time, each compartment, incidence_X for each infected compartment
/// X, and each observed quantity, which is NA where it is undefined.
template <class M>
std::string to_csv(const Trajectory<M>& path) {
  detail::CsvText csv;
  detail::add_path(csv, path);
  return csv.contents;
}

/// Stochastic runs, with the column run, counted from 0, and then those of a Trajectory.
template <class M>
std::string to_csv(const stochastic::Runs<M>& runs) {
  detail::CsvText csv;
  for (std::size_t run = 0; run < runs.size(); ++run)
    detail::add_path(csv, runs.trajectory(run), run);
  return csv.contents;
}

/// The probability of elimination, with the columns time, probability, lower and upper.
inline std::string to_csv(const stochastic::Elimination& result) {
  detail::CsvText csv;
  csv.row("time", "probability", "lower", "upper");
  for (std::size_t k = 0; k < result.times.size(); ++k) {
    const stochastic::Sampled& gone = result.probability.at(k);
    csv.row(result.times[k], gone.value, gone.interval.lower, gone.interval.upper);
  }
  return csv.contents;
}

/// A bifurcation diagram, with the columns branch, kind (disease-free or endemic), the parameter,
/// stability, and each compartment.
template <class M>
std::string to_csv(const Continuation<M>& diagram) {
  detail::CsvText csv;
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
  csv.carry(diagram.warnings, detail::own_header("warnings", users));
  for (const std::string& header :
       {detail::own_header("branch", users), detail::own_header("kind", users), parameter,
        detail::own_header("stability", users)})
    csv.add(header);
  for (const std::string_view name : compartments) csv.add(name);
  csv.end_row();
  for (std::size_t b = 0; b < diagram.branches.size(); ++b) {
    for (const auto& point : diagram.branches[b].points) {
      csv.add(b);
      csv.add(diagram.branches[b].endemic ? "endemic" : "disease-free");
      csv.add(point.parameter);
      csv.add(to_string(point.verdict));
      for (const double amount : point.state) csv.add(amount);
      csv.end_row();
    }
  }
  return csv.contents;
}

/// A study's summary, with the columns time (or output, without `times`), mean, sd, min, five
/// quantiles, max, members and failed.
inline std::string to_csv(const ensemble::Summary& summary, const std::vector<double>& times = {}) {
  const detail::OutputLabels labels(times, summary.mean.size());
  detail::List<Eigen::VectorXd> q;
  for (const double fraction : {0.025, 0.25, 0.5, 0.75, 0.975})
    q.push_back(summary.quantile(fraction));
  detail::CsvText csv;
  csv.row(labels.header(), "mean", "sd", "min", "q2.5", "q25", "q50", "q75", "q97.5", "max",
          "members", "failed");
  for (detail::Index i = 0; i < summary.mean.size(); ++i) {
    csv.row(labels[i], summary.mean[i], summary.standard_deviation[i], summary.minimum[i], q[0][i],
            q[1][i], q[2][i], q[3][i], q[4][i], summary.maximum[i], summary.members,
            summary.failed);
  }
  return csv.contents;
}

/// PRCC, with the columns time (or output), input, value, lower and upper.
inline std::string to_csv(const ensemble::IndexTable& table,
                          const std::vector<double>& times = {}) {
  const detail::OutputLabels labels(times, table.value.cols());
  detail::CsvText csv;
  csv.row(labels.header(), "input", "value", "lower", "upper");
  detail::add_indices(csv, table, labels);
  return csv.contents;
}

/// Sobol indices, with the columns time (or output), input, index (first_order or total), value,
/// lower and upper.
inline std::string to_csv(const ensemble::SobolIndices& indices,
                          const std::vector<double>& times = {}) {
  const detail::OutputLabels labels(times, indices.total.value.cols());
  detail::CsvText csv;
  csv.row(labels.header(), "input", "index", "value", "lower", "upper");
  detail::add_indices(csv, indices.first_order, labels, "first_order");
  detail::add_indices(csv, indices.total, labels, "total");
  return csv.contents;
}

/// A fit's estimates and R0. Columns: name, estimate, lower, upper, profile_lower, profile_upper,
/// identifiable, converged. What the data do not determine is NA.
inline std::string to_csv(const FitSummary& result) {
  detail::CsvText csv;
  csv.carry(result.warnings);
  csv.row("name", "estimate", "lower", "upper", "profile_lower", "profile_upper", "identifiable",
          "converged");
  std::vector<Estimate> estimates = result.estimates;
  if (result.r0) estimates.push_back(*result.r0);
  estimates.insert(estimates.end(), result.site_r0.begin(), result.site_r0.end());
  for (const Estimate& estimate : estimates) {
    const auto add_if = [&](bool known, double value) { known ? csv.add(value) : csv.add("NA"); };
    csv.add(estimate.name);
    add_if(estimate.identifiable, estimate.value);
    for (const std::optional<Interval>& interval : {estimate.curvature, estimate.profile}) {
      add_if(interval.has_value(), interval.value_or(Interval{}).lower);
      add_if(interval.has_value(), interval.value_or(Interval{}).upper);
    }
    csv.row(estimate.identifiable, result.converged);
  }
  return csv.contents;
}

/// A posterior's estimates. Columns: name, mean, median, lower, upper, r_hat, effective_size,
/// converged.
inline std::string to_csv(const PosteriorSummary& result) {
  detail::CsvText csv;
  csv.carry(result.warnings);
  csv.row("name", "mean", "median", "lower", "upper", "r_hat", "effective_size", "converged");
  for (const Marginal& e : result.estimates)
    csv.row(e.name, e.mean, e.median, e.interval.lower, e.interval.upper, e.r_hat, e.effective_size,
            result.converged);
  return csv.contents;
}

/// A fit's `rows`. Columns: time, observed, expected, lower, upper, held_out, and series if they
/// have names.
inline std::string to_csv(const std::vector<FittedRow>& rows) {
  const bool named = std::any_of(rows.begin(), rows.end(),
                                 [](const FittedRow& row) { return !row.series.empty(); });
  detail::CsvText csv;
  const auto add_row = [&](std::string_view series, const auto&... cells) {
    named ? csv.row(cells..., series) : csv.row(cells...);
  };
  add_row("series", "time", "observed", "expected", "lower", "upper", "held_out");
  for (const FittedRow& r : rows)
    add_row(r.series, r.time, r.observed, r.expected, r.band.lower, r.band.upper, r.held_out);
  return csv.contents;
}

/// A cost-effectiveness frontier, with the columns name, cost, averted, average_ratio,
/// incremental_ratio and dominance.
inline std::string to_csv(const std::vector<RankedOption>& options) {
  detail::CsvText csv;
  csv.row("name", "cost", "averted", "average_ratio", "incremental_ratio", "dominance");
  for (const RankedOption& o : options)
    csv.row(o.name, o.cost, o.averted, o.average_ratio, o.incremental_ratio,
            to_string(o.dominance));
  return csv.contents;
}

/// Acceptability curves, with the columns willingness, name and probability.
inline std::string to_csv(const Acceptability& result) {
  detail::CsvText csv;
  csv.row("willingness", "name", "probability");
  for (detail::Index row = 0; row < result.probability.rows(); ++row) {
    for (detail::Index c = 0; c < result.probability.cols(); ++c)
      csv.row(detail::at(result.willingness, row), detail::at(result.names, c),
              result.probability(row, c));
  }
  return csv.contents;
}

/// An allocation, with the columns district, package, cost and averted.
inline std::string to_csv(const Allocation& result) {
  detail::CsvText csv;
  csv.row("district", "package", "cost", "averted");
  for (const auto& [district, option] : result.chosen)
    csv.row(district, option.name, option.cost, option.averted);
  return csv.contents;
}

/// Writes `to_csv(result...)` to a file. A failure throws Error, and leaves an existing file whole.
template <class... Result>
requires requires(const Result&... result) { to_csv(result...); }
void write_csv(const std::filesystem::path& path, const Result&... result) {
  write_file(path, to_csv(result...));
}

/// Writes a parameter file that read_parameters reads back exactly.
template <Model M>
void write_parameters(const std::filesystem::path& path, const M& model) {
  write_csv(path, model);
}

}  // namespace malaria
