// Takes the theorems in an order in which each can rest on those before it. A hypothesis is used
// only if it has been proved here.
#pragma once

#include "malaria/core/detail/claims.hpp"
#include "malaria/theorems/dfe_global.hpp"
#include "malaria/theorems/dfe_local.hpp"
#include "malaria/theorems/endemic_global.hpp"
#include "malaria/theorems/endemic_local.hpp"
#include "malaria/theorems/endemic_unique.hpp"
#include "malaria/theorems/forward_bifurcation.hpp"
#include "malaria/theorems/positivity.hpp"

namespace malaria::detail {

/// The result of one step, or why there is none. Each step has its own limit on work.
template <class Value>
class ProofStep {
 public:
  /// As FractionField::allow counts it. Once all steps together have used up the second, each gets
  /// only a little more, which bounds the whole time.
  static constexpr Index allowance = 2'500'000;
  static constexpr Index whole_allowance = 10'000'000;

  std::string problem;

  /// `work` gives the Value, or gives up. The first of several problems is kept.
  template <class Work>
  void make(FractionField& field, const Work& work) {
    if (value_) return;
    field.allow(std::clamp(whole_allowance - field.spent(), allowance / 25, allowance));
    try {
      value_.reset(
          new Value(work()));  // NOLINT: the Value is built in place, since others refer to it
    } catch (const NoClosedForm& why) {
      if (problem.empty()) problem = why.what();
    }
  }

  explicit operator bool() const { return value_ != nullptr; }

  /// If this step failed, a step that needs it gives up for the same reason.
  void require() const {
    if (!value_) give_up(problem);
  }

  Value& operator*() const {
    require();
    return *value_;
  }
  Value* operator->() const { return &**this; }

 private:
  std::unique_ptr<Value> value_;
};

/// A model that is too large gets an empty algebra, since a full one would take long to set up.
inline Algebra algebra_for(const System& system, Index spare_variables) {
  if (RationalModel::is_too_large(system)) return {Description{}, {}, nullptr, 1};
  const Vector ones = Vector::Ones(system.size());
  return {system.model(), system.parameters(), ones.data(),
          RationalModel::further_variables(system) + spare_variables};
}

/// A model in exact form, with its disease-free equilibrium and its threshold.
class ExactAnalysis {
 public:
  Algebra algebra;
  ProofStep<RationalModel> model;
  ProofStep<ProofPrinter> print;
  ProofStep<RationalDiseaseFree> disease_free;
  ProofStep<Threshold> threshold;
  ProofStep<ForceEquations> by_forces;
  ProofStep<EndemicFamily> family;

  /// The later steps add assumptions, so they are taken only when asked for.
  ExactAnalysis(const System& system, const Indices& held, Index spare_variables = 0)
      : algebra(algebra_for(system, spare_variables)) {
    model.make(algebra, [&] { return RationalModel(algebra, system, held); });
    print.make(algebra, [&] { return ProofPrinter(*model); });
  }

  void find_threshold() {
    disease_free.make(algebra, [&] { return RationalDiseaseFree(*model); });
    threshold.make(algebra, [&] {
      print->name_disease_free(disease_free->symbols);
      return Threshold(*model);
    });
  }

  /// The first so many assumptions, after the one that every proof makes.
  List<ProofPrinter::Printed> assumptions(Index count) {
    List<ProofPrinter::Printed> all{{"parameters are positive, and probabilities below 1", ""}};
    algebra.allow(500'000);
    for (Index k = 0; k < count; ++k) all.push_back(print->assumption(model->assumptions[k]));
    return all;
  }

  void find_endemic_family() {
    by_forces.make(algebra, [&] { return ForceEquations(*model); });
    family.make(algebra, [&] { return EndemicFamilySearch(*model, *by_forces)(); });
  }
};

class Prover : public ExactAnalysis {
  using Kind = TheoremKind;

 public:
  /// The assumptions that positivity was decided under, which are the first of the model's.
  Index first_assumptions = 0;
  /// A condition under which the disease-free equilibrium does attract, where R0 < 1 was not shown
  /// to be one.
  ProofStep<Finding> lower_threshold;
  ProofStep<InvariantRegion> region;

  /// The theorems about R0 > 1 take most of the time, and are left out unless `last` is one of
  /// them.
  Prover(const System& system, const Indices& held, Kind last = Kind::endemic_globally_stable)
      : ExactAnalysis(system, held) {
    decide(Kind::positivity, [&] { return prove_positivity(*model, *print); });
    if (model) first_assumptions = model->assumptions.size();
    find_threshold();
    region.make(algebra, [&] {
      disease_free.require();
      return InvariantRegion(*model, *print);
    });
    decide(Kind::invariant_region, [&] { return region->prove(); });
    decide(Kind::dfe_locally_stable, [&] { return prove_dfe_local(*model, *threshold, *print); });
    prepare_global_arguments();
    find_endemic_family();
    decide_below_threshold();
    if (last >= Kind::endemic_unique) decide_above_threshold();
  }

  const ProofStep<Finding>& operator[](Kind theorem) const { return findings_[theorem]; }
  bool is_proved(Kind theorem) const {
    return findings_[theorem] && !findings_[theorem]->counterexample;
  }
  bool is_refuted(Kind theorem) const {
    return findings_[theorem] && findings_[theorem]->counterexample;
  }

 private:
  struct Shown {};

  template <class Work>
  void decide(Kind theorem, const Work& work) {
    findings_[theorem].make(algebra, work);
  }

