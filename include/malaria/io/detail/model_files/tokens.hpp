// The lexer of model files: from text to tokens.
#pragma once

#include "malaria/io/detail/encoding.hpp"
#include "malaria/io/detail/numbers.hpp"

namespace malaria::detail {

struct Token {
  enum class Kind { end, number, word, quoted_name, text, subscript, sign };

  Kind kind = Kind::end;  // of a statement
  std::string_view content{};
  Index line = 1;
  Index column = 1;
  /// Where it starts in the file.
  const char* source = nullptr;

  bool is(std::string_view wanted) const {
    return (kind == Kind::sign || kind == Kind::word) && content == wanted;
  }
  bool is_name() const { return kind == Kind::word || kind == Kind::quoted_name; }
};

inline bool starts_word(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_' ||
         static_cast<unsigned char>(c) >= 0x80;
}

/// The content between quotes, in which a quote is written twice.
inline std::string undoubled(std::string_view content, char quote) {
  std::string result;
  for (std::size_t i = 0; i < content.size(); i += content[i] == quote ? 2U : 1U)
    result += content[i];
  return result;
}

class Tokens {
 public:
  static constexpr std::size_t longest = 500;

  Token next;

  Tokens(std::string_view source, std::string file) : rest_(source), file_(std::move(file)) {
    take();
  }

  bool are_over() const { return next.kind == Token::Kind::end && next.content.empty(); }

  Token take() {
    end_of_last_ = rest_.data();
    return std::exchange(next, scan());
  }

  /// Where in the file the token that was taken last ends.
  const char* end_of_last() const { return end_of_last_; }

  bool take_if(std::string_view wanted) {
    const bool found = next.is(wanted);
    if (found) take();
    return found;
  }

  /// Whether this sign comes before the end of the statement.
  bool is_ahead(std::string_view wanted) const {
    Tokens ahead = *this;
    while (ahead.next.kind != Token::Kind::end && !ahead.next.is(wanted)) ahead.take();
    return ahead.next.is(wanted);
  }

  /// The next few tokens, up to the end of the statement.
  List<Token> peek(Index count) const {
    Tokens ahead = *this;
    List<Token> found;
    while (found.size() < count)
      found.push_back(ahead.next.kind == Token::Kind::end ? ahead.next : ahead.take());
    return found;
  }

  void require(std::string_view wanted) {
    if (!take_if(wanted)) expected(text('"', wanted, '"'));
  }

  [[noreturn]] void expected(std::string_view what) const {
    fail_at(next, "expected ", what,
            next.kind == Token::Kind::end ? " before the end of the line"
                                          : text(", not \"", next.content, '"'));
  }

  template <class... Parts>
  [[noreturn]] void fail_at(const Token& token, const Parts&... parts) const {
    fail(place_of(token), ": ", parts...);
  }

  std::string place_of(const Token& token) const {
    return text(file_, ':', token.line, ':', token.column);
  }

 private:
  std::string_view cut(std::size_t length) {
    const std::string_view part = rest_.substr(0, length);
    rest_.remove_prefix(part.size());
    for (const char c : part) {
      line_ += c == '\n' ? 1 : 0;
      column_ = c == '\n' ? 1 : column_ + ((static_cast<unsigned char>(c) & 0xc0U) != 0x80 ? 1 : 0);
    }
    return part;
  }

  /// Whether the line after this line break starts with an operator, as no statement does.
  bool next_line_continues() const {
    std::string_view line = rest_.substr(1);
    line.remove_prefix(std::min(line.find_first_not_of(" \t"), line.size()));
    const bool is_operator =
        !line.empty() && std::string_view("+-*/").find(line[0]) != std::string_view::npos;
    return is_operator && !line.starts_with("->") && next.kind != Token::Kind::end;
  }

  /// A line goes on inside brackets, after an operator or a comma, and before an operator.
  void skip_space() {
    const bool goes_on = !open_.empty() || (next.kind == Token::Kind::sign && !next.is(")"));
    while (!rest_.empty() && (rest_[0] == ' ' || rest_[0] == '\t' || rest_[0] == '#' ||
                              (rest_[0] == '\n' && (goes_on || next_line_continues()))))
      cut(rest_[0] == '#' ? rest_.find('\n') : 1);
  }

  /// Square brackets hold strata after a name or a prime. Elsewhere they group, as braces do.
  bool starts_bracket() const {
    const bool is_subscript = rest_[0] == '[' && (next.is_name() || next.is("'"));
    return !is_subscript && std::string_view("()[]{}").find(rest_[0]) != std::string_view::npos;
  }

