// Roots of functions of one variable, dual numbers, and small helpers.
#include "malaria/numerics/cache.hpp"
#include "malaria/numerics/dual.hpp"
#include "malaria/numerics/nearest_root.hpp"
#include "malaria/numerics/newton.hpp"
#include "malaria/numerics/text.hpp"
#include "support/checks.hpp"

namespace scalars_test {

using namespace malaria::detail;
using support::Near;

TEST_CASE("Newton's iteration converges, or says that it has not") {
  double x = 1;
  const auto toward_root_of = [&](double square) {
    return [&x, square] {
      const double step = (x * x - square) / (2 * x);
      x -= step;
      return std::abs(step / x);
    };
  };
  CHECK(newton_converges(8, toward_root_of(2)));
  CHECK(x == Near{std::numbers::sqrt2, 1e-15});
  CHECK_FALSE(newton_converges(50, toward_root_of(-1)));
  CHECK_FALSE(newton_converges(50, [] { return std::nan(""); }));
  CHECK(newton_converges(3, [] { return 1e-8; }));  // stalled at rounding error
}

TEST_CASE("a bracketed root is found to rounding, from either end") {
  const auto f = [](double x) { return std::exp(x) - 2; };
  CHECK(root_between(f, 0, 5, f(0), f(5)) == Near{std::numbers::ln2, 1e-15});
  CHECK(root_between(f, 5, 0, f(5), f(0)) == Near{std::numbers::ln2, 1e-15});
}

TEST_CASE("the nearest root is found, also one of a close pair, and a jump is none") {
  const auto nearest = [](const NearestRoot::Function& f, double centre) {
    return NearestRoot(f, 0, infinity, 1e-8).nearest_to(centre);
  };
  const auto two = [](double x) { return (x - 2) * (x - 50) / (1 + x * x); };
  CHECK(nearest(two, 3).value() == Near{2});
  CHECK(nearest(two, 45).value() == Near{50});
  const auto close = [](double x) { return (x - 7) * (x - 7.01) / (1 + x * x); };
  CHECK(nearest(close, 1).value() == Near{7});
  CHECK_FALSE(nearest([](double x) { return x < 2 ? -1.0 : 1.0; }, 1));
  const auto partly = [](double x) { return x < 5 ? std::optional(x - 4.9) : std::nullopt; };
  CHECK(nearest(partly, 1).value() == Near{4.9});
}

TEST_CASE("nested dual numbers give second derivatives") {
  using Second = Dual<Dual<double, 1>, 1>;
  Second x(0.7);
  x.value.tangent[0] = 1;
  x.tangent[0] = 1.0;
  const Second y = sin(x) / x;
  CHECK(y.tangent[0].value == Near{std::cos(0.7) / 0.7 - std::sin(0.7) / 0.49, 1e-14});
  CHECK(y.tangent[0].tangent[0] ==
        Near{(2 - 0.49) * std::sin(0.7) / 0.343 - 2 * std::cos(0.7) / 0.49, 1e-13});
}

TEST_CASE("a compensated sum keeps what a plain one loses") {
  ExactSum sum;
  for (const double term : {1e20, 3.0, -1e20}) sum.add(term);
  CHECK(sum.value() == 3);
}

TEST_CASE("numbers are printed so that they read back exactly") {
  support::Random random(5);
  for (int trial = 0; trial < 200; ++trial) {
    const double x = support::log_uniform(random, 1e-300, 1e300);
    CHECK(std::stod(format_number(x)) == x);
  }
  CHECK(text("x is ", 0.5, ' ', -3, ' ', format_number(2.0 / 3, 3)) == "x is 0.5 -3 0.667");
}

TEST_CASE("a stable sort keeps the order of equal items") {
  Indices items{31, 12, 33, 14, 35, 16};
  sort_stably(items, [](Index a, Index b) { return a / 10 < b / 10; });
  CHECK(items == Indices{12, 14, 16, 31, 33, 35});
}

TEST_CASE("a cache makes each value once, and keeps types and keys apart") {
  const Cache cache;
  int made = 0;
  const auto get = [&](Index key) { return *cache.get<int>({key}, [&] { return ++made; }); };
  CHECK(get(5) == 1);
  CHECK(get(6) == 2);
  CHECK(get(5) == 1);
  CHECK(*cache.get<double>({5}, [] { return 0.5; }) == 0.5);
  for (Index key = 100; key < 200; ++key) get(key);
  CHECK(get(5) == 103);  // it was dropped in the meantime
}

}  // namespace scalars_test
