// Finds the periodic solution that a seasonal model settles on, as an attracting fixed point of its
// Poincaré map: the map from a state to the state one period later. Shooting is tried first. The
// steps here are for large models, and for the delicate cases in which that gives up.
#pragma once

#include "malaria/analysis/detail/period_map.hpp"
#include "malaria/analysis/detail/shooting.hpp"
#include "malaria/numerics/krylov.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class CycleSearch {
 public:
  /// Whether to check that the cycle attracts. With Anderson mixing that takes a third of the time.
  bool checks_attraction = true;
  /// The tolerance of the runs with which Shooting ends.
  double shooting_rtol = small_cycle_rtol;

  /// Only the `free` compartments may change. Counters never do.
  CycleSearch(const LongRun& run, Indices free)
      : run_(run), system_(run.frozen(0)), free_(std::move(free)) {
    std::erase_if(free_, [&](Index i) { return contains(system_.recorded().counters, i); });
  }

  /// The state that repeats, just before any events at the start of a period.
  Vector settle(Vector x) {
    if (const std::optional<Vector> cycle = shoot(x)) return checked(*cycle, *cycle);
    peak_ = x.cwiseAbs();
    for (int iteration = 0; iteration < 1500 && largest(x) < unbounded_amount; ++iteration) {
      const bool mixes =
          system_.is_large() || (free_.size() > most_for_shooting && iteration < mixing_patience);
      if (mixes ? anderson_step(x) : implicit_step(x)) return x;
      peak_ = peak_.cwiseMax(x.cwiseAbs());
    }
    refuse(x);
  }

 private:
  /// A compartment that keeps falling counts as empty at this fraction of its peak.
  static constexpr double died_out = 1e-30;
  /// An auxiliary state that is below this fraction of its peak, and still falling, counts as on
  /// its way to 0.
  static constexpr double fading = 1e-6;
  /// The most periods that one implicit step may stand for. It must stay far below 1 over the map's
  /// accuracy.
  static constexpr double longest_leap = 1e6;
  static constexpr double longest_mixed_leap = 1e3;
  /// A state repeats if a period changes it by less than this, which is ten times the accuracy of
  /// the map.
  static constexpr double repeats = 1e-10;
  /// Beyond most_for_shooting compartments, Anderson mixing is tried for this many steps first.
  static constexpr int mixing_patience = 60;
  /// The Floquet multiplier of a conserved total comes out as 1 to within this.
  static constexpr double neutral = 1e-8;

  std::optional<Vector> shoot(const Vector& x) const try {
    if (x.size() > most_for_shooting) return std::nullopt;
    Shooting<Use> search(system_.recorded(), x, shooting_rtol);
    while (!search.has_ended()) {
      Matrix images = search.starts;
      for (auto column : images.colwise()) column = period_image<Use>(run_, column, search.rtol());
      search.take(std::move(images));
    }
    return search.found;
  } catch (const Error&) {
    return std::nullopt;  // A step may lead where the model cannot be run, although no run does.
  }

  [[noreturn]] void refuse(const Vector& x) const {
    run_.model().fail(
        "the state does not settle into a cycle of this period: it may grow without bound, "
        "or repeat only over several periods; it ended at ",
        run_.model().show(x));
  }

  bool is_count(Index i) const { return !run_.model().is_auxiliary(i); }

  Vector checked(const Vector& from, Vector image) const {
    for (const Index i : system_.recorded().counters) image[i] = from[i];
    const Indices place = positions_of(free_, from.size());
    for (const Index i : run_.model().infected) {
      if (place[i] >= 0 || image[i] == 0) continue;
      run_.model().fail("there is no disease-free cycle, and so no R0: ", run_.model().name_of(i),
                        " fills even when nobody is infected, so a flow imports infection; set the "
                        "import to 0 to get R0");
    }
    return image;
  }

  /// The sizes against which changes are measured. For an auxiliary state that passes through zero,
  /// that is its peak.
  Vector scale_at(const Vector& x) const {
    Vector scale = x.cwiseAbs();
    for (const Index i : free_)
      scale[i] = is_count(i) ? scale[i] : maximum(scale[i], 1e-3 * peak_[i]);
    return scale;
  }

  /// Sets the auxiliary states that have all but faded to 0, since a root of what is left of one
  /// would still affect the flows.
  Vector without_faded(const Vector& x, Vector image) const {
    for (const Index i : free_) {
      if (!is_count(i) && std::abs(image[i]) < (1 - fading) * std::abs(x[i]) &&
          std::abs(x[i]) < fading * peak_[i])
        image[i] = 0;
    }
    return image;
  }

  void move_on(Vector& x, const Vector& image, Vector next) const {
    for (const Index i : free_) {
      if (std::abs(image[i]) < std::abs(x[i]) && std::abs(x[i]) < died_out * peak_[i]) next[i] = 0;
    }
    const Indices& ill = run_.model().infected;
    if (std::all_of(ill.begin(), ill.end(), [&](Index i) {
          return next[i] <= died_out * peak_[i] && image[i] <= died_out * peak_[i];
        })) {
      // All are emptied at once, or they would fill one another again.
      for (const Index i : ill) next[i] = 0;
    }
    x = std::move(next);
  }

  /// Pseudo-transient continuation on the map. While the map expands it is simply iterated. Where
  /// it contracts, implicit steps of ever more periods at once approach Newton's method, and unlike
  /// Newton's steps they keep conserved totals.
  bool implicit_step(Vector& x) {
    Indices filled = free_;
    std::erase_if(filled, [&](Index i) { return x[i] == 0; });
    const CycleImage found = cycle_image<Use>(run_, x, filled);
    const Vector image = checked(x, found.state);
    const Vector scale = scale_at(x);
    if (relative_step(x, scale, image) < repeats) {
      x = without_faded(x, image);
      return true;
    }
    const Matrix block = submatrix(found.monodromy, filled, filled);
    const auto grows = [](const Eigenvalue& one) { return std::abs(one.value) > 1 + neutral; };
    const std::optional<List<Eigenvalue>> multipliers = spectrum<Use>(block, block.cwiseAbs());
    if (!multipliers || std::any_of(multipliers->begin(), multipliers->end(), grows)) {
      periods_ = 1;
      x = image;
      return false;
    }
    SparseJacobian derivative{x.size(), x.size(), entries_of(found.monodromy), {}};
    for (const Index i : free_) derivative.entries.push_back({i, i, -1.0});
    const Vector gap = image - x;
    InvariantSetSolver solver(system_);
    solver.factor(derivative, {free_, {}, x}, scale, gap, 1 / periods_);
    const Vector next = x + solver.solve(gap, gap);
    const auto is_modest = [&](Index i) {
      return !is_count(i) ||
             (next[i] >= 0 && next[i] <= 100 * maximum(x[i], image[i]) + 1e-3 * peak_[i]);
    };
    const bool sound = is_finite(next) && std::all_of(free_.begin(), free_.end(), is_modest);
    move_on(x, image, sound && periods_ > 1 ? next : image);
    periods_ = sound ? minimum(4 * periods_, longest_leap) : maximum(periods_ / 8, 1);
    return false;
  }

  /// The part of a step that makes no compartment negative or huge. Shortening the whole step keeps
  /// the conserved totals.
  double safe_fraction(const Vector& image, const Vector& onward, const Vector& scale) const {
    double fraction = is_finite(onward) ? 1 : 0;
    for (const Index i : free_) {
      if (!is_count(i) || !(image[i] > died_out * peak_[i])) continue;
      if (onward[i] < 0) fraction = minimum(fraction, -0.95 * image[i] / onward[i]);
      if (onward[i] > 0)
        fraction = minimum(fraction, (20 * scale[i] + 1e-3 * peak_[i]) / onward[i]);
    }
    return fraction;
  }

  /// Whether a step would head for a disease-free cycle, although infection is growing.
  bool heads_for_invaded_cycle(const Vector& x, const Vector& image, const Vector& step) const {
    double growth = 0;
    double proposed = 0;
    for (const Index i : run_.model().infected) {
      growth += image[i] - x[i];
      proposed += image[i] + step[i] - x[i] / 2;
    }
    return growth > 0 && proposed < 0;
  }

  /// A step for a large model, whose monodromy matrix would be dense. Its slow modes are those of
  /// the Jacobian averaged over a period, so that serves as a preconditioner, and Anderson mixing
  /// (1965) of past steps does the rest.
  bool anderson_step(Vector& x) {
    constexpr Index remembered = 8;
    const List<double> fractions{0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 0.875, 1.0};
    // Far from the cycle a rough run will do.
    const double rough_rtol = 1e-4 * minimum(distance_, 0.1);
    const List<Vector> orbit = states_in_period<Use>(run_, x, fractions, rough_rtol);
    const Vector image = checked(x, orbit.back());
    const Vector scale = scale_at(x).cwiseMax(image.cwiseAbs());
    const Vector gap = image - x;
    const double distance = distance_ = relative_step(x, scale, image);
    if (!slow_ || distance > 0.1) {
      factor_average(orbit, fractions, scale);
      past_.clear();
    }
    const Vector step = gap + slow_->solve(gap, gap) / run_.period();
    const double rtol = cycle_accuracy(run_, x).rtol;
    if (rough_rtol <= rtol && is_finite(step) &&
        maximum(distance, relative_step(x, scale, x + step)) < 100 * rtol) {
      if (checks_attraction) require_attracting(x, image, scale);
      x = without_faded(x, image);
      return true;
    }
    if (past_.size() > remembered) past_.erase(past_.begin());
    past_.push_back({x, step});
    const Vector onward = mixed(scale) - image;
    double fraction = safe_fraction(image, onward, scale);
    if (heads_for_invaded_cycle(x, image, fraction * onward)) fraction = 0;
    Vector next = fraction > 0 ? Vector(image + fraction * onward) : image;
    for (const Index i : free_) next[i] = is_count(i) ? maximum(next[i], 0.0) : next[i];
    move_on(x, image, next);
    return false;
  }

  void factor_average(const List<Vector>& orbit, const List<double>& fractions,
                      const Vector& scale) {
    SparseJacobian mean = run_.frozen(fractions[0]).linearize(orbit[0]).jacobian;
    for (Index k = 1; k < fractions.size(); ++k) {
      const SparseJacobian one = run_.frozen(fractions[k]).linearize(orbit[k]).jacobian;
      const double weight = 1 / static_cast<double>(k + 1);
      for (Index e = 0; e < one.entries.size(); ++e)
        mean.entries[e].value += weight * (one.entries[e].value - mean.entries[e].value);
      for (Index e = 0; e < one.links.size(); ++e)
        mean.links[e].value += weight * (one.links[e].value - mean.links[e].value);
    }
    if (!slow_) slow_.emplace(system_);
    slow_->factor(mean, {free_, {}, scale}, scale, scale, 1 / (longest_mixed_leap * run_.period()));
  }

  /// Anderson's extrapolation: the combination of past states with the least residual, advanced by
  /// that residual.
  Vector mixed(const Vector& scale) const {
    const Vector weights =
        scale.unaryExpr([](double size) { return size > negligible_amount ? 1 / size : 0.0; });
    const auto& [x, step] = past_.back();
    Vector result = x + step;
    List<Vector> basis;
    List<Vector> moves;
    for (Index k = past_.size() - 2; k >= 0; --k) {
      Vector difference = weights.cwiseProduct(step - past_[k].second);
      Vector move = x + step - past_[k].first - past_[k].second;
      const double before = length_of(difference);
      const Vector parts = orthogonalise(basis, difference);
      const double after = length_of(difference);
      if (!(after > 1e-4 * before)) continue;
      for (Index j = 0; j < parts.size(); ++j) move -= parts[j] * moves[j];
      basis.push_back(difference / after);
      moves.push_back(move / after);
      result -= basis.back().dot(weights.cwiseProduct(step)) * moves.back();
    }
    return result;
  }

  /// Mixing converges to unstable cycles too, so this checks the Floquet multipliers, by finite
  /// differences.
  void require_attracting(const Vector& x, const Vector& image, const Vector& scale) const {
    constexpr double nudge = 1e-4;
    Random random(1);
    Vector start = Vector::Zero(x.size());
    for (const Index i : free_) start[i] = x[i] != 0 ? random.uniform(-1, 1) : 0.0;
    if (largest(start) == 0) return;
    const LinearMap derivative = [&](const Vector& v) {
      const double size = nudge / largest(v);
      const Vector from = x + size * v.cwiseProduct(scale);
      Vector moved = states_in_period<Use>(run_, from, {1.0})[0] - image;
      for (Index i = 0; i < x.size(); ++i)
        moved[i] = start[i] != 0 ? moved[i] / (size * scale[i]) : 0.0;
      return moved;
    };
    Arnoldi<Use> arnoldi(derivative, start, 6);
    while (arnoldi.grow()) {
    }
    for (const RitzPair& pair : arnoldi.pairs()) {
      if (std::abs(pair.value) > 1.01 + 10 * pair.residual) refuse(x);
    }
  }

  const LongRun& run_;
  System system_;
  Indices free_;
  Vector peak_;
  double periods_ = 1;
  double distance_ = 1;  // how far the last period moved the state
  std::optional<InvariantSetSolver> slow_;
  List<std::pair<Vector, Vector>> past_;  // past states, each with its step
};

}  // namespace malaria::detail
