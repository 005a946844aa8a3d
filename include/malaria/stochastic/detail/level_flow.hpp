// Integrates the auxiliary states of a stochastic run between its events. They change continuously,
// while the counts stay as they are.
#pragma once

#include "malaria/simulation/detail/integrator.hpp"
#include "malaria/stochastic/detail/walk.hpp"
#include "malaria/tape/scalar_program.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class LevelFlow {
 public:
  explicit LevelFlow(const EventModel& model)
      : model_(model),
        program_(model.tape, {}, model.varying(), postings(model), model.size()),
        origins_(model.levels.size()),
        units_(model.levels.size()),
        integrator_({{}, this}, {.rtol = tolerance, .atol = tolerance}, 0,
                    [this](Breakdown /*why*/) { explain(); }) {}
  LevelFlow(const LevelFlow&) = delete;
  LevelFlow& operator=(const LevelFlow&) = delete;
  ~LevelFlow() = default;

  /// Moves the auxiliary states and the time on to `end`. `scales` are the sizes, by compartment,
  /// below which a state counts as 0.
  void advance(Walk<Use>& walk, double end, const List<double>& scales) {
    if (!model_.drifts.empty() && end > walk.time()) {
      walk_ = &walk;
      program_.load(walk.inputs);
      for (Index k = 0; k < origins_.size(); ++k) {
        origins_[k] = walk.inputs[model_.levels[k]];
        units_[k] = std::abs(origins_[k]) + scales[model_.levels[k]] + least_unit;
        integrator_.now.x[k] = 0;
      }
      integrator_.now.t = walk.time();
      integrator_.start(end - walk.time());
      integrator_.step_size.next =
          end - walk.time();  // events are mostly close, so one step will do
      integrator_.integrate_to(end);
      write_back();
      walk.spend(integrator_.steps.accepted + integrator_.steps.rejected - 1);
    }
    walk.move_to(end);
  }

 private:
  static constexpr double tolerance = 1e-8;
  static constexpr double least_unit = 1e-150;

  /// The unknowns are the changes since the last event, each in units of its state's own size. One
  /// absolute tolerance then suits them all.
  struct Equations : DynamicEquations<double> {
    LevelFlow* flow;

    Index compartments() const { return flow->origins_.size(); }
    static bool is_level(Index /*k*/) { return true; }
    List<double> blank() const { return List<double>(compartments()); }

    void operator()(const List<double>& x, List<double>& dxdt, double t) const {
      const Indices& levels = flow->model_.levels;
      PlainProgram& program = flow->program_;
      for (Index k = 0; k < x.size(); ++k) program.input(levels[k]) = flow->value_of_state(k, x[k]);
      program.input(flow->model_.time_node()) = t;
      program.run();
      for (Index k = 0; k < x.size(); ++k) dxdt[k] = program.sum(levels[k]) / flow->units_[k];
    }
  };

  static List<Posting> postings(const EventModel& model) {
    List<Posting> all;
    for (const EventModel::Event& drift : model.drifts)
      all.push_back({drift.node, drift.from, drift.to});
    return all;
  }

  double value_of_state(Index k, double change) const { return origins_[k] + units_[k] * change; }

  void write_back() {
    for (Index k = 0; k < origins_.size(); ++k)
      walk_->inputs[model_.levels[k]] = value_of_state(k, integrator_.now.x[k]);
    walk_->move_to(integrator_.now.t);
  }

  [[noreturn]] void explain() {
    write_back();
    walk_->require_rates();
    walk_->fail("a level cannot be followed further",
                ": it grows without bound, is too stiff, or its change stops being a number");
  }

  const EventModel& model_;
  PlainProgram program_;
  List<double> origins_;
  List<double> units_;
  Walk<Use>* walk_ = nullptr;
  Integrator<Equations> integrator_;
};

}  // namespace malaria::detail
