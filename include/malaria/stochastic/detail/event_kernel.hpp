// Gillespie's direct method on SIMD lanes. Each lane is one run, and picks its event without a
// branch.
#pragma once

#include <bit>

#include "malaria/numerics/random.hpp"
#include "malaria/stochastic/detail/event_model.hpp"
#include "malaria/tape/enclosure.hpp"
#include "malaria/tape/lane_interpreter.hpp"
#include "malaria/tape/program.hpp"

namespace malaria::detail {

/// A tape for the upper bound of the total rate, for thinning. Its inputs are the model's, then the
/// two bounds of each function of time. Where it cannot bound an operation it gives infinity or
/// NaN.
inline Tape total_bound_tape(const EventModel& model, Index& total) {
  Tape tape;
  List<Enclosure<Symbol>> known(model.tape.size());
  for (Index i = 0; i < model.inputs; ++i) known[i] = Symbol::input(tape);
  for (const Index time_function : model.time_functions)
    known[time_function] = {Symbol::input(tape), Symbol::input(tape)};
  for (Index i = model.inputs; i < known.size(); ++i) {
    const auto& [op, of, constant] = model.tape[i];
    // A function of time alone, whose bounds are inputs, or a part of one.
    if (model.by_time[i] != 0 && model.by_state[i] == 0) continue;
    known[i] = op == Op::constant
                   ? constant
                   : apply(op, known[of[0]], known[of[1]], known[of[2]], known[of[3]]);
  }
  Symbol sum = 0;
  for (const auto& event : model.events)
    // The absolute value makes sure that a negative rate is drawn, and so reported.
    sum += abs(known[event.node].upper);
  total = sum.node(tape);
  return tape;
}

class EventKernel {
 public:
  using Mask = std::uint32_t;

  /// The registers, which begin with the tape's inputs.
  List<LaneRow> memory;
  List<LaneRow> sums;
  Array<LaneRow, 4> random{};  // the state of each lane's xoshiro generator, as bit patterns
  LaneRow stop{};
  LaneRow last_infected{};
  LaneRow last_case{};
  /// A lane pauses when fewer than this are infected.
  LaneRow least_infected{};
  Mask active = 0;
  bool needs_setup = true;
  /// In each round, every lane tries one event.
  std::int64_t rounds = 0;
  std::int64_t last_round = 0;
  /// Lanes that have reached their stop, and those that cannot go on.
  Mask arrived = 0;
  Mask paused = 0;

  /// Whether lanes can run the model, and faster than `DirectMethod`.
  static bool takes(const EventModel& model) {
    constexpr Index most_events = 200;
    for (Index i = 0; i < model.tape.size(); ++i) {
      const Op op = model.tape[i].op;
      // Recorded bounds on a periodic function are too loose to draw events at.
      const bool is_periodic = is_wave(op) || has_graph(op, GraphShape::tangent);
      if (model.by_state[i] != 0 && model.by_time[i] != 0 && (is_periodic || op == Op::if_less))
        return false;
    }
    return model.drifts.empty() && model.events.size() <= most_events;
  }

  EventKernel(const EventModel& model, bool tracks_clearance,
              LaneInterpreter<max_lanes> interpreter)
      : sums(model.quadratures.size()),
        model_(model),
        interpreter_(interpreter),
        tracks_clearance_(tracks_clearance) {
    // Each program's registers start after those that the other uses.
    rates_ = Program(model.tape, model.rate_nodes(false), model.varying(), {}, 0,
                     2 * model.time_functions.size());
    if (model.is_timed()) {
      Index total = 0;
      const Tape tape = total_bound_tape(model, total);
      List<char> varying = model.varying();
      varying.resize(static_cast<std::size_t>(model.inputs + 2 * model.time_functions.size()), 1);
      bound_ = Program(tape, {total}, varying, {}, 0, rates_.registers() - varying.size());
    }
    memory = List<LaneRow>(std::max(rates_.registers(), bound_.registers()));
    for (const Program* program : {&rates_, &bound_}) {
      for (const Term& constant : program->constants)
        memory[constant.index].items.fill(constant.value);
    }
    for (Index k = 0; k < model.events.size(); ++k) {
      const auto& [from, to, slot, node, flow, counters, counter_slots] = model.events[k];
      moves_.push_back({&memory[rates_.output(k)], from == outside ? nullptr : &memory[from],
                        to == outside ? nullptr : &memory[to]});
      for (const Index i : counters) moves_.back().tallies.push_back(&memory[i]);
      for (const Index own : counter_slots) moves_.back().tallies.push_back(&sums[own]);
      moves_.back().is_case = slot >= 0 || !counter_slots.empty();
      if (slot >= 0) moves_.back().tallies.push_back(&sums[slot]);
      if (from != outside && !contains(sources_, from)) sources_.push_back(from);
    }
  }

