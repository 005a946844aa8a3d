// A model or scenario with uncertain parameters. Members are made on demand, never all stored.
#pragma once

#include <numeric>

#include "malaria/ensemble/output.hpp"
#include "malaria/ensemble/reproduction_number.hpp"
#include "malaria/ensemble/simulate.hpp"

namespace malaria::ensemble {

/// A sample of models or scenarios.
///
///     Study study{Chitnis<>{}, {.size = 100'000}};
///     study.vary("biting_rate", uniform(0.3, 0.7));
///     const Summary r0 = summarize(study.r0());
///
/// Functions given to a study are called from several threads. If one throws a malaria::Error,
/// that member fails; any other exception ends the run.
template <Simulable S>
class Study {
  using M = ModelOf<S>;
  using Index = detail::Index;

 public:
  /// Every member starts as a copy of `base`.
  explicit Study(const S& base, const Sampling& sampling = {}) : base_(base), inputs_{sampling} {
    if (sampling.size < 1 || sampling.size > 1'000'000'000'000) {
      detail::fail("a study's size is ", sampling.size, ", but must be from 1 to 1e12");
    }
  }

  /// Draws a parameter from a distribution. A member that falls outside the domain fails.
  Study& vary(ParameterKey<M> parameter, const Distribution& distribution) {
    const Index index = parameter.index;
    return vary(std::string(detail::at(M::parameters, index).name), distribution,
                [index](S& member, double value) {
                  detail::parameter_at(detail::model_of(member), index) = value;
                });
  }

  /// Draws any other input, such as a campaign's coverage, and lets `apply` put it in the member.
  Study& vary(const std::string& name, const Distribution& distribution,
              std::function<void(S&, double)> apply) {
    if (std::find(inputs_.names.begin(), inputs_.names.end(), name) != inputs_.names.end()) {
      detail::describe<M>().fail("the study already varies ", name);
    }
    inputs_.names.push_back(name);
    inputs_.distributions.push_back(distribution);
    setters_.push_back(std::move(apply));
    return *this;
  }

  /// One member of the sample.
  S member(std::size_t index) const {
    detail::require_member(index, static_cast<std::size_t>(inputs_.sampling.size), {});
    return make(inputs_.draw(static_cast<Index>(index), 1), 0);
  }

  /// Each member's R0, on the vector path; for a scenario, that of its model.
  Output r0() const {
    std::vector<M> examples{detail::model_of(base_)};
    const auto engine = detail::R0Engine<M>(examples, Simd::widest);
    return output(1024, [engine](const std::vector<S>& members, const auto& emit) {
      std::vector<M> models;
      models.reserve(members.size());
      for (const S& one : members) models.push_back(detail::model_of(one));
      const ReproductionNumbers found = engine.run(models, 1);
      emit(found.failures, [&](std::size_t i) { return found.values[i]; });
    });
  }

  /// `measure(member)`, which returns a number or a vector of them.
  template <std::invocable<const S&> Measure>
  Output from_member(Measure measure) const {
    return output(1024, [measure](const std::vector<S>& members, const auto& emit) {
      emit({}, [&](std::size_t i) {
        detail::require_parameters(detail::model_of(members[i]));
        return plain(measure(members[i]));
      });
    });
  }

  /// `measure(path)` on each member's Trajectory, run on the vector path. It returns a number, or
  /// a vector such as one value per time. The trajectory's step counts are not filled in.
  template <std::invocable<const Trajectory<M>&> Measure>
  Output from_run(const State<M>& start, const std::vector<double>& times, Measure measure,
                  const Options& options = {}) const {
    detail::require_run<M>(start, times, detail::member_options(options));
    return output(batch_for(times), [=](const std::vector<S>& members, const auto& emit) {
      const Runs<M> runs = ensemble::simulate(members, start, times, on_one_thread(options));
      Trajectory<M> path{times, {}, {}, {}};
      emit(runs.failures, [&](std::size_t i) {
        path.states = runs.states(i);
        path.incidence = runs.incidence(i);
        return plain(measure(std::as_const(path)));
      });
    });
  }

