// The inputs of a model's tape within one phase of a run: its parameters under the scenario's
// effects.
#pragma once

#include "malaria/simulation/detail/scheduled_model.hpp"

namespace malaria::detail {

/// T is double, or a dual number for sensitivities. It refers to the model, which must outlive it.
template <class T>
class ForcedInputs {
 public:
  explicit ForcedInputs(const ScheduledModel& scheduled) : scheduled_(scheduled) {}

  /// The parameters of this phase, before any effect.
  const List<T>& unforced() const { return unforced_; }
  bool depends_on_time() const { return flows().uses_time || !pieces_.empty(); }

  /// `own` are the model's parameters. `seed` may give derivatives to the piece of each effect.
  void enter(const Phase& phase, const List<T>& own,
             const std::function<void(Index, Piece<T>&)>& seed) {
    unforced_ = own;
    for (Index p = 0; p < phase.is_set.size(); ++p) {
      if (phase.is_set[p] != 0) unforced_[p] = phase.parameters[p];
    }
    pieces_.clear();
    for (Index e = 0; e < effects().size(); ++e) {
      pieces_.push_back(phase.pieces[e].map([](double part) { return T(part); }));
      if (seed) seed(e, pieces_.back());
    }
  }

  /// Sets time, and the parameters that effects act on, among a tape's inputs.
  template <class U>
  void force(List<U>& inputs, const U& t) const {
    inputs[flows().time_node()] = t;
    apply_effects(effects(), items_from(pieces_.data()), t,
                  items_from(inputs.data() + compartments()),
                  [&](Index p) { return U(unforced_[p]); });
  }

  /// Room for every node of the tape, with the inputs filled in.
  List<T> at(const List<T>& x, double t) const {
    List<T> values(flows().tape.size());
    std::copy(unforced_.begin(), unforced_.end(),
              std::copy_n(x.begin(), compartments(), values.begin()));
    force(values, T(t));
    return values;
  }

  /// Every node with its derivative along the values of `direction`, or if that is null, by time.
  List<Dual<T, 1>> nodes_along(const List<T>& x, double t, const List<T>* direction) const {
    using U = Dual<T, 1>;
    List<U> values(flows().tape.size());
    for (Index i = 0; i < compartments(); ++i) {
      values[i].value = x[i];
      if (direction != nullptr) values[i].tangent[0] = value_of((*direction)[i]);
    }
    for (Index p = 0; p < unforced_.size(); ++p) values[compartments() + p].value = unforced_[p];
    U time(t);
    time.tangent[0] = direction == nullptr ? 1.0 : 0.0;
    force(values, time);
    replay(flows().tape, values);
    return values;
  }

 private:
  const RecordedModel& flows() const { return *scheduled_.recorded; }
  const List<Effect>& effects() const { return scheduled_.schedule->effects; }
  Index compartments() const { return flows().model->size(); }

  const ScheduledModel& scheduled_;
  List<T> unforced_;
  List<Piece<T>> pieces_;
};

}  // namespace malaria::detail
