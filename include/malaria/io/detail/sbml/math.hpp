// Records SBML's MathML formulas on a tape.
#pragma once

#include <sbml/SBMLTypes.h>

#include <functional>
#include <map>
#include <numbers>

#include "malaria/core/error.hpp"
#include "malaria/tape/tape.hpp"

namespace malaria::detail {

/// libSBML may or may not have been built in a namespace.
using SbmlModel = LIBSBML_CPP_NAMESPACE_QUALIFIER Model_t;
using SbmlItem = LIBSBML_CPP_NAMESPACE_QUALIFIER SBase_t;
using SbmlReaction = LIBSBML_CPP_NAMESPACE_QUALIFIER Reaction_t;
using SbmlSpecies = LIBSBML_CPP_NAMESPACE_QUALIFIER Species_t;
using SbmlNode = LIBSBML_CPP_NAMESPACE_QUALIFIER ASTNode_t;

/// The XML namespace of our annotations.
inline const std::string sbml_annotations = "urn:malaria:1";

/// What the names in a formula stand for.
class SbmlScope {
 public:
  virtual ~SbmlScope() = default;
  virtual Symbol value(const std::string& id) = 0;
  virtual Symbol time() = 0;
  /// The same scope, in which parameters are plain numbers and stop being parameters.
  virtual SbmlScope& frozen() = 0;
};

template <class = OnUse>
class SbmlMath {
 public:
  using Names = std::map<std::string, std::function<Symbol(SbmlScope&)>>;

  explicit SbmlMath(const SbmlModel& model) : model_(model) {}

  /// The value of a MathML formula. `locals` hide the scope's names.
  Symbol operator()(const SbmlNode& node, SbmlScope& scope, const Names& locals = {}) {
    if (++steps_ > 20'000'000 || ++depth_ > 1000)
      fail("its formulas are too large or too deeply nested, or refer to themselves");
    const Symbol result = evaluate(node, scope, locals);
    --depth_;
    return result;
  }

 private:
  using Arguments = List<Symbol>;

  static Symbol choose(const Symbol& a, const Symbol& b, const Symbol& then,
                       const Symbol& otherwise) {
    if (a.constant() && b.constant()) return *a.constant() < *b.constant() ? then : otherwise;
    return if_less(a, b, then, otherwise);
  }
  static Symbol less(const Symbol& a, const Symbol& b) { return choose(a, b, 1, 0); }
  static Symbol truth(const Symbol& a) { return less(0, abs(a)); }

  /// libSBML turns a flat sum or product into a chain of pairs, as deep as it is long. This makes
  /// it flat again.
  static List<const SbmlNode*> operands_of(const SbmlNode& node) {
    LIBSBML_CPP_NAMESPACE_USE
    const bool chains = node.getType() == AST_PLUS || node.getType() == AST_TIMES;
    List<const SbmlNode*> reversed;
    const SbmlNode* link = &node;
    for (; chains && link->getNumChildren() == 2 && link->getChild(0)->getType() == node.getType();
         link = link->getChild(0))
      reversed.push_back(link->getChild(1));
    for (unsigned k = link->getNumChildren(); k > 0; --k) reversed.push_back(link->getChild(k - 1));
    return {reversed.rbegin(), reversed.rend()};
  }

  /// The value of a number or of a named constant, and nothing for any other node.
  static std::optional<double> constant_of(const SbmlNode& node) {
    LIBSBML_CPP_NAMESPACE_USE
    const auto type = node.getType();
    if (type == AST_NAME_AVOGADRO) return 6.02214179e23;  // as SBML fixes it
    if (type == AST_CONSTANT_PI) return std::numbers::pi;
    if (type == AST_CONSTANT_E) return std::numbers::e;
    if (type == AST_CONSTANT_TRUE) return 1;
    if (type == AST_CONSTANT_FALSE) return 0;
    if (!node.isNumber()) return std::nullopt;
    return node.isInteger() ? static_cast<double>(node.getInteger()) : node.getReal();
  }

