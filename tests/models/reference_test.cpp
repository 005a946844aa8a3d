// Every row of the reference values.
#include "support/reference.hpp"

#include "malaria/analysis/bifurcation.hpp"
#include "malaria/analysis/elimination.hpp"
#include "malaria/analysis/sensitivity.hpp"
#include "malaria/simulation/simulate.hpp"
#include "support/built_in.hpp"

namespace reference_test {

using support::difference;
using support::Near;
using support::ReferenceCase;

void check_eigenvalues(const ReferenceCase& expected, const std::string& which,
                       const malaria::Stability& found) {
  for (const auto& [rank, real] : expected.values.at(which + "_eigenvalue_re")) {
    CAPTURE(which, rank);
    const std::complex<double> value = found.eigenvalues.at(std::stoul(rank));
    CHECK(value.real() == Near{real, 1e-9});
    CHECK(std::abs(value.imag()) ==
          Near{std::abs(expected.values.at(which + "_eigenvalue_im").at(rank)), 1e-9});
  }
  const bool grows = expected.values.at(which + "_eigenvalue_re").at("0") > 0;
  CHECK(found.verdict == (grows ? malaria::Verdict::unstable : malaria::Verdict::stable));
}

template <class M>
void check_equilibria(const ReferenceCase& expected, const M& model) {
  const malaria::State<M> dfe = malaria::disease_free_equilibrium(model);
  CHECK(difference(dfe, expected.state<M>("dfe")) < 1e-12);
  CHECK(malaria::basic_reproduction_number(model) == Near{expected.number("r0"), 1e-12});
  check_eigenvalues(expected, "dfe", malaria::stability(model, dfe));
  const auto endemic = malaria::endemic_equilibria(model);
  REQUIRE(static_cast<double>(endemic.size()) == expected.number("endemic_count"));
  for (std::size_t i = 0; i < endemic.size(); ++i) {
    const std::string which = "endemic" + std::to_string(i);
    CHECK(difference(endemic[i], expected.state<M>(which)) < 1e-10);
    check_eigenvalues(expected, which, malaria::stability(model, endemic[i]));
  }
}

template <class M>
void check_thresholds(const ReferenceCase& expected, const M& model) {
  const auto& [name, critical] = *expected.values.at("critical").begin();
  CHECK(malaria::critical_value(model, name) == Near{critical, 1e-12});
  const bool backward = expected.number("backward") == 1;
  CHECK((malaria::bifurcation(model, name).direction == malaria::Direction::backward) == backward);
  const double threshold = backward ? expected.number("fold") : critical;
  CHECK(malaria::elimination_threshold(model, name) == Near{threshold});

  const auto diagram = malaria::continuation(model, name, 0.3 * critical, 1.6 * critical);
  REQUIRE(diagram.branch_points.size() == 1);
  CHECK(diagram.branch_points[0].parameter == Near{critical});
  REQUIRE(diagram.folds.size() == (backward ? 1U : 0U));
  if (backward) CHECK(diagram.folds[0].parameter == Near{threshold});
  CHECK(diagram.branches.size() == 2);
}

template <class M>
void check_trajectory(const ReferenceCase& expected, const M& model) {
  std::vector<double> times;
  for (const auto& entry : expected.values) {
    if (entry.first.starts_with("state_at_")) times.push_back(std::stod(entry.first.substr(9)));
  }
  if (times.empty()) return;
  std::sort(times.begin(), times.end());
  for (const malaria::Method method : {malaria::Method::automatic, malaria::Method::rosenbrock}) {
    const auto path = malaria::simulate(model, expected.state<M>("state_at_0"), times,
                                        {.rtol = 1e-11, .atol = 1e-11, .method = method});
    for (Eigen::Index row = 0; row < path.states.rows(); ++row) {
      const std::string which =
          malaria::detail::text("state_at_", times[static_cast<std::size_t>(row)]);
      CAPTURE(which);
      // The reference solvers agree to 2e-10, which is an absolute bound on tiny values.
      CHECK(difference(path.states.row(row).transpose(), expected.state<M>(which), 0.02) < 1e-8);
    }
  }
}

TEST_CASE("every reference value is reproduced") {
  int checked = 0;
  support::for_each_built_in([&]<class M>(const M& defaults) {
    bool first = true;
    for (const ReferenceCase& expected : support::reference_cases()) {
      if (expected.model != malaria::detail::describe<M>().name) continue;
      CAPTURE(expected.name);
      ++checked;
      const M model = expected.parameters<M>();
      for (const auto& p : M::parameters) {
        if (first && expected.model != "SisCounts") CHECK(defaults.*p.member == model.*p.member);
      }
      first = false;
      check_trajectory(expected, model);
      if (!expected.values.contains("r0")) continue;
      check_equilibria(expected, model);
      check_thresholds(expected, model);
      if (!expected.values.contains("r0_elasticity")) continue;
      const auto indices = malaria::r0_sensitivity(model);
      for (const auto& [name, index] : expected.values.at("r0_elasticity")) {
        CAPTURE(name);
        CHECK(indices[name] == Near{index, 1e-9, 1e-14});
      }
    }
  });
  CHECK(checked == 16);
}

template <class M>
void check_preset(const M& preset, const std::string& name) {
  const M expected = support::reference_case(name).parameters<M>();
  for (const auto& p : M::parameters) CHECK(preset.*p.member == expected.*p.member);
}

TEST_CASE("presets hold the papers' parameters") {
  check_preset(malaria::ImmigrantSir<>::table_3(), "immigrant_table_3");
  check_preset(malaria::ImmigrantSir<>::table_4(), "immigrant_table_4");
  check_preset(malaria::SirVerticalScaled<>::figure_1(), "vertical_figure_1");
  check_preset(malaria::SirVerticalScaled<>::figure_2(), "vertical_figure_2");
  check_preset(malaria::Chitnis<>::high_transmission(), "chitnis_high");
  check_preset(malaria::Chitnis<>::low_transmission(), "chitnis_low");
  check_preset(malaria::SisCounts<>{.human_birth_rate = 1e-4}, "sis_counts_growing");
}

}  // namespace reference_test
