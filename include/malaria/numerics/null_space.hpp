// The null space of a sparse matrix, by Gaussian elimination. Conservation laws are found this way.
//
// Whether a coefficient has cancelled decides the result, and a fixed threshold cannot tell that
// when rates span many decades. So each coefficient carries the size of the terms that it came
// from.
#pragma once

#include <algorithm>
#include <queue>
#include <utility>

#include "malaria/numerics/matrix.hpp"

namespace malaria::detail {

/// A coefficient, with the total size of the terms that it is the sum of.
struct Coefficient {
  Index unknown;
  double net;
  double gross;
};
using Equation = List<Coefficient>;

/// A sum below this fraction of its terms counts as zero. That allows for long sums, and for
/// constants such as 1/3 that a model rounds.
inline constexpr double sum_noise = 1e-12;

/// Adds up the coefficients of each unknown, and drops those that cancel.
inline void collect(Equation& equation) {
  sort_stably(equation,
              [](const Coefficient& a, const Coefficient& b) { return a.unknown < b.unknown; });
  Index kept = 0;
  for (Index k = 0; k < equation.size();) {
    Coefficient total{equation[k].unknown, 0, 0};
    ExactSum sum;
    for (; k < equation.size() && equation[k].unknown == total.unknown; ++k) {
      sum.add(equation[k].net);
      total.gross += equation[k].gross;
    }
    total.net = sum.value();
    if (std::abs(total.net) > sum_noise * total.gross) equation[kept++] = total;
  }
  equation.erase(equation.begin() + kept, equation.end());
}

/// Takes equations one at a time, and solves each for one unknown.
class Elimination {
 public:
  explicit Elimination(Index unknowns) : solved_(unknowns), formulas_(unknowns) {}

  bool is_solved(Index unknown) const { return solved_[unknown] != 0; }

  /// Solves the equation for the unknown with the highest `merit(coefficient)`, and returns that
  /// unknown. Returns -1 if the equation follows from earlier ones, or if every merit is negative.
  template <class Merit>
  Index add(Equation equation, const Merit& merit) {
    for (const Coefficient& c : equation) refresh(c.unknown);
    substitute_into(equation);
    const auto best =
        std::max_element(equation.begin(), equation.end(),
                         [&](const auto& a, const auto& b) { return merit(a) < merit(b); });
    if (best == equation.end() || merit(*best) < 0) return -1;
    const Index unknown = best->unknown;
    solve_for(best - equation.begin(), std::move(equation));
    return unknown;
  }

  /// Adds many equations to an empty elimination, in the order of Markowitz (1957): next comes the
  /// pivot that can create the fewest new coefficients. That keeps the formulas short, however the
  /// unknowns are numbered or linked. Equations must be collected, and no merit may be negative.
  template <class Merit>
  void add_all(List<Equation> equations, const Merit& merit) {
    // For each unknown, the equations that hold it or once did.
    List<Indices> users(solved_.size());
    Indices counts(solved_.size());  // For each unknown, how many unsolved equations hold it now.
    List<Equation> last;
    for (Index e = 0; e < equations.size(); ++e) {
      if (equations[e].size() > crowded) last.push_back(std::exchange(equations[e], {}));
      for (const Coefficient& c : equations[e]) {
        users[c.unknown].push_back(e);
        ++counts[c.unknown];
      }
    }
    using Choice = std::pair<Index, Index>;  // the fill that an equation may cause, and its number
    std::priority_queue<Choice, std::vector<Choice>, std::greater<>> queue;
    const auto fill_by = [&](Index e, Index pivot) {
      return (equations[e].size() - 1) * (counts[equations[e][pivot].unknown] - 1);
    };
    for (Index e = 0; e < equations.size(); ++e) {
      if (!equations[e].empty()) queue.push({fill_by(e, pivot_of(equations[e], counts, merit)), e});
    }
    while (!queue.empty()) {
      const auto [expected, e] = queue.top();
      queue.pop();
      if (equations[e].empty()) continue;
      const Index pivot = pivot_of(equations[e], counts, merit);
      if (fill_by(e, pivot) > expected) {
        queue.push({fill_by(e, pivot), e});
        continue;
      }
      const Index unknown = equations[e][pivot].unknown;
      for (const Coefficient& c : equations[e]) --counts[c.unknown];
      solve_for(pivot, std::exchange(equations[e], {}));
      for (const Index other : std::exchange(users[unknown], {})) {
        const Index before = equations[other].size();
        substitute(unknown, equations[other], [&](Index changed, Index by) {
          counts[changed] += by;
          if (by > 0) users[changed].push_back(other);
        });
        if (equations[other].size() < before && !equations[other].empty())
          queue.push({fill_by(other, pivot_of(equations[other], counts, merit)), other});
      }
    }
    for (Equation& equation : last) add(std::move(equation), merit);
  }

