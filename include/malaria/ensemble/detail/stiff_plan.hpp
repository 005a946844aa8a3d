// Compiles a whole Rosenbrock step of one model to a straight-line program, for SIMD lanes.
//
// The Jacobian and its LU factors are computed on Symbols, so their zeros cost nothing.
#pragma once

#include "malaria/numerics/dual.hpp"
#include "malaria/numerics/lu.hpp"
#include "malaria/numerics/rodas.hpp"
#include "malaria/simulation/detail/quadratures.hpp"
#include "malaria/simulation/detail/schedule.hpp"
#include "malaria/tape/symbolic.hpp"

namespace malaria::detail {

/// Where each group of the program's inputs begins. The state, with its quadrature states, comes
/// first.
struct StiffInputs {
  Index size;
  Index time = size;
  Index step = time + 1;
  Index imports = step + 1;
  Index parameters = imports + size;  // before the effects
  Index pieces = 0;                   // a row for each part of each Piece
};

template <class = OnUse>
class StiffPlan {
 public:
  StiffInputs inputs;

  StiffPlan(const RecordedModel& recorded, const Schedule& form, const FlowQuadratures& quadratures,
            bool has_imports)
      : inputs{recorded.model->size() + quadratures.size()},
        recorded_(recorded),
        effects_(form.effects),
        quadratures_(quadratures),
        has_imports_(has_imports),
        n_(recorded.model->size()) {
    inputs.pieces = inputs.parameters + recorded.model->parameters.size();
    while (given_.size() < inputs.pieces + Piece<Symbol>::size * effects_.size())
      given_.push_back(Symbol::input(tape_));
  }

  /// Gives the new state, then its error, then its rate of change.
  Program program() {
    const Index size = inputs.size;
    const Symbol& t = given_[inputs.time];
    const Symbol& h = given_[inputs.step];
    List<Symbol> x(given_.begin(), given_.begin() + size);
    SymbolMatrix matrix(size, size);
    for (Index j = 0; j < size; ++j) {
      const List<Symbol> column = j < n_ ? derivatives_by(j) : List<Symbol>(size);
      for (Index i = 0; i < size; ++i) matrix(i, j) = -column[i];
      matrix(j, j) += 1 / (Rodas::gamma * h);
    }
    factorize(matrix, size);
    const auto change = [&](const List<Symbol>& point, List<Symbol>& found, const Symbol& time) {
      found = net(point, time);
      for (Index i = 0; i < n_ && has_imports_; ++i) found[i] += given_[inputs.imports + i];
    };
    List<Symbol> error;
    List<Symbol> derivative;
    Rodas::step(
        change, [&](List<Symbol>& k) { substitute(matrix, size, k); }, derivatives_by(inputs.time),
        x, t, h, error);
    change(x, derivative, t + h);
    x.insert(x.end(), error.begin(), error.end());
    x.insert(x.end(), derivative.begin(), derivative.end());
    return shared_program(tape_, x, List<char>(inputs.imports, 1));
  }

 private:
  template <class T>
  List<T> net(const List<T>& x, const T& t) const {
    List<T> values(recorded_.tape.size());
    std::copy_n(x.begin(), n_, values.begin());
    for (Index p = 0; p < recorded_.model->parameters.size(); ++p)
      values[n_ + p] = T(given_[inputs.parameters + p]);
    values[recorded_.time_node()] = t;
    const auto piece = [&](Index e) {
      return Piece<Symbol>::from(&given_[inputs.pieces + Piece<Symbol>::size * e]);
    };
    apply_effects(effects_, piece, t, items_from(values.data() + n_));
    replay(recorded_.tape, values);
    List<T> sums(inputs.size);
    for (Index k = 0; k < recorded_.rates.size(); ++k) {
      const Arc& arc = recorded_.declared[k];
      const T& rate = values[recorded_.rates[k]];
      if (arc.from != outside) sums[arc.from] -= rate;
      if (arc.to != outside) sums[arc.to] += rate;
      if (const Index slot = quadratures_.slot_of(arc, k); slot >= 0) sums[n_ + slot] += rate;
    }
    return sums;
  }

  /// The derivatives of the right-hand side by a compartment or by time.
  List<Symbol> derivatives_by(Index input) const {
    List<Dual<Symbol, 1>> seeded(given_.begin(), given_.begin() + inputs.step);
    seeded[input].tangent[0] = 1.0;
    List<Symbol> derivatives;
    for (const auto& sum : net(seeded, seeded[inputs.time])) derivatives.push_back(sum.tangent[0]);
    return derivatives;
  }

  const RecordedModel& recorded_;
  const List<Effect>& effects_;
  const FlowQuadratures& quadratures_;
  bool has_imports_;
  Index n_;
  Tape tape_;
  List<Symbol> given_;
};

}  // namespace malaria::detail
