// How many random cases get different answers by different routes: routes [CASES [FIRST_SEED]]
#include <cstdio>
#include <cstdlib>

#include "support/route_check.hpp"

int main(int argc, char** argv) {
  const long models = (argc > 1 ? std::atol(argv[1]) : 2000) / support::RouteCheck::cases_per_model;
  const long first = argc > 2 ? std::atol(argv[2]) : 0;
  support::RouteCheck check;
  for (long i = 0; i < models; ++i) check.check_model(static_cast<std::uint64_t>(first + i));
  for (const std::string& fault : check.faults) std::printf("  %s\n", fault.c_str());
  for (const auto& [route, count] : check.compared)
    std::printf("  %-32s %ld\n", route.c_str(), count);
  std::printf("Random cases by every route: %ld, with %zu answers wrong or refused\n",
              models * support::RouteCheck::cases_per_model, check.faults.size());
  return check.faults.empty() ? 0 : 1;
}
