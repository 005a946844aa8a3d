// Parses values as papers print them: 1/(65*365), 2.5 × 10^-3, 0.24 (0.07-0.64), 0.04 ± 0.01 per
// day.
#pragma once

#include "malaria/core/interval.hpp"
#include "malaria/io/detail/numbers.hpp"
#include "malaria/io/detail/tables/words.hpp"

namespace malaria::detail {

struct Quantity {
  double value = 0;
  std::optional<Interval> range{};
  std::string words{};  // the words that follow the value, such as a unit
};

/// The cell in ASCII: × becomes *, ± becomes ~, and superscript digits follow a ^.
inline std::string plain_arithmetic(std::string_view cell) {
  constexpr Array<std::string_view, 12> raised{
      {"⁰", "¹", "²", "³", "⁴", "⁵", "⁶", "⁷", "⁸", "⁹", "⁻", "⁺"}};
  constexpr Array<std::pair<std::string_view, std::string_view>, 10> signs{{{{"×", "*"},
                                                                             {"·", "*"},
                                                                             {"⋅", "*"},
                                                                             {"\\times", "*"},
                                                                             {"÷", "/"},
                                                                             {"±", "~"},
                                                                             {"+/-", "~"},
                                                                             {"**", "^"},
                                                                             {"{", "("},
                                                                             {"}", ")"}}}};
  std::string result;
  bool was_raised = false;
  while (!cell.empty()) {
    const auto digit = std::find_if(raised.begin(), raised.end(),
                                    [&](std::string_view sign) { return cell.starts_with(sign); });
    const auto sign = std::find_if(signs.begin(), signs.end(),
                                   [&](const auto& pair) { return cell.starts_with(pair.first); });
    if (digit != raised.end()) {
      result += text(was_raised ? "" : "^", "0123456789-+"[digit - raised.begin()]);
    } else {
      result += sign != signs.end() ? sign->second : cell.substr(0, 1);
    }
    was_raised = digit != raised.end();
    cell.remove_prefix(was_raised ? digit->size() : (sign != signs.end() ? sign->first.size() : 1));
  }
  return result;
}

/// Parses a cell as arithmetic, and fails unless all of it is. A bare a - b may be a range, so only
/// brackets may hold a sum.
class QuantityParser {
 public:
  QuantityParser(std::string_view cell, char mark)
      : source_(plain_arithmetic(cell.substr(0, 401))), rest_(source_), mark_(mark) {}

  std::optional<Quantity> quantity() {
    Quantity found{product()};
    if (take("~")) {
      const double spread = product();
      found.range = Interval{found.value - spread, found.value + spread};
    }
    const std::size_t bracket = std::min(rest_.find_first_of("(["), rest_.size());
    if (!found.range && rest_.find_first_of("0123456789", bracket) != std::string_view::npos) {
      found.words = rest_.substr(0, bracket);
      const std::string_view after = rest_.substr(bracket);
      rest_ = after;
      found.range = bracketed_range();
      if (!found.range) rest_ = after;
    }
    found.words += rest_;
    found.words = trimmed(found.words);
    const bool sound =
        std::isfinite(found.value) && (!found.range || found.range->contains(found.value));
    return sound && source_.size() <= 400 && is_plain_text(found.words) ? std::optional(found)
                                                                        : std::nullopt;
  }

  /// "0.07-0.64", with or without brackets.
  std::optional<Interval> whole_range() {
    const std::optional<Interval> found =
        rest_.find_first_of("([") == 0 ? bracketed_range() : range();
    return trimmed(rest_).empty() ? found : std::nullopt;
  }

 private:
  /// Words may follow a value, but none that would change it.
  static bool is_plain_text(std::string words) {
    for (const std::string_view power : {"^(-1)", "^-1", "-1", "1/"}) {
      for (std::size_t at = words.find(power); at != std::string::npos; at = words.find(power)) {
        const bool after_word = at > 0 && (is_letter(words[at - 1]) || words[at - 1] == ')');
        if (power != "1/" && !after_word) return false;
        words.replace(at, power.size(), " ");
      }
    }
    return (words.empty() || !words_in(words).empty()) &&
           words.find_first_of("0123456789%~^+<>=") == std::string::npos &&
           !words.starts_with('*') && !words.starts_with('-') &&
           !is_one_of(lowercase(words), "k m e x") &&
           !has_word(words,
                     "hundred thousand million millions billion mil mille cent cento ciento "
                     "percent to or x times");
  }

  bool take(std::string_view token) {
    const std::string_view next =
        rest_.substr(std::min(rest_.find_first_not_of(' '), rest_.size()));
    if (next.starts_with(token)) rest_ = next.substr(token.size());
    return next.starts_with(token);
  }

  /// An operator counts only if a number follows, since "/day" is a unit.
  bool take_operator(std::string_view token) {
    const std::string_view before = rest_;
    if (take(token) && !trimmed(rest_).empty() &&
        std::string_view("0123456789.(-+").find(trimmed(rest_)[0]) != std::string_view::npos)
      return true;
    rest_ = before;
    return false;
  }

