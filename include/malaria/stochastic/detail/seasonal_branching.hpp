// The probability of extinction under seasons: the periodic solution of the branching process's
// backward equation.
//
// The disease-free cycle can only be run forward, so it is sampled on a grid. The equation is
// integrated backward along that grid by an L-stable implicit Runge-Kutta method of order 2, and
// the grid is halved until the result settles.
#pragma once

#include "malaria/analysis/detail/floquet.hpp"
#include "malaria/stochastic/detail/branching.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class SeasonalBranching {
 public:
  /// Results are wanted at these `fractions` of the period.
  SeasonalBranching(const LongRun& run, Vector cycle, List<double> fractions)
      : run_(run),
        cycle_(std::move(cycle)),
        wanted_(std::move(fractions)),
        solver_(run.scheduled().recorded->sparse_lu),
        last_(Vector::Ones(run.model().infected.size())) {
    Timeline timeline = run.timeline(cycle_);
    timeline.begin(run.time(0));
    for (double t = run.time(0); t < timeline.horizon();) {
      List<Impulse>& moves = cuts_[(t - run.time(0)) / run.period()];
      const bool ends_phase = t == timeline.phase.end;
      if (ends_phase) timeline.enter(t);
      if (ends_phase || t == run.time(0))
        timeline.each_impulse([&](const Impulse& move) { moves.push_back(move); });
      t = timeline.next_stop(t);
    }
    for (double& fraction : wanted_) {
      const auto nearby = cuts_.lower_bound(fraction - 1e-9);
      fraction = nearby != cuts_.end() && nearby->first <= fraction + 1e-9
                     ? nearby->first
                     : cuts_.try_emplace(fraction).first->first;
    }
  }

  /// The probability that a line survives, with a row for each type and a column for each fraction
  /// of the period.
  Matrix lasting() {
    constexpr double accuracy = 1e-6;
    Matrix coarse;
    Matrix best;
    for (Index parts = 1; parts <= 512; parts *= 2) {
      const std::optional<Matrix> fine = settle(parts);
      if (!fine) {
        coarse = best = Matrix();
        continue;
      }
      Matrix better = coarse.size() > 0 ? Matrix((4 * *fine - coarse) / 3) : Matrix();
      if (best.size() > 0 && (better - best).cwiseAbs().maxCoeff() < accuracy) return better;
      best = better;
      coarse = *fine;
    }
    run_.model().fail("the search for the seasonal extinction probability did not converge");
  }

 private:
  static constexpr double gamma = 1 - std::numbers::sqrt2 / 2;

  struct Step {
    double fraction;  // the fraction of the period at the step's earlier end
    double length;
  };

  std::optional<Matrix> settle(Index parts) {
    List<Step> steps;
    List<double> fractions;
    for (auto cut = cuts_.begin(); cut != cuts_.end(); ++cut) {
      const double width = (std::next(cut) == cuts_.end() ? 1 : std::next(cut)->first) - cut->first;
      const double count = std::ceil(128 * width) * static_cast<double>(parts);
      for (double k = 0; k < count; ++k) {
        steps.push_back({cut->first + width * k / count, run_.period() * width / count});
        fractions.insert(fractions.end(),
                         {steps.back().fraction, cut->first + width * (k + 1 - gamma) / count});
      }
    }
    require_memory("the branching process",
                   8 * static_cast<double>(fractions.size() *
                                           run_.scheduled().recorded->pattern.columns.size()),
                   default_max_bytes);
    const List<Vector> states = states_in_period<Use>(run_, cycle_, fractions);
    List<Branching> rates;
    for (Index k = 0; k < fractions.size(); ++k)
      rates.emplace_back(run_.frozen(fractions[k]), states[k]);

    Matrix found(last_.size(), wanted_.size());
    Vector p = last_;
    double before = 0;
    for (int period = 0; period < 1000; ++period) {
      const Vector from = p;
      if (!go_back(steps, rates, p, found)) return std::nullopt;
      const double moved = largest(p - from);
      const double ratio = before > 0 ? moved / before : 1.0;
      before = moved;
      if (moved < 1e-13 || (ratio < 1 && moved < 1e-9 * (1 - ratio))) {
        last_ = p;
        return found;
      }
      if (period % 4 < 3 || !(ratio < 1)) continue;
      // Near the threshold the iteration converges slowly, as a geometric series, so Aitken's
      // extrapolation is used.
      p = (p + (p - from) * (ratio / (1 - ratio))).cwiseMax(p / 4).cwiseMin(1.0).eval();
      before = 0;
    }
    return std::nullopt;
  }

  bool go_back(const List<Step>& steps, const List<Branching>& rates, Vector& p, Matrix& found) {
    const Indices place = positions_of(run_.model().infected, cycle_.size());
    for (Index s = steps.size() - 1; s >= 0; --s) {
      const double shift = 1 / (gamma * steps[s].length);
      const Vector later = p;
      if (!rates[2 * s + 1].solve(p, later, shift, solver_)) return false;
      if (!rates[2 * s].solve(p, later + (1 - gamma) / gamma * (p - later), shift, solver_))
        return false;
      const auto cut = cuts_.find(steps[s].fraction);
      if (cut == cuts_.end()) continue;
      for (auto move = cut->second.rbegin(); move != cut->second.rend(); ++move) {
        if (place[move->from] < 0) continue;
        double& lasting = p[place[move->from]];
        lasting = move->value_before(lasting, place[move->to] >= 0 ? p[place[move->to]] : 0.0);
      }
      for (Index k = 0; k < wanted_.size(); ++k) {
        if (wanted_[k] == cut->first) found.col(k) = p;
      }
    }
    return true;
  }

  const LongRun& run_;
  Vector cycle_;
  List<double> wanted_;
  LinearSolver solver_;
  Vector last_;  // at the start of the period, on the last grid
  std::map<double, List<Impulse>> cuts_;
};

template <class Use>
Vector seasonal_extinction(const ScheduledModel& scheduled, const Vector& start,
                           const std::vector<double>& days, double period) {
  const UntrappedArithmetic untrapped;
  const LongRun run(scheduled, period, false);
  const Vector ill = introduced(run.frozen(0), start);
  List<double> fractions;
  for (const double day : days) {
    require(run.model().name, "a day of introduction", day, real);
    const double fraction = day / period - std::floor(day / period);
    fractions.push_back(fraction > 1 - 1e-9 ? 0.0 : fraction);
  }
  Vector chances = Vector::Ones(fractions.size());
  if (days.empty() || seasonal_number<Use>(scheduled, period) <= 1 + 1e-7) return chances;
  const Matrix lasting =
      SeasonalBranching<Use>(run, disease_free_cycle<Use>(run), fractions).lasting();
  for (Index k = 0; k < chances.size(); ++k)
    chances[k] = all_lines_end(run.model(), ill, lasting.col(k));
  return chances;
}

}  // namespace malaria::detail
