// A model or scenario with uncertain parameters. Members are made on demand, never all stored.
#pragma once

#include <bit>
#include <numeric>

#include "malaria/analysis/periodic.hpp"
#include "malaria/ensemble/detail/baseline.hpp"
#include "malaria/ensemble/output.hpp"
#include "malaria/ensemble/reproduction_number.hpp"
#include "malaria/ensemble/simulate.hpp"
#include "malaria/numerics/random.hpp"
#include "malaria/simulation/observe.hpp"
#include "malaria/stochastic/simulate.hpp"

namespace malaria::ensemble {

/// Whether an uncertain input also acts on the baseline in `Study::averted`.
enum class Scope {
  /// What it does to the model's parameters, seasons, tables and imports is shared. Its
  /// interventions, moves and `set`s are the campaign's.
  automatic,
  shared,
  campaign,
};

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
  /// The inputs of one member.
  using Draws = std::function<Eigen::VectorXd(std::size_t)>;

 public:
  /// Every member starts as a copy of `base`.
  explicit Study(const S& base, const Sampling& sampling = {}) : base_(base), inputs_{sampling} {
    if (sampling.size < 1 || sampling.size > 1'000'000'000'000) {
      detail::fail("a study's size is ", sampling.size, ", but must be from 1 to 1e12");
    }
  }

  /// Draws a parameter from a distribution. A member that falls outside the domain fails. A name
  /// without its [stratum] gives every stratum the same draw.
  Study& vary(ParameterKey<M> parameter, const Distribution& distribution,
              Scope scope = Scope::automatic) {
    const detail::Indices all = parameter.all(about());
    const std::string& name = about().parameters[all[0]].name;
    return vary(
        all.size() == 1 ? name : std::string(detail::family_of(name)), distribution,
        [all](S& member, double value) {
          for (const Index p : all) detail::parameter_at(detail::model_of(member), p) = value;
        },
        scope);
  }

  /// Draws each parameter uniformly from its range, as a parameter file gives them.
  Study& vary(const std::vector<ParameterRange>& ranges) {
    for (const auto& [name, range] : ranges) vary(name, uniform(range.lower, range.upper));
    return *this;
  }

  /// Draws any other input, such as a campaign's coverage, and lets `apply` put it in the member.
  Study& vary(const std::string& name, const Distribution& distribution,
              std::function<void(S&, double)> apply, Scope scope = Scope::automatic) {
    if (std::find(inputs_.names.begin(), inputs_.names.end(), name) != inputs_.names.end()) {
      about().fail("the study already varies ", name);
    }
    inputs_.names.push_back(name);
    inputs_.distributions.push_back(distribution);
    setters_.push_back(std::move(apply));
    scopes_.push_back(scope);
    return *this;
  }

  /// Gives each member the state at `time` that `start` makes of its draw of an input, in place of
  /// the start that an output is given.
  Study& start_from(const std::string& input, double time, std::function<State<M>(double)> start) {
    const auto found = std::find(inputs_.names.begin(), inputs_.names.end(), input);
    if (found == inputs_.names.end()) about().fail("the study does not vary ", input);
    starts_ = {found - inputs_.names.begin(), time, std::move(start)};
    return *this;
  }

  /// One member of the sample.
  S member(std::size_t index) const {
    detail::require_member(index, static_cast<std::size_t>(inputs_.sampling.size), {});
    return make(inputs_.draw(static_cast<Index>(index), 1), 0);
  }

  /// Each member's R0, on the vector path. For a scenario it is that of its model, before any of
  /// the scenario's changes; `seasonal_r0` takes them in.
  Output r0() const {
    const std::vector<M> examples{detail::model_of(base_)};
    const detail::SharedTrace flows = detail::trace_of(examples[0]);
    const auto plan = detail::plan_r0(flows, detail::r0_members(examples, flows));
    return output(1024,
                  [=](const std::vector<S>& members, const Draws& /*draws*/, const auto& emit) {
                    std::vector<M> models;
                    models.reserve(members.size());
                    for (const S& one : members) models.push_back(detail::model_of(one));
                    const ReproductionNumbers found = detail::run_r0(
                        flows, plan.get(), detail::r0_members(models, flows), on_one_thread({}));
                    emit(found.failures, [&](std::size_t i) { return found.values[i]; });
                  });
  }

