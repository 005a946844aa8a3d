// The parser of model files, by recursive descent: from tokens to statements.
#pragma once

#include <map>

#include "malaria/core/parameters.hpp"
#include "malaria/io/detail/model_files/tokens.hpp"

namespace malaria::detail {

inline constexpr Array<std::string_view, 10> model_keywords{
    {"parameter", "compartment", "infected", "auxiliary", "let", "observe", "change", "infection",
     "strata", "model"}};
inline constexpr Array<std::string_view, 4> domain_words{
    {"real", "nonnegative", "positive", "probability"}};

/// A name as it is written, such as S[patch, age + 1].
struct Reference {
  /// A label, or else the present one of some strata, moved on by `offset`.
  struct Subscript {
    std::string label;
    Index strata = -1;
    Index offset = 0;
  };

  Token token{};
  std::string name{};  // empty for outside
  List<Subscript> subscripts{};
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
  /// The steps that it takes to evaluate.
  double work = 1;
};

struct Statement {
  /// In the order of model_keywords.
  enum class Kind {
    parameter,
    compartment,
    infected,
    auxiliary,
    let,
    observe,
    change,
    infection,
    flow
  };

  Kind kind = Kind::flow;
  Reference from{};
  Reference to{};  // the end of a flow, or the name that is declared
  List<Expression> values{};
  std::string label{};  // a flow's name, or a unit
  std::string symbol{};
  Domain domain = nonnegative;
  /// The strata that it is repeated over.
  Indices loops{};
};

template <class = OnUse>
class ModelSyntax : public Tokens {
 public:
  std::string name;
  List<std::shared_ptr<const List<std::string>>> labels;  // the labels of each set of strata
  List<std::string> strata_names;
  List<Statement> statements;

  ModelSyntax(std::string_view source, const std::string& file) : Tokens(source, file) {
    for (; !are_over(); take()) {
      if (next.kind != Token::Kind::end) read_statement();
      if (next.kind != Token::Kind::end) expected("an operator or the end of the line");
    }
  }

 private:
  static constexpr int deepest = 200;
  static constexpr double most_work = 2e7;
  /// The work of a name that is declared.
  static constexpr double declaration = 20;

  std::string take_name() {
    if (!next.is_name() || next.content.empty()) expected("a name");
    const Token token = take();
    return undoubled(token.content, '`');
  }

  double take_number() {
    const std::optional<double> value =
        next.kind == Token::Kind::number ? parse_number(next.content, '.') : std::nullopt;
    if (!value) expected("a finite number");
    take();
    return *value;
  }

  void spend(const Token& at, double work) {
    if ((work_ += work) > most_work)
      fail_at(
          at,
          "with its strata written out, the model is too large: it may have a million names, or ",
          most_work, " operations");
  }

  void read_statement() {
    const Token first = next;
    const auto keyword = std::find_if(model_keywords.begin(), model_keywords.end(),
                                      [&](std::string_view word) { return first.is(word); });
    if (keyword != model_keywords.end()) take();
    if (first.is("strata")) return read_strata();
    if (first.is("model")) return void(name = take_name());
    Statement statement;
    if (keyword != model_keywords.end())
      statement.kind = static_cast<Statement::Kind>(keyword - model_keywords.begin());
    if (statement.kind < Statement::Kind::infection) {
      statement.to = read_reference();
    } else if (!read_ends(statement, first)) {
      return;
    }
    double repeats = 1;
    for (const Reference* end : {&statement.from, &statement.to}) {
      for (const Reference::Subscript& subscript : end->subscripts) {
        if (subscript.strata < 0 || contains(statement.loops, subscript.strata)) continue;
        statement.loops.push_back(subscript.strata);
        repeats *= static_cast<double>(labels[subscript.strata]->size());
      }
    }
    read_values(statement);
    if (statement.values.size() > 1 && static_cast<double>(statement.values.size()) != repeats) {
      fail_at(statement.values[1].reference.token, "there are ", statement.values.size(),
              " values for ", repeats,
              repeats == 1 ? " name; a decimal mark is a point" : " strata");
    }
    double work = 0;
    for (const Expression& value : statement.values)
      work += value.work / static_cast<double>(statement.values.size());
    spend(first, repeats * (work + (statement.kind <= Statement::Kind::observe ? declaration : 4)));
    statements.push_back(std::move(statement));
  }

  /// False if the line only gives the format.
  bool read_ends(Statement& statement, const Token& first) {
    statement.from.token = next;
    if (!next.is("->")) statement.from = read_reference();
    if (first.is("format") && next.kind == Token::Kind::number) {
      if (take_number() != 1) fail_at(first, "this release reads format 1 only");
      return false;
    }
    if (statement.kind == Statement::Kind::flow && next.is_name()) {
      fail_at(first, "no statement starts with \"", first.content, '"',
              suggestion(first.content, model_keywords.size(),
                         [](Index k) { return model_keywords[k]; }));
    }
    require("->");
    statement.to.token = next;
    if (!next.is(":") || statement.from.name.empty() ||
        statement.kind == Statement::Kind::infection)
      statement.to = read_reference();
    return true;
  }

