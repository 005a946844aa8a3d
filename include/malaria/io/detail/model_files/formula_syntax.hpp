// The parser of formulas. It takes them as papers print them, with products that have no sign.
// Where that could mean two things, the error shows both.
#pragma once

#include <map>

#include "malaria/core/detail/names.hpp"
#include "malaria/io/detail/model_files/statement.hpp"

namespace malaria::detail {

/// The names of functions beside those in the table of operations.
inline constexpr Array<std::string_view, 5> further_functions{
    {"abs", "sum", "infection", "ln", "√"}};

inline std::string function_suggestion(std::string_view unknown) {
  List<std::string_view> functions(further_functions.begin(), further_functions.end() - 2);
  for (const OpInfo& info : operation_table) {
    if (info.name.size() > 1) functions.push_back(info.name);
  }
  return suggestion(unknown, functions.size(), [&](Index k) { return functions[k]; });
}

class FormulaSyntax : public Tokens {
 public:
  List<std::shared_ptr<const List<std::string>>> labels;  // the labels of each set of strata

 protected:
  using Tokens::Tokens;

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

  /// The source from a token up to `end`, on one line and cut short if it is long.
  static std::string text_between(const Token& first, const char* end) {
    constexpr std::size_t longest = 60;
    const char* const from = first.source;
    std::string line;
    for (const char c : std::string_view(from, end)) {
      const bool is_blank = static_cast<unsigned char>(c) <= ' ';
      const bool starts_character = (static_cast<unsigned char>(c) & 0xc0U) != 0x80;
      if (line.size() >= longest && starts_character) return line + "...";
      if (!is_blank || !line.ends_with(' ')) line += is_blank ? ' ' : c;
    }
    return std::string(trimmed(line));
  }

  Reference read_reference() {
    Reference reference{next};
    reference.name = take_name();
    read_subscripts(reference);
    return reference;
  }

  void read_subscripts(Reference& reference) {
    if (next.kind != Token::Kind::subscript) return;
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
  }

  /// Skips the (t) after the name of a function of time.
  bool take_of_time() {
    if (!next.is("(")) return false;
    const List<Token> ahead = peek(3);
    const bool is_of_time = ahead[1].is("t") && ahead[2].is(")");
    for (int k = 0; k < 3 && is_of_time; ++k) take();
    return is_of_time;
  }

  /// A sum is flat, so its length adds no depth.
  Expression read_sum(int depth = 0) {
    Expression chain{Expression::Kind::chain, {next}};
    append(chain, read_product(depth));
    while (next.is("+") || next.is("-")) {
      chain.signs += take().content;
      append(chain, read_product(depth));
    }
    return unwrapped(std::move(chain));
  }

  /// The words that end a formula outside brackets. With an empty word, every product there needs
  /// its sign.
  List<std::string_view> closing_words_;
  std::map<std::string, Index> strata_;

 private:
  static constexpr int deepest = 200;

  static void append(Expression& chain, Expression part) {
    chain.work += part.work;
    chain.parts.push_back(std::move(part));
  }

  static Expression unwrapped(Expression chain) {
    if (chain.parts.size() == 1) return std::move(chain.parts[0]);
    return chain;
  }

  static Expression call(const Token& at, std::string function, std::vector<Expression> parts) {
    Expression result{Expression::Kind::call, {at, std::move(function)}, 0, -1, std::move(parts)};
    for (const Expression& part : result.parts) result.work += part.work;
    return result;
  }

  static bool is_function(std::string_view name) {
    return std::count(further_functions.begin(), further_functions.end(), name) > 0 ||
           (starts_word(name.at(0)) &&
            find_operation([&](const OpInfo& info) { return info.name == name; }));
  }

  /// A number never follows without a sign, so that 1 000 is refused.
  bool starts_factor(int depth) const {
    const auto ends_it = [&](std::string_view word) { return word.empty() || next.is(word); };
    return (next.is("(") || next.is_name()) &&
           (depth > 0 || std::none_of(closing_words_.begin(), closing_words_.end(), ends_it));
  }

  Expression read_product(int depth) {
    Expression chain{Expression::Kind::chain, {next}};
    Token last = next;
    append(chain, read_power(depth));
    while (next.is("*") || next.is("/") || starts_factor(depth)) {
      const bool has_sign = next.is("*") || next.is("/");
      if (!has_sign) require_one_meaning(chain, last, depth);
      chain.signs += has_sign ? take().content : "*";
      last = next;
      append(chain, read_power(depth));
    }
    return unwrapped(std::move(chain));
  }

