// The long run of flows that change with time in their own formulas.
#include "malaria/analysis/periodic.hpp"
#include "support/checks.hpp"
#include "support/model_text.hpp"

namespace long_run_test {

using namespace malaria;
using support::Near;

/// With one infected compartment, the seasonal R0 is 3 times the mean of `factor`.
double seasonal_r0(const std::string& factor) {
  return periodic_reproduction_number(
      support::parsed("compartment S = 99\ninfected I = 1\nI -> S : I / 10\ninfection S -> I : 0.3 "
                      "* S * I / (S + I) * " +
                      factor),
      365);
}

TEST_CASE("the seasonal R0 is that after every switch and transient, however late") {
  const std::string season = "(1 + cos(2 * pi * (t - 30) / 365) / 2) * ";
  for (const std::string control :
       {"if_less(t, 100, 1, 0.2)", "if_less(t, 730, 1, 0.2)", "if_less(t, 40000, 1, 0.2)",
        "max(0.2, 1 - t / 9000)", "(0.2 + 0.8 * 2^(-t / 700))",
        "(0.6 - 0.4 * tanh((t - 20000) / 50))", "(0.2 + exp(-(t - 15000)^2))"}) {
    CAPTURE(control);
    CHECK(seasonal_r0(season + control) == Near{0.6, 1e-7});
  }
  CHECK(seasonal_r0("abs(sin(pi * t / 365))") == Near{6 / std::numbers::pi, 1e-7});
}

TEST_CASE("flows that never settle into the period are refused") {
  for (const std::string factor :
       {"(1 + t * 1e-12)", "(2 + cos(t * t / 1e9))", "(2 + cos(2 * pi * t / 730))",
        "if_less(cos(2 * pi * t / 36500), -0.999, 0.2, 1)"}) {
    CAPTURE(factor);
    CHECK_ERROR("do not repeat with period 365", seasonal_r0(factor));
  }
}

}  // namespace long_run_test
