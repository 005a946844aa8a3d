// Models sized at run time, against closed forms.
#include <Eigen/Eigenvalues>
#include <sstream>

#include "malaria/malaria.hpp"
#include "malaria/numerics/perron.hpp"
#include "support/checks.hpp"
#include "support/printed_forms.hpp"
#include "support/ring.hpp"

namespace strata_test {

using namespace malaria;
using support::difference;
using support::Has;
using support::Near;
using support::Ring;

TEST_CASE("a ring of like patches is one patch, at any size") {
  const Eigen::VectorXd one = observe(
      Ring{2}.build(), simulate(Ring{2}.build(), Ring{2}.start(), {0, 20, 100}), "prevalence");
  const auto seasonal = [](const DynamicModel& model) {
    return Scenario{model}.seasonal("density", {.amplitude = 0.8});
  };
  const double seasonal_r0 = periodic_reproduction_number(seasonal(Ring{2}.build()), 365.0);
  const double cycle = settled_cycle(seasonal(Ring{2}.build()), Ring{2}.start(), 365.0)[2];
  for (const Ring& ring : {Ring{3}, Ring{15, 0, true}, Ring{30}, Ring{90, 0, true}, Ring{400}}) {
    CAPTURE(ring.patches, ring.shares_a_sum);
    const DynamicModel model = ring.build();
    CHECK(basic_reproduction_number(model) == Near{std::sqrt(Ring::r0()), 1e-9});
    const auto indices = r0_sensitivity(model);
    CHECK(indices["biting"] == Near{1, 1e-7});
    CHECK(indices["density[2]"] == Near{0.5 / ring.patches, 1e-6});
    const Eigen::VectorXd x = endemic_state(model);
    CHECK(observe(model, x, "prevalence") == Near{(Ring::r0() - 1) / (Ring::r0() + 1.5), 1e-9});
    CHECK(stability(model, x).verdict == Verdict::stable);
    CHECK(stability(model, disease_free_equilibrium(model)).verdict == Verdict::unstable);
    CHECK(calibrate(model, "biting", "prevalence", Ring::prevalence(0.07)) == Near{0.07, 1e-7});
    CHECK(endemic_equilibria(model).limits.empty() == (model.size() <= 100));
    for (const Method method : {Method::dopri5, Method::rosenbrock}) {
      CHECK(
          difference(observe(model, simulate(model, ring.start(), {0, 20, 100}, {.method = method}),
                             "prevalence"),
                     one) < 1e-6);
    }
    if (ring.patches > 90) continue;
    CHECK(periodic_reproduction_number(seasonal(model), 365.0) == Near{seasonal_r0, 1e-6});
    CHECK(settled_cycle(seasonal(model), ring.start(), 365.0)[ring.patches] == Near{cycle, 1e-6});
  }
}

TEST_CASE("sparse methods agree with Eigen's dense ones on unlike patches") {
  const DynamicModel model = with_parameter(Ring{80, 0.9, true}.build(), "biting", 0.06);
  CHECK(basic_reproduction_number(model) ==
        Near{detail::perron_root(next_generation(model).K), 1e-10});
  const Eigen::VectorXd x = endemic_state(model);
  Eigen::MatrixXd slopes;
  jacobian(model)(x, slopes, 0.0);
  const Eigen::VectorXcd all = slopes.eigenvalues();
  const Stability found = stability(model, x);
  CHECK(!found.complete);
  CHECK(found.conserved == 1);
  CHECK(found.eigenvalues.at(0).real() ==
        Near{(all.real().array() > -1e-12).select(-1.0, all.real()).maxCoeff(), 1e-6});
}

TEST_CASE("infection spreads round a large ring, alone and on lanes") {
  const Ring ring{150, 0.5};
  const auto nets = Scenario{ring.build()}
                        .intervene(30, "density[2]", {.factor = 0.1, .half_life = 50})
                        .import_rate(10, 200, 0.1);
  const std::vector<double> times = time_grid(0, 200, 10);
  const auto alone = simulate(nets, ring.start(false), times, {.method = Method::rosenbrock});
  const auto runs = ensemble::simulate(std::vector(3, nets), ring.start(false), times);
  CHECK(runs.left_lanes() == 0);
  CHECK(difference(runs.states(2), alone.states, 1e-12) < 1e-4);
  CHECK(alone.states.minCoeff() >= 0);
  CHECK(nets.model_at(30).get("density[2]") == Near{0.1 * ring.build().get("density[2]")});
  CHECK(nets.model_at(30).get("density[3]") == ring.build().get("density[3]"));
}

TEST_CASE("a report on a large model summarises") {
  const Report report = analyze(Ring{200}.build());
  CHECK(report.human_to_human.value() == Near{Ring::r0(), 1e-8});
  std::ostringstream out;
  out << report;
  const std::string text = out.str();
  CHECK(text == Has{"in 200 strata"});
  CHECK(text == Has{"only some eigenvalues are listed"});
  CHECK(text.find("rightmost") == std::string::npos);
  CHECK(std::count(text.begin(), text.end(), '\n') < 60);
}

TEST_CASE("ageing, chains and time at risk") {
  Layout layout("Parts");
  const Family ages = layout.compartments("A", Strata(3), {1, 0, 0});
  const Family stages = layout.compartments("E", Strata(4), 0);
  const int done = layout.compartment("done", 0);
  const int tide = layout.compartment("tide", 0, auxiliary);
  const DynamicModel model(layout,
                           [=](const auto& x, const auto& /*p*/, const auto& t, auto& flow) {
                             ageing(flow, x, ages, {0, 2, 10});
                             chain(flow, x, stages, done, 8.0);
                             flow.change(tide, -sin(t));
                           });
  Eigen::VectorXd start = Eigen::VectorXd::Zero(model.size());
  start[ages[0]] = start[stages[0]] = start[tide] = 1;
  for (const Eigen::VectorXd& end :
       {simulate(model, start, {0, 4}).final_state(),
        Eigen::VectorXd(ensemble::simulate(std::vector{model}, start, {0, 4}).states(0).row(1))}) {
    CHECK(end[ages[1]] == Near{(std::exp(-0.5) - std::exp(-2)) * 4 / 3, 1e-7});
    CHECK(end[done] == Near{1 - std::exp(-2) * (1 + 2 + 2 + 4.0 / 3), 1e-7});
    CHECK(end[tide] == Near{std::cos(4), 1e-7});
  }
  const Mixing risk(Strata(2), Eigen::MatrixXd{{0.9, 0.1}, {0.3, 0.7}});
  CHECK(risk.present([](int i) { return 10.0 + i; })[1] == Near{8.7});
  CHECK(risk.exposure([](int i) { return 10.0 + i; })[1] == Near{10.7});
}

TEST_CASE("a long chain of empty stages has a seasonal R0 and a cycle") {
  Layout layout("Stages");
  const int contact = layout.parameter("contact", 0.3, positive);
  const int ill = layout.compartment("I", 0, infected);
  const Family stages = layout.compartments("E", Strata(12), 0, infected);
  const DynamicModel model(layout, [=](const auto& x, const auto& p, const auto&, auto& flow) {
    flow.infection(stages[0], p[contact] * x[ill] * (1 - x[ill] - total(x, stages)));
    chain(flow, x, stages, ill, 5.0);
    flow.outflow(ill, 0.1 * x[ill]);
  });
  const auto steady = Scenario{model}.seasonal("contact", {.amplitude = 0, .period = 20});
  CHECK(periodic_reproduction_number(steady, 20.0) == Near{3, 1e-8});
  CHECK(settled_cycle(steady, 0.01 * Eigen::VectorXd::Unit(13, ill), 20.0)[ill] ==
        Near{4.0 / 9, 1e-8});
}

TEST_CASE("mistakes in a layout are named") {
  Layout layout("Bad");
  const int s = layout.compartment("S", 1);
  const auto with = [&](const auto& flows) { return DynamicModel(layout, flows); };
  CHECK_ERROR("two compartments are named \"S\"", Layout(layout).compartment("S", 1));
  CHECK_ERROR("must be from 1 to 1000000", Strata(1'000'000'000'000));
  CHECK_ERROR("must be from 1 to 1000000", Strata(5000) * Strata(5000));
  CHECK_ERROR("2 values for 3 strata", Layout(layout).parameters("p", Strata(3), {1, 2}, real));
  CHECK_ERROR("no compartment 4",
              with([=](auto& x, auto&, auto&, auto& flow) { flow.outflow(s, x[4]); }));
  CHECK_ERROR("no parameter 0",
              with([=](auto&, auto& p, auto&, auto& flow) { flow.outflow(s, p[0]); }));
  CHECK_ERROR("not marked malaria::auxiliary",
              with([=](auto& x, auto&, auto&, auto& flow) { flow.change(s, x[s]); }));
  const DynamicModel ring = Ring{}.build();
  CHECK_ERROR("did you mean \"I[2]\"", ring.index("i[2]"));
  CHECK_ERROR("stands for 5 parameters", critical_value(ring, "density"));
  CHECK_ERROR("a state has 3 entries", simulate(ring, Eigen::VectorXd::Ones(3), {0, 1}));
  const std::vector mixed{ring, Ring{6}.build(), Ring{5, 0, false, 2}.build()};
  const auto runs = ensemble::simulate(mixed, Ring{}.start(), {0, 10});
  CHECK_ERROR("not those of the first member", runs.states(1));
  CHECK(difference(runs.states(2), simulate(mixed[2], Ring{}.start(), {0, 10}).states) == 0);
  CHECK(ensemble::basic_reproduction_number(mixed).values[1] == Near{std::sqrt(Ring::r0())});
}

TEST_CASE("observed quantities work wherever a state does") {
  using V = users::Village<>;
  const auto halved = Scenario{V{}}.set(10, "contact", 0.015);
  const State<V> steady{2e4 / 3, 1e4 / 3};
  const auto path = simulate(halved, steady, {0, 10});
  CHECK(observe(halved, path, "force")[1] == Near{0.005});
  CHECK(to_csv(path) == Has{"time,S,I,incidence_I,prevalence,force\n"});
  ensemble::Study study{halved, {.size = 256}};
  study.vary("contact", ensemble::uniform(0.02, 0.04));
  CHECK(summarize(study.observe(steady, {0, 1}, "force")).mean[0] == Near{0.01, 1e-4});

  // I is logistic: 1 / I relaxes to its endemic value at the rate contact - recovery.
  Series forces{time_grid(0, 300, 30)};
  for (const double t : forces.times)
    forces.values.push_back(0.04 / (2 + 98 * std::exp(-0.02 * t)));
  for (const Method method : {Method::dopri5, Method::rosenbrock}) {
    const auto result =
        fit(FitProblem(DynamicModel(V{}), Eigen::Vector2d(9900, 100)).estimate("contact"),
            Prevalence{.series = forces, .observed = "force"},
            {.likelihood = Likelihood::least_squares,
             .starts = 1,
             .profile = false,
             .solver = {.method = method}});
    CHECK(result.scenario.model.get("contact") == Near{0.04, 1e-6});
  }
}

TEST_CASE("a DynamicModel's parameters and mixing come from files") {
  const std::filesystem::path file = "strata_test.csv";
  const DynamicModel unlike = Ring{300, 0.5}.build();
  write_parameters(file, unlike);
  CHECK(to_csv(read_parameters(file, Ring{300}.build())) == to_csv(unlike));
  const auto mixing = [&](const std::string& contents) {
    write_file(file, contents);
    const Mixing found = read_mixing(file);
    return found.strata().labels()[1] +
           detail::text(' ', found.exposure([](int i) { return i == 1 ? 1.0 : 0.0; })[0]);
  };
  for (const char* contents : {",A,B\nA,0.9,0.1\nB,0.3,0.7\n", "A,B\nB,0.3,0.7\nA,0.9,0.1\n",
                               "Trips\nfrom;A;B\nA;;0,1\nB;0,3;-\n", "rate,from,to\n10%,A,B\n",
                               "from,to,note,rate\nA,B,ferry,0.1\n"}) {
    CHECK(mixing(contents) == "B 0.1");
  }
  CHECK_ERROR(":3: no stratum is named \"C\"", mixing(",A,B\nA,1,0\nC,0,1\n"));
  CHECK_ERROR("has a column but no row", mixing(",A,B\nA,1,0\n"));
  CHECK_ERROR("given twice", mixing("from,to,rate\nA,B,1\nA,B,2\n"));
  CHECK_ERROR("nonnegative", mixing(",A,B\nA,1,-1\nB,0,1\n"));
  CHECK_ERROR("did you mean", read_mixing(file, Strata({"A1", "B1"})));
  std::filesystem::remove(file);
}

}  // namespace strata_test
