// ModelScope: what the names in a model file stand for at the statement that is being read. It
// repeats statements over their strata, and evaluates their formulas on Symbols.
#pragma once

#include <filesystem>
#include <numbers>

#include "malaria/core/detail/recording.hpp"
#include "malaria/io/detail/model_files/syntax.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class ModelScope {
 public:
  const ModelSyntax<Use> syntax;
  const std::shared_ptr<Description> about = std::make_shared<Description>();
  std::unordered_map<std::string, Symbol> known;
  /// The names that the file declares.
  List<std::string> names;
  /// The recorder of formulas is null while the parameters' values are read, which may not use
  /// names.
  Recorder* recorder = nullptr;
  /// The node that stands for R0 in claims, once a formula has used it, and the place of that use.
  Index r0 = -1;
  Token first_r0;
  /// Where the file first has infection(...), for messages.
  Token first_mark;
  /// Whether the name pi has been read inside a sine or a cosine.
  bool angle_reads_pi = false;

  ModelScope(std::string_view source, const std::string& file)
      : syntax(source, file), places_(syntax.labels.size(), -1) {
    about->name =
        syntax.name.empty() ? as_utf8(std::filesystem::path(file).stem().string()) : syntax.name;
    has_claims_ = std::any_of(
        syntax.statements.begin(), syntax.statements.end(),
        [](const Statement& statement) { return statement.kind == Statement::Kind::claim; });
  }

  /// Visits each statement for each combination of its strata, the last varying fastest.
  template <class Visit>
  void each(const Visit& visit) {
    for (const Statement& statement : syntax.statements) {
      for (const Index loop : statement.loops) places_[loop] = 0;
      for (Index count = 0, k = 0; k >= 0; ++count) {
        visit(statement, statement.values.empty()
                             ? nullptr
                             : &statement.values[statement.values.size() > 1 ? count : 0]);
        for (k = statement.loops.size() - 1;
             k >= 0 && ++places_[statement.loops[k]] == syntax.labels[statement.loops[k]]->size();
             --k)
          places_[statement.loops[k]] = 0;
      }
      for (const Index loop : statement.loops) places_[loop] = -1;
    }
  }

  /// Runs `work`, and adds the token's place in the file to any error that it throws.
  template <class Work>
  void at_token(const Token& token, const Work& work) const {
    try {
      work();
    } catch (const Error& error) {
      const std::string_view message = error.what();
      syntax.fail_at(
          token,
          message.substr(message.starts_with(about->name + ": ") ? about->name.size() + 2 : 0));
    }
  }

  /// The full name, with the present labels of its strata. Returns nothing if an offset leads past
  /// the first or the last stratum.
  std::optional<std::string> spelled(const Reference& reference) const {
    std::string name = reference.name;
    for (const Reference::Subscript& subscript : reference.subscripts) {
      name += &subscript == reference.subscripts.data() ? '[' : ',';
      name += subscript.label;
      if (subscript.strata < 0) continue;
      if (places_[subscript.strata] < 0) {
        syntax.fail_at(reference.token, "the statement does not run over ",
                       syntax.strata_names[subscript.strata], "; name one stratum, or use sum");
      }
      const Index place = places_[subscript.strata] + subscript.offset;
      if (place < 0 || place >= syntax.labels[subscript.strata]->size()) return std::nullopt;
      name += (*syntax.labels[subscript.strata])[place];
    }
    return reference.subscripts.empty() ? name : name + ']';
  }

  std::string full_name(const Reference& reference) const {
    const std::optional<std::string> name = spelled(reference);
    if (!name)
      syntax.fail_at(reference.token, "an offset in ", reference.name,
                     " leads past the first or the last stratum");
    if (name->size() > Tokens::longest)
      syntax.fail_at(reference.token, "a name may have up to ", Tokens::longest, " characters");
    return *name;
  }

  std::string define(const Reference& reference, const Symbol& value) {
    std::string name = full_name(reference);
    if (!known.try_emplace(name, value).second)
      syntax.fail_at(reference.token, '"', name, "\" is already taken");
    names.push_back(name);
    return name;
  }

  Index compartment_at(const Reference& reference) const {
    const std::string name = full_name(reference);
    Index i = 0;
    at_token(reference.token, [&] { i = about->find_compartment(name); });
    return i;
  }

  /// In an equation, a name past the first or the last stratum is 0, so that the first age class
  /// gains nothing from S[age - 1].
  Symbol evaluate_equation(const Expression& expression) {
    is_in_equation_ = true;
    const Symbol rate = evaluate(expression);
    is_in_equation_ = false;
    return rate;
  }

  Symbol evaluate(const Expression& expression) {
    if (expression.kind == Expression::Kind::number) return expression.number;
    if (expression.kind == Expression::Kind::reference) {
      uses_of_pi_ += expression.reference.name == "pi" ? 1 : 0;
      require_plain_use(expression.reference);
      return look_up(expression.reference);
    }
    if (expression.kind == Expression::Kind::call) return call(expression);
    if (expression.kind == Expression::Kind::sum) {
      Symbol sum = 0;
      Index& place = places_[expression.strata];
      const Index outer = place;
      for (place = 0; place < syntax.labels[expression.strata]->size(); ++place)
        sum += evaluate(expression.parts[1]);
      place = outer;
      return sum;
    }
    Symbol result = evaluate(expression.parts[0]);
    for (std::size_t k = 0; k < expression.signs.size(); ++k) {
      constexpr std::array operators{Op::add, Op::subtract, Op::multiply, Op::divide};
      const Op op = operators.at(std::string_view("+-*/").find(expression.signs[k]));
      result = apply(op, result, evaluate(expression.parts[k + 1]), result, result);
    }
    return result;
  }

  Symbol look_up(const Reference& reference) {
    if (is_in_equation_ && !spelled(reference)) return 0;
    const std::string name = full_name(reference);
    const auto found = known.find(name);
    if (found == known.end() && name == "pi") return std::numbers::pi;
    if (recorder == nullptr)
      syntax.fail_at(reference.token, "a parameter's value cannot depend on \"", name,
                     "\"; use let for one that follows from others");
    if (found != known.end()) return found->second;
    if (const std::optional<Symbol> printed = as_printed(reference)) return *printed;
    if (is_name_of_r0(name) && has_claims_) {
      // Any new node will do as a placeholder, since claims replace it and nothing else may read
      // it.
      if (r0 < 0) first_r0 = reference.token;
      if (r0 < 0) r0 = exp(recorder->state()[0]).node(recorder->tape());
      return Symbol::at(recorder->tape(), r0);
    }
    for (const Statement& statement : syntax.statements) {
      if (statement.kind == Statement::Kind::let && statement.to.name == reference.name &&
          statement.to.token.line >= reference.token.line) {
        syntax.fail_at(reference.token, '"', name, "\" is used before its let, on line ",
                       statement.to.token.line);
      }
    }
    if (!reference.subscripts.empty() && known.contains(reference.name))
      syntax.fail_at(reference.token, name, " could be a stratum, but ", reference.name,
                     " has none; for the product, write ", reference.name, " * ",
                     name.substr(reference.name.size()));
    syntax.fail_at(
        reference.token, "nothing is named \"", name, '"',
        suggestion(name, std::min<Index>(names.size(), 20'000), [&](Index k) { return names[k]; }));
  }

 private:
  /// The value of a name that the file does not declare, if it is √x, x² or x³.
  std::optional<Symbol> as_printed(Reference reference) {
    const std::string name = reference.name;
    const std::string_view root = "√";
    const std::size_t raised = std::string_view("²").size();
    if (name.starts_with(root) && name != root) {
      reference.name.erase(0, root.size());
      const std::optional<double> number = parse_number(reference.name, '.');
      return sqrt(number ? Symbol(*number) : look_up(reference));
    }
    if (name.size() <= raised || !(name.ends_with("²") || name.ends_with("³"))) return std::nullopt;
    reference.name.resize(name.size() - raised);
    const Symbol base = look_up(reference);
    return name.ends_with("²") ? base * base : pow(base, Symbol(3));
  }

  /// Whether any statement declares the name, also a later one.
  bool is_declared(std::string_view name) const {
    return std::any_of(syntax.statements.begin(), syntax.statements.end(),
                       [&](const Statement& own) {
                         return own.kind <= Statement::Kind::observe && own.to.name == name;
                       });
  }

  /// Throws unless the parenthesis after a name is plainly its time or its next factor.
  void require_plain_use(const Reference& reference) const {
    using Argument = Reference::Argument;
    if (reference.argument == Argument::none) return;
    const std::string name = spelled(reference).value_or(reference.name);
    const bool is_known = known.contains(name) || !reference.subscripts.empty() || name == "pi" ||
                          is_name_of_r0(name);
    if (!is_known && !is_declared(name))
      syntax.fail_at(reference.token, "no function is named \"", name, '"',
                     function_suggestion(name));
    const bool is_time =
        !about->parameter_places.contains("t") && !about->compartment_places.contains("t");
    if (reference.argument == Argument::shifted_time && is_time)
      syntax.fail_at(reference.token, name,
                     "(t - ...) is a delay, which these equations cannot have. Write a delay of "
                     "mean T as a chain of n stages that are each left at the rate n / T, as "
                     "docs/model-files.md shows. For a product, write ",
                     name, " * (t - ...)");
    if (reference.argument == Argument::time && !is_time)
      syntax.fail_at(reference.token, "the file declares t, so ", name, "(t) could mean ", name,
                     " or ", name, " * t; write one of those");
    if (reference.argument == Argument::one_name)
      syntax.fail_at(reference.token, name, "(x) could mean ", name,
                     ", as a function of x, or the product ", name, " * x; write one of those");
  }

  /// The operation that a function of this name stands for. abs is max(x, -x), and has none.
  Op operation_named(const Reference& function) const {
    const std::map<std::string_view, Op> others{
        {"-", Op::negate}, {"abs", Op::negate}, {"^", Op::pow}, {"ln", Op::log}, {"√", Op::sqrt}};
    if (function.name == "ln" && known.contains("ln"))
      syntax.fail_at(
          function.token,
          "the file declares ln, so this could mean log(...) or ln * (...); write one of those");
    if (others.contains(function.name)) return others.at(function.name);
    const std::optional<Op> op =
        find_operation([&](const OpInfo& info) { return info.name == function.name; });
    if (!op) syntax.fail_at(function.token, function.name, " cannot be used here");
    return *op;
  }

  Symbol marked_infection(const Expression& expression) {
    const Reference& function = expression.reference;
    if (expression.parts.size() != 1)
      syntax.fail_at(function.token, "infection takes 1 argument, not ", expression.parts.size());
    if (first_mark.content.empty()) first_mark = function.token;
    return recorder->mark_infection(evaluate(expression.parts[0]));
  }

  void require_arguments(const Expression& expression, Index wanted, bool takes_more) const {
    if (std::ssize(expression.parts) < wanted ||
        (std::ssize(expression.parts) > wanted && !takes_more)) {
      syntax.fail_at(expression.reference.token, expression.reference.name, " takes ", wanted,
                     wanted == 1 ? " argument" : " arguments", ", not ", expression.parts.size());
    }
  }

  Symbol call(const Expression& expression) {
    const Reference& function = expression.reference;
    if (function.name == "infection" && recorder != nullptr) {
      return marked_infection(expression);
    }
    const Expression& first = expression.parts[0];
    const bool is_euler = first.kind == Expression::Kind::reference &&
                          first.reference.name == "e" && first.reference.subscripts.empty() &&
                          !is_declared("e");
    if (function.name == "^" && is_euler) return exp(evaluate(expression.parts[1]));
    const Op op = operation_named(function);
    const Index wanted = info_of(op).arity;
    const bool takes_more = op == Op::minimum || op == Op::maximum;
    require_arguments(expression, wanted, takes_more);
    List<Symbol> of;
    const Index uses_before = uses_of_pi_;
    for (const Expression& part : expression.parts) of.push_back(evaluate(part));
    angle_reads_pi |= is_wave(op) && uses_of_pi_ > uses_before && recorder != nullptr;
    if (op == Op::initial) return initial(of[0]);
    if (function.name == "abs") return abs(of[0]);
    if (function.name == "^" && of[1].is(2)) return of[0] * of[0];
    for (; takes_more && of.size() > 2; of.pop_back())
      of[1] = apply(op, of[1], of.back(), of[0], of[0]);
    const auto operand = [&](Index k) { return of[k < wanted ? k : 0]; };
    return apply(op, operand(0), operand(1), operand(2), operand(3));
  }

  Indices places_;  // the present label in each set of strata, or -1
  Index uses_of_pi_ = 0;
  bool has_claims_ = false;
  bool is_in_equation_ = false;
};

}  // namespace malaria::detail
