// RecordedModel: a model's tape after all passes, with what analysis and runs need to know about
// it. Every kind of model becomes one, whether it was a struct, a lambda, a model file or SBML.
#pragma once

#include <bit>
#include <functional>
#include <memory>
#include <mutex>

#include "malaria/core/detail/events.hpp"
#include "malaria/core/detail/recording.hpp"
#include "malaria/numerics/cache.hpp"
#include "malaria/numerics/graph.hpp"
#include "malaria/numerics/linear_solver.hpp"
#include "malaria/tape/reverse_mode.hpp"

namespace malaria::detail {

/// Beyond this many compartments a model is large: shared sums become unknowns of their own, and
/// no method may take more than about linear time.
inline constexpr Index small_model_limit = 100;

/// Whether the methods for large models must be compiled for a model of type M. They are a tenth of
/// the time to compile R0 and stability. malaria::compiled has them whatever the model.
template <class M>
inline constexpr bool may_be_large =
#if defined(MALARIA_COMPILED)
    true;
#else
    is_dynamic<M> || static_size<M> > small_model_limit;
#endif

struct RecordedModel;
using RecordedModelPtr = std::shared_ptr<const RecordedModel>;

/// The inputs that the flows read through `initial(...)`. initial_values.hpp explains the method.
class HeldValues {
 public:
  /// The inputs that are read in that way. The model from `recorded()` has a further parameter for
  /// each, in this order.
  Indices sources;
  /// For each parameter: whether an initial value depends on it, and whether anything else does.
  List<char> is_read_at_start;
  List<char> is_read_later;
  std::function<RecordedModelPtr()> make;

  /// The flows, reading those further parameters.
  const RecordedModelPtr& recorded() const {
    std::call_once(once_, [&] { recorded_ = make(); });
    return recorded_;
  }

 private:
  mutable std::once_flag once_;
  mutable RecordedModelPtr recorded_;
};

struct RecordedModel : Recording {
  /// The flows as a search for equilibria sees them. One into a counter ends outside, and one that
  /// ends where it starts has no ends.
  List<Arc> arcs;
  /// Compartments that only count, and so have no equilibrium.
  Indices counters;
  JacobianPattern pattern;
  /// Whether runs must use this tape and not the model's own code, since that loses digits, gives
  /// 0/0, or has equations in place of flows.
  bool is_rewritten = false;
  bool uses_time = false;
  /// Whether the flows as written use min, max or if_less on anything that changes in a run.
  bool has_kinks = false;
  /// Whether a nonlinear function of time could form a pulse; see pulse_nodes.
  bool has_pulses = false;
  /// For each parameter, whether min, max, if_less or a sigmoid such as tanh can turn a smooth
  /// change in it into a window.
  List<char> gates;
  /// The if_less nodes that the user wrote and that compare a function of the state. Stable
  /// rewriting adds others, at which no flow jumps.
  Indices switches;
  /// For each input, whether it decides when one of the user's if_less switches. Derivatives that
  /// are carried through a run miss the effect of that.
  List<char> moves_switch;
  /// The recording as the user wrote it, if it has been rewritten.
  std::shared_ptr<const Recording> written;
  /// The same with its initial values resolved, if stable rewriting changed it after that.
  std::shared_ptr<const Recording> resolved;
  /// Null unless the flows or an observed quantity read an initial value.
  std::shared_ptr<const HeldValues> held;
  SparseLuMaker sparse_lu = nullptr;
  /// What runs have compiled from this model, so that each is compiled once.
  Cache compiled;

