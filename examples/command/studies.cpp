// The actions that run many members: a study of ranges, and a sweep of a grid.
#include "command/drawing.hpp"

namespace command {
namespace {

using Ranges = std::vector<malaria::ParameterRange>;

/// Refuses the flags that the --output cannot use.
void refuse_for_output(const DynamicModel& model, const Request& request) {
  const bool is_r0 = request.output == "R0";
  if (is_r0) refuse(request, {"--from", "--to"}, "R0 has no time; see --output");
  is_r0 ? refuse_for_r0(model, request) : refuse_unused_calendar(request);
  if (!is_r0 && !request.endemic)
    refuse(request, {"--period"}, "a run needs it only for --endemic");
}

/// `name` is R0, a quantity at the end of a run, peak:QUANTITY or total:FLOW.
malaria::ensemble::Output output_of(const DynamicModel& model, const Ranges& ranges,
                                    const std::string& name, const Request& request,
                                    Words& warnings) {
  const Clock clock = clock_of(request);
  const Plan plan = plan_of(model, request, clock);
  malaria::ensemble::Study sample{plan, {.size = request.size, .seed = request.seed}};
  sample.vary(ranges);
  sample.start_as(start_options(request));
  const double period = period_of(plan, request);
  if (name == "R0") warnings = period != 0 ? long_run_warnings(plan) : r0_warnings(model);
  if (name == "R0") return period != 0 ? sample.seasonal_r0(period) : sample.r0();
  if (request.to.empty()) fail("the output ", name, " needs the time --to");
  const auto [from, to] = span_of(plan, request, clock);
  if (clock.has_dates())
    remark(text("The run is from ", clock.label(from), " to ", clock.label(to), '.'));
  const Eigen::VectorXd start = start_of(plan, request, from);
  const bool is_plain = has(model.observed_names(), name) || has(model.compartment_names(), name);
  if (!is_plain && name.starts_with("total:"))
    return sample.total(start, {from, to}, malaria::Flow::named(name.substr(6))).last();
  if (is_plain || !name.starts_with("peak:")) return sample.observe(start, {from, to}, name).last();
  const double intervals = std::clamp(std::ceil(to - from), 1000.0, 20'000.0);
  return sample
      .observe(start, malaria::time_grid(from, to, (to - from) / intervals), name.substr(5))
      .peak();
}

/// From NAME=LOW..HIGH.
malaria::ParameterRange range_in(const std::string& typed) {
  const auto [name, ends] = sides_of(typed);
  const std::size_t dots = ends.find("..");
  if (dots == std::string::npos) fail('"', typed, "\" must have the form NAME=LOW..HIGH");
  const malaria::Interval range{malaria::parse_value(ends.substr(0, dots), name),
                                malaria::parse_value(ends.substr(dots + 2), name)};
  if (!(range.lower < range.upper)) fail("the range of ", name, " must increase");
  return {name, range};
}

/// The last column of a sweep's table against the first, with the points at which R0 passes 1.
Plot curve_plot(const std::string& title, const ResultTable& table, const std::vector<double>& r0) {
  const std::vector<double> x = table.numbers(table.headers()[0]);
  Plot plot = Plot(title, table.headers()[0], table.headers()[1])
                  .line("", x, table.numbers(table.headers()[1]));
  for (std::size_t k = 1; k < r0.size(); ++k) {
    if ((r0[k - 1] < 1 && r0[k] >= 1) || (r0[k - 1] >= 1 && r0[k] < 1))
      TimeAxis{{}, {x.front(), x.back()}}.mark(
          plot, std::lerp(x[k - 1], x[k], (1 - r0[k - 1]) / (r0[k] - r0[k - 1])), "R0 = 1");
  }
  return plot;
}

}  // namespace

void study(const Request& request) {
  const DynamicModel given = model_of(request);
  const std::optional<Input> ranges = Inputs(request).own;
  if (!ranges) fail("a study needs a file of ranges");
  auto file = ranges->parameters(given);
  const DynamicModel model = with_settings(file.model, request);
  std::erase_if(file.ranges, [&](const malaria::ParameterRange& range) {
    if (!is_set(range.parameter, model, request)) return false;
    remark(text("--set fixes ", range.parameter, ", so its range is not used."));
    return true;
  });
  if (file.ranges.empty())
    fail(request.file, ": no row has a range that is left to vary, as in \"biting,0.3 (0.2-0.5)\" ",
         "or under the headers low and high");
  const bool is_r0 = request.output == "R0";
  refuse_for_output(given, request);
  Words warnings;
  const auto output = output_of(model, file.ranges, request.output, request, warnings);
  const auto ranks = prcc(output, {.progress = progress_bar("members")});
  const malaria::ensemble::Summary& summary = ranks.summary;
  if (summary.failed > 0)
    warnings.push_back(text(summary.failed, " members failed, and are left out. The first: ",
                            summary.failures.at(0).message));
  ResultTable table{"part", "name", "value", "lower", "upper"};
  table.add_row("median", request.output, summary.quantile(0.5), summary.quantile(0.025),
                summary.quantile(0.975));
  table.add_row("mean", request.output, summary.mean, std::nullopt, std::nullopt);
  if (is_r0)
    table.add_row("share above 1", request.output, summary.probability_above(1), std::nullopt,
                  std::nullopt);
  for (const std::string& input : ranks.inputs) {
    const Eigen::Index row = ranks.row(input);
    table.add_row("prcc", input, ranks.value(row, 0), ranks.lower(row, 0), ranks.upper(row, 0));
  }
  for (const std::string& warning : request.format == "text" ? Words{} : warnings)
    table.add_row("warning", warning, std::nullopt, std::nullopt, std::nullopt);
  print(table, request);
  warn(warnings);
  if (request.plot.empty()) return;
  const std::vector<double> shares = malaria::time_grid(0, 1, 0.01);
  std::vector<double> quantiles;
  quantiles.reserve(shares.size());
  for (const double share : shares) quantiles.push_back(summary.quantile(share)[0]);
  draw({Plot(model.name(), request.output, "fraction of members below").line("", quantiles, shares),
        bar_plot("Sensitivity", "partial rank correlation", table, "prcc")},
       request.plot);
}

void sweep(const Request& request) {
  const DynamicModel model = model_of(request);
  Ranges ranges;
  for (const std::string& typed : request.ranges) {
    ranges.push_back(range_in(typed));
    if (is_set(ranges.back().parameter, model, request))
      fail("--set would have no effect on ", ranges.back().parameter, ": it runs over its range");
  }
  refuse_for_output(model, request);
  Words warnings;
  const auto swept = [&](const std::string& name) {
    return with_progress("sweeping", [&] {
      return malaria::ensemble::sweep(output_of(model, ranges, name, request, warnings),
                                      request.points);
    });
  };
  const malaria::ensemble::Sweep found = swept(request.output);
  if (found.failures.size() == found.values.size()) fail(found.failures[0].message);
  if (!found.failures.empty())
    warnings.push_back(text(found.failures.size(),
                            " points have no value. The first: ", found.failures[0].message));
  const ResultTable table = malaria::to_table(found, request.output);
  print(table, request);
  warn(warnings);
  if (request.plot.empty()) return;
  std::vector<double> r0;
  try {
    r0 = (request.output == "R0" ? table : malaria::to_table(swept("R0"), "R0")).numbers("R0");
  } catch (const malaria::Error& error) {
    warn({text("R0 = 1 is not marked: ", error.what())});
  }
  draw({ranges.size() == 1 ? curve_plot(model.name(), table, r0)
                           : contour_plot(model.name(), table, r0)},
       request.plot);
}

}  // namespace command
