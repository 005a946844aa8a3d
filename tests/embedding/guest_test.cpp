// The library inside another program: cancelling, the caller's thread, and floating-point traps.
#include <cfenv>
#include <thread>

#include "malaria/analysis/endemic.hpp"
#include "malaria/analysis/report.hpp"
#include "malaria/core/cancellable.hpp"
#include "malaria/ensemble/simulate.hpp"
#include "malaria/simulation/simulate.hpp"
#include "malaria/stochastic/simulate.hpp"
#include "support/built_in.hpp"

namespace guest_test {

using M = malaria::Spitr<>;

malaria::State<M> start() { return {900, 50, 50, 0, 0, 4500, 500}; }

struct Call {
  const char* name;
  std::function<void()> run;
};

std::vector<Call> calls() {
  const std::vector<double> year = malaria::time_grid(0, 365, 7);
  return {
      {"simulate", [=] { malaria::simulate(M{}, start(), year); }},
      {"analyze", [] { malaria::analyze(M{}); }},
      {"endemic_equilibria", [] { malaria::endemic_equilibria(M{}); }},
      {"ensemble::simulate",
       [=] { malaria::ensemble::simulate(std::vector<M>(256), start(), year, {.threads = 2}); }},
      {"stochastic::simulate", [] {
         malaria::stochastic::simulate(M{}, start(), {0, 1}, {.runs = 200, .threads = 2});
       }}};
}

TEST_CASE("every long call can be cancelled") {
  for (const Call& call : calls()) {
    CAPTURE(call.name);
    CHECK_THROWS_AS(malaria::cancellable([](double) { return false; }, call.run),
                    malaria::Cancelled);
    CHECK_THROWS_AS(
        malaria::cancellable([](double) -> bool { throw std::domain_error("own"); }, call.run),
        std::domain_error);
    CHECK_NOTHROW(call.run());
  }
}

TEST_CASE("progress is called on the caller's thread only") {
  const std::thread::id caller = std::this_thread::get_id();
  std::atomic<int> here = 0, elsewhere = 0;
  const auto count = [&](double share) {
    ++(std::this_thread::get_id() == caller ? here : elsewhere);
    return share >= 0 && share <= 1;
  };
  for (const Call& call : calls()) malaria::cancellable(count, call.run);
  malaria::stochastic::simulate(M{}, start(), {0, 1},
                                {.runs = 500, .threads = 2, .progress = count});
  CHECK(here >= 6);
  CHECK(elsewhere == 0);
}

TEST_CASE("a state of the wrong size is an Error") {
  const Eigen::VectorXd three = Eigen::VectorXd::Ones(3);
  const support::Has message{"3 entries, but the model has 7"};
  CHECK(support::error_of([&] { malaria::stability(M{}, three); }) == message);
  CHECK(support::error_of([&] { malaria::simulate(M{}, three, {0, 1}); }) == message);
  CHECK(support::error_of([&] { malaria::stochastic::simulate(M{}, three, {0, 1}); }) == message);
  CHECK(support::error_of([&] {
          malaria::ensemble::simulate(std::vector<M>(2), three, {0, 1});
        }) == support::Has{"3 entries"});
}

#if defined(__GLIBC__) && defined(__x86_64__)
TEST_CASE("a host that traps floating-point exceptions gets results, and keeps its traps") {
  constexpr int traps = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW;
  for (const Call& call : calls()) {
    CAPTURE(call.name);
    std::feclearexcept(FE_ALL_EXCEPT);
    feenableexcept(traps);
    call.run();
    const int kept = fedisableexcept(traps);
    CHECK(kept == traps);
    CHECK(std::fetestexcept(traps) == 0);
  }
}
#endif

}  // namespace guest_test
