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
  const auto needs_held = [&](const S& member) {
    return describe(model_of(member)).has_layout_of(*recorded->model) &&
           needs_held_values(*recorded, schedule_of(member), !times.empty() && times[0] == 0);
  };
  const bool holds = recorded->held && std::any_of(members.begin(), members.end(), needs_held);
  Job job{holds ? recorded->held->recorded() : recorded, quadratures,
          first_indices(ByFlow ? 0 : recorded->model->size()), times, member_options(options)};
  require_options(job.model(), job.options);
  require_times(job.model(), times);
  MemberTables tables{std::ssize(members),
                      std::ssize(times),
                      wanted.observed ? 1 : job.columns(),
                      {},
                      quadratures.targets};
  require_memory(
      "the ensemble's result",
      static_cast<double>(tables.members) * static_cast<double>(tables.rows * tables.columns),
      options.max_bytes);
  tables.values.resize(tables.members * tables.rows * tables.columns);
  prefer_huge_pages(tables.values);
  job.output = tables.values.data();

  const auto start = [&](Index i) -> const State<M>& {
    return at(starts, starts.size() == 1 ? 0 : i);
  };
  const auto own_recording = [&]([[maybe_unused]] Index i) -> const RecordedModelPtr& {
    if constexpr (is_dynamic<M>) {
      return data_of(model_of(at(members, i))).recorded;
    } else {
      return recorded;
    }
  };
  job.start = [&](Index i) {
    return std::span(start(i).data(), static_cast<std::size_t>(start(i).size()));
  };
  job.schedule = [&](Index i) -> const Schedule& { return schedule_of(at(members, i)); };
  job.parameters = [&](Index i, List<double>& values) {
    const M& model = model_of(at(members, i));
    values.resize(static_cast<std::size_t>(count_parameters(model)));
    for (Index p = 0; p < values.size(); ++p) values[p] = parameter_at(model, p);
    if (!parameters_admitted(model) || !has_same_flows(*own_recording(i), *recorded) ||
        start(i).size() != job.model().size())
      return false;
    // An empty start with nothing to drive it may be a mistake, which a single run decides.
    if (!recorded->uses_time && job.schedule(i).is_empty() && start(i).isZero(0)) return false;
    if (holds) append_held_values(recorded, start_at_zero(start(i).data(), times[0]), values);
    return true;
  };
  job.fits_stiffly = [&](Index i, const double* x, double t, double step) {
    return is_stiff<ByFlow>(at(members, i), own_recording(i), {x, times, job.options, quadratures},
                            t, step);
  };
  const auto together = [&](Index first, Index last) {
    const auto on_lanes = [&](const Job& part, Indices range) {
      return run_together(part, simd, std::move(range), &run_explicitly<S, ByFlow>);
    };
    return wanted.observed ? observe_together(job, *wanted.observed, first, last, on_lanes)
                           : on_lanes(job, index_range(first, last));
  };
  const auto alone = [&](Index i) {
    const M& model = model_of(at(members, i));
    if (!describe(model).has_compartments_of(job.model()))
      describe(model).fail("its compartments are not those of the first member");
    require_parameters(model);
    require_state(job.model(), start(i), "the initial ");
    const FlowQuadratures own =
        ByFlow && is_dynamic<M> ? flow_quadrature(*own_recording(i), wanted.flow) : quadratures;
    const Index n = job.model().size();
    List<double> states(wanted.observed ? tables.rows * n : 0);
    run<ByFlow>(at(members, i), own_recording(i), {start(i).data(), times, job.options, own},
                wanted.observed ? Rows{states.data(), nullptr, n, {}} : job.rows_of(i));
    if (!wanted.observed) return;
    observe_rows(scheduled_model_of(at(members, i), own_recording(i),
                                    start_at_zero(start(i).data(), times[0]))
                     .system(),
                 job.schedule(i), times, states.data(), *wanted.observed,
                 job.output + i * tables.rows);
  };
  failures = run_chunks(tables.members, options.threads, job.model().size(), together, alone,
                        tables.left_lanes);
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
