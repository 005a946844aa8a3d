#include "malaria/sbml.hpp"

#include "malaria/analysis/calibrate.hpp"
#include "malaria/io/csv.hpp"
#include "malaria/models/griffin.hpp"
#include "malaria/stochastic/simulate.hpp"
#include "support/built_in.hpp"
#include "support/model_text.hpp"
#include "support/operations.hpp"
#include "support/printed_forms.hpp"

namespace sbml_test {

LIBSBML_CPP_NAMESPACE_USE
using support::Has;
using support::Near;

std::string math(const std::string& formula) {
  const std::unique_ptr<ASTNode> node(SBML_parseL3Formula(formula.c_str()));
  const std::string xml = writeMathMLToStdString(node.get());
  return xml.substr(xml.find("<math"));
}

std::string reaction(const std::string& id, const std::string& from, const std::string& to,
                     const std::string& rate, const std::string& more = "") {
  const auto side = [](const std::string& list, const std::string& species) {
    std::string parts;
    for (const char name : species)
      parts += std::string("<speciesReference species='") + name + "'/>";
    return parts.empty() ? "" : "<listOf" + list + ">" + parts + "</listOf" + list + ">";
  };
  return "<reaction id='" + id + "' " + more + ">" + side("Reactants", from) +
         side("Products", to) + "<kineticLaw>" + math(rate) + "</kineticLaw></reaction>";
}

/// Species S, E and I in a compartment of size 2, which hold 990, 0 and 10.
malaria::SbmlFile read(const std::string& rules, const std::string& reactions,
                       const malaria::SbmlOptions& options = {}, const std::string& more = "",
                       const std::string& assignments = "") {
  malaria::write_file(
      "sbml_test.xml",
      "<?xml version='1.0' encoding='UTF-8'?><sbml "
      "xmlns='http://www.sbml.org/sbml/level2/version4' level='2' version='4'><model id='m'>"
      "<listOfFunctionDefinitions><functionDefinition id='half'>" +
          math("lambda(x, x / 2)") +
          "</functionDefinition></listOfFunctionDefinitions>"
          "<listOfCompartments><compartment id='c' "
          "size='2'/></listOfCompartments><listOfSpecies><species id='S' compartment='c' "
          "initialConcentration='495'/>"
          "<species id='E' name='Exposed' compartment='c' initialAmount='0'/><species id='I' "
          "compartment='c' initialAmount='10'/></listOfSpecies>"
          "<listOfParameters><parameter id='beta' value='0.6'/><parameter id='k' value='2.5' "
          "constant='false'/></listOfParameters>" +
          assignments + (rules.empty() ? "" : "<listOfRules>" + rules + "</listOfRules>") +
          (reactions.empty() ? "" : "<listOfReactions>" + reactions + "</listOfReactions>") + more +
          "</model></sbml>");
  return malaria::read_sbml_file("sbml_test.xml", options);
}

const std::string seis = reaction("bite", "SI", "EI", "c * half(beta) * S * I / (S + E + I)") +
                         reaction("onset", "E", "I", "c * E") +
                         reaction("cure", "I", "S", "c * I / 10");

TEST_CASE("new infections are inferred, shown, and can be overridden") {
  const malaria::SbmlFile file =
      read("", seis, {.infected = {"Exposed", "I"}, .allow_negative = false, .observe_all = true});
  CHECK(file.infections == std::vector<std::string>{"bite"});
  CHECK(file.understood == "New infections, as inferred: bite.");
  CHECK(file.model.start() == Eigen::Vector3d(990, 0, 10));
  CHECK(malaria::observe(file.model, file.model.start(), "concentration of I") == 5);
  CHECK(malaria::basic_reproduction_number(file.model) == Near{3});
  CHECK(malaria::basic_reproduction_number(
            read("", seis, {.infected = {"E", "I"}, .infections = {{"bite", "onset"}}}).model) ==
        Near{std::sqrt(3)});
  CHECK_ERROR("name the infected species",
              malaria::basic_reproduction_number(read("", seis).model));
  CHECK_ERROR("did you mean \"I\"", read("", seis, {.infected = {"i"}}));
  CHECK_ERROR("adds to no infected", read("", seis, {.infected = {"I"}, .infections = {{"cure"}}}));
}

TEST_CASE("rate rules run and have equilibria, and R0 says what it needs") {
  const std::string rules = "<rateRule variable='S'>" + math("0.1 * I - 0.3 * S * I / 500") +
                            "</rateRule><rateRule variable='I'>" +
                            math("0.3 * S * I / 500 - 0.1 * I") + "</rateRule>";
  const malaria::DynamicModel model = read(rules, "", {.infected = {"I"}}).model;
  CHECK(malaria::simulate(model, model.start(), {0, 500}).states(1, 2) == Near{1000.0 / 3, 1e-6});
  CHECK(malaria::endemic_state(model)[2] == Near{1000.0 / 3});
  CHECK_ERROR("write the infections as reactions", malaria::basic_reproduction_number(model));
}

TEST_CASE("stoichiometry, time and piecewise") {
  const std::string window = "<assignmentRule variable='k'>" +
                             math("piecewise(ceil(beta), 700 < time && time < 700.5, 0)") +
                             "</assignmentRule>";
  const malaria::DynamicModel model = read(window, reaction("pair", "SS", "EEE", "k")).model;
  CHECK(support::difference(malaria::simulate(model, model.start(), {0, 5000}).final_state(),
                            Eigen::Vector3d(989, 1.5, 10)) < 1e-6);
  CHECK_ERROR("no parameter is named \"beta\"", model.get("beta"));
  CHECK_ERROR("several individuals at once",
              malaria::stochastic::simulate(model, model.start(), {0, 1}));
}

TEST_CASE("what is not supported is refused by name") {
  CHECK_ERROR(
      "events are not",
      read("", seis, {},
           "<listOfEvents><event><trigger>" + math("time > 1") +
               "</trigger><listOfEventAssignments><eventAssignment variable='k'>" + math("1") +
               "</eventAssignment></listOfEventAssignments></event></listOfEvents>"));
  CHECK_ERROR("delays are not", read("", reaction("late", "I", "", "delay(I, 2)")));
  CHECK_ERROR("algebraic rules are not",
              read("<algebraicRule>" + math("k - 1") + "</algebraicRule>", ""));
  CHECK_ERROR("fast reactions", read("", reaction("quick", "I", "S", "I", "fast='true'")));
  CHECK_ERROR("floor of something that changes", read("", reaction("steps", "I", "S", "floor(I)")));
  CHECK_ERROR("refer to themselves",
              read("<assignmentRule variable='k'>" + math("k + 1") + "</assignmentRule>", ""));
  CHECK_ERROR("is not valid SBML: Badly formed XML", read("", "<oops"));
  malaria::write_file("sbml_test.xml",
                      "<?xml version='1.0' encoding='UTF-8'?><sbml "
                      "xmlns='http://www.sbml.org/sbml/level3/version1/core' "
                      "xmlns:comp='http://www.sbml.org/sbml/level3/version1/comp/version1' "
                      "comp:required='true' level='3' version='1'><model/></sbml>");
  CHECK_ERROR("the package \"comp\"", malaria::read_sbml("sbml_test.xml"));
}

TEST_CASE("every model is written as valid SBML, and read back to the same R0") {
  const auto check = [](const malaria::DynamicModel& model) {
    CAPTURE(model.name());
    const std::unique_ptr<SBMLDocument> document(
        readSBMLFromString(malaria::to_sbml(model).c_str()));
    document->setConsistencyChecks(LIBSBML_CAT_UNITS_CONSISTENCY,
                                   false);  // it only warns that there are none
    document->setConsistencyChecks(LIBSBML_CAT_MODELING_PRACTICE, false);
    document->checkConsistency();
    CHECK(document->getErrorLog()->toString().empty());
    malaria::write_sbml("sbml_test.xml", model);
    const malaria::DynamicModel back = malaria::read_sbml("sbml_test.xml");
    CHECK((back.compartment_names() == model.compartment_names() &&
           back.parameter_names() == model.parameter_names() &&
           back.observed_names() == model.observed_names()));
    CHECK(malaria::basic_reproduction_number(back) ==
          Near{malaria::basic_reproduction_number(model), 1e-10});
  };
  support::for_each_built_in([&](const auto& model) { check(malaria::DynamicModel(model)); });
  check(malaria::DynamicModel(users::Immune<>{}));
  check(malaria::griffin({.age_edges = {0, 20}, .biting_classes = 1, .delay_stages = 1}));
}

TEST_CASE("SBML: an initial assignment is made once, from the start") {
  const std::string assigned = "<listOfInitialAssignments><initialAssignment symbol='k'>" +
                               math("beta * S") + "</initialAssignment></listOfInitialAssignments>";
  const malaria::DynamicModel first =
      read("", reaction("gain", "", "E", "k") + reaction("loss", "I", "", "c * beta * I"), {}, "",
           assigned)
          .model;
  malaria::write_sbml("sbml_test.xml", first);
  for (const malaria::DynamicModel& model : {first, malaria::read_sbml("sbml_test.xml")}) {
    const auto plan = malaria::Scenario{model}.set(1, "beta", 5);
    CHECK(malaria::simulate(plan, model.start(), {0, 2}).states(1, 1) == Near{2 * 0.6 * 495});
    CHECK(malaria::simulate(plan, Eigen::Vector3d(20, 0, 1), {0, 2}).states(1, 1) ==
          Near{2 * 0.6 * 10});
  }
}

TEST_CASE("SBML: a model without a start is written at its disease-free equilibrium") {
  using M = malaria::ImmigrantSir<>;
  const M model;
  malaria::write_sbml("sbml_test.xml", model);
  CHECK(malaria::read_sbml("sbml_test.xml").start()[M::S_h] ==
        Near{model.human_recruitment / model.human_death_rate});
  malaria::write_sbml("sbml_test.xml", support::parsed("compartment X\n-> X : t"));
  CHECK_ERROR("no start state", malaria::read_sbml("sbml_test.xml").start());
}

TEST_CASE("SBML: a reversible reaction is an event in each direction") {
  for (const std::string rate : {"c * (0.3 * S - 0.2 * E)", "(-0.4 * E + 0.6 * S) * c / 2"}) {
    const malaria::SbmlFile file = read("", reaction("travel", "S", "E", rate));
    CHECK(file.understood == Has{"in each direction: travel."});
    // Each of the 990 is away with probability 0.6 in the end, apart from all others.
    const auto runs =
        malaria::stochastic::simulate(file.model, file.model.start(), {0, 30}, {.runs = 2000});
    double squares = 0;
    for (std::size_t run = 0; run < runs.size(); ++run)
      squares += std::pow(runs.trajectory(run).states(1, 1) - 0.6 * 990, 2);
    CHECK(squares / 2000 == Near{990 * 0.6 * 0.4, 0.12});
  }
  const std::string net = "c * (0.3 * S * I / 500 - 0.1 * I)";
  CHECK(malaria::basic_reproduction_number(
            read("", reaction("both", "S", "I", net), {.infected = {"I"}}).model) == Near{3});
  CHECK(read("", reaction("crowded", "", "S", "S * (1 - S / 900)")).understood ==
        Has{"one event at its net rate: crowded."});
}

TEST_CASE("SBML: a long sum is read, and one that would overflow the stack is refused") {
  const auto total = [](int terms) {
    std::string sum;
    for (int k = 0; k < terms; ++k) sum += "<ci>beta</ci>";
    const malaria::DynamicModel model =
        read(
            "<assignmentRule variable='k'><math xmlns='http://www.w3.org/1998/Math/MathML'>"
            "<apply><plus/>" +
                sum + "</apply></math></assignmentRule>",
            "")
            .model;
    return malaria::observe(model, model.start(), "k");
  };
  CHECK(total(5000) == Near{3000});
  CHECK_ERROR("more than 10000 terms", total(300'000));
}

TEST_CASE("SBML: every operation is written and read back") {
  for (const support::ClosedForm& form : support::closed_forms()) {
    CAPTURE(form.formula);
    if (form.op == malaria::detail::Op::erf) {
      CHECK_ERROR("SBML has no function erf", malaria::to_sbml(support::model_observing(form)));
      continue;
    }
    malaria::write_sbml("sbml_test.xml", support::model_observing(form));
    const malaria::DynamicModel back = malaria::read_sbml("sbml_test.xml");
    for (const double b : {-1.3, 2.1})
      CHECK(malaria::observe(back, Eigen::Vector2d(0.7, b), "y") ==
            Near{form.value(0.7, b), 1e-13});
  }
}

}  // namespace sbml_test
