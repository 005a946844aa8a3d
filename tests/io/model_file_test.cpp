#include "malaria/io/model_file.hpp"
#include "malaria/analysis/report.hpp"

#include "malaria/analysis/calibrate.hpp"
#include "malaria/io/csv.hpp"
#include "malaria/io/diagram.hpp"
#include "malaria/models/griffin.hpp"
#include "support/built_in.hpp"
#include "support/model_text.hpp"
#include "support/printed_forms.hpp"

namespace model_file_test {

using namespace malaria;
using support::Near;
using support::parsed;

const std::string ross = read_file(MALARIA_TEST_DATA "/../../examples/data/ross.model");

TEST_CASE("a model file gets the whole analysis, however it was saved") {
  std::string wide = "\xff\xfe";
  for (const char c : ross) wide += c == '\n' ? std::string("\r\0\n\0", 4) : std::string{c, '\0'};
  for (const std::string& source : {ross, wide}) {
    const DynamicModel model = parsed(source);
    CHECK(model.start() == Eigen::Vector4d(990, 10, 5000, 0));
    CHECK(basic_reproduction_number(model) ==
          Near{std::sqrt(0.06 * 0.09 * 5 / (0.1 * (0.01 + 0.2 / 7)))});
    CHECK(observe(model, model.start(), "prevalence") == 0.01);
    CHECK(outcome(model, model.start(), {0, 1}, Flow::named("recovery"))[1] > 0);
  }
}

TEST_CASE("formulas mean what they do on paper") {
  const std::vector<std::pair<std::string, double>> formulas{
      {"-2^2", -4},
      {"2^3^2", 512},
      {"2**-1", 0.5},
      {"8 / 4 / 2 - 1 - 1", -1},
      {"1 + 2 × 3 · β", 13},
      {"1 +\n 2 * (3\n + 4)  # note", 15},
      {"1.5e2 + .5", 150.5},
      {"min(3, β, 5) + max(-1, -2) + abs(-β)", 3},
      {"exp(log(β)) + sqrt(9) + pow(β, 3) + cos(pi) + sin(t) + tanh(0)", 12},
      {"expm1(log1p(β)) + if_less(1, β, 10, 20)", 12},
      {"sum(age, n[age] * `odd name`)", 30}};
  for (const auto& entry : formulas) {
    CAPTURE(entry.first);
    const DynamicModel model = parsed(
        "strata age = 1..3\nparameter β = 2\nparameter n[age] = 1, 2, 3\nlet `odd name` = "
        "5\ncompartment X = 1\nobserve y = " +
        entry.first);
    CHECK(observe(model, model.start(), "y") == Near{entry.second});
  }
}

TEST_CASE("strata keep an age and patch model short") {
  const DynamicModel model = parsed(R"(
    strata age = 1..3
    strata patch = north, south
    strata other = patch
    parameter people = 600
    parameter travel[patch, other] = 0, 0.1, 0.3, 0 "1/day"
    compartment S[patch, age] = people / 6
    infected I[patch, age]
    auxiliary tide = -1
    let force = 0.3 * sum(patch, sum(age, I[patch, age])) / people
    infection S[patch, age] -> I[patch, age] : force * S[patch, age]
    I[patch, age] -> S[patch, age] : 0.1 * I[patch, age]
    S[patch, age] -> S[patch, age + 1] : S[patch, age] / 5
    S[patch, 3] -> S[patch, 1] : S[patch, 3] / 5
    S[patch, age] -> S[other, age] : travel[patch, other] * S[patch, age]
    change tide : -2 - tide
    observe all[patch] = sum(age, S[patch, age]))");
  CHECK(model.size() == 13);
  CHECK(basic_reproduction_number(model) == Near{3});
  const Eigen::VectorXd rest = disease_free_equilibrium(with_parameter(model, "people", 1200));
  CHECK(rest[model.index("S[north,2]")] == Near{300});
  CHECK(observe(model, rest, "all[south]") == Near{300});
  CHECK(rest[model.index("tide")] == Near{-2});
}

TEST_CASE("a window made with if_less is not stepped over") {
  const DynamicModel model =
      parsed("compartment X = 0\n-> X : if_less(t, 700, 0, if_less(t, 700.5, 2, 0))");
  CHECK(simulate(model, model.start(), {0, 5000}).states(1, 0) == Near{1, 1e-6});
}

TEST_CASE("every model is written and read back the same") {
  const auto check = [](const DynamicModel& model) {
    const DynamicModel back = parsed(to_model_file(model));
    CAPTURE(model.name());
    CHECK(to_csv(back) == to_csv(model));
    CHECK(back.name() == model.name());
    CHECK(back.compartment_names() == model.compartment_names());
    CHECK(back.observed_names() == model.observed_names());
    const Eigen::VectorXd x = Eigen::VectorXd::LinSpaced(model.size(), 0.1, 0.9);
    CHECK(detail::system_of(back).rates(x) == detail::system_of(model).rates(x));
    CHECK(basic_reproduction_number(back) == Near{basic_reproduction_number(model), 1e-12});
  };
  support::for_each_built_in([&](const auto& model) { check(DynamicModel(model)); });
  check(DynamicModel(users::Immune<>{}));
  check(griffin(
      {.age_edges = {0, 0.25, 5, 20}, .biting_classes = 2, .delay_stages = 2, .nets = true}));
  check(
      parsed("parameter t = -2 real symbol `τ 1`\ninfected `let [a b]` = 1\ninfection -> `let [a "
             "b]` : -t * `let [a b]` \"a \"\"b\"\"\"\n`let [a b]` -> : `let [a b]`"));
}

TEST_CASE("a mistake is shown with its line and column, and the nearest name") {
  const std::vector<std::pair<std::string, std::string>> mistakes{
      {"let γ = bitng", "m.model:17:9: nothing is named \"bitng\"; did you mean \"biting\"?"},
      {"paramter a = 1",
       "17:1: no statement starts with \"paramter\"; did you mean \"parameter\"?"},
      {"I -> s : 1", "17:6: no compartment is named \"s\"; did you mean \"S\"?"},
      {"I -> S : ecp(1)", "did you mean \"exp\""},
      {"I -> S : exp(1, 2)", "exp takes 1 argument, not 2"},
      {"I -> S : 2 3", "17:12: expected an operator"},
      {"I -> S : (I", "expected \")\""},
      {"I -> S = I", "expected \":\""},
      {"I -> S : I \"x", "17:12: this \" is not closed"},
      {"infection I -> S : I", "17:16: new infections enter S"},
      {"change S : 1", "not marked malaria::auxiliary"},
      {"parameter a = 2 probability", "17:15: a is 2, but must be a probability"},
      {"parameter a = 2 postive", "did you mean \"positive\""},
      {"parameter a = 0,5", "a decimal mark is a point"},
      {"parameter a = 2 * biting", "use let"},
      {"parameter S = 1", "\"S\" is already taken"},
      {"compartment R = N", "not on compartments"},
      {"compartment R = -1", "the start of R is -1"},
      {"let a = b\nlet b = 1", "before its let, on line 18"},
      {"strata a = 1..2\nlet x[a] = 1\nI -> S : x[a]", "does not run over a"},
      {"format 4", "formats 1 to 3 only"},
      {"strata a = 1..1e12", "too large"},
      {"strata a = 1..5000\nstrata b = a\ncompartment X[a, b]", "too large"},
      {"strata a = 1..500\nlet x = sum(a, sum(a, sum(a, 1)))", "too large"},
      {"let x = " + std::string(100'000, '('), "nested 200 deep"}};
  for (const auto& mistake : mistakes) CHECK_ERROR(mistake.second, parsed(ross + mistake.first));
  CHECK_ERROR("the file is empty", parsed(""));
}

TEST_CASE("a damaged model file gives a model or an Error") {
  support::Random random(6);
  const std::string alphabet = "()[]\"`,:=->^*.e1 \n#S";
  const auto below = [&](std::size_t size) {
    return static_cast<std::size_t>(random.uniform(0, static_cast<double>(size)));
  };
  int accepted = 0;
  for (int trial = 0; trial < 3000; ++trial) {
    std::string source = ross;
    for (std::size_t edits = below(3); edits-- > 0;)
      source.replace(below(source.size()), below(3), below(2), alphabet[below(alphabet.size())]);
    std::string written;
    if (support::error_of([&] { written = to_model_file(parsed(source)); }) != "(no error)")
      continue;
    ++accepted;
    REQUIRE(to_model_file(parsed(written)) == written);
  }
  CHECK(accepted > 1000);
}

TEST_CASE("a name that hides pi or the time draws a warning where that can mislead") {
  const auto warnings = [](const std::string& source) {
    std::string all;
    for (const std::string& warning :
         analyze(support::parsed("compartment X = 1\n" + source)).warnings)
      all += warning;
    return all;
  };
  for (const std::string hidden : {"parameter pi = 0.2\n", "let pi = 0.2\n"})
    CHECK(warnings(hidden + "-> X : 2 + cos(2 * pi * t)\n") == support::Has{"not 3.14159"});
  CHECK(warnings("parameter pi = 0.2\nlet w = 2 * pi\n-> X : 2 + sin(w * t)\n") ==
        support::Has{"not 3.14159"});
  CHECK(warnings("parameter pi = 0.2\n-> X : pi * (2 + cos(t))\n").empty());
  CHECK(warnings("parameter pi = 3.1416\n-> X : 2 + cos(2 * pi * t)\n").empty());
  CHECK(warnings("parameter t = 0.2\nX -> : t * X\n") == support::Has{"t is not the time"});
  CHECK(warnings("parameter t = 0.2\nX -> : t * X * time\n").empty());
}

TEST_CASE("an export and a diagram keep the names of let lines") {
  const auto model =
      parsed("infected I = 0.1\nlet force = 3 * I\ninfection -> I : force * (1 - I)\n");
  CHECK(malaria::to_model_file(model) == support::Has{"let force = 3 * I"});
  CHECK(malaria::to_dot(model) == support::Has{"force"});
}

TEST_CASE("our own columns give way to the user's names") {
  const auto model = parsed("infected I = 1\nI -> : I\nobserve incidence_I = 2 * I\n");
  const std::string csv = malaria::to_csv(malaria::simulate(model, model.start(), {0, 1}));
  CHECK(csv.starts_with("time,I,incidence_I_,incidence_I\n"));
}

}  // namespace model_file_test
