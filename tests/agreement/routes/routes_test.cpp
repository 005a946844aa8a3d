// One model has one answer, whichever way it is written and whichever function runs it.
#include "support/checks.hpp"
#include "support/route_check.hpp"

namespace routes_test {

TEST_CASE("every form of a random model, by every route, gives the solution of its equations") {
  constexpr long models = 30;
  support::RouteCheck check;
  for (std::uint64_t seed = 0; seed < models; ++seed) check.check_model(seed);
  CAPTURE(check.faults);
  CHECK(check.faults.empty());
  const std::size_t lanes = malaria::ensemble::supported_simd().size();
  CHECK(check.compared.size() == 5 * (1 + 2 * lanes) + 4);
  for (const auto& [route, count] : check.compared) {
    // Only the linear models, about 3 in 10, have a stochastic mean that is known.
    CHECK(count >= models * (route.ends_with("stochastic runs") ? 1 : check.cases_per_model));
  }
}

}  // namespace routes_test
