#include "malaria/sbml.hpp"
#include "malaria/analysis/start.hpp"
#include "malaria/ensemble/simulate.hpp"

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

TEST_CASE("rate rules have runs, equilibria and R0") {
  const std::string rules = "<rateRule variable='S'>" + math("0.1 * I - 0.3 * S * I / 500") +
                            "</rateRule><rateRule variable='I'>" +
                            math("0.3 * S * I / 500 - 0.1 * I") + "</rateRule>";
  const malaria::DynamicModel model = read(rules, "", {.infected = {"I"}}).model;
  CHECK(malaria::simulate(model, model.start(), {0, 500}).states(1, 2) == Near{1000.0 / 3, 1e-6});
  CHECK(malaria::endemic_state(model)[2] == Near{1000.0 / 3});
  CHECK(malaria::basic_reproduction_number(model) == Near{3});
  CHECK(malaria::stochastic::simulate(model, model.start(), {0, 9}).states(0).row(1).sum() == 500);
  CHECK(read(rules, "", {.infected = {"I"}}).understood == Has{"S -> I : 6e-04 * S * I"});
}

TEST_CASE("net reactions, and transfers that are split in two, give the flows of the whole ones") {
  const std::string infection = "c * half(beta) * S * I / (S + E + I)";
  const std::string net = reaction("dS", "", "S", "c * I / 10 - " + infection) +
                          reaction("dE", "E", "", "c * E - " + infection) +
                          reaction("dI", "", "I", "c * (E - I / 10)");
  const std::string split =
      reaction("bitten", "S", "", infection) + reaction("bite", "", "E", infection) +
      reaction("ripe", "E", "", "c * E") + reaction("onset", "", "I", "E * c") +
      reaction("cure", "I", "S", "c * I / 10");
  const malaria::DynamicModel whole = read("", seis, {.infected = {"E", "I"}}).model;
  const malaria::Flow onset = malaria::Flow::transfer(1, 2);
  const double cases = malaria::outcome(whole, whole.start(), {0, 20}, onset)[1];
  for (const std::string& reactions : {net, split}) {
    const malaria::SbmlFile file = read("", reactions, {.infected = {"E", "I"}});
    CHECK(file.infections == std::vector<std::string>{reactions == net ? "dE" : "bite"});
    CHECK(malaria::basic_reproduction_number(file.model) == Near{3});
    CHECK(malaria::outcome(file.model, whole.start(), {0, 20}, onset)[1] == Near{cases, 1e-6});
    CHECK(malaria::stochastic::simulate(file.model, whole.start(), {0, 9}).states(0).row(1).sum() ==
          1000);
  }
  const malaria::DynamicModel model = read("", split, {.infected = {"E", "I"}}).model;
  for (const char* name : {"ripe", "onset"})
    CHECK(malaria::outcome(model, whole.start(), {0, 20}, malaria::Flow::named(name))[1] ==
          Near{cases, 1e-6});
  // Births that equal the deaths stay reactions of their own.
  const std::string vital =
      reaction("births", "", "S", "k * (S + E + I)") + reaction("deaths", "I", "", "k * I");
  CHECK(read("", seis + vital, {.infected = {"E", "I"}}).understood ==
        "New infections, as inferred: bite.");
  CHECK(
      read("",
           reaction("lost", "S", "", "beta * S * I") + reaction("net", "", "I", "beta * S * E - I"),
           {.infected = {"I"}})
          .understood == Has{"usually a misprint"});
}

TEST_CASE("a reaction for each term gives what the equation gives") {
  // I' = b I (1000 - I - S) / 1000 - I / 10, where S settles at 400 and counts the protected.
  for (const std::string rate : {"beta", "0.6"}) {
    const std::string terms = reaction("bite", "", "I", rate + " * I") +
                              reaction("taken", "I", "", rate + " * I * I / 1000") +
                              reaction("spared", "I", "", rate + " * I * S / 1000") +
                              reaction("cure", "I", "", "I / 10") +
                              reaction("protect", "", "S", "20") +
                              reaction("wane", "S", "", "S / 20");
    const malaria::SbmlFile file = read("", terms, {.infected = {"I"}});
    CAPTURE(file.understood);
    CHECK(malaria::basic_reproduction_number(file.model) == Near{0.6 * 0.6 * 10});
    CHECK(file.infections == std::vector<std::string>{"bite"});
    CHECK(malaria::outcome(file.model, file.model.start(), {0, 2},
                           malaria::Flow::named("protect"))[1] == Near{40, 1e-7});
  }
}

std::string event(const std::string& trigger,
                  const std::vector<std::pair<std::string, std::string>>& assignments,
                  const std::string& delay = "", const std::string& attributes = "") {
  std::string xml = "<event " + attributes + "><trigger>" + math(trigger) + "</trigger>";
  xml += (delay.empty() ? "" : "<delay>" + math(delay) + "</delay>") + "<listOfEventAssignments>";
  for (const auto& [variable, value] : assignments)
    xml += malaria::detail::text("<eventAssignment variable='", variable, "'>", math(value),
                                 "</eventAssignment>");
  return xml + "</listOfEventAssignments></event>";
}