  void read_values(Statement& statement) {
    using Kind = Statement::Kind;
    const bool is_compartment =
        statement.kind >= Kind::compartment && statement.kind <= Kind::auxiliary;
    if (is_compartment && next.kind == Token::Kind::end) return;
    require(statement.kind >= Kind::change ? ":" : "=");
    do {
      statement.values.push_back(read_chain("+-", 0));
    } while (statement.kind <= Kind::let && take_if(","));
    while (statement.kind == Kind::parameter &&
           (next.is_name() || next.kind == Token::Kind::text)) {
      const auto domain = std::find_if(domain_words.begin(), domain_words.end(),
                                       [&](std::string_view word) { return next.is(word); });
      if (next.kind == Token::Kind::text) {
        statement.label = undoubled(take().content, '"');
      } else if (take_if("symbol")) {
        statement.symbol = take_name();
      } else if (domain != domain_words.end()) {
        statement.domain = static_cast<Domain>(domain - domain_words.begin());
        take();
      } else {
        fail_at(next, '"', next.content, "\" is no domain, and a unit needs quotes",
                suggestion(next.content, 4, [](Index k) { return domain_words[k]; }));
      }
    }
    if (statement.kind >= Kind::change && next.kind == Token::Kind::text)
      statement.label = undoubled(take().content, '"');
  }

  void read_strata() {
    const Token at = next;
    const std::string own = take_name();
    if (strata_.contains(own)) fail_at(at, "two sets of strata are named \"", own, '"');
    require("=");
    if (const auto same = strata_.find(std::string(next.content)); same != strata_.end()) {
      take();
      labels.push_back(labels[same->second]);
    } else {
      labels.push_back(std::make_shared<const List<std::string>>(read_labels()));
    }
    strata_[own] = strata_names.size();
    strata_names.push_back(own);
  }

  List<std::string> read_labels() {
    List<std::string> all;
    do {
      const Token at = next;
      if (next.kind != Token::Kind::number) {
        all.push_back(take_name());
        continue;
      }
      const double first = take_number();
      if (!take_if("..")) {
        all.emplace_back(at.content);
        continue;
      }
      const double last = take_number();
      if (first != std::floor(first) || last != std::floor(last) || last < first || last > 1e15)
        fail_at(at, "a range needs whole numbers that do not fall");
      spend(at, declaration * (last - first));
      for (std::int64_t label = std::llround(first); label <= std::llround(last); ++label)
        all.push_back(std::to_string(label));
    } while (take_if(","));
    return all;
  }

  Reference read_reference() {
    Reference reference{next};
    reference.name = take_name();
    if (next.kind != Token::Kind::subscript) return reference;
    const std::string_view all = take().content;
    for (std::size_t from = 0; from <= all.size();) {
      const std::size_t end = std::min(all.find(',', from), all.size());
      const std::string_view item = trimmed(all.substr(from, end - from));
      const std::size_t sign = std::min(item.find_first_of("+-"), item.size());
      const auto strata = strata_.find(std::string(trimmed(item.substr(0, sign))));
      const std::string_view steps = sign == item.size() ? "0" : trimmed(item.substr(sign + 1));
      if (strata != strata_.end() && is_digits(steps) && steps.size() < 8) {
        reference.subscripts.push_back(
            {"", strata->second,
             (item.substr(sign).starts_with('-') ? -1 : 1) * std::stol(std::string(steps))});
      } else {
        reference.subscripts.push_back({std::string(item)});
      }
      from = end + 1;
    }
    return reference;
  }

  static Expression call(const Token& at, std::string function, std::vector<Expression> parts) {
    Expression result{Expression::Kind::call, {at, std::move(function)}, 0, -1, std::move(parts)};
    for (const Expression& part : result.parts) result.work += part.work;
    return result;
  }

  /// A sum, for the signs "+-", or a product. It is flat, so its length adds no depth.
  Expression read_chain(std::string_view signs, int depth) {
    Expression chain{Expression::Kind::chain, {next}};
    while (true) {
      chain.parts.push_back(signs == "+-" ? read_chain("*/", depth) : read_power(depth));
      chain.work += chain.parts.back().work;
      if (!next.is(signs.substr(0, 1)) && !next.is(signs.substr(1))) break;
      chain.signs += take().content;
    }
    if (chain.parts.size() == 1) return std::move(chain.parts[0]);
    return chain;
  }

  Expression read_power(int depth) {
    const Token at = next;
    if (depth > deepest) fail_at(at, "a formula may be nested ", deepest, " deep");
    if (++operands_ > 2'000'000) fail_at(at, "a model file may have two million names and numbers");
    std::vector<Expression> parts;
    if (take_if("+")) return read_power(depth + 1);
    const bool negates = take_if("-");
    parts.push_back(negates ? read_power(depth + 1) : read_operand(depth));
    if (negates) return call(at, "-", std::move(parts));
    if (!take_if("^")) return std::move(parts[0]);
    parts.push_back(read_power(depth + 1));
    return call(at, "^", std::move(parts));
  }

  Expression read_operand(int depth) {
    const Token at = next;
    if (next.kind == Token::Kind::number) return {Expression::Kind::number, {at}, take_number()};
    std::vector<Expression> parts;
    if (take_if("(")) {
      parts.push_back(read_chain("+-", depth + 1));
      require(")");
      return std::move(parts[0]);
    }
    if (!next.is_name()) expected("a number, a name or \"(\"");
    Reference reference = read_reference();
    if (!reference.subscripts.empty() || !take_if("("))
      return {Expression::Kind::reference, std::move(reference)};
    do {
      parts.push_back(read_chain("+-", depth + 1));
    } while (take_if(","));
    require(")");
    Expression result = call(at, reference.name, std::move(parts));
    if (reference.name != "sum") return result;
    const auto strata = strata_.find(result.parts[0].reference.name);
    if (result.parts.size() != 2 || strata == strata_.end())
      fail_at(at, "sum takes the name of some strata, and then a formula");
    result.kind = Expression::Kind::sum;
    result.strata = strata->second;
    result.work *= static_cast<double>(labels[result.strata]->size());
    return result;
  }

  std::map<std::string, Index> strata_;
  double work_ = 0;
  Index operands_ = 0;
};

}  // namespace malaria::detail
