// Time and peak memory of a summary as its members grow tenfold.
#include <sys/resource.h>

#include <cstdio>

#include "malaria/ensemble/study.hpp"
#include "malaria/ensemble/summary.hpp"
#include "malaria/models/spitr.hpp"
#include "measure.hpp"

int main() {
  namespace ensemble = malaria::ensemble;
  using M = malaria::Spitr<>;
  const auto summarise = [](std::int64_t members, int threads) {
    ensemble::Study study{M{}, {.size = members}};
    for (const auto& p : M::parameters) {
      const double value = M{}.*p.member;
      const bool capped = p.domain == malaria::probability;
      study.vary(p.name,
                 ensemble::uniform(0.5 * value, capped ? std::min(1.0, 1.5 * value) : 1.5 * value));
    }
    summarize(study.from_run({900, 50, 50, 0, 0, 4500, 500}, malaria::time_grid(0, 365, 365.0 / 12),
                             [](const auto& path) { return path.states.col(M::I_h); }),
              {.threads = threads});
  };
  std::printf("Spitr, 1 year, monthly I_h summarised as it streams\n");
  const benchmark::Ratio threads =
      benchmark::time_ratio([&] { summarise(200'000, 1); }, [&] { summarise(200'000, 2); }, 3);
  std::printf("  %-46s %7.2f ± %.2f\n", "two threads, times faster than one", threads.median,
              threads.spread);
  const double million = benchmark::seconds([&] { summarise(1'000'000, 2); });
  const double ten_million = benchmark::seconds([&] { summarise(10'000'000, 2); });
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  std::printf("  %-46s %7.2f\n", "time of 10^7 members over that of 10^6", ten_million / million);
  std::printf("  %-46s %7.0f MB\n", "peak memory", static_cast<double>(usage.ru_maxrss) / 1000);
}