/// The amount of E grows at the rate k, which is 2.5, so it is 25 at time 10 without events.
malaria::DynamicModel with_events(const std::string& events) {
  return read("", reaction("fill", "", "E", "k") + reaction("idle", "S", "I", "0"), {},
              "<listOfEvents>" + events + "</listOfEvents>")
      .model;
}
double filled(const malaria::DynamicModel& model) {
  return malaria::simulate(model, model.start(), {0, 10}).states(1, 1);
}

TEST_CASE("events that time alone sets off are followed") {
  const std::string late = "useValuesFromTriggerTime='false'";
  const std::vector<std::pair<std::string, double>> cases{
      {event("time >= 4", {{"k", "k * 2"}}), 10 + 30},
      {event("10 * beta < time", {{"k", "-1"}}), 15 - 4},
      {event("time >= 0", {{"k", "0"}}), 25},     // in level 2 it is taken to have been true before
      {event("time > 4", {{"E", "E + 1"}}), 27},  // a concentration, in a volume of 2
      {event("time > 4", {{"k", "E"}}), 10 + 30},
      {event("time > 4", {{"k", "0"}, {"E", "k"}}), 5},
      {event("time > 4", {{"k", "0"}}) + event("time > 4", {{"E", "k"}}), 5},
      {event("time > 4", {{"c", "4"}}) + event("time > 6", {{"E", "1"}}), 4 + 10},
      {event("(time > 1 && time < 1.001) || time^2 > 64", {{"E", "0"}, {"k", "k * 2"}}), 20},
      {event("time > 2", {{"E", "E"}}, "3"), 5 + 12.5},
      {event("time > 2", {{"E", "2 * E"}}, "3", late), 25 + 12.5},
      {event("time > 2", {{"k", "0"}}, "E"), 2.5 * 4.5}};
  for (const auto& [events, expected] : cases) {
    CAPTURE(events);
    const malaria::DynamicModel model = with_events(events);
    CHECK(filled(model) == Near{expected});
    CHECK(malaria::ensemble::simulate(std::vector(3, model), model.start(), {0, 10})
              .states(2)(1, 1) == Near{expected});
  }
  CHECK(filled(with_events(cases[1].first).set("beta", 0.8)) == Near{20 - 2});
  CHECK_ERROR("depend on time alone", with_events(event("E > 1", {{"k", "0"}})));
  CHECK_ERROR("depend on time alone", with_events(event("time > k", {{"k", "0"}})));
  CHECK_ERROR("periodic triggers", with_events(event("sin(time) > 0", {{"k", "0"}})));
  const malaria::DynamicModel delayed = with_events(cases.back().first);
  CHECK_ERROR("only be simulated deterministically",
              malaria::stochastic::simulate(delayed, delayed.start(), {0, 10}));
  CHECK_ERROR("cannot hold an event with a delay", malaria::to_model_file(delayed));
}

TEST_CASE("a trigger fires once at its root, and follows its parameters") {
  for (const std::string trigger :
       {"time / (time + 1) > 0.8", "time / (time + 1) >= 4 / 5", "0.1 * time + 0.3 * time > 1.6"})
    CHECK(filled(with_events(event(trigger, {{"k", "k * 2"}}))) == Near{10 + 30, 1e-8});
  // With beta at 0.8 in place of 0.6, each of these turns true at time 8.
  for (const std::string trigger :
       {"time >= 10 * beta && time < 10 * beta + 1", "time / 10 - beta > 0", "time == 10 * beta",
        "!(time < 10 * beta)", "time > 10 * beta || time >= 10 * beta || time > 9",
        "half(time) >= 5 * beta"}) {
    CAPTURE(trigger);
    malaria::DynamicModel model = with_events(event(trigger, {{"k", "k * 2"}}));
    CHECK(filled(model) == Near{15 + 20});
    CHECK(filled(model.set("beta", 0.8)) == Near{20 + 10});
    CHECK(filled(support::parsed(malaria::to_model_file(model))) == Near{20 + 10});
  }
  CHECK_ERROR("beta became a plain number",
              with_events(event("time^2 > beta", {{"k", "0"}})).get("beta"));
}

TEST_CASE("a run that begins after a trigger keeps what the event sets, and waits for its delay") {
  const auto filled_from_5 = [](const std::string& events) {
    const malaria::DynamicModel model = with_events(events);
    return malaria::simulate(model, malaria::start_of(model, {.time = 5}), {5, 10}).states(1, 1);
  };
  CHECK(filled_from_5(event("time > 2", {{"k", "k * 2"}})) == Near{25});
  CHECK(filled_from_5(event("time > 2", {{"k", "k * 2"}}, "1")) == Near{25});
  CHECK(filled_from_5(event("time > 2", {{"k", "k * 2"}}, "3")) == Near{25});
  CHECK(filled_from_5(event("time > 2", {{"k", "k * 2"}}, "5")) == Near{5 + 15});
  CHECK_ERROR("needs the state at that time", filled_from_5(event("time > 2", {{"k", "E"}}, "5")));
}

