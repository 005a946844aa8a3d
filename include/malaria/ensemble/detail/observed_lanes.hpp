// Computes an observed quantity for members on lanes. The lanes write only the compartments that it
// reads.
#pragma once

#include "malaria/ensemble/detail/chunks.hpp"
#include "malaria/ensemble/detail/job.hpp"
#include "malaria/simulation/detail/observer.hpp"

namespace malaria::detail {

/// The job's output has one value per member and time. Returns the members that must run alone.
inline Indices observe_together(const Job& whole, std::string_view name, Index first, Index last,
                                const std::function<Indices(const Job&, Indices)>& on_lanes) {
  Observer observer(*whole.recorded, name);
  Job job = whole;
  job.shown = observer.reads;
  job.quadratures = incidence_quadratures(job.model(), {});
  const Index rows = std::ssize(job.times);
  if (job.shown == Indices{whole.recorded->find_observed(name)})
    return on_lanes(job, index_range(first, last));

  constexpr Index buffer_cells = Index{1} << 20;
  const Index group =
      std::min(last - first, std::max<Index>(buffer_cells / (rows * job.columns() + 1) / 8 * 8, 8));
  Vector buffer(group * rows * job.columns() + 1);
  job.output = buffer.data();
  Indices alone;
  List<double> parameters;
  for (job.first_member = first; job.first_member < last; job.first_member += group) {
    const Indices members = index_range(job.first_member, std::min(last, job.first_member + group));
    const Indices left = on_lanes(job, members);
    for (const Index member : members) {
      const double* const table = job.output_of(member);
      const Index columns = job.columns();
      const bool is_done = !contains(left, member) && job.parameters(member, parameters) &&
                           observer.evaluate(
                               parameters, job.schedule(member), job.times,
                               [&](Index row, Index k) { return table[row * columns + k]; },
                               whole.output + member * rows) < 0;
      if (!is_done) alone.push_back(member);
    }
  }
  return alone;
}

}  // namespace malaria::detail
