// Multirate integration: a large model's fast block takes its own short steps, and the rest of the
// model takes long ones.
//
// Before each explicit step of the whole model, the block runs through that step alone. The step's
// stages then read the block from its interpolant. The block always starts from the whole model's
// state, so a scenario's impulses, a rejected step and a Rosenbrock step need nothing special.
//
// A long step could pass over something that the block does between two stages. So the block also
// integrates what the rest reads of it, and the step is rejected unless its stages give the same
// integral.
#pragma once

#include "malaria/simulation/detail/block_choice.hpp"
#include "malaria/simulation/detail/block_model.hpp"
#include "malaria/simulation/detail/runtime_equations.hpp"
#include "malaria/simulation/detail/single_run.hpp"

namespace malaria::detail {

/// T is double. A state of the whole model is passed as a pointer to its first compartment, with
/// the distance between compartments in `stride`, so that it may be one lane of a table.
template <class T>
class FastBlock {
 public:
  /// The block for a run from `start`, or null if there is none. `upstream_share` is as for
  /// BlockChoice. The output times must outlive it.
  static std::unique_ptr<FastBlock> find(const ScheduledModel& whole,
                                         const FlowQuadratures& counted, const double* start,
                                         std::span<const double> times,
                                         const SimulationOptions& options, double upstream_share,
                                         Index stride = 1) {
    const RecordedModel& recorded = *whole.recorded;
    if (!recorded.is_large() || options.method != Method::automatic || !recorded.switches.empty())
      return nullptr;
    const auto choice =
        recorded.compiled.get<BlockChoice>({}, [&] { return BlockChoice(recorded); });
    if (!choice->is_possible()) return nullptr;
    const Indices members =
        choice->choose(frozen_at(whole.system(), *whole.schedule, times.front()),
                       Eigen::Map<const Vector>(start, whole.model().size()), upstream_share);
    if (members.empty()) return nullptr;
    Indices key{members.size(), counted.by_flow ? 1 : 0};
    for (const Indices* part : {&members, &counted.sum_places})
      key.insert(key.end(), part->begin(), part->end());
    const auto model = recorded.compiled.get<BlockModel>(
        key, [&] { return BlockModel::cut(recorded, members, counted); });
    return model->recorded ? std::make_unique<FastBlock>(model, whole, times, options, stride)
                           : nullptr;
  }

  FastBlock(std::shared_ptr<const BlockModel> model, const ScheduledModel& whole,
            std::span<const double> times, const SimulationOptions& options, Index stride)
      : model_(std::move(model)),
        schedule_(model_->part_of(
            with_model_events(whole.model(), whole.values, *whole.schedule, times.back()))),
        scheduled_{model_->recorded, nullptr, {}, &schedule_, nullptr, whole.is_run_once},
        times_(times),
        options_(options),
        stride_(stride),
        points_(Tsitouras::stages, List<T>(members().size())),
        errors_(members().size()) {
    for (const Index p : model_->parameters) scheduled_.values.push_back(whole.values[p]);
    options_.rtol = maximum(options.rtol / tighter, 1e-15);
    options_.atol /= tighter;
  }
  FastBlock(const FastBlock&) = delete;
  FastBlock& operator=(const FastBlock&) = delete;
  ~FastBlock() = default;

  const Indices& members() const { return model_->members; }

  /// Runs through a step from the state x at time t to the time `end`. Returns false if it cannot;
  /// the whole model must then go on without it, and will report any error in its own terms.
  /// It is never inlined, or the flattened loop that calls it would take in a second whole solver,
  /// and need minutes to compile.
  [[gnu::noinline]] bool run_step(const T* x, double t, double end) try {
    for (Index k = 0; k < members().size(); ++k) points_[0][k] = x[members()[k] * stride_];
    if (t != reached_ || points_[0] != points_.back()) go_back_to(t);
    from_ = t;
    for (Index s = 1; s < Tsitouras::stages; ++s) {
      reached_ = Tsitouras::nodes[s] == 1 ? end : minimum(t + Tsitouras::nodes[s] * (end - t), end);
      solver_->advance_to(reached_, end);
      std::copy_n(solver_->state().begin(), members().size(), points_[s].begin());
    }
    for (Index q = 0; q < model_->exported.size(); ++q) {
      const Index k = model_->exported[q];
      double mean = 0;
      for (Index s = 0; s + 1 < Tsitouras::stages; ++s)
        mean += Tsitouras::a[Tsitouras::stages - 1][s] * points_[s][k];
      errors_[k] = (mean - solver_->take(q) / (end - t)) / mean_slack;
    }
    return true;
  } catch (const Error&) {
    return false;
  }

  /// Puts the block into a state, as it is at a stage of the last step.
  void write_stage(Index stage, T* x) const { write(points_[stage].data(), x); }

  /// Puts into a step's error estimate how far its stages miss the block's mean over the step.
  void write_errors(T* error) const { write(errors_.data(), error); }

  /// Puts the block into a state, as it is at a time within the last step. False if it cannot.
  [[gnu::noinline]] bool write_at(double t, T* x) try {
    if (t < reached_) go_back_to(from_);
    solver_->advance_to(t, t);
    reached_ = t;
    write(solver_->state().data(), x);
    return true;
  } catch (const Error&) {
    return false;
  }

 private:
  /// The block's errors pass on to the rest, so it is run this much more accurately.
  static constexpr double tighter = 4;
  /// The mean is itself accurate only to about the tolerance.
  static constexpr double mean_slack = 4;

  void write(const T* values, T* x) const {
    for (Index k = 0; k < members().size(); ++k) x[members()[k] * stride_] = values[k];
  }

  void go_back_to(double t) {
    if (solver_) return solver_->restart_from(points_[0].data(), t);
    solver_.emplace(RuntimeEquations<T>(scheduled_, model_->quadratures),
                    scheduled_.timeline(times_), options_, points_[0].data(), t);
  }

  std::shared_ptr<const BlockModel> model_;
  Schedule schedule_;
  ScheduledModel scheduled_;
  std::span<const double> times_;
  SimulationOptions options_;
  Index stride_;
  std::optional<Solver<RuntimeEquations<T>>> solver_;
  List<List<T>> points_;  // the block's state at each stage of the last step
  List<T> errors_;
  double from_ = 0;
  double reached_ = infinity;  // the time of the solver's state
};

}  // namespace malaria::detail
