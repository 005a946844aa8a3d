// The true verdicts are those of the literature or of a direct argument, as each case says.
#include "malaria/analysis/endemic.hpp"
#include "malaria/formulas.hpp"
#include "malaria/io/typed_values.hpp"
#include "malaria/models/chitnis.hpp"
#include "malaria/models/ross_macdonald.hpp"
#include "malaria/models/sis.hpp"
#include "support/checks.hpp"
#include "support/papers.hpp"

namespace theorems_test {

using namespace malaria;
using detail::text;
using support::Has;
using support::parsed;

/// The first letter of each verdict, in the order of the theorems.
std::string letters(const Theorems& theorems) {
  std::string all;
  for (const Theorem& theorem : theorems.all) {
    CHECK(!(theorem.reason == Has{"Internal error"}));
    all += to_string(theorem.verdict)[0];
  }
  return all;
}

DynamicModel at_counterexample(DynamicModel model, const Theorem& theorem) {
  REQUIRE(theorem.verdict == ProofOutcome::refuted);
  for (const auto& [name, value] : theorem.parameters) model.set(name, parse_value(value, name));
  return model;
}

/// An SIR model with births. The arguments are added to its three equations.
DynamicModel sir(const std::string& s = "", const std::string& i = "", const std::string& r = "",
                 const std::string& force = "b * I") {
  return parsed(
      text("parameter L = 10\nparameter m = 0.01\nparameter b = 0.0005\nparameter g = "
           "0.1\nparameter c = 0.02\nparameter h = 0.5\n"
           "compartment S = 990\ninfected I = 10\ncompartment R = 0\nlet force = ",
           force, "\nS' = L - force * S - m * S", s, "\nI' = force * S - (g + m) * I", i,
           "\nR' = g * I - m * R", r, '\n'));
}

TEST_CASE("the classical models have all ten theorems") {
  // Korobeinikov and Wake (2002) for SIR and SIRS, Korobeinikov and Maini (2005) for saturation,
  // and Lajmanovich and Yorke (1976) for the models in proportions.
  CHECK(letters(prove(sir())) == "pppppppppp");
  CHECK(letters(prove(sir(" + c * R", "", " - c * R"))) == "pppppppppp");
  CHECK(letters(prove(sir("", "", "", "b * I / (1 + h * I)"))) == "pppppppppp");
  CHECK(letters(prove(DynamicModel(Sis<>{}))) == "pppppppppp");
  CHECK(letters(prove(DynamicModel(RossMacdonald<>{}))) == "pppppppppp");
  CHECK(letters(prove(DynamicModel(SisCounts<>{}))) == "pppppppppp");
}

TEST_CASE("a change that makes a theorem false takes its proof away") {
  const auto is_proved = [](const DynamicModel& model, const char* name) {
    const Theorems theorems = prove(model);
    letters(theorems);
    return theorems[name].verdict == ProofOutcome::proved;
  };
  // A constant harvest empties S, and infected immigrants add to the population.
  CHECK(!is_proved(sir(" - c"), "positivity"));
  CHECK(!is_proved(sir("", " + c * I"), "invariant_region"));
  // Where R multiplies, the disease-free state is unstable by itself.
  CHECK(!is_proved(sir("", "", " + c * R"), "dfe_locally_stable"));
  // Saturated treatment gives a backward bifurcation and cycles (Zhang and Liu 2008).
  const std::string treated = "c * I / (1 + h * I)";
  CHECK(letters(prove(sir("", " - " + treated, " + " + treated))) == "ppprrrrprr");
  // Infection that rises with the square of I has two endemic states for R0 < 1.
  CHECK(letters(prove(sir("", "", "", "b * I * (1 + h * I)"))).substr(3, 4) == "rrrr");
  // A stage that sustains itself by a square term has no R0 of its own, and yet can persist.
  const DynamicModel hidden = parsed(
      "parameter b = 2\nparameter c = 9\ninfected x\ninfected y\nx' = infection(b * x * (1 - x)) - "
      "x\ny' = infection((x + c * y^2) * (1 - y)) - y");
  CHECK(letters(prove(hidden)).substr(3, 3).find('p') == std::string::npos);
  CHECK(!is_proved(hidden, "endemic_unique"));
  CHECK(!is_proved(hidden, "endemic_globally_stable"));
}

TEST_CASE("the usual traps give no proof") {
  // With an Allee effect the infection dies out, but so may the host.
  const Theorems allee =
      prove(parsed("parameter r = 0.1\nparameter K = 1000\nparameter u = 0.1 "
                   "probability\nparameter b = 1e-4\nparameter g = 0.2\n"
                   "compartment S = 990\ninfected I = 10\nS' = r * S * (1 - S / K) * (S / K - u) - "
                   "b * S * I\nI' = b * S * I - g * I"));
  CHECK(allee["dfe_locally_stable"].verdict == ProofOutcome::proved);
  CHECK(allee["dfe_globally_stable"].verdict != ProofOutcome::proved);
  // A logistic population that starts at 0 stays there.
  const Theorems logistic =
      prove(parsed("parameter b = 2\ninfected x\ncompartment W = 1\nx' = b * x * (1 - x) - x\nW' = "
                   "W * (1 - W)"));
  CHECK(logistic["dfe_globally_stable"].reason == Has{"not linear"});
  // Where infection does not deplete S, every I is an equilibrium at R0 = 1.
  const Theorems linear =
      prove(parsed("parameter b = 0.5\nparameter g = 1\ncompartment S = 1\ninfected I = 1\nS' = 1 "
                   "- S\nI' = infection(b * S * I) - g * I"));
  CHECK(linear["dfe_globally_stable_at_threshold"].verdict != ProofOutcome::proved);
  CHECK(linear["no_endemic_below_threshold"].verdict != ProofOutcome::proved);
  // Without births, every state without infection is at rest.
  const Theorems closed =
      prove(parsed("parameter b = 1e-3\nparameter g = 0.1\ncompartment S = 99\ninfected I = "
                   "1\ncompartment R\nS' = -b * S * I\nI' = b * S * I - g * I\nR' = g * I"));
  CHECK(closed["dfe_locally_stable"].verdict == ProofOutcome::refuted);
  CHECK(letters(closed).substr(3).find("pp") == std::string::npos);
}

TEST_CASE("the immigrant paper's theorem is true although its bound is false") {
  const DynamicModel model = parsed(support::paper("immigrant_sir"));
  const Theorems theorems = prove(model);
  CHECK(letters(theorems) == "prpppppppp");
  CHECK(theorems["dfe_globally_stable"].assumptions.at(1) == "delta_h < gamma_h + alpha_h + rho_h");
  CHECK(theorems["positivity"].assumptions.size() == 1);
  const DynamicModel growing = at_counterexample(model, theorems["invariant_region"]);
  CHECK(growing.get("delta_h") > growing.get("rho_h"));
  CHECK(theorems["invariant_region"].fails_at_own_values == false);
  CHECK(prove(DynamicModel(model).set("delta_h", 0.1))["invariant_region"].fails_at_own_values ==
        true);
  CHECK(letters(prove(DynamicModel(model).set("delta_h", 0), {{"delta_h"}})) == "pppppppppp");
  CHECK(prove(DynamicModel(model).set("delta_h", 0))["positivity"].reason ==
        Has{"does not cover the model's own delta_h = 0"});
}

TEST_CASE("SPITR stays endemic below its threshold, unless nobody dies of malaria") {
  DynamicModel model = parsed(support::paper("spitr"));
  const Theorems theorems = prove(model);
  CHECK(letters(theorems).substr(0, 8) == "ppprrrrp");
  const DynamicModel bistable = at_counterexample(model, theorems["dfe_globally_stable"]);
  CHECK(basic_reproduction_number(bistable) < 1);
  CHECK(endemic_equilibria(bistable).size() == 2);
  CHECK(bifurcation(at_counterexample(model, theorems["forward_bifurcation"]), "theta_mh")
            .direction == Direction::backward);
  CHECK(theorems["dfe_globally_stable"].reason == Has{"It is globally stable if R0^2 < "});
  CHECK(prove(model.set("delta_h", 0), {{"delta_h"}})["forward_bifurcation"].verdict ==
        ProofOutcome::proved);
}

TEST_CASE("a lower threshold is that of Garba and others (2008)") {
  const Theorems theorems = prove(parsed(
      "parameter L = 10\nparameter m = 0.01\nparameter d = 0.02\nparameter g = 0.1\nparameter b = "
      "0.5\nparameter c = 0.5\nparameter M = 100\nparameter v = 0.1\n"
      "compartment S = 990\ninfected I = 10\ncompartment U = 990\ninfected W = 0\nlet N = S + I\n"
      "S' = L - b * S * W / N - m * S + g * I\nI' = b * S * W / N - (g + m + d) * I\nU' = M - c * "
      "U * I / N - v * U\nW' = c * U * I / N - v * W"));
  CHECK(theorems["dfe_globally_stable"].reason ==
        Has{"It is globally stable if R0^2 < m / (m + d)."});
}

TEST_CASE("an irrational disease-free state does not stop the proofs") {
  // Chitnis, Cushing and Hyman (2006) show that the bifurcation can be backward.
  const DynamicModel model(Chitnis<>{});
  const Theorems theorems = prove(model);
  CHECK(letters(theorems).substr(0, 7) == "ppprrrr");
  CHECK(basic_reproduction_number(at_counterexample(model, theorems["forward_bifurcation"])) ==
        support::Near{1, 1e-6});
}

TEST_CASE("a model that is not rational is undecided, with the reason") {
  const std::vector<std::pair<DynamicModel, std::string>> cases{
      {sir("", "", "", "b * min(I, h)"), "the flows have min"},
      {sir("", "", "", "b * I * (1 + h * cos(t))"), "depend on time"},
      {sir("", "", "", "if_less(I, 100, b, b / 2) * I"), "a switch"},
      {sir("", "", "\nat 10 set b = 0"), "has events"},
      {sir("", "", "", "b * I * exp(-h * I)"), "the flows have exp"},
      {parsed("strata p = 1..5000\ninfected x[p]\ninfection -> x[p] : 2 * x[p] * (1 - x[p])\nx[p] "
              "-> : x[p]"),
       "limit of 24 compartments"}};
  for (const auto& [model, reason] : cases) {
    const Theorems theorems = prove(model);
    CHECK(letters(theorems) == "uuuuuuuuuu");
    CHECK(theorems["endemic_unique"].reason == Has{reason});
  }
  CHECK_ERROR("no theorem is named", prove(sir())["stable"]);
}

TEST_CASE("the sign test knows probabilities, and gives no sign to what can be 0") {
  detail::FractionField field(2);
  field.allow(1'000'000);
  detail::Signs signs(field);
  const detail::Fraction x = field.variable(field.add_variable(1));
  const detail::Fraction p = field.variable(field.add_variable(0.5));
  signs.add_probability(1);
  CHECK(signs.of(field.difference({1}, p * p)) == detail::Sign::positive);
  CHECK(signs.of(field.difference(p * x, x)) == detail::Sign::negative);
  CHECK(signs.of(field.difference({1}, p * x)) == detail::Sign::unknown);
  CHECK(signs.of(power_of(field.difference({1}, x), 2)) == detail::Sign::unknown);
  CHECK(!signs.stays_positive(field.sum({x * p, x}), {0}));
}

TEST_CASE("the exact test of stability agrees with the eigenvalues of random matrices") {
  detail::Random random(5);
  for (int k = 0; k < 200; ++k) {
    const detail::Index n = 1 + k % 6;
    Eigen::MatrixXd numbers(n, n);
    for (double& entry : numbers.reshaped()) entry = std::round(random.uniform(-9, 9));
    numbers.diagonal().array() -= 8;
    double rightmost = -1e9;
    for (const auto& own :
         detail::spectrum(numbers, numbers.cwiseAbs()).value_or(detail::List<detail::Eigenvalue>{}))
      rightmost = std::max(rightmost, own.value.real());
    const auto entry = [&](detail::Index i, detail::Index j) {
      return detail::Rational(std::llround(numbers(i, j)));
    };
    detail::FractionField field(1);
    field.allow(1'000'000);
    const detail::Index z = field.add_variable(1);
    const detail::Indices all = detail::first_indices(n);
    CHECK(detail::Signs(field).is_stable(
              detail::matrix_of(all, all,
                                [&](auto i, auto j) { return detail::Fraction{entry(i, j)}; }),
              z) == (rightmost < -1e-9));
    CHECK(is_unstable(detail::RationalMatrix(n, entry)) == (rightmost > 1e-9));
  }
}

TEST_CASE("random models get no verdict that the numerical analysis contradicts") {
  detail::Random random(11);
  int refutations = 0;
  for (int k = 0; k < 10; ++k) {
    const auto maybe = [&](const std::string& term) { return random.uniform() < 0.5 ? term : ""; };
    const std::string waning = maybe("c * R");
    const std::string again = k % 2 == 0 ? "h * force * R" : "";
    const auto signed_term = [](const char* sign, const std::string& term) {
      return term.empty() ? "" : sign + term;
    };
    const std::string deaths = maybe(" - c * I");
    const DynamicModel model = sir(signed_term(" + ", waning), deaths + signed_term(" + ", again),
                                   signed_term(" - ", waning) + signed_term(" - ", again),
                                   "b * I" + maybe(" / (S + I + R)"));
    CAPTURE(to_model_file(model));
    const Theorems theorems = prove(model);
    CHECK(letters(theorems).substr(0, 3) == "ppp");
    // Reinfection is the only cause of a backward bifurcation among these.
    CHECK((theorems["dfe_globally_stable"].verdict == ProofOutcome::refuted) == !again.empty());
    if (again.empty()) continue;
    ++refutations;
    const DynamicModel bistable = at_counterexample(model, theorems["no_endemic_below_threshold"]);
    CHECK(basic_reproduction_number(bistable) < 1);
    CHECK(!endemic_equilibria(bistable).empty());
  }
  CHECK(refutations == 5);
}

TEST_CASE("claims are proved where they can be, and sampled otherwise") {
  const auto bases = [](const ClaimReport& report) {
    std::string all;
    for (const CheckedClaim& claim : report.claims)
      all += claim.verdict == ClaimOutcome::holds ? (claim.is_proved ? 'p' : 's')
                                                  : to_string(claim.verdict)[0];
    return all;
  };
  CHECK(bases(prove_claims(parsed(support::paper("sis")), {.draws = 10})) == "pppppppppp");
  CHECK(bases(prove_claims(parsed(support::paper("immigrant_sir")), {.draws = 60})) ==
        "pppspfppppffpf");
  const std::string model = to_model_file(sir());
  CHECK(
      bases(prove_claims(
          parsed(model + "claim index b = 1\nclaim index g = -g / (g + m)\nclaim critical b = m * "
                         "(g + m) / L\nclaim endemic I = m * (R0 - 1) / b\n"
                         "claim eigenvalue (g + m) * (R0 - 1)\nclaim lyapunov I\nclaim bifurcation "
                         "b = forward\n"
                         // These are off by less than sampling can see, and so must not be proved.
                         "claim R0 = b * L / (m * (g + m)) * 1.000000002\nclaim endemic S = (g + "
                         "m) / b * 1.000000002\n"
                         // This Lyapunov function is right, but is not rational.
                         "claim lyapunov S - L / m * log(S) + I\n"),
          {.draws = 20})) == "pppppppsss");
  // R0 does not depend on h, so there is no bifurcation in h to be forward.
  CHECK(bases(prove_claims(parsed(model + "claim bifurcation h = forward\n"), {.draws = 20})) ==
        "u");
}

TEST_CASE("the endemic state, the characteristic polynomial and a and b have closed forms") {
  const ClosedForms forms = formulas(sir());
  CHECK(forms.endemic.at(1).formula == "m * (R0 - 1) / b");
  CHECK(forms.characteristic_factors.size() == 3);
  CHECK(forms.backward.value().formula == "-1");
  CHECK(forms.b.value().formula == "L / m");
  for (const char* paper : {"spitr", "immigrant_sir", "sir_vertical"}) {
    const std::string source = support::paper(paper);
    std::string claims = source.substr(0, source.find("\nclaim ")) + '\n';
    const ClosedForms own = formulas(parsed(claims));
    for (const ClosedForm& form : own.definitions)
      claims += text("let ", form.name, " = ", form.formula, '\n');
    for (const ClosedForm& form : own.endemic)
      claims += text("claim endemic ", form.name, " = ", form.formula, '\n');
    const ClaimReport report = check_claims(parsed(claims), {.draws = 8});
    CHECK(report.count(ClaimOutcome::holds) == own.compartments.size());
  }
}

}  // namespace theorems_test
