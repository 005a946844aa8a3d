// Results as figures, drawn by gnuplot or Graphviz.
#pragma once

#include <sys/wait.h>
#include <unistd.h>

#include <cstdlib>
#include <iostream>

#include "command/values.hpp"
#include "malaria/io/detail/numbers.hpp"
#include "malaria/io/files.hpp"
#include "support/plot.hpp"

namespace command {

inline std::string figure_kind(const std::string& file) {
  const std::string extension =
      malaria::detail::lowercase(std::filesystem::path(file).extension().string());
  if (extension != ".png" && extension != ".svg" && extension != ".pdf")
    fail(file, ": a figure must end in .png, .svg or .pdf");
  return extension.substr(1);
}

/// Pipes `source` through a tool into a file. No name of the user's reaches the shell, and a
/// failure leaves the file as it was.
inline void draw_with(const std::string& tool, const std::string& source, const std::string& file) {
  using File = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;
  const File input(std::tmpfile(), &std::fclose);
  const File complaints(std::tmpfile(), &std::fclose);
  if (!input || !complaints ||
      std::fwrite(source.data(), 1, source.size(), input.get()) != source.size() ||
      std::fseek(input.get(), 0, SEEK_SET) != 0)
    fail("no temporary file can be written");
  const auto contents = [](std::FILE* stream) {
    std::string bytes;
    for (int c = 0; (c = std::fgetc(stream)) != EOF;) bytes += static_cast<char>(c);
    return bytes;
  };
  std::FILE* const pipe = popen(text("LC_ALL=C.UTF-8 ", tool, " < /dev/fd/", fileno(input.get()),
                                     " 2> /dev/fd/", fileno(complaints.get()))
                                    .c_str(),
                                "r");
  if (pipe == nullptr) fail("no program can be started to draw ", file);
  const std::string picture = contents(pipe);
  const int status = pclose(pipe);
  const std::string program = tool.substr(0, tool.find(' '));
  constexpr int not_found = 127;  // the shell's status
  if (WEXITSTATUS(status) == not_found)
    fail('`', program, "` is needed to draw ", file, "; is it installed?");
  if (status != 0 || picture.empty()) {
    std::string reason =
        std::fseek(complaints.get(), 0, SEEK_SET) == 0 ? contents(complaints.get()) : "";
    reason.erase(reason.find_last_not_of(" \n") + 1);
    fail('`', program, "` could not draw ", file, ": ",
         reason.empty() ? "the picture is empty" : reason.substr(reason.rfind('\n') + 1));
  }
  malaria::write_file(file, picture);
}

/// The user's own start-up file for gnuplot is not read, since it may redirect the picture.
inline void draw(const std::vector<example::Plot>& panels, const std::string& file) {
  draw_with("gnuplot -d",
            example::figure_script(panels, panels.size() > 2 ? 2 : 1, figure_kind(file)), file);
}

/// A horizontal axis of time, which shows dates where the run has a calendar.
struct TimeAxis {
  Clock clock;
  malaria::Interval span;

  /// gnuplot counts dates in seconds.
  double place(double time) const { return clock.has_dates() ? 86'400 * clock.day_of(time) : time; }
  std::vector<double> places(std::vector<double> times) const {
    for (double& time : times) time = place(time);
    return times;
  }

  example::Plot plot(const std::string& title, const std::string& quantity) const {
    example::Plot result(title, clock.has_dates() ? "" : "time", quantity);
    const double days = span.upper - span.lower;
    if (!clock.has_dates()) return result;
    // Tics fall on the first days of years or months, and there are about six.
    const int years = static_cast<int>(days / 365 / 6) + 1;
    std::string tics;
    const int year = malaria::detail::civil_date(clock.day_of(span.lower)).year;
    const int months = days > 1095 ? 12 * years : (days > 540 ? 6 : (days > 180 ? 3 : 1));
    const double first = malaria::detail::day_number(year, 1, 1).value_or(clock.day_of(span.lower));
    for (int k = 0;; ++k) {
      const double day = days < 62 ? std::ceil(clock.day_of(span.lower)) + k * std::ceil(days / 5)
                                   : malaria::detail::month_start(first, k * months);
      if (day > clock.day_of(span.upper)) break;
      malaria::detail::list_item(tics, text('"',
                                            malaria::detail::iso_date(day).substr(
                                                0, days < 62 ? 10 : (months >= 12 ? 4 : 7)),
                                            "\" ", format_number(86'400 * day, 15)));
    }
    return result.with(text("set rmargin 5\nset xtics (", tics, ')'));
  }

  /// The label of a count, with its period where that has a name.
  std::string per_period(const std::string& quantity, double days, int months) const {
    const std::map<double, std::string> by_days{{1, " per day"}, {7, " per week"}};
    const std::map<int, std::string> by_months{
        {1, " per month"}, {3, " per quarter"}, {12, " per year"}};
    if (!clock.has_dates()) return quantity;
    if (by_months.contains(months)) return quantity + by_months.at(months);
    return by_days.contains(days) ? quantity + by_days.at(days) : quantity;
  }

  /// A dashed vertical line with a label at its top.
  void mark(example::Plot& plot, double time, const std::string& label) const {
    const std::string x = format_number(place(time), 15);
    const bool is_late = time > (span.lower + span.upper) / 2;
    plot.with(text("set arrow from ", x, ", graph 0 to ", x,
                   ", graph 1 nohead dt 2 front\nset label ", example::literal(label), " at ", x,
                   ", graph 0.97 front ", is_late ? "right offset -1" : "left offset 1"));
  }
};

}  // namespace command
