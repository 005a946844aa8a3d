// The formulas of Pontryagin's conditions are read back as a model, and solved by the
// forward-backward sweep that papers use. That shares no code with the optimiser.
#include "malaria/formulas.hpp"
#include "support/checks.hpp"
#include "support/papers.hpp"

#if defined(MALARIA_TEST_HAS_CONTROL)
#include "malaria/control.hpp"

namespace pontryagin_test {

using namespace malaria;
using detail::text;

TEST_CASE("a forward-backward sweep of the formulas agrees with the optimiser") {
  const std::string source = read_file(MALARIA_TEST_DATA "/../../examples/data/control.model");
  const DynamicModel model = support::parsed(source);
  const ClosedForms forms = formulas(model);
  REQUIRE(forms.adjoints.size() == 5);
  REQUIRE(forms.controls.size() == 3);
  std::string whole = source;
  for (const ClosedForm& form : forms.definitions)
    whole += text("let ", form.name, " = ", form.formula, '\n');
  for (const ClosedForm& form : forms.adjoints)
    whole += text("auxiliary ", form.name, "\nchange ", form.name, " : ", form.formula, '\n');
  for (const ClosedForm& form : forms.controls)
    whole += text("observe best_", form.name, " = ", form.formula, '\n');
  const DynamicModel both = support::parsed(whole);

  constexpr int steps = 400;
  constexpr double end = 40;
  Eigen::MatrixXd y = Eigen::MatrixXd::Zero(10, steps + 1);
  Eigen::MatrixXd u = Eigen::MatrixXd::Zero(3, steps + 1);
  y.col(0).head(5) = model.start();
  const auto system_at = [&](int k) {
    DynamicModel own = both;
    return detail::system_of(own.set("u_1", u(0, k)).set("u_2", u(1, k)).set("u_3", u(2, k)));
  };
  const auto observed = [&](int k, const std::string& name) {
    return system_at(k).evaluate(y.col(k))[system_at(k).recorded().find_observed(name)];
  };
  // Heun's method for five of the rows, from one column to the next.
  const auto step = [&](int from, int to, int first) {
    const auto slope = [&](int k) -> Eigen::VectorXd {
      return system_at(k)
                 .net(system_at(k).rates(y.col(k)), system_at(k).recorded().declared)
                 .segment(first, 5) *
             (to - from) * end / steps;
    };
    const Eigen::VectorXd before = slope(from);
    y.col(to).segment(first, 5) = y.col(from).segment(first, 5) + before;
    y.col(to).segment(first, 5) += (slope(to) - before) / 2;
  };
  for (int round = 0; round < 60; ++round) {
    for (int k = 0; k < steps; ++k) step(k, k + 1, 0);
    for (int k = steps; k > 0; --k) step(k, k - 1, 5);
    for (int k = 0; k <= steps; ++k)
      u.col(k) += 0.2 * (Eigen::Vector3d(observed(k, "best_u_1"), observed(k, "best_u_2"),
                                         observed(k, "best_u_3")) -
                         u.col(k));
  }
  double cost = 0;
  for (int k = 0; k <= steps; ++k)
    cost += observed(k, "running_cost") * end / steps * (k % steps == 0 ? 0.5 : 1);

  const ControlComparison found = stated_control(model, model.start(), {0, end / 2, end});
  CHECK(found.optimum.cost == support::Near{cost, 1e-4});
  for (int c = 0; c < 3; ++c)
    CHECK(detail::at(found.controls, c).second.at(1) == support::Near{u(c, steps / 2), 5e-3});
}

}  // namespace pontryagin_test
#endif
