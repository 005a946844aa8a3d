// How a study runs, on threads and ranks.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "malaria/core/cancelled.hpp"
#include "malaria/ensemble/output.hpp"

namespace malaria {
namespace ensemble {

/// The processes that share a study. malaria/mpi.hpp makes one; the default is this process alone.
struct Ranks {
  /// This process's number, from 0.
  int rank = 0;
  /// The number of processes.
  int count = 1;
  /// Gives every rank the message of every rank.
  std::function<std::vector<std::string>(const std::string&)> all_gather{};
  /// False where MPI has not granted the use of threads. Each rank then runs on one.
  bool may_use_threads = true;
};

/// How a study runs. Results do not depend on `threads` or `ranks`.
struct StudyOptions {
  /// The number of threads, or 0 for all cores.
  int threads = 0;
  /// Called now and then, on the calling thread, with the fraction of the work done. Return false
  /// to cancel, which throws Cancelled.
  std::function<bool(double)> progress{};
  /// The processes among which the members are divided.
  Ranks ranks{};
  /// The level of confidence intervals.
  double level = 0.95;
  /// `summarize` counts the members above this value exactly.
  double threshold = 1;
  /// A study that needs more memory is refused. `prcc` stores every member, and `summarize` a few
  /// thousand.
  double max_bytes = detail::default_max_bytes;
};

/// How many members a result rests on, and which failed.
struct Census {
  std::int64_t members = 0;  ///< The number of members that were used.
  /// The number of members that failed, and were left out.
  std::int64_t failed = 0;
  /// The first thousand failures.
  std::vector<Failure> failures{};
};

}  // namespace ensemble

}  // namespace malaria