TEST_CASE("events whose order is left to chance draw a remark") {
  const auto remark = [](const std::string& second) {
    return read("", reaction("fill", "", "E", "k"), {},
                "<listOfEvents>" + event("time > 4", {{"k", "1"}}) + second + "</listOfEvents>")
        .understood;
  };
  CHECK(remark(event("time > 4", {{"k", "2"}})) == Has{"to chance"});
  CHECK(remark(event("time > 3", {{"k", "2"}}, "1")) == Has{"to chance"});
  CHECK_FALSE(remark(event("time > 5", {{"k", "2"}})) == Has{"to chance"});
  CHECK_FALSE(remark(event("time > 4", {{"E", "2"}})) == Has{"to chance"});
}

TEST_CASE("an export keeps the unit of time") {
  malaria::write_sbml("sbml_test.xml",
                      support::parsed("time_unit week\ncompartment X = 1\nX -> : X"));
  CHECK(malaria::to_model_file(malaria::read_sbml("sbml_test.xml")) == Has{"time_unit week"});
}

TEST_CASE("an export keeps the events, or refuses") {
  const std::string tank =
      "parameter r = 8\nparameter day = 2\ncompartment Y = 0\ncompartment X = 0\n-> X : r\n";
  malaria::write_sbml(
      "sbml_test.xml",
      support::parsed(tank + "at day set r = r / 2\nat 5 move X -> Y : 0.25\nat 0 move -> X : 4"));
  malaria::DynamicModel model = malaria::read_sbml("sbml_test.xml");
  CHECK(filled(model) == Near{0.75 * 32 + 20});
  CHECK(filled(support::parsed(malaria::to_model_file(model.set("day", 3)))) ==
        Near{0.75 * 36 + 20});
  CHECK_ERROR("m.model:6:1: an event that repeats",
              malaria::to_sbml(support::parsed(tank + "at 1 set r = 1 every 2")));
  CHECK_ERROR("what another uses at the same time",
              malaria::to_sbml(support::parsed(tank + "at 2 set r = 1\nat day set X = r")));
}

TEST_CASE("stoichiometry, time and piecewise") {
  const std::string window = "<assignmentRule variable='k'>" +
                             math("piecewise(ceil(beta), 700 < time && time < 700.5, 0)") +
                             "</assignmentRule>";
  const malaria::DynamicModel model = read(window, reaction("pair", "SS", "EEE", "k")).model;
  CHECK(support::difference(malaria::simulate(model, model.start(), {0, 5000}).final_state(),
                            Eigen::Vector3d(989, 1.5, 10)) < 1e-6);
  CHECK_ERROR("beta became a plain number", model.get("beta"));
  CHECK_ERROR("several individuals at once",
              malaria::stochastic::simulate(model, model.start(), {0, 1}));
}

TEST_CASE("what is not supported is refused by name") {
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
    CHECK(back.compartment_names() == model.compartment_names());
    CHECK(back.parameter_names() == model.parameter_names());
    CHECK(back.observed_names() == model.observed_names());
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

TEST_CASE("SBML's numbers are read exactly, whatever the locale") {
  struct Comma : std::numpunct<char> {
    char do_decimal_point() const override { return ','; }
  };
  const std::string half =
      "<reaction id='r' reversible='false'><listOfProducts><speciesReference species='E'>"
      "<stoichiometryMath><math xmlns='http://www.w3.org/1998/Math/MathML'><cn "
      "type='rational'>1<sep/>2</cn></math>"
      "</stoichiometryMath></speciesReference></listOfProducts><kineticLaw>" +
      math("0.75 * floor(log10(1000))") + "</kineticLaw></reaction>";
  const std::locale before = std::locale::global(std::locale(std::locale::classic(), new Comma));
  const malaria::DynamicModel model = read("", half).model;
  const std::string written = malaria::to_sbml(model);
  std::locale::global(before);
  CHECK(malaria::simulate(model, model.start(), {0, 1}).final_state()[model.index("E")] ==
        Near{0.5 * 0.75 * 3});
  CHECK(written.find("0,") == std::string::npos);
}

TEST_CASE("SBML keeps a name that looks like markup, and refuses a number that it cannot hold") {
  malaria::write_sbml("sbml_test.xml",
                      support::parsed("model `R&amp;D`\ninfected I = 1\nI -> : I\n"));
  CHECK(malaria::read_sbml("sbml_test.xml").name() == "R&amp;D");
  CHECK_ERROR(
      "1e-310",
      malaria::to_sbml(support::parsed("parameter g = 1e-310\ninfected I = 1\nI -> : g * I\n")));
}

}  // namespace sbml_test
