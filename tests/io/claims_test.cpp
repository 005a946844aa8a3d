#include "malaria/analysis/claims.hpp"
#include "malaria/io/to_table.hpp"
#include "support/checks.hpp"
#include "support/papers.hpp"
#include "support/random_claims.hpp"

namespace claims_test {

using namespace malaria;
using detail::text;
using support::Has;
using support::parsed;

/// For each claim, its verdict, then its evidence and its hint.
std::vector<std::string> checked(const DynamicModel& model, int draws = 40,
                                 const std::vector<std::string>& hold = {}) {
  std::vector<std::string> lines;
  const ClaimReport report = check_claims(model, {.draws = draws, .hold = hold});
  for (const CheckedClaim& own : report.claims)
    lines.push_back(text(to_string(own.verdict), ": ", own.evidence, " [", own.hint, ']'));
  return lines;
}

/// The first letter of each verdict.
std::string initials(const std::vector<std::string>& verdicts) {
  std::string letters;
  for (const std::string& verdict : verdicts) letters += verdict[0];
  return letters;
}

/// R0^2 is b c / ((g + m) d), which is 12.5.
const std::string ross =
    "parameter b = 0.5\nparameter c = 0.3\nparameter g = 0.1\nparameter m = 0.02\nparameter d = "
    "0.1\n"
    "infected x\ninfected y\nx' = b*y*(1-x) - (g+m)*x\ny' = c*x*(1-y) - d*y\nlet k = g + m\n";

TEST_CASE("a report of claims has their lines and labels") {
  const DynamicModel model = parsed(ross + "claim R0^2 = 12.5\nclaim index b = 1");
  const ClaimReport report = check_claims(model, {.draws = 10});
  CHECK(report.count(ClaimOutcome::holds) == 1);
  CHECK(to_csv(to_table(report).only({"line", "claim", "verdict"})) ==
        "line,claim,verdict\n11,R0^2 = 12.5,holds\n12,index b = 1,false\n");
  CHECK_ERROR("draws is -1", check_claims(model, {.draws = -1}));
  CHECK_ERROR("no parameter is named", check_claims(model, {.hold = {"bite"}}));
}

TEST_CASE("true claims of every kind hold") {
  const DynamicModel model =
      parsed(ross +
             "claim R0 = sqrt(b*c/(k*d))\nclaim R0^2 = b*c/(k*d)\nclaim R0² = 12.5\n"
             "claim disease_free x = 0\nclaim endemic x = (R0^2 - 1)/(R0^2 + c/d)\n"
             "let both = x + y\nclaim endemic both = x + c*x/(c*x + d)\nclaim index b = 1/2\n"
             "claim index g = -g/(2*k)\nclaim critical b = k*d/c\nclaim bifurcation b = forward");
  const std::vector<std::string> verdicts = checked(model);
  CHECK(initials(verdicts) == "hhhhhhhhhh");
  CHECK(verdicts[0] == Has{"at the file's values and at 40 random sets"});
  CHECK(checked(parsed(to_model_file(model))) == verdicts);
}

TEST_CASE("a false claim gets a counterexample, and a hint for a common slip") {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"R0 = b*c/(k*d)", "the model gives 3.535533906, and the claim 12.5. [This is R0^2"},
      {"R0^2 = sqrt(b*c/(k*d))", "[This is R0, and not R0^2"},
      {"index g = g/(2*k)", "[The sign is wrong"},
      {"index g = -g/k", "[This is the index of R0^2"},
      {"critical b = c/(k*d)", "[It is upside down"},
      {"R0^2 = b*c/k", "[It holds once it is divided by d."},
      {"R0 = sqrt(b/(k*d))", "[It holds once it is multiplied by sqrt(c)."},
      {"R0^2 = 3*b*c/(k*d)", "[It holds once it is divided by 3."},
      {"R0^2 = b*c/((g - m)*d)", "[It holds with g + m in place of g - m."},
      {"R0^2 = b*c/((g + c)*d)", "[It holds with g + m in place of g + c."},
      {"endemic x = (R0 - 1)/(R0 + c/d)", "[It holds with R0^2 in place of R0."},
      {"R0 = sqrt(-b)", "and the claim no number. []"},
      {"bifurcation b = backward", "the bifurcation is forward. [It is forward at all"},
      // d and g are equal in the file, so only other values can show this slip.
      {"R0^2 = b*c/(k*g)", " and the rest as in the file, the model gives"}};
  for (const auto& [claim, expected] : cases) {
    const std::string verdict = checked(parsed(text(ross, "claim ", claim))).at(0);
    CHECK(verdict == Has{"false: "});
    CHECK(verdict == Has{expected});
  }
  // The slip is in a term that is negligible at the file's values.
  CHECK(initials(checked(parsed(ross + "claim R0^2 = b*c/(g*d)").set("m", 1e-12))) == "f");
}

