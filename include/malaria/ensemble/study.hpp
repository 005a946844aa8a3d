// Study: uncertainty and global sensitivity analysis of a model or scenario. Members are made on
// demand, and never all stored, so a study may have millions.
#pragma once

#include <bit>
#include <numeric>

#include "malaria/analysis/periodic.hpp"
#include "malaria/analysis/start.hpp"
#include "malaria/ensemble/detail/baseline.hpp"
#include "malaria/ensemble/detail/shortcuts.hpp"
#include "malaria/ensemble/output.hpp"
#include "malaria/ensemble/reproduction_number.hpp"
#include "malaria/ensemble/simulate.hpp"
#include "malaria/numerics/random.hpp"
#include "malaria/simulation/observe.hpp"
#include "malaria/stochastic/simulate.hpp"

namespace malaria::ensemble {

/// Whether an uncertain input also acts on the baseline in `Study::averted`.
enum class Scope {
  /// What it does to the model's parameters, seasons, tables and imports applies to the baseline
  /// too. Its interventions, moves and `set`s apply only to the campaign.
  automatic,
  /// It acts on the baseline too.
  shared,
  /// It acts on the campaign alone.
  campaign,
};

/// A sample of models or scenarios. Say which inputs vary, choose an Output, and pass that to
/// `summarize`, `prcc` or `sobol_indices`, which do the work:
///
///     Study study{Chitnis<>{}, {.size = 100'000}};
///     study.vary("biting_rate", uniform(0.3, 0.7));
///     const Summary r0 = summarize(study.r0());
///
/// A start that is the model's own `start()` follows each member's parameters: a compartment that
/// has its declared value there gets the member's declared value. `start_from` sets other rules.
///
/// Functions given to a study are called from several threads. If one throws a malaria::Error, that
/// member fails; any other exception ends the run.
template <Simulable S>
class Study {
  using M = ModelOf<S>;
  using Index = detail::Index;
  /// A member's start, from the member and its draws.
  using OwnStart = std::function<State<M>(const S&, const Eigen::VectorXd&)>;

  /// How the members get their starts. `own` is empty if they are not run.
  struct StartRule {
    OwnStart own{};
    /// Gives those of a whole batch that can be found more quickly together, if it is not empty.
    std::function<detail::List<std::optional<detail::Vector>>(const std::vector<S>&)> together{};
  };

  /// The members of one batch that could be made, with their starts if they are to be run.
  struct Members {
    std::vector<S> subjects;
    std::vector<State<M>> starts;
    std::function<Eigen::VectorXd(std::size_t)> draws;
  };

 public:
  /// Every member starts as a copy of `base`.
  explicit Study(const S& base, const Sampling& sampling = {}) : base_(base), inputs_{sampling} {
    if (sampling.size < 1 || sampling.size > 1'000'000'000'000) {
      detail::fail("a study's size is ", sampling.size, ", but must be from 1 to 1e12");
    }
  }

  /// Draws a parameter from a distribution. A member whose draw is outside the parameter's domain
  /// fails. A name without its [stratum] gives every stratum the same draw.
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

  /// Gives each member its own start at `time`, which `start` computes from the member's draw of
  /// `input`. It replaces the start that an output is given.
  Study& start_from(const std::string& input, double time, std::function<State<M>(double)> start) {
    const auto found = std::find(inputs_.names.begin(), inputs_.names.end(), input);
    if (found == inputs_.names.end()) about().fail("the study does not vary ", input);
    start_time_ = time;
    rule_at_ = nullptr;
    start_ = [start, d = found - inputs_.names.begin()](
                 const S& /*member*/, const Eigen::VectorXd& draws) { return start(draws[d]); };
    return *this;
  }

  /// Gives each member the start `start(model)`, such as the `endemic_state` of its own model, in
  /// place of the one that an output is given.
  Study& start_from(std::function<State<M>(const M&)> start) {
    start_time_.reset();
    rule_at_ = nullptr;
    start_ = [start](const S& member, const Eigen::VectorXd& /*draws*/) {
      return start(detail::model_of(member));
    };
    return *this;
  }