  /// Whether a factor ends in a power or a root that the next factor could be part of, as in e^-g
  /// n.
  static bool has_open_end(const Expression& factor, std::string_view written) {
    if (written.ends_with(')') || written.ends_with(']') || written.ends_with('}')) return false;
    if (factor.kind == Expression::Kind::reference) return factor.reference.name.starts_with("√");
    if (factor.kind != Expression::Kind::call) return false;
    if (factor.reference.name == "-") return has_open_end(factor.parts[0], written);
    const bool is_power_of_e = factor.parts[0].reference.name == "e";
    return is_power_of_e || factor.parts.back().kind != Expression::Kind::number;
  }

  /// Throws if the factor that comes next, without a sign, could belong in two places. `last`
  /// starts the factor before it.
  void require_one_meaning(const Expression& chain, const Token& last, int depth) {
    const std::string_view written(last.source, end_of_last());
    const bool is_on_new_line =
        std::string_view(end_of_last(), next.source).find('\n') != std::string_view::npos;
    const bool divides = chain.signs.ends_with('/');
    if (!is_on_new_line && !divides && !has_open_end(chain.parts.back(), written)) return;
    const std::string left = text_between(last, end_of_last());
    const std::string whole = text_between(chain.reference.token, end_of_last());
    const std::string above = divides ? text_between(chain.reference.token, last.source) : "";
    const Token at = next;
    read_power(depth);
    const std::string right = text_between(at, end_of_last());
    const std::size_t cut = left.find('^') != std::string::npos
                                ? left.find('^') + 1
                                : left.find("√") + std::string_view("√").size();
    if (is_on_new_line)
      fail_at(at, "this line could continue as ", left, " * ", right, " or as ", left, " + ", right,
              "; write the sign");
    const std::string inside =
        divides ? text(above, " (", left, " * ", right, ')')
                : text(left.substr(0, cut), '(', left.substr(cut), " * ", right, ')');
    fail_at(at, "this could mean ", inside, " or (", divides ? whole : left, ") * ", right,
            "; write one of those");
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
    if (next.is("²") || next.is("³")) {
      parts.push_back({Expression::Kind::number, {at}, take().is("²") ? 2.0 : 3.0});
    } else if (take_if("^")) {
      parts.push_back(read_power(depth + 1));
    } else {
      return std::move(parts[0]);
    }
    return call(at, "^", std::move(parts));
  }

  Expression read_operand(int depth) {
    const Token at = next;
    if (next.kind == Token::Kind::number) return {Expression::Kind::number, {at}, take_number()};
    if (take_if("(")) {
      Expression inside = read_sum(depth + 1);
      require(")");
      return inside;
    }
    if (!next.is_name()) expected("a number, a name or \"(\"");
    Reference reference = read_reference();
    if (next.is("(") && reference.subscripts.empty() && is_function(reference.name))
      return read_call(reference, depth);
    if (next.is("("))
      reference.argument = take_of_time() ? Reference::Argument::time : argument_ahead(reference);
    return {Expression::Kind::reference, std::move(reference)};
  }

  /// What the parenthesis after a name that is no function holds. It is read as the next factor,
  /// and the name is judged once it is known what that stands for.
  Reference::Argument argument_ahead(const Reference& name) const {
    if (name.name == "ifelse")
      fail_at(name.token, "in place of ifelse(a < b, x, y), write if_less(a, b, x, y)");
    const List<Token> ahead = peek(3);
    if (ahead[2].is(","))
      fail_at(name.token, "no function is named \"", name.name, '"',
              function_suggestion(name.name));
    if (ahead[1].is("t") && (ahead[2].is("-") || ahead[2].is("+")))
      return Reference::Argument::shifted_time;
    const bool is_joined = next.source == end_of_last();
    return is_joined && ahead[2].is(")") ? Reference::Argument::one_name
                                         : Reference::Argument::factor;
  }

  Expression read_call(const Reference& function, int depth) {
    std::vector<Expression> parts;
    require("(");
    do {
      parts.push_back(read_sum(depth + 1));
    } while (take_if(","));
    require(")");
    Expression result = call(function.token, function.name, std::move(parts));
    if (function.name != "sum") return result;
    const auto strata = strata_.find(result.parts[0].reference.name);
    if (result.parts.size() != 2 || strata == strata_.end())
      fail_at(function.token, "sum takes the name of some strata, and then a formula");
    result.kind = Expression::Kind::sum;
    result.strata = strata->second;
    result.work *= static_cast<double>(labels[result.strata]->size());
    return result;
  }

  Index operands_ = 0;
};

}  // namespace malaria::detail
