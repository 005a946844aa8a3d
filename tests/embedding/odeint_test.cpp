// The five papers' models under each family of Odeint's steppers, against the reference values.
#include <boost/numeric/odeint.hpp>
#include <functional>

#include "malaria/core/dynamic_model.hpp"
#include "malaria/simulation/rosenbrock.hpp"
#include "support/built_in.hpp"
#include "support/reference.hpp"

namespace odeint_test {

namespace odeint = boost::numeric::odeint;

/// The functors of a struct or of a DynamicModel. One type for both halves the time to compile.
template <class State>
struct Functors {
  std::function<void(const State&, State&, double)> rhs;
  std::function<void(const State&, Eigen::MatrixXd&, double, State&)> jacobian;
};

template <class State>
struct Family {
  const char* name;
  void (*integrate)(const Functors<State>& model, State& x, double end);
};

constexpr double tolerance = 1e-11;
constexpr std::size_t fixed_steps = 2000;

template <class Stepper, class State>
void in_fixed_steps(const Functors<State>& model, State& x, double end) {
  odeint::integrate_n_steps(Stepper(), model.rhs, x, 0.0, end / fixed_steps, fixed_steps);
}

template <class State>
std::vector<Family<State>> families() {
  using Model = Functors<State>;
  return {{"fixed-step", in_fixed_steps<odeint::runge_kutta4<State>>},
          {"Adams-Bashforth-Moulton", in_fixed_steps<odeint::adams_bashforth_moulton<4, State>>},
          {"controlled",
           [](const Model& model, State& x, double end) {
             using Stepper = odeint::runge_kutta_dopri5<State>;
             odeint::integrate_adaptive(odeint::make_controlled<Stepper>(tolerance, tolerance),
                                        model.rhs, x, 0.0, end, 0.01);
           }},
          {"dense-output",
           [](const Model& model, State& x, double end) {
             using Stepper = odeint::runge_kutta_dopri5<State>;
             auto stepper = odeint::make_dense_output<Stepper>(tolerance, tolerance);
             stepper.initialize(x, 0.0, 0.01);
             while (stepper.current_time() < end) stepper.do_step(model.rhs);
             stepper.calc_state(end, x);
           }},
          {"Bulirsch-Stoer",
           [](const Model& model, State& x, double end) {
             odeint::integrate_adaptive(odeint::bulirsch_stoer<State>(tolerance, tolerance),
                                        model.rhs, x, 0.0, end, 0.01);
           }},
          {"implicit", [](const Model& model, State& x, double end) {
             const auto jacobian = [&](const State& at, auto& matrix, double t, State& dfdt) {
               Eigen::MatrixXd slopes;
               model.jacobian(at, slopes, t, dfdt);
               matrix = slopes;
             };
             odeint::integrate_adaptive(
                 odeint::make_controlled<malaria::Rosenbrock<State>>(tolerance, tolerance),
                 std::pair{model.rhs, jacobian}, x, 0.0, end, 0.01);
           }}};
}

/// Checks every family on a state of this type, and returns the number of runs.
template <class State, class AnyModel>
int check_families(const AnyModel& model, State x, const Eigen::VectorXd& start, double end,
                   const Eigen::VectorXd& expected) {
  const Functors<State> functors{malaria::rhs(model), malaria::jacobian(model)};
  int runs = 0;
  for (const Family<State>& family : families<State>()) {
    CAPTURE(family.name);
    std::copy(start.begin(), start.end(), x.begin());
    family.integrate(functors, x, end);
    const Eigen::Map<const Eigen::VectorXd> found(x.data(), start.size());
    CHECK(support::difference(found, expected, 0.02) < 1e-7);
    ++runs;
  }
  return runs;
}

template <class M>
int check_paper(const std::string& name, int end) {
  CAPTURE(name);
  const support::ReferenceCase reference = support::reference_case(name);
  const Eigen::VectorXd start = reference.state<M>("state_at_0");
  const Eigen::VectorXd expected = reference.state<M>("state_at_" + std::to_string(end));
  const auto on_each_state = [&](const auto& model, const auto& own_state) {
    constexpr std::size_t size = M::compartments.size();
    return check_families(model, std::array<double, size>{}, start, end, expected) +
           check_families(model, std::vector<double>(size), start, end, expected) +
           check_families(model, own_state, start, end, expected);
  };
  const M model = reference.parameters<M>();
  return on_each_state(model, malaria::State<M>(start)) +
         on_each_state(malaria::DynamicModel(model), start);
}

TEST_CASE("each family of Odeint's steppers integrates the five papers' models") {
  const int runs = check_paper<malaria::Spitr<>>("spitr", 10) +
                   check_paper<malaria::Sis<>>("sis", 30) +
                   check_paper<malaria::SirVertical<>>("vertical", 30) +
                   check_paper<malaria::DrugResistant<>>("drug_resistant", 30) +
                   check_paper<malaria::ImmigrantSir<>>("immigrant_table_4", 1);
  CHECK(runs == 5 * 2 * 3 * 6);
}

TEST_CASE("the controlled Rosenbrock stepper takes few steps on a stiff model") {
  // Mosquitoes that live for a millionth of the time unit would cost an explicit method millions.
  using M = malaria::ImmigrantSir<>;
  const M model{.mosquito_death_rate = 1e6};
  malaria::State<M> x{120, 20, 18, 110, 240};
  const std::size_t steps = odeint::integrate_adaptive(
      odeint::make_controlled<malaria::Rosenbrock<malaria::State<M>>>(1e-8, 1e-8),
      std::pair{model.rhs(), model.jacobian()}, x, 0.0, 1000.0, 0.1);
  CHECK(steps < 2000);
  CHECK(x[M::S_h] == support::Near{10 / 0.05, 1e-7});
  CHECK(x[M::S_m] == support::Near{25 / 1e6, 1e-7});
}

}  // namespace odeint_test
