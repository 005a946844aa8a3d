// Equilibria on one face of the nonnegative orthant, that is, with a given set of occupied
// compartments, in logarithmic coordinates.
//
// Dividing each equation by its compartment removes the disease-free equilibrium as a root, keeps
// every iterate positive, and makes the problem the same at any population scale. An auxiliary
// state may change sign, so it gets the inverse hyperbolic sine, which is a logarithm away from
// zero.
#pragma once

#include <optional>

#include "malaria/analysis/detail/equilibrium_search.hpp"
#include "malaria/analysis/detail/guess.hpp"

namespace malaria::detail {

/// The equations at one point, a row per occupied compartment. The unknowns are the logarithm of
/// each, then the parameter, then the shared sums.
struct LogEquations {
  Vector residual;
  Vector rounding;  // the rounding error of each residual
  Entries jacobian;
  Index width;

  /// Factors the bordered system, whose extra row keeps a step normal to `heading`.
  void factor(const Vector& heading, LinearSolver& solver) const {
    Entries bordered;
    bordered.reserve(static_cast<std::size_t>(jacobian.size() + heading.size()));
    bordered.assign(jacobian.begin(), jacobian.end());
    for (Index k = 0; k < heading.size(); ++k) {
      if (heading[k] != 0) bordered.push_back({residual.size(), k, heading[k]});
    }
    solver.factor(width, std::move(bordered), Pivoting::by_size);
  }

  /// Solves for a step in the logarithms and the parameter. Missing entries of `given` count as 0.
  Vector solve(const LinearSolver& solver, const Vector& given) const {
    Vector b = Vector::Zero(width);
    for (Index k = 0; k < given.size(); ++k) b[k] = given[k];
    b = solver.solve(std::move(b));
    b.conservativeResize(residual.size() + 1);
    return b;
  }
};

class Face {
 public:
  /// The face of the compartments that are occupied in x.
  Face(const System& system, const Vector& x) : size_(x.size()) {
    const Linearization at = system.linearize(x);
    support_ = indices_where(size_, [&](Index i) { return at.scale[i] > 0; });
    place_ = positions_of(support_, size_);
    // An auxiliary state that only infection raises vanishes with it, and is treated like a count.
    Vector healthy = x;
    for (Index i = 0; i < size_; ++i)
      healthy[i] = system.model().compartments[i].role == Role::uninfected ? x[i] : 0.0;
    const Vector raised = system.gross(system.rates(healthy));
    for (const Index i : support_) {
      const bool is_signed =
          system.model().is_auxiliary(i) && (raised[i] != 0 || x[i] < 0.1 * at.scale[i]);
      knees_.push_back(is_signed ? 0.1 * at.scale[i] : 0.0);
    }
    // The whole model's totals come first, since the guess may hold their members in compartments
    // that are empty here. More may be conserved while those are empty.
    laws_ = conservation_laws(system, first_indices(size_));
    if (support_.size() < size_) {
      for (Terms& law : conservation_laws(system, support_)) laws_.push_back(std::move(law));
    }
    if (!laws_.empty()) anchor_ = anchor_of(system, laws_);
  }

  const Indices& support() const { return support_; }

  /// The coordinates of x, followed by a zero in the parameter's place.
  Vector logarithms(const Vector& x) const {
    Vector u = Vector::Zero(support_.size() + 1);
    for (Index k = 0; k < support_.size(); ++k) {
      u[k] = knees_[k] > 0 ? std::asinh(x[support_[k]] / knees_[k]) : std::log(x[support_[k]]);
    }
    return u;
  }

  Vector state(const Vector& u) const {
    Vector x = Vector::Zero(size_);
    for (Index k = 0; k < support_.size(); ++k)
      x[support_[k]] = knees_[k] > 0 ? knees_[k] * std::sinh(u[k]) : std::exp(u[k]);
    return x;
  }

  Vector along_parameter() const { return Vector::Unit(support_.size() + 1, support_.size()); }

  /// The derivative of each compartment by its coordinate.
  Vector coordinate_slopes(const Vector& x) const {
    Vector own = Vector::Zero(size_);
    for (Index i = 0; i < size_; ++i) {
      if (place_[i] >= 0)
        own[i] = knees_[place_[i]] > 0 ? std::hypot(x[i], knees_[place_[i]]) : x[i];
    }
    return own;
  }

  /// The number of a compartment or a shared sum among the unknowns, with the parameter between
  /// them.
  Index local(Index i) const { return i < size_ ? place_[i] : support_.size() + 1 + i - size_; }

  /// Adds the Jacobian in these `units`, except in the rows that conserved totals have taken.
  void add_derivatives(const SparseJacobian& jacobian, const Vector& units,
                       const List<char>& is_law, LogEquations& result) const {
    for (Index z = size_; z < jacobian.width; ++z)
      result.jacobian.push_back({local(z), local(z), -1.0});
    for (const Entries* list : {&jacobian.entries, &jacobian.links}) {
      for (const Entry& e : *list) {
        if (is_law[e.row] != 0 || units[e.row] == 0 || units[e.column] == 0) continue;
        result.jacobian.push_back(
            {local(e.row), local(e.column), e.value * units[e.column] / units[e.row]});
      }
    }
  }

