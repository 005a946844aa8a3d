// Projects a saved fit into the future, without and with a campaign.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>

#include "malaria/inference/saved_fit.hpp"
#include "malaria/simulation/options.hpp"
#include "malaria/simulation/scenario.hpp"

namespace malaria {

/// The periods of a projection, and how it is computed.
struct ProjectionOptions {
  /// The time at which it ends. The last period is the one that holds this time.
  double to = 0;
  /// The start of the first period. By default that is the end of the fitted rows.
  std::optional<double> from{};
  /// The length of a period. With 0 it is that of the data, in calendar months if they have those.
  double step = 0;
  /// The seed of the noise in reported counts.
  std::uint64_t seed = 1;
  /// How each run is integrated.
  SimulationOptions solver{};
  /// Called now and then with the fraction of the work done. Return false to cancel.
  std::function<bool(double)> progress{};
};

/// One projected quantity. Each list has an entry for each period, and then one for their total.
struct ProjectedValues {
  /// "baseline", "intervention" or "averted".
  std::string name;
  /// The mean over the fit's draws.
  std::vector<double> mean{};
  /// The 95% intervals; empty if the fit has too few draws from its posterior.
  std::vector<Interval> intervals{};
};

/// The result of `project`.
struct Projection {
  /// The periods, in order.
  std::vector<Interval> periods;
  /// The time that stands for each period: its start for a count, and its end for a quantity that
  /// is observed then.
  std::vector<double> times{};
  /// Whether the values are counts. Only those add up to a total that means something.
  bool has_total = true;
  /// The fit's calendar.
  RunCalendar calendar{};
  /// What would be reported without the campaign. If there is one, what would be reported with it
  /// follows, and then what it averts. The intervals of the first two include the noise of the
  /// fit's likelihood, and those of the third do not.
  std::vector<ProjectedValues> quantities{};
  /// Reasons to doubt the result, as whole sentences.
  std::vector<std::string> warnings{};
};

namespace detail {

template <class = OnUse>
Projection projection_of(const SavedFit& fit, const Scenario<DynamicModel>& campaign,
                         const ProjectionOptions& options);

}  // namespace detail

/// Runs a saved fit for each of its draws: as it stands, and under a campaign on its model.
///
///     const malaria::SavedFit saved = malaria::read_fit("fitted.model");
///     const auto nets = malaria::Scenario{saved.model}.intervene(1200, "m", {.factor = 0.5});
///     to_table(malaria::project(saved, nets, {.to = 1825})).write(std::cout);
///
/// Both runs begin at the fit's `start_time`, and use the campaign's model. Throws Error if that
/// differs from the fit in a value that the draws would overwrite, or if there are no periods.
template <class Use = detail::OnUse>
Projection project(const SavedFit& fit, const Scenario<DynamicModel>& campaign,
                   const ProjectionOptions& options) {
  return detail::projection_of<Use>(fit, campaign, options);
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/inference/detail/projector.hpp"
#endif
