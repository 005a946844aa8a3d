// Uses the public names for sweeps and strains as a released program would. Add to it, and do not
// edit it to fit a change.
#include "malaria/malaria.hpp"
#include "support/checks.hpp"

namespace paper_api_test {

TEST_CASE("public API: sweeps, peaks and strains") {
  const malaria::DynamicModel model = malaria::parse_model(
      "parameter a = 2\nparameter b = 3\ninfected x = 0.1\ninfected y = 0.1\nx' = a x (1 - x - y) "
      "- x\ny' = b y (1 - x - y) - y");
  const malaria::ReportedStrain first = malaria::analyze(model).strains.at(0);
  CHECK(first.compartments == "x");
  CHECK(first.r0 == support::Near{2, 1e-9});
  CHECK(first.invasion.size() == 2);
  malaria::ensemble::Study study{model};
  study.vary("a", malaria::ensemble::uniform(1, 2));
  const malaria::ensemble::Sweep found =
      sweep(study.observe(model.start(), {0, 1}, "x").peak(), 3, 1);
  CHECK(found.inputs.at(0) == "a");
  CHECK(found.points(1, 0) == 1.5);
  CHECK(found.values.at(0) == 0.1);
  CHECK(found.failures.empty());
  malaria::ResultTable table = malaria::to_table(found, "peak");
  CHECK(table.add_rows(malaria::to_table(found, "peak")).rows() == 6);
}

}  // namespace paper_api_test
