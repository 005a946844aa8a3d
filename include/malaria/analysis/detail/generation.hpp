// The matrices F and V of the next-generation method, checked against the assumptions of van den
// Driessche and Watmough (2002).
#pragma once

#include "malaria/analysis/generation_matrices.hpp"
#include "malaria/core/detail/system.hpp"
#include "malaria/numerics/null_space.hpp"
#include "malaria/numerics/pencil.hpp"
#include "malaria/numerics/perron.hpp"

namespace malaria::detail {

/// Each pivot of V must exceed this fraction of the gross flows, or rounding would decide its sign.
inline constexpr double least_pivot = 1e-14;

/// Throws unless the model says what is infected and which flows are new infections.
inline void require_infection(const Description& model, bool has_infections) {
  if (!model.r0_needs.empty()) model.fail(model.r0_needs);
  if (model.infected.empty()) model.fail("R0 does not exist: no compartment is ", marked_infected);
  if (!has_infections)
    model.fail("R0 does not exist: no flow is ",
               mention("infection", "declared with flow.infection"));
}

inline bool has_infections(const System& system) {
  return std::any_of(system.arcs().begin(), system.arcs().end(),
                     [](const Arc& arc) { return arc.infection; });
}

/// The infected compartments are numbered as in Description::infected.
class NextGenerationOperator : public Pencil {
 public:
  /// Marks the compartments and shared sums that a flow of the infected depends on.
  static List<char> acting_on_infected(const System& system, const Linearization& at) {
    List<char> acts(at.jacobian.width);
    const auto is_ill = [&](Index i) { return i != outside && system.model().is_infected(i); };
    for (const Entry& e : at.rate_derivatives) {
      const Arc& arc = system.arcs()[e.row];
      if (e.value != 0 && (is_ill(arc.from) || is_ill(arc.to))) acts[e.column] = 1;
    }
    for (auto e = at.jacobian.links.rbegin(); e != at.jacobian.links.rend(); ++e) {
      if (e->value != 0 && acts[e->row] != 0) acts[e->column] = 1;
    }
    return acts;
  }

  /// Gives a place to each shared sum that depends on the infected, and acts on them.
  void link_shared_sums(const System& system, const Linearization& at, Indices& place) {
    const List<char> acts = acting_on_infected(system, at);
    for (const Entry& e : at.jacobian.links) {
      if (e.value == 0 || acts[e.row] == 0 || place[e.column] < 0) continue;
      if (place[e.row] < 0) place[e.row] = width++;
      links.push_back({place[e.row], place[e.column], e.value});
    }
  }

  /// Splits the derivatives of the flows into F and V. If `losses` is given, it replaces them at
  /// the compartment that each flow leaves.
  NextGenerationOperator(const System& system, const Linearization& at,
                         const Entries* losses = nullptr)
      : model_(&system.model()) {
    const Indices& ill = model_->infected;
    const Index n = system.size();
    size = width = ill.size();
    sparse_lu = system.recorded().sparse_lu;
    Indices place = positions_of(ill, at.jacobian.width);
    link_shared_sums(system, at, place);
    const auto add = [&](Entries& to, Index row, const Entry& e, double sign) {
      if (row != outside && row < n && place[row] >= 0 && place[e.column] >= 0 && e.value != 0) {
        to.push_back({place[row], place[e.column], sign * e.value});
      }
    };
    for (const Entry& e : losses != nullptr ? *losses : at.rate_derivatives)
      add(v, system.arcs()[e.row].from, e, 1);
    for (const Entry& e : at.rate_derivatives) {
      const Arc& arc = system.arcs()[e.row];
      add(arc.infection ? f : v, arc.to, e, arc.infection ? 1 : -1);
    }
    has_infections_ = has_infections(system);
  }

  /// Says why F is not nonnegative or V has a positive entry off its diagonal. Empty if neither is
  /// so.
  std::string broken_sign() const {
    for (const bool is_f : {true, false}) {
      List<Equation> rows(size);
      for (const Entry& e : is_f ? f : v)
        rows[e.row].push_back({e.column, is_f ? e.value : -e.value, std::abs(e.value)});
      const List<double> signs = signs_of_sums();
      for (Index i = 0; i < size; ++i) {
        const auto is_undefined = [](const Coefficient& c) { return !std::isfinite(c.net); };
        const auto is_wrong = [&](const Coefficient& c) {
          return (is_f || c.unknown != i) && !(c.net * signs[c.unknown] > 0);
        };
        Equation& row = rows[i];
        if (std::none_of(row.begin(), row.end(), is_undefined) &&
            std::none_of(row.begin(), row.end(), is_wrong))
          continue;
        expand_sums(row);
        const auto blame = [&](std::string_view before, std::string_view between,
                               const Coefficient& c) {
          return text(before, name_of(i), between, name_of(c.unknown));
        };
        if (const auto c = std::find_if(row.begin(), row.end(), is_undefined); c != row.end()) {
          return blame("the flows of ", " have no finite derivative by ", *c);
        }
        collect(row);
        if (const auto c = std::find_if(row.begin(), row.end(), is_wrong); c != row.end()) {
          return is_f ? blame("new infections of ", " are negative, and fall with ", *c)
                      : blame("", " is drained, even when empty, by ", *c);
        }
      }
    }
    return {};
  }