  /// Runs until a lane has arrived or paused, or to `last_round`.
  template <class L>
  [[gnu::flatten]] void run() {
    if (std::exchange(needs_setup, false)) {
      execute(rates_.setup);
      execute(bound_.setup);
    }
    const bool is_timed = model_.is_timed();
    for (arrived = 0; rounds < last_round && arrived == 0; ++rounds) {
      execute(is_timed ? bound_.body : rates_.body);
      paused = active & (check_state<L>() | (is_timed ? take_bound<L>() : add_rates<L, false>()));
      if (paused != 0) return;
      arrived = active & draw<L>();
      if (is_timed) {
        execute(rates_.body);
        paused = active & ~arrived & add_rates<L, true>();
        for (Mask rest = paused; rest != 0; rest &= rest - 1)
          point_[std::countr_zero(rest)] = infinity;
      }
      for (Index first = 0; first < max_lanes; first += group * L::width) pick<L>(first);
      if (paused != 0) last_round = rounds;
    }
  }

 private:
  /// This many vectors go through a loop together, to share its cost and hide their latency.
  static constexpr Index group = 4;

  struct Move {
    const LaneRow* rate;
    LaneRow* from;
    LaneRow* to;
    /// The counters and quadrature states that it adds 1 to.
    List<LaneRow*> tallies{};
    /// Whether a quadrature state is among them.
    bool is_case = false;
  };

  void execute(const Bytecode& code) {
    interpreter_(code, memory[0].items.data(), nullptr, max_lanes);
  }

  template <class L, class Body>
  [[gnu::flatten]] static void each_vector(Index first, const Body& body) {
#pragma GCC unroll 4
    for (Index v = 0; v < group; ++v) body(v, first + v * L::width);
  }

  /// The lanes in which a compartment is negative, or infection is gone for good.
  template <class L>
  [[gnu::flatten]] Mask check_state() {
    Mask found = 0;
    for (Index first = 0; first < max_lanes; first += group * L::width) {
      Array<L, group> least;
      each_vector<L>(first, [&](Index v, Index) { least[v] = 0.0; });
      for (const Index i : sources_)
        each_vector<L>(first, [&](Index v, Index lane) {
          least[v] = minimum(least[v], L::load(memory[i][lane]));
        });
      each_vector<L>(first,
                     [&](Index v, Index lane) { found |= lanes_less(least[v], L(0.0)) << lane; });
    }
    for (Index lane = 0; tracks_clearance_ && lane < max_lanes; lane += L::width) {
      L ill = 0.0;
      for (const Index i : model_.model().infected) ill += L::load(memory[i][lane]);
      ill.store(infected_[lane]);
      found |= lanes_less(ill, L::load(least_infected[lane])) << lane;
    }
    return found;
  }

  template <class L>
  [[gnu::flatten]] Mask take_bound() {
    total_ = memory[bound_.output(0)];
    Mask finite = 0;
    for (Index lane = 0; lane < max_lanes; lane += L::width)
      finite |= lanes_less(L::load(total_[lane]), L(1e200)) << lane;
    return ~finite;
  }

  /// The lanes in which a rate is negative or undefined.
  template <class L, bool HasBound>
  [[gnu::flatten]] Mask add_rates() {
    Mask sound = 0;
    for (Index first = 0; first < max_lanes; first += group * L::width) {
      Array<L, group> total;
      Array<L, group> least;
      each_vector<L>(first, [&](Index v, Index) { total[v] = least[v] = 0.0; });
      for (const Move& move : moves_) {
        each_vector<L>(first, [&, rates = move.rate](Index v, Index lane) {
          const L rate = L::load((*rates)[lane]);
          total[v] += rate;
          least[v] = minimum(least[v], rate);
        });
      }
      each_vector<L>(first, [&](Index v, Index lane) {
        if constexpr (!HasBound) total[v].store(total_[lane]);
        sound |=
            (lanes_less(total[v], L(1e200)) & ~lanes_less(least[v], -1e-12 * L::load(total_[lane])))
            << lane;
      });
    }
    return ~sound;
  }

