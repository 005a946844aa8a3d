// The action that projects a fitted model, with and without a campaign.
#include "command/subject.hpp"

namespace command {
namespace {

void add_projected(Plot& plot, const std::vector<double>& places,
                   const malaria::ProjectedValues& quantity, const std::string& colour) {
  std::vector<double> lower;
  std::vector<double> upper;
  for (const malaria::Interval& interval : quantity.intervals) {
    lower.push_back(interval.lower);
    upper.push_back(interval.upper);
  }
  if (!lower.empty())
    plot.layer("", "filledcurves fs transparent solid 0.2 noborder " + colour, places, lower,
               upper);
  plot.layer(quantity.name + (lower.empty() ? "" : ", with 95% interval"),
             "linespoints pt 7 ps 0.3 lw 2 " + colour, places, quantity.mean);
}

/// The figure goes back twice as far as it looks ahead, to show the data beside the projection.
void draw_projection(const malaria::Projection& projection, const malaria::SavedFit& fit,
                     const std::string& file) {
  const malaria::Interval ahead{projection.times.front(), projection.times.back()};
  const double earliest =
      ahead.lower - 2 * (projection.periods.back().upper - projection.periods[0].lower);
  std::vector<double> data_times;
  std::vector<double> data_values;
  for (const auto& [time, value] : fit.data) {
    if (time < earliest || time > ahead.upper) continue;
    data_times.push_back(time);
    data_values.push_back(value);
  }
  const TimeAxis axis{
      fit.calendar,
      {data_times.empty() ? ahead.lower : std::min(data_times[0], ahead.lower), ahead.upper}};
  Plot plot =
      axis.plot(fit.model.name(), fit.observed.empty()
                                      ? axis.per_period(fit.quantity, fit.interval, fit.months)
                                      : fit.quantity);
  for (std::size_t k = 0; k < std::min<std::size_t>(projection.quantities.size(), 2); ++k)
    add_projected(plot, axis.places(projection.times), projection.quantities[k], Plot::colour(k));
  if (!data_times.empty())
    plot.layer("data", "points pt 7 ps 0.5 lc black", axis.places(data_times), data_values);
  if (axis.span.contains(fit.end_time)) axis.mark(plot, fit.end_time, "end of the fitted rows");
  draw({plot}, file);
}

}  // namespace

void project(const Request& request) {
  const DynamicModel model = model_of(request);
  if (!is_saved_fit(request))
    fail(malaria::fit_record_path(request.model).string(), " is missing; `malaria fit --save ",
         request.model, "` writes it beside the model");
  malaria::SavedFit fit = malaria::read_fit(request.model);
  fit.calendar = clock_of(request);
  if (!fit.has_intervals()) refuse(request, {"--seed"}, "the projection has no intervals");
  const malaria::Projection projection =
      malaria::project(fit, plan_of(model, request, fit.calendar),
                       {.to = malaria::parse_time(request.to, "--to", fit.calendar),
                        .from = time_if_given(request.from, "--from", fit.calendar),
                        .step = request.step,
                        .seed = request.seed,
                        .solver = {.max_steps = request.max_steps},
                        .progress = progress_bar("projection")});
  if (request.has("--set") || request.has("--parameters"))
    warn(
        {"The changed parameters hold from the start of the fit, which was made without them; "
         "--change acts from a time on."});
  warn(projection.warnings);
  print(to_table(projection), request);
  if (!request.plot.empty()) draw_projection(projection, fit, request.plot);
}

}  // namespace command
