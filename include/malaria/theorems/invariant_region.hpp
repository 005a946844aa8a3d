// invariant_region: no population passes its disease-free size, and a larger one falls toward it.
// Where that is false, as with infected immigrants, runs may still be bounded.
#pragma once

#include "malaria/theorems/finding.hpp"

namespace malaria::detail {

/// The subsets of some compartments, the largest first. Of a long list it gives only the whole, and
/// each one alone.
inline List<Indices> subsets_of(const Indices& members) {
  constexpr Index most_members = 8;
  List<Indices> subsets{Indices{}};
  for (const Index i : members) {
    for (Index k = members.size() > most_members ? 0 : subsets.size() - 1; k >= 0; --k) {
      subsets.push_back(subsets[k]);
      subsets.back().push_back(i);
    }
  }
  subsets.erase(subsets.begin());
  if (members.size() > most_members) subsets.push_back(members);
  sort_stably(subsets, [](const Indices& a, const Indices& b) { return a.size() > b.size(); });
  return subsets;
}

/// The rate of change of a sum of compartments, apart by the kind of flow.
struct SplitChange {
  Fraction linear;
  Fraction nonlinear;

  SplitChange(RationalModel& model, const Indices& members) {
    const auto part = [&](bool is_linear) {
      return model.sum_over(members, [&](Index i) {
        return model.change_by(
            i, [&](const ExactFlow& flow) { return model.is_linear(flow.rate) == is_linear; });
      });
    };
    linear = part(true);
    nonlinear = part(false);
  }
};

class InvariantRegion {
 public:
  InvariantRegion(RationalModel& model, ProofPrinter& print) : model_(model), print_(print) {}

  Finding prove() {
    std::string doubted;
    for (const Indices& members : model_.populations) {
      if (is_attracted(members)) continue;
      const Fraction total = model_.total_of(members);
      const Substitutions on_edge = joined(
          model_.on_totals_without({}), model_.scaled_to(total, model_.disease_free_size(members)));
      const std::optional<ExactExample> example =
          ExampleSearch(model_, on_edge).where_positive({model_.change_of(total)}, true);
      if (example && std::none_of(members.begin(), members.end(),
                                  [&](Index i) { return model_.is_in_total(i); }))
        return refuted_at(*example,
                          text(print_.plain(total), " has its disease-free size, and grows"));
      doubted = print_.plain(total);
    }
    if (!doubted.empty())
      give_up(doubted, " was not shown to fall wherever it is above its disease-free size");
    return {"Each population falls wherever it is above its disease-free size.", [this] {
              return why_bounded() +
                     "So each bound holds for all time if it holds at the start, and every run "
                     "approaches the region where all of them hold.";
            }};
  }

  /// Gives up unless every run is bounded. Call it only where positivity holds.
  void require_bounded() {
    for (const Indices& members : model_.populations) {
      if (!is_bounded(members) && is_attracted(members)) attracted_.push_back(members);
    }
    for (Index before = -1; std::exchange(before, decaying_.size()) != decaying_.size();) {
      for (const Indices& population : model_.populations) {
        for (const Indices& members : subsets_of(population)) {
          if (!is_bounded(members) && decays(members)) decaying_.push_back(members);
        }
      }
    }
    if (!is_bounded(model_.all())) give_up("the runs were not shown to be bounded");
  }

  /// The argument for the bounds that have been found, in LaTeX.
  std::string why_bounded() {
    std::string words;
    for (const Indices& members : model_.populations) {
      if (!is_attracted(members)) continue;
      const std::string total = print_.joined(members, " + ").latex;
      const Fraction change = model_.change_of(model_.total_of(members));
      words += change.is_zero() ? text("The total $", total, "$ is constant. ")
                                : text(display('(', total, ")' = ", print_.latex(change)),
                                       "is negative wherever $", total, " > ",
                                       print_.latex(model_.disease_free_size(members)), "$. ");
    }
    for (const Indices& members : decaying_) {
      words += text(display('(', print_.joined(members, " + ").latex, R"()' \le )",
                            print_.latex(SplitChange(model_, members).linear)),
                    "is negative wherever that sum is large, since any other compartment that adds "
                    "to it is bounded. ");
    }
    return words;
  }

 private:
  /// The change must be negative above the disease-free size, also if only one member is occupied.
  bool is_attracted(const Indices& members) {
    const Fraction total = model_.total_of(members);
    const Fraction change = model_.change_of(total);
    if (change.is_zero()) return true;
    const Fraction above = model_.algebra.sum(
        {model_.disease_free_size(members), model_.algebra.variable(model_.excess)});
    const Fraction fall = -model_.algebra.substituted(change, model_.scaled_to(total, above));
    return std::all_of(members.begin(), members.end(),
                       [&](Index i) { return model_.is_positive_given(fall, {i}); });
  }

  bool is_bounded(const Indices& members) const {
    const auto is_in = [](const List<Indices>& sums, Index i) {
      return std::any_of(sums.begin(), sums.end(),
                         [&](const Indices& own) { return contains(own, i); });
    };
    return std::all_of(members.begin(), members.end(), [&](Index i) {
      return is_in(attracted_, i) || is_in(decaying_, i) || model_.is_in_total(i);
    });
  }

  /// Whether the sum's change is at most linear, falls with each member, and rises only with
  /// compartments that are bounded.
  bool decays(const Indices& members) {
    const SplitChange change(model_, members);
    const Indices all = model_.all();
    return model_.signs.is_nonpositive(change.nonlinear) &&
           std::all_of(all.begin(), all.end(), [&](Index i) {
             const Fraction slope = model_.derivative(change.linear, i);
             return contains(members, i) ? model_.signs.is_negative(slope)
                                         : is_bounded({i}) || model_.signs.is_nonpositive(slope);
           });
  }

  RationalModel& model_;
  ProofPrinter& print_;
  List<Indices> attracted_;
  List<Indices> decaying_;
};

}  // namespace malaria::detail
