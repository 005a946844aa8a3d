// Shooting: the quick search for the cycle that a run settles into, by Broyden's method (1965) on
// the map from a state to the state one period later.
//
// The search does not run the model. It asks for the images of some starts, so that single runs can
// serve one search, and SIMD lanes many at once. Its steps are implicit ones over ever more
// periods: they follow the dynamics at first, approach Newton's in the end, and keep conserved
// totals.
//
// It gives up wherever the answer is delicate: near a threshold or a fold, where a multiplier is
// near 1, and near the border between two attractors. The caller then takes CycleSearch's slower
// steps.
#pragma once

#include "malaria/analysis/detail/equilibrium_search.hpp"
#include "malaria/numerics/spectrum.hpp"

namespace malaria::detail {

/// The monodromy matrix takes a run for each compartment, so larger models are searched otherwise.
inline constexpr Index most_for_shooting = 32;

/// The solution d of (shift + I - M) d = b, for a monodromy matrix M. The shift keeps the matrix
/// regular where totals are conserved.
class CycleSolver {
 public:
  /// `scale` is the size of each compartment, and 0 for one that stays empty.
  void factor(const Matrix& monodromy, const Vector& scale, double shift) {
    units_ = scale.unaryExpr([](double size) { return size > 0 ? size : 1.0; });
    Entries entries;
    entries.reserve(static_cast<std::size_t>(monodromy.size()));
    for (Index j = 0; j < units_.size(); ++j) {
      for (Index i = 0; i < units_.size(); ++i)
        entries.push_back(
            {i, j, (i == j ? 1 + shift : 0.0) - monodromy(i, j) * units_[j] / units_[i]});
    }
    solver_.factor(units_.size(), std::move(entries), Pivoting::by_size);
  }

  Vector solve(const Vector& b) const {
    return solver_.solve(b.cwiseQuotient(units_)).cwiseProduct(units_);
  }

 private:
  LinearSolver solver_;
  Vector units_;
};

template <class Use = OnUse>
class Shooting {
 public:
  /// The starts whose images are wanted, a column each. It is empty once the search has ended.
  Matrix starts;
  /// The cycle's state, if the search ended on one that attracts.
  std::optional<Vector> found;

  /// The cycle is found to about ten times `rtol`, which is the tolerance of the last runs.
  Shooting(const RecordedModel& recorded, const Vector& x, double rtol)
      : starts(x),
        recorded_(&recorded),
        x_(x),
        peak_(x.cwiseAbs()),
        final_rtol_(rtol),
        rtol_(maximum(rtol, rough_rtol)) {}

  bool has_ended() const { return starts.size() == 0; }
  /// The tolerance with which the images are wanted.
  double rtol() const { return rtol_; }

  /// Takes the images of `starts`. One that is not finite ends the search.
  void take(Matrix images) {
    for (const Index i : recorded_->counters) images.row(i) = starts.row(i);
    if (!images.allFinite() || ++rounds_ > most_rounds) return end();
    image_ = images.col(0);
    peak_ = peak_.cwiseMax(image_.cwiseAbs());
    scale_ = x_.cwiseAbs().cwiseMax(image_.cwiseAbs());
    for (Index i = 0; i < x_.size(); ++i) {
      if (!is_count(i)) scale_[i] = maximum(scale_[i], 1e-3 * peak_[i]);
      if (x_[i] == 0 && image_[i] != 0 && is_count(i)) return iterate();
    }
    const bool is_measured = images.cols() > 1;
    if (is_measured) measure_monodromy(images);
    if (is_measured && !(radius_ < 1)) return infection_falls() ? end() : iterate();
    if (monodromy_.size() == 0) return largest(peak_) == 0 ? end() : iterate();
    if (!is_measured) update_monodromy();
    step(is_measured);
  }

