// A model of your own: write its flows once, and the whole analysis follows.
#include <iostream>
#include <malaria/malaria.hpp>

template <class T = double>
struct Seirs {
  T contact_rate = 0.5;  // illustrative values, per day
  T progression_rate = 0.2;
  T recovery_rate = 0.1;
  T waning_rate = 0.01;

  enum { S, E, I, R };
  static constexpr std::array compartments{
      malaria::Compartment{"S"}, malaria::Compartment{"E", malaria::infected},
      malaria::Compartment{"I", malaria::infected}, malaria::Compartment{"R"}};
  static constexpr std::array parameters{
      malaria::Parameter{"contact_rate", &Seirs::contact_rate, malaria::nonnegative, "beta",
                         "1/day"},
      malaria::Parameter{"progression_rate", &Seirs::progression_rate, malaria::positive},
      malaria::Parameter{"recovery_rate", &Seirs::recovery_rate, malaria::positive},
      malaria::Parameter{"waning_rate", &Seirs::waning_rate, malaria::nonnegative}};

  void flows(const auto& x, const T& /*t*/, auto& flow) const {
    const T n = x[S] + x[E] + x[I] + x[R];
    flow.infection(S, E, contact_rate * x[S] * x[I] / n);
    flow.transfer(E, I, progression_rate * x[E]);
    flow.transfer(I, R, recovery_rate * x[I]);
    flow.transfer(R, S, waning_rate * x[R]);
  }
  std::array<T, 4> disease_free_guess() const { return {1000.0, 0.0, 0.0, 0.0}; }
};

int main() {
  const Seirs<> model;
  std::cout << malaria::analyze(model);
  const auto path = malaria::simulate(model, {999, 0, 1, 0}, malaria::time_grid(0, 100, 1));
  std::cout << "\nInfections in 100 days: " << path.incidence.sum() << '\n';
}
