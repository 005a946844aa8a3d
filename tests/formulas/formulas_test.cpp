#include "malaria/formulas.hpp"

#include <sstream>

#include "malaria/analysis/claims.hpp"
#include "malaria/models/chitnis.hpp"
#include "malaria/models/ross_macdonald.hpp"
#include "malaria/models/sis.hpp"
#include "malaria/models/spitr.hpp"
#include "support/checks.hpp"
#include "support/papers.hpp"
#include "support/random_claims.hpp"

namespace formulas_test {

using namespace malaria;
using detail::text;
using support::Has;
using support::parsed;

std::string printed(const ClosedForms& forms) {
  std::ostringstream stream;
  stream << forms;
  return stream.str();
}

/// Reads the printed formulas back as the model's claims, and tests those far from its own values.
ClosedForms checked_formulas(const DynamicModel& model) {
  ClosedForms forms = formulas(model);
  const std::string exported = to_model_file(model);
  std::string source = exported.substr(0, exported.find("\nclaim ")) + '\n';
  for (const ClosedForm& form : forms.definitions) {
    if (source.find(text("let ", form.name, " = ")) == std::string::npos)
      source += text("let ", form.name, " = ", form.formula, '\n');
  }
  for (const ClosedForm& form : forms.disease_free)
    source += text("claim disease_free ", form.name, " = 1 * (", form.formula, ")\n");
  if (forms.r0) source += text("claim R0 = ", forms.r0->formula, '\n');
  for (const ClosedForm& form : forms.indices)
    source += text("claim index ", form.name, " = 1 * (", form.formula, ")\n");
  for (const ClosedForm& form : forms.critical) {
    // Which root of a quadratic is positive can depend on the other parameters.
    if (form.formula.find("sqrt") == std::string::npos)
      source += text("claim critical ", form.name, " = ", form.formula, '\n');
  }
  const ClaimReport report = check_claims(parsed(source), {.draws = 6, .seed = 7});
  for (const CheckedClaim& claim : report.claims) {
    CAPTURE(model.name(), claim.claim, claim.evidence);
    CHECK(claim.verdict != ClaimOutcome::is_false);
  }
  CHECK(!(printed(forms) == Has{"differs from the numerical"}));
  return forms;
}

/// The names and numbers in a formula, with those of each definition that it needs counted once.
std::size_t length_of(const std::string& formula, const std::vector<ClosedForm>& definitions = {}) {
  std::vector<std::string> words;
  const auto add = [&](const std::string& more) {
    for (detail::Tokens tokens(more, ""); !tokens.are_over(); tokens.take()) {
      if (tokens.next.kind != detail::Token::Kind::sign) words.emplace_back(tokens.next.content);
    }
  };
  add(formula);
  for (auto own = definitions.rbegin(); own != definitions.rend(); ++own) {
    if (std::count(words.begin(), words.end(), own->name) > 0) add(own->formula);
  }
  return words.size();
}

TEST_CASE("the five papers' R0 comes out, no more than twice as long as printed") {
  const std::vector<std::pair<std::string, std::string>> papers{
      {"spitr",
       "sqrt((1-gamma)*theta_mh*theta_hm*phi^2*rho*mu_h^2/"
       "(psi*(mu_m+k)^2*(mu_h+g+nu)*(tau+r+mu_h+delta_h)))"},
      {"sis", "sqrt(alpha_1*gamma/(lambda_m*(alpha_h+lambda_h)))"},
      {"sir_vertical", "sqrt(a^2*b*c*phi*(mu_H*(1-rho*s)+gamma)/((mu_H+gamma)*(v+mu_H+r)*mu_V))"},
      {"sir_vertical_scaled", "sqrt(eta*(mu*(1-pi)+varphi)/(sigma*(k+m)*omega))"},
      {"drug_resistant", "sqrt(d^2*beta_h*beta_m/((mu_h+sigma+a+delta_1)*(mu_m+delta_m)))"},
      {"immigrant_sir",
       "sqrt(beta_h*pi_h*beta_v*pi_v/(alpha_h*alpha_v^2*(rho_h+gamma_h+alpha_h-delta_h)))"}};
  for (const auto& [name, published] : papers) {
    const std::string source = support::paper(name);
    const DynamicModel model = parsed(source.substr(0, source.find("\nclaim ")));
    const ClosedForms forms = checked_formulas(model);
    REQUIRE(forms.r0);
    CHECK(length_of(forms.r0->formula, forms.definitions) <= 2 * length_of(published));
    CHECK(std::ssize(forms.disease_free) == model.size());
    CHECK(forms.indices.size() == model.parameter_names().size());
  }
}

TEST_CASE("the drug-resistance formulas are the paper's, with its errata mended") {
  const std::string all = printed(formulas(parsed(support::paper("drug_resistant"))));
  for (const char* line :
       {"k1 = a + sigma + mu_h + delta_1\n", "k2 = mu_m + delta_m\n", "S_h = Lambda_h / mu_h\n",
        "F[I_h, I_m] = d * beta_h\n", "V[R_s, I_h] = -sigma\n", "K[I_m, I_h] = d * beta_m / k1\n",
        "R0 = sqrt(d^2 * beta_h * beta_m / (k1 * k2))\n", "beta_h: 1 / 2\n",
        "mu_m: -mu_m / (2 * k2)\n", "beta_h = k1 * k2 / (d^2 * beta_m)\n"})
    CHECK(all == Has{line});
}

TEST_CASE("structs have formulas, with square roots, exponentials and conserved totals") {
  const ClosedForms chitnis = checked_formulas(DynamicModel(Chitnis<>{}));
  CHECK(chitnis.disease_free.at(0).formula == "S_h_0");
  CHECK(chitnis.indices.size() == 17);
  // Chitnis and others (2008) take about 70 names and numbers for R0 and the two populations.
  CHECK(length_of(chitnis.r0.value().formula, chitnis.definitions) <= 140);
  CHECK(printed(checked_formulas(DynamicModel(RossMacdonald<>{}))) ==
        Has{"incubation_period = log("});
  const std::string counts = printed(formulas(SisCounts<>{}));
  CHECK(counts == Has{"S_m = 5000\n"});
  CHECK(counts == Has{"hold while human_birth_rate - human_death_rate = 0"});
}

std::string patches(int count, const std::string& mixing) {
  support::Random random(3);
  const auto values = [&](int size) {
    std::string list;
    for (int k = 0; k < size; ++k)
      detail::list_item(list, detail::format_number(random.uniform(0.1, 0.5), 2));
    return list + '\n';
  };
  std::string source = text("strata p = 1..", count,
                            "\nstrata q = p\nparameter m = 0.1\nparameter a[p] = ", values(count));
  source += "parameter g[p] = " + values(count);
  source += "parameter c[p,q] = " + values(count * count);
  return text(source, "infected x[p]\ninfected y[p]\nx[p]' = sum(q, ", mixing,
              " * y[q]) * (1 - x[p]) - g[p] * x[p]\ny[p]' = a[p] * x[p] * (1 - y[p]) - m * y[p]");
}

TEST_CASE("users' models, as papers print them") {
  const std::string rates =
      "parameter b = 0.9\nparameter g = 0.1\nparameter m = 0.01\nparameter p = 0.3\nparameter w = "
      "0.02\nparameter N = 1000\n";
  const std::vector<std::pair<std::string, std::string>> cases{
      {rates + "compartment S = N - 1\ninfected I = 1\ncompartment R\nS' = w*R - b*S*I\nI' = b*S*I "
               "- g*I\nR' = g*I - w*R",
       "R0 = b * N / g\n"},
      {rates +
           "infected I\ninfected L\nI' = b*I*(1 - I - L) + w*L - (g + m)*I\nL' = p*g*I - (w + m)*L",
       "R0 = b * k2 / k3\n"},
      {rates + "infected x\ninfected y\nx' = b*y*(1-x) + infection(w*x) - g*x\ny' = "
               "infection(p*x*(1-y)) - m*y",
       "R0 = "},
      {rates + "infected x\ninfected y\nx' = b*y*(1-x) + w*x*(1-x) - g*x\ny' = p*x*(1-y) - m*y",
       "sqrt("},
      {rates + "infected x\nlet h = b*x\nx' = h*(1-x) - h/(exp(h/g) - 1)*x", "R0 = b / g\n"},
      {rates + "infected x\nx' = min(b, 5*p)*x*(1-x) - g*x - min(x, w)/365", "min(b, 5 * p)"},
      {rates +
           "compartment M = 5\ninfected x\nM' = b*M*exp(-w*M) - g*M\nx' = p*M^0.75*x*(1-x) - m*x",
       "log(b / g) / w\n"},
      {rates + "infected x\ninfected y\ninfected z\nx' = b*z*(1-x) - g*x\ny' = p*x*(1-y) - m*y\nz' "
               "= y*(1-z) - w*z",
       "^(1 / 3)\n"},
      {patches(4, "a[p]"), "R0 = sqrt(k1 / m)\n"},
      {patches(2, "c[p,q]"), "4 * a[1] * a[2] * k1 / (m^2 * g[1] * g[2]))\n"}};
  for (const auto& [source, expected] : cases) {
    CAPTURE(source);
    const ClosedForms forms = checked_formulas(parsed(source));
    CHECK(!forms.indices.empty());
    CHECK(printed(forms) == Has{expected});
  }
}

TEST_CASE("a part without a closed form is named, and the others are given") {
  const ClosedForms three = formulas(parsed(patches(3, "c[p,q]")));
  CHECK(!three.r0);
  CHECK(three.K.size() == 6);
  CHECK(three.notes.at(0) ==
        Has{"R0: no closed form is given, since it is a root of a polynomial of degree 3 in R0^2"});
  CHECK(formulas(parsed(patches(8, "c[p,q]"))).notes.at(0) ==
        Has{"R0: no closed form is given, since it would pass the limit"});
  CHECK(formulas(parsed(patches(51, "a[p]"))).notes.at(0) == Has{"the limit of 100 compartments"});

  const std::string infection =
      "parameter b = 2\nparameter season = 0\ninfected x\nx' = b*(1 + season*cos(t))*W*x*(1-x) - "
      "x\n";
  const ClosedForms cubic = formulas(parsed(infection + "compartment W = 1\nW' = 1 - W - W^3"));
  CHECK(cubic.r0.value().formula == "b * W");
  CHECK(printed(cubic) == Has{"The disease-free W: no closed form"});
  CHECK(printed(cubic) == Has{"take season to be 0"});
  CHECK(cubic.indices.empty());

  const ClosedForms sustained = formulas(parsed(support::paper("immigrant_sir")).set("delta_h", 2));
  CHECK(!sustained.r0);
  CHECK(sustained.disease_free.size() == 5);
  CHECK(sustained.notes.at(0) == Has{"R0 does not exist"});
  CHECK_ERROR("depend on time", formulas(parsed("let W = 1\n" + infection).set("season", 0.5)));

  const ClosedForms strains =
      formulas(parsed("parameter a = 2\nparameter b = 3\ninfected x\ninfected y\nx' = a*x*(1-x-y) "
                      "- x\ny' = b*y*(1-x-y) - y"));
  CHECK(strains.r0.value().formula == "max(a, b)");
  CHECK(strains.indices.at(1).formula == "1");
}

TEST_CASE("a formula that differs from the numerical result is withheld") {
  const detail::System system = detail::system_of(Spitr<>{});
  detail::DerivedForms forms =
      detail::Derivation(system, detail::find_disease_free(system), "").finish();
  const auto is_r0 = [](const detail::DerivedForm& form) {
    return form.part == detail::DerivedForm::Part::r0;
  };
  std::find_if(forms.all.begin(), forms.all.end(), is_r0)->node -= 1;  // its square
  detail::check_numerically(forms, system);
  CHECK(std::none_of(forms.all.begin(), forms.all.end(), is_r0));
  CHECK(forms.notes.back() ==
        Has{"R0: no closed form is given, since the one that was found differs"});
}

TEST_CASE("LaTeX has the papers' symbols, and users' text stays text") {
  CHECK(to_latex(formulas(Spitr<>{})) ==
        Has{R"(R_0 = \sqrt{\frac{\rho \,\theta _{mh}\,\theta _{hm}\,{\phi }^{2})"});
  CHECK(detail::latex_name("β2[north,1]") == R"(\beta _{2,\text{north,1}})");
  CHECK(detail::latex_name("beta_tilde_vh") == R"(\tilde{\beta }_{vh})");
  CHECK(detail::latex_name("biting_rate") == R"(\text{\itshape biting\_rate})");
  CHECK(detail::latex_text("5% \\input{é蚊}") == R"(5\% \texttt{\char92}input\{é(U+868a)\})");
  const ClosedForms odd = formulas(parsed(
      "parameter `a \"b` = 2\nparameter k1 = 1\nparameter c = 5\ninfected x\nx' = c*x*(1-x) - "
      "(k1 + `a \"b`)*x"));
  CHECK(to_json(odd) == Has{R"("definitions": [["k2", "`a \"b` + k1"]])"});
  CHECK(to_json(odd) == Has{R"("R0": "c / k2")"});
}

TEST_CASE("formulas of random models hold away from values that are 0 or equal in the file") {
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    CAPTURE(seed);
    CHECK(checked_formulas(parsed(support::SolvedModel(seed).source())).r0);
  }
}

