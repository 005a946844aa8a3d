// Small models as users would write them, each with results known in closed form.
#pragma once

#include <array>
#include <numbers>

#include "malaria/core/functors.hpp"

namespace users {

using malaria::Compartment;
using malaria::infected;
using malaria::nonnegative;
using malaria::Parameter;
using malaria::positive;

/// Closed if `turnover` is 0; births always equal natural deaths.
template <class T = double>
struct Seir {
  T contact_rate = 0.5;
  T progression_rate = 0.2;
  T recovery_rate = 0.1;
  T turnover = 0;
  T population = 1000;

  enum { S, E, I, R };
  static constexpr std::array compartments{Compartment{"S"}, Compartment{"E", infected},
                                           Compartment{"I", infected}, Compartment{"R"}};
  static constexpr std::array parameters{
      Parameter{"contact_rate", &Seir::contact_rate, nonnegative, "beta", "1/day"},
      Parameter{"progression_rate", &Seir::progression_rate, positive},
      Parameter{"recovery_rate", &Seir::recovery_rate, nonnegative},
      Parameter{"turnover", &Seir::turnover, nonnegative},
      Parameter{"population", &Seir::population, nonnegative}};

  void flows(const auto& x, const T& /*t*/, auto& flow) const {
    const T n = x[S] + x[E] + x[I] + x[R];
    flow.infection(S, E, contact_rate * x[S] * x[I] / n);
    flow.transfer(E, I, progression_rate * x[E]);
    flow.transfer(I, R, recovery_rate * x[I], "recovery");
    flow.inflow(S, turnover * n);
    for (int i = S; i <= R; ++i) flow.outflow(i, turnover * x[i]);
  }
  std::array<T, 4> disease_free_guess() const { return {population, 0.0, 0.0, 0.0}; }

  double r0() const {
    return contact_rate * progression_rate / (progression_rate + turnover) /
           (recovery_rate + turnover);
  }
};

/// I' = beta(t) I (1 - I / size) - gamma I + imports, with no uninfected compartment.
template <class T = double>
struct Logistic {
  T beta = 0.3;
  T gamma = 0.1;
  T size = 1;
  T amplitude = 0;
  T imports = 0;

  enum { I };
  static constexpr std::array compartments{Compartment{"I", infected}};
  static constexpr std::array parameters{
      Parameter{"beta", &Logistic::beta, nonnegative},
      Parameter{"gamma", &Logistic::gamma, nonnegative},
      Parameter{"size", &Logistic::size, positive},
      Parameter{"amplitude", &Logistic::amplitude, malaria::probability},
      Parameter{"imports", &Logistic::imports, malaria::real}};

  void flows(const auto& x, const T& t, auto& flow) const {
    const auto season = 1 + amplitude * cos(2 * std::numbers::pi * t / 365);
    flow.infection(I, beta * season * x[I] * (1 - x[I] / size));
    flow.outflow(I, gamma * x[I]);
    flow.inflow(I, imports);
  }
};

/// Robertson's stiff kinetics.
template <class T = double>
struct Robertson {
  T slow = 0.04;
  T medium = 1e4;
  T fast = 3e7;

  enum { A, B, C };
  static constexpr std::array compartments{Compartment{"A"}, Compartment{"B"}, Compartment{"C"}};
  static constexpr std::array parameters{Parameter{"slow", &Robertson::slow, positive},
                                         Parameter{"medium", &Robertson::medium, positive},
                                         Parameter{"fast", &Robertson::fast, positive}};

  void flows(const auto& x, const T& /*t*/, auto& flow) const {
    flow.transfer(A, B, slow * x[A]);
    flow.transfer(B, A, medium * x[B] * x[C]);
    flow.transfer(B, C, fast * x[B] * x[B]);
  }
};

/// Rosenzweig and MacArthur's predator and prey, as hosts with saturating infection. The endemic
/// state has S = loss half / (attack - loss), and a Hopf point at capacity = half + 2 S.
template <class T = double>
struct Saturating {
  T growth = 1;
  T capacity = 2.5;
  T attack = 1;
  T half = 1;
  T loss = 0.5;