  double atom() {
    if (++depth_ > 60) return std::nan("");
    if (take("-")) return -power();
    if (take("+")) return power();
    if (take("(")) {
      double sum = product();
      for (bool minus = false; (minus = take("-")) || take("+");)
        sum += (minus ? -1 : 1) * product();
      return take(")") ? sum : std::nan("");
    }
    return literal();
  }

  /// One number, with any marks between its thousands, its exponent and a per cent sign.
  double literal() {
    take("");
    std::size_t end = 0;
    const auto is_at = [&](std::size_t i, std::string_view any) {
      return i < rest_.size() && any.find(rest_[i]) != std::string_view::npos;
    };
    const auto is_digit_at = [&](std::size_t i) { return is_at(i, "0123456789"); };
    // A space or an apostrophe belongs to the number if exactly three digits follow it.
    const auto starts_group = [&](std::size_t i) {
      return i > 0 && is_at(i, " '") && is_digit_at(i + 1) && is_digit_at(i + 2) &&
             is_digit_at(i + 3) && !is_digit_at(i + 4);
    };
    while (is_digit_at(end) || (is_at(end, ".,") && is_digit_at(end + 1)) || starts_group(end))
      ++end;
    const std::size_t digits = end + (is_at(end + 1, "-+") ? 2 : 1);
    if (is_at(end, "eE") && is_at(digits, "0123456789"))
      end = std::min(rest_.find_first_not_of("0123456789", digits), rest_.size());
    std::string number(rest_.substr(0, end));
    rest_.remove_prefix(end);
    if (take("%")) number += '%';
    return parse_decimal(number, mark_).value_or(std::nan(""));
  }

  double power() {
    const double base = atom();
    if (!take("^")) return base;
    const double exponent = power();
    return std::isnan(base + exponent) ? std::nan("") : std::pow(base, exponent);
  }

  double product() {
    double value = power();
    while (std::isfinite(value)) {
      if (take_operator("/")) {
        value /= power();
      } else if (take_operator("*") || take_operator("x") || take_operator("X")) {
        value *= power();
      } else {
        // Rounded to 15 digits, so that 2.5 × 10^-3 is the 0.0025 that a clean file would give.
        return source_.find("10^") == std::string::npos
                   ? value
                   : parse_decimal(format_number(value, 15), '.').value_or(value);
      }
    }
    return std::nan("");
  }

  std::optional<Interval> range() {
    const double lower = product();
    if (!take("-") && !take("to") && !take(",") && !take(";") && !take("à") && !take("a"))
      return std::nullopt;
    const double upper = product();
    return lower <= upper ? std::optional(Interval{lower, upper}) : std::nullopt;
  }

  std::optional<Interval> bracketed_range() {
    const bool is_round = take("(");
    if (!is_round) take("[");
    for (const std::string_view label : {"95% CI", "95% CrI", "range", ":"}) take(label);
    const std::optional<Interval> found = range();
    return take(is_round ? ")" : "]") ? found : std::nullopt;
  }

  std::string source_;
  std::string_view rest_;
  char mark_;
  int depth_ = 0;
};

inline std::optional<Quantity> parse_quantity(std::string_view cell, char mark) {
  if (std::none_of(cell.begin(), cell.end(), is_digit)) return std::nullopt;
  if (const std::optional<double> number = parse_number(cell, mark)) return Quantity{*number};
  return QuantityParser(cell, mark).quantity();
}

inline bool is_quantity(std::string_view cell) {
  return parse_quantity(cell, '.') || parse_quantity(cell, ',');
}

/// Whether a cell is meant as a number, though it may not be readable as one.
inline bool starts_as_number(std::string_view cell) {
  const std::size_t first = cell.find_first_not_of("<>=~+-.,( ");
  return first != std::string_view::npos && is_digit(cell[first]);
}

/// The time dimension of a unit: a span of `days`, to the power `exponent`.
struct TimeUnit {
  int exponent = 0;
  double days = 0;  // 0 if it has none

  explicit TimeUnit(std::string_view unit) {
    const std::string plain = unaccented(plain_arithmetic(unit));
    bool divides = false;
    for (std::size_t at = 0; at < plain.size();) {
      std::size_t end = at;
      while (end < plain.size() && is_letter(plain[end])) ++end;
      const std::string word = plain.substr(at, end - at);
      divides = divides || plain[at] == '/' || is_one_of(word, "per par por");
      at = std::max(end, at + 1);
      const double length = days_in(word);
      if (length == 0) continue;
      days = length;
      const std::string_view after = std::string_view(plain).substr(
          std::min(plain.find_first_not_of("^() ", end), plain.size()));
      exponent +=
          divides || after.starts_with("-1") || word.ends_with("ly") || word == "annual" ? -1 : 1;
    }
  }

 private:
  static double days_in(std::string_view word) {
    if (is_one_of(word, "hour hours hr h heure heures hora horas hourly")) return 1.0 / 24;
    if (is_one_of(word, "day days d jour jours dia dias daily night")) return 1;
    if (is_one_of(word, "week weeks wk semaine semaines semana semanas weekly")) return 7;
    if (is_one_of(word, "month months mo mois mes meses monthly")) return 365.0 / 12;
    return is_one_of(
               word,
               "year years yr yrs y an ans annee annees ano anos annum yearly annual annually")
               ? 365
               : 0;
  }
};

}  // namespace malaria::detail
