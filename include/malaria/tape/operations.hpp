// The table of the operations that a tape can hold: for each its name, its number of operands, its
// value, its partial derivatives and how it is printed.
//
// The elementary functions come from their own table, in numerics/elementary_functions.hpp. Code
// that treats every operation goes through `visit` or `info_of`, which are generated from the lists
// here. So there is no `default:` to fall into, and an operation without a Rule does not compile.
#pragma once

#include <cstdint>
#include <optional>

#include "malaria/numerics/containers.hpp"
#include "malaria/numerics/error.hpp"
#include "malaria/numerics/scalar.hpp"

namespace malaria::detail {

/// The operations that each scalar type implements in its own way.
// clang-format off
#define MALARIA_BASIC_OPERATIONS(ROW)                                                \
  ROW(add, ) ROW(subtract, ) ROW(multiply, ) ROW(divide, ) ROW(negate, ) ROW(pow, )  \
  ROW(minimum, ) ROW(maximum, ) ROW(if_less, ) ROW(initial, )
// clang-format on
#define MALARIA_OPERATIONS(ROW) MALARIA_BASIC_OPERATIONS(ROW) MALARIA_ELEMENTARY_FUNCTIONS(ROW)

#define MALARIA_ENUMERATOR(name, ...) name,
/// The operations, and after them the two kinds of node that have no operands.
enum class Op : std::int32_t { MALARIA_OPERATIONS(MALARIA_ENUMERATOR) constant, input };

inline constexpr Index operation_count = static_cast<Index>(Op::constant);

/// How tightly a printed formula holds together, loosest first. A product without a sign, as in
/// "a b", binds tighter than a quotient.
enum class Binding { sum, quotient, product, atom };

/// How an operation is printed. `pattern` has #0 to #3 for the operands. The first two get
/// parentheses if they bind less tightly than `first` and `second`.
struct Spelling {
  std::string_view pattern{};
  Binding result = Binding::atom;
  Binding first = Binding::sum;
  Binding second = Binding::sum;
};

enum class OpKind {
  arithmetic,
  /// A call of the mathematical library: slow, nonlinear, and not defined everywhere.
  transcendental,
  /// An operation that passes on one of its operands, chosen by comparing the first two.
  selection,
};

struct OpInfo {
  /// The function's name in a model file, or the operator's sign.
  std::string_view name;
  Index arity;
  OpKind kind;
  /// In a model file. Reading it back gives the same operations in the same order.
  Spelling exact;
  /// In libSBML's infix notation. The pattern is empty if SBML cannot express the operation.
  Spelling sbml = exact;
  /// In a figure, where it should look as it would in a paper.
  Spelling figure = exact;
  /// The graph and the domain, which only an elementary function has.
  std::optional<FunctionInfo> function{};
};

/// A Rule has `info`, and `value(a, b, c, d)` for any scalar type. Unless it is a selection, it
/// also has `partial<K>(a, b, y)`, the derivative by operand K where the value is y.
template <Op>
struct Rule;

template <>
struct Rule<Op::add> {
  static constexpr OpInfo info{.name = "+",
                               .arity = 2,
                               .kind = OpKind::arithmetic,
                               .exact = {"#0 + #1", Binding::sum, Binding::sum, Binding::quotient},
                               .figure = {"#0 + #1", Binding::sum}};
  template <class T>
  [[gnu::flatten]] static T value(const T& a, const T& b, const T& /*c*/, const T& /*d*/) {
    return a + b;
  }
  template <Index K, class T>
  static T partial(const T& /*a*/, const T& /*b*/, const T& /*y*/) {
    return 1.0;
  }
};

template <>
struct Rule<Op::subtract> {
  static constexpr OpInfo info{
      "-", 2, OpKind::arithmetic, {"#0 - #1", Binding::sum, Binding::sum, Binding::quotient}};
  template <class T>
  [[gnu::flatten]] static T value(const T& a, const T& b, const T& /*c*/, const T& /*d*/) {
    return a - b;
  }
  template <Index K, class T>
  static T partial(const T& /*a*/, const T& /*b*/, const T& /*y*/) {
    return K == 0 ? 1.0 : -1.0;
  }
};

template <>
struct Rule<Op::multiply> {
  static constexpr OpInfo info{
      .name = "*",
      .arity = 2,
      .kind = OpKind::arithmetic,
      .exact = {"#0 * #1", Binding::quotient, Binding::quotient, Binding::atom},
      .figure = {"#0 #1", Binding::product, Binding::product, Binding::product}};
  template <class T>
  [[gnu::flatten]] static T value(const T& a, const T& b, const T& /*c*/, const T& /*d*/) {
    return a * b;
  }
  template <Index K, class T>
  static T partial(const T& a, const T& b, const T& /*y*/) {
    return K == 0 ? b : a;
  }
};

template <>
struct Rule<Op::divide> {
  static constexpr OpInfo info{
      .name = "/",
      .arity = 2,
      .kind = OpKind::arithmetic,
      .exact = {"#0 / #1", Binding::quotient, Binding::quotient, Binding::atom},
      .figure = {"#0 / #1", Binding::quotient, Binding::product, Binding::atom}};
  template <class T>
  [[gnu::flatten]] static T value(const T& a, const T& b, const T& /*c*/, const T& /*d*/) {
    return a / b;
  }
  template <Index K, class T>
  static T partial(const T& /*a*/, const T& b, const T& y) {
    const T inverse = 1.0 / b;
    return K == 0 ? inverse : -strong_product(y, inverse);
  }
};

template <>
struct Rule<Op::negate> {
  static constexpr OpInfo info{.name = "-",
                               .arity = 1,
                               .kind = OpKind::arithmetic,
                               .exact = {"-#0", Binding::sum, Binding::atom},
                               .figure = {"-#0", Binding::sum, Binding::product}};
  template <class T>
  [[gnu::flatten]] static T value(const T& a, const T& /*b*/, const T& /*c*/, const T& /*d*/) {
    return -a;
  }
  template <Index K, class T>
  static T partial(const T& /*a*/, const T& /*b*/, const T& /*y*/) {
    return -1.0;
  }
};

template <>
struct Rule<Op::pow> {
  static constexpr OpInfo info{.name = "pow",
                               .arity = 2,
                               .kind = OpKind::transcendental,
                               .exact = {"pow(#0, #1)"},
                               .figure = {"#0^#1", Binding::product, Binding::atom, Binding::atom}};
  template <class T>
  [[gnu::flatten]] static T value(const T& a, const T& b, const T& /*c*/, const T& /*d*/) {
    return pow(a, b);
  }
  template <Index K, class T>
  static T partial(const T& a, const T& b, const T& y) {
    return K == 0 ? strong_product(b, pow(a, b - 1.0)) : strong_product(y, log(a));
  }
};

/// A selection also says which operand it passes on where a < b, and which elsewhere.
template <>
struct Rule<Op::minimum> {
  static constexpr OpInfo info{"min", 2, OpKind::selection, {"min(#0, #1)"}};
  static constexpr Index if_below = 0;
  static constexpr Index otherwise = 1;
  template <class T>
  [[gnu::flatten]] static T value(const T& a, const T& b, const T& /*c*/, const T& /*d*/) {
    return minimum(a, b);
  }
};

template <>
struct Rule<Op::maximum> {
  static constexpr OpInfo info{"max", 2, OpKind::selection, {"max(#0, #1)"}};
  static constexpr Index if_below = 1;
  static constexpr Index otherwise = 0;
  template <class T>
  [[gnu::flatten]] static T value(const T& a, const T& b, const T& /*c*/, const T& /*d*/) {
    return maximum(a, b) + 0.0;  // adding 0 turns -0 into 0, as in malaria::max
  }
};

template <>
struct Rule<Op::if_less> {
  static constexpr OpInfo info{
      "if_less", 4, OpKind::selection, {"if_less(#0, #1, #2, #3)"}, {"piecewise(#2, #0 < #1, #3)"}};
  static constexpr Index if_below = 2;
  static constexpr Index otherwise = 3;
  template <class T>
  [[gnu::flatten]] static T value(const T& a, const T& b, const T& c, const T& d) {
    return if_less(a, b, c, d);
  }
};

/// The value that the operand had at the start of a run. Only a model as written has this
/// operation: it is resolved before a tape is run or analysed. In SBML it becomes an initial
/// assignment.
template <>
struct Rule<Op::initial> {
  static constexpr OpInfo info{"initial", 1, OpKind::arithmetic, {"initial(#0)"}, {"#0"}};
  template <class T>
  [[gnu::flatten]] static T value(const T& a, const T& /*b*/, const T& /*c*/, const T& /*d*/) {
    return a;
  }
  template <Index K, class T>
  static T partial(const T& /*a*/, const T& /*b*/, const T& /*y*/) {
    return 1.0;
  }
};

template <class Function>
struct FunctionRule {
  template <class T>
  [[gnu::flatten]] static T value(const T& a, const T& /*b*/, const T& /*c*/, const T& /*d*/) {
    return Function::value(a);
  }
  template <Index K, class T>
  static T partial(const T& a, const T& /*b*/, const T& y) {
    return Function::derivative(a, y);
  }
};

#define MALARIA_FUNCTION_RULE(id, formula, graph, lowest, highest, in_sbml, words) \
  template <>                                                                      \
  struct Rule<Op::id> : FunctionRule<id##_function> {                              \
    static constexpr OpInfo info{.name = #id,                                      \
                                 .arity = 1,                                       \
                                 .kind = OpKind::transcendental,                   \
                                 .exact = {#id "(#0)"},                            \
                                 .sbml = {in_sbml},                                \
                                 .function = id##_function::info};                 \
  };
MALARIA_ELEMENTARY_FUNCTIONS(MALARIA_FUNCTION_RULE)
#undef MALARIA_FUNCTION_RULE

/// Calls `use(Rule<op>{})` for an operation that is known only at run time.
template <class Use>
[[gnu::flatten]] inline decltype(auto) visit(Op op, const Use& use) {
#define MALARIA_CASE(name, ...) \
  case Op::name:                \
    return use(Rule<Op::name>{});
  switch (op) {
    MALARIA_OPERATIONS(MALARIA_CASE)
    case Op::constant:
    case Op::input:
      break;
  }
#undef MALARIA_CASE
  throw Error("a constant or an input has no rule");  // callers ask Node::is_operation first
}

/// The value of an operation. Operands beyond its arity are ignored.
template <class T>
[[gnu::flatten]] inline T apply(Op op, const T& a, const T& b, const T& c, const T& d) {
  return visit(op, [&]<class R>(R /*rule*/) -> T { return R::value(a, b, c, d); });
}

#define MALARIA_INFO(name, ...) Rule<Op::name>::info,
inline constexpr Array<OpInfo, operation_count + 2> operation_table{
    {MALARIA_OPERATIONS(MALARIA_INFO) OpInfo{"", 0, OpKind::arithmetic, {}},
     OpInfo{"", 0, OpKind::arithmetic, {}}}};
#undef MALARIA_INFO

/// A constant and an input have no name and no operands.
constexpr const OpInfo& info_of(Op op) { return operation_table[op]; }

/// Whether the operation is an elementary function with a graph of this shape.
constexpr bool has_graph(Op op, GraphShape shape) {
  const std::optional<FunctionInfo>& function = info_of(op).function;
  return function && function->graph == shape;
}

/// Whether it is a sine or a cosine.
constexpr bool is_wave(Op op) {
  return has_graph(op, GraphShape::sine) || has_graph(op, GraphShape::cosine);
}

/// The first operation whose OpInfo passes a test.
template <class Test>
std::optional<Op> find_operation(const Test& test) {
  for (Index k = 0; k < operation_count; ++k) {
    if (test(operation_table[k])) return static_cast<Op>(k);
  }
  return std::nullopt;
}

}  // namespace malaria::detail
