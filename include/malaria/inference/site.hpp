// One place among several that are fitted together.
#pragma once

#include <string>
#include <vector>

#include "malaria/inference/detail/candidate.hpp"

namespace malaria {

/// A district, with what is estimated there and its data.
template <class M>
struct Site {
  /// Its name, which follows those of its estimates, as in "biting_rate[north]".
  std::string name;
  /// Its model and start, and what is estimated.
  FitProblem<M> problem;
  /// Its series.
  std::vector<Measurements> data;
};

namespace detail {

template <class M>
FitTask task_of(const std::vector<Site<M>>& sites, const std::vector<std::string>& shared,
                Likelihood likelihood, double until) {
  FitTask task;
  for (const Site<M>& site : sites)
    task.add(site.name, data_of(site.problem), site.data, shared, likelihood);
  task.finish(shared, until);
  return task;
}

}  // namespace detail
}  // namespace malaria
