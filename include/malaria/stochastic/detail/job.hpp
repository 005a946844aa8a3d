// A set of stochastic runs, independent of the type of their model.
#pragma once

#include <functional>
#include <map>

#include "malaria/simulation/detail/run.hpp"
#include "malaria/stochastic/options.hpp"

namespace malaria::detail {

/// What a run writes at each output time.
enum class RunOutput {
  states,     // the compartments and their incidence
  flow,       // the total of one flow
  clearance,  // 1 if nobody is infected; the run ends as soon as that is final
};

struct StochasticJob {
  RunOutput output;
  const Flow* flow;  // or null, for new infections
  const std::vector<double>& times;
  stochastic::Options options;
  /// Each of these lists has one entry for all runs, or one for each run.
  List<ScheduledModel> scheduled_models{};
  List<Vector> starts{};
  /// A seed for each run. If it is empty, they follow from the option `seed`.
  List<std::uint64_t> seeds{};
  Index first_run = 0;

  const Description& model() const { return scheduled_models[0].model(); }
};

struct StochasticResults {
  /// The rows of each run, one run after another. A row has the compartments, if they are wanted,
  /// and then the counted events.
  RowMajorMatrix values;
  Indices targets;
  /// When each run's last infection ended, or infinity; and when its last counted flow happened.
  List<double> cleared;
  List<double> last_case;
  std::int64_t events = 0;
  std::size_t left_lanes = 0;
  std::map<Index, std::string> failures{};
};

/// Runs the job. If all runs share one model, the first run that fails throws.
template <class = OnUse>
StochasticResults run_stochastic(const StochasticJob& job);

/// Throws if the model is written in proportions of a population.
template <class = OnUse>
void require_counts(const System& system);

/// An amount without its rounding error, so that 0.07 * 100 is 7.
inline double nearest_whole(double amount) {
  return relative_difference(amount, std::round(amount)) <= 1e-14 ? std::round(amount) : amount;
}

inline void require_whole(const Description& model, const Vector& start) {
  require_state(model, start, "the initial ");
  for (Index i = 0; i < start.size(); ++i) {
    if (model.is_auxiliary(i) ||
        (nearest_whole(start[i]) == std::round(start[i]) && start[i] <= 1e15))
      continue;
    model.fail("the initial ", model.name_of(i), " is ", format_number(start[i]),
               ", but a stochastic run needs whole numbers up to 1e15; ",
               largest(start) <= 1 ? "write the model in counts, not proportions" : "round it");
  }
}

inline void require_options(const Description& model, const stochastic::Options& options) {
  if (options.runs < 1) model.fail("runs is ", options.runs, ", but must be at least 1");
  if (!(options.leap_share >= 1e-6 && options.leap_share <= 0.3))
    model.fail("leap_share is ", options.leap_share, ", but must be from 1e-6 to 0.3");
  require(model.name, "max_events", static_cast<double>(options.max_events), positive);
  require(model.name, "max_step", minimum(options.max_step, 1), positive);
}

template <class S>
StochasticJob stochastic_job(const S& subject, const Vector& start,
                             const std::vector<double>& times, const stochastic::Options& options,
                             RunOutput output, const Flow* flow) {
  const Description& model = describe(model_of(subject));
  require_options(model, options);
  require_times(model, times);
  model.require_size(start.size());
  StochasticJob job{output, flow, times, options, {scheduled_from(subject, start, times[0])},
                    {start}};
  require_counts(job.scheduled_models[0].system());
  require_whole(job.model(), start);
  return job;
}

}  // namespace malaria::detail

#if !defined(MALARIA_COMPILED)
#include "malaria/stochastic/detail/counts.hpp"
#include "malaria/stochastic/detail/runner.hpp"
#endif