  /// A search that finds nothing leaves the reason to the attempt at a proof.
  template <class Search>
  void try_to_refute(Kind theorem, const Search& search) {
    const std::string problem = findings_[theorem].problem;
    decide(theorem, [&] {
      std::optional<Finding> found = search();
      if (!found) give_up("no counterexample was found");
      return *found;
    });
    findings_[theorem].problem = problem;
  }

  void require(Kind theorem) const {
    findings_[theorem].require();
    if (is_refuted(theorem))
      give_up("the proof needs ", theorem_names[theorem], ", which is false");
  }

  /// A counterexample to one theorem may be one to another.
  void also_refutes(Kind from, Kind to) {
    if (is_refuted(from) && is_proved(to))
      fail("internal error: ", theorem_names[to], " was both proved and refuted");
    if (is_refuted(from)) decide(to, [&] { return *findings_[from]; });
  }

  void also_proves(Kind from, Kind to, const std::string& proof) {
    if (is_proved(from))
      decide(to,
             [&] { return corollary(text("It follows from ", theorem_names[from], '.'), proof); });
  }

  void prepare_global_arguments() {
    bounds_.make(algebra, [&] {
      require(Kind::positivity);
      require(Kind::dfe_locally_stable);
      require_linear_without_infection(*model);
      require_denominators_apart_from_zero(*model, *print);
      region->require_bounded();
      return LimitBounds(*model);
    });
    no_empty_compartment_.make(algebra, [&] {
      require(Kind::positivity);
      require_no_empty_compartment(*model, *threshold);
      return Shown{};
    });
  }

  void decide_below_threshold() {
    comparison_.make(algebra, [&] { return Comparison(*model, *threshold, *bounds_, *print); });
    decide(Kind::dfe_globally_stable, [&] { return comparison_->prove_below_threshold(); });
    decide(Kind::dfe_globally_stable_at_threshold, [&] {
      require(Kind::dfe_globally_stable);
      return comparison_->prove_at_threshold();
    });
    decide(Kind::forward_bifurcation, [&] {
      require(Kind::dfe_locally_stable);
      return prove_forward(*model, *threshold, *print);
    });
    also_proves(
        Kind::dfe_globally_stable_at_threshold, Kind::no_endemic_below_threshold,
        "The disease-free equilibrium attracts every run, so there is no other equilibrium.");
    decide(Kind::no_endemic_below_threshold, [&] {
      no_empty_compartment_.require();
      return prove_no_endemic(*model, *threshold, *family, *print);
    });
    try_to_refute(Kind::no_endemic_below_threshold, [&] {
      require(Kind::dfe_locally_stable);
      return endemic_below_threshold(*model, *threshold, *family);
    });
    // The endemic branch then starts on the side where R0 < 1, among positive states.
    if (threshold && threshold->driven && is_proved(Kind::positivity))
      also_refutes(Kind::forward_bifurcation, Kind::no_endemic_below_threshold);
    also_refutes(Kind::no_endemic_below_threshold, Kind::dfe_globally_stable);
    also_refutes(Kind::dfe_locally_stable, Kind::dfe_globally_stable);
    also_refutes(Kind::dfe_globally_stable, Kind::dfe_globally_stable_at_threshold);
    if (!is_proved(Kind::dfe_globally_stable))
      lower_threshold.make(algebra, [&] { return comparison_->lower_threshold(); });
  }

  void decide_above_threshold() {
    decide(Kind::endemic_unique, [&] {
      no_empty_compartment_.require();
      require(Kind::dfe_locally_stable);
      return Uniqueness(*model, *threshold, *by_forces, *print).prove();
    });
    also_refutes(Kind::endemic_unique, Kind::endemic_globally_stable);
    decide(Kind::endemic_globally_stable, [&] {
      no_empty_compartment_.require();
      return EndemicAttraction(*model, *threshold, *bounds_, *print).by_volterra(*family);
    });
    decide(Kind::endemic_globally_stable, [&] {
      no_empty_compartment_.require();
      std::optional<Finding> found = EndemicAttraction(*model, *threshold, *bounds_, *print)
                                         .by_reduction(is_proved(Kind::endemic_unique));
      if (!found) give_up("the limit system is neither planar nor cooperative");
      return *found;
    });
    also_proves(Kind::endemic_globally_stable, Kind::endemic_unique,
                "One endemic equilibrium attracts every run with infection, as shown below, so "
                "there is no other.");
    also_proves(Kind::endemic_globally_stable, Kind::endemic_locally_stable,
                "As shown below, the endemic equilibrium is the only compact invariant set of "
                "positive states. It is therefore the global attractor of the runs with infection, "
                "and a global attractor is stable.");
    try_to_refute(Kind::endemic_locally_stable, [&] {
      require(Kind::dfe_locally_stable);
      return unstable_endemic(*model, *threshold, *family);
    });
    decide(Kind::endemic_locally_stable, [&] {
      threshold->require_one_block();
      return prove_endemic_local(*model, *family, *print);
    });
    also_refutes(Kind::endemic_locally_stable, Kind::endemic_globally_stable);
  }

  Array<ProofStep<Finding>, theorem_names.size()> findings_;
  /// These exist only if the runs are positive and bounded, and those without infection converge.
  ProofStep<LimitBounds> bounds_;
  ProofStep<Comparison> comparison_;
  ProofStep<Shown> no_empty_compartment_;
};

}  // namespace malaria::detail