  /// The running total of a flow that each member averts, at each time, against `baseline` with
  /// that member's parameters.
  Output averted(const Scenario<M>& baseline, const State<M>& start,
                 const std::vector<double>& times, const Flow& flow,
                 const Options& options = {}) const requires detail::Subject<S>::is_scenario {
    detail::require_run<M>(start, times, detail::member_options(options));
    return output(batch_for(times), [=](const std::vector<S>& members, const auto& emit) {
      std::vector<S> without(members.size(), baseline);
      for (std::size_t i = 0; i < members.size(); ++i) without[i].model = members[i].model;
      const Outcomes before =
          ensemble::outcome(without, start, times, flow, on_one_thread(options));
      const Outcomes after = ensemble::outcome(members, start, times, flow, on_one_thread(options));
      emit(after.failures, [&](std::size_t i) {
        Eigen::VectorXd totals = before.totals(i) - after.totals(i);
        std::partial_sum(totals.begin(), totals.end(), totals.begin());
        return totals;
      });
    });
  }

 private:
  static Options on_one_thread(Options options) {
    options.threads = 1;
    return options;
  }

  /// As many members as keep their trajectories near 8 MB.
  static Index batch_for(const std::vector<double>& times) {
    return std::clamp<Index>(1'000'000 / (std::ssize(times) * detail::compartment_count<M>), 32,
                             1024);
  }

  /// An Eigen expression, evaluated while what it refers to is alive.
  template <class Value>
  static auto plain(const Value& value) {
    if constexpr (requires { value.reshaped(); }) {
      return Eigen::VectorXd(value.reshaped());
    } else {
      return value;
    }
  }

  S make(const Eigen::MatrixXd& inputs, Index row) const {
    S result = base_;
    for (Index d = 0; d < setters_.size(); ++d) setters_[d](result, inputs(row, d));
    return result;
  }

  /// `run(members, emit)` computes up to `batch` members, and calls `emit(failures, value_of)`.
  template <class Run>
  Output output(Index batch, Run run) const {
    return Output({inputs_, [study = *this, batch, run](const Eigen::MatrixXd& inputs) {
                     detail::Batch result;
                     for (Index first = 0; first < inputs.rows(); first += batch) {
                       study.run_batch(inputs, first, std::min(first + batch, inputs.rows()), run,
                                       result);
                     }
                     return result;
                   }});
  }

  template <class Run>
  void run_batch(const Eigen::MatrixXd& inputs, Index first, Index last, const Run& run,
                 detail::Batch& result) const {
    std::vector<S> members;
    std::vector<std::size_t> rows;
    members.reserve(static_cast<std::size_t>(last - first));
    for (Index row = first; row < last; ++row) {
      try {
        members.push_back(make(inputs, row));
        rows.push_back(static_cast<std::size_t>(row));
      } catch (const Error& error) {
        result.failures.push_back({static_cast<std::size_t>(row), error.what()});
      }
    }
    run(members, [&](const std::vector<Failure>& failures, const auto& value_of) {
      auto failure = failures.begin();
      for (std::size_t i = 0; i < members.size(); ++i) {
        if (failure != failures.end() && failure->index == i) {
          result.failures.push_back({rows[i], (failure++)->message});
          continue;
        }
        std::optional<decltype(value_of(i))> value;
        try {
          value = value_of(i);
        } catch (const Error& error) {
          result.failures.push_back({rows[i], error.what()});
        }
        if (value) result.set(static_cast<Index>(rows[i]), inputs.rows(), *value);
      }
    });
  }

  S base_;
  detail::Inputs inputs_;
  detail::List<std::function<void(S&, double)>> setters_;
};

}  // namespace malaria::ensemble