  /// A solved unknown in terms of the unsolved.
  const Equation& formula(Index unknown) {
    refresh(unknown);
    return formulas_[unknown];
  }

 private:
  /// An equation with more unknowns than this would be rewritten at every step, so it is solved
  /// last.
  static constexpr Index crowded = 48;

  /// Of the coefficients with nearly the highest merit, the one whose unknown is in the fewest
  /// equations.
  template <class Merit>
  static Index pivot_of(const Equation& equation, const Indices& counts, const Merit& merit) {
    double highest = 0;
    for (const Coefficient& c : equation) highest = maximum(highest, merit(c));
    Index best = -1;
    for (Index k = 0; k < equation.size(); ++k) {
      if (merit(equation[k]) < 0.5 * highest) continue;
      if (best < 0 || counts[equation[k].unknown] < counts[equation[best].unknown]) best = k;
    }
    return best;
  }

  void solve_for(Index place, Equation&& equation) {
    const Coefficient pivot = equation[place];
    equation.erase(equation.begin() + place);
    for (Coefficient& c : equation)
      c = {c.unknown, -c.net / pivot.net, c.gross / std::abs(pivot.net)};
    formulas_[pivot.unknown] = std::move(equation);
    solved_[pivot.unknown] = 1;
  }

  static Coefficient product(const Coefficient& factor, const Coefficient& part) {
    return {part.unknown, factor.net * part.net,
            maximum(factor.gross * std::abs(part.net), std::abs(factor.net) * part.gross)};
  }

  /// Puts the formula of one unknown into an equation, by merging the two sorted lists. It calls
  /// `on_change(unknown, 1)` for each unknown that enters, and with -1 for each that cancels.
  template <class OnChange>
  void substitute(Index unknown, Equation& equation, const OnChange& on_change) {
    const auto place =
        std::lower_bound(equation.begin(), equation.end(), unknown,
                         [](const Coefficient& c, Index wanted) { return c.unknown < wanted; });
    if (place == equation.end() || place->unknown != unknown) return;
    const Coefficient factor = *place;
    equation.erase(place);
    merged_.clear();
    auto own = equation.begin();
    for (const Coefficient& part : formulas_[unknown]) {
      for (; own != equation.end() && own->unknown < part.unknown; ++own) merged_.push_back(*own);
      Coefficient sum = product(factor, part);
      const bool is_new = own == equation.end() || own->unknown != part.unknown;
      if (!is_new) {
        sum = {sum.unknown, sum.net + own->net, sum.gross + own->gross};
        ++own;
      }
      const bool stays = std::abs(sum.net) > sum_noise * sum.gross;
      if (stays) merged_.push_back(sum);
      if (stays == is_new) on_change(sum.unknown, stays ? 1 : -1);
    }
    merged_.insert(merged_.end(), own, equation.end());
    std::swap(equation, merged_);
  }

  void substitute_into(Equation& equation) const {
    Equation result;
    for (const Coefficient& c : equation) {
      if (!is_solved(c.unknown)) result.push_back(c);
      for (const Coefficient& part : formulas_[c.unknown]) result.push_back(product(c, part));
    }
    collect(result);
    equation = std::move(result);
  }

  bool is_stale(Index unknown) const {
    return std::any_of(formulas_[unknown].begin(), formulas_[unknown].end(),
                       [&](const Coefficient& c) { return is_solved(c.unknown); });
  }

  /// Substitutes the unknowns that have been solved since into a formula, and into those that it
  /// reads, so that no chain of substitutions is followed twice.
  void refresh(Index unknown) {
    if (!is_stale(unknown)) return;
    Indices open{unknown};
    while (!open.empty()) {
      const Index top = open.back();
      for (const Coefficient& c : formulas_[top]) {
        if (is_stale(c.unknown)) open.push_back(c.unknown);
      }
      if (open.back() != top) continue;
      if (is_stale(top)) substitute_into(formulas_[top]);
      open.pop_back();
    }
  }

  List<char> solved_;
  List<Equation> formulas_;
  Equation merged_;  // a buffer for `substitute`, kept to reuse its memory
};

}  // namespace malaria::detail
