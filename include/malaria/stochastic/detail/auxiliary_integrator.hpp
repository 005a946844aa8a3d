// Integrates the auxiliary states of a stochastic run between its events. They change continuously,
// while the counts stay as they are.
#pragma once

#include "malaria/simulation/detail/integrator.hpp"
#include "malaria/stochastic/detail/sample_path.hpp"
#include "malaria/tape/scalar_program.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class AuxiliaryIntegrator {
 public:
  explicit AuxiliaryIntegrator(const EventModel& model)
      : model_(model),
        program_(model.tape, {}, model.varying(), stoichiometry(model), model.size()),
        origins_(model.auxiliaries.size()),
        units_(model.auxiliaries.size()),
        integrator_({{}, this}, {.rtol = tolerance, .atol = tolerance}, 0,
                    [this](Breakdown /*why*/) { explain(); }) {}
  AuxiliaryIntegrator(const AuxiliaryIntegrator&) = delete;
  AuxiliaryIntegrator& operator=(const AuxiliaryIntegrator&) = delete;
  ~AuxiliaryIntegrator() = default;

  /// Moves the auxiliary states and the time on to `end`. `scales` are the sizes, by compartment,
  /// below which a state counts as 0.
  void advance(SamplePath<Use>& path, double end, const List<double>& scales) {
    if (!model_.drifts.empty() && end > path.time()) {
      path_ = &path;
      program_.load(path.inputs);
      for (Index k = 0; k < origins_.size(); ++k) {
        origins_[k] = path.inputs[model_.auxiliaries[k]];
        units_[k] = std::abs(origins_[k]) + scales[model_.auxiliaries[k]] + least_unit;
        integrator_.now.x[k] = 0;
      }
      integrator_.now.t = path.time();
      integrator_.start(end - path.time());
      integrator_.step_size.next =
          end - path.time();  // events are mostly close, so one step will do
      integrator_.integrate_to(end);
      write_back();
      path.spend(integrator_.steps.accepted + integrator_.steps.rejected - 1);
    }
    path.move_to(end);
  }

 private:
  static constexpr double tolerance = 1e-8;
  static constexpr double least_unit = 1e-150;

  /// The unknowns are the changes since the last event, each in units of its state's own size. One
  /// absolute tolerance then suits them all.
  struct Equations : DynamicEquations<double> {
    AuxiliaryIntegrator* flow;

    Index compartments() const { return flow->origins_.size(); }
    static bool is_auxiliary(Index /*k*/) { return true; }
    List<double> blank() const { return List<double>(compartments()); }

    void operator()(const List<double>& x, List<double>& dxdt, double t) const {
      const Indices& auxiliaries = flow->model_.auxiliaries;
      ScalarProgram& program = flow->program_;
      for (Index k = 0; k < x.size(); ++k)
        program.input(auxiliaries[k]) = flow->value_of_state(k, x[k]);
      program.input(flow->model_.time_node()) = t;
      program.run();
      for (Index k = 0; k < x.size(); ++k) dxdt[k] = program.sum(auxiliaries[k]) / flow->units_[k];
    }
  };

  static List<StoichiometryEntry> stoichiometry(const EventModel& model) {
    List<StoichiometryEntry> all;
    for (const EventModel::Event& drift : model.drifts)
      all.push_back({drift.node, drift.from, drift.to});
    return all;
  }

  double value_of_state(Index k, double change) const { return origins_[k] + units_[k] * change; }

  void write_back() {
    for (Index k = 0; k < origins_.size(); ++k)
      path_->inputs[model_.auxiliaries[k]] = value_of_state(k, integrator_.now.x[k]);
    path_->move_to(integrator_.now.t);
  }

  [[noreturn]] void explain() {
    write_back();
    path_->require_rates();
    path_->fail("an auxiliary state cannot be integrated further",
                ": it grows without bound, is too stiff, or its change stops being a number");
  }

  const EventModel& model_;
  ScalarProgram program_;
  List<double> origins_;
  List<double> units_;
  SamplePath<Use>* path_ = nullptr;
  Integrator<Equations> integrator_;
};

}  // namespace malaria::detail
