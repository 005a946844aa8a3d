// Evaluates a model's flows in a single run, by the fastest back end that it has: machine code, the
// model's own compiled code, or an interpreter.
#pragma once

#include "malaria/simulation/detail/flow_program.hpp"
#include "malaria/simulation/detail/stage_algebra.hpp"

namespace malaria::detail {

/// T is double or a dual number. It refers to the quadratures, which must outlive it.
template <class T>
class FlowEvaluator {
 public:
  /// The inputs of the model's tape, then the program's registers, and the inputs of a step.
  List<T> memory;

  FlowEvaluator(const ScheduledModel& scheduled, const FlowQuadratures& quadratures)
      : quadratures_(quadratures), recorded_(*scheduled.recorded) {
    if constexpr (is_plain) {
      choose_back_end(scheduled);
    } else {
      flows_ = FlowProgram::of(recorded_, *scheduled.schedule, quadratures);
    }
    const Index registers = flows_ ? flows_->program.registers() : recorded_.time_node() + 1;
    memory = List<T>(registers + (step_ ? step_->layout.inputs() : 0));
    if (!flows_) return;
    for (const Term& constant : flows_->program.constants) memory[constant.index] = constant.value;
  }

  bool is_interpreted() const { return native_ == nullptr && !machine_body_; }

  /// Call this after changing a parameter that no effect acts on.
  void set_up(const List<double>& imports) {
    if (flows_) run_on_scalars(flows_->program.setup, memory.data());
    if (step_ && step_->layout.has_imports)
      std::copy(imports.begin(), imports.end(), step_inputs() + step_->layout.import_input(0));
  }

  /// The rates of change, without imports, at the state x and the other inputs in `memory`.
  [[gnu::always_inline]] void operator()(const T* x, List<T>& dxdt) {
    const Index n = recorded_.model->size();
    if constexpr (is_plain) {
      if (native_ != nullptr) {
        std::fill(dxdt.begin(), dxdt.end(), 0.0);
        const Index time = recorded_.time_node();
        return (*native_)({{x, n},
                           {&memory[n], time - n},
                           memory[time],
                           dxdt.data(),
                           quadratures_.sum_places.data(),
                           quadratures_.by_flow});
      }
    }
    if constexpr (!is_plain) {
      if (has_wide_vectors()) return run_with_derivatives(x, n, dxdt);
    }
    if (x != memory.data()) std::copy_n(x, n, memory.begin());
    if constexpr (is_plain) {
      machine_body_ ? run(*machine_body_, {memory.data(), dxdt.data()})
                    : threaded_body_->run(memory.data(), dxdt.data());
    } else {
      run_on_scalars(flows_->program.body, memory.data(), dxdt.data());
    }
  }

  bool has_step() const { return step_ != nullptr; }

  /// One step of Tsitouras's pair in machine code, with imports. `force(t)` must set the inputs in
  /// `memory` that change with time. The results are those of a TsitourasStepper.
  template <class Point, class Stages, class Force>
  void step(Point& now, double h, const Force& force, Point& next, List<double>& error, Stages& k) {
    const StepLayout& layout = step_->layout;
    double* const inputs = step_inputs();
    inputs[StepLayout::step_input] = h;
    for (Index s = 1; s < Tsitouras::stages && !layout.timed.empty(); ++s) {
      force(now.t + Tsitouras::nodes[s] * h);
      for (Index i = 0; i < layout.timed.size(); ++i)
        inputs[layout.timed_input(s, i)] = memory[layout.timed[i]];
    }
    run(step_->code,
        {memory.data(), inputs, now.x.data(), now.dxdt.data(), next.x.data(), error.data(),
         k[0].data(), k[1].data(), k[2].data(), k[3].data(), k[4].data(), next.dxdt.data()});
  }

 private:
  static constexpr bool is_plain = std::is_same_v<T, double>;
  using Arrays = std::array<double*, Routine::most_arrays>;

  void choose_back_end(const ScheduledModel& scheduled) {
    constexpr ensemble::Simd single = ensemble::Simd::scalar;
    const bool has_imports = !scheduled.schedule->import_rates.empty();
    const bool may_compile = !scheduled.is_run_once && has_machine_code(single);
    const NativeFlows* const own_code = recorded_.is_rewritten ? nullptr : scheduled.native.get();
    if (may_compile || own_code == nullptr)
      flows_ = FlowProgram::of(recorded_, *scheduled.schedule, quadratures_);
    if (may_compile) machine_body_ = flows_->machine_body(single, 1);
    if (machine_body_) {
      step_ = flows_->machine_step(tsitouras_pair, has_imports, single, 1);
    } else if (own_code != nullptr) {
      native_ = own_code;
      flows_ = nullptr;
    } else {
      threaded_body_ = flows_->threaded_body();
    }
  }

  /// The four derivatives of a dual number fill one wide vector.
  MALARIA_WIDE void run_with_derivatives(const T* x, Index n, List<T>& dxdt) {
    for (Index i = 0; i < n; ++i) memory[i] = x[i];
    flows_->program.body.run<ScalarMemory<T>>({memory.data()}, {dxdt.data()});
  }

  T* step_inputs() { return &memory[flows_->program.registers()]; }

  void run(const MachineCode& code, const Arrays& arrays) {
    code.run(arrays,
             [this](const Bytecode& functions) { run_on_scalars(functions, memory.data()); });
  }

  const FlowQuadratures& quadratures_;
  const RecordedModel& recorded_;
  const NativeFlows* native_ = nullptr;
  std::shared_ptr<const FlowProgram> flows_;
  std::shared_ptr<const MachineCode> machine_body_;
  std::shared_ptr<const FlowProgram::MachineStep> step_;
  std::shared_ptr<const ThreadedCode> threaded_body_;
};

}  // namespace malaria::detail
