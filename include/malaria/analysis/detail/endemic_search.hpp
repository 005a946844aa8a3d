// The search for all endemic equilibria, including the unstable ones.
//
// For each set of strains that can circulate, it follows the dynamics and runs Newton's method from
// scattered starts, at the model's own strength of transmission and at stronger ones. Through each
// equilibrium found it traces the branch in that strength, round folds. That homotopy reaches
// equilibria to which no iteration converges. For a large model the scattered starts are left out.
#pragma once

#include <algorithm>

#include "malaria/analysis/detail/curve.hpp"
#include "malaria/analysis/detail/invasion.hpp"
#include "malaria/analysis/endemic.hpp"

namespace malaria::detail {

inline double infected_total(const Description& model, const Vector& x) {
  double total = 0;
  for (const Index i : model.infected) total += x[i];
  return total;
}

/// The system in which the strength of transmission may be varied. Infected births are among the
/// new infections, but scaling them would break a total that births and deaths conserve.
inline System with_totals_kept(const System& system) {
  const List<Arc>& arcs = system.arcs();
  const auto is_born_infected = [](const Arc& arc) { return arc.infection && arc.from == outside; };
  if (std::none_of(arcs.begin(), arcs.end(), is_born_infected)) return system;
  const List<Terms> gains =
      gains_of(system, conservation_laws(system, first_indices(system.size())));
  List<char> breaks_total(arcs.size());
  bool can_scale_another = false;
  for (Index k = 0; k < arcs.size(); ++k) {
    breaks_total[k] = is_born_infected(arcs[k]) && !gains[k].empty() ? 1 : 0;
    can_scale_another |= arcs[k].infection && breaks_total[k] == 0;
  }
  return can_scale_another ? system.without_scaling(std::move(breaks_total)) : system;
}

/// Makes the starting states for a search for endemic states.
class EndemicStart {
 public:
  Vector base;  // the disease-free equilibrium, or else a guess
  std::optional<double> r0;

  explicit EndemicStart(const System& system) : system_(system) {
    try {
      const Invasion invasion(system);
      base = invasion.state;
      r0 = invasion.r0;
    } catch (const Error&) {
      // Imported or self-sustaining infection has no R0, but may well have an equilibrium.
      base = rest_or_guess();
    }
  }

  /// The strength of transmission at which R0 is 1.
  double threshold() const { return r0.value_or(0) > 0 ? 1 / *r0 : 1.0; }

  /// The compartments in `seeds`, those occupied without infection, and all that these come to
  /// fill.
  Indices closure(const Indices& seeds) const {
    Vector x = Vector::Zero(base.size());
    for (Index i = 0; i < x.size(); ++i) x[i] = base[i] != 0 ? 0.1 : 0.0;
    for (const Index i : seeds) x[i] = 0.1 / static_cast<double>(seeds.size() + i);
    x = filled_from(system_, x, first_indices(x.size()), 0.1);
    return indices_where(x.size(), [&](Index i) { return x[i] != 0; });
  }

  InvariantSet invariant_set_on(const Indices& support) const {
    return {support, conservation_laws(system_, support), base};
  }

  /// The base state, with a small amount in every compartment of `support`.
  Vector lightly_infected(const Indices& support) const {
    double least = unit();
    for (const double amount : base) least = amount > 0 ? minimum(least, amount) : least;
    Vector start = base;
    for (const Index i : support) start[i] = start[i] == 0 ? 1e-4 * least : start[i];
    return start;
  }

  double unit() const { return largest(base) > 0 ? largest(base) : 1.0; }

 private:
  Vector rest_or_guess() const {
    try {
      return find_disease_free(system_);
    } catch (const Error&) {
      const ConservationLaws laws = conservation_laws(system_, first_indices(system_.size()));
      const Vector guess = anchor_of(system_, laws);
      return seeded(system_.model(), {system_.model().uninfected, laws, guess}, guess);
    }
  }

  const System& system_;
};

class EndemicSearch {
 public:
  explicit EndemicSearch(const System& system)
      : system_(with_totals_kept(system)), model_(system.model()), from_(system_) {}

  /// Where a branch was lost, in words; empty if none was.
  std::string lost_branch;

