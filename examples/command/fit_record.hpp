// What a projection needs to know of a fit, beyond the fitted model. It is kept beside the model
// file, as CSV. docs/command.md describes the format.
#pragma once

#include "command/table.hpp"
#include "command/values.hpp"
#include "malaria/io/files.hpp"

namespace command {

struct FitRecord {
  /// One plausible set of values: the parameters that were estimated, and what follows from them.
  struct Draw {
    std::map<std::string, double> parameters;
    /// The state at `start_time`.
    std::map<std::string, double> start;
    double reporting = 1;
    double dispersion = 0;
  };

  Clock clock;
  /// The header of the data, and what they measure: either a flow or an observed quantity.
  std::string quantity;
  std::string flow;
  std::string observed;
  std::string likelihood;
  double population = 0;
  double start_time = 0;
  /// Where the fitted rows end.
  double end_time = 0;
  /// The length of a row's period, and its calendar months if it has whole ones.
  double interval = 0;
  double months = 0;
  /// When the first table to run out does so, as a time or a date; empty if none does.
  std::string table_end;
  /// The data, each at the start of its period.
  std::map<double, double> data;
  /// Draw 0 is the best fit, and the others are from the posterior.
  std::vector<Draw> draws;
  /// Why there are no others, if there are none.
  std::string doubt;

  static std::filesystem::path path_beside(const std::string& model) { return model + ".fit.csv"; }

  static bool is_beside(const std::string& model) {
    return std::filesystem::exists(path_beside(model));
  }

  /// The quantity, with the period that a count is over where that has a name.
  std::string axis_label() const {
    const std::map<double, std::string> days{{1, " per day"}, {7, " per week"}};
    const std::map<double, std::string> whole{
        {1, " per month"}, {3, " per quarter"}, {12, " per year"}};
    if (!observed.empty() || !clock.has_dates()) return quantity;
    return quantity + (whole.contains(months) ? whole.at(months)
                                              : (days.contains(interval) ? days.at(interval) : ""));
  }

  std::string csv() const {
    malaria::detail::CsvText out;
    out.row("part", "draw", "name", "value", "text");
    out.row("format", 0, "", 1, "");
    for (const auto& [name, field] : texts_of(*this)) out.row("fit", 0, name, "NA", *field);
    for (const auto& [name, field] : numbers_of(*this)) out.row("fit", 0, name, *field, "");
    for (const auto& [time, value] : data) out.row("data", 0, time, value, "");
    for (std::size_t k = 0; k < draws.size(); ++k) {
      out.row("reporting", k, "", draws[k].reporting, "");
      out.row("dispersion", k, "", draws[k].dispersion, "");
      for (const auto& [name, value] : draws[k].parameters)
        out.row("parameter", k, name, value, "");
      for (const auto& [name, value] : draws[k].start) out.row("start", k, name, value, "");
    }
    return out.contents;
  }

  static FitRecord read(const std::string& model) {
    const std::string path = path_beside(model).string();
    if (!is_beside(model))
      fail(path, " is missing; `malaria fit --save ", model, "` writes it beside the model");
    try {
      return parse(malaria::detail::read_bytes(path));
    } catch (const malaria::Error& error) {
      fail(path, ": ", error.what(), "; `malaria fit --save` writes it anew");
    }
  }

 private:
  template <class Self,
            class Text = std::conditional_t<std::is_const_v<Self>, const std::string, std::string>>
  static std::map<std::string, Text*> texts_of(Self& self) {
    return {{"start_date", &self.clock.start_date},
            {"quantity", &self.quantity},
            {"flow", &self.flow},
            {"observed", &self.observed},
            {"likelihood", &self.likelihood},
            {"doubt", &self.doubt},
            {"table_end", &self.table_end}};
  }
  template <class Self,
            class Number = std::conditional_t<std::is_const_v<Self>, const double, double>>
  static std::map<std::string, Number*> numbers_of(Self& self) {
    return {{"population", &self.population},
            {"start_time", &self.start_time},
            {"end_time", &self.end_time},
            {"interval", &self.interval},
            {"months", &self.months}};
  }

  static FitRecord parse(std::string bytes) {
    std::erase(bytes, '\r');
    if (bytes.starts_with("\xef\xbb\xbf")) bytes.erase(0, 3);
    if (!bytes.starts_with("part,draw,name,value,text\nformat,0,"))
      fail("it is not the record of a fit");
    const Table table(std::move(bytes));
    if (!table.is_sound()) fail("it is cut short or damaged");
    const Words parts = table.cells("part");
    const Words names = table.cells("name");
    const Words texts = table.cells("text");
    const std::vector<double> draws = table.numbers("draw");
    const std::vector<double> values = table.numbers("value");
    if (values[0] != 1) fail("its format is ", values[0], ", but this version reads format 1");
    FitRecord record;
    std::set<std::string> fields;
    for (std::size_t row = 1; row < parts.size(); ++row) {
      if (parts[row] == "fit") fields.insert(names[row]);
      if (parts[row] == "fit" && texts_of(record).contains(names[row])) {
        *texts_of(record)[names[row]] = texts[row];
      } else if (!std::isfinite(values[row]) ||
                 !record.take(parts[row], draws[row], names[row], values[row])) {
        fail("its row ", row + 2, " is not understood");
      }
    }
    const auto is_like_last = [&](const Draw& draw) {
      return draw.start.size() == record.draws.back().start.size() &&
             draw.parameters.size() == record.draws.back().parameters.size();
    };
    if (fields.size() != texts_of(record).size() + numbers_of(record).size() ||
        record.draws.empty() ||
        !std::all_of(record.draws.begin(), record.draws.end(), is_like_last) ||
        !(record.interval > 0) ||
        !(record.months >= 0 && record.months <= 12 &&
          record.months == std::floor(record.months)) ||
        (record.clock.has_dates() && !malaria::detail::from_iso_date(record.clock.start_date)))
      fail("it is cut short or damaged");
    return record;
  }

  /// Takes in a row that holds a number, and says whether it made sense.
  bool take(const std::string& part, double draw, const std::string& name, double value) {
    if (part == "fit" && numbers_of(*this).contains(name)) {
      *numbers_of(*this)[name] = value;
    } else if (part == "data") {
      data[number_in(name, "a time")] = value;
    } else if (part == "reporting" && draw == static_cast<double>(draws.size())) {
      draws.push_back({{}, {}, value, 0});
    } else if (draws.empty() || draw + 1 != static_cast<double>(draws.size())) {
      return false;
    } else if (part == "dispersion") {
      draws.back().dispersion = value;
    } else {
      (part == "start" ? draws.back().start : draws.back().parameters)[name] = value;
      return part == "start" || part == "parameter";
    }
    return true;
  }
};

}  // namespace command
