// Larger malaria models that the library was not built around.
#pragma once

#include <array>

#include "malaria/core/functors.hpp"

namespace users {

/// Sensitive and resistant parasites that compete for hosts and vectors. Treatment clears only the
/// sensitive strain, and turns a share of it resistant.
template <class T = double>
struct TwoStrains {
  T to_humans = 0.06;
  T to_mosquitoes = 0.1;
  T fitness = 0.6;
  T recovery = 0.01;
  T treatment = 0.003;
  T mutation = 0;
  T mosquito_death = 0.1;

  enum { S, I_s, I_r, U, V_s, V_r };
  static constexpr std::array compartments{malaria::Compartment{"S"},
                                           malaria::Compartment{"I_s", malaria::infected},
                                           malaria::Compartment{"I_r", malaria::infected},
                                           malaria::Compartment{"U"},
                                           malaria::Compartment{"V_s", malaria::infected},
                                           malaria::Compartment{"V_r", malaria::infected}};
  static constexpr std::array parameters{
      malaria::Parameter{"to_humans", &TwoStrains::to_humans, malaria::nonnegative},
      malaria::Parameter{"to_mosquitoes", &TwoStrains::to_mosquitoes, malaria::nonnegative},
      malaria::Parameter{"fitness", &TwoStrains::fitness, malaria::probability},
      malaria::Parameter{"recovery", &TwoStrains::recovery, malaria::positive},
      malaria::Parameter{"treatment", &TwoStrains::treatment, malaria::nonnegative},
      malaria::Parameter{"mutation", &TwoStrains::mutation, malaria::probability},
      malaria::Parameter{"mosquito_death", &TwoStrains::mosquito_death, malaria::positive}};

  void flows(const auto& x, const T& /*t*/, auto& flow) const {
    const T humans = x[S] + x[I_s] + x[I_r];
    flow.infection(S, I_s, to_humans * x[S] * x[V_s] / humans);
    flow.infection(S, I_r, fitness * to_humans * x[S] * x[V_r] / humans);
    flow.transfer(I_s, S, (recovery + (1 - mutation) * treatment) * x[I_s]);
    flow.transfer(I_s, I_r, mutation * treatment * x[I_s]);
    flow.transfer(I_r, S, recovery * x[I_r]);
    flow.infection(U, V_s, to_mosquitoes * x[U] * x[I_s] / humans);
    flow.infection(U, V_r, to_mosquitoes * x[U] * x[I_r] / humans);
    flow.transfer(V_s, U, mosquito_death * x[V_s]);
    flow.transfer(V_r, U, mosquito_death * x[V_r]);
  }
  std::array<T, 6> disease_free_guess() const { return {1e6, 0.0, 0.0, 1e6, 0.0, 0.0}; }
};

/// A ring of patches with SEIR humans, who travel, and SEI mosquitoes, which do not. Patch p has
/// 1 + gradient p times the mosquitoes of the first.
template <class T = double, int Count = 3>
struct Patches {
  T biting = 0.3;
  T travel = 0.01;
  T gradient = 0.5;
  T recovery = 0.02;
  T waning = 0.005;
  T human_death = 4e-5;
  T mosquito_death = 0.1;
  T humans = 1e5;

  enum { S, E, I, R, S_m, E_m, I_m, per_patch };
  static constexpr std::size_t size = std::size_t{per_patch} * Count;
  static constexpr auto names = [] {
    std::array<std::array<char, 4>, size> all{};
    for (std::size_t i = 0; i < size; ++i) {
      all[i] = {"SEIRUVW"[i % per_patch], '_', static_cast<char>('a' + i / per_patch), 0};
    }
    return all;
  }();
  static constexpr auto compartments = [] {
    std::array<malaria::Compartment, size> all{};
    for (std::size_t i = 0; i < size; ++i) {
      const std::size_t k = i % per_patch;
      all[i].name = names[i].data();
      if (k != S && k != R && k != S_m) all[i].role = malaria::infected;
    }
    return all;
  }();
  static constexpr std::array parameters{
      malaria::Parameter{"biting", &Patches::biting, malaria::nonnegative},
      malaria::Parameter{"travel", &Patches::travel, malaria::nonnegative},
      malaria::Parameter{"gradient", &Patches::gradient, malaria::nonnegative},
      malaria::Parameter{"recovery", &Patches::recovery, malaria::positive},
      malaria::Parameter{"waning", &Patches::waning, malaria::nonnegative},
      malaria::Parameter{"human_death", &Patches::human_death, malaria::positive},
      malaria::Parameter{"mosquito_death", &Patches::mosquito_death, malaria::positive},
      malaria::Parameter{"humans", &Patches::humans, malaria::positive}};

  void flows(const auto& x, const T& /*t*/, auto& flow) const {
    for (int p = 0; p < Count; ++p) {
      const int o = p * per_patch;
      const T bites = biting / (x[o + S] + x[o + E] + x[o + I] + x[o + R]);
      flow.inflow(o + S, human_death * humans);
      flow.infection(o + S, o + E, 0.2 * bites * x[o + S] * x[o + I_m]);
      flow.transfer(o + E, o + I, 0.1 * x[o + E]);
      flow.transfer(o + I, o + R, recovery * x[o + I]);
      flow.transfer(o + R, o + S, waning * x[o + R]);
      for (int k = S; k <= R; ++k) {
        flow.outflow(o + k, human_death * x[o + k]);
        flow.transfer(o + k, (p + 1) % Count * per_patch + k, travel * x[o + k]);
      }
      flow.inflow(o + S_m, mosquito_death * 2 * humans * (1 + gradient * p));
      flow.infection(o + S_m, o + E_m, 0.4 * bites * x[o + S_m] * x[o + I]);
      flow.transfer(o + E_m, o + I_m, 0.1 * x[o + E_m]);
      for (int k = S_m; k <= I_m; ++k) flow.outflow(o + k, mosquito_death * x[o + k]);
    }
  }

  /// R0 of a patch alone, which is that of the ring if all patches are alike.
  double patch_r0(int p) const {
    const double to_mosquitoes = 0.1 / (0.1 + human_death) * 0.4 * biting * 2 * (1 + gradient * p) /
                                 (recovery + human_death);
    return std::sqrt(to_mosquitoes * 0.1 / (0.1 + mosquito_death) * 0.2 * biting / mosquito_death);
  }
};

}  // namespace users
