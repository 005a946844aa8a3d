// Results as figures, drawn by gnuplot or Graphviz.
#pragma once

#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <cstdlib>
#include <map>
#include <memory>

#include "malaria/core/interval.hpp"
#include "malaria/core/run_calendar.hpp"
#include "malaria/io/files.hpp"
#include "support/plot.hpp"

namespace example {

inline std::string figure_kind(const std::string& file) {
  std::string extension = std::filesystem::path(file).extension().string();
  for (char& c : extension) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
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
inline void draw(const std::vector<Plot>& panels, const std::string& file) {
  draw_with("gnuplot -d", figure_script(panels, panels.size() > 2 ? 2 : 1, figure_kind(file)),
            file);
}

/// A horizontal axis of time, which shows dates where the run has a calendar.
struct TimeAxis {
  malaria::RunCalendar clock;
  malaria::Interval span;

  /// gnuplot counts dates in seconds.
  double place(double time) const { return clock.has_dates() ? 86'400 * clock.day_of(time) : time; }
  std::vector<double> places(std::vector<double> times) const {
    for (double& time : times) time = place(time);
    return times;
  }

  Plot plot(const std::string& title, const std::string& quantity) const {
    Plot result(title, clock.has_dates() ? "" : "time", quantity);
    if (!clock.has_dates()) return result;
    const double days = span.upper - span.lower;
    const int months = months_between_tics(days);
    const std::size_t letters = months == 0 ? 10 : (months >= 12 ? 4 : 7);  // of 2021-06-01
    std::string tics;
    for (int k = 0; tic(k, months) <= span.upper; ++k) {
      tics += text(k > 0 ? ", \"" : "\"", clock.label(tic(k, months)).substr(0, letters), "\" ",
                   format_number(place(tic(k, months)), 15));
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
  void mark(Plot& plot, double time, const std::string& label) const {
    const std::string x = format_number(place(time), 15);
    const bool is_late = time > (span.lower + span.upper) / 2;
    plot.with(text("set arrow from ", x, ", graph 0 to ", x,
                   ", graph 1 nohead dt 2 front\nset label ", literal(label), " at ", x,
                   ", graph 0.97 front ", is_late ? "right offset -1" : "left offset 1"));
  }

 private:
  /// The spacing that gives about six tics. With 0 they are days apart.
  static int months_between_tics(double days) {
    if (days > 1095) return 12 * (static_cast<int>(days / 365 / 6) + 1);
    if (days > 180) return days > 540 ? 6 : 3;
    return days < 62 ? 0 : 1;
  }

  /// The time of tic k. Those that are months apart count from the first New Year's Day.
  double tic(int k, int months) const {
    namespace chrono = std::chrono;
    if (months == 0) return std::ceil(span.lower) + k * std::ceil((span.upper - span.lower) / 5);
    const chrono::sys_days first(chrono::days(std::lround(std::floor(clock.day_of(span.lower)))));
    const chrono::year_month_day new_year = chrono::year_month_day(first).year() / 1 / 1;
    const chrono::sys_days day = new_year + chrono::months(k * months);
    return static_cast<double>(day.time_since_epoch().count()) - clock.day_of(0);
  }
};

}  // namespace example
