// Runs the members of an ensemble into one table: on SIMD lanes where possible, and otherwise
// alone.
#pragma once

#include <memory>

#if defined(__linux__)
#include <sys/mman.h>
#endif

#include "malaria/ensemble/detail/chunks.hpp"
#include "malaria/ensemble/detail/lane_runner.hpp"
#include "malaria/ensemble/detail/observed_lanes.hpp"
#include "malaria/ensemble/detail/struct_lanes.hpp"

namespace malaria::detail {

/// Asks for huge pages, since the page faults of a large result can take longer than computing it.
inline void prefer_huge_pages([[maybe_unused]] Eigen::VectorXd& values) {
#if defined(MADV_HUGEPAGE)
  constexpr std::size_t huge_page = std::size_t{1} << 21U;
  void* first = values.data();
  std::size_t bytes = static_cast<std::size_t>(values.size()) * sizeof(double);
  if (std::align(huge_page, huge_page, first, bytes) != nullptr) {
    madvise(first, bytes - bytes % huge_page, MADV_HUGEPAGE);
  }
#endif
}

/// The outputs of all members, one after another.
struct MemberTables {
  Index members = 0;
  Index rows = 0;
  Index columns = 0;
  Eigen::VectorXd values;
  Indices targets{};  // the compartment of each quadrature state; those end each row
  std::size_t left_lanes = 0;

  const double* of(std::size_t member, const std::vector<ensemble::Failure>& failures) const {
    require_member(member, static_cast<std::size_t>(members), failures);
    return values.data() + static_cast<Index>(member) * rows * columns;
  }
};

/// The start of every member: one state for all, or a vector with one each.
template <class M>
class StartsOf {
 public:
  StartsOf(const State<M>& start) : shared_(start) {}
  template <class Derived>
  StartsOf(const Eigen::MatrixBase<Derived>& start) : shared_(StateArgument<M>(start)) {}
  template <Arithmetic... Values>
  requires(int{sizeof...(Values)} == static_size<M>) StartsOf(Values... values) {
    Index i = 0;
    ((shared_[i++] = static_cast<double>(values)), ...);
  }
  StartsOf(const std::vector<State<M>>& starts) : each_(&starts) {}

  std::span<const State<M>> for_members(const Description& model, std::size_t count) const {
    if (each_ == nullptr) {
      require_state(model, shared_, "the initial ");
      return {&shared_, 1};
    }
    if (each_->size() != count) {
      model.fail("there are ", each_->size(), " initial states for ", count, " members");
    }
    return *each_;
  }

 private:
  State<M> shared_ = State<M>::Zero(std::max(static_size<M>, 0));
  const std::vector<State<M>>* each_ = nullptr;
};

/// DynamicModel members may differ in their flows, so incidence gets a column wherever any member
/// has one.
template <class S>
FlowQuadratures shared_quadratures(const std::vector<S>& members, const RecordedModel& first) {
  List<Arc> arcs = first.declared;
  if constexpr (is_dynamic<ModelOf<S>>) {
    for (const S& member : members) {
      const RecordedModel& own = dynamic_recording(model_of(member));
      if (&own == &first || !own.model->has_compartments_of(*first.model)) continue;
      for (const Index i : infection_targets(own.declared, own.model->size()))
        arcs.push_back({outside, i, true});
    }
  }
  return incidence_quadratures(*first.model, infection_targets(arcs, first.model->size()));
}

/// What a row holds: a flow's total, an observed quantity, or else the compartments and their
/// incidence.
struct Wanted {
  const Flow* flow = nullptr;
  std::optional<std::string_view> observed{};
};

template <class S, bool ByFlow>
Leavers run_explicitly(const Job& job, ensemble::Simd simd, Indices members) {
  if constexpr (is_unrolled<ModelOf<S>>) {
    if (!job.recorded->is_rewritten)
      return run_on_lanes<StructLanes<ModelOf<S>, Subject<S>::is_scenario, ByFlow, false>,
                          StructLanes<ModelOf<S>, Subject<S>::is_scenario, ByFlow, true>>(
          job, simd, std::move(members));
  }
  return run_on_tape_lanes(job, simd, std::move(members));
}

/// Connects the members of one ensemble to a Job, which does not know their type. It refers to all
/// its arguments.
template <bool ByFlow, class S>
class MemberRuns {
  using M = ModelOf<S>;

 public:
  /// `recorded` is the recording of the first member.
  MemberRuns(const std::vector<S>& members, const RecordedModelPtr& recorded,
             std::span<const State<M>> starts, const Wanted& wanted, Job& job)
      : members_(members), recorded_(recorded), starts_(starts), wanted_(wanted), job_(job) {
    job.start = [this](Index i) {
      return std::span(start(i).data(), static_cast<std::size_t>(start(i).size()));
    };
    job.schedule = [this](Index i) -> const Schedule& { return schedule_of(at(members_, i)); };
    job.parameters = [this](Index i, List<double>& values) { return load_parameters(i, values); };
    job.fits_stiffly = [this](Index i, const double* x, double t, double step) {
      return is_stiff<ByFlow>(at(members_, i), own_recording(i),
                              {x, job_.times, job_.options, job_.quadratures}, t, step);
    };
  }

  /// Runs a range of members on lanes, and returns those that must run alone.
  Indices together(ensemble::Simd simd, Index first, Index last) const {
    const auto on_lanes = [&](const Job& part, Indices range) {
      return run_together(part, simd, std::move(range), &run_explicitly<S, ByFlow>);
    };
    return wanted_.observed ? observe_together(job_, *wanted_.observed, first, last, on_lanes)
                            : on_lanes(job_, index_range(first, last));
  }

