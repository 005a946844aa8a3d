// Uses the public names of malaria/formulas.hpp as a released program would. Add to it, and do not
// edit it to fit a change.
#include <sstream>

#include "malaria/formulas.hpp"
#include "malaria/models/spitr.hpp"
#include "support/checks.hpp"

namespace formulas_api_test {

TEST_CASE("public API: formulas") {
  const malaria::ClosedForms f = malaria::formulas(malaria::Spitr<>{});
  const malaria::ClosedForm& r0 = f.r0.value();
  CHECK((f.model == "Spitr" && r0.name == "R0" && r0.latex_name == "R_0" && !r0.formula.empty() &&
         !r0.latex.empty()));
  CHECK((!f.definitions.empty() && f.disease_free.size() == 7 && f.infected.size() == 2));
  CHECK((f.F.at(0).at(0).formula == "0" && f.V.size() == 2 && f.K.size() == 2));
  CHECK((f.indices.size() == 16 && !f.critical.empty() && f.notes.empty()));
  std::ostringstream out;
  out << f << malaria::to_latex(f) << malaria::to_json(f);
  CHECK(out.str() == support::Has{"R0 = sqrt("});
}

}  // namespace formulas_api_test
