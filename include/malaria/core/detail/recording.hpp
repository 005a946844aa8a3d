// A model's flows, recorded on a tape as they were written.
#pragma once

#include <memory>
#include <set>
#include <string>

#include "malaria/core/parameters.hpp"
#include "malaria/tape/tape.hpp"

namespace malaria::detail {

/// What `flows` is given as its state or its parameters.
template <class T>
struct Values {
  const T* items;
  Index count;

  template <Position I>
  [[gnu::flatten]] const T& operator[](I i) const {
    return items[static_cast<Index>(i)];
  }
  Index size() const { return count; }
  const T* begin() const { return items; }
  const T* end() const { return items + count; }
};

/// Flows do not branch, so a subscript that is in range here is in range in every run.
struct CheckedValues : Values<Symbol> {
  const Description* model;
  bool are_parameters;

  template <Position I>
  const Symbol& operator[](I i) const {
    const auto index = static_cast<Index>(i);
    if (Handle<I> && std::is_same_v<I, ParameterId> != are_parameters) {
      model->fail(are_parameters ? "the flows index the parameters by a compartment's number"
                                 : "the flows index the state by a parameter's number");
    }
    if (index >= 0 && index < count) return items[index];
    if (are_parameters) model->fail("there is no parameter ", index, " among its ", count);
    model->fail_compartment(index);
  }
};

/// A struct's state also tells its size to the compiler.
template <Index N>
struct CheckedState : Array<Symbol, N> {
  CheckedValues checked;

  template <Position I>
  const Symbol& operator[](I i) const {
    return checked[i];
  }
};

/// A compartment's rate of change, given whole and not as flows.
struct RateEquation {
  Index compartment;
  Index node;
  Index line = 0;  // in a model file
  /// Whether it is only one part of the rate of change: an SBML reaction that changes one species.
  bool is_reaction = false;

  bool operator==(const RateEquation&) const = default;
};

/// The tape's inputs are the compartments, then the parameters, then time.
struct Recording {
  SharedDescription model;
  Tape tape;
  List<Arc> declared;
  Indices rates;  // the node of each flow
  Indices guess;  // the nodes of the disease-free guess; empty without one
  List<std::string> observed_names;
  Indices observed;
  /// Owns the text of the flows' names, of which the arcs hold views.
  std::shared_ptr<std::set<std::string, std::less<>>> flow_names;
  /// The names that a file gives to parts of its formulas, by their nodes, for exports and
  /// diagrams.
  List<std::pair<Index, std::string>> part_names;
  /// Equations that are still to be turned into flows, and the nodes in them that are marked as new
  /// infections.
  List<RateEquation> equations;
  Indices marked_infections;
  /// The model's own parameter values, which tell whether a term such as log(p) X is a loss.
  List<double> typical_values;
  /// What turns them into flows. It is a pointer so that only programs with equations compile it.
  void (*replace_equations)(Recording&) = nullptr;

  Index parameter_node(Index parameter) const { return model->size() + parameter; }
  Index time_node() const { return parameter_node(model->parameters.size()); }

  /// A mark for each input: 1 for those that change in a run.
  List<char> state_and_time() const {
    List<char> marks;
    for (Index i = 0; i <= time_node(); ++i)
      marks.push_back(i < model->size() || i == time_node() ? 1 : 0);
    return marks;
  }

  Index find_observed(std::string_view name) const {
    for (Index k = 0; k < observed.size(); ++k) {
      if (observed_names[k] == name) return observed[k];
    }
    const auto compartment = model->compartment_places.find(std::string(name));
    if (compartment != model->compartment_places.end()) return compartment->second;
    const std::string missing = text("nothing named \"", name.substr(0, 100), "\" is observed");
    if (observed.empty())
      model->fail(missing, "; declare it with ", mention("observe", "flow.observe"));
    model->fail(missing,
                suggestion(name, observed.size(), [&](Index k) { return observed_names[k]; }));
  }
};

struct RecoveredFlow {
  Arc arc;
  Index rate;
  /// The equations that its two ends come from, or `outside`.
  Index from_equation;
  Index to_equation;
};

struct RecoveredFlows {
  List<RecoveredFlow> flows;
  /// For each equation, whether it is a reaction that needs no change, and so has no flows here.
  List<char> is_kept;
  /// For each such reaction, whether it is a new infection.
  List<char> is_kept_infection;
  List<std::string> warnings;
  /// What each population's equations add up to, and any choice that the user should confirm. Each
  /// line follows a line break.
  std::string totals_and_notes;
};

/// The flows that add up to `equations`, with their rates appended to `tape`, which is that of
/// `recording`. `has_infections` says whether the model has other flows that are new infections.
/// `parameters` are typical values.
template <class = OnUse>
RecoveredFlows recover_flows(const Recording& recording, Tape& tape,
                             const List<RateEquation>& equations, const List<double>& parameters,
                             bool has_infections);
/// Turns a recording's equations into flows, and adds to its description what was understood.
template <class = OnUse>
void replace_equations(Recording& recording);
/// The new infections with their rates, each after a line break.
template <class = OnUse>
std::string list_infections(const Recording& recording);

/// Gives a model's `flows` its symbols, and collects and checks what it declares. It must not be
/// moved while the symbols are in use.
class Recorder {
 public:
  /// The limit on a model's size, which is about 2.5 GB of tape.
  static constexpr Index most_operations = 20'000'000;

