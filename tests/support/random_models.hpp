// Random host-vector models in the forms that papers print, and properties that they must have.
#pragma once

#include <string>

#include "malaria/analysis/endemic.hpp"
#include "malaria/analysis/stability.hpp"
#include "malaria/numerics/random.hpp"
#include "malaria/simulation/observe.hpp"

namespace support {

class RandomModel {
 public:
  explicit RandomModel(std::uint64_t seed) : random_(seed) {}

  /// With humans in `classes` that are all alike, and perhaps a latent stage of almost no length.
  malaria::DynamicModel build(int classes, bool brief_stage) const {
    malaria::Layout layout("Random");
    const malaria::Strata all(classes);
    const int biting = layout.parameter("biting", biting_, malaria::positive);
    const int temperature = layout.parameter("temperature", temperature_, malaria::real);
    const malaria::Family s = layout.compartments("S", all, people_ / classes);
    const auto family = [&](bool wanted, const char* name, malaria::Role role) {
      return wanted ? layout.compartments(name, all, 0, role) : malaria::Family{};
    };
    const malaria::Family brief = family(brief_stage, "B", malaria::infected);
    const malaria::Family e = family(latent_, "E", malaria::infected);
    const malaria::Family ill = family(true, "I", malaria::infected);
    const malaria::Family r = family(immune_, "R", malaria::Role::uninfected);
    const malaria::Family level = family(hill_ > 0, "immunity", malaria::auxiliary);
    const int sv = layout.compartment("Sv", density_ * people_);
    const int iv = layout.compartment("Iv", 0, malaria::infected);
    return {layout, [=, *this](const auto& x, const auto& p, const auto& t, auto& flow) {
              using T = std::remove_cvref_t<decltype(t)>;
              const T n = malaria::total(x, s, brief, e, ill, r);
              const T bites = p[biting] * x[iv] / n;
              const T force = 0.5 * (poisson_ ? unit_ * (1 - exp(-bites / unit_)) : bites);
              const T recovery = dietz_ ? force / (exp(force / recovery_) - 1) : T(recovery_);
              for (int c = 0; c < classes; ++c) {
                const int first = latent_ ? e[c] : ill[c];
                const T share = hill_ > 0 ? 1 / (1 + pow(x[level[c]], hill_)) : T(1.0);
                flow.infection(s[c], brief_stage ? brief[c] : first,
                               (share * force + import_) * x[s[c]]);
                if (brief_stage) flow.transfer(brief[c], first, 1e8 * unit_ * x[brief[c]]);
                if (latent_) flow.transfer(e[c], ill[c], onset_ * x[e[c]]);
                flow.transfer(ill[c], immune_ ? r[c] : s[c], recovery * x[ill[c]]);
                if (immune_) flow.transfer(r[c], s[c], waning_ * x[r[c]]);
                if (hill_ > 0) flow.change(level[c], waning_ * (force / recovery_ - x[level[c]]));
                if (births_ == Births::none) continue;
                flow.inflow(s[c], death_ * (births_ == Births::fixed ? T(people_) : n) / classes);
                for (const malaria::Family& one : {s, brief, e, ill, r}) {
                  if (one.size() > 0) flow.outflow(one[c], death_ * x[one[c]]);
                }
                if (births_ == Births::fixed) flow.outflow(ill[c], fatality_ * x[ill[c]]);
              }
              const T survival = exp(-0.1 / (malaria::max(p[temperature] - 16, 0.0) / 111));
              flow.inflow(sv, T(mortality_ * density_ * people_));
              flow.infection(sv, iv,
                             0.3 * survival * p[biting] * malaria::total(x, ill) / n * x[sv]);
              flow.outflow(sv, mortality_ * x[sv]);
              flow.outflow(iv, mortality_ * x[iv]);
              flow.observe("prevalence", malaria::total(x, ill) / n);
            }};
  }

  /// What is wrong, or nothing. A refusal is thrown.
  std::string fault() const {
    const malaria::DynamicModel model = build(1, false);
    const auto states = malaria::endemic_equilibria(model);
    for (const malaria::DynamicModel& form : {model, build(classes_, classes_ == 1)}) {
      if (std::string problem = r0_fault(form); !problem.empty()) return problem;
      if (form.size() == model.size()) continue;
      const auto others = malaria::endemic_equilibria(form);
      if (others.size() != states.size()) return "the number of endemic states changes";
      for (std::size_t k = 0; k < states.size(); ++k) {
        if (!is_near(prevalence(form, others[k]), prevalence(model, states[k]), 1e-4))
          return "an endemic state moves";
        if (malaria::stability(form, others[k]).verdict == malaria::Verdict::unstable &&
            is_stable(model, states[k]))
          return "a verdict changes";
      }
    }
    return run_fault(model, states);
  }

