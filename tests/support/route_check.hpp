// Runs random cases by every route through the library, and compares each with the case's own
// solution.
#pragma once

#include <map>

#include "malaria/control.hpp"
#include "malaria/malaria.hpp"
#include "malaria/sbml.hpp"
#include "support/back_ends.hpp"
#include "support/random_case.hpp"

namespace support {

class RouteCheck {
 public:
  /// Building the forms takes longer than running a case, so each model serves several.
  static constexpr int cases_per_model = 10;

  /// How often each route was compared.
  std::map<std::string, long> compared;
  /// A line for each disagreement. A refusal is one too, since every case has an answer.
  std::vector<std::string> faults;

  void check_model(std::uint64_t seed) {
    seed_ = seed;
    malaria::detail::Random random(seed);
    const RandomFlows flows(random);
    const malaria::DynamicModel lambda = flows.as_lambda();
    const malaria::DynamicModel file = flows.as_file();
    const malaria::DynamicModel sbml =
        malaria::detail::SbmlReader<>(malaria::to_sbml(file), {}).read().model;
    for (case_ = 0; case_ < cases_per_model; ++case_) {
      const RandomCase one(flows, random);
      expected_ = one.solution();
      const Eigen::Vector4d start = RandomCase::start_at(one.size, one.seed);
      check_runs<MenuStruct<>>("struct", one.scenario(MenuStruct<>{}), start);
      check_runs<Dynamic>("lambda", one.scenario(lambda), start);
      for (const auto& [form, model] : {std::pair{"file", &file}, {"SBML", &sbml}}) {
        const Plan plan = one.scenario(*model);
        check_runs<Dynamic>(form, plan, plan.model.start());
      }
      const Plan plan = one.scenario(case_ % 2 == 0 ? file : sbml);
      {
        const MachineCodeSetting interpreted(false);
        check_runs<Dynamic>("interpreted", plan, plan.model.start());
      }
      check_study(plan, one);
      check_fit(plan, one);
      check_control(plan, one);
      if (flows.is_linear) check_stochastic_mean(plan);
    }
  }

 private:
  using Dynamic = malaria::DynamicModel;
  using Plan = malaria::Scenario<Dynamic>;

  /// Of the largest amount. The solvers' own tolerances are a hundred times smaller.
  static constexpr double tolerance = 1e-6;

  /// `error` gives how far a route is from the solution, in units of what is allowed.
  template <class Error>
  void compare(const std::string& route, const Error& error) {
    ++compared[route];
    std::string fault;
    try {
      if (const double found = error(); !(found <= 1))
        fault = malaria::detail::text("off by ", found, " times the tolerance");
    } catch (const malaria::Error& refusal) {
      fault = refusal.what();
    }
    if (!fault.empty())
      faults.push_back(
          malaria::detail::text("seed ", seed_, ", case ", case_, ", ", route, ": ", fault));
  }

  static double gap(const Eigen::MatrixXd& found, const Eigen::MatrixXd& right) {
    if (!found.allFinite()) return INFINITY;
    return (found - right).cwiseAbs().maxCoeff() / (tolerance * (10 + right.maxCoeff()));
  }

  template <class M>
  void check_runs(const std::string& form, const malaria::Scenario<M>& plan,
                  const malaria::State<M>& start) {
    const Eigen::MatrixXd right = expected_.leftCols(4);
    const auto method = case_ == 0 ? malaria::Method::rosenbrock : malaria::Method::automatic;
    compare(form + ", single run", [&] {
      return gap(malaria::simulate(plan, start, times_, {.rtol = 1e-9, .method = method}).states,
                 right);
    });
    for (const malaria::ensemble::Simd simd : malaria::ensemble::supported_simd()) {
      compare(malaria::detail::text(form, ", lanes, ", to_string(simd)), [&] {
        const auto runs = malaria::ensemble::simulate(
            std::vector{plan}, start, times_,
            {.rtol = 1e-9, .method = method, .threads = 1, .simd = simd});
        return gap(runs.states(0), right);
      });
      // With no outputs on the way, lanes may take the pair of higher order.
      compare(malaria::detail::text(form, ", end state, ", to_string(simd)), [&] {
        const auto runs = malaria::ensemble::simulate(std::vector{plan}, start, {0, times_.back()},
                                                      {.rtol = 1e-9, .threads = 1, .simd = simd});
        return gap(runs.states(0).bottomRows(1), right.bottomRows(1));
      });
    }
  }

