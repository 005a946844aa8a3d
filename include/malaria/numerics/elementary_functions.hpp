// The table of elementary functions of one argument that a model may use.
//
// Everything else is generated from it: the overloads for dual numbers, SIMD lanes, intervals and
// recorded symbols, the tape's operations and bytecode, and the names in model files and SBML. To
// add a function that the C library has, add one row. It is a macro because each function needs
// overloads under its own name, which a template cannot declare.
#pragma once

// Not <cmath> alone: a model's unqualified abs(x) could then find only the one for int.
#include <math.h>

#include <cmath>
#include <limits>
#include <numbers>
#include <string_view>

namespace malaria::detail {

inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// The shape of a function's graph, from which interval arithmetic bounds its values.
enum class GraphShape {
  increasing,
  /// Increasing between two plateaus, so that it can turn a smooth change into a near step.
  sigmoid,
  decreasing,
  /// Decreasing up to 0 and increasing from there.
  valley,
  sine,
  cosine,
  tangent,
};

// Each row has:
// - the name in C++ and in model files;
// - the derivative, in terms of the argument x and the value y;
// - the shape of the graph, and the two ends of the domain;
// - the formula in libSBML's infix notation, with #0 for the argument, or "" if MathML has none;
// - what an error message calls it.
// clang-format off
#define MALARIA_ELEMENTARY_FUNCTIONS(ROW)                                                                  \
  ROW(exp,   y,                         increasing, -infinity, infinity, "exp(#0)",       "exponential")   \
  ROW(expm1, exp(x),                    increasing, -infinity, infinity, "(exp(#0) - 1)", "exponential")   \
  ROW(log,   1.0 / x,                   increasing, 0,         infinity, "ln(#0)",        "logarithm")     \
  ROW(log1p, 1.0 / (1.0 + x),           increasing, -1,        infinity, "ln(1 + (#0))",  "log1p")         \
  ROW(sqrt,  0.5 / y,                   increasing, 0,         infinity, "sqrt(#0)",      "square root")   \
  ROW(sin,   cos(x),                    sine,       -infinity, infinity, "sin(#0)",       "sine")          \
  ROW(cos,   -sin(x),                   cosine,     -infinity, infinity, "cos(#0)",       "cosine")        \
  ROW(tan,   1.0 + y * y,               tangent,    -infinity, infinity, "tan(#0)",       "tangent")       \
  ROW(asin,  1.0 / sqrt(1.0 - x * x),   increasing, -1,        1,        "arcsin(#0)",    "arcsine")       \
  ROW(acos,  -1.0 / sqrt(1.0 - x * x),  decreasing, -1,        1,        "arccos(#0)",    "arccosine")     \
  ROW(atan,  1.0 / (1.0 + x * x),       sigmoid,    -infinity, infinity, "arctan(#0)",    "arctangent")    \
  ROW(sinh,  cosh(x),                   increasing, -infinity, infinity, "sinh(#0)",      "sinh")          \
  ROW(cosh,  sinh(x),                   valley,     -infinity, infinity, "cosh(#0)",      "cosh")          \
  ROW(tanh,  1.0 - y * y,               sigmoid,    -infinity, infinity, "tanh(#0)",      "tanh")          \
  ROW(erf,   2 * std::numbers::inv_sqrtpi * exp(-(x * x)),                                                 \
                                        sigmoid,    -infinity, infinity, "",              "error function")
// clang-format on

#define MALARIA_USE_STANDARD(name, ...) using std::name;
MALARIA_ELEMENTARY_FUNCTIONS(MALARIA_USE_STANDARD)
#undef MALARIA_USE_STANDARD

/// The plain data in a row of the table of functions below.
struct FunctionInfo {
  GraphShape graph = GraphShape::increasing;
  double lowest = -infinity;  // of the domain
  double highest = infinity;
  std::string_view in_words{};
};

/// Each row as a type: `exp_function` and so on. `value` and `derivative` work on any scalar type.
#define MALARIA_FUNCTION_TYPE(name, formula, graph, lowest, highest, sbml, words)   \
  struct name##_function {                                                          \
    static constexpr FunctionInfo info{GraphShape::graph, lowest, highest, words};  \
    template <class T>                                                              \
    [[gnu::flatten]] static T value(const T& x) {                                   \
      return name(x);                                                               \
    }                                                                               \
    template <class T>                                                              \
    static T derivative([[maybe_unused]] const T& x, [[maybe_unused]] const T& y) { \
      return formula;                                                               \
    }                                                                               \
  };
MALARIA_ELEMENTARY_FUNCTIONS(MALARIA_FUNCTION_TYPE)
#undef MALARIA_FUNCTION_TYPE

/// In a scalar class with the alias `Self`, `MALARIA_ELEMENTARY_FUNCTIONS(MALARIA_OVERLOAD)`
/// declares every function as a call of the member `elementary(name_function)`. They are friends
/// and no templates, so they win over any template of the same name that a user has written.
#define MALARIA_OVERLOAD(name, ...) \
  [[gnu::flatten]] friend Self name(const Self& a) { return a.elementary(name##_function{}); }

}  // namespace malaria::detail
