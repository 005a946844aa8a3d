// Checks recovered flows against what any flow must satisfy, apart from the rules that found them.
#pragma once

#include "malaria/core/detail/equations/terms.hpp"
#include "malaria/tape/error_bounds.hpp"

namespace malaria::detail {

/// The values of a tape's nodes at one point, with bounds on their rounding errors.
struct TapeProbe {
  List<double> values;
  List<double> errors;

  TapeProbe(const Tape& tape, List<double> inputs) : values(std::move(inputs)) {
    values.resize(tape.Base::size());
    replay(tape, values);
    errors = error_bounds(tape, values, {}, 1e-12);
  }

  bool is_negative(Index node) const { return values[node] < -errors[node]; }
};

template <class Use = OnUse>
class FlowCheck {
 public:
  /// The flows are evaluated at the model's parameters, in a nearly empty state, in a state of
  /// order 1, and at the model's start, whose nodes `start` are if it has one.
  FlowCheck(const AtomTable<Use>& atoms, const Tape& tape, const Indices& start)
      : model_(atoms.model), sparse_(tape, atoms.typical_inputs), dense_(tape, scaled(atoms)) {
    if (start.size() != model_.size()) return;
    List<double> inputs = atoms.typical_inputs;
    for (Index i = 0; i < start.size(); ++i) {
      if (sparse_.values[start[i]] != 0) inputs[i] = sparse_.values[start[i]];
    }
    started_.emplace(tape, inputs);
  }

  /// The state of order 1 is not used here, since a rate such as b (1 - x) has no meaning there.
  bool is_negative(Index rate) const {
    return sparse_.is_negative(rate) || (started_ && started_->is_negative(rate));
  }

  /// Throws unless the flows add up to the equations that they replace.
  void require_same_sums(const List<RateEquation>& equations,
                         const RecoveredFlows& recovered) const {
    for (const TapeProbe* probe : {&sparse_, &dense_}) {
      List<double> difference(model_.size());
      List<double> allowed(model_.size());
      const auto add = [&](Index i, Index node, double sign) {
        if (i == outside) return;
        difference[i] += sign * probe->values[node];
        allowed[i] += 100 * probe->errors[node] + 1e-10 * std::abs(probe->values[node]);
      };
      for (Index e = 0; e < equations.size(); ++e) {
        if (recovered.is_kept[e] == 0) add(equations[e].compartment, equations[e].node, -1);
      }
      for (const RecoveredFlow& flow : recovered.flows) {
        add(flow.arc.from, flow.rate, -1);
        add(flow.arc.to, flow.rate, 1);
      }
      for (Index i = 0; i < model_.size(); ++i) {
        if (std::abs(difference[i]) > allowed[i] + std::numeric_limits<double>::min())
          model_.fail("the flows that were recovered from the equation of ", model_.name_of(i),
                      " do not add up to it; write the model as flows");
      }
    }
  }

 private:
  static List<double> scaled(const AtomTable<Use>& atoms) {
    constexpr double size_of_a_population = 4e5;  // so that counts are tried, and not only shares
    List<double> inputs = atoms.typical_inputs;
    for (Index i = 0; i < atoms.model.size(); ++i) inputs[i] *= size_of_a_population;
    return inputs;
  }

  const Description& model_;
  TapeProbe sparse_;
  TapeProbe dense_;
  std::optional<TapeProbe> started_;
};

}  // namespace malaria::detail
