// Spreads studies over MPI ranks. It is opt-in: nothing else in the library needs MPI.
//
//     int main(int argc, char** argv) {
//       return malaria::mpi::run(argc, argv, [](const malaria::ensemble::Ranks& ranks) {
//         const auto summary = summarize(study.r0(), {.ranks = ranks});
//       });
//     }
#pragma once

#include <mpi.h>

#include <cstdio>
#include <exception>
#include <functional>
#include <limits>
#include <string>
#include <vector>

#include "malaria/ensemble/stream.hpp"

namespace malaria {
namespace detail {

/// Every rank's message. A rank that has finished sends none, and then one that sends throws. It
/// goes on answering until all have finished, so that none waits for it, even after catching that
/// error.
inline std::vector<std::string> mpi_all_gather(const std::string* message, int ranks) {
  constexpr int finished = -1;
  constexpr int most = std::numeric_limits<int>::max();
  const int size =
      message == nullptr ? finished : static_cast<int>(std::min<Index>(std::ssize(*message), most));
  List<int> sizes(Index{ranks});
  do {
    MPI_Allgather(&size, 1, MPI_INT, sizes.data(), 1, MPI_INT, MPI_COMM_WORLD);
  } while (message == nullptr && std::count(sizes.begin(), sizes.end(), finished) < ranks);
  if (message == nullptr) return {};
  List<int> offsets{0};
  for (Index rank = 0; rank < ranks; ++rank) {
    if (sizes[rank] == finished) fail("rank ", rank, " ended without joining this study");
    if (sizes[rank] >= most - offsets.back())
      fail("a study's output is too wide to pass between ranks");
    offsets.push_back(offsets.back() + sizes[rank]);
  }
  List<char> all(Index{offsets.back()});
  MPI_Allgatherv(message->data(), size, MPI_CHAR, all.data(), sizes.data(), offsets.data(),
                 MPI_CHAR, MPI_COMM_WORLD);
  std::vector<std::string> messages;
  for (Index rank = 0; rank < ranks; ++rank) {
    messages.emplace_back(all.begin() + offsets[rank], all.begin() + offsets[rank + 1]);
  }
  return messages;
}

}  // namespace detail

namespace mpi {

/// Runs `program` on every MPI rank, and returns an exit code for main. Every rank must run the
/// same studies in the same order, from the calling thread, and each gets the whole result.
///
/// An exception that leaves `program` is printed, and ends the whole job. MPI is started and ended
/// here, unless it is already running. It cannot be started twice, so a second call then throws
/// Error.
inline int run(int argc, char** argv, const std::function<void(const ensemble::Ranks&)>& program) {
  int has_ended = 0;
  MPI_Finalized(&has_ended);
  if (has_ended != 0)
    detail::fail(
        "MPI has ended, and cannot be started again; call mpi::run once, or call MPI_Init and "
        "MPI_Finalize around all calls");
  int running = 0;
  int support = 0;
  MPI_Initialized(&running);
  if (running == 0) MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &support);
  MPI_Query_thread(&support);
  ensemble::Ranks ranks;
  ranks.may_use_threads = support >= MPI_THREAD_FUNNELED;
  MPI_Comm_rank(MPI_COMM_WORLD, &ranks.rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks.count);
  ranks.all_gather = [count = ranks.count](const std::string& message) {
    return detail::mpi_all_gather(&message, count);
  };
  const auto abort_with = [&](const char* message) {
    std::fprintf(stderr, "rank %d: %s\n", ranks.rank, message);
    return MPI_Abort(MPI_COMM_WORLD, 1);
  };
  try {
    program(ranks);
  } catch (const std::exception& error) {
    return abort_with(error.what());
  } catch (...) {
    return abort_with("an unknown exception");
  }
  detail::mpi_all_gather(nullptr, ranks.count);
  if (running == 0) MPI_Finalize();
  return 0;
}

}  // namespace mpi
}  // namespace malaria