 private:
  static constexpr int most_rounds = 50;
  /// The tolerance of runs far from the cycle, and the relative length of a step that is near it.
  static constexpr double rough_rtol = 1e-6;
  static constexpr double short_step = 1e-3;
  /// The relative change in a compartment by which the monodromy matrix is measured.
  static constexpr double nudge = 1e-3;
  /// Differences give a multiplier to about the nudge, so one must be this far below 1 to be
  /// trusted.
  static constexpr double margin = 3e-3;
  /// The solver keeps a conserved total to rounding, so its multiplier is 1 to within this.
  static constexpr double neutral = 1e-7;
  /// The most periods that one implicit step stands for.
  static constexpr double longest_leap = 3e3;
  /// Below this fraction of its peak a compartment may be dying out.
  static constexpr double trace = 1e-11;

  bool is_count(Index i) const { return !recorded_->model->is_auxiliary(i); }
  void end() { starts.resize(0, 0); }

  bool infection_falls() const {
    double change = 0;
    for (const Index i : recorded_->model->infected) change += image_[i] - x_[i];
    return change < 0;
  }

  /// Asks for the image of x, and with `measures` for those of its neighbours too.
  void go_to(Vector x, bool measures) {
    last_x_ = std::exchange(x_, std::move(x));
    last_image_ = image_;
    nudged_ =
        measures ? indices_where(x_.size(),
                                 [&](Index i) { return is_count(i) ? x_[i] != 0 : scale_[i] != 0; })
                 : Indices{};
    starts = x_.replicate(1, 1 + nudged_.size());
    for (Index k = 0; k < nudged_.size(); ++k) {
      const Index i = nudged_[k];
      starts(i, k + 1) += nudge * (is_count(i) ? x_[i] : maximum(std::abs(x_[i]), scale_[i]));
    }
  }

  /// Follows the map itself, for as long as that closes in quickly.
  void iterate() {
    const double distance = relative_step(x_, scale_, image_);
    const bool closes_in = distance > 10 * short_step && distance < last_distance_ / 4;
    last_distance_ = distance;
    last_length_ = infinity;
    monodromy_.resize(0, 0);
    periods_ = 4;
    go_to(image_, !closes_in);
  }

  /// Finds the monodromy matrix by differences, and its largest multiplier beside those of totals.
  void measure_monodromy(const Matrix& images) {
    monodromy_.setZero(x_.size(), x_.size());
    for (Index k = 0; k < nudged_.size(); ++k) {
      const Index j = nudged_[k];
      monodromy_.col(j) = (images.col(k + 1) - image_) / (starts(j, k + 1) - x_[j]);
    }
    Matrix scaled = submatrix(monodromy_, nudged_, nudged_);
    for (Index j = 0; j < nudged_.size(); ++j) {
      for (Index i = 0; i < nudged_.size(); ++i)
        scaled(i, j) *= scale_[nudged_[j]] / scale_[nudged_[i]];
    }
    const std::optional<List<Eigenvalue>> multipliers = spectrum<Use>(scaled, scaled.cwiseAbs());
    radius_ = multipliers ? 0 : infinity;
    for (Index k = 0; multipliers && k < multipliers->size(); ++k) {
      const std::complex<double> value = (*multipliers)[k].value;
      if (std::abs(value - 1.0) > neutral) radius_ = maximum(radius_, std::abs(value));
    }
    measured_at_ = x_;
  }

  /// Broyden's update, which makes the matrix right for the last step. It is left out where that
  /// step was within the error of its runs.
  void update_monodromy() {
    if (last_length_ == infinity || last_length_ < 100 * rtol_) return;
    const Vector moved = x_ - last_x_;
    Vector weights = Vector::Zero(x_.size());
    for (const Index i :
         indices_where(x_.size(), [&](Index k) { return scale_[k] > negligible_amount; }))
      weights[i] = moved[i] / scale_[i] / scale_[i];
    const Vector miss = (image_ - last_image_ - monodromy_.lazyProduct(moved)) / weights.dot(moved);
    if (is_finite(miss) && is_finite(weights)) monodromy_ += miss.lazyProduct(weights.transpose());
  }

