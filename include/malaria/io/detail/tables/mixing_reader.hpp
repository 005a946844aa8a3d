// Reads a Mixing from a table of contacts or travel between strata.
#pragma once

#include <map>
#include <set>

#include "malaria/io/detail/tables/sheet.hpp"
#include "malaria/io/read_mixing.hpp"

namespace malaria::detail {

class MixingReader {
 public:
  MixingReader(Sheet sheet, const Strata* known)
      : sheet_(std::move(sheet)), is_closed_(known != nullptr) {
    for (Index i = 0; is_closed_ && i < known->size(); ++i) add_label(at(known->labels(), i));
  }

  Mixing read() {
    // Titles above the table have one cell.
    while (header_ + 1 < sheet_.rows() && sheet_.width(header_) < 2) ++header_;
    if (header_ + 1 >= sheet_.rows())
      sheet_.fail("it needs a header and at least one row below it");
    sheet_.learn_decimal_mark(header_ + 1);
    const bool are_strata_given = is_closed_;
    is_square() ? read_square() : read_pairs();
    if (!are_strata_given) refuse_unnamed_totals();
    return {labels_, links_};
  }

 private:
  /// In a larger table, totals are looked for only at its edges.
  static constexpr int small_table = 100;

  /// R leaves out the cell above the row names.
  Index first_label() const {
    return sheet_.width(header_) + 1 == sheet_.rows() - header_ &&
                   has_row_named(sheet_.cell(header_, 0))
               ? 0
               : 1;
  }

  bool has_row_named(std::string_view label) const {
    for (Index row = header_ + 1; row < sheet_.rows(); ++row) {
      if (unaccented(sheet_.cell(row, 0)) == unaccented(label)) return true;
    }
    return false;
  }

  Index origin_column() const {
    return sheet_.find_column(header_, {"from", "origin", "source", "home", "residence"});
  }

  bool is_square() const {
    return (sheet_.width(header_) != 3 && origin_column() < 0) ||
           has_row_named(sheet_.cell(header_, 1)) || has_row_named(sheet_.cell(header_, 2));
  }

  int add_label(std::string_view label) {
    const auto [place, is_new] =
        places_.try_emplace(std::string(label), static_cast<int>(labels_.size()));
    if (!is_new) return place->second;
    labels_.emplace_back(label);
    const auto [spelling, is_first] = spellings_.try_emplace(unaccented(label), place->second);
    if (!is_first) spelling->second = -1;
    return place->second;
  }

  /// A label as it was first spelled, if it differs from that only in case or accents.
  std::string_view as_known(std::string_view label) const {
    if (places_.contains(std::string(label))) return label;
    const auto found = spellings_.find(unaccented(label));
    return found != spellings_.end() && found->second >= 0 && is_closed_
               ? at(labels_, found->second)
               : label;
  }

  /// Whether the corner says that the rows are the destinations, as "to\from" does.
  bool is_transposed() const {
    for (const std::string& word : words_in(sheet_.cell(header_, 0))) {
      if (is_one_of(word, "from origin source home residence de depuis origem origen"))
        return false;
      if (is_one_of(word, "to destination target visited vers para destino")) return true;
    }
    return false;
  }

  /// Whether a row or a column is the total of the others, and no stratum.
  bool is_margin(std::string_view label) const {
    return (is_total_label(label) || has_word(label, "total totals")) &&
           !places_.contains(std::string(label));
  }

  /// Whether every entry to stratum s, or with `transposed` from it, is the sum of at least two
  /// others in its line. It is nothing if there is no such entry.
  std::optional<bool> sums_the_others(int s, bool transposed) const {
    constexpr double rounding = 0.01;
    List<double> own(std::ssize(labels_), -1.0);
    List<double> others(own.size());
    for (const Mixing::Link& link : links_) {
      const auto [line, across] =
          transposed ? std::pair{link.to, link.from} : std::pair{link.from, link.to};
      across == s ? own[line] = link.weight : others[line] += link.weight;
    }
    const Indices lines = indices_where(own.size(), [&](Index k) { return own[k] > 0; });
    if (lines.empty()) return std::nullopt;
    const auto is_sum = [&](Index k) { return relative_difference(own[k], others[k]) < rounding; };
    return lines.size() >= std::max<Index>(own.size() - 1, 2) &&
           std::all_of(lines.begin(), lines.end(), is_sum);
  }