  /// Gives each member its own start by the rule of `start_of`, at the first of an output's times.
  /// An output should be given the start that this rule gives for the base. A member in which
  /// infection dies out starts without it.
  Study& start_as(const StartOptions& options) {
    if (!detail::is_computed(options, *detail::recording_of(detail::model_of(base_)))) return *this;
    start_time_.reset();
    rule_at_ = [options](const Study& study, double time, bool whole_numbers) {
      StartOptions timed = options;
      timed.time = time;
      timed.whole_numbers |= whole_numbers;
      timed.may_die_out = true;
      const auto own = [timed](const S& member, const Eigen::VectorXd& /*draws*/) {
        return start_of(member, timed);
      };
      const auto plan = [&](const detail::ScheduledModel& base) {
        return detail::plan_endemic_starts(base, timed);
      };
      return StartRule{own, study.template in_batches<detail::Vector>(plan)};
    };
    return *this;
  }

  /// One member of the sample, by its index.
  S member(std::size_t index) const {
    detail::require_member(index, static_cast<std::size_t>(inputs_.sampling.size), {});
    return make(inputs_.draw(static_cast<Index>(index), 1), 0);
  }

  /// Each member's R0, computed on SIMD lanes. For a scenario it is that of its model, before any
  /// of the scenario's changes; `seasonal_r0` includes them.
  Output r0() const {
    const std::vector<M> examples{detail::model_of(base_)};
    const detail::RecordedModelPtr flows = detail::recording_of(examples[0]);
    const auto plan = detail::plan_r0(flows, detail::r0_members(examples, flows));
    return output(1024, {}, [=](const Members& members, const auto& deliver) {
      std::vector<M> models;
      models.reserve(members.subjects.size());
      for (const S& one : members.subjects) models.push_back(detail::model_of(one));
      const ReproductionNumbers found =
          detail::run_r0(flows, plan.get(), detail::r0_members(models, flows), on_one_thread({}));
      deliver(found.failures, [&](std::size_t i) { return found.values[i]; });
    });
  }

  /// Each member's periodic_reproduction_number, which describes a scenario's long run.
  Output seasonal_r0(double period) const {
    detail::require(about().name, "the period", period, positive);
    const auto together = in_batches<double>([period](const detail::ScheduledModel& base) {
      return detail::plan_seasonal_r0(base, period);
    });
    return output(256, {}, [=](const Members& members, const auto& deliver) {
      const detail::List<std::optional<double>> found = together(members.subjects);
      deliver({}, [&](std::size_t i) {
        const std::optional<double>& quick = found[static_cast<Index>(i)];
        return quick ? *quick : periodic_reproduction_number(members.subjects[i], period);
      });
    });
  }

  /// Any function of a member: `measure(member)` returns a number or a vector of them.
  template <std::invocable<const S&> Measure>
  Output from_member(Measure measure) const {
    return output(1024, {}, [measure](const Members& members, const auto& deliver) {
      deliver({}, [&](std::size_t i) {
        detail::require_parameters(detail::model_of(members.subjects[i]));
        return plain(measure(members.subjects[i]));
      });
    });
  }

  /// `measure(member, start)`, with the member's own start if it has one, which must be that at
  /// `time`.
  template <std::invocable<const S&, const State<M>&> Measure>
  Output from_member(const StateArgument<M>& start, double time, Measure measure) const {
    require_run(start, {time}, {});
    return output(64, start_rule(start, time), [=](const Members& members, const auto& deliver) {
      deliver({}, [&](std::size_t i) {
        return plain(measure(members.subjects[i], members.starts[i]));
      });
    });
  }

  /// Any function of a member's run: `measure(path)` takes its Trajectory, and returns a number or
  /// a vector of them. The runs are on SIMD lanes, and their step counts are not filled in.
  template <std::invocable<const Trajectory<M>&> Measure>
  Output from_run(const StateArgument<M>& start, const std::vector<double>& times, Measure measure,
                  const Options& options = {}) const {
    require_run(start, times, options);
    return output(batch_for(times), start_rule(start, times[0]),
                  [=](const Members& members, const auto& deliver) {
                    const Runs<M> runs = ensemble::simulate(members.subjects, members.starts, times,
                                                            on_one_thread(options));
                    Trajectory<M> path{times, {}, {}, {}};
                    deliver(runs.failures, [&](std::size_t i) {
                      path.states = runs.states(i);
                      path.incidence = runs.incidence(i);
                      if constexpr (detail::is_dynamic<M>)
                        path.origin =
                            detail::origin_of(members.subjects[i], members.starts[i], times[0]);
                      return plain(measure(std::as_const(path)));
                    });
                  });
  }