  void alone(Index i) const {
    const S& member = at(members_, i);
    const Description& model = describe(model_of(member));
    if (!model.has_compartments_of(job_.model()))
      model.fail("its compartments are not those of the first member");
    require_parameters(model_of(member));
    require_state(job_.model(), start(i), "the initial ");
    const FlowQuadratures own = ByFlow && is_dynamic<M>
                                    ? flow_quadrature(*own_recording(i), wanted_.flow)
                                    : job_.quadratures;
    const Index rows = std::ssize(job_.times);
    List<double> states(wanted_.observed ? rows * model.size() : 0);
    run<ByFlow>(
        member, own_recording(i), {start(i).data(), job_.times, job_.options, own},
        wanted_.observed ? Rows{states.data(), nullptr, model.size(), {}} : job_.rows_of(i));
    if (!wanted_.observed) return;
    const System system =
        scheduled_model_of(member, own_recording(i), start_at_zero(start(i).data(), job_.times[0]))
            .system();
    observe_rows(system, schedule_of(member), job_.times, states.data(), *wanted_.observed,
                 job_.output + i * rows);
  }

 private:
  const State<M>& start(Index i) const { return at(starts_, starts_.size() == 1 ? 0 : i); }

  const RecordedModelPtr& own_recording([[maybe_unused]] Index i) const {
    if constexpr (is_dynamic<M>) {
      return data_of(model_of(at(members_, i))).recorded;
    } else {
      return recorded_;
    }
  }

  /// Copies a member's parameters, and says whether it may run on lanes.
  bool load_parameters(Index i, List<double>& values) const {
    const M& model = model_of(at(members_, i));
    values.resize(static_cast<std::size_t>(count_parameters(model)));
    for (Index p = 0; p < values.size(); ++p) values[p] = parameter_at(model, p);
    const bool fits_lanes = parameters_admitted(model) &&
                            has_same_flows(*own_recording(i), *recorded_) &&
                            start(i).size() == job_.model().size();
    // An empty start with nothing to drive it may be a mistake, which a single run decides.
    const bool is_driven = recorded_->uses_time || !schedule_of(at(members_, i)).is_empty();
    if (!fits_lanes || (!is_driven && start(i).isZero(0))) return false;
    const bool holds_initial_values = job_.recorded.get() != recorded_.get();
    if (holds_initial_values)
      append_held_values(recorded_, start_at_zero(start(i).data(), job_.times[0]), values);
    return true;
  }

  const std::vector<S>& members_;
  const RecordedModelPtr& recorded_;
  std::span<const State<M>> starts_;
  const Wanted& wanted_;
  const Job& job_;
};

/// The recording that lanes run: that with inputs for initial values, if any member needs those.
template <class S>
RecordedModelPtr recording_for_lanes(const std::vector<S>& members,
                                     const RecordedModelPtr& recorded, bool starts_at_zero) {
  const auto needs_held = [&](const S& member) {
    return describe(model_of(member)).has_layout_of(*recorded->model) &&
           needs_held_values(*recorded, schedule_of(member), starts_at_zero);
  };
  const bool holds = recorded->held && std::any_of(members.begin(), members.end(), needs_held);
  return holds ? recorded->held->recorded() : recorded;
}

/// Checks a job, and makes room for its output.
inline MemberTables tables_for(const Job& job, Index members, Index columns, double max_bytes) {
  require_options(job.model(), job.options);
  require_times(job.model(), job.times);
  MemberTables tables{members, std::ssize(job.times), columns, {}, job.quadratures.targets};
  require_memory("the ensemble's result",
                 static_cast<double>(members) * static_cast<double>(tables.rows * columns),
                 max_bytes);
  tables.values.resize(members * tables.rows * columns);
  prefer_huge_pages(tables.values);
  return tables;
}

template <bool ByFlow, class S>
MemberTables run_members(const std::vector<S>& members, const StartsOf<ModelOf<S>>& given,
                         const std::vector<double>& times, const Wanted& wanted,
                         const ensemble::Options& options,
                         std::vector<ensemble::Failure>& failures) {
  const UntrappedArithmetic untrapped;
  using M = ModelOf<S>;
  const ensemble::Simd simd = choose_simd(options.simd);
  RecordedModelPtr recorded;
  if constexpr (is_dynamic<M>) {
    if (members.empty()) return {};
    recorded = recording_of(model_of(members[0]));
  } else {
    recorded = recording_of_struct<M>();
  }
  const std::span<const State<M>> starts = given.for_members(*recorded->model, members.size());
  const FlowQuadratures quadratures =
      ByFlow ? flow_quadrature(*recorded, wanted.flow) : shared_quadratures(members, *recorded);
  if (wanted.observed) recorded->find_observed(*wanted.observed);
  Job job{recording_for_lanes(members, recorded, !times.empty() && times[0] == 0), quadratures,
          first_indices(ByFlow ? 0 : recorded->model->size()), times, member_options(options)};
  MemberTables tables =
      tables_for(job, std::ssize(members), wanted.observed ? 1 : job.columns(), options.max_bytes);
  job.output = tables.values.data();
  const MemberRuns<ByFlow, S> runs(members, recorded, starts, wanted, job);
  failures = run_chunks(
      tables.members, options.threads, job.model().size(),
      [&](Index first, Index last) { return runs.together(simd, first, last); },
      [&](Index i) { runs.alone(i); }, tables.left_lanes);
  for (const ensemble::Failure& failure : failures) {
    const Index size = tables.rows * tables.columns;
    tables.values.segment(static_cast<Index>(failure.index) * size, size).setZero();
  }
  return tables;
}

}  // namespace malaria::detail

#if !defined(MALARIA_COMPILED)
#include "malaria/ensemble/detail/tape_runner.hpp"
#endif