  /// Totals under a label that we do not know would become a stratum. They could also be one by
  /// chance, so they are not skipped. Where several strata look like totals, as in a ring, none is.
  void refuse_unnamed_totals() const {
    const auto is_total = [&](int s) {
      const std::optional<bool> of_rows = sums_the_others(s, false);
      const std::optional<bool> of_columns = sums_the_others(s, true);
      return (of_rows || of_columns) && of_rows.value_or(true) && of_columns.value_or(true);
    };
    const int count = static_cast<int>(labels_.size());
    List<int> totals;
    for (int s = 0; s < count && count > 2; ++s) {
      const bool is_worth_testing = count <= small_table || s == 0 || s == count - 1;
      if (is_worth_testing && is_total(s)) totals.push_back(s);
    }
    if (totals.size() != 1) return;
    sheet_.fail(Sheet::quoted(at(labels_, totals[0])),
                " holds the sums of the other entries; label it "
                "\"Total\" to skip it, or pass the strata if it is one of them");
  }

  int stratum(Index row, Index column) {
    const std::string_view label = as_known(sheet_.cell(row, column));
    if (label.empty()) sheet_.fail_at(row, "cell ", column + 1, " needs the name of a stratum");
    if (is_closed_ && !places_.contains(std::string(label))) {
      sheet_.fail_at(
          row, "no stratum is named ", Sheet::quoted(label),
          suggestion(label, std::ssize(labels_), [&](Index i) { return at(labels_, i); }));
    }
    return add_label(label);
  }

  void add(int from, int to, Index row, Index column) {
    const std::string what = text("the entry from ", Sheet::quoted(at(labels_, from)), " to ",
                                  Sheet::quoted(at(labels_, to)));
    const double weight = sheet_.number(row, column, what);
    if (!admits(nonnegative, weight)) sheet_.fail_at(row, broken_rule(what, weight, nonnegative));
    links_.push_back({from, to, weight});
  }

  void read_square() {
    const Index first = first_label();
    const bool transposes = first == 1 && is_transposed();
    List<int> columns;
    std::set<int> headed;
    for (Index c = first; c < sheet_.width(header_); ++c) {
      columns.push_back(is_margin(sheet_.cell(header_, c)) ? -1 : stratum(header_, c));
      if (columns.back() >= 0 && !headed.insert(columns.back()).second)
        sheet_.fail_at(header_, "two columns are headed ", Sheet::quoted(sheet_.cell(header_, c)));
    }
    is_closed_ = true;
    for (Index row = header_ + 1; row < sheet_.rows(); ++row) {
      sheet_.require_width(row, columns.size() + 1);
      if (is_margin(sheet_.cell(row, 0))) continue;
      const int from = stratum(row, 0);
      if (headed.erase(from) == 0)
        sheet_.fail_at(row, Sheet::quoted(sheet_.cell(row, 0)), " has two rows, or no column");
      for (Index c = 0; c < columns.size(); ++c) {
        // A table of travel often leaves its diagonal blank.
        if (columns[c] < 0 || (columns[c] == from && is_missing(sheet_.cell(row, c + 1)))) continue;
        transposes ? add(columns[c], from, row, c + 1) : add(from, columns[c], row, c + 1);
      }
    }
    if (!headed.empty())
      sheet_.fail(Sheet::quoted(at(labels_, *headed.begin())), " has a column but no row");
  }

  void read_pairs() {
    const Index origin = origin_column();
    const Index destination =
        sheet_.find_column(header_, {"to", "destination", "target", "visited"});
    if (origin < 0 || destination < 0) {
      sheet_.fail_at(header_,
                     "a list of pairs needs columns headed \"from\" and \"to\", and a square table "
                     "a row for each column");
    }
    const Index width = sheet_.width(header_);
    const Indices amounts = indices_where(width, [&](Index c) {
      return c != origin && c != destination &&
             (width == 3 || starts_as_number(sheet_.cell(header_ + 1, c)));
    });
    if (amounts.size() != 1)
      sheet_.fail_at(header_, "a list of pairs needs one column of numbers, but has ",
                     amounts.size());
    std::map<std::pair<int, int>, Index> rows;
    for (Index row = header_ + 1; row < sheet_.rows(); ++row) {
      sheet_.require_width(row, width);
      if (is_margin(sheet_.cell(row, origin)) || is_margin(sheet_.cell(row, destination))) continue;
      const int from = stratum(row, origin);
      const int to = stratum(row, destination);
      const auto [earlier, is_new] = rows.try_emplace({from, to}, row);
      if (!is_new)
        sheet_.fail_at(row, "this pair is given twice; first on line ",
                       sheet_.line(earlier->second));
      add(from, to, row, amounts[0]);
    }
  }

  Sheet sheet_;
  bool is_closed_;  // whether the strata are given, so that new labels are refused
  Index header_ = 0;
  std::vector<std::string> labels_;
  std::map<std::string, int> places_;
  std::map<std::string, int>
      spellings_;  // the same without case and accents; -1 where two are alike
  std::vector<Mixing::Link> links_;
};

template <class>
Mixing parse_mixing(std::string_view bytes, const std::string& file, const Strata* known,
                    const ReadOptions& options) {
  const UntrappedArithmetic untrapped;
  return MixingReader(Sheet(bytes, file, options), known).read();
}

}  // namespace malaria::detail
