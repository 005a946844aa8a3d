// Both Runge-Kutta pairs on lanes, by every back end, against the closed form of logistic growth.
#include "malaria/ensemble/simulate.hpp"
#include "support/back_ends.hpp"
#include "support/checks.hpp"

namespace pairs_test {

using namespace malaria;
using support::Near;

template <class T = double>
struct Si {
  T contact = 0.2;

  enum { S, I };
  static constexpr std::array compartments{Compartment{"S"}, Compartment{"I", infected}};
  static constexpr std::array parameters{Parameter{"contact", &Si::contact, nonnegative}};

  void flows(const auto& x, const T& /*t*/, auto& flow) const {
    flow.infection(S, I, contact * x[S] * x[I] / 1000);
  }
};

double infected_at(double contact, double t) {
  constexpr double angle = 2 * std::numbers::pi / 20;
  return 1000 / (1 + 999 * std::exp(-contact * (t + 0.5 * std::sin(angle * t) / angle)));
}

template <class M>
void check_growth(const M& model, const std::vector<double>& times) {
  const auto contact = [](std::size_t i) { return 0.1 + 0.005 * static_cast<double>(i); };
  for (const std::size_t count : {3U, 40U}) {
    std::vector<Scenario<M>> members;
    while (members.size() < count) {
      members.emplace_back(with_parameter(model, "contact", contact(members.size())))
          .seasonal("contact", {.amplitude = 0.5, .period = 20});
    }
    for (const ensemble::Simd simd : ensemble::supported_simd()) {
      CAPTURE(to_string(simd), count, times.size());
      const auto runs = ensemble::simulate(members, Eigen::Vector2d(999, 1), times, {.simd = simd});
      CHECK(runs.left_lanes() == (simd == ensemble::Simd::scalar ? count : 0));
      for (std::size_t i = 0; i < count; ++i) {
        for (std::size_t k = 1; k < times.size(); ++k) {
          const double now = infected_at(contact(i), times[k]);
          const auto row = static_cast<Eigen::Index>(k);
          CHECK(runs.states(i)(row, 1) == Near{now, 2e-7});
          CHECK(runs.incidence(i)(row, 1) ==
                Near{now - infected_at(contact(i), times[k - 1]), 0, 2e-7 * now});
        }
      }
    }
  }
}

TEST_CASE("end states and frequent outputs are equally accurate, incidence included") {
  for (const std::vector<double>& times : {std::vector{0.0, 17.0, 50.0}, time_grid(0, 50, 2)}) {
    check_growth(Si<>{}, times);
    for (const bool compiled : {true, false}) {
      const support::MachineCodeSetting setting(compiled);
      check_growth(DynamicModel(Si<>{}), times);
    }
  }
}

TEST_CASE("an end state at a tight tolerance needs far fewer steps than the 5(4) pair takes") {
  const std::vector members(8, Si<>{});
  const ensemble::Options options{.rtol = 1e-12, .atol = 1e-12, .max_steps = 200};
  CHECK(simulate(Si<>{}, {999, 1}, {0, 50}, {.rtol = 1e-12, .atol = 1e-12}).steps.accepted > 400);
  const bool has_lanes = ensemble::supported_simd().size() > 1;
  CHECK(ensemble::simulate(members, Eigen::Vector2d(999, 1), {0, 50}, options).failures.empty() ==
        has_lanes);
}

}  // namespace pairs_test
