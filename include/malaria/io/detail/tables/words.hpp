// Recognises headers and the names of months in English, French, Portuguese and Spanish.
#pragma once

#include <algorithm>
#include <string>
#include <string_view>

#include "malaria/core/detail/names.hpp"

namespace malaria::detail {

/// In lower case, and without the accents of Latin-1 or combining ones.
inline std::string unaccented(std::string_view words) {
  constexpr std::string_view latin = "aaaaaa?ceeeeiiii?nooooo?ouuuuy??";
  std::string result;
  for (std::size_t i = 0; i < words.size(); ++i) {
    const auto next = static_cast<unsigned char>(i + 1 < words.size() ? words[i + 1] : 0);
    if (words[i] == '\xc3' && latin[next % 32] != '?') {
      result += latin[next % 32];
      ++i;
    } else if (words[i] == '\xcc') {
      ++i;
    } else {
      result += words[i];
    }
  }
  return lowercase(result);
}

/// A header or name without case, accents, spaces, underscores or a bracketed unit.
inline std::string folded(std::string_view cell) {
  std::string result =
      unaccented(cell.substr(0, std::min(cell.find_first_of("([", 1), std::size_t{200})));
  std::erase_if(result, [](char c) {
    return std::string_view(" _-.:\n\t{}\\$").find(c) != std::string_view::npos;
  });
  return result;
}

inline bool is_letter(char c) { return c >= 'a' && c <= 'z'; }

/// Whether `word` is in a list with a space between its words.
inline bool is_one_of(std::string_view word, std::string_view list) {
  for (std::size_t first = 0; first < list.size();) {
    const std::size_t end = std::min(list.find(' ', first), list.size());
    if (list.substr(first, end - first) == word) return true;
    first = end + 1;
  }
  return false;
}

/// The runs of letters, unaccented. A capital after a small letter starts a new one.
inline List<std::string> words_in(std::string_view cell) {
  std::string spaced;
  for (const char c : cell.substr(0, 200)) {
    if (c >= 'A' && c <= 'Z' && !spaced.empty() && is_letter(spaced.back())) spaced += ' ';
    spaced += c;
  }
  List<std::string> words{""};
  for (const char c : unaccented(spaced)) {
    if (is_letter(c)) {
      words.back() += c;
    } else if (!words.back().empty()) {
      words.emplace_back();
    }
  }
  if (words.back().empty()) words.pop_back();
  return words;
}

inline bool has_word(std::string_view cell, std::string_view list) {
  const List<std::string> words = words_in(cell);
  return std::any_of(words.begin(), words.end(),
                     [&](const std::string& word) { return is_one_of(word, list); });
}

/// The month that a word spells, or shortens to three letters or more; or 0.
inline int month_number(std::string_view word) {
  constexpr Array<std::string_view, 49> names{
      {"january",  "february",  "march",      "april",    "may",       "june",      "july",
       "august",   "september", "october",    "november", "december",  "janvier",   "fevrier",
       "mars",     "avril",     "mai",        "juin",     "juillet",   "aout",      "septembre",
       "octobre",  "novembre",  "decembre",   "janeiro",  "fevereiro", "marco",     "abril",
       "maio",     "junho",     "julho",      "agosto",   "setembro",  "outubro",   "novembro",
       "dezembro", "enero",     "febrero",    "marzo",    "abril",     "mayo",      "junio",
       "julio",    "agosto",    "septiembre", "octubre",  "noviembre", "diciembre", "setiembre"}};
  if (word.size() < 3 || word == "jui") return 0;
  for (Index i = 0; i < names.size(); ++i) {
    if (names[i].starts_with(word)) return i == 48 ? 9 : static_cast<int>(i % 12) + 1;
  }
  return 0;
}

inline bool is_total_label(std::string_view cell) {
  return is_one_of(folded(cell),
                   "total totals sum grandtotal subtotal totaux totales totalgeneral totalgeral "
                   "soma suma somme");
}

inline constexpr std::string_view week_words =
    "week weeks wk epiweek isoweek mmwrweek weekno weeknum weeknumber semaine semana sem se";
inline constexpr std::string_view month_words = "month months mon mo mth mnth mois mes yearmonth";
inline constexpr std::string_view year_words =
    "year years yr yyyy isoyear epiyear mmwryear annee an ano anio";

/// Whether a header says that its dates are the last days of their periods.
inline bool names_an_end(std::string_view header) {
  return has_word(header,
                  "end ending ended ends enddate weekending periodend fin fim final terminant");
}

/// Whether a header says that its dates tell when a record was made, and not what it is about.
inline bool names_an_edit(std::string_view header) {
  return has_word(header,
                  "modified updated lastupdated created edited extracted exported downloaded "
                  "submitted entered published");
}

/// What a column's header says that it holds.
enum class Heading { other, time, date, year, season, quarter, month, week, day };

inline Heading heading_of(std::string_view header) {
  // Words that may stand beside the one that tells the time. A header with any other word, such as
  // "Cases per week", is not that of a time.
  constexpr std::string_view beside =
      "iso epi mmwr epidemiological epidemiologique epidemiologica calendar budget fiscal "
      "financial reporting report number num no "
      "n of the de del do da la name id code start starting beginning end ending onset "
      "notification notificacion notificacao";
  if (is_one_of(folded(header),
                "time t period periode periodo timeperiod periodid periodcode periodname temps "
                "tiempo tempo"))
    return Heading::time;
  if (folded(header) == "data" ||
      has_word(header, "date fecha datetime timestamp dt startdate enddate"))
    return Heading::date;
  Heading found = Heading::other;
  for (const std::string& word : words_in(header.substr(0, header.find('(', 1)))) {
    Heading own = Heading::other;
    if (is_one_of(word, year_words)) own = Heading::year;
    if (is_one_of(word, "season saison temporada epoca")) own = Heading::season;
    if (is_one_of(word, "quarter qtr trimestre")) own = Heading::quarter;
    if (is_one_of(word, month_words)) own = Heading::month;
    if (is_one_of(word, week_words)) own = Heading::week;
    if (is_one_of(word, "day days dy dd jour dia doy")) own = Heading::day;
    if (own == Heading::other && !is_one_of(word, beside)) return Heading::other;
    found = std::max(found, own);
  }
  // "Under 5 years" and "1-4 years" are ages.
  const bool has_digit = header.find_first_of("0123456789") < header.find('(', 1);
  return has_digit ? Heading::other : found;
}

}  // namespace malaria::detail
