// Seeded properties of every built-in model, with parameters across six decades and on the edges
// of their domains. A call must give the closed-form answer, or refuse a model that has none.
#include <iostream>
#include <optional>

#include "malaria/analysis/report.hpp"
#include "malaria/simulation/simulate.hpp"
#include "support/built_in.hpp"

namespace properties_test {

using namespace malaria;
using support::Near;

// Each gives R0², or NaN or infinity where the model has no R0.

double squared_r0(const Spitr<>& p) {
  const double q = p.human_death_rate + p.protection_rate + p.vaccination_rate;
  const double m =
      p.natural_recovery_rate + p.treatment_rate + p.human_death_rate + p.disease_death_rate;
  return std::pow(
             p.biting_rate * p.human_death_rate / (p.mosquito_death_rate + p.mosquito_kill_rate),
             2) *
         (1 - p.protected_birth_fraction) * p.transmission_to_human * p.transmission_to_mosquito *
         p.mosquito_recruitment / (p.human_recruitment * q * m);
}
double squared_r0(const Sis<>& p) {
  return p.human_infection_rate * p.mosquito_infection_rate /
         (p.mosquito_birth_rate * (p.recovery_rate + p.human_birth_rate));
}
double squared_r0(const SisCounts<>& p) {
  return 5 * p.human_infection_rate * p.mosquito_infection_rate /
         (p.mosquito_death_rate * (p.recovery_rate + p.human_death_rate));
}
double squared_r0(const SirVertical<>& p) {
  const double susceptible =
      (p.human_death_rate * (1 - p.vaccinated_fraction * p.vaccine_efficacy) +
       p.immunity_loss_rate) /
      (p.human_death_rate + p.immunity_loss_rate);
  return p.biting_rate * p.biting_rate * p.transmission_to_human * p.transmission_to_mosquito *
         susceptible * p.mosquito_population /
         (p.human_population * p.mosquito_death_rate *
          (p.recovery_rate + p.immunity_gain_rate + p.human_death_rate));
}
double squared_r0(const SirVerticalScaled<>& p) {
  return p.eta * (p.mu * (1 - p.pi) + p.phi) / (p.sigma * (p.k + p.m) * p.omega);
}
double squared_r0(const DrugResistant<>& p) {
  if (p.human_recruitment == 0 || p.mosquito_recruitment == 0) return NAN;
  return p.biting_rate * p.biting_rate * p.transmission_to_human * p.transmission_to_mosquito /
         ((p.human_death_rate + p.resistance_rate + p.treatment_rate + p.disease_death_rate) *
          (p.mosquito_death_rate + p.mosquito_disease_death_rate));
}
double squared_r0(const ImmigrantSir<>& p) {
  const double w =
      p.disease_death_rate + p.recovery_rate + p.human_death_rate - p.infected_immigration_rate;
  if (w <= 0) return NAN;
  return p.human_contact_rate * p.human_recruitment * p.mosquito_contact_rate *
         p.mosquito_recruitment /
         (p.human_death_rate * p.mosquito_death_rate * p.mosquito_death_rate * w);
}
double squared_r0(const RossMacdonald<>& p) {
  return p.vectorial_capacity() * p.transmission_to_human * p.transmission_to_mosquito /
         p.recovery_rate;
}
double squared_r0(const Chitnis<>& p) {
  const double growth = p.human_birth_rate - p.human_death_rate;
  const double root = std::sqrt(growth * growth + 4 * p.human_crowding * p.human_immigration);
  const double humans = growth < 0 ? 2 * p.human_immigration / (root - growth)
                                   : (growth + root) / (2 * p.human_crowding);
  const double excess = p.mosquito_birth_rate - p.mosquito_death_rate;
  const double mosquitoes = excess < 0 ? 0 : excess / p.mosquito_crowding;
  const double h = p.human_death_rate + p.human_crowding * humans;
  const double v = p.mosquito_death_rate + p.mosquito_crowding * mosquitoes;
  const double z = p.biting_rate * p.max_bites_per_human /
                   (p.biting_rate * mosquitoes + p.max_bites_per_human * humans);
  const double infectious = p.transmission_to_mosquito + p.transmission_from_recovered *
                                                             p.recovery_rate /
                                                             (p.immunity_loss_rate + h);
  return z * z * humans * mosquitoes * p.transmission_to_human * p.mosquito_progression_rate /
         ((p.mosquito_progression_rate + v) * v) * p.human_progression_rate /
         (p.human_progression_rate + h) * infectious / (p.recovery_rate + p.disease_death_rate + h);
}

template <class M>
M extreme(support::Random& random) {
  M model = support::scattered(M{}, random, 1e3);
  for (const auto& p : M::parameters) {
    if (p.domain == positive || random.uniform() > 0.06) continue;
    model.*p.member = p.domain == probability && random.uniform() < 0.5 ? 1 : 0;
  }
  if constexpr (std::is_same_v<M, SisCounts<>>) {
    model.human_birth_rate = model.human_death_rate;
    model.mosquito_birth_rate = model.mosquito_death_rate;
  }
  return model;
}

template <class M>
std::string parameter_list(const M& model) {
  std::string list = detail::describe<M>().name;
  for (const auto& p : M::parameters)
    list += detail::text(" .", p.name, " = ", detail::format_number(model.*p.member), ",");
  return list;
}

/// Whether the model has an R0.
template <class M>
bool check_analysis(const M& model) {
  const Report report = analyze(model);
  CAPTURE(report.r0.problem, report.endemic.problem, report.sensitivity.problem);
  const double expected = std::sqrt(squared_r0(model));
  CHECK(report.r0.value.has_value() == std::isfinite(expected));
  if (!report.r0.value || !std::isfinite(expected)) return false;
  CHECK(*report.r0.value == Near{expected, 1e-9, 1e-140});
  CHECK(report.disease_free.value.value().stability.verdict ==
        (expected < 1 ? Verdict::stable : Verdict::unstable));
  CHECK((report.sensitivity.value.has_value() || *report.r0.value == 0));
  CHECK(report.endemic.value.has_value());
  if (!report.endemic.value) return true;
  // Disease can wipe out a Chitnis population that has no immigrants.
  bool persists = true;
  if constexpr (std::is_same_v<M, Chitnis<>>) persists = model.human_immigration > 0;
  if (persists) CHECK(report.endemic.value->size() % 2 == (expected > 1 ? 1U : 0U));
  return true;
}

/// Whether the model can be run.
template <class M>
bool check_run(const M& model) {
  const DynamicModel erased(model);  // so that no solver is compiled for each struct
  const Eigen::VectorXd start = Eigen::VectorXd::Constant(erased.size(), 0.1);
  // With sigma below mu + phi these equations take y above 1 and x below 0, which is refused.
  if constexpr (std::is_same_v<M, SirVerticalScaled<>>) {
    if (model.sigma < model.mu + model.phi && support::error_of([&] {
                                                simulate(erased, start, {0, 1});
                                              }) == support::Has{"drive x negative"})
      return false;
  }
  const auto path = simulate(erased, start, {0, 0.1, 1});
  CHECK(path.states.minCoeff() >= 0);
  CHECK(path.incidence.allFinite());
  return true;
}

TEST_CASE("extreme parameters give the right answer or a fair refusal") {
  const char* const wanted = std::getenv("MALARIA_PROPERTY_CASES");
  const int cases = wanted == nullptr ? 60 : std::stoi(wanted);
  int tried = 0;
  int refused = 0;
  int not_run = 0;
  support::for_each_built_in([&]<class M>(const M& /*defaults*/) {
    support::Random random(2026);
    for (int trial = 0; trial < cases; ++trial, ++tried) {
      const M model = extreme<M>(random);
      INFO(parameter_list(model));
      refused += check_analysis(model) ? 0 : 1;
      not_run += check_run(model) ? 0 : 1;
    }
  });
  std::cout << "Property cases: " << tried << " tried, " << refused << " without an R0 refused, "
            << not_run << " that leave their range refused\n";
  // Few models lack an R0, and only one of the nine can leave its range.
  CHECK(refused < tried / 10);
  CHECK(not_run < cases);
}

/// A model with its compartments reversed, and its units of population and time changed.
template <template <class> class Inner>
struct Disguise {
  template <class T = double, int PopulationDecades = 0, int TimeDecades = 0>
  struct Model : Inner<T> {
    static constexpr std::size_t size = Inner<T>::compartments.size();
    static constexpr auto compartments = [] {
      auto list = Inner<T>::compartments;
      std::reverse(list.begin(), list.end());
      return list;
    }();
    static double unit() { return std::pow(10.0, PopulationDecades); }