  /// Whether every endemic state occupies the same compartments, as with one strain, and the flows
  /// are smooth.
  bool has_one_support() const {
    return !system_.is_large() && !system_.recorded().has_kinks && absent_populations().empty() &&
           supports().size() == 1;
  }

  EndemicStates find() {
    if (model_.infected.empty()) model_.fail("no compartment is ", marked_infected);
    const double threshold = from_.threshold();
    strengths_ = {1.0, 3 * threshold, 300 * threshold};
    axis_ = {transmission_scale, 1e-6 * minimum(1, threshold), 1e4 * maximum(1, threshold)};
    if (system_.is_large()) {
      search_briefly(from_.closure(model_.infected));
    } else {
      const List<Indices> all = supports();
      for (const Index absent : absent_populations()) search_with(absent, all);
      for (const Indices& support : all) search(support, from_.lightly_infected(support));
    }
    std::erase_if(unrefined_, [&](const Vector& x) { return is_among(system_, found_, x); });
    if (found_.empty() && !unrefined_.empty()) keep(unrefined_.back());
    if (found_.empty() && !lost_branch.empty()) model_.fail(lost_branch);
    if (found_.empty() && from_.r0.value_or(infinity) > 1 + 100 * at_threshold) explain_absence();
    std::sort(found_.begin(), found_.end(), [&](const Vector& a, const Vector& b) {
      return infected_total(model_, a) < infected_total(model_, b);
    });
    return {found_, doubts()};
  }

 private:
  List<std::string> doubts() const {
    List<std::string> reasons;
    if (system_.is_large()) {
      reasons.push_back(text(
          "With more than ", small_model_limit,
          " compartments, the search follows the dynamics from light and from heavy infection of "
          "all strata, and traces the branch between their ends if they differ. It misses states "
          "in which a strain or an isolated patch that could be infected is not."));
    }
    if (!lost_branch.empty())
      reasons.push_back(text("The list of endemic states may be incomplete: ", lost_branch, '.'));
    if (const Indices absent = absent_populations(); !absent.empty()) {
      reasons.push_back(
          text("The disease-free state has no ", model_.names_of(absent),
               ", which can multiply once present. R0 holds only without it, and with "
               "it there may be further endemic states."));
    }
    if (!unrefined_.empty()) {
      reasons.push_back(text("The dynamics come to rest at ", model_.show(unrefined_.back()),
                             ", which is not an isolated equilibrium. There is a continuum of such "
                             "states, and the start decides which one a run reaches."));
    }
    if (!system_.recorded().switches.empty()) {
      reasons.emplace_back(
          "The flows have a switch (if_less) on the state. A steady state that lies on the switch "
          "is not listed, and one on its far side can be missed.");
    }
    return reasons;
  }

  /// The uninfected compartments that neither the base nor infection fills, but that could sustain
  /// themselves if they were brought in, as a second kind of mosquito can.
  Indices absent_populations() const {
    const Indices reached = from_.closure(model_.infected);
    const Indices place = positions_of(reached, system_.size());
    Indices absent = indices_where(system_.size(), [&](Index i) {
      return place[i] < 0 && !model_.is_infected(i) && !model_.is_auxiliary(i);
    });
    if (absent.empty()) return absent;
    // A sparse population, so that crowding does not hide its growth.
    const Vector low_density = 1e-3 * from_.lightly_infected(first_indices(system_.size()));
    const SparseJacobian derivatives = system_.linearize(low_density).jacobian;
    // Moving among empty compartments is not multiplying, so one of them needs births.
    List<char> is_born(system_.size());
    const Vector rates = system_.rates(low_density);
    for (Index k = 0; k < rates.size(); ++k) {
      const Arc& arc = system_.arcs()[k];
      if (arc.from == outside && arc.to != outside && rates[k] > 0) is_born[arc.to] = 1;
    }
    const List<char> multiplies = self_sustaining(derivatives);
    std::erase_if(absent, [&](Index i) { return multiplies[i] == 0 || is_born[i] == 0; });
    return absent;
  }

  /// Searches each support again, with plenty of a population that is absent from the base.
  void search_with(Index absent, const List<Indices>& supports) {
    for (Indices support : supports) {
      support.push_back(absent);
      support = from_.closure(support);
      Vector start = from_.lightly_infected(support);
      // It may have to outnumber a rival to hold its ground.
      for (const double plenty : {1.0, 30.0}) {
        start[absent] = plenty * from_.unit();
        search(support, start);
      }
    }
  }

