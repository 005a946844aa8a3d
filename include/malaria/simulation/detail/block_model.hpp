// A pass that cuts a block of compartments out of a recorded model, as a small model of its own.
#pragma once

#include "malaria/simulation/detail/scheduled_model.hpp"

namespace malaria::detail {

/// The block must read no compartment outside it. Its flows to and from the rest end outside.
struct BlockModel {
  /// Null if the block's flows are too large a part of the whole to be worth running alone.
  RecordedModelPtr recorded;
  /// The number in the whole model of each of its compartments, and of each of its parameters.
  Indices members;
  Indices parameters;
  /// The block's compartments that the rest of the model reads. A quadrature state integrates each.
  Indices exported;
  FlowQuadratures quadratures{true, {}, {}};

  /// Records the flows that touch the block. `place` is each compartment's number in it, or
  /// negative.
  template <class Use>
  void record(const RecordedModel& model, const Indices& place) {
    const Recording& whole = model.before_rewriting();
    const Description& about = *whole.model;
    const auto inside = [&](Index end) {
      return end == outside || place[end] < 0 ? outside : place[end];
    };
    const auto part = std::make_shared<Description>();
    part->name = about.name;
    for (const Index i : members) part->add(about.compartments[i]);
    for (const Index p : parameters) part->add(about.parameters[p]);
    Recorder recorder(part);
    List<Symbol> values(whole.tape.size());
    for (Index k = 0; k < members.size(); ++k) values[members[k]] = recorder.state()[k];
    for (Index k = 0; k < parameters.size(); ++k)
      values[whole.parameter_node(parameters[k])] = recorder.parameters()[k];
    values[whole.time_node()] = recorder.time();
    replay(whole.tape, values);
    for (Index k = 0; k < whole.rates.size(); ++k) {
      const Arc arc{inside(whole.declared[k].from), inside(whole.declared[k].to)};
      if (arc.from == outside && arc.to == outside) continue;
      recorder.add(arc, values[whole.rates[k]]);
      quadratures.sum_places.push_back(-1);
    }
    for (const Index k : exported) {
      recorder.add({outside, outside}, recorder.state()[k]);
      quadratures.sum_places.push_back(quadratures.size());
      quadratures.targets.push_back(0);
    }
    recorded = prepare_recording<Use>(recorder.finish(), model.sparse_lu);
  }

  /// `counted` are the whole model's quadrature states, which count as part of the rest.
  template <class Use = OnUse>
  static BlockModel cut(const RecordedModel& model, const Indices& members,
                        const FlowQuadratures& counted) {
    const Recording& whole = model.before_rewriting();
    const Description& about = *whole.model;
    const Indices place = positions_of(members, about.size());
    const auto is_own = [&](Index end) { return end != outside && place[end] >= 0; };
    Indices own_rates;
    Indices other_rates;
    for (Index k = 0; k < whole.rates.size(); ++k) {
      const Arc& arc = whole.declared[k];
      const auto is_other = [&](Index end) { return end != outside && place[end] < 0; };
      if (is_own(arc.from) || is_own(arc.to)) own_rates.push_back(whole.rates[k]);
      if (is_other(arc.from) || is_other(arc.to) || counted.slot_of(arc, k) >= 0)
        other_rates.push_back(whole.rates[k]);
    }
    const List<char> own = needed_for(whole.tape, own_rates);
    const List<char> other = needed_for(whole.tape, other_rates);
    BlockModel block{
        nullptr, members,
        indices_where(about.parameters.size(),
                      [&](Index p) { return own[whole.parameter_node(p)] != 0; }),
        indices_where(members.size(), [&](Index k) { return other[members[k]] != 0; })};
    // Stable rewriting may have cancelled a compartment that the flows as written still read.
    const bool is_closed =
        indices_where(about.size(), [&](Index i) { return own[i] != 0 && place[i] < 0; }).empty();
    if (!is_closed || own_rates.empty() ||
        2 * std::count(own.begin(), own.end(), 1) > whole.tape.size())
      return block;

    block.record<Use>(model, place);
    return block;
  }

  /// What a schedule does to the block, except for its impulses.
  Schedule part_of(const Schedule& whole) const {
    Schedule part;
    const auto keep = [](const auto& items, auto& kept, const Indices& own, auto target) {
      for (const auto& item : items) {
        const auto found = std::lower_bound(own.begin(), own.end(), item.*target);
        if (found != own.end() && *found == item.*target)
          kept.emplace_back(item).*target = found - own.begin();
      }
    };
    keep(whole.settings, part.settings, parameters, &Setting::target);
    keep(whole.effects, part.effects, parameters, &Effect::parameter);
    keep(whole.import_rates, part.import_rates, members, &Setting::target);
    return part;
  }
};

}  // namespace malaria::detail
