// A Program on doubles, together with its registers.
#pragma once

#include "malaria/tape/program.hpp"

namespace malaria::detail {

class ScalarProgram {
 public:
  ScalarProgram() = default;
  ScalarProgram(const Tape& tape, const Indices& results, const List<char>& varying,
                const List<StoichiometryEntry>& stoichiometry = {}, Index sums = 0)
      : program_(tape, results, varying, stoichiometry, sums),
        body_(program_.threaded_body()),
        memory_(program_.registers()),
        sums_(sums) {
    for (const Term& constant : program_.constants) memory_[constant.index] = constant.value;
  }

  double& input(Index i) { return memory_[i]; }

  /// Call this after changing an input that is not `varying`.
  void set_up() { run_on_scalars(program_.setup, memory_.data()); }
  void load(const List<double>& inputs) {
    std::copy(inputs.begin(), inputs.end(), memory_.begin());
    set_up();
  }

  void run() { body_.run(memory_.data(), sums_.data()); }
  double result(Index k) const { return memory_[program_.output(k)]; }
  double sum(Index i) const { return sums_[i]; }

 private:
  Program program_;
  ThreadedCode body_;
  List<double> memory_;
  List<double> sums_;
};

}  // namespace malaria::detail
