// Cost-effectiveness analysis: what strategies cost and avert in a model, and how likely each is to
// be the best.
#pragma once

#include <set>

#include "malaria/analysis/frontier.hpp"
#include "malaria/ensemble/study.hpp"
#include "malaria/ensemble/summary.hpp"
#include "malaria/simulation/cost.hpp"

namespace malaria {
namespace detail {

/// A whole scenario, or a function that adds to one.
template <class M>
struct PlanOf {
  PlanOf(const Scenario<M>& whole)
      : change([whole](Scenario<M>& scenario) { scenario = whole; }), replaces(true) {}
  template <std::invocable<Scenario<M>&> Change>
  PlanOf(Change its_change) : change(std::move(its_change)) {}

  std::function<void(Scenario<M>&)> change;
  bool replaces = false;
};

}  // namespace detail

/// One course of action, with its costs.
template <class M>
struct Strategy {
  /// Its name in results.
  std::string name;
  /// A Scenario, or a function that adds to the baseline.
  detail::PlanOf<M> plan;
  /// The cost that is paid at the start.
  double cost = 0;
  /// The cost per unit of time over the run.
  Cost running{};
};

/// The terms of a cost-effectiveness analysis: what is counted, and over which time.
struct Appraisal {
  /// What strategies avert is the integral of this, such as `Flow::named("illness")`.
  Cost cases;
  /// The time at which the runs start, and to which all is discounted.
  double from = 0;
  /// The time at which they end.
  double until = 0;
  /// A cost per unit of time that the baseline and every strategy have, such as for treatment.
  Cost running{};
  /// The rate at which costs and cases are discounted, per unit of time.
  double discount = 0;
  /// How each run is integrated.
  SimulationOptions solver{};
};

/// The result of `acceptability`: cost-effectiveness acceptability curves.
struct Acceptability : ensemble::Census {
  /// "none", then the strategies.
  std::vector<std::string> names{};
  /// The willingness to pay for a case averted, at each point of the curves.
  std::vector<double> willingness{};
  /// The probability of being best, with a row for each willingness to pay and a column for each
  /// name.
  Eigen::MatrixXd probability{};
};

namespace detail {

template <class M>
void require_strategies(const std::vector<Strategy<M>>& strategies,
                        std::string_view needs_functions = {}) {
  std::set<std::string> names{"none"};
  for (const Strategy<M>& strategy : strategies) {
    if (!names.insert(strategy.name).second)
      fail("two strategies are named \"", strategy.name, "\"; the baseline is \"none\"");
    require(strategy.name, "the cost", strategy.cost, real);
    if (strategy.plan.replaces && !needs_functions.empty())
      fail(strategy.name, " is a whole scenario, but ", needs_functions,
           " needs a function that adds to one");
  }
}

template <class M>
std::vector<Option> appraise(const Scenario<M>& baseline,
                             const std::vector<Strategy<M>>& strategies, const State<M>& start,
                             const Appraisal& terms) {
  const auto totals = [&](const Scenario<M>& scenario, const Cost& own) {
    return account_totals(
        scenario, start, terms.from, terms.until,
        {{terms.running + own, false, terms.discount}, {terms.cases, false, terms.discount}},
        terms.solver);
  };
  if (terms_of(terms.cases).empty()) fail("an appraisal needs its cases");
  const Vector before = totals(baseline, {});
  std::vector<Option> options{{"none"}};
  for (const Strategy<M>& strategy : strategies) {
    Scenario<M> scenario = baseline;
    strategy.plan.change(scenario);
    const Vector after = totals(scenario, strategy.running);
    options.push_back(
        {strategy.name, strategy.cost + (after[0] - before[0]), before[1] - after[1]});
  }
  return options;
}

}  // namespace detail

/// Every combination of one or more strategies, named as in "nets + spraying". Their costs add up.
/// Throws Error unless each plan is a function, since whole scenarios cannot be combined.
template <Model M>
std::vector<Strategy<M>> every_subset(const std::vector<Strategy<M>>& parts) {
  detail::require_strategies(parts, "every_subset");
  if (parts.size() > 16) detail::fail("every_subset takes up to 16 strategies, not ", parts.size());
  std::vector<Strategy<M>> all;
  for (const Strategy<M>& part : parts) {
    const std::size_t before = all.size();
    all.push_back(part);
    for (std::size_t k = 0; k < before; ++k) {
      const auto both = [first = all[k].plan.change,
                         second = part.plan.change](Scenario<M>& scenario) {
        first(scenario);
        second(scenario);
      };
      all.push_back({all[k].name + " + " + part.name, both, all[k].cost + part.cost,
                     all[k].running + part.running});
    }
  }
  return all;
}

/// Runs the baseline and each strategy from `start`, and returns their `frontier`, by what each
/// costs and averts beyond the baseline. Throws Error as `total_cost` does.
template <Simulable S>
std::vector<RankedOption> cost_effectiveness(const S& baseline,
                                             const std::vector<Strategy<ModelOf<S>>>& strategies,
                                             const StateArgument<ModelOf<S>>& start,
                                             const Appraisal& terms) {
  detail::require_strategies(strategies);
  return frontier(detail::appraise(Scenario<ModelOf<S>>(baseline), strategies, start, terms));
}

/// For each willingness to pay, the fraction of a study's members in which each strategy has the
/// greatest net benefit. That is the willingness to pay for a case averted, times the cases
/// averted, minus the cost. Each member is a baseline, and members that fail are counted and left
/// out.
template <Simulable S>
Acceptability acceptability(const ensemble::Study<S>& study,
                            const std::vector<Strategy<ModelOf<S>>>& strategies,
                            const StateArgument<ModelOf<S>>& start, const Appraisal& terms,
                            const std::vector<double>& willingness,
                            const ensemble::StudyOptions& options = {}) {
  detail::require_strategies(strategies, "a study");
  for (const double price : willingness)
    detail::require("acceptability", "a willingness to pay", price, nonnegative);
  const auto winners = [=](const S& member, const State<ModelOf<S>>& own_start) {
    const std::vector<Option> found =
        detail::appraise(Scenario<ModelOf<S>>(member), strategies, own_start, terms);
    Eigen::MatrixXd wins = Eigen::MatrixXd::Zero(std::ssize(willingness), std::ssize(found));
    for (detail::Index row = 0; row < wins.rows(); ++row) {
      const auto benefit = [&](const Option& option) {
        return detail::at(willingness, row) * option.averted - option.cost;
      };
      wins(row, std::max_element(found.begin(), found.end(), [&](const Option& a, const Option& b) {
                  return benefit(a) < benefit(b);
                }) - found.begin()) = 1;
    }
    return wins;
  };
  const ensemble::Summary summary =
      summarize(study.from_member(start, terms.from, winners), options);
  Acceptability result{summary,
                       {"none"},
                       willingness,
                       summary.mean.reshaped(std::ssize(willingness), std::ssize(strategies) + 1)};
  for (const auto& strategy : strategies) result.names.push_back(strategy.name);
  return result;
}

}  // namespace malaria