  /// Draws each lane's waiting time, and the point among the cumulative rates that picks its event.
  /// Returns the lanes that reach their stop first.
  template <class L>
  [[gnu::flatten]] Mask draw() {
    using Bits = typename L::Bits;
    LaneRow& time = memory[model_.time_node()];
    for (Index lane = 0; lane < max_lanes; lane += L::width) {
      std::array<Bits, 4> state;
#pragma GCC unroll 4
      for (Index k = 0; k < 4; ++k) at(state, k) = (Bits)L::load(random[k][lane]).values;
      const auto uniform = [&] {
        Bits bits;
        xoshiro_step(state, bits);
        return L((typename L::Doubles)bits).shifted_right(12).with_bits(~std::uint64_t{0}, 1.0) -
               (1 - 0x1p-53);
      };
      uniform().store(wait_[lane]);
      (uniform() * L::load(total_[lane])).store(point_[lane]);
#pragma GCC unroll 4
      for (Index k = 0; k < 4; ++k) L((typename L::Doubles)at(state, k)).store(random[k][lane]);
    }
    // In short loops the processor overlaps the vectors' long chains of operations.
    LaneRow exponents;
    for (Index lane = 0; lane < max_lanes; lane += L::width) {
      L exponent;
      L rest;
      split_for_log(L::load(wait_[lane]), exponent, rest);
      exponent.store(exponents[lane]);
      rest.store(wait_[lane]);
    }
    for (Index lane = 0; lane < max_lanes; lane += L::width)
      log_from_parts(L::load(exponents[lane]), L::load(wait_[lane])).store(wait_[lane]);
    Mask goes = 0;
    for (Index lane = 0; lane < max_lanes; lane += L::width) {
      const L next = L::load(time[lane]) - L::load(wait_[lane]) / L::load(total_[lane]);
      const L end = L::load(stop[lane]);
      goes |= lanes_less(next, end) << lane;
      if_less(next, end, L::load(point_[lane]), L(infinity)).store(point_[lane]);
      minimum(end, next).store(time[lane]);
      if (tracks_clearance_)
        if_less(L(0.0), L::load(infected_[lane]), minimum(end, next), L::load(last_infected[lane]))
            .store(last_infected[lane]);
    }
    return ~goes;
  }

  template <class L>
  [[gnu::flatten]] void pick(Index first) {
    Array<L, group> rest;
    Array<L, group> passed;  // 1 once the chosen event has been passed
    each_vector<L>(first, [&](Index v, Index lane) {
      rest[v] = L::load(point_[lane]);
      passed[v] = 0.0;
    });
    for (const Move& move : moves_) {
      // Copies, or every store would make the compiler read them again.
      const LaneRow* const rate = move.rate;
      LaneRow* const from = move.from;
      LaneRow* const to = move.to;
      Array<L, group> hit;
      each_vector<L>(first, [&](Index v, Index lane) {
        rest[v] -= L::load((*rate)[lane]);
        const L now = if_less(rest[v], L(0.0), L(1.0), L(0.0));
        hit[v] = now - passed[v];
        passed[v] = now;
      });
      if (from != nullptr)
        each_vector<L>(first, [&](Index v, Index lane) {
          (L::load((*from)[lane]) - hit[v]).store((*from)[lane]);
        });
      if (to != nullptr)
        each_vector<L>(first, [&](Index v, Index lane) {
          (L::load((*to)[lane]) + hit[v]).store((*to)[lane]);
        });
      for (LaneRow* const tally : move.tallies) {
        each_vector<L>(first, [&](Index v, Index lane) {
          (L::load((*tally)[lane]) + hit[v]).store((*tally)[lane]);
        });
      }
      if (!tracks_clearance_ || !move.is_case) continue;
      each_vector<L>(first, [&](Index v, Index lane) {
        if_less(L(0.0), hit[v], L::load(memory[model_.time_node()][lane]), L::load(last_case[lane]))
            .store(last_case[lane]);
      });
    }
  }

  const EventModel& model_;
  LaneInterpreter<max_lanes> interpreter_;
  bool tracks_clearance_;
  Program rates_;
  Program bound_;
  List<Move> moves_;
  Indices sources_;
  LaneRow total_{};
  LaneRow wait_{};
  LaneRow point_{};
  LaneRow infected_{};
};

}  // namespace malaria::detail
