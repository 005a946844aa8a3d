// A model means the same in every function, whatever its flows read from outside.
#include <numbers>

#include "malaria/malaria.hpp"
#include "support/checks.hpp"

namespace recording_test {

using namespace malaria;
using support::Near;

/// An SIS model of 1000 people with recovery at 0.01, whose contact rate is `contact()`.
template <class Contact>
DynamicModel town(const Contact& contact) {
  Layout layout("Town");
  const auto r = layout.parameter("r", 0.01, positive);
  const auto s = layout.compartment("S", 1000);
  const auto i = layout.compartment("I", 0, infected);
  return {layout, [&](const auto& x, const auto& p, const auto& /*t*/, auto& flow) {
            flow.infection(s, i, contact() * x[s] * x[i] / (x[s] + x[i]));
            flow.transfer(i, s, p[r] * x[i]);
          }};
}

TEST_CASE("a lambda keeps the values that it captured, and outlives them") {
  auto contact = std::make_unique<double>(0.03);
  const DynamicModel model = town([pointer = contact.get()] { return *pointer; });
  *contact = 0.005;
  contact.reset();
  const Eigen::Vector2d start(990, 10);
  CHECK(basic_reproduction_number(model) == Near{3});
  CHECK(simulate(model, start, {0, 2000}).states(1, 1) == Near{2000.0 / 3, 1e-7});
  CHECK(ensemble::simulate(std::vector{model}, start, {0, 2000}).states(0)(1, 1) ==
        Near{2000.0 / 3, 1e-7});
}

double dose = 0;
int doses = 1;

template <class T = double>
struct Dosed {
  T loss = 0;
  static constexpr std::array compartments{Compartment{"X"}};
  static constexpr std::array parameters{Parameter{"loss", &Dosed::loss, nonnegative}};
  void flows(const auto& x, const T& t, auto& flow) const {
    for (int k = 1; k <= doses; ++k)
      flow.inflow(0, dose * exp(-(t - 700 * k) * (t - 700 * k)), "dose");
    flow.outflow(0, loss * x[0]);
  }
};

TEST_CASE("a struct is recorded anew when the data that it reads have changed") {
  const State<Dosed<>> start{1};
  const double area = std::sqrt(std::numbers::pi);
  CHECK(simulate(Dosed<>{}, start, {0, 5000}).states(1, 0) == 1);
  const DynamicModel erased(Dosed<>{});
  dose = 100;
  CHECK(simulate(Dosed<>{}, start, {0, 5000}).states(1, 0) == Near{1 + 100 * area, 1e-6});
  doses = 5;  // more flows than were first recorded
  CHECK(outcome(Dosed<>{}, start, {0, 5000}, Flow::named("dose"))[1] == Near{500 * area, 1e-6});
  CHECK(simulate(erased, start, {0, 5000}).states(1, 0) == 1);
}

TEST_CASE("each member of an ensemble observes by its own formula") {
  const auto observing = [](int which) {
    Layout layout("Pair");
    layout.compartment("A", 9);
    layout.compartment("B", 1);
    return DynamicModel(layout, [=](const auto& x, const auto&, const auto&, auto& flow) {
      flow.transfer(0, 1, 0.1 * x[0]);
      flow.observe("y", x[which]);
    });
  };
  const auto seen = ensemble::observe(std::vector{observing(0), observing(1)},
                                      Eigen::Vector2d(9, 1), {0, 1}, "y");
  CHECK(seen.values(0)[1] == Near{9 * std::exp(-0.1), 1e-7});
  CHECK(seen.values(1)[1] == Near{10 - 9 * std::exp(-0.1), 1e-7});
}

}  // namespace recording_test