  bool is_large() const { return model->size() > small_model_limit; }
  const Recording& as_written() const { return written ? *written : *this; }
  /// What to build another model on. Every if_less in it is the user's.
  const Recording& before_rewriting() const { return resolved ? *resolved : *this; }
};

/// The nodes that can turn the inputs marked in `moving` into a pulse or a window in time. A plain
/// sine cannot. Of the nodes that also read a compartment, only min and max are counted.
inline Indices pulse_nodes(const Recording& flows, const List<char>& moving) {
  const Tape& tape = flows.tape;
  const List<char> is_read = needed_for(tape, flows.rates);
  const List<char> moves = dependants(tape, moving);
  const List<char> by_state = dependants(tape, List<char>(flows.model->size(), 1));
  return indices_where(tape.size(), [&](Index i) {
    const Op op = tape[i].op;
    if (is_read[i] == 0 || moves[i] == 0) return false;
    if (op == Op::minimum || op == Op::maximum) return true;
    if (op == Op::if_less)
      return by_state[tape[i].operands[0]] + by_state[tape[i].operands[1]] == 0;
    if (op == Op::divide) return by_state[i] == 0 && moves[tape[i].operands[1]] != 0;
    return by_state[i] == 0 && info_of(op).kind == OpKind::transcendental && !is_wave(op);
  });
}

/// Advice if a flow into an infected compartment comes from one that infection fills but that is
/// not marked, as when the exposed were left out. It is empty otherwise.
inline std::string advice_on_carrier(const Recording& flows) {
  const Description& model = *flows.model;
  List<char> marked(model.size());
  for (const Index i : model.infected) marked[i] = 1;
  const List<char> by_infected = dependants(flows.tape, marked);
  List<char> is_filled(model.size());
  for (Index k = 0; k < flows.declared.size(); ++k) {
    const Arc& arc = flows.declared[k];
    if (arc.to != outside && by_infected[flows.rates[k]] != 0 &&
        (arc.from == outside || marked[arc.from] == 0))
      is_filled[arc.to] = 1;
  }
  for (Index k = 0; k < flows.declared.size(); ++k) {
    const Arc& arc = flows.declared[k];
    if (arc.from == outside || arc.to == outside || marked[arc.to] == 0 || marked[arc.from] != 0)
      continue;
    if (is_filled[arc.from] != 0 && by_infected[flows.rates[k]] == 0)
      return text(model.name_of(arc.from),
                  " seems to carry infection, so count it among the infected");
  }
  return {};
}

/// The new infections of the populations in which somebody recovers, or else the first of all.
/// Mosquitoes stay infected for life, so this tells the hosts from them.
inline List<Arc> infections_of_hosts(const Recording& flows) {
  const Description& model = *flows.model;
  List<Link> back_along_stages;
  Indices recovering;
  for (const Arc& arc : flows.declared) {
    if (arc.from == outside || arc.to == outside || !model.is_infected(arc.from)) continue;
    back_along_stages.push_back({arc.to, arc.from});
    if (!model.is_infected(arc.to)) recovering.push_back(arc.from);
  }
  const List<char> can_recover = Graph(model.size(), back_along_stages).reached_from(recovering);
  List<Arc> all = flows.declared;
  std::erase_if(all, [](const Arc& arc) { return !arc.infection; });
  List<Arc> of_hosts = all;
  std::erase_if(of_hosts, [&](const Arc& arc) { return can_recover[arc.to] == 0; });
  return of_hosts.empty() && !all.empty() ? List<Arc>{all[0]} : of_hosts;
}

inline std::optional<Arc> first_infection_of_hosts(const Recording& flows) {
  const List<Arc> all = infections_of_hosts(flows);
  return all.empty() ? std::nullopt : std::optional(all[0]);
}

/// Whether two recordings compute the same rates, start, events and observed quantities, on the
/// same compartments and parameters.
inline bool is_same_recording(const Recording& a, const Recording& b) {
  const auto same_node = [](const Node& p, const Node& q) {
    return p.op == q.op && p.operands.items == q.operands.items &&
           std::bit_cast<std::uint64_t>(p.constant) == std::bit_cast<std::uint64_t>(q.constant);
  };
  const auto same_arc = [](const Arc& p, const Arc& q) {
    return p.from == q.from && p.to == q.to && p.infection == q.infection && p.name == q.name;
  };
  return a.model->has_layout_of(*b.model) && has_same_events(*a.model, *b.model) &&
         a.rates == b.rates && a.guess == b.guess && a.equations == b.equations &&
         a.marked_infections == b.marked_infections && a.observed == b.observed &&
         a.observed_names == b.observed_names &&
         std::equal(a.tape.begin(), a.tape.end(), b.tape.begin(), b.tape.end(), same_node) &&
         std::equal(a.declared.begin(), a.declared.end(), b.declared.begin(), same_arc);
}

/// Whether one model can stand for the other, as when members of an ensemble share a program.
inline bool has_same_flows(const RecordedModel& a, const RecordedModel& b) {
  return &a == &b || is_same_recording(a.as_written(), b.as_written());
}

template <class = OnUse>
RecordedModelPtr prepare_recording(Recording recording, SparseLuMaker sparse_lu);

/// Replaces a recorded model by the same one, with its description as `change` leaves it.
template <class Use = OnUse, class Change>
void redescribe(RecordedModelPtr& recorded, const Change& change) {
  Recording recording = recorded->as_written();
  const auto description = std::make_shared<Description>(*recording.model);
  change(*description);
  recording.model = description;
  recorded = prepare_recording<Use>(std::move(recording), recorded->sparse_lu);
}

template <class Use = OnUse>
void drop_events(RecordedModelPtr& recorded) {
  if (recorded->model->events)
    redescribe<Use>(recorded, [](Description& model) { model.events = nullptr; });
}

template <class Use = OnUse>
void set_start_time(RecordedModelPtr& recorded, double time) {
  if (recorded->model->start_time != time)
    redescribe<Use>(recorded, [time](Description& model) { model.start_time = time; });
}

/// A struct's latest recording, and what was prepared from it.
class LastRecording {
 public:
  struct Entry {
    std::shared_ptr<const Recording> recording;
    RecordedModelPtr prepared;
  };

