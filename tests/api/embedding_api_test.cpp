// Uses the public names for programs that embed the library, as a released program would. Add to
// it, and do not edit it to fit a change.
#include "malaria/malaria.hpp"
#include "support/checks.hpp"

namespace embedding_api_test {

TEST_CASE("public API: cancelling, and the explicit method's name") {
  using M = malaria::RossMacdonald<>;
  static_assert(malaria::Method::tsitouras == malaria::Method::dopri5);
  const malaria::StateArgument<M> start{0.01, 0};
  const auto run = [&] { return malaria::simulate(M{}, start, {0, 10}); };
  CHECK(malaria::cancellable([](double) { return true; }, run).states == run().states);
  CHECK_THROWS_AS(malaria::cancellable([](double) { return false; }, run), malaria::Cancelled);
}

}  // namespace embedding_api_test
