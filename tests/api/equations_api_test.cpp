// Uses the public names for models that are given as equations, as a released program would. Add to
// it, and do not edit it to fit a change.
#include "malaria/malaria.hpp"
#include "support/checks.hpp"

namespace equations_api_test {

TEST_CASE("public API: equations") {
  malaria::Layout layout("Printed");
  const auto beta = layout.parameter("beta", 0.3, malaria::nonnegative);
  const auto infected = layout.compartment("I", 0, malaria::infected);
  const malaria::DynamicModel model(layout, [=](auto& x, auto& p, auto& /*t*/, auto& flow) {
    flow.derivative(infected,
                    flow.infection(p[beta] * x[infected] * (1 - x[infected])) - 0.1 * x[infected]);
  });
  const std::string understood = model.understood();
  CHECK(understood == support::Has{"as marked"});
  CHECK(malaria::basic_reproduction_number(model) == support::Near{3});
}

}  // namespace equations_api_test
