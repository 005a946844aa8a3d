// Separates a campaign from its baseline, so that a study can vary what both share and what only
// the campaign does.
#pragma once

#include <functional>
#include <iterator>

#include "malaria/simulation/detail/schedule.hpp"

namespace malaria::detail {

/// Takes out of `changed` the interventions, moves and settings that `own` did not have. A change
/// to a rate of import that was already there is a campaign too.
inline void withdraw_campaign(const Schedule& own, Schedule& changed) {
  const auto is_campaign = std::mem_fn(&Effect::is_campaign);
  const auto is_move = [](const Impulse& impulse) { return impulse.from != outside; };
  changed.settings = own.settings;
  if (!own.import_rates.empty()) changed.import_rates = own.import_rates;
  std::erase_if(changed.effects, is_campaign);
  std::copy_if(own.effects.begin(), own.effects.end(), std::back_inserter(changed.effects),
               is_campaign);
  // Impulses at one time apply in order, so the baseline's own keep theirs.
  auto known = std::count_if(own.impulses.begin(), own.impulses.end(), std::not_fn(is_move));
  for (const Impulse& impulse : std::exchange(changed.impulses, own.impulses)) {
    if (!is_move(impulse) && known-- <= 0) changed.impulses.push_back(impulse);
  }
}

}  // namespace malaria::detail
