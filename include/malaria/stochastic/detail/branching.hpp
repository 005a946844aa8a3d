// The probability of extinction, from the multitype branching process that approximates a small
// outbreak.
//
// Let p_j be the probability that the line of one individual of type j survives. Going back in
// time, p_j changes at the rate
//
//     (1 - p_j) Σ birth rate p_child + Σ leaving rate (p_next - p_j),
//
// where p is 0 outside the infected compartments. Working in p, and not 1 - p, keeps the digits
// near R0 = 1.
#pragma once

#include "malaria/analysis/detail/invasion.hpp"
#include "malaria/numerics/newton.hpp"
#include "malaria/stochastic/extinction.hpp"

namespace malaria::detail {

/// The per-capita rates at one moment. The types are numbered as in Description::infected.
class Branching {
 public:
  Branching(const System& system, const Vector& x) : size_(system.model().infected.size()) {
    const Description& model = system.model();
    const Linearization at = system.differentiate(x);
    Indices place = positions_of(model.infected, at.jacobian.width);
    width_ = size_;
    for (Index i = x.size(); i < place.size(); ++i) place[i] = width_++;
    Vector direction = Vector::Zero(x.size());
    for (const Index i : model.infected) direction[i] = 1;
    direction = at.jacobian.extended(direction);
    Vector per_head = Vector::Zero(system.arcs().size());
    Vector gross = per_head;
    for (const Entry& e : at.rate_derivatives) {
      const Arc& arc = system.arcs()[e.row];
      per_head[e.row] += strong_product(e.value, direction[e.column]);
      gross[e.row] += std::abs(strong_product(e.value, direction[e.column]));
      if (type_of(place, arc.from) < 0 && type_of(place, arc.to) >= 0 && place[e.column] >= 0 &&
          e.value != 0)
        births_.push_back({place[e.column], place[arc.to], e.value});
    }
    // A shared sum passes the births that it causes on to its terms.
    for (auto e = at.jacobian.links.rbegin(); e != at.jacobian.links.rend(); ++e) {
      if (place[e->column] >= 0 && e->value != 0)
        births_.push_back({place[e->column], place[e->row], e->value});
    }
    add_moves(system, place, per_head, gross);
  }

  static Index type_of(const Indices& place, Index i) { return i == outside ? -1 : place[i]; }

  /// Adds the rates per head at which the infected change stage or leave. `gross` bounds their
  /// rounding.
  void add_moves(const System& system, const Indices& place, const Vector& per_head,
                 const Vector& gross) {
    const Description& model = system.model();
    for (Index k = 0; k < per_head.size(); ++k) {
      const Index from = type_of(place, system.arcs()[k].from);
      const Index to = type_of(place, system.arcs()[k].to);
      if ((from >= 0 || to >= 0) && !(per_head[k] >= -1e-12 * gross[k])) {
        model.fail(model.name_of(system.arcs()[k]),
                   " has a negative rate; in a stochastic model, each direction must be a flow of "
                   "its own");
      }
      if (from >= 0) moves_.push_back({from, from, -per_head[k]});
      if (from >= 0 && to >= 0) moves_.push_back({from, to, per_head[k]});
    }
  }

  /// Solves shift (p - base) = the rate of change of p, by Newton's method from p. With a shift of
  /// 0 that is the steady state. Returns false if it fails.
  bool solve(Vector& p, const Vector& base, double shift, LinearSolver& solver) const {
    constexpr double settled = 1e-13;
    const auto take_step = [&] {
      Vector whole = Vector::Zero(width_);
      whole.head(size_) = p;
      Vector born = Vector::Zero(size_);
      for (const Entry& e : births_)
        (e.row < size_ ? born : whole)[e.row] += e.value * whole[e.column];
      Vector gap = times(moves_, whole);
      Entries a;
      for (const Entry& e : moves_) a.push_back({e.row, e.column, -e.value});
      for (const Entry& e : births_)
        a.push_back({e.row, e.column, -e.value * (e.row < size_ ? 1 - p[e.row] : 1.0)});
      for (Index j = 0; j < width_; ++j) a.push_back({j, j, j < size_ ? shift + born[j] : 1.0});
      for (Index j = 0; j < size_; ++j) gap[j] += (1 - p[j]) * born[j] - shift * (p[j] - base[j]);
      solver.factor(width_, std::move(a), Pivoting::diagonal);
      const Vector step = solver.solve(gap).head(size_);
      if (!is_finite(step)) return std::nan("");
      p += step;
      return largest(step) / (shift > 0 ? largest(p) + underflow : 1.0);
    };
    // A step through time starts close, so each iteration doubles the digits from the first.
    return newton_converges(200, take_step, shift > 0 ? std::sqrt(settled) : settled);
  }

 private:
  Index size_;
  Index width_;
  Entries births_;  // by parent and child; shared sums come after the types
  Entries moves_;
};

/// The infected of `start`, checked to be whole numbers. The rest of the start plays no part.
inline Vector introduced(const System& system, const Vector& start) {
  require_counts(system);
  require_state(system.model(), start, "the initial ");
  Vector ill = Vector::Zero(start.size());
  for (const Index i : system.model().infected) ill[i] = nearest_whole(start[i]);
  require_whole(system.model(), ill);
  return ill;
}

inline double all_lines_end(const Description& model, const Vector& start, const Vector& lasting) {
  double chance = 1;
  for (Index j = 0; j < lasting.size(); ++j)
    chance *= std::pow(1 - std::clamp(lasting[j], 0.0, 1.0), start[model.infected[j]]);
  return chance;
}

template <class>
double extinction_from(const System& system, const Vector& start) {
  const UntrappedArithmetic untrapped;
  const Vector ill = introduced(system, start);
  const Invasion invasion(system);
  const Branching process(system, invasion.state);
  if (invasion.r0 <= 1) return 1;
  // From 1, Newton's method falls to the largest solution, which is the true one.
  Vector lasting = Vector::Ones(system.model().infected.size());
  LinearSolver solver = system.linear_solver();
  if (!process.solve(lasting, lasting, 0, solver))
    system.model().fail("the search for the extinction probability did not converge");
  return all_lines_end(system.model(), ill, lasting);
}

}  // namespace malaria::detail
