// Sliding along a switch, after Filippov (1988).
//
// At `if_less(a, b, ...)` the flows jump where the gap g = a - b changes sign. Step control gets a
// run across such a surface. But if the flows on both sides point toward it, as when doses stop
// once nobody is left to take them, the run cannot cross, and steps would chatter for ever. The
// solution then slides along the surface: it spends a fraction w of its time below (a < b) and the
// rest above, with w such that g stays 0.
#pragma once

#include <map>

#include "malaria/core/detail/empty_populations.hpp"
#include "malaria/simulation/detail/quadratures.hpp"
#include "malaria/simulation/detail/timeline.hpp"

namespace malaria::detail {

/// The switches of one run, and which of them it slides along. It refers to the recorded model and
/// the quadratures, which must outlive it.
template <class T>
class SlidingModes {
 public:
  SlidingModes(const RecordedModel& recorded, const FlowQuadratures& quadratures)
      : recorded_(recorded),
        quadratures_(quadratures),
        flows_(recorded),
        surface_of_(flows_.tape.size(), -1) {
    std::map<std::pair<Index, Index>, Index> known;
    Indices operands;
    for (const Index old : recorded.switches) {
      const Index node = flows_.place[old];
      const auto& of = flows_.tape[node].operands;
      const auto [entry, is_new] = known.try_emplace(std::minmax(of[0], of[1]), surfaces_.size());
      surface_of_[node] = entry->second;
      if (!is_new) continue;
      surfaces_.push_back({of[0], of[1]});
      operands.insert(operands.end(), {of[0], of[1]});
    }
    gradients_ = JacobianPattern(flows_.tape, recorded.model->size(), operands, false);
  }

  bool is_sliding() const { return !sliding_.surfaces.empty(); }

  /// Ends all sliding at a new phase, since an event may have moved the state or the surfaces.
  void enter(const Timeline& timeline) {
    timeline_ = &timeline;
    sliding_ = {};
    last_time_ = infinity;
  }

  /// The rates of change while sliding, imports included. `inputs` are those of the tape.
  void change(const List<T>& inputs, List<T>& dxdt) const {
    const Mixture mixture = mix(sliding_, inputs);
    dxdt = mixture.above;
    List<double> jumps(dxdt.size());
    for (Index k = 0; k < mixture.jumps.size(); ++k) {
      for (const auto& [i, jump] : mixture.jumps[k]) {
        dxdt[i] += std::clamp(mixture.fractions[k], 0.0, 1.0) * jump;
        jumps[i] += magnitude(jump);
      }
    }
    // A compartment that is held at zero must not drift off it by rounding.
    for (Index i = 0; i < dxdt.size(); ++i) {
      if (std::abs(value_of(dxdt[i])) < rounding * jumps[i]) dxdt[i] -= value_of(dxdt[i]);
    }
  }

  /// Between two steps: starts to slide where x has reached an attracting surface, stops where one
  /// attracts no longer, and moves x exactly onto the others. True if x or its flows have changed.
  bool update(const List<T>& inputs, double rtol, List<T>& x) {
    const List<T> values = evaluate(inputs, {}, false);
    const Indices before = sliding_.surfaces;
    Selection tried = select(nearby(values, rtol));
    if (tried.surfaces.empty()) return false;
    if (tried.shared_flow >= 0) tried = select(attracting_alone(tried.surfaces, inputs));
    if (tried.shared_flow >= 0) {
      recorded_.model->fail(
          "at t = ", time_in(inputs),
          " the run slides along two if_less switches that "
          "both act on ",
          recorded_.model->name_of(recorded_.declared[tried.shared_flow]),
          ", which does not settle its rate; make one of them smooth, as with tanh");
    }
    const Mixture mixture = mix(tried, inputs);
    Indices kept;
    for (Index k = 0; k < tried.surfaces.size(); ++k) {
      if (!mixture.attracts(k)) continue;
      kept.push_back(tried.surfaces[k]);
      project(surfaces_[kept.back()], values, mixture.jumps[k], mixture.pulls[k], x);
    }
    sliding_ = select(kept);
    return !before.empty() || !kept.empty();
  }

 private:
  static constexpr double rounding = 1e-12;

  /// The operands of a switch.
  struct Surface {
    Index a;
    Index b;
    double last_gap = 0;
  };

  /// Some surfaces, and the flows that each of them switches.
  struct Selection {
    Indices surfaces{};
    Indices place{};         // for each surface of the model, its place in `surfaces`, or -1
    Indices owner{};         // for each flow, the place of the surface that switches it, or -1
    Index shared_flow = -1;  // a flow that two of the surfaces switch, or -1
  };