  Entry get() {
    const std::lock_guard<std::mutex> guard(lock_);
    return entry_;
  }
  void set(Entry entry) {
    const std::lock_guard<std::mutex> guard(lock_);
    entry_ = std::move(entry);
  }

 private:
  std::mutex lock_;
  Entry entry_;
};

/// A struct's flows may read data from outside it, so they are recorded at every use. That is
/// quick. Preparing the recording is not, so the last result is reused while the recording stays
/// the same. All threads share it, since MinGW frees a thread_local before it destroys it.
template <class M>
MALARIA_LOCAL RecordedModelPtr recording_of_struct() {
  static LastRecording cache;
  const LastRecording::Entry last = cache.get();
  Recording now = record_struct<M>(last.recording ? last.recording->tape.size() : 0);
  if (last.recording && is_same_recording(now, *last.recording)) return last.prepared;
  RecordedModelPtr prepared;
  if constexpr ((static_size<M>) > dense_limit) {
    prepared = prepare_recording(now, &make_sparse_lu<>);
  } else {
    prepared = prepare_recording(now, nullptr);
  }
  cache.set({std::make_shared<const Recording>(std::move(now)), prepared});
  return prepared;
}

template <class M>
RecordedModelPtr recording_of([[maybe_unused]] const M& model) {
  if constexpr (is_dynamic<M>) {
    return data_of(model).recorded;
  } else {
    return recording_of_struct<M>();
  }
}

/// The recording of a DynamicModel, without the cost of copying a shared pointer.
template <class M>
requires is_dynamic<M>
const RecordedModel& dynamic_recording(const M& model) { return *data_of(model).recorded; }

/// Checks that the parameters are in their domains and that the flows join compartments that exist,
/// and returns the recorded model.
template <class M>
RecordedModelPtr require_model(const M& model) {
  require_parameters(model);
  return recording_of(model);
}

}  // namespace malaria::detail

#if !defined(MALARIA_COMPILED)
#include "malaria/core/detail/equations/recovery.hpp"
#include "malaria/core/detail/preparation.hpp"
#endif
