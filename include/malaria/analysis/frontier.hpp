// The cost-effectiveness frontier: which options are worth their cost, and at what price per case
// averted.
#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "malaria/core/parameters.hpp"

namespace malaria {

/// Something that can be bought, with its cost and the cases that it averts, both against doing
/// nothing.
struct Option {
  /// Its name in results.
  std::string name;
  /// What it costs beyond doing nothing.
  double cost = 0;
  /// How many fewer cases there are than with doing nothing.
  double averted = 0;
};

/// Why an option is not on the frontier.
enum class Dominance {
  none,      ///< It is on the frontier.
  strong,    ///< Another option costs no more and averts no less.
  extended,  ///< A mix of two other options does.
};

/// "none", "strong" or "extended".
constexpr std::string_view to_string(Dominance dominance) {
  return dominance == Dominance::none ? "none"
                                      : (dominance == Dominance::strong ? "strong" : "extended");
}

/// An option with its place among the others.
struct RankedOption : Option {
  /// The average cost-effectiveness ratio: its cost per case averted, if it averts any.
  std::optional<double> average_ratio{};
  /// The incremental cost-effectiveness ratio (ICER), if it is on the frontier: its extra cost per
  /// extra case averted, over the option before it there.
  std::optional<double> incremental_ratio{};
  /// Why it is not on the frontier, if it is not.
  Dominance dominance = Dominance::none;
};

/// Ranks options by the cases that they avert, and marks those that are dominated. Doing nothing,
/// named "none", is added unless an option has no cost and no effect. Of equal options the first is
/// on the frontier. Throws Error if a cost or an effect is not finite.
inline std::vector<RankedOption> frontier(const std::vector<Option>& options) {
  std::vector<RankedOption> all;
  if (std::none_of(options.begin(), options.end(),
                   [](const Option& o) { return o.cost == 0 && o.averted == 0; }))
    all.push_back({{"none"}});
  for (const Option& option : options) {
    detail::require(option.name, "the cost", option.cost, real);
    detail::require(option.name, "the effect", option.averted, real);
    all.push_back(
        {option, option.averted > 0 ? std::optional(option.cost / option.averted) : std::nullopt});
  }
  detail::sort_stably(all, [](const Option& a, const Option& b) {
    return a.averted != b.averted ? a.averted < b.averted : a.cost < b.cost;
  });
  const auto ratio = [](const Option& from, const Option& to) {
    return (to.cost - from.cost) / (to.averted - from.averted);
  };
  double cheapest = detail::infinity;  // the least cost among the options that avert more
  for (std::size_t k = all.size(); k-- > 0;) {
    if (all[k].cost >= cheapest || (k > 0 && all[k - 1].averted == all[k].averted)) {
      all[k].dominance = Dominance::strong;
    } else {
      cheapest = all[k].cost;
    }
  }
  std::vector<RankedOption*> hull;
  for (RankedOption& option : all) {
    if (option.dominance == Dominance::strong) continue;
    while (hull.size() > 1 && *hull.back()->incremental_ratio > ratio(*hull.back(), option)) {
      hull.back()->dominance = Dominance::extended;
      hull.back()->incremental_ratio.reset();
      hull.pop_back();
    }
    if (!hull.empty()) option.incremental_ratio = ratio(*hull.back(), option);
    hull.push_back(&option);
  }
  return all;
}

}  // namespace malaria
