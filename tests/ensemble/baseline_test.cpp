// What a study samples, what it compares a campaign with, and what its ranks agree on.
#include <boost/math/distributions/binomial.hpp>
#include <boost/math/distributions/poisson.hpp>
#include <condition_variable>
#include <mutex>

#include "malaria/ensemble/study.hpp"
#include "malaria/ensemble/summary.hpp"
#include "support/checks.hpp"
#include "support/printed_forms.hpp"

namespace baseline_test {

using namespace malaria;
using support::Near;
using V = users::Village<>;

const State<V> steady{2e4 / 3, 1e4 / 3};
const Flow cases = Flow::infection(V::I);

TEST_CASE("discrete distributions are sampled without bias") {
  const auto summary = [](const ensemble::Distribution& distribution) {
    ensemble::Study study{V{}, {.size = 10'000}};
    return summarize(study.vary("wet", distribution).from_member([](const V& v) { return v.wet; }));
  };
  CHECK(summary(boost::math::poisson(3)).mean[0] == Near{3, 1e-3});
  CHECK(summary(boost::math::poisson(3)).standard_deviation[0] == Near{std::sqrt(3), 2e-3});
  CHECK(summary(boost::math::binomial(4, 0.1)).mean[0] == Near{0.4, 2e-3});
}

TEST_CASE("a baseline shares the world with its campaign, and nothing else") {
  const auto averted_by = [](const V& campaign, const auto& arrange) {
    ensemble::Study study{Scenario{campaign}, {.size = 16}};
    arrange(study);
    return summarize(study.averted(Scenario{V{}}, steady, {0, 730}, cases)).mean[1];
  };
  const auto narrow = [](double value) {
    return ensemble::uniform(value * (1 - 1e-7), value * (1 + 1e-7));
  };
  constexpr double by_scipy = 16775.99;
  const V lower{.contact = 0.025};
  CHECK(averted_by(lower, [&](auto& study) { study.vary("recovery", narrow(0.02)); }) ==
        Near{by_scipy, 1e-5});
  CHECK(averted_by(lower, [&](auto& study) {
          study.vary("contact", narrow(0.025), ensemble::Scope::campaign);
        }) == Near{by_scipy, 1e-5});
  CHECK_ERROR("Scope::campaign",
              averted_by(lower, [&](auto& study) { study.vary("contact", narrow(0.025)); }));
  const auto nets = [](Scenario<V>& s, double factor) {
    s.intervene(0, "contact", {.factor = factor});
  };
  CHECK(averted_by(V{}, [&](auto& study) { study.vary("nets", narrow(5.0 / 6), nets); }) ==
        Near{by_scipy, 1e-5});
  CHECK(averted_by(V{}, [&](auto& study) {
          study.vary("nets", narrow(5.0 / 6), nets, ensemble::Scope::shared);
        }) == 0);
  const auto world = [](Scenario<V>& s, double size) {
    s.seasonal("contact", {.amplitude = size}).import_rate(0, V::I, size);
  };
  CHECK(averted_by(V{}, [&](auto& study) {
          study.vary("world", ensemble::uniform(0.1, 0.9), world);
        }) == 0);
}

TEST_CASE("a study's seasonal R0 takes in its scenario") {
  ensemble::Study study{Scenario{V{}}.set(5, "recovery", 0.01), {.size = 4}};
  study.vary("wet", ensemble::uniform(0, 1e-300));
  CHECK(summarize(study.seasonal_r0(365)).mean[0] == Near{3, 1e-8});
}

TEST_CASE("a study refuses what it cannot hold") {
  ensemble::Study study{V{}, {.size = 100, .design = ensemble::Design::sobol}};
  study.vary("wet", ensemble::uniform(0, 1));
  CHECK_ERROR("max_bytes",
              summarize(study.from_member([](const V&) { return std::vector<double>(1000); }),
                        {.max_bytes = 1e5}));
  for (int i = 0; i < 4000; ++i)
    study.vary(std::to_string(i), ensemble::uniform(0, 1), [](V&, double) {});
  CHECK_ERROR("a Sobol design has at most", study.member(0));
}

/// It stands in for std::barrier, which loses wake-ups under MinGW's GCC 12.
struct Meeting {
  int size;
  int arrivals = 0;
  std::mutex lock{};
  std::condition_variable has_arrived{};

  void arrive_and_wait() {
    std::unique_lock<std::mutex> guard(lock);
    const int complete = (arrivals++ / size + 1) * size;
    has_arrived.notify_all();
    has_arrived.wait(guard, [&] { return arrivals >= complete; });
  }
};

/// Ranks as threads. Returns rank 0's error, and the most bytes that one exchange held.
std::pair<std::string, std::size_t> on_ranks(int count,
                                             const std::function<ensemble::Output(int)>& output) {
  std::vector<std::string> board(static_cast<std::size_t>(count));
  Meeting meeting{count};
  std::pair<std::string, std::size_t> result;
  detail::parallel_for(count, count, [&](detail::Index rank) {
    const auto gather = [&](const std::string& message) {
      detail::at(board, rank) = message;
      meeting.arrive_and_wait();
      std::vector<std::string> all = board;
      meeting.arrive_and_wait();
      if (rank == 0) result.second = std::max(result.second, all.size() * all[0].size());
      return all;
    };
    const ensemble::Ranks ranks{static_cast<int>(rank), count, gather};
    const std::string error =
        support::error_of([&] { summarize(output(ranks.rank), {.threads = 1, .ranks = ranks}); });
    if (rank == 0) result.first = error;
  });
  return result;
}

TEST_CASE("ranks must run the same study") {
  const auto make = [](double recovery, double upper, ensemble::Design design, double factor,
                       std::int64_t size = 64, std::size_t width = 1) {
    ensemble::Study study{V{.recovery = recovery}, {.size = size, .design = design}};
    return study.vary("contact", ensemble::uniform(0.01, upper)).from_member([=](const V& v) {
      return std::vector(width, factor * v.contact);
    });
  };
  constexpr auto sobol = ensemble::Design::sobol;
  const auto same = make(0.02, 1, sobol, 1);
  for (const ensemble::Output& other : {make(0.03, 1, sobol, 1), make(0.02, 1.0001, sobol, 1),
                                        make(0.02, 1, {}, 1), make(0.02, 1, sobol, 2)}) {
    CHECK(on_ranks(2, [&](int rank) { return rank == 0 ? same : other; }).first ==
          support::Has{"not running the same study"});
  }
  const auto [error, bytes] =
      on_ranks(8, [&](int) { return make(0.02, 1, sobol, 1, 200'000, 53); });
  CHECK(error == "(no error)");
  CHECK(bytes < 30'000'000);
}

}  // namespace baseline_test