  /// An observed quantity at each time of each member's run.
  Output observe(const StateArgument<M>& start, const std::vector<double>& times,
                 const std::string& name, const Options& options = {}) const {
    require_run(start, times, options);
    detail::recording_of(detail::model_of(base_))->find_observed(name);
    return output(batch_for(times), start_rule(start, times[0]),
                  [=](const Members& members, const auto& deliver) {
                    const Observed found = ensemble::observe(members.subjects, members.starts,
                                                             times, name, on_one_thread(options));
                    deliver(found.failures,
                            [&](std::size_t i) -> Eigen::VectorXd { return found.values(i); });
                  });
  }

  /// The cumulative total of a flow in each member's run, at each time.
  Output total(const StateArgument<M>& start, const std::vector<double>& times, const Flow& flow,
               const Options& options = {}) const {
    require_run(start, times, options);
    return output(batch_for(times), start_rule(start, times[0]),
                  [=](const Members& members, const auto& deliver) {
                    const Outcomes found = ensemble::outcome(members.subjects, members.starts,
                                                             times, flow, on_one_thread(options));
                    deliver(found.failures, [&](std::size_t i) {
                      Eigen::VectorXd totals = found.totals(i);
                      std::partial_sum(totals.begin(), totals.end(), totals.begin());
                      return totals;
                    });
                  });
  }

  /// The cumulative total of a flow that each member averts, at each time. Its baseline is
  /// `baseline` with the member's own draws, as far as their Scope applies them to it.
  Output averted(const Scenario<M>& baseline, const StateArgument<M>& start,
                 const std::vector<double>& times, const Flow& flow,
                 const Options& options = {}) const requires detail::Subject<S>::is_scenario {
    require_run(start, times, options);
    if (!detail::describe(baseline.model).has_layout_of(about()))
      about().fail("the baseline has other compartments or parameters");
    const StartRule rule = start_rule(start, times[0]);
    return output(batch_for(times), rule,
                  [=, study = *this](const Members& members, const auto& deliver) {
                    std::vector<S> without(members.subjects.size(), baseline);
                    std::vector<State<M>> starts = members.starts;
                    std::vector<std::string> problems(without.size());
                    for (std::size_t i = 0; i < without.size(); ++i) {
                      try {
                        study.share_draws(members.draws(i), members.subjects[i], without[i]);
                        // A baseline's start differs only if its model does, and may be slow to
                        // find.
                        if (detail::parameter_values(without[i].model) !=
                            detail::parameter_values(members.subjects[i].model))
                          starts[i] = rule.own(without[i], members.draws(i));
                      } catch (const Error& error) {
                        problems[i] = error.what();
                      }
                    }
                    const Outcomes before =
                        ensemble::outcome(without, starts, times, flow, on_one_thread(options));
                    const Outcomes after = ensemble::outcome(members.subjects, members.starts,
                                                             times, flow, on_one_thread(options));
                    deliver(after.failures, [&](std::size_t i) {
                      if (!problems[i].empty()) throw Error(problems[i]);
                      Eigen::VectorXd totals = before.totals(i) - after.totals(i);
                      std::partial_sum(totals.begin(), totals.end(), totals.begin());
                      return totals;
                    });
                  });
  }

  /// `measure(path)` on one stochastic run of each member. The run's random seed is a further
  /// input, named "chance", so the study's size and seed take the place of the options `runs` and
  /// `seed`.
  template <std::invocable<const Trajectory<M>&> Measure>
  Output from_stochastic_run(const StateArgument<M>& start, const std::vector<double>& times,
                             Measure measure, const stochastic::Options& options = {}) const {
    return stochastic_output(
        start, times, options, detail::RunOutput::states,
        [=](const detail::StochasticResults& tables, Index run, const Members& members) {
          Trajectory<M> path{times, {}, {}, {}};
          detail::fill_path(tables, run, path);
          if constexpr (detail::is_dynamic<M>) {
            path.origin = detail::origin_of(detail::at(members.subjects, run),
                                            detail::at(members.starts, run), times[0]);
          }
          return plain(measure(std::as_const(path)));
        });
  }

