// The functors of structs on scalars other than double.
#include <boost/multiprecision/cpp_bin_float.hpp>
#include <limits>
#include <unsupported/Eigen/AutoDiff>

#include "malaria/core/dynamic_model.hpp"
#include "support/built_in.hpp"

namespace other_scalars_test {

using Precise = boost::multiprecision::cpp_bin_float_50;
using Slope = Eigen::AutoDiffScalar<Eigen::Matrix<double, 1, 1>>;

/// I' = beta (1 - exp(-I)) - gamma min(I, 2) - I / 3.
template <class T = double>
struct Saturating {
  T beta = T(3);
  T gamma = T(1);

  static constexpr std::array compartments{malaria::Compartment{"I", malaria::infected}};
  static constexpr std::array parameters{
      malaria::Parameter{"beta", &Saturating::beta, malaria::positive},
      malaria::Parameter{"gamma", &Saturating::gamma, malaria::positive}};

  void flows(const auto& x, const T& /*t*/, auto& flow) const {
    using std::exp;
    flow.infection(0, beta * (1 - exp(-x[0])));
    flow.outflow(0, gamma * T(malaria::min(x[0], 2)));
    flow.outflow(0, x[0] / 3);
  }
};

template <class T>
void check_own_precision() {
  using std::abs;
  using std::exp;
  const T rounding = 20 * std::numeric_limits<T>::epsilon();
  const Saturating<T> model{.beta = T(10) / 7};
  const std::array<T, 1> x{T(1) / 3};
  std::array<T, 1> dxdt{};
  Eigen::Matrix<T, 1, 1> slope;
  malaria::rhs(model)(x, dxdt, 0);
  malaria::jacobian(model)(x, slope, 0);
  const T change = model.beta * (1 - exp(-x[0])) - x[0] * 4 / 3;
  const T derivative = model.beta * exp(-x[0]) - T(4) / 3;
  CHECK(static_cast<double>(abs(dxdt[0] - change) / rounding) < 1);
  CHECK(static_cast<double>(abs(slope(0, 0) - derivative) / rounding) < 1);
}

TEST_CASE("a user's struct is evaluated in its own scalar's precision") {
  check_own_precision<float>();
  check_own_precision<long double>();
  check_own_precision<Precise>();
}

template <class T>
double as_double(const T& number) {
  return malaria::detail::nearest_double(number).value_or(NAN);
}

template <template <class> class M, class T>
void check_against_double(double tolerance) {
  constexpr std::size_t n = M<double>::compartments.size();
  std::array<T, n> x{}, dxdt{};
  std::array<double, n> plain{}, expected{};
  for (std::size_t i = 0; i < n; ++i) {
    x[i] = T(1) / T(2 << i);
    plain[i] = as_double(x[i]);
  }
  M<T>{}.rhs()(x, dxdt, 0);
  M<double>{}.rhs()(plain, expected, 0);
  for (std::size_t i = 0; i < n; ++i)
    CHECK(as_double(dxdt[i]) == support::Near{expected[i], tolerance});

  if constexpr (!std::is_same_v<T, Slope>) {
    Eigen::MatrixXd slopes;
    Eigen::Matrix<T, n, n> own;
    M<double>{}.jacobian()(plain, slopes, 0);
    M<T>{}.jacobian()(x, own, 0);
    for (Eigen::Index k = 0; k < own.size(); ++k)
      CHECK(as_double(own(k)) == support::Near{slopes(k), tolerance, 1e-15});
  }
}

template <class T>
void check_five_models(double tolerance) {
  check_against_double<malaria::Spitr, T>(tolerance);
  check_against_double<malaria::Sis, T>(tolerance);
  check_against_double<malaria::SirVertical, T>(tolerance);
  check_against_double<malaria::DrugResistant, T>(tolerance);
  check_against_double<malaria::ImmigrantSir, T>(tolerance);
}

TEST_CASE("the five papers' models take any scalar") {
  check_five_models<float>(1e-4);
  check_five_models<long double>(1e-12);
  check_five_models<Precise>(1e-12);
  check_five_models<Slope>(1e-12);
}

TEST_CASE("a user's automatic differentiation passes through rhs") {
  Saturating<Slope> model;
  model.beta = Slope(3, 1, 0);
  std::array<Slope, 1> dxdt;
  malaria::rhs(model)(std::array{Slope(0.5)}, dxdt, 0);
  CHECK(dxdt[0].derivatives()[0] == support::Near{1 - std::exp(-0.5), 1e-14});
}

TEST_CASE("a state that is more precise than its model is not rounded") {
  const long double step = 1024 * std::numeric_limits<long double>::epsilon();
  const auto slope_of = [&](const auto& rhs) {
    std::array<long double, 5> above{}, below{};
    rhs(std::array<long double, 5>{1, 0, 1 + step, 0, 0}, above, 0);
    rhs(std::array<long double, 5>{1, 0, 1, 0, 0}, below, 0);
    return static_cast<double>((above[2] - below[2]) / step);
  };
  const malaria::ImmigrantSir<> model;
  const support::Near death{-model.human_death_rate, 0.01};
  CHECK(slope_of(model.rhs()) == death);
  CHECK(slope_of(malaria::rhs(malaria::DynamicModel(model))) == death);
}

TEST_CASE("bad input on another scalar is an Error") {
  using M = Saturating<long double>;
  std::vector<long double> dxdt(1);
  CHECK(support::error_of([] { malaria::rhs(M{.beta = -1}); }) == support::Has{"beta"});
  CHECK(support::error_of([&] {
          malaria::rhs(M{})(std::vector{1.0L, 2.0L}, dxdt, 0);
        }) == support::Has{"2 entries"});
  CHECK(support::error_of([&] { malaria::rhs(M{})(std::vector{-1e9L}, dxdt, 0); }) ==
        support::Has{"finite"});
}

}  // namespace other_scalars_test
