// The figures that several actions draw: runs, branches of equilibria, and the flow diagram.
#pragma once

#include "command/subject.hpp"
#include "support/table_plots.hpp"

namespace command {

using malaria::ResultTable;

/// Up to `most` of the infected compartments, or of all if there are none.
inline Words infected_names(const DynamicModel& model, std::size_t most) {
  Words names = model.infected_names();
  if (names.empty()) names = model.compartment_names();
  names.resize(std::min(names.size(), most));
  return names;
}

/// What a figure of a run shows unless --show says: what the model observes, and its compartments.
inline Words worth_drawing(const DynamicModel& model) {
  Words names = model.observed_names();
  names.resize(std::min<std::size_t>(names.size(), model.size() <= 8 ? 4 : 12));
  if (model.size() > 8 && !names.empty()) return names;
  for (const std::string& name :
       model.size() <= 8 ? model.compartment_names() : infected_names(model, 8)) {
    if (!has(names, name)) names.push_back(name);
  }
  return names;
}

/// One run, or one set of stochastic runs.
struct Run {
  DynamicModel model;
  ResultTable printed;
  /// All columns at the printed times, over which new cases are counted, and on a fine grid.
  ResultTable rows;
  ResultTable curves;
  TimeAxis axis;
  /// What tells it from other runs in a figure.
  std::string label{};
};

/// The points of one column, with a line for each of the first hundred stochastic runs.
inline std::array<std::vector<double>, 2> points_of(const Run& run, const std::string& name,
                                                    bool is_count, bool is_stochastic) {
  const ResultTable& table = is_count ? run.rows : run.curves;
  const std::string& time = table.headers()[is_stochastic ? 1 : 0];
  const std::vector<double> first = table.numbers(table.headers()[0]);
  const std::vector<double> times = table.numbers(time);
  return lines_by(
      table, is_stochastic ? first : std::vector<double>{}, time, name, [&](std::size_t row) {
        return (!is_stochastic || first[row] < 100) && (!is_count || times[row] > times[0]);
      });
}

/// A panel for each column that is shown, with a line for each run.
inline std::vector<Plot> run_panels(const std::vector<Run>& runs, const Request& request) {
  constexpr std::size_t most_panels = 12;
  const DynamicModel& model = runs[0].model;
  Words shown = request.show.empty() ? worth_drawing(model) : split(request.show);
  if (shown.size() > most_panels)
    warn({text("The figure shows the first ", most_panels, " columns.")});
  shown.resize(std::min(shown.size(), most_panels));
  std::vector<Plot> panels;
  for (const std::string& name : shown) {
    const bool is_count =
        !has(model.compartment_names(), name) && !has(model.observed_names(), name);
    Plot panel = runs[0].axis.plot(panels.empty() ? model.name() : " ",
                                   is_count ? name + " in each step" : name);
    bool has_value = false;
    for (std::size_t k = 0; k < runs.size(); ++k) {
      const auto points = points_of(runs[k], name, is_count, request.runs > 0);
      has_value = has_value || std::any_of(points[1].begin(), points[1].end(),
                                           [](double y) { return std::isfinite(y); });
      panel.layer(runs[k].label,
                  text("lines lw ", request.runs > 0 ? 0.5 : 2, ' ',
                       Plot::colour(runs.size() > 1 ? k : panels.size())),
                  runs[k].axis.places(points[0]), points[1]);
    }
    if (!has_value && !request.show.empty())
      fail(name, " has no value at any time, so it cannot be drawn");
    has_value ? panels.push_back(panel)
              : warn({name + " has no value at any time, so it is not drawn."});
  }
  return panels;
}

/// The rows of a diagram's table at which a branch has a special point, with a word for each.
inline std::map<std::size_t, std::string> special_rows(
    const malaria::Continuation<DynamicModel>& diagram) {
  std::map<std::size_t, std::string> rows;
  std::size_t row = 0;
  for (const auto& branch : diagram.branches) {
    for (const auto& point : branch.points) {
      for (const auto& [word, special] : {std::pair{"branch point", &diagram.branch_points},
                                          {"fold", &diagram.folds},
                                          {"Hopf point", &diagram.hopf_points}}) {
        if (std::any_of(special->begin(), special->end(), [&](const auto& own) {
              return relative_difference(own.parameter, point.parameter) < 1e-12 &&
                     own.state.isApprox(point.state, 1e-9);
            }))
          rows[row] = word;
      }
      ++row;
    }
  }
  return rows;
}

/// Adds the column R0 to the table of a diagram. It is missing where there is none.
inline void add_r0(ResultTable& table, const DynamicModel& model, const std::string& parameter) {
  std::vector<std::optional<double>> r0;
  for (const double value : table.numbers(table.headers()[2])) {
    try {
      r0.emplace_back(
          malaria::basic_reproduction_number(malaria::with_parameter(model, parameter, value)));
    } catch (const malaria::Error&) {
      r0.emplace_back();
    }
  }
  table.add_column("R0", r0);
}

/// The branches of some infected compartments against the column `axis` of their table.
inline std::vector<Plot> branch_panels(const DynamicModel& model,
                                       const malaria::Continuation<DynamicModel>& found,
                                       const ResultTable& table, const std::string& axis) {
  const std::map<std::size_t, std::string> special = special_rows(found);
  std::vector<Plot> panels;
  for (const std::string& name : infected_names(model, 4)) {
    Plot& panel = panels.emplace_back(
        panels.empty() ? model.name() : " ",
        axis == "R0" ? "R0, as " + found.parameter + " changes" : found.parameter,
        name + " at equilibrium");
    for (const bool stable : {true, false}) {
      const auto points =
          lines_by(table, table.numbers(table.headers()[0]), axis, name, [&](std::size_t row) {
            return std::get<std::string_view>(table.cell(row, 3)) !=
                   (stable ? "unstable" : "stable");
          });
      panel.layer(stable ? "stable" : "unstable",
                  text("lines lw 2 dt ", stable ? 1 : 2, ' ', Plot::colour(stable ? 0 : 1)),
                  points[0], points[1]);
    }
    for (const auto& [word, symbol] :
         {std::pair{"branch point", 6}, {"fold", 7}, {"Hopf point", 9}}) {
      const auto is_one = [&, kind = word](std::size_t row) {
        return special.contains(row) && special.at(row) == kind;
      };
      const auto points = lines_by(table, {}, axis, name, is_one);
      if (std::any_of(special.begin(), special.end(),
                      [&](const auto& own) { return is_one(own.first); }))
        panel.layer(word, text("points ps 1.2 lc black pt ", symbol), points[0], points[1]);
    }
  }
  return panels;
}

inline void draw_diagram(const DynamicModel& model, const std::string& file) {
  std::string dot = malaria::to_dot(model);
  // Graphviz takes minutes over more arrows than this, and nobody could read the result.
  constexpr std::ptrdiff_t most_arrows = 300;
  const auto arrows = [&] {
    std::ptrdiff_t count = 0;
    for (std::size_t at = 0; (at = dot.find(" -> ", at + 1)) != std::string::npos;) ++count;
    return count;
  };
  if (arrows() > most_arrows) {
    dot = malaria::to_dot(model, {.merge_strata = true});
    if (arrows() > most_arrows)
      fail("the diagram has ", arrows(), " arrows, and at most ", most_arrows, " are drawn");
    warn({"The model has too many flows to draw, so the figure takes all strata together."});
  }
  draw_with("dot -T" + figure_kind(file), dot, file);
}

}  // namespace command