  /// At each time of one stochastic run of each member, 1 if nobody is infected, and else 0. Its
  /// mean is the probability of elimination.
  Output eliminated(const StateArgument<M>& start, const std::vector<double>& times,
                    const stochastic::Options& options = {}) const {
    return stochastic_output(start, times, options, detail::RunOutput::clearance,
                             [rows = std::ssize(times)](const detail::StochasticResults& tables,
                                                        Index run, const Members& /*members*/) {
                               return plain(tables.values.middleRows(run * rows, rows));
                             });
  }

  /// When the last infection of each member's stochastic run ends, or `until` if one lasts that
  /// long.
  Output time_cleared(const StateArgument<M>& start, double from, double until,
                      const stochastic::Options& options = {}) const {
    return stochastic_output(
        start, {from, until}, options, detail::RunOutput::clearance,
        [until](const detail::StochasticResults& tables, Index run, const Members& /*members*/) {
          return detail::minimum(tables.cleared[run], until);
        });
  }

 private:
  /// @cond
  const detail::Description& about() const { return detail::describe(detail::model_of(base_)); }

  /// Plans a shortcut from the base, and returns the function that takes it for a batch of members.
  template <class Result, class Plan>
  auto in_batches(const Plan& plan) const {
    const detail::RecordedModelPtr flows = detail::recording_of(detail::model_of(base_));
    const bool is_valid = detail::parameters_admitted(detail::model_of(base_));
    return
        [flows, shortcut = is_valid ? plan(detail::scheduled_model_of(base_, flows))
                                    : detail::Shortcut<Result>{}](const std::vector<S>& members) {
          return detail::take_shortcut(shortcut, members, flows);
        };
  }

  /// The rule for the members' starts: the study's own, or else `given`, with whatever in it
  /// follows the parameters. Stochastic runs need `whole_numbers` there.
  StartRule start_rule(const State<M>& given, double time, bool whole_numbers = false) const {
    if (rule_at_) return rule_at_(*this, time, whole_numbers);
    if (start_) return {start_};
    const detail::RecordedModelPtr base = detail::recording_of(detail::model_of(base_));
    const detail::Indices following = detail::following_compartments(
        {base, detail::parameter_values(detail::model_of(base_))}, given);
    const auto own = [=](const S& member, const Eigen::VectorXd& /*draws*/) {
      State<M> start = given;
      if (following.empty()) return start;
      detail::follow_parameters(
          detail::system_of(detail::model_of(member), detail::is_dynamic<M> ? nullptr : base),
          following, start);
      for (const Index i : following)
        start[i] = whole_numbers && !base->model->is_auxiliary(i) ? std::round(start[i]) : start[i];
      return start;
    };
    return {own};
  }

  void require_run(const State<M>& start, const std::vector<double>& times,
                   const Options& options) const {
    detail::require_run(about(), start, times, detail::member_options(options));
    if (start_time_ && times[0] != *start_time_)
      about().fail("the members' starts are at t = ", *start_time_, ", but the times begin at ",
                   times[0]);
  }

