// Computes a fit's expected values at many points at once, on SIMD lanes and threads, for the
// sampler.
#pragma once

#include "malaria/ensemble/detail/lane_cycles.hpp"
#include "malaria/inference/detail/prediction.hpp"

namespace malaria::detail {

/// The model at each point that is wanted, with its start settled on lanes where that is asked for.
/// There is none where that fails.
template <class Use>
List<std::optional<Candidate>> prepare_together(const SitePredictor<Use>& site,
                                                std::span<const Vector> points,
                                                std::span<const Vector> means) {
  List<std::optional<Candidate>> members(std::ssize(points));
  std::deque<LongRun> runs;
  List<Vector> seeds;
  Indices owners;
  for (Index k = 0; k < members.size(); ++k) {
    try {
      if (at(means, k).size() == 0) continue;
      const Candidate& member = members[k].emplace(site.candidate(at(points, k)));
      if (!site.starts_settled()) continue;
      runs.emplace_back(member.scheduled(), site.settling_period(), Before{site.times()[0]});
      seeds.push_back(member.start);
      owners.push_back(k);
    } catch (const Error&) {
      members[k].reset();
    }
  }
  const List<std::optional<Vector>> cycles =
      cycles_together<Use>(runs, seeds, site.settling_rtol());
  for (Index c = 0; c < cycles.size(); ++c) {
    try {
      members[owners[c]]->start =
          cycles[c] ? *cycles[c] : site.prepare(at(points, owners[c])).start;
    } catch (const Error&) {
      members[owners[c]].reset();
    }
  }
  return members;
}

/// Predicts at as many points as there are lanes. Where the model cannot be run, the point's
/// `means` is emptied.
template <class Use>
void predict_together(const SitePredictor<Use>& site, const SimulationOptions& options,
                      std::span<const Vector> points, std::span<Vector> means) {
  List<Candidate> members;
  Indices owners;
  List<std::optional<Candidate>> prepared = prepare_together(site, points, means);
  for (Index k = 0; k < prepared.size(); ++k) {
    if (!prepared[k]) {
      at(means, k).resize(0);
      continue;
    }
    members.push_back(std::move(*prepared[k]));
    owners.push_back(k);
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