TEST_CASE("a printed number is checked at the file's values, to its digits") {
  // R0 is 3.5355339.
  const std::vector<std::pair<std::string, std::string>> cases{
      {"R0 = 3.54", "h"},    {"R0 = 3.53", "h"},        {"R0 = 3.55", "f"},
      {"R0 = 3.52", "f"},    {"R0 = 35.355e-1", "h"},   {"R0 = 4", "f"},
      {"index b = 1", "f"},  {"index g = -0.417", "h"}, {"index g = 0.417", "f"},
      {"R0 = 3.54 * 1", "f"}};
  for (const auto& [claim, verdict] : cases) {
    CAPTURE(claim);
    CHECK(initials(checked(parsed(text(ross, "claim ", claim)), 4)) == verdict);
  }
  CHECK(checked(parsed(ross + "claim R0 = 12.5"))[0] == Has{"This is R0^2"});
}

TEST_CASE("values at which a paper's assumptions fail are no counterexample") {
  // Births equal deaths, p is a probability without saying so, and the mosquitoes must survive.
  const std::vector<std::string> verdicts =
      checked(parsed("parameter births = 0.02\nparameter m = 0.02\nparameter b = 0.5\nparameter p "
                     "= 0.9\nparameter f = 0.3\nparameter d = 0.25\n"
                     "compartment S = 99\ninfected I = 1\ncompartment M = 1\n"
                     "S' = births*(S + I) - (1-p)*b*M*S*I - m*S\nI' = (1-p)*b*M*S*I - m*I\nM' = "
                     "f*M*(1 - M) - d*M\n"
                     "claim R0 = (1-p)*b*100*(1 - d/f)/m\nclaim disease_free M = 1 - d/f"));
  CHECK(initials(verdicts) == "hh");
  CHECK(verdicts[0] == Has{"It could not be tested at"});
  CHECK(checked(parsed(ross + "parameter z = 1\nclaim critical z = 1"))[0] ==
        Has{"untested: At the file's values, no admissible value of z"});
}

TEST_CASE("claims take strata, and their mistakes give the line and column") {
  CHECK(initials(checked(parsed("strata a = 1, 2\nparameter L[a] = 1, 2\ncompartment S[a]\nS[a]' = "
                                "L[a] - S[a]\nclaim disease_free S[a] = L[1]"))) == "hf");
  const std::vector<std::pair<std::string, std::string>> cases{
      {"claim R1 = 1", "m.model:11:7: expected R0, R0^2, disease_free"},
      {"claim k + 1 = 1", "m.model:11:7: expected R0, R0^2, disease_free"},
      {"let late = x * t\nclaim endemic late = 0", "m.model:12:15: a claim cannot depend on time"},
      {"claim index k = 1", "m.model:11:13: k is not a parameter"},
      {"claim endemic b = 1", "m.model:11:15: b is no compartment"},
      {"claim critical bb = 1", "m.model:11:16: nothing is named \"bb\"; did you mean \"b\""},
      {"claim bifurcation b = sideways", "m.model:11:23: expected forward or backward"},
      {"claim R0 = t", "m.model:11:12: a claim cannot depend on time"},
      {"observe twice = 2 * R0\nclaim R0 = 1", "m.model:11:21: only claims may use R0"}};
  for (const auto& entry : cases) CHECK_ERROR(entry.second, parsed(ross + entry.first));
}