  template <class Value>
  Output stochastic_output(const State<M>& start, const std::vector<double>& times,
                           stochastic::Options options, detail::RunOutput output,
                           Value value) const {
    require_run(start, times, {});
    options.threads = 1;
    options.progress = {};
    // This is called only for its checks.
    detail::stochastic_job(base_, start, times, options, output, nullptr);
    const detail::RecordedModelPtr flows = detail::recording_of(detail::model_of(base_));
    Study study = *this;
    study.vary("chance", uniform(0, 1), [](S& /*member*/, double /*fraction*/) {});
    const auto run = [=, seed = inputs_.sampling.seed](const Members& members,
                                                       const auto& deliver) {
      if (members.subjects.empty()) return;
      detail::StochasticJob job{output, nullptr, times, options};
      job.options.runs = std::ssize(members.subjects);
      for (std::size_t i = 0; i < members.subjects.size(); ++i) {
        const S& member = members.subjects[i];
        job.scheduled_models.push_back(detail::scheduled_model_of(
            member, detail::is_dynamic<M> ? detail::recording_of(detail::model_of(member)) : flows,
            detail::start_at_zero(members.starts[i].data(), times[0])));
        job.starts.emplace_back(members.starts[i]);
        job.seeds.push_back(
            detail::random_bits(seed, std::bit_cast<std::uint64_t>(members.draws(i).reverse()[0])));
      }
      const detail::StochasticResults tables = detail::run_stochastic(job);
      std::vector<Failure> failures;
      for (const auto& [index, message] : tables.failures)
        failures.push_back({static_cast<std::size_t>(index), message});
      deliver(failures,
              [&](std::size_t i) { return value(tables, static_cast<Index>(i), members); });
    };
    return study.output(batch_for(times), start_rule(start, times[0], true), run);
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

  /// `run(members, emit)` computes up to `batch` members, and calls `emit(failures, value_of)`.

  template <class Run>
  Output output(Index batch, StartRule start, Run run) const {
    return Output(
        {inputs_,
         [study = *this, batch, start, run](const Eigen::MatrixXd& inputs) {
           detail::Batch result;
           for (Index first = 0; first < inputs.rows(); first += batch) {
             study.run_batch(inputs, first, std::min(first + batch, inputs.rows()), start, run,
                             result);
           }
           return result;
         },
         detail::identity_of(about(), detail::parameter_values(detail::model_of(base_)))});
  }

  /// Gives each member its start, and takes out those for which that fails.
  void add_starts(const StartRule& start, const Eigen::MatrixXd& inputs, Members& members,
                  std::vector<std::size_t>& rows, detail::Batch& result) const {
    const auto quick = start.together ? start.together(members.subjects)
                                      : detail::List<std::optional<detail::Vector>>{};
    Eigen::VectorXd draws;
    std::size_t kept = 0;
    for (std::size_t i = 0; i < rows.size(); ++i) {
      try {
        const auto k = static_cast<Index>(i);
        State<M> own =
            !quick.empty() && quick[k]
                ? State<M>(*quick[k])
                : start.own(members.subjects[i], draws = inputs.row(static_cast<Index>(rows[i])));
        about().require_size(own.size());
        members.starts.push_back(std::move(own));
        if (kept != i) members.subjects[kept] = std::move(members.subjects[i]);
        rows[kept++] = rows[i];
      } catch (const Error& error) {
        result.failures.push_back({rows[i], error.what()});
      }
    }
    members.subjects.erase(members.subjects.begin() + static_cast<Index>(kept),
                           members.subjects.end());
    rows.resize(kept);
  }

  template <class Run>
  void run_batch(const Eigen::MatrixXd& inputs, Index first, Index last, const StartRule& start,
                 const Run& run, detail::Batch& result) const {
    Members members;
    std::vector<std::size_t> rows;
    members.subjects.reserve(static_cast<std::size_t>(last - first));
    for (Index row = first; row < last; ++row) {
      try {
        members.subjects.push_back(make(inputs, row));
        rows.push_back(static_cast<std::size_t>(row));
      } catch (const Error& error) {
        result.failures.push_back({static_cast<std::size_t>(row), error.what()});
      }
    }
    if (start.own) add_starts(start, inputs, members, rows, result);
    members.draws = [&](std::size_t i) -> Eigen::VectorXd {
      return inputs.row(static_cast<Index>(rows[i]));
    };
    run(members, [&](const std::vector<Failure>& failures, const auto& value_of) {
      auto failure = failures.begin();
      for (std::size_t i = 0; i < rows.size(); ++i) {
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
  OwnStart start_;                    // empty unless start_from was called
  std::optional<double> start_time_;  // the time at which those starts hold
  /// The rule of start_as for a first time, which comes before start_. It is a function so that
  /// only programs that call start_as compile its searches.
  std::function<StartRule(const Study&, double time, bool whole_numbers)> rule_at_;
  /// @endcond
};

}  // namespace malaria::ensemble
