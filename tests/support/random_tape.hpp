// Random arithmetic on a tape, for comparing a pass or a back end with the tape's plain replay.
#pragma once

#include "malaria/tape/tape.hpp"
#include "support/checks.hpp"

namespace support {

/// Its values stay of moderate size, and it has the long sums and the shared products that
/// instruction scheduling looks for.
struct RandomTape {
  using Index = malaria::detail::Index;

  malaria::detail::Tape tape;
  malaria::detail::Indices results;
  malaria::detail::List<double> inputs;

  RandomTape(Random& random, Index input_count, Index length, Index result_count) {
    using malaria::detail::Symbol;
    malaria::detail::List<Symbol> known;
    for (Index i = 0; i < input_count; ++i) {
      known.push_back(Symbol::input(tape));
      inputs.push_back(random.uniform(-1, 1));
    }
    const auto below = [&](Index count) {
      return static_cast<Index>(random.uniform(0, static_cast<double>(count)));
    };
    const auto any = [&] { return known[below(known.size())]; };
    while (known.size() < input_count + length) {
      const Symbol a = any();
      const Symbol b = any();
      const Symbol c = any();
      const std::array choices{a * b,
                               (a - b * c + a * a - c) * 0.3,
                               (a + b) * 0.5,
                               a / (1 + b * b),
                               sin(3 * a),
                               if_less(a, Symbol(0.1), c, -b),
                               maximum(a, minimum(b, Symbol(0.4))),
                               pow(1 + a * a, -0.5 + 0.1 * b),
                               0.4 * sqrt(exp(a))};
      known.push_back(malaria::detail::at(choices, below(std::ssize(choices))));
    }
    while (results.size() < result_count) results.push_back(any().node(tape));
  }

  /// The value of every node.
  template <class T = double>
  malaria::detail::List<T> replayed(malaria::detail::List<T> values) const {
    values.resize(static_cast<std::size_t>(tape.size()));
    replay(tape, values);
    return values;
  }
};

}  // namespace support