  /// The part of the way from the image that changes no count by more than a modest factor.
  /// Shortening the whole step keeps the conserved totals.
  double safe_fraction(const Vector& onward) const {
    double fraction = 1;
    for (Index i = 0; i < x_.size(); ++i) {
      if (!is_count(i) || image_[i] == 0 || onward[i] == 0) continue;
      const double deepest_fall = image_[i] < 1e-2 * peak_[i] ? 0.9999 : 0.7;
      fraction =
          minimum(fraction, (onward[i] < 0 ? deepest_fall : 3) * image_[i] / std::abs(onward[i]));
    }
    return fraction;
  }

  /// Empties the compartments that have died out, and says whether there were any. They are traces
  /// that only feed one another, while all else has settled. In a deep trough between two seasons
  /// the image is not in proportion to them, and that tells the two apart.
  bool empty_dying(Vector& next) const {
    if (!(radius_ < 1 - margin)) return false;
    Vector traces = Vector::Zero(x_.size());
    for (Index i = 0; i < x_.size(); ++i) {
      const bool is_trace = std::abs(x_[i]) < trace * peak_[i];
      if (is_trace) traces[i] = x_[i];
      if (!is_trace && relative_step(x_, scale_, next, i) > short_step) return false;
    }
    const Vector proportional = monodromy_.lazyProduct(traces);
    for (Index i = 0; i < x_.size(); ++i) {
      if (traces[i] != 0 && is_count(i) && relative_difference(proportional[i], image_[i]) > 0.02)
        return false;
    }
    for (Index i = 0; i < x_.size(); ++i) next[i] = traces[i] != 0 ? 0.0 : next[i];
    return largest(traces) > 0;
  }

  /// Whether the multipliers were measured near enough to x to hold there.
  bool is_known_to_attract() const {
    for (Index i = 0; i < x_.size(); ++i) {
      if (x_[i] != 0 && relative_step(x_, scale_, measured_at_, i) > 0.2 * (1 - radius_))
        return false;
    }
    return true;
  }

  void step(bool is_measured) {
    solver_.factor(monodromy_, scale_, 1 / periods_);
    const Vector onward = solver_.solve(monodromy_.lazyProduct(image_ - x_));
    if (!is_finite(onward)) return end();
    const double fraction = safe_fraction(onward);
    Vector next = image_ + fraction * onward;
    for (Index i = 0; i < next.size(); ++i) next[i] = image_[i] == 0 && is_count(i) ? 0.0 : next[i];
    const bool has_emptied = is_measured && empty_dying(next);
    const double length = relative_step(x_, scale_, next);
    // A step over few periods falls short of the cycle, by this factor for the slowest mode.
    const double distance = length * (1 + 1 / (periods_ * maximum(1 - radius_, margin)));
    const bool is_checked = is_known_to_attract();
    const bool is_near = distance < short_step && !has_emptied;
    if (is_near && is_checked && radius_ > 1 - margin) return end();
    if (is_near && is_checked && rtol_ == final_rtol_ && distance < 10 * final_rtol_) {
      found = std::move(next);
      return end();
    }
    const bool stalls =
        !has_emptied && (length > 0.9 || (!is_measured && !is_near && length > 0.7 * last_length_));
    const bool refines = is_near && is_checked && rtol_ != final_rtol_;
    if (refines) rtol_ = final_rtol_;
    // Broyden's update must not span a change of tolerance, or a compartment that was emptied.
    last_length_ = refines || has_emptied ? infinity : length;
    periods_ = radius_ < 0.5 ? longest_leap : minimum(8 * periods_, longest_leap);
    go_to(std::move(next), stalls || (!is_checked && distance < 0.2 * (1 - radius_)));
  }

  const RecordedModel* recorded_;
  Vector x_;
  Vector image_;
  Vector last_x_;
  Vector last_image_;
  Vector peak_;
  Vector scale_;      // the sizes against which changes are measured
  Indices nudged_;    // the compartment that is changed in each start after the first
  Matrix monodromy_;  // empty while the map is only iterated
  Vector measured_at_;
  double radius_ = infinity;  // the largest multiplier there
  CycleSolver solver_;
  double final_rtol_;
  double rtol_;
  double periods_ = 4;
  double last_distance_ = infinity;
  double last_length_ = infinity;
  int rounds_ = 0;
};

}  // namespace malaria::detail
