// Finds when a condition on time alone becomes true and false, by bisection with interval bounds.
// That cannot miss a short window, as sampling could.
#pragma once

#include <bit>
#include <cstdint>

#include "malaria/core/detail/formula.hpp"
#include "malaria/tape/enclosure.hpp"

namespace malaria::detail {

/// The spans of time from 0 on in which `condition` is not 0. Returns nothing if it changes too
/// often, as a periodic one does.
inline std::optional<List<Interval>> spans_where(const Formula& condition) {
  constexpr Index most_work = 5'000'000;
  List<Interval> bounds(condition.tape.size());
  const auto truth_between = [&](double from, double to) -> std::optional<bool> {
    if (from == to) return condition({nullptr, nullptr, from}) != 0;
    for (Index i = 0; i < bounds.size(); ++i) {
      const Node& node = condition.tape[i];
      bounds[i] = node.is_operation()
                      ? bounds_of(node, bounds)
                      : (node.op == Op::input ? Interval{from, to}
                                              : Interval{node.constant, node.constant});
    }
    if (bounds.back().lower > 0 || bounds.back().upper < 0) return true;
    return bounds.back().lower == 0 && bounds.back().upper == 0 ? std::optional(false)
                                                                : std::nullopt;
  };
  // Positive doubles are ordered as their bits are, so 63 halvings reach any one of them.
  using Bits = std::uint64_t;
  List<std::pair<Bits, Bits>> open{{Bits{0}, std::bit_cast<Bits>(1e100)}};
  List<Interval> spans;
  for (Index work = 0; !open.empty(); work += bounds.size()) {
    if (work > most_work) return std::nullopt;
    const auto [first, last] = open.back();
    open.pop_back();
    const auto from = std::bit_cast<double>(first);
    const std::optional<bool> holds = truth_between(from, std::bit_cast<double>(last));
    if (!holds) {
      const Bits middle = first + (last - first) / 2;
      open.insert(open.end(), {{middle + 1, last}, {first, middle}});
    } else if (*holds != (!spans.empty() && spans.back().upper == infinity)) {
      *holds ? spans.push_back({from, infinity}) : void(spans.back().upper = from);
    }
  }
  return spans;
}

}  // namespace malaria::detail
