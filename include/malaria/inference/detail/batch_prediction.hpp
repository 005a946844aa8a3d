// Computes a fit's expected values at many points at once, on SIMD lanes and threads, for the
// sampler.
#pragma once

#include "malaria/ensemble/detail/members.hpp"
#include "malaria/inference/detail/prediction.hpp"

namespace malaria::detail {

/// Predicts at as many points as there are lanes. Where the model cannot be run, the point's
/// `means` is emptied.
template <class Use>
void predict_together(const SitePredictor<Use>& site, const SimulationOptions& options,
                      std::span<const Vector> points, std::span<Vector> means) {
  List<Candidate> members;
  Indices owners;
  for (Index k = 0; k < std::ssize(points); ++k) {
    try {
      if (at(means, k).size() == 0) continue;
      members.push_back(site.prepare(at(points, k)));
      owners.push_back(k);
    } catch (const Error&) {
      at(means, k).resize(0);
    }
  }
  if (members.empty()) return;
  List<double> tables(members.size() * std::ssize(site.times()) * site.width());
  Job job{members[0].base.recorded, site.quadratures(), first_indices(members[0].start.size()),
          site.times(), options};
  job.output = tables.data();
  job.parameters = [&](Index m, List<double>& values) {
    return values = members[m].base.values, true;
  };
  job.schedule = [&](Index m) -> const Schedule& { return members[m].schedule; };
  job.start = [&](Index m) {
    return std::span<const double>(members[m].start.data(),
                                   static_cast<std::size_t>(job.shown.size()));
  };
  job.fits_stiffly = [&](Index m, const double* x, double t, double step) {
    return scheduled_model_is_stiff<Use>(members[m].scheduled(),
                                         {x, job.times, options, job.quadratures}, t, step);
  };
  const Indices alone = run_together<Use>(job, choose_simd(ensemble::Simd::widest),
                                          first_indices(members.size()), &run_on_tape_lanes<Use>);
  for (Index m = 0; m < members.size(); ++m) {
    try {
      if (contains(alone, m)) site.run(members[m], job.output_of(m));
      site.expect(members[m], job.output_of(m), at(means, owners[m]));
    } catch (const Error&) {
      at(means, owners[m]).resize(0);
    }
  }
}

/// Empty for each point that is not `wanted`, or at which the model cannot be run. The groups do
/// not depend on the threads, and so neither do the results.
template <class Use>
List<Vector> predict_all(const Predictor<Use>& predictor, const SimulationOptions& options,
                         int threads, const List<Vector>& points, const List<char>& wanted) {
  constexpr Index group = 8;
  List<Vector> means;
  for (const char is_wanted : wanted) means.emplace_back(is_wanted != 0 ? predictor.rows : 0);
  parallel_for((points.size() + group - 1) / group, threads, [&](Index task) {
    const auto count = static_cast<std::size_t>(std::min(group, points.size() - task * group));
    for (const SitePredictor<Use>& site : predictor.sites)
      predict_together(site, options, {&points[task * group], count},
                       {&means[task * group], count});
  });
  return means;
}

}  // namespace malaria::detail
