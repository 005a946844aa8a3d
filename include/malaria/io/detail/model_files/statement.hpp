// The statements of a model file, as the parser gives them.
#pragma once

#include <optional>

#include "malaria/core/detail/claims.hpp"
#include "malaria/core/parameters.hpp"
#include "malaria/io/detail/model_files/tokens.hpp"

namespace malaria::detail {

inline constexpr Array<std::string_view, 10> model_keywords{
    {"parameter", "compartment", "infected", "auxiliary", "let", "observe", "change", "infection",
     "strata", "model"}};
inline constexpr Array<std::string_view, 4> domain_words{
    {"real", "nonnegative", "positive", "probability"}};

/// The units of time that a model may declare, each with its length in days.
inline constexpr std::array<std::pair<std::string_view, double>, 5> time_units{
    {{"hour", 1.0 / 24}, {"day", 1}, {"week", 7}, {"month", 365.0 / 12}, {"year", 365}}};

inline bool is_name_of_r0(std::string_view name) {
  return name == "R0" || name == "R_0" || name == "R₀";
}

/// A name as it is written, such as S[patch, age + 1].
struct Reference {
  /// A label, or else the present one of some strata, moved on by `offset`.
  struct Subscript {
    std::string label;
    Index strata = -1;
    Index offset = 0;
  };

  /// What the parenthesis after it holds, if it has one and is no function: S(t), S(t - 10), f(x)
  /// or mu(S + I).
  enum class Argument { none, time, shifted_time, one_name, factor };

  Token token{};
  std::string name{};  // empty for outside
  List<Subscript> subscripts{};
  Argument argument = Argument::none;
};

struct Expression {
  enum class Kind { number, reference, chain, call, sum };

  Kind kind = Kind::number;
  // The name or the function. Its token gives the expression's place in any case.
  Reference reference{};
  double number = 0;
  Index strata = -1;  // the strata that a sum runs over
  /// A chain's operands, with a sign before each but the first; or the arguments.
  std::vector<Expression> parts{};
  std::string signs{};
  /// How many operations evaluating the expression takes.
  double work = 1;
};

struct Statement {
  /// The kinds before `flow` are in the order of model_keywords.
  enum class Kind {
    parameter,
    compartment,
    infected,
    auxiliary,
    let,
    observe,
    change,
    infection,
    flow,
    equation,
    set,
    move,
    claim,
    control,
    minimize
  };

  Kind kind = Kind::flow;
  Reference from{};
  Reference to{};  // the end of a flow, or the name that the statement is about
  List<Expression> values{};
  std::string label{};  // a flow's name, or a unit
  std::string symbol{};
  Domain domain = nonnegative;
  /// The strata that the statement is repeated over.
  Indices loops{};
  /// The statement's first word, which is set for an event or a claim.
  Token start{};
  /// The times of an event.
  std::optional<Expression> time{};
  std::optional<Expression> every{};
  std::optional<Expression> until{};
  Claim::Kind claim = Claim::Kind::r0;
  /// The left side of a claim about a state. `to` then has its text, and the strata that it reads.
  std::optional<Expression> left{};
  TheoremKind theorem{};
};

}  // namespace malaria::detail