  /// The rates of change on both sides of the selected surfaces, and the convex combination that
  /// stays on them.
  struct Mixture {
    List<T> above;
    List<List<std::pair<Index, T>>> jumps;  // what being below each surface adds
    List<double> pulls{};                   // what that adds to the speed of its gap
    List<double> fractions{};               // not yet limited to the range from 0 to 1

    bool attracts(Index k) const {
      return pulls[k] > 0 && fractions[k] >= -rounding && fractions[k] <= 1 + rounding;
    }
  };

  double time_in(const List<T>& inputs) const { return value_of(inputs[recorded_.time_node()]); }
  Index rate_node(Index flow) const { return flows_.place[recorded_.rates[flow]]; }

  /// The value of every node, with the selected switches held on one side.
  List<T> evaluate(List<T> values, const Selection& held, bool below) const {
    values.resize(flows_.tape.Base::size());
    for (Index i = recorded_.time_node() + 1; i < values.size(); ++i) {
      const auto& [op, of, constant] = flows_.tape[i];
      const Index surface = held.surfaces.empty() ? -1 : surface_of_[i];
      if (surface >= 0 && held.place[surface] >= 0) {
        values[i] = values[of[(of[0] == surfaces_[surface].a) == below ? 2 : 3]];
      } else {
        values[i] = op == Op::constant
                        ? T(constant)
                        : apply(op, values[of[0]], values[of[1]], values[of[2]], values[of[3]]);
      }
    }
    return values;
  }

  /// The surfaces that the run slides along, that it is within the tolerance of, or that it will
  /// reach in a negligible time. The last rule is for a threshold of 0, which has no relative
  /// tolerance.
  Indices nearby(const List<T>& values, double rtol) {
    const double elapsed = time_in(values) - std::exchange(last_time_, time_in(values));
    const double moment = 1e-12 * timeline_->time_scale();
    return indices_where(surfaces_.size(), [&](Index s) {
      const double a = value_of(values[surfaces_[s].a]);
      const double b = value_of(values[surfaces_[s].b]);
      const double moved = std::abs(a - b - std::exchange(surfaces_[s].last_gap, a - b));
      const double reach = minimum(100 * rtol, 1e-3) * (std::abs(a) + std::abs(b)) +
                           (elapsed > 0 ? moment * moved / elapsed : 0.0);
      return std::abs(a - b) <= reach || (is_sliding() && sliding_.place[s] >= 0);
    });
  }

  Selection select(const Indices& surfaces) const {
    if (surfaces.empty()) return {};
    constexpr Index several = -2;
    Selection result{surfaces, positions_of(surfaces, surfaces_.size())};
    Indices owner(flows_.tape.size(), -1);
    for (Index i = 0; i < owner.size(); ++i) {
      if (surface_of_[i] >= 0) owner[i] = result.place[surface_of_[i]];
      for (Index k = 0; k < 4 && flows_.tape[i].is_operation(); ++k) {
        const Index other = owner[flows_.tape[i].operands[k]];
        if (other != -1 && other != owner[i]) owner[i] = owner[i] == -1 ? other : several;
      }
    }
    for (Index k = 0; k < recorded_.rates.size(); ++k) {
      result.owner.push_back(owner[rate_node(k)]);
      if (result.owner.back() == several) result.shared_flow = k;
    }
    return result;
  }

  Indices attracting_alone(Indices surfaces, const List<T>& inputs) const {
    std::erase_if(surfaces, [&](Index s) { return !mix(select({s}), inputs).attracts(0); });
    return surfaces;
  }

  Mixture mix(const Selection& held, const List<T>& inputs) const {
    const Index n = recorded_.model->size();
    const List<T> above = evaluate(inputs, held, false);
    const List<T> below = evaluate(inputs, held, true);
    Mixture result{List<T>(n + quadratures_.size()),
                   List<List<std::pair<Index, T>>>(held.surfaces.size())};
    for (Index k = 0; k < recorded_.rates.size(); ++k) {
      const Arc& arc = recorded_.declared[k];
      const Index slot = quadratures_.slot_of(arc, k);
      const T& rate = above[rate_node(k)];
      for (const auto& [i, sign] :
           {std::pair{arc.from, -1.0}, {arc.to, 1.0}, {slot < 0 ? outside : n + slot, 1.0}}) {
        if (i == outside) continue;
        result.above[i] += sign * rate;
        if (held.owner[k] >= 0)
          result.jumps[held.owner[k]].emplace_back(i, sign * (below[rate_node(k)] - rate));
      }
    }
    for (Index i = 0; i < n && !timeline_->schedule->import_rates.empty(); ++i)
      result.above[i] += timeline_->phase.imports[i];
    find_fractions(held, above, result);
    return result;
  }

