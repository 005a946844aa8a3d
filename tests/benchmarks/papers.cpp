// Papers typed in as equations: random spellings, random claims, and the time as a model grows.
// The arguments are the numbers of models for the first two.
#include "measure.hpp"
#include "support/random_claims.hpp"
#include "support/spelling_check.hpp"

namespace {

/// A ring of districts with two equations each, and movement between neighbours.
std::string districts(int equations) {
  return malaria::detail::text(
      "strata p = 1..", equations / 2,
      "\nparameter b[p] = 0.3\nparameter g = 0.1\nparameter m = 0.01\nparameter u = 0.2\n"
      "parameter move = 0.001\ncompartment S[p] = 99\ninfected I[p] = 1\nlet N[p] = S[p] + I[p]\n"
      "S[p]' = 1 + g * I[p] + move * S[p - 1] - S[p] * ((1 - u) * b[p] * I[p] + (m + move) * N[p]) "
      "/ N[p]\n"
      "I[p]' = move * I[p - 1] + I[p] * ((1 - u) * b[p] * S[p] - (g + m + move) * N[p]) / N[p]\n");
}

}  // namespace

int main(int count, char** arguments) {
  support::SpellingTally spelt;
  for (int seed = 0; seed < (count > 1 ? std::stoi(arguments[1]) : 2000); ++seed)
    spelt.add(static_cast<std::uint64_t>(seed));
  std::printf(
      "Spellings: %d of %d models vary; of %d forms %d are wrong and %d draw a false warning; %d "
      "misprints found\n%s\n",
      spelt.varying, spelt.models, spelt.forms, spelt.wrong, spelt.false_warnings,
      spelt.misprints_found, spelt.example.c_str());
  support::ClaimTally claimed;
  for (int seed = 0; seed < (count > 2 ? std::stoi(arguments[2]) : 340); ++seed)
    claimed.add(static_cast<std::uint64_t>(seed), 20);
  std::printf("Claims: of %d, %d get the wrong verdict and %d are untested\n%s\n", claimed.claims,
              claimed.wrong, claimed.untested, claimed.example.c_str());
  benchmark::print("time of 10,000 equations over that of 1,000",
                   benchmark::time_ratio([] { support::parsed(districts(10'000)); },
                                         [] { support::parsed(districts(1000)); }, 3));
  return spelt.varying + spelt.wrong + claimed.wrong > 0 ? 1 : 0;
}
