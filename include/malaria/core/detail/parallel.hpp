// Chooses the number of threads and the instruction set, and runs numbered tasks on the threads.
#pragma once

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include "malaria/core/detail/progress.hpp"
#include "malaria/core/detail/untrapped.hpp"
#include "malaria/core/error.hpp"
#include "malaria/numerics/containers.hpp"
#include "malaria/simd/level.hpp"

namespace malaria::detail {

/// The number of threads for an option in which 0 means all cores.
inline Index thread_count(int requested) {
  if (requested < 0) fail("threads is ", requested, ", but must be positive, or 0 for all cores");
  if (requested > 0) return std::min(requested, 1024);
  return std::max<Index>(1, std::thread::hardware_concurrency());
}

inline ensemble::Simd choose_simd(ensemble::Simd wanted) {
  const std::vector<ensemble::Simd> found = ensemble::supported_simd();
  if (wanted == ensemble::Simd::widest) return found.back();
  if (wanted > found.back()) fail("this processor or compiler does not have ", to_string(wanted));
  return wanted;
}

/// Runs task(0) to task(count - 1). An exception stops the rest and reaches the caller.
inline void parallel_for(Index count, int threads, const std::function<void(Index)>& task) {
  std::atomic<Index> next{0};
  std::exception_ptr error;
  std::mutex lock;
  const auto guarded = [&](const auto& step) {
    try {
      step();
    } catch (...) {
      next = count;
      const std::lock_guard<std::mutex> guard(lock);
      if (!error) error = std::current_exception();
    }
  };
  const auto work = [&] {
    for (Index i = next++; i < count; i = next++) {
      check_for_cancel();
      task(i);
    }
  };
  std::size_t finished = 0;
  std::condition_variable has_finished;
  const auto help = [&, watcher = current_watcher(), wording = current_wording()] {
    current_wording() = wording;
    current_watcher() = watcher;
    const UntrappedArithmetic untrapped;
    guarded(work);
    const std::lock_guard<std::mutex> guard(lock);
    ++finished;
    has_finished.notify_one();
  };
  const UntrappedArithmetic untrapped;
  const Index wanted = std::min(thread_count(threads), count);
  std::vector<std::thread> helpers;
  helpers.reserve(static_cast<std::size_t>(wanted));
  try {
    while (std::ssize(helpers) + 1 < wanted) helpers.emplace_back(help);
  } catch (const std::system_error&) {
    // If a thread cannot be started, those that did start do all the work.
  }
  guarded(work);
  // Only this thread may call a progress callback, so it does while the helpers finish.
  const auto all_finish_soon = [&] {
    std::unique_lock<std::mutex> guard(lock);
    return has_finished.wait_for(guard, Supervisor::interval,
                                 [&] { return finished == helpers.size(); });
  };
  while (current_watcher() != nullptr && !all_finish_soon()) guarded([] { check_for_cancel(); });
  for (std::thread& helper : helpers) helper.join();
  if (error) std::rethrow_exception(error);
}

}  // namespace malaria::detail
