// The seasonal R0 of a study's members, on SIMD lanes. floquet.hpp has the method. Here the
// monodromy matrix of the infection comes from plain runs of a trace of it, one for each infected
// compartment.
#pragma once

#include "malaria/analysis/detail/floquet.hpp"
#include "malaria/ensemble/detail/lane_cycles.hpp"
#include "malaria/ensemble/detail/shortcuts.hpp"

namespace malaria::detail {

/// The same flows with one more parameter, which multiplies the arrival of every new infection.
template <class Use = OnUse>
RecordedModelPtr with_infection_scale(const RecordedModel& recorded) {
  Recording scaled = recorded.before_rewriting();
  const Index scale = scaled.time_node();
  const auto model = std::make_shared<Description>(*scaled.model);
  model->add(ParameterInfo{"(infection scale)", nonnegative, "", ""});
  scaled.model = model;
  const auto make_room = [scale](auto& nodes) {
    for (Index& node : nodes) node += node >= scale ? 1 : 0;
  };
  for (Node& node : scaled.tape) {
    if (node.is_operation()) make_room(node.operands.items);
  }
  for (Indices* nodes : {&scaled.rates, &scaled.guess, &scaled.observed}) make_room(*nodes);
  scaled.part_names.clear();
  scaled.tape.insert(scaled.tape.begin() + scale, Node{Op::input});
  const Symbol excess = Symbol::at(scaled.tape, scale) - 1;
  for (Index k = 0; k < recorded.declared.size(); ++k) {
    if (!recorded.declared[k].infection) continue;
    scaled.rates.push_back((excess * Symbol::at(scaled.tape, scaled.rates[k])).node(scaled.tape));
    scaled.declared.push_back({outside, recorded.declared[k].to});
  }
  return prepare_recording<Use>(std::move(scaled), recorded.sparse_lu);
}

/// The secant method for the R0 by which new infections must be divided for a multiplier of 1. Like
/// Shooting, it asks for the images of some starts.
class SeasonalRoot {
 public:
  Matrix starts;
  std::optional<double> found;

  /// x is the disease-free cycle's state, and `estimate` a first guess.
  SeasonalRoot(const Indices& infected, Vector x, double estimate)
      : ill_(&infected),
        x_(std::move(x)),
        shape_(Vector::Ones(infected.size())),
        log_r0_(std::log(estimate)) {
    ask();
  }

  bool has_ended() const { return starts.size() == 0; }
  double rtol() const { return is_near_ ? 1e-9 : 1e-5; }
  double infection_scale() const { return std::exp(-log_r0_); }

  /// `images` has the period's new infections below the compartments.
  void take(const Matrix& images) {
    constexpr double linear_reach = 1e60;
    constexpr double least_slope = 1e-2;
    const double growth = log_growth(images);
    const bool is_linear = images.bottomRows(images.rows() - x_.size()).maxCoeff() <
                           linear_reach * trace_of_infection(x_);
    if (!std::isfinite(growth) || !is_linear || ++rounds_ > 16) return starts.resize(0, 0);
    if (rounds_ > 1 && std::abs(log_r0_ - last_.first) > 1e-4)
      slope_ = (last_.second - growth) / (log_r0_ - last_.first);
    if (rounds_ > 1 && !(slope_ > least_slope)) return starts.resize(0, 0);
    const double step =
        rounds_ == 1 ? std::copysign(0.05, growth) : std::clamp(growth / slope_, -1.0, 1.0);
    last_ = {log_r0_, growth};
    log_r0_ += step;
    if (is_near_ && std::abs(step) < 1e-7) {
      found = std::exp(log_r0_);
      return starts.resize(0, 0);
    }
    is_near_ = is_near_ || std::abs(step) < 3e-3;
    ask();
  }

 private:
  /// Each start has this much of every infected compartment, since the solver is slow to fill an
  /// empty one.
  static constexpr double floor = 1e-2;