  /// Each member's periodic_reproduction_number, which describes a scenario's long run.
  Output seasonal_r0(double period) const {
    detail::require(about().name, "the period", period, positive);
    return from_member(
        [period](const S& member) { return periodic_reproduction_number(member, period); });
  }

  /// `measure(member)`, which returns a number or a vector of them.
  template <std::invocable<const S&> Measure>
  Output from_member(Measure measure) const {
    return output(
        1024, [measure](const std::vector<S>& members, const Draws& /*draws*/, const auto& emit) {
          emit({}, [&](std::size_t i) {
            detail::require_parameters(detail::model_of(members[i]));
            return plain(measure(members[i]));
          });
        });
  }

  /// `measure(member, start)`, with the member's own start if it has one, which must be that at
  /// `time`.
  template <std::invocable<const S&, const State<M>&> Measure>
  Output from_member(const State<M>& start, double time, Measure measure) const {
    require_run(start, {time}, {});
    return output(64, [=, own = starts_](const std::vector<S>& members, const Draws& draws,
                                         const auto& emit) {
      const std::vector<State<M>> starts = own.of(start, members.size(), draws);
      emit({}, [&](std::size_t i) { return plain(measure(members[i], starts[i])); });
    });
  }

  /// `measure(path)` on each member's Trajectory, run on the vector path. It returns a number, or
  /// a vector such as one value per time. The trajectory's step counts are not filled in.
  template <std::invocable<const Trajectory<M>&> Measure>
  Output from_run(const State<M>& start, const std::vector<double>& times, Measure measure,
                  const Options& options = {}) const {
    require_run(start, times, options);
    return output(batch_for(times), [=, own = starts_](const std::vector<S>& members,
                                                       const Draws& draws, const auto& emit) {
      const Runs<M> runs = ensemble::simulate(members, own.of(start, members.size(), draws), times,
                                              on_one_thread(options));
      Trajectory<M> path{times, {}, {}, {}};
      emit(runs.failures, [&](std::size_t i) {
        path.states = runs.states(i);
        path.incidence = runs.incidence(i);
        if constexpr (detail::is_dynamic<M>) path.origin = detail::origin_of(members[i]);
        return plain(measure(std::as_const(path)));
      });
    });
  }

  /// An observed quantity at each time of each member's run.
  Output observe(const State<M>& start, const std::vector<double>& times, const std::string& name,
                 const Options& options = {}) const {
    require_run(start, times, options);
    detail::trace_of(detail::model_of(base_))->find_observed(name);
    return output(batch_for(times), [=, own = starts_](const std::vector<S>& members,
                                                       const Draws& draws, const auto& emit) {
      const Observed found = ensemble::observe(members, own.of(start, members.size(), draws), times,
                                               name, on_one_thread(options));
      emit(found.failures, [&](std::size_t i) -> Eigen::VectorXd { return found.values(i); });
    });
  }

  /// The running total of a flow in each member's run, at each time.
  Output total(const State<M>& start, const std::vector<double>& times, const Flow& flow,
               const Options& options = {}) const {
    require_run(start, times, options);
    return output(batch_for(times), [=, own = starts_](const std::vector<S>& members,
                                                       const Draws& draws, const auto& emit) {
      const Outcomes found = ensemble::outcome(members, own.of(start, members.size(), draws), times,
                                               flow, on_one_thread(options));
      emit(found.failures, [&](std::size_t i) {
        Eigen::VectorXd totals = found.totals(i);
        std::partial_sum(totals.begin(), totals.end(), totals.begin());
        return totals;
      });
    });
  }