TEST_CASE("either side may be any formula, and is judged against the size of its terms") {
  const std::string large =
      "parameter N = 1e9\nparameter b = 0.5\nparameter g = 0.1\nparameter h = 0.1\ninfected I\n"
      "I' = b*I*(N - I)/N - g*I\nlet P = R0*I^2 - (R0 - 1)*N*I\n";
  const std::vector<std::pair<std::string, std::string>> cases{
      {"endemic P = 0", "h"},
      {"endemic 0 = b*I^2 + (g - b)*N*I", "h"},
      {"endemic b*I^2 + (h - b)*N*I = 0", "f"},  // h equals g in the file
      {"endemic I/N + h/b = 1", "f"},
      {"endemic I/N + 1/R0 = 1", "h"},
      {"R0 - 1 = (b - g)/g", "h"},
      {"1/R0 = b/g", "f"},
      // This loses most of its digits, and the next has no value at the file's values.
      {"R0 = (sqrt(1 + 2e-9*b/g + (1e-9*b/g)^2) - 1)*1e9", "h"},
      {"R0 = b/g*(g^2 - h^2)/((g - h)*(g + h))", "h"},
      {"R0 = (1e30 + b) - 1e30 + 1", "u"}};
  for (const auto& [claim, verdict] : cases) {
    CAPTURE(claim);
    CHECK(initials(checked(parsed(text(large, "claim ", claim)))) == verdict);
  }
  CHECK(initials(checked(
            parsed("strata a = 1, 2\nparameter L[a] = 1, 2\ncompartment S[a]\nS[a]' = L[a] - "
                   "S[a]\nclaim disease_free S[a] - sum(a, L[a]) = -L[1]"))) == "fh");
}

TEST_CASE("a doubt is never taken for agreement") {
  const std::string sis =
      "parameter b = 0.3\nparameter g = 0.1\nparameter d = 0\nparameter beds = 1e9\ncompartment S "
      "= 990\n"
      "infected I = 10\ninfection S -> I : b*S*I/(S + I)\n";
  const std::vector<std::string> switched = checked(
      parsed(sis + "I -> S : (g + d)*if_less(I, beds, I, beds)\nclaim endemic I = 1000*(1 - g/b)"),
      20);
  CHECK(switched.at(0) == Has{"untested: With "});
  CHECK(switched.at(0) == Has{"may mean a state that was not found"});
  CHECK(checked(parsed(sis + "I -> S : g*I\ncompartment C = 0\n-> C : g*I\nclaim endemic C = 0"))
            .at(0) == Has{"untested: At the file's values, C only counts"});
  // Births must equal deaths, so no other value of either can be tested.
  const std::vector<std::string> balanced = checked(
      parsed(sis + "parameter m = 0.01\n-> S : m*S\nS -> : 0.01*S\nI -> S : g*I\nclaim R0 = b/g"));
  CHECK(balanced.at(0) == Has{"None of them changes m by itself"});
}

TEST_CASE("a parameter can be held, for a special case") {
  const DynamicModel model = parsed(ross + "claim R0^2 = b*c/(g*d)").set("m", 0);
  CHECK(initials(checked(model)) == "f");
  const std::string verdict = checked(model, 40, {model.parameter_names().at(3)}).at(0);
  CHECK(verdict == Has{"holds: "});
  CHECK(verdict == Has{"All of them hold m as in the file"});
}

TEST_CASE("a population size that repeats the start's total stays with it") {
  const auto verdict = [](const std::string& size, const std::string& start,
                          const std::string& claim) {
    return checked(parsed(text(
                       "parameter b = 0.3\nparameter g = 0.1\nparameter N = ", size,
                       "\ncompartment S = ", start,
                       "\ninfected I = 0.5\nS' = g*I - b*S*I/N\nI' = b*S*I/N - g*I\nclaim R0 = ",
                       claim)))
        .at(0);
  };
  CHECK(verdict("1000", "999.5", "b/g") == Has{"holds: "});
  CHECK(verdict("1000", "999.5", "b/g") == Has{"N equals the total that the start gives to S"});
  CHECK(verdict("1000", "999.5", "b/0.1") == Has{"false: "});
  // A 1 could be any parameter, so the verdict stands.
  CHECK(verdict("1", "0.5", "b/g") == Has{"false: "});
  CHECK(verdict("1", "0.5", "b/g") == Has{"[It holds while N equals the total"});
}

TEST_CASE("a formula with the threshold of R0 is told apart from a wrong one") {
  const std::string both = support::mended(ross, "b*y*(1-x)", "(b*y + m*x)*(1-x)");
  CHECK(checked(parsed(both + "claim R0 = m/k + b*c/(k*d)")).at(0) ==
        Has{"gives the same threshold"});
  CHECK(checked(parsed(both + "claim R0 = m/g + b*c/(g*d)")).at(0) == Has{"[]"});
}

TEST_CASE("random true and false claims all get the right verdict") {
  support::ClaimTally tally;
  for (std::uint64_t seed = 0; seed < 12; ++seed) tally.add(seed, 20);
  CAPTURE(tally.example);
  CHECK(tally.claims == 360);
  CHECK(tally.wrong == 0);
  CHECK(tally.untested == 0);
}

