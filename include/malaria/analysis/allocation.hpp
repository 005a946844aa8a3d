// Divides a budget among districts, each of which has a menu of packages.
#pragma once

#include <map>

#include "malaria/analysis/frontier.hpp"
#include "malaria/core/detail/interruption.hpp"
#include "malaria/core/interval.hpp"

namespace malaria {

/// The result of `allocate`.
struct Allocation {
  /// The package that each district gets, by the district's name.
  std::map<std::string, Option> chosen{};
  /// The total cost of the chosen packages.
  double cost = 0;
  /// The total of the cases that they avert.
  double averted = 0;
};

namespace detail {

/// Solves the multiple-choice knapsack problem exactly, by dynamic programming over districts. A
/// partial plan is dropped if another dominates it (Nemhauser and Ullmann 1969), or if a Lagrangian
/// bound shows that it cannot lead to the best.
template <class = OnUse>
class Knapsack {
 public:
  /// Costs that add up to the budget but for rounding fit it.
  Knapsack(List<List<Option>> menus, double budget) : menus_(std::move(menus)) {
    // Negative costs pay for further packages, so the sums that are rounded can be far larger than
    // the budget.
    double turnover = budget;
    for (const List<Option>& menu : menus_) turnover -= minimum(cheapest(menu), 0.0);
    budget_ = budget + 1e-12 * turnover;
    // The plan that sets the price must fit in whatever order its costs are added.
    const double safely = budget + 0.5e-12 * turnover;
    // The Lagrange multiplier: the least price of money at which the districts' own best choices
    // fit the budget.
    Interval prices{0, 1};
    while (bought_at(prices.upper).cost > safely && prices.upper < 1e290)
      prices = {prices.upper, 4 * prices.upper};
    for (int halving = 0; halving < 200; ++halving) {
      const double middle = (prices.lower + prices.upper) / 2;
      (bought_at(middle).cost > safely ? prices.lower : prices.upper) = middle;
    }
    price_ = prices.upper;
    const Option known = bought_at(price_);
    slack_ = price_ * (budget_ - known.cost) + 1e-9 * (std::abs(known.averted) + price_ * turnover);
  }

  /// The place of the best choice in each menu.
  Indices solve() const {
    List<List<Plan>> stages{{Plan{}}};
    double least_rest = 0;
    for (const List<Option>& menu : menus_) least_rest += cheapest(menu);
    Index kept = 0;
    for (const List<Option>& menu : menus_) {
      check_for_cancel();
      least_rest -= cheapest(menu);
      stages.push_back(extended(stages.back(), menu, budget_ - least_rest));
      if (stages.back().empty()) fail("allocate: the costs differ too much in size to be added up");
      if ((kept += stages.back().size()) > most_plans)
        fail(
            "allocate: too many plans are nearly as good as the best; round the costs to fewer "
            "digits");
    }
    Indices choices(menus_.size());
    for (Index d = menus_.size(), plan = stages.back().size() - 1; d > 0;
         plan = stages[d--][plan].parent)
      choices[d - 1] = stages[d][plan].choice;
    return choices;
  }

  static double cheapest(const List<Option>& menu) {
    return std::min_element(menu.begin(), menu.end(),
                            [](const Option& a, const Option& b) { return a.cost < b.cost; })
        ->cost;
  }

 private:
  static constexpr Index most_plans = 20'000'000;

  struct Plan {
    double cost = 0;
    double averted = 0;
    double regret = 0;  // what it loses against the best choices at that price
    Index parent = 0;
    Index choice = 0;
  };

  static const Option& best_at(const List<Option>& menu, double price) {
    return *std::max_element(menu.begin(), menu.end(), [&](const Option& a, const Option& b) {
      return a.averted - price * a.cost < b.averted - price * b.cost;
    });
  }

  Option bought_at(double price) const {
    Option sum;
    for (const List<Option>& menu : menus_) {
      sum.cost += best_at(menu, price).cost;
      sum.averted += best_at(menu, price).averted;
    }
    return sum;
  }

  List<Plan> extended(const List<Plan>& plans, const List<Option>& menu, double room) const {
    const Option& best = best_at(menu, price_);
    List<Plan> all;
    for (Index c = 0; c < menu.size(); ++c) {
      const double regret = best.averted - menu[c].averted - price_ * (best.cost - menu[c].cost);
      for (Index p = 0; p < plans.size(); ++p) {
        const Plan next{plans[p].cost + menu[c].cost, plans[p].averted + menu[c].averted,
                        plans[p].regret + regret, p, c};
        if (next.cost <= room && next.regret <= slack_) all.push_back(next);
      }
    }
    detail::sort_stably(all, [](const Plan& a, const Plan& b) {
      return a.cost != b.cost ? a.cost < b.cost : a.averted > b.averted;
    });
    List<Plan> unbeaten;
    for (const Plan& plan : all) {
      if (unbeaten.empty() || plan.averted > unbeaten.back().averted) unbeaten.push_back(plan);
    }
    return unbeaten;
  }

  List<List<Option>> menus_;
  double budget_ = 0;
  double price_ = 0;
  double slack_ = 0;  // how far the best plan can be above one that is known
};

}  // namespace detail

/// Chooses one package for each district, so that the most cases are averted within `budget`. The
/// result is the exact optimum.
///
/// `menus` gives each district's packages by the district's name, such as the results of
/// `cost_effectiveness`. Any district may also get "none". Districts must not affect one another.
/// Throws Error if the budget, a cost or an effect is invalid.
template <std::derived_from<Option> Package = Option>
Allocation allocate(const std::map<std::string, std::vector<Package>>& menus, double budget) {
  const detail::UntrappedArithmetic untrapped;
  detail::require("allocate", "the budget", budget, nonnegative);
  detail::List<detail::List<Option>> all;
  for (const auto& entry : menus) {
    const std::vector<RankedOption> ranked = frontier({entry.second.begin(), entry.second.end()});
    all.emplace_back(ranked.begin(), ranked.end());
  }
  const detail::Indices choices = detail::Knapsack<Package>(all, budget).solve();
  Allocation result;
  for (const auto& entry : menus) {
    const detail::Index d = std::ssize(result.chosen);
    const Option& chosen = result.chosen[entry.first] = all[d][choices[d]];
    result.cost += chosen.cost;
    result.averted += chosen.averted;
  }
  return result;
}

}  // namespace malaria