 private:
  enum class Births { none, equal_to_deaths, fixed };

  static bool is_near(double a, double b, double share) {
    return std::abs(a - b) <= share * std::abs(b);
  }
  static double prevalence(const malaria::DynamicModel& model, const Eigen::VectorXd& x) {
    return malaria::observe(model, x, "prevalence");
  }
  static bool is_stable(const malaria::DynamicModel& model, const Eigen::VectorXd& x) {
    return malaria::stability(model, x).verdict == malaria::Verdict::stable;
  }

  double between(double lower, double upper) {
    return lower * std::pow(upper / lower, random_.uniform());
  }
  bool is_stochastic(double share) { return random_.uniform() < share; }

  double formula_r0() const {
    const double death = births_ == Births::none ? 0 : death_;
    const double survival = temperature_ > 16 ? std::exp(-11.1 / (temperature_ - 16)) : 0.0;
    const double reach = latent_ ? onset_ / (onset_ + death) : 1.0;
    const double loss = recovery_ + death + (births_ == Births::fixed ? fatality_ : 0.0);
    return biting_ * std::sqrt(0.5 * 0.3 * density_ * survival * reach / (mortality_ * loss));
  }

  std::string r0_fault(const malaria::DynamicModel& model) const {
    try {
      const double r0 = malaria::basic_reproduction_number(model);
      if (import_ > 0) return "R0 is given despite an import";
      return is_near(r0, formula_r0(), 1e-8) ? "" : "R0 is not that of the formula";
    } catch (const malaria::Error& error) {
      if (import_ > 0 && std::string(error.what()).find("imports infection") != std::string::npos)
        return "";
      throw;
    }
  }

  std::string run_fault(const malaria::DynamicModel& model,
                        const std::vector<Eigen::VectorXd>& states) const {
    const bool invades = import_ > 0 || formula_r0() > 1;
    if (invades && states.empty()) return "no endemic state is listed";
    const auto stable = [&](const Eigen::VectorXd& x) { return is_stable(model, x); };
    if (invades && std::none_of(states.begin(), states.end(), stable))
      return "";  // it goes in cycles
    Eigen::VectorXd start = Eigen::VectorXd::Zero(model.size());
    start[model.index("S[1]")] = 0.9 * people_;
    start[model.index("I[1]")] = 0.1 * people_;
    start[model.index("Sv")] = density_ * people_;
    const double end =
        prevalence(model, malaria::simulate(model, start, {0, 1e9 / unit_}).final_state());
    if (!invades && end < 1e-9) return "";
    const auto is_reached = [&](const Eigen::VectorXd& x) {
      return is_near(end, prevalence(model, x), 1e-4) && stable(x);
    };
    return std::any_of(states.begin(), states.end(), is_reached)
               ? ""
               : "a long run ends on no stable state that was listed";
  }

  malaria::detail::Random random_;
  double people_ = between(1e-3, 1e9);
  double unit_ = between(1e-3, 1e3);  // of time, in days
  double biting_ = unit_ * between(0.05, 1);
  double density_ = between(0.1, 30);
  double recovery_ = unit_ * between(2e-3, 0.2);
  double onset_ = unit_ * between(0.03, 0.2);
  double waning_ = unit_ * between(1e-3, 0.03);
  double death_ = unit_ * between(3e-5, 3e-4);
  double fatality_ = death_ * between(0.01, 10);
  double mortality_ = unit_ * between(0.03, 0.3);
  double temperature_ = random_.uniform(14, 34);
  double import_ = is_stochastic(0.1) ? unit_ * between(1e-8, 1e-3) : 0.0;
  double hill_ = is_stochastic(0.4) ? between(0.3, 3) : 0.0;
  Births births_ = static_cast<Births>(random_.uniform(0, 3));
  bool latent_ = is_stochastic(0.4);
  bool immune_ = is_stochastic(0.5);
  bool poisson_ = is_stochastic(0.3);
  bool dietz_ = is_stochastic(0.3);
  int classes_ =
      is_stochastic(0.5)
          ? 1
          : (is_stochastic(0.95) ? 2 : (is_stochastic(0.8) ? 3 : 60));  // 1 adds a stage instead
};

}  // namespace support
