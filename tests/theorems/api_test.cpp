// Uses the public names of the theorems as a released program would. Add to it, and do not edit it
// to fit a change.
#include <sstream>

#include "malaria/formulas.hpp"
#include "malaria/io/model_file.hpp"
#include "malaria/io/to_table.hpp"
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

TEST_CASE("public API: exact claims, further closed forms and the LaTeX report") {
  const malaria::DynamicModel model = malaria::parse_model(
      "model `50% & [x]`\nparameter b = 3\ninfected I = 0.1\nI' = b I (1 - I) - I\nclaim R_0 = b");
  const malaria::ClaimReport claims = malaria::prove_claims(model, {.draws = 5});
  CHECK(claims.claims.at(0).is_proved);
  const malaria::ClosedForms forms = malaria::formulas(model);
  CHECK(forms.endemic.at(0).name == "I");
  CHECK(forms.endemic_polynomial.coefficients.size() == 2);
  CHECK(forms.characteristic_factors.at(0).formula == support::Has{forms.eigenvalue.name});
  CHECK(forms.jacobian.size() == forms.compartments.size());
  CHECK(forms.bifurcation_parameter.name == "b");
  CHECK(forms.a.has_value() == forms.b.has_value());
  CHECK(forms.adjoints.size() + forms.controls.size() == 0);
  malaria::LatexReport paper(model);
  paper.section("All").paragraph("100%").equations().parameters().figure("a.pdf", "_");
  paper.add(forms)
      .add(malaria::prove(model))
      .add(claims)
      .add(malaria::analyze(model))
      .add(to_table(claims));
  CHECK(paper.document() == support::Has{R"(50\% \& [x])"});
}

}  // namespace theorems_api_test
