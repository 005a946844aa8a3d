// An erased struct gives the struct's answers, in every function.
#include <sstream>

#include "malaria/malaria.hpp"
#include "support/built_in.hpp"

namespace erased_test {

using namespace malaria;
using support::difference;
using support::Near;

struct Answers {
  std::vector<std::string> texts;  // must be equal
  std::vector<Eigen::MatrixXd> numbers;
  std::vector<std::string> refusals;
};

template <class M>
Answers answers_of(const M& model, const std::string& control, int ill) {
  Answers all;
  const auto add = [&](const auto& compute) {
    try {
      const auto value = compute();
      if constexpr (std::is_same_v<decltype(value), const std::string>) {
        all.texts.push_back(value);
      } else if constexpr (std::is_arithmetic_v<decltype(value)>) {
        all.numbers.push_back(Eigen::MatrixXd::Constant(1, 1, value));
      } else {
        all.numbers.emplace_back(value);
      }
    } catch (const Error& error) {
      all.refusals.emplace_back(error.what());
    }
  };
  State<M> x = disease_free_equilibrium(model);
  x[ill] = 0.01 * std::max(x.maxCoeff(), 1.0);
  const double value =
      detail::parameter_at(model, detail::find_parameter(detail::describe(model), control));
  const std::vector<double> times{0, 1, 30};
  const Flow cases = Flow::infection(ill);
  const auto seasonal = Scenario{model}.seasonal(control, {.amplitude = 0.1, .period = 10});
  const std::vector members{model, with_parameter(model, control, 0.9 * value)};
  ensemble::Study study{seasonal, {.size = 16}};
  study.vary(control, ensemble::uniform(0.8 * value, 0.9 * value));

  add([&] { return to_json(analyze(model)) + to_dot(model) + to_csv(model); });
  add([&] { return critical_value(model, control); });
  add([&] { return elimination_threshold(model, control); });
  add([&] { return bifurcation(model, control).a; });
  add([&] { return to_csv(continuation(model, control, 0.5 * value, value)); });
  add([&] { return type_reproduction_number(model, {ill}) + r0_sensitivity(model)[control]; });
  add([&] {
    return equilibrium_sensitivity(model, endemic_equilibria(model).empty()
                                              ? disease_free_equilibrium(model)
                                              : endemic_state(model))[control];
  });
  add([&] {
    return calibrate(model, control, detail::describe(model).name_of(ill),
                     0.9 * endemic_state(model)[ill]);
  });
  add([&] {
    return check_lyapunov(model, linear_lyapunov(model), {.upper = x}, {.samples = 50}).passed();
  });
  add([&] {
    State<M> dxdt;
    Eigen::MatrixXd slopes;
    rhs(model)(x, dxdt, 0.0);
    jacobian(model)(x, slopes, 0.0);
    return (slopes * x.cwiseAbs2() + dxdt).norm();
  });
  add([&] { return simulate(seasonal, x, times, {.method = Method::rosenbrock}).incidence; });
  add([&] { return effective_reproduction_number(seasonal, simulate(seasonal, x, times)); });
  add([&] { return periodic_reproduction_number(seasonal, 10.0); });
  add([&] { return settled_cycle(seasonal, x, 10.0); });
  add([&] { return ensemble::basic_reproduction_number(members).values[1]; });
  add([&] { return summarize(study.r0()).mean; });
  add([&] { return summarize(study.averted(Scenario{model}, x, times, cases)).mean; });
  add([&] {
    const Eigen::VectorXd counts = outcome(seasonal, x, times, cases);
    const Incidence data{{{1, 30}, {counts[1], counts[2]}}, cases, Dated::end, 1};
    return fit(FitProblem(seasonal, x).estimate_reporting(), data,
               {.likelihood = Likelihood::least_squares, .starts = 1, .profile = false})
        .reporting;
  });
  return all;
}

TEST_CASE("an erased struct gives the struct's answers") {
  const auto compare = []<class M>(const M& model) {
    const detail::Description& about = detail::describe<M>();
    CAPTURE(about.name);
    const DynamicModel erased(model);
    const std::string control = analyze(erased).sensitivity.value.value().at(0).parameter;
    const auto ill = static_cast<int>(
        detail::incidence_quadratures(detail::dynamic_recording(erased)).targets[0]);
    const Answers own = answers_of(model, control, ill);
    const Answers other = answers_of(erased, control, ill);
    CHECK(own.texts == other.texts);
    REQUIRE(own.numbers.size() == other.numbers.size());
    CHECK(own.refusals == other.refusals);
    // Two refusals are no agreement, so only one is allowed: below the threshold there is no
    // endemic state to calibrate to.
    REQUIRE(own.refusals.size() == (basic_reproduction_number(model) < 1 ? 1U : 0U));
    for (const std::string& refusal : own.refusals)
      CHECK(refusal == support::Has{"no endemic state"});
    for (std::size_t k = 0; k < own.numbers.size(); ++k) {
      CAPTURE(k);
      CHECK(difference(other.numbers[k], own.numbers[k], 1e-9) < 1e-6);
    }
  };
  // Each struct compiles the whole library anew. These two are in proportions and in counts, and on
  // either side of the threshold.
  compare(Sis<>{});
  compare(Spitr<>{});
}

}  // namespace erased_test
