// The reader's time as a file grows tenfold, up to the size limit.
#include <sys/resource.h>

#include <cstdio>

#include "malaria/io/detail/tables/dates.hpp"
#include "malaria/io/read_series.hpp"
#include "measure.hpp"

int main() {
  const auto file = [](int rows) {
    std::string bytes = "date;cases\r\n";
    for (int day = 0; day < rows; ++day) bytes += malaria::detail::iso_date(day) + ";1,5\r\n";
    return bytes;
  };
  const std::string large = file(1'000'000);
  const std::string small = file(100'000);
  const benchmark::Ratio ratio =
      benchmark::time_ratio([&] { malaria::parse_series(large, "", {}); },
                            [&] { malaria::parse_series(small, "", {}); }, 3);
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  std::printf("Reading a series\n  %-46s %7.2f ± %.2f\n  %-46s %7.0f MB\n",
              "time of 16 MB over that of 1.6 MB", ratio.median, ratio.spread, "peak memory",
              static_cast<double>(usage.ru_maxrss) / 1000);
}