  /// The sets of compartments that an endemic state can occupy, with the largest set last.
  List<Indices> supports() const {
    constexpr Index most = 64;
    List<Indices> all;
    const auto add = [&](const Indices& support) {
      if (std::find(all.begin(), all.end(), support) == all.end()) all.push_back(support);
    };
    for (const Index i : model_.infected) {
      const Indices support = from_.closure({i});
      if (transmits(support)) add(support);
    }
    const Index singles = all.size();
    for (Index k = 0; k < all.size() && all.size() < most; ++k) {
      for (Index single = 0; single < singles; ++single) {
        Indices both = all[k];
        both.insert(both.end(), all[single].begin(), all[single].end());
        add(from_.closure(both));
      }
    }
    // An import of infection fills compartments without any seed.
    if (const Indices unseeded = from_.closure({}); transmits(unseeded)) add(unseeded);
    const Indices whole = from_.closure(model_.infected);
    std::erase(all, whole);
    all.push_back(whole);
    return all;
  }

  bool transmits(const Indices& support) const {
    const Indices place = positions_of(support, system_.size());
    return std::any_of(system_.arcs().begin(), system_.arcs().end(),
                       [&](const Arc& arc) { return arc.infection && place[arc.to] >= 0; });
  }

  Settled settle(double strength, const Vector& start) const {
    const System scaled = system_.with(transmission_scale, strength);
    return EquilibriumSearch(scaled, invariant_set_).settle(start);
  }

  void search(const Indices& support, const Vector& start) {
    start_ = start;
    invariant_set_ = from_.invariant_set_on(support);
    const Face face(system_, start_);

    Vector reach = start_;
    List<Vector> rests;
    for (const double strength : strengths_) {
      const Settled end = settle(strength, start_);
      if (rests.empty() && end.converged &&
          infected_total(model_, end.state) > faded_fraction * infected_total(model_, start_))
        unrefined_.push_back(end.state);
      rests.push_back(end.state);
      if (!(largest(rests.back()) < runaway_factor * runaway_factor * from_.unit())) continue;
      for (const Index i : support)
        reach[i] = std::abs(rests.back()[i]) > std::abs(reach[i]) ? rests.back()[i] : reach[i];
    }
    rest_ = rests[0];
    for (Index k = 0; k < strengths_.size(); ++k) {
      if (!is_disease_free(model_, rests[k])) try_start(Face(system_, rests[k]), k, rests[k]);
      for (int attempt = 0; attempt < (k == 0 ? 32 : 6); ++attempt) {
        Vector x = reach;
        const double prevalence = std::pow(10.0, random_.uniform(-5, 0));
        for (const Index i : support) {
          x[i] *=
              std::pow(10.0, random_.uniform(-1.5, 0.2)) * (model_.is_infected(i) ? prevalence : 1);
        }
        try_start(face, k, x);
      }
    }
  }

  /// The search for a large model. It follows the dynamics from light and from heavy infection. If
  /// they end apart, an unstable state lies between their ends, and the branch through those leads
  /// to it.
  void search_briefly(const Indices& support) {
    start_ = from_.lightly_infected(support);
    invariant_set_ = from_.invariant_set_on(support);
    const Settled light = settle(1, start_);
    rest_ = light.state;
    const Settled strong =
        settle(maximum(30 * from_.threshold(), 10),
               light.converged && !is_disease_free(model_, rest_) ? rest_ : start_);
    const Settled heavy = strong.converged ? settle(1, strong.state) : strong;
    for (const Settled* end : {&light, &heavy}) {
      if (end->converged && !is_disease_free(model_, end->state)) keep(end->state);
    }
    // If the dynamics end on a limit cycle, there is still an equilibrium inside it.
    if (found_.empty() && !light.converged) try_start(Face(system_, rest_), 0, rest_);
    const bool bistable =
        found_.size() > 1 || (found_.size() == 1 && from_.r0.value_or(infinity) < 1);
    if (bistable) {
      const Vector upper = found_.back();
      try_start(Face(system_, upper), 0, upper);
    }
  }