  enum { S, I };
  static constexpr std::array compartments{Compartment{"S"}, Compartment{"I", infected}};
  static constexpr std::array parameters{Parameter{"growth", &Saturating::growth, positive},
                                         Parameter{"capacity", &Saturating::capacity, positive},
                                         Parameter{"attack", &Saturating::attack, nonnegative},
                                         Parameter{"half", &Saturating::half, positive},
                                         Parameter{"loss", &Saturating::loss, positive}};

  void flows(const auto& x, const T& /*t*/, auto& flow) const {
    flow.inflow(S, growth * x[S] * (1 - x[S] / capacity));
    flow.infection(S, I, attack * x[S] * x[I] / (half + x[S]));
    flow.outflow(I, loss * x[I]);
  }
};

/// SIS with treatment up to a capacity, which puts a corner in the endemic branch.
template <class T = double>
struct Clinic {
  T beta = 0.45;
  T recovery = 0.1;
  T treatment = 0.4;
  T capacity = 0.02;

  enum { S, I };
  static constexpr std::array compartments{Compartment{"S"}, Compartment{"I", infected}};
  static constexpr std::array parameters{Parameter{"beta", &Clinic::beta, nonnegative},
                                         Parameter{"recovery", &Clinic::recovery, positive},
                                         Parameter{"treatment", &Clinic::treatment, nonnegative},
                                         Parameter{"capacity", &Clinic::capacity, positive}};

  void flows(const auto& x, const T& /*t*/, auto& flow) const {
    flow.infection(S, I, beta * x[S] * malaria::max(0, x[I]));
    flow.transfer(I, S, recovery * x[I] + malaria::min(capacity, treatment * x[I]));
  }
  std::array<T, 2> disease_free_guess() const { return {0.99, 0.01}; }
};

/// A closed population in which vaccination takes or fails, so that the ratio of V to F is
/// conserved as well as the total.
template <class T = double>
struct Fork {
  T beta = 0.6;
  T recovery = 0.1;
  T takes = 0.03;
  T fails = 0.01;

  enum { S, V, F, I };
  static constexpr std::array compartments{Compartment{"S"}, Compartment{"V"}, Compartment{"F"},
                                           Compartment{"I", infected}};
  static constexpr std::array parameters{
      Parameter{"beta", &Fork::beta, nonnegative}, Parameter{"recovery", &Fork::recovery, positive},
      Parameter{"takes", &Fork::takes, positive}, Parameter{"fails", &Fork::fails, positive}};

  void flows(const auto& x, const T& /*t*/, auto& flow) const {
    flow.transfer(S, V, takes * x[S]);
    flow.transfer(S, F, fails * x[S]);
    flow.infection(F, I, beta * x[F] * x[I]);
    flow.transfer(I, F, recovery * x[I]);
  }
  std::array<T, 4> disease_free_guess() const { return {1.0, 0.0, 0.0, 0.0}; }
};

/// Uses every function that flows may call.
template <class T = double>
struct Functions {
  T a = 0.7;

  enum { X, Y };
  static constexpr std::array compartments{Compartment{"X"}, Compartment{"Y", infected}};
  static constexpr std::array parameters{Parameter{"a", &Functions::a, positive}};

  void flows(const auto& x, const T& t, auto& flow) const {
    T sum = 0;
    sum += exp(-a * x[X]) + log(1 + x[Y]) + sqrt(x[X]);
    sum *= 2;
    flow.inflow(X, sum + sin(t) * cos(x[Y]) + 1);
    flow.outflow(X, pow(x[X], 2));
    flow.infection(Y, tanh(x[Y]) * pow(2.0, a));
    flow.outflow(Y, pow(x[Y], 1 + a));
  }
};

}  // namespace users
