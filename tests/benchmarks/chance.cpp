// Runs by chance: lanes against a hand-written direct method, and an event's cost as patches grow.
#include "chance_peer.hpp"
#include "malaria/stochastic/elimination.hpp"
#include "malaria/stochastic/simulate.hpp"
#include "measure.hpp"
#include "support/chance_models.hpp"
#include "support/ring.hpp"

int main() {
  namespace stochastic = malaria::stochastic;
  using H = users::HostVector<>;
  const H village{.hosts = 200, .vectors = 400, .to_vector = 0.8};
  const malaria::State<H> start{190, 10, 0, 400, 0};
  std::printf("Stochastic runs on one thread, times faster than a hand-written direct method\n");
  for (const auto simd : malaria::ensemble::supported_simd()) {
    const std::int64_t runs = simd == malaria::ensemble::Simd::scalar ? 32 : 512;
    const auto peer = [&] { benchmark::direct_method(village, start, 30, runs); };
    const auto own = [&] {
      stochastic::simulate(village, start, {0, 30}, {.runs = runs, .threads = 1, .simd = simd});
    };
    benchmark::print(std::string(to_string(simd)), benchmark::time_ratio(peer, own));
  }

  std::printf("The time of an event among 2,500 patches over that among 100\n");
  for (const bool shares : {false, true}) {
    const auto among = [shares](int patches) {
      const support::Ring ring{patches, 0.5, shares};
      return [ring, model = ring.build()] {
        stochastic::simulate(model, ring.start(), {0, 2500.0 / ring.patches}, {.runs = 1});
      };
    };
    benchmark::print(shares ? "with a shared sum" : "on a ring",
                     benchmark::time_ratio(among(2500), among(100), 3));
  }

  std::printf(
      "Ten cases beside a million mosquitoes, times faster by leaps than exactly on lanes\n");
  const H town{.hosts = 1e4, .vectors = 1e6, .to_vector = 1e-3};
  const auto by = [&](stochastic::Method method) {
    return [&, method] {
      stochastic::simulate(town, {1e4, 10, 0, 1e6, 0}, {0, 2},
                           {.runs = 32, .threads = 1, .method = method});
    };
  };
  benchmark::print(
      "at the default leap_share",
      benchmark::time_ratio(by(stochastic::Method::exact), by(stochastic::Method::leap), 3));
}