  void ask() {
    starts = x_.replicate(1, ill_->size());
    for (Index j = 0; j < starts.cols(); ++j) {
      for (Index i = 0; i < starts.cols(); ++i)
        starts((*ill_)[i], j) = trace_of_infection(x_) * shape_[i] * (floor + (i == j ? 1 : 0));
    }
  }

  /// The logarithm of the dominant multiplier. It also moves `shape_` toward its eigenvector.
  double log_growth(const Matrix& images) {
    const Index n = ill_->size();
    Matrix monodromy(n, n);
    for (Index i = 0; i < n; ++i) {
      monodromy.row(i) = images.row((*ill_)[i]) / (trace_of_infection(x_) * shape_[i]);
      const double whole = monodromy.row(i).sum() / (1 + static_cast<double>(n) * floor);
      monodromy.row(i) = (monodromy.row(i).array() - floor * whole).cwiseMax(0.0);
      shape_[i] *= whole;
    }
    shape_ = (shape_ / largest(shape_)).cwiseMax(1e-30);
    return images.allFinite() ? std::log(perron_root(monodromy)) : std::nan("");
  }

  const Indices* ill_;
  Vector x_;
  Vector shape_;  // the relative sizes of the infected compartments
  double log_r0_;
  std::pair<double, double> last_;  // the last log R0 that was tried, and its growth
  double slope_ = 0;
  bool is_near_ = false;
  int rounds_ = 0;
};

template <class Use>
List<std::optional<double>> seasonal_r0_together(const List<ScheduledModel>& members,
                                                 const RecordedModel& recorded,
                                                 const List<double>& values,
                                                 const RecordedModelPtr& scaled, double period) {
  const UntrappedArithmetic untrapped;
  std::deque<LongRun> runs;
  Indices owners;
  List<Vector> seeds;
  for (Index m = 0; m < members.size(); ++m) {
    try {
      if (!is_like(members[m], recorded, values)) continue;
      seeds.push_back(disease_free_start(runs.emplace_back(members[m], period, false)).second);
      owners.push_back(m);
    } catch (const Error&) {
      if (std::ssize(runs) > owners.size()) runs.pop_back();
    }
  }
  const List<std::optional<Vector>> cycles = cycles_together<Use>(runs, seeds, 1e-9);
  List<SeasonalRoot> roots;
  Indices places;
  for (Index k = 0; k < cycles.size(); ++k) {
    try {
      if (!cycles[k] || !is_disease_free(*recorded.model, *cycles[k])) continue;
      const double estimate = SeasonalInvasion<Use>(at(runs, k), *cycles[k]).estimate();
      if (!(estimate > 0)) continue;
      roots.emplace_back(recorded.model->infected, *cycles[k], estimate);
      places.push_back(k);
    } catch (const Error&) {
      continue;
    }
  }
  search_together<Use>(scaled, roots,
                       recorded.model->size() + incidence_quadratures(recorded).size(),
                       [&](PeriodMaps<Use>& maps, Index r) {
                         maps.add(at(runs, places[r]), roots[r].starts, roots[r].infection_scale());
                       });
  List<std::optional<double>> numbers(members.size());
  for (Index r = 0; r < roots.size(); ++r) numbers[owners[places[r]]] = roots[r].found;
  return numbers;
}

template <class Use>
Shortcut<double> plan_seasonal_r0(const ScheduledModel& base, double period) try {
  constexpr double same_number = 1e-6;
  const UntrappedArithmetic untrapped;
  if (base.model().size() > most_for_shooting) return {};
  const Shortcut<double> shortcut = [recorded = base.recorded, values = base.values,
                                     scaled = with_infection_scale<Use>(*base.recorded),
                                     period](const List<ScheduledModel>& members) {
    return seasonal_r0_together<Use>(members, *recorded, values, scaled, period);
  };
  // Flows that take a trace from a difference, as N - S does, lose it to rounding and fail here.
  const double quick = shortcut({base})[0].value_or(0);
  return quick > 0 && relative_difference(quick, seasonal_number<Use>(base, period)) < same_number
             ? shortcut
             : nullptr;
} catch (const Error&) {
  return {};
}

}  // namespace malaria::detail