  void try_start(const Face& face, Index k, const Vector& start) {
    const double strength = strengths_[k];
    const System scaled = system_.with(transmission_scale, strength);
    const std::optional<Vector> root = face.solve(scaled, start);
    if (!root || is_among(scaled, traced_[k], *root)) return;
    traced_[k].push_back(*root);
    if (k == 0) keep(*root);
    for (const Curve& curve : branch_through(system_, axis_, {strength, *root})) add_states(curve);
  }

  void add_states(const Curve& curve) {
    if (curve.lost_at) {
      lost_branch =
          text("the search for endemic equilibria did not converge: it lost a branch near ",
               model_.show(curve.lost_at->state), ", with transmission ",
               format_number(curve.lost_at->parameter, 4),
               " times its own, so there may be states beyond those that it found");
    }
    for (Index other = 0; other < strengths_.size(); ++other) {
      for (const Vector& state : curve.states_at(strengths_[other])) {
        traced_[other].push_back(state);
        const std::optional<Vector> polished =
            other == 0 ? curve.face().solve(system_, state) : std::nullopt;
        if (polished) keep(*polished);
      }
    }
  }

  void keep(Vector x) {
    for (const Index i : system_.recorded().counters) x[i] = from_.base[i];
    const bool balanced = system_.linearize(x).imbalance(first_indices(x.size())) < balanced_change;
    if (!balanced || is_among(system_, found_, x)) return;
    require_equilibrium(system_, invariant_set_, x);
    found_.push_back(x);
  }

  /// Infection invades but no equilibrium was found. That is an answer only if the dynamics show
  /// why: the epidemic burns out, or the population grows without bound.
  void explain_absence() {
    system_.require_finite(start_);
    // Where many totals are conserved, as in a closed epidemic with several outcomes, there may be
    // no step from the start to the totals of the base. The dynamics then keep the start's own.
    if (rest_ == start_) {
      const InvariantSet own{invariant_set_.free, invariant_set_.laws, start_};
      rest_ = EquilibriumSearch(system_, own).settle(start_).state;
    }
    const bool unbounded = largest(rest_) > 1e3 * runaway_factor * largest(start_);
    if (unbounded ||
        runaway_factor * infected_total(model_, rest_) < infected_total(model_, start_))
      return;
    for (const Indices& members : populations_of(system_)) {
      Terms total;
      for (const Index i : members) total.push_back({i, 1.0});
      if (runaway_factor * gross_dot(total, rest_) < dot(total, from_.base)) {
        model_.fail("there is no endemic equilibrium: under infection the population of ",
                    model_.names_of(members), " dies out");
      }
    }
    // Where nobody recovers, a whole conserved total ends up infected. The susceptibles are then 0,
    // which logarithmic coordinates cannot reach.
    constexpr double leftover = 1e-25;
    const Vector end = (rest_.array().abs() < leftover * largest(rest_)).select(0.0, rest_);
    const auto keeps_total = [&](const Terms& law) {
      return std::abs(dot(law, end - from_.base)) <= kept_total * gross_dot(law, end);
    };
    if (!is_disease_free(model_, end) &&
        std::all_of(invariant_set_.laws.begin(), invariant_set_.laws.end(), keeps_total))
      keep(end);
    if (!found_.empty()) return;
    model_.fail("the search for endemic equilibria did not converge; it ended near ",
                model_.show(rest_));
  }

  System system_;
  const Description& model_;
  EndemicStart from_;
  List<double> strengths_;
  Axis axis_{};
  Random random_{1};
  // For each strength of transmission, the states on branches that have been traced.
  Array<List<Vector>, 3> traced_;
  List<Vector> found_;
  List<Vector>
      unrefined_;  // where the dynamics came to rest, which Newton's method may not confirm
  InvariantSet invariant_set_;  // that of the last run of the dynamics at the model's own strength
  Vector start_;                // the start of that run
  Vector rest_;                 // the end of that run
};

template <class>
EndemicStates find_endemic(const System& system) {
  const UntrappedArithmetic untrapped;
  EndemicSearch search(system);
  EndemicStates found = search.find();
  if (!search.lost_branch.empty()) system.model().fail(search.lost_branch);
  return found;
}

}  // namespace malaria::detail