  /// `expected_nodes` is a guess at the length of the tape, to save reallocations.
  explicit Recorder(SharedDescription model, Index expected_nodes = 0) {
    require_exact_rounding();
    result_.tape.reserve(static_cast<std::size_t>(expected_nodes));
    result_.declared.reserve(static_cast<std::size_t>(expected_nodes / 2));
    result_.rates.reserve(static_cast<std::size_t>(expected_nodes / 2));
    inputs_.reserve(static_cast<std::size_t>(model->size() + model->parameters.size() + 1));
    result_.model = std::move(model);
    result_.flow_names = std::make_shared<std::set<std::string, std::less<>>>();
    while (inputs_.size() <= result_.time_node()) inputs_.push_back(Symbol::input(result_.tape));
  }
  Recorder(const Recorder&) = delete;
  Recorder& operator=(const Recorder&) = delete;
  ~Recorder() = default;

  CheckedValues state() const { return {{inputs_.data(), about().size()}, &about(), false}; }
  CheckedValues parameters() const {
    return {{inputs_.data() + about().size(), about().parameters.size()}, &about(), true};
  }
  const Symbol& time() const { return inputs_.back(); }
  /// What has been recorded so far.
  Tape& tape() { return result_.tape; }
  const Recording& so_far() const { return result_; }

  [[gnu::noinline]] void add(Arc arc, const Symbol& rate) {
    require_arc(arc);
    if (result_.tape.size() + result_.declared.size() > most_operations) {
      about().fail("its flows take more than ", most_operations,
                   " operations; compute a sum that many flows share once, outside their loop");
    }
    for (std::string_view* name : {&arc.name, &arc.name_of_loss}) {
      if (!name->empty()) *name = *result_.flow_names->emplace(*name).first;
    }
    result_.declared.push_back(arc);
    result_.rates.push_back(rate.node(result_.tape));
  }

  template <class Use = OnUse>
  void add_equation(Index compartment, const Symbol& rate, Index line = 0) {
    require_arc({outside, compartment});
    result_.equations.push_back({compartment, rate.node(result_.tape), line});
    result_.replace_equations = &replace_equations<Use>;
  }

  /// The same value on a node of its own, so that other uses of the term are not marked too.
  Symbol mark_infection(const Symbol& term) {
    const Index node = term.node(result_.tape);
    const Index one = Symbol(1).node(result_.tape);
    result_.tape.push_back({Op::multiply, {{node, one, node, node}}, 0.0});
    result_.marked_infections.push_back(result_.tape.size() - 1);
    return Symbol::at(result_.tape, result_.tape.size() - 1);
  }

  [[gnu::noinline]] void observe(std::string_view name, const Symbol& value) {
    if (name.empty()) about().fail("an observed quantity needs a name");
    if (about().compartment_places.contains(std::string(name)) || !observed_.emplace(name).second) {
      about().fail("\"", name, "\" is observed twice, or is also the name of a compartment");
    }
    result_.observed_names.emplace_back(name);
    result_.observed.push_back(value.node(result_.tape));
  }

  void give_name(std::string name, const Symbol& part) {
    if (!part.constant()) result_.part_names.emplace_back(part.node(result_.tape), std::move(name));
  }

  void add_guess(const Symbol& amount) { result_.guess.push_back(amount.node(result_.tape)); }

  /// Only a model with equations needs `values`, those of its parameters.
  Recording finish(const List<double>& values = {}) {
    if (!result_.equations.empty()) result_.typical_values = values;
    return std::move(result_);
  }

 private:
  const Description& about() const { return *result_.model; }

  void require_arc(const Arc& arc) const {
    const Description& model = about();
    for (const Index end : {arc.from, arc.to}) {
      if (end == outside) continue;
      model.require_compartment(end < 0 ? end + 1 : end);
      if (arc.of_auxiliary && !model.is_auxiliary(end)) {
        model.fail(mention("change", "flow.change"), " moves ", model.name_of(end),
                   ", which is not ", mention("auxiliary", "marked malaria::auxiliary"));
      }
      if (model.is_auxiliary(end) && arc.from != outside && arc.to != outside) {
        model.fail(model.name_of(end),
                   " is an auxiliary state, so nobody can move to or from it; use ",
                   mention("change", "flow.change"));
      }
    }
    if (arc.infection && !model.is_infected(arc.to)) {
      model.fail("new infections enter ", model.name_of(arc.to), ", which is not ",
                 marked_infected);
    }
  }

  Recording result_;
  List<Symbol> inputs_;
  std::set<std::string, std::less<>> observed_;
};

template <class M>
Recording record_struct(Index expected_nodes) {
  Recorder recorder(struct_description<M>(), expected_nodes);
  CheckedState<compartment_count<M>> x{{}, recorder.state()};
  std::copy(x.checked.begin(), x.checked.end(), x.items.begin());
  Rebound<M, Symbol> model{};
  for (Index i = 0; i < parameter_count<M>; ++i) parameter_at(model, i) = recorder.parameters()[i];
  FlowSink<Symbol, Recorder> sink{recorder};
  model.flows(x, recorder.time(), sink);
  if constexpr (HasGuess<M>) {
    for (const auto& entry : model.disease_free_guess()) recorder.add_guess(Symbol(entry));
  }
  if (recorder.so_far().equations.empty()) return recorder.finish();
  return recorder.finish(parameter_values(Rebound<M, double>{}));
}

}  // namespace malaria::detail
