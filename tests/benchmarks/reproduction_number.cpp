// Ensemble R0 against hand-written F and V given to Eigen's eigensolver.
#include "malaria/ensemble/reproduction_number.hpp"

#include <cstdio>
#include <string>

#include "measure.hpp"
#include "peers.hpp"

int main() {
  namespace ensemble = malaria::ensemble;
  const auto members = benchmark::varied<malaria::Chitnis<>>(100'000);
  std::vector<double> by_hand(members.size());
  std::printf("Chitnis R0, %zu members, one thread\n", members.size());
  for (const ensemble::Simd simd : ensemble::supported_simd()) {
    if (simd == ensemble::Simd::scalar) continue;
    ensemble::ReproductionNumbers found;
    const benchmark::Ratio ratio = benchmark::time_ratio(
        [&] { std::transform(members.begin(), members.end(), by_hand.begin(), peers::eigen_r0); },
        [&] {
          found = ensemble::basic_reproduction_number(members, {.threads = 1, .simd = simd});
        });
    double error = 0;
    for (std::size_t i = 0; i < members.size(); ++i) {
      error = std::max(error, std::abs(found.values[i] / by_hand[i] - 1));
    }
    std::printf("  times faster than Eigen, %-21s %7.2f ± %.2f (they differ by %.0e)\n",
                std::string(to_string(simd)).c_str(), ratio.median, ratio.spread, error);
  }
}
