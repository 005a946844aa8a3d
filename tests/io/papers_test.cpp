#include "support/papers.hpp"

#include "malaria/analysis/next_generation.hpp"
#include "malaria/models/drug_resistant.hpp"
#include "malaria/models/immigrant_sir.hpp"
#include "malaria/models/sir_vertical.hpp"
#include "malaria/models/sis.hpp"
#include "malaria/models/spitr.hpp"
#include "support/checks.hpp"

namespace papers_test {

using namespace malaria;
using support::Has;
using support::mended;
using support::paper;
using support::parsed;

/// Compares the right-hand sides, the new infections and R0, with the parameters in their order.
void check_agreement(DynamicModel file, DynamicModel built_in) {
  CAPTURE(file.name());
  CHECK(!(file.understood() == Has{"Warning"}));
  REQUIRE(detail::parameter_values(file) == detail::parameter_values(built_in));
  support::Random random(5);
  for (int trial = 0; trial < 20; ++trial) {
    const detail::System ours = detail::system_of(file);
    const detail::System theirs = detail::system_of(built_in);
    const Eigen::VectorXd x =
        Eigen::VectorXd::NullaryExpr(file.size(), [&] { return random.uniform(); });
    CHECK(support::difference(ours.net(ours.rates(x)), theirs.net(theirs.rates(x))) < 1e-11);
    CHECK(support::difference(ours.infections_in(ours.rates(x)),
                              theirs.infections_in(theirs.rates(x))) < 1e-13);
    CHECK(basic_reproduction_number(file) == support::Near{basic_reproduction_number(built_in)});
    for (detail::Index p = 0; p < ours.parameter_count(); ++p)
      detail::parameter_at(built_in, p) = detail::parameter_at(file, p) *= random.uniform(0.9, 1);
  }
}

TEST_CASE("with its misprints mended, each paper's file is its struct") {
  check_agreement(parsed(paper("spitr")), DynamicModel(Spitr<>{}));
  check_agreement(parsed(paper("sis")), DynamicModel(Sis<>{}));
  check_agreement(parsed(paper("sir_vertical")), DynamicModel(SirVertical<>{}));
  check_agreement(parsed(mended(paper("sir_vertical_scaled"), "pi = 0.009", "pi = 0.09")),
                  DynamicModel(SirVerticalScaled<>{}));
  check_agreement(parsed(paper("drug_resistant")), DynamicModel(DrugResistant<>{}));
  check_agreement(
      parsed(mended(mended(paper("drug_resistant_first_form"), "S_h * I_h", "S_h * I_m"),
                    "S_m * I_m", "S_m * I_h")),
      DynamicModel(DrugResistant<>{}));
  check_agreement(parsed(paper("immigrant_sir")), DynamicModel(ImmigrantSir<>{}));
}

TEST_CASE("erratum: equations 2 and 5 of the drug-resistance paper draw the warning") {
  const std::string understood = parsed(paper("drug_resistant_first_form")).understood();
  CHECK(understood == Has{"d * beta_h * S_h * I_m / N_h leaves S_h (line 31), "
                          "but d * beta_h * S_h * I_h /"});
  CHECK(understood == Has{"d * beta_m * S_m * I_m / N_m leaves S_m (line 35), but d * "
                          "beta_m * I_h * S_m /"});
}

}  // namespace papers_test