TEST_CASE("erratum: the check finds what the five papers get wrong, and passes the rest") {
  const auto of = [](const std::string& name, int draws = 30) {
    return checked(parsed(support::paper(name)), draws);
  };
  const std::vector<std::string> spitr = of("spitr", 200);
  CHECK(initials(spitr) == "hhhhfffhhhhhhff");
  CHECK(spitr.at(4) == Has{"This is R0^2"});
  CHECK(spitr.at(5) == Has{"With delta_h = "});
  CHECK(initials(of("sis")) == "hhhhhhhhhh");
  const std::vector<std::string> vertical = of("sir_vertical");
  CHECK(initials(vertical) == "hfhf");
  CHECK(vertical.at(1) == Has{"+ gamma in place of mu_H * (1 - rho * s) + r."});
  CHECK(vertical.at(3) == Has{"gamma + mu_H in place of v + mu_H"});
  CHECK(initials(of("sir_vertical_scaled")) == "hhhhffhh");
  CHECK(initials(checked(parsed(support::paper("sir_vertical_scaled")).set("pi", 0.09))) ==
        "hhhhhhhh");
  const std::vector<std::string> resistant = of("drug_resistant");
  CHECK(initials(resistant) == "hhhffffffffhhhhhfhhhhh");
  CHECK(resistant.at(9) == Has{"multiplied by beta_h"});
  CHECK(resistant.at(16) == Has{"-mu_m in place of -mu_h"});
  const std::vector<std::string> immigrants = of("immigrant_sir", 200);
  CHECK(initials(immigrants) == "hhhhhfhhhhffhf");
  CHECK(immigrants.at(10) == Has{"the nearest eigenvalue is -0.850278"});
  CHECK(immigrants.at(2) == Has{"R0 does not exist: even without new infections, I_h grows"});
}

TEST_CASE("claims without an equals sign are sampled, and are written out as they were read") {
  const std::string sir =
      "parameter L = 10\nparameter m = 0.01\nparameter b = 2e-4\nparameter g = 0.1\nparameter w = "
      "0.05\nparameter v = 0.02\n"
      "compartment S = 990\ninfected I = 10\ncompartment R\n"
      "S' = L - b * S * I - (m + v) * S + w * R\nI' = b * S * I - (g + m) * I\nR' = g * I + v * S "
      "- (m + w) * R\n";
  // With vaccination and waning, S stays below its disease-free value only while the total does.
  const DynamicModel model = parsed(sir +
                                    "claim invariant L / m >= S + I + R\nclaim invariant S <= L / "
                                    "m * (m + w) / (m + w + v)\nclaim eigenvalue -(m + w + v)\n"
                                    "claim eigenvalue -m - w\nclaim lyapunov I\nclaim lyapunov I + "
                                    "R\nclaim positivity\nclaim endemic_unique\n");
  CHECK(initials(checked(model, 30)) == "hhhfhfhh");
  CHECK(initials(checked(parsed(to_model_file(model)), 30)) == "hhhfhfhh");
  CHECK(initials(checked(parsed(sir + "claim invariant S <= L / m * (m + w) / (m + w + v)"), 5)) ==
        "f");
  CHECK_ERROR("did you mean", parsed(sir + "claim dfe_globaly_stable"));
  CHECK_ERROR("\"<=\" or \">=\"", parsed(sir + "claim invariant S + I"));
  // A file of format 2 may have the new words as names.
  CHECK(initials(checked(parsed(sir + "let eigenvalue = 2\nclaim eigenvalue * R0 = 2 * R0"), 5)) ==
        "h");
}

TEST_CASE("runs refute a global theorem that the equilibria alone would pass") {
  const DynamicModel allee = parsed(
      "parameter r = 0.1\nparameter K = 1000\nparameter u = 0.4 probability\nparameter b = "
      "1e-5\nparameter g = 0.2\n"
      "compartment S = 990\ninfected I = 10\nS' = r * S * (1 - S / K) * (S / K - u) - b * S * "
      "I\nI' = b * S * I - g * I\nclaim dfe_globally_stable");
  CHECK(checked(allee, 10).at(0) == Has{"comes to rest at"});
}

TEST_CASE("a backward bifurcation is claimed for the file's values") {
  DynamicModel model = parsed(support::mended(support::paper("spitr"), "= forward", "= backward"));
  CHECK(checked(model, 10).at(5) == Has{"false: At the file's values the bifurcation is forward"});
  CHECK(checked(model.set("delta_h", 0.05), 10).at(5) ==
        Has{"holds: It is backward at the file's values"});
}

}  // namespace claims_test