  /// The running total of a flow that each member averts, at each time. Its baseline is `baseline`
  /// with the member's draws, as far as their Scope shares them.
  Output averted(const Scenario<M>& baseline, const State<M>& start,
                 const std::vector<double>& times, const Flow& flow,
                 const Options& options = {}) const requires detail::Subject<S>::is_scenario {
    require_run(start, times, options);
    if (!detail::describe(baseline.model).has_layout_of(about()))
      about().fail("the baseline has other compartments or parameters");
    return output(batch_for(times), [=, study = *this](const std::vector<S>& members,
                                                       const Draws& draws, const auto& emit) {
      std::vector<S> without(members.size(), baseline);
      std::vector<std::string> problems(members.size());
      for (std::size_t i = 0; i < members.size(); ++i) {
        try {
          study.share_draws(draws(i), members[i], without[i]);
        } catch (const Error& error) {
          problems[i] = error.what();
        }
      }
      const std::vector<State<M>> starts = study.starts_.of(start, members.size(), draws);
      const Outcomes before =
          ensemble::outcome(without, starts, times, flow, on_one_thread(options));
      const Outcomes after =
          ensemble::outcome(members, starts, times, flow, on_one_thread(options));
      emit(after.failures, [&](std::size_t i) {
        if (!problems[i].empty()) throw Error(problems[i]);
        Eigen::VectorXd totals = before.totals(i) - after.totals(i);
        std::partial_sum(totals.begin(), totals.end(), totals.begin());
        return totals;
      });
    });
  }

  /// `measure(path)` on one run by chance of each member. Chance is a further input, named
  /// "chance", so the study's size and seed take the place of those options.
  template <std::invocable<const Trajectory<M>&> Measure>
  Output from_stochastic_run(const State<M>& start, const std::vector<double>& times,
                             Measure measure, const stochastic::Options& options = {}) const {
    return by_chance(start, times, options, detail::Recorded::states,
                     [=](const detail::ChanceTables& tables, Index run, const S& member) {
                       Trajectory<M> path{times, {}, {}, {}};
                       detail::fill_path(tables, run, path);
                       if constexpr (detail::is_dynamic<M>) path.origin = detail::origin_of(member);
                       return plain(measure(std::as_const(path)));
                     });
  }

  /// At each time of such a run, 1 if nobody is infected. Its mean is the probability of
  /// elimination.
  Output eliminated(const State<M>& start, const std::vector<double>& times,
                    const stochastic::Options& options = {}) const {
    return by_chance(start, times, options, detail::Recorded::clearance,
                     [rows = std::ssize(times)](const detail::ChanceTables& tables, Index run,
                                                const S& /*member*/) {
                       return plain(tables.values.middleRows(run * rows, rows));
                     });
  }

  /// When the last infection of such a run ends, or `until` if one lasts that long.
  Output time_cleared(const State<M>& start, double from, double until,
                      const stochastic::Options& options = {}) const {
    return by_chance(start, {from, until}, options, detail::Recorded::clearance,
                     [until](const detail::ChanceTables& tables, Index run, const S& /*member*/) {
                       return detail::minimum(tables.cleared[run], until);
                     });
  }

 private:
  const detail::Description& about() const { return detail::describe(detail::model_of(base_)); }

  struct OwnStarts {
    Index input = 0;
    double time = 0;
    std::function<State<M>(double)> make{};

    /// A member whose start cannot be made gets one that is refused, and so fails.
    std::vector<State<M>> of(const State<M>& given, std::size_t count, const Draws& draws) const {
      std::vector<State<M>> all(count, given);
      for (std::size_t i = 0; i < count && make; ++i) {
        try {
          all[i] = make(draws(i)[input]);
        } catch (const Error&) {
          all[i].setConstant(std::nan(""));
        }
      }
      return all;
    }
  };

  void require_run(const State<M>& start, const std::vector<double>& times,
                   const Options& options) const {
    detail::require_run(about(), start, times, detail::member_options(options));
    if (starts_.make && times[0] != starts_.time)
      about().fail("the members' starts are at t = ", starts_.time, ", but the times begin at ",
                   times[0]);
  }

