// Reads a saved fit. Its record goes through the reader of all tables, so that it may have been
// opened and saved again.
#pragma once

#include "malaria/io/detail/saved_fits/record.hpp"
#include "malaria/io/detail/tables/sheet.hpp"
#include "malaria/io/fit_files.hpp"
#include "malaria/io/model_file.hpp"

namespace malaria::detail {

template <class Use>
class FitRecordReader {
 public:
  FitRecordReader(std::string_view bytes, const std::string& file, SavedFit& fit)
      : sheet_(bytes, file, {}), fit_(fit) {
    // A whole record ends with an empty cell, so one that ends within a number has been cut.
    ends_in_number_ = !bytes.empty() && is_digit(bytes.back());
  }

  void read() {
    require_format();
    if (ends_in_number_) refuse_damage();
    sheet_.learn_decimal_mark(1);
    for (Index row = 2; row < sheet_.rows(); ++row) take(row);
    take_fields();
    const auto is_like_best = [&](const FitDraw& draw) {
      return draw.start.size() == fit_.draws[0].start.size() &&
             draw.parameters.size() == fit_.draws[0].parameters.size();
    };
    if (fit_.draws.empty() || !std::all_of(fit_.draws.begin(), fit_.draws.end(), is_like_best))
      refuse_damage();
  }

 private:
  enum Column : Index { part_column, draw_column, name_column, value_column, text_column };

  template <class... Parts>
  [[noreturn]] void refuse(const Parts&... parts) const {
    sheet_.fail(parts..., "; ", mention("save_fit"), " writes it anew");
  }
  [[noreturn]] void refuse_damage() const { refuse("it is cut short or damaged"); }
  [[noreturn]] void refuse_row(Index row) const {
    refuse("its row ", sheet_.line(row), " is not understood");
  }

  double number(Index row, Index column) const {
    if (!is_number(sheet_.cell(row, column)))
      row + 1 == sheet_.rows() ? refuse_damage() : refuse_row(row);
    return sheet_.number(row, column, "the value");
  }

  void require_format() const {
    if (sheet_.headers(0) != R"("part", "draw", "name", "value", "text")" || sheet_.rows() < 2 ||
        sheet_.cell(1, part_column) != "format")
      refuse("it is not the record of a fit");
    const double format = number(1, value_column);
    if (format != fit_record_format)
      refuse("its format is ", format, ", but this version reads format ", fit_record_format);
  }

  void take(Index row) {
    const std::string_view part = sheet_.cell(row, part_column);
    const std::string name(sheet_.cell(row, name_column));
    if (part == "fit") {
      field_rows_[name] = row;
      return;
    }
    const double value = number(row, value_column);
    if (part == "data") {
      fit_.data[number(row, name_column)] = value;
      return;
    }
    // The reporting fraction is the first row of each draw.
    if (part == "reporting") fit_.draws.push_back({{}, {}, value, 0});
    if (fit_.draws.empty() ||
        number(row, draw_column) + 1 != static_cast<double>(fit_.draws.size()))
      refuse_row(row);
    FitDraw& draw = fit_.draws.back();
    if (part == "dispersion") {
      draw.dispersion = value;
    } else if (part == "start" || part == "parameter") {
      (part == "start" ? draw.start : draw.parameters)[name] = value;
    } else if (part != "reporting") {
      refuse_row(row);
    }
  }

  Index row_of(const std::string& field) const {
    if (!field_rows_.contains(field)) refuse_damage();
    return field_rows_.at(field);
  }
  std::string text_of(const std::string& field) const {
    return std::string(sheet_.cell(row_of(field), text_column));
  }
  double number_of(const std::string& field) const { return number(row_of(field), value_column); }

  void take_fields() {
    fit_.calendar = {text_of("start_date")};
    fit_.quantity = text_of("quantity");
    fit_.flow = text_of("flow");
    fit_.observed = text_of("observed");
    fit_.doubt = text_of("doubt");
    fit_.table_end = text_of("table_end");
    fit_.population = number_of("population");
    fit_.start_time = number_of("start_time");
    fit_.end_time = number_of("end_time");
    fit_.interval = number_of("interval");
    const double months = number_of("months");
    const auto* const likelihood =
        std::find(likelihood_words.begin(), likelihood_words.end(), text_of("likelihood"));
    const bool has_whole_months = months >= 0 && months <= 12 && months == std::floor(months);
    const bool has_calendar = !fit_.calendar.has_dates() || from_iso_date(fit_.calendar.start_date);
    if (!(fit_.interval > 0) || !has_whole_months || !has_calendar ||
        likelihood == likelihood_words.end())
      refuse_damage();
    fit_.months = static_cast<int>(months);
    fit_.likelihood = static_cast<Likelihood>(likelihood - likelihood_words.begin());
  }

  Later<Use, Sheet> sheet_;
  SavedFit& fit_;
  bool ends_in_number_ = false;
  std::map<std::string, Index> field_rows_;  // the rows of the part "fit", by their names
};

template <class Use>
SavedFit read_fit_files(const std::filesystem::path& path) {
  const UntrappedArithmetic untrapped;
  const std::filesystem::path record = fit_record_path(path);
  std::error_code unreadable;
  if (!std::filesystem::exists(record, unreadable))
    fail(record.string(), " is missing; ", advise_use("save_fit", "save_fit"),
         " writes it beside the model");
  SavedFit fit{DynamicModel(read_model_text<Use>(read_bytes<Use>(path), path.string()))};
  FitRecordReader<Use>(read_bytes<Use>(record), record.string(), fit).read();
  explain_few_draws(fit);
  // A model file of format 1 or 2 does not say when its start holds.
  set_start_time<Use>(data_of(fit.model).recorded, fit.start_time);
  return fit;
}

}  // namespace malaria::detail