  /// The spectral radius of F V^-1. Throws if the method does not apply.
  template <bool MayBeLarge = true>
  double reproduction_number() const {
    require_signs();
    const double r = MayBeLarge && model_->size() > small_model_limit ? sparse_radius()
                                                                      : perron_root(matrices().K);
    if (!std::isfinite(r)) model_->fail("R0 overflows the range of a double");
    return r;
  }

  NextGeneration matrices() const {
    require_memory(text(model_->name, ": its dense F, V and K"),
                   5 * std::pow(static_cast<double>(size), 2), default_max_bytes);
    NextGeneration result{dense(f), dense(v), Matrix(size, size), {}};
    for (const Index i : model_->infected) result.infected.push_back(static_cast<int>(i));
    Matrix factors = result.V.transpose();
    factorize(factors, size);
    const Vector gross = gross_diagonal();
    for (Index i = 0; i < size; ++i) {
      const double pivot = 1 / factors(i, i);
      if (!(pivot > least_pivot * gross[i])) {
        refuse_persistence(i, pivot < -least_pivot * gross[i],
                           text(" (its net rate of loss is ", pivot, ")"));
      }
    }
    Vector row(size);
    for (Index i = 0; i < size; ++i) {
      for (Index j = 0; j < size; ++j) row[j] = maximum(result.F(i, j), 0.0);
      if (largest(row) > 0) substitute(factors, size, row);
      for (Index j = 0; j < size; ++j) result.K(i, j) = row[j];
    }
    return result;
  }

  Vector gross_diagonal() const {
    Vector gross = Vector::Zero(size);
    for (const Entries* list : {&f, &v}) {
      for (const Entry& e : *list) gross[e.row] += e.row == e.column ? std::abs(e.value) : 0.0;
    }
    return gross;
  }

  std::string_view name_of(Index i) const { return model_->name_of(model_->infected[i]); }

 private:
  Matrix dense(const Entries& entries) const {
    return SparseJacobian{size, width, entries, links}.dense();
  }

  void require_signs() const {
    require_infection(*model_, has_infections_);
    if (const std::string why = broken_sign(); !why.empty())
      model_->fail("R0 does not exist: ", why);
  }

  [[noreturn]] void refuse_persistence(Index i, bool grows, std::string_view detail = {}) const {
    model_->fail("R0 does not exist: even without new infections, ", name_of(i),
                 grows ? " grows" : " never empties", detail);
  }

  double sparse_radius() const {
    const Vector gross = gross_diagonal();
    LinearSolver solver(sparse_lu);
    const Vector stay = residence(0, solver);
    for (Index i = 0; i < size; ++i) {
      if (gross[i] == 0) refuse_persistence(i, false);
    }
    for (Index i = 0; i < size; ++i) {
      const bool endless = !(std::abs(stay[i]) * gross[i] * least_pivot < 1);
      if (endless || stay[i] <= 0) refuse_persistence(i, !endless);
    }
    return radius();
  }

  /// For each unknown: 1 if it rises with every infected compartment, -1 if it falls, or else 0.
  List<double> signs_of_sums() const {
    List<double> signs(width, 1.0);
    for (Index k = 0; k < links.size(); ++k) {
      const Entry& e = links[k];
      const double sign =
          std::isfinite(e.value) ? std::copysign(1.0, e.value) * signs[e.column] : 0.0;
      signs[e.row] = k == 0 || links[k - 1].row != e.row || signs[e.row] == sign ? sign : 0.0;
    }
    return signs;
  }

  /// Replaces the shared sums in a row by the compartments in them.
  void expand_sums(Equation& row) const {
    List<double> weights(width - size);
    const auto put = [&](Index unknown, double value) {
      if (unknown < size) return row.push_back({unknown, value, std::abs(value)});
      weights[unknown - size] += value;
    };
    for (const Coefficient& c : std::exchange(row, {})) put(c.unknown, c.net);
    for (auto e = links.rbegin(); e != links.rend(); ++e) {
      if (weights[e->row - size] != 0) put(e->column, weights[e->row - size] * e->value);
    }
  }

  const Description* model_;
  bool has_infections_ = false;
};

}  // namespace malaria::detail
