// Uses the public names of the theorems as a released program would. Add to it, and do not edit it
// to fit a change.
#include <sstream>

#include "malaria/formulas.hpp"
#include "malaria/models/sis.hpp"
#include "support/checks.hpp"

namespace theorems_api_test {

TEST_CASE("public API: theorems") {
  const malaria::Theorems theorems =
      malaria::prove(malaria::Sis<>{}, malaria::ProofOptions{.hold = {"recovery_rate"}});
  const malaria::Theorem& first = theorems.all.at(0);
  CHECK(first.name == "positivity");
  CHECK(to_string(first.verdict) == "proved");
  CHECK(first.parameters.size() + first.state.size() == 0);
  CHECK(to_table(theorems).headers().at(1) == "verdict");
  std::ostringstream out;
  out << theorems << malaria::to_latex(theorems);
  CHECK(out.str() == support::Has{first.statement});
  CHECK(out.str() == support::Has{first.latex});
}

}  // namespace theorems_api_test