  /// The speed of each gap is linear in the fractions. Projected Gauss-Seidel brings all to zero,
  /// in one sweep unless the switches act on one another's gaps.
  void find_fractions(const Selection& held, const List<T>& values, Mixture& mixture) const {
    const Index count = held.surfaces.size();
    List<double> plain(values.size());
    for (Index i = 0; i < plain.size(); ++i) plain[i] = value_of(values[i]);
    const List<double> derivatives =
        gradients_.derivatives(flows_.tape, plain, [](const Node&) { return true; });
    List<Terms> jumps_of(mixture.above.size());
    for (Index k = 0; k < count; ++k) {
      for (const auto& [i, jump] : mixture.jumps[k]) jumps_of[i].push_back({k, value_of(jump)});
    }
    List<double> speeds = speeds_in_time(held, plain);
    List<Terms> couplings(count);
    mixture.pulls = mixture.fractions = List<double>(count);
    for (Index k = 0; k < count; ++k) {
      const Index row = 2 * held.surfaces[k];  // of a; that of b follows
      for (Index e = gradients_.first[row]; e < gradients_.first[row + 2]; ++e) {
        const double derivative = e < gradients_.first[row + 1] ? derivatives[e] : -derivatives[e];
        speeds[k] += strong_product(derivative, value_of(mixture.above[gradients_.columns[e]]));
        for (const Term& jump : jumps_of[gradients_.columns[e]]) {
          if (jump.index == k) mixture.pulls[k] += derivative * jump.value;
          if (jump.index != k) couplings[k].push_back({jump.index, derivative * jump.value});
        }
      }
    }
    double moved = 1;
    for (int sweep = 0; sweep < 1000 && moved > 4 * epsilon; ++sweep) {
      moved = 0;
      for (Index k = 0; k < count; ++k) {
        double speed = speeds[k];
        for (const Term& other : couplings[k])
          speed += other.value * std::clamp(mixture.fractions[other.index], 0.0, 1.0);
        const Surface& surface = surfaces_[held.surfaces[k]];
        const double next = mixture.pulls[k] > 0
                                ? -speed / mixture.pulls[k]
                                : if_less(plain[surface.a], plain[surface.b], 1.0, 0.0);
        moved = maximum(moved, std::abs(next - std::exchange(mixture.fractions[k], next)));
      }
    }
  }

  /// How fast each gap changes at a fixed state, through time and the scenario's effects.
  List<double> speeds_in_time(const Selection& held, const List<double>& plain) const {
    List<double> speeds(held.surfaces.size());
    const List<Effect>& effects = timeline_->schedule->effects;
    if (!recorded_.uses_time && effects.empty()) return speeds;
    List<Tangent> values(plain.begin(), plain.end());
    Tangent& time = values[recorded_.time_node()];
    time.tangent[0] = 1;
    const Phase& phase = timeline_->phase;
    apply_effects(effects, items_from(phase.pieces.data()), time,
                  items_from(values.data() + recorded_.parameter_node(0)),
                  [&](Index p) { return Tangent(phase.parameters[p]); });
    replay(flows_.tape, values);
    for (Index k = 0; k < speeds.size(); ++k) {
      const Surface& surface = surfaces_[held.surfaces[k]];
      speeds[k] = values[surface.a].tangent[0] - values[surface.b].tangent[0];
    }
    return speeds;
  }

  /// Moves x onto the surface along the jump in the flows, as a moment more on one side would. That
  /// keeps every conserved total.
  void project(const Surface& surface, const List<T>& values,
               const List<std::pair<Index, T>>& jumps, double pull, List<T>& x) const {
    const T moment = (values[surface.b] - values[surface.a]) / pull;
    for (const auto& [i, jump] : jumps) {
      const double moved = std::abs(value_of(moment * jump));
      x[i] += moment * jump;
      const bool is_count = i < recorded_.model->size() && !recorded_.model->is_auxiliary(i);
      if (is_count && value_of(x[i]) < rounding * moved) x[i] -= value_of(x[i]);
    }
  }

  const RecordedModel& recorded_;
  const FlowQuadratures& quadratures_;
  const Timeline* timeline_ = nullptr;
  GuardedTape flows_;
  List<Surface> surfaces_;
  Indices surface_of_;         // for each node, its surface, or -1
  JacobianPattern gradients_;  // the gradients of each surface's a and b by the state
  Selection sliding_;
  double last_time_ = infinity;
};

}  // namespace malaria::detail
