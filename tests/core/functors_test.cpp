#include <boost/numeric/odeint/integrate/integrate_adaptive.hpp>
#include <boost/numeric/odeint/stepper/generation.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_dopri5.hpp>

#include "support/built_in.hpp"
#include "support/reference.hpp"
#include "support/user_models.hpp"

namespace functors_test {

using namespace malaria;
using support::Near;

template <class Vector>
Vector by_plain_odeint(Vector x) {
  namespace odeint = boost::numeric::odeint;
  const auto system = ImmigrantSir<>::table_3().rhs();  // outlives its model
  odeint::integrate_adaptive(
      odeint::make_controlled<odeint::runge_kutta_dopri5<Vector>>(1e-11, 1e-11), system, x, 0.0,
      1.0, 0.01);
  return x;
}

TEST_CASE("rhs is a system for plain Odeint") {
  const double expected =
      support::reference_case("immigrant_table_3").values.at("state_at_1").at("I_h");
  CHECK(by_plain_odeint(std::array<double, 5>{120, 20, 18, 110, 240})[1] == Near{expected, 1e-8});
  CHECK(by_plain_odeint(std::vector<double>{120, 20, 18, 110, 240})[1] == Near{expected, 1e-8});
}

TEST_CASE("the Jacobian is exact for every function, and in time") {
  const double a = 0.7;
  const double x = 1.3;
  const double y = 0.4;
  const double t = 2;
  Eigen::Matrix2d found;
  std::vector<double> by_time;
  jacobian(users::Functions<>{})(std::array{x, y}, found, t, by_time);
  CHECK(found(0, 0) == Near{-2 * a * std::exp(-a * x) + 1 / std::sqrt(x) - 2 * x, 1e-14});
  CHECK(found(0, 1) == Near{2 / (1 + y) - std::sin(t) * std::sin(y), 1e-14});
  CHECK(found(1, 0) == 0);
  CHECK(found(1, 1) ==
        Near{std::pow(2, a) / std::pow(std::cosh(y), 2) - (1 + a) * std::pow(y, a), 1e-14});
  CHECK(by_time.at(0) == Near{std::cos(t) * std::cos(y), 1e-14});
  jacobian(users::Functions<>{})(std::array{x, 0.0}, found, t);
  CHECK(found(1, 1) == Near{std::pow(2, a), 1e-14});
  CHECK_ERROR("X have no finite derivative",
              jacobian(users::Functions<>{})(std::array{0.0, y}, found, t));
}

TEST_CASE("parameters outside their domains are named") {
  CHECK_ERROR("Spitr: biting_rate is -1, but must be finite and nonnegative",
              Spitr<>{.biting_rate = -1}.rhs());
  CHECK_ERROR("transmission_to_human is 1.5, but must be a probability",
              Spitr<>{.transmission_to_human = 1.5}.jacobian());
  CHECK_ERROR("human_death_rate is 0, but must be finite and positive",
              Spitr<>{.human_death_rate = 0}.rhs());
  support::for_each_built_in([]<class M>(const M& /*defaults*/) {
    for (const auto& p : M::parameters) {
      for (const double bad : {std::nan(""), HUGE_VAL, -HUGE_VAL}) {
        M model;
        model.*p.member = bad;
        CHECK_ERROR(std::string(p.name) + " is ", rhs(model));
      }
    }
  });
}

TEST_CASE("the functors refuse 0/0 and states of the wrong size") {
  std::vector<double> change;
  CHECK_ERROR("the flow from S to E is not a number",
              rhs(users::Seir<>{})(std::vector<double>(4), change, 0.0));
  CHECK_ERROR("3 entries, but the model has 4",
              rhs(users::Seir<>{})(std::vector<double>(3), change, 0.0));
}

TEST_CASE("parameters are named by name, symbol or member") {
  using M = Spitr<>;
  CHECK(with_parameter(M{}, "biting_rate", 2).biting_rate == 2);
  CHECK(with_parameter(M{}, std::string("nu"), 2).vaccination_rate == 2);
  CHECK(with_parameter(M{}, &M::treatment_rate, 2).treatment_rate == 2);
  CHECK_ERROR("did you mean \"biting_rate\"", with_parameter(M{}, "bitting rate", 2));
  CHECK_ERROR("did you mean \"vaccination_rate\"", with_parameter(M{}, "vaccination", 2));
}

template <class T = double, int From = 0, int To = 1, int Read = 0>
struct Miswired {
  T rate = 1;
  static constexpr std::array compartments{Compartment{"S"}, Compartment{"I", infected}};
  static constexpr std::array parameters{Parameter{"rate", &Miswired::rate, positive}};
  void flows(const auto& x, const T& /*t*/, auto& flow) const {
    flow.infection(From, To, rate * x[Read]);
  }
};

TEST_CASE("flows between the wrong compartments are refused") {
  CHECK_ERROR("new infections enter S, which is not marked", rhs(Miswired<double, 1, 0>{}));
  CHECK_ERROR("there is no compartment 2", rhs(Miswired<double, 0, 2>{}));
  CHECK_ERROR("there is no compartment -1", rhs(Miswired<double, -1, 1>{}));
  CHECK_ERROR("there is no compartment 5", rhs(Miswired<double, 0, 1, 5>{}));
}

}  // namespace functors_test