  /// Every kind of bracket becomes a parenthesis.
  void scan_bracket(Token& token) {
    const std::size_t kind = std::string_view("([{)]}").find(rest_[0]);
    const bool opens = kind < 3;
    if (!opens && !open_.empty() && open_.back() != "([{"[kind - 3])
      fail_at(token, "this ", rest_[0], " cannot close a ", open_.back());
    if (opens) open_ += rest_[0];
    if (!opens && !open_.empty()) open_.pop_back();
    token.kind = Token::Kind::sign;
    token.content = opens ? "(" : ")";
    cut(1);
  }

  /// The signs of other languages get advice.
  [[noreturn]] void fail_at_character(const Token& token) const {
    if (rest_.starts_with("<-"))
      fail_at(token,
              "in place of <-, write dS/dt = FORMULA for an equation, parameter b = VALUE for a "
              "parameter, and let x = FORMULA for anything else");
    const bool is_comparison = rest_[0] == '<' || rest_[0] == '>';
    fail_at(
        token, rest_[0] > ' ' ? text('"', rest_[0], '"') : "a control character",
        " has no meaning in a model file",
        is_comparison
            ? "; a bound has <= or >=, and if_less(a, b, x, y) is x where a < b, and otherwise y"
            : "");
  }

  /// The sign that the text starts with at `at`, and its length there.
  std::pair<std::string_view, std::size_t> sign_at(std::size_t at) const {
    constexpr std::array<std::pair<std::string_view, std::string_view>, 8> longer{{{"->", "->"},
                                                                                   {"→", "->"},
                                                                                   {"**", "^"},
                                                                                   {"×", "*"},
                                                                                   {"·", "*"},
                                                                                   {"..", ".."},
                                                                                   {"<=", "<="},
                                                                                   {">=", ">="}}};
    for (const auto& [written, meant] : longer) {
      if (rest_.substr(at).starts_with(written)) return {meant, written.size()};
    }
    const bool is_sign = std::string_view("+-*/^(),=:'").find(rest_[at]) != std::string_view::npos;
    return {rest_.substr(at, 1), is_sign ? 1 : 0};
  }

  std::size_t number_length() const {
    const auto past_digits = [&](std::size_t from) {
      return std::min(rest_.find_first_not_of("0123456789", from), rest_.size());
    };
    std::size_t end = past_digits(0);
    if (rest_.substr(end).starts_with('.') && !rest_.substr(end).starts_with(".."))
      end = past_digits(end + 1);
    if (end + 1 >= rest_.size() || (rest_[end] != 'e' && rest_[end] != 'E')) return end;
    const std::size_t first = end + (rest_[end + 1] == '-' || rest_[end + 1] == '+' ? 2 : 1);
    return past_digits(first) > first ? past_digits(first) : end;
  }

  void scan_enclosed(Token& token) {
    const char close = rest_[0] == '[' ? ']' : rest_[0];
    std::size_t end = 1;
    for (; end < rest_.size() && rest_[end] != '\n'; ++end) {
      if (rest_[end] != close) continue;
      if (close == ']' || !rest_.substr(end + 1).starts_with(close)) break;
      ++end;
    }
    if (end == rest_.size() || rest_[end] != close)
      fail_at(token, "this ", rest_[0], " is not closed on its line");
    token.kind = close == ']' ? Token::Kind::subscript
                              : (close == '"' ? Token::Kind::text : Token::Kind::quoted_name);
    token.content = cut(end + 1).substr(1, end - 1);
  }

  bool starts_number() const {
    return is_digit(rest_[0]) || (rest_[0] == '.' && rest_.size() > 1 && is_digit(rest_[1]));
  }

  std::size_t word_length() const {
    std::size_t end = 0;
    while (end < rest_.size() && (starts_word(rest_[end]) || is_digit(rest_[end])) &&
           sign_at(end).second == 0)
      ++end;
    return end;
  }

  Token scan() {
    skip_space();
    Token token{Token::Kind::end, {}, line_, column_, rest_.data()};
    if (rest_.empty()) return token;
    if (rest_[0] == '\n') {
      token.content = cut(1);
    } else if (starts_bracket()) {
      scan_bracket(token);
    } else if (const auto [sign, length] = sign_at(0); length > 0) {
      token = {Token::Kind::sign, sign, line_, column_, rest_.data()};
      cut(length);
    } else if (starts_number()) {
      token.kind = Token::Kind::number;
      token.content = cut(number_length());
    } else if (starts_word(rest_[0])) {
      token.kind = Token::Kind::word;
      token.content = cut(word_length());
    } else if (rest_[0] == '"' || rest_[0] == '`' || rest_[0] == '[') {
      scan_enclosed(token);
    } else {
      fail_at_character(token);
    }
    if (token.content.size() > longest)
      fail_at(token, "a word may have up to ", longest, " characters");
    return token;
  }

  std::string_view rest_;
  const char* end_of_last_ = nullptr;
  std::string file_;
  Index line_ = 1;
  Index column_ = 1;
  std::string open_;  // the brackets that are still open
};

}  // namespace malaria::detail