TEST_CASE("a value of 0 or 1 does not choose the wrong root") {
  for (const char* link : {"c", "(1 - u)*b"}) {
    const ClosedForms forms = checked_formulas(
        parsed(text("parameter b = 0.3\nparameter c = 0\nparameter u = 1 probability\nparameter g "
                    "= 0.1\ninfected x\ninfected y\n"
                    "x' = (b*x + ",
                    link, "*y)*(1 - x) - g*x\ny' = (b*y + ", link, "*x)*(1 - y) - g*y")));
    CHECK(forms.r0);
  }
}

const std::string sis_flows =
    "parameter g = 0.1\ncompartment S = 1000\ninfected I = 1\nI -> S : g*I\n";

TEST_CASE("long sums and large coefficients get their formula") {
  const ClosedForms many =
      formulas(parsed(sis_flows + "strata k = 1..180\nparameter m[k] = 1e-4\n"
                                  "I -> S : sum(k, m[k])*I\ninfection S -> I : S*I/(S + I)"));
  CHECK(many.indices.size() == 181);
  CHECK(
      checked_formulas(parsed(sis_flows + "parameter h = 2\n"
                                          "infection S -> I : (1 - (1 - 1.23456789e-5*h)^30)*S*I"))
          .r0);
}

TEST_CASE("a file's own names for sums are kept, with their constants") {
  const ClosedForms forms =
      formulas(parsed(sis_flows + "parameter T = 25\nparameter m = 0.01\nlet a = -0.00014 T^2 + "
                                  "0.027 T - 0.322\nlet k1 = g + m\n"
                                  "I -> S : m I\ninfection S -> I : a S I / (S + I)"));
  CHECK(forms.r0.value().formula == "a / k1");
  CHECK(forms.definitions.at(0).formula == Has{"0.00014"});
}

TEST_CASE("a critical value that completes a square is given as such") {
  const ClosedForms forms =
      formulas(parsed("parameter u = 0.1\nparameter a = 2\nparameter b = 3\nparameter h = "
                      "0.2\ninfected x\ninfected y\n"
                      "x' = ((1 - u) a y + h x) (1 - x) - x\ny' = (1 - u) b x (1 - y) - y"));
  CHECK(forms.critical.at(0).formula == Has{"1 - sqrt("});
}

TEST_CASE("names that would print alike in LaTeX are kept apart") {
  const ClosedForms forms =
      formulas(parsed(sis_flows + "parameter beta1 = 1\nparameter beta_1 = 2\n"
                                  "infection S -> I : beta1/beta_1*S*I"));
  CHECK(forms.r0->latex == Has{R"(\texttt{beta1})"});
  CHECK(forms.r0->latex == Has{R"(\texttt{beta\_1})"});
}

}  // namespace formulas_test
