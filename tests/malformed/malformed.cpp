// A sound model, and one mistake in it for each value of MISTAKE. Each must fail to compile with
// the message that tests/CMakeLists.txt expects.
#include "malaria/core/functors.hpp"

#ifndef MISTAKE
#define MISTAKE 0
#endif

template <class T = double>
struct Flawed {
  T rate = 1;
#if MISTAKE == 1
  T forgotten = 2;
#endif
#if MISTAKE == 2
  double other = 2;
#else
  T other = 2;
#endif

#if MISTAKE != 3
  static constexpr std::array compartments{malaria::Compartment{"I", malaria::infected}};
#endif
  static constexpr std::array parameters {
#if MISTAKE == 11
    malaria::Parameter{"rate", &Flawed::misspelt, malaria::positive},
#else
    malaria::Parameter{"rate", &Flawed::rate, malaria::positive},
#endif
#if MISTAKE == 4
        malaria::Parameter {
      "other", &Flawed::rate, malaria::positive
    }
  };
#else
        malaria::Parameter {
      "other", &Flawed::other, malaria::positive
    }
  };
#endif

#if MISTAKE == 5
  void flows(const auto& x, auto& flow) const { flow.outflow(0, rate * x[0]); }
#elif MISTAKE == 6
  void flows(const auto& x, const T& /*t*/, auto& flow) const { flow.outflow(0, std::exp(x[0])); }
#elif MISTAKE == 7
    void flows(const auto& x, const T& t, auto& flow) const {
      flow.outflow(0, t > 1 ? x[0] : rate);
    }
#elif MISTAKE == 9
    void flows(const auto& x, const T& t, auto& flow) const { flow.outflow(0, floor(t) * x[0]); }
#elif MISTAKE == 10
    void flows(const auto& x, const T& t, auto& flow) const {
      flow.outflow(0, t != 0 ? x[0] : rate);
    }
#else
    void flows(const auto& x, const T& /*t*/, auto& flow) const { flow.outflow(0, rate * x[0]); }
#endif

#if MISTAKE == 8
  std::array<T, 2> disease_free_guess() const { return {}; }
#endif
};

#if MISTAKE == 12
static_assert(malaria::Model<Flawed<float>>);
#endif

double flawed_slope() {
  Eigen::MatrixXd slopes;
  malaria::jacobian(Flawed<>{})(std::array{1.0}, slopes, 0.0);
  return slopes(0, 0);
}
