// Saves a fit as a model file, with a record beside it from which it can be projected.
// docs/command.md has the format.
#pragma once

#include <filesystem>

#include "malaria/inference/saved_fit.hpp"
#include "malaria/inference/site.hpp"
#include "malaria/io/files.hpp"

namespace malaria {

/// How `save_fit` works.
struct SaveOptions {
  /// The number of draws from the posterior, which give projections their intervals.
  std::int64_t draws = 200;
  /// The same seed gives the same draws.
  std::uint64_t seed = 1;
  /// The calendar of the fit's times. If it has no dates, it is that of the series.
  RunCalendar calendar{};
  /// Called now and then with the fraction of the work done. Return false to cancel.
  std::function<bool(double)> progress{};
};

namespace detail {

template <class = OnUse>
SavedFit save_fit_files(const std::filesystem::path& path, const FitTask& task,
                        const Measurements& data, const Fit<DynamicModel>& fit,
                        const SaveOptions& options);
template <class = OnUse>
SavedFit read_fit_files(const std::filesystem::path& path);

/// The time from which a fit held its rows out.
inline double held_out_from(const FitSummary& fit) {
  const auto first = std::find_if(fit.rows.begin(), fit.rows.end(),
                                  [](const FittedRow& row) { return row.held_out; });
  return first == fit.rows.end() ? infinity : first->time;
}

}  // namespace detail

/// The file that holds the record of a fit whose model file is `path`. A model file is a saved fit
/// if this exists.
inline std::filesystem::path fit_record_path(std::filesystem::path path) {
  return path += ".fit.csv";
}

/// Saves the `fit` of a problem to one series, and returns what was saved. `path` becomes a model
/// file that holds the scenario and the fitted start, and `fit_record_path(path)` gets the rest.
///
/// The draws are from the posterior under wide priors, which can take far longer than the fit did.
/// If its chains do not converge, only the best fit is saved, and `doubt` says why.
///
/// Neither file is replaced until both are written, so a failure leaves an earlier fit whole.
///
/// Throws Error if the fit has not converged, or if the model file, read back, would not give the
/// fitted values. The data must count a flow or measure an observed quantity, with the same number
/// of trials in each row if they have any.
template <Model M>
SavedFit save_fit(const std::filesystem::path& path, const FitProblem<M>& problem,
                  const Measurements& data, const Fit<M>& fit, const SaveOptions& options = {}) {
  Fit<DynamicModel> erased{fit, Scenario(DynamicModel(fit.scenario.model)), fit.start,
                           fit.start_time, fit.reporting};
  detail::schedule_of(erased.scenario) = detail::schedule_of(fit.scenario);
  const detail::FitTask task =
      detail::task_of<M>({{"", problem, {data}}}, {}, fit.likelihood, detail::held_out_from(fit));
  return detail::save_fit_files(path, task, data, erased, options);
}

/// Reads what `save_fit` or the command saved, from the path of the model file. Throws Error if
/// either file is missing or damaged.
template <class Use = detail::OnUse>
SavedFit read_fit(const std::filesystem::path& path) {
  return detail::read_fit_files<Use>(path);
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/io/detail/saved_fits/reader.hpp"
#include "malaria/io/detail/saved_fits/saver.hpp"
#endif