    template <class Sink>
    struct Relay {
      Sink& sink;
      static int place(int i) { return static_cast<int>(size) - 1 - i; }
      static T scaled(const T& rate) { return rate * (unit() * std::pow(10.0, TimeDecades)); }
      void transfer(int a, int b, const T& rate, const char* /*name*/ = "") {
        sink.transfer(place(a), place(b), scaled(rate));
      }
      void infection(int a, int b, const T& rate, const char* /*name*/ = "") {
        sink.infection(place(a), place(b), scaled(rate));
      }
      void infection(int b, const T& rate, const char* /*name*/ = "") {
        sink.infection(place(b), scaled(rate));
      }
      void inflow(int b, const T& rate, const char* /*name*/ = "") {
        sink.inflow(place(b), scaled(rate));
      }
      void outflow(int a, const T& rate, const char* /*name*/ = "") {
        sink.outflow(place(a), scaled(rate));
      }
    };

    template <class Sink>
    void flows(const auto& outer, const T& t, Sink& flow) const {
      std::array<T, size> inner;
      for (std::size_t i = 0; i < size; ++i) inner[i] = outer[size - 1 - i] / unit();
      Relay<Sink> relay{flow};
      Inner<T>::flows(inner, t, relay);
    }

    std::array<T, size> disease_free_guess() const {
      std::array<T, size> guess{};
      for (std::size_t i = 0; i < size; ++i) guess[i] = compartments[i].role == infected ? 0 : 1;
      if constexpr (detail::HasGuess<Inner<T>>) {
        for (std::size_t i = 0; i < size; ++i)
          guess[i] = Inner<T>::disease_free_guess()[size - 1 - i] * unit();
      }
      return guess;
    }
  };
};

template <class Disguised, class M>
void check_disguise(const M& model, const Report& plain) {
  const Report changed = analyze(Disguised{model});
  CAPTURE(Disguised::unit(), changed.r0.problem, changed.endemic.problem);
  REQUIRE(changed.r0.value.has_value());
  CHECK(*changed.r0.value == Near{plain.r0.value.value(), 1e-9});
  CHECK(changed.disease_free.value.value().stability.verdict ==
        plain.disease_free.value.value().stability.verdict);
  REQUIRE(changed.endemic.value.value().size() == plain.endemic.value.value().size());
  for (std::size_t k = 0; k < plain.endemic.value->size(); ++k) {
    const ReportedState& expected = (*plain.endemic.value)[k];
    CHECK((*changed.endemic.value)[k].stability.verdict == expected.stability.verdict);
    CHECK(support::difference((*changed.endemic.value)[k].state.reverse() / Disguised::unit(),
                              expected.state) < 1e-8);
  }
}

TEST_CASE("results do not change with the order of compartments or with units") {
  int tried = 0;
  int without_r0 = 0;
  support::for_each_built_in([&]<template <class> class Inner>(const Inner<double>& defaults) {
    support::Random random(9);
    for (int trial = 0; trial < 8; ++trial, ++tried) {
      Inner<double> model = support::scattered(defaults, random, 4);
      if constexpr (std::is_same_v<Inner<double>, SisCounts<>>)
        model = {.recovery_rate = model.recovery_rate};
      INFO(parameter_list(model));
      const Report plain = analyze(model);
      if (!plain.r0.value) {
        CHECK_FALSE(std::isfinite(squared_r0(model)));
        ++without_r0;
        continue;
      }
      check_disguise<typename Disguise<Inner>::template Model<double, 9, -6>>(model, plain);
      check_disguise<typename Disguise<Inner>::template Model<double, -9, 6>>(model, plain);
    }
  });
  std::cout << "Disguised models: " << tried << " tried, " << without_r0 << " without an R0\n";
  CHECK(without_r0 < tried / 10);
}

}  // namespace properties_test