  static std::string name_in(const SbmlNode& node) {
    LIBSBML_CPP_NAMESPACE_USE
    if (node.getType() == AST_POWER) return "power";
    if (node.isOperator()) return {node.getCharacter()};
    return node.getName() != nullptr ? node.getName() : "";
  }

  Symbol evaluate(const SbmlNode& node, SbmlScope& scope, const Names& locals) {
    LIBSBML_CPP_NAMESPACE_USE
    const auto type = node.getType();
    if (type == AST_NAME_TIME) return scope.time();
    if (const std::optional<double> constant = constant_of(node)) return *constant;
    const std::string name = name_in(node);
    if (type == AST_NAME) return locals.contains(name) ? locals.at(name)(scope) : scope.value(name);
    if (type == AST_FUNCTION) return call(name, node, scope, locals);
    if (type == AST_FUNCTION_DELAY || type == AST_FUNCTION_RATE_OF)
      fail(type == AST_FUNCTION_DELAY ? "delays are" : "rateOf is", " not supported");
    return built_in(name, node, scope, locals);
  }

  /// One of MathML's own operators or functions.
  Symbol built_in(const std::string& name, const SbmlNode& node, SbmlScope& scope,
                  const Names& locals) {
    const bool needs_numbers = on_numbers().contains(name);
    Arguments of;
    for (const SbmlNode* operand : operands_of(node))
      of.push_back((*this)(*operand, needs_numbers ? scope.frozen() : scope, locals));
    if (const std::optional<Symbol> result = of_many(name, of)) return *result;
    if (needs_numbers && !of.empty()) {
      if (!of[0].constant() || !of.back().constant())
        fail(name, " of something that changes in time is not supported");
      return on_numbers().at(name)(*of[0].constant(), *of.back().constant());
    }
    const std::optional<Symbol> result =
        of.size() == 1 ? of_one(name, of[0])
                       : (of.size() == 2 ? of_two(name, of[0], of[1]) : std::nullopt);
    if (!result) fail("the function \"", name, "\" of ", of.size(), " arguments is not supported");
    return *result;
  }

  Symbol call(const std::string& name, const SbmlNode& node, SbmlScope& scope,
              const Names& locals) {
    const auto* function = model_.getFunctionDefinition(name);
    if (function == nullptr || function->getBody() == nullptr ||
        function->getNumArguments() != node.getNumChildren()) {
      fail("no function \"", name, "\" of ", node.getNumChildren(), " arguments is defined");
    }
    Names arguments;
    for (unsigned k = 0; k < node.getNumChildren(); ++k) {
      const char* const formal = function->getArgument(k)->getName();
      arguments[formal != nullptr ? formal : ""] = [&, k](SbmlScope& where) {
        return (*this)(*node.getChild(k), where, locals);
      };
    }
    return (*this)(*function->getBody(), scope, arguments);
  }

  /// Functions that a tape does not have. They are taken of constants only.
  static const std::map<std::string, double (*)(double, double)>& on_numbers() {
    static const std::map<std::string, double (*)(double, double)> functions{
        {"floor", [](double x, double) { return std::floor(x); }},
        {"ceiling", [](double x, double) { return std::ceil(x); }},
        {"factorial", [](double x, double) { return std::tgamma(x + 1); }},
        {"quotient", [](double x, double y) { return std::trunc(x / y); }},
        {"rem", [](double x, double y) { return std::fmod(x, y); }}};
    return functions;
  }

  /// The logarithm of x. For constants such as log10(1000) it is exactly 3 and
  /// not 2.9999999999999996, since floor or ceiling may follow.
  static Symbol logarithm(const Symbol& base, const Symbol& x) {
    const Symbol result = log(x) / log(base);
    const double whole = std::round(result.constant().value_or(0));
    const bool is_power =
        base.constant() && x.constant() &&
        relative_difference(std::pow(*base.constant(), whole), *x.constant()) <= 2 * epsilon;
    return is_power ? Symbol(whole) : result;
  }