  template <class Value>
  Output by_chance(const State<M>& start, const std::vector<double>& times,
                   stochastic::Options options, detail::Recorded recorded, Value value) const {
    require_run(start, times, {});
    options.threads = 1;
    options.progress = {};
    const detail::SharedTrace flows =
        detail::chance_job(base_, start, times, options, recorded, nullptr).courses[0].trace;
    Study study = *this;
    study.vary("chance", uniform(0, 1), [](S& /*member*/, double /*share*/) {});
    return study.output(batch_for(times), [=, own = starts_, seed = inputs_.sampling.seed](
                                              const std::vector<S>& members, const Draws& draws,
                                              const auto& emit) {
      if (members.empty()) return;
      detail::ChanceJob job{recorded, nullptr, times, options};
      job.options.runs = std::ssize(members);
      const std::vector<State<M>> starts = own.of(start, members.size(), draws);
      for (std::size_t i = 0; i < members.size(); ++i) {
        const M& model = detail::model_of(members[i]);
        job.courses.push_back({detail::is_dynamic<M> ? detail::trace_of(model) : flows, nullptr,
                               detail::parameter_values(model), &detail::schedule_of(members[i])});
        job.starts.emplace_back(starts[i]);
        job.seeds.push_back(
            detail::random_bits(seed, std::bit_cast<std::uint64_t>(draws(i).reverse()[0])));
      }
      const detail::ChanceTables tables = detail::run_by_chance(job);
      std::vector<Failure> failures;
      for (const auto& [run, message] : tables.failures)
        failures.push_back({static_cast<std::size_t>(run), message});
      emit(failures,
           [&](std::size_t i) { return value(tables, static_cast<Index>(i), members[i]); });
    });
  }

  static Options on_one_thread(Options options) {
    options.threads = 1;
    return options;
  }

  /// As many members as keep their trajectories near 8 MB.
  Index batch_for(const std::vector<double>& times) const {
    return std::clamp<Index>(1'000'000 / (std::ssize(times) * about().size()),
                             about().size() > detail::small_model_limit ? 8 : 32, 1024);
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

  void share_draws(const Eigen::VectorXd& draws, const S& member, S& baseline) const {
    const detail::List<double> before = detail::parameter_values(baseline.model);
    for (Index d = 0; d < setters_.size(); ++d) {
      if (scopes_[d] == Scope::campaign) continue;
      const detail::Schedule own = detail::schedule_of(baseline);
      setters_[d](baseline, draws[d]);
      if (scopes_[d] == Scope::automatic)
        detail::withdraw_campaign(own, detail::schedule_of(baseline));
    }
    if (std::count(scopes_.begin(), scopes_.end(), Scope::automatic) == 0) return;
    for (Index p = 0; p < before.size(); ++p) {
      if (before[p] == detail::parameter_at(base_.model, p) ||
          detail::parameter_at(baseline.model, p) != detail::parameter_at(member.model, p))
        continue;
      about().fail("the campaign differs from the baseline in ", about().parameters[p].name,
                   ", but the study gives both the same value of it; vary it with Scope::campaign");
    }
  }

  S make(const Eigen::MatrixXd& inputs, Index row) const {
    S result = base_;
    for (Index d = 0; d < setters_.size(); ++d) setters_[d](result, inputs(row, d));
    return result;
  }

  /// `run(members, draws, emit)` computes up to `batch` members, and calls `emit(failures,
  /// value_of)`.
  template <class Run>
  Output output(Index batch, Run run) const {
    return Output(
        {inputs_,
         [study = *this, batch, run](const Eigen::MatrixXd& inputs) {
           detail::Batch result;
           for (Index first = 0; first < inputs.rows(); first += batch) {
             study.run_batch(inputs, first, std::min(first + batch, inputs.rows()), run, result);
           }
           return result;
         },
         detail::identity_of(about(), detail::parameter_values(detail::model_of(base_)))});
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
    const Draws draws = [&](std::size_t i) -> Eigen::VectorXd {
      return inputs.row(static_cast<Index>(rows[i]));
    };
    run(members, draws, [&](const std::vector<Failure>& failures, const auto& value_of) {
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
  detail::List<Scope> scopes_;
  OwnStarts starts_;
};

}  // namespace malaria::ensemble
