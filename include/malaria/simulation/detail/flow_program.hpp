// Compiles a model's right-hand side to bytecode, and to machine code where there is a back end.
// Each is made once, and kept with the model.
#pragma once

#include "malaria/core/detail/empty_populations.hpp"
#include "malaria/simulation/detail/scheduled_model.hpp"
#include "malaria/simulation/detail/step_routine.hpp"

namespace malaria::detail {

class FlowProgram {
 public:
  /// The program's sums are the rates of change of the compartments, and then of the quadrature
  /// states.
  Program program;

  /// The program for runs under any schedule with effects on the same parameters.
  static std::shared_ptr<const FlowProgram> of(const RecordedModel& recorded,
                                               const Schedule& schedule,
                                               const FlowQuadratures& quadratures) {
    const Indices timed = timed_inputs(recorded, schedule);
    Indices key;
    key.reserve(timed.Base::size() + quadratures.sum_places.Base::size() + 2);
    key.insert(key.end(), {quadratures.by_flow ? 1 : 0, quadratures.size()});
    for (const Indices* part : {&quadratures.sum_places, &timed})
      key.insert(key.end(), part->begin(), part->end());
    return recorded.compiled.get<FlowProgram>(
        key, [&] { return FlowProgram(recorded, schedule, quadratures); });
  }

  /// The inputs that change with time alone, in increasing order. Time is the last, if it is read.
  const Indices& timed() const { return layout_.timed; }

  std::shared_ptr<const ThreadedCode> threaded_body() const {
    return back_ends_.get<ThreadedCode>({}, [&] { return program.threaded_body(); });
  }

  /// The program's body as machine code, with the registers and the sums as its arrays. Null if
  /// there is none.
  template <class Use = OnUse>
  std::shared_ptr<const MachineCode> machine_body(ensemble::Simd simd, Index lanes) const {
    if (length() > longest_body || !has_machine_code<Use>(simd)) return nullptr;
    return or_null(back_ends_.get<MachineCode>({static_cast<Index>(simd), lanes}, [&] {
      Routine routine;
      routine.add_array(program.registers());
      const Index sums = routine.add_array(layout_.size);
      routine.add_body(program.body, sums);
      for (Index i = 0; i < layout_.size; ++i) routine.results.push_back(sums + i);
      return compile_routine<Use>(routine, simd, lanes);
    }));
  }

  struct MachineStep {
    StepLayout layout;
    MachineCode code;
    explicit operator bool() const { return static_cast<bool>(code); }
  };

  /// A whole step as machine code, or null.
  template <class Use = OnUse>
  std::shared_ptr<const MachineStep> machine_step(const RungeKuttaPair& pair, bool has_imports,
                                                  ensemble::Simd simd, Index lanes) const {
    if (length() > longest_in_step || !has_machine_code<Use>(simd)) return nullptr;
    const Indices key{static_cast<Index>(simd), lanes, pair.stages, has_imports ? 1 : 0};
    return or_null(back_ends_.get<MachineStep>(key, [&] {
      StepLayout layout = layout_;
      layout.pair = &pair;
      layout.has_imports = has_imports;
      return MachineStep{
          layout, compile_routine<Use>(step_routine(program, layout, lanes > 1), simd, lanes)};
    }));
  }

 private:
  /// A step repeats the flows for each stage. With more instructions and operands than this it
  /// would not fit the processor's instruction cache, and only the flows are compiled.
  static constexpr Index longest_in_step = 600;
  /// Beyond this, machine code would take much memory and gain little, since it comes from memory
  /// too.
  static constexpr Index longest_body = 300'000;

  FlowProgram(const RecordedModel& recorded, const Schedule& schedule,
              const FlowQuadratures& quadratures)
      : layout_{.compartments = recorded.model->size(),
                .size = recorded.model->size() + quadratures.size(),
                .timed = timed_inputs(recorded, schedule)} {
    const GuardedTape guarded(recorded);
    List<StoichiometryEntry> stoichiometry;
    for (Index k = 0; k < recorded.rates.size(); ++k) {
      const Arc& arc = recorded.declared[k];
      stoichiometry.push_back({guarded.place[recorded.rates[k]], arc.from, arc.to});
      if (const Index slot = quadratures.slot_of(arc, k); slot >= 0)
        stoichiometry.push_back(
            {guarded.place[recorded.rates[k]], outside, layout_.compartments + slot});
    }
    program = {guarded.tape, {}, schedule.varying_inputs(recorded), stoichiometry, layout_.size};
  }

  static Indices timed_inputs(const RecordedModel& recorded, const Schedule& schedule) {
    Indices inputs;
    for (const Effect& effect : schedule.effects)
      inputs.push_back(recorded.parameter_node(effect.parameter));
    std::sort(inputs.begin(), inputs.end());
    inputs.erase(std::unique(inputs.begin(), inputs.end()), inputs.end());
    if (recorded.uses_time) inputs.push_back(recorded.time_node());
    return inputs;
  }

  template <class Code>
  static std::shared_ptr<const Code> or_null(std::shared_ptr<const Code> code) {
    return *code ? std::move(code) : nullptr;
  }

  Index length() const { return program.body.instructions.size() + program.body.summed.size(); }

  StepLayout layout_;
  Cache back_ends_;
};

}  // namespace malaria::detail