  static std::optional<Symbol> of_one(const std::string& name, const Symbol& x) {
    constexpr std::array<std::pair<std::string_view, std::string_view>, 6> inverted{
        {{"sec", "cos"},
         {"csc", "sin"},
         {"cot", "tan"},
         {"sech", "cosh"},
         {"csch", "sinh"},
         {"coth", "tanh"}}};
    for (const auto& [own, other] : inverted) {
      if (name == own) return 1 / of_one(std::string(other), x).value();
      if (name == text("arc", own)) return of_one(text("arc", other), 1 / x);
    }
    if (name == "-") return -x;
    if (name == "not") return 1 - truth(x);
    if (name == "abs") return abs(x);
    if (name == "log") return logarithm(10, x);
    if (name == "root") return sqrt(x);
    const std::string call = name + "(#0)";
    if (const auto op =
            find_operation([&](const OpInfo& info) { return info.sbml.pattern == call; }))
      return apply(*op, x, x, x, x);
    if (name == "arcsinh") return choose(x, 0, -log(sqrt(x * x + 1) - x), log(sqrt(x * x + 1) + x));
    if (name == "arccosh") return log(x + sqrt(x * x - 1));
    if (name == "arctanh") return (log1p(x) - log1p(-x)) / 2;
    return std::nullopt;
  }

  static std::optional<Symbol> of_two(const std::string& name, const Symbol& a, const Symbol& b) {
    if (name == "-") return a - b;
    if (name == "/") return a / b;
    if (name == "power") return b.is(1) ? a : (b.is(2) ? a * a : pow(a, b));
    if (name == "root") return a.is(2) ? sqrt(b) : pow(b, 1 / a);
    if (name == "log") return logarithm(a, b);
    if (name == "neq") return less(a, b) + less(b, a);
    if (name == "implies") return 1 - truth(a) * (1 - truth(b));
    return std::nullopt;
  }

  static Symbol piecewise(const Arguments& of) {
    Symbol result = of.size() % 2 == 1 ? of.back() : Symbol(std::nan(""));
    for (Index k = of.size() / 2 - 1; k >= 0; --k)
      result = choose(0, abs(of[2 * k + 1]), of[2 * k], result);
    return result;
  }

  static std::optional<Symbol> of_many(const std::string& name, const Arguments& of) {
    const auto fold = [&](Symbol result, const auto& join) {
      for (const Symbol& x : of) result = join(result, x);
      return result;
    };
    if (name == "+") return fold(0, std::plus<>());
    if (name == "*") return fold(1, std::multiplies<>());
    if (name == "and")
      return fold(1, [](const Symbol& all, const Symbol& x) { return all * truth(x); });
    if (name == "or")
      return 1 - fold(1, [](const Symbol& none, const Symbol& x) { return none * (1 - truth(x)); });
    if (name == "xor")
      return fold(0, [](const Symbol& odd, const Symbol& x) { return abs(odd - truth(x)); });
    if (name == "piecewise") return piecewise(of);
    if ((name == "min" || name == "max") && !of.empty()) {
      Symbol result = of[0];
      for (Index k = 1; k < of.size(); ++k)
        result = apply(name == "min" ? Op::minimum : Op::maximum, result, of[k], result, result);
      return result;
    }
    return chained_comparison(name, of);
  }

  /// 1 if a relation holds between each argument and the next, and else 0.
  static std::optional<Symbol> chained_comparison(const std::string& name, const Arguments& of) {
    if (name != "lt" && name != "gt" && name != "leq" && name != "geq" && name != "eq")
      return std::nullopt;
    const auto holds = [&](const Symbol& below, const Symbol& above) {
      if (name == "lt" || name == "gt") return name == "lt" ? below : above;
      if (name == "eq") return 1 - (below + above);
      return 1 - (name == "leq" ? above : below);
    };
    Symbol result = 1;
    for (Index k = 1; k < of.size(); ++k) {
      const Symbol below = less(of[k - 1], of[k]);
      result *= holds(below, less(of[k], of[k - 1]));
    }
    return result;
  }

  const SbmlModel& model_;
  Index steps_ = 0;
  int depth_ = 0;
};

}  // namespace malaria::detail
