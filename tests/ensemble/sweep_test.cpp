#include "malaria/ensemble/sweep.hpp"

#include "malaria/ensemble/study.hpp"
#include "support/checks.hpp"
#include "support/model_text.hpp"

namespace sweep_test {

using namespace malaria;
using support::Near;

TEST_CASE("a sweep covers its grid, and a point that fails has no value") {
  const DynamicModel sis = support::parsed(
      "parameter b = 1\nparameter g = 1\ninfected I = 0.1\ninfection -> I : b I (1 - I)\nI -> : g "
      "I");
  ensemble::Study study{sis};
  study.vary("b", ensemble::uniform(1, 2)).vary("g", ensemble::uniform(0, 4));
  const ensemble::Sweep found = sweep(study.r0(), 41);
  REQUIRE(found.values.size() == 1681);
  CHECK(found.points.bottomRows(1) == Eigen::RowVector2d(2, 4));
  CHECK(found.failures.size() == 41);
  for (Eigen::Index k = 0; k < found.points.rows(); ++k) {
    const double g = found.points(k, 1);
    CHECK(detail::at(found.values, k).value_or(-1) ==
          Near{g == 0 ? -1 : found.points(k, 0) / g, 1e-10});
  }
  CHECK_ERROR("an output of one number", sweep(study.observe(sis.start(), {0, 1}, "I"), 2));
  CHECK_ERROR("at least 2 points", sweep(study.r0(), 1));
}

TEST_CASE("the peak of an epidemic is that of Kermack and McKendrick") {
  const DynamicModel sir = support::parsed(
      "parameter b = 2\ncompartment S = 1\ninfected I = 0.001\ninfection S -> I : b S I\nI -> : I");
  ensemble::Study study{sir};
  study.vary("b", ensemble::uniform(2, 4));
  const ensemble::Sweep found =
      sweep(study.observe(sir.start(), time_grid(0, 20, 0.01), "I").peak(), 3);
  for (const int b : {2, 3, 4})
    CHECK(detail::at(found.values, b - 2).value() == Near{1.001 - (1 + std::log(b)) / b, 1e-4});
}

}  // namespace sweep_test