  /// The study and the fit begin at another size, so the start has to follow.
  static Plan resized(Plan plan, double size) {
    plan.model.set("size", size);
    return plan;
  }

  void check_study(const Plan& plan, const RandomCase& one) {
    compare("a study's member", [&] {
      const Plan other = resized(plan, 2 * one.size);
      malaria::ensemble::Study study{other, {.size = 2}};
      study.vary("size", malaria::ensemble::Distribution([&](double) { return one.size; }));
      return gap(
          summarize(study.observe(other.model.start(), times_, "S", {.rtol = 1e-9, .threads = 1}),
                    {.threads = 1})
              .mean,
          expected_.col(0));
    });
  }

  void check_fit(const Plan& plan, const RandomCase& one) {
    compare("a fit's prediction", [&] {
      const Plan other = resized(plan, 1.2 * one.size);
      const Eigen::VectorXd people = expected_.leftCols(4).rowwise().sum();
      const malaria::Prevalence data{{times_, {people.begin(), people.end()}}, {0, 1, 2, 3}};
      const auto found = malaria::fit(
          malaria::FitProblem(other, other.model.start()).estimate("size", {10, 400}), data,
          {.likelihood = malaria::Likelihood::least_squares,
           .starts = 1,
           .threads = 1,
           .profile = false,
           .solver = {.rtol = 1e-9}});
      Eigen::VectorXd predicted(people.size());
      std::ranges::transform(found.rows, predicted.begin(), &malaria::FittedRow::expected);
      return std::max(gap(predicted, people),
                      std::abs(found["size"].value / one.size - 1) / tolerance);
    });
  }

  /// Whatever constant control the search returns, its cost and its path are those of that value.
  void check_control(const Plan& plan, RandomCase one) {
    compare("a control's replay", [&] {
      const auto found = malaria::optimal_control(
          malaria::ControlProblem(plan, plan.model.start(), 0.0, times_.back())
              .control("k0", {one.rates[0], 0.6}, 2 * times_.back())
              .minimize(malaria::Flow::named("case")),
          {.starts = 1, .max_runs = 2, .solver = {.rtol = 1e-9}});
      for (const std::string& warning : found.warnings) {
        if (warning.starts_with("A replay costs")) throw malaria::Error(warning);
      }
      one.rates[0] = found.controls.at("k0").values.at(0);
      Eigen::RowVectorXd last(5);
      last << found.path.final_state().transpose(), found.cost;
      return gap(last, one.solution().bottomRows(1));
    });
  }

  /// The mean of a linear model follows its differential equations. Six standard errors are passed
  /// by chance once in 500 million.
  void check_stochastic_mean(const Plan& plan) {
    compare("the mean of stochastic runs", [&] {
      constexpr int count = 64;
      const auto runs = malaria::stochastic::simulate(
          plan, plan.model.start(), {0, times_.back()},
          {.runs = count,
           .seed = seed_ * cases_per_model + static_cast<std::uint64_t>(case_),
           .threads = 1});
      Eigen::Array4d sum = Eigen::Array4d::Zero();
      for (std::size_t run = 0; run < count; ++run)
        sum += runs.trajectory(run).final_state().array();
      // People move independently, so a count varies no more than a Poisson one with its mean. The
      // 0.2 allows for the long tail where that mean is small.
      const Eigen::Array4d right = expected_.bottomLeftCorner<1, 4>().transpose();
      return ((sum / count - right).abs() / (6 * ((right + 0.2) / count).sqrt())).maxCoeff();
    });
  }

  std::vector<double> times_ = malaria::time_grid(0, RandomCase::days, 1);
  Eigen::MatrixXd expected_;
  std::uint64_t seed_ = 0;
  int case_ = 0;
};

}  // namespace support
