// The tables that a request names, and which reading options go to which.
//
// A flag such as --sheet goes to the first that can use it of the action's own file, the parameter
// file, and the tables of --drive. An option after a file's name goes to that file alone.
#pragma once

#include "command/values.hpp"
#include "malaria/core/dynamic_model.hpp"
#include "malaria/io/read_parameters.hpp"
#include "malaria/io/read_series.hpp"

namespace command {

/// A file's contents. They are kept, since a pipe can be read only once.
inline const std::string& bytes_of(const std::string& path) {
  static std::map<std::string, std::string> files;
  if (!files.contains(path)) files.emplace(path, malaria::read_file(path));
  return files.at(path);
}

/// One table with its options.
class Input {
 public:
  std::string path;
  bool holds_parameters = false;
  ReadingWords options;
  /// The options whose flags go to another file, so that advice must not name those flags.
  std::set<std::string> flags_elsewhere{};

  /// Whether an option applies to this file. Throws if it does not, but follows the file's name.
  bool accepts(const malaria::ReadOptionInfo& option, bool is_driver) const {
    using Info = malaria::ReadOptionInfo;
    const bool is_workbook = bytes_of(path).starts_with("PK\3\4");
    const bool suits =
        option.files != (holds_parameters ? Info::Files::series : Info::Files::parameters) &&
        option.formats != (is_workbook ? Info::Formats::text : Info::Formats::workbooks);
    const bool needs_lag = suits && is_driver && option.name == "ends_period";
    if (suits && !needs_lag) return true;
    if (options.contains(std::string(option.name)))
      fail(option.name, " does not apply to ", path, needs_lag ? "; use lag=" : "");
    return false;
  }

  /// `origin` is the date of time 0, which applies if the table has dates.
  malaria::Series series(const std::string& origin = {}) const {
    const bool has_dates = !origin.empty() && !first_date().empty();
    return announced([&](malaria::ReadOptions with) {
      if (has_dates) with.start_date = origin;
      return malaria::parse_series(bytes_of(path), path, with);
    });
  }

  /// The date of its earliest row, or nothing.
  std::string first_date() const {
    return advising([&](const auto& with) { return parse_series(bytes_of(path), path, with); })
        .start_date;
  }

  malaria::ParameterFile<malaria::DynamicModel> parameters(
      const malaria::DynamicModel& model) const {
    return announced(
        [&](const auto& with) { return parse_parameters(bytes_of(path), path, with, model); });
  }

 private:
  /// An option whose flag goes to another file must be given after this file's name.
  std::string own_words(const malaria::Advice& advice) const {
    if (advice.name == "read_series_by")
      return ", or add them up with " + own_words({malaria::Advice::Kind::option, "total"});
    const std::string name(advice.name);
    if (!flags_elsewhere.contains(name)) return in_command_words(advice);
    return text(name, " (after the file's name, as in FILE,", name,
                malaria::find_read_option(name)->form.empty() ? ")" : "=...)");
  }

  /// Reads the file with all its options but one, and with its own words for advice.
  template <class Read>
  std::invoke_result_t<Read, malaria::ReadOptions> advising(const Read& read,
                                                            std::string_view without = {}) const {
    malaria::ReadOptions with;
    for (const auto& [name, value] : options) {
      if (name != without) malaria::find_read_option(name)->apply(with, value);
    }
    return malaria::with_wording(std::bind_front(&Input::own_words, this),
                                 [&] { return read(with); });
  }

  static auto contents_of(const malaria::Series& series) {
    return std::tuple(series.times, series.values, series.missing_times, series.start_date,
                      series.ends_period, series.understood);
  }
  static auto contents_of(const malaria::ParameterFile<malaria::DynamicModel>& file) {
    std::vector<double> values;
    for (const std::string& name : file.model.parameter_names())
      values.push_back(file.model.get(name));
    return std::pair(values, file.understood);
  }

  /// Says how the file was read, and which options made no difference. Finding those takes another
  /// reading for each, so it is left out for a large file.
  template <class Read>
  std::invoke_result_t<Read, malaria::ReadOptions> announced(const Read& read) const {
    auto found = advising(read);
    remark(text(path, ": ", found.understood));
    if (bytes_of(path).size() > 1'000'000) return found;
    for (const auto& option : options) {
      try {
        if (contents_of(advising(read, option.first)) == contents_of(found))
          warn({text(flag_of(option.first), " makes no difference to how ", path, " is read.")});
      } catch (const malaria::Error&) {
        continue;  // The file cannot be read without it, so it does make a difference.
      }
    }
    return found;
  }
};

inline Fields driver_fields(const std::string& value) {
  return {value, 2, {"period", "lag", "strength"}, true};
}

/// All the tables of a request. Throws if a reading option suits none of them.
struct Inputs {
  std::optional<Input> own;
  std::optional<Input> parameters;
  std::vector<Input> drivers;
  /// The value of --start-date, which belongs to the run and not to one file.
  std::string start_date;

  explicit Inputs(const Request& request) {
    std::vector<Input*> all;
    if (!request.file.empty())
      all.push_back(&own.emplace(Input{request.file, request.action == "study", {}}));
    if (!request.parameter_file.empty()) {
      // A file's own name may hold commas.
      const bool is_plain = std::filesystem::exists(request.parameter_file);
      const Fields fields(is_plain ? "" : request.parameter_file, 1, {}, true);
      all.push_back(&parameters.emplace(
          Input{is_plain ? request.parameter_file : fields.names[0], true, fields.reading}));
    }
    const std::size_t first_driver = all.size();
    for (const std::string& value : request.drivers)
      drivers.push_back({driver_fields(value).names[1], false, driver_fields(value).reading});
    for (Input& driver : drivers) all.push_back(&driver);
    for (const auto& option : malaria::all_read_options())
      option.name == "start_date" ? take_start_date(request, all)
                                  : hand_out(option, request, all, first_driver);
  }

 private:
  void take_start_date(const Request& request, const std::vector<Input*>& all) {
    for (const Input* input : all) {
      if (input->options.contains("start_date"))
        fail("start_date does not apply to ", input->path, " alone; use --start-date");
    }
    if (!request.reading.contains("start_date")) return;
    start_date = request.reading.find("start_date")->second;
    if (start_date.size() != 10 || !Clock{}.time_of(start_date))
      fail("--start-date is \"", start_date, "\", but must be a date written as 2021-06-01");
  }

  static void hand_out(const malaria::ReadOptionInfo& option, const Request& request,
                       const std::vector<Input*>& all, std::size_t first_driver) {
    const std::string name(option.name);
    const auto [first, end] = request.reading.equal_range(name);
    const bool is_shared = option.files == malaria::ReadOptionInfo::Files::parameters;
    std::optional<std::size_t> taker;
    for (std::size_t k = 0; k < all.size(); ++k) {
      Input& input = *all[k];
      if (!input.accepts(option, k >= first_driver)) continue;
      if (taker && *taker < first_driver && !is_shared) {
        input.flags_elsewhere.insert(name);
        continue;
      }
      taker = k;
      if (!input.options.contains(name)) input.options.insert(first, end);
    }
    if (first != end && !taker)
      fail(flag_of(name), " would have no effect: it applies to none of the files that are read");
  }
};

}  // namespace command
