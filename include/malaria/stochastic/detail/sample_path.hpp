// SamplePath: one stochastic run in progress. The direct method, tau-leaping and the SIMD lanes all
// advance one of these.
#pragma once

#include <boost/random/binomial_distribution.hpp>

#include "malaria/numerics/random.hpp"
#include "malaria/stochastic/detail/job.hpp"
#include "malaria/stochastic/detail/time_partition.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class SamplePath {
 public:
  using Event = EventModel::Event;

  Index run;
  /// The inputs of the tape, the state first.
  List<double> inputs;
  List<double> sums;
  Xoshiro random;
  std::int64_t events = 0;
  double infected = 0;
  double last_infected;  // the last time at which anybody was infected
  double last_case;

  SamplePath(const StochasticJob& job, const EventModel& model,
             std::shared_ptr<const TimePartition> partition, Index its_run,
             StochasticResults& tables)
      : run(its_run),
        inputs(model.inputs),
        sums(model.quadratures.size()),
        random(job.seeds.empty()
                   ? random_bits(job.options.seed, static_cast<std::uint64_t>(job.first_run + run))
                   : job.seeds[run]),
        last_infected(job.times[0]),
        last_case(job.times[0]),
        job_(job),
        model_(model),
        partition_(std::move(partition)),
        tables_(tables) {
    const Vector& start = job.starts[job.starts.size() == 1 ? 0 : run];
    std::transform(start.begin(), start.end(), inputs.begin(), nearest_whole);
    arrive();
  }

  double& time() { return inputs[model_.time_node()]; }
  double span() const { return job_.times.back() - job_.times[0]; }
  const Segment& segment() const { return partition_->segments[segment_]; }
  bool ends_when_clear() const {
    return job_.output == RunOutput::clearance && partition_->clears_for_good;
  }
  bool is_over() const {
    return segment_ == partition_->segments.size() || (infected == 0 && ends_when_clear());
  }

  void move_to(double t) {
    time() = t;
    if (infected > 0) last_infected = t;
  }

  void count_infected() {
    infected = 0;
    for (const Index i : model_.model().infected) infected += inputs[i];
  }

  /// Ends the segment, and returns whether that changed the state or a parameter.
  bool arrive() {
    const Segment& done = partition_->segments[segment_++];
    move_to(done.end);
    for (const Term& change : done.changes) inputs[change.index] = change.value;
    for (const Impulse& impulse : done.impulses) apply(impulse);
    count_infected();
    if (done.is_output) write_row();
    return !done.changes.empty() || !done.impulses.empty();
  }

  void fire(const Event& event, double count) {
    const Description& model = model_.model();
    if (event.from != outside) {
      inputs[event.from] -= count;
      infected -= model.is_infected(event.from) ? count : 0.0;
    }
    if (event.to != outside) {
      inputs[event.to] += count;
      infected += model.is_infected(event.to) ? count : 0.0;
    }
    for (const Index i : event.counters) inputs[i] += count;
    for (const Index slot : event.counter_slots) sums[slot] += count;
    if (event.slot >= 0) sums[event.slot] += count;
    if (count != 0 && (event.slot >= 0 || !event.counter_slots.empty())) last_case = time();
  }

  void spend(std::int64_t count) {
    constexpr std::int64_t events_between_checks = 1024;
    if (events % events_between_checks + count >= events_between_checks) check_for_cancel();
    if ((events += count) <= job_.options.max_events) return;
    const bool may_leap = job_.options.method == stochastic::Method::exact;
    model_.model().fail("the budget of", setting_of("max_events"), ' ', job_.options.max_events,
                        " was used up", whereabouts(), "; raise it",
                        may_leap ? text(", or use ", mention("Method::leap")) : "");
  }

  /// A rate that is negative by less than this is rounding error.
  double rounding_among(double total_rate) const { return 1e-9 * (total_rate + 1 / span()); }

  void require_present(Index i) {
    if (i == outside || inputs[i] >= 0) return;
    inputs[i] = 0;
    fail(text("a flow left ", model_.model().name_of(i), " when it was empty"),
         "; a flow out of a compartment must vanish as it empties");
  }

  /// Throws if a rate is now negative or undefined.
  void require_rates() {
    List<double> values = inputs;
    values.resize(model_.tape.Base::size());
    replay(model_.tape, values);
    double total = 0;
    for (const Event& event : model_.events) total += maximum(values[event.node], 0.0);
    for (const List<Event>* list : {&model_.events, &model_.drifts}) {
      for (const Event& event : *list) {
        const double rate = values[event.node];
        if (!(std::abs(rate) < largest_rate))
          fail(text(model_.name_of(event), std::isnan(rate) ? " is not a number" : " is infinite"));
        if (list == &model_.events && rate < -rounding_among(total))
          fail(text(model_.name_of(event), " has the negative rate ", rate),
               "; in a stochastic model, each direction must be a flow of its own");
      }
    }
  }

  std::string whereabouts() {
    return text(" at t = ", time(), ", at ", model_.model().show(inputs));
  }

  [[noreturn]] void fail(const std::string& what, std::string_view advice = {}) {
    model_.model().fail(what, whereabouts(), advice);
  }

  void finish() {
    while (row_ < std::ssize(job_.times)) write_row();
    tables_.cleared[run] = infected > 0 ? infinity : last_infected;
    tables_.last_case[run] = infected > 0 ? infinity : last_case;
  }

  /// A rate above this counts as infinite. Division by an empty population gives one.
  static constexpr double largest_rate = 1e200;

 private:
  void assign(const Impulse& impulse) {
    const Description& model = model_.model();
    impulse.assign(inputs.data());
    for (const Assignment& assignment : impulse.event->assignments) {
      const Index i = assignment.compartment;
      if (model.is_auxiliary(i) || inputs[i] == std::floor(inputs[i])) continue;
      model.events->fail(*impulse.event, "the event sets ", model.name_of(i), " to ", inputs[i],
                         ", but a stochastic run needs a whole number; a move draws one");
    }
  }

  void apply(const Impulse& impulse) {
    if (impulse.assign) return assign(impulse);
    using Binomial = boost::random::binomial_distribution<Later<Use, std::int64_t>>;
    impulse.apply(inputs, [&](double present) {
      if (model_.model().is_auxiliary(impulse.from)) return impulse.amount * present;
      return static_cast<double>(Binomial(std::llround(present), impulse.amount)(random));
    });
  }

  void write_row() {
    double* out = &tables_.values(run * std::ssize(job_.times) + row_++, 0);
    if (job_.output == RunOutput::clearance) {
      *out = infected == 0 ? 1 : 0;
      return;
    }
    if (job_.output == RunOutput::states) out = std::copy_n(inputs.begin(), model_.size(), out);
    for (double& sum : sums) *out++ = std::exchange(sum, 0.0);
  }

  const StochasticJob& job_;
  const EventModel& model_;
  std::shared_ptr<const TimePartition> partition_;
  StochasticResults& tables_;
  Index segment_ = 0;
  Index row_ = 0;
};

}  // namespace malaria::detail