  /// The residuals and the Jacobian at u, with a column for parameter `by`, which changes by
  /// `speed` per unit of its coordinate. Returns nothing if a flow is undefined, or fills a
  /// compartment outside the face.
  std::optional<LogEquations> equations(const System& system, const Vector& u,
                                        Index by = no_parameter, double speed = 0) const {
    const Vector x = state(u);
    const Linearization at = system.linearize(x);
    for (Index i = 0; i < size_; ++i) {
      if (place_[i] < 0 && at.change[i] != 0) return std::nullopt;
    }
    const Vector own = coordinate_slopes(x);
    Vector units = at.jacobian.extended(own, true);
    const Index n = support_.size();

    LogEquations result{Vector(n), Vector(n), {}, local(at.jacobian.width)};
    result.jacobian.reserve(static_cast<std::size_t>(at.jacobian.entries.size() +
                                                     at.jacobian.links.size() + 4 * result.width));
    List<char> is_law(at.jacobian.width);
    if (!laws_.empty()) add_laws(system, x, own, by, speed, is_law, result);

    const Vector pushed = by == no_parameter         ? Vector::Zero(size_).eval()
                          : by == transmission_scale ? system.infections_in(at.rates)
                                                     : system.change_by(x, by);
    for (Index r = 0; r < n; ++r) {
      const Index i = support_[r];
      if (is_law[i] != 0) continue;
      result.residual[r] = at.change[i] / own[i];
      result.rounding[r] = epsilon * at.throughput[i] / own[i];
      result.jacobian.push_back({r, r, -result.residual[r] * (x[i] / own[i])});
      if (by != no_parameter) result.jacobian.push_back({r, n, speed * pushed[i] / own[i]});
    }
    add_derivatives(at.jacobian, units, is_law, result);
    const auto is_defined = [](const Entry& e) { return std::isfinite(e.value); };
    if (!is_finite(result.residual) ||
        !std::all_of(result.jacobian.begin(), result.jacobian.end(), is_defined))
      return std::nullopt;
    return result;
  }

  /// The equilibrium that a damped Newton iteration reaches from x, if it is isolated and well
  /// enough conditioned to be trusted.
  std::optional<Vector> solve(const System& system, const Vector& x) const {
    constexpr double longest_step = 1.5;
    constexpr double farthest = 45;
    const Vector start = logarithms(x);
    Vector u = start;
    LinearSolver solver = system.linear_solver();
    std::optional<LogEquations> here;
    const bool converged = newton_converges(100, [&] {
      here = equations(system, u);
      if (!here || largest(u - start) > farthest) return std::nan("");
      here->factor(along_parameter(), solver);
      const Vector step = here->solve(solver, here->residual);
      u -= step * minimum(1.0, longest_step / largest(step));
      return largest(step);
    });
    return converged && is_sharp(*here, solver) ? std::optional(state(u)) : std::nullopt;
  }

 private:
  /// Each conserved total takes the place of one compartment's equation.
  void add_laws(const System& system, const Vector& x, const Vector& own, Index by, double speed,
                List<char>& is_law, LogEquations& result) const {
    const Vector moved = guess_derivative(system, by);
    const Vector excess = x - (largest(moved) > 0 ? anchor_of(system, laws_) : anchor_);
    for (const Constraint& law : solve_laws(laws_, support_, x)) {
      const Index r = place_[law.pivot];
      is_law[law.pivot] = 1;
      result.residual[r] = dot(law.weights, excess);
      result.rounding[r] = epsilon * gross_dot(law.weights, x);
      for (const Term& term : law.weights) {
        if (place_[term.index] >= 0)
          result.jacobian.push_back({r, place_[term.index], term.value * own[term.index]});
      }
      if (by >= 0)
        result.jacobian.push_back({r, support_.size(), -speed * dot(law.weights, moved)});
    }
  }

  /// Whether rounding errors in the residuals move the solution only slightly. For a large model
  /// many rows share one solve, with random signs so that they do not cancel.
  static bool is_sharp(const LogEquations& at, const LinearSolver& solver) {
    constexpr double most_blur = 1e-3;
    const Index n = at.residual.size();
    const Index solves = n > small_model_limit ? 4 : n;
    Random random(1);
    Vector blur = Vector::Zero(n + 1);
    for (Index first = 0; first < solves; ++first) {
      Vector noise = Vector::Zero(n);
      for (Index r = first; r < n; r += solves)
        noise[r] = std::copysign(at.rounding[r], random.uniform(-1, 1));
      const Vector shift = at.solve(solver, noise);
      for (Index k = 0; k <= n; ++k) blur[k] += std::abs(shift[k]);
    }
    return largest(blur) < most_blur;
  }

  Index size_;
  Indices support_;
  Indices place_;
  List<double>
      // For an auxiliary state, the size at which its coordinate turns from linear to logarithmic;
      // 0 for a count.
      knees_;
  ConservationLaws laws_;
  Vector anchor_;
};

}  // namespace malaria::detail
