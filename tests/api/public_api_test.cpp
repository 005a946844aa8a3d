// Uses every public function as a released program would. What is here must compile unchanged for
// good: add to it, and do not edit it to fit a change.
#include <boost/math/distributions/beta.hpp>
#include <sstream>

#include "malaria/malaria.hpp"
#include "support/checks.hpp"

namespace public_api_test {

using support::Has;
using support::Near;
using M = malaria::Sis<>;
const malaria::State<M> x0{0.1, 0.05};
const std::vector<double> times{0, 1, 10};

static_assert(malaria::Model<M> && !malaria::Model<int> &&
              malaria::Simulable<malaria::Scenario<M>>);
static_assert(std::is_same_v<malaria::ModelOf<malaria::Scenario<M>>, M>);
static_assert(std::is_base_of_v<std::runtime_error, malaria::Error>);

TEST_CASE("public API: models and analysis") {
  const M model{.recovery_rate = 0.02};
  malaria::State<M> dxdt;
  Eigen::Matrix2d slopes;
  const malaria::Rhs<M> f = malaria::rhs(model);
  const malaria::Jacobian<M> j = malaria::jacobian(model);
  model.rhs()(x0, dxdt, 0.0);
  f(x0, dxdt, 0.0);
  model.jacobian()(x0, slopes, 0.0);
  j(x0, slopes, 0.0, dxdt);
  CHECK(malaria::min(1, 2.0) + malaria::max(1.0, 2) == 3);
  CHECK(malaria::SirVertical<>{}.scaled().omega > 0);
  CHECK(malaria::RossMacdonald<>{}.vectorial_capacity() >
        malaria::RossMacdonald<>{}.entomological_inoculation_rate(x0));

  const malaria::State<M> dfe = malaria::disease_free_equilibrium(model);
  const malaria::NextGeneration ngm = malaria::next_generation(model);
  const double r0 = malaria::basic_reproduction_number(model);
  CHECK(ngm.F(0, 1) / ngm.V(1, 1) == Near{ngm.K(0, 1)});
  CHECK(malaria::type_reproduction_number(model, {M::I_h}) == Near{r0 * r0});
  const malaria::Stability s = malaria::stability(model, dfe);
  CHECK(
      (s.verdict == malaria::Verdict::unstable && s.eigenvalues[0].real() > 0 && s.conserved == 0));
  CHECK(malaria::to_string(s.verdict) == "unstable");

  const std::vector<malaria::State<M>> all = malaria::endemic_equilibria(model);
  const double c = malaria::critical_value(model, "human_infection_rate");
  const malaria::Bifurcation b = malaria::bifurcation(model, &M::human_infection_rate);
  CHECK(
      (b.critical_value == c && b.a < 0 && b.b > 0 && b.direction == malaria::Direction::forward));
  CHECK(malaria::to_string(b.direction) == "forward");
  CHECK(malaria::elimination_threshold(model, "alpha_1") == c);
  const malaria::Continuation<M> d = malaria::continuation(model, "human_infection_rate", 0, 1);
  CHECK((d.folds.empty() && d.hopf_points.empty() && d.branch_points.size() == 1 &&
         d.branches[1].endemic));
  CHECK(malaria::r0_sensitivity(model)["recovery_rate"] < 0);
  CHECK(malaria::equilibrium_sensitivity(model, all[0])[&M::recovery_rate][M::I_h] < 0);
  const M weak = malaria::with_parameter(model, "human_infection_rate", c / 2);
  CHECK(malaria::check_lyapunov(weak, malaria::linear_lyapunov(weak),
                                {.lower = {0, 0}, .upper = {1, 1}}, {.samples = 100, .seed = 2})
            .passed());

  std::ostringstream out;
  out << malaria::analyze(model);
  CHECK(out.str() == Has{"R0"});
  CHECK(malaria::to_json(malaria::analyze(model)) == Has{"\"format\": 1"});
  CHECK(malaria::to_dot(model) == Has{"digraph"});
  CHECK(malaria::to_csv(d) == Has{"stability"});
}

TEST_CASE("public API: simulation") {
  const malaria::Trajectory<M> path = malaria::simulate(M{}, x0, times,
                                                        {.rtol = 1e-8,
                                                         .atol = 1e-8,
                                                         .method = malaria::Method::dopri5,
                                                         .max_steps = 1000,
                                                         .max_bytes = 1e6});
  CHECK((path.states(2, M::I_h) > 0 && path.incidence(2, M::I_h) > 0 && path.steps.accepted > 0));
  malaria::State<M> x = x0;
  malaria::Rosenbrock<malaria::State<M>>().do_step(std::pair{M{}.rhs(), M{}.jacobian()}, x, 0, 1);
  CHECK(x[0] == Near{path.states(1, 0), 1e-5});

  malaria::Scenario scenario{M{}};
  scenario.set(100.0, "recovery_rate", 0.03)
      .move(200.0, M::I_h, M::I_m, 0.1, {.every = 10, .until = 300})
      .seasonal("mosquito_birth_rate", {.amplitude = 0.5, .period = 365, .peak = 0})
      .drive("human_infection_rate", {.times = {0, 1},
                                      .values = {1, 2},
                                      .interpolation = malaria::Interpolation::step,
                                      .period = 0})
      .intervene(5, "mosquito_infection_rate",
                 {.factor = 0.5, .half_life = 10, .duration = 20, .every = 30, .until = 90})
      .import_cases(1, M::I_h, 0.01)
      .import_rate(2, M::I_h, 1e-6);
  CHECK(scenario.model_at(100).recovery_rate == 0.03);
  CHECK(malaria::periodic_reproduction_number(scenario, 365.0) > 1);
  const auto run =
      malaria::simulate(scenario, malaria::settled_cycle(scenario, path.final_state(), 365),
                        malaria::time_grid(0, 10, 0.1));
  CHECK(malaria::effective_reproduction_number(scenario, run).size() == 101);
  CHECK(malaria::outcome(scenario, x0, times, malaria::Flow::infection(M::I_h))[2] > 0);
  CHECK(malaria::averted(scenario, scenario, x0, times, malaria::Flow::outflow(M::I_h)).sum() == 0);
  CHECK_THROWS_AS(malaria::outcome(scenario, x0, times, malaria::Flow::inflow(M::I_h)),
                  malaria::Error);
  CHECK_THROWS_AS(malaria::outcome(scenario, x0, times, malaria::Flow::transfer(M::I_h, M::I_m)),
                  malaria::Error);
}

TEST_CASE("public API: ensembles") {
  namespace ensemble = malaria::ensemble;
  const std::vector<M> models(3);
  const ensemble::Runs<M> runs = ensemble::simulate(
      models, x0, times,
      {.rtol = 1e-8, .atol = 1e-8, .threads = 1, .simd = ensemble::supported_simd().back()});
  CHECK((runs.size() == 3 && runs.failures.empty() && runs.states(1)(2, M::I_h) > 0 &&
         runs.incidence(1)(2, M::I_h) > 0));
  const ensemble::ReproductionNumbers r0s =
      ensemble::basic_reproduction_number(models, {.threads = 1});
  CHECK((r0s.values[2] > 1 && r0s.failures.empty()));
  CHECK(ensemble::to_string(ensemble::Simd::avx2) == "avx2");

  const malaria::Scenario base{M{}};
  const malaria::Flow cases = malaria::Flow::named("human infection");
  CHECK(ensemble::outcome(std::vector{base}, x0, times, cases).totals(0)[1] > 0);
  ensemble::Study study{base, {.size = 64, .design = ensemble::Design::sobol, .seed = 3}};
  study.vary("recovery_rate", ensemble::uniform(0.01, 0.03))
      .vary(&M::human_infection_rate, ensemble::log_uniform(0.01, 0.1));
  study.vary("mosquito_birth_rate", ensemble::triangular(0.05, 0.1, 0.2));
  study.vary("coverage", boost::math::beta_distribution<>(2, 2), [](auto& member, double share) {
    member.intervene(1, "alpha_1", {.factor = 1 - share});
  });
  CHECK(study.member(5).model.recovery_rate > 0.01);
  const ensemble::Summary summary = ensemble::summarize(
      study.averted(base, x0, times, cases),
      {.threads = 2, .progress = [](double) { return true; }, .level = 0.9, .threshold = 0});
  CHECK((summary.minimum[2] <= summary.quantile(0.5)[2] && summary.mean[2] <= summary.maximum[2] &&
         summary.standard_deviation[2] > 0));
  CHECK((summary.probability_above(0)[2] == 1 && summary.members == 64 && summary.failed == 0));
  const ensemble::Prcc ranks = ensemble::prcc(study.r0());
  CHECK(ranks.upper(ranks.row("recovery_rate"), 0) < 0);
  const ensemble::SobolIndices shares = ensemble::sobol_indices(
      study.from_member([](const auto& member) { return member.model.recovery_rate; }));
  CHECK(shares.total.value(1, 0) == 0);
  CHECK(malaria::to_csv(summary, times) == Has{"time,mean,sd"});
  CHECK(malaria::to_csv(ranks) == Has{"output,input,value"});
  CHECK(malaria::to_csv(shares) == Has{"first_order"});
  CHECK(ensemble::summarize(
            ensemble::Study{M{}, {8}}
                .vary("gamma", ensemble::uniform(0, 1))
                .from_run(x0, times, [](const auto& path) { return path.states(0, 0); }))
            .mean[0] == Near{0.1});
}

TEST_CASE("public API: files and fitting") {
  const std::filesystem::path file =
      std::filesystem::temp_directory_path() /
      ("malaria-api-" + std::to_string(std::random_device{}()) + ".csv");
  malaria::write_parameters(file, M{.recovery_rate = 0.5});
  CHECK(malaria::read_parameters<M>(file).recovery_rate == 0.5);
  CHECK(malaria::read_parameter_file<M>(file).defaulted.empty());
  const auto truth = malaria::Scenario{M{}}.seasonal("gamma", {.amplitude = 0.5, .peak = 50});
  malaria::write_csv(file, malaria::simulate(truth, x0, malaria::time_grid(0, 400, 20)));
  const malaria::Series shares =
      malaria::read_series(file, {.time_column = "time",
                                  .value_column = "I_h",
                                  .date_order = malaria::DateOrder::automatic,
                                  .decimal_mark = '.',
                                  .delimiter = ',',
                                  .start_date = "",
                                  .domain = malaria::probability});
  const malaria::Series cases = malaria::read_series(file, {.value_column = "incidence_I_h"});
  malaria::write_file(file, "");
  std::filesystem::remove(file);

  malaria::FitProblem problem(truth, x0, 0);
  problem.estimate("recovery_rate", {0.001, 1})
      .estimate_initial(M::I_h)
      .estimate_amplitude("gamma")
      .estimate_peak("gamma")
      .set_reporting(1);
  const malaria::FitOptions options{.likelihood = malaria::Likelihood::least_squares,
                                    .starts = 1,
                                    .seed = 1,
                                    .threads = 1,
                                    .level = 0.9,
                                    .profile = false,
                                    .until = 1000,
                                    .period = 365,
                                    .solver = {}};
  const malaria::Fit<M> fitted = malaria::fit(
      problem,
      malaria::Prevalence{.series = shares, .compartments = {M::I_h}, .among = {}, .trials = {}},
      options);
  CHECK((fitted.converged && fitted.unidentifiable.empty() &&
         fitted["recovery_rate"].curvature->contains(0.02) && fitted.r0->value > 1));
  CHECK(malaria::to_csv(fitted) + malaria::to_csv(fitted.rows) == Has{"held_out"});
  std::ostringstream out;
  out << fitted;
  CHECK(out.str() == Has{std::string(malaria::to_string(fitted.likelihood))});
  const malaria::Incidence counts{.series = {{cases.times.begin() + 1, cases.times.end()},
                                             {cases.values.begin() + 1, cases.values.end()}},
                                  .flow = malaria::Flow::infection(M::I_h),
                                  .dated = malaria::Dated::end,
                                  .interval = 20,
                                  .trials = {}};
  CHECK(malaria::fit(malaria::FitProblem(truth, x0).estimate_reporting(0.9), counts, options)
            .reporting == Near{1, 1e-4});
}

TEST_CASE("every analysis may run on several threads at once") {
  std::array<std::string, 4> reports;
  malaria::detail::parallel_for(4, 4, [&](std::ptrdiff_t i) {
    const auto seasonal = malaria::Scenario{M{}}.seasonal("gamma", {.amplitude = 0.5});
    reports.at(static_cast<std::size_t>(i)) =
        malaria::to_json(malaria::analyze(M{})) +
        malaria::to_csv(malaria::simulate(seasonal, x0, times)) +
        std::to_string(malaria::periodic_reproduction_number(seasonal, 365));
  });
  for (const std::string& report : reports) CHECK(report == reports[0]);
}

TEST_CASE("public API: models of any size") {
  const malaria::Strata places({"north", "south"});
  const malaria::Mixing routes(places, {{.from = 0, .to = 1, .weight = 0.1}, {1, 0, 0.1}});
  malaria::Layout layout("Places");
  const int wane = layout.parameter("wane", 0.1, malaria::positive, "w", "1/day");
  const malaria::Family beta =
      layout.parameters("beta", routes.strata(), {0.3, 0.3}, malaria::nonnegative);
  const malaria::Family ill = layout.compartments("I", places, 0, malaria::infected);
  const malaria::Family young = layout.compartments("Y", places * malaria::Strata(2), 0);
  const int level = layout.compartment("level", 0, malaria::auxiliary);
  malaria::DynamicModel model(
      layout, [=](const auto& x, const auto& p, const auto& /*t*/, auto& flow) {
        for (int i = 0; i < ill.size(); ++i) {
          flow.infection(ill[i], p[beta[i]] * x[ill[i]] * (1 - x[ill[i]]));
          flow.outflow(ill[i], p[wane] * x[ill[i]]);
        }
        malaria::travel(flow, x, ill, routes, 2.0);
        malaria::ageing(flow, x, young.slice(0, 2), {0, 5});
        malaria::chain(flow, x, young.slice(1, 2), young[3], 5.0, "grown");
        flow.outflow(young[3], x[young[3]]);
        flow.change(level, routes.exposure([&](int i) { return x[ill[i]]; })[0] - x[level]);
        flow.observe("prevalence", malaria::total(x, ill) / 2);
      });
  CHECK(model.set("beta", malaria::calibrate(model.set(wane, 0.2), "wane", "prevalence", 0.5) * 2)
            .get("beta[south]") == Near{0.3, 1e-8});
  CHECK((model.size() == 7 && model.index("I[south]") == ill[1] && model.name() == "Places"));
  CHECK(model.compartment_names().size() + model.parameter_names().size() +
            model.observed_names().size() ==
        11);
  CHECK(routes.present([](int) { return 1.0; })[0] == routes.links().at(0).weight);
  const malaria::State<malaria::DynamicModel> x = malaria::endemic_state(model);
  CHECK(malaria::observe(model, x, "prevalence") == Near{1.0 / 3});
  CHECK(malaria::observe(model, malaria::simulate(model, x, times, {.max_step = 1}), "level")[2] ==
        Near{1.0 / 30});
  CHECK(malaria::endemic_cycle(model, 10.0)[level] == Near{1.0 / 30, 1e-8});
  CHECK(malaria::calibrate(model, wane, "prevalence", 0.5,
                           malaria::Survey{.period = 10, .time = 2}) == Near{0.15, 1e-6});
  CHECK(
      (malaria::endemic_equilibria(model).limits.empty() && malaria::stability(model, x).complete));
  const malaria::Report report = malaria::analyze(malaria::DynamicModel(M{}));
  CHECK((report.human_to_human.has_value() && report.disease_free.value->observed.empty()));

  malaria::ensemble::Study study{model, {.size = 2}};
  study.vary("wane", malaria::ensemble::uniform(0.1, 0.11), malaria::ensemble::Scope::shared);
  CHECK(summarize(study.seasonal_r0(10)).minimum[0] >
        summarize(study.observe(x, times, "prevalence")).maximum[0]);
  CHECK(malaria::ensemble::simulate(std::vector{model}, x, times, {.max_step = 1}).left_lanes() <=
        1);
  CHECK(malaria::ensemble::basic_reproduction_number(std::vector{model}).left_lanes <= 1);
  const malaria::ensemble::Observed seen =
      malaria::ensemble::observe(std::vector{model}, x, times, "prevalence");
  CHECK((seen.size() == 1 && seen.failures.empty() && seen.times == times &&
         seen.left_lanes() <= 1 && seen.values(0)[0] == malaria::observe(model, x, "prevalence")));
  malaria::write_parameters("api_dynamic.csv", model);
  CHECK(malaria::read_parameters("api_dynamic.csv", model).get("wane") ==
        malaria::read_parameter_file("api_dynamic.csv", model).model.get("w"));
  malaria::write_file("api_dynamic.csv", "from,to,rate\nsouth,north,1\n");
  CHECK(malaria::read_mixing("api_dynamic.csv").size() ==
        malaria::read_mixing("api_dynamic.csv", places).size());
}

TEST_CASE("public API: the Griffin model") {
  malaria::Scenario plan{malaria::griffin(
      {.age_edges = {0, 5, 20},
       .biting_classes = 1,
       .delay_stages = 1,
       .nets = true,
       .spraying = true,
       .campaign_drug = true,
       .season = malaria::Harmonics{.mean = 1, .cosines = {0.1, 0, 0}, .sines = {}},
       .age_bands = {malaria::AgeBand{.from = 5, .to = 20}}})};
  malaria::spray_houses(malaria::distribute_nets(plan, 1, 0.5, {.every = 1095}), 1, 0.25,
                        {.every = 365});
  malaria::mass_treat(plan, 2, 0.5, {}, {0, 20});
  malaria::give_chemoprevention(
      plan, 3, 0.5, malaria::Chemoprevention{.ages = {0, 5}, .rounds = 3, .gap = 28, .until = 700});
  CHECK(plan.model_at(11).get("net_age") == Near{10});
}

TEST_CASE("public API: exports, joint fits and posteriors") {
  malaria::write_file(
      "api_export.csv",
      "area,week,tested,cases\nA,2021-W01,9,4\nA,2021-W02,9,5\nB,2021-W01,9,1\nB,2021-W02,9,2\n");
  const malaria::ReadOptions all{.value_column = "cases",
                                 .where = {},
                                 .total = true,
                                 .weeks = malaria::Weeks::iso,
                                 .calendar = malaria::Calendar::weeks,
                                 .count_by = malaria::Calendar::automatic,
                                 .year = 0,
                                 .sheet = "",
                                 .skip_unknown = false,
                                 .convert_units = false};
  const malaria::Series cases = malaria::read_series_by("api_export.csv", "area", all).at("A");
  CHECK((cases.interval == 7 && cases.months == 0 && !cases.understood.empty()));
  CHECK(malaria::read_columns("api_export.csv", {"tested", "cases"}, all).at("cases").values[1] ==
        7);
  using R = malaria::RossMacdonald<>;
  malaria::write_file("api_export.csv", "name,value\nm,2 (1-3)\n");
  const malaria::ParameterFile<R> file = malaria::read_parameter_file<R>("api_export.csv");
  const malaria::ParameterRange range = file.ranges.at(0);
  CHECK((range.range.upper == 3 && file.skipped.empty() && !file.understood.empty()));
  CHECK(malaria::ensemble::Study{R{}}.vary(file.ranges).member(0).mosquitoes_per_human < 3);

  const auto plan = malaria::Scenario{R{}}
                        .intervene(1, "a", {.factor = 0.5})
                        .drive("m", {.times = {0, 9}, .values = {1, 2}, .lag = 1, .strength = 1});
  const malaria::State<R> few{0.1, 0.1};
  const malaria::Flow infections = malaria::Flow::infection(R::I_h);
  malaria::FitProblem problem(plan, few);
  malaria::FitProblem(problem)
      .estimate_harmonics("b", 2)
      .estimate_lag("m", {0, 5})
      .estimate_strength("m")
      .estimate_reporting("clinic", 0.5)
      .start_settled();
  problem.estimate_effect("a")
      .set_reporting("clinic", 0.9)
      .prior("biting_rate factor", malaria::ensemble::uniform(0.1, 0.9));
  const std::vector<malaria::Measurements> data{
      malaria::Incidence{.series = cases,
                         .flow = infections,
                         .trials = {100, 100},
                         .name = "clinic",
                         .likelihood = malaria::Likelihood::poisson}};
  const std::vector sites{malaria::Site<R>{.name = "A", .problem = problem, .data = data}};
  const malaria::JointFit<R> joint = malaria::fit(
      sites, {}, {.starts = 1, .profile = false, .progress = [](double) { return true; }});
  const malaria::FittedSeries series = joint.series.at(0);
  CHECK((joint.sites.at("A").rows.at(0).series == series.name && joint.site_r0.size() == 1));

  const malaria::Posterior<R> posterior = malaria::sample_posterior(
      problem, data, malaria::PosteriorOptions{.chains = 16, .warmup = 100, .steps = 400});
  const malaria::Marginal& factor = posterior["biting_rate factor"];
  CHECK((factor.interval.contains(factor.mean) && factor.interval.contains(factor.median) &&
         factor.r_hat < factor.effective_size));
  const malaria::PosteriorSummary& summary = posterior;
  CHECK((summary.converged && summary.draws.rows() == 400L * summary.chains &&
         summary.acceptance > 0 && summary.rows.size() == 2));
  auto study = posterior.study(posterior.scenario(), {.size = 4});
  study.start_from("posterior", posterior.start_time(), [](double) {
    return malaria::State<R>{0, 0};
  });
  CHECK(summarize(study.total(few, {0, 7}, infections)).maximum[1] == 0);
}

TEST_CASE("public API: chance") {
  namespace stochastic = malaria::stochastic;
  const malaria::SisCounts<> model;
  const malaria::State<malaria::SisCounts<>> few{19, 1, 10, 0};
  const stochastic::Options options{.runs = 8,
                                    .seed = 1,
                                    .threads = 1,
                                    .method = stochastic::Method::exact,
                                    .leap_share = 0.03,
                                    .max_events = 100'000,
                                    .max_bytes = 1e6,
                                    .simd = malaria::ensemble::Simd::widest,
                                    .max_step = 1};
  const stochastic::Runs runs = stochastic::simulate(model, few, times, options);
  CHECK((runs.size() == 8 && runs.times == times && runs.events() > 0 && runs.left_lanes() <= 8));
  CHECK((runs.states(0) == runs.trajectory(0).states && runs.incidence(0)(0, 1) == 0 &&
         malaria::to_csv(runs).starts_with("run,time,")));
  CHECK(stochastic::outcome(model, few, times, malaria::Flow::infection(1),
                            {.method = stochastic::Method::leap})
            .rows() == 1000);
  const stochastic::Elimination gone =
      stochastic::elimination(model, few, {0, 1e5}, options, malaria::Flow::infection(1));
  const stochastic::Sampled last = gone.probability.at(1);
  const stochastic::EventTimes& cleared = gone.cleared;
  CHECK((last.interval.contains(last.value) && cleared.sorted.size() == 8 &&
         !malaria::to_csv(gone).empty()));
  CHECK(cleared.quantile(1).value().value >= gone.last_case.mean().value().value);
  CHECK(malaria::extinction_probability(model, few) ==
        Near{malaria::extinction_probability(model, few, {3}, 10.0)[0], 1e-6});
  const malaria::ensemble::Study study{model, {.size = 4}};
  CHECK(summarize(study.eliminated(few, times)).mean[0] == 0);
  CHECK(summarize(study.time_cleared(few, 0, 1)).maximum[0] <=
        summarize(study.from_stochastic_run(few, times, [](const auto& path) {
          return path.states(0, 1);
        })).mean[0]);
}

TEST_CASE("public API: costs and cost-effectiveness") {
  using R = malaria::RossMacdonald<>;
  const malaria::State<R> few{0.1, 0.1};
  const malaria::Cost cost = malaria::Cost("I_h") * malaria::Cost::parameter("a", 2) +
                             2 * malaria::Cost(malaria::Flow::infection(R::I_h));
  CHECK(malaria::total_cost(R{}, few, 0, 1, cost, 0.01, {}) > 0);
  const std::vector<malaria::Strategy<R>> strategies{
      {.name = "nets",
       .plan = [](malaria::Scenario<R>& s) { s.set(0, "a", 0.1); },
       .cost = 1,
       .running = {}}};
  const malaria::Appraisal terms{
      .cases = "I_h", .from = 0, .until = 9, .running = {}, .discount = 0, .solver = {}};
  const std::vector<malaria::RankedOption> ranked =
      malaria::cost_effectiveness(R{}, malaria::every_subset(strategies), few, terms);
  CHECK((ranked.at(1).average_ratio == ranked[1].incremental_ratio &&
         ranked[1].dominance == malaria::Dominance::none &&
         to_string(ranked[1].dominance) == "none"));
  const malaria::Allocation plan =
      malaria::allocate({{"north", {malaria::Option{.name = "nets", .cost = 1, .averted = 2}}}}, 1);
  CHECK((plan.chosen.at("north").name == "nets" && plan.cost == 1 && plan.averted == 2 &&
         malaria::frontier({}).size() == 1));
  malaria::ensemble::Study study{R{}, {.size = 2}};
  const malaria::Acceptability chances = malaria::acceptability(
      study.vary("m", malaria::ensemble::uniform(1, 2)), strategies, few, terms, {0});
  CHECK((chances.probability(0, 0) == 1 && chances.names.size() == 2 &&
         chances.willingness.size() == 1));
  CHECK(summarize(study.from_member(few, 0, [](const R& /*member*/, const auto& x) {
          return x[0];
        })).mean[0] == 0.1);
  CHECK(!(malaria::to_csv(ranked) + malaria::to_csv(plan) + malaria::to_csv(chances)).empty());
}

static_assert(std::is_same_v<malaria::Equilibria<malaria::DynamicModel>,
                             malaria::SearchedEquilibria<malaria::DynamicModel>>);
static_assert(std::is_same_v<malaria::Equilibria<M>, std::vector<malaria::State<M>>>);
static_assert(std::is_aggregate_v<malaria::GriffinOptions>);

TEST_CASE("public API: model files") {
  malaria::write_model("api.model", malaria::SisCounts<>{});
  const malaria::DynamicModel model = malaria::read_model("api.model");
  CHECK((model.start()[0] == 1000 &&
         malaria::to_model_file(model) == malaria::to_model_file(malaria::SisCounts<>{})));
}

template <class Key>
constexpr bool names_parameter = requires(malaria::DynamicModel model, Key key) {
  model.set(key, 1.0);
};
template <class Key>
constexpr bool names_compartment = requires(malaria::Scenario<malaria::DynamicModel> plan,
                                            Key key) {
  plan.import_cases(0, key, 1);
  malaria::Flow::infection(key);
};
static_assert(names_parameter<malaria::ParameterId> && names_parameter<int> &&
              !names_parameter<malaria::CompartmentId>);
static_assert(names_compartment<malaria::CompartmentId> && names_compartment<int> &&
              !names_compartment<malaria::ParameterId>);

TEST_CASE("public API: typed handles") {
  malaria::Layout layout("Handles");
  const malaria::ParameterId rate = layout.parameter("rate", 2, malaria::positive);
  const malaria::CompartmentId first = layout.compartment("first", 1);
  const auto rest = layout.compartments("rest", malaria::Strata(2), 3);
  static_assert(std::is_same_v<decltype(rest.slice(0, 1)[0]), malaria::CompartmentId>);
  const malaria::DynamicModel model(layout, [=](auto& x, auto& p, auto& /*t*/, auto& flow) {
    for (auto i = first; i < rest[1]; ++i) flow.transfer(i, i + 1, p[rate] * x[i]);
  });
  CHECK((model.get(rate) == 2 && model.start()(model.compartment("rest[2]")) == 3));
  CHECK_ERROR("by a parameter's number",
              malaria::DynamicModel(layout, [=](auto& x, auto&, auto&, auto& flow) {
                flow.outflow(first, x[rate]);
              }));
}

TEST_CASE("public API: a start for each model") {
  using Ross = malaria::RossMacdonald<>;
  const auto endemic = [](const Ross& model) { return malaria::endemic_state(model); };
  malaria::ensemble::Study study{Ross{}, {.size = 4}};
  study.vary("biting_rate", malaria::ensemble::uniform(0.3, 0.4)).start_from(endemic);
  CHECK(summarize(study.observe({0, 0}, {0, 1}, "I_h")).minimum[0] > 0);
  malaria::FitProblem(Ross{}, {0, 0}).start_from(endemic);
}

TEST_CASE("public API: if_less") { CHECK(malaria::if_less(1, 2.0, 3, 4.0) == 3); }

TEST_CASE("public API: a constant cost, the nets' lifetime, and a continuation's warnings") {
  using Ross = malaria::RossMacdonald<>;
  CHECK_NOTHROW(malaria::Cost(2.5) + malaria::Cost(0));
  malaria::Scenario plan{
      malaria::griffin({.age_edges = {0, 20}, .biting_classes = 1, .nets = true})};
  CHECK(malaria::distribute_nets(plan, 0, 0.5, {}, 100).model_at(101).get("net_use") == 0);
  const std::vector<std::string> warnings =
      malaria::continuation(Ross{}, "biting_rate", 0.01, 1).warnings;
  CHECK(warnings.empty());
}

}  // namespace public_api_test
